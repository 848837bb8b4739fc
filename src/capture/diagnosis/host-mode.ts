// Firmware that undoes its own set-up of the host, by what it writes to MODE.

import { commandRegister, isWriteCommand } from '../../chip/frames.ts';
import { BIT, REG } from '../../chip/registers.ts';
import { PROMPT_US } from './patience.ts';
import type { Scene } from './scene.ts';
import { atMoment, type Trouble } from './trouble.ts';

/** The frames of this long a stretch at the end are read, and a handler that is stuck runs at least so often in it. */
const STRETCH_US = 20_000;
const MANY_RUNS = 20;

export function examineHostMode(scene: Scene): Trouble | undefined {
  const left = scene.ledger.leftHostMode;
  if (!left || scene.isPeripheral || scene.watchedSince(left.timeUs) < PROMPT_US) return undefined;
  return {
    id: 'host-mode-left',
    title: 'The chip is taken out of host mode',
    message: 'A write to MODE cleared HOST, and the chip has not been a host since.',
    next: 'Keep HOST set in every write to MODE, and check the mask of the code that changes its other bits. If the USB driver did not send that frame, another part’s code uses the chip’s select pin, so give that part a pin of its own.',
    evidence: [atMoment(left, 'HOST is cleared')],
    // Firmware that has done its work may switch the host off on purpose.
    weight: scene.bus.devices.some(({ latest }) => latest.hasAnswered) ? 'obstacle' : 'suspect',
    reach: 'bench',
    timeUs: left.timeUs,
  };
}

/** CONDETIRQ stands, and the firmware answers it again and again by writing MODE. */
export function examineStuckAttach(scene: Scene): Trouble | undefined {
  const { capture, nowUs, isTimed, isPeripheral, bus } = scene;
  const attached = bus.devices.findLast(({ isPresent, port }) => isPresent && port?.path.length === 0)?.first.began;
  if (!attached || !isTimed || isPeripheral || scene.watchedSince(attached.timeUs) < PROMPT_US) return undefined;
  let modeWrites = 0;
  let hirqReads = 0;
  for (const { mosi, miso, hasStatus } of capture.frames({ fromUs: nowUs - STRETCH_US, toUs: nowUs })) {
    const [command = 0] = mosi;
    if (!hasStatus || !((miso?.[0] ?? 0) & BIT.CONDETIRQ)) return undefined;
    if (commandRegister(command) === REG.HXFR) return undefined;
    if (commandRegister(command) === REG.MODE && isWriteCommand(command)) modeWrites++;
    if (commandRegister(command) === REG.HIRQ && !isWriteCommand(command)) hirqReads++;
  }
  if (Math.min(modeWrites, hirqReads) < MANY_RUNS) return undefined;
  return {
    id: 'attach-never-cleared',
    title: 'CONDETIRQ is never cleared',
    message: `The firmware takes each look at HIRQ for a new attach, and wrote MODE ${modeWrites} times in the last 20 ms alone. That can change LOWSPEED under a transfer.`,
    next: 'Write CONDETIRQ (0x20) to HIRQ once the attach has been handled.',
    evidence: [atMoment(attached, 'The device is attached')],
    weight: 'suspect',
    reach: 'bench',
    isHarmful: true,
    timeUs: attached.timeUs,
  };
}
