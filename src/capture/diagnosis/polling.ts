// Endpoints that answer, and are still not used as their descriptors ask.

import { formatSpan } from '../../base/units.ts';
import type { TransactionKind } from '../../chip/frames.ts';
import { TRANSFER_TYPES, type TransferType } from '../../usb/descriptors.ts';
import type { Device } from '../bus/device.ts';
import type { Endpoint } from '../bus/profile.ts';
import { isIn } from '../decode/transaction.ts';
import type { PipeRecord } from '../ledger/pipe-record.ts';
import { type Scene, TRIES } from './scene.ts';
import { atTransaction, showing, type Trouble, targetOf, type Words } from './trouble.ts';

const STREAM = { kinds: ['IN', 'OUT'], hxfr: '0x00 for IN or 0x20 for OUT' } as const;

/** The transactions that suit each type of endpoint. A control endpoint takes nearly all of them. */
const SUITED: Partial<Record<TransferType, { readonly kinds: readonly TransactionKind[]; readonly hxfr: string }>> = {
  isochronous: { kinds: ['ISO-IN', 'ISO-OUT'], hxfr: '0x40 for IN or 0x60 for OUT' },
  bulk: STREAM,
  interrupt: STREAM,
};
/** Polls are too far apart once a person would notice, and once they are this many times what the endpoint asks for. */
const NOTICEABLE_US = 200_000;
const MANY_INTERVALS = 10;

const typeOf = ({ descriptor }: Endpoint) => TRANSFER_TYPES[descriptor.bmAttributes & 3];

function wrongKind(device: Device, { first, last }: PipeRecord, endpoint: Endpoint): Trouble | undefined {
  const type = typeOf(endpoint);
  const suited = type && SUITED[type];
  if (!suited || suited.kinds.includes(last.kind)) return undefined;
  return {
    id: 'wrong-kind-of-transaction',
    title: 'The wrong kind of transaction for the endpoint',
    message: `${last.kind} is sent to ${targetOf(last)}, whose type is ${type}, so its data does not move as it should.`,
    next: `Write HXFR with the endpoint’s number plus ${suited.hxfr}. Mask bit 7 out of bEndpointAddress, since in HXFR that bit is HS.`,
    evidence: [showing(last)],
    weight: 'fault',
    reach: 'device',
    timeUs: (first.kind === last.kind ? first : last).timeUs,
    device,
    subject: endpoint.descriptor.bEndpointAddress,
  };
}

export function tooSeldom({ first, last, shortestPauseUs }: PipeRecord, { descriptor }: Endpoint): Words {
  return {
    id: 'polled-too-seldom',
    title: 'The device is polled too seldom',
    message: `The host polls ${targetOf(last)} every ${formatSpan(shortestPauseUs)} at best, and its descriptor asks for every ${formatSpan(descriptor.bInterval * 1000)}. Input comes late, and the device may drop some.`,
    next: 'Take long delays and waits out of the main loop, so that the USB task runs every few milliseconds, and check the interval that the driver takes from the descriptor.',
    evidence: [atTransaction(first, 'The first poll'), atTransaction(last, 'The last')],
  };
}

function seldomPolled(scene: Scene, device: Device, pipe: PipeRecord, endpoint: Endpoint): Trouble | undefined {
  const { bInterval, bEndpointAddress } = endpoint.descriptor;
  const { last, transactions, shortestPauseUs } = pipe;
  const isPolled = typeOf(endpoint) === 'interrupt' && isIn(last) && transactions >= TRIES;
  // Tracing slows the firmware, and an enumeration holds up every poll for a while, so only its best pace is judged.
  if (!isPolled || !scene.isOfFirmware || !scene.isTimed || scene.isTraced) return undefined;
  if (shortestPauseUs < Math.max(NOTICEABLE_US, MANY_INTERVALS * bInterval * 1000)) return undefined;
  const place = { timeUs: last.timeUs, device, subject: bEndpointAddress };
  return { ...tooSeldom(pipe, endpoint), ...place, weight: 'obstacle', reach: 'nothing' };
}

export function* examinePolling(scene: Scene, device: Device): Iterable<Trouble | undefined> {
  if (!scene.showsChip || scene.isPeripheral) return;
  for (const { epoch, record } of scene.recordsOf(device)) {
    // Descriptors that were borrowed from another attachment may not be this device's.
    if (epoch.profile.borrowing) continue;
    for (const [, pipe] of record.dataPipes) {
      const endpoint = epoch.profile.endpoint(pipe.last.endpoint, isIn(pipe.last));
      if (!endpoint) continue;
      yield wrongKind(device, pipe, endpoint);
      yield seldomPolled(scene, device, pipe, endpoint);
    }
  }
}
