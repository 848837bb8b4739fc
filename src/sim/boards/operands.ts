// What an instruction does with the general-purpose registers, from Microchip's AVR Instruction Set Manual.
import { constantOf, ioAddressOf, is, isAny, registerOf, sourceOf } from './instructions.ts';

/** Where a store goes: to a fixed data address, to one relative to a pointer, or onto the stack. */
export type Destination =
  | { readonly kind: 'fixed'; readonly address: number }
  | { readonly kind: 'pointer'; readonly pointer: number; readonly offset: number }
  | { readonly kind: 'stack' };

export type Operation =
  | { readonly kind: 'move'; readonly to: number; readonly from: number; readonly bytes: 1 | 2 }
  | { readonly kind: 'or'; readonly to: number; readonly from: number }
  | { readonly kind: 'store'; readonly from: number; readonly destination: Destination }
  /** It sets the flags by a difference. With `keeps`, the register is left as it was. */
  | {
      readonly kind: 'compare';
      readonly left: number;
      readonly right: { readonly register: number } | { readonly constant: number };
      readonly bytes: 1 | 2;
      readonly keeps: boolean;
    }
  /** Anything else. A load reads no register and writes one. */
  | { readonly kind: 'compute'; readonly reads: readonly number[]; readonly writes: readonly number[] };

const POINTER = { X: 26, Y: 28, Z: 30 } as const;
/** Every multiplication leaves its product here. */
const PRODUCT = [0, 1];
/** An I/O address is this far below its data address. */
const IO_OFFSET = 0x20;

const compute = (reads: number[], writes: number[]): Operation => ({ kind: 'compute', reads, writes });
const smallConstantOf = (word: number) => ((word >> 2) & 0x30) | (word & 0x0f);

function destinationOf(word: number, nextWord: number): Destination {
  if (is(word, 'PUSH')) return { kind: 'stack' };
  if (is(word, 'STS')) return { kind: 'fixed', address: nextWord };
  if (is(word, 'OUT')) return { kind: 'fixed', address: IO_OFFSET + ioAddressOf(word) };
  const usesY = (word & 0x08) !== 0;
  if (is(word, 'STD')) {
    const offset = ((word >> 8) & 0x20) | ((word >> 7) & 0x18) | (word & 0x07);
    return { kind: 'pointer', pointer: usesY ? POINTER.Y : POINTER.Z, offset };
  }
  const usesX = (word & 0x0c) === 0x0c;
  const decrementsFirst = (word & 0x03) === 0x02;
  const pointer = usesX ? POINTER.X : usesY ? POINTER.Y : POINTER.Z;
  return { kind: 'pointer', pointer, offset: decrementsFirst ? -1 : 0 };
}

function comparisonOf(word: number): Operation | undefined {
  const left = registerOf(word);
  const keeps = isAny(word, 'CP', 'CPC', 'CPSE', 'CPI');
  const compare = { kind: 'compare', left, bytes: 1, keeps } as const;
  if (isAny(word, 'CP', 'CPC', 'CPSE')) return { ...compare, right: { register: sourceOf(word) } };
  if (isAny(word, 'CPI', 'SUBI', 'SBCI')) return { ...compare, right: { constant: constantOf(word) } };
  if (is(word, 'SBIW')) return { ...compare, right: { constant: smallConstantOf(word) }, bytes: 2 };
  if (is(word, 'SBC') && sourceOf(word) !== left) return { ...compare, right: { register: sourceOf(word) } };
  // TST is an AND of a register with itself.
  const isTest = is(word, 'AND') && sourceOf(word) === left;
  return isTest ? { ...compare, right: { constant: 0 }, keeps: true } : undefined;
}

function computationOf(word: number): Operation {
  const [own, other] = [registerOf(word), sourceOf(word)];
  // These clear a register, or fill it from the carry, whatever it held.
  if (isAny(word, 'EOR', 'SUB', 'SBC') && own === other) return compute([], [own]);
  if (isAny(word, 'ADD', 'ADC', 'SUB', 'AND', 'EOR')) return compute([own, other], [own]);
  if (isAny(word, 'LDI', 'LD', 'LDD', 'IN')) return compute([], [own]);
  if (isAny(word, 'ANDI', 'ORI', 'BLD', 'DEC', 'ON_ONE_REGISTER')) return compute([own], [own]);
  if (isAny(word, 'SKIP_ON_BIT', 'BST')) return compute([own], []);
  if (is(word, 'ADIW')) return compute([own, own + 1], [own, own + 1]);
  if (is(word, 'MUL')) return compute([own, other], PRODUCT);
  if (is(word, 'MULS')) return compute([16 + ((word >> 4) & 0x0f), 16 + (word & 0x0f)], PRODUCT);
  if (is(word, 'MULSU_OR_FMUL')) return compute([16 + ((word >> 4) & 0x07), 16 + (word & 0x07)], PRODUCT);
  return compute([], is(word, 'LPM_TO_R0') ? [0] : []);
}

/** A pointer's own registers are left out, since data that is followed is not used as an address until it is added to one. */
export function operationOf(word: number, nextWord: number): Operation {
  if (is(word, 'MOV')) return { kind: 'move', to: registerOf(word), from: sourceOf(word), bytes: 1 };
  if (is(word, 'MOVW')) return { kind: 'move', to: 2 * ((word >> 4) & 0x0f), from: 2 * (word & 0x0f), bytes: 2 };
  if (is(word, 'OR')) return { kind: 'or', to: registerOf(word), from: sourceOf(word) };
  if (isAny(word, 'ST', 'STD', 'OUT')) {
    return { kind: 'store', from: registerOf(word), destination: destinationOf(word, nextWord) };
  }
  return comparisonOf(word) ?? computationOf(word);
}

function registersOf(operation: Operation): readonly number[] {
  switch (operation.kind) {
    case 'move': {
      const { to, from, bytes } = operation;
      return [to, from, to + bytes - 1, from + bytes - 1];
    }
    case 'or':
      return [operation.to, operation.from];
    case 'store':
      return [operation.from];
    case 'compare': {
      const { left, right, bytes } = operation;
      return [left, left + bytes - 1, 'register' in right ? right.register : left];
    }
    case 'compute':
      return [...operation.reads, ...operation.writes];
  }
}

/** A bit for each register that the instruction reads or writes. */
export function registerMaskOf(word: number): number {
  return registersOf(operationOf(word, 0)).reduce((mask, register) => mask | (1 << register), 0);
}
