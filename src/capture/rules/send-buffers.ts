// The two send buffers after an OUT that got no ACK: the third erratum, and AN4000.

import { equalBytes, hexNumber } from '../../base/bytes.ts';
import { BUFFER_BYTES } from '../../chip/buffers.ts';
import { REVISIONS } from '../../chip/frames.ts';
import { HRSLT, resultName } from '../../chip/results.ts';
import { NO_BYTES } from '../store/item.ts';
import { type Launch, type Moment, type RuleContext, targetOf } from './context.ts';

const OLD_REVISIONS: readonly number[] = REVISIONS.slice(0, 2);
const RESEND = 'write SNDBC = 0, the first byte again, SNDBC = the length, then HXFR';

/** One write of SNDBC, and what was pushed before it. */
interface Commit {
  readonly from: Moment;
  readonly count: number;
  readonly pushed: Uint8Array;
}

/** An OUT that got no ACK, so that its buffer still belongs to the USB side. */
interface Held {
  readonly launch: Launch;
  readonly result: number;
}

const failureOf = ({ launch, result }: Held) => `The OUT at frame ${launch.frame} ended in ${resultName(result)}`;

export class SendBuffers {
  readonly #pushed = new Uint8Array(BUFFER_BYTES);
  #pushedBytes = 0;
  #firstPush: Moment | undefined;
  /** The writes of SNDBC since the last OUT was launched: how many, and the first and last. */
  #swaps = 0;
  #first: Commit | undefined;
  #last: Commit | undefined;
  /** What the last OUT carried, where the trace shows it. */
  #packet: Uint8Array | undefined;
  #held: Held | undefined;
  /** The firmware fills both buffers at once, so a new packet behind a held one, or a second release, is no mistake. */
  #fillsBoth = false;
  #wasLoaded = false;

  constructor(private readonly context: RuleContext) {}

  push(bytes: Uint8Array): void {
    if (bytes.length > BUFFER_BYTES) this.#tooLong(`${bytes.length} bytes are written to SNDFIFO in one burst`);
    this.#wasLoaded = true;
    this.#firstPush ??= this.context.now();
    const taken = bytes.subarray(0, BUFFER_BYTES - this.#pushedBytes);
    this.#pushed.set(taken, this.#pushedBytes);
    this.#pushedBytes += taken.length;
  }

  /** `outRunning`: the result of an OUT is still to be read. */
  writeSndbc(count: number, outRunning: boolean): void {
    if (count > BUFFER_BYTES) this.#tooLong(`SNDBC is set to ${count}`);
    const pushed = this.#pushedBytes ? this.#pushed.slice(0, Math.min(count, this.#pushedBytes)) : NO_BYTES;
    if (pushed.length && (outRunning || this.#last?.pushed.length)) this.#fillsBoth = true;
    this.#last = { from: this.#firstPush ?? this.context.now(), count, pushed };
    if (this.#swaps++ === 0) this.#first = this.#last;
    this.#pushedBytes = 0;
    this.#firstPush = undefined;
    // The harm is done whether or not the trace goes on to the launch.
    const held = this.#held;
    if (held?.result === HRSLT.NAK && this.#swaps === 1 && !this.#fillsBoth && count && this.#repeats(this.#last)) {
      this.#reloaded(failureOf(held), this.#last);
      this.#held = undefined;
    }
  }

  launch(launch: Launch, revision: number): void {
    if (launch.kind !== 'OUT' && launch.kind !== 'ISO-OUT') return;
    if (this.#held) this.#checkRetry(launch, this.#held, revision);
    const last = this.#last;
    if (last && last.count > 0 && last.pushed.length === 0 && !this.#held) this.#noteEmptyCommit(last);
    if (last && last.pushed.length === last.count) this.#packet = last.pushed;
    else if (!this.#held) this.#packet = undefined;
    this.#swaps = 0;
    this.#first = this.#last = this.#held = undefined;
  }

  result(launch: Launch, result: number): void {
    if (launch.kind === 'OUT' && result !== HRSLT.SUCCESS) this.#held = { launch, result };
  }

  /** Firmware may send a buffer's old bytes again on purpose, once it has loaded some. */
  #noteEmptyCommit({ count, from }: Commit): void {
    const isLoadedLate = this.#pushedBytes === count;
    if (this.#wasLoaded && !isLoadedLate) return;
    const late = isLoadedLate ? ' Those bytes are written only afterwards, and go into the other buffer.' : '';
    const message = `SNDBC is set to ${count} with nothing written to SNDFIFO, so this OUT sends whatever the buffer held.${late}`;
    this.context.note('sndbc-before-data', message, from);
  }

  #checkRetry(launch: Launch, held: Held, revision: number): void {
    const { context } = this;
    const first = this.#first;
    const swaps = this.#swaps;
    const sameTarget = launch.address === held.launch.address && launch.endpoint === held.launch.endpoint;
    const failure = failureOf(held);
    if (swaps % 2 === 0 && (swaps || sameTarget)) {
      if (swaps === 2 && sameTarget && first?.count === 0) this.#checkUnchanged(failure);
      const rewritten = swaps && this.#last?.pushed.length;
      const empty = (this.#last?.count ?? this.#packet?.length) === 0;
      if (rewritten || empty || !OLD_REVISIONS.includes(revision)) return;
      context.report(
        'bare-resend',
        `${failure} and is launched again without rewriting its first byte, which revision ${hexNumber(revision)} corrupts ` +
          'at random.',
        `To resend, ${RESEND}.`,
      );
      return;
    }
    if (this.#fillsBoth) return;
    if (swaps > 1 && first?.count === 0) {
      if (!this.#packet) return;
      context.report(
        'out-released-twice',
        `${failure}, and SNDBC has been written ${swaps} times since. Each write swaps the buffers, so this OUT sends ` +
          'the wrong one.',
        'Give up with exactly one write of SNDBC = 0, then load the next packet.',
      );
    } else if (first?.count === 0 && sameTarget && this.#pushedBytes > 0) {
      context.report(
        'out-not-released',
        `${failure}. SNDBC = 0 took its buffer back and SNDFIFO was written, but no length has been written to SNDBC since, so this OUT does not send that packet.`,
        `To resend, ${RESEND}.`,
      );
    } else if (first && sameTarget && this.#repeats(first)) {
      this.#reloaded(failure, first);
    } else {
      context.report(
        'out-not-released',
        `${failure} and its buffer was never taken back, so this OUT sends that old packet to ${targetOf(launch)}.`,
        'On giving up an OUT, for whatever reason, write SNDBC = 0 exactly once before loading the next packet.',
      );
    }
  }

  /** A resend that rewrites only the start of the packet must mean the same packet. A whole new one may differ. */
  #checkUnchanged(failure: string): void {
    const packet = this.#packet;
    if (!packet || !this.#last || this.#fillsBoth) return;
    const { from, count, pushed } = this.#last;
    if (pushed.length === count) return;
    const at = pushed.findIndex((byte, index) => index < packet.length && byte !== packet[index]);
    const changes = [
      at >= 0 && `byte ${at} changed from ${hexNumber(packet[at] ?? 0)} to ${hexNumber(pushed[at] ?? 0)}`,
      count !== packet.length && `its length changed from ${packet.length} to ${count}`,
    ].filter(Boolean);
    if (changes.length === 0) return;
    // The packet is now unknown, so that further resends of it are not reported.
    this.#packet = undefined;
    this.context.report(
      'resend-changed',
      `${failure}, and is resent with ${changes.join(' and ')}, so the device gets other data than was loaded.`,
      'Keep the packet’s own first byte and length until it has an ACK, and write those again.',
      from,
    );
  }

  #reloaded(failure: string, { from }: Commit): void {
    this.context.report(
      'reload-after-nak',
      `${failure}, and here its whole packet is loaded again. The chip still holds the first copy, so the device ` +
        'gets it twice and later data runs one packet behind.',
      `To resend, ${RESEND}; on revision 0x13 HXFR alone will do.`,
      from,
    );
  }

  #repeats({ count, pushed }: Commit): boolean {
    if (pushed.length !== count) return false;
    return this.#packet ? equalBytes(pushed, this.#packet) : count > 0;
  }

  #tooLong(evidence: string): void {
    const cure = 'Send longer data as several packets, each with its own SNDBC.';
    this.context.report('out-too-long', `${evidence}, but a send buffer holds 64.`, cure);
  }
}
