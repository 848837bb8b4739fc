// A device that was given an address, and that no driver took. On the bus that looks like firmware which only reads
// descriptors. The simulated board tells them apart, since it sees what the firmware looks for in them.

import { DESCRIPTOR } from '../../usb/requests.ts';
import type { Device } from '../bus/device.ts';
import { infoOf, isDescribed } from '../bus/device-list.ts';
import { dataForNoDevice, isSoughtAtZero } from './addresses.ts';
import { notTakenAgain } from './drivers.ts';
import { identityOf } from './identity.ts';
import { partialRead } from './partial-reads.ts';
import { PATIENT_US } from './patience.ts';
import { hasStandingRequest } from './requests.ts';
import type { Scene } from './scene.ts';
import { isOfDriver, type Reason, reasonOf } from './sought.ts';
import { atMoment, lookUpCode, sentences, showing, type Trouble, targetOf, type Words } from './trouble.ts';

/** It holds for firmware that only prints descriptors too, so it needs other evidence before it is worth a word. */
export function rejectionOf(scene: Scene, device: Device): Words | undefined {
  const { addressed } = device.latest.reached;
  if (device.stage !== 'addressed' || !addressed || !scene.isOfFirmware) return undefined;
  if (isSoughtAtZero(scene, device)) return undefined;
  const tested = scene.factsOn('identity-tested', device).at(-1);
  const stray = dataForNoDevice(scene, device);
  if (!tested && !stray) return undefined;
  const unread = tested && partialRead(scene, device.latest, DESCRIPTOR.CONFIGURATION);
  const reason: Reason | undefined = unread ?? (tested && reasonOf(device.latest, tested.sought.filter(isOfDriver)));
  const { needs } = identityOf(isDescribed(device) ? infoOf(device) : undefined);
  return {
    id: 'no-driver-took-it',
    title: 'No driver took the device',
    message: sentences(
      'It was given an address and never configured.',
      reason?.because,
      device.latest.profile.configuration.length === 0 && 'No driver asked for its configuration descriptor.',
      stray && `Data is sent to ${targetOf(stray)} all the same, as by a driver that has no device.`,
    ),
    next: sentences(
      reason?.next ?? 'Check that the driver accepts this device’s ids and class.',
      stray && 'Send only once the driver is ready.',
      unread || reason?.hasDriver ? undefined : needs,
      reason?.at !== undefined && lookUpCode(reason.at),
    ),
    evidence: [atMoment(addressed, 'SET_ADDRESS'), ...(unread?.evidence ?? []), ...(stray ? [showing(stray)] : [])],
  };
}

export function examineRejection(scene: Scene, device: Device): Trouble | undefined {
  const words = rejectionOf(scene, device);
  if (!words) return undefined;
  const stray = dataForNoDevice(scene, device);
  // It comes before the transaction that shows it, and after any request that failed.
  if (stray) return { ...words, weight: 'failure', reach: 'device', timeUs: stray.timeUs - 1, device };
  const tested = scene.factsOn('identity-tested', device).at(-1);
  const isLeft = scene.leftForUs(device) >= PATIENT_US && !hasStandingRequest(scene, device);
  if (!tested || tested.isShown || !isLeft || notTakenAgain(scene, device)) return undefined;
  const hasDriverLooked = tested.sought.some(isOfDriver);
  if (!hasDriverLooked && scene.factsOn('input', device).length === 0) return undefined;
  return {
    ...words,
    weight: 'symptom',
    reach: 'nothing',
    timeUs: scene.nowUs - scene.leftForUs(device),
    device,
    isExplained: hasDriverLooked,
  };
}
