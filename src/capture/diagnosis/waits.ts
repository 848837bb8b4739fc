// The waits that USB requires of a host before it may expect an answer: USB 2.0 sections 7.1.7.5, 9.2.6.2 and 9.2.6.3.

import { formatSpan } from '../../base/units.ts';
import type { Device, Epoch, Moment } from '../bus/device.ts';
import type { Decoded } from '../decode/output.ts';
import { DEFAULT_PIPE, type Stray } from '../ledger/ledger.ts';
import type { Streak } from '../ledger/pipe-record.ts';
import type { Scene } from './scene.ts';
import { atMoment, type Explanation, quote, sentences, showing, type Trouble } from './trouble.ts';

const RESET_RECOVERY_US = 10_000;
const ADDRESS_RECOVERY_US = 2000;
/** The chip times its own bus reset. A hub's lasts from 10 to 20 ms. */
const BUS_RESET_US = 50_000;
const PORT_RESET_US = { least: 10_000, most: 20_000 };
/** A wait that falls short by less than this, and does no harm, may be an error of measurement. */
const MARGIN_US = 500;

interface Wait {
  readonly since: Moment;
  /** What happened then, for the evidence. */
  readonly event: string;
  /** How long after that a device is sure to be still within its time, and how long it may be. */
  readonly surelyUs: number;
  readonly possiblyUs: number;
  explain(afterUs: number): Explanation;
}

function afterReset(since: Moment, isBehindHub: boolean): Wait {
  const { least, most } = isBehindHub ? PORT_RESET_US : { least: BUS_RESET_US, most: BUS_RESET_US };
  const reset = isBehindHub ? 'the reset of its hub port' : 'the bus reset';
  const length = isBehindHub ? '10 to 20 ms' : '50 ms';
  return {
    since,
    event: isBehindHub ? 'The port reset begins' : 'The bus reset begins',
    surelyUs: least + RESET_RECOVERY_US,
    possiblyUs: most + RESET_RECOVERY_US,
    explain: (afterUs) => ({
      id: 'no-wait-after-reset',
      title: 'No wait after the reset',
      because: `It was sent ${formatSpan(afterUs)} after ${reset} began. That lasts ${length}, and a device may then take 10 ms more to answer.`,
      next: `Wait until ${isBehindHub ? 'the hub reports C_PORT_RESET' : 'BUSRST has cleared'}, and then for at least 10 ms, before the first request.`,
    }),
  };
}

function afterAddress({ reached }: Epoch): Wait | undefined {
  if (!reached.addressed) return undefined;
  return {
    since: reached.addressed,
    event: 'SET_ADDRESS ends',
    surelyUs: ADDRESS_RECOVERY_US,
    possiblyUs: ADDRESS_RECOVERY_US,
    explain: (afterUs) => ({
      id: 'no-wait-after-address',
      title: 'No wait after SET_ADDRESS',
      because: `It was sent ${formatSpan(afterUs)} after SET_ADDRESS, and a device may take 2 ms to move to its new address.`,
      next: 'Wait for at least 2 ms after the status stage of SET_ADDRESS. Some devices need 10 ms or more.',
    }),
  };
}

function waitBefore(scene: Scene, epoch: Epoch, { address }: Decoded): Wait | undefined {
  if (!scene.isTimed || scene.isPeripheral || address === undefined) return undefined;
  if (address !== 0) return afterAddress(epoch);
  const [{ reset }, { port }] = [epoch.reached, epoch.device];
  return scene.showsChip && reset && port ? afterReset(reset, port.path.length > 0) : undefined;
}

function explainEarly(wait: Wait, { last }: Streak, silent: Decoded): Explanation | undefined {
  if (last.timeUs - wait.since.timeUs > wait.possiblyUs) return undefined;
  return wait.explain(Math.max(0, silent.timeUs - wait.since.timeUs));
}

/** As `skippedWait`, where the host reset a port without having looked whether a device was there. */
export function skippedBlindWait(scene: Scene, { address, vacancy, streak }: Stray): Explanation | undefined {
  const wasReset = vacancy?.cause === 'busReset' || vacancy?.cause === 'portReset';
  if (!scene.isTimed || address !== 0 || !wasReset) return undefined;
  return explainEarly(afterReset(vacancy.at, vacancy.cause === 'portReset'), streak, streak.first);
}

/** A skipped wait explains a silence only if the device was not still silent once the wait would have been over. */
export function skippedWait(scene: Scene, epoch: Epoch, silent: Decoded): Explanation | undefined {
  const wait = waitBefore(scene, epoch, silent);
  const pipe = scene.ledger.of(epoch)?.pipes.get(silent.address === 0 ? DEFAULT_PIPE : 0);
  const streak = pipe?.lastAnswer ? pipe.falseStart : pipe?.failing;
  if (!wait || !streak || silent.endpoint !== 0 || silent.number > streak.last.number) return undefined;
  return explainEarly(wait, streak, silent);
}

/** The device had its time, but only because the firmware was held up by its own trace. */
function* hiddenByTracing(scene: Scene, wait: Wait, first: Decoded, device: Device): Iterable<Trouble> {
  // A reset takes as long as it does, whatever the firmware is doing meanwhile.
  const busyUs = Math.max(0, wait.surelyUs - RESET_RECOVERY_US);
  const afterUs = first.timeUs - wait.since.timeUs;
  const ownUs = busyUs + scene.ownUs(wait.since.timeUs + busyUs, first.timeUs);
  if (!scene.isTraced || ownUs >= afterUs || ownUs >= wait.surelyUs - MARGIN_US) return;
  const { title, next } = wait.explain(afterUs);
  yield {
    id: 'wait-hidden-by-tracing',
    title: `${title}, but for tracing`,
    message: `The first request came ${formatSpan(afterUs)} later, and tracing held the firmware up for ${formatSpan(afterUs - ownUs)} of that. Untraced, it may come sooner than the ${formatSpan(wait.surelyUs)} that a device is allowed.`,
    next,
    evidence: [atMoment(wait.since, wait.event), showing(first)],
    weight: 'remark',
    reach: 'nothing',
    timeUs: first.timeUs,
    device,
  };
}

/** The waits that were skipped, whether or not this device minded. */
export function* examineWaits(scene: Scene, device: Device): Iterable<Trouble> {
  for (const { epoch, record } of scene.recordsOf(device)) {
    for (const pipe of [record.pipes.get(DEFAULT_PIPE), record.pipes.get(0)]) {
      const wait = pipe?.lastAnswer && waitBefore(scene, epoch, pipe.first);
      if (!pipe || !wait) continue;
      const { first, falseStart } = pipe;
      const afterUs = Math.max(0, first.timeUs - wait.since.timeUs);
      const isWellTimed = scene.showsChip && (!first.roughlyTimed || scene.isTraced);
      const isSurelyEarly = isWellTimed && afterUs < wait.surelyUs - MARGIN_US;
      if (!(falseStart ? afterUs < wait.possiblyUs : isSurelyEarly)) {
        yield* hiddenByTracing(scene, wait, first, device);
        continue;
      }
      const { because, ...explanation } = wait.explain(afterUs);
      const outcome = falseStart
        ? 'The first request went unanswered, and only a later try got through.'
        : 'The first request came too soon. This device answered it, and another may not.';
      yield {
        ...explanation,
        message: sentences(outcome, because, quote(scene.reasonFor(first))),
        evidence: [atMoment(wait.since, wait.event), showing(first)],
        weight: 'remark',
        reach: 'nothing',
        timeUs: first.timeUs,
        device,
      };
    }
  }
}
