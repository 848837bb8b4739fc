// What the user has shown that they expect of a run, and that did not happen. Firmware may stop anywhere on purpose, so
// for much that goes wrong this is the only thing that can establish a failure.

import { parseHexBytes } from '../../../base/bytes.ts';
import type { Device } from '../../bus/device.ts';
import type { Unserved } from '../neglect.ts';
import { PATIENT_US, SETTLING_US } from '../patience.ts';
import type { Scene } from '../scene.ts';
import { leadsTo, sentences, type Trouble, type Words } from '../trouble.ts';
import { uncollectedInput } from './collecting.ts';
import { firstBreak } from './data-path.ts';
import { unusedSerialInput } from './sending.ts';
import { Traffic } from './traffic.ts';

export interface Unmet {
  /** What did not happen. It goes under whatever is to blame. */
  readonly trouble: Trouble;
  /** The ports of the devices that were meant to work. Undefined where it may be any of them. */
  readonly ports: readonly (readonly number[])[] | undefined;
  /** Missing output can come of any obstacle. Input that waits can come only of a host that does not serve the device. */
  readonly isOfOutput: boolean;
  /** What stands as the cause if nothing else is to blame. With none, the expectation alone establishes nothing. */
  readonly lastResort: Trouble | undefined;
  /** That comes before any symptom, and any mistake that is not known to have stopped anything. */
  readonly isConclusive?: boolean | undefined;
}

const failure = (scene: Scene, words: Words, place: Pick<Trouble, 'device' | 'portPath'> = {}): Trouble => ({
  ...words,
  ...place,
  weight: 'failure',
  reach: 'nothing',
  timeUs: scene.nowUs,
});

/** Undefined where the board did not see what the firmware does with the descriptors. */
const printsDescriptorsOf = (scene: Scene, device: Device) => scene.factsOn('identity-tested', device).at(-1)?.isShown;

function inputOfDevice(scene: Scene, device: Device): Unmet | undefined {
  const waiting = uncollectedInput(new Traffic(scene, device));
  const port = device.port?.path;
  if (!waiting || !port) return undefined;
  const isConfigured = device.latest.reached.configured !== undefined;
  if (!isConfigured && printsDescriptorsOf(scene, device) !== false) return undefined;
  const idleUs = scene.watchedSince(Math.max(waiting.askedUs, scene.lastProgressUs));
  if (idleUs < PATIENT_US || scene.watchedSince(waiting.sinceUs) < SETTLING_US) return undefined;
  const trouble = failure(scene, waiting.words, { device });
  return { trouble, ports: [port], isOfOutput: false, lastResort: isConfigured ? trouble : undefined };
}

function inputOfUnseen(scene: Scene, { portPath, sinceUs }: Unserved, present: readonly Device[]): Unmet | undefined {
  const input = scene
    .facts('input')
    .find((each) => each.portPath?.join() === portPath.join() && each.timeUs >= sinceUs);
  const hubs = present.filter(({ port }) => port && leadsTo(port.path, portPath));
  if (!input || hubs.some((hub) => printsDescriptorsOf(scene, hub))) return undefined;
  const words = {
    id: 'input-never-collected',
    title: 'Its input is never collected',
    message: 'The device was given input, and the host has never come to it.',
    next: '',
    evidence: [{ text: 'The input is given', timeUs: input.timeUs }],
  };
  return { trouble: failure(scene, words, { portPath }), ports: [portPath], isOfOutput: false, lastResort: undefined };
}

/** A key press that only lets a sketch start need not be read, so input that came before the last progress is not counted. */
function serialInput(scene: Scene, present: readonly Device[]): Unmet | undefined {
  const ignored = unusedSerialInput(scene);
  if (!ignored || ignored.sinceUs < scene.lastProgressUs) return undefined;
  const ports = present.flatMap(({ port }) => (port ? [port.path] : []));
  return { trouble: failure(scene, ignored.words), ports, isOfOutput: false, lastResort: undefined };
}

/** A shorter text is found in many a line by chance. */
const TELLING_CHARACTERS = 4;

/** The mistake may be the user's own. It may also be the firmware's, so this is only mentioned. */
function nearMissOf(scene: Scene, texts: readonly string[]): string | undefined {
  const loosely = (text: string) => text.toLowerCase().replaceAll(/\s/g, '');
  const wanted = texts.map(loosely).filter(({ length }) => length >= TELLING_CHARACTERS);
  const near = scene.facts('serial').find(({ line }) => wanted.some((text) => loosely(line).includes(text)));
  return (
    near && `The firmware did print ${JSON.stringify(near.line)}, which has the expected text but for case or spaces.`
  );
}

function output(scene: Scene, present: readonly Device[]): Unmet | undefined {
  const unprinted = scene.facts('unprinted').at(-1);
  if (!unprinted?.texts.length) return undefined;
  const given = scene.facts('input').flatMap(({ portPath }) => (portPath ? [portPath] : []));
  const wasGivenInput = ({ port }: Device) => given.some((path) => path.join() === port?.path.join());
  const meant = present.some(wasGivenInput) ? present.filter(wasGivenInput) : present;
  const hasEnded = scene.facts('run-ended').length > 0;
  const trouble = failure(scene, {
    id: 'not-printed',
    title: 'The firmware did not print what was expected',
    message: `It had not printed ${unprinted.texts.map((text) => JSON.stringify(text)).join(' or ')} ${hasEnded ? 'when the run ended' : 'when that was asked'}.`,
    next: 'Check that the device is plugged in, and that the text is spelt as the firmware prints it.',
    evidence: [{ text: hasEnded ? 'The run ends' : 'The question is asked', timeUs: unprinted.timeUs }],
  });
  const nearMiss = nearMissOf(scene, unprinted.texts);
  const found = firstBreak(scene, meant, unprinted.bytes.map(parseHexBytes));
  const lastResort = found
    ? {
        device: found.device,
        ...failure(scene, { ...found.words, message: sentences(found.words.message, nearMiss) }),
        isNeglect: true,
        isExplained: found.isConclusive,
      }
    : trouble;
  return {
    trouble,
    ports: given.length > 0 ? given : undefined,
    isOfOutput: true,
    lastResort,
    isConclusive: found?.isConclusive,
  };
}

export function unmetExpectations(scene: Scene, devices: readonly Device[], unseen: readonly Unserved[]): Unmet[] {
  const present = devices.filter(({ isPresent }) => isPresent);
  return [
    ...present.map((device) => inputOfDevice(scene, device)),
    ...unseen.map((unserved) => inputOfUnseen(scene, unserved, present)),
    serialInput(scene, present),
    output(scene, present),
  ].filter((unmet) => unmet !== undefined);
}
