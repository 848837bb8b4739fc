// The links from the board's serial port to the device.

import { concatBytes, containsBytes } from '../../../base/bytes.ts';
import { formatCount } from '../../../base/units.ts';
import { flawOfPacket } from '../payloads.ts';
import type { Scene } from '../scene.ts';
import { atTransaction, lookUpCode, sentences, showing, targetOf, type Words } from '../trouble.ts';
import { failedTest } from './handling.ts';
import { describeLine } from './line-settings.ts';
import { bytesOf, isSpinning, isUnused, serialTaken, shown, type Traffic } from './traffic.ts';

/** A sketch may add this much to what it passes on, as a header or a line ending. */
const FRAMING_BYTES = 8;

export function unusedSerialInput(scene: Scene) {
  const taken = serialTaken(scene).at(-1);
  if (!taken || !isUnused(taken)) return undefined;
  const words: Words = {
    id: 'serial-input-unused',
    title: 'The firmware does not use its serial input',
    message: `The serial port received ${shown(bytesOf(taken))}, and the firmware has not tested it, worked on it or sent it on.`,
    next: 'Check that the main loop reads the serial port and sends what it reads, and what it asks of the driver first, such as whether it is ready.',
    evidence: [{ text: 'The input is sent', timeUs: taken.timeUs }],
  };
  return { words, sinceUs: taken.timeUs, isFetched: taken.isFetched };
}

/** Input that the firmware has at least picked up is lost further on. */
export function unreadSerialInput({ scene }: Traffic): Words | undefined {
  const unused = unusedSerialInput(scene);
  return unused?.isFetched ? undefined : unused?.words;
}

/** Serial input is still waiting, while the firmware does nothing but poll. */
export function blockedInRead(traffic: Traffic): Words | undefined {
  const taken = serialTaken(traffic.scene).at(-1);
  const pipe = traffic.latestPipe('in');
  if (!taken || !pipe || !taken.unused.includes(bytesOf(taken).length - 1)) return undefined;
  if (!isSpinning(pipe)) return undefined;
  const { last, transactions } = pipe;
  return {
    id: 'blocked-in-read',
    title: 'Serial input waits while the firmware only polls',
    message: `It has sent ${formatCount(transactions, 'IN')} to ${targetOf(last)} with hardly a pause, and has left ${formatCount(taken.unused.length, 'byte')} of its serial input unread.`,
    next: 'If the driver tries again after each NAK, give that endpoint a NAK limit, so that a read returns when there is no data. Otherwise check that the main loop reads the serial port.',
    evidence: [{ text: 'The input is sent', timeUs: taken.timeUs }, showing(last)],
  };
}

export function nothingSent(traffic: Traffic): Words | undefined {
  const taken = serialTaken(traffic.scene).at(-1);
  const lastRequest = traffic.record?.pipes.get(0)?.last;
  const sentUs = Math.max(traffic.latestPipe('out')?.last.endUs ?? 0, lastRequest?.endUs ?? 0);
  if (!taken || sentUs > taken.timeUs || traffic.endpoints('out').length === 0) return undefined;
  return {
    id: 'nothing-sent',
    title: 'The serial input is not sent on to the device',
    message: sentences(
      `The firmware read ${shown(bytesOf(taken))} from its serial port, and has sent the device nothing since.`,
      failedTest(taken),
    ),
    next: sentences(
      'Check what the driver’s send function returns, and the length and the endpoint that it is given.',
      taken.lastTest && lookUpCode(taken.lastTest.at),
    ),
    evidence: [{ text: 'The input is sent', timeUs: taken.timeUs }],
  };
}

export function malformedPacket(traffic: Traffic): Words | undefined {
  if (traffic.kind !== 'midi') return undefined;
  for (const packet of traffic.packets('out')) {
    const words = flawOfPacket(traffic.scene, traffic.device.latest, packet);
    if (words) return words;
  }
  return undefined;
}

/** Long data is shown only by its start, which may well be the same in both. */
function describeDifference(typed: Uint8Array, sent: Uint8Array): string | undefined {
  const firstChanged = sent.findIndex((byte, at) => byte !== typed[at]);
  return sentences(
    sent.length > 0 &&
      sent.length !== typed.length &&
      `That is ${formatCount(sent.length, 'byte')} for ${typed.length}.`,
    firstChanged > 0 &&
      `They part at byte ${firstChanged}, counting from 0, where it took ${shown(sent.subarray(firstChanged))}.`,
  );
}

/** The expected bytes are a tracer. These went in at the serial port, and did not come out at the chip. */
export function changedBeforeSending(traffic: Traffic, expected: readonly Uint8Array[]): Words | undefined {
  // What came while another device was plugged in went to that one.
  const sinceUs = traffic.scene.portFreedUs(traffic.device);
  const typed = concatBytes(
    serialTaken(traffic.scene)
      .filter(({ timeUs }) => timeUs > sinceUs)
      .map(bytesOf),
  );
  const sent = traffic.contentOf(traffic.packets('out'), 'out');
  const traced = expected.filter((bytes) => containsBytes(typed, bytes));
  const isLost = traced.some((bytes) => !containsBytes(sent, bytes));
  const shouldComeBack =
    traced.length > 0 || (typed.length > 0 && expected.some((bytes) => containsBytes(bytes, typed)));
  const isSwollen = shouldComeBack && sent.length >= 2 * typed.length + FRAMING_BYTES;
  const pipe = traffic.latestPipe('out');
  if (!(isLost || isSwollen) || !pipe) return undefined;
  return {
    id: 'sent-data-wrong',
    title: 'The device is not sent what the serial port received',
    message: sentences(
      `The serial port received ${shown(typed)}, and the device took ${sent.length > 0 ? shown(sent) : 'no data'}.`,
      describeDifference(typed, sent),
      pipe.first.timeUs < (serialTaken(traffic.scene)[0]?.timeUs ?? 0) &&
        'It was sent data before any had been received.',
    ),
    next: 'Check the way from the serial port to the chip: how the sketch reads and converts its input, the buffer and the length that it gives the driver, how the driver makes packets of them and loads SNDFIFO and SNDBC, and that a packet is sent again after NAK.',
    evidence: [showing(pipe.first)],
  };
}

/** The virtual serial adapters and the MIDI keyboard return what they are sent. */
export function notReturned(traffic: Traffic, expected: readonly Uint8Array[]): Words | undefined {
  const packets = traffic.packets('out');
  const sent = traffic.contentOf(packets, 'out');
  const returned = traffic.contentOf(traffic.packets('in'), 'in');
  const lost = expected.find((bytes) => containsBytes(sent, bytes) && !containsBytes(returned, bytes));
  const [first] = packets;
  if (!lost || !first || traffic.kind === 'drive') return undefined;
  return {
    id: 'not-returned',
    title: 'The device is sent the data, and does not return it',
    message: sentences(
      `It took ${shown(concatBytes(packets.map(({ data }) => data)))}, and returned ${returned.length > 0 ? shown(returned) : 'nothing'}.`,
      describeLine(traffic),
    ),
    next:
      traffic.kind === 'midi'
        ? 'Check the cable number, which is the high four bits of each event’s first byte. The virtual keyboard has only cable 0.'
        : 'Check the line settings that the device was sent: the baud rate, the data bits, a break, and flow control. Then check that the firmware goes on reading.',
    evidence: [atTransaction(first, 'The first packet')],
  };
}
