// The last link of the data's path: what the firmware's own code does with data that has reached it intact.

import { concatBytes, containsBytes, hexNumber } from '../../../base/bytes.ts';
import { formatCount } from '../../../base/units.ts';
import { isStatusWrapper } from '../../../usb/classes/bulk-only.ts';
import type { Device } from '../../bus/device.ts';
import { describeWrapped } from '../../classes/storage.ts';
import { movesBlocks } from '../../ledger/drive-record.ts';
import type { TakenData } from '../../marks.ts';
import type { Scene } from '../scene.ts';
import { atTransaction, lookUpCode, sentences, type Trouble, type Words } from '../trouble.ts';
import { describeLine } from './line-settings.ts';
import { bytesOf, isUnused, serialTaken, shown, Traffic } from './traffic.ts';

const SHOWN_PACKETS = 3;
const SHOWN_OFFSETS = 8;
const SHOWN_LINES = 4;
const SHOWN_CHARACTERS = 60;

const arrivalOf = (packet: TakenData) => ({
  text: `${shown(bytesOf(packet))} from endpoint ${hexNumber(packet.endpoint ?? 0)}`,
  timeUs: packet.timeUs,
});

export function failedTest(taken: TakenData): string | undefined {
  if (!taken.lastTest) return undefined;
  const { offset, wanted } = taken.lastTest;
  const value = bytesOf(taken)[offset] ?? 0;
  return `The last thing that it did with that was to test byte ${offset}, which is ${hexNumber(value)}, for ${hexNumber(wanted)}.`;
}

export function neverUsed({ taken }: Traffic): Words | undefined {
  if (taken.length === 0 || !taken.every(isUnused)) return undefined;
  return {
    id: 'data-never-used',
    title: 'The device’s data arrives, and is never used',
    message:
      'The firmware reads the device’s packets from the chip, and does not test them, work on them or send them on.',
    next: 'Check that a parser or a callback is attached to the driver, that the read’s result and length let it be called, and that it does not return before it looks at the data.',
    evidence: taken.slice(0, SHOWN_PACKETS).map(arrivalOf),
  };
}

/** Firmware may want no more than to know that a packet came. */
export function examineDataUse(scene: Scene, device: Device): Trouble | undefined {
  const words = scene.factsOn('input', device).length > 0 && neverUsed(new Traffic(scene, device));
  return words ? { ...words, weight: 'obstacle', reach: 'nothing', timeUs: scene.nowUs, device } : undefined;
}

/** A driver asks a drive what it is and how large, and reads its blocks only if it accepts the answers. */
export function driveNeverRead({ record, taken }: Traffic): Words | undefined {
  const last = record?.drive?.lastCommand;
  if (!last || movesBlocks(last.wrapper) || record?.drive?.reads || record?.drive?.writes) return undefined;
  const answer = taken.findLast((packet) => !isStatusWrapper(bytesOf(packet)));
  const command = describeWrapped(last.wrapper);
  return {
    id: 'drive-never-read',
    title: 'The drive is set up, and no block is ever read',
    message: sentences(
      `Its last command was ${command}, and no read or write has followed.`,
      answer && `The last answer that the firmware read was ${shown(bytesOf(answer))}.`,
    ),
    next: 'Check how the driver reads and judges that answer. The numbers in a drive’s answers are big-endian. If it is still starting, run for longer.',
    evidence: [atTransaction(last.at, command)],
  };
}

function driveMishandled({ record }: Traffic): Words | undefined {
  const drive = record?.drive;
  if (!drive?.lastCommand) return undefined;
  const { reads, writes, lastCommand } = drive;
  const command = describeWrapped(lastCommand.wrapper);
  return {
    id: 'data-mishandled',
    title: 'USB works, so the fault is in what the firmware asks of the drive, or does with its answers',
    message: `${formatCount(reads, 'read')} passed, and ${writes > 0 ? formatCount(writes, 'write') : 'no write was ever sent'}. The last command was ${command}.`,
    next: sentences(
      writes === 0 && 'If it should write, check what the driver’s write function tests before it sends a command.',
      'Check the block addresses and counts in the Log, what the driver makes of the capacity, and where in its buffer it puts each packet. Then check the file system’s code and the sketch, such as that a file is closed after it is written.',
    ),
    evidence: [atTransaction(lastCommand.at, command)],
  };
}

/** A parser for one layout makes nonsense of the other. */
function protocolOf({ kind, device }: Traffic): string | undefined {
  if (kind !== 'keyboard' && kind !== 'mouse') return undefined;
  const isBoot = Object.values(device.latest.profile.known.bootProtocol).includes(true);
  return isBoot
    ? 'The device is in the boot protocol.'
    : 'The device is in the report protocol, so its report descriptor gives the layout.';
}

/** The expected bytes can come back among others that should never have been sent. */
function sentMoreThanTyped(traffic: Traffic): boolean {
  const typed = concatBytes(serialTaken(traffic.scene).map(bytesOf));
  return typed.length > 0 && traffic.contentOf(traffic.packets('out'), 'out').length > typed.length;
}

/** What the firmware printed once the data had come shows whether its code dropped the data or changed it. */
function describeOutput(lines: readonly { line: string }[]): string {
  if (lines.length === 0)
    return 'The firmware printed nothing after that, so it drops the data or never gets to the code that prints.';
  const different = [...new Set(lines.map(({ line }) => line.slice(0, SHOWN_CHARACTERS)))];
  const first = different.slice(0, SHOWN_LINES).map((line) => JSON.stringify(line));
  const which = lines.length > first.length ? `${formatCount(lines.length, 'line')}, beginning ` : '';
  return `The firmware then printed ${which}${first.join(', ')}.`;
}

/** Nothing is left but the firmware's own logic. */
export function mishandled(traffic: Traffic, expected: readonly Uint8Array[]): Words {
  const ofDrive = driveMishandled(traffic);
  if (ofDrive) return ofDrive;
  const { taken } = traffic;
  // Most of a report is 0, and of no interest to anyone.
  const ignoredIn = (packet: TakenData) =>
    packet.unused.filter((offset) => offset >= traffic.headerBytes('in') && bytesOf(packet)[offset] !== 0);
  const packets = traffic.packets('in');
  const received = traffic.contentOf(packets, 'in');
  const hasCome = expected.every((bytes) => containsBytes(received, bytes));
  // What a device says may be its answer to what it was sent, unless that only works its lights and motors.
  const isEchoInDoubt = !hasCome || sentMoreThanTyped(traffic);
  const mayBeAnswer = isEchoInDoubt && (traffic.inputs.length === 0 || traffic.takesStream);
  const sent = mayBeAnswer ? traffic.packets('out') : [];
  const dropped = taken
    .toSorted((a, b) => ignoredIn(b).length - ignoredIn(a).length)
    .find((one) => ignoredIn(one).length > 0);
  const lines = traffic.scene.facts('serial').filter(({ timeUs }) => timeUs > (taken[0]?.timeUs ?? Infinity));
  const [printed] = lines;
  const ignored = dropped ? ignoredIn(dropped).slice(0, SHOWN_OFFSETS) : [];
  return {
    id: 'data-mishandled',
    title: `USB works, so the fault is in ${sent.length > 0 ? 'what the firmware sends, or in ' : ''}what the firmware does with the data`,
    message: sentences(
      sent.length > 0 &&
        `The device took ${formatCount(sent.length, 'packet')}, beginning with ${shown(traffic.contentOf(sent.slice(0, 1), 'out'))}.`,
      `The host received ${formatCount(packets.length, 'packet')} intact${hasCome ? ', with the expected bytes' : `, beginning with ${shown(packets[0]?.data ?? received)}`}.`,
      taken.length > 0 && describeOutput(lines),
      protocolOf(traffic),
      describeLine(traffic),
      dropped &&
        `Of ${shown(bytesOf(dropped))}, the firmware never used ${ignored.length > 1 ? 'bytes' : 'byte'} ${ignored.join(', ')}, counting from 0, which may be intentional.`,
      dropped && failedTest(dropped),
    ),
    next: sentences(
      sent.length > 0 && 'Check that those are the bytes, and the length, that the firmware means to send.',
      'Check the offsets, lengths and tests in the code that takes the data apart and prints it, and that the expected text is spelt as it is printed.',
      dropped?.lastTest && lookUpCode(dropped.lastTest.at),
    ),
    evidence: [
      ...taken.slice(0, SHOWN_PACKETS - 1).map(arrivalOf),
      ...(printed ? [{ text: `The firmware then prints: ${printed.line}`, timeUs: printed.timeUs }] : []),
    ],
  };
}
