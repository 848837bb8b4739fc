// What the firmware is doing while something stays undone. That decides whether its USB task is held up or goes wrong.

import { hexNumber } from '../../base/bytes.ts';
import { REG } from '../../chip/registers.ts';
import { finalActivity } from './activity.ts';
import type { Unserved } from './neglect.ts';
import type { Scene } from './scene.ts';
import { lookUpCode, sentences, type Trouble } from './trouble.ts';

const STANDSTILLS = [
  'never-a-host',
  'never-noticed',
  'never-reset',
  'never-asked',
  'never-polled',
  'polling-stopped',
  'input-never-collected',
  'request-abandoned',
  'not-in-use',
];

const CALL_THE_TASK =
  'Check that the main loop calls the USB task, such as Usb.Task() or tuh_task(), and that nothing before it blocks.';

/** What the simulated board saw, if the firmware has left the chip alone to the end. */
function placeOf(scene: Scene) {
  const place = scene.facts('whereabouts').at(-1);
  return place && place.timeUs > scene.capture.trafficEndUs ? place : undefined;
}

interface Doing extends Partial<Pick<Trouble, 'evidence'>> {
  readonly message?: string;
  /** Left out where the USB task seems to run, so that the trouble's own advice holds. */
  readonly next?: string;
}

function doingOf(scene: Scene, { next }: Trouble): Doing {
  const activity = finalActivity(scene);
  if (activity?.written.has(REG.HIRQ)) {
    return { message: 'The firmware still talks to the chip and clears its flags, so its USB task seems to run.' };
  }
  if (activity) return { message: 'The firmware still talks to the chip.', next: `${next} ${CALL_THE_TASK}` };
  const place = placeOf(scene);
  if (!place) return { next: `${CALL_THE_TASK} If that is so: ${next}` };
  if (place.readsInt) return { message: 'The firmware goes on reading the INT pin, and sends the chip nothing.' };
  const [code, lookUp] = [hexNumber(place.at, 4), lookUpCode(place.at)];
  const last = scene.facts('serial').at(-1);
  const evidence = last ? [{ text: `The last line that it printed: ${last.line}`, timeUs: last.timeUs }] : [];
  if (place.isAsleep) {
    const message = `The microcontroller has gone to sleep at ${code}, and nothing wakes it.`;
    return { message, next: `Do not sleep while USB is in use, or have INT wake it. ${lookUp}`, evidence };
  }
  if (place.isHalt) {
    const message = `The firmware has stopped in an endless loop at ${code}.`;
    return { message, next: `Find why the firmware enters that loop. ${lookUp}`, evidence };
  }
  return {
    message: `The firmware neither talks to the chip nor reads INT, and is most often in the code at ${code}.`,
    next: scene.showsChip ? `${CALL_THE_TASK} ${lookUp}` : `${next} ${lookUp}`,
    evidence,
  };
}

/** Many a sketch ends in a loop on purpose, so that is told only as the reason why something else never happened. */
export function withWhereabouts(scene: Scene, trouble: Trouble): Trouble {
  const isOfFirmware = scene.showsChip ? scene.isOfFirmware : placeOf(scene) !== undefined;
  if (!isOfFirmware || !STANDSTILLS.includes(trouble.id)) return trouble;
  const { message, next = trouble.next, evidence = [] } = doingOf(scene, trouble);
  return {
    ...trouble,
    message: sentences(trouble.message, message),
    next,
    evidence: [...trouble.evidence, ...evidence],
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
