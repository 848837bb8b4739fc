// The instructions that we look for in a program, from Microchip's AVR Instruction Set Manual.

/** Each opcode's fixed bits, and their mask. */
const OPCODE = {
  ADC: [0x1c00, 0xfc00],
  ADD: [0x0c00, 0xfc00],
  ADIW: [0x9600, 0xff00],
  AND: [0x2000, 0xfc00],
  ANDI: [0x7000, 0xf000],
  BLD: [0xf800, 0xfe08],
  /** BRHS or BRHC. */
  BRANCH_ON_H: [0xf005, 0xf807],
  /** BREQ or BRNE. */
  BRANCH_ON_Z: [0xf001, 0xf807],
  BST: [0xfa00, 0xfe08],
  CALL: [0x940e, 0xfe0e],
  CBI: [0x9800, 0xff00],
  CLI: [0x94f8, 0xffff],
  CP: [0x1400, 0xfc00],
  CPC: [0x0400, 0xfc00],
  CPI: [0x3000, 0xf000],
  CPSE: [0x1000, 0xfc00],
  DEC: [0x940a, 0xfe0f],
  EOR: [0x2400, 0xfc00],
  FMULSU: [0x0388, 0xff88],
  /** These two include EICALL and EIJMP. */
  ICALL: [0x9509, 0xffef],
  IJMP: [0x9409, 0xffef],
  IN: [0xb000, 0xf800],
  JMP: [0x940c, 0xfe0e],
  /** Any load through a pointer with no displacement, and also LDS, LPM and POP. */
  LD: [0x9000, 0xfe00],
  LDD: [0x8000, 0xd200],
  LDI: [0xe000, 0xf000],
  LDS: [0x9000, 0xfe0f],
  /** LPM or ELPM with no operand. */
  LPM_TO_R0: [0x95c8, 0xffef],
  MOV: [0x2c00, 0xfc00],
  MOVW: [0x0100, 0xff00],
  MUL: [0x9c00, 0xfc00],
  MULS: [0x0200, 0xff00],
  MULSU_OR_FMUL: [0x0300, 0xff00],
  NEG: [0x9401, 0xfe0f],
  /** COM, NEG, SWAP, INC, ASR, LSR or ROR. */
  ON_ONE_REGISTER: [0x9400, 0xfe08],
  OR: [0x2800, 0xfc00],
  ORI: [0x6000, 0xf000],
  OUT: [0xb800, 0xf800],
  POP: [0x900f, 0xfe0f],
  PUSH: [0x920f, 0xfe0f],
  RCALL: [0xd000, 0xf000],
  RET: [0x9508, 0xffff],
  RETI: [0x9518, 0xffff],
  RJMP: [0xc000, 0xf000],
  SBC: [0x0800, 0xfc00],
  SBCI: [0x4000, 0xf000],
  SBI: [0x9a00, 0xff00],
  SBIW: [0x9700, 0xff00],
  /** SBIC or SBIS. */
  SKIP_ON_IO_BIT: [0x9900, 0xfd00],
  /** SBRC or SBRS. */
  SKIP_ON_BIT: [0xfc00, 0xfc08],
  SLEEP: [0x9588, 0xffff],
  /** Any store through a pointer with no displacement, and also STS and PUSH. */
  ST: [0x9200, 0xfe00],
  STD: [0x8200, 0xd200],
  ST_X_PLUS: [0x920d, 0xfe0f],
  STS: [0x9200, 0xfe0f],
  SUB: [0x1800, 0xfc00],
  SUBI: [0x5000, 0xf000],
} as const;

export type Mnemonic = keyof typeof OPCODE;

/** Addresses in I/O space. */
export const IO = { EIND: 0x3c, SPL: 0x3d, SPH: 0x3e } as const;
/** No instruction has this opcode. */
export const ERASED = 0xffff;
/** An RJMP to itself, which is what `while (1);` becomes. */
export const ENDLESS_LOOP = 0xcfff;

export const is = (word: number, name: Mnemonic) => (word & OPCODE[name][1]) === OPCODE[name][0];
export const isAny = (word: number, ...names: Mnemonic[]) => names.some((name) => is(word, name));

export const constantOf = (word: number) => ((word >> 4) & 0xf0) | (word & 0x0f);
export const ioAddressOf = (word: number) => ((word >> 5) & 0x30) | (word & 0x0f);
/** The second of two registers. */
export const sourceOf = (word: number) => ((word >> 5) & 0x10) | (word & 0x0f);

/** The first register, or the only one. Instructions with a constant can name only the upper registers. */
export function registerOf(word: number): number {
  if (isAny(word, 'SBIW', 'ADIW')) return 24 + ((word >> 3) & 0x06);
  return isAny(word, 'LDI', 'CPI', 'ANDI', 'ORI', 'SUBI', 'SBCI') ? 16 + ((word >> 4) & 0x0f) : (word >> 4) & 0x1f;
}

/** A program's words, by word address. */
export class Code {
  readonly #flash: Uint8Array;

  constructor(flash: Uint8Array) {
    this.#flash = flash;
  }

  word(at: number): number {
    return (this.#flash[2 * at] ?? 0xff) | ((this.#flash[2 * at + 1] ?? 0xff) << 8);
  }

  /** Undefined unless the instruction is JMP or RJMP. */
  jumpTarget(at: number): number | undefined {
    const word = this.word(at);
    if (is(word, 'JMP')) return ((word & 1) << 16) | this.word(at + 1);
    return is(word, 'RJMP') ? at + 1 + ((word << 20) >> 20) : undefined;
  }

  /** The address of the instruction after this one. */
  after(at: number): number {
    return at + (isAny(this.word(at), 'LDS', 'STS', 'JMP', 'CALL') ? 2 : 1);
  }
}
