// What the simulated board saw of the firmware itself, in words: what happened, and the next thing to try.

import { hexNumber } from '../../base/bytes.ts';
import { formatCount, formatHz, formatSpan } from '../../base/units.ts';
import { lookUpCode } from '../../capture/diagnosis/trouble.ts';
import type { MarkFact } from '../../capture/marks.ts';
import { OTHER_CHIPS } from '../../chip/other-chips.ts';
import type { BoardKind, ChipPins } from '../../sim/boards/models.ts';
import type { FailedAllocation } from '../../sim/boards/watch/heap.ts';
import type { Restart, Route } from '../../sim/boards/watch/restarts.ts';
import type { SharedSelectWatch, SpiSettings } from '../../sim/boards/watch/shared-select.ts';
import type { Damage, Overlap } from '../../sim/boards/watch/stack.ts';
import { vectorName } from '../../sim/boards/watch/vector-names.ts';
import type { Part } from '../../sim/boards/watch/waits.ts';

export type BoardFact = Omit<Extract<MarkFact, { kind: 'board' }>, 'kind'>;

/** The CPU counts words of flash, and the tools count bytes. */
const inFlash = (wordAddress: number) => hexNumber(2 * wordAddress, 4);
const inRam = (address: number) => hexNumber(address, 4);
const lookUp = (wordAddress: number) => lookUpCode(2 * wordAddress);

const SAVE_RAM = 'Shrink the large arrays, keep strings in flash with F() or PROGMEM, or use a board with more RAM.';

/** `harm` is what shows that it mattered: a spoilt byte that was read, or a crash. */
export function stackCollision(
  overlap: Overlap,
  when: string,
  harm: Damage | { kind: 'crash' } | undefined,
): BoardFact {
  const { lowest, floor, globalsEnd, at } = overlap;
  const victim = floor === globalsEnd ? 'globals' : lowest < globalsEnd ? 'heap and the globals' : 'heap';
  const reach =
    harm?.kind === 'left-ram'
      ? 'through all of the RAM'
      : `down to ${inRam(lowest)}, which is ${formatCount(floor - lowest, 'byte')} into the ${victim}`;
  const grew = `At ${when} the stack grew ${reach}, in the code at ${inFlash(at)}. It has room down to ${inRam(floor)}.`;
  const next = `${SAVE_RAM} ${lookUp(at)}`;
  const fact = (severity: BoardFact['severity'], outcome: string): BoardFact => {
    return { id: 'stack-collision', severity, message: `${grew} ${outcome}`, next };
  };
  if (!harm)
    return fact('remark', 'The firmware has not read a byte that the stack changed, so no harm has shown yet.');
  if (harm.kind === 'crash') return fact('cause', 'The firmware then crashed.');
  if (harm.kind === 'left-ram') return fact('cause', 'That is what endless recursion or a huge local array does.');
  const values = `${hexNumber(harm.is)} from ${inRam(harm.address)}, which had held ${hexNumber(harm.was)}`;
  return fact('cause', `The code at ${inFlash(harm.at)} then read ${values}.`);
}

export function outOfMemory({ floor, stackPointer, caller }: FailedAllocation, when: string): BoardFact {
  const room = `the heap ends at ${inRam(floor)} and the stack had come down to ${inRam(stackPointer)}`;
  return {
    id: 'out-of-memory',
    severity: 'remark',
    message: `At ${when} malloc or new returned NULL to the code at ${inFlash(caller)}: ${room}.`,
    next: `Whatever needed that memory has failed, perhaps without a word. ${SAVE_RAM} If it should have fitted, check __malloc_margin and __malloc_heap_end, which link-time optimisation can break in a library’s own malloc.`,
  };
}

const ROUTES: Record<Route, { deed: string; next: string }> = {
  jump: { deed: 'jumped', next: 'To restart on purpose, use the watchdog, which resets the hardware too.' },
  call: { deed: 'made a call', next: 'Look for a weak function that is declared and never defined.' },
  pointer: {
    deed: 'called through a pointer',
    next: 'Look for a callback or an object that was never set, or was overwritten. To restart on purpose, use the watchdog.',
  },
  return: { deed: 'returned', next: 'Its return address was overwritten, so look for a local array that is overrun.' },
  straight: { deed: 'ran on', next: 'Look for a function that ends without a return, or a jump into data.' },
};

export function restart(event: Restart, board: BoardKind, when: string, isMeant: boolean): BoardFact {
  const fact = (message: string, next: string): BoardFact => {
    return { id: 'firmware-restart', severity: isMeant ? 'remark' : 'cause', message, next };
  };
  const from = `the code at ${inFlash(event.from)}`;
  if (event.kind === 'bad-interrupt') {
    const name = vectorName(board, event.vector);
    return fact(
      `At ${when} the interrupt ${name}, which has no handler, broke into ${from} and restarted the firmware.`,
      `Add ISR(${name}), check its spelling, or leave that interrupt disabled.`,
    );
  }
  const { deed, next } = ROUTES[event.route];
  const outcome =
    event.kind === 'reset-vector'
      ? 'address 0, the reset vector, so the firmware started again'
      : `${inFlash(event.to)}, which is outside the program`;
  const advice =
    isMeant && event.kind === 'off-program' ? 'If a boot loader belongs there, it is not simulated.' : next;
  return fact(`At ${when} ${from} ${deed} to ${outcome}.`, `${advice} ${lookUp(event.from)}`);
}

export interface WatchdogReset {
  /** The word address at which the firmware was. */
  readonly at: number;
  readonly timeoutUs: number;
  /** `asked`: it waited for the reset. `other-part`: it waited for a part that a real board has. */
  readonly reason: 'asked' | 'asked-again' | 'other-part' | 'stuck';
}

export function watchdogReset({ at, timeoutUs, reason }: WatchdogReset, when: string): BoardFact {
  const reset = `At ${when} the watchdog reset the microcontroller, after ${formatSpan(timeoutUs)} without wdt_reset().`;
  const [doing, next] = {
    asked: ['seems to have waited for that on purpose', 'If it was not meant, find why the firmware stopped there.'],
    'asked-again': ['has waited for that more than once, so it keeps restarting', 'Find why the firmware stops there.'],
    'other-part': ['was waiting for a part that is not simulated', 'Build the firmware without that part.'],
    stuck: [
      'was busy or stuck',
      'Call wdt_reset() in long waits, or lengthen the time-out: enumeration can take seconds.',
    ],
  }[reason];
  return {
    id: 'firmware-restart',
    severity: reason === 'asked' || reason === 'other-part' ? 'remark' : 'cause',
    message: `${reset} The code at ${inFlash(at)} ${doing}.`,
    next: `${next} ${lookUp(at)}`,
  };
}

const LEAVE_OUT = 'Build the firmware without that part, or let it go on when the part does not answer.';

function describePart(part: Part, { int }: ChipPins): [what: string, next: string] {
  const intIs = `The chip’s INT is ${int === undefined ? 'not wired' : `on pin ${int}`}`;
  switch (part.kind) {
    case 'spi': {
      const pins = part.selects.join(' or ');
      const where = pins ? `with its select on pin ${pins}` : 'with no select';
      if (part.chip === 'max3421e') return [`a MAX3421E ${where}`, 'If that is this chip, wire SS# there with --ss.'];
      return [`${part.chip ? OTHER_CHIPS[part.chip] : 'another SPI part'} ${where}`, LEAVE_OUT];
    }
    case 'i2c':
      return [`an I²C part at address ${hexNumber(part.address)}`, LEAVE_OUT];
    case 'pin':
      return [
        `a change on pin ${part.pin}`,
        `${intIs}: if the firmware expects it on pin ${part.pin}, give --int ${part.pin}. Otherwise build it without that wait.`,
      ];
    case 'interrupt':
      return [
        `an interrupt on pin ${part.pin}`,
        `${intIs}: if the firmware expects it on pin ${part.pin}, give --int ${part.pin}, and wire it there on the real shield too.`,
      ];
    case 'analog':
      return ['a voltage on an analogue input, which all read 0', 'Build the firmware without that wait.'];
    case 'serial':
      if (part.port > 0) return [`input on Serial${part.port}`, 'Build the firmware without that wait.'];
      return [
        'serial input',
        'If it should wait, send it some, as with --do "2s serial x" or in the serial monitor. Otherwise find the test of Serial.available() that keeps the USB task from being called.',
      ];
  }
}

export function waitsForOtherPart(part: Part, goesOn: boolean, span: string, pins: ChipPins): BoardFact {
  const [what, next] = describePart(part, pins);
  const deed = goesOn ? `waited for ${what}` : `got no answer from ${what}`;
  const isInput = part.kind === 'serial' && part.port === 0;
  const limit = isInput ? 'None came that ended the wait.' : 'Nothing is attached there in the simulator.';
  return {
    id: isInput ? 'waits-for-input' : 'waits-for-other-part',
    severity: 'remark',
    message: `${span} the firmware left the chip alone, and ${deed}. ${limit}`,
    next,
  };
}

const describeSettings = ({ hz, mode, lsbFirst }: SpiSettings) =>
  `${formatHz(hz)} in mode ${mode}${lsbFirst ? ', low bit first' : ''}`;

export function sharedSelect(
  evidence: NonNullable<SharedSelectWatch['evidence']>,
  when: string,
  { ss }: ChipPins,
): BoardFact {
  const { command, settings, chipSettings } = evidence;
  return {
    id: 'shared-select',
    severity: 'cause',
    message:
      `At ${when} a frame on SS# starts with ${hexNumber(command)}, which is no command of the chip’s. It is sent at ` +
      `${describeSettings(settings)}, and the chip’s own frames at ${describeSettings(chipSettings)}, so another ` +
      `part’s driver uses pin ${ss} too.`,
    next: 'Give the other part a select pin of its own, in the wiring and in the firmware.',
  };
}

/** `isRead` says whether the firmware takes data from the adapter at all. */
export function adapterOverrun(name: string, lostBytes: number, span: string, isRead: boolean): BoardFact {
  const lost = `${span} the virtual ${name} lost ${formatCount(lostBytes, 'byte')}, because its receive buffer was full.`;
  return {
    id: 'serial-overrun',
    severity: isRead ? 'cause' : 'remark',
    message: `${lost} ${isRead ? 'The firmware reads it too late.' : 'The firmware has not read it, and its loopback plug returns all that is sent.'}`,
    next: isRead
      ? 'Read the IN endpoint more often, between writes too, and until it has no more. Or lower the baud rate.'
      : 'That does no harm if the firmware only sends. Otherwise read the IN endpoint between writes.',
  };
}

export function uartOverrun(lostBytes: number, span: string): BoardFact {
  return {
    id: 'serial-overrun',
    severity: 'remark',
    message: `${span} the microcontroller’s own USART lost ${formatCount(lostBytes, 'byte')} of the serial input, which was not read in time.`,
    next: 'If that input matters, read it in an interrupt, and keep interrupts enabled during USB transfers.',
  };
}

export function clockStarved(at: number, when: string): BoardFact {
  return {
    id: 'wait-with-interrupts-off',
    severity: 'remark',
    message: `At ${when} the code at ${inFlash(at)} read the time, as delay() and micros() do, when interrupts had been off for over 2 ms. The clock stands still then, so a wait is far too short or never ends.`,
    next: 'Call the USB task from loop(), and not from an interrupt’s handler or between noInterrupts() and interrupts().',
  };
}

export const SERIAL_PORT_OFF: BoardFact = {
  id: 'serial-port-off',
  severity: 'remark',
  message:
    'The transmitter of the board’s first serial port is off, so nothing that the firmware prints there comes out.',
  next: 'Call Serial.begin() in setup(), and print to Serial and not to another port.',
};
