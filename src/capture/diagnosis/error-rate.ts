// Errors on D+ and D− that retries hide. A sound link has none for hours, so even a small share is a fault.

import { formatCount } from '../../base/units.ts';
import type { Device } from '../bus/device.ts';
import { adviceFor } from './advice.ts';
import type { Scene } from './scene.ts';
import { showing, type Trouble } from './trouble.ts';

/** Fewer separate failures than this are no rate. */
const MIN_EPISODES = 5;
const FAILING_SHARE = 0.01;

const percent = (share: number) => `${Number((100 * share).toPrecision(2))} %`;

export function examineErrorRate(scene: Scene, device: Device): Trouble | undefined {
  const pipes = scene.recordsOf(device).flatMap(({ record }) => [...record.pipes.values()]);
  const working = pipes.filter(({ lastAnswer }) => lastAnswer);
  const sum = (count: (pipe: (typeof pipes)[number]) => number) =>
    working.reduce((total, pipe) => total + count(pipe), 0);
  const [first] = working.flatMap(({ hidden }) => hidden.first ?? []).sort((a, b) => a.number - b.number);
  if (!first) return undefined;
  const [errors, damaged] = [sum(({ hidden }) => hidden.errors), sum(({ hidden }) => hidden.damaged)];
  const transactions = sum((pipe) => pipe.transactions);
  // Polls that find nothing carry no data to be damaged, so they must not thin out the share of data that is.
  const packets = sum(({ successes }) => successes) + damaged;
  const isRate = sum(({ hidden }) => hidden.episodes) >= MIN_EPISODES;
  const isOfPackets = errors / transactions < FAILING_SHARE && damaged / packets >= FAILING_SHARE;
  const [failed, all, noun] = isOfPackets ? [damaged, packets, 'data packet'] : [errors, transactions, 'transaction'];
  const isFailure = isRate && failed / all >= FAILING_SHARE;
  // A request may fail for good before any retry has succeeded, and that is part of the same trouble.
  const earliestUs = Math.min(first.timeUs, ...(isFailure ? working.map((pipe) => pipe.first.timeUs) : []));
  return {
    id: 'bus-errors',
    title: isRate ? 'Retries hide errors on the bus' : 'An error on the bus was retried',
    message: `${failed.toLocaleString('en')} of its ${formatCount(all, noun)} failed (${percent(failed / all)}), and later tries got through. A sound link has no such errors.`,
    ...adviceFor('bus-errors', device),
    evidence: [showing(first)],
    weight: isFailure ? 'failure' : 'obstacle',
    reach: isFailure ? 'device' : 'nothing',
    timeUs: earliestUs,
    device,
  };
}
