// Outside a request, endpoint 0 has nothing to say and takes no data. A driver goes there when the number of its own
// endpoint does not reach HXFR.
import { formatCount } from '../../base/units.ts';
import type { Device } from '../bus/device.ts';
import type { EpochRecord } from '../ledger/ledger.ts';
import type { Streak } from '../ledger/pipe-record.ts';
import { type Scene, TRIES } from './scene.ts';
import { showingStreak, type Trouble, targetOf } from './trouble.ts';

const MANY_POLLS = 50;
const IN = 0x80;

/** A SETUP that is launched over and over, and never gone on with, is no request either. */
function loneSetups({ requests }: EpochRecord): Streak | undefined {
  const lone = [...requests.failures.values()].find(
    ({ ending }) => ending.kind === 'SETUP' && ending.result === 'SUCCESS',
  );
  return lone && { first: lone.first, last: lone.latest, count: lone.times };
}

function polls(record: EpochRecord, device: Device): Trouble | undefined {
  const streak = [record.requests.strayIns, loneSetups(record)].find((each) => each && each.count >= MANY_POLLS);
  if (!streak || record.dataPipes.some(([address]) => address & IN)) return undefined;
  const { first, count } = streak;
  return {
    id: 'endpoint-0-polled',
    title: 'Endpoint 0 is polled in place of a data endpoint',
    message: `${formatCount(count, first.kind)} went to ${targetOf(first)} as part of no whole request, and no IN went to an IN endpoint.`,
    next:
      first.kind === 'IN'
        ? 'Check that the driver copies the endpoint’s number from its descriptor, polls with that record, and puts the number in HXFR.'
        : 'Put the endpoint’s number in the low four bits of HXFR. Bit 4 launches a SETUP.',
    evidence: showingStreak(streak),
    weight: 'failure',
    reach: 'device',
    // It comes before the rule that a lone SETUP breaks.
    timeUs: first.timeUs - 1,
    device,
  };
}

function sends(record: EpochRecord, device: Device): Trouble | undefined {
  const streak = record.requests.strayOuts;
  if (!streak || record.dataPipes.some(([address]) => !(address & IN))) return undefined;
  const { first, count } = streak;
  return {
    id: 'endpoint-0-sent-to',
    title: 'Data goes to endpoint 0 in place of a data endpoint',
    message: `${formatCount(count, 'OUT')} with data went to ${targetOf(first)} outside any request, and none to an OUT endpoint.`,
    next: 'Check that the driver copies the endpoint’s number from its descriptor, sends with that record, and puts the number in HXFR.',
    evidence: showingStreak(streak),
    weight: count >= TRIES ? 'failure' : 'obstacle',
    reach: 'device',
    timeUs: first.timeUs,
    device,
  };
}

export function examineEndpointZero(scene: Scene, device: Device): (Trouble | undefined)[] {
  const record = scene.ledger.of(device.latest);
  if (!record || !device.latest.reached.configured || !scene.isOfFirmware) return [];
  return [polls(record, device), sends(record, device)];
}
