// Whether the host collects the input that a device was given. That is judged for the endpoint at which it waits, since
// a host may serve one part of a device and not another.

import { hexNumber } from '../../../base/bytes.ts';
import { formatSpan } from '../../../base/units.ts';
import { isRead } from '../../../usb/requests.ts';
import type { Decoded } from '../../decode/output.ts';
import { firstWhere } from '../../index/sorted.ts';
import { LONG_PAUSE_US, type PipeRecord } from '../../ledger/pipe-record.ts';
import type { FactOf } from '../../marks.ts';
import type { Scene, Timed } from '../scene.ts';
import { describeRequest } from '../stalls.ts';
import { FIND_WHY_POLLING_STOPPED, sentences, showing, targetOf, type Words } from '../trouble.ts';
import { isSpinning, listed, type Traffic } from './traffic.ts';

type Input = Timed<FactOf<'input'>>;

export interface Uncollected {
  readonly words: Words;
  /** When the host last asked for it, by an IN or by a request such as GET_REPORT. */
  readonly askedUs: number;
  readonly sinceUs: number;
}

/** This many transactions show what the host was busy with. */
const SAMPLE = 1000;
const DOMINANT_SHARE = 0.9;

const given = ({ timeUs }: Input) => ({ text: 'The input is given', timeUs });

function pipesFor(traffic: Traffic, { endpoint }: Input) {
  const pipes = traffic.record?.dataPipes.filter(([address]) => address === endpoint) ?? [];
  return (endpoint === undefined ? traffic.pipes('in') : pipes).map(([, pipe]) => pipe);
}

/** One of the transactions that the host did nothing but repeat after NAK, from this time on. */
function spinFrom({ index }: Scene, fromUs: number): Decoded | undefined {
  const start = firstWhere(index.transactionCount, (number) => index.transaction(number).timeUs > fromUs);
  if (start + SAMPLE > index.transactionCount) return undefined;
  const sample = Array.from({ length: SAMPLE }, (_, offset) => index.transaction(start + offset));
  const [first, middle, last] = [sample[0], sample[SAMPLE / 2], sample.at(-1)];
  if (!first || !middle || !last || !isSpinning({ first, last, transactions: SAMPLE })) return undefined;
  const isRetry = ({ address, endpoint, result }: Decoded) =>
    address === middle.address && endpoint === middle.endpoint && result === 'NAK';
  return sample.filter(isRetry).length >= DOMINANT_SHARE * SAMPLE ? middle : undefined;
}

/** The firmware retries another endpoint's NAKs, and so does not come to this one. */
function starved(scene: Scene, input: Input, fromUs: number, toUs: number): Words | undefined {
  const busy = spinFrom(scene, fromUs);
  if (!busy) return undefined;
  return {
    id: 'blocked-in-read',
    title: 'Input waits while the firmware only polls another endpoint',
    message: `The input waited for ${formatSpan(toUs - fromUs)} with no IN to its endpoint, while the host sent ${busy.kind} after ${busy.kind} to ${targetOf(busy)}, and got NAK.`,
    next: 'If the driver tries again after each NAK, give that endpoint a NAK limit, so that a read returns when there is no data. Otherwise check that the main loop reads this endpoint too.',
    evidence: [given(input), showing(busy)],
  };
}

function atUnpolledEndpoint(traffic: Traffic, input: Input): Words | undefined {
  const polled = traffic.pipes('in').map(([address]) => address);
  const face = traffic.device.latest.profile.endpoints.get(input.endpoint ?? 0)?.interface;
  if (input.endpoint === undefined || polled.length === 0) return undefined;
  const owner = face ? `, of interface ${face.bInterfaceNumber}` : '';
  return {
    id: 'never-polled',
    title: 'The endpoint that has the input is never polled',
    message: `The input waits at endpoint ${hexNumber(input.endpoint)}${owner}, and the host polls only ${listed(polled)}.`,
    next: 'Check that the right driver took the device, that it matches that interface and has room for it, that it records the right endpoints, and that its poll goes on to each of them, even after a NAK.',
    evidence: [given(input)],
  };
}

function notAsked(traffic: Traffic, input: Input, lastPoll: Decoded | undefined): Words {
  const { scene, record, device } = traffic;
  const repeated = [...(record?.requests.succeeded.values() ?? [])].find(({ timeUs }) => timeUs > input.timeUs);
  return {
    id: 'input-never-collected',
    title: 'Its input is never collected',
    message: sentences(
      `The device was given input, and the host has sent no IN for it in the ${formatSpan(scene.watchedSince(input.timeUs))} since.`,
      repeated &&
        `It still sends requests, such as ${describeRequest({ ...repeated, profile: device.latest.profile })}.`,
    ),
    next: sentences(
      repeated && 'If the driver is still setting the device up, find why it does not get past that request.',
      lastPoll
        ? FIND_WHY_POLLING_STOPPED
        : 'Check that the driver has a record of the IN endpoint, and that the main loop reads from it.',
    ),
    evidence: [given(input), ...(lastPoll ? [showing(lastPoll)] : [])],
  };
}

/** The first input that the host has not asked for since it was given. */
export function uncollectedInput(traffic: Traffic): Uncollected | undefined {
  const { scene, record, inputs } = traffic;
  const reads = [...(record?.requests.succeeded.values() ?? [])].filter(({ setup }) => isRead(setup));
  for (const input of inputs) {
    const [lastPoll] = pipesFor(traffic, input)
      .map(({ last }) => last)
      .sort((a, b) => b.number - a.number);
    const askedUs = Math.max(lastPoll?.endUs ?? 0, ...reads.map(({ timeUs }) => timeUs));
    if (askedUs >= input.timeUs) continue;
    const reason = lastPoll ? starved(scene, input, input.timeUs, scene.nowUs) : atUnpolledEndpoint(traffic, input);
    return { words: reason ?? notAsked(traffic, input, lastPoll), askedUs, sinceUs: input.timeUs };
  }
  return undefined;
}

function collectedLate({ scene, device }: Traffic, input: Input, pipe: PipeRecord): Words | undefined {
  const pause = pipe.longPause ?? { fromUs: 0, toUs: pipe.first.timeUs };
  const fromUs = Math.max(pause.fromUs, input.timeUs, device.latest.reached.configured?.timeUs ?? Infinity);
  if (pause.toUs - fromUs < LONG_PAUSE_US) return undefined;
  return (
    starved(scene, input, fromUs, pause.toUs) ?? {
      id: 'polled-too-seldom',
      title: 'The input is collected late, and perhaps not all of it',
      message: `The input waited for ${formatSpan(pause.toUs - fromUs)} with no IN to ${targetOf(pipe.last)}, and no NAK since has shown that all of it was taken.`,
      next: 'Find what holds the polling up, such as a long delay in the main loop or a callback, or a wrong time for the next poll.',
      evidence: [given(input), showing(pipe.last)],
    }
  );
}

function leftBehind({ scene }: Traffic, input: Input, { last }: PipeRecord): Words | undefined {
  const leftUs = scene.watchedSince(last.endUs);
  if (leftUs < LONG_PAUSE_US) return undefined;
  return (
    starved(scene, input, last.endUs, scene.nowUs) ?? {
      id: 'polling-stopped',
      title: 'The polling stopped while input may be left',
      message: `The host has sent no IN to ${targetOf(last)} for ${formatSpan(leftUs)}, and no NAK had shown that all the input was taken.`,
      next: FIND_WHY_POLLING_STOPPED,
      evidence: [given(input), showing(last)],
    }
  );
}

/** Only a NAK shows that an endpoint has given all it had. Without one, a long wait may have left some behind. */
export function collectedInPart(traffic: Traffic): Words | undefined {
  const input = traffic.inputs.at(-1);
  const [pipe] = input ? pipesFor(traffic, input) : [];
  if (!input || !pipe || pipe.lastNakUs > input.timeUs) return undefined;
  return collectedLate(traffic, input, pipe) ?? leftBehind(traffic, input, pipe);
}
