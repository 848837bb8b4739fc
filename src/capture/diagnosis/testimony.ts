// What others have said of the bench, in the capture's marks: the doctor, the link test, the simulated board, the
// virtual devices and a library's log.

import type { FactOf } from '../marks.ts';
import { RULES } from '../rules/finding.ts';
import type { Scene } from './scene.ts';
import { sentences, type Trouble, type Weight } from './trouble.ts';

type Severity = FactOf<'doctor'>['findings'][number]['severity'];

const DOCTOR_WEIGHTS: Readonly<Record<Severity, Weight>> = {
  fault: 'failure',
  warning: 'fault',
  advice: 'remark',
  note: 'note',
};

/** Only its latest examination counts. */
export function* examineDoctor(scene: Scene): Iterable<Trouble> {
  const checkUp = scene.facts('doctor').at(-1);
  if (!checkUp) return;
  const { timeUs } = checkUp;
  for (const { id, severity, message, evidence, causes, measure, portPath } of checkUp.findings) {
    const isOnPort = (path: readonly number[] | undefined) => !portPath || path?.join() === portPath.join();
    const devices = scene.bus.devices.filter(({ port }) => isOnPort(port?.path));
    const hasWorkedSince = devices.some(
      ({ latest, isPresent }) => isPresent && (latest.reached.configured?.timeUs ?? 0) > timeUs,
    );
    const isOutdated = hasWorkedSince && (severity === 'fault' || severity === 'advice');
    const isBenchWide = severity === 'fault' && !portPath && !isOutdated;
    yield {
      id,
      title: message.replace(/\.$/, ''),
      message: sentences(message, isOutdated && 'A device has been configured since.'),
      next: measure.join(' '),
      likely: causes,
      evidence: evidence.map((text, at) => ({ text: at === 0 ? `The doctor: ${text}` : text, timeUs })),
      weight: isOutdated ? 'note' : DOCTOR_WEIGHTS[severity],
      reach: isBenchWide ? 'bench' : 'nothing',
      // A fault of the bench was there before the doctor came to it.
      timeUs: isBenchWide ? 0 : timeUs,
      device: portPath && devices.at(-1),
    };
  }
}

export function examineLink(scene: Scene): Trouble | undefined {
  const [noise] = scene.facts('noise');
  if (!noise) return undefined;
  return {
    id: 'noisy-link',
    title: 'The SPI link has bit errors',
    message: 'The link between the bridge and the chip failed its test, so what was read just before may be wrong.',
    next: 'Lower the SPI clock, shorten the wires and add a ground wire. The doctor finds the fastest clean clock.',
    evidence: [
      { text: 'Data is in doubt from here', timeUs: noise.fromUs },
      { text: 'The test fails', timeUs: noise.timeUs },
    ],
    weight: 'failure',
    reach: 'bench',
    timeUs: noise.fromUs,
    isExplained: true,
  };
}

interface BoardTopic {
  readonly title: string;
  /** What it counts for where the board itself has not established a failure. */
  readonly unproven: Pick<Trouble, 'weight' | 'reach' | 'isHarmful'>;
  /** The board looks for it only now and then, so it began a little before its time. */
  readonly isBackdated?: boolean;
}

const BOARD_LOOKS_US = 20_000;
const OBSTACLE = { weight: 'obstacle', reach: 'nothing' } as const;
const SUSPECT = { weight: 'suspect', reach: 'bench' } as const;

const BOARD_TOPICS = new Map<string, BoardTopic>([
  ['stack-collision', { title: 'The stack runs into other memory', unproven: SUSPECT }],
  ['out-of-memory', { title: 'The firmware runs out of memory', unproven: SUSPECT }],
  ['firmware-restart', { title: 'The firmware restarts', unproven: OBSTACLE }],
  ['shared-select', { title: RULES['shared-select'], unproven: OBSTACLE }],
  ['int-pin-driven', { title: 'The INT pin is an output', unproven: { weight: 'suspect', reach: 'neglect' } }],
  ['select-pin-pwm', { title: 'A timer drives the SS# pin', unproven: OBSTACLE, isBackdated: true }],
  ['reset-pin-low', { title: 'RES# is held low', unproven: { weight: 'suspect', reach: 'neglect' } }],
  ['clock-stopped', { title: 'The firmware’s clock has stopped', unproven: { weight: 'suspect', reach: 'neglect' } }],
  [
    'wait-with-interrupts-off',
    {
      title: 'The firmware waits with interrupts off',
      unproven: { weight: 'suspect', reach: 'moment', isHarmful: true },
    },
  ],
  ['serial-port-off', { title: 'The serial port is off', unproven: OBSTACLE }],
  ['serial-overrun', { title: 'Serial data is lost', unproven: OBSTACLE }],
  [
    'waits-for-other-part',
    { title: 'The firmware waits for a part that is not simulated', unproven: { weight: 'suspect', reach: 'neglect' } },
  ],
  // A sketch that asks for a key press is doing what it should.
  [
    'waits-for-input',
    { title: 'The firmware waits for serial input', unproven: { weight: 'excuse', reach: 'neglect' } },
  ],
]);

export function* examineBoard(scene: Scene): Iterable<Trouble> {
  const all = scene.facts('board');
  for (const id of new Set(all.map((fact) => fact.id))) {
    const facts = all.filter((fact) => fact.id === id);
    const fact = facts.find(({ severity }) => severity === 'cause') ?? facts[0];
    if (!fact) continue;
    const { severity, message, next, timeUs } = fact;
    const { title, unproven, isBackdated } = BOARD_TOPICS.get(id) ?? {
      title: 'On the simulated board',
      unproven: OBSTACLE,
    };
    const standing = severity === 'cause' ? ({ weight: 'failure', reach: 'bench' } as const) : unproven;
    const others = facts.filter((each) => each !== fact);
    yield {
      id,
      title,
      message,
      next,
      evidence: [
        { text: 'The simulated board sees it', timeUs },
        ...others.map((each) => ({ text: each.message, timeUs: each.timeUs })),
      ],
      ...standing,
      // A wait keeps a device waiting whether it began before or after that became plain.
      timeUs: standing.reach === 'neglect' ? 0 : timeUs - (isBackdated ? BOARD_LOOKS_US : 0),
      isExplained: true,
    };
  }
}

/** A log prints the failures that its library gave up on, so they are established without any wait. */
function* examineLog(scene: Scene): Iterable<Trouble> {
  const notes = scene.facts('log').flatMap(({ notes = [], timeUs }) => notes.map((note) => ({ ...note, timeUs })));
  const findings = [...scene.facts('log-finding'), ...notes];
  for (const { id, severity, title, message, next, likely, evidence, address, timeUs } of findings) {
    const device = scene.bus.devices.findLast(
      ({ first, epochs }) => first.began.timeUs <= timeUs && epochs.some((epoch) => epoch.address === address),
    );
    const weight = severity === 'cause' ? 'failure' : severity;
    const reach = severity !== 'cause' ? 'nothing' : address === undefined ? 'bench' : 'device';
    const placed = evidence.map((each, at) => (at === 0 && severity !== 'note' ? { ...each, timeUs } : each));
    // A line comes after the request that it explains, and its cause must still lead.
    const beganUs = severity === 'cause' && device ? device.first.began.timeUs : timeUs;
    yield { id, title, message, next, likely, evidence: placed, weight, reach, timeUs: beganUs, device };
  }
}

/** Where a log's lines and its traffic show the same thing, it is told once: by the traffic only if that shows why. */
export function withLog(scene: Scene, troubles: readonly Trouble[]): readonly Trouble[] {
  const logged = [...examineLog(scene)];
  const isAmong = (others: readonly Trouble[], { id, device }: Trouble) =>
    others.some((other) => other.id === id && other.device === device);
  const kept = troubles.filter((each) => (each.isExplained && each.weight === 'failure') || !isAmong(logged, each));
  return [...kept, ...logged.filter((each) => !isAmong(kept, each))];
}
