// Descriptors of which the host asked for less than it needs. Every host reads a descriptor's start to learn its
// length, so only its last read of each counts. That fails no transfer, and is told to explain what then goes undone.

import { hidDescriptorOf } from '../../usb/classes/hid.ts';
import { DESCRIPTOR } from '../../usb/requests.ts';
import type { Epoch } from '../bus/device.ts';
import { type DescriptorRead, declaredLength } from '../ledger/request-record.ts';
import type { Scene } from './scene.ts';
import { isWhollyDescribed } from './silence.ts';
import { atTransaction, type Evidenced } from './trouble.ts';

export interface PartialRead extends Evidenced {
  /** How many bytes came. */
  readonly length: number;
}

interface Kind {
  readonly name: string;
  /** What the host lacks, as the end of a sentence. */
  readonly lack: string;
  readonly next: string;
  /** Where the host needs less than all of it. */
  readonly enoughBytes?: number;
}

const KINDS: Readonly<Record<number, Kind>> = {
  [DESCRIPTOR.DEVICE]: {
    name: 'device descriptor',
    lack: 'so the code that asked does not have bNumConfigurations, which is the last',
    next: 'Read all 18 bytes before using the ids or bNumConfigurations.',
  },
  [DESCRIPTOR.CONFIGURATION]: {
    name: 'configuration',
    lack: 'so no driver saw all its interfaces and endpoints',
    next: 'Read the configuration again with the length that its wTotalLength gives, in bytes 2 and 3. Make the buffer hold it, or parse it as it arrives.',
  },
  [DESCRIPTOR.STRING]: {
    name: 'string descriptor',
    lack: 'so it does not have the whole text',
    next: 'Read the string again with the length that its first byte gives.',
  },
  [DESCRIPTOR.HUB]: {
    name: 'hub descriptor',
    lack: 'so it does not have bNbrPorts, the number of ports',
    next: 'Read the hub descriptor with a length of 7 or more. bNbrPorts is its third byte.',
    enoughBytes: 3,
  },
  [DESCRIPTOR.HID_REPORT]: {
    name: 'report descriptor',
    lack: 'so it does not know all the reports',
    next: 'Ask for the wDescriptorLength of the HID descriptor, and read on until that has come.',
  },
};

function wholeLengthOf({ setup, bytes }: DescriptorRead, { profile }: Epoch): number {
  if (setup.wValue >> 8 !== DESCRIPTOR.HID_REPORT) return declaredLength(bytes);
  const face = profile.interface(setup.wIndex & 0xff);
  return (face && hidDescriptorOf(face)?.reportLength) ?? 0;
}

/** The first descriptor of that type whose last read, up to the end of this epoch, brought too little. */
export function partialRead(scene: Scene, epoch: Epoch, type: number): PartialRead | undefined {
  const kind = KINDS[type];
  // One driver may read all of it, and the next only look at its start.
  if (type === DESCRIPTOR.CONFIGURATION && isWhollyDescribed(epoch.profile)) return undefined;
  const { epochs } = epoch.device;
  const inOrder = epochs
    .slice(0, epochs.indexOf(epoch) + 1)
    .flatMap((each) => [...(scene.ledger.of(each)?.requests.reads ?? [])]);
  const reads = [...new Map(inOrder).values()];
  const isPartial = (read: DescriptorRead) =>
    read.bytes.length < Math.min(wholeLengthOf(read, epoch), kind?.enoughBytes ?? Infinity);
  const read = reads.find((each) => each.setup.wValue >> 8 === type && isPartial(each));
  if (!kind || !read) return undefined;
  const { length } = read.bytes;
  return {
    length,
    because: `The host read only ${length} of the ${wholeLengthOf(read, epoch)} bytes of its ${kind.name}, ${kind.lack}.`,
    next: kind.next,
    evidence: [atTransaction(read.at, `The last read of the ${kind.name}, with wLength ${read.setup.wLength}`)],
  };
}

/** No driver can choose a device without these two. */
export const partialIdentity = (scene: Scene, epoch: Epoch) =>
  partialRead(scene, epoch, DESCRIPTOR.CONFIGURATION) ?? partialRead(scene, epoch, DESCRIPTOR.DEVICE);
