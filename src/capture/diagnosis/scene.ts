// What every examination of a capture shares: the models, the present time, and the tests for an established failure.

import type { BusModel } from '../bus/bus-model.ts';
import type { Device, Epoch } from '../bus/device.ts';
import type { Capture } from '../capture.ts';
import type { Decoded } from '../decode/output.ts';
import type { CaptureIndex } from '../index/capture-index.ts';
import { type EpochRecord, endpointAddressOf, type Ledger } from '../ledger/ledger.ts';
import type { Streak } from '../ledger/pipe-record.ts';
import type { FactOf, MarkFact } from '../marks.ts';
import { tracingDelayUs, UNREPORTED_US } from '../tracing.ts';
import { SETTLING_US } from './patience.ts';

/** A host may go on sending to a device for this long before it learns that the device has left. */
const NOTICING_US = 1_000_000;
/** USB 2.0 section 8.7.1 has a host give a transaction three tries. */
export const TRIES = 3;
/** How far the times that a PC takes may be from the simulator's own. */
const ROUGH_US = 5000;

/** A host that has not got past a failure in this many rounds is not going to. */
const MAX_EPOCHS = 64;

export type Timed<Fact> = Fact & { readonly timeUs: number };

export class Scene {
  readonly index: CaptureIndex;
  readonly bus: BusModel;
  readonly ledger: Ledger;
  readonly nowUs: number;
  /** A length of time can be relied on. */
  readonly isTimed: boolean;
  /** The capture is of the chip's SPI traffic, so it shows the chip's port and the bus resets. */
  readonly showsChip: boolean;
  /** The chip is the device, and the host is someone else's. */
  readonly isPeripheral: boolean;
  /** The host is firmware, which sets a device up in order to use it. A PC or a bench may set one up and leave it. */
  readonly isOfFirmware: boolean;
  /** Where the recording stops or has a gap. */
  readonly #breaksUs: number[] = [];
  readonly #facts = new Map<MarkFact['kind'], Timed<MarkFact>[]>();

  /** It examines as much of the capture as its index has decoded. Without `isCaughtUp`, more than that is recorded. */
  constructor(
    readonly capture: Capture,
    readonly isCaughtUp: boolean,
  ) {
    const index = capture.rowIndex;
    this.index = index;
    this.bus = index.bus;
    this.ledger = index.ledger;
    this.nowUs = isCaughtUp ? capture.endUs : index.endUs;
    this.isTimed = capture.meta.timed && !capture.meta.timesAssumed;
    this.showsChip = capture.frameCount > 0;
    this.isPeripheral = index.modes.includes('peripheral') || index.rows.names.includes('connected');
    const isOfBench =
      'spiHz' in capture.meta.settings && index.transactionCount > 0 && index.transaction(0).roughlyTimed;
    this.isOfFirmware = this.showsChip && !this.isPeripheral && !isOfBench;
    for (const { kind, fact, timeUs } of capture.marks()) {
      if (kind === 'gap' || fact?.kind === 'recording-stopped') this.#breaksUs.push(timeUs);
      if (!fact || timeUs > this.nowUs) continue;
      const facts = this.#facts.get(fact.kind) ?? [];
      this.#facts.set(fact.kind, facts);
      facts.push({ ...fact, timeUs });
    }
  }

  /** More is still to come. */
  get isGrowing(): boolean {
    return this.capture.growing || !this.isCaughtUp;
  }

  /** What the marks record, in order of time. */
  facts<Kind extends MarkFact['kind']>(kind: Kind): readonly Timed<FactOf<Kind>>[] {
    return (this.#facts.get(kind) ?? []) as Timed<FactOf<Kind>>[];
  }

  /** Those that are about the device's port, from the time when it was attached there. */
  factsOn<Kind extends 'input' | 'data-taken' | 'identity-tested' | 'line-settings'>(
    kind: Kind,
    device: Device,
  ): Timed<FactOf<Kind>>[] {
    const untilUs = device.fate?.at.timeUs ?? Infinity;
    const isOfDevice = ({ portPath, timeUs }: Timed<{ portPath?: number[] | undefined }>) =>
      portPath !== undefined &&
      portPath.join() === device.port?.path.join() &&
      timeUs > this.portFreedUs(device) &&
      timeUs <= untilUs;
    return this.facts(kind).filter((fact) => isOfDevice(fact as Timed<FactOf<'input'>>));
  }

  /** When the device that had its port before it left. Input can be given to a device before the host has seen it. */
  portFreedUs({ id, port }: Device): number {
    const before = this.bus.devices.findLast(
      (other) => other.id < id && other.port === port && other.fate?.kind === 'left',
    );
    return before?.fate?.at.timeUs ?? -Infinity;
  }

  /** When any device last got a step further. */
  get lastProgressUs(): number {
    const times = this.bus.devices.flatMap(({ latest }) => [
      ...Object.values(latest.reached).map(({ timeUs }) => timeUs),
      this.ledger.of(latest)?.drive?.ready?.timeUs ?? 0,
    ]);
    return times.reduce((latest, timeUs) => Math.max(latest, timeUs), 0);
  }

  /** How long the host has sent it nothing, once it has sent it something. */
  leftForUs({ latest }: Device): number {
    const pipes = [...(this.ledger.of(latest)?.pipes.values() ?? [])];
    return pipes.length > 0 ? this.watchedSince(Math.max(...pipes.map(({ last }) => last.endUs)), latest) : 0;
  }

  /** Each of the device's epochs that anything was sent to. */
  recordsOf(device: Device): { epoch: Epoch; record: EpochRecord }[] {
    return device.epochs.flatMap((epoch) => {
      const record = this.ledger.of(epoch);
      return record ? [{ epoch, record }] : [];
    });
  }

  /** The device that took its port at a reset, and is very likely the same one. */
  successorOf({ id, fate, port }: Device): Device | undefined {
    if (fate?.kind !== 'unconfirmed' || !port) return undefined;
    return this.bus.devices.find(
      (other) => other.id > id && other.port === port && other.first.began.item >= fate.at.item,
    );
  }

  /** Its own epochs, and those of its successors. */
  epochsFrom(device: Device): Epoch[] {
    const epochs: Epoch[] = [];
    for (let next: Device | undefined = device; next && epochs.length < MAX_EPOCHS; next = this.successorOf(next)) {
      epochs.push(...next.epochs);
    }
    return epochs;
  }

  /** How long the recording went on after a moment, up to the end of an epoch if one is given. 0 if that is unknown. */
  watchedSince(timeUs: number, epoch?: Epoch): number {
    const endUs = Math.min(epoch?.ended?.timeUs ?? this.nowUs, this.#nextBreakUs(timeUs));
    const unreportedUs = this.isTraced && this.isGrowing && endUs === this.nowUs ? UNREPORTED_US : 0;
    return this.isTimed ? Math.max(0, this.ownUs(timeUs, endUs) - unreportedUs) : 0;
  }

  /** The firmware is traced on its own board, which holds it up. */
  get isTraced(): boolean {
    return this.facts('tracing').length > 0;
  }

  /** The time between two moments, less what the firmware spent waiting for a trace to be sent. */
  ownUs(fromUs: number, toUs: number): number {
    return toUs - fromUs - (this.isTraced ? tracingDelayUs(this.capture.marks(), fromUs, toUs) : 0);
  }

  /** What the host did about something at this time may be hidden by a gap. */
  isBeforeGap(timeUs: number): boolean {
    const breakUs = this.#nextBreakUs(timeUs);
    return this.isTimed ? breakUs - timeUs < SETTLING_US : breakUs < Infinity;
  }

  #nextBreakUs(timeUs: number): number {
    return this.#breaksUs.find((breakUs) => breakUs >= timeUs) ?? Infinity;
  }

  /** The host has had its chance to mend a failure. A file that ends on one shows a host that went no further. */
  isFinal({ first, count }: Pick<Streak, 'first' | 'count'>): boolean {
    if (this.watchedSince(first.timeUs) >= SETTLING_US) return true;
    if (this.isGrowing || this.isBeforeGap(first.timeUs)) return false;
    const wasCutShort = this.facts('run-ended').length > 0;
    return !wasCutShort || first.result === 'STALL' || count >= TRIES;
  }

  /** The device had probably been pulled out already, or what became of it is hidden by a gap. */
  wasLeaving(device: Device, { timeUs, result }: Decoded): boolean {
    const { fate } = device;
    if (result === 'STALL') return false;
    const sinceUs = Math.max(device.first.began.timeUs, timeUs - NOTICING_US);
    if (this.wasReplugged(device, sinceUs, timeUs + NOTICING_US)) return true;
    if (!fate || fate.kind === 'unconfirmed') return false;
    return !this.isTimed || fate.at.timeUs - timeUs < NOTICING_US;
  }

  /** The simulator says that its plug, or that of a hub on the way to it, was changed between these times. */
  wasReplugged({ port }: Device, fromUs: number, toUs: number): boolean {
    const isOnPath = (portPath: readonly number[]) =>
      !port || portPath.every((number, tier) => port.path[tier] === number);
    return this.facts('replugged').some(
      ({ portPath, timeUs }) => timeUs >= fromUs && timeUs <= toUs && isOnPath(portPath),
    );
  }

  /** Why a virtual device refused a transaction, if the simulator marked that. */
  reasonFor(transaction: Decoded): string | undefined {
    const { address, timeUs, endUs, roughlyTimed } = transaction;
    const endpoint = endpointAddressOf(transaction);
    const slackUs = roughlyTimed ? ROUGH_US : 0;
    const distance = (refusal: Timed<unknown>) => Math.max(timeUs - refusal.timeUs, refusal.timeUs - endUs, 0);
    const near = this.facts('refusal').filter(
      (refusal) => refusal.address === address && refusal.endpoint === endpoint && distance(refusal) <= slackUs,
    );
    return near.sort((a, b) => distance(a) - distance(b))[0]?.message;
  }
}
