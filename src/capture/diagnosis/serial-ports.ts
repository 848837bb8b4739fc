// Serial ports that have nothing to say because the host has not opened them: CDC PSTN 1.2 section 6.3.12.
import { kindOfInterface } from '../../usb/classes/kinds.ts';
import { SIGNAL } from '../../usb/classes/serial.ts';
import { LINE_REQUEST, noDataRequest } from '../../usb/requests.ts';
import type { Device } from '../bus/device.ts';
import { purposeOf } from '../ledger/request-record.ts';
import { PROMPT_US } from './patience.ts';
import type { Scene } from './scene.ts';
import { showing, type Trouble } from './trouble.ts';

const CLASS_TO_INTERFACE = 0x21;
const SETS_SIGNALS = purposeOf(noDataRequest(CLASS_TO_INTERFACE, LINE_REQUEST.SET_CONTROL_LINE_STATE, 0));

export function examineSerialPort(scene: Scene, device: Device): Trouble | undefined {
  const { latest } = device;
  const { profile, reached } = latest;
  const record = scene.ledger.of(latest);
  const isCdc = profile.interfaces.some((face) => kindOfInterface(face, profile.interfaces) === 'cdc');
  if (!record || !isCdc || !reached.addressed) return undefined;
  const hasDtr = ((record.requests.succeeded.get(SETS_SIGNALS)?.setup.wValue ?? 0) & SIGNAL.DTR) !== 0;
  const reading = record.dataPipes.find(
    ([address]) => address & 0x80 && profile.endpoints.get(address)?.type === 'bulk',
  )?.[1];
  if (hasDtr || !reading?.lastAnswer || reading.successes > 0) return undefined;
  if (scene.watchedSince(reading.first.timeUs, latest) < PROMPT_US) return undefined;
  return {
    id: 'dtr-not-set',
    title: 'The serial port is read, and DTR is not set',
    message:
      'It has answered only with NAK. Many CDC devices, Arduino boards among them, send nothing until DTR is set.',
    next: 'Send SET_CONTROL_LINE_STATE with wValue 3 to its control interface.',
    evidence: [showing(reading.first)],
    weight: 'obstacle',
    reach: 'nothing',
    timeUs: reading.first.timeUs,
    device,
  };
}
