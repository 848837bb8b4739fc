// Watches for firmware that leaves the chip alone because it waits for something that the board does not simulate.
import type { AvrBoard } from '../avr-board.ts';
import type { Cpu } from '../cpu.ts';
import { constantOf, ENDLESS_LOOP, is, registerOf, sourceOf } from '../instructions.ts';
import { vectorAddress } from '../models.ts';
import { isOutput, type Pin } from '../pins.ts';
import type { AvrUart } from '../uart.ts';
import type { SpiPart } from './other-selects.ts';

export type Part =
  | ({ readonly kind: 'spi' } & SpiPart)
  | { readonly kind: 'i2c'; readonly address: number }
  /** A pin that is read, or whose external interrupt is enabled. `pin` is its Arduino number. */
  | { readonly kind: 'pin' | 'interrupt'; readonly pin: number }
  | { readonly kind: 'analog' }
  | { readonly kind: 'serial'; readonly port: number };

export interface Wait {
  readonly part: Part;
  readonly sinceUs: number;
  /** False if the firmware asked, got no answer and stopped asking. */
  readonly goesOn: boolean;
}

/** Firmware that has used the chip is not said to wait until it has asked for this long. Before that, any wait counts. */
const NOTABLE_US = 250_000;
/** Fewer looks than this are a glance, and no loop. */
const MIN_LOOKS = 3;
/** A loop may be held up for this long, by an interrupt or a line that it prints. */
const HOLD_UP_US = 20_000;
/** An interrupt's handler has stored what it received within this many words. */
const HANDLER_WORDS = 128;

/** The firmware's looks at one part since it last attended to the chip. Times are in cycles. */
class Looks {
  first = -1;
  latest = -1;
  count = 0;
  longestGap = 0;

  constructor(readonly describe: () => Part) {}
}

export class WaitWatch {
  readonly #board: AvrBoard;
  readonly #cpu: Cpu;
  /** Where several are looked at, the first in this list is named. */
  readonly #looks: Looks[] = [];
  /** When INT was last read, which is how most drivers wait for the chip. */
  #intReadCycle = -1;

  constructor(board: AvrBoard) {
    this.#board = board;
    this.#cpu = board.cpu;
    let address = 0;
    const lookAtI2c = this.#track(() => ({ kind: 'i2c', address }));
    board.spi.onStrayByte = this.#track(() => ({ kind: 'spi', ...board.spi.others.latest }));
    board.twi.onAddress = (sent) => {
      address = sent;
      lookAtI2c();
    };
    this.#watchPins();
    board.adc.onResult = this.#track(() => ({ kind: 'analog' }));
    for (const [port, uart] of board.uarts.entries()) this.#watchSerial(uart, port);
  }

  /** What the firmware is waiting for now, if anything. */
  get wait(): Wait | undefined {
    const board = this.#board;
    const { cycles, code, pc } = this.#cpu;
    const usedChip = board.spi.selectedBytes > 0;
    const leastCycles = usedChip ? NOTABLE_US * board.cyclesPerUs : 0;
    const chipCycle = this.#chipCycle;
    const awaitsChip = usedChip && board.intPin && board.pins.interrupts.isEnabled(board.intPin.name);
    if (awaitsChip || cycles - chipCycle < leastCycles) return undefined;
    const waitFor = (looks: Looks, goesOn: boolean) => ({
      part: looks.describe(),
      sinceUs: board.usAt(looks.first),
      goesOn,
    });

    const recent = this.#looks.filter(({ first }) => first > chipCycle);
    const loop = recent.find(({ count, first, latest, longestGap }) => {
      const isStillLooking = cycles - latest <= 2 * longestGap + HOLD_UP_US * board.cyclesPerUs;
      return count >= MIN_LOOKS && latest - first >= leastCycles && isStillLooking;
    });
    if (loop) return waitFor(loop, true);

    // A part that does not answer explains a halt, or a chip that is never started. It does not explain other idleness.
    const unanswered = recent.filter((looks) => ['spi', 'i2c'].includes(looks.describe().kind));
    const [lastAsked] = unanswered.sort((a, b) => b.latest - a.latest);
    if (lastAsked && (!usedChip || code.word(pc) === ENDLESS_LOOP)) return waitFor(lastAsked, false);

    const pin = this.#awaitedInterruptPin();
    return pin < 0 ? undefined : { part: { kind: 'interrupt', pin }, sinceUs: board.usAt(chipCycle + 1), goesOn: true };
  }

  /** The firmware has looked at INT within the time that any pass of a main loop may take. */
  get readsInt(): boolean {
    return this.#intReadCycle >= 0 && this.#cpu.cycles - this.#intReadCycle < NOTABLE_US * this.#board.cyclesPerUs;
  }

  get #chipCycle(): number {
    return Math.max(this.#board.spi.selectedCycle, this.#intReadCycle);
  }

  /** Returns what to call at each look. */
  #track(describe: () => Part): () => void {
    const looks = new Looks(describe);
    this.#looks.push(looks);
    return () => {
      const { cycles } = this.#cpu;
      if (looks.first <= this.#chipCycle) {
        looks.first = looks.latest = cycles;
        looks.count = looks.longestGap = 0;
      }
      looks.longestGap = Math.max(looks.longestGap, cycles - looks.latest);
      looks.latest = cycles;
      looks.count++;
    };
  }

  /** A read of MISO is SPI in software, which the hint about pins explains. */
  #watchPins(): void {
    const cpu = this.#cpu;
    const { pins, intPin } = this.#board;
    for (const { port, pins: onPort } of pins.byPort([pins.named(cpu.model.spiPins.miso)])) {
      const intMask = intPin?.port === port ? 1 << intPin.bit : 0;
      const inputs = onPort.map(({ number: pin, mask }) => ({ mask, look: this.#track(() => ({ kind: 'pin', pin })) }));
      cpu.watchReads(port.portConfig.PIN, () => {
        const tested = bitsTested(cpu);
        if ((tested ?? 0xff) & intMask) this.#intReadCycle = cpu.cycles;
        else if (tested !== undefined) {
          const testedInputs = tested & ~cpu.peek(port.portConfig.DDR);
          for (const { mask, look } of inputs) if (testedInputs & mask) look();
        }
      });
    }
  }

  /** Firmware either polls RXC, or polls a variable that the receiver's interrupt writes, as `Serial.available` does. */
  #watchSerial(uart: AvrUart, port: number): void {
    const cpu = this.#cpu;
    const { code, model } = cpu;
    const { address: vector, flagRegister, flagMask } = uart.receiveInterrupt;
    const look = this.#track(() => ({ kind: 'serial', port }));
    cpu.watchReads(flagRegister, () => {
      if (bitsTested(cpu) === flagMask) look();
    });
    const handler = code.jumpTarget(vector);
    if (handler === undefined) return;
    for (let at = handler; at < handler + HANDLER_WORDS; at = code.after(at)) {
      const word = code.word(at);
      if (is(word, 'RETI') || is(word, 'JMP') || code.jumpTarget(at) === vectorAddress(0)) break;
      if (is(word, 'STS') && code.word(at + 1) >= model.ramStart) cpu.watchReads(code.word(at + 1), look);
    }
  }

  /** The Arduino number of an input that nothing drives and whose external interrupt is enabled, or -1. */
  #awaitedInterruptPin(): number {
    const { pins, intPin } = this.#board;
    const isAwaited = ({ name }: Pin) => this.#cpu.model.externalPins.includes(name) && pins.interrupts.isEnabled(name);
    return pins.all.findIndex((pin) => pin.name !== intPin?.name && !isOutput(pin) && isAwaited(pin));
  }
}

/** The bits that the firmware goes on to test, of the register that it is reading now. Undefined if that is not plain. */
function bitsTested(cpu: Cpu): number | undefined {
  const { code, pc } = cpu;
  const load = code.word(pc);
  if (is(load, 'SKIP_ON_IO_BIT')) return 1 << (load & 0x07);
  const test = code.word(code.after(pc));
  const loaded = registerOf(load);
  if (is(test, 'AND') && sourceOf(test) === loaded) return cpu.peek(registerOf(test));
  if (registerOf(test) !== loaded) return undefined;
  if (is(test, 'AND')) return cpu.peek(sourceOf(test));
  if (is(test, 'ANDI')) return constantOf(test);
  return is(test, 'SKIP_ON_BIT') ? 1 << (test & 0x07) : undefined;
}
