// What a capture could not show.

import { formatCount } from '../../base/units.ts';
import type { RuleChecker } from '../rules/check.ts';
import { describeTracing } from '../tracing.ts';
import type { Scene } from './scene.ts';

export interface Limits {
  readonly sentences: string[];
  /** Nothing that the capture should hold is missing from it. */
  readonly isWhole: boolean;
}

function ofRules(scene: Scene, checker: RuleChecker): string[] {
  if (!scene.showsChip) {
    const hasTraffic = scene.ledger.transactions > 0;
    return hasTraffic ? ['The capture has no SPI frames, so the chip and its rules were not examined.'] : [];
  }
  return checker.coverage.unchecked.map(
    ({ rules, reason }) =>
      `${formatCount(rules.length, 'rule')} could not be checked, because ${reason}: ${rules.join(', ')}.`,
  );
}

/** `faults` are further ways in which the evidence is incomplete, each false if it does not apply. */
export function limitsOf(scene: Scene, checker: RuleChecker, faults: readonly (string | false)[]): Limits {
  const { ledger, capture, bus } = scene;
  const gaps = capture.marks().filter(({ kind }) => kind === 'gap').length;
  const unknown = `${ledger.unknownResults.toLocaleString('en')} of ${formatCount(ledger.transactions, 'transaction')}`;
  // The last transaction is often still under way.
  const lacksResults = ledger.unknownResults > 1 || (ledger.unknownResults > 0 && ledger.transactions === 1);
  const missing = [
    ...faults,
    gaps > 0 && `The recording has ${formatCount(gaps, 'gap')}, in which anything may have happened.`,
    lacksResults && `The capture does not show how ${unknown} ended.`,
    scene.showsChip &&
      !checker.sawReplies &&
      'The trace has no replies from the chip. Record MISO too, or check its wiring.',
    checker.coverage.framesUnheard > 0 &&
      `MISO was stuck, floating or garbled in ${formatCount(checker.coverage.framesUnheard, 'frame')}.`,
    !scene.isCaughtUp && 'The latest part of the capture has not been examined yet.',
  ].filter((sentence) => sentence !== false);
  const beganLate = bus.devices.some(
    ({ first }) => first.hasAnswered && !first.reached.reset && !first.reached.attached,
  );
  const inherent = [
    ...scene.facts('log').flatMap(({ unexamined }) => unexamined),
    beganLate && 'The capture begins after a device had been set up, so its enumeration was not seen.',
    !scene.isTimed && 'The capture’s times cannot be relied on, so no wait or pause was judged.',
    scene.isPeripheral && 'The chip is the device here, so the host’s own waits were not judged.',
    ledger.transactions > 0 &&
      scene.facts('data-taken').length === 0 &&
      'What the firmware does with the data that it gets cannot be seen on the bus.',
  ].filter((sentence) => sentence !== false);
  return {
    sentences: [...missing, ...describeTracing(capture), ...inherent, ...ofRules(scene, checker)],
    isWhole: missing.length === 0,
  };
}
