// What the simulator and the simulated board add to the evidence of the frames.

import { describe, expect, test } from 'vitest';
import { SIMULATOR_RULES } from '../../capture/diagnosis/simulator-rules.ts';
import { readCapture } from '../../capture/formats/read.ts';
import { RULES } from '../../capture/rules/finding.ts';
import { BIT, REG } from '../../chip/registers.ts';
import { CHIP_RULES } from '../../sim/chip/findings.ts';
import { exported } from '../../testing/capture-files.ts';
import { diagnoseWhole } from '../../testing/diagnosis.ts';
import { ids, onlyFrames, poll, run } from '../../testing/diagnosis-rig.ts';
import { SmallHost } from '../../testing/small-host.ts';

describe('what only the simulator knows', () => {
  const SIMULATED = [
    ['never-noticed', /keyboard has been plugged in for 2/, ['keyboard'], (host) => host.startChip().wait(2000)],
    ['no-vbus', /VBUS is off/, ['keyboard'], (host) => host.startChip().wait(2000), { vbusGpout: 0 }],
    ['port-not-powered', /port 1 was not switched on/, ['hub', 'mouse'], (host) => host.enumerate().wait(3100)],
    [
      'request-stalled',
      /virtual keyboard stalled: .*2 bytes.*happened 3 times/,
      ['keyboard'],
      (host) => poll(host.enumerate().repeat(3, 1, () => host.request('21 09 0002 0000 0200', '0100'))),
    ],
  ];

  test.each(SIMULATED)(
    '%s is a cause, and a saved capture keeps it',
    async (id, message, devices, firmware, settings = {}) => {
      const { host, diagnosis } = run(devices, firmware, settings);
      expect(diagnosis.causes).toMatchObject([{ id, message: expect.stringMatching(message) }]);
      for (const format of ['hbc', 'txt']) {
        const { capture } = await readCapture(exported(host.capture, format));
        expect(ids(diagnoseWhole(capture).causes)).toEqual([id]);
      }
    },
  );

  test('a device behind a hub that no driver took is listed, and is no cause', () => {
    const { diagnosis } = run(['hub', 'mouse'], (host) => host.start().setAddress(1).readDescriptors().wait(4000));
    expect(diagnosis.devices.map(({ stage, kind }) => [stage, kind])).toEqual([
      ['addressed', 'hub'],
      ['attached', 'mouse'],
    ]);
    expect([ids(diagnosis.causes), ids(diagnosis.remarks)]).toEqual([[], ['hub-not-served']]);
  });

  test('a device that is pulled out and plugged in again and again has not restarted', () => {
    const { host, diagnosis } = run(['keyboard'], (host) =>
      host.startChip().repeat(4, 1, () => {
        host.sampleBus();
        const keyboard = host.resetBus().setAddress(1).readDescriptors().configure().simulator.unplug();
        host.wait(100).sampleBus();
        host.simulator.plug(keyboard);
      }),
    );
    expect(diagnosis.causes).toEqual([]);
    expect(ids(diagnoseWhole(onlyFrames(host.capture)).causes)).toEqual(['restarting-device']);
  });
});

describe('with the word of the simulated board', () => {
  function withFact(id, firmware) {
    const host = new SmallHost({ devices: ['keyboard'] });
    const fact = { kind: 'board', id, severity: 'remark', message: 'It happened.', next: 'Mend it.' };
    host.capture.addMark({ timeUs: 0, text: fact.message, fact });
    firmware(host);
    const { causes, remarks } = host.stop();
    return [ids(causes).join(), ids(remarks).join()];
  }
  const neverStarts = (host) => host.wait(2000);
  const neverResets = (host) => host.startChip().repeat(20, 100, () => host.sampleBus());
  const works = (host) => poll(host.start().enumerate());
  const pollsNothing = (host) => poll(host.start().enumerate(), 5);

  test.each([
    ['waits-for-other-part', neverStarts, ['waits-for-other-part', '']],
    ['waits-for-other-part', neverResets, ['waits-for-other-part', '']],
    ['waits-for-other-part', works, ['', 'waits-for-other-part']],
    ['waits-for-other-part', pollsNothing, ['no-such-endpoint', 'waits-for-other-part']],
    [
      'waits-for-other-part',
      (host) => host.start().write(REG.HIRQ, BIT.SNDBAVIRQ),
      ['sndbavirq-written', 'waits-for-other-part'],
    ],
    ['waits-for-input', neverResets, ['', 'waits-for-input']],
    ['out-of-memory', neverResets, ['out-of-memory', '']],
    ['out-of-memory', works, ['', 'out-of-memory']],
    ['out-of-memory', (host) => works(host).wait(2000), ['out-of-memory', '']],
  ])('%s is a cause only where it accounts for a failure (%#)', (id, firmware, expected) => {
    expect(withFact(id, firmware)).toEqual(expected);
  });
});

test.each(Object.keys(CHIP_RULES))('the chip model’s rule %s has a title', (id) => {
  expect(SIMULATOR_RULES[id]?.title ?? RULES[id]).toBeTruthy();
});
