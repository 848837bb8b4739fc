// The microcontroller's SPI block and SS# pin, wired to the chip. It notes why bytes fail to get there.
import * as avr from 'avr8js';
import type { SpiTarget } from '../spi-target.ts';
import type { Cpu } from './cpu.ts';
import type { PinName } from './models.ts';
import { isOutput, type Pin, type Pins, stateOf } from './pins.ts';
import { SpiBlock } from './spi-block.ts';
import { OtherSelects } from './watch/other-selects.ts';
import { SharedSelectWatch, type SpiSettings } from './watch/shared-select.ts';

/** Mistakes in how the firmware sets up its own SPI block. No trace of bytes could show them. */
export type BoardRule =
  'spi-not-master' | 'spi-pins-not-outputs' | 'spi-mode' | 'spi-lsb-first' | 'ss-during-byte' | 'chip-never-selected';

export interface BoardTrouble {
  readonly rule: BoardRule;
  readonly message: string;
}

/** A byte that nobody answers reads as this. */
const FLOATING_MISO = 0xff;

interface Wiring {
  cpu: Cpu;
  cpuHz: number;
  pins: Pins;
  ssPin: PinName;
  target: SpiTarget;
  /** Brings the chip to the present, and its INT to the microcontroller. */
  syncChip(): void;
}

export class SpiMaster {
  /** Called once for each kind. */
  onTrouble: (trouble: BoardTrouble) => void = () => {};
  /** Bytes that were sent while SS# was low. */
  selectedBytes = 0;
  /** When the latest of them ended. */
  selectedCycle = -1;
  /** Called after each byte that was sent while SS# was high. */
  onStrayByte: () => void = () => {};
  /** Called with each byte that the chip returns after a frame's command. */
  onReply: (command: number, reply: number) => void = () => {};
  readonly others: OtherSelects;
  readonly sharing = new SharedSelectWatch();
  readonly #wiring: Wiring;
  readonly #spi: SpiBlock;
  readonly #ownSs: Pin;
  readonly #mosi: Pin;
  readonly #sclk: Pin;
  readonly #told = new Set<BoardRule>();
  #frameIsEmpty = true;
  #command = 0;
  #selected = false;
  #byte = 0;
  /** SS# has changed since the byte began, so the chip does not get all its bits. */
  #byteIsCut = false;

  constructor(wiring: Wiring) {
    const { cpu, cpuHz, pins } = wiring;
    const { model } = cpu;
    this.#wiring = wiring;
    this.#spi = new SpiBlock(cpu, cpuHz);
    this.#ownSs = pins.named(model.spiPins.ss);
    this.#mosi = pins.named(model.spiPins.mosi);
    this.#sclk = pins.named(model.spiPins.sclk);
    const ss = pins.named(wiring.ssPin);
    ss.port.addListener(() => this.#select(stateOf(ss) === avr.PinState.Low));
    this.#spi.onByte = (byte) => this.#start(byte);
    this.#spi.onWaitWhileOff = () => {
      const cure = 'Call SPI.begin() first, or set SPE and MSTR in SPCR.';
      this.#tell('spi-not-master', `SPDR is written while SPE is 0, and the firmware waits for that byte. ${cure}`);
    };
    this.others = new OtherSelects(cpu, pins, [ss, this.#mosi, this.#sclk]);
  }

  get spiHz(): number {
    return this.#spi.spiFrequency;
  }

  /** What to tell the user while no byte has reached the chip. */
  get pinHint(): string {
    const never = `The firmware has not selected the chip, whose SS# is wired to pin ${this.#wiring.ssPin}.`;
    const selects = this.others.misplacedChip?.selects;
    if (!selects && this.others.heardAny) return `${never} Its SPI bytes so far seem to be for another part.`;
    if (!selects) return `${never} Its SPI block has sent nothing. SPI in software is not simulated.`;
    if (selects.length === 0) return `${never} It sends SPI bytes, but lowers no pin for them.`;
    return `${never} It sends SPI bytes while pin ${selects.join(' or ')} is low, so it probably expects SS# there.`;
  }

  #select(selected: boolean): void {
    if (selected === this.#selected) return;
    const { target, syncChip } = this.#wiring;
    this.#selected = selected;
    this.#byteIsCut = this.#frameIsEmpty = true;
    syncChip();
    if (selected) target.select();
    else target.deselect();
  }

  #start(byte: number): void {
    const { cpu } = this.#wiring;
    // The SPI block leaves master mode when its own SS pin is an input that floats low. The byte then never ends.
    if (this.#spi.isMaster && stateOf(this.#ownSs) !== avr.PinState.Input) {
      this.#byte = byte;
      this.#byteIsCut = false;
      cpu.addClockEvent(this.#finish, this.#spi.transferCycles);
    } else if (this.#spi.isMaster) {
      const cause = `Pin ${cpu.model.spiPins.ss}, the SPI block's own SS, is a floating input`;
      this.#tell('spi-not-master', `${cause}, so the block can leave master mode and hang. Make it an output.`);
    } else this.#tell('spi-not-master', 'SPDR is written while MSTR is 0, so no byte is clocked. Set MSTR in SPCR.');
  }

  readonly #finish = (): void => {
    const { target, syncChip } = this.#wiring;
    const isCommand = this.#frameIsEmpty;
    let miso = FLOATING_MISO;
    if (isCommand) this.#command = this.#byte;
    if (this.#selected || this.#byteIsCut) this.#noteSelectedByte();
    if (this.#byteIsCut) {
      const cure = 'Wait for SPIF after every byte, the last one too, before changing SS#.';
      this.#tell(
        'ss-during-byte',
        `SS# changes while a byte is being clocked, so the chip does not get it whole. ${cure}`,
      );
    } else if (!this.#selected) this.#noteStrayByte();
    else if (this.#chipCanHear()) {
      syncChip();
      miso = target.exchange(this.#byte, this.#spi.spiFrequency);
      syncChip();
      if (!isCommand) this.onReply(this.#command, miso);
    }
    this.#spi.completeTransfer(miso);
  };

  /** What the chip makes of a byte in the wrong format is unknown, so such a byte is not passed on. */
  #chipCanHear(): boolean {
    const { mosi, sclk } = this.#wiring.cpu.model.spiPins;
    if (!isOutput(this.#mosi) || !isOutput(this.#sclk)) {
      this.#tell('spi-pins-not-outputs', `MOSI (pin ${mosi}) or SCLK (pin ${sclk}) is an input. Make both outputs.`);
    } else if (this.#spi.spiMode === 1 || this.#spi.spiMode === 2) {
      this.#tell('spi-mode', 'CPOL and CPHA differ. The chip works only in SPI mode 0 or 3.');
    } else if (this.#spi.dataOrder === 'lsbFirst') {
      this.#tell('spi-lsb-first', 'DORD is set. The chip takes the most significant bit first.');
    } else return true;
    return false;
  }

  #noteSelectedByte(): void {
    const { cycles } = this.#wiring.cpu;
    this.selectedBytes++;
    this.selectedCycle = cycles;
    if (this.#frameIsEmpty) this.sharing.hear(this.#byte, cycles, this.#spi.settingBits, this.#settings);
    this.#frameIsEmpty = false;
  }

  /** avr8js numbers the modes with CPHA as the upper bit, where everyone else has CPOL. */
  readonly #settings = (): SpiSettings => {
    const { spiFrequency: hz, spiMode, dataOrder } = this.#spi;
    return { hz, mode: ((spiMode & 1) << 1) | (spiMode >> 1), lsbFirst: dataOrder === 'lsbFirst' };
  };

  #noteStrayByte(): void {
    this.others.add(this.#byte);
    if (this.others.heardAny) this.onStrayByte();
  }

  #tell(rule: BoardRule, message: string): void {
    if (this.#told.has(rule)) return;
    this.#told.add(rule);
    this.onTrouble({ rule, message });
  }
}
