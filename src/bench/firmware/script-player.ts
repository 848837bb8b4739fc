// Carries out device actions on a simulator: at once, or at a script's times on the chip's own clock.

import { messageOf } from '../../base/errors.ts';
import { Listeners } from '../../base/listeners.ts';
import type { BusDevice } from '../../sim/bus.ts';
import { DEVICE_NAMES } from '../../sim/devices/catalogue.ts';
import type { Simulator } from '../../sim/simulator.ts';
import type { GivenInput } from '../simulator-witness.ts';
import { giveInput } from './device-input.ts';
import type { DeviceAction, GpioLoop, ScriptStep } from './device-script.ts';

const GPIO_PINS = 8;

export class ScriptPlayer {
  /** Why a step could not be carried out. No later step is. */
  failure: Error | undefined;
  readonly inputs = new Listeners<GivenInput>();
  readonly #simulator: Simulator;
  readonly #sendSerial: ((bytes: Uint8Array) => void) | undefined;
  readonly #devicesAtStart: readonly BusDevice[];
  #steps: readonly ScriptStep[] = [];
  #next = 0;
  #loop: GpioLoop = 'off';

  /** `sendSerial` is left out where the firmware has no serial port. */
  constructor(simulator: Simulator, sendSerial?: (bytes: Uint8Array) => void) {
    this.#simulator = simulator;
    this.#sendSerial = sendSerial;
    this.#devicesAtStart = simulator.plugged.map(({ device }) => device);
    simulator.chip.registers.gpio.outputsChanged.add(() => this.#loop !== 'off' && this.#driveInputs());
  }

  /** The steps whose time has not come. */
  get remaining(): readonly ScriptStep[] {
    return this.#steps.slice(this.#next);
  }

  /** Call it once. The steps are in order of time. */
  play(steps: readonly ScriptStep[]): void {
    const needsPort =
      !this.#sendSerial && steps.find(({ action }) => action.kind === 'serial' || action.kind === 'serial-hex');
    if (needsPort) throw new Error(`${needsPort.place}: firmware built for a PC has no serial port`);
    const timer = this.#simulator.chip.context.time.timer(() => {
      const step = steps[this.#next++];
      try {
        if (step) this.perform(step.action);
        timer.at(steps[this.#next]?.atUs ?? Infinity);
      } catch (error) {
        this.failure = new Error(`${step?.place}: ${messageOf(error)}`);
      }
    });
    this.#steps = steps;
    timer.at(steps[0]?.atUs ?? Infinity);
  }

  perform(action: DeviceAction): void {
    const simulator = this.#simulator;
    switch (action.kind) {
      case 'plug':
        simulator.plug(this.#deviceNamed(action.name), action.portPath);
        return;
      case 'unplug':
        simulator.unplug(action.portPath);
        return;
      case 'loop':
        this.#loop = action.order;
        this.#driveInputs();
        return;
      case 'fault':
        if (action.on) simulator.trigger(action.name);
        else simulator.setFault(action.name, false);
        return;
      case 'serial':
        this.#sendSerial?.(new TextEncoder().encode(action.text));
        this.inputs.emit({});
        return;
      case 'serial-hex':
        this.#sendSerial?.(action.bytes);
        this.inputs.emit({});
        return;
      default:
        this.inputs.emit(giveInput(simulator.plugged, action));
    }
  }

  /** A device of the user's own cannot be made from its name, so one that was there at the start is put back. */
  #deviceNamed(name: string): string | BusDevice {
    if (DEVICE_NAMES.includes(name)) return name;
    const { plugged } = this.#simulator;
    const isOut = (own: BusDevice) => own.name === name && !plugged.some(({ device }) => device === own);
    const found = this.#devicesAtStart.find(isOut);
    if (!found) throw new Error(`${name} is already plugged in`);
    return found;
  }

  /** An input that is not looped is pulled up. */
  #driveInputs(): void {
    const { chip } = this.#simulator;
    for (let pin = 0; pin < GPIO_PINS; pin++) {
      const output = this.#loop === 'reversed' ? GPIO_PINS - 1 - pin : pin;
      chip.setGpin(pin, this.#loop === 'off' || ((chip.gpout >> output) & 1) === 1);
    }
  }
}
