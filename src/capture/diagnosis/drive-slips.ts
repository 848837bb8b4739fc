// Commands to a drive that are plainly not what the firmware meant, whether or not the drive accepts them.

import { formatCount } from '../../base/units.ts';
import { cutCommandLength, readsData, WRAPPER, wrapperField } from '../../usb/classes/bulk-only.ts';
import type { Device } from '../bus/device.ts';
import { describeWrapped } from '../classes/storage.ts';
import type { DriveRecord } from '../ledger/drive-record.ts';
import { atTransaction, type Trouble } from './trouble.ts';

export function mismatchedWrapper(device: Device, { mismatched }: DriveRecord): Trouble | undefined {
  if (!mismatched) return undefined;
  const { wrapper, at } = mismatched;
  const command = describeWrapped(wrapper);
  const announced = formatCount(wrapperField(wrapper, WRAPPER.length), 'byte');
  const whole = cutCommandLength(wrapper);
  const cut = whole !== undefined && {
    message: `The command is ${command}, which has ${whole} bytes, and its wrapper gives bCBWCBLength as ${wrapper[WRAPPER.blockLength]}. A drive does not look at the rest.`,
    next: 'Set bCBWCBLength to the length of the command, such as 6 for INQUIRY and 10 for READ(10).',
  };
  return {
    id: 'wrapper-mismatch',
    title: 'A drive’s command and its wrapper disagree',
    message: `The command is ${command}, and its wrapper announces ${announced} ${readsData(wrapper) ? 'from' : 'to'} the drive.`,
    next: 'Check the command’s opcode, and its block address and count, which are big-endian. Then check the wrapper’s direction, and its length, which is in bytes.',
    ...cut,
    evidence: [atTransaction(at, command)],
    weight: 'suspect',
    reach: 'device',
    isHarmful: true,
    timeUs: at.timeUs,
    device,
  };
}

export function skippedStatus(device: Device, { statusSkipped }: DriveRecord): Trouble | undefined {
  if (!statusSkipped) return undefined;
  const { command, next } = statusSkipped;
  const name = describeWrapped(command.wrapper);
  return {
    id: 'drive-status-unread',
    title: 'A command is sent before the last one’s status is read',
    message: `The host had not read the status of ${name} when it sent the next command. A drive takes none until then.`,
    next: 'Read the 13 bytes of the status after every command, whether or not it has data, and only after all of that data.',
    evidence: [atTransaction(command.at, name), atTransaction(next, 'The next command')],
    weight: 'obstacle',
    reach: 'nothing',
    timeUs: next.timeUs,
    device,
  };
}

export function repeatedWrite(device: Device, { repeatedWrite: write }: DriveRecord): Trouble | undefined {
  if (!write) return undefined;
  const command = describeWrapped(write.wrapper);
  return {
    id: 'packet-repeated',
    title: 'Every packet of a write holds the same bytes',
    message: `The data of ${command} is one packet of 64 bytes, over and over.`,
    next: 'Unless that is meant, check that the OUT transfer moves on through its buffer after each packet.',
    evidence: [atTransaction(write.at, command)],
    weight: 'obstacle',
    reach: 'nothing',
    timeUs: write.at.timeUs,
    device,
  };
}
