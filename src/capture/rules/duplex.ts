// Whether MISO can be believed, and reads made while it cannot: the data sheet's "SPI Half- and Full-Duplex Operation".

import { hexNumber } from '../../base/bytes.ts';
import { commandRegister } from '../../chip/frames.ts';
import { BIT, REG } from '../../chip/registers.ts';
import { showsOneDataLine } from '../decode/three-wire.ts';
import type { Item } from '../store/item.ts';
import { type Moment, type RuleContext, UNKNOWN } from './context.ts';

const CURE = 'Make the first access a write of PINCTL with FDUPSPI (8A 10), and keep that bit in every later one.';
const NO_ANSWER = 'either MISO is not connected, or FDUPSPI was never set.';
const isLive = (byte: number) => byte > 0 && byte < 0xff;
/** Registers that firmware writes while it sets the chip up. */
const isSetUp = (address: number) => address >= REG.USBIEN && address <= REG.MODE && address !== REG.HIRQ;

export class Duplex {
  #full: boolean | undefined;
  /** MISO has shown something other than a stuck or floating level. */
  #live = false;
  /** A read that came before any sign of full duplex, and that a later write of FDUPSPI would prove too early. */
  #suspect: Moment | undefined;
  /** What that read found on MISO, if the trace has MISO. */
  #suspectReply = UNKNOWN;
  /** The shield has one data line, so the chip's answers are heard in half duplex. */
  #threeWire = false;
  #sawReset = false;
  /** The chip was already in use when the trace began, so it was set up earlier. */
  #midRun = false;
  #reported = false;
  /** The command byte of a read of PINCTL that carries FDUPSPI, as a write would. */
  #meantAsWrite: number | undefined;

  constructor(private readonly context: RuleContext) {}

  /** Call with every frame. Returns whether its MISO bytes came from the chip. */
  hear(item: Item): boolean {
    if (this.#live && this.#full !== false) return true;
    if (!this.#full && (this.#threeWire || showsOneDataLine(item))) {
      this.#threeWire = true;
      this.#suspect = undefined;
      return true;
    }
    const address = commandRegister(item.command);
    const reply = item.isWrite || item.size < 2 ? undefined : item.data(0);
    // While FDUPSPI is being written MISO may still float.
    if (item.isWrite && address === REG.PINCTL) return false;
    if (this.#full === false) {
      if (reply !== undefined) this.#readInHalfDuplex(item);
      return false;
    }
    this.#live = isLive(item.status) || isLive(reply ?? 0);
    if (this.#live) this.#suspect = undefined;
    else if (item.isWrite) {
      this.#midRun ||= !isSetUp(address);
      this.#sawReset ||= !this.#midRun && address === REG.USBCTL && (item.data(0) & BIT.CHIPRES) !== 0;
    } else if (reply !== undefined && this.#full === undefined) this.#readUnanswered(item, reply);
    return this.#live;
  }

  writePinctl(value: number): void {
    const full = (value & BIT.FDUPSPI) !== 0;
    this.context.seen.duplex = true;
    if (full && this.#suspect) {
      this.#report(`This read comes before FDUPSPI is set at frame ${this.context.frame}.`, this.#suspect);
    }
    this.#suspect = undefined;
    if (full) this.#reported = false;
    this.#full = full;
  }

  /** A start-up that never writes PINCTL, and never gets an answer. */
  settle(): void {
    const reply = this.#suspectReply;
    if (!this.#suspect || reply === UNKNOWN) return;
    // Firmware that goes on to work probably heard answers that the analyser did not; but 0xFF passes any wait for a flag.
    const floating = reply === 0xff;
    if (this.#midRun ? !(floating && this.#sawReset) : !(floating || this.#sawReset)) return;
    this.#report(`This read gives ${hexNumber(reply)}: ${NO_ANSWER}`, this.#suspect);
  }

  #readInHalfDuplex(item: Item): void {
    // Data on MOSI is the chip answering a master that really is wired for half duplex.
    if (item.toFrame().mosi.subarray(1).some(isLive) && !isLive(item.data(0))) this.#reported = true;
    this.#report('This read follows a write of PINCTL that left FDUPSPI at 0.');
  }

  #readUnanswered(item: Item, reply: number): void {
    const revision = commandRegister(item.command) === REG.REVISION;
    const sent = item.toFrame().mosi[1] ?? 0;
    if (commandRegister(item.command) === REG.PINCTL && isLive(sent) && sent & BIT.FDUPSPI)
      this.#meantAsWrite ??= item.command;
    // Answers on MOSI, from a chip that is wired for half duplex.
    if ((revision || this.#sawReset) && isLive(sent)) this.#reported = true;
    if (revision && reply !== UNKNOWN) {
      this.#report(`REVISION reads ${hexNumber(reply)}: ${NO_ANSWER}`);
    } else if (!this.#midRun && !this.#suspect) {
      this.#suspect = this.context.now();
      this.#suspectReply = reply;
    }
  }

  #report(evidence: string, at?: Moment): void {
    if (this.#reported) return;
    this.#reported = true;
    const seen = `${evidence} In half duplex, as after power-on, MISO floats and the chip drives MOSI.`;
    const cure =
      this.#meantAsWrite === undefined
        ? CURE
        : `The frame that carries FDUPSPI has the command ${hexNumber(this.#meantAsWrite)}, which is a read. Set bit 1 of the command byte for a write, as in 8A 10.`;
    this.context.report('half-duplex-read', seen, cure, at);
  }
}
