// The wrappers around a drive's commands: Mass Storage Bulk-Only Transport 1.0, sections 3.1, 5.1 and 5.2.
import { numberAt } from '../../base/bytes.ts';
import { type Setup, STORAGE_REQUEST } from '../requests.ts';
import { blocksOf, readsBlocks, SCSI, writesBlocks } from './scsi.ts';

export const BULK_ONLY_PROTOCOL = 0x50;
export const COMMAND_WRAPPER_BYTES = 31;
export const STATUS_WRAPPER_BYTES = 13;
export const STATUS = { PASSED: 0, FAILED: 1 } as const;
const FAILURES = [undefined, 'failed', 'phase error'];
/** `USBC` and `USBS`. */
const COMMAND_SIGNATURE = 0x43425355;
const STATUS_SIGNATURE = 0x53425355;
const DATA_IN = 0x80;
/** That of an old floppy disk. Any larger block is a multiple of it. */
const SMALLEST_BLOCK_BYTES = 128;

/** Where each field starts. The two wrappers share the first three, and a status's `length` is its residue. */
export const WRAPPER = {
  signature: 0,
  tag: 4,
  length: 8,
  flags: 12,
  status: 12,
  lun: 13,
  blockLength: 14,
  block: 15,
} as const;

/** One of the first three fields. */
export const wrapperField = (wrapper: Uint8Array, at: number) => numberAt(wrapper, at, 4);

export const isCommandWrapper = (data: Uint8Array) =>
  data.length === COMMAND_WRAPPER_BYTES && wrapperField(data, WRAPPER.signature) === COMMAND_SIGNATURE;
export const isStatusWrapper = (data: Uint8Array) =>
  data.length === STATUS_WRAPPER_BYTES && wrapperField(data, WRAPPER.signature) === STATUS_SIGNATURE;

export const commandBlock = (command: Uint8Array) => command.subarray(WRAPPER.block);
export const opcodeOf = (command: Uint8Array) => command[WRAPPER.block] ?? 0;
export const readsData = (command: Uint8Array) => ((command[WRAPPER.flags] ?? 0) & DATA_IN) !== 0;
export const sendsData = (command: Uint8Array) => !readsData(command) && wrapperField(command, WRAPPER.length) > 0;
export const asksForSense = (command: Uint8Array) => opcodeOf(command) === SCSI.REQUEST_SENSE;

/** The top three bits of an opcode give its command's length, except in the reserved and the vendors' groups. */
const GROUP_BYTES = [6, 10, 10, 0, 16, 12, 0, 0];

/** How long a wrapper's command is, if the wrapper gives it less and so cuts off a byte that is not 0. */
export function cutCommandLength(wrapper: Uint8Array): number | undefined {
  const length = GROUP_BYTES[opcodeOf(wrapper) >> 5] ?? 0;
  const given = wrapper[WRAPPER.blockLength] ?? 0;
  const cutOff = wrapper.subarray(WRAPPER.block + given, WRAPPER.block + length);
  // A drive refuses a wrapper with no command at all, for a reason of its own.
  return given > 0 && cutOff.some(Boolean) ? length : undefined;
}

/** Whether a read's or a write's wrapper announces the direction, and a length, that its command can move: section 6.7. */
export function agreesWithCommand(wrapper: Uint8Array): boolean {
  const isRead = readsBlocks(opcodeOf(wrapper));
  const count = blocksOf(commandBlock(wrapper))?.count;
  if (count === undefined || !(isRead || writesBlocks(opcodeOf(wrapper)))) return true;
  const length = wrapperField(wrapper, WRAPPER.length);
  if (count === 0 || length === 0) return count === length;
  return isRead === readsData(wrapper) && length % (count * SMALLEST_BLOCK_BYTES) === 0;
}

/** Wraps a command that reads `length` bytes, or moves none. */
export function wrapCommand(tag: number, lun: number, block: Uint8Array, length: number): Uint8Array {
  const wrapper = new Uint8Array(COMMAND_WRAPPER_BYTES);
  const view = new DataView(wrapper.buffer);
  view.setUint32(WRAPPER.signature, COMMAND_SIGNATURE, true);
  view.setUint32(WRAPPER.tag, tag, true);
  view.setUint32(WRAPPER.length, length, true);
  wrapper.set([length ? DATA_IN : 0, lun, block.length, ...block], WRAPPER.flags);
  return wrapper;
}

/** How a command went wrong, as `failed`, or undefined if it passed. The capture may lack the command. */
export function failureOf(command: Uint8Array | undefined, status: Uint8Array): string | undefined {
  if (command && wrapperField(command, WRAPPER.tag) !== wrapperField(status, WRAPPER.tag)) return 'wrong tag in status';
  const code = status[WRAPPER.status] ?? 0;
  return code < FAILURES.length ? FAILURES[code] : `invalid status ${code}`;
}

export const isFailedStatus = (data: Uint8Array) => isStatusWrapper(data) && data[WRAPPER.status] !== STATUS.PASSED;

export function isBulkOnlyReset({ bmRequestType, bRequest }: Setup): boolean {
  return bmRequestType === 0x21 && bRequest === STORAGE_REQUEST.BULK_ONLY_RESET;
}
