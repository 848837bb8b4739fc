// Control requests that failed, and whether the device's set-up ended with them.

import { formatCount, formatSpan } from '../../base/units.ts';
import { isPortRequest } from '../../usb/classes/hub.ts';
import type { Device, Epoch } from '../bus/device.ts';
import { effectOf } from '../bus/effects.ts';
import { INFERRED } from '../decode/inferences.ts';
import { isError, isSilence } from '../decode/transaction.ts';
import type { EpochRecord } from '../ledger/ledger.ts';
import { type FailedRequest, purposeOf } from '../ledger/request-record.ts';
import { SETTLING_US } from './patience.ts';
import { type Scene, TRIES } from './scene.ts';
import { explainSilence, MISADDRESSED_PORT_REQUEST, unexplained } from './silence.ts';
import { describeRequest, explainStall, type Necessity, necessityOf } from './stalls.ts';
import { atTransaction, type Explanation, quote, sentences, type Trouble, type Weight } from './trouble.ts';

/** USB 2.0 section 9.2.6.1 gives a device this long for any request. */
const LONGEST_REQUEST_US = 5_000_000;

const AS_THE_DEVICE_SAYS =
  'Mend what the device names: the request’s fields and their byte order, its data, or the order of the requests and their stages.';

interface Case extends FailedRequest {
  readonly epoch: Epoch;
  readonly necessity: Necessity;
  /** Nothing has ended it yet. */
  readonly isOpen: boolean;
}

const isStalled = ({ ending }: FailedRequest) => ending.result === 'STALL';
const isMisaddressed = ({ first, setup }: FailedRequest) => first.address === 0 && isPortRequest(setup);
const mayBeRefused = (each: Case) => isStalled(each) && ['optional', 'information'].includes(each.necessity);

/** What became of one device's requests, over all its epochs. Transactions' numbers give the order of events. */
class History {
  readonly cases: Case[] = [];
  /** The last time that it answered on a data endpoint, and that it did a request beyond enumeration. */
  readonly lastUse: number;
  readonly lastFurtherRequest: number;
  readonly #epochs: Epoch[];
  readonly #records: EpochRecord[];

  constructor(
    readonly scene: Scene,
    readonly device: Device,
  ) {
    for (const { epoch, record } of scene.recordsOf(device)) {
      const { failures, unfinished } = record.requests;
      for (const failure of [...failures.values(), ...(unfinished ? [unfinished] : [])]) {
        this.cases.push({ ...failure, epoch, necessity: necessityOf(failure), isOpen: failure === unfinished });
      }
    }
    this.#epochs = this.cases.length > 0 ? scene.epochsFrom(device) : [];
    this.#records = this.#epochs.flatMap((epoch) => scene.ledger.of(epoch) ?? []);
    this.lastUse = this.#last(({ lastUse }) => lastUse);
    this.lastFurtherRequest = this.#last(({ requests }) => requests.wentOn);
  }

  #last(numberIn: (record: EpochRecord) => number): number {
    return this.#records.reduce((last, record) => Math.max(last, numberIn(record)), -1);
  }

  /** The number of the last transaction at which a request for the same purpose succeeded, or -1. */
  lastSuccess({ setup }: FailedRequest): number {
    const purpose = purposeOf(setup);
    return this.#last(({ requests }) => requests.succeeded.get(purpose)?.number ?? -1);
  }

  /** The device was already answering, and its hub was served afterwards, so the stray request held nothing up. */
  #isHarmless({ epoch, latest }: Case): boolean {
    const { bus, ledger } = this.scene;
    const wasAnswering = (ledger.of(epoch)?.requests.succeeded.size ?? 0) > 0;
    const isServedSince = ({ ports, latest: hub }: Device) =>
      ports.size > 0 && (ledger.of(hub)?.requests.wentOn ?? -1) > latest.number;
    return wasAnswering && bus.devices.some(isServedSince);
  }

  /** The host got past it, by trying again or by doing without. */
  isOvercome(each: Case): boolean {
    const { latest, setup, epoch, necessity } = each;
    if (Math.max(this.lastUse, this.lastSuccess(each)) > latest.number) return true;
    const isLater = (moment: Epoch['ended']) => moment !== undefined && moment.item > latest.lastItem;
    if (isMisaddressed(each)) return this.#isHarmless(each) || this.#epochs.some((e) => isLater(e.reached.addressed));
    if (necessity !== 'essential') return this.lastFurtherRequest > latest.number;
    const effect = effectOf(setup);
    const tookAddress = effect?.kind === 'setAddress' && epoch.address === effect.address;
    return tookAddress || this.#epochs.some(({ reached }) => isLater(reached.configured));
  }
}

function outcomeOf({ first, ending, attempts }: FailedRequest): string {
  const { result, kind } = ending;
  const tries = attempts > 1 ? `, in ${attempts.toLocaleString('en')} tries` : '';
  if (result === 'STALL') return 'was stalled';
  if (result === 'NAK') return `got only NAK${tries} over ${formatSpan(ending.endUs - first.timeUs)}`;
  if (!isError(result)) return `was left unfinished after its ${kind}`;
  return `${isSilence(result) ? 'got no answer' : 'failed'} at its ${kind} (${result}${tries})`;
}

function explain(scene: Scene, each: Case): Explanation & { isExplained: boolean } {
  const { first, ending, epoch } = each;
  const known = (explanation: Explanation) => ({ ...explanation, isExplained: true });
  const unknown = (explanation: Explanation) => ({ ...explanation, isExplained: false });
  if (isMisaddressed(each)) return known(MISADDRESSED_PORT_REQUEST);
  if (ending.result === 'STALL') {
    const stalled = { id: 'request-stalled', title: 'The device refused a request' };
    const why = explainStall(each, epoch);
    if (why) return known({ ...stalled, ...why });
    if (mayBeRefused(each)) {
      return unknown({
        ...stalled,
        because: 'A device may refuse it.',
        next: 'Carry on when this request is stalled.',
      });
    }
    const next =
      'Check each field of the request, and its data, against the specification of the device’s class or, for a vendor’s own requests, a driver that works. Start with bmRequestType.';
    return unknown({ ...stalled, because: '', next });
  }
  if (ending.result === 'NAK') {
    return unknown({
      id: 'request-not-finished',
      title: 'A request got only NAK',
      because: 'NAK asks the host to try again. A device may take 50 ms over a request, or 500 ms before each packet.',
      next: 'Go on trying after NAK, by the clock and not by a count. If the firmware does, check the request’s stages.',
    });
  }
  const isUnread = ending.kind === 'IN' && ending.data.length === 0 && Boolean((ending.inferred ?? 0) & INFERRED.data);
  if (!isError(ending.result) && isUnread) {
    return unknown({
      id: 'request-abandoned',
      title: 'A request’s answer is never read from the chip',
      because: 'The IN succeeded, and the firmware did not read RCVFIFO or go on.',
      next: 'Check how the firmware judges an IN before it reads the packet: HRSLT, which is 0 in the low four bits of HRSL, then RCVDAVIRQ, which is 0x04 in HIRQ, then RCVBC.',
    });
  }
  if (!isError(ending.result)) {
    return unknown({
      id: 'request-abandoned',
      title: 'A request was left unfinished',
      because: 'The device had answered, and the host did not go on.',
      next: 'Find what the firmware waits for, or why it returns, after that transaction.',
    });
  }
  const mistake = explainSilence(scene, epoch, first);
  return mistake ? known(mistake) : unknown(unexplained(epoch, first));
}

function isEstablished(scene: Scene, each: Case): boolean {
  const { first, ending, attempts, epoch, isOpen } = each;
  if (isError(ending.result)) return scene.isFinal({ first: ending, count: attempts });
  if (scene.isBeforeGap(ending.timeUs)) return false;
  // Once the trace shows the address, the rest of the request looks like another's.
  if (first.address === undefined && ending.result === 'SUCCESS') return false;
  // The capture may simply end in the middle of a request that is going well.
  const hasGoneOn = !isOpen && (scene.ledger.transactions > ending.number + 1 || epoch.ended !== undefined);
  const hasStopped = scene.watchedSince(ending.endUs) >= SETTLING_US;
  return hasGoneOn || hasStopped || (scene.isTimed && scene.ownUs(first.timeUs, ending.endUs) >= LONGEST_REQUEST_US);
}

/** Undefined for a failure that is not worth a word. */
function weigh(scene: Scene, history: History, each: Case): Weight | undefined {
  const { device, lastUse, cases } = history;
  const { ending, necessity, times, epoch, first, setup } = each;
  // A peripheral's chip shows its firmware only some of the stages.
  if (scene.wasLeaving(device, first) || (scene.isPeripheral && !isStalled(each))) return undefined;
  // Our driver leaves no request that is going well, so on a bench somebody is working it by hand.
  if (ending.result === 'SUCCESS' && scene.showsChip && !scene.isOfFirmware) return undefined;
  const isWrong = isStalled(each) && !mayBeRefused(each) && (explainStall(each, epoch) ?? scene.reasonFor(ending));
  // Before a device is configured, each driver in turn may ask whether the device is one of its own.
  const neverWorks =
    isWrong && each.profile.known.configurationValue && times >= TRIES && history.lastSuccess(each) < 0;
  if (neverWorks) return 'failure';
  if (history.isOvercome(each)) {
    if (isMisaddressed(each)) return 'note';
    return mayBeRefused(each) || ending.result === 'SUCCESS' ? undefined : 'suspect';
  }
  if (!isEstablished(scene, each)) return isError(ending.result) && !scene.isGrowing ? 'obstacle' : undefined;
  if (mayBeRefused(each)) {
    const isLastToFail = !cases.some((other) => other.epoch === epoch && other.first.number > each.latest.number);
    const isRepeated =
      cases.filter((other) => purposeOf(other.setup) === purposeOf(setup) && other.epoch.ended).length > 1;
    if (!isLastToFail || lastUse >= 0 || !scene.isOfFirmware) return undefined;
    if (necessity === 'information') return isRepeated && !epoch.reached.configured ? 'failure' : undefined;
    return scene.watchedSince(ending.endUs) >= SETTLING_US ? 'failure' : undefined;
  }
  // Only the chip's own port shows whether a device that was at work has simply been unplugged.
  const mayBeUnplugged = lastUse >= 0 && !isStalled(each) && !scene.showsChip;
  return mayBeUnplugged ? 'obstacle' : 'failure';
}

/** Its set-up ended at a request that failed, and not by the host's choice. */
export function hasStandingRequest(scene: Scene, device: Device): boolean {
  const history = new History(scene, device);
  return history.cases.some((each) => weigh(scene, history, each) === 'failure');
}

export function* examineRequests(scene: Scene, device: Device): Iterable<Trouble> {
  const history = new History(scene, device);
  for (const each of history.cases) {
    // A device may refuse what it lacks, but firmware has been told what that is.
    const isAskedAmiss =
      scene.isOfFirmware && each.necessity === 'information' && isStalled(each) && explainStall(each, each.epoch);
    const weight = weigh(scene, history, each) ?? (isAskedAmiss ? 'suspect' : undefined);
    if (!weight) continue;
    const { setup, first, ending, times, latest } = each;
    const { because, isExplained, ...explanation } = explain(scene, each);
    const request = describeRequest(each);
    // The device at address 0 has its own reasons for not answering a hub's request, which would mislead.
    const reason = isMisaddressed(each) ? undefined : scene.reasonFor(first);
    const isOvercome = history.isOvercome(each);
    const to = first.address === undefined ? '' : `, sent to address ${first.address},`;
    const repeats = times > 1 && `That happened ${formatCount(times, 'time')}.`;
    const sequel = isOvercome ? 'The host went on.' : 'The device got no further.';
    yield {
      ...explanation,
      likely: reason ? [] : explanation.likely,
      next: reason && !isExplained && isStalled(each) && !mayBeRefused(each) ? AS_THE_DEVICE_SAYS : explanation.next,
      message: sentences(`${request}${to} ${outcomeOf(each)}.`, because, quote(reason), repeats, sequel),
      evidence: [
        atTransaction(first, `${request}: ${ending.result}`),
        ...(times > 1 ? [atTransaction(latest, 'The last time')] : []),
      ],
      weight,
      reach: isOvercome ? 'moment' : 'device',
      // A request that was merely left went well until then, so what happened within it comes first.
      timeUs: ending.result === 'SUCCESS' ? ending.endUs : first.timeUs,
      device,
      subject: isMisaddressed(each) ? undefined : purposeOf(setup),
      isNeglect: !isError(ending.result),
      isExplained: isExplained || reason !== undefined,
    };
  }
}
