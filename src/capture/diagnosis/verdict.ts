import { STAGES, type Stage } from '../bus/device.ts';
import type { DeviceAccount, Diagnosis, Observation, Observations, Verdict } from './diagnosis.ts';

const PROGRESS: Readonly<Record<Stage, string>> = {
  attached: 'got no further than being attached',
  reset: 'got no further than its reset',
  addressed: 'stayed at addressed: no driver configured it',
  configured: 'was configured',
  'in-use': 'was in use',
};

/** An unknown stage reaches none. */
export function reaches({ stage }: Pick<DeviceAccount, 'stage'>, wanted: Stage): boolean {
  return stage !== null && STAGES.indexOf(stage) >= STAGES.indexOf(wanted);
}

function progressOf(devices: readonly DeviceAccount[], goal: Stage): string {
  // The latest one matters most, since an earlier one may have been unplugged half-way.
  const laggard = devices.findLast((device) => !reaches(device, goal));
  const device = laggard ?? devices[0];
  if (!device) return 'No device was seen.';
  if (!laggard && devices.length > 1)
    return `${devices.length === 2 ? 'Both' : `All ${devices.length}`} devices were ${goal === 'in-use' ? 'in use' : goal}.`;
  const { name, stage } = device;
  if (!stage) return `${name}: how far it got is not shown.`;
  return `${name} ${PROGRESS[stage]}${laggard && stage === 'configured' ? ', and never used' : ''}.`;
}

function headline({ title, device }: Observation, devices: readonly DeviceAccount[]): string {
  const name = devices[device ?? -1]?.name;
  return name ? `${title} (${name}).` : `${title}.`;
}

function verdictOf({ devices, causes, remarks }: Observations, isWhole: boolean, goal: Stage): Verdict {
  if (causes.length > 0) return 'failed';
  if (remarks.length > 0) return 'remarked';
  const haveArrived = devices.length > 0 && devices.every((device) => reaches(device, goal));
  return haveArrived && isWhole ? 'sound' : 'inconclusive';
}

function summaryOf({ devices, causes, remarks }: Observations, verdict: Verdict, goal: Stage): string {
  const [cause] = causes;
  if (cause)
    return headline(cause, devices) + (causes.length > 1 ? ` It is the first of ${causes.length} causes.` : '');
  const [remark] = remarks;
  const progress = progressOf(devices, goal);
  if (remark) return `${progress} No failure is established, but note this: ${headline(remark, devices)}`;
  return `${progress} ${verdict === 'sound' ? 'Nothing failed' : 'No failure is established'}.`;
}

/**
 * Without `isWhole`, some of the evidence is missing or unreadable, as across a gap. `goal` is how far this kind of host
 * takes a device when all is well.
 */
export function conclude(observations: Observations, isWhole: boolean, goal: Stage = 'configured'): Diagnosis {
  const verdict = verdictOf(observations, isWhole, goal);
  return { verdict, summary: summaryOf(observations, verdict, goal), ...observations };
}
