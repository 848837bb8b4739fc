// The first links of the data's path: whether the host sets a device up, and goes on asking it for data.

import { containsBytes, parseHexBytes } from '../../../base/bytes.ts';
import { formatCount, formatSpan } from '../../../base/units.ts';
import { PATIENT_US } from '../patience.ts';
import { tooSeldom } from '../polling.ts';
import { rejectionOf } from '../rejection.ts';
import { TRIES } from '../scene.ts';
import { atMoment, FIND_WHY_POLLING_STOPPED, sentences, showing, targetOf, type Words } from '../trouble.ts';
import { describeLine } from './line-settings.ts';
import { listed, shown, type Traffic } from './traffic.ts';

const SLOW_POLL = { us: 40_000, intervals: 4 };

export function notSetUp({ scene, device }: Traffic): Words | undefined {
  if (device.latest.reached.configured) return undefined;
  const idleUs = scene.watchedSince(scene.lastProgressUs);
  const rejection = rejectionOf(scene, device);
  if (rejection && idleUs >= PATIENT_US) return rejection;
  const resets = scene.bus.devices.filter(({ port }) => port === device.port).flatMap(({ epochs }) => epochs).length;
  const keepsStarting = resets > 2 * TRIES;
  if (idleUs < PATIENT_US && !keepsStarting) return endedEarly(idleUs, scene.lastProgressUs, rejection?.message);
  return {
    id: 'not-in-use',
    title: 'The device is never configured',
    message: keepsStarting
      ? `The host began with it ${formatCount(resets, 'time')}, and never finished.`
      : `No device got a step further in the last ${formatSpan(idleUs)} of the run.`,
    next: 'Find what the firmware waits for, or why it returns, after its last request.',
    evidence: [{ text: 'The last step', timeUs: scene.lastProgressUs }],
  };
}

function endedEarly(idleUs: number, timeUs: number, more?: string): Words {
  return {
    id: 'not-in-use',
    title: 'The run ended before the device was in use',
    message: sentences(`The last step in setting a device up came ${formatSpan(idleUs)} before the end.`, more),
    next: 'Run for longer, with --for. Firmware may pause for seconds while it sets a device up.',
    evidence: [{ text: 'The last step', timeUs }],
  };
}

export function neverRead(traffic: Traffic): Words | undefined {
  const { scene, device, record } = traffic;
  const endpoints = traffic.endpoints('in');
  const { configured } = device.latest.reached;
  if (!configured || endpoints.length === 0 || traffic.pipes('in').length > 0) return undefined;
  const idleUs = scene.watchedSince(scene.lastProgressUs);
  const others = record?.dataPipes ?? [];
  if (others.length === 0 && idleUs < PATIENT_US) return endedEarly(idleUs, scene.lastProgressUs);
  return {
    id: 'never-polled',
    title: 'Configured, and its data is never read',
    message: sentences(
      `The host has sent no IN to ${listed(endpoints)}, and a device sends its data only when an IN asks for it.`,
      others.length > 0 && `It uses only ${listed(others.map(([address]) => address))}.`,
    ),
    next: 'Check that the driver reports the device ready, that it reads from that endpoint and not another, and that the main loop asks it for more than 0 bytes.',
    evidence: [atMoment(configured, 'SET_CONFIGURATION'), ...others.map(([, { first }]) => showing(first))],
  };
}

/** A drive is asked only when there is a command for it. */
export function noLongerRead(traffic: Traffic): Words | undefined {
  const { scene, record } = traffic;
  const pipe = traffic.latestPipe('in');
  const pauseUs = pipe ? scene.watchedSince(pipe.last.endUs) : 0;
  if (!pipe || record?.drive || pauseUs < PATIENT_US) return undefined;
  const { last, transactions } = pipe;
  return {
    id: 'polling-stopped',
    title: 'The polling stopped',
    message: `The host sent ${formatCount(transactions, 'IN')} to ${targetOf(last)}, and none in the last ${formatSpan(pauseUs)}. The last ended in ${last.result}.`,
    next: sentences(
      FIND_WHY_POLLING_STOPPED,
      last.result === 'NAK' &&
        'NAK only means that there is no data yet, so it must not end the polling or release the device.',
    ),
    evidence: [showing(last)],
  };
}

export function noDataCame(traffic: Traffic): Words | undefined {
  const pipe = traffic.latestPipe('in');
  if (!pipe || traffic.packets('in').length > 0 || traffic.isIdle) return undefined;
  const polled = traffic.pipes('in').map(([address]) => address);
  const others = traffic.endpoints('in').filter((address) => !polled.includes(address));
  const sent = traffic.packets('out').at(-1);
  return {
    id: 'no-data-came',
    title: 'The device is polled, and no data comes',
    message: sentences(
      `The host polls ${listed(polled)}, and has had no data from there.`,
      traffic.inputs.length > 0 && 'The device was given input, so that waits at another endpoint, or for a command.',
      others.length > 0 && `It never polls ${listed(others)}.`,
      sent && `The last packet that it was sent held ${shown(sent.data)}.`,
    ),
    next: sentences(
      (others.length > 0 || traffic.inputs.length > 0) && 'Check the number of the endpoint that the driver polls.',
      'Check that the firmware sends whatever makes the device answer, and how it sets the device up.',
    ),
    evidence: [showing(pipe.last)],
  };
}

/** The adapter was given bytes that did not reach the chip as they were. */
export function changedInAdapter(traffic: Traffic): Words | undefined {
  const received = traffic.contentOf(traffic.packets('in'), 'in');
  const input = traffic.inputs.find(({ bytes }) => bytes && !containsBytes(received, parseHexBytes(bytes)));
  if (!input?.bytes || received.length === 0) return undefined;
  return {
    id: 'received-data-wrong',
    title: 'The host does not get what the adapter received',
    message: sentences(
      `The adapter was given ${shown(parseHexBytes(input.bytes))}, and the host has had ${shown(received)} from it.`,
      describeLine(traffic),
    ),
    next: 'Check the line settings that the adapter was sent, since its baud rate and data bits decide what it receives, and that the firmware reads it in time.',
    evidence: [{ text: 'The input is given', timeUs: input.timeUs }],
  };
}

/** A pace that is not worth a remark can still merge a mouse's moves, or miss a stick's. */
export function polledSlowly(traffic: Traffic): Words | undefined {
  const [[address, pipe] = []] = traffic.pipes('in');
  const endpoint = traffic.device.latest.profile.endpoints.get(address ?? 0);
  if (!pipe || endpoint?.type !== 'interrupt') return undefined;
  const leastUs = Math.max(SLOW_POLL.us, SLOW_POLL.intervals * 1000 * endpoint.descriptor.bInterval);
  return pipe.transactions >= TRIES && pipe.shortestPauseUs >= leastUs ? tooSeldom(pipe, endpoint) : undefined;
}
