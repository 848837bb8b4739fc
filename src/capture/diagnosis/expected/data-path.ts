// The way that data takes once nothing has failed: from the serial port to the device, from the device to the chip, and
// from there into the firmware's code. Each link says nothing if the data got across it.

import type { Device } from '../../bus/device.ts';
import type { Scene } from '../scene.ts';
import type { Words } from '../trouble.ts';
import { collectedInPart, uncollectedInput } from './collecting.ts';
import { leftIdle, onlyDescribed, reportDescriptorInPart } from './describing.ts';
import { driveNeverRead, mishandled, neverUsed } from './handling.ts';
import { oddLineSettings } from './line-settings.ts';
import {
  blockedInRead,
  changedBeforeSending,
  malformedPacket,
  nothingSent,
  notReturned,
  unreadSerialInput,
} from './sending.ts';
import { changedInAdapter, neverRead, noDataCame, noLongerRead, notSetUp, polledSlowly } from './serving.ts';
import { serialTaken, Traffic } from './traffic.ts';

/** A pass of a main loop takes no longer than this. */
const SAME_PASS_US = 100_000;

/** `expected` is what the firmware should have printed. */
type Link = (traffic: Traffic, expected: readonly Uint8Array[]) => Words | undefined;

/** Polling that stops only once serial input has come has probably stopped because that could not be sent. */
function stoppedBeforeSerialInput(traffic: Traffic): Words | undefined {
  const inputUs = serialTaken(traffic.scene).at(-1)?.timeUs ?? Infinity;
  const lastPollUs = traffic.latestPipe('in')?.last.timeUs ?? Infinity;
  return lastPollUs < inputUs - SAME_PASS_US ? noLongerRead(traffic) : undefined;
}

const LINKS: readonly Link[] = [
  onlyDescribed,
  notSetUp,
  neverRead,
  stoppedBeforeSerialInput,
  (traffic) => uncollectedInput(traffic)?.words,
  blockedInRead,
  unreadSerialInput,
  nothingSent,
  noLongerRead,
  collectedInPart,
  malformedPacket,
  changedBeforeSending,
  oddLineSettings,
  notReturned,
  noDataCame,
  reportDescriptorInPart,
  leftIdle,
  changedInAdapter,
  driveNeverRead,
  neverUsed,
  polledSlowly,
  mishandled,
];

export interface Break {
  readonly words: Words;
  readonly device: Device;
  /** The host only describes the device, or uses it and not its data endpoint. No slip elsewhere accounts for that. */
  readonly isConclusive: boolean;
}

/** The earliest link that the data did not get across, for any of the devices. A hub is judged only if it is alone. */
export function firstBreak(
  scene: Scene,
  devices: readonly Device[],
  expected: readonly Uint8Array[],
): Break | undefined {
  const all = devices.map((device) => new Traffic(scene, device));
  const others = all.filter(({ kind }) => kind !== 'hub');
  for (const link of LINKS) {
    for (const traffic of others.length > 0 ? others : all) {
      const words = link(traffic, expected);
      const { device } = traffic;
      if (words)
        return {
          words,
          device,
          isConclusive: link === onlyDescribed || (link === neverRead && device.stage === 'in-use'),
        };
    }
  }
  return undefined;
}
