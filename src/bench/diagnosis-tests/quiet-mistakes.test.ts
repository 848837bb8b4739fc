// Mistakes that leave no failed transaction to point at.

import { describe, expect, test } from 'vitest';
import { BIT, REG } from '../../chip/registers.ts';
import {
  askReady,
  BULK_ONLY_RESET,
  behindHub,
  ids,
  poll,
  resetPort,
  run,
  TEST_UNIT_READY,
  wrapper,
} from '../../testing/diagnosis-rig.ts';

test('a host that asks for a part of the configuration is told so', () => {
  const { diagnosis } = run(['keyboard'], (host) => {
    host.start().setAddress(1).request('80 06 0001 0000 1200');
    host.request('80 06 0002 0000 1800');
    host.configure();
  });
  expect(ids(diagnosis.remarks)).toContain('configuration-read-in-part');
});

test('the next step for a broken rule is that rule’s cure', () => {
  const [cause] = run(['keyboard'], (host) => host.start().write(REG.HIRQ, BIT.SNDBAVIRQ)).diagnosis.causes;
  expect(cause).toMatchObject({ id: 'sndbavirq-written', next: expect.stringMatching(/^Write just the flags/) });
  expect(cause.message).not.toContain(cause.next);
});

test('a receive buffer that is never released is named as that', () => {
  const { diagnosis } = run(['keyboard'], (host) => {
    host.start().write(REG.SUDFIFO, 0x80, 6, 0, 1, 0, 0, 18, 0).launch(0x10);
    host.write(REG.HCTL, BIT.RCVTOG1).repeat(2, 1, () => {
      host.launch(0x00, 10);
      for (let left = host.read(REG.RCVBC); left > 0; left--) host.read(REG.RCVFIFO);
    });
  });
  expect(diagnosis.causes[0].message).toContain('RCVDAVIRQ was not cleared after the last packet');
});

test.each([
  ['only the pins', REG.IOPINS1, [], ['pins-only']],
  ['the flags too', REG.HIRQ, ['never-reset'], []],
])('firmware that never resets the device, and works %s', (_, register, causes, remarks) => {
  const { diagnosis } = run(['keyboard'], (host) => {
    host.startChip().sampleBus();
    host.repeat(8, 500, () => host.write(REG.IOPINS1, 1).read(register));
  });
  expect([ids(diagnosis.causes), ids(diagnosis.remarks)]).toEqual([causes, remarks]);
});

describe('mistakes that no transaction’s result shows', () => {
  const judged = (devices, firmware) => {
    const { causes, remarks } = run(devices, firmware).diagnosis;
    return [ids(causes).join(), ids(remarks).join()];
  };
  const resetChip = (host) => host.write(REG.USBCTL, BIT.CHIPRES).wait(1).write(REG.USBCTL, 0).wait(5).read(REG.USBIRQ);

  test('a chip that is reset for ever is a cause, and a self-test’s resets are none', () => {
    const forEver = (host) => host.startChip().repeat(20, 100, () => resetChip(host));
    expect(judged([], forEver)).toEqual(['chip-reset-again-and-again', '']);
    expect(judged([], (host) => forEver(host).wait(1000))).toEqual(['', '']);
    expect(judged([], (host) => host.startChip().repeat(50, 1, () => resetChip(host)))).toEqual(['', '']);
  });

  test('an endpoint’s direction bit in HXFR makes its polls status stages', () => {
    const unmasked = (host) =>
      host
        .start()
        .enumerate()
        .repeat(20, 10, () => host.launch(0x81));
    expect(judged(['keyboard'], unmasked)[0]).toBe('wrong-kind-of-transaction');
  });

  test.each([
    [1000, 'polled-too-seldom'],
    [100, ''],
  ])('a keyboard that is polled every %i ms', (everyMs, remark) => {
    const polls = (host) =>
      host
        .start()
        .enumerate()
        .repeat(5, everyMs, () => host.receive(1));
    expect(judged(['keyboard'], polls)).toEqual(['', remark]);
  });

  test('one long pause does not make the polling slow', () => {
    const pausing = (host) => poll(poll(host.start().enumerate(), 1, 2).wait(2000), 1, 2);
    expect(judged(['keyboard'], pausing)).toEqual(['', '']);
  });

  test('two ports that are reset together are the cause of the damaged answers', () => {
    const both = (host) => {
      resetPort(host.start().enumerate(), 1);
      resetPort(host, 2).request('80 06 0001 0000 1200');
      host.wait(600);
    };
    expect(judged(behindHub, both)[0]).toBe('two-at-address-0');
  });

  test('a toggle that spoils a drive’s recovery comes before the optional command that it follows', () => {
    const keepsToggle = (host) => {
      askReady(host.start().enumerate());
      host.send(2, wrapper(TEST_UNIT_READY));
      host.request(BULK_ONLY_RESET);
      host.send(2, wrapper('1e'));
      host.request('02 01 0000 0200 0000');
      host.write(REG.HCTL, BIT.SNDTOG1);
      host.repeat(3, 300, () => host.write(REG.HCTL, BIT.SNDTOG1).send(2, wrapper(TEST_UNIT_READY)));
    };
    expect(judged(['drive'], keepsToggle)[0]).toBe('toggle-not-restored');
  });

  test('a stale HXFRDNIRQ is the cause of the request that is given up', () => {
    const neverClears = (host) => {
      host.start().write(REG.SUDFIFO, 0x80, 6, 0, 1, 0, 0, 8, 0).write(REG.HXFR, 0x10).wait(1).read(REG.HRSL);
      host.write(REG.HCTL, BIT.RCVTOG1).write(REG.HXFR, 0).read(REG.HIRQ);
      host.read(REG.HRSL);
      host.wait(600).read(REG.HIRQ);
    };
    expect(judged(['keyboard'], neverClears)[0]).toBe('stale-hxfrdn');
  });

  test('a run that ends while a device waits says that it was too short', () => {
    const { diagnosis } = run(['keyboard'], (host) => host.startChip().wait(500).sampleBus());
    expect(diagnosis.unexamined[0]).toContain('Record for longer');
  });
});
