// What has worked and what has not, for each epoch and for each address that no device has. It is kept as the capture
// is decoded, in a few records for each endpoint, so that a diagnosis need not read the capture again. It judges nothing.
import { isCommandWrapper } from '../../usb/classes/bulk-only.ts';
import { isProofTarget } from '../../usb/proof-target.ts';
import type { Address, Vacancy } from '../bus/address-book.ts';
import type { BusModel } from '../bus/bus-model.ts';
import type { Epoch, Moment } from '../bus/device.ts';
import type { Assembly } from '../decode/assembly.ts';
import type { Decoded } from '../decode/output.ts';
import { isIn } from '../decode/transaction.ts';
import { DriveRecord } from './drive-record.ts';
import { extend, PipeRecord, type Streak, tellsOfDevice } from './pipe-record.ts';
import { RequestRecord } from './request-record.ts';

/** Endpoint 0 has one record while the device is at address 0, and another from then on. */
export const DEFAULT_PIPE = -1;

/** As in a descriptor, with bit 7 set for IN. Endpoint 0 is 0 both ways. */
export const endpointAddressOf = (transaction: Decoded) =>
  transaction.endpoint && isIn(transaction) ? transaction.endpoint | 0x80 : transaction.endpoint;

export class EpochRecord {
  /** By endpoint address, or `DEFAULT_PIPE`. */
  readonly pipes = new Map<number, PipeRecord>();
  readonly requests = new RequestRecord();
  drive: DriveRecord | undefined;
  /** It was given the address of a device on another port. */
  clash: { readonly holder: Epoch; readonly at: Decoded } | undefined;

  /** Those of every endpoint but 0. */
  get dataPipes(): [number, PipeRecord][] {
    return [...this.pipes].filter(([endpointAddress]) => endpointAddress > 0);
  }

  /** The number of the last transaction that it answered on one of those, or -1. */
  get lastUse(): number {
    return Math.max(-1, ...this.dataPipes.map(([, { lastAnswer }]) => lastAnswer?.number ?? -1));
  }
}

/** Unanswered traffic to an address while no device was known to have it. */
export interface Stray {
  readonly address: Address;
  /** Undefined if no device ever had it. */
  readonly vacancy: Vacancy | undefined;
  readonly streak: Streak;
  /** Its first transaction began a request for a hub's port. */
  readonly isForPort: boolean;
}

export class Ledger {
  readonly strays = new Map<Vacancy | Address, Stray>();
  /** How many transactions there have been, and how many of them have no result. */
  transactions = 0;
  unknownResults = 0;
  /** The chip's resets since the last transaction. */
  chipResets: { readonly first: Moment; last: Moment; count: number } | undefined;
  /** When a write took the chip out of host mode, unless it has been a host or been reset since. */
  leftHostMode: Moment | undefined;
  #isHost = false;
  readonly #bus: BusModel;
  readonly #records = new Map<Epoch, EpochRecord>();

  constructor(bus: BusModel) {
    this.#bus = bus;
  }

  /** Undefined for an epoch that nothing was sent to. */
  of(epoch: Epoch): EpochRecord | undefined {
    return this.#records.get(epoch);
  }

  /** `transfer` is the one that it joined or began. */
  transaction(transaction: Decoded, epoch: Epoch | undefined, transfer: Assembly | undefined): void {
    const { address, result } = transaction;
    const isForPort = transfer?.effect?.kind === 'port';
    this.transactions++;
    this.chipResets = undefined;
    if (result === undefined) this.unknownResults++;
    if (!epoch) {
      this.#stray(transaction, isForPort);
      return;
    }
    const record = this.#records.get(epoch) ?? this.#open(epoch);
    // Such a request was meant for a hub, so how it goes says nothing of the device that is at address 0.
    if (address !== 0 || !isForPort) this.#pipeOf(record, transaction).add(transaction);
    if (transaction.endpoint === 0 && !transfer?.setup) record.requests.addStray(transaction);
    if (record.drive && transaction.kind === 'OUT' && isCommandWrapper(transaction.data))
      record.drive.offer(transaction);
    if (!transfer) return;
    if (transfer.setup) record.requests.add(transaction, transfer);
    if (transfer.command && !transfer.wrapper && result === 'SUCCESS')
      record.drive?.move(transaction.packetBytes ?? transaction.data.length);
    if (transfer.closed) this.#close(record, transfer, transaction);
  }

  /** A transfer has ended by something other than a transaction of its own. */
  transferClosed(transfer: Assembly): void {
    if (transfer.epoch && transfer.setup) this.of(transfer.epoch)?.requests.close(transfer);
  }

  modeEntered(mode: 'host' | 'peripheral', at: Moment): void {
    if (mode === 'host') this.leftHostMode = undefined;
    else if (this.#isHost) this.leftHostMode = at;
    this.#isHost = mode === 'host';
  }

  chipReset(at: Moment): void {
    this.#isHost = false;
    this.leftHostMode = undefined;
    this.chipResets ??= { first: at, last: at, count: 0 };
    this.chipResets.last = at;
    this.chipResets.count++;
  }

  /** A command's status may have come in the part that was not recorded. */
  gap(): void {
    for (const { drive } of this.#records.values()) drive?.gap();
  }

  #open(epoch: Epoch): EpochRecord {
    const record = new EpochRecord();
    this.#records.set(epoch, record);
    return record;
  }

  #pipeOf({ pipes }: EpochRecord, transaction: Decoded): PipeRecord {
    const key = endpointAddressOf(transaction) || (transaction.address === 0 ? DEFAULT_PIPE : 0);
    const known = pipes.get(key);
    if (known) return known;
    const pipe = new PipeRecord(transaction);
    pipes.set(key, pipe);
    return pipe;
  }

  #close(record: EpochRecord, transfer: Assembly, at: Decoded): void {
    if (transfer.command) {
      record.drive ??= new DriveRecord();
      record.drive.close(transfer, at);
    }
    if (!transfer.setup) return;
    record.requests.close(transfer);
    const { effect, epoch, result, firstTransaction } = transfer;
    if (effect?.kind === 'resetDrive') record.drive?.reset(at);
    if (effect?.kind !== 'setAddress' || result !== 'SUCCESS') return;
    const holder = this.#bus.epochAt(effect.address, firstTransaction);
    const [port, holdersPort] = [epoch?.device.port, holder?.device.port];
    if (holder && port && holdersPort && port !== holdersPort) record.clash = { holder, at };
  }

  #stray(transaction: Decoded, isForPort: boolean): void {
    const { address } = transaction;
    if (!tellsOfDevice(transaction) || isProofTarget(transaction)) return;
    const holding = this.#bus.addresses.now(address);
    const vacancy = holding?.epoch ? undefined : holding;
    const known = this.strays.get(vacancy ?? address);
    const streak = extend(known?.streak, transaction);
    if (!known) this.strays.set(vacancy ?? address, { address, vacancy, streak, isForPort });
  }
}
