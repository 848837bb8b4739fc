// What the Bench tree says of each device, out of the diagnosis.
import type { DeviceAccount } from '../../capture/diagnosis/diagnosis.ts';
import type { Answered } from '../../worker/diagnosis/diagnosis-service.ts';
import { type Concern, firstConcern } from './outline.ts';

export interface Standing {
  readonly account: DeviceAccount;
  /** Its place in the diagnosis. */
  readonly place: number;
  readonly concern: Concern | undefined;
}

export function standingsOf({ diagnosis }: Answered): Standing[] {
  return diagnosis.devices.map((account, place) => ({ account, place, concern: firstConcern(diagnosis, place) }));
}

/** A bench shows only what is there now, and a device that is off the bus while the driver rests its port. */
export function standingsOnBench(answered: Answered, troubledPorts: readonly (readonly number[])[]): Standing[] {
  const all = standingsOf(answered);
  const resting = troubledPorts.map((path) => all.findLast(({ account }) => account.portPath?.join() === path.join()));
  return all.filter((standing) => standing.account.isPresent || resting.includes(standing));
}
