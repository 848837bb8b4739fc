// Runs firmware in the worker: in short slices, so that an endless loop holds nothing up, and in step with the wall clock.

import { messageOf } from '../../base/errors.ts';
import { AwaitedText } from '../../bench/firmware/awaited-text.ts';
import type { FirmwareRun } from '../../bench/firmware/firmware-run.ts';
import { readFrame } from '../../chip/frames.ts';
import { REG } from '../../chip/registers.ts';
import { VirtualClock } from '../../sim/virtual-clock.ts';
import { SerialScreen } from './serial-screen.ts';

const SLICE_US = 4000;
/** Findings and triggers are looked for at least this often. */
const CHECK_US = 1000;
/** How long the checker has to report a mistake that the chip model has seen, before the model's own report is given. */
const HOLD_US = 20_000;
/** A step by one transaction ends when the firmware reads the result, or this long after the transaction. */
const RESULT_WAIT_US = 1000;
const SPEED_WINDOW_MS = 1000;
const READ_HRSL = readFrame(REG.HRSL, 1)[0];

/** `frame` and `transaction` run until the next one has ended. */
export type RunMode = 'paused' | 'running' | 'frame' | 'transaction';

export class Runner {
  readonly screen = new SerialScreen();
  readonly hexScreen = new SerialScreen();
  pauseOnFinding = false;
  /** Otherwise it runs as fast as it can. */
  realTime = true;
  /** Why it paused by itself. */
  pauseReason: string | undefined;
  /** The firmware's time over the wall clock's, in the last second of running. */
  speed: number | undefined;
  /** Set while a trigger may pause the firmware. It is called often, and whenever a result has been read. */
  checkTriggers: (() => void) | undefined;
  readonly #pace = new VirtualClock({ paced: true });
  #mode: RunMode = 'paused';
  #cancelSlice = () => {};
  #transactionEndedUs = Infinity;
  /** Set while the capture says that a text is missing. */
  #awaited: AwaitedText | undefined;
  #window = { wallMs: 0, ownUs: 0 };

  constructor(readonly run: FirmwareRun) {
    run.serial.onText = (text, timeUs) => this.#show(text, timeUs, false);
    run.serial.onHex = (text, timeUs) => this.#show(text, timeUs, true);
    run.afterFrame = (command) => this.#afterFrame(command);
    run.simulator.mistakes.add(() => this.pause('Paused at a mistake in a device module.'));
    run.simulator.chip.onTransaction(() => {
      this.#transactionEndedUs = Math.min(this.#transactionEndedUs, run.nowUs);
    });
  }

  /** Whether the monitor, and the marks that are made from now on, show the serial output as hex. */
  get serialAsHex(): boolean {
    return this.run.serial.isBinary;
  }

  set serialAsHex(asHex: boolean) {
    if (asHex !== this.serialAsHex) this.run.serial.flush();
    this.run.serial.isBinary = asHex;
  }

  get mode(): RunMode {
    return this.#mode;
  }

  start(mode: Exclude<RunMode, 'paused'>): void {
    this.#cancelSlice();
    this.#mode = mode;
    this.pauseReason = this.speed = undefined;
    this.#transactionEndedUs = Infinity;
    this.#window = { wallMs: performance.now(), ownUs: this.run.nowUs };
    this.#slice();
  }

  pause(reason?: string): void {
    this.#cancelSlice();
    this.#mode = 'paused';
    this.pauseReason ??= reason;
    this.speed = undefined;
    this.run.stop();
  }

  /** Puts a text that is missing before the diagnosis, in place of any other. Returns false if it has been printed. */
  expect(text: string): boolean {
    const awaited = new AwaitedText([text], this.serialAsHex);
    const { lines } = this.serialAsHex ? this.hexScreen : this.screen;
    awaited.add(lines.map((line) => line.text).join('\n'));
    const isMissing = awaited.missing.length > 0;
    if (isMissing || this.#awaited) this.run.markUnprinted(awaited.missing);
    this.#awaited = isMissing ? awaited : undefined;
    return isMissing;
  }

  #show(text: string, timeUs: number, isHex: boolean): void {
    (isHex ? this.hexScreen : this.screen).add(text, timeUs);
    if (this.#awaited?.isHex !== isHex) return;
    this.#awaited.add(text);
    if (this.#awaited.missing.length > 0) return;
    this.#awaited = undefined;
    this.run.markUnprinted([]);
  }

  readonly #slice = (): void => {
    const { run } = this;
    const endUs = run.nowUs + SLICE_US;
    try {
      while (this.#mode !== 'paused' && run.nowUs < endUs) {
        run.runUntil(Math.min(endUs, run.nowUs + CHECK_US));
        this.#lookForFindings();
        this.checkTriggers?.();
        if (this.#mode === 'transaction' && run.nowUs > this.#transactionEndedUs + RESULT_WAIT_US) this.pause();
      }
    } catch (error) {
      this.pause(`The simulation cannot go on: ${messageOf(error)}`);
    }
    if (this.#mode === 'paused') return;
    this.#measureSpeed();
    this.#cancelSlice = this.#pace.after(this.realTime && this.#mode === 'running' ? SLICE_US : 0, this.#slice);
  };

  #afterFrame(command: number): void {
    const readResult = command === READ_HRSL;
    const transactionIsOver = readResult && this.#transactionEndedUs < Infinity;
    if (this.pauseOnFinding) this.#lookForFindings();
    if (readResult) this.checkTriggers?.();
    if (this.#mode === 'frame' || (this.#mode === 'transaction' && transactionIsOver)) this.pause();
  }

  #lookForFindings(): void {
    const [finding] = this.run.judge.follow(HOLD_US);
    if (finding && this.pauseOnFinding) this.pause(`Paused at a finding: ${finding.rule}, at frame ${finding.frame}.`);
  }

  #measureSpeed(): void {
    const now = { wallMs: performance.now(), ownUs: this.run.nowUs };
    const wallMs = now.wallMs - this.#window.wallMs;
    if (wallMs < SPEED_WINDOW_MS) return;
    this.speed = (now.ownUs - this.#window.ownUs) / 1000 / wallMs;
    this.#window = now;
  }
}
