// Judges whether SPI frames are those of a MAX3421E or MAX3420E at all.
//
// Only MOSI is judged. It shows what the firmware meant to do, so a chip that is badly wired, and answers with
// nonsense or not at all, still passes.

import { formatCount } from '../../base/units.ts';
import { BUFFER_BYTES } from '../../chip/buffers.ts';
import {
  burstAddress,
  COMMAND_WRITE,
  commandRegister,
  hasAckstat,
  isWriteCommand,
  transactionKind,
} from '../../chip/frames.ts';
import { BIT, maskOf, REG, registerAt } from '../../chip/registers.ts';
import type { Capture } from '../capture.ts';
import type { SpiFrame } from '../records.ts';

/**
 * `routine`: a proper access to a register that drivers use all the time. `legal`: any other proper access, such as
 * a FIFO's, which nearly any bytes would be. `foreign`: no driver would send it. `stuck`: the line never moved.
 */
type Likeness = 'routine' | 'legal' | 'foreign' | 'stuck';

/** Bit 2 of a command byte is always 0. */
const COMMAND_UNUSED = 0x04;
const LAST_FIFO = 4;
const SETUP_BYTES = 8;
/** From here up, registers exist for the host alone, and ACKSTAT means nothing. */
const FIRST_HOST_REGISTER = REG.HIRQ;

const ROUTINE_REGISTERS: ReadonlySet<number> = new Set(
  (['EPIRQ', 'USBIRQ', 'USBCTL', 'PINCTL', 'REVISION', 'HIRQ', 'MODE', 'PERADDR', 'HCTL', 'HXFR', 'HRSL'] as const).map(
    (name) => REG[name],
  ),
);

/** By address: the bits that exist in either mode, and whether any of them can be written. */
const SHAPES = Array.from({ length: 32 }, (_, address) => {
  const registers = [registerAt('host', address), registerAt('peripheral', address)].filter((each) => !!each);
  return {
    bits: registers.reduce((mask, register) => mask | maskOf(register, 'R', 'RSC', 'RC', 'LS'), 0),
    writable: registers.some((register) => register.fifo?.writable || maskOf(register, 'RSC', 'RC', 'LS') !== 0),
  };
});

/** A trace with fewer frames than this is too short to be asked for routine accesses. */
const FRAMES_TO_EXPECT_ROUTINE = 8;
const MIN_ROUTINE_SHARE = 1 / 8;
/** A few frames that no driver would send are findings. More than this share of them is another chip. */
const MAX_FOREIGN_SHARE = 1 / 4;
const MIN_FOREIGN_FRAMES = 3;

/** A long capture is judged by this many stretches, spread evenly from its start to its end. */
const STRETCHES = 64;
const STRETCH_RECORDS = 256;

function isProperWrite(address: number, value: number): boolean {
  if (address === REG.HXFR) return transactionKind(value) !== undefined;
  // Firmware often clears flags with 0xFF, whichever of the bits exist.
  return value === 0xff || (value & ~(SHAPES[address]?.bits ?? 0)) === 0;
}

export function likenessOf(bytes: Uint8Array): Likeness {
  const command = bytes[0] ?? 0;
  const data = bytes.subarray(1);
  if ((command === 0x00 || command === 0xff) && data.every((byte) => byte === command)) return 'stuck';
  const address = commandRegister(command);
  const writes = isWriteCommand(command);
  if (command & COMMAND_UNUSED) return 'foreign';
  if (hasAckstat(command) && address >= FIRST_HOST_REGISTER) return 'foreign';
  if (writes && !SHAPES[address]?.writable) return 'foreign';
  if (address <= LAST_FIFO) {
    if (address === REG.SUDFIFO && data.length === SETUP_BYTES) return 'routine';
    return data.length > BUFFER_BYTES ? 'foreign' : 'legal';
  }
  if (data.length === 0) return 'legal';
  if (writes && !data.every((value, index) => isProperWrite(burstAddress(address, index), value))) return 'foreign';
  // While the chip answers a burst, firmware has nothing to say and sends one filler byte over and over.
  if (!writes && !data.every((value) => value === data[0])) return 'foreign';
  const runsPastTheEnd = burstAddress(address, data.length - 1) !== address + data.length - 1;
  // Reads of the general-purpose pins share their command bytes with other chips' status polls.
  const setsPins = writes && (address === REG.IOPINS1 || address === REG.IOPINS2);
  return (ROUTINE_REGISTERS.has(address) || setsPins) && !runsPastTheEnd ? 'routine' : 'legal';
}

/** A routine access, with the usual filler if it is a read. Status bytes and other stray hex seldom pass this. */
export function isRoutineCommand(bytes: Uint8Array): boolean {
  const writes = isWriteCommand(bytes[0] ?? 0);
  return likenessOf(bytes) === 'routine' && (writes || bytes[1] === 0x00 || bytes[1] === 0xff);
}

/** A routine access to one register, or a whole SETUP packet. Its length shows where a line's bytes begin and end. */
export function isTellingAccess(bytes: Uint8Array): boolean {
  return likenessOf(bytes) === 'routine' && (bytes.length === 2 || commandRegister(bytes[0] ?? 0) === REG.SUDFIFO);
}

/** Full duplex is switched on, and then the chip is reset, or PINCTL or REVISION is read back. */
export function showsStartUp(frames: readonly Uint8Array[]): boolean {
  const has = (command: number, bit?: number) =>
    frames.some((bytes) => bytes.length === 2 && bytes[0] === command && (!bit || (bytes[1] ?? 0) & bit));
  const setsFullDuplex = has((REG.PINCTL << 3) | COMMAND_WRITE, BIT.FDUPSPI);
  const resets = has((REG.USBCTL << 3) | COMMAND_WRITE, BIT.CHIPRES);
  return setsFullDuplex && (resets || has(REG.REVISION << 3) || has(REG.PINCTL << 3));
}

/** Why these bytes, a frame each, are not commands to the chip. Undefined if they may be. */
export function reasonToDoubt(frames: readonly Uint8Array[]): string | undefined {
  const counts: Record<Likeness, number> = { routine: 0, legal: 0, foreign: 0, stuck: 0 };
  let registerAccesses = 0;
  for (const bytes of frames) {
    const likeness = likenessOf(bytes);
    counts[likeness]++;
    const isPastTheFifos = commandRegister(bytes[0] ?? 0) > LAST_FIFO && bytes.length > 1;
    if (likeness === 'routine' || (likeness === 'legal' && isPastTheFifos)) registerAccesses++;
  }
  const judged = frames.length - counts.stuck;
  if (judged === 0) return 'MOSI never changes within a frame, so it holds no commands';
  const among = `of ${formatCount(judged, 'frame')} examined`;
  const manyForeign = counts.foreign >= MIN_FOREIGN_FRAMES && counts.foreign > judged * MAX_FOREIGN_SHARE;
  if (manyForeign) return `${counts.foreign.toLocaleString('en-US')} ${among} are not commands that the chip has`;
  if (registerAccesses === 0) return 'no frame reads or writes one of its control registers';
  const fewRoutine = judged >= FRAMES_TO_EXPECT_ROUTINE && counts.routine < judged * MIN_ROUTINE_SHARE;
  if (fewRoutine && !showsStartUp(frames)) {
    return `only ${counts.routine.toLocaleString('en-US')} ${among} reach the registers that every driver uses`;
  }
  return undefined;
}

/** Drivers reach these registers one at a time. Only the status, from HIRQ or MODE on, is moved in bursts. */
function isTypical(bytes: Uint8Array): boolean {
  const address = commandRegister(bytes[0] ?? 0);
  if (address === REG.HIRQ || address === REG.MODE) return likenessOf(bytes) !== 'foreign' && bytes.length > 1;
  return likenessOf(bytes) === 'routine' && (bytes.length === 2 || address === REG.SUDFIFO);
}

/** Nearly any bytes are a legal access to some register, so a whole trace must also show something typical. */
function reasonToDoubtTrace(frames: readonly Uint8Array[]): string | undefined {
  const reason = reasonToDoubt(frames);
  if (reason !== undefined || showsStartUp(frames)) return reason;
  const typical = frames.filter(isTypical).length;
  const foreign = frames.filter((bytes) => likenessOf(bytes) === 'foreign').length;
  if (typical === 0) return 'no frame is one of the accesses that every driver makes';
  const isShort = frames.length < 2 * FRAMES_TO_EXPECT_ROUTINE;
  if (isShort && foreign > 0 && (foreign > typical || typical < frames.length * MAX_FOREIGN_SHARE)) {
    return `of its ${formatCount(frames.length, 'frame')}, ${foreign} cannot be this chip's and only ${typical} would be usual`;
  }
  return undefined;
}

/** Repeats are passed over, since they are copies of frames that are stored. */
function sampleOf(capture: Capture): SpiFrame[] {
  const records = capture.seal();
  const step = Math.max(STRETCH_RECORDS, Math.ceil(records / STRETCHES));
  const frames: SpiFrame[] = [];
  for (let from = 0; from < records; from += step) {
    for (const record of capture.stored(from, Math.min(records, from + STRETCH_RECORDS))) {
      if (record.kind === 'frame' && record.frame.mosi.length) frames.push(record.frame);
    }
  }
  return frames;
}

/** Says in full sentences why the capture does not look like this chip's. Undefined if it does, or has no SPI frames. */
export function doubtAboutChip(capture: Capture): string | undefined {
  // The simulator has no other chip, however wrongly its firmware speaks to this one.
  if (capture.meta.simulated) return undefined;
  const frames = capture.frameCount ? sampleOf(capture) : [];
  const reason = frames.length ? reasonToDoubtTrace(frames.map((frame) => frame.mosi)) : undefined;
  if (reason === undefined) return undefined;
  const misoHasCommands = reasonToDoubtTrace(frames.flatMap((frame) => (frame.miso ? [frame.miso] : []))) === undefined;
  const advice = misoHasCommands
    ? 'The bytes given as MISO do look like its commands, so MOSI and MISO may be swapped.'
    : 'It may be a trace of another chip, a hex dump, or taken with the wrong lines or SPI mode.';
  return `This does not look like a MAX3421E or MAX3420E: ${reason}. ${advice}`;
}
