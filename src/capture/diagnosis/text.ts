// A diagnosis as plain text, for a terminal or a support ticket.

import { printable } from '../../base/bytes.ts';
import { usbId } from '../../usb/descriptors.ts';
import type { Capture } from '../capture.ts';
import { formatTime } from '../log/time.ts';
import type { DeviceAccount, Diagnosis, Evidence, Observation } from './diagnosis.ts';
import { UNKNOWN_KIND } from './diagnosis.ts';

/** A log's reader has already chosen its lines, so all of those are given. */
const MAX_EVIDENCE = 3;
const MAX_CONSEQUENCES = 8;

export interface TextOptions {
  /** What a capture's items are called: `frame`, `packet` or `transfer`. */
  readonly item: string;
  /** Without it, the capture's times are only an order. */
  readonly timed: boolean;
  /** Leaves out the notes and what was not examined, for a command that has said those in its own way. */
  readonly brief?: boolean;
}

export function textOptionsOf({ frameCount, packetCount, meta }: Capture): TextOptions {
  const otherItem = packetCount > 0 ? 'packet' : 'transfer';
  return { item: frameCount > 0 ? 'frame' : otherItem, timed: meta.timed };
}

/** `frame 12 at 0.001000 s`, or as much of that as is known. Items count from 1 here. */
export function placeOf({ item, timeUs, line }: Evidence, options: TextOptions): string {
  const number = line === undefined ? item !== undefined && `${options.item} ${item + 1}` : `line ${line}`;
  const time = options.timed && timeUs !== undefined && `${formatTime(timeUs)} s`;
  return [number, time].filter(Boolean).join(' at ');
}

/** Its name, and what its name leaves unsaid. */
export function headingOf({ name, vendorId, productId, kind, portPath, attachments = [] }: DeviceAccount): string {
  const ids = vendorId !== null && productId !== null && usbId(vendorId, productId);
  const port = portPath?.length && `hub port ${portPath.join('.')}`;
  const details = [
    ids && !name.includes(ids) && ids,
    kind !== UNKNOWN_KIND && !name.includes(kind) && kind,
    port,
    attachments.length > 1 && `attached ${attachments.length} times`,
  ].filter(Boolean);
  return details.length > 0 ? `${name} (${details.join(', ')})` : name;
}

function limited<Item>(items: readonly Item[], most: number, line: (item: Item) => string): string[] {
  const rest = items.length > most ? [`and ${items.length - most} more`] : [];
  return [...items.slice(0, most).map(line), ...rest];
}

function observationLines(label: string, each: Observation, { devices }: Diagnosis, options: TextOptions): string[] {
  const { id, title, message, next, likely, evidence, consequences, device } = each;
  const list = (heading: string, lines: string[]) =>
    lines.length ? [heading, ...lines.map((line) => `  ${line}`)] : [];
  const placed = (one: Evidence) => [placeOf(one, options), one.text].filter(Boolean).join(': ');
  const name = devices.length > 1 ? devices[device ?? -1]?.name : undefined;
  const body = [
    message,
    ...list('Evidence:', limited(evidence, evidence[0]?.line ? evidence.length : MAX_EVIDENCE, placed)),
    ...list(
      'Likely reasons, in order:',
      likely.map((reason, at) => `${at + 1}. ${reason}`),
    ),
    ...list(
      'What followed:',
      limited(consequences, MAX_CONSEQUENCES, (one) => `${one.title} (${one.id})`),
    ),
    ...(next ? [`Next: ${next}`] : []),
  ];
  return ['', `${label}: ${title} (${id})${name ? `, on ${name}` : ''}`, ...body.map((line) => `  ${line}`)];
}

export function diagnosisLines(diagnosis: Diagnosis, options: TextOptions): string[] {
  const { summary, devices, causes, remarks, notes, unexamined } = diagnosis;
  const told = (label: string) => (each: Observation) => observationLines(label, each, diagnosis, options);
  const deviceLines = (device: DeviceAccount) => [
    '',
    `${headingOf(device)}: ${device.stage ?? 'stage unknown'}`,
    ...(device.statement ? [`  ${device.statement}`] : []),
  ];
  const limits = unexamined.length > 0 ? ['', 'Not examined:', ...unexamined.map((line) => `  ${line}`)] : [];
  return [
    `Diagnosis: ${summary}`,
    ...devices.flatMap(deviceLines),
    ...causes.flatMap((cause, at) => told(causes.length > 1 ? `Cause ${at + 1}` : 'Cause')(cause)),
    ...remarks.flatMap(told('Remark')),
    ...(options.brief ? [] : [...notes.flatMap(told('Note')), ...limits]),
  ].map(printable);
}
