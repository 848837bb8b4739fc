// The microcontroller's SPI block: avr8js's, with SPIF and WCOL cleared as the data sheet says. avr8js clears them at
// every write of SPDR or SPSR, and never at a read.
import * as avr from 'avr8js';
import type { Cpu } from './cpu.ts';
import { vectorAddress } from './models.ts';

const { SPCR, SPSR, SPDR } = avr.spiConfig;
export const SPI_DATA_REGISTER = SPDR;
const STATUS = { SPIF: 0x80, WCOL: 0x40, SPI2X: 0x01 } as const;
const CONTROL = { SPIE: 0x80, SPE: 0x40 } as const;
const FLAGS = STATUS.SPIF | STATUS.WCOL;
/** Firmware that has read SPSR this often for a byte that was never started is stuck. */
const READS_IN_VAIN = 1000;

export class SpiBlock extends avr.AVRSPI {
  /** The firmware wrote SPDR while SPE was 0, and waits for that byte to end. */
  onWaitWhileOff: () => void = () => {};
  readonly #cpu: Cpu;
  /** The flags that the latest read of SPSR showed. The next access to SPDR clears them. */
  #flagsSeen = 0;
  #readsLeft = Infinity;

  constructor(cpu: Cpu, cpuHz: number) {
    const address = vectorAddress(cpu.model.vectors.spi);
    super(cpu, { ...avr.spiConfig, spiInterrupt: address }, cpuHz);
    this.#cpu = cpu;
    const done = { address, flagRegister: SPSR, flagMask: STATUS.SPIF, enableRegister: SPCR, enableMask: CONTROL.SPIE };
    const accessData = () => {
      cpu.clearInterruptByFlag(done, this.#flagsSeen);
      cpu.data[SPSR] = cpu.peek(SPSR) & ~this.#flagsSeen;
      this.#flagsSeen = 0;
    };
    cpu.readHooks[SPSR] = () => this.#readStatus();
    cpu.writeHooks[SPSR] = (value, old) => {
      cpu.data[SPSR] = (old & FLAGS) | (value & STATUS.SPI2X);
      return true;
    };
    cpu.readHooks[SPDR] = () => {
      accessData();
      return cpu.peek(SPDR);
    };
    const send = cpu.writeHooks[SPDR];
    cpu.writeHooks[SPDR] = (value, old, register, mask) => {
      accessData();
      const unseenFlags = cpu.peek(SPSR) & FLAGS;
      this.#readsLeft = cpu.peek(SPCR) & CONTROL.SPE ? Infinity : READS_IN_VAIN;
      send?.(value, old, register, mask);
      if (unseenFlags) {
        cpu.data[SPSR] = cpu.peek(SPSR) | unseenFlags;
        cpu.updateInterruptEnable(done, cpu.peek(SPCR));
      }
      return true;
    };
  }

  /** Every bit that sets the clock or the format. */
  get settingBits(): number {
    return ((this.#cpu.peek(SPCR) & ~CONTROL.SPIE) << 1) | (this.#cpu.peek(SPSR) & STATUS.SPI2X);
  }

  #readStatus(): number {
    const status = this.#cpu.peek(SPSR);
    this.#flagsSeen = status & FLAGS;
    if (!(status & STATUS.SPIF) && --this.#readsLeft === 0) this.onWaitWhileOff();
    return status;
  }
}
