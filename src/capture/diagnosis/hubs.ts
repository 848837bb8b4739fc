// What a hub says of its ports, and whether the host takes it in: USB 2.0 sections 11.12.5 and 11.24.2.7.

import { bitNames } from '../../base/bytes.ts';
import { formatCount } from '../../base/units.ts';
import { PORT_CHANGES } from '../../usb/classes/hub.ts';
import type { Device } from '../bus/device.ts';
import type { RequestRecord } from '../ledger/request-record.ts';
import { adviceFor } from './advice.ts';
import type { Scene } from './scene.ts';
import { atTransaction, type Trouble } from './trouble.ts';

/** A host reads a port's status a few times at most before it acts on a change. */
const MANY_READS = 10;

function* unclearedChanges(device: Device, { standingChanges }: RequestRecord): Iterable<Trouble> {
  for (const [port, { bits, reads }] of standingChanges) {
    if (reads.count < MANY_READS) continue;
    const changes = bitNames(bits, PORT_CHANGES).join(', ');
    yield {
      id: 'port-change-not-cleared',
      title: 'A hub port’s change is never cleared',
      message: `The status of port ${port} has shown a change (${changes}) in ${formatCount(reads.count, 'read')} in a row. The hub goes on reporting that port until the change is cleared.`,
      next: 'Act on each bit of wPortChange, and clear it with CLEAR_PORT_FEATURE and its own feature: C_PORT_CONNECTION is 16, C_PORT_ENABLE 17 and C_PORT_RESET 20.',
      evidence: [atTransaction(reads.first, `The status of port ${port}`), atTransaction(reads.last, 'The last time')],
      weight: 'suspect',
      reach: 'device',
      isNeglect: true,
      timeUs: reads.first.timeUs,
      device,
      subject: port,
    };
  }
}

function* shortStatus(device: Device, { shortPortStatus }: RequestRecord): Iterable<Trouble> {
  if (!shortPortStatus) return;
  const { length, at } = shortPortStatus;
  yield {
    id: 'port-status-cut-short',
    title: 'A hub port’s status is read only in part',
    message: `GET_PORT_STATUS asks for ${formatCount(length, 'byte')}, so the host never sees wPortChange, which tells of a plug and of the end of a reset.`,
    next: 'Ask for 4 bytes: wPortStatus, and then wPortChange.',
    evidence: [atTransaction(at, 'GET_PORT_STATUS')],
    weight: 'suspect',
    reach: 'device',
    timeUs: at.timeUs,
    device,
  };
}

function* overCurrents(device: Device, { overCurrent }: RequestRecord): Iterable<Trouble> {
  for (const [port, at] of overCurrent) {
    yield {
      id: 'over-current',
      title: 'A hub reports over-current',
      message: `The hub reported over-current on port ${port}.`,
      ...adviceFor('over-current', device),
      evidence: [atTransaction(at, `The status of port ${port}`)],
      weight: 'failure',
      reach: 'device',
      timeUs: at.timeUs,
      device,
      subject: port,
      isExplained: true,
    };
  }
}

export function* examineHub(scene: Scene, device: Device): Iterable<Trouble> {
  for (const { record } of scene.recordsOf(device)) {
    yield* overCurrents(device, record.requests);
    yield* shortStatus(device, record.requests);
    // A PC, or somebody at a bench, may read a port's status only to show it.
    if (scene.isOfFirmware) yield* unclearedChanges(device, record.requests);
  }
}
