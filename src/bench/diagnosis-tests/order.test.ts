// Which of several troubles comes first, and which fold under it.

import { describe, expect, test } from 'vitest';
import { BIT, REG } from '../../chip/registers.ts';
import { ids, poll, run } from '../../testing/diagnosis-rig.ts';

describe('the order of causes', () => {
  test('what follows from a cause folds under it', () => {
    const { diagnosis } = run(['keyboard'], (host) => poll(host.start().setAddress(1, 0).configure()));
    expect(diagnosis.causes.map(({ id, consequences }) => [id, ids(consequences)])).toEqual([
      ['no-wait-after-address', ['not-configured']],
    ]);
  });

  test('a broken rule that stopped nothing comes after a later failure, and does not swallow it', () => {
    const { diagnosis } = run(['keyboard'], (host) => {
      host.start().write(REG.HIRQ, BIT.SNDBAVIRQ);
      poll(host.setAddress(1).readDescriptors().configure()).simulator.setFault('mute-device', true);
      poll(host);
    });
    expect(ids(diagnosis.causes)).toEqual(['stopped-answering', 'sndbavirq-written']);
  });

  test('a broken rule that makes a request fail comes before that failure', () => {
    const { diagnosis } = run(['keyboard'], (host) => {
      host.start().write(REG.SUDFIFO, 0, 5, 1, 0, 0, 0, 0, 0).launch(0x10);
      host.write(REG.PERADDR, 1).readDescriptors().wait(600);
    });
    expect(diagnosis.causes).toMatchObject([{ id: 'no-status-stage', consequences: [{}, {}] }]);
  });
});
