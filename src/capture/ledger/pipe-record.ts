// How the transactions on one endpoint of one epoch have gone.
import type { ResultName } from '../../chip/results.ts';
import type { Decoded } from '../decode/output.ts';
import { isIn, isSilence } from '../decode/transaction.ts';

/** Transactions that went the same bad way, with no good one between them. */
export interface Streak {
  readonly first: Decoded;
  last: Decoded;
  count: number;
}

export function extend(streak: Streak | undefined, transaction: Decoded): Streak {
  if (!streak) return { first: transaction, last: transaction, count: 1 };
  streak.last = transaction;
  streak.count++;
  return streak;
}

/** These say that nothing was sent, or that the firmware did not wait for the end. They say nothing of the device. */
const NOT_OF_THE_DEVICE: readonly ResultName[] = ['BUSY', 'BADREQ', 'UNDEF'];

export const tellsOfDevice = ({ result }: Decoded) => result !== undefined && !NOT_OF_THE_DEVICE.includes(result);

export const LONG_PAUSE_US = 1_000_000;

export class PipeRecord {
  transactions = 0;
  successes = 0;
  last: Decoded;
  /** The least time from one transaction to the next. */
  shortestPauseUs = Infinity;
  /** The latest time that it was left alone for long, and then came back to. */
  longPause: { readonly fromUs: number; readonly toUs: number } | undefined;
  lastSuccess: Decoded | undefined;
  /** When it last had nothing to send, or no room. */
  lastNakUs = -Infinity;
  /** The latest that the device took part in, if only with NAK. */
  lastAnswer: Decoded | undefined;
  /** The errors since then. On a data endpoint a STALL is one. */
  failing: Streak | undefined;
  /** The errors before its first answer. */
  falseStart: Streak | undefined;
  /** The OUTs that have been NAKed since it last took one. */
  refusing: Streak | undefined;
  /** The errors that had answers before and after them. `damaged` counts those in which something came back. */
  readonly hidden = { episodes: 0, errors: 0, damaged: 0, first: undefined as Decoded | undefined };
  /** The packets that the chip dropped as repeats. */
  repeats: Streak | undefined;

  constructor(readonly first: Decoded) {
    this.last = first;
  }

  add(transaction: Decoded): void {
    const { result, endpoint } = transaction;
    if (this.transactions++ > 0)
      this.shortestPauseUs = Math.min(this.shortestPauseUs, transaction.timeUs - this.last.timeUs);
    if (transaction.timeUs - this.last.endUs >= LONG_PAUSE_US)
      this.longPause = { fromUs: this.last.endUs, toUs: transaction.timeUs };
    this.last = transaction;
    if (result === 'SUCCESS') {
      this.successes++;
      this.lastSuccess = transaction;
      this.refusing = undefined;
      this.#answered(transaction);
    } else if (result === 'NAK') {
      this.lastNakUs = transaction.timeUs;
      if (endpoint > 0 && !isIn(transaction)) this.refusing = extend(this.refusing, transaction);
      this.#answered(transaction);
    } else if (result === 'TOGERR') {
      if (transaction.kind === 'IN') this.repeats = extend(this.repeats, transaction);
      this.#answered(transaction);
    } else if (result === 'STALL' && endpoint === 0) this.#answered(transaction);
    else if (tellsOfDevice(transaction)) this.failing = extend(this.failing, transaction);
  }

  #answered(transaction: Decoded): void {
    if (this.failing) this.#recover(this.failing);
    this.lastAnswer = transaction;
  }

  #recover(streak: Streak): void {
    const { hidden } = this;
    const { result } = streak.first;
    this.failing = undefined;
    // A halt that is cleared is part of many protocols.
    if (result === 'STALL') return;
    if (!this.lastAnswer) {
      this.falseStart = streak;
      return;
    }
    hidden.episodes++;
    hidden.errors += streak.count;
    if (!isSilence(result)) hidden.damaged += streak.count;
    hidden.first ??= streak.first;
  }
}
