// Devices that wait for a host that never comes to them. Only time can establish that.

import { toHex } from '../../base/bytes.ts';
import { formatSpan } from '../../base/units.ts';
import { BIT, REG } from '../../chip/registers.ts';
import { changedPorts } from '../../usb/classes/hub.ts';
import { DESCRIPTOR } from '../../usb/requests.ts';
import type { Device, Epoch } from '../bus/device.ts';
import type { FactOf } from '../marks.ts';
import type { Evidence } from './diagnosis.ts';
import { wasGivenUp } from './drivers.ts';
import { partialRead } from './partial-reads.ts';
import { PATIENT_US, PROMPT_US } from './patience.ts';
import type { Scene, Timed } from './scene.ts';
import { atMoment, type Explanation, sentences, showing, type Trouble } from './trouble.ts';

const FIND_THE_WAIT =
  'Find why the USB task never gets from the attach to setting BUSRST in HCTL: it may misread J and K, or have a state that is not entered or a settling time that starts again.';

const RESET_BEHIND_HUB =
  'Find why the hub driver does not answer that status with SET_PORT_FEATURE(PORT_RESET): how it tests the status and change bits, a flag that says another reset is under way, or no room for one more device.';

export type Unserved = Timed<FactOf<'unserved'>>;

/** When a wait that began at `sinceUs` became too long, if it has. */
function overdueUs(scene: Scene, sinceUs: number, patienceUs: number): number | undefined {
  const fromUs = Math.max(sinceUs, scene.lastProgressUs);
  const allowedUs = scene.isGrowing ? PATIENT_US : patienceUs;
  return scene.watchedSince(fromUs) >= allowedUs ? fromUs + allowedUs : undefined;
}

/** Undefined where the capture does not show that bit. */
function isSet({ index, nowUs }: Scene, register: number, bit: number): boolean | undefined {
  const { values, known } = index.registersAt(nowUs);
  return (known[register] ?? 0) & bit ? ((values[register] ?? 0) & bit) !== 0 : undefined;
}

const modeHas = (scene: Scene, bit: number) => isSet(scene, REG.MODE, bit);

function neverReset(scene: Scene, device: Device): Trouble | undefined {
  const { attached } = device.latest.reached;
  const isBehindHub = Boolean(device.port?.path.length);
  const timeUs = attached && overdueUs(scene, attached.timeUs, isBehindHub ? PATIENT_US : PROMPT_US);
  if (!attached || timeUs === undefined) return undefined;
  const seenBy = isBehindHub ? 'Its hub reported the device' : 'The chip showed the device';
  return {
    id: 'never-reset',
    title: 'Attached, and never reset',
    message: `${seenBy} as attached, and the host has not reset it in the ${formatSpan(scene.watchedSince(attached.timeUs))} since. A device answers nothing until it has been reset.`,
    next: isBehindHub ? RESET_BEHIND_HUB : FIND_THE_WAIT,
    evidence: [atMoment(attached, 'The device is attached')],
    weight: 'failure',
    reach: 'nothing',
    isNeglect: true,
    timeUs,
    device,
  };
}

function neverAsked(scene: Scene, device: Device): Trouble | undefined {
  const { reset } = device.latest.reached;
  const timeUs = reset && overdueUs(scene, reset.timeUs, PATIENT_US);
  if (!reset || timeUs === undefined) return undefined;
  // Until the trace shows PERADDR, what is sent cannot be placed, and may well have gone to this device.
  const mayBeThisOne = ({ port, first }: Device) =>
    !port && first.began.item > reset.item && scene.ledger.of(first)?.pipes.get(0)?.first.address === undefined;
  if (scene.bus.devices.some((other) => mayBeThisOne(other) && other.first.hasAnswered)) return undefined;
  const givenUp = wasGivenUp(scene, device);
  if (givenUp) return { ...givenUp, weight: 'failure', reach: 'nothing', isNeglect: true, timeUs, device };
  const hasNoFrames = modeHas(scene, BIT.SOFKAENAB) === false;
  const isBehindHub = Boolean(device.port?.path.length);
  const awaited = isBehindHub
    ? 'The hub reports C_PORT_RESET only when asked.'
    : 'BUSEVENTIRQ marks the end of the reset.';
  return {
    id: 'never-asked',
    title: 'Reset, and never sent a request',
    message: sentences(
      `The device was reset, and nothing was sent to it in the ${formatSpan(scene.watchedSince(reset.timeUs))} since.`,
      hasNoFrames && 'SOFKAENAB is 0, so the chip sends no frames and FRAMEIRQ never comes.',
    ),
    next: hasNoFrames
      ? 'Set SOFKAENAB in MODE once the bus reset has ended.'
      : `Find what the firmware waits for after the reset. ${awaited}`,
    evidence: [atMoment(reset, 'The reset begins')],
    weight: 'failure',
    reach: 'nothing',
    isNeglect: true,
    timeUs,
    device,
  };
}

export function examineNeglect(scene: Scene, device: Device): Trouble | undefined {
  const { latest } = device;
  const isWaiting = device.isPresent && !scene.ledger.of(latest);
  if (!isWaiting || !scene.showsChip || scene.isPeripheral) return undefined;
  return latest.reached.reset ? neverAsked(scene, device) : neverReset(scene, device);
}

const isAt = (device: Device, portPath: readonly number[]) => device.port?.path.join() === portPath.join();

/** The virtual devices that are still waiting for their reset, and that the capture's traffic does not show. */
export function unseenDevices(scene: Scene): Unserved[] {
  const latestByPort = new Map(scene.facts('unserved').map((fact) => [fact.portPath.join(), fact]));
  const isSeen = ({ portPath, sinceUs }: Unserved) =>
    scene.bus.devices.some(
      (device) => isAt(device, portPath) && device.epochs.some(({ began }) => began.timeUs >= sinceUs),
    );
  return scene.isPeripheral ? [] : [...latestByPort.values()].filter((fact) => !isSeen(fact));
}

type Neglect = Explanation & {
  readonly isFailure: boolean;
  readonly evidence?: readonly Evidence[];
  /** Something else must have gone wrong first, and is told first. */
  readonly isLast?: boolean;
};

/** A device that is there from power-on raises no interrupt that the firmware can rely on. */
function lookFor(sinceUs: number): string {
  const readLines = 'set SAMPLEBUS in HCTL and then read JSTATUS and KSTATUS from HRSL (R31)';
  return sinceUs === 0
    ? `At start-up, ${readLines}, for a device that is already there.`
    : `Check which pin is INT and which level the firmware takes for an interrupt, and on CONDETIRQ ${readLines}.`;
}

function atOwnPort(scene: Scene, { hasPower, sinceUs }: Unserved): Neglect {
  const isHost = modeHas(scene, BIT.HOST) === true;
  if (!isHost) {
    return {
      id: 'never-a-host',
      title: 'The chip is not in host mode',
      because: scene.showsChip ? 'The firmware has not set HOST in MODE.' : 'No SPI frame has reached the chip.',
      next: 'If this firmware is meant to be a host, check that it calls Usb.Init() or its like, and which pin is SS#.',
      // Firmware may be no host on purpose, but firmware that is held up has not got as far as it was meant to.
      isFailure: scene.facts('board').some(({ id }) => id === 'waits-for-other-part' || id === 'reset-pin-low'),
    };
  }
  if (!hasPower) {
    return {
      id: 'no-vbus',
      title: 'The port has no power',
      because: 'VBUS is off, so the device cannot show that it is there.',
      next: 'Close the shield’s VBUS jumper, or switch VBUS on. Where a GPOUT works the switch, set it after each chip reset.',
      isFailure: true,
    };
  }
  if (modeHas(scene, BIT.DPPULLDN) === false || modeHas(scene, BIT.DMPULLDN) === false) {
    return {
      id: 'no-pull-downs',
      title: 'The port’s pull-downs are off',
      because:
        'MODE has HOST without both DPPULLDN and DMPULLDN, so the lines float and the chip cannot tell what is attached.',
      next: 'Set DPPULLDN and DMPULLDN in every write to MODE.',
      isFailure: true,
    };
  }
  const disabled = [
    isSet(scene, REG.CPUCTL, BIT.IE) === false && 'IE in CPUCTL',
    isSet(scene, REG.HIEN, BIT.CONDETIE) === false && 'CONDETIE in HIEN',
  ].find(Boolean);
  return {
    id: 'never-noticed',
    title: 'Attached, and never noticed',
    because: sentences(
      'No read of HRSL has shown the firmware its J or K state.',
      disabled && `${disabled} is 0, so INT does not signal an attach.`,
    ),
    next: disabled ? `Set ${disabled}, or poll CONDETIRQ.` : lookFor(sinceUs),
    isFailure: true,
  };
}

function behindHub(scene: Scene, { portPath }: Unserved): Neglect {
  const hub = scene.bus.devices.findLast((device) => isAt(device, portPath.slice(0, -1)))?.latest;
  const port = portPath.at(-1) ?? 0;
  if (!hub?.reached.configured) {
    return {
      id: 'hub-not-served',
      title: 'A device waits behind a hub',
      because: 'Its hub has not been configured.',
      next: 'To reach it the firmware needs a hub driver, such as a USBHub object or CFG_TUH_HUB.',
      isFailure: false,
      isLast: hub !== undefined && !hub.reached.addressed,
    };
  }
  return unpowered(scene, hub, port) ?? unnoticed(scene, hub, port);
}

function unpowered(scene: Scene, hub: Epoch, port: number): Neglect | undefined {
  const powered = [...(scene.ledger.of(hub)?.requests.poweredPorts ?? [])];
  if (powered.includes(port)) return undefined;
  const unread = partialRead(scene, hub, DESCRIPTOR.HUB);
  const which = powered.length > 0 ? `It switched on only ${powered.join(', ')}.` : 'Nor was any other.';
  return {
    id: 'port-not-powered',
    title: unread
      ? 'Too little of the hub descriptor is read, and no port is powered'
      : 'Its hub port was never powered',
    because: sentences(`The hub was configured, and port ${port} was not switched on.`, which, unread?.because),
    next:
      unread?.next ??
      'A hub driver must send SET_PORT_FEATURE(PORT_POWER), which is feature 8, for every port. Ports count from 1 up to bNbrPorts, the third byte of the hub descriptor.',
    evidence: unread?.evidence ?? [],
    isFailure: true,
  };
}

/** The hub names the port on its status endpoint, and the host then asks for that port's status. */
function unnoticed(scene: Scene, hub: Epoch, port: number): Neglect {
  const [[, pipe] = []] = scene.ledger.of(hub)?.dataPipes ?? [];
  const neglect = { id: 'never-noticed', title: 'Attached, and never noticed', isFailure: true };
  const unread = `The host has not read the status of port ${port} since the device came up.`;
  const report = pipe?.lastSuccess;
  if (report && changedPorts(report.data).includes(port)) {
    return {
      ...neglect,
      because: `The hub’s status endpoint names that port, with ${toHex(report.data, ' ')}. ${unread}`,
      next: 'Check how the hub driver goes through that bitmap: bit 0 is the hub itself, bit 1 is port 1, and the last port counts too. Check too what it makes of the read’s result.',
      evidence: [showing(report)],
    };
  }
  return {
    ...neglect,
    because: `${unread} It ${pipe ? 'no longer polls' : 'has never polled'} the hub’s status endpoint, which would name that port.`,
    next: 'Find why the hub driver does not poll that endpoint: whether it is called, has enabled its polling, and has the endpoint’s record and a timer that comes due.',
    evidence: pipe ? [showing(pipe.last)] : [],
  };
}

export function examineUnseen(scene: Scene, unserved: Unserved): Trouble | undefined {
  const { name, portPath, sinceUs } = unserved;
  const isBehindHub = portPath.length > 0;
  const timeUs = overdueUs(scene, sinceUs, isBehindHub ? PATIENT_US : PROMPT_US);
  if (timeUs === undefined) return undefined;
  const {
    because,
    isFailure,
    isLast,
    evidence = [],
    ...explanation
  } = (isBehindHub ? behindHub : atOwnPort)(scene, unserved);
  return {
    ...explanation,
    message: `The virtual ${name} has been plugged in for ${formatSpan(scene.watchedSince(sinceUs))}, and was never reset. ${because}`,
    evidence: [...evidence, { text: 'The simulator still has it waiting for a reset', timeUs: unserved.timeUs }],
    weight: isFailure ? 'failure' : 'obstacle',
    reach: 'nothing',
    isNeglect: true,
    timeUs: isLast ? scene.nowUs : timeUs,
    portPath,
  };
}
