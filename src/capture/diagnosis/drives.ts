// Drives that never become ready, and commands that fail for good. Source: SPC-4 section 5.14 and Bulk-Only Transport
// 1.0 section 5.3.

import { formatCount, formatSpan } from '../../base/units.ts';
import { failureOf, STATUS, WRAPPER, wrapperField } from '../../usb/classes/bulk-only.ts';
import { ASC, parseSense, SENSE_KEY } from '../../usb/classes/sense.ts';
import type { Device } from '../bus/device.ts';
import { describeSense } from '../classes/scsi.ts';
import { describeWrapped } from '../classes/storage.ts';
import { type DriveRecord, type FailedCommand, movesBlocks, needsMedium } from '../ledger/drive-record.ts';
import type { FactOf } from '../marks.ts';
import { mismatchedWrapper, repeatedWrite, skippedStatus } from './drive-slips.ts';
import { PATIENT_US } from './patience.ts';
import { type Scene, type Timed, TRIES } from './scene.ts';
import { atTransaction, quote, sentences, type Trouble } from './trouble.ts';

/** A hard disk may take this long to spin up. */
const SPIN_UP_US = 10_000_000;

const AS_THE_DRIVE_SAYS =
  'Mend what the drive names. A wrapper has the signature, the tag and the data’s length in 4 bytes each, then the flags, the LUN and the command’s length in 1 each. The data and the status must follow before the next.';

const senseOf = ({ sense }: FailedCommand) => sense && parseSense(sense);
const wasRefused = ({ status, wrapper }: FailedCommand) =>
  status?.[WRAPPER.status] === STATUS.FAILED && failureOf(wrapper, status) === failureOf(undefined, status);

/** A PC's log may keep only the start of the data. */
const wasCutShort = ({ status, moved, wrapper, at }: FailedCommand) =>
  !status && !at.logged && moved < wrapperField(wrapper, WRAPPER.length);

function outcomeOf(failure: FailedCommand): string {
  const { wrapper, status, sense, times } = failure;
  const how = status ? `ended with "${failureOf(wrapper, status)}"` : 'never got its status';
  const outcome = wasRefused(failure) ? 'failed' : how;
  const repeats = times > 1 ? ` ${formatCount(times, 'time')}` : '';
  const why = sense && describeSense(sense);
  const announced = wrapperField(wrapper, WRAPPER.length);
  return sentences(
    `${describeWrapped(wrapper)} ${outcome}${repeats}${why ? `: ${why}` : ''}.`,
    wasCutShort(failure) &&
      `Its wrapper announces ${formatCount(announced, 'byte')}, and the host moved ${failure.moved} before it went on.`,
  );
}

function nextStepAfter(failure: FailedCommand): string {
  const sense = senseOf(failure);
  if (!wasRefused(failure)) {
    return 'Check the wrapper’s length and direction against the command, and read the data and the status of each command before the next.';
  }
  if (!sense) {
    const fields = movesBlocks(failure.wrapper) && 'Check its block address and count, which are big-endian.';
    return sentences(
      fields,
      'Send REQUEST SENSE after a failed command. It says why, and many drives fail every command until then.',
    );
  }
  if (sense.asc === ASC.NO_MEDIUM)
    return 'Put a card in. A reader with several slots has a unit for each, so try every LUN.';
  switch (sense.key) {
    case SENSE_KEY.UNIT_ATTENTION:
      return 'Send the command again. Every drive fails one after a reset, only to say that it has been reset.';
    case SENSE_KEY.NOT_READY:
      return 'Send START STOP UNIT, and go on asking for 10 s or more. A disk that never spins up is short of power.';
    case SENSE_KEY.DATA_PROTECT:
      return 'Turn the drive’s write protection off.';
    case SENSE_KEY.ILLEGAL_REQUEST:
      return 'Check the command’s fields. Block addresses and counts are big-endian, and end at the drive’s capacity.';
    default:
      return 'Try the drive on a PC, and through a hub that has its own power supply.';
  }
}

function troubleOf(device: Device, failure: FailedCommand) {
  const { at, latest, wrapper, times } = failure;
  const last = times > 1 ? [atTransaction(latest, 'The last time')] : [];
  const evidence = [atTransaction(at, describeWrapped(wrapper)), ...last];
  return { next: nextStepAfter(failure), evidence, timeUs: at.timeUs, device };
}

function neverReady(scene: Scene, device: Device, failures: readonly FailedCommand[]): Trouble | undefined {
  // The reason that it gave last is the one that stands.
  const failure = failures
    .filter(({ wrapper }) => needsMedium(wrapper))
    .sort((a, b) => b.latest.number - a.latest.number)[0];
  if (!failure) return undefined;
  const { at, latest, times } = failure;
  const sense = senseOf(failure);
  const isPassing = !sense || sense.key === SENSE_KEY.UNIT_ATTENTION || sense.asc === ASC.NOT_READY;
  const hasGivenUp = scene.watchedSince(latest.endUs, device.latest) >= PATIENT_US;
  const hasLasted = scene.watchedSince(at.timeUs, device.latest) >= SPIN_UP_US;
  const isStuck = times >= TRIES && sense?.asc !== ASC.NOT_READY && !scene.isGrowing;
  // A PC goes on asking an empty card reader, which need not be the device that the capture was made for.
  const isInUse = (other: Device) => other !== device && other.stage === 'in-use' && other.ports.size === 0;
  const isBystander = !scene.showsChip && sense?.asc === ASC.NO_MEDIUM && scene.bus.devices.some(isInUse);
  const isFailure = !isBystander && (!isPassing || hasGivenUp || hasLasted || isStuck);
  if (!isFailure && (scene.isGrowing || times < TRIES)) return undefined;
  return {
    ...troubleOf(device, failure),
    id: 'drive-not-ready',
    title: isFailure ? 'The drive never became ready' : 'The drive is not ready',
    message: sentences(outcomeOf(failure), hasGivenUp && 'The host then stopped asking.'),
    weight: isFailure ? 'failure' : 'obstacle',
    reach: 'device',
  };
}

/** Why a virtual drive refused any part of the command, the first time that it failed. */
function reasonDuring(scene: Scene, { at, firstEnd }: FailedCommand): string | undefined {
  const isWithin = ({ address, timeUs }: Timed<FactOf<'refusal'>>) =>
    address === at.address && timeUs >= at.timeUs && timeUs <= firstEnd.endUs;
  return scene.facts('refusal').find(isWithin)?.message;
}

function failedCommand(scene: Scene, device: Device, failure: FailedCommand, drive: DriveRecord): Trouble | undefined {
  const { latest, wrapper } = failure;
  const lastPassed = drive.lastPassed?.number ?? -1;
  const lastFailureUs = Math.max(...[...drive.failures.values()].map((each) => each.latest.timeUs));
  // A host asks drives for much that they may not have, and asks empty slots whether they are ready.
  const matters = wasRefused(failure) ? movesBlocks(wrapper) : movesBlocks(wrapper) || lastPassed < latest.number;
  if (!matters || !scene.isFinal({ first: latest, count: failure.times })) return undefined;
  const reason = reasonDuring(scene, failure);
  return {
    ...troubleOf(device, failure),
    id: 'drive-command-failed',
    title: 'A command to the drive failed',
    message: sentences(outcomeOf(failure), quote(reason), 'It has not passed since.'),
    ...(reason && !wasRefused(failure) && { next: AS_THE_DRIVE_SAYS }),
    weight: 'failure',
    reach: lastPassed < latest.number ? 'device' : 'nothing',
    isExplained: wasCutShort(failure),
    // What went wrong within the command comes first. Any other than a read or a write matters only because nothing
    // passed after it, so whatever spoilt those that followed comes first too.
    timeUs: movesBlocks(wrapper) ? failure.firstEnd.timeUs : lastFailureUs,
  };
}

function unfinishedCommand(scene: Scene, device: Device): Trouble | undefined {
  const record = scene.ledger.of(device.latest);
  const pending = record?.drive?.pending;
  if (!pending || !device.isPresent || scene.ledger.unknownResults > 0) return undefined;
  const pipes = record.dataPipes.map(([, pipe]) => pipe);
  const movedUs = Math.max(pending.at.endUs, ...pipes.map(({ lastSuccess }) => lastSuccess?.endUs ?? 0));
  const waitedUs = scene.watchedSince(movedUs);
  if (waitedUs < PATIENT_US) return undefined;
  const command = describeWrapped(pending.wrapper);
  return {
    id: 'drive-command-hangs',
    title: 'A command to the drive never ended',
    message: `${command} has had no status, and has moved nothing for ${formatSpan(waitedUs)}.`,
    next: 'Move exactly the bytes that the wrapper announces, and then read the status. To recover, send a bulk-only reset and clear both halts.',
    evidence: [atTransaction(pending.at, command)],
    weight: 'failure',
    reach: 'nothing',
    timeUs: movedUs + PATIENT_US,
    device,
  };
}

function needlessResets(device: Device, drive: DriveRecord): Trouble | undefined {
  const resets = drive.needlessResets;
  if (!resets || resets.count === 1) return undefined;
  return {
    id: 'drive-status-rejected',
    title: 'The host rejects the drive’s good status',
    message: `The host sent a bulk-only reset straight after a command that had passed, ${formatCount(resets.count, 'time')}.`,
    next: 'Check what the firmware asks of the status wrapper: 13 bytes, the signature 55 53 42 53, the tag of the command, whose copy may have been overwritten, and a status of 0. Check too what it makes of the data stage’s result.',
    evidence: [atTransaction(resets.first, 'BULK_ONLY_RESET'), atTransaction(resets.last, 'The last time')],
    weight: 'failure',
    reach: 'device',
    timeUs: resets.first.timeUs,
    device,
  };
}

export function* examineDrive(scene: Scene, device: Device): Iterable<Trouble | undefined> {
  const drives: DriveRecord[] = scene.recordsOf(device).flatMap(({ record }) => record.drive ?? []);
  const drive = drives.at(-1);
  if (!drive) return;
  const standing = [...drive.failures.values()].filter(({ latest }) => !scene.wasLeaving(device, latest));
  const wasReady = drives.some(({ ready }) => ready);
  const unready = wasReady ? [] : standing.filter((failure) => wasRefused(failure) && isAboutReadiness(failure));
  yield neverReady(scene, device, unready);
  for (const failure of standing) if (!unready.includes(failure)) yield failedCommand(scene, device, failure, drive);
  yield unfinishedCommand(scene, device);
  yield needlessResets(device, drive);
  // A status may be among the results that the trace does not show.
  if (scene.isOfFirmware && scene.ledger.unknownResults <= 1) yield skippedStatus(device, drive);
  if (scene.isOfFirmware) yield* [mismatchedWrapper(device, drive), repeatedWrite(device, drive)];
}

function isAboutReadiness(failure: FailedCommand): boolean {
  const key = senseOf(failure)?.key;
  const saysSo = key === SENSE_KEY.NOT_READY || key === SENSE_KEY.UNIT_ATTENTION;
  return saysSo || !movesBlocks(failure.wrapper);
}
