// The two receive buffers: read RCVBC, pop that many, and only then clear RCVDAVIRQ (the Programming Guide's BULK-IN).

import { equalBytes } from '../../base/bytes.ts';
import { formatCount } from '../../base/units.ts';
import { COMMAND_WRITE } from '../../chip/frames.ts';
import { BIT, REG } from '../../chip/registers.ts';
import { HRSLT } from '../../chip/results.ts';
import { DESCRIPTOR, decodeSetup, encodeSetup, getDescriptor, isRead } from '../../usb/requests.ts';
import type { Item } from '../store/item.ts';
import { type Launch, type Moment, type RuleContext, targetOf, UNKNOWN, type Unread } from './context.ts';
import type { Engine } from './engine.ts';

const BUFFERS = 2;
/** The command bytes of the last three frames of a fast read, before the write that clears both flags. */
const FAST_READ = (REG.HRSL << 19) | (REG.RCVBC << 11) | (REG.RCVFIFO << 3);
const READ_RCVFIFO = REG.RCVFIFO << 3;
const READ_RCVBC = REG.RCVBC << 3;
/** A long isochronous packet is read the other way round. */
const STREAM_READ = (READ_RCVFIFO << 8) | READ_RCVBC;
const WRITE_HIRQ = (REG.HIRQ << 3) | COMMAND_WRITE;
/** Before its fast reads, Hostbench tries each blind act between these two requests. No other host asks for 17 bytes. */
const PROOF = {
  opening: encodeSetup(getDescriptor(DESCRIPTOR.DEVICE, 0, 17)),
  other: encodeSetup(getDescriptor(DESCRIPTOR.CONFIGURATION, 0, 9)),
};
const ORDER = 'read RCVBC, pop that many bytes, and only then clear RCVDAVIRQ';

/** The filler that is sent to clock a packet out gives way, just where the packet ends, to the write that frees it. */
function runsOn(item: Item, packetBytes: number): boolean {
  const { mosi } = item.toFrame();
  return packetBytes > 0 && mosi[1 + packetBytes] === WRITE_HIRQ && mosi[packetBytes] !== WRITE_HIRQ;
}

export class ReceiveBuffers {
  /** How many buffers can be full, at most. */
  #mostFull: number;
  /** An isochronous packet fills any number of them. */
  #streaming = false;
  /** RCVBC for the present buffer, and what has been popped from it. */
  #count = UNKNOWN;
  #popped = 0;
  /** The buffer was read and never released, and another IN has been launched since. */
  #isStale = false;
  /** A clear that freed a buffer that had not been read to its end. */
  #clearedUnread: Moment | undefined;
  /** This buffer has had its finding. */
  #reported = false;
  /** A read too far, held back until the next frame shows whether it belongs to a fast read. */
  #doubt:
    | { readonly at: Moment; readonly left: number; readonly isStale?: boolean; readonly runsOn?: boolean }
    | undefined;
  #commands = 0;
  #proving = false;
  /** The latest IN is in the data stage of a control read. */
  #isAnswerDue = false;
  #latestIn: Launch | undefined;
  /** Held back, since the firmware may yet read the rest, which is another mistake. */
  #unread: Unread | undefined;

  constructor(
    private readonly context: RuleContext,
    private readonly engine: Engine,
    fresh: boolean,
  ) {
    this.#mostFull = fresh ? 0 : BUFFERS;
  }

  /** Call with every frame, before anything else. */
  hear(item: Item): void {
    const { command } = item;
    const doubt = this.#doubt;
    const countFollowsPop = this.#streaming && command === READ_RCVBC && (this.#commands & 0xff) === READ_RCVFIFO;
    if (doubt && this.#endsFastRead(item)) {
      this.#doubt = undefined;
      this.#explain(doubt.at);
    } else if (doubt && !countFollowsPop) this.settle();
    this.#commands = ((this.#commands << 8) | command) & 0xffffff;
  }

  /** This frame is the blind clear that ends a fast read, or the read of one buffer of a long isochronous packet. */
  #endsFastRead(item: Item): boolean {
    if (item.command !== WRITE_HIRQ) return false;
    if (this.#streaming) return (this.#commands & 0xffff) === STREAM_READ && item.data(0) === BIT.RCVDAVIRQ;
    return this.#commands === FAST_READ && item.data(0) === (BIT.RCVDAVIRQ | BIT.HXFRDNIRQ);
  }

  /** Reports what was held back. */
  settle(): void {
    if (!this.#doubt) return;
    const { at, left, isStale, runsOn } = this.#doubt;
    this.#doubt = undefined;
    if (this.#proving) {
      this.#explain(at);
      return;
    }
    const evidence = left === UNKNOWN ? 'while RCVDAVIRQ is 0' : `past the ${left} bytes that RCVBC says are left`;
    const why = isStale ? ' RCVDAVIRQ was not cleared after the last packet, so the chip still shows that one.' : '';
    const next = runsOn
      ? ' What is sent with the extra bytes looks like the next access, so SS# did not rise between the two.'
      : '';
    this.context.report(
      'rcvfifo-empty',
      `RCVFIFO is read ${evidence}, so the bytes are not data.${why}${next}`,
      runsOn
        ? 'Raise SS# at the end of every access.'
        : `When an IN has ended in SUCCESS and RCVDAVIRQ is 1, ${ORDER}.`,
      at,
    );
  }

  /** Call when no more of the packet that was last released can be read. */
  noteUnread(): void {
    const unread = this.#unread;
    if (!unread) return;
    this.#unread = undefined;
    if (unread.count === UNKNOWN) {
      const message = `A packet from ${targetOf(unread.launch)} answers a request, and is released with neither RCVBC nor RCVFIFO read.`;
      this.context.note('bytes-unread', message, unread.at);
      return;
    }
    const tally = this.context.unread;
    tally.first ??= unread;
    tally.packets++;
    tally.bytes += unread.left;
    const { at, launch, count, left } = tally.first;
    const more =
      tally.packets > 1
        ? ` In all, ${formatCount(tally.bytes, 'byte')} of ${formatCount(tally.packets, 'packet')} are lost so.`
        : '';
    this.context.restate(
      'bytes-unread',
      `A packet from ${targetOf(launch)} is released with ${left} of its ${formatCount(count, 'byte')} unread.${more} ` +
        'That can be meant. If it is not, give the read a buffer of the endpoint’s whole packet size.',
      at,
    );
  }

  seeHirq(value: number): void {
    if (value === UNKNOWN) return;
    if (value & BIT.RCVDAVIRQ) this.#mostFull ||= BUFFERS;
    else this.#mostFull = this.engine.mayBeRunning ? Math.min(this.#mostFull, 1) : 0;
  }

  /** `setup` is the latest SETUP, where the trace shows it. */
  launch(launch: Launch, setup: Uint8Array | undefined): void {
    const { kind, endpoint } = launch;
    this.noteUnread();
    if (endpoint || !setup) this.#proving = false;
    else if (kind === 'SETUP') {
      this.#proving = equalBytes(setup, PROOF.opening) || (this.#proving && equalBytes(setup, PROOF.other));
    }
    if (kind === 'SETUP') this.#isAnswerDue = setup !== undefined && isRead(decodeSetup(setup));
    else this.#isAnswerDue &&= endpoint === 0 && kind === 'IN';
    this.#streaming = kind === 'ISO-IN';
    if (kind !== 'IN' && kind !== 'ISO-IN') return;
    this.#latestIn = launch;
    if (this.#mostFull === 0) this.#nextBuffer();
    this.#isStale = this.#popped > 0 && this.#popped === this.#count;
    this.#mostFull = Math.min(BUFFERS, this.#mostFull + 1);
    this.#clearedUnread = undefined;
    this.#reported = false;
  }

  result({ kind }: Launch, result: number): void {
    // At two it may have been three, cut to what the chip has.
    if (kind === 'IN' && result !== HRSLT.SUCCESS && this.#mostFull === 1) this.#mostFull = 0;
  }

  readRcvbc(value: number): void {
    if (!this.#popped) this.#count = value === UNKNOWN ? UNKNOWN : value & BIT.RCVBC;
  }

  pop(item: Item): void {
    const bytes = item.size - 1;
    const { context } = this;
    const flag = context.status === UNKNOWN ? undefined : (context.status & BIT.RCVDAVIRQ) !== 0;
    const cleared = this.#clearedUnread;
    const left = this.#count - this.#popped;
    this.#clearedUnread = undefined;
    this.#popped += bytes;
    if (this.#reported) return;
    // With the flag set again, the first packet was thrown away on purpose and this is the second.
    if (cleared && !flag && !this.#proving) {
      this.#unread = undefined;
      context.report(
        'rcvdavirq-cleared-early',
        `RCVDAVIRQ is cleared here, which frees the buffer, and the packet is only read at frame ${context.frame}.`,
        `One page of the Programming Guide gives that order, but it is wrong: ${ORDER}.`,
        cleared,
      );
    } else if (flag === undefined ? this.#mostFull === 0 && !this.#streaming : !flag) {
      this.#doubt = { at: context.now(), left: UNKNOWN };
    } else if (this.#count !== UNKNOWN && bytes > left)
      this.#doubt = { at: context.now(), left, isStale: this.#isStale, runsOn: runsOn(item, left) };
    else return;
    this.#reported = true;
  }

  clearFlag(): void {
    const { status } = this.context;
    const frees = status === UNKNOWN ? this.#mostFull > 0 && this.engine.awaited : (status & BIT.RCVDAVIRQ) !== 0;
    if (!frees) return;
    const unread = this.#count === UNKNOWN ? !this.#popped : this.#popped < this.#count;
    if (unread && !this.#streaming) this.#clearedUnread = this.context.now();
    if (unread && !this.#streaming && !this.#proving) this.#holdUnread();
    this.#mostFull = Math.max(0, this.#mostFull - 1);
    this.#nextBuffer();
  }

  #holdUnread(): void {
    const launch = this.#latestIn;
    this.noteUnread();
    // With no count the packet may have been empty, but the answer to a read is not.
    if (!launch || (this.#count === UNKNOWN && !this.#isAnswerDue)) return;
    this.#unread = { at: this.context.now(), launch, count: this.#count, left: this.#count - this.#popped };
  }

  #explain(at: Moment): void {
    this.context.note(
      'fast-reads',
      'From here on RCVFIFO is popped before RCVBC is known, and RCVDAVIRQ is cleared whether or not it is set. That ' +
        'is how Hostbench’s fast reads work, after proving it harmless on the attached chip. No document allows it, ' +
        'so do not copy it into firmware without the same proof.',
      at,
    );
  }

  #nextBuffer(): void {
    this.#count = UNKNOWN;
    this.#popped = 0;
    this.#isStale = false;
  }
}
