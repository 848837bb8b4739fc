// Data endpoints that fail for good, or that never take what is sent to them.

import { hexNumber } from '../../base/bytes.ts';
import { formatCount, formatSpan } from '../../base/units.ts';
import type { Device, Epoch, Moment } from '../bus/device.ts';
import type { Decoded } from '../decode/output.ts';
import { isSilence } from '../decode/transaction.ts';
import type { EpochRecord } from '../ledger/ledger.ts';
import type { PipeRecord, Streak } from '../ledger/pipe-record.ts';
import type { FactOf } from '../marks.ts';
import { SETTLING_US } from './patience.ts';
import { type Scene, TRIES } from './scene.ts';
import { explainSilence, isWhollyDescribed, unexplained } from './silence.ts';
import {
  atMoment,
  type Explanation,
  FIND_WHY_POLLING_STOPPED,
  quote,
  sentences,
  showing,
  showingStreak,
  type Trouble,
  targetOf,
} from './trouble.ts';

/** A printer or a serial port may hold data back for this long, and longer, by design. */
const LONG_REFUSAL_US = 2_000_000;
/** An endpoint that was read this many times has a rhythm, and a pause of this many beats breaks it. */
const RHYTHM = 10;

interface Place {
  readonly epoch: Epoch;
  readonly record: EpochRecord;
  readonly endpointAddress: number;
  readonly pipe: PipeRecord;
}

function halted({ endpointAddress }: Place): Explanation {
  return {
    id: 'endpoint-halted',
    title: 'An endpoint is halted',
    because: 'It has not worked since.',
    next:
      `Look at what was sent just before the first STALL. To recover, send CLEAR_FEATURE(ENDPOINT_HALT) with wIndex ` +
      `${hexNumber(endpointAddress)}, and start that endpoint’s toggle again at DATA0.`,
  };
}

const PROBABLY_MISSING: Explanation = {
  id: 'no-such-endpoint',
  title: 'Traffic to an endpoint that never answers',
  because: 'The device answers elsewhere, so it probably has no such endpoint. The capture lacks its descriptors.',
  next: 'Read the configuration descriptor, and take each endpoint’s number and direction from it.',
};

function guess(place: Place, { first }: Streak, reason: string | undefined): Explanation {
  const { epoch, pipe } = place;
  if (first.result === 'STALL') return halted(place);
  const isUntried = !pipe.lastAnswer && isSilence(first.result) && epoch.hasAnswered;
  if (!isUntried || isWhollyDescribed(epoch.profile)) return unexplained(epoch, first);
  return reason ? { ...PROBABLY_MISSING, because: '' } : PROBABLY_MISSING;
}

/** A later epoch was used, and this endpoint did not fail in it. */
function isOvercome(scene: Scene, { epoch, endpointAddress }: Place): boolean {
  const epochs = scene.epochsFrom(epoch.device);
  const worksLater = (later: Epoch) =>
    later.reached['in-use'] && !scene.ledger.of(later)?.pipes.get(endpointAddress)?.failing;
  return epochs.slice(epochs.indexOf(epoch) + 1).some(worksLater);
}

function isEstablished(scene: Scene, place: Place, streak: Streak): boolean {
  const { first, last, count } = streak;
  const { pipe, record } = place;
  if (isOvercome(scene, place) || !scene.isFinal(streak)) return false;
  // A try or two at something else, on a device that works, is a probe.
  const worksOtherwise = record.lastUse > (pipe.lastAnswer ? last.number : -1);
  if (worksOtherwise && count < TRIES) return false;
  if (!pipe.lastAnswer || first.result === 'STALL') return true;
  // An endpoint that falls silent may have been unplugged, and only the chip's own port shows that it was not.
  return scene.showsChip && (scene.watchedSince(first.timeUs) >= SETTLING_US || (!scene.isTimed && count >= TRIES));
}

function failing(scene: Scene, place: Place): Trouble | undefined {
  const { epoch, pipe } = place;
  const { device } = epoch;
  const streak = pipe.failing;
  if (!streak || scene.wasLeaving(device, streak.first)) return undefined;
  const isFailure = isEstablished(scene, place, streak);
  if (!isFailure && scene.isGrowing && !scene.isFinal(streak)) return undefined;
  const { first, count } = streak;
  const reason = scene.reasonFor(first);
  const mistake = explainSilence(scene, epoch, first);
  const { because, ...explanation } = mistake ?? guess(place, streak, reason);
  const which = count === 1 ? `One ${first.kind}` : `${formatCount(count, first.kind)} in a row`;
  const isOnlyThisEndpoint = !pipe.lastAnswer && epoch.reached['in-use'] !== undefined;
  return {
    ...explanation,
    likely: reason ? [] : explanation.likely,
    message: sentences(`${which} to ${targetOf(first)} ended in ${first.result}.`, because, quote(reason)),
    evidence: showingStreak(streak),
    weight: isFailure ? 'failure' : 'obstacle',
    reach: isOnlyThisEndpoint ? 'nothing' : 'device',
    timeUs: first.timeUs,
    device,
    subject: place.endpointAddress,
    isExplained: mistake !== undefined || (reason !== undefined && first.result !== 'STALL'),
  };
}

function refusing(scene: Scene, { epoch, record, pipe }: Place): Trouble | undefined {
  const streak = pipe.refusing;
  // What a drive refuses is judged with its commands.
  if (!streak || record.drive || scene.watchedSince(streak.first.timeUs, epoch) < LONG_REFUSAL_US) return undefined;
  return {
    id: 'out-never-taken',
    title: 'The device does not take what is sent',
    message: `${formatCount(streak.count, 'OUT')} to ${targetOf(streak.first)} got NAK, and none has been taken since.`,
    next: 'Read what the device has to send, since it may wait for that, and check its flow control.',
    evidence: showingStreak(streak),
    weight: 'obstacle',
    reach: 'nothing',
    timeUs: streak.first.timeUs,
    device: epoch.device,
  };
}

function dropping({ epoch, record, pipe }: Place): Trouble | undefined {
  const { repeats } = pipe;
  // A lost ACK makes a device repeat its packet, so these are to be expected on a line with errors.
  if (!repeats || [...record.pipes.values()].some(({ hidden }) => hidden.errors > 0)) return undefined;
  const { first, count } = repeats;
  return {
    id: 'packets-dropped',
    title: 'Packets were dropped as repeats',
    message: `The chip dropped ${formatCount(count, 'packet')} from ${targetOf(first)} with TOGERR. Unless the device had missed an ACK, that data is lost.`,
    next: 'Keep a toggle for each endpoint, and set it to DATA0 after SET_CONFIGURATION, SET_INTERFACE and a cleared halt.',
    evidence: showingStreak(repeats),
    weight: 'suspect',
    reach: 'device',
    timeUs: first.timeUs,
    device: epoch.device,
  };
}

/** A virtual device has said why it only answers NAK, and the host has only gone on polling. */
function holdingBack(scene: Scene, { epoch, record, pipe, endpointAddress }: Place): Trouble | undefined {
  const { last, failing } = pipe;
  if (failing || !(endpointAddress & 0x80)) return undefined;
  const sentUs = Math.max(...[...record.pipes.values()].map((each) => (each === pipe ? 0 : each.last.endUs)));
  const isOfThisPipe = ({ address, endpoint }: FactOf<'refusal'>) =>
    address === last.address && endpoint === endpointAddress;
  const refusal = scene.facts('refusal').findLast((each) => isOfThisPipe(each) && each.timeUs <= last.endUs);
  if (!refusal || refusal.timeUs < sentUs || last.timeUs - refusal.timeUs < SETTLING_US) return undefined;
  return {
    id: 'input-held-back',
    title: 'The device holds its input back',
    message: sentences(`The host polls ${targetOf(last)}, and sends the device nothing else.`, quote(refusal.message)),
    next: 'Send the device what it waits for, when the driver sets it up.',
    evidence: [{ text: 'The virtual device says why', timeUs: refusal.timeUs }, showing(last)],
    weight: 'failure',
    reach: 'nothing',
    timeUs: refusal.timeUs,
    device: epoch.device,
    subject: endpointAddress,
  };
}

function stoppedAtDeparture(scene: Scene, device: Device, last: Decoded, departure: Moment): Trouble {
  return {
    id: 'polling-stopped',
    title: 'The polling stopped when another device left',
    message: `The host polled ${targetOf(last)} until then, and has sent nothing to any device since.`,
    next: 'Check that the host releases only the address and the driver of the device that left, and not its hub’s or all of them.',
    evidence: [atMoment(departure, 'The other device leaves'), showing(last)],
    weight: 'symptom',
    reach: 'nothing',
    timeUs: scene.nowUs,
    device,
  };
}

function abandoned(scene: Scene, { epoch, record, pipe, endpointAddress }: Place): Trouble | undefined {
  const { first, last, failing, transactions } = pipe;
  const isPolled = endpointAddress & 0x80 && !record.drive && !failing && transactions >= RHYTHM;
  if (!isPolled || !scene.isOfFirmware || epoch.ended) return undefined;
  // A sketch that prints descriptors has no more use for its hubs once it has done so.
  if (epoch.device.ports.size > 0 && scene.facts('identity-tested').some(({ isShown }) => isShown)) return undefined;
  const pauseUs = scene.watchedSince(scene.index.transaction(scene.index.transactionCount - 1).endUs);
  const beatUs = (last.timeUs - first.timeUs) / transactions;
  if (pauseUs < Math.max(SETTLING_US, RHYTHM * beatUs)) return undefined;
  const hasJustLeft = ({ fate }: Device) =>
    fate?.kind === 'left' && Math.abs(fate.at.timeUs - last.timeUs) < SETTLING_US;
  const departure = scene.bus.devices.find(hasJustLeft)?.fate?.at;
  if (departure) return stoppedAtDeparture(scene, epoch.device, last, departure);
  return {
    id: 'polling-stopped',
    title: 'The polling stopped',
    message: `The host polled ${targetOf(last)}, and has sent nothing to any device for the last ${formatSpan(pauseUs)}.`,
    next: FIND_WHY_POLLING_STOPPED,
    evidence: [showing(last)],
    weight: 'symptom',
    reach: 'nothing',
    timeUs: scene.nowUs,
    device: epoch.device,
  };
}

export function* examineEndpoints(scene: Scene, device: Device): Iterable<Trouble | undefined> {
  for (const { epoch, record } of scene.recordsOf(device)) {
    for (const [endpointAddress, pipe] of record.dataPipes) {
      const place = { epoch, record, endpointAddress, pipe };
      yield* [failing(scene, place), refusing(scene, place), dropping(place), abandoned(scene, place)];
      yield holdingBack(scene, place);
    }
  }
}
