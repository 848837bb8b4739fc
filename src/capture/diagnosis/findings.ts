// The rule checks' findings and notes, and how far each can be to blame for what follows.

import { formatCount } from '../../base/units.ts';
import type { Device } from '../bus/device.ts';
import type { Decoded } from '../decode/output.ts';
import type { RuleChecker } from '../rules/check.ts';
import { type Finding, NOTES, type Note, RULES, type Rule } from '../rules/finding.ts';
import type { Evidence } from './diagnosis.ts';
import { isDuringProbes } from './probes.ts';
import type { Scene } from './scene.ts';
import { SIMULATOR_RULES } from './simulator-rules.ts';
import { type Reach, sentences, type Trouble, targetOf } from './trouble.ts';

/** These spoil a device's data or keep it from hearing, so it may fail much later. Any other finding soon passes. */
const LASTING: readonly string[] = [
  'wrong-speed',
  'hubpre-missing',
  'no-status-stage',
  'setup-length',
  'reload-after-nak',
  'bare-resend',
  'resend-changed',
  'out-not-released',
  'out-released-twice',
  'out-too-long',
  'rcvfifo-empty',
  'rcvdavirq-cleared-early',
  'toggle-not-restored',
  'toggle-flipped',
] satisfies Rule[];

/** These spoil the SPI link itself, so nothing after them can be trusted to work. */
const OF_THE_LINK: readonly string[] = ['shared-select', 'ss-rises-after-command'] satisfies Rule[];

/** Any other note is harmless. */
const TELLING_NOTES: Partial<Record<Note['rule'], Partial<Trouble>>> = {
  'foreign-frames': {
    weight: 'suspect',
    next: 'Check that no other part’s code uses the chip’s select pin, and how the firmware builds its command bytes.',
  },
  'stale-hxfrdn': {
    weight: 'suspect',
    next: 'Write HXFRDNIRQ to HIRQ after each transaction, on every path through the code.',
  },
  'oscok-skipped': { weight: 'suspect' },
  'ends-in-a-wait': { weight: 'obstacle' },
  'bytes-unread': {
    weight: 'obstacle',
    next: 'Check that the count is read from RCVBC. Check the length that the read is given, and set it again before each read if the read changes it.',
  },
  'read-without-data': {
    weight: 'suspect',
    reach: 'bench',
    next: 'Send one more byte after the command, with SS# still low, and take the value from that.',
  },
  'sndbc-before-data': {
    weight: 'suspect',
    reach: 'bench',
    isHarmful: true,
    next: 'Write the packet to SNDFIFO, then its length to SNDBC, and then HXFR.',
  },
};

/** These rules have seen where the missing bytes went. */
const TOLD_BETTER_BY: Partial<Record<Note['rule'], Rule>> = {
  'read-without-data': 'ss-rises-after-command',
  'bytes-unread': 'rcvdavirq-cleared-early',
};

const placeOf = ({ frame, timeUs }: Finding<string>, text: string): Evidence => ({ text, timeUs, item: frame - 1 });

function transactionAt({ index }: Scene, { frame }: Finding<string>): Decoded | undefined {
  const number = frame <= index.settledItems ? index.ownerOf(frame - 1) : -1;
  return number < 0 ? undefined : index.transaction(number);
}

/** The end of a piece of evidence's text, for a frame that belongs to a transaction. */
function during(scene: Scene, finding: Finding<string>): string {
  const transaction = transactionAt(scene, finding);
  return transaction ? `, at the ${transaction.kind} to ${targetOf(transaction)}` : '';
}

function deviceAt(scene: Scene, finding: Finding<string>): Device | undefined {
  const transaction = transactionAt(scene, finding);
  return transaction && scene.bus.deviceAt(transaction.address, transaction.number);
}

const simulatorRule = (id: string) => (Object.hasOwn(SIMULATOR_RULES, id) ? SIMULATOR_RULES[id] : undefined);

const titleOf = (id: string) => (Object.hasOwn(RULES, id) ? RULES[id as Rule] : 'A rule of the chip is broken');

function reachOf(id: string): Reach {
  if (OF_THE_LINK.includes(id)) return 'bench';
  return LASTING.includes(id) ? 'device' : 'moment';
}

export function* examineFindings(scene: Scene, checker: RuleChecker): Iterable<Trouble> {
  for (const [id, group] of checker.groups) {
    const findings = group.first.filter(({ timeUs }) => !isDuringProbes(scene, timeUs));
    const count = group.count - (group.first.length - findings.length);
    const [finding] = findings;
    if (!finding) continue;
    const ofSimulator = simulatorRule(id);
    const reach = ofSimulator?.reach ?? reachOf(id);
    const seenIn = (each: Finding<string>) => checker.wordingOf(each)?.seen ?? each.message;
    const seen = seenIn(finding);
    const shownBy = (each: Finding<string>, place: number) => {
      if (place === 0) return `${count > 1 ? 'The first time' : 'Where it happens'}${during(scene, each)}`;
      return seenIn(each) === seen ? 'Again' : seenIn(each);
    };
    yield {
      id,
      title: ofSimulator?.title ?? titleOf(id),
      message: sentences(seen, count > 1 && `It was found ${formatCount(count, 'time')}.`),
      next:
        checker.wordingOf(finding)?.cure ??
        ofSimulator?.next ??
        `Change the code that sends frame ${finding.frame}, and run it again.`,
      evidence: scene.showsChip ? findings.map((each, place) => placeOf(each, shownBy(each, place))) : [],
      weight: 'fault',
      reach,
      // That is known only at the end, and was so from the start.
      timeUs: id === 'chip-never-selected' ? 0 : finding.timeUs,
      device: reach === 'device' ? deviceAt(scene, finding) : undefined,
    };
  }
  for (const note of checker.notes) {
    const fuller = TOLD_BETTER_BY[note.rule];
    if (fuller && checker.hasFound(fuller)) continue;
    const { rule: id, message, timeUs } = note;
    const title = NOTES[id];
    yield {
      id,
      title,
      message,
      next: '',
      evidence: [placeOf(note, `Where it shows${during(scene, note)}`)],
      weight: 'note',
      reach: 'moment',
      timeUs,
      ...TELLING_NOTES[id],
      // A request cannot go well if its answer is thrown away.
      ...(id === 'bytes-unread' &&
        transactionAt(scene, note)?.endpoint === 0 && { weight: 'suspect', isHarmful: true }),
    };
  }
}
