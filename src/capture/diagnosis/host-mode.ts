// Firmware that has made the chip a host, and then takes it out of host mode without making it a peripheral.
import { PROMPT_US } from './patience.ts';
import type { Scene } from './scene.ts';
import { atMoment, type Trouble } from './trouble.ts';

export function examineHostMode(scene: Scene): Trouble | undefined {
  const left = scene.ledger.leftHostMode;
  if (!left || scene.isPeripheral || scene.watchedSince(left.timeUs) < PROMPT_US) return undefined;
  return {
    id: 'host-mode-left',
    title: 'The chip is taken out of host mode',
    message: 'A write to MODE cleared HOST, and the chip has not been a host since.',
    next: 'If the USB driver did not send that frame, another part’s code uses the chip’s select pin, so give that part a pin of its own. Otherwise keep HOST set in every write to MODE.',
    evidence: [atMoment(left, 'HOST is cleared')],
    // Firmware that has done its work may switch the host off on purpose.
    weight: scene.bus.devices.some(({ latest }) => latest.hasAnswered) ? 'obstacle' : 'suspect',
    reach: 'bench',
    timeUs: left.timeUs,
  };
}
