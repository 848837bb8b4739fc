// How the commands to one epoch of a drive have gone.

import {
  agreesWithCommand,
  asksForSense,
  commandBlock,
  cutCommandLength,
  failureOf,
  opcodeOf,
  WRAPPER,
} from '../../usb/classes/bulk-only.ts';
import { blocksOf, readsBlocks, SCSI, writesBlocks } from '../../usb/classes/scsi.ts';
import { type Assembly, dataOf } from '../decode/assembly.ts';
import type { Decoded } from '../decode/output.ts';
import { extend, type Streak } from './pipe-record.ts';

export interface SentCommand {
  readonly wrapper: Uint8Array;
  readonly at: Decoded;
  /** The bytes of its data stage so far. */
  moved: number;
}

/** The same command, failing one or more times. */
export interface FailedCommand extends SentCommand {
  times: number;
  /** The transaction that showed the first failure. */
  readonly firstEnd: Decoded;
  /** These, and its wrapper, are of the latest time. It has no `status` if the host went on without one. */
  latest: Decoded;
  status: Uint8Array | undefined;
  sense: Uint8Array | undefined;
}

const MAX_FAILURES = 64;
/** Of a drive at full speed. */
const PACKET_BYTES = 64;

export const movesBlocks = (wrapper: Uint8Array) => readsBlocks(opcodeOf(wrapper)) || writesBlocks(opcodeOf(wrapper));

/** A drive fails such a command unless it is ready. */
export function needsMedium(wrapper: Uint8Array): boolean {
  const opcode = opcodeOf(wrapper);
  return opcode === SCSI.TEST_UNIT_READY || opcode === SCSI.READ_CAPACITY_10 || movesBlocks(wrapper);
}

const keyOf = (wrapper: Uint8Array) =>
  [opcodeOf(wrapper), wrapper[WRAPPER.lun], blocksOf(commandBlock(wrapper))?.lba].join();

const repeatsEvery = (data: Uint8Array, period: number) => data.every((byte, at) => byte === data[at % period]);

/** Blank data, and a pattern that fills a block on purpose, repeat within a packet too. */
function repeatsOnePacket(data: Uint8Array): boolean {
  return data.length > PACKET_BYTES && repeatsEvery(data, PACKET_BYTES) && !repeatsEvery(data, PACKET_BYTES / 2);
}

export class DriveRecord {
  /** The commands that have failed and not passed since. */
  readonly failures = new Map<string, FailedCommand>();
  /** The one that awaits its status. */
  pending: SentCommand | undefined;
  /** The status of the latest that passed, and of the first that shows it to be ready. */
  lastPassed: Decoded | undefined;
  ready: Decoded | undefined;
  lastCommand: SentCommand | undefined;
  /** How many reads and writes of blocks have passed. */
  reads = 0;
  writes = 0;
  /** The first write in which every packet held the same varied bytes. */
  repeatedWrite: SentCommand | undefined;
  /** The first whose wrapper is at odds with its command block. */
  mismatched: SentCommand | undefined;
  /** The first whose status was still unread, with no reset since, when the host tried to send the next. */
  statusSkipped: { readonly command: SentCommand; readonly next: Decoded } | undefined;
  /** The bulk-only resets that came with no command under way, after one that had passed. */
  needlessResets: Streak | undefined;
  #unexplained: FailedCommand | undefined;
  #isAtRest = false;
  #wasReset = false;

  gap(): void {
    this.pending = this.#unexplained = undefined;
    this.#isAtRest = false;
  }

  /** The host tries to send a command, which the drive need not take. */
  offer(next: Decoded): void {
    if (this.pending && !this.#wasReset) this.statusSkipped ??= { command: this.pending, next };
  }

  reset(at: Decoded): void {
    this.#wasReset = true;
    if (this.#isAtRest) this.needlessResets = extend(this.needlessResets, at);
    this.#isAtRest = false;
  }

  /** Takes each packet of a data stage that got across. */
  move(bytes: number): void {
    if (this.pending) this.pending.moved += bytes;
  }

  /** Takes a transfer of a command, with its last transaction. */
  close(transfer: Assembly, at: Decoded): void {
    const { wrapper, direction } = transfer;
    const { pending } = this;
    if (wrapper === 'command') this.#begin({ wrapper: dataOf(transfer), at, moved: 0 });
    else if (wrapper === 'status' && pending) this.#end(pending, dataOf(transfer), at);
    else if (pending && transfer.length > 0) {
      if (direction === 'in' && this.#unexplained) this.#unexplained.sense = dataOf(transfer);
      if (direction === 'out' && !this.repeatedWrite && repeatsOnePacket(dataOf(transfer)))
        this.repeatedWrite = pending;
    }
  }

  #begin(command: SentCommand): void {
    if (this.pending) this.#fail(this.pending, undefined, command.at);
    if (!asksForSense(command.wrapper)) this.#unexplained = undefined;
    const isAtOdds = cutCommandLength(command.wrapper) !== undefined || !agreesWithCommand(command.wrapper);
    if (isAtOdds) this.mismatched ??= command;
    this.pending = this.lastCommand = command;
    this.#wasReset = false;
    this.#isAtRest = false;
  }

  #end(command: SentCommand, status: Uint8Array, at: Decoded): void {
    const { wrapper } = command;
    this.pending = this.#unexplained = undefined;
    if (failureOf(wrapper, status)) {
      this.#unexplained = this.#fail(command, status, at);
      return;
    }
    this.lastPassed = at;
    if (readsBlocks(opcodeOf(wrapper))) this.reads++;
    if (writesBlocks(opcodeOf(wrapper))) this.writes++;
    this.#isAtRest = true;
    if (!this.ready && needsMedium(wrapper)) this.ready = at;
    if (this.failures.size > 0) this.failures.delete(keyOf(wrapper));
  }

  #fail(command: SentCommand, status: Uint8Array | undefined, latest: Decoded): FailedCommand {
    const key = keyOf(command.wrapper);
    const failure = this.failures.get(key) ?? {
      ...command,
      times: 0,
      firstEnd: latest,
      latest,
      status,
      sense: undefined,
    };
    if (this.failures.size < MAX_FAILURES) this.failures.set(key, failure);
    return Object.assign(failure, {
      times: failure.times + 1,
      wrapper: command.wrapper,
      moved: command.moved,
      latest,
      status,
    });
  }
}
