// How a serial adapter has been set, which decides what it makes of the bytes on its line.
import { sentences, type Words } from '../trouble.ts';
import type { Traffic } from './traffic.ts';

/** The usual rates, with those of MIDI and DMX, and the round ones that divide a crystal exactly. */
const USUAL_RATES = [
  300, 600, 1200, 2400, 4800, 9600, 14_400, 19_200, 28_800, 31_250, 38_400, 57_600, 76_800, 115_200, 230_400, 250_000,
  460_800, 500_000, 921_600, 1_000_000, 1_500_000, 2_000_000, 3_000_000,
];
/** A divisor cannot give every rate exactly, and a UART tolerates this much. */
const RATE_ERROR = 0.03;

const settingsOf = ({ scene, device }: Traffic) => scene.factsOn('line-settings', device).at(-1);

export function describeLine(traffic: Traffic): string | undefined {
  const settings = settingsOf(traffic);
  if (!settings) return undefined;
  const { baudRate, dataBits, parity } = settings;
  return `The adapter is set to ${baudRate.toLocaleString('en')} baud, ${dataBits} data bits and ${parity === 'none' ? 'no' : parity} parity.`;
}

export function oddLineSettings(traffic: Traffic): Words | undefined {
  const settings = settingsOf(traffic);
  if (!settings) return undefined;
  const { baudRate, dataBits, isBreaking, timeUs } = settings;
  const evidence = [{ text: 'The virtual adapter’s settings at the end', timeUs }];
  if (isBreaking) {
    return {
      id: 'odd-line-settings',
      title: 'The adapter is left sending a break',
      message: 'It has been told to send a break, and sends nothing else until that is ended.',
      next: 'End the break, or check the request that sets the line’s format, in which one bit may ask for it.',
      evidence,
    };
  }
  const oddity = sentences(
    !USUAL_RATES.some((rate) => Math.abs(baudRate / rate - 1) <= RATE_ERROR) && 'That is no usual baud rate.',
    dataBits < 7 && 'That is too few bits for text.',
  );
  if (!oddity) return undefined;
  return {
    id: 'odd-line-settings',
    title: 'The adapter’s line settings are probably not the ones meant',
    message: sentences(describeLine(traffic), oddity),
    next: 'Check the request that sets them: the order of its bytes and fields, the width of the variable that holds the rate, and any divisor.',
    evidence,
  };
}
