// avr8js's CPU with our own loop around it, which takes interrupts and sleeps as the data sheet says. The loop also lets
// others wrap single instructions, at no cost to the rest.

import * as avr from 'avr8js';
import { Code, is } from './instructions.ts';
import { type BoardModel, vectorAddress } from './models.ts';
import { registerMaskOf } from './operands.ts';

export type Interrupt = Parameters<avr.CPU['queueInterrupt']>[0];
/** Executes one instruction. */
export type Step = () => void;
/** Is asked once for each address, when it is first executed. It returns a step that calls `execute`, or nothing. */
export type Interceptor = (word: number, at: number, execute: Step) => Step | undefined;

export function before(execute: Step, first: () => void): Step {
  return () => {
    first();
    execute();
  };
}

export function after(execute: Step, then: () => void): Step {
  return () => {
    execute();
    then();
  };
}

/** What avr8js keeps private. The tests of sleep and interrupts fail if a new version renames these. */
interface Internals {
  readonly nextClockEvent: { readonly cycles: number } | null;
  readonly pendingInterrupts: readonly (Interrupt | null)[];
}

export const SREG = 0x5f;
const GLOBAL_ENABLE = 0x80;
const SMCR = 0x53;
const SLEEP_ENABLE = 0x01;
export const SLEEP_MODE = { idle: 0, adcNoiseReduction: 1, powerSave: 3, extendedStandby: 7 } as const;
const WAKE_UP_CYCLES = 4;
/** avr8js puts this many bytes of registers below the memory that it is asked for. */
const REGISTER_BYTES = 0x100;
/** Indexes into the list of steps. */
const UNSEEN = 0;
const PLAIN = 1;
const ALL_REGISTERS = -1;

export class Cpu extends avr.CPU {
  readonly code: Code;
  /** The size of a return address on the stack. */
  readonly returnBytes = this.pc22Bits ? 3 : 2;
  /** `run` returns once this cycle is reached. It may be lowered while the CPU runs. */
  stopCycle = 0;
  /** The address of the latest instruction that has been completed. */
  previousPc = -1;
  /** Each is called with the vector's number, before the return address is pushed. */
  readonly beforeInterrupt: ((vector: number) => void)[] = [];
  onSleep: (mode: number) => void = () => {};
  /** A bit for each register. `beforeWatchedUse` is called before any instruction that may read or write one of them. */
  watchedRegisters = 0;
  beforeWatchedUse: () => void = () => {};
  readonly #internals = this as unknown as Internals;
  readonly #interceptors: Interceptor[] = [];
  readonly #plain: Step = () => avr.avrInstruction(this);
  readonly #steps: Step[] = [() => this.#firstVisit(), this.#plain];
  readonly #stepAt: Uint32Array;
  /** The registers that each instruction uses, or all of them until it is first executed. */
  readonly #registersAt: Int32Array;
  #asleep = false;

  constructor(
    readonly model: BoardModel,
    flash: Uint8Array,
  ) {
    const memory = new Uint8Array(model.flashBytes).fill(0xff);
    memory.set(flash);
    super(new Uint16Array(memory.buffer), model.ramEnd + 1 - REGISTER_BYTES);
    this.code = new Code(memory);
    this.#stepAt = new Uint32Array(this.progMem.length).fill(UNSEEN);
    this.#registersAt = new Int32Array(this.progMem.length).fill(ALL_REGISTERS);
    // A hook high in the RAM would make these arrays sparse, and every load and store slow.
    for (const hooks of [this.readHooks, this.writeHooks])
      Object.assign(
        hooks,
        Array.from(this.data, () => undefined),
      );
    this.intercept((word, _, execute) => (is(word, 'SLEEP') ? () => this.#sleep(execute) : undefined));
  }

  /** avr8js asks this before it takes an interrupt. We take them ourselves, so its `tick` only runs clock events. */
  override get interruptsEnabled(): boolean {
    return false;
  }

  get asleep(): boolean {
    return this.#asleep;
  }

  /** Call before the CPU first runs. */
  intercept(interceptor: Interceptor): void {
    this.#interceptors.push(interceptor);
  }

  /** The byte at a data address, without the effects of a read. */
  peek(address: number): number {
    return this.data[address] ?? 0;
  }

  peekWord(address: number): number {
    return this.peek(address) | (this.peek(address + 1) << 8);
  }

  /** Calls `listener` before each load from a data address. A POP is not heard. */
  watchReads(address: number, listener: () => void): void {
    const read = this.readHooks[address];
    this.readHooks[address] = () => {
      listener();
      return read ? read(address) : this.peek(address);
    };
  }

  /** Calls `listener` before each store to an address in the RAM. A PUSH is not heard. */
  watchWrites(address: number, listener: (value: number) => void): void {
    const write = this.writeHooks[address];
    this.writeHooks[address] = (value, old, _, mask) => {
      listener(value);
      return write?.(value, old, address, mask);
    };
  }

  /** Makes this a register of flags, in which writing a 1 clears a flag that is set. SBI writes only its own bit. */
  clearFlagsOnWrite(register: number, interrupts: readonly Interrupt[]): void {
    this.writeHooks[register] = (value, flags, _, writtenBits) => {
      for (const interrupt of interrupts) this.clearInterruptByFlag(interrupt, value & writtenBits & flags);
      return true;
    };
  }

  /** Where a RET would go now. It may be beyond the flash. */
  get returnAddress(): number {
    let address = 0;
    for (let byte = 1; byte <= this.returnBytes; byte++) address = (address << 8) | this.peek(this.SP + byte);
    return address;
  }

  run(): void {
    const { data } = this;
    const { avrInstruction } = avr;
    const stepAt = this.#stepAt;
    const registersAt = this.#registersAt;
    const internals = this.#internals;
    while (this.cycles < this.stopCycle) {
      const { pc } = this;
      const sregBefore = data[SREG] ?? 0;
      const step = stepAt[pc] ?? UNSEEN;
      if (this.watchedRegisters !== 0 && (registersAt[pc] ?? 0) & this.watchedRegisters) this.beforeWatchedUse();
      if (step === PLAIN) avrInstruction(this);
      else this.#steps[step]?.();
      this.previousPc = pc;
      const event = internals.nextClockEvent;
      if (event !== null && event.cycles <= this.cycles) this.tick();
      // One more instruction runs after I is set. Compilers rely on that when they move the stack pointer.
      if (this.nextInterrupt >= 0 && sregBefore & (data[SREG] ?? 0) & GLOBAL_ENABLE) this.#takeInterrupt();
    }
  }

  #firstVisit(): void {
    // avr8js does not wrap a relative jump that goes below address 0.
    if (this.pc < 0) this.pc += this.progMem.length;
    const { pc } = this;
    if (this.#stepAt[pc] === UNSEEN) {
      let step = this.#plain;
      for (const intercept of this.#interceptors) step = intercept(this.code.word(pc), pc, step) ?? step;
      this.#stepAt[pc] = step === this.#plain ? PLAIN : this.#steps.push(step) - 1;
      this.#registersAt[pc] = registerMaskOf(this.code.word(pc));
    }
    this.#steps[this.#stepAt[pc] ?? PLAIN]?.();
  }

  #takeInterrupt(): void {
    const interrupt = this.#internals.pendingInterrupts[this.nextInterrupt];
    if (!interrupt || this.#asleep) return;
    for (const listener of this.beforeInterrupt) listener(interrupt.address / vectorAddress(1));
    avr.avrInterrupt(this, interrupt.address);
    // The response takes four cycles, or five with three bytes to push. avr8js has counted two.
    this.cycles += this.returnBytes;
    if (!interrupt.constant) this.clearInterrupt(interrupt);
  }

  /** The CPU stays on the SLEEP instruction, and time moves from one clock event to the next until it is woken. */
  #sleep(execute: Step): void {
    const control = this.peek(SMCR);
    if (!(control & SLEEP_ENABLE)) {
      execute();
      return;
    }
    const mode = (control >> 1) & 0x07;
    if (!this.#asleep) this.onSleep(mode);
    this.#asleep = !this.#isWoken(mode);
    if (this.#asleep) {
      const dueCycle = Math.min(this.#internals.nextClockEvent?.cycles ?? Infinity, this.stopCycle);
      this.cycles = Math.max(this.cycles + 1, Math.ceil(dueCycle));
    } else {
      execute();
      this.cycles += WAKE_UP_CYCLES;
    }
  }

  /** The other blocks run on in every mode, but only those whose clock the mode leaves running can wake the CPU. */
  #isWoken(mode: number): boolean {
    if (this.nextInterrupt < 0) return false;
    if (mode === SLEEP_MODE.idle) return true;
    const { watchdog, timer2CompA, adc, eeprom } = this.model.vectors;
    const isPending = (vector: number) => Boolean(this.#internals.pendingInterrupts[vectorAddress(vector)]);
    // The pins' vectors and the watchdog's come first in the table.
    if (this.nextInterrupt <= vectorAddress(watchdog)) return true;
    const byTimer2 = [0, 1, 2].some((offset) => isPending(timer2CompA + offset));
    if (mode === SLEEP_MODE.adcNoiseReduction) return byTimer2 || isPending(adc) || isPending(eeprom);
    return byTimer2 && (mode === SLEEP_MODE.powerSave || mode === SLEEP_MODE.extendedStandby);
  }
}
