// What a device's descriptors, and the host's reading of them, have to do with its stopping short.

import { formatCount } from '../../base/units.ts';
import { parseConfiguration, parseDevice } from '../../usb/descriptors.ts';
import { DESCRIPTOR, describeSetup } from '../../usb/requests.ts';
import type { Device } from '../bus/device.ts';
import { declaredLength } from '../ledger/request-record.ts';
import { partialRead } from './partial-reads.ts';
import { SETTLING_US } from './patience.ts';
import type { Scene } from './scene.ts';
import { atMoment, atTransaction, type Trouble } from './trouble.ts';

/** A host reads this much of a configuration to learn its length. */
const CONFIGURATION_HEADER_BYTES = 9;

export const DESCRIPTOR_DEFECT = {
  id: 'descriptor-defect',
  title: 'A descriptor breaks the specification',
  next: 'Many hosts overlook that. If yours rejects the device, look here first.',
};

function cutShort(scene: Scene, device: Device): Trouble | undefined {
  const cut = scene.recordsOf(device).findLast(({ record }) => record.requests.cutRead)?.record.requests.cutRead;
  if (!cut || scene.watchedSince(cut.at.endUs) < SETTLING_US) return undefined;
  const { setup, bytes, at } = cut;
  const { own } = device.latest.profile.known;
  const longest = bytes[1] === DESCRIPTOR.DEVICE ? own.device : own.configurations[setup.wValue & 0xff];
  const wanted = Math.min(setup.wLength, declaredLength(bytes));
  const packetBytes = parseDevice(own.device).bMaxPacketSize0;
  // Hosts take only the first packet at address 0 on purpose, to learn the packet size.
  const isOnPurpose = at.address === 0 && device.epochs.some(({ reached }) => reached.addressed);
  if ((longest?.length ?? 0) >= wanted || !packetBytes || isOnPurpose) return undefined;
  const isHostsDoing = bytes.length % packetBytes === 0;
  const request = describeSetup(setup);
  const blame = isHostsDoing ? `The host stopped after a full packet of ${packetBytes} bytes.` : 'The device ended it.';
  return {
    id: 'descriptor-cut-short',
    title: 'A descriptor was cut short',
    message: `${request} brought ${bytes.length} of the ${formatCount(wanted, 'byte')} that were due. ${blame}`,
    next: isHostsDoing
      ? 'Take the packet size of endpoint 0 from bMaxPacketSize0. Only a packet shorter than that ends a read early.'
      : 'Read the descriptors on a PC to see whether the device’s own length is wrong.',
    evidence: [atTransaction(at, request)],
    weight: isHostsDoing ? 'failure' : 'obstacle',
    reach: 'device',
    timeUs: at.timeUs,
    device,
  };
}

function readInPart(scene: Scene, device: Device): Trouble | undefined {
  const { latest } = device;
  const read = partialRead(scene, latest, DESCRIPTOR.CONFIGURATION);
  const isHostsChoice = !scene.ledger.of(latest)?.requests.cutRead && !scene.isGrowing;
  if (!read || read.length <= CONFIGURATION_HEADER_BYTES || !isHostsChoice) return undefined;
  return {
    id: 'configuration-read-in-part',
    title: 'The configuration was read only in part',
    message: read.because,
    next: read.next,
    evidence: read.evidence,
    weight: 'obstacle',
    reach: 'nothing',
    timeUs: (latest.reached.addressed ?? latest.began).timeUs,
    device,
  };
}

function defect({ latest, first }: Device): Trouble | undefined {
  const configurations = Object.values(latest.profile.known.own.configurations).map(parseConfiguration);
  const warnings = configurations.flatMap(({ bytes, wTotalLength, warnings }) =>
    bytes.length < wTotalLength ? [] : warnings,
  );
  if (warnings.length === 0) return undefined;
  return {
    ...DESCRIPTOR_DEFECT,
    message: `${warnings.join('. ')}.`,
    evidence: [atMoment(first.reached.addressed ?? first.began, 'The enumeration')],
    weight: 'remark',
    reach: 'nothing',
    timeUs: first.began.timeUs,
    device: latest.device,
  };
}

export function examineDescriptors(scene: Scene, device: Device): (Trouble | undefined)[] {
  // How they were read matters only for a device that the host has not taken up.
  const reading = device.stage === 'in-use' ? [] : [cutShort(scene, device), readInPart(scene, device)];
  return [defect(device), ...reading];
}
