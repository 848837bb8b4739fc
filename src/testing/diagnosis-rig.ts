// What the tests in bench/diagnosis-tests share: pieces of firmware for the small host, and a run of it.

import { Capture } from '../capture/capture.ts';
import { BIT, REG } from '../chip/registers.ts';
import { SmallHost } from './small-host.ts';

export const poll = (host, endpoint = 1, times = 60) => host.repeat(times, 10, () => host.receive(endpoint));
export const BULK_ONLY_RESET = '21 ff 0000 0000 0000';
export const TEST_UNIT_READY = '00';

export function wrapper(block, length = 0, unit = 0) {
  const hex = block.replaceAll(' ', '');
  const byte = (value) => value.toString(16).padStart(2, '0');
  const head = `55534243 01000000 ${byte(length & 0xff)}${byte(length >> 8)}0000 ${length ? '80' : '00'} ${byte(unit)}`;
  return `${head} ${byte(hex.length / 2)} ${hex.padEnd(32, '0')}`;
}

/** Returns whether it passed. */
export function command(host, block, length = 0) {
  host.send(2, wrapper(block, length));
  if (length && !host.receive(1, 100)) {
    host.request('02 01 0000 8100 0000');
    host.write(REG.HCTL, BIT.RCVTOG0);
  }
  return host.receive(1, 100)?.[12] === 0;
}

export function askReady(host) {
  if (!command(host, TEST_UNIT_READY)) command(host, '03 000000 12 00', 18);
}

/** With the hub enumerated: powers its ports, and resets the device on one. */
export function resetPort(host, port, recoveryMs = 40) {
  host.write(REG.PERADDR, 1).request([0x23, 3, 8, 0, port, 0, 0, 0]);
  host.wait(110).request([0xa3, 0, 0, 0, port, 0, 4, 0]);
  host.request([0x23, 3, 4, 0, port, 0, 0, 0]);
  return host.wait(recoveryMs).write(REG.PERADDR, 0);
}

export const behindHub = ['hub', 'loopback', 'gamepad'];

export function run(devices, firmware, settings = {}) {
  const host = new SmallHost({ devices, ...settings });
  firmware(host);
  return { host, diagnosis: host.stop() };
}

/** The same traffic as a logic analyser would have it, with none of the simulator's marks. */
export function onlyFrames(simulated) {
  const capture = new Capture();
  for (const frame of simulated.frames()) capture.addFrame(frame);
  capture.addMark({ timeUs: simulated.endUs, text: 'End' });
  return capture;
}

export const ids = (observations) => observations.map(({ id }) => id);

export const made = (devices) => devices.map((device) => (typeof device === 'function' ? device() : device));
