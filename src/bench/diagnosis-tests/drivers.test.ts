// Mistakes of a class driver, made with a device that enumerates and answers.

import { describe, expect, test } from 'vitest';
import { BIT, REG } from '../../chip/registers.ts';
import { ids, poll, run, wrapper } from '../../testing/diagnosis-rig.ts';

describe('a driver that makes nothing of a device that answers', () => {
  const enumerated = (host) => host.start().enumerate();
  const pressesButton = (host) => {
    host.simulator.plugged[0].device.pad.setButtons(1);
    poll(host, 2, 100);
  };
  const replug = (host) => {
    poll(enumerated(host)).simulator.unplug();
    host.wait(1500).sampleBus();
    host.simulator.plug('keyboard');
    host.wait(200).sampleBus();
    return host.resetBus().setAddress(1).readDescriptors();
  };

  test.each([
    ['keyboard', 'given-up', '', (host) => enumerated(host).resetBus().wait(3500)],
    ['keyboard', '', 'never-polled', (host) => enumerated(host).wait(3500)],
    ['keyboard', '', '', (host) => host.start().setAddress(1).readDescriptors().wait(3500)],
    ['keyboard', 'not-taken-again', '', (host) => replug(host).wait(3500)],
    ['keyboard', '', '', (host) => poll(replug(host).configure())],
    ['drive', 'malformed-data', '', (host) => enumerated(host).send(2, `43425355${wrapper('00').slice(8)}`)],
    ['keyboard', '', 'never-addressed', (host) => host.start().readDescriptors().wait(3500)],
    ['keyboard', 'endpoint-0-polled', '', (host) => poll(enumerated(host), 0)],
    ['xbox-one', 'input-held-back', '', (host) => pressesButton(enumerated(host))],
    [
      'keyboard',
      'chip-left-in-reset',
      '',
      (host) =>
        host
          .write(REG.PINCTL, 0x10)
          .write(REG.USBCTL, BIT.CHIPRES)
          .repeat(200, 10, () => host.read(REG.USBIRQ)),
    ],
    ['midi', 'malformed-data', '', (host) => enumerated(host).send(1, '90 3c 64')],
    ['midi', '', '', (host) => enumerated(host).send(1, '09 90 3c 64')],
  ])('%s: the cause is "%s", and the remark "%s" (%#)', (device, cause, remark, firmware) => {
    const { causes, remarks } = run([device], firmware).diagnosis;
    expect([ids(causes).join(), ids(remarks).join()]).toEqual([cause, remark]);
  });

  test('a driver that gives up after a failed request is told of that request', () => {
    const swapped = (host) => {
      host.start().setAddress(1).readDescriptors().request('80 06 0200 0000 0900');
      host.resetBus().wait(3500);
    };
    expect(run(['keyboard'], swapped).diagnosis.causes[0].message).toMatch(/^GET_DESCRIPTOR.*ended in STALL/);
  });

  test('SET_CONFIGURATION with 0 is named', () => {
    const withZero = (host) => poll(host.start().setAddress(1).readDescriptors().configure(0));
    expect(run(['keyboard'], withZero).diagnosis.causes[0].message).toContain('sent with the value 0');
  });
});
