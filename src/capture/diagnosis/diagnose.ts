// The diagnosis of a capture: every examination, folded into one answer. docs/internals/diagnosis.md has the model.

import type { Device } from '../bus/device.ts';
import type { Capture } from '../capture.ts';
import type { RuleChecker } from '../rules/check.ts';
import { accountOf, accountOfUnseen, hasStory } from './accounts.ts';
import { examineStuckWait } from './activity.ts';
import { examineClashes, examineDefaultAddress, examineStrays } from './addresses.ts';
import type { Chain } from './chain.ts';
import { nextStepOf } from './chain.ts';
import { examineDescriptors } from './descriptors.ts';
import { type Diagnosis, type Observation, observation } from './diagnosis.ts';
import { examineDriver } from './drivers.ts';
import { examineDrive } from './drives.ts';
import { examineEndpointZero } from './endpoint-zero.ts';
import { examineEndpoints } from './endpoints.ts';
import { examineErrorRate } from './error-rate.ts';
import { unmetExpectations } from './expected/expectations.ts';
import { examineDataUse } from './expected/handling.ts';
import { examineFindings } from './findings.ts';
import { Folder } from './fold.ts';
import { examineHostMode, examineStuckAttach } from './host-mode.ts';
import { examineHub } from './hubs.ts';
import { limitsOf } from './limits.ts';
import { type Life, livesOf } from './lives.ts';
import { examineNeglect, examineUnseen, unseenDevices } from './neglect.ts';
import { examinePayloads } from './payloads.ts';
import { examinePinsOnly } from './pins-only.ts';
import { examinePolling } from './polling.ts';
import { examineProbes, isOfProbes } from './probes.ts';
import { examineRejection } from './rejection.ts';
import { examineRequests } from './requests.ts';
import { examineChipResets, examineHeldReset, examinePowerCut, examineResets, examineRestarts } from './restarts.ts';
import { Scene } from './scene.ts';
import { examineSerialPort } from './serial-ports.ts';
import { examineSetupFields } from './setup-fields.ts';
import { examineBoard, examineDoctor, examineLink, withLog } from './testimony.ts';
import { examineTracing, TRACE_ENDS_WHILE_WAITING } from './tracing.ts';
import type { Trouble } from './trouble.ts';
import { conclude } from './verdict.ts';
import { examineWaits } from './waits.ts';
import { examineFinished, withWhereabouts } from './whereabouts.ts';

const ENDS_WHILE_WAITING =
  'The recording ends while a device waits, too soon to tell whether the host would come. Record for longer.';

/** The work grows with the square of their number, and nobody reads of more. */
const MAX_DEVICES = 200;

export interface DiagnosisOptions {
  /** Part of its file could not be read. */
  readonly isDamaged?: boolean;
  /** Somebody works the chip by hand, and may leave a device waiting for as long as they like. */
  readonly isByHand?: boolean;
}

function* examineDevice(scene: Scene, device: Device): Iterable<Trouble | undefined> {
  yield* examineRequests(scene, device);
  yield examineSetupFields(scene, device);
  yield* examineEndpoints(scene, device);
  yield* examinePolling(scene, device);
  yield* examinePayloads(scene, device);
  yield examineDriver(scene, device);
  yield examineRejection(scene, device);
  yield examineDataUse(scene, device);
  yield* examineEndpointZero(scene, device);
  yield* examineWaits(scene, device);
  yield* examineClashes(scene, device);
  yield examineDefaultAddress(scene, device);
  yield* examineDescriptors(scene, device);
  yield* examineHub(scene, device);
  yield* examineDrive(scene, device);
  yield examineSerialPort(scene, device);
  yield examineErrorRate(scene, device);
}

/** It goes by as much of the capture as `checker` has been through. */
export function diagnose(capture: Capture, checker: RuleChecker, options: DiagnosisOptions = {}): Diagnosis {
  const { isDamaged = false, isByHand = false } = options;
  if (checker.caughtUp) capture.rowIndex.finish();
  const scene = new Scene(capture, checker.caughtUp);
  const all = scene.bus.devices.filter((device) => hasStory(scene, device));
  const devices = all.slice(-MAX_DEVICES);
  const lives = livesOf(scene);
  const firstLives = new Map(lives.flatMap((life) => life.map((device) => [device, life[0]])));
  const unseen = unseenDevices(scene);
  const neglects = [
    ...(isByHand ? [] : devices.map((device) => examineNeglect(scene, device))),
    ...unseen.map((unserved) => examineUnseen(scene, unserved)),
  ].filter((trouble) => trouble !== undefined);

  const tested = [...examineDoctor(scene), examineLink(scene), ...examineProbes(scene)];
  const seen = [
    ...examineTracing(scene),
    ...examineBoard(scene),
    ...examineFindings(scene, checker),
    examineChipResets(scene),
    examineHeldReset(scene),
    examinePowerCut(scene),
    examineHostMode(scene),
    examineStuckAttach(scene),
    examineStuckWait(scene),
    ...examineStrays(scene),
    ...devices.flatMap((device) => [...examineDevice(scene, device)]),
    ...lives.slice(-MAX_DEVICES).flatMap((life) => [examineRestarts(scene, life), examineResets(scene, life)]),
    ...neglects,
    neglects.length > 0 ? (examinePinsOnly(scene) ?? examineFinished(scene, unseen)) : undefined,
  ].filter((trouble) => trouble && !isOfProbes(scene, trouble) && !(isByHand && trouble.isNeglect));
  const troubles = [...tested, ...seen].filter((trouble) => trouble !== undefined);
  const chains = new Folder(scene, (device) => firstLives.get(device) ?? device).fold(
    withLog(scene, troubles),
    unmetExpectations(scene, devices, unseen),
  );

  const listed = lives.filter((life) => life.some((device) => devices.includes(device)));
  const placeOf = ({ device, portPath }: Trouble) => {
    const unseenPlace = unseen.findIndex((each) => each.portPath === portPath);
    if (unseenPlace >= 0) return listed.length + unseenPlace;
    const place = device ? listed.findIndex((life) => life.includes(device)) : -1;
    return place < 0 ? undefined : place;
  };
  const told = (trouble: Trouble, consequences: Observation[] = []) =>
    observation({ ...trouble, likely: trouble.likely ?? [], device: placeOf(trouble), consequences });
  const tell = ({ root, consequences }: Chain) =>
    told(
      withWhereabouts(scene, { ...root, next: nextStepOf({ root, consequences }) }),
      consequences.filter((each) => each.id !== root.id || each.timeUs !== root.timeUs).map((each) => told(each)),
    );
  const isWaiting = ({ isPresent, latest }: Device) => isPresent && !scene.ledger.of(latest);
  const mayBeNeglected = unseen.length > 0 || devices.some(isWaiting);
  const isCutShort = mayBeNeglected && neglects.length === 0 && scene.isOfFirmware && !scene.isGrowing;
  const limits = limitsOf(scene, checker, [
    isCutShort && (scene.isTraced ? TRACE_ENDS_WHILE_WAITING : ENDS_WHILE_WAITING),
    isDamaged && 'Part of the file could not be read.',
    all.length > devices.length && `Only the last ${MAX_DEVICES} of its ${all.length} devices were examined.`,
  ]);
  const isBlamed = (life: Life) =>
    chains.causes.some(
      ({ root, consequences }) =>
        root.reach === 'bench' || [root, ...consequences].some(({ device }) => device && life.includes(device)),
    );
  const observations = {
    devices: [...listed.map((life) => accountOf(scene, life, isBlamed(life))), ...unseen.map(accountOfUnseen)],
    causes: chains.causes.map(tell),
    remarks: chains.remarks.map(tell),
    notes: chains.notes.map(tell),
    unexamined: limits.sentences,
  };
  return conclude(observations, limits.isWhole, scene.isOfFirmware ? 'in-use' : 'configured');
}
