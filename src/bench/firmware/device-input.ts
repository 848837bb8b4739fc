// The device actions that give a virtual device input: how each is written, and what it does.
import type { BusDevice } from '../../sim/bus.ts';
import type { Plugged } from '../../sim/device-tree.ts';
import { Hub } from '../../sim/devices/hub.ts';
import { Keyboard } from '../../sim/devices/keyboard.ts';
import { MidiKeyboard } from '../../sim/devices/midi.ts';
import { Mouse } from '../../sim/devices/mouse.ts';
import { type PadControls, padOf, TWELVE_BUTTONS } from '../../sim/devices/pad.ts';
import { Relay } from '../../sim/devices/relay.ts';
import { Uart } from '../../sim/devices/uart.ts';
import { VirtualDevice } from '../../sim/devices/virtual-device.ts';
import { XBOX_BUTTONS } from '../../sim/devices/xbox-pad.ts';
import { packMidi } from '../../usb/midi.ts';
import type { GivenInput } from '../simulator-witness.ts';
import { oneOf, parseBytes, parseFraction, parseText, parseWhole, wordsOf } from './action-words.ts';

type Input =
  | { kind: 'type'; text: string }
  | { kind: 'move'; dx: number; dy: number; wheel: number }
  | { kind: 'click'; buttons: number }
  | { kind: 'press' | 'hold' | 'release'; names: string[] }
  | { kind: 'hat'; direction: number | undefined }
  | { kind: 'stick'; side: number; right: number; down: number }
  | { kind: 'trigger'; side: number; position: number }
  | { kind: 'midi' | 'adapter'; bytes: Uint8Array }
  | { kind: 'in'; endpoint: number; bytes: Uint8Array };

/** With no `portPath`, it goes to the first device that can take it. */
export type DeviceInput = Input & { portPath?: number[] };

const MOUSE_BUTTONS = ['left', 'right', 'middle'];
const PAD_BUTTONS = [...TWELVE_BUTTONS, ...XBOX_BUTTONS];
const SIDES = ['left', 'right'];
/** Clockwise, as a hat counts. */
const DIRECTIONS = ['up', 'up-right', 'right', 'down-right', 'down', 'down-left', 'left', 'up-left'];
const LONGEST_MOVE = 1_000_000;
const NOTE_STATUS = { on: 0x90, off: 0x80 };
const USUAL_VELOCITY = { on: '100', off: '64' };
const IN = 0x80;

const indexIn = (word: string, choices: readonly string[]) => choices.indexOf(oneOf(word, choices));

function parseMove(text: string | undefined): number {
  if (/^[+-]?\d+$/.test(text ?? '') && Math.abs(Number(text)) <= LONGEST_MOVE) return Number(text);
  throw new SyntaxError('move takes two or three whole numbers: right, down and wheel');
}

function parseButtons(kind: 'press' | 'hold' | 'release', rest: string): Input {
  const names = wordsOf(rest.toLowerCase(), PAD_BUTTONS.length);
  if (names.length === 0 && kind !== 'release') throw new SyntaxError(`${kind} takes a button, such as 1 or a`);
  const direction = names.find((name) => DIRECTIONS.includes(name));
  if (direction) throw new SyntaxError(`"${direction}" is not a button. Write "hat ${direction}"`);
  return { kind, names: names.map((name) => oneOf(name, PAD_BUTTONS)) };
}

/** Each reads what follows its verb. */
const READERS = {
  type(rest) {
    const text = parseText(rest);
    // A spare keyboard refuses a character that has no key, before the run rather than in the middle of it.
    new Keyboard().type(text);
    return { kind: 'type', text };
  },
  move(rest) {
    const [right, down, wheel = '0'] = wordsOf(rest, 3);
    return { kind: 'move', dx: parseMove(right), dy: parseMove(down), wheel: parseMove(wheel) };
  },
  click(rest) {
    const [button = 'left'] = wordsOf(rest, 1);
    return { kind: 'click', buttons: 1 << indexIn(button, MOUSE_BUTTONS) };
  },
  press: (rest) => parseButtons('press', rest),
  hold: (rest) => parseButtons('hold', rest),
  release: (rest) => parseButtons('release', rest),
  hat(rest) {
    const [word = ''] = wordsOf(rest, 1);
    const isCentre = word === 'center' || oneOf(word, [...DIRECTIONS, 'centre']) === 'centre';
    return { kind: 'hat', direction: isCentre ? undefined : DIRECTIONS.indexOf(word) };
  },
  stick(rest) {
    const [side = '', right, down] = wordsOf(rest, 3);
    return {
      kind: 'stick',
      side: indexIn(side, SIDES),
      right: parseFraction('the position to the right', right, -1, 1),
      down: parseFraction('the position downwards', down, -1, 1),
    };
  },
  trigger(rest) {
    const [side = '', position] = wordsOf(rest, 2);
    return { kind: 'trigger', side: indexIn(side, SIDES), position: parseFraction('the position', position, 0, 1) };
  },
  note(rest) {
    const [word = '', note, velocity, channel = '1'] = wordsOf(rest, 4);
    const edge = oneOf(word, ['on', 'off']);
    const bytes = Uint8Array.of(
      NOTE_STATUS[edge] | (parseWhole('the channel', channel, 1, 16) - 1),
      parseWhole('the note', note, 0, 127),
      parseWhole('the velocity', velocity ?? USUAL_VELOCITY[edge], 0, 127),
    );
    return { kind: 'midi', bytes };
  },
  midi(rest) {
    const bytes = parseBytes(rest);
    // A message that is not whole is refused before the run.
    packMidi(bytes);
    return { kind: 'midi', bytes };
  },
  adapter: (rest) => ({ kind: 'adapter', bytes: new TextEncoder().encode(parseText(rest)) }),
  'adapter-hex': (rest) => ({ kind: 'adapter', bytes: parseBytes(rest) }),
  in(rest) {
    const [, word, hex = ''] = /^(\S+)\s*(.*)$/s.exec(rest) ?? [];
    const isAddress = /^0x8[1-9a-f]$/i.test(word ?? '');
    const endpoint = isAddress ? Number(word) & ~IN : parseWhole('the endpoint', word, 1, 15);
    return { kind: 'in', endpoint, bytes: parseBytes(hex) };
  },
} satisfies Record<string, (rest: string) => Input>;

export const INPUT_VERBS = Object.keys(READERS) as (keyof typeof READERS)[];

export function parseInput(verb: keyof typeof READERS, rest: string): Input {
  return READERS[verb](rest);
}

const behindWire = (device: BusDevice) => (device instanceof Relay ? device.device : device);
const ofClass =
  <Device>(kind: abstract new (...given: never[]) => Device) =>
  (device: BusDevice) =>
    device instanceof kind ? device : undefined;

function buttonMask({ design }: PadControls, names: readonly string[]): number {
  return names.reduce((mask, name) => {
    const index = /^\d/.test(name) ? Number(name) - 1 : design.buttons.indexOf(name);
    if (design.buttons[index] !== undefined) return mask | (1 << index);
    throw new Error(`The pad has no button ${name}. It has: ${design.buttons.join(', ')}`);
  }, 0);
}

function workButtons(pad: PadControls, kind: 'press' | 'hold' | 'release', names: readonly string[]): void {
  const mask = buttonMask(pad, names.length > 0 ? names : pad.design.buttons);
  if (kind !== 'release') pad.setButtons(pad.state.buttons | mask);
  if (kind !== 'hold') pad.setButtons(pad.state.buttons & ~mask);
}

export function giveInput(plugged: readonly Plugged[], input: DeviceInput): GivenInput {
  const port = input.portPath?.join('.');
  let chosen: Plugged | undefined;
  let endpoint = input.kind === 'in' ? input.endpoint | IN : undefined;
  work(input, (name, pick) => {
    for (const each of plugged.filter(({ portPath }) => port === undefined || portPath.join('.') === port)) {
      const parts = [behindWire(each.device), ...(each.device.controls ?? [])];
      const found = parts.map(pick).find((one) => one !== undefined);
      if (found === undefined) continue;
      chosen = each;
      endpoint ??= each.device.endpointOf?.(found);
      return found;
    }
    throw new Error(`No virtual ${name} is plugged in${port ? ` at port ${port}` : ''}`);
  });
  return { plugged: chosen, endpoint, bytes: input.kind === 'adapter' ? input.bytes : undefined };
}

/** Finds the first device that `pick` accepts. `name` is what that would be called. */
type Finder = <Found>(name: string, pick: (device: BusDevice) => Found | undefined) => Found;

function work(input: DeviceInput, first: Finder): void {
  switch (input.kind) {
    case 'type':
      first('keyboard', ofClass(Keyboard)).type(input.text);
      return;
    case 'move':
      first('mouse', ofClass(Mouse)).move(input.dx, input.dy, input.wheel);
      return;
    case 'click':
      for (const buttons of [input.buttons, 0]) first('mouse', ofClass(Mouse)).setButtons(buttons);
      return;
    case 'press':
    case 'hold':
    case 'release':
      workButtons(first('game pad', padOf), input.kind, input.names);
      return;
    case 'hat':
      first('game pad', padOf).setHat(input.direction);
      return;
    case 'stick': {
      const pad = first('game pad', padOf);
      pad.setAxis(2 * input.side, input.right);
      pad.setAxis(2 * input.side + 1, input.down);
      return;
    }
    case 'trigger': {
      const withTriggers = (device: BusDevice) => (padOf(device)?.design.hasTriggers ? padOf(device) : undefined);
      first('game pad with triggers', withTriggers).setTrigger(input.side, input.position);
      return;
    }
    case 'midi':
      first('MIDI keyboard', ofClass(MidiKeyboard)).sendEvents(packMidi(input.bytes));
      return;
    case 'adapter':
      first('serial adapter', ofClass(Uart)).send(input.bytes);
      return;
    case 'in': {
      const address = input.endpoint | IN;
      // A hub comes first, and has an endpoint 1 of its own, so it is meant only when its port is named.
      const isMeant = (device: VirtualDevice) =>
        device.declaresEndpoint(address) && (input.portPath || !(device instanceof Hub));
      const withEndpoint = (device: BusDevice) =>
        device instanceof VirtualDevice && isMeant(device) ? device : undefined;
      first(`device with IN endpoint ${input.endpoint}`, withEndpoint).queueIn(address, input.bytes);
    }
  }
}
