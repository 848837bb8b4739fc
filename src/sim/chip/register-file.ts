// The registers that both modes share, and what each reset does to the chip. Programming Guide, Resets; data sheet, Device Reset.

import { hexNumber } from '../../base/bytes.ts';
import { Listeners } from '../../base/listeners.ts';
import { MAX3420E_REVISION } from '../../chip/frames.ts';
import { BIT, maskOf, REG, registerAt } from '../../chip/registers.ts';
import type { ChipMode } from '../../chip/table.ts';
import { type Context, Flags } from './context.ts';
import { Gpio } from './gpio.ts';
import { HostSie } from './host-sie.ts';
import { Oscillator } from './oscillator.ts';
import { PeripheralSie } from './peripheral-sie.ts';
import type { RegisterFile } from './spi-port.ts';
import { UpstreamPort } from './upstream-port.ts';

/** By address, the bits that exist in a mode. */
const existingBits = (mode: ChipMode) =>
  Uint8Array.from({ length: 32 }, (_, address) => {
    const register = registerAt(mode, address);
    return register?.fifo ? 0xff : register ? maskOf(register, 'R', 'RSC', 'RC', 'LS') : 0;
  });
const HOST_BITS = existingBits('host');
const PERIPHERAL_BITS = existingBits('peripheral');

const PULLDOWNS = BIT.DPPULLDN | BIT.DMPULLDN;
const IN_NAKS = BIT.EP0INAK | BIT.EP2INAK | BIT.EP3INAK;
const BUS_RESET_FLAGS = BIT.URESIRQ | BIT.URESDNIRQ;
/** The registers clocked by SCLK, which can be written while the rest is held in reset. */
const SPI_CLOCKED: readonly number[] = [REG.USBCTL, REG.PINCTL, REG.IOPINS1, REG.IOPINS2];

const needsClock = (address: number) => address <= REG.EP3INBC || address === REG.HCTL || address === REG.HXFR;

export class Registers implements RegisterFile {
  readonly usbFlags = new Flags();
  readonly gpio = new Gpio();
  readonly host: HostSie;
  readonly peripheral: PeripheralSie;
  readonly upstream: UpstreamPort;
  readonly enteredHostMode = new Listeners();
  cpuctl = 0;
  /** Without the EPxINAK bits. */
  pinctl = 0;
  mode = 0;
  vbcomp = false;
  resetPinLow = false;
  readonly #context: Context;
  readonly #settle: () => void;
  readonly #oscillator: Oscillator;
  #usbctl = 0;
  #inReset = false;
  /** PWRDOWN is set, but the bus or SIGRWU has restarted the oscillator. */
  #woken = false;
  /** The VBCOMP level that the edge detector last clocked in. */
  #vbusSeen = false;

  constructor(context: Context, settle: () => void) {
    this.#context = context;
    this.#settle = settle;
    this.host = new HostSie(context);
    this.peripheral = new PeripheralSie(context);
    this.#oscillator = new Oscillator(context, (flagged) => {
      if (flagged) this.usbFlags.set(BIT.OSCOKIRQ);
      this.#distribute();
    });
    this.upstream = new UpstreamPort(context, this.usbFlags, {
      transact: (token) => this.peripheral.transact(token),
      busReset: () => this.#busReset(),
      stirred: () => {
        if (this.#usbctl & BIT.HOSCSTEN) this.#wake();
      },
      settle,
    });
    this.#clear();
    this.usbFlags.set(BIT.OSCOKIRQ);
  }

  get isHost(): boolean {
    return (this.mode & BIT.HOST) !== 0;
  }

  get fullDuplex(): boolean {
    return (this.pinctl & BIT.FDUPSPI) !== 0;
  }

  status(): number {
    if (this.isHost) return this.host.flags.bits;
    const { usbFlags, peripheral } = this;
    return (usbFlags.has(BIT.SUSPIRQ) ? 0x80 : 0) | (usbFlags.has(BIT.URESIRQ) ? 0x40 : 0) | peripheral.flags.bits;
  }

  ackstat(): void {
    if (!this.isHost && !this.#inReset) this.peripheral.ackstat();
  }

  read(address: number): number {
    if (address <= REG.EPIEN) return this.isHost ? this.host.read(address) : this.peripheral.read(address);
    if (this.#absent(address)) return 0;
    switch (address) {
      case REG.USBIRQ:
        return this.usbFlags.bits;
      case REG.USBIEN:
        return this.usbFlags.enables;
      case REG.USBCTL:
        return this.#usbctl;
      case REG.CPUCTL:
        return this.cpuctl;
      case REG.PINCTL:
        return this.pinctl | this.peripheral.inNaks;
      case REG.REVISION:
        return this.#context.silicon.revision;
      case REG.IOPINS1:
        return this.gpio.read(0);
      case REG.IOPINS2:
        return this.gpio.read(4);
      case REG.GPINIRQ:
        return this.gpio.flags.bits;
      case REG.GPINIEN:
        return this.gpio.flags.enables;
      case REG.GPINPOL:
        return this.gpio.polarity;
      case REG.MODE:
        return this.mode;
      default:
        return this.isHost ? this.host.read(address) : this.peripheral.read(address);
    }
  }

  write(address: number, written: number): void {
    if (this.#absent(address)) return;
    const { findings, behaviours } = this.#context;
    // A write to MODE is judged by the mode it selects.
    const asHost = address === REG.MODE ? (written & BIT.HOST) !== 0 : this.isHost;
    const value = written & ((asHost ? HOST_BITS : PERIPHERAL_BITS)[address] ?? 0);
    if (value !== written) findings.record('reserved-bits', `${hexNumber(written)} to R${address}`);
    if (!this.#oscillator.stable) {
      if (needsClock(address) || (address === REG.MODE && asHost)) findings.record('no-clock', `R${address}`);
      const survivesReset =
        address === REG.GPINPOL ? behaviours.gpinpolOnReset === 'kept' : SPI_CLOCKED.includes(address);
      if (needsClock(address) || (this.#inReset && !survivesReset)) return;
    }
    this.#store(address, value);
    if (address > REG.SUDFIFO) this.#settle();
  }

  setResetPin(low: boolean): void {
    this.resetPinLow = low;
    this.clockChanged();
  }

  setVbcomp(high: boolean): void {
    this.vbcomp = high;
    this.#distribute();
  }

  setGpin(pin: number, high: boolean): void {
    this.gpio.setInput(pin, high, !this.#inReset);
  }

  powerOn(): void {
    this.#clear();
    this.#usbctl = this.pinctl = this.mode = this.gpio.polarity = 0;
    this.gpio.drive(0);
    this.upstream.requestWake(false);
    this.#oscillator.stop();
    this.#inReset = false;
    this.clockChanged();
  }

  /** Works out reset and the oscillator again from RES#, USBCTL and the crystal. */
  clockChanged(): void {
    const { behaviours, findings, silicon } = this.#context;
    const wasInReset = this.#inReset;
    this.#inReset = this.resetPinLow || (this.#usbctl & BIT.CHIPRES) !== 0;
    if (this.#inReset && !wasInReset) {
      this.#clear();
      if (behaviours.pinctlOnReset === 'cleared') this.pinctl = 0;
      findings.excused = false;
    }
    const poweredDown = (this.#usbctl & BIT.PWRDOWN) !== 0 && !this.#woken;
    if (this.#inReset || poweredDown || silicon.noCrystal) this.#oscillator.stop();
    else this.#oscillator.start(wasInReset);
    this.#distribute();
  }

  /** A MAX3420E ends at R20. */
  #absent(address: number): boolean {
    return address > REG.IOPINS1 && this.#context.silicon.revision === MAX3420E_REVISION;
  }

  #store(address: number, value: number): void {
    switch (address) {
      case REG.USBIRQ:
        this.usbFlags.clear(value);
        return;
      case REG.USBIEN:
        this.usbFlags.enables = value;
        return;
      case REG.USBCTL:
        this.#writeUsbctl(value);
        return;
      case REG.CPUCTL:
        this.cpuctl = this.#context.silicon.revision === MAX3420E_REVISION ? value & BIT.IE : value;
        return;
      case REG.PINCTL:
        this.pinctl = value & ~IN_NAKS;
        this.peripheral.inNaks &= this.#context.behaviours.inNakBits === 'one' ? ~value : value;
        return;
      case REG.IOPINS1:
        this.gpio.write(0, value);
        return;
      case REG.IOPINS2:
        this.gpio.write(4, value);
        return;
      case REG.GPINIRQ:
        this.gpio.flags.clear(value);
        return;
      case REG.GPINIEN:
        this.gpio.flags.enables = value;
        return;
      case REG.GPINPOL:
        this.gpio.polarity = value;
        return;
      case REG.MODE:
        this.#writeMode(value);
        return;
      default:
        (this.isHost ? this.host : this.peripheral).write(address, value);
    }
  }

  #writeUsbctl(value: number): void {
    const rose = value & ~this.#usbctl;
    if ((value ^ this.#usbctl) & BIT.SIGRWU) this.upstream.requestWake((value & BIT.SIGRWU) !== 0);
    this.#usbctl = value;
    if (rose & BIT.PWRDOWN) {
      if (this.isHost) this.#context.findings.record('pwrdown-as-host');
      if (this.#context.behaviours.stateOnPowerDown === 'cleared') this.#clear();
      this.#woken = false;
    }
    if (rose & BIT.SIGRWU) this.#woken = true;
    this.clockChanged();
  }

  #writeMode(value: number): void {
    const switched = ((value ^ this.mode) & BIT.HOST) !== 0;
    this.mode = value;
    if (switched) {
      this.host.reset();
      this.peripheral.reset();
      this.usbFlags.keep(HOST_BITS[REG.USBIRQ] ?? 0);
      this.#usbctl &= HOST_BITS[REG.USBCTL] ?? 0;
      this.upstream.requestWake(false);
    }
    this.#distribute();
    if (switched && this.isHost) this.enteredHostMode.emit();
  }

  #wake(): void {
    if (this.#woken || !(this.#usbctl & BIT.PWRDOWN)) return;
    this.#woken = true;
    this.clockChanged();
  }

  /** Hands the clock, the mode and VBCOMP to the blocks that follow them. */
  #distribute(): void {
    const clocked = this.#oscillator.stable;
    if (clocked && this.vbcomp !== this.#vbusSeen) {
      this.usbFlags.set(this.vbcomp ? BIT.VBUSIRQ : BIT.NOVBUSIRQ);
      this.#vbusSeen = this.vbcomp;
    }
    this.host.setMode(clocked && this.isHost ? this.mode : 0);
    const gated = (this.#usbctl & BIT.VBGATE) !== 0 && !this.vbcomp;
    this.upstream.configure((this.#usbctl & BIT.CONNECT) !== 0 && !gated, clocked);
  }

  /** What a chip reset clears. */
  #clear(): void {
    this.host.reset();
    this.#clearUsbState();
    this.usbFlags.keep(0);
    this.cpuctl = 0;
    this.#vbusSeen = false;
  }

  #busReset(): void {
    this.#clearUsbState();
    this.usbFlags.keep(BUS_RESET_FLAGS | BIT.OSCOKIRQ, BUS_RESET_FLAGS);
    this.cpuctl &= BIT.IE;
  }

  #clearUsbState(): void {
    const { behaviours } = this.#context;
    this.peripheral.reset();
    this.gpio.flags.keep(0);
    if (behaviours.gpinpolOnReset === 'cleared') this.gpio.polarity = 0;
    this.mode &= behaviours.pulldownsOnReset === 'kept' ? PULLDOWNS : 0;
  }
}
