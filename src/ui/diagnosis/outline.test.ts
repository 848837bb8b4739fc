import { expect, test } from 'vitest';
import { observation } from '../../capture/diagnosis/diagnosis.ts';
import { firstConcern, splitDevices, treeLineOf } from './outline.ts';

const seen = (id, device?, consequences = []) =>
  observation({ id, title: id, message: '', next: '', device, consequences });
const devicesAt = (...stages) => stages.map((stage) => ({ stage }));
const nothing = { devices: [], causes: [], remarks: [], notes: [], unexamined: [] };

test('a device’s concern is its first cause, also one that followed from another’s, and only then a remark', () => {
  const causes = [seen('hub', 0, [seen('behind', 1), seen('stray')]), seen('own', 1)];
  const diagnosis = { ...nothing, causes, remarks: [seen('odd', 1), seen('slow', 2)] };
  const told = (place) => {
    const concern = firstConcern(diagnosis, place);
    return concern && [concern.observation.id, concern.root.id, concern.isCause];
  };
  expect([0, 1, 2, 3, undefined].map(told)).toEqual([
    ['hub', 'hub', true],
    ['behind', 'hub', true],
    ['slow', 'slow', false],
    undefined,
    undefined,
  ]);
});

test('the Bench tree names a cause once, and what followed from it only where the cause is not above', () => {
  const causes = [seen('unassigned', undefined, [seen('stale', 0)]), seen('own', 1)];
  const [ofChip, follower, own] = [undefined, 0, 1].map((place) => firstConcern({ ...nothing, causes }, place));
  expect(treeLineOf(follower, [ofChip])).toEqual({ words: 'Affected by the cause above', isEcho: true });
  expect(treeLineOf(follower, [undefined, own])).toEqual({ words: 'stale', isEcho: false });
  expect(treeLineOf(own, [ofChip])).toEqual({ words: 'own', isEcho: false });
});

test('devices that work give way to a cause, unless one is asked about', () => {
  const devices = devicesAt('in-use', 'in-use', 'addressed', 'in-use', 'in-use');
  expect(splitDevices({ ...nothing, devices }).rest).toEqual([]);
  const failed = { ...nothing, devices, causes: [seen('halted', 4)] };
  expect(splitDevices(failed)).toEqual({ shown: [2, 4], rest: [0, 1, 3] });
  expect(splitDevices(failed, 1).shown).toEqual([1, 2, 4]);
});
