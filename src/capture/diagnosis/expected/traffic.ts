// A device's data endpoints, and the data that went through them, as the links in this folder need to see them.

import { concatBytes, hexNumber, parseHexBytes, toHex } from '../../../base/bytes.ts';
import { STATUS_BYTES } from '../../../usb/classes/ftdi.ts';
import { type FunctionKind, kindOfDevice, kindOfInterface } from '../../../usb/classes/kinds.ts';
import { type InterfaceDescriptor, parseDevice } from '../../../usb/descriptors.ts';
import { MidiReader } from '../../../usb/midi.ts';
import type { Device } from '../../bus/device.ts';
import type { Decoded } from '../../decode/output.ts';
import { endpointAddressOf } from '../../ledger/ledger.ts';
import type { PipeRecord } from '../../ledger/pipe-record.ts';
import type { TakenData } from '../../marks.ts';
import type { Scene } from '../scene.ts';

export type Direction = 'in' | 'out';

const IN = 0x80;
const SPIN = { polls: 1000, apartUs: 500 };
const SHOWN_BYTES = 24;
/** Only the last so many transactions are searched for data, since firmware may poll 30,000 times a second. */
const MAX_SEARCHED = 300_000;
/** Their interrupt endpoint carries only the state of the lines. */
const WITH_NOTIFICATIONS: readonly (FunctionKind | undefined)[] = ['cdc', 'pl2303', 'ch340'];

export const listed = (addresses: readonly number[]) => addresses.map((address) => hexNumber(address)).join(', ');
export const shown = (bytes: Uint8Array) =>
  toHex(bytes.subarray(0, SHOWN_BYTES), ' ') + (bytes.length > SHOWN_BYTES ? ' …' : '');
export const serialTaken = (scene: Scene) =>
  scene.facts('data-taken').findLast(({ portPath }) => !portPath)?.data ?? [];
export const bytesOf = ({ bytes }: TakenData) => parseHexBytes(bytes);
export const isUnused = (taken: TakenData) => taken.unused.length === bytesOf(taken).length;

/** Polls that are so many and so close together leave the firmware time for nothing else. */
export function isSpinning({
  first,
  last,
  transactions,
}: Pick<PipeRecord, 'first' | 'last' | 'transactions'>): boolean {
  return transactions >= SPIN.polls && (last.timeUs - first.timeUs) / transactions <= SPIN.apartUs;
}

export class Traffic {
  /** That of its first interface with an endpoint. */
  readonly kind: FunctionKind | undefined;

  constructor(
    readonly scene: Scene,
    readonly device: Device,
  ) {
    const { descriptors, interfaces } = device.latest.profile;
    const ids = parseDevice(descriptors.device);
    const face = interfaces.find(({ endpoints }) => endpoints.length > 0);
    this.kind = kindOfDevice(ids) ?? (face && kindOfInterface(face, interfaces, ids));
  }

  get record() {
    return this.scene.ledger.of(this.device.latest);
  }

  get inputs() {
    return this.scene.factsOn('input', this.device);
  }

  get takesStream(): boolean {
    return this.endpoints('out').some((address) => this.device.latest.profile.endpoints.get(address)?.type === 'bulk');
  }

  /** It was given no input, and no data has gone either way. */
  get isIdle(): boolean {
    return this.inputs.length === 0 && this.packets('out').length === 0 && this.packets('in').length === 0;
  }

  /** The addresses of the endpoints that its present settings have for data. */
  endpoints(direction: Direction): number[] {
    const { endpoints, known } = this.device.latest.profile;
    const isSelected = ({ bInterfaceNumber, bAlternateSetting }: InterfaceDescriptor) =>
      bAlternateSetting === (known.alternates[bInterfaceNumber] ?? 0);
    const selected = [...endpoints]
      .filter(([, endpoint]) => isSelected(endpoint.interface))
      .map(([address]) => address);
    return selected.filter((address) => this.#carriesData(address, direction));
  }

  /** Those of them that the host has used. */
  pipes(direction: Direction): [number, PipeRecord][] {
    return this.record?.dataPipes.filter(([address]) => this.#carriesData(address, direction)) ?? [];
  }

  /** The one that it used last. */
  latestPipe(direction: Direction): PipeRecord | undefined {
    const pipes = this.pipes(direction).map(([, pipe]) => pipe);
    return pipes.sort((a, b) => b.last.number - a.last.number)[0];
  }

  /** The packets that got across and held data, in order. */
  packets(direction: Direction): Decoded[] {
    const { index } = this.scene;
    const pipes = this.pipes(direction).map(([, pipe]) => pipe);
    const lastNumber = Math.max(-1, ...pipes.map(({ lastSuccess }) => lastSuccess?.number ?? -1));
    const firstNumber = Math.max(Math.min(...pipes.map(({ first }) => first.number)), lastNumber - MAX_SEARCHED);
    const packets: Decoded[] = [];
    for (let number = firstNumber; number <= lastNumber; number++) {
      const transaction = index.transaction(number);
      const isOurs =
        transaction.address === this.device.address && this.#carriesData(endpointAddressOf(transaction), direction);
      if (isOurs && transaction.result === 'SUCCESS' && transaction.data.length > this.headerBytes(direction))
        packets.push(transaction);
    }
    return packets;
  }

  /** The bytes that packets carry, without an FTDI adapter's status and the framing of USB MIDI. */
  contentOf(packets: readonly Decoded[], direction: Direction): Uint8Array {
    const bytes = concatBytes(packets.map(({ data }) => data.subarray(this.headerBytes(direction))));
    if (this.kind !== 'midi') return bytes;
    const reader = new MidiReader();
    return concatBytes([...reader.take(bytes), ...reader.flush()].map((message) => message.bytes));
  }

  /** The packets with data that the board saw the firmware read, from the device's first input on. */
  get taken(): TakenData[] {
    const sinceUs = this.inputs[0]?.timeUs ?? 0;
    const data = this.scene.factsOn('data-taken', this.device).at(-1)?.data ?? [];
    const holdsData = (packet: TakenData) =>
      this.#carriesData(packet.endpoint ?? 0, 'in') && bytesOf(packet).length > this.headerBytes('in');
    return data.filter((packet) => packet.timeUs >= sinceUs && holdsData(packet));
  }

  headerBytes(direction: Direction): number {
    return this.kind === 'ftdi' && direction === 'in' ? STATUS_BYTES : 0;
  }

  #carriesData(address: number, direction: Direction): boolean {
    const isInterrupt = this.device.latest.profile.endpoints.get(address)?.type === 'interrupt';
    const isForNotifications = isInterrupt && WITH_NOTIFICATIONS.includes(this.kind);
    return address > 0 && !isForNotifications && Boolean(address & IN) === (direction === 'in');
  }
}
