// The answer to "why does my device not work?". It is plain data, and has one shape whatever it was drawn from.
import type { Stage } from '../bus/device.ts';

/** Something to look at. It has a place if it is in a capture or a log. */
export interface Evidence {
  readonly text: string;
  readonly timeUs?: number | undefined;
  /** The number of a frame, packet or logged transfer, counted from 0. */
  readonly item?: number | undefined;
  /** The line of a log, counted from 1. */
  readonly line?: number | undefined;
}

/** A cause, a remark or a note. */
export interface Observation {
  /** Programs may rely on it. A rule's or the doctor's finding keeps its own. */
  readonly id: string;
  /** A few words, with no full stop. */
  readonly title: string;
  /** What happened. */
  readonly message: string;
  /** The next thing to try. */
  readonly next: string;
  /** What may lie behind it, the likeliest first, where the evidence cannot tell them apart. */
  readonly likely: readonly string[];
  /** Its place in `devices`. Undefined if it is about the whole bench. */
  readonly device: number | undefined;
  readonly evidence: readonly Evidence[];
  /** What followed from it. These have no consequences of their own. */
  readonly consequences: readonly Observation[];
}

export const UNKNOWN_KIND = 'unknown';

/** How far one device got. */
export interface DeviceAccount {
  /** The bus model's id for its attachment that got furthest. A device that the capture itself does not show has none. */
  readonly id: number | undefined;
  readonly name: string;
  /** Null where they were not read. */
  readonly vendorId: number | null;
  readonly productId: number | null;
  /** What it is, in words. */
  readonly kind: string;
  /** Null where the evidence does not show it. */
  readonly stage: Stage | null;
  /** Hub ports from the root. Undefined where they are not known. */
  readonly portPath: readonly number[] | undefined;
  /** The ids of all its attachments, of which a device that keeps restarting has many. Only a capture shows them. */
  readonly attachments?: readonly number[];
  /** It is there at the capture's end, or it keeps restarting and has only just left. */
  readonly isPresent?: boolean;
  /** What the stage means for this device, in sentences. It never claims a failure. */
  readonly statement: string;
}

export interface Observations {
  readonly devices: readonly DeviceAccount[];
  /** Established failures, the first cause first. */
  readonly causes: readonly Observation[];
  /** What went wrong or looks wrong, and is not known to have stopped anything. */
  readonly remarks: readonly Observation[];
  /** What is harmless, or was not the firmware's doing. */
  readonly notes: readonly Observation[];
  /** What the evidence could not show, in sentences. */
  readonly unexamined: readonly string[];
}

/**
 * Only `sound` may be shown in green: nothing failed and nothing was found. At `inconclusive` nothing was found either,
 * but no device was seen to be set up, or some of the evidence is missing.
 */
export type Verdict = 'failed' | 'remarked' | 'sound' | 'inconclusive';

export interface Diagnosis extends Observations {
  readonly verdict: Verdict;
  /** The whole answer in a sentence or two. */
  readonly summary: string;
}

type Essentials = Pick<Observation, 'id' | 'title' | 'message' | 'next'>;

export function observation(given: Essentials & Partial<Observation>): Observation {
  const { id, title, message, next, likely = [], device, evidence = [], consequences = [] } = given;
  return { id, title, message, next, likely, device, evidence, consequences };
}

/** Undefined where the message is only the title again, as the doctor's are. */
export function detailOf({ title, message }: Pick<Observation, 'title' | 'message'>): string | undefined {
  return message === `${title}.` ? undefined : message;
}
