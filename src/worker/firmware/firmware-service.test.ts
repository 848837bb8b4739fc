// Firmware as the dashboard's bench, through the services that the panes call.

import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { toHex } from '../../base/bytes.ts';
import { REG } from '../../chip/registers.ts';
import { triggerMethods } from '../analysis/trigger-service.ts';
import actionService from '../bench/action-service.ts';
import benchService from '../bench/bench-service.ts';
import pinsService from '../bench/pins-service.ts';
import setupService from '../bench/setup-service.ts';
import { statusOf } from '../bench/status.ts';
import { startNewCapture } from '../captures/new-capture.ts';
import doctorService from '../diagnostics/doctor-service.ts';
import { Session } from '../session.ts';
import firmwareService from './firmware-service.ts';

const SHIELD = { pins: { ss: 10, int: 9 }, loop: 'off' };
const example = (name) => new File([readFileSync(`examples/firmware/avr/${name}`)], name);
const until = (check) => vi.waitFor(check, { timeout: 30_000, interval: 5 });

/** The firmware is paused at its first instruction, and will run at full speed. */
async function loaded(name, devices = ['keyboard']) {
  const session = new Session();
  onTestFinished(() => session.closeBench());
  const service = firmwareService(session);
  await session.openBench({ sim: { devices } }, 'manual');
  await service.load(example(name), SHIELD);
  service.setMode('paused');
  service.prefer({ realTime: false });
  await service.reset();
  const runIn = async (mode) => {
    service.setMode(mode);
    await until(() => expect(service.state().mode).toBe('paused'));
  };
  const lastFrame = () => toHex([...session.live.frames()].at(-1).mosi);
  return { session, service, runIn, lastFrame };
}

test('it steps by frame and by transaction, and pauses at the frame that shows a finding', async () => {
  const { session, service, runIn, lastFrame } = await loaded('keyboard.hex');
  expect(service.state()).toMatchObject({ mode: 'paused', timeUs: 0 });
  await runIn('frame');
  await runIn('frame');
  expect([session.live.frameCount, lastFrame()]).toEqual([2, '7a20']);

  const actions = actionService(session);
  expect((await actions.registers())[REG.USBCTL]).toBe(0x20);
  const { error } = await actions.run('', { do: 'write', register: 'USBCTL', value: 0 }, { times: 1, periodMs: 0 });
  expect(error).toContain('The firmware owns the chip');
  await expect(doctorService(session).examine()).rejects.toThrow('The firmware owns the chip');
  expect(statusOf(session, true)).toMatchObject({ owner: 'outside', refusal: error, revision: 0x13 });
  expect(await pinsService(session).levels()).toMatchObject({ intHigh: true });
  expect([session.live.frameCount, session.live.marks()], 'looking leaves no trace').toEqual([2, []]);

  await runIn('transaction');
  await runIn('transaction');
  expect([...session.live.transactions()].map(({ kind, result }) => `${kind} ${result}`)).toEqual([
    'SETUP SUCCESS',
    'IN SUCCESS',
  ]);

  service.prefer({ pauseOnFinding: true });
  await runIn('running');
  expect(service.state().pauseReason).toMatch(/^Paused at a finding: no-status-stage/);
  expect(lastFrame(), 'the next SETUP proves it').toBe('f210');
});

test('a trigger pauses it before the error is printed, and recording goes on', async () => {
  const { session, service, runIn } = await loaded('keyboard.hex');
  await triggerMethods(session).addTrigger('result = TIMEOUT', 'stop');
  await runIn('running');
  expect(service.state().pauseReason).toBe('Paused at the trigger "result = TIMEOUT".');
  expect(
    service
      .serial()
      .map(({ text }) => text)
      .at(-1),
  ).toMatch(/^Address set/);
  expect(statusOf(session, true).recording).toBe(true);
});

test('a stopped recording takes no frame, and a fault can be set while the firmware runs', async () => {
  const { session, runIn } = await loaded('keyboard.hex');
  benchService(session).setRecording(false);
  await runIn('frame');
  expect([session.live.frameCount, statusOf(session, true).recording]).toEqual([0, false]);
  benchService(session).setRecording(true);
  await setupService(session).setFault('miso-low');
  await runIn('frame');
  expect([...session.live.frames()].map(({ miso }) => toHex(miso))).toEqual(['0000']);
  expect(session.live.marks()).toHaveLength(3);
});

test('devices stay through a refused file, a new capture and the return to the driver', async () => {
  const { session, service } = await loaded('keyboard-cured.hex', ['mouse']);
  const addresses = () => statusOf(session, true).devices.map(({ address }) => address);
  service.setMode('running');
  await until(() => expect(service.serial().at(-1)?.text).toMatch(/^Ready.*\.$/));
  const { benchId } = session;
  await expect(service.load(example('keyboard.hex'), { ...SHIELD, pins: { ss: 99 } })).rejects.toThrow('no pin 99');
  await expect(service.load(new File([':02000000FFCF30\n:00000001FF'], 'a'), SHIELD)).resolves.toBeUndefined();
  expect([session.benchId, addresses()]).toEqual([benchId, [1]]);

  await startNewCapture(session);
  await until(() => expect(session.live.frameCount).toBeGreaterThan(0));
  expect([...session.live.frames()][0].timeUs).toBeLessThan(100);

  await service.close();
  await until(() => expect(session.bench.host.devices).toHaveLength(1));
  expect([service.state(), session.bench.host.devices[0].productName]).toEqual([undefined, 'Virtual mouse']);
});

test('text that the user misses is a cause until it is printed', async () => {
  const { session, service } = await loaded('keyboard-cured.hex');
  const causes = () => session.bench.runner.run.judge.diagnose().causes.map(({ id }) => id);
  const printed = (pattern) => until(() => expect(service.serial().at(-1)?.text).toMatch(pattern));
  const pause = () => {
    service.setMode('paused');
    session.bench.runner.run.judge.follow();
  };
  service.setMode('running');
  await printed(/^Ready.*\.$/);
  pause();
  expect([service.expect('Ready'), causes()]).toEqual([false, []]);
  expect([service.expect('hi'), causes().length]).toEqual([true, 1]);
  service.act('type hi');
  service.setMode('running');
  await printed(/hi/);
  pause();
  expect(causes()).toEqual([]);
});
