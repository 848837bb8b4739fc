// Looks in the firmware's serial output for the texts that the user expects of it.
import { parseHexBytes, toHex } from '../../base/bytes.ts';

export class AwaitedText {
  /** Those that have not been printed yet. */
  missing: readonly string[];
  readonly #longest: number;
  #tail = '';

  /** Rows of hex break anywhere, so in `isHex` output a line break counts as a space. */
  constructor(
    texts: readonly string[],
    readonly isHex: boolean,
  ) {
    this.missing = isHex ? texts.map((text) => toHex(parseHexBytes(text), ' ')) : texts;
    this.#longest = Math.max(1, ...this.missing.map(({ length }) => length));
  }

  add(printed: string): void {
    const recent = this.#tail + (this.isHex ? printed.replaceAll('\n', ' ') : printed);
    this.missing = this.missing.filter((text) => !recent.includes(text));
    this.#tail = recent.slice(-this.#longest);
  }
}
