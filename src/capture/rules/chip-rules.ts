// Follows the chip's resets and mode through a trace, and holds the rules that apply in either mode.
import { burstAddress, commandRegister } from '../../chip/frames.ts';
import { NOT_A_COMMAND } from '../../chip/other-chips.ts';
import { BIT, REG } from '../../chip/registers.ts';
import { hearMiso, unprovedMiso } from '../decode/miso.ts';
import { showsOneDataLine } from '../decode/three-wire.ts';
import { FLAG, type Item } from '../store/item.ts';
import { type Origin, type RuleContext, UNKNOWN } from './context.ts';
import { Duplex } from './duplex.ts';
import { HostRules } from './host-rules.ts';
import { Oscillator } from './oscillator.ts';
import { SelectLine } from './select-line.ts';

/** An access that a peripheral has no use for. A burst read may be a dump of all the registers. */
function onlyForHost(address: number, { isWrite, size }: Item): boolean {
  if (address === REG.SUDFIFO) return isWrite;
  return (address === REG.HIRQ || address >= REG.PERADDR) && (isWrite || size === 2);
}

/** Starts knowing nothing. */
export class ChipRules {
  readonly #select: SelectLine;
  readonly #duplex: Duplex;
  readonly #oscillator: Oscillator;
  readonly #miso = unprovedMiso();
  /** Present in host mode. */
  #host: HostRules | undefined;
  /** Until the mode is known: keeps what may be an OUT packet, in case the chip turns out to be a host. */
  #perhapsHost: HostRules | undefined;
  #origin: Origin = 'mid-run';
  #written = false;
  /** With no status byte, the first reads of OSCOKIRQ look like a stuck line until a later reply shows that it is not. */
  #earlyZeros = 0;
  /** The shield has one data line, so the chip's answers are heard in half duplex. */
  #threeWire = false;
  /** A status byte in this mode has been other than 0. Firmware that does not keep the byte prints 0 for it. */
  #statusLive = false;
  #revision = UNKNOWN;
  #usbctl = 0;
  #resetPinLow = false;
  #toldOfMode = false;

  constructor(private readonly context: RuleContext) {
    this.#select = new SelectLine(context);
    this.#duplex = new Duplex(context);
    this.#oscillator = new Oscillator(context);
    this.#perhapsHost = new HostRules(context, 'mid-run');
  }

  frame(item: Item): void {
    const { command, size, isWrite } = item;
    if (!size || this.#select.hear(item) || command & NOT_A_COMMAND) {
      this.context.counts.framesSkipped++;
      return;
    }
    const first = commandRegister(command);
    const believed = this.#hear(item);
    if (this.#perhapsHost && onlyForHost(first, item)) this.#setMode(true);
    const status = believed && item.status !== 0xff ? item.status : UNKNOWN;
    this.#statusLive ||= status > 0;
    this.context.status = this.#statusLive ? status : UNKNOWN;
    this.#host?.hear(item);
    if (size < 2) return;
    if (isWrite) {
      if (!this.#written && first === REG.PINCTL && this.#perhapsHost) this.#startUp();
      this.#written = true;
      this.#oscillator.goOn(first);
      this.#oscillator.work(first);
    }
    if (first <= REG.SUDFIFO) {
      (this.#host ?? (isWrite ? this.#perhapsHost : undefined))?.fifo(first, item);
      return;
    }
    for (let index = 0; index < size - 1; index++) {
      const address = burstAddress(first, index);
      if (isWrite) this.#write(address, item.data(index));
      else this.#read(address, believed ? item.data(index) : UNKNOWN);
    }
  }

  resetPin(low: boolean): void {
    this.#resetPinLow = low;
    this.#followReset();
  }

  /** Reports whatever was waiting for another frame. */
  settle(): void {
    this.#duplex.settle();
    this.#host?.settle();
  }

  /** Reports what only the end of the trace can show. A mark may put that end after the last frame. */
  finish(endUs: number): void {
    this.#oscillator.finish(endUs);
    this.#host?.finish();
  }

  /** Returns whether the frame's MISO bytes came from the chip. */
  #hear(item: Item): boolean {
    const { context } = this;
    const recorded = (item.flags & FLAG.miso) !== 0;
    const fullDuplex = this.#duplex.hear(item);
    if (!fullDuplex && showsOneDataLine(item)) this.#threeWire = true;
    const believed = (fullDuplex || this.#threeWire) && hearMiso(this.#miso, item, this.#host !== undefined);
    if (believed) context.sawReplies = context.seen.duplex = true;
    else if (recorded && !item.isWrite && this.#miso.line !== 'live') {
      context.counts.framesUnheard++;
      const awaitsOscillator = commandRegister(item.command) === REG.USBIRQ && item.data(0) === 0;
      if (awaitsOscillator && item.status < 0 && this.#miso.line === 'unproved') this.#earlyZeros++;
    }
    if (believed) context.counts.framesUnheard -= this.#earlyZeros;
    if (this.#miso.line !== 'unproved') this.#earlyZeros = 0;
    return believed;
  }

  /** Firmware begins with PINCTL, so a trace whose first write goes there begins with the firmware. */
  #startUp(): void {
    this.#origin = 'start-up';
    this.#oscillator.startUp();
  }

  #read(address: number, value: number): void {
    if (address === REG.USBIRQ) this.#oscillator.readUsbirq(value);
    else if (address === REG.REVISION && value !== UNKNOWN) {
      this.#revision = value;
      this.context.seen.revision = true;
    } else if (address === REG.MODE && value !== UNKNOWN) this.#readMode(value);
    else this.#host?.read(address, value);
  }

  /** A mode that changed by itself means a reset or a loss of power that the trace does not show. */
  #readMode(value: number): void {
    const host = (value & BIT.HOST) !== 0;
    if (host !== (this.#host !== undefined)) this.#origin = 'mid-run';
    this.#setMode(host);
    this.#host?.seeMode(value);
  }

  #write(address: number, value: number): void {
    if (address === REG.PINCTL) this.#duplex.writePinctl(value);
    else if (address === REG.USBIEN) this.#oscillator.writeUsbien(value);
    else if (address === REG.USBCTL) {
      const sets = value & ~this.#usbctl;
      this.#usbctl = value;
      this.#oscillator.isPoweredDown = (value & BIT.PWRDOWN) !== 0;
      if (sets & BIT.CONNECT) this.#oscillator.setUp();
      this.#followReset();
      if (sets & BIT.PWRDOWN && this.#host) this.#poweredDown('PWRDOWN is set in host mode');
    } else if (address === REG.MODE) {
      const host = (value & BIT.HOST) !== 0;
      if (host && !this.#host && this.#usbctl & BIT.PWRDOWN) this.#poweredDown('HOST is set while PWRDOWN is 1');
      this.#oscillator.setUp();
      if (this.#origin === 'start-up') this.#perhapsHost = undefined;
      this.#setMode(host);
      this.#host?.seeMode(value);
    } else if (this.#host) this.#host.write(address, value, this.#revision);
    else if (address === REG.SNDBC) this.#perhapsHost?.write(address, value, this.#revision);
    else if (address === REG.HXFR && !this.#toldOfMode) {
      this.#toldOfMode = true;
      this.#oscillator.reportShortWait('launches a transaction without having written MODE');
      this.context.report(
        'hxfr-as-peripheral',
        'HXFR is written while HOST is 0, so nothing is sent. A reset or a loss of power puts the chip in peripheral mode.',
        'Write MODE = 0xC1 (HOST and both pull-downs) after every reset.',
      );
    }
  }

  #followReset(): void {
    const held = this.#resetPinLow || (this.#usbctl & BIT.CHIPRES) !== 0;
    this.#oscillator.hold(held);
    if (!held) return;
    this.#setMode(false);
    this.#origin = 'reset';
  }

  #setMode(host: boolean): void {
    const presumed = this.#perhapsHost;
    this.#perhapsHost = undefined;
    if (host === (this.#host !== undefined)) return;
    this.#host?.leave();
    this.#host = host ? (presumed ?? new HostRules(this.context, this.#origin)) : undefined;
    this.#origin = 'mid-run';
    this.#toldOfMode = this.#statusLive = false;
  }

  #poweredDown(evidence: string): void {
    this.context.report(
      'pwrdown-as-host',
      `${evidence}. That stops the oscillator, and is meant only for a peripheral.`,
      'To save power as a host, clear SOFKAENAB to suspend the bus; to power down, first leave host mode with CHIPRES.',
    );
  }
}
