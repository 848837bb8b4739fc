// Watches one life of the microcontroller, from a reset to the next, and decides which of what it sees is a cause.

import type { AvrBoard } from '../../sim/boards/avr-board.ts';
import { ENDLESS_LOOP } from '../../sim/boards/instructions.ts';
import type { BoardKind, ChipPins } from '../../sim/boards/models.ts';
import { Heap } from '../../sim/boards/watch/heap.ts';
import { watchLostTicks } from '../../sim/boards/watch/lost-ticks.ts';
import { type Restart, RestartWatch } from '../../sim/boards/watch/restarts.ts';
import { type Damage, StackWatch } from '../../sim/boards/watch/stack.ts';
import { type Wait, WaitWatch } from '../../sim/boards/watch/waits.ts';
import * as facts from './board-facts.ts';
import type { FactLog } from './fact-log.ts';
import { Losses } from './overruns.ts';
import { StandingFaults } from './standing-faults.ts';

/** An overlap of the stack has this long to show harm before it is recorded as harmless so far. */
const OVERLAP_GRACE_US = 500_000;
/** A wait is recorded while it lasts once it is this long. Arduino's SD library gives up by itself after 2 s. */
const LONG_WAIT_US = 3e6;
/** Once memory has run out, failures come thick and fast. Those this close together are recorded once. */
const SAME_SHORTAGE_US = 1e6;
/** A run that is stepped a frame at a time is looked over no more often than this. */
const LOOK_US = 10_000;
/** Firmware that sets so short a time-out and then never feeds the watchdog wants the reset. */
const WANTED_TIMEOUT_US = 128_000;

export class BoardWitness {
  readonly #board: AvrBoard;
  readonly #kind: BoardKind;
  readonly #pins: ChipPins;
  readonly #log: FactLog;
  readonly #stack: StackWatch;
  readonly #waits: WaitWatch;
  readonly #lostInput: Losses;
  readonly #standingFaults: StandingFaults;
  /** How often a look has found the firmware at each word address. */
  readonly #sightings = new Map<number, number>();
  /** One restart on purpose is the firmware's business. More are a loop. */
  #hasRestarted: boolean;
  #stackRecorded: 'remark' | 'cause' | undefined;
  #recordedWaitUs: number | undefined;
  #outOfMemoryUs = -Infinity;
  #lookedUs = 0;

  constructor(board: AvrBoard, kind: BoardKind, pins: ChipPins, log: FactLog, hasRestarted: boolean) {
    const heap = new Heap(board.cpu);
    this.#board = board;
    this.#kind = kind;
    this.#pins = pins;
    this.#log = log;
    this.#hasRestarted = hasRestarted;
    this.#stack = new StackWatch(board.cpu, heap);
    this.#waits = new WaitWatch(board);
    this.#standingFaults = new StandingFaults(board, pins, log);
    this.#lostInput = new Losses((lost, fromUs, toUs) =>
      log.add(facts.uartOverrun(lost, log.span(fromUs, toUs)), fromUs),
    );
    this.#stack.onDamage = (damage) => this.#recordStack(damage);
    heap.onFailure = (failure) => {
      const { nowUs } = board;
      if (nowUs - this.#outOfMemoryUs >= SAME_SHORTAGE_US) log.add(facts.outOfMemory(failure, log.when(nowUs)), nowUs);
      this.#outOfMemoryUs = nowUs;
    };
    watchLostTicks(board.cpu, (at) => log.add(facts.clockStarved(at, log.when(board.nowUs)), board.nowUs));
    new RestartWatch(board.cpu).onRestart = (restart) => this.#recordRestart(restart);
  }

  /** Undefined where the firmware speaks to the chip on the wrong pin, which explains more than any wait. */
  get wait(): Wait | undefined {
    const { spi } = this.#board;
    return spi.selectedBytes === 0 && spi.others.misplacedChip ? undefined : this.#waits.wait;
  }

  /** The word address at which the firmware was most often found, since it last spoke to the chip. */
  get whereabouts(): { at: number; isHalt: boolean; isAsleep: boolean; readsInt: boolean } | undefined {
    const [commonest] = [...this.#sightings].sort((a, b) => b[1] - a[1]);
    if (!commonest) return undefined;
    const [at] = commonest;
    const { code, asleep } = this.#board.cpu;
    const isAsleep = asleep && this.#sightings.size === 1;
    return { at, isHalt: code.word(at) === ENDLESS_LOOP, isAsleep, readsInt: this.#waits.readsInt };
  }

  /** Records what has become plain while the firmware runs. */
  look(): void {
    const board = this.#board;
    const { nowUs } = board;
    if (nowUs - this.#lookedUs < LOOK_US) return;
    if (board.usAt(board.spi.selectedCycle) > this.#lookedUs) this.#sightings.clear();
    else this.#sightings.set(board.cpu.pc, (this.#sightings.get(board.cpu.pc) ?? 0) + 1);
    this.#lookedUs = nowUs;
    const { overlap } = this.#stack;
    if (overlap && nowUs - board.usAt(overlap.firstCycle) >= OVERLAP_GRACE_US) this.#recordStack(undefined);
    const { wait } = this;
    if (wait?.goesOn && nowUs - wait.sinceUs >= LONG_WAIT_US) this.#recordWait(wait);
    this.#lostInput.look(board.uart.overruns, nowUs, false);
    this.#standingFaults.look(nowUs);
  }

  /** The run is over, or the watchdog has ended this life. */
  finish(): void {
    const board = this.#board;
    const { wait } = this;
    if (board.watchdogFired) this.#recordWatchdog(wait);
    this.#recordStack(undefined);
    if (wait) this.#recordWait(wait);
    this.#lostInput.look(board.uart.overruns, board.nowUs, true);
  }

  recordSharedSelect(): void {
    const { evidence } = this.#board.spi.sharing;
    if (!evidence) return;
    const timeUs = this.#board.usAt(evidence.cycle);
    this.#log.add(facts.sharedSelect(evidence, this.#log.when(timeUs), this.#pins), timeUs);
  }

  #recordStack(harm: Damage | { kind: 'crash' } | undefined): void {
    const { overlap } = this.#stack;
    if (!overlap || this.#stackRecorded === 'cause' || (this.#stackRecorded && !harm)) return;
    const timeUs = this.#board.usAt(overlap.cycle);
    const fact = facts.stackCollision(overlap, this.#log.when(timeUs), harm);
    this.#stackRecorded = fact.severity;
    this.#log.add(fact, timeUs);
  }

  #recordRestart(restart: Restart): void {
    const { nowUs } = this.#board;
    const isWrittenOut = restart.kind !== 'bad-interrupt' && restart.route === 'jump';
    // A return address that lies among the globals is overwritten by them, and no global need be spoilt for that.
    if (restart.kind !== 'bad-interrupt' && restart.route === 'return') this.#recordStack({ kind: 'crash' });
    this.#log.add(
      facts.restart(restart, this.#kind, this.#log.when(nowUs), isWrittenOut && !this.#hasRestarted),
      nowUs,
    );
    this.#hasRestarted = true;
  }

  #recordWatchdog(wait: Wait | undefined): void {
    const { cpu, watchdog, spi, nowUs } = this.#board;
    const { timeoutUs, wasFed, fedCycle } = watchdog;
    const isHalted = cpu.code.word(cpu.pc) === ENDLESS_LOOP;
    const onlyWaited = !wasFed && timeoutUs <= WANTED_TIMEOUT_US && spi.selectedCycle < fedCycle;
    let reason: facts.WatchdogReset['reason'] = 'stuck';
    if (wait?.part.kind === 'spi' || wait?.part.kind === 'i2c') reason = 'other-part';
    else if (isHalted || onlyWaited) reason = this.#hasRestarted ? 'asked-again' : 'asked';
    this.#log.add(facts.watchdogReset({ at: cpu.pc, timeoutUs, reason }, this.#log.when(nowUs)), nowUs);
  }

  #recordWait({ part, goesOn, sinceUs }: Wait): void {
    if (sinceUs === this.#recordedWaitUs) return;
    this.#recordedWaitUs = sinceUs;
    const span = this.#log.span(sinceUs, this.#board.nowUs);
    this.#log.add(facts.waitsForOtherPart(part, goesOn, span, this.#pins), sinceUs);
  }
}
