// What firmware looks for in one device's ids and classes, which is how a driver decides whether the device is its own.
import type { IdentityField, Sought } from '../../../capture/marks.ts';
import type { Follower } from '../../../sim/boards/watch/copies.ts';
import { DESCRIPTOR } from '../../../usb/requests.ts';

/** By descriptor type and offset: USB 2.0 tables 9-8 and 9-12. */
const FIELDS: Readonly<Record<number, Readonly<Record<number, IdentityField>>>> = {
  [DESCRIPTOR.DEVICE]: {
    4: 'bDeviceClass',
    5: 'bDeviceSubClass',
    6: 'bDeviceProtocol',
    8: 'idVendor',
    9: 'idVendor',
    10: 'idProduct',
    11: 'idProduct',
  },
  [DESCRIPTOR.INTERFACE]: { 5: 'bInterfaceClass', 6: 'bInterfaceSubClass', 7: 'bInterfaceProtocol' },
};
const MAX_SOUGHT = 64;

/** Where the descriptor that holds a byte begins, in a run of descriptors. */
function startOfDescriptor(bytes: readonly number[], offset: number): number {
  let start = 0;
  for (let next = 0; next <= offset; next += Math.max(1, bytes[next] ?? 0)) start = next;
  return start;
}

export class IdentityTests {
  /** The firmware has worked on an id, which it does to print one and not to match one. */
  isShown = false;
  readonly #sought = new Map<string, Sought>();
  /** What the low byte of an id has just been tested against. */
  #wantedLowByte: number | undefined;

  /** In the order in which they were last looked for. */
  get sought(): Sought[] {
    return [...this.#sought.values()];
  }

  /** `bytes` is the answer to a GET_DESCRIPTOR so far. Undefined for a byte that does not say what the device is. */
  followerOf(bytes: readonly number[], offset: number): Follower | undefined {
    const start = startOfDescriptor(bytes, offset);
    const place = offset - start;
    const field = FIELDS[bytes[start + 1] ?? 0]?.[place];
    if (!field) return undefined;
    const value = bytes[offset] ?? 0;
    if (field !== 'idVendor' && field !== 'idProduct') {
      return { tested: (wanted, at) => this.#add(field, wanted, value, at), used: () => {} };
    }
    const testLowByte = (wanted: number) => {
      this.#wantedLowByte = wanted;
    };
    const testHighByte = (wanted: number, at: number) => {
      const wantedLow = this.#wantedLowByte;
      this.#wantedLowByte = undefined;
      if (wantedLow !== undefined)
        this.#add(field, (wanted << 8) | wantedLow, (value << 8) | (bytes[offset - 1] ?? 0), at);
    };
    // A test for a range of products is a sum too, so only the vendor's id shows printing.
    const used = () => {
      this.isShown ||= field === 'idVendor';
    };
    return { tested: place % 2 === 0 ? testLowByte : testHighByte, used };
  }

  #add(field: IdentityField, wanted: number, value: number, wordAddress: number): void {
    const key = `${field} ${wanted}`;
    const met = new Set(this.#sought.get(key)?.met).add(value);
    this.#sought.delete(key);
    if (this.#sought.size < MAX_SOUGHT) this.#sought.set(key, { field, wanted, met: [...met], at: 2 * wordAddress });
  }
}
