// The simulated bench: an emulated bridge, its wiring, the chip model, virtual devices and a virtual PC.

import { requireInteger } from '../base/arguments.ts';
import type { Clock } from '../base/clock.ts';
import { Listeners } from '../base/listeners.ts';
import { BRIDGE_KINDS, type BridgeKind, type Transport } from '../link/transport.ts';
import { alarmsOn } from './alarms.ts';
import { EmulatedBridge } from './bridges/emulated-bridge.ts';
import type { EmulatorOptions } from './bridges/options.ts';
import type { BusDevice } from './bus.ts';
import { Cable } from './cable.ts';
import type { Behaviours } from './chip/behaviours.ts';
import { Chip } from './chip/chip.ts';
import type { SimulatorFinding } from './chip/findings.ts';
import { DeviceTree, type Plugged, type Waiting } from './device-tree.ts';
import { createDevice } from './devices/catalogue.ts';
import { FaultInjector } from './fault-injector.ts';
import { type FaultName, FaultState, faultNamed } from './faults.ts';
import { checked, requireBusDevice } from './own/checked-device.ts';
import type { DeviceError } from './own/device-error.ts';
import { type DeviceModule, isDeviceModule } from './own/device-module.ts';
import { deviceFromModule } from './own/module-device.ts';
import { seededRandom } from './random.ts';
import { Refusals } from './refusals.ts';
import { RootContact } from './root-contact.ts';
import type { SpiTarget } from './spi-target.ts';
import { VirtualPc } from './virtual-pc.ts';
import { Wiring } from './wiring.ts';

/** A name as `--device` takes it, a device module's default export, or a device. */
export type DeviceChoice = string | DeviceModule | BusDevice;

export interface SimulatorOptions {
  clock: Clock;
  /** Default `ft232h`. */
  bridge?: BridgeKind;
  /** Default `['keyboard']`; `['none']` or `[]` leaves the port empty. Several sit behind a hub. */
  devices?: readonly DeviceChoice[];
  faults?: readonly string[];
  /** REVISION. Default 0x13. */
  revision?: number;
  seed?: number;
  /** Readings of the chip's unconfirmed behaviours. */
  behaviours?: Partial<Behaviours>;
  /** RES# and INT are wired to the bridge. Default: yes, on a bridge that has pins. */
  resetPin?: boolean;
  intPin?: boolean;
  /** The shield is wired for half duplex, with one data line. */
  threeWire?: boolean;
  roundTripUs?: number;
  /** The GPOUT that switches VBUS on. Without it the port always has power. */
  vbusGpout?: number;
  /** For the bridge emulator: its port, variant, behaviours and faults. */
  emulator?: Omit<EmulatorOptions, 'clock'>;
}

export class Simulator {
  readonly chip: Chip;
  /** The chip as the bridge sees it, through any wiring faults. */
  readonly target: SpiTarget;
  readonly bridge: EmulatedBridge;
  /** What the chip is plugged into whenever it is a peripheral with its pull-up on. */
  readonly pc: VirtualPc;
  /** Tells why, each time that a virtual device stalls, ignores or drops what it was sent. */
  readonly refusals = new Refusals(() => this.plugged.map(({ device }) => device));
  /** Tells of each mistake in a device of the user's own, which then falls silent. */
  readonly mistakes = new Listeners<DeviceError>();
  /** The first of those. */
  mistake: DeviceError | undefined;
  readonly #clock: Clock;
  readonly #seed: number;
  readonly #tree: DeviceTree;
  readonly #faults = new FaultState();
  readonly #injector: FaultInjector;

  constructor(options: SimulatorOptions) {
    const { clock, bridge = 'ft232h', devices = ['keyboard'], seed = 1, revision, behaviours, vbusGpout } = options;
    if (!BRIDGE_KINDS.includes(bridge)) {
      throw new RangeError(`There is no bridge "${bridge}". Choose from: ${BRIDGE_KINDS.join(', ')}`);
    }
    const noSuchPin = () => new RangeError(`There is no GPOUT${vbusGpout}: they are 0 to 7`);
    if (vbusGpout !== undefined) requireInteger('vbusGpout', vbusGpout, 0, 7, noSuchPin);
    const faults = (options.faults ?? []).map(faultNamed);
    const random = seededRandom(~seed);
    this.#clock = clock;
    this.#seed = seed;
    this.chip = new Chip({ revision, behaviours, seed, threeWire: options.threeWire });
    this.chip.catchUp = () => this.catchUp();
    this.pc = new VirtualPc(this.chip);
    const contact = new RootContact(this.chip.context.time, (device) => this.#injector.setRoot(device));
    const setAlarm = alarmsOn(this.chip.context.time);
    const report = (mistake: DeviceError) => {
      this.mistake ??= mistake;
      this.mistakes.emit(mistake);
    };
    this.#tree = new DeviceTree({
      nowUs: () => this.chip.nowUs,
      cableFor: (device) => new Cable(checked(device, report), this.#faults, random),
      rootChanged: () => {
        const { root } = this.#tree;
        if (root) root.observer = (token, answer) => this.refusals.observe(token, answer);
        root?.setClock(() => Math.max(clock.nowUs(), this.chip.nowUs), setAlarm);
        contact.hold(root);
      },
    });
    const wiring = new Wiring(this.chip, this.#faults, random, options.threeWire);
    this.target = wiring;
    this.#injector = new FaultInjector(this.chip, wiring, this.#faults, random, vbusGpout);
    for (const device of devices) if (device !== 'none') this.plug(device);
    this.catchUp();
    for (const name of faults) this.#injector.startWith(name);
    const { roundTripUs, resetPin = bridge !== 'serprog', intPin = bridge !== 'serprog' } = options;
    this.bridge = new EmulatedBridge(bridge, this.target, {
      roundTripUs,
      resetPin,
      intPin,
      ...options.emulator,
      clock,
    });
  }

  get transport(): Transport {
    return this.bridge.transport;
  }

  /** Of the chip's rules and the bridge's, in order of time. */
  get findings(): readonly SimulatorFinding[] {
    return [...this.chip.findings, ...this.bridge.findings].sort((a, b) => a.timeUs - b.timeUs);
  }

  /** The released name of `findings`. */
  get breaches(): readonly SimulatorFinding[] {
    return this.findings;
  }

  /** Hubs included, each before what is behind it. */
  get plugged(): readonly Plugged[] {
    return this.#tree.plugged;
  }

  get waiting(): readonly Waiting[] {
    return this.#tree.waiting;
  }

  get cutOff(): readonly Plugged[] {
    return this.#tree.cutOff;
  }

  get replugs() {
    return this.#tree.replugs;
  }

  /** The faults that are on. One that strikes once is no longer listed after it has. */
  get faults(): readonly FaultName[] {
    return [...this.#faults.active];
  }

  /** The chip's time moves only with SPI traffic. Call this before looking at or changing its pins from outside. */
  catchUp(): void {
    this.chip.advanceTo(this.#clock.nowUs());
  }

  /** With no `portPath` it takes the first free port; if there is none, a device already there moves behind a new hub. */
  plug(device: DeviceChoice, portPath?: readonly number[]): Plugged {
    const made = this.#make(device);
    this.catchUp();
    return { portPath: this.#tree.plug(made, portPath), device: made };
  }

  #make(choice: DeviceChoice): BusDevice {
    if (typeof choice === 'string') return createDevice(choice, this.#seed + this.plugged.length);
    if (isDeviceModule(choice)) return deviceFromModule(choice);
    requireBusDevice(choice);
    return choice;
  }

  /** Returns what was in the port: by default the chip's own. */
  unplug(portPath: readonly number[] = []): BusDevice {
    this.catchUp();
    return this.#tree.unplug(portPath);
  }

  /** Swaps what is in a port for another device, slowly enough for the host to notice. */
  replace(portPath: readonly number[], device: BusDevice): void {
    this.catchUp();
    this.#tree.replace(portPath, device);
  }

  /** `brown-out` and `dirty-start` strike at once. */
  setFault(name: string, on: boolean): void {
    const fault = faultNamed(name);
    this.catchUp();
    this.#injector.set(fault, on);
  }

  /**
   * As `setFault`, but also brings about what the fault needs: `bouncy-plug` and `missed-condet` plug the device in
   * again, and `lost-hxfrdn` pulls it out during the next transaction and puts it back 100 ms later.
   */
  trigger(name: string): void {
    this.setFault(name, true);
    this.#injector.provoke(faultNamed(name));
  }

  /** How often a fault has had an effect. */
  struck(name: string): number {
    return this.#faults.struck(faultNamed(name));
  }
}
