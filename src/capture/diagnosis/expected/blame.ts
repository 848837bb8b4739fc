// Finds what is to blame when something that the user expected has not happened.

import { type Chain, hasFailure, hasWeight, membersOf } from '../chain.ts';
import { PATIENT_US } from '../patience.ts';
import { leadsTo, portOf, type Trouble } from '../trouble.ts';
import type { Unmet } from './expectations.ts';

function bearsOn(trouble: Trouble, { ports }: Unmet): boolean {
  const port = portOf(trouble);
  return !port || !ports || trouble.reach === 'bench' || ports.some((meant) => leadsTo(port, meant));
}

/** After one of these, a host has usually not done what it meant to do. */
const MISTAKES = [
  'clock-stopped',
  'drive-status-unread',
  'waits-for-other-part',
  'request-stalled',
  'stale-address',
  'nothing-answers',
  'port-disabled',
  'stale-hxfrdn',
  'bytes-unread',
];

/** The chains are in order of time. Undefined if none of them accounts for it. */
function culpritOf(
  chains: readonly Chain[],
  near: readonly Chain[],
  { isOfOutput, isConclusive }: Unmet,
): Chain | undefined {
  const standsInTheWay = ({ weight, isNeglect }: Trouble) =>
    (weight === 'symptom' && !isConclusive) || (weight === 'obstacle' && (isOfOutput || isNeglect));
  const isLasting = ({ root }: Chain) =>
    root.weight === 'suspect' && (root.isHarmful || root.reach === 'device' || root.reach === 'bench');
  const plain = near.find(hasFailure) ?? near.find((chain) => membersOf(chain).some(standsInTheWay));
  if (plain || isConclusive) return plain;
  const faulty = near.find((chain) => hasWeight(chain, 'fault'));
  return faulty ?? (isOfOutput ? (chains.find(hasFailure) ?? near.find(isLasting)) : undefined);
}

/** Something that the host did wrongly says more than a later failure or omission for which no reason shows. */
function earlierMistake(near: readonly Chain[], later: Trouble): Chain | undefined {
  if (later.isExplained || later.weight === 'fault' || MISTAKES.includes(later.id)) return undefined;
  const isOmission = later.isNeglect || later.weight === 'symptom';
  // A failure needs a mistake close to it, since the host got on for a while after any other.
  const isClose = ({ timeUs }: Trouble) =>
    isOmission || (later.evidence[0]?.timeUs ?? later.timeUs) - timeUs < PATIENT_US;
  return near.find(
    ({ root }) => MISTAKES.includes(root.id) && root.weight !== 'note' && root.timeUs < later.timeUs && isClose(root),
  );
}

/** Puts each under its culprit, which makes that a cause. Firmware that has an excuse is blamed only for missing output. */
export function blame(chains: Chain[], unmet: readonly Unmet[]): void {
  for (const each of unmet) {
    const { trouble, lastResort, isOfOutput } = each;
    const near = chains.filter((chain) => membersOf(chain).some((member) => bearsOn(member, each)));
    const found = near.find(({ isBlamed }) => isBlamed) ?? culpritOf(chains, near, each);
    const culprit = found ?? (lastResort && { root: lastResort, consequences: [] });
    if (!culprit || (culprit.root.weight === 'excuse' && !isOfOutput)) continue;
    const mistake = earlierMistake(near, culprit.root);
    if (mistake) {
      mistake.consequences.push(...membersOf(culprit));
      if (found) chains.splice(chains.indexOf(found), 1);
    } else if (!found) chains.push(culprit);
    const blamed: Chain = mistake ?? culprit;
    blamed.isBlamed = true;
    if (culprit.root !== trouble) blamed.consequences.push(trouble);
  }
}
