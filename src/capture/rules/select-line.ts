// Mistakes with SS# that the frames show: another chip on the same select, and a select that rises after the command.
import { hexNumber } from '../../base/bytes.ts';
import { formatCount } from '../../base/units.ts';
import { commandRegister, hasAckstat, isWriteCommand } from '../../chip/frames.ts';
import {
  NOT_A_COMMAND,
  OTHER_CHIPS,
  OTHER_CHIPS_FIRST_BYTES,
  type OtherChip,
  recogniseOtherChip,
} from '../../chip/other-chips.ts';
import { REG } from '../../chip/registers.ts';
import type { Item } from '../store/item.ts';
import type { Moment, RuleContext } from './context.ts';

/** One frame with no valid command may be a glitch, or the analyser starting in the middle of a frame. */
const NOTABLE_STRANGERS = 3;
/** A lone byte this soon after such a frame may be another chip's too. Some displays take a byte in each frame. */
const STRANGER_FRAMES = 16;
/** The chip model reports each rule only a few times, so later frames need not be remembered. */
const KEPT_FRAMES = 1000;

const READ_FOR_THEIR_VALUE: readonly number[] = [REG.USBIRQ, REG.REVISION, REG.HRSL];

/** A frame of one byte. That is lawful, as a way to read the status byte. */
interface Lone {
  readonly byte: number;
  readonly at: Moment;
}

export class SelectLine {
  readonly #named = new Set<OtherChip>();
  #lone: Lone | undefined;
  #strangers = 0;
  #firstStranger: Lone | undefined;
  #latestStrangerFrame = -Infinity;
  /** A read that seemed to be split. A status poll can look so once, so it is reported only when it happens again. */
  #splitRead: Lone | undefined;
  #reportedSplit = false;
  #hasReadData = false;

  constructor(private readonly context: RuleContext) {}

  /** Call with every frame that has bytes. Returns whether it is known to be another chip's. */
  hear(item: Item): boolean {
    const { command, size } = item;
    const lone = this.#lone;
    this.#lone = size === 1 ? { byte: command, at: this.context.now() } : undefined;
    if (OTHER_CHIPS_FIRST_BYTES.has(command) && this.#isOtherChips(item, lone)) return true;
    if (!isWriteCommand(command)) this.#hearRead(command, size);
    if (lone && this.#holdsDataOf(lone.byte, item)) {
      this.#lone = undefined;
      this.#split(lone);
    } else if (command & NOT_A_COMMAND) this.#hearStranger(command);
    return false;
  }

  /** Any command gets the status byte, but firmware that names these registers wants what is in them. */
  #hearRead(command: number, size: number): void {
    this.#hasReadData ||= size > 1;
    const register = commandRegister(command);
    if (this.#hasReadData || command & NOT_A_COMMAND || !READ_FOR_THEIR_VALUE.includes(register)) return;
    this.context.note(
      'read-without-data',
      `R${register} is read with a frame of the command byte alone, and no read so far has had a data byte. What comes back with the command is the status byte, and not the register.`,
    );
  }

  #isOtherChips(item: Item, lone: Lone | undefined): boolean {
    const found = recogniseOtherChip(item.toFrame().mosi, lone?.byte);
    if (!found) return false;
    const { otherChipsFrames, frame } = this.context;
    if (otherChipsFrames.size < KEPT_FRAMES) otherChipsFrames.add(frame);
    if (this.#named.has(found.chip)) return true;
    this.#named.add(found.chip);
    this.context.report(
      'shared-select',
      `This frame is for ${OTHER_CHIPS[found.chip]}: it is ${found.what}. So that part and the MAX3421E share SS#. Each ` +
        'takes the other’s frames for its own, and both may drive MISO.',
      'Give each a select pin of its own, in the wiring and in the firmware.',
    );
    return true;
  }

  /** Whether this frame is what should have followed the command in the frame before. */
  #holdsDataOf(command: number, item: Item): boolean {
    const register = commandRegister(command);
    // ACKSTAT gives a lone command a purpose, and R0 is what a plain status poll names.
    if (command & NOT_A_COMMAND || hasAckstat(command) || register === 0 || item.command === command) return false;
    const isFifo = register <= REG.SUDFIFO;
    if (item.size > 1 && !isFifo) return false;
    if (isWriteCommand(command)) return true;
    const { mosi } = item.toFrame();
    return mosi.every((byte) => byte === 0x00) || mosi.every((byte) => byte === 0xff);
  }

  #split(command: Lone): void {
    const { context } = this;
    const mayBeStranger = this.#named.size > 0 || context.frame - this.#latestStrangerFrame <= STRANGER_FRAMES;
    if (this.#reportedSplit || mayBeStranger) return;
    if (!isWriteCommand(command.byte) && !this.#splitRead) {
      this.#splitRead = command;
      return;
    }
    const { byte, at } = this.#splitRead ?? command;
    const access = isWriteCommand(byte) ? 'write' : 'read';
    const outcome = isWriteCommand(byte) ? 'nothing is written' : 'the firmware gets the status byte at best';
    this.#reportedSplit = true;
    context.report(
      'ss-rises-after-command',
      `SS# rises after ${hexNumber(byte)}, the command to ${access} R${commandRegister(byte)}, and its data follows in a ` +
        `frame of its own. The chip takes that for a new command, so ${outcome}.`,
      'Hold SS# low for the whole access: drive it as a GPIO, or send command and data in one transfer.',
      at,
    );
  }

  #hearStranger(byte: number): void {
    const { context } = this;
    this.#latestStrangerFrame = context.frame;
    this.#firstStranger ??= { byte, at: context.now() };
    const isExplained = this.#named.size > 0 || this.#reportedSplit;
    if (++this.#strangers < NOTABLE_STRANGERS || isExplained) return;
    context.restate(
      'foreign-frames',
      `${formatCount(this.#strangers, 'frame')} start with a byte that is no command of the chip’s, the first with ` +
        `${hexNumber(this.#firstStranger.byte)}. Another chip may share SS#, the firmware may build its command bytes ` +
        'wrongly, or the lines may be noisy.',
      this.#firstStranger.at,
    );
  }
}
