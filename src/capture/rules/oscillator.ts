// The wait for the oscillator after a chip reset: the Programming Guide on CHIPRES and OSCOKIRQ.
import { formatSpan } from '../../base/units.ts';
import { BIT, REG } from '../../chip/registers.ts';
import { type Moment, type RuleContext, UNKNOWN } from './context.ts';
import { Wait } from './wait.ts';

/** The data sheet gives 3 ms as typical; a real MAX3420E took 2.7. */
const START_US = 2500;
const TYPICAL_US = 3000;
/** Three times the typical start. The reads take longer than the typical start even at 26 MHz. */
const TOO_LONG = { us: 10_000, reads: 5000 };
/** While more of the trace may come, a wait with a generous deadline is given the time to end. */
const HOPELESS = { us: 1_000_000, reads: 100_000 };
/** A shorter reset may not stop the oscillator, and then OSCOKIRQ sees no edge. */
const SHORTEST_RESET_US = 1000;
/** Firmware that has not set the chip up this long after its last look at OSCOKIRQ has given up. */
const GIVEN_UP_US = 100_000;
/** So has firmware that starts over this often, with the same short wait each time. */
const FRUITLESS_TRIES = 3;

export class Oscillator {
  /** PWRDOWN is set, which stops the oscillator. */
  isPoweredDown = false;
  #held = false;
  /** When the reset ended, until the firmware may have seen the oscillator start. */
  #released: Moment | undefined;
  #lastLook: Moment | undefined;
  #reported = false;
  /** The firmware has just begun, perhaps at power-on, and has not yet seen the oscillator run or relied on it. */
  #starting = false;
  #heldSince: Moment | undefined;
  /** The longest that the latest reset can have lasted. */
  #heldUs = Infinity;
  /** The wait for OSCOKIRQ, until the flag comes or the firmware goes on. */
  #wait: Wait | undefined;
  /** The first wait that ran too long. It outlives a reset, since firmware may try again and again. */
  #overdue: Wait | undefined;
  #reportedHang = false;
  /** The trace shows what the latest read of USBIRQ gave. */
  #replyShown = false;
  /** Waits whose every look showed 0, since the flag last came or the chip was last set up. */
  #fruitless: { first: Wait; latest: Wait; tries: number; lastLookUs: number } | undefined;
  #reportedShortWait = false;

  constructor(private readonly context: RuleContext) {}

  startUp(): void {
    this.#starting = this.context.seen.startUp = true;
  }

  /** CHIPRES or RES# holds the chip in reset, or neither does. */
  hold(held: boolean): void {
    if (held === this.#held) return;
    this.#held = held;
    this.#starting = false;
    this.#released = held ? undefined : this.context.now();
    this.#lastLook = undefined;
    this.#wait = held ? undefined : new Wait(this.context, this.context.now());
    this.context.seen.startUp = true;
    if (held) {
      this.#reported = false;
      this.#heldSince = this.context.now();
    } else if (this.#heldSince) this.#heldUs = this.context.mostUsSince(this.#heldSince);
  }

  readUsbirq(value: number): void {
    if (this.#starting) {
      this.#released = this.context.now();
      this.#wait = new Wait(this.context, this.#released);
    }
    // Where the reply is unknown, firmware that keeps on reading has evidently not seen the flag.
    this.#replyShown = value !== UNKNOWN;
    this.#followShortWait(value);
    if (value === UNKNOWN || !(value & BIT.OSCOKIRQ)) this.#readInVain();
    else {
      if (this.#overdue && this.#overdue === this.#wait && !this.#reportedHang) this.#overdue.noteLate('OSCOKIRQ');
      this.#wait = this.#overdue = undefined;
    }
    this.#starting = false;
    if (value === UNKNOWN || value & BIT.OSCOKIRQ) this.#released = undefined;
    else if (this.#released) this.#lastLook = this.context.now();
  }

  /** With OSCOKIE set the firmware may be waiting on INT, which a trace with no times cannot show. */
  writeUsbien(value: number): void {
    if (!(value & BIT.OSCOKIE)) return;
    this.#fruitless = undefined;
    if (!this.context.timed) this.#released = undefined;
  }

  /** The firmware chooses a mode or connects, so giving up on OSCOKIRQ has not stopped it. */
  setUp(): void {
    this.#fruitless = undefined;
  }

  /** Call when the firmware shows that it has skipped its set-up. `outcome` says how. */
  reportShortWait(outcome: string): void {
    const wait = this.#fruitless?.first;
    if (!wait || wait.lastedUs >= TOO_LONG.us || this.#reportedShortWait || this.#reported) return;
    this.#reportedShortWait = true;
    const doubt = wait.lastedUs < TYPICAL_US ? '' : ` If that does not help: ${this.#cause()}`;
    this.context.report(
      'oscok-wait-too-short',
      `The firmware gives up on OSCOKIRQ after reading it ${wait.extent}, and then ${outcome}. The oscillator needs ` +
        'about 3 ms.',
      `Wait by the clock and not by a count of reads, for 10 ms or more.${doubt}`,
      wait.since,
    );
  }

  /** Any write but those to the reset and the pins shows that the firmware has left its wait. */
  goOn(address: number): void {
    if (address >= REG.USBCTL && address <= REG.IOPINS2) return;
    if (this.#overdue && this.#wait && this.#replyShown && !this.#reportedHang) {
      const message = `OSCOKIRQ was read ${this.#overdue.extent} and did not come, and the firmware goes on without it. That works if the clock runs. ${this.#cause()}`;
      this.context.note('oscok-skipped', message);
    }
    this.#wait = this.#overdue = undefined;
  }

  /** The trace is over. */
  finish(endUs: number): void {
    const { tries = 0, lastLookUs = Infinity } = this.#fruitless ?? {};
    if (this.#overdue) this.#reportHang(this.#overdue);
    else if (tries >= FRUITLESS_TRIES) this.reportShortWait(`starts over, ${tries} times in all`);
    else if (endUs - lastLookUs >= GIVEN_UP_US) this.reportShortWait('never sets the chip up');
    else this.#wait?.noteUnfinished('OSCOKIRQ');
  }

  /** A write to a register that puts the USB logic to work. */
  work(address: number): void {
    if (address > REG.SNDBC && address < REG.MODE) return;
    this.#starting = false;
    if (this.#reported || !(this.#held || this.#released)) return;
    const { context } = this;
    const released = this.#released;
    this.#released = undefined;
    // A bounded wait is right, since OSCOKIRQ can fail to come although the clock runs.
    if (released && context.timed && context.mostUsSince(released) >= START_US) return;
    if (released && context.timesAssumed) return;
    const evidence = !released
      ? 'the chip is still held in reset'
      : this.#lastLook
        ? `OSCOKIRQ was still 0 at frame ${this.#lastLook.frame}, where the firmware gave up waiting`
        : `OSCOKIRQ has not been read since the reset ended at frame ${released.frame}`;
    this.#reported = true;
    context.report(
      'before-oscok',
      `R${address} is written although ${evidence}. The oscillator needs about 3 ms, and the USB logic does nothing ` +
        'until it runs.',
      'End the reset, then read USBIRQ until OSCOKIRQ is 1, with a deadline.',
    );
  }

  #followShortWait(usbirq: number): void {
    const { context } = this;
    const wait = this.#wait;
    const isShown = usbirq !== UNKNOWN && context.timed;
    context.seen.oscokRead ||= isShown;
    if (!isShown || usbirq & BIT.OSCOKIRQ) this.#fruitless = undefined;
    else if (wait) {
      this.#fruitless ??= { first: wait, latest: wait, tries: 1, lastLookUs: 0 };
      if (this.#fruitless.latest !== wait) this.#fruitless.tries++;
      this.#fruitless.latest = wait;
      this.#fruitless.lastLookUs = context.timeUs;
    }
  }

  #readInVain(): void {
    const wait = this.#wait;
    if (!wait) return;
    wait.readInVain();
    if (!this.#overdue && wait.exceeds(TOO_LONG)) this.#overdue = wait;
    if (wait.exceeds(HOPELESS) && wait.surelyExceeds(TOO_LONG)) this.#reportHang(wait);
  }

  #reportHang(wait: Wait): void {
    if (this.#reportedHang) return;
    this.#reportedHang = true;
    const deafness = this.#replyShown
      ? ''
      : 'The trace shows no reply, so first check that MISO reaches the firmware. ';
    const seen = `From here USBIRQ is polled ${wait.extent}, and OSCOKIRQ never comes; it should take about 3 ms.`;
    const cure = `${deafness}${this.#cause()} Give the wait a deadline.`;
    this.context.report('oscok-never-comes', seen, cure, wait.since);
  }

  #cause(): string {
    if (this.isPoweredDown)
      return 'PWRDOWN is set in USBCTL, which stops the oscillator. Write USBCTL = 0x00 to end the reset.';
    const check = 'that the crystal runs and that RES# is high.';
    if (this.#heldUs >= SHORTEST_RESET_US) return `Check that the reset is held for at least 1 ms, ${check}`;
    const held = `The reset was held for only ${formatSpan(this.#heldUs)}, which may not stop the oscillator`;
    return `${held}, and then the flag sees no new start. Hold it for at least 1 ms; if that does not help, check ${check}`;
  }
}
