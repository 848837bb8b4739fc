// Follows chosen bytes from the register in which they arrive, through every copy that the firmware makes of them, to the
// instructions that do something with them. What is computed from a byte is not followed further.
import { after, type Cpu } from '../cpu.ts';
import { is, isAny, registerOf } from '../instructions.ts';
import { type Destination, type Operation, operationOf } from '../operands.ts';

/** What the firmware does with one byte. `at` is the instruction's word address. */
export interface Follower {
  /** It is tested for being equal to a value that is not itself followed. */
  tested(wanted: number, at: number): void;
  /** A copy of it is loaded from the RAM. */
  fetched?(): void;
  /** Anything else depends on it: a sum, a shift, another kind of comparison, or a write to a peripheral. */
  used(at: number): void;
}

interface Copy {
  readonly follower: Follower;
  /** A PUSH or a call can overwrite a byte unseen, so a copy counts only while it still holds this. */
  readonly value: number;
}

const REGISTERS = 32;
/** The branch that acts on a comparison comes within this many words, after the rest of a long number's bytes. */
const BRANCH_REACH = 6;

export class CopyWatch {
  readonly #cpu: Cpu;
  /** By data address. The registers are the first 32. */
  readonly #copies: (Copy | undefined)[];
  readonly #operations = new Map<number, Operation>();
  readonly #watched = new Set<number>();
  /** The addresses that a PUSH has put a copy in. */
  readonly #pushed = new Set<number>();

  constructor(cpu: Cpu) {
    this.#cpu = cpu;
    this.#copies = Array.from(cpu.data, () => undefined);
    cpu.beforeWatchedUse = () => this.#step();
    cpu.intercept((word, _, execute) => (is(word, 'POP') ? after(execute, () => this.#pop(word)) : undefined));
  }

  /** Call while the CPU is loading a byte from a peripheral's register. */
  follow(value: number, follower: Follower): void {
    this.#load({ follower, value });
  }

  #load(copy: Copy): void {
    const { code, pc } = this.#cpu;
    this.#setRegister(registerOf(code.word(pc)), copy);
  }

  #pop(word: number): void {
    const { SP } = this.#cpu;
    if (this.#pushed.size > 0 && this.#pushed.delete(SP)) this.#setRegister(registerOf(word), this.#copyAt(SP));
  }

  #copyAt(address: number): Copy | undefined {
    const copy = this.#copies[address];
    return copy?.value === this.#cpu.peek(address) ? copy : undefined;
  }

  #setRegister(register: number, copy: Copy | undefined): void {
    this.#copies[register] = copy;
    if (copy) this.#cpu.watchedRegisters |= 1 << register;
    else this.#cpu.watchedRegisters &= ~(1 << register);
  }

  #step(): void {
    const { code, pc } = this.#cpu;
    const operation = this.#operations.get(pc) ?? operationOf(code.word(pc), code.word(pc + 1));
    this.#operations.set(pc, operation);
    switch (operation.kind) {
      case 'move':
        for (let byte = 0; byte < operation.bytes; byte++) {
          this.#setRegister(operation.to + byte, this.#copyAt(operation.from + byte));
        }
        return;
      case 'or':
        this.#or(operation.to, operation.from);
        return;
      case 'store':
        this.#store(operation.from, operation.destination);
        return;
      case 'compare':
        this.#compare(operation);
        return;
      case 'compute':
        this.#compute(operation.reads, operation.writes);
    }
  }

  #compute(reads: readonly number[], writes: readonly number[]): void {
    for (const register of reads) this.#copyAt(register)?.follower.used(this.#cpu.pc);
    for (const register of writes) this.#setRegister(register, undefined);
  }

  /** A compiler joins two bytes into a word by an OR with 0, which is only a copy. */
  #or(to: number, from: number): void {
    const isPlainZero = (register: number) => this.#cpu.peek(register) === 0 && !this.#copyAt(register);
    if (isPlainZero(to)) this.#setRegister(to, this.#copyAt(from));
    else if (!isPlainZero(from)) this.#compute([to, from], [to]);
  }

  #store(register: number, destination: Destination): void {
    const cpu = this.#cpu;
    const copy = this.#copyAt(register);
    const address = this.#addressOf(destination);
    if (!copy || address < REGISTERS || address > cpu.model.ramEnd) return;
    if (address < cpu.model.ramStart) {
      copy.follower.used(cpu.pc);
      return;
    }
    this.#copies[address] = copy;
    if (destination.kind === 'stack') this.#pushed.add(address);
    this.#watch(address);
  }

  #addressOf(destination: Destination): number {
    if (destination.kind === 'fixed') return destination.address;
    if (destination.kind === 'stack') return this.#cpu.SP;
    return this.#cpu.peekWord(destination.pointer) + destination.offset;
  }

  #watch(address: number): void {
    const cpu = this.#cpu;
    if (this.#watched.has(address)) return;
    this.#watched.add(address);
    cpu.watchReads(address, () => {
      const copy = this.#copyAt(address);
      copy?.follower.fetched?.();
      if (copy) this.#load(copy);
    });
    cpu.watchWrites(address, () => {
      if (this.#copies[address]) this.#copies[address] = this.#copyAt(registerOf(cpu.code.word(cpu.pc)));
    });
  }

  #compare({ left, right, bytes, keeps }: Extract<Operation, { kind: 'compare' }>): void {
    const cpu = this.#cpu;
    const isEquality = this.#testsEquality();
    const tell = (copy: Copy | undefined, other: Copy | undefined, otherValue: number) => {
      if (isEquality && !other) copy?.follower.tested(otherValue, cpu.pc);
      else copy?.follower.used(cpu.pc);
    };
    const leftCopy = this.#copyAt(left);
    if ('register' in right) {
      const rightCopy = this.#copyAt(right.register);
      tell(leftCopy, rightCopy, cpu.peek(right.register));
      tell(rightCopy, leftCopy, cpu.peek(left));
    } else tell(leftCopy, undefined, right.constant);
    if (bytes === 2) tell(this.#copyAt(left + 1), undefined, 0);
    if (!keeps) this.#compute([], [left, left + bytes - 1]);
  }

  #testsEquality(): boolean {
    const { code, pc } = this.#cpu;
    if (is(code.word(pc), 'CPSE')) return true;
    for (let at = code.after(pc); at <= pc + BRANCH_REACH; at = code.after(at)) {
      const word = code.word(at);
      if (!isAny(word, 'CPC', 'SBC', 'SBCI', 'LDI', 'MOV', 'MOVW', 'LD', 'LDD')) return is(word, 'BRANCH_ON_Z');
    }
    return false;
  }
}
