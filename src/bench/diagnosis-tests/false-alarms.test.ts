// Firmware that works, or whose failure is not established, must get no cause.

import { describe, expect, test } from 'vitest';
import { BIT, REG } from '../../chip/registers.ts';
import { Drive } from '../../sim/devices/drive.ts';
import { Keyboard } from '../../sim/devices/keyboard.ts';
import { askReady, ids, made, poll, run, TEST_UNIT_READY, wrapper } from '../../testing/diagnosis-rig.ts';

const QUALIFIER = '80 06 0006 0000 0a00';
const UNKNOWN_VENDOR_REQUEST = '40 77 0000 0000 0000';

describe('no false alarm', () => {
  test.each([
    ['a keyboard that is polled', 'sound', [], ['keyboard'], (host) => poll(host.enumerate())],
    [
      'two tries at another endpoint of a keyboard that works',
      'remarked',
      ['no-such-endpoint'],
      ['keyboard'],
      (host) => poll(poll(host.enumerate(), 1, 3), 2, 2).wait(600),
    ],
    [
      'port requests to address 0, which USB Host Shield 2.0 sends for each spare hub object',
      'sound',
      [],
      ['gamepad'],
      (host) =>
        poll(
          host
            .start()
            .repeat(3, 1, () => host.request('23 03 0400 0100 0000'))
            .setAddress(1)
            .configure(),
        ),
    ],
    [
      'a device that is only configured',
      'remarked',
      ['never-polled'],
      ['keyboard'],
      (host) => host.enumerate().wait(5000),
    ],
    [
      'a sketch that prints descriptors, the last of which is refused',
      'inconclusive',
      [],
      ['keyboard'],
      (host) => host.start().setAddress(1).readDescriptors().request(QUALIFIER) && host.wait(5000),
    ],
    [
      'optional requests that are stalled',
      'sound',
      [],
      ['serial'],
      (host) => poll(host.enumerate().repeat(3, 1, () => host.request(QUALIFIER))),
    ],
    [
      'a refused GET_MAX_LUN, and a unit attention',
      'sound',
      [],
      [() => new Drive({ refusesMaxLun: true })],
      (host) =>
        host.enumerate().request('a1 fe 0000 0000 0100') &&
        host.write(REG.HCTL, BIT.RCVTOG0).repeat(2, 4000, () => askReady(host)),
    ],
    [
      'a drive that is still spinning up',
      'remarked',
      ['drive-not-ready'],
      [() => new Drive({ spinUpUs: 8e6 })],
      (host) => host.enumerate().repeat(5, 1000, () => askReady(host)),
    ],
    [
      'one wrong request, after which the device works',
      'remarked',
      ['request-stalled'],
      ['keyboard'],
      (host) => host.enumerate().request(UNKNOWN_VENDOR_REQUEST) && poll(host),
    ],
    [
      'a skipped wait that a retry hides',
      'remarked',
      ['no-wait-after-address'],
      ['keyboard'],
      (host) => poll(Object.assign(host, { tries: 100 }).start().setAddress(1, 0).configure()),
    ],
    [
      'a skipped wait that this device forgives',
      'remarked',
      ['no-wait-after-address'],
      [() => new Keyboard({ addressRecoveryUs: 0 })],
      (host) => poll(host.start().setAddress(1, 0).configure()),
    ],
    ['polling that stops', 'remarked', ['polling-stopped'], ['keyboard'], (host) => poll(host.enumerate()).wait(600)],
    [
      'a CDC port that is read without DTR',
      'remarked',
      ['dtr-not-set'],
      ['serial'],
      (host) => poll(host.enumerate(), 1, 160),
    ],
    [
      'a CDC port that is read with DTR',
      'sound',
      [],
      ['serial'],
      (host) =>
        poll(
          host.enumerate().repeat(1, 1, () => host.request('21 22 0300 0000 0000')),
          1,
          160,
        ),
    ],
    [
      'a run that ends before the reset',
      'inconclusive',
      [],
      ['keyboard'],
      (host) => host.startChip().sampleBus() && host.wait(1000),
    ],
    [
      'a run that ends between a try and its retry',
      'remarked',
      ['no-wait-after-reset'],
      ['gamepad'],
      (host) => host.start(2).setAddress(1),
    ],
    [
      'a keyboard that is pulled out while it is polled',
      'sound',
      [],
      ['keyboard'],
      (host) => poll(host.enumerate()).simulator.unplug() && poll(host, 1, 5).wait(2000),
    ],
    [
      'firmware that is no host',
      'remarked',
      ['never-a-host'],
      ['keyboard'],
      (host) => host.write(REG.PINCTL, 0x10).wait(5000),
    ],
  ])('%s is %s', (_, verdict, remarks, devices, firmware) => {
    const { diagnosis } = run(made(devices), firmware);
    expect([diagnosis.verdict, ids(diagnosis.causes), ids(diagnosis.remarks)]).toEqual([verdict, [], remarks]);
  });
});

describe('a gap hides what the host did next', () => {
  const gap = (host) => host.capture.addMark({ timeUs: host.capture.endUs, text: 'Lost', kind: 'gap' });

  test.each([
    ['a request', ['keyboard'], (host) => host.start().write(REG.SUDFIFO, 0x80, 6, 0, 1, 0, 0, 18, 0).launch(0x10)],
    ['a stalled request', ['keyboard'], (host) => host.start().setAddress(1).configure(2)],
    ['a drive’s command', ['drive'], (host) => host.enumerate().send(2, wrapper(TEST_UNIT_READY))],
  ])('so %s just before it is no cause', (_, devices, firmware) => {
    const { diagnosis } = run(devices, (host) => {
      firmware(host);
      gap(host);
      host.wait(1).read(REG.HIRQ);
      host.wait(4000);
    });
    expect(ids(diagnosis.causes)).toEqual([]);
    expect(diagnosis.verdict).not.toBe('sound');
    expect(diagnosis.unexamined[0]).toContain('1 gap');
  });
});
