// One run of AVR firmware: its board, the simulated chip and devices, the capture, and the judging of it.

import { parseHexBytes, toHex } from '../../base/bytes.ts';
import { Listeners } from '../../base/listeners.ts';
import { formatSpan } from '../../base/units.ts';
import type { Capture } from '../../capture/capture.ts';
import { PATIENT_US, PROMPT_US, SETTLING_US } from '../../capture/diagnosis/patience.ts';
import type { Mark } from '../../capture/marks.ts';
import { serialMark } from '../../capture/marks.ts';
import { AvrBoard } from '../../sim/boards/avr-board.ts';
import type { FirmwareImage } from '../../sim/boards/image.ts';
import { BOARD_MODELS, type ChipPins, SHIELD_PINS } from '../../sim/boards/models.ts';
import type { Simulator } from '../../sim/simulator.ts';
import type { SimulatorWitness } from '../simulator-witness.ts';
import { SERIAL_PORT_OFF } from './board-facts.ts';
import { BoardWitness } from './board-witness.ts';
import type { ChipTap } from './chip-tap.ts';
import type { FactLog } from './fact-log.ts';
import { Judge, type Verdict } from './judge.ts';
import type { AdapterOverruns } from './overruns.ts';
import { ReadingWitness } from './reading/reading-witness.ts';
import { ScriptPlayer } from './script-player.ts';
import { SerialOutput } from './serial-output.ts';
import { type SimulatorSettings, tappedSimulator } from './tapped-simulator.ts';

/** Every view of the Log goes through all the marks, so a talkative sketch must not add them without end. */
const MAX_MARKS = 5000;

export interface Firmware {
  /** The file's name. */
  readonly name: string;
  readonly image: FirmwareImage;
  /** Default: the shield's. */
  readonly pins?: ChipPins | undefined;
}

export class FirmwareRun {
  readonly simulator: Simulator;
  readonly tap: ChipTap;
  readonly script: ScriptPlayer;
  readonly serial = new SerialOutput();
  readonly watchdogResets = new Listeners();
  /** Called with the command byte after each SPI frame. It may call `stop`. */
  afterFrame: (command: number) => void = () => {};
  judge: Judge;
  readonly #facts: FactLog;
  readonly #overruns: AdapterOverruns;
  #board: AvrBoard;
  #boardWitness: BoardWitness;
  #marks = 0;
  #reachedChip = false;
  #pausedAtFrame: number | undefined = 0;
  #inputUs = 0;
  readonly #witness: SimulatorWitness;
  readonly #reading: ReadingWitness;

  constructor(
    readonly firmware: Firmware,
    settings: SimulatorSettings,
  ) {
    const boardName = BOARD_MODELS[firmware.image.board].name;
    const { simulator, tap, witness, facts, overruns } = tappedSimulator(
      settings,
      `${boardName} running ${firmware.name}`,
    );
    this.simulator = simulator;
    this.tap = tap;
    this.#witness = witness;
    this.judge = new Judge(tap, simulator.chip.findings);
    this.script = new ScriptPlayer(simulator, (bytes) => this.#board.uart.type(bytes));
    this.#reading = new ReadingWitness(simulator, tap);
    this.script.inputs.add((input) => {
      witness.markInput(input);
      this.#reading.input(input.plugged);
      this.#inputUs = tap.nowUs;
      this.#pausedAtFrame = undefined;
    });
    this.#facts = facts;
    this.#overruns = overruns;
    [this.#board, this.#boardWitness] = this.#startBoard();
    tap.capture.growing = true;
    tap.afterFrame = (command) => {
      this.judge.placeFindings();
      this.afterFrame(command);
    };
    this.serial.onLine = ({ text, timeUs }) => this.#mark(serialMark(text, timeUs));
  }

  get nowUs(): number {
    return this.#board.nowUs;
  }

  get capture(): Capture {
    return this.tap.capture;
  }

  get pins(): ChipPins {
    return this.firmware.pins ?? SHIELD_PINS;
  }

  get spiHz(): number {
    return this.#board.spi.spiHz;
  }

  /** Undefined once a byte has been sent to the chip, and while the firmware waits for another part. */
  get pinHint(): string | undefined {
    return this.#reachedChip || this.#boardWitness.wait ? undefined : this.#board.spi.pinHint;
  }

  /** It returns sooner after `stop`, and after a reset by the watchdog. */
  runUntil(us: number): void {
    const board = this.#board;
    board.runUntil(us);
    this.#reachedChip ||= board.spi.selectedBytes > 0;
    this.serial.flush(this.nowUs);
    this.#witness.markWaiting(this.nowUs, PATIENT_US);
    this.#markPause(PATIENT_US);
    this.#boardWitness.look();
    this.#reading.look(false);
    this.#overruns.look(this.nowUs);
    if (!board.watchdogFired) return;
    this.tap.deselect();
    this.#boardWitness.finish();
    this.#mark({ timeUs: this.nowUs, text: 'The watchdog reset the microcontroller' });
    [this.#board, this.#boardWitness] = this.#startBoard(board);
    this.watchdogResets.emit();
  }

  stop(): void {
    this.#board.stop();
  }

  /** Goes on recording into another capture, whose time starts now. */
  recordInto(capture: Capture): void {
    this.tap.restart(capture);
    this.judge = new Judge(this.tap, this.simulator.chip.findings);
    this.#marks = 0;
    this.#witness.restart();
    this.#reading.restart();
  }

  /** Ends the run, and gives the findings that `judge.follow` has not. `unprinted` is what it should have printed. */
  finish(unprinted: readonly string[] = []): Verdict {
    const { spi } = this.#board;
    this.tap.deselect();
    this.serial.flush();
    if (!this.#reachedChip && spi.others.misplacedChip) {
      this.judge.add({ rule: 'chip-never-selected', message: spi.pinHint, timeUs: this.nowUs });
    }
    this.#witness.markWaiting(this.nowUs);
    this.#boardWitness.finish();
    this.#overruns.look(this.nowUs, true);
    this.#reading.look(true);
    this.#markPause(PROMPT_US);
    if (unprinted.length > 0) this.markUnprinted(unprinted);
    this.capture.growing = false;
    const verdict = this.judge.conclude();
    if (!this.judge.hasFound('shared-select')) this.#boardWitness.recordSharedSelect();
    return verdict;
  }

  /** The user expects these texts, and they have not been printed. With none, nothing is missing any longer. */
  markUnprinted(texts: readonly string[]): void {
    const { tap, nowUs } = this;
    const isMissing = texts.length > 0;
    if (isMissing) {
      if (!this.#board.uart.transmitterOn) this.#facts.add(SERIAL_PORT_OFF, nowUs);
      this.#reading.markData();
      this.#witness.markLineSettings();
      this.#witness.markPowerCuts();
    }
    const bytes = texts.map((each) =>
      toHex(this.serial.isBinary ? parseHexBytes(each) : new TextEncoder().encode(each)),
    );
    const text = `The firmware has ${isMissing ? 'not printed' : 'printed'} what was expected`;
    tap.mark({ timeUs: tap.captureUs(nowUs), text, fact: { kind: 'unprinted', texts: [...texts], bytes } });
  }

  #startBoard(before?: AvrBoard): [AvrBoard, BoardWitness] {
    const { flash, board: kind, cpuHz } = this.firmware.image;
    const board = new AvrBoard({ kind, flash, cpuHz, pins: this.pins, target: this.tap, before });
    board.uart.onByte = (byte) => this.serial.add(byte, board.nowUs);
    this.#reading.watch(board);
    board.spi.onTrouble = (trouble) => this.judge.add({ ...trouble, timeUs: board.nowUs });
    return [board, new BoardWitness(board, kind, this.pins, this.#facts, before !== undefined)];
  }

  /** A capture has no clock of its own, so only a mark can show that time passes while the firmware does nothing. */
  #markPause(leastUs: number): void {
    const { capture, nowUs } = this;
    const quietUs = this.tap.captureUs(nowUs) - capture.trafficEndUs;
    const isLong = quietUs >= leastUs && nowUs - this.#inputUs >= SETTLING_US;
    if (!isLong || this.#pausedAtFrame === capture.frameCount) return;
    this.#pausedAtFrame = capture.frameCount;
    const place = this.#boardWitness.whereabouts;
    const text = `The firmware has sent the chip nothing for ${formatSpan(quietUs)}`;
    this.#mark({ timeUs: nowUs, text, ...(place && { fact: { kind: 'whereabouts', ...place, at: 2 * place.at } }) });
  }

  /** `timeUs` is in the chip's time. */
  #mark(mark: Mark): void {
    if (!this.tap.recording || this.#marks > MAX_MARKS) return;
    const full = `${MAX_MARKS} serial lines have been recorded. Later ones are left out of the capture`;
    const kept = this.#marks++ < MAX_MARKS ? mark : { text: full };
    this.capture.addMark({ ...kept, timeUs: this.tap.captureUs(mark.timeUs) });
  }
}
