// Watches for the stack meeting the globals or the heap. Tight firmware may do that and get away with it, so each byte
// that the stack covers is followed, to see whether the firmware goes on to read what the stack left there.
import type { Cpu, Step } from '../cpu.ts';
import { type Code, IO, ioAddressOf, is, isAny, registerOf } from '../instructions.ts';
import type { Heap } from './heap.ts';

/** The stack's deepest reach below the floor. */
export interface Overlap {
  /** When the stack first went below the floor, and when it last did. */
  readonly firstCycle: number;
  cycle: number;
  /** The lowest address that it took, and the word address of the instruction that took it. */
  lowest: number;
  at: number;
  floor: number;
  globalsEnd: number;
}

/** What shows that an overlap did harm. */
export type Damage =
  | { readonly kind: 'read'; readonly address: number; readonly at: number; readonly was: number; readonly is: number }
  | { readonly kind: 'left-ram' };

/** A compiler reads the stack pointer, subtracts a frame's size and writes it back within this many words. */
const PROLOGUE_WORDS = 16;

export class StackWatch {
  /** Called once. */
  onDamage: (damage: Damage) => void = () => {};
  overlap: Overlap | undefined;
  readonly #cpu: Cpu;
  readonly #heap: Heap;
  /** For each address that the stack has covered, what the global there should hold. */
  readonly #trueValues = new Map<number, number>();
  readonly #hooked = new Set<number>();
  #isBelowFloor = false;
  /** Damage has been found, or the firmware has stacks of its own among its variables, as an RTOS does. */
  #done = false;

  constructor(cpu: Cpu, heap: Heap) {
    this.#cpu = cpu;
    this.#heap = heap;
    heap.onResize = () => {
      for (const address of this.#trueValues.keys()) if (address >= heap.floor) this.#trueValues.delete(address);
    };
    cpu.beforeInterrupt.push(() => this.#push(cpu.returnBytes));
    cpu.intercept((word, at, execute) => {
      if (is(word, 'PUSH')) return this.#watchPush(1, execute);
      if (isAny(word, 'CALL', 'RCALL', 'ICALL')) return this.#watchPush(cpu.returnBytes, execute);
      return endsMove(cpu.code, at) ? this.#watchMove(makesFrame(cpu.code, at), execute) : undefined;
    });
  }

  #watchPush(bytes: number, execute: Step): Step {
    return () => {
      this.#push(bytes);
      execute();
    };
  }

  #watchMove(isFrame: boolean, execute: Step): Step {
    const cpu = this.#cpu;
    return () => {
      execute();
      const wrapped = isFrame && cpu.SP > cpu.model.ramEnd;
      if (wrapped) this.#reach(0);
      else if (cpu.SP + 1 > this.#heap.floor) this.#isBelowFloor = false;
      else if (isFrame || this.#isBelowFloor) this.#reach(cpu.SP + 1);
      else this.#done = true;
    };
  }

  /** The stack pointer names the next free byte. */
  #push(bytes: number): void {
    const top = this.#cpu.SP + 1;
    const { floor } = this.#heap;
    if (top - bytes >= floor) this.#isBelowFloor = false;
    else if (top >= floor || this.#isBelowFloor) this.#reach(top - bytes);
    else this.#done = true;
  }

  #reach(lowest: number): void {
    const cpu = this.#cpu;
    const { floor, globalsEnd } = this.#heap;
    if (this.#done || lowest >= floor) return;
    const place = { lowest, at: cpu.pc, floor, globalsEnd };
    this.overlap ??= { ...place, firstCycle: cpu.cycles, cycle: cpu.cycles };
    if (floor - lowest > this.overlap.floor - this.overlap.lowest) Object.assign(this.overlap, place);
    if (!this.#isBelowFloor) this.overlap.cycle = cpu.cycles;
    this.#isBelowFloor = true;
    if (lowest < cpu.model.ramStart) this.#report({ kind: 'left-ram' });
    else for (let address = lowest; address < floor && !this.#trueValues.has(address); address++) this.#cover(address);
  }

  #cover(address: number): void {
    const cpu = this.#cpu;
    this.#trueValues.set(address, cpu.peek(address));
    if (this.#hooked.has(address)) return;
    this.#hooked.add(address);
    cpu.watchReads(address, () => {
      const was = this.#trueValues.get(address);
      const isSpoilt = was !== undefined && was !== cpu.peek(address) && this.#meansGlobal(address);
      if (isSpoilt) this.#report({ kind: 'read', address, at: cpu.pc, was, is: cpu.peek(address) });
    });
    cpu.watchWrites(address, (value) => {
      if (this.#trueValues.has(address) && this.#meansGlobal(address)) this.#trueValues.set(address, value);
    });
  }

  /** While the stack covers an address, a pointer to it may mean a local. Only LDS and STS surely mean the global. */
  #meansGlobal(address: number): boolean {
    const cpu = this.#cpu;
    return address <= cpu.SP || isAny(cpu.code.word(cpu.pc), 'LDS', 'STS');
  }

  #report(damage: Damage): void {
    if (this.#done) return;
    this.#done = true;
    this.onDamage(damage);
  }
}

const isStackPointer = (word: number) => ioAddressOf(word) === IO.SPL || ioAddressOf(word) === IO.SPH;
const writesStackPointer = (word: number) => is(word, 'OUT') && isStackPointer(word);

/** The stack pointer is written a half at a time, often with SREG in between, and means nothing until it is whole. */
function endsMove(code: Code, at: number): boolean {
  return writesStackPointer(code.word(at)) && ![1, 2].some((ahead) => writesStackPointer(code.word(at + ahead)));
}

/** Whether the value that is written here is the old stack pointer less a size, and not another stack's. */
function makesFrame(code: Code, at: number): boolean {
  const before = Array.from({ length: PROLOGUE_WORDS }, (_, back) => code.word(at - 1 - back));
  const lowRegister = registerOf(code.word(at)) & ~1;
  const subtracts = before.some((word) => isAny(word, 'SBIW', 'SUBI', 'SUB') && registerOf(word) === lowRegister);
  return subtracts && before.some((word) => is(word, 'IN') && isStackPointer(word));
}
