// Standard requests with a field that USB 2.0 table 9-3 rules out. A device need not refuse one, so it may seem to pass.

import { toHex } from '../../base/bytes.ts';
import { DESCRIPTOR, describeSetup, encodeSetup } from '../../usb/requests.ts';
import type { Device } from '../bus/device.ts';
import type { Scene } from './scene.ts';
import { atTransaction, type Trouble } from './trouble.ts';

/** No host asks for less, so a stray wIndex with a greater length has done no harm. */
const SHORTEST_READ = 8;

export function examineSetupFields(scene: Scene, device: Device): Trouble | undefined {
  const reads = scene.recordsOf(device).flatMap(({ record }) => [...record.requests.reads.values()]);
  const odd = reads.find(({ setup }) => {
    const type = setup.wValue >> 8;
    const isOfDevice = type === DESCRIPTOR.DEVICE || type === DESCRIPTOR.CONFIGURATION;
    return isOfDevice && setup.wIndex !== 0 && setup.wLength < SHORTEST_READ;
  });
  if (!odd || !scene.isOfFirmware) return undefined;
  const { setup, at } = odd;
  return {
    id: 'setup-fields-wrong',
    title: 'A SETUP packet has its fields in the wrong places',
    message: `${describeSetup(setup)} was sent as ${toHex(encodeSetup(setup), ' ')}, which has wIndex ${setup.wIndex} and wLength ${setup.wLength}. It takes wIndex 0, and the length to read.`,
    next: 'Check the order of the arguments, and the SETUP struct: bmRequestType and bRequest have 1 byte each, and wValue, wIndex and wLength have 2 each, low byte first.',
    evidence: [atTransaction(at, describeSetup(setup))],
    weight: 'suspect',
    reach: 'device',
    timeUs: at.timeUs,
    device,
  };
}
