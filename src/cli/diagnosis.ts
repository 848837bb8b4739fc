// How the commands print a diagnosis, and what it does to their exit code.
import { Option } from 'commander';
import { STAGES, type Stage } from '../capture/bus/device.ts';
import type { Capture } from '../capture/capture.ts';
import type { Diagnosis, Observation } from '../capture/diagnosis/diagnosis.ts';
import { diagnosisLines, textOptionsOf } from '../capture/diagnosis/text.ts';
import { reaches } from '../capture/diagnosis/verdict.ts';
import { note } from './output.ts';

export const requireOption = () =>
  new Option('--require <stage>', 'exit with 1 unless every device gets this far').choices(STAGES);

/** Sets the exit code to 1 for a cause, or for a device that falls short of the stage that is required. */
export function applyVerdict({ causes, devices }: Diagnosis, required: Stage | undefined): void {
  if (causes.length > 0) process.exitCode = 1;
  if (!required) return;
  const shortfalls = devices
    .filter((device) => !reaches(device, required))
    .map(({ name, stage }) => (stage ? `${name} got only as far as ${stage}` : `how far ${name} got is not shown`));
  if (devices.length === 0) shortfalls.push('no device was seen');
  for (const shortfall of shortfalls) note(`The stage ${required} is required, but ${shortfall}.`);
  if (shortfalls.length > 0) process.exitCode = 1;
}

/** For a command whose stdout holds something else. */
export function endWith(diagnosis: Diagnosis, capture: Capture, required?: Stage): void {
  note(['', ...diagnosisLines(diagnosis, { ...textOptionsOf(capture), brief: true })].join('\n'));
  applyVerdict(diagnosis, required);
}

function observationJson({ id, title, message, next, likely, device, evidence, consequences }: Observation): object {
  return {
    id,
    title,
    message,
    next,
    likely,
    device: device ?? null,
    evidence: evidence.map(({ text, timeUs, item, line }) => ({
      text,
      time: timeUs === undefined ? null : Number((timeUs / 1e6).toFixed(6)),
      frame: item === undefined ? null : item + 1,
      line: line ?? null,
    })),
    consequences: consequences.map(observationJson),
  };
}

/** `format` names what the file was read as. */
export function diagnosisJson(diagnosis: Diagnosis, format: string): object {
  const { summary, verdict, devices, causes, remarks, notes, unexamined } = diagnosis;
  return {
    format,
    summary,
    verdict,
    devices: devices.map(({ name, vendorId, productId, kind, stage, statement, portPath }) => ({
      name,
      vendorId,
      productId,
      kind,
      stage,
      statement,
      portPath: portPath ?? null,
    })),
    causes: causes.map(observationJson),
    remarks: remarks.map(observationJson),
    notes: notes.map(observationJson),
    unexamined,
  };
}
