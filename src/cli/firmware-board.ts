// The simulated board that `hostbench sim` serves: a serprog programmer wired to the chip, with a recorder between.

import type { ChipTap } from '../bench/firmware/chip-tap.ts';
import { Judge, type Verdict } from '../bench/firmware/judge.ts';
import type { AdapterOverruns } from '../bench/firmware/overruns.ts';
import { ScriptPlayer } from '../bench/firmware/script-player.ts';
import { type SimulatorSettings, tappedSimulator } from '../bench/firmware/tapped-simulator.ts';
import type { SimulatorWitness } from '../bench/simulator-witness.ts';
import type { Capture } from '../capture/capture.ts';
import { type Firmware, SERPROG, Serprog } from '../sim/bridges/serprog.ts';
import { Wires } from '../sim/bridges/wires.ts';
import type { Simulator } from '../sim/simulator.ts';

const NAME = 'hostbench-sim';
const DEFAULT_SPI_HZ = 10_000_000;
/** The longest write or read of one command. */
const MAX_BYTES = 4096;

/** serprog has no pins, no clock and no delay on SPI, so these are our own. */
const EXTENSION = { READ_INT: 0x80, SET_RESET: 0x81, DELAY: 0x82, WAIT_INT: 0x83, READ_TIME: 0x84 } as const;

export interface BoardOptions extends SimulatorSettings {
  spiHz?: number;
  /** The wall time that passes while a client is connected also passes for the chip. */
  wallTime: boolean;
}

export class FirmwareBoard {
  readonly simulator: Simulator;
  readonly capture: Capture;
  readonly script: ScriptPlayer;
  readonly judge: Judge;
  readonly #tap: ChipTap;
  readonly #witness: SimulatorWitness;
  readonly #overruns: AdapterOverruns;
  readonly #wires: Wires;
  readonly #firmware: Firmware;
  readonly #wallTime: boolean;

  constructor({ spiHz = DEFAULT_SPI_HZ, wallTime, ...settings }: BoardOptions) {
    const { simulator, tap, witness, overruns } = tappedSimulator(settings, NAME);
    this.simulator = simulator;
    this.capture = tap.capture;
    this.capture.meta.settings.spiHz = spiHz;
    this.script = new ScriptPlayer(simulator);
    this.script.inputs.add((input) => witness.markInput(input));
    this.#tap = tap;
    this.#witness = witness;
    this.judge = new Judge(tap, simulator.chip.findings);
    this.#overruns = overruns;
    this.#wires = new Wires(tap);
    tap.afterFrame = () => this.judge.placeFindings();
    this.#wallTime = wallTime;
    this.#firmware = {
      name: NAME,
      commands: Object.values(SERPROG),
      bufferSize: 0xffff,
      maxLength: MAX_BYTES,
      firstSpiHz: spiHz,
      nearestSpiHz: (hz) => hz,
      byteUs: 0,
      frameUs: 1,
      switchesPins: true,
      extensions: this.#extensions(),
    };
  }

  /** The chip's time, as of the latest command. */
  get nowUs(): number {
    return this.#wires.nowUs;
  }

  /** The chip keeps its state from one client to the next, as it does when a microcontroller is reset. */
  connect() {
    const wires = this.#wires;
    const broken = new Set<string>();
    const serprog = new Serprog(this.#firmware, wires, (rule, message) => {
      if (!broken.has(rule)) this.judge.add({ rule, message, timeUs: wires.nowUs });
      broken.add(rule);
    });
    let lastMs = performance.now();
    // Added to the SPI time, never merged with it: a sleep must last its full length however far ahead the chip is.
    const addWallTime = () => {
      const nowMs = performance.now();
      if (this.#wallTime) wires.nowUs += (nowMs - lastMs) * 1000;
      lastMs = nowMs;
    };
    return {
      feed: (bytes: Uint8Array): Uint8Array => {
        addWallTime();
        return Uint8Array.from(serprog.feed(bytes));
      },
      /** Frees the pins and returns this client's findings. With `isCutOff` it did not leave of its own accord. */
      close: (isCutOff = false): Verdict => {
        addWallTime();
        wires.release();
        this.#tap.advanceTo(wires.nowUs);
        this.#overruns.look(wires.nowUs, true);
        this.#witness.markWaiting(wires.nowUs);
        if (isCutOff) this.#tap.markEnd(wires.nowUs);
        return this.judge.conclude();
      },
    };
  }

  #extensions(): Firmware['extensions'] {
    const wires = this.#wires;
    const sampleInt = () => {
      this.#tap.advanceTo(wires.nowUs);
      return [Number(this.#tap.sampleInt())];
    };
    return {
      [EXTENSION.READ_INT]: {
        argumentBytes: 0,
        run() {
          // Firmware that spins on the pin must see time pass.
          wires.nowUs += 1;
          return sampleInt();
        },
      },
      [EXTENSION.READ_TIME]: {
        argumentBytes: 0,
        run() {
          // So must firmware that spins on the clock.
          wires.nowUs += 1;
          return Array.from({ length: 8 }, (_, byte) => Math.floor(wires.nowUs / 256 ** byte) % 256);
        },
      },
      [EXTENSION.SET_RESET]: {
        argumentBytes: 1,
        run(level) {
          wires.nowUs += 1;
          wires.setReset(level === 0);
          return [];
        },
      },
      [EXTENSION.DELAY]: {
        argumentBytes: 4,
        run(us) {
          wires.nowUs += us;
          return [];
        },
      },
      [EXTENSION.WAIT_INT]: {
        argumentBytes: 5,
        run(levelAndUs) {
          wires.waitForInt(levelAndUs % 256 !== 0, wires.nowUs + Math.floor(levelAndUs / 256));
          return sampleInt();
        },
      },
    };
  }
}
