// Marks in a capture what only the simulator knows and a diagnosis needs, so that a saved capture keeps it.

import { toHex } from '../base/bytes.ts';
import { formatSpan } from '../base/units.ts';
import type { Mark } from '../capture/marks.ts';
import type { Plugged } from '../sim/device-tree.ts';
import { Uart } from '../sim/devices/uart.ts';
import type { Refusal } from '../sim/refusals.ts';
import type { Simulator } from '../sim/simulator.ts';
import { isProofTarget } from '../usb/proof-target.ts';

const MARKS_PER_REASON = 3;
const MAX_REASONS = 200;
/** A device that is back this soon could be taken for one that has restarted. */
const QUICK_REPLUG_US = 2_000_000;

/** Input that comes in a rush is marked once, and a long session's is not marked for ever. */
const SAME_INPUT_US = 100_000;
const MAX_INPUTS = 1000;
const MAX_INPUT_BYTES = 256;

/** Where the marks go. */
export interface Notebook {
  /** A time of the chip's, in the capture's time. */
  captureUs(chipUs: number): number;
  /** Does nothing while the recording is stopped. */
  mark(mark: Mark): void;
}

export interface GivenInput {
  /** Left out for the board's serial port. */
  readonly plugged?: Plugged | undefined;
  /** Left out where the device has only one endpoint for its input. */
  readonly endpoint?: number | undefined;
  /** What arrived at a serial adapter. */
  readonly bytes?: Uint8Array | undefined;
}

const portName = (portPath: readonly number[]) =>
  portPath.length ? `hub port ${portPath.join('.')}` : 'the chip’s port';

export class SimulatorWitness {
  readonly #simulator: Simulator;
  readonly #notebook: Notebook;
  readonly #reasonCounts = new Map<string, number>();
  /** By port and endpoint: when input was last marked. */
  readonly #inputUs = new Map<string, number>();
  #inputs = 0;
  #marked = new WeakSet<object>();

  constructor(simulator: Simulator, notebook: Notebook) {
    this.#simulator = simulator;
    this.#notebook = notebook;
    simulator.refusals.add((refusal) => this.#refusal(refusal));
    simulator.replugs.add(({ portPath, emptyUs }) => {
      if (emptyUs >= QUICK_REPLUG_US) return;
      const text = `The device in ${portName(portPath)} was pulled out, and one was plugged in`;
      this.#mark(simulator.chip.nowUs, { text, fact: { kind: 'replugged', portPath: [...portPath] } });
    });
  }

  /** The marks go to a new capture from now on, which has been told nothing. */
  restart(): void {
    this.#reasonCounts.clear();
    this.#inputUs.clear();
    this.#inputs = 0;
    this.#marked = new WeakSet();
  }

  /** Marks each device that has waited this long for its first reset. With no time given, it marks them all anew. */
  markWaiting(nowUs: number, leastUs?: number): void {
    for (const { device, portPath, sinceUs, hasPower } of this.#simulator.waiting) {
      if (leastUs !== undefined && (nowUs - sinceUs < leastUs || this.#marked.has(device))) continue;
      this.#marked.add(device);
      const { name } = device;
      const since = this.#notebook.captureUs(sinceUs);
      this.#mark(nowUs, {
        text: `The virtual ${name} has been in ${portName(portPath)} for ${formatSpan(nowUs - sinceUs)}, with no reset`,
        fact: { kind: 'unserved', name, portPath: [...portPath], sinceUs: since, hasPower },
      });
    }
  }

  /** On the bus, a device whose power is cut looks like one that is pulled out. */
  markPowerCuts(): void {
    const [first] = this.#simulator.cutOff;
    if (!first) return;
    this.#mark(this.#simulator.chip.nowUs, {
      text: `The virtual ${first.device.name} in ${portName(first.portPath)} has lost its power`,
      fact: { kind: 'power-cut', portPath: [...first.portPath] },
    });
  }

  /** Input shows what the user means to work. */
  markInput({ plugged, endpoint, bytes }: GivenInput): void {
    const { nowUs } = this.#simulator.chip;
    const portPath = plugged && [...plugged.portPath];
    const place = `${portPath?.join()} ${endpoint}`;
    const isMoreOfTheSame = nowUs - (this.#inputUs.get(place) ?? -Infinity) < SAME_INPUT_US;
    if (isMoreOfTheSame || this.#inputs === MAX_INPUTS) return;
    this.#inputUs.set(place, nowUs);
    this.#inputs++;
    const text = `Input for ${plugged ? `the virtual ${plugged.device.name}` : 'the board’s serial port'}`;
    this.#mark(nowUs, {
      text,
      fact: { kind: 'input', portPath, endpoint, bytes: bytes && toHex(bytes.subarray(0, MAX_INPUT_BYTES)) },
    });
  }

  /** Each make of adapter has requests of its own for these, and a virtual one has worked them out already. */
  markLineSettings(): void {
    for (const { device, portPath } of this.#simulator.plugged) {
      if (!(device instanceof Uart)) continue;
      const { baudRate, dataBits, parity, break: isBreaking } = device.line;
      this.#mark(this.#simulator.chip.nowUs, {
        text: `The virtual ${device.name} is set to ${baudRate} baud`,
        fact: { kind: 'line-settings', portPath: [...portPath], baudRate, dataBits, parity, isBreaking },
      });
    }
  }

  #refusal({ timeUs, address, endpoint, message }: Refusal): void {
    const key = [address, endpoint, message].join();
    const count = this.#reasonCounts.get(key) ?? 0;
    const isFull = count === 0 ? this.#reasonCounts.size >= MAX_REASONS : count >= MARKS_PER_REASON;
    if (isFull || isProofTarget({ address, endpoint: endpoint & 0x0f })) return;
    this.#reasonCounts.set(key, count + 1);
    this.#mark(timeUs, { text: message, fact: { kind: 'refusal', address, endpoint, message } });
  }

  #mark(chipUs: number, mark: Omit<Mark, 'timeUs'>): void {
    this.#notebook.mark({ ...mark, timeUs: this.#notebook.captureUs(chipUs) });
  }
}
