// How a diagnosis lists the devices, and what it says of each.

import { describe, expect, test } from 'vitest';
import { diagnoseWhole } from '../../testing/diagnosis.ts';
import { onlyFrames, poll, run } from '../../testing/diagnosis-rig.ts';

test('a device that no driver took is said to have stayed at addressed, with what it needs', () => {
  const { diagnosis } = run(['ch340'], (host) => host.start().setAddress(1).readDescriptors().wait(5000));
  expect(diagnosis.devices).toMatchObject([
    {
      vendorId: 0x1a86,
      stage: 'addressed',
      kind: expect.stringContaining('CH340'),
      statement: expect.stringMatching(/no driver took it\. It needs/),
    },
  ]);
});

test('a device that is enumerated again and again is listed once', () => {
  const { diagnosis } = run(['keyboard'], (host) => {
    host.startChip().sampleBus();
    host.repeat(6, 10, () => host.resetBus().setAddress(1).configure());
  });
  expect(diagnosis.devices).toMatchObject([{ stage: 'configured', attachments: { length: 6 } }]);
  expect(diagnosis.remarks).toMatchObject([{ id: 'enumerated-again-and-again', device: 0 }]);
});

describe('a device that drops off the bus and comes back', () => {
  const setUp = (host) => host.resetBus().setAddress(1).readDescriptors().configure();
  /** The bare frames do not show that it was the simulator that pulled the plug. */
  const diagnosisOf = (firmware) => diagnoseWhole(onlyFrames(run(['gamepad'], firmware).host.capture));

  function comeBackAs(host, device) {
    host.simulator.unplug();
    host.wait(100).sampleBus();
    host.simulator.plug(device);
    host.wait(200).sampleBus();
    return host;
  }

  test('is listed once, by how far it got, and is said to have got less far since', () => {
    const { devices, remarks } = diagnosisOf((host) => comeBackAs(poll(host.enumerate()), 'gamepad').resetBus());
    expect(devices).toMatchObject([{ stage: 'in-use', kind: 'HID device', attachments: [0, 1], isPresent: true }]);
    expect(devices[0].statement).toMatch(/It then left\. It came back, and since then has only been reset\.$/);
    expect(remarks).toMatchObject([{ id: 'restarted-once', device: 0 }]);
  });

  test('is another device if it has other ids, even after an attachment that gave none', () => {
    const { devices } = diagnosisOf((host) => {
      comeBackAs(host.enumerate(), 'gamepad').resetBus().setAddress(1);
      setUp(comeBackAs(host, 'loopback'));
    });
    expect(devices.map(({ attachments }) => attachments)).toEqual([[0, 1], [2]]);
  });
});
