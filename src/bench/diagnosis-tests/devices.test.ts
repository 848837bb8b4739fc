// How a diagnosis lists the devices, and what it says of each.

import { expect, test } from 'vitest';
import { run } from '../../testing/diagnosis-rig.ts';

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
  expect(diagnosis.devices).toMatchObject([{ stage: 'configured', earlierAttachments: 5 }]);
  expect(diagnosis.remarks).toMatchObject([{ id: 'enumerated-again-and-again', device: 0 }]);
});
