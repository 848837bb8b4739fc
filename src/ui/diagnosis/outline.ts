// What the views of a diagnosis choose to show first, and in which tone.
import { formatCount } from '../../base/units.ts';
import type { Stage } from '../../capture/bus/device.ts';
import type { Diagnosis, Observation, Observations, Verdict } from '../../capture/diagnosis/diagnosis.ts';
import { reaches } from '../../capture/diagnosis/verdict.ts';

/** Only a sound bench is green. */
export const VERDICT_TONES = {
  failed: 'error',
  remarked: 'warn',
  sound: 'ok',
  inconclusive: 'nak',
} as const satisfies Record<Verdict, string>;

export function verdictWords({ verdict, causes, remarks }: Diagnosis): string {
  if (verdict === 'failed') return `${formatCount(causes.length, 'cause')} found`;
  if (verdict === 'remarked') return `No cause, ${formatCount(remarks.length, 'remark')}`;
  return verdict === 'sound' ? 'Sound' : 'Inconclusive';
}

/** `Cause 1 of 2: …`, for where there is one line. Undefined if there is no cause and no remark. */
export function briefly({ causes, remarks }: Observations): string | undefined {
  const [name, all] = causes.length > 0 ? ['Cause', causes] : ['Remark', remarks];
  return all[0] && `${name}${all.length > 1 ? ` 1 of ${all.length}` : ''}: ${all[0].title}`;
}

export const stageWords = (stage: Stage | null) => (stage === 'in-use' ? 'in use' : (stage ?? 'unknown'));

export interface Concern {
  readonly observation: Observation;
  readonly isCause: boolean;
  /** The cause or remark that it is listed under, which is itself unless it followed from another. */
  readonly root: Observation;
}

/** What is first held against the device at this place. The place `undefined` is the whole bench. */
export function firstConcern({ causes, remarks }: Observations, place: number | undefined): Concern | undefined {
  const among = (roots: readonly Observation[], isCause: boolean) =>
    roots.flatMap((root) => {
      // What followed from a device's own trouble is no trouble of the bench.
      const members = [root, ...root.consequences.filter(({ device }) => device !== undefined)];
      const observation = members.find(({ device }) => device === place);
      return observation ? [{ observation, isCause, root }] : [];
    });
  return among(causes, true)[0] ?? among(remarks, false)[0];
}

/** A concern's line in the Bench tree. What followed from one that stands `above` it only points there. */
export function treeLineOf(
  { observation, isCause, root }: Concern,
  above: readonly (Concern | undefined)[],
): { words: string; isEcho: boolean } {
  const isEcho = above.some((other) => other?.root === root);
  if (isEcho) return { words: `Affected by the ${isCause ? 'cause' : 'remark'} above`, isEcho };
  return { words: isCause ? observation.title : `Remark: ${observation.title}`, isEcho };
}

/** Above a cause, a longer list would push the cause out of sight. */
const DEVICES_ABOVE_TROUBLE = 3;
const DEVICES_ALONE = 12;

/** The places of the devices that are shown at once, and of the rest. Those in trouble, and `wanted`, go first. */
export function splitDevices(diagnosis: Observations, wanted?: number): { shown: number[]; rest: number[] } {
  const { devices, causes, remarks } = diagnosis;
  const places = [...devices.keys()];
  const most = causes.length + remarks.length > 0 ? DEVICES_ABOVE_TROUBLE : DEVICES_ALONE;
  if (places.length <= most) return { shown: places, rest: [] };
  const withCause = places.filter((place) => firstConcern(diagnosis, place)?.isCause);
  const withRemark = places.filter((place) => firstConcern(diagnosis, place));
  const unfinished = places.filter((place) => !reaches(devices[place] ?? { stage: null }, 'configured'));
  const others = most === DEVICES_ALONE ? places : [];
  const inOrder = [
    ...places.filter((place) => place === wanted),
    ...withCause,
    ...withRemark,
    ...unfinished,
    ...others,
  ];
  const chosen = [...new Set(inOrder)].slice(0, most);
  return {
    shown: places.filter((place) => chosen.includes(place)),
    rest: places.filter((place) => !chosen.includes(place)),
  };
}
