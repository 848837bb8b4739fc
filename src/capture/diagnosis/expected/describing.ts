// Firmware whose output can have come only from what it asked on endpoint 0, as that of a sketch that prints descriptors.

import { hexNumber } from '../../../base/bytes.ts';
import { formatCount } from '../../../base/units.ts';
import { DESCRIPTOR } from '../../../usb/requests.ts';
import type { Device } from '../../bus/device.ts';
import { partialIdentity, partialRead } from '../partial-reads.ts';
import { describeRequest } from '../stalls.ts';
import { atTransaction, quote, sentences, type Trouble, type Words } from '../trouble.ts';
import type { Traffic } from './traffic.ts';

/** A device may refuse a string or another descriptor that it lacks, so that is worth a word only now. */
function refusal({ scene }: Traffic): (Words & Pick<Trouble, 'device'>) | undefined {
  const failuresOf = (device: Device) =>
    scene.recordsOf(device).flatMap(({ record }) => [...record.requests.failures.values()]);
  const stallOf = (device: Device) =>
    failuresOf(device).find(({ ending, first }) => ending.result === 'STALL' && first.address !== 0);
  const device = scene.bus.devices.find(stallOf);
  const refused = device && stallOf(device);
  if (!refused) return undefined;
  const request = describeRequest(refused);
  const { wValue, wIndex } = refused.setup;
  return {
    id: 'request-stalled',
    title: 'The device refused a request',
    message: sentences(
      `${request}, with wValue ${hexNumber(wValue, 4)} and wIndex ${hexNumber(wIndex, 4)}, was stalled.`,
      quote(scene.reasonFor(refused.first)),
    ),
    next: 'Check each field of that request, and its byte order.',
    evidence: [atTransaction(refused.first, request)],
    device,
  };
}

export function reportDescriptorInPart({ scene, device }: Traffic): Words | undefined {
  const read = partialRead(scene, device.latest, DESCRIPTOR.HID_REPORT);
  if (!read) return undefined;
  const { because: message, next, evidence } = read;
  return {
    id: 'report-descriptor-read-in-part',
    title: 'The report descriptor was read only in part',
    message,
    next,
    evidence,
  };
}

function fromRequests(traffic: Traffic, circumstance: string, more?: string): Words {
  const { record, device, scene } = traffic;
  const unread = partialIdentity(scene, device.latest) ?? partialRead(scene, device.latest, DESCRIPTOR.STRING);
  const answered = scene.recordsOf(device).reduce((sum, each) => sum + (each.record.pipes.get(0)?.successes ?? 0), 0);
  const last = record?.pipes.get(0)?.last;
  const hasReadStrings = Object.keys(device.latest.profile.known.own.strings).length > 0;
  return (
    refusal(traffic) ?? {
      id: 'data-mishandled',
      title: 'USB works, so the fault is in which descriptors the firmware reads, or in what it does with them',
      message: sentences(
        circumstance,
        `${formatCount(answered, 'transaction')} on endpoint 0 went well.`,
        unread?.because,
        !hasReadStrings && 'No string descriptor was read from it.',
      ),
      next: sentences(
        unread?.next,
        'Check in the Log that each request is sent at all, with the right address, type, index and length. Then check the code that takes the answers apart and prints them.',
        more,
      ),
      evidence: unread?.evidence ?? (last ? [atTransaction(last, 'The last request')] : []),
    }
  );
}

export function onlyDescribed(traffic: Traffic): Words | undefined {
  const { scene, device } = traffic;
  const isShown = scene.factsOn('identity-tested', device).at(-1)?.isShown;
  if (!isShown || device.stage !== 'addressed' || scene.facts('input').length > 0) return undefined;
  return fromRequests(
    traffic,
    'The firmware prints the device’s ids, and does not configure it.',
    'If it should use the device too, check that it has a driver that accepts it.',
  );
}

export function leftIdle(traffic: Traffic): Words | undefined {
  if (!traffic.isIdle) return undefined;
  if (traffic.takesStream) {
    return {
      id: 'nothing-sent',
      title: 'The device is polled, and is sent nothing',
      message: 'The host has sent it no data, and it was given no input, so it has had nothing to say.',
      next: 'If the firmware should send to it, check what the driver’s send function returns, and the length and the endpoint that it is given. To give it input, use --do.',
      evidence: [],
    };
  }
  const hasReadReports = Object.keys(traffic.device.latest.profile.known.own.reports).length > 0;
  if (!hasReadReports) {
    return {
      id: 'no-input-given',
      title: 'The device was given no input',
      message: 'It is set up and polled, and has had nothing to send.',
      next: 'Give it input with --do, such as --do "3s click". If the text needs none, check the code that prints it.',
      evidence: [],
    };
  }
  return fromRequests(
    traffic,
    'The device was given no input, and has had no data to send.',
    'If the text should come of input, give the device some with --do.',
  );
}
