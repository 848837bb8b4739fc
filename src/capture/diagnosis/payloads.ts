// Data that a device acknowledges and cannot use, because it is not in the form that its class requires.

import { toHex } from '../../base/bytes.ts';
import { formatCount } from '../../base/units.ts';
import { isCommandWrapper } from '../../usb/classes/bulk-only.ts';
import { kindOfInterface } from '../../usb/classes/kinds.ts';
import { isValidEvent } from '../../usb/midi.ts';
import type { Device, Epoch } from '../bus/device.ts';
import type { Decoded } from '../decode/output.ts';
import type { EpochRecord } from '../ledger/ledger.ts';
import { endpointAddressOf } from '../ledger/ledger.ts';
import type { Scene } from './scene.ts';
import { atTransaction, type Explanation, type Trouble, targetOf, type Words } from './trouble.ts';

const MIDI_EVENT_BYTES = 4;
const SHOWN_BYTES = 8;

type Flaw = Pick<Explanation, 'because' | 'next'> & { readonly mayBeTolerated?: boolean };

/** Bulk-Only Transport 1.0 section 6.2.1. Only a drive that has had no good wrapper at all is judged. */
function ofDrive(data: Uint8Array, record: EpochRecord): Flaw | undefined {
  if (record.drive || isCommandWrapper(data)) return undefined;
  return {
    because: 'That is no command wrapper, so the drive stalls until it gets a reset recovery.',
    next: 'Send exactly 31 bytes, which begin 55 53 42 43 ("USBC"). Check the signature’s byte order and the struct’s packing.',
  };
}

function ofMidiEvents(data: Uint8Array): Flaw | undefined {
  for (let at = 0; at < data.length; at += MIDI_EVENT_BYTES) {
    const event = data.subarray(at, at + MIDI_EVENT_BYTES);
    if (isValidEvent(event)) continue;
    return {
      because: `The event ${toHex(event, ' ')} has a code index that does not suit its bytes.`,
      next: 'Put the cable number in the high four bits of each event’s first byte, and the code index in the low four. End System Exclusive with F7, in an event with code 5, 6 or 7.',
      mayBeTolerated: true,
    };
  }
  return undefined;
}

/** USB MIDI 1.0 section 4. */
function ofMidi(data: Uint8Array): Flaw | undefined {
  if (data.length % MIDI_EVENT_BYTES === 0) return ofMidiEvents(data);
  return {
    because: 'USB MIDI carries only events of 4 bytes, so the device cannot read that.',
    next: 'Put a byte with the cable number and the code index before each message, and pad it to 4 bytes.',
  };
}

function flawOf({ profile }: Epoch, record: EpochRecord, endpointAddress: number, data: Uint8Array): Flaw | undefined {
  const face = profile.endpoints.get(endpointAddress)?.interface;
  const kind = face && kindOfInterface(face, profile.interfaces);
  if (kind === 'drive') return ofDrive(data, record);
  return kind === 'midi' ? ofMidi(data) : undefined;
}

export function flawOfPacket(
  scene: Scene,
  epoch: Epoch,
  packet: Decoded,
): (Words & Pick<Trouble, 'weight'>) | undefined {
  const { kind, data } = packet;
  const record = scene.ledger.of(epoch);
  const flaw = record && kind === 'OUT' && data.length > 0 && flawOf(epoch, record, endpointAddressOf(packet), data);
  if (!flaw) return undefined;
  const start = `${toHex(data.subarray(0, SHOWN_BYTES), ' ')}${data.length > SHOWN_BYTES ? ' …' : ''}`;
  return {
    id: 'malformed-data',
    title: 'The data is not in the form that the device’s class requires',
    message: `${formatCount(data.length, 'byte')} went to ${targetOf(packet)}: ${start}. ${flaw.because}`,
    next: flaw.next,
    evidence: [atTransaction(packet, 'The packet')],
    weight: flaw.mayBeTolerated ? 'obstacle' : 'failure',
  };
}

/** It goes by the latest packet that each OUT endpoint took. */
export function* examinePayloads(scene: Scene, device: Device): Iterable<Trouble> {
  if (!scene.isOfFirmware) return;
  for (const { epoch, record } of scene.recordsOf(device)) {
    if (!epoch.reached.configured || epoch.profile.borrowing) continue;
    for (const [endpointAddress, { first, lastSuccess }] of record.dataPipes) {
      const latest = lastSuccess && flawOfPacket(scene, epoch, lastSuccess);
      const flaw = latest && (flawOfPacket(scene, epoch, first) ?? latest);
      // A mistake in loading the packet comes before its launch, and so leads.
      if (flaw) yield { ...flaw, reach: 'device', timeUs: first.endUs, device, subject: endpointAddress };
    }
  }
}
