// The answer that the pane and the report are given, for a live bench in virtual time and for its saved capture.
import { expect, onTestFinished, test, vi } from 'vitest';
import { sleep } from '../../base/clock.ts';
import { assembleBench } from '../../bench/running-bench.ts';
import { readCapture } from '../../capture/formats/read.ts';
import { exported } from '../../testing/capture-files.ts';
import shareService from '../bench/share-service.ts';
import { Warnings } from '../bench/warnings.ts';
import { checkUp } from '../diagnostics/check-up.ts';
import { Session } from '../session.ts';
import diagnosisService from './diagnosis-service.ts';

const ALL = { filter: '' };
const idsOf = (observations) => observations.map(({ id }) => id);

function servicesOf(session) {
  const { look } = diagnosisService(session);
  const answer = () => {
    for (let news = look(); ; news = look()) if (news.progress === 1) return news.answered;
  };
  return { answer, gather: shareService(session).gather };
}

async function open(sim) {
  const running = await assembleBench({ sim });
  const bench = { ...running, recorder: running.link };
  onTestFinished(() => bench.close());
  const warnings = new Warnings();
  warnings.follow(bench.host);
  const session = { bench, driven: bench, live: bench.capture, shown: bench.capture, captureId: 1, warnings };
  return { ...bench, bench, ...servicesOf(session), wait: (seconds) => sleep(bench.link.clock, seconds * 1e6) };
}

async function reopened(capture) {
  const session = new Session();
  session.show((await readCapture(await exported(capture, 'hbc'))).capture);
  return servicesOf(session);
}

test('a failing device has its cause, live and in a report, and its neighbour’s report is not green', async () => {
  const { host, simulator, answer, gather, wait } = await open({ devices: ['keyboard', 'mute'] });
  await host.start();
  await wait(15);
  const { diagnosis } = answer();
  expect(idsOf(diagnosis.causes)).toEqual(['no-response']);
  const place = diagnosis.causes[0].device;
  expect(diagnosis.devices[place]).toMatchObject({ portPath: [2], stage: 'reset' });
  expect((await gather(ALL)).diagnosis).toEqual(diagnosis);

  const keyboard = diagnosis.devices.find(({ name }) => name === 'Virtual keyboard');
  expect(await gather({ ...ALL, device: keyboard.id })).toMatchObject({
    diagnosis: { verdict: 'inconclusive', causes: [], devices: [keyboard] },
    causesElsewhere: [diagnosis.causes[0].title],
  });

  const isInTree = () => answer().diagnosis.devices[place].isPresent;
  expect(isInTree()).toBe(true);
  simulator.unplug([2]);
  await wait(2);
  expect(isInTree()).toBe(false);
});

test('the doctor’s result in a saved capture reaches the report', async () => {
  const { bench, capture } = await open({ faults: ['no-crystal'] });
  await checkUp(bench, true);
  const { markedByDoctor, diagnosis } = await (await reopened(capture)).gather(ALL);
  expect([markedByDoctor.ok, idsOf(markedByDoctor.findings)]).toEqual([false, ['no-oscillator']]);
  expect(diagnosis.causes[0].id).toBe('no-oscillator');
});

test('a gap is not counted as seen, and keeps the verdict from being sound', async () => {
  const { host, link, capture, answer, wait } = await open({ devices: ['keyboard'] });
  await host.start();
  await wait(1);
  expect(answer().diagnosis.verdict).toBe('sound');
  link.recording = false;
  await wait(5);
  link.recording = true;
  await wait(1);
  const { time, diagnosis } = await (await reopened(capture)).gather(ALL);
  expect([Math.round(time.seenUs / 1e6), Math.round(time.unseenUs / 1e6)]).toEqual([2, 5]);
  expect(diagnosis.verdict).toBe('inconclusive');
});

test('a driver that has given up is a cause, though the recording had stopped', async () => {
  const { host, link, simulator, answer, wait } = await open({ devices: ['keyboard'] });
  await host.start();
  await wait(1);
  link.recording = false;
  simulator.bridge.unplug();
  await wait(2);
  expect(idsOf(answer().diagnosis.causes)).toEqual(['driver-stopped']);
});

test('a device that keeps restarting is one life, and its costly answer is not made again at once', async () => {
  const { host, answer, wait } = await open({ devices: ['late-brown-out'] });
  await host.start();
  await wait(150);
  const now = vi.spyOn(performance, 'now').mockReturnValue(0);
  onTestFinished(() => now.mockRestore());
  const { diagnosis } = answer();
  expect([idsOf(diagnosis.causes), diagnosis.devices.length]).toEqual([['restarting-device'], 1]);
  expect(answer()).toBeUndefined();
  now.mockReturnValue(5001);
  expect(answer().diagnosis).toEqual(diagnosis);
});
