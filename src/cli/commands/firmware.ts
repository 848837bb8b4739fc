// `hostbench firmware`: runs an Arduino's .hex file against the simulated chip, and checks what it does.

import { basename } from 'node:path';
import { type Command, Option } from 'commander';
import { messageOf } from '../../base/errors.ts';
import { formatCount, formatHz, formatSpan } from '../../base/units.ts';
import { AwaitedText } from '../../bench/firmware/awaited-text.ts';
import { FirmwareRun } from '../../bench/firmware/firmware-run.ts';
import { formatTime } from '../../capture/log/time.ts';
import { describeCoverage } from '../../capture/rules/coverage.ts';
import type { Finding } from '../../capture/rules/finding.ts';
import { MAX_HEX_BYTES, readFirmware, UnknownBoardError } from '../../sim/boards/image.ts';
import { BOARD_MODELS, describePins, SHIELD_PINS } from '../../sim/boards/models.ts';
import { collect, examples, numberUpTo } from '../arguments.ts';
import { addSimulatorOptions, type BenchFlags, simSettings } from '../bench-options.ts';
import { endWith } from '../diagnosis.ts';
import {
  accountForScript,
  addRunOptions,
  FindingPrinter,
  type RunFlags,
  readInput,
  readScript,
  tellRefusals,
} from '../firmware-options.ts';
import { asUsage, interrupted, note, UsageError } from '../output.ts';
import { recordTo } from '../recording.ts';

const BOARDS = { uno: 'uno', nano: 'uno', 'pro-mini': 'uno', mega: 'mega' } as const;
const DEFAULT_RUN_US = 5e6;
/** Output is written, and Ctrl-C noticed, after this much of the firmware's time. */
const SLICE_US = 10_000;

interface Flags extends RunFlags, BenchFlags {
  board?: keyof typeof BOARDS;
  mhz?: string;
  ss?: string;
  int?: string;
  reset?: string;
  expect?: string[];
  serialHex?: boolean;
}

function loadImage(path: string, flags: Flags) {
  const file = readInput(path, MAX_HEX_BYTES, flags);
  try {
    return readFirmware(file, {
      board: flags.board && BOARDS[flags.board],
      cpuHz: Number(flags.mhz) * 1e6 || undefined,
    });
  } catch (error) {
    const advice = error instanceof UnknownBoardError ? ' Give --board uno or --board mega.' : '';
    throw new UsageError(`Cannot run ${path}. ${messageOf(error)}${advice}`);
  }
}

async function prepare(path: string, flags: Flags): Promise<FirmwareRun> {
  const image = loadImage(path, flags);
  const settings = { ...(await simSettings(flags)), vbusGpout: flags.vbusGpout };
  const unlessNone = <Pin>(pin: Pin) => (pin === 'none' ? undefined : pin);
  const { ss = SHIELD_PINS.ss, int = SHIELD_PINS.int, reset } = flags;
  const pins = { ss, int: unlessNone(int), reset: unlessNone(reset) };
  const run = asUsage(() => new FirmwareRun({ name: basename(path), image, pins }, settings));
  const steps = readScript(flags, run.simulator);
  asUsage(() => run.script.play(steps));
  run.serial.isBinary = flags.serialHex ?? false;
  return run;
}

/** The firmware's serial output on stdout, kept in order with our own notes on stderr. */
class Terminal {
  #unwritten = '';
  #midLine = false;

  constructor(readonly awaited: AwaitedText) {}

  add(text: string): void {
    this.#unwritten += text;
    this.#midLine = text !== '\n';
    this.awaited.add(text);
  }

  /** Resolves when the reader has taken it, and events such as Ctrl-C have had their turn. */
  flush(): Promise<void> {
    const text = this.#unwritten;
    this.#unwritten = '';
    return new Promise((resolve) =>
      text ? process.stdout.write(text, () => setImmediate(resolve)) : setImmediate(resolve),
    );
  }

  readonly note = (message: string): void => {
    void this.flush();
    if (this.#midLine && process.stdout.isTTY && process.stderr.isTTY) process.stderr.write('\n');
    this.#midLine = false;
    note(message);
  };
}

async function runFor(run: FirmwareRun, flags: Flags, terminal: Terminal): Promise<void> {
  const { for: forUs = DEFAULT_RUN_US } = flags;
  const printer = new FindingPrinter(terminal.note);
  const placeOf = ({ frame, timeUs }: Finding<string>) =>
    `${run.capture.frameCount > 0 ? `frame ${frame} at ` : ''}${formatTime(timeUs)} s`;
  const print = (finding: Finding<string>) => {
    process.exitCode = 1;
    printer.print(placeOf(finding), finding);
  };
  while (run.nowUs < forUs && !interrupted.aborted && !run.script.failure && !run.simulator.mistake) {
    run.runUntil(Math.min(forUs, run.nowUs + SLICE_US));
    run.judge.follow().forEach(print);
    await terminal.flush();
  }
  // The firmware is not judged by what a broken device did to it.
  if (run.simulator.mistake) throw run.simulator.mistake;
  if (run.serial.isBinary) terminal.add('\n');
  run.tap.markEnd(run.nowUs);
  const isCutOff = run.nowUs < forUs;
  const { inTrace, simulatorOnly, notes, coverage } = run.finish(isCutOff ? [] : terminal.awaited.missing);
  [...inTrace, ...simulatorOnly].forEach(print);
  for (const each of notes) terminal.note(`Note, ${placeOf(each)}: ${each.message}`);
  const found = printer.finish();
  const ran = `Ran for ${formatSpan(run.nowUs)} of simulated time.`;
  const diagnosis = run.judge.diagnose();
  const noFinding = diagnosis.verdict === 'failed' ? 'No rule of the chip was broken' : 'No findings';
  const verdict = found ? formatCount(found, 'finding') : noFinding;
  if (run.capture.frameCount > 0) {
    terminal.note(
      `${ran} ${verdict} in ${formatCount(run.capture.frameCount, 'frame')}.\n${describeCoverage(coverage)}`,
    );
  } else terminal.note(`${ran} No SPI frame reached the chip, so none of its rules was checked.`);
  if (run.pinHint && !found) note(run.pinHint);
  if (run.pinHint) note('--ss, --int and --reset choose the pins.');
  endWith(diagnosis, run.capture, flags.require);
}

async function main(path: string, flags: Flags): Promise<void> {
  const run = await prepare(path, flags);
  const { board, cpuHz, notes } = run.firmware.image;
  const { expect = [], serialHex = false } = flags;
  const awaited = asUsage(
    () => new AwaitedText(expect, serialHex),
    (message) => `--expect: ${message}`,
  );
  const terminal = new Terminal(awaited);
  const recording = flags.capture ? recordTo(flags.capture, run.capture) : undefined;
  note(
    `Simulated ${BOARD_MODELS[board].name} at ${formatHz(cpuHz)} and a model of the chip, no hardware: ${describePins(run.pins)}.`,
  );
  if (notes.length > 0) note(notes.join(' '));
  run.serial[serialHex ? 'onHex' : 'onText'] = (text) => terminal.add(text);
  run.watchdogResets.add(() => terminal.note(`${formatTime(run.nowUs)} s: The watchdog reset the microcontroller.`));
  tellRefusals(run.simulator, terminal.note);
  try {
    await runFor(run, flags, terminal);
  } finally {
    await recording?.close();
  }
  interrupted.throwIfAborted();
  accountForScript(run.script);
  if (awaited.missing.length > 0) {
    throw new Error(`The firmware did not print ${awaited.missing.map((text) => JSON.stringify(text)).join(' or ')}.`);
  }
}

export default function firmware(program: Command): void {
  const command = program
    .command('firmware')
    .description("run an Arduino's .hex file against the simulated chip; exits with 1 on a finding or a cause")
    .argument('<file>', 'Intel HEX, built for an Uno, Nano, Pro Mini or Mega 2560');
  addRunOptions(command, 'how long to run, in simulated time: 5s (the default), 500ms')
    .option('--expect <text>', 'repeatable: exit with 1 unless the firmware prints this', collect)
    .option('--serial-hex', 'print the serial output as hex; --expect then takes hex too')
    .option('--capture <file>', 'record the run; the extension picks the format')
    .optionsGroup('Board:')
    .addOption(new Option('--board <name>', 'default: detected from the file').choices(Object.keys(BOARDS)))
    .addOption(
      new Option('--mhz <number>', 'the CPU clock; default: detected from the file, or 16').choices(['8', '16']),
    )
    .option('--ss <pin>', 'the pin wired to SS#, as 8, A0 or PB2; default 10')
    .option('--int <pin>', 'the pin wired to INT, or none; default 9')
    .option('--reset <pin>', "the pin wired to RES#, which is 7 on SparkFun's shield; default none")
    .option('--vbus-gpout <number>', 'the GPOUT that switches VBUS on', numberUpTo(7));
  addSimulatorOptions(command)
    .optionsGroup('Options:')
    .addHelpText(
      'after',
      examples(
        'firmware sketch.ino.hex --board uno --for 5s',
        'firmware sketch.ino.hex --device descriptors.txt --capture run.hbc',
        'firmware sketch.ino.hex --do "2s type hello" --expect hello',
      ),
    )
    .action(main);
}
