// What the firmware's class driver made of a device that answered all that it was asked.

import { equalBytes, hexNumber } from '../../base/bytes.ts';
import { formatSpan } from '../../base/units.ts';
import { describeSetup } from '../../usb/requests.ts';
import type { Device, Epoch, Moment } from '../bus/device.ts';
import { partialIdentity } from './partial-reads.ts';
import { PATIENT_US } from './patience.ts';
import type { Scene } from './scene.ts';
import { isOfDriver, reasonOf } from './sought.ts';
import { describeRequest, explainStall } from './stalls.ts';
import { atMoment, atTransaction, quote, sentences, type Trouble, type Words } from './trouble.ts';

const NEVER_ADDRESSED = {
  id: 'never-addressed',
  title: 'Answered, and never given an address',
  next: 'If it should be used, check that the firmware finds a free address and has room for one more device, hubs included, and what it makes of the descriptor.',
};

function rejectedAfterReading(scene: Scene, epoch: Epoch, reset: Moment): Words {
  const endpoints = [...epoch.profile.endpoints].map(([address, { type }]) => `${hexNumber(address)} (${type})`);
  const sought = scene.factsOn('identity-tested', epoch.device).at(-1)?.sought.filter(isOfDriver) ?? [];
  const reason = sought.length > 0 ? reasonOf(epoch, sought) : undefined;
  return {
    id: 'given-up',
    title: 'The driver read the configuration, and rejected the device',
    message: sentences(
      'Every request went well. The host read its configuration, sent no SET_CONFIGURATION, reset it, and has left it alone since.',
      reason?.because,
      `Its endpoints are ${endpoints.join(', ') || 'none'}.`,
    ),
    next:
      reason?.next ??
      'Check what the driver looks for in the configuration and does not find: the class, subclass and protocol of the interface, and the number, type and direction of its endpoints.',
    evidence: [atMoment(reset, 'The host resets it')],
  };
}

/** For a device that waits after a reset. Undefined unless a driver had been setting it up before that reset. */
export function wasGivenUp(scene: Scene, { epochs, latest }: Device): Words | undefined {
  const before = epochs.at(-2);
  const requests = before && scene.ledger.of(before)?.requests;
  if (!before || before.reached['in-use'] || !requests || !latest.reached.reset) return undefined;
  const [last] = [...requests.succeeded.values()].sort((a, b) => b.number - a.number);
  if (!last) return undefined;
  if (!before.reached.addressed) {
    return {
      ...NEVER_ADDRESSED,
      message: 'It gave its descriptor at address 0. The host then reset it again, and has left it alone since.',
      evidence: [atMoment(latest.reached.reset, 'The second reset')],
    };
  }
  const refused = [...requests.failures.values()].findLast(({ latest: at }) => at.number > last.number);
  if (refused) {
    const request = describeRequest(refused);
    const why = explainStall(refused, before);
    return {
      id: 'given-up',
      title: 'The driver gave the device up after a request failed',
      message: sentences(
        `${request} ended in ${refused.ending.result}.`,
        why?.because ?? quote(scene.reasonFor(refused.first)),
        'The host then reset the device, and has left it alone since.',
      ),
      next:
        why?.next ??
        'Check each field of that request, and its byte order. If a device may refuse it, carry on without it.',
      evidence: [atTransaction(refused.first, request), atMoment(latest.reached.reset, 'The host resets it')],
    };
  }
  const request = describeSetup(last.setup, before.profile.classOf(last.setup));
  const unread = partialIdentity(scene, before);
  const hasLooked = before.profile.configuration.length > 0;
  const wasRejected = hasLooked && !unread && !before.reached.configured;
  if (wasRejected) return rejectedAfterReading(scene, before, latest.reached.reset);
  return {
    id: 'given-up',
    title: unread
      ? 'The driver read too little of a descriptor, and gave the device up'
      : 'The driver gave the device up',
    message: sentences(
      `Its set-up went well as far as ${request}.`,
      unread?.because,
      !hasLooked && 'Its configuration descriptor was never asked for.',
      'The host then reset it, and has left it alone since.',
    ),
    next:
      unread?.next ??
      'Find what makes the driver’s set-up fail after that request, such as a check of the answer, a record of the device or an endpoint that it lacks, or the value that a callback returns.',
    evidence: [...(unread?.evidence ?? []), atMoment(latest.reached.reset, 'The host resets it')],
  };
}

/** Firmware that has used a device has a driver for it, so it does not leave the same one unconfigured on purpose. */
export function notTakenAgain(scene: Scene, device: Device): Words | undefined {
  const { addressed } = device.latest.reached;
  const descriptorOf = ({ latest }: Device) => latest.profile.known.own.device;
  const worked = scene.bus.devices.find(
    (other) =>
      other.stage === 'in-use' && other.fate?.kind === 'left' && equalBytes(descriptorOf(other), descriptorOf(device)),
  );
  if (!worked?.fate || !addressed || worked.fate.at.item > addressed.item) return undefined;
  return {
    id: 'not-taken-again',
    title: 'No driver takes the device after a replug',
    message:
      'A device with the same descriptor was in use, and left. This one was given an address, and never configured.',
    next: 'Check that the driver frees its address and all its state when its device leaves.',
    evidence: [atMoment(worked.fate.at, 'The first one leaves'), atMoment(addressed, 'This one gets its address')],
  };
}

function neverUsed({ latest }: Device, idleUs: number): Words | undefined {
  const { configured } = latest.reached;
  const hasInput = [...latest.profile.endpoints.keys()].some((address) => address & 0x80);
  const hasOutput = [...latest.profile.endpoints.values()].some(
    ({ type, descriptor }) => type === 'bulk' && !(descriptor.bEndpointAddress & 0x80),
  );
  if (!configured || !hasInput) return undefined;
  return {
    id: 'never-polled',
    title: hasOutput ? 'Configured, and neither sent to nor polled' : 'Configured, and never polled',
    message: `The host has sent it nothing for ${formatSpan(idleUs)}. A device sends its input only when an IN asks for it.`,
    next: 'If it should be used, check that the driver reports it ready, has a record of each endpoint, and is called. See what its reads and writes return, since none gets as far as the bus.',
    evidence: [atMoment(configured, 'SET_CONFIGURATION')],
  };
}

function neverAddressed({ latest }: Device, idleUs: number): Words | undefined {
  if (latest.reached.addressed || !latest.reached.reset || !latest.firstAnswer) return undefined;
  return {
    ...NEVER_ADDRESSED,
    message: `It answered at address 0, and the host has sent it nothing for ${formatSpan(idleUs)}.`,
    evidence: [atMoment(latest.firstAnswer, 'It answers')],
  };
}

export function examineDriver(scene: Scene, device: Device): Trouble | undefined {
  const hasTriedEndpoints = (scene.ledger.of(device.latest)?.dataPipes.length ?? 0) > 0;
  const idleUs = scene.isOfFirmware && device.isPresent && !hasTriedEndpoints ? scene.leftForUs(device) : 0;
  if (idleUs < PATIENT_US) return undefined;
  // It comes before whatever else is seen only at the end, such as that its hub is no longer polled.
  const common = { reach: 'nothing', timeUs: scene.nowUs - 1, device } as const;
  const untaken = device.stage === 'addressed' && notTakenAgain(scene, device);
  if (untaken) return { ...untaken, ...common, weight: 'failure' };
  const unused = neverUsed(device, idleUs) ?? neverAddressed(device, idleUs);
  return unused && { ...unused, ...common, weight: 'symptom' };
}
