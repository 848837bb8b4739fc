// How far each device of a capture got, in words. A stage is a statement, and never a failure.

import { hexNumber } from '../../base/bytes.ts';
import type { Device, Fate } from '../bus/device.ts';
import { infoOf, isDescribed, nameOfDevice } from '../bus/device-list.ts';
import type { DeviceAccount } from './diagnosis.ts';
import { identityOf } from './identity.ts';
import { furthestOf, isStillThere, type Life, latestOf } from './lives.ts';
import type { Unserved } from './neglect.ts';
import { PATIENT_US } from './patience.ts';
import { isDuringProbes, isProbedAddress } from './probes.ts';
import { hasStandingRequest } from './requests.ts';
import type { Scene } from './scene.ts';
import { sentences } from './trouble.ts';

function trafficOf(scene: Scene, device: Device, isAtWork: boolean): string {
  const all = scene.recordsOf(device).flatMap(({ record }) => record.dataPipes);
  const pipes = all.filter(([, pipe]) => !isDuringProbes(scene, pipe.last.timeUs));
  if (all.length > 0 && pipes.length === 0) return 'It was used only by Verify’s probes.';
  const list = (some: typeof pipes) => [...new Set(some.map(([address]) => hexNumber(address)))].join(', ');
  const moved = list(pipes.filter(([, pipe]) => pipe.successes > 0));
  if (!isAtWork)
    return `It was in use: ${moved ? `data moved on endpoint ${moved}` : 'it was polled, and answered NAK'}.`;
  if (moved) return `It is in use: data has moved on endpoint ${moved}.`;
  return `It is in use: endpoint ${list(pipes.filter(([, pipe]) => pipe.lastAnswer))} answers, so far only with NAK.`;
}

function progressOf(scene: Scene, device: Device, wasStopped: boolean): string {
  const isAlive = scene.isGrowing && device.isPresent;
  switch (device.stage) {
    case 'in-use':
      return trafficOf(scene, device, device.isPresent && !wasStopped);
    case 'configured':
      return 'It was configured, and has answered on no endpoint but 0.';
    case 'addressed': {
      const wasLeft = isDescribed(device) && !wasStopped && !scene.isPeripheral;
      if (isAlive) return 'It has an address, and no driver has configured it yet.';
      return `It stayed at addressed: ${wasLeft ? 'its descriptors were read, and no driver took it' : 'it was never configured'}.`;
    }
    case 'reset':
      return `It was reset, and ${isAlive ? 'has no address yet' : 'never took an address'}.`;
    case 'attached':
      return `It was attached, and ${isAlive ? 'has not been reset yet' : 'was never reset'}.`;
    default:
      return 'The capture does not show how far it got.';
  }
}

const FATES: Readonly<Record<Fate, string>> = {
  left: 'It then left.',
  lost: 'It was then lost from sight.',
  unconfirmed: 'It was then reset.',
};

function fateOf({ fate, latest, stage }: Device): string | undefined {
  if (fate) return FATES[fate.kind];
  const hadAddress = stage !== undefined && stage !== 'attached' && stage !== 'reset';
  return hadAddress && latest.address === 0 ? 'A later reset put it back at address 0.' : undefined;
}

function nameOf(device: Device): string {
  if (isDescribed(device) || device.latest.profile.borrowing || device.latest.profile.known.kindGiven)
    return nameOfDevice(device);
  const { speed, address } = device;
  return `${speed ? `Unknown ${speed}-speed device` : 'Unknown device'}${address ? ` at address ${address}` : ''}`;
}

/** What became of a device that came back and did not get as far again. */
function relapseOf(life: Life): string | undefined {
  const latest = latestOf(life);
  if (latest === furthestOf(life) || !latest.stage) return undefined;
  return latest.isPresent
    ? `It came back, and since then has only been ${latest.stage}.`
    : `When it last came back, it was only ${latest.stage}.`;
}

/** It tells of the attachment that got furthest. With `isBlamed`, a cause tells what stopped the device. */
export function accountOf(scene: Scene, life: Life, isBlamed: boolean): DeviceAccount {
  const device = furthestOf(life);
  const bestKnown = isDescribed(device) ? device : (life.findLast(isDescribed) ?? device);
  const wasPulledEarly =
    device.fate?.kind === 'left' && device.fate.at.timeUs - device.latest.began.timeUs < PATIENT_US;
  const wasStopped = isBlamed || wasPulledEarly || hasStandingRequest(scene, device);
  // Only a driver sends requests beyond enumeration.
  const hasDriver = scene.recordsOf(device).some(({ record }) => record.requests.wentOn >= 0);
  const { needs, ...identity } = identityOf(isDescribed(bestKnown) ? infoOf(bestKnown) : undefined);
  const wantsDriver = (device.stage === 'addressed' || (device.stage === 'configured' && !hasDriver)) && !wasStopped;
  return {
    id: device.id,
    name: nameOf(bestKnown),
    ...identity,
    stage: device.stage ?? null,
    portPath: device.port?.path,
    attachments: life.filter((each) => hasStory(scene, each)).map(({ id }) => id),
    isPresent: isStillThere(scene, life),
    statement: sentences(progressOf(scene, device, wasStopped), fateOf(device), relapseOf(life), wantsDriver && needs),
  };
}

export function accountOfUnseen({ name, portPath }: Unserved): DeviceAccount {
  return {
    id: undefined,
    name: `Virtual ${name}`,
    vendorId: null,
    productId: null,
    kind: name,
    stage: 'attached',
    portPath,
    isPresent: true,
    statement: 'The simulator had it plugged in, and it was never reset, so no traffic shows it.',
  };
}

/** A bounce of the contacts, or a port that was looked at and reset in passing, leaves an attachment with no story. */
export function hasStory(scene: Scene, device: Device): boolean {
  if (isProbedAddress(scene, device)) return false;
  return device.isPresent || isDescribed(device) || scene.recordsOf(device).length > 0;
}
