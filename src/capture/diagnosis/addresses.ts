// Traffic to an address that no device has, and an address that two devices have.

import { formatCount } from '../../base/units.ts';
import { DESCRIPTOR, decodeSetup } from '../../usb/requests.ts';
import type { Vacancy } from '../bus/address-book.ts';
import type { Device, Moment } from '../bus/device.ts';
import { effectOf } from '../bus/effects.ts';
import type { Decoded } from '../decode/output.ts';
import type { Stray } from '../ledger/ledger.ts';
import { SETTLING_US } from './patience.ts';
import { type Scene, TRIES } from './scene.ts';
import { MISADDRESSED_PORT_REQUEST } from './silence.ts';
import {
  atMoment,
  atTransaction,
  type Explanation,
  quote,
  sentences,
  showingStreak,
  type Trouble,
  type Weight,
} from './trouble.ts';
import { skippedBlindWait } from './waits.ts';

const SETUP_BYTES = 8;
const ENUMERATE_AGAIN =
  'After each reset, forget the device’s address and stop using it. Enumerate the device again from address 0.';

const USE_NEW_ADDRESS = 'Write the new address to PERADDR before every transfer to that device.';
const RESET_BEFORE_STARTING_AGAIN =
  'If the host means to begin again, as when one driver has rejected the device and the next is tried, reset the device first: at its hub’s port if it is behind a hub. Otherwise write the new address to PERADDR.';

const PORT_DISABLED = {
  id: 'port-disabled',
  title: 'The host disables the port that it has just reset',
  because: 'CLEAR_PORT_FEATURE(PORT_ENABLE) had cut the device off.',
  event: 'The port is disabled',
  next: 'After a port reset, clear only the change bits, such as C_PORT_RESET (20) and C_PORT_ENABLE (17). Feature 1 is the port’s enable itself.',
};

function beginsEnumeration({ kind, data }: Decoded): boolean {
  const effect = kind === 'SETUP' && data.length === SETUP_BYTES ? effectOf(decodeSetup(data)) : undefined;
  return effect?.kind === 'readDescriptor' && effect.type === DESCRIPTOR.DEVICE;
}

function whyVacant({ cause, formerHolder }: Vacancy, { address, streak }: Stray): Explanation & { event: string } {
  const stale = { id: 'stale-address', title: 'Traffic to an address that the device no longer has' };
  switch (cause) {
    case 'busReset':
    case 'portReset': {
      const reset = cause === 'busReset' ? 'A bus reset' : 'A reset of its hub port';
      const because = `${reset} took ${address === undefined ? 'that address' : `address ${address}`} away, and put the device back at 0.`;
      return { ...stale, because, event: reset, next: ENUMERATE_AGAIN };
    }
    case 'moved':
      return {
        ...stale,
        because: `SET_ADDRESS had moved the device to address ${formerHolder.address}.`,
        event: 'SET_ADDRESS',
        next: beginsEnumeration(streak.first) ? RESET_BEFORE_STARTING_AGAIN : USE_NEW_ADDRESS,
      };
    case 'disabled':
      return address === 0
        ? PORT_DISABLED
        : { ...stale, because: 'Its port had been disabled.', event: 'The port is disabled', next: ENUMERATE_AGAIN };
    default:
      return {
        ...stale,
        because: 'The device had left the bus.',
        event: 'The device leaves',
        next: 'Find why its driver is not released when it leaves. Either the detach is missed, in CONDETIRQ and the J and K bits of HRSL or in the hub’s port status, or the release does not reach that driver and stop its polling.',
      };
  }
}

function nobodyThere({ bus }: Scene, { address, streak }: Stray): Explanation {
  const nobody = { id: 'nothing-answers', title: 'Traffic to an address at which nothing answers' };
  if (address === 0 || bus.devices.length === 0) {
    return {
      ...nobody,
      because: 'The capture does not show a device that is ready to answer there.',
      next: 'Check that a device is plugged in and has VBUS, that it has been reset, and that LOWSPEED suits it.',
    };
  }
  const { kind, data } = streak.first;
  if (kind === 'SETUP' && data.length === SETUP_BYTES && effectOf(decodeSetup(data))?.kind === 'setAddress') {
    const because = 'That request is SET_ADDRESS, and a device is at address 0 until it has had one.';
    return {
      ...nobody,
      because,
      next: 'Send SET_ADDRESS with PERADDR at 0, and write the new address only after its status stage.',
    };
  }
  const next = 'Write PERADDR with the address that the device was last given.';
  return { ...nobody, because: 'No device is seen to have that address.', next };
}

/** Undefined for traffic that is not worth a word. */
function weigh(scene: Scene, { address, vacancy, streak, isForPort }: Stray): Weight | undefined {
  const { first, last, count } = streak;
  const lastedUs = scene.isTimed ? last.timeUs - first.timeUs : 0;
  // An analyser sees the packets for devices on other branches, but not their answers.
  if (!vacancy && !scene.showsChip) return undefined;
  if (vacancy?.cause === 'gap') return undefined;
  if (vacancy?.cause === 'left') return lastedUs >= 2 * SETTLING_US ? 'suspect' : undefined;
  // A transfer that was queued before the address was lost may still go out.
  if (count < TRIES && first.kind !== 'SETUP' && vacancy) return undefined;
  const isGivenAgain = scene.bus.addresses
    .history(address)
    .some((each) => each.epoch && each.fromTransaction > last.number);
  const answersElsewhere = scene.bus.devices.some((device) =>
    scene
      .recordsOf(device)
      .some(({ record }) => [...record.pipes.values()].some((pipe) => (pipe.lastAnswer?.number ?? -1) > last.number)),
  );
  const hasStopped = answersElsewhere && (count <= TRIES || scene.watchedSince(last.endUs) >= SETTLING_US);
  if (isGivenAgain || hasStopped) return isForPort && address === 0 ? 'note' : 'suspect';
  if (scene.isFinal(streak)) return 'failure';
  return scene.isGrowing ? undefined : 'obstacle';
}

function strayTrouble(scene: Scene, stray: Stray): Trouble | undefined {
  const { address, vacancy, streak, isForPort } = stray;
  const weight = weigh(scene, stray);
  if (!weight) return undefined;
  const { first, count } = streak;
  const isMisaddressed = isForPort && address === 0;
  const hadDevice =
    vacancy && (address !== 0 || vacancy.cause === 'moved' || vacancy.cause === 'disabled') && !isMisaddressed;
  const lost = hadDevice ? whyVacant(vacancy, stray) : undefined;
  const mistake = isMisaddressed ? MISADDRESSED_PORT_REQUEST : (lost ?? skippedBlindWait(scene, stray));
  const { id, title, because, next } = mistake ?? nobodyThere(scene, stray);
  // A device has its own reasons for not answering what was not sent to its address, which would mislead.
  const reason =
    isMisaddressed || (address === 0 ? vacancy?.cause === 'moved' : !vacancy) ? undefined : scene.reasonFor(first);
  // A host that still takes the device to be there does not come to the next one.
  const missesDeparture = vacancy?.cause === 'left' && scene.watchedSince(streak.last.endUs) < SETTLING_US;
  const share = `${count.toLocaleString('en')} of ${formatCount(scene.ledger.transactions, 'transaction')}`;
  const where = address === undefined ? 'an address that the trace does not show' : `address ${address}`;
  return {
    id,
    title,
    message: sentences(`${share} went to ${where}, and got no answer.`, because, quote(reason)),
    next,
    evidence: [...(vacancy && lost ? [atMoment(vacancy.at, lost.event)] : []), ...showingStreak(streak)],
    weight,
    reach: weight === 'failure' ? 'device' : missesDeparture ? 'neglect' : 'moment',
    timeUs: first.timeUs,
    device: lost ? vacancy?.formerHolder.device : undefined,
    subject: address,
    isExplained: mistake !== undefined,
  };
}

/** A driver that has no device has the address 0. This is the first data that one was given after this device had left it. */
export function dataForNoDevice(scene: Scene, device: Device): Decoded | undefined {
  const isSuch = (stray: Stray) => {
    const { address, vacancy, streak } = stray;
    const followsDevice = address === 0 && vacancy?.cause === 'moved' && vacancy.formerHolder.device === device;
    return followsDevice && streak.first.kind !== 'SETUP' && weigh(scene, stray) === 'failure';
  };
  return [...scene.ledger.strays.values()].find(isSuch)?.streak.first;
}

/** The host has not done with the device, and looks for it where it no longer is. */
export function isSoughtAtZero(scene: Scene, device: Device): boolean {
  return [...scene.ledger.strays.values()].some(
    ({ address, vacancy, streak }) =>
      address === 0 && vacancy?.formerHolder === device.latest && beginsEnumeration(streak.first),
  );
}

export function examineStrays(scene: Scene): (Trouble | undefined)[] {
  return [...scene.ledger.strays.values()].map((stray) => strayTrouble(scene, stray));
}

export function* examineClashes(scene: Scene, device: Device): Iterable<Trouble> {
  for (const { epoch, record } of scene.recordsOf(device)) {
    if (!record.clash) continue;
    const { holder, at } = record.clash;
    const { path = [] } = holder.device.port ?? {};
    const port = path.length > 0 ? `hub port ${path.join('.')}` : 'the chip’s own port';
    yield {
      id: 'address-given-twice',
      title: 'Two devices have one address',
      message: `SET_ADDRESS gave it address ${epoch.address}, which the device on ${port} still had. Both now answer there.`,
      next: 'Give each device, hubs included, an address of its own, and free one only when its device has left.',
      evidence: [atTransaction(at, `SET_ADDRESS ${epoch.address}`)],
      weight: 'failure',
      reach: 'bench',
      timeUs: at.timeUs,
      device,
      isExplained: true,
    };
  }
}

/** USB 2.0 section 9.1.2 has a host give each device its address before it resets the next port. */
export function examineDefaultAddress({ bus }: Scene, device: Device): Trouble | undefined {
  const path = device.port?.path;
  if (!path?.length) return undefined;
  const isOnAnotherHubPort = ({ port }: Device) => port !== device.port && Boolean(port?.path.length);
  const others = bus.devices.filter(isOnAnotherHubPort).flatMap(({ epochs }) => epochs);
  for (const { reached } of device.epochs) {
    const { reset } = reached;
    if (!reset || reached.addressed) continue;
    const isLater = (moment: Moment | undefined) => !moment || moment.item > reset.item;
    const other = others.find(
      (each) => !isLater(each.reached.reset) && isLater(each.reached.addressed) && isLater(each.ended),
    );
    if (!other?.reached.reset) continue;
    return {
      id: 'two-at-address-0',
      title: 'Two devices are at address 0',
      message: `Hub port ${path.join('.')} was reset while the device on port ${other.device.port?.path.join('.')} had been reset and had no address yet. Both then answer at address 0, and their packets collide.`,
      next: 'Reset one port at a time, and give its device an address, or disable the port, before resetting the next.',
      evidence: [atMoment(other.reached.reset, 'The first port is reset'), atMoment(reset, 'The second port is reset')],
      weight: 'suspect',
      reach: 'bench',
      timeUs: reset.timeUs,
      device,
    };
  }
  return undefined;
}
