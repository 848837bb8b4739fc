// Which virtual device is in which port, with hubs added where the ports run out.
import { Listeners } from '../base/listeners.ts';
import type { BusDevice } from './bus.ts';
import { Cable } from './cable.ts';
import { Hub } from './devices/hub.ts';
import { unchecked } from './own/checked-device.ts';

export interface Plugged {
  /** Hub ports from the root; empty for the chip's own port. */
  readonly portPath: readonly number[];
  readonly device: BusDevice;
}

/** A device that has had no reset since it was plugged in. */
export interface Waiting extends Plugged {
  readonly sinceUs: number;
  readonly hasPower: boolean;
}

/** A port has been filled, this long after it was emptied. */
export interface Replug {
  readonly portPath: readonly number[];
  readonly emptyUs: number;
}

interface Surroundings {
  nowUs(): number;
  cableFor(device: BusDevice): Cable;
  rootChanged(): void;
}

/** USB 2.0 sections 4.1.1 and 8.3.2.1. */
const MAX_HUBS_IN_A_CHAIN = 5;
const MAX_DEVICES = 127;

/** About as quick as a hand can be. */
const SWAP_US = 200_000;

const portName = (portPath: readonly number[]) => (portPath.length ? `Port ${portPath.join('.')}` : 'The root port');

const isHub = (device: BusDevice | undefined) => device instanceof Hub;

/** What was put straight into a hub, and not through the tree, has no cable. */
function* walk(held: BusDevice | undefined, portPath: readonly number[]): Generator<[Plugged, Cable | undefined]> {
  if (!held) return;
  const cable = held instanceof Cable ? held : undefined;
  const device = unchecked(cable?.device ?? held);
  yield [{ portPath, device }, cable];
  if (!isHub(device)) return;
  for (const [index, child] of device.ports.entries()) yield* walk(child, [...portPath, index + 1]);
}

export class DeviceTree {
  root: Cable | undefined;
  readonly replugs = new Listeners<Replug>();
  readonly #around: Surroundings;
  /** By port path: when the port was last emptied. */
  readonly #emptiedUs = new Map<string, number>();

  constructor(around: Surroundings) {
    this.#around = around;
  }

  /** Each hub comes before what is behind it. */
  get plugged(): Plugged[] {
    return [...walk(this.root, [])].map(([plugged]) => plugged);
  }

  get waiting(): Waiting[] {
    return [...walk(this.root, [])].flatMap(([plugged, cable]) =>
      cable && !cable.wasReset ? [{ ...plugged, sinceUs: cable.pluggedUs, hasPower: cable.hasPower }] : [],
    );
  }

  /** The devices that have been reset, and have no power now. */
  get cutOff(): Plugged[] {
    return [...walk(this.root, [])].flatMap(([plugged, cable]) =>
      cable?.wasReset && !cable.hasPower ? [plugged] : [],
    );
  }

  plug(device: BusDevice, portPath?: readonly number[]): readonly number[] {
    const { plugged } = this;
    if (plugged.some((entry) => entry.device === device)) throw new Error(`That ${device.name} is already plugged in`);
    if (plugged.length >= MAX_DEVICES - 1) throw new RangeError(`A bus holds ${MAX_DEVICES} devices at most`);
    const path = portPath ?? this.#freePort() ?? this.#addHub();
    const there = this.#at(path);
    if (there) throw new Error(`${portName(path)} already holds a ${there.name}; unplug it first`);
    if (isHub(device) && path.length >= MAX_HUBS_IN_A_CHAIN) {
      throw new RangeError(`USB allows a chain of ${MAX_HUBS_IN_A_CHAIN} hubs at most`);
    }
    this.#set(path, this.#around.cableFor(device));
    return path;
  }

  unplug(portPath: readonly number[]): BusDevice {
    const device = this.#at(portPath);
    if (!device) throw new Error(`${portName(portPath)} is empty`);
    this.#set(portPath, undefined);
    return device;
  }

  replace(portPath: readonly number[], device: BusDevice): void {
    this.unplug(portPath);
    this.plug(device, portPath);
    this.#showSwap(device);
  }

  #at(portPath: readonly number[]): BusDevice | undefined {
    return this.plugged.find((entry) => entry.portPath.join() === portPath.join())?.device;
  }

  #set(portPath: readonly number[], cable: Cable | undefined): void {
    const nowUs = this.#around.nowUs();
    const emptiedUs = this.#emptiedUs.get(portPath.join());
    if (cable) cable.pluggedUs = nowUs;
    else this.#emptiedUs.set(portPath.join(), nowUs);
    this.#connect(portPath, cable);
    if (cable && emptiedUs !== undefined) this.replugs.emit({ portPath, emptyUs: nowUs - emptiedUs });
  }

  #connect(portPath: readonly number[], cable: Cable | undefined): void {
    const port = portPath.at(-1);
    if (port === undefined) {
      this.root = cable;
      this.#around.rootChanged();
      return;
    }
    const hubPath = portPath.slice(0, -1);
    const hub = this.#at(hubPath);
    if (!isHub(hub)) throw new Error(`${portName(hubPath)} holds no hub`);
    if (cable) hub.plug(port, cable, this.#around.nowUs());
    else hub.unplug(port, this.#around.nowUs());
  }

  #byDepth(): Plugged[] {
    return this.plugged.toSorted((a, b) => a.portPath.length - b.portPath.length);
  }

  #freePort(): readonly number[] | undefined {
    if (!this.root) return [];
    for (const { device, portPath } of this.#byDepth()) {
      const index = isHub(device) ? device.ports.indexOf(undefined) : -1;
      if (index >= 0) return [...portPath, index + 1];
    }
    return undefined;
  }

  /** The lines look the same for two devices of one speed, so a host sees a swap only if the port is empty for a while. */
  #showSwap(device: BusDevice): void {
    const nowUs = this.#around.nowUs();
    device.onDropOut?.(nowUs, nowUs + SWAP_US);
  }

  /** Moves the last of the devices nearest the root behind a new hub, and returns that hub's next port. */
  #addHub(): readonly number[] {
    const leaves = this.#byDepth().filter(({ device }) => !isHub(device));
    const path = leaves.findLast(({ portPath }) => portPath.length === leaves[0]?.portPath.length)?.portPath ?? [];
    if (path.length >= MAX_HUBS_IN_A_CHAIN) throw new RangeError('No port is free, and there is no room for a hub');
    const looksLikeHub = path.length === 0 && this.root?.wasReset && this.root.speed === 'full';
    const moved = this.unplug(path);
    const hub = new Hub();
    this.#set(path, this.#around.cableFor(hub));
    if (looksLikeHub) this.#showSwap(hub);
    this.#set([...path, 1], this.#around.cableFor(moved));
    return [...path, 2];
  }
}
