// Where the firmware is, when the simulated board has seen it leave the chip alone to the end.

import { hexNumber } from '../../base/bytes.ts';
import type { Unserved } from './neglect.ts';
import type { Scene } from './scene.ts';
import { lookUpCode, sentences, type Trouble } from './trouble.ts';

const STANDSTILLS = ['never-a-host', 'never-noticed', 'never-reset', 'never-asked', 'never-polled', 'polling-stopped'];

/** Many a sketch ends in a loop on purpose, so that is told only as the reason why something else never happened. */
export function withWhereabouts(scene: Scene, trouble: Trouble): Trouble {
  const place = scene.facts('whereabouts').at(-1);
  const isCurrent = place && place.timeUs > scene.capture.trafficEndUs;
  if (!isCurrent || !STANDSTILLS.includes(trouble.id)) return trouble;
  const code = hexNumber(place.at, 4);
  const lastWords = scene.facts('serial').at(-1);
  const where = place.isHalt
    ? `The firmware has stopped in an endless loop at ${code}.`
    : `The firmware leaves the chip alone, and is most often in the code at ${code}.`;
  return {
    ...trouble,
    message: sentences(trouble.message, where),
    next: sentences(place.isHalt ? 'Find why the firmware enters that loop.' : trouble.next, lookUpCode(place.at)),
    evidence: [
      ...trouble.evidence,
      ...(lastWords ? [{ text: `The last line that it printed: ${lastWords.line}`, timeUs: lastWords.timeUs }] : []),
    ],
  };
}

/** A sketch that prints descriptors once, and then leaves the chip alone, has done what it is for. */
export function examineFinished(scene: Scene, unseen: readonly Unserved[]): Trouble | undefined {
  const place = scene.facts('whereabouts').at(-1);
  const hasPrinted = scene.facts('identity-tested').some(({ isShown }) => isShown);
  const cameAfterwards = unseen.length > 0 && unseen.every(({ sinceUs }) => sinceUs > scene.capture.trafficEndUs);
  if (!hasPrinted || !place || !cameAfterwards) return undefined;
  return {
    id: 'printed-and-stopped',
    title: 'The firmware has printed descriptors, and stopped',
    message: 'It has left the chip alone since, so it serves no device that is plugged in later.',
    next: sentences('If it should go on, find why it stops.', lookUpCode(place.at)),
    evidence: [{ text: 'Its last frame', timeUs: scene.capture.trafficEndUs }],
    weight: 'excuse',
    reach: 'neglect',
    timeUs: 0,
  };
}
