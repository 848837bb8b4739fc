// A trouble, and the later ones that it accounts for.
import type { Trouble, Weight } from './trouble.ts';

export interface Chain {
  readonly root: Trouble;
  readonly consequences: Trouble[];
  /** It is why something that the user expected has not happened. */
  isBlamed?: boolean;
}

export const membersOf = ({ root, consequences }: Chain) => [root, ...consequences];
export const hasWeight = (chain: Chain, weight: Weight) =>
  membersOf(chain).some((trouble) => trouble.weight === weight);

export function hasFailure(chain: Chain): boolean {
  return hasWeight(chain, 'failure') || chain.consequences.some(({ weight }) => weight === 'symptom');
}

export function isCause(chain: Chain): boolean {
  return chain.isBlamed || hasWeight(chain, 'fault') || (hasFailure(chain) && chain.root.weight !== 'excuse');
}

/** What the user has missed comes first, and then what stopped something, and last a mistake that stopped nothing. */
export function rankOf(chain: Chain): number {
  if (chain.isBlamed) return 0;
  return hasFailure(chain) ? 1 : 2;
}

/** That rule knows only that nobody has the address. The trouble for the same traffic knows why, and so what to try. */
export function nextStepOf({ root, consequences }: Chain): string {
  const sameTraffic = root.id === 'unassigned-address' && consequences.find(({ timeUs }) => timeUs === root.timeUs);
  return sameTraffic ? sameTraffic.next : root.next;
}
