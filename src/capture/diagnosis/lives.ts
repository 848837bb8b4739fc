// A device that restarts makes many attachments in the bus model. A life joins them, and a diagnosis lists it once.

import { equalBytes } from '../../base/bytes.ts';
import { type Device, STAGES } from '../bus/device.ts';
import type { Scene } from './scene.ts';

/** A hand takes longer than this to pull a plug out and put it back. */
const RESTART_US = 1_000_000;
/** Where a device descriptor has its vendor and product ids. */
const IDS = [8, 12] as const;

/** Attachments that seem to be one device, which was reset, or left and came back by itself. Most lives have just one. */
export type Life = readonly [Device, ...Device[]];

export const latestOf = (life: Life): Device => life.at(-1) ?? life[0];

const idsOf = ({ latest }: Device) => latest.profile.known.own.device.subarray(...IDS);
const hasIds = (device: Device) => idsOf(device).length > 0;

/** A device that switches to another mode comes back with other ids. */
function hasOtherIds(life: Life, after: Device): boolean {
  const known = hasIds(after) ? life.findLast(hasIds) : undefined;
  return known !== undefined && !equalBytes(idsOf(known), idsOf(after));
}

function returnsAs(scene: Scene, life: Life, after: Device): boolean {
  if (hasOtherIds(life, after)) return false;
  const before = latestOf(life);
  const { fate } = before;
  if (fate?.kind === 'unconfirmed') return true;
  if (fate?.kind !== 'left' || !before.epochs.some(({ reached }) => reached.reset)) return false;
  const backUs = after.first.began.timeUs;
  const speedsAgree = !before.speed || !after.speed || before.speed === after.speed;
  const wasReplugged = scene.wasReplugged(before, before.first.began.timeUs, backUs + RESTART_US);
  return backUs - fate.at.timeUs < RESTART_US && speedsAgree && !wasReplugged;
}

/** Every attachment of the capture is in one of them. They are in the order in which they began. */
export function livesOf(scene: Scene): Life[] {
  const lives: Life[] = [];
  const byPort = new Map<unknown, [Device, ...Device[]]>();
  for (const device of scene.bus.devices) {
    const life = device.port && byPort.get(device.port);
    if (life && scene.isTimed && returnsAs(scene, life, device)) life.push(device);
    else {
      const begun: [Device] = [device];
      lives.push(begun);
      byPort.set(device.port, begun);
    }
  }
  return lives;
}

/** The latest of the attachments that got furthest. */
export function furthestOf(life: Life): Device {
  const rungOf = ({ stage }: Device) => (stage ? STAGES.indexOf(stage) : -1);
  return life.reduce((furthest, each) => (rungOf(each) >= rungOf(furthest) ? each : furthest));
}

/** It is attached at the capture's end, or it keeps restarting and has only just left. */
export function isStillThere(scene: Scene, life: Life): boolean {
  const leftUs = latestOf(life).latest.ended?.timeUs;
  return leftUs === undefined || (life.length > 1 && scene.nowUs - leftUs < RESTART_US);
}
