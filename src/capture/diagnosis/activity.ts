// What firmware does on SPI at the end of a capture, and firmware that is stuck there in a wait.

import { hexNumber } from '../../base/bytes.ts';
import { commandRegister, isWriteCommand } from '../../chip/frames.ts';
import { REG, registerAt } from '../../chip/registers.ts';
import { firstWhere } from '../index/sorted.ts';
import { PROMPT_US, SETTLING_US } from './patience.ts';
import type { Scene } from './scene.ts';
import type { Trouble } from './trouble.ts';

/** The frames of this long a stretch show what the firmware goes on doing. */
const STRETCH_US = 20_000;
/** A main loop that looks at a register now and then does not read it this often in a stretch. */
const TIGHT_LOOP_READS = 20;
/** A main loop may well do nothing but watch one of these. */
const WATCHED: readonly number[] = [REG.HIRQ, REG.HRSL, REG.USBIRQ, REG.GPINIRQ, REG.IOPINS1, REG.IOPINS2];

export interface Activity {
  /** Register numbers. */
  readonly read: ReadonlySet<number>;
  readonly written: ReadonlySet<number>;
  readonly frames: number;
  readonly lastReply: number | undefined;
}

function activityUpTo({ capture }: Scene, toUs: number): Activity {
  const activity = { read: new Set<number>(), written: new Set<number>(), frames: 0 };
  let lastReply: number | undefined;
  for (const { mosi, miso } of capture.frames({ fromUs: toUs - STRETCH_US, toUs })) {
    const [command = 0] = mosi;
    (isWriteCommand(command) ? activity.written : activity.read).add(commandRegister(command));
    activity.frames++;
    lastReply = miso?.[1];
  }
  return { ...activity, lastReply };
}

/** Undefined unless the firmware talks to the chip up to the end. */
export function finalActivity(scene: Scene): Activity | undefined {
  const endUs = scene.capture.trafficEndUs;
  return scene.showsChip && scene.nowUs - endUs < SETTLING_US ? activityUpTo(scene, endUs) : undefined;
}

function awaitedRegister({ read, written, frames }: Activity): number | undefined {
  const [address] = read;
  return read.size === 1 && written.size === 0 && frames >= TIGHT_LOOP_READS ? address : undefined;
}

export function examineStuckWait(scene: Scene): Trouble | undefined {
  const activity = scene.isOfFirmware && scene.isTimed ? finalActivity(scene) : undefined;
  const address = activity && awaitedRegister(activity);
  if (!activity || address === undefined || WATCHED.includes(address)) return undefined;
  const endUs = scene.capture.trafficEndUs;
  const isWaiting = (stretch: number) => awaitedRegister(activityUpTo(scene, (stretch + 1) * STRETCH_US)) === address;
  const sinceUs = (firstWhere(Math.floor(endUs / STRETCH_US), isWaiting) + 1) * STRETCH_US;
  if (endUs - sinceUs < PROMPT_US) return undefined;
  const name = registerAt('host', address)?.name ?? `R${address}`;
  const value = activity.lastReply === undefined ? '' : `, and gets ${hexNumber(activity.lastReply)}`;
  return {
    id: 'stuck-in-a-wait',
    title: `The firmware waits on ${name} for ever`,
    message: `It does nothing but read ${name}${value}. What it waits for does not come.`,
    next: `Find the loop that reads ${name}. Check the register, the bit and the level that it waits for, and that the write which should bring that about is made first.`,
    evidence: [{ text: `The last read of ${name}`, timeUs: endUs }],
    weight: 'suspect',
    reach: 'neglect',
    timeUs: sinceUs,
  };
}
