// The decoding of operands, against what avr8js does with every opcode.
import * as avr from 'avr8js';
import { expect, test } from 'vitest';
import { operationOf, registerMaskOf } from './operands.ts';

const POINTERS = [26, 27, 28, 29, 30, 31];
const STS_ADDRESS = 0x0345;
const cpu = new avr.CPU(new Uint16Array(0x4000).fill(0x5aa5), 0x2000);
const hex = (word) => word.toString(16).padStart(4, '0');

/** Each register has a value of its own, and each pointer points into the RAM. */
const START = Uint8Array.from({ length: 32 }, (_, register) =>
  POINTERS.includes(register) ? register - 20 : 0x93 + 3 * register,
);

function execute(word, registers = START) {
  cpu.data.fill(0xee);
  cpu.data.set(registers);
  cpu.data[0x5b] = cpu.data[0x5f] = 0;
  cpu.SP = 0x0200;
  cpu.progMem.set([word, STS_ADDRESS]);
  cpu.pc = 0;
  avr.avrInstruction(cpu);
  return cpu.data;
}

const WORDS = Array.from({ length: 0x10000 }, (_, word) => word);
/** These exchange a register with memory, and no ATmega has them. */
const isOfXmega = (word) => (word & 0xfe0c) === 0x9204;
const movesPointer = (word) => (word & 0xfc00) === 0x9000;

test('an instruction changes no register that is not in its mask, other than a pointer that it steps', () => {
  const wrong = WORDS.filter((word) => {
    const after = execute(word);
    const isLeftOut = (register) => !(registerMaskOf(word) & (1 << register));
    const mayStep = (register) => movesPointer(word) && POINTERS.includes(register);
    return START.some((value, register) => after[register] !== value && isLeftOut(register) && !mayStep(register));
  });
  expect(wrong.map(hex)).toEqual([]);
});

test('a store goes where it is said to, and a move copies what it is said to', () => {
  const pointerValue = (low) => START[low] | (START[low + 1] << 8);
  const isReserved = (word) => (word & 0xfe00) === 0x9200 && [3, 8, 11].includes(word & 0x0f);
  const checked = { store: 0, move: 0 };
  const wrong = WORDS.filter((word) => {
    const operation = operationOf(word, STS_ADDRESS);
    if (!(operation.kind in checked) || isOfXmega(word) || isReserved(word)) return false;
    const after = execute(word);
    const { kind, from, to, bytes, destination } = operation;
    checked[kind]++;
    if (kind === 'move') return after[to] !== START[from] || after[to + bytes - 1] !== START[from + bytes - 1];
    const { address = destination.kind === 'stack' ? 0x0200 : pointerValue(destination.pointer) + destination.offset } =
      destination;
    return after[address] !== START[from];
  });
  expect(wrong.map(hex)).toEqual([]);
  // MOV and MOVW; then STD, OUT, and the nine forms of ST, STS and PUSH.
  expect(checked).toEqual({ move: 1024 + 256, store: 4096 + 2048 + 9 * 32 });
});
