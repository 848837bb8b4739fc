// One thing that an examination has found, before it is known whether something earlier accounts for it.
import { hexNumber } from '../../base/bytes.ts';
import { formatCount } from '../../base/units.ts';
import type { Device, Moment } from '../bus/device.ts';
import type { Decoded } from '../decode/output.ts';
import { endpointAddressOf } from '../ledger/ledger.ts';
import type { Streak } from '../ledger/pipe-record.ts';
import type { Evidence } from './diagnosis.ts';

/**
 * - A `failure` has stopped something from working.
 * - A `fault` is a proven mistake, such as a broken rule, that need not have stopped anything.
 * - A `suspect` is a remark, and becomes the cause if it accounts for a failure.
 * - A `symptom` is a remark, since it may be meant, and counts as a failure if something earlier accounts for it.
 * - An `obstacle` is a remark, and becomes the cause if it stands in the way of something that the user expected.
 * - An `excuse` is a remark that takes the blame off the failures that it accounts for.
 */
export type Weight = 'failure' | 'fault' | 'suspect' | 'symptom' | 'obstacle' | 'excuse' | 'remark' | 'note';

/**
 * Which later troubles it accounts for: none, a device that is left waiting, those that come before any transfer has
 * succeeded, all those of its device, or all.
 */
export type Reach = 'nothing' | 'neglect' | 'moment' | 'device' | 'bench';

export interface Trouble {
  readonly id: string;
  readonly title: string;
  readonly message: string;
  readonly next: string;
  readonly likely?: readonly string[] | undefined;
  readonly evidence: readonly Evidence[];
  readonly weight: Weight;
  readonly reach: Reach;
  /** When it began. For something that never happened, it is when that had become plain. */
  readonly timeUs: number;
  /** Undefined for the bench, or where the device is not known. */
  readonly device?: Device | undefined;
  /** The port of a device that only the simulator knows of. */
  readonly portPath?: readonly number[] | undefined;
  /** Tells it from another of its kind on the same device, as an endpoint's address does. */
  readonly subject?: number | undefined;
  /** The evidence shows why it happened, so a passing mistake just before it is not needed to explain it. */
  readonly isExplained?: boolean | undefined;
  /** A suspect that surely spoils what follows, and so accounts even for what has an explanation of its own. */
  readonly isHarmful?: boolean | undefined;
  /** It is that the host has not come to a device, or has not gone on with it. */
  readonly isNeglect?: boolean | undefined;
}

export type Words = Pick<Trouble, 'id' | 'title' | 'message' | 'next' | 'evidence'>;

/** Why a transaction or a request failed, where the evidence shows that. */
export type Explanation = Pick<Trouble, 'id' | 'title' | 'next' | 'likely'> & {
  /** Whole sentences. */
  readonly because: string;
};

/** A reason that has evidence of its own. */
export type Evidenced = Pick<Explanation, 'because' | 'next'> & Pick<Trouble, 'evidence'>;

export const atMoment = ({ timeUs, item }: Moment, text: string): Evidence => ({ text, timeUs, item });

export function atTransaction({ timeUs, lastItem }: Decoded, text: string): Evidence {
  return { text, timeUs, item: lastItem };
}

/** `endpoint 0x81 of address 3`. */
export function targetOf(transaction: Decoded): string {
  const { endpoint, address } = transaction;
  const ofAddress = address === undefined ? '' : ` of address ${address}`;
  return `endpoint ${endpoint === 0 ? 0 : hexNumber(endpointAddressOf(transaction))}${ofAddress}`;
}

/** `IN to endpoint 0x81 of address 3: TIMEOUT`. */
export function showing(transaction: Decoded): Evidence {
  return atTransaction(
    transaction,
    `${transaction.kind} to ${targetOf(transaction)}: ${transaction.result ?? 'its end is not seen'}`,
  );
}

export function showingStreak({ first, last, count }: Streak): Evidence[] {
  return count > 1
    ? [showing(first), atTransaction(last, `The last of ${formatCount(count, 'failure')}`)]
    : [showing(first)];
}

/** Joins sentences, and leaves out those that are missing. */
export const sentences = (...parts: (string | false | undefined)[]) => parts.filter(Boolean).join(' ');

/** A virtual device's reason, as a sentence. */
export const quote = (reason: string | undefined) => reason && `${reason}.`;

export const portOf = ({ portPath, device }: Pick<Trouble, 'portPath' | 'device'>) => portPath ?? device?.port?.path;

/** Whether one port is the other, or holds a hub on the way to it. */
export const leadsTo = (port: readonly number[], other: readonly number[]) =>
  port.every((number, tier) => other[tier] === number);

/** A sentence for the next step, about an address in an AVR's flash. */
export const lookUpCode = (byteAddress: number) =>
  `avr-addr2line -Cfi -e SKETCH.elf ${hexNumber(byteAddress, 4)} names the code.`;

export const FIND_WHY_POLLING_STOPPED =
  'Find why the driver stopped polling after its last IN, such as a flag, an error that it does not get over, or a time that is wrong or has overflowed its variable.';
