// What firmware does with the data from one source, which is a device or the board's serial port.
import { toHex } from '../../../base/bytes.ts';
import type { TakenData } from '../../../capture/marks.ts';
import type { Follower } from '../../../sim/boards/watch/copies.ts';

/** Following data slows the emulator, so only this many pieces are followed in each spell. */
const PIECES_FOLLOWED = 32;
const SPELL_US = 100_000;
/** This many are kept from the first input on, and as many of the latest. */
const PIECES_KEPT = 12;
const LONGEST_PIECE = 64;

/** A packet, or a run of serial bytes, as far as the firmware has read it. */
export class Piece {
  readonly #bytes: number[] = [];
  readonly #used = new Set<number>();
  #lastTest: TakenData['lastTest'];
  #isFetched = false;

  constructor(
    private readonly timeUs: number,
    private readonly endpoint: number | undefined,
  ) {}

  get isUsed(): boolean {
    return this.#used.size > 0;
  }

  get taken(): TakenData {
    const { timeUs, endpoint } = this;
    const unused = [...this.#bytes.keys()].filter((offset) => !this.#used.has(offset));
    return {
      timeUs,
      endpoint,
      bytes: toHex(this.#bytes),
      unused,
      isFetched: this.#isFetched,
      lastTest: this.#lastTest,
    };
  }

  /** The firmware reads its next byte. */
  followerOf(value: number): Follower | undefined {
    if (this.#bytes.length === LONGEST_PIECE) return undefined;
    const offset = this.#bytes.push(value) - 1;
    const use = (failedTest?: TakenData['lastTest']) => {
      this.#used.add(offset);
      this.#lastTest = failedTest;
    };
    return {
      tested: (wanted, at) => use(wanted === value ? undefined : { offset, wanted, at: 2 * at }),
      used: () => use(),
      fetched: () => {
        this.#isFetched = true;
      },
    };
  }
}

export class DataUse {
  /** When it was last given input, until what became of that has been judged. */
  inputUs: number | undefined;
  wasGivenInput = false;
  #pieces: Piece[] = [];
  #spellUs = -Infinity;
  #piecesLeft = 0;

  get taken(): TakenData[] {
    return this.#pieces.map(({ taken }) => taken).filter(({ bytes }) => bytes !== '');
  }

  /** The firmware has taken data in, and has done nothing with any of it. */
  get isIgnored(): boolean {
    return this.taken.length > 0 && !this.#pieces.some(({ isUsed }) => isUsed);
  }

  input(nowUs: number): void {
    this.inputUs = nowUs;
    if (!this.wasGivenInput) this.#pieces = [];
    this.wasGivenInput = true;
  }

  /** Undefined once enough has been followed. `timeUs` is in the capture's time. */
  begin(timeUs: number, endpoint?: number): Piece | undefined {
    if (timeUs - this.#spellUs >= SPELL_US) [this.#spellUs, this.#piecesLeft] = [timeUs, PIECES_FOLLOWED];
    if (this.#piecesLeft === 0) return undefined;
    this.#piecesLeft--;
    const piece = new Piece(timeUs, endpoint);
    if (this.#pieces.push(piece) > 2 * PIECES_KEPT) this.#pieces.splice(PIECES_KEPT, 1);
    return piece;
  }
}
