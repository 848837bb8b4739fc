// A capture of Verify, whose probes break rules on purpose.

import { expect, onTestFinished, test } from 'vitest';
import { sleep } from '../../base/clock.ts';
import { readCapture } from '../../capture/formats/read.ts';
import { BIT, REG } from '../../chip/registers.ts';
import { exported } from '../../testing/capture-files.ts';
import { diagnoseWhole } from '../../testing/diagnosis.ts';
import { ids } from '../../testing/diagnosis-rig.ts';
import { assembleBench } from '../running-bench.ts';
import { runVerification } from '../verification.ts';

async function open(sim) {
  const bench = await assembleBench({ sim: { bridge: 'serprog', ...sim } });
  onTestFinished(() => bench.close());
  return bench;
}

const verify = (bench, options = {}) =>
  runVerification(bench, { software: 'a test', signal: new AbortController().signal, onProbe() {}, ...options });

async function drive({ host, link }, seconds = 1) {
  await host.start();
  await sleep(link.clock, seconds * 1e6);
}

/** One of the probes does the same. */
const breakRule = ({ host }) => host.poke([{ kind: 'spi', mosi: Uint8Array.of((REG.HIRQ << 3) | 2, BIT.SNDBAVIRQ) }]);

async function diagnosisOfSaved({ capture }, format = 'hbc') {
  return diagnoseWhole((await readCapture(await exported(capture, format))).capture);
}

test('the probes are no cause, and a rule that is broken after them is one', async () => {
  const bench = await open({ devices: ['gamepad'], bridge: 'ft232h' });
  await drive(bench);
  await verify(bench);
  await drive(bench);
  const { causes, remarks, devices } = await diagnosisOfSaved(bench);
  expect([ids(causes), ids(remarks)]).toEqual([[], ['verify-probes']]);
  expect(devices).toMatchObject([{ name: 'Virtual gamepad', statement: 'It was used only by Verify’s probes.' }]);

  const afterUs = bench.capture.endUs;
  await breakRule(bench);
  const later = diagnoseWhole(bench.capture).causes;
  expect(later).toMatchObject([{ id: 'sndbavirq-written', evidence: { length: 1 } }]);
  expect(later[0].evidence[0].timeUs).toBeGreaterThanOrEqual(afterUs);
  expect(later[0].message).not.toContain('times');
});

test('a bench that Verify fails has that as its cause', async () => {
  const bench = await open({ faults: ['no-crystal'] });
  await verify(bench);
  for (const format of ['hbc', 'txt']) {
    const { causes } = await diagnosisOfSaved(bench, format);
    expect(causes).toMatchObject([{ id: 'verify-failed', message: expect.stringContaining('oscillatorStart') }]);
  }
});

test('a cancelled run hides nothing before or after it', async () => {
  const bench = await open({ devices: ['keyboard'] });
  const stop = new AbortController();
  await drive(bench);
  await breakRule(bench);
  const cancelled = verify(bench, { signal: stop.signal, onProbe: () => stop.abort(new Error('Cancelled')) });
  await expect(cancelled).rejects.toThrow('Cancelled');
  await drive(bench);
  await breakRule(bench);
  expect(diagnoseWhole(bench.capture).causes).toMatchObject([{ id: 'sndbavirq-written', evidence: { length: 2 } }]);
});
