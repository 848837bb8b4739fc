// Devices that drop off the bus and come back, and a device or a chip that the host resets again and again.

import { formatCount, formatSpan } from '../../base/units.ts';
import { BIT, REG } from '../../chip/registers.ts';
import type { Epoch, Moment } from '../bus/device.ts';
import { isSilence } from '../decode/transaction.ts';
import { adviceFor } from './advice.ts';
import type { Life } from './lives.ts';
import { PROMPT_US } from './patience.ts';
import type { Scene } from './scene.ts';
import { atMoment, atTransaction, sentences, type Trouble } from './trouble.ts';

/** A host resets a device up to this often on purpose, as it tries one way of enumerating it after another. */
const USUAL_RESETS = 4;
/** Enumerations that follow one another more slowly than this may each be somebody's doing. */
const LOOP_US = 5_000_000;
const MANY_FRAMES = 100;
const MAX_EVIDENCE = 3;

interface DropOut {
  readonly epoch: Epoch;
  readonly at: Moment;
}

/** It fell silent while it was at work, and answered again after a reset. */
function silences(scene: Scene, life: Life): DropOut[] {
  return life
    .flatMap((device) => scene.recordsOf(device))
    .flatMap(({ epoch, record }, at, all) => {
      const silent = [...record.pipes.values()].find(
        (pipe) => pipe.lastAnswer && isSilence(pipe.failing?.first.result),
      );
      const first = silent?.failing?.first;
      const cameBack = epoch.reached.configured && all[at + 1]?.epoch.hasAnswered;
      return first && cameBack && !scene.wasLeaving(epoch.device, first)
        ? [{ epoch, at: { timeUs: first.timeUs, item: first.lastItem } }]
        : [];
    });
}

export function examineRestarts(scene: Scene, life: Life): Trouble | undefined {
  const departures = life
    .slice(0, -1)
    .flatMap(({ latest, fate }) => (fate?.kind === 'left' ? [{ epoch: latest, at: fate.at }] : []));
  const dropOuts = departures.length > 0 ? departures : silences(scene, life);
  const [first] = dropOuts;
  if (!first) return undefined;
  const { configured } = first.epoch.reached;
  const isRepeated = dropOuts.length > 1;
  const deed = departures.length > 0 ? 'left the bus and came back' : 'fell silent and had to be reset';
  const when =
    configured && scene.isTimed && `It had been configured ${formatSpan(first.at.timeUs - configured.timeUs)} earlier.`;
  return {
    id: isRepeated ? 'restarting-device' : 'restarted-once',
    title: isRepeated ? 'The device keeps restarting' : 'The device restarted once',
    message: sentences(`It ${deed} ${isRepeated ? formatCount(dropOuts.length, 'time') : 'once'}.`, when),
    ...adviceFor('restarting-device', first.epoch.device),
    evidence: dropOuts.slice(0, MAX_EVIDENCE).map(({ at }) => atMoment(at, 'It drops out')),
    weight: isRepeated ? 'failure' : 'suspect',
    reach: 'device',
    // Its transactions fail from the moment that it goes, which is before anyone learns of that.
    timeUs: Math.min(first.at.timeUs, firstFailureUs(scene, first.epoch)),
    device: life[0],
  };
}

function firstFailureUs({ ledger }: Scene, epoch: Epoch): number {
  const pipes = [...(ledger.of(epoch)?.pipes.values() ?? [])];
  return Math.min(...pipes.map(({ lastAnswer, failing }) => (lastAnswer && failing?.first.timeUs) || Infinity));
}

export function examineResets(scene: Scene, life: Life): Trouble | undefined {
  const answered = life.flatMap((device) => scene.recordsOf(device)).filter(({ epoch }) => epoch.hasAnswered);
  const rounds = answered.slice(-(USUAL_RESETS + 1));
  const lasting = ({ epoch }: (typeof rounds)[number]) => scene.watchedSince(epoch.began.timeUs, epoch) >= LOOP_US;
  const [first] = rounds;
  if (!first || rounds.length <= USUAL_RESETS || !scene.isTimed || rounds.some(lasting)) return undefined;
  // An analyser's capture does not show whether the device left, or the host merely chose to reset it.
  const mayBeRestarts =
    scene.capture.packetCount > 0 && rounds.slice(0, -1).every(({ epoch }) => epoch.reached.configured);
  const getsNowhere = scene.showsChip && answered.every(({ epoch }) => !epoch.reached.addressed);
  const lastSent = [...first.record.pipes.values()].map(({ last }) => last).sort((a, b) => b.number - a.number)[0];
  return {
    id: 'enumerated-again-and-again',
    title: 'The device is enumerated again and again',
    message: `It went back to address 0 ${formatCount(answered.length - 1, 'time')}.`,
    ...(mayBeRestarts
      ? adviceFor('restarting-device', first.epoch.device)
      : { next: 'Look at what came just before a reset, and check that the host is started only once.' }),
    evidence: lastSent ? [atTransaction(lastSent, 'The last transaction before a reset')] : [],
    weight: mayBeRestarts || getsNowhere ? 'failure' : 'obstacle',
    reach: 'nothing',
    timeUs: rounds.at(-1)?.epoch.began.timeUs ?? 0,
    device: life[0],
  };
}

/** A self-test resets the chip many times too, but soon goes on to something else. */
export function examineChipResets(scene: Scene): Trouble | undefined {
  const resets = scene.ledger.chipResets;
  if (!resets || resets.count <= USUAL_RESETS || !scene.isOfFirmware || !scene.isTimed) return undefined;
  const { first, last, count } = resets;
  const lastedUs = scene.ownUs(first.timeUs, last.timeUs);
  const goesOn = scene.ownUs(last.timeUs, scene.nowUs) < (2 * lastedUs) / (count - 1) + PROMPT_US / 10;
  if (lastedUs < PROMPT_US || !goesOn) return undefined;
  return {
    id: 'chip-reset-again-and-again',
    title: 'The chip is reset again and again',
    message: `The firmware reset it ${formatCount(count, 'time')} in ${formatSpan(lastedUs)}, with no transaction between. Each reset ends host mode, so no enumeration can finish.`,
    next: 'Start the host once, as with Usb.Init() in setup(). If it is started again because that failed, find why it fails.',
    evidence: [atMoment(first, 'The first reset'), atMoment(last, 'The last')],
    weight: 'failure',
    reach: 'bench',
    // Whatever makes the firmware start again shows in the first round, and comes first.
    timeUs: first.timeUs + lastedUs / (count - 1),
  };
}

/** Firmware that goes on talking to the chip does not hold it in reset to save power. */
export function examineHeldReset(scene: Scene): Trouble | undefined {
  const { ledger, index, capture, nowUs } = scene;
  const last = ledger.chipResets?.last;
  if (!last || scene.watchedSince(last.timeUs) < PROMPT_US || capture.frameCount - last.item < MANY_FRAMES)
    return undefined;
  const { values, known } = index.registersAt(nowUs);
  if (!scene.isOfFirmware || !((values[REG.USBCTL] ?? 0) & (known[REG.USBCTL] ?? 0) & BIT.CHIPRES)) return undefined;
  return {
    id: 'chip-left-in-reset',
    title: 'The chip is left in reset',
    message: 'CHIPRES was set and never cleared, so the oscillator stays stopped and OSCOKIRQ never comes.',
    next: 'Write USBCTL = 0x20 and then USBCTL = 0x00, and only then wait for OSCOKIRQ.',
    evidence: [atMoment(last, 'CHIPRES is set')],
    weight: 'failure',
    reach: 'bench',
    timeUs: last.timeUs,
  };
}

/** Firmware may switch a port off on purpose. */
export function examinePowerCut(scene: Scene): Trouble | undefined {
  const cut = scene.facts('power-cut').at(-1);
  const device = scene.bus.devices.findLast(({ port }) => port?.path.join() === cut?.portPath.join());
  if (!cut || !device?.fate) return undefined;
  const isBehindHub = cut.portPath.length > 0;
  return {
    id: isBehindHub ? 'port-not-powered' : 'no-vbus',
    title: 'The device’s power is switched off',
    message: 'It is still plugged in, and left the bus because it lost VBUS.',
    next: isBehindHub
      ? 'Find why the host resets or unconfigures the hub, or clears PORT_POWER, and does not power the port again.'
      : 'Keep the GPOUT that switches VBUS set in every write to IOPINS1 or IOPINS2, and set it again after a chip reset.',
    evidence: [atMoment(device.fate.at, 'The device leaves')],
    weight: 'obstacle',
    reach: 'nothing',
    timeUs: device.fate.at.timeUs,
    device,
  };
}
