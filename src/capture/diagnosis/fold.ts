// Puts the first cause first, and folds under each trouble the later ones that it accounts for.

import { HRSLT } from '../../chip/results.ts';
import type { Device } from '../bus/device.ts';
import { ROW, RowFacts } from '../index/row-table.ts';
import { firstWhere } from '../index/sorted.ts';
import { type Chain, isCause, membersOf, rankOf } from './chain.ts';
import { blame } from './expected/blame.ts';
import type { Unmet } from './expected/expectations.ts';
import type { Scene } from './scene.ts';
import type { Trouble, Weight } from './trouble.ts';

export interface Chains {
  readonly causes: Chain[];
  readonly remarks: Chain[];
  readonly notes: Chain[];
}

/** Of troubles that begin together, the one that names a mistake comes before the one that it brought about. */
const ORDER: readonly Weight[] = ['excuse', 'fault', 'failure', 'suspect', 'symptom', 'obstacle', 'remark', 'note'];
const MAY_LEAD: readonly Weight[] = ['excuse', 'fault', 'failure', 'suspect'];
const MILD: readonly Weight[] = ['suspect', 'obstacle', 'remark'];
const MAX_ROWS_SEARCHED = 100_000;

/** Whether a transfer both began after one time and succeeded before another. */
function succeededBetween({ index }: Scene, fromUs: number, toUs: number): boolean {
  const { table } = index.rows;
  const facts = new RowFacts();
  const first = firstWhere(table.length, (row) => table.read(row, facts).timeUs > fromUs);
  for (let row = first; row < Math.min(table.length, first + MAX_ROWS_SEARCHED); row++) {
    const { kind, result, timeUs, endUs } = table.read(row, facts);
    if (timeUs >= toUs) break;
    if (kind === ROW.transfer && result === HRSLT.SUCCESS && endUs <= toUs) return true;
  }
  return false;
}

export class Folder {
  /** `lifeOf` gives the first attachment of a device that has restarted. */
  constructor(
    readonly scene: Scene,
    readonly lifeOf: (device: Device) => Device,
  ) {}

  fold(troubles: readonly Trouble[], unmet: readonly Unmet[]): Chains {
    const inOrder = troubles.toSorted(
      (a, b) => a.timeUs - b.timeUs || ORDER.indexOf(a.weight) - ORDER.indexOf(b.weight),
    );
    const chains: Chain[] = [];
    for (const trouble of inOrder) {
      const chain = chains.find((each) => membersOf(each).some((earlier) => this.#accountsFor(earlier, trouble)));
      const isRepeat = chains.some(({ root }) => this.#isRepeat(root, trouble));
      const addsNothing = chain && membersOf(chain).some((earlier) => this.#restates(earlier, trouble));
      if (isRepeat || addsNothing) continue;
      if (chain) chain.consequences.push(trouble);
      else chains.push({ root: trouble, consequences: [] });
    }
    blame(chains, unmet);
    // The sort keeps the order of time within each rank.
    const causes = chains.filter(isCause).sort((a, b) => rankOf(a) - rankOf(b));
    const others = chains.filter((chain) => !isCause(chain));
    const isTold = ({ root }: Chain) => causes.some((cause) => this.#isSameKind(cause.root, root));
    return {
      causes,
      remarks: others.filter((chain) => chain.root.weight !== 'note' && !isTold(chain)),
      notes: others.filter(({ root }) => root.weight === 'note'),
    };
  }

  #isSameKind(a: Trouble, b: Trouble): boolean {
    const [deviceA, deviceB] = [a.device && this.lifeOf(a.device), b.device && this.lifeOf(b.device)];
    return a.id === b.id && deviceA === deviceB && a.portPath?.join() === b.portPath?.join();
  }

  /** The same thing again, as in each round of a host that keeps trying. */
  #isRepeat(earlier: Trouble, later: Trouble): boolean {
    return this.#restates(earlier, later) && earlier.subject === later.subject;
  }

  #restates(earlier: Trouble, later: Trouble): boolean {
    return this.#isSameKind(earlier, later) && earlier.weight === later.weight;
  }

  /** A hub's trouble concerns whatever is plugged into it. */
  #concerns(earlier: Trouble, later: Trouble): boolean {
    const laterPath = later.portPath ?? later.device?.port?.path;
    if (!earlier.device || !(later.device || laterPath)) return true;
    if (later.device && this.lifeOf(earlier.device) === this.lifeOf(later.device)) return true;
    const path = earlier.device.port?.path;
    return Boolean(
      path && laterPath && laterPath.length > path.length && path.every((port, tier) => laterPath[tier] === port),
    );
  }

  #accountsFor(earlier: Trouble, later: Trouble): boolean {
    const { weight, reach } = earlier;
    if (!MAY_LEAD.includes(weight) || later.weight === 'note' || reach === 'nothing') return false;
    if (reach === 'neglect') return later.isNeglect === true;
    const isSameTransaction = earlier.timeUs === later.timeUs && weight === 'fault';
    if (isSameTransaction) return true;
    // What is only suspected accounts for nothing that has its own explanation.
    const isDoubtful = (weight === 'suspect' || reach === 'moment') && !earlier.isHarmful;
    if (isDoubtful && later.isExplained) return false;
    const isMild = MILD.includes(later.weight);
    if (reach === 'bench') return !(isDoubtful && isMild);
    if (!this.#concerns(earlier, later)) return false;
    return reach === 'device' || !succeededBetween(this.scene, earlier.timeUs, later.timeUs);
  }
}
