// A run of Verify in a capture. Its probes break rules and provoke failures on purpose, so their traffic proves nothing
// against the bench. Only Verify's own result does.

import type { Device } from '../bus/device.ts';
import type { Scene } from './scene.ts';
import type { Trouble } from './trouble.ts';

/** A run whose end was not recorded lasts to the end of the capture. */
export function isDuringProbes(scene: Scene, timeUs: number): boolean {
  const probe = scene.facts('probe').findLast((each) => each.timeUs <= timeUs);
  if (!probe) return false;
  return !scene.facts('probes-ended').some((end) => end.timeUs >= probe.timeUs && end.timeUs < timeUs);
}

/** Some probes send to an address that nobody has, which the bus model takes for a silent device. */
export function isProbedAddress(scene: Scene, { port, first, epochs }: Device): boolean {
  return !port && !epochs.some(({ hasAnswered }) => hasAnswered) && isDuringProbes(scene, first.began.timeUs);
}

/** A trouble that is counted up, such as many resets, may be dated after the probes and still rest on them. */
export function isOfProbes(scene: Scene, { timeUs, evidence }: Trouble): boolean {
  return isDuringProbes(scene, timeUs) || isDuringProbes(scene, evidence[0]?.timeUs ?? timeUs);
}

export function* examineProbes(scene: Scene): Iterable<Trouble> {
  const [first] = scene.facts('probe');
  if (!first) return;
  const end = scene.facts('probes-ended').at(-1);
  yield {
    id: 'verify-probes',
    title: 'Verify’s probes break rules on purpose',
    message: 'They also reset the chip and provoke failed transactions, so their traffic was not judged.',
    next: 'Read Verify’s report. To find out why a device does not work, make a capture without the probes.',
    evidence: [
      { text: 'The probes begin', timeUs: first.timeUs },
      ...(end ? [{ text: 'The probes end', timeUs: end.timeUs }] : []),
    ],
    weight: 'remark',
    reach: 'nothing',
    // No earlier trouble brought the probes about, so none may account for them.
    timeUs: -Infinity,
  };
  // As with the doctor, only the latest result counts.
  if (!end?.failed.length) return;
  const startOf = (id: string) => scene.facts('probe').findLast((probe) => probe.id === id)?.timeUs;
  yield {
    id: 'verify-failed',
    title: 'Verify found that the driver would not cope',
    message: `Hostbench’s driver cannot work with this bench’s answer to ${end.failed.join(', ')}.`,
    next: 'Run the doctor, and read the evidence in Verify’s report.',
    evidence: end.failed.map((id) => ({ text: `Probe ${id}`, timeUs: startOf(id) })),
    weight: 'failure',
    reach: 'nothing',
    timeUs: end.timeUs,
  };
}
