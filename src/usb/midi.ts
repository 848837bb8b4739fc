// MIDI 1.0 messages, and the four-byte event packets that carry them: USB MIDI 1.0 chapter 4.
import { hexNumber, toHex } from '../base/bytes.ts';

export interface MidiMessage {
  /** The virtual cable, from 0 to 15. */
  readonly cable: number;
  /** As on a MIDI wire, always with the status byte. Bytes that make no whole message are given as they came. */
  readonly bytes: Uint8Array;
}

const PACKET_BYTES = 4;
/** How many of a packet's three bytes count, by its code index number. Codes 0 and 1 are reserved. */
const PAYLOAD_BYTES = [0, 0, 2, 3, 3, 1, 2, 3, 3, 3, 3, 3, 2, 2, 3, 1];
const CODE = { COMMON_2: 2, COMMON_3: 3, SYSEX: 4, ENDS_WITH_1: 5, SINGLE_BYTE: 15 } as const;

const SYSEX_START = 0xf0;
const SYSEX_END = 0xf7;
/** A longer System Exclusive message is given in pieces, so that one which never ends cannot fill the memory. */
const MAX_SYSEX_BYTES = 2 ** 20;
const SHOWN_SYSEX_BYTES = 16;

const isStatus = (byte: number) => byte >= 0x80;
const isChannelStatus = (byte: number) => byte >= 0x80 && byte < 0xf0;
const isRealTime = (byte: number) => byte >= 0xf8;

/** The length of the message that `status` starts, which must not be System Exclusive. */
function messageLength(status: number): number {
  if (isChannelStatus(status)) return PAYLOAD_BYTES[status >> 4] ?? 1;
  if (status === 0xf2) return 3;
  return status === 0xf1 || status === 0xf3 ? 2 : 1;
}

function isWhole(bytes: Uint8Array): boolean {
  const [status = 0] = bytes;
  if (status === SYSEX_START) return bytes.at(-1) === SYSEX_END;
  return isStatus(status) && status !== SYSEX_END && bytes.length === messageLength(status);
}

/** Cuts the byte stream of one cable into messages. */
class Stream {
  #pending: number[] = [];
  #runningStatus: number | undefined;

  constructor(private readonly emit: (bytes: Uint8Array) => void) {}

  take(byte: number): void {
    // A real-time message may come in the middle of any other, and does not disturb it.
    if (isRealTime(byte)) {
      this.emit(Uint8Array.of(byte));
      return;
    }
    if (isStatus(byte)) {
      if (byte !== SYSEX_END) this.flush();
      this.#runningStatus = isChannelStatus(byte) ? byte : undefined;
    } else if (this.#pending.length === 0 && this.#runningStatus !== undefined) {
      this.#pending.push(this.#runningStatus);
    }
    const length = this.#pending.push(byte);
    const [status = 0] = this.#pending;
    const hasFixedLength = isStatus(status) && status !== SYSEX_START;
    if (byte === SYSEX_END || length === (hasFixedLength ? messageLength(status) : MAX_SYSEX_BYTES)) this.flush();
  }

  flush(): void {
    if (this.#pending.length > 0) this.emit(Uint8Array.from(this.#pending));
    this.#pending = [];
  }
}

/** Whether an event's code index is the one for the bytes that it holds: USB MIDI 1.0 table 4-1. Zeros are padding. */
export function isValidEvent(event: Uint8Array): boolean {
  const [header = 0, status = 0] = event;
  const code = header & 15;
  const bytes = event.subarray(1, 1 + (PAYLOAD_BYTES[code] ?? 0));
  if (bytes.length === 0) return event.every((byte) => byte === 0);
  if (isChannelStatus(code << 4)) return status >> 4 === code && !bytes.subarray(1).some(isStatus);
  const endsSysex = code > CODE.ENDS_WITH_1 && code < CODE.SINGLE_BYTE;
  return !endsSysex || bytes.at(-1) === SYSEX_END;
}

/** Turns the event packets of one endpoint into messages. A System Exclusive message may span transfers. */
export class MidiReader {
  readonly #streams = new Map<number, Stream>();
  readonly #ready: MidiMessage[] = [];

  /** The messages that `packets` completes. Many devices pad a transfer with zeros, which give none. */
  take(packets: Uint8Array): MidiMessage[] {
    for (let at = 0; at + PACKET_BYTES <= packets.length; at += PACKET_BYTES) {
      const header = packets[at] ?? 0;
      const stream = this.#streamOf(header >> 4);
      const length = PAYLOAD_BYTES[header & 15] ?? 0;
      for (const byte of packets.subarray(at + 1, at + 1 + length)) stream.take(byte);
    }
    return this.#ready.splice(0);
  }

  /** The messages that have begun and not ended. */
  flush(): MidiMessage[] {
    for (const stream of this.#streams.values()) stream.flush();
    return this.#ready.splice(0);
  }

  #streamOf(cable: number): Stream {
    const stream = this.#streams.get(cable) ?? new Stream((bytes) => this.#ready.push({ cable, bytes }));
    this.#streams.set(cable, stream);
    return stream;
  }
}

/** Cuts bytes as on a MIDI wire into messages, and refuses any that is not whole. */
export function splitMidi(bytes: Iterable<number>): Uint8Array[] {
  const messages: Uint8Array[] = [];
  const stream = new Stream((message) => messages.push(message));
  for (const byte of bytes) {
    if (!Number.isInteger(byte) || byte < 0 || byte > 0xff) throw new RangeError(`${byte} is not a byte`);
    stream.take(byte);
  }
  stream.flush();
  const broken = messages.find((message) => !isWhole(message));
  if (broken) throw new RangeError(`${shortHex(broken)} is not a whole MIDI message`);
  return messages;
}

function codeIndex(status: number, piece: Uint8Array): number {
  if (status === SYSEX_START) return piece.at(-1) === SYSEX_END ? CODE.ENDS_WITH_1 + piece.length - 1 : CODE.SYSEX;
  if (isChannelStatus(status)) return status >> 4;
  if (isRealTime(status)) return CODE.SINGLE_BYTE;
  if (piece.length === 1) return CODE.ENDS_WITH_1;
  return piece.length === 2 ? CODE.COMMON_2 : CODE.COMMON_3;
}

/** The event packets for one or more whole messages. */
export function packMidi(bytes: Iterable<number>, cable = 0): Uint8Array {
  const packets: number[] = [];
  for (const message of splitMidi(bytes)) {
    for (let at = 0; at < message.length; at += 3) {
      const piece = message.subarray(at, at + 3);
      packets.push((cable << 4) | codeIndex(message[0] ?? 0, piece), piece[0] ?? 0, piece[1] ?? 0, piece[2] ?? 0);
    }
  }
  return Uint8Array.from(packets);
}

const NOTES = ['C', 'C#', 'D', 'D#', 'E', 'F', 'F#', 'G', 'G#', 'A', 'A#', 'B'];

/** Middle C, note 60, is C4. */
export function noteName(note: number): string {
  return `${NOTES[note % 12]}${Math.floor(note / 12) - 1}`;
}

const CONTROLLERS: Readonly<Record<number, string>> = {
  0: 'Bank Select',
  1: 'Modulation',
  7: 'Volume',
  10: 'Pan',
  11: 'Expression',
  64: 'Sustain',
  120: 'All Sound Off',
  121: 'Reset All Controllers',
  123: 'All Notes Off',
};

const SYSTEM_MESSAGES: Readonly<Record<number, string>> = {
  0xf6: 'Tune Request',
  0xf8: 'Timing Clock',
  0xfa: 'Start',
  0xfb: 'Continue',
  0xfc: 'Stop',
  0xfe: 'Active Sensing',
  0xff: 'System Reset',
};

function shortHex(bytes: Uint8Array): string {
  return toHex(bytes.subarray(0, SHOWN_SYSEX_BYTES), ' ') + (bytes.length > SHOWN_SYSEX_BYTES ? ' …' : '');
}

/** The part that names a message, and what follows it. */
type MidiWords = readonly [headline: string, rest?: string];

function channelWords([status = 0, first = 0, second = 0]: Uint8Array): Required<MidiWords> {
  switch (status & 0xf0) {
    case 0x80:
      return [`Note Off ${noteName(first)}`, ` (${first}), velocity ${second}`];
    case 0x90:
      return [`Note On ${noteName(first)}`, ` (${first}), velocity ${second}${second === 0 ? ' (off)' : ''}`];
    case 0xa0:
      return [`Key Pressure ${noteName(first)}`, ` (${first}), ${second}`];
    case 0xb0:
      return [`Control Change ${first}`, `${CONTROLLERS[first] ? ` (${CONTROLLERS[first]})` : ''} = ${second}`];
    case 0xc0:
      return [`Program Change ${first}`, ''];
    case 0xd0:
      return [`Channel Pressure ${first}`, ''];
    default: {
      const bend = (second << 7) + first - 0x2000;
      return [`Pitch Bend ${bend > 0 ? '+' : ''}${bend}`, ''];
    }
  }
}

/** Channels count from 1, as on instruments. */
function messageWords(bytes: Uint8Array): MidiWords {
  const [status = 0, first = 0, second = 0] = bytes;
  if (status === SYSEX_START) {
    return ['System Exclusive', `${isWhole(bytes) ? ',' : ', the first'} ${bytes.length} bytes: ${shortHex(bytes)}`];
  }
  if (!isWhole(bytes)) {
    const isStart = isStatus(status) && status !== SYSEX_END;
    return [isStart ? 'Unfinished message' : 'Data that continues a message', `: ${shortHex(bytes)}`];
  }
  if (isChannelStatus(status)) {
    const [headline, rest] = channelWords(bytes);
    return [headline, `${rest}, channel ${(status & 15) + 1}`];
  }
  if (status === 0xf1) return [`Time Code Quarter Frame ${first >> 4} = ${first & 15}`];
  if (status === 0xf2) return [`Song Position ${(second << 7) + first}`];
  if (status === 0xf3) return [`Song Select ${first}`];
  return [SYSTEM_MESSAGES[status] ?? `Undefined status ${hexNumber(status)}`];
}

/** `Note On C4 (60), velocity 100, channel 1`. */
export const describeMidi = (bytes: Uint8Array) => messageWords(bytes).join('');

/** The messages of one transfer in words, with no memory of the transfers before it. Padding gives none. */
export function describeMidiPackets(packets: Uint8Array): MidiWords[] {
  const reader = new MidiReader();
  const words = [...reader.take(packets), ...reader.flush()].map(({ cable, bytes }): MidiWords => {
    const [headline, rest = ''] = messageWords(bytes);
    return [headline, cable > 0 ? `${rest}, cable ${cable}` : rest];
  });
  const spare = packets.subarray(packets.length - (packets.length % PACKET_BYTES));
  return spare.length > 0 ? [...words, ['Part of an event packet', `: ${toHex(spare, ' ')}`]] : words;
}
