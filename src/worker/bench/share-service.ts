// What a report needs from the shown capture.

import type { Device } from '../../capture/bus/device.ts';
import { infoOf, listedDevices, nameOfDevice } from '../../capture/bus/device-list.ts';
import type { Capture } from '../../capture/capture.ts';
import type { DeviceAccount } from '../../capture/diagnosis/diagnosis.ts';
import { textOptionsOf } from '../../capture/diagnosis/text.ts';
import { conditionOf, type LogFilter } from '../../capture/filter/log-filter.ts';
import { Selection } from '../../capture/formats/selection.ts';
import { UNEXPECTED_ERRORS } from '../../capture/log/overview.ts';
import type { Entry } from '../../capture/log/row-entries.ts';
import { type Words, wordsOf } from '../../capture/log/words.ts';
import type { Mark } from '../../capture/marks.ts';
import { factOf, isSerialMark } from '../../capture/marks.ts';
import type { TimeRange } from '../../capture/records.ts';
import { gapsIn } from '../../capture/timeline/gaps.ts';
import { indexWhole, yieldTurn } from '../analysis/indexing.ts';
import { fileStem } from '../captures/file-work.ts';
import { Examiner } from '../diagnosis/examiner.ts';
import { type PartDiagnosis, partOf } from '../diagnosis/part.ts';
import { lastCheckUp } from '../diagnostics/check-up.ts';
import type { Session } from '../session.ts';

const MAX_REPORT_ROWS = 1000;
const MAX_FAILURES_LISTED = 12;
const MAX_MARKS_LISTED = 50;

export type ReportRow = Words & { device: string };

function reportRow(entry: Entry): ReportRow {
  const device = entry.is === 'run' ? undefined : entry.device;
  return { ...wordsOf(entry), device: device ? nameOfDevice(device) : '' };
}

/** The first `most` rows that pass. It counts the rest too if `countAll` is set, and otherwise stops one past them. */
async function rowsPassing(
  capture: Capture,
  only: LogFilter,
  range: TimeRange | undefined,
  most: number,
  countAll = false,
) {
  const selection = new Selection(capture, { ...range, filter: conditionOf(only, capture.index.bus) });
  const rows: ReportRow[] = [];
  let count = 0;
  for (const entry of selection.entries('transfers')) {
    // The bus shares this thread.
    if (!entry) await yieldTurn();
    else if (++count <= most) rows.push(reportRow(entry));
    else if (!countAll) break;
  }
  return { rows, count };
}

/** How much of a range the capture saw, and how much of it fell in gaps of the recording. */
function timeIn(capture: Capture, range: TimeRange): { seenUs: number; unseenUs: number } {
  const fromUs = Math.max(0, range.fromUs);
  const toUs = Math.max(fromUs, Math.min(capture.endUs, range.toUs));
  let unseenUs = 0;
  let countedToUs = fromUs;
  // Two gaps with no frame between them overlap.
  for (const gap of gapsIn(capture.index, capture.marks(), { fromUs, toUs })) {
    const endUs = Math.min(gap.toUs, toUs);
    unseenUs += Math.max(0, endUs - Math.max(gap.fromUs, countedToUs));
    countedToUs = Math.max(countedToUs, endUs);
  }
  return { seenUs: toUs - fromUs - unseenUs, unseenUs };
}

function wasThere({ first, latest }: Device, { fromUs, toUs }: TimeRange): boolean {
  return first.began.timeUs <= toUs && (latest.ended?.timeUs ?? Infinity) >= fromUs;
}

async function diagnosisOf(
  session: Session,
  capture: Capture,
  device?: number,
  range?: TimeRange,
): Promise<PartDiagnosis> {
  const examiner = Examiner.of(session, capture);
  while (!examiner.checkSlice()) await yieldTurn();
  const whole = examiner.diagnose();
  if (examiner.isOfAnotherChip || (device === undefined && !range)) return { diagnosis: whole, causesElsewhere: [] };
  const isChosen = ({ attachments }: DeviceAccount) => device === undefined || attachments?.includes(device);
  // A device that only the simulator knows of has no attachments, and may have been there at any time.
  const isInRange = ({ attachments }: DeviceAccount) =>
    !range ||
    !attachments ||
    capture.bus.devices.some((each) => attachments.includes(each.id) && wasThere(each, range));
  const places = whole.devices.flatMap((account, place) => (isChosen(account) && isInRange(account) ? [place] : []));
  return partOf(whole, { places, range });
}

export default function shareService(session: Session) {
  return {
    /** The failures are all those in `range`, whatever `filter` lets through. With a device, all is of that one. */
    async gather({ filter, device }: LogFilter, range: TimeRange | undefined) {
      const { shown, live, driven } = session;
      // A live capture goes on growing while the passes pause.
      const { endUs } = shown;
      const covered = range ?? { fromUs: -Infinity, toUs: endUs };
      await indexWhole(shown);
      const diagnosed = await diagnosisOf(session, shown, device, range);
      const { rows, count } = await rowsPassing(shown, { filter, device }, covered, MAX_REPORT_ROWS);
      const failures = await rowsPassing(
        shown,
        { filter: UNEXPECTED_ERRORS, device },
        covered,
        MAX_FAILURES_LISTED,
        true,
      );
      const allErrors = await rowsPassing(shown, { filter: 'errors', device }, covered, 0, true);
      const isListed = (mark: Mark) =>
        !isSerialMark(mark) && mark.timeUs >= covered.fromUs && mark.timeUs <= (range?.toUs ?? Infinity);
      const marks = shown.marks().filter(isListed);
      const devices = [...listedDevices(shown.bus).keys()].filter(
        (each) => each.id === (device ?? each.id) && wasThere(each, covered),
      );
      const doctorsMark = shown.marks().findLast((mark) => factOf(mark, 'doctor'));
      const doctorsFact = doctorsMark && factOf(doctorsMark, 'doctor');
      return {
        meta: shown.meta,
        ...diagnosed,
        text: textOptionsOf(shown),
        time: timeIn(shown, covered),
        devices: devices.map((each) => ({
          ...infoOf(each),
          fromUs: each.first.began.timeUs,
          toUs: each.latest.ended?.timeUs,
        })),
        rows,
        more: count > rows.length,
        failures,
        expectedErrors: allErrors.count - failures.count,
        marks: { first: marks.slice(0, MAX_MARKS_LISTED), count: marks.length },
        fileStem: fileStem(shown),
        isLive: shown === live,
        markedByDoctor: doctorsMark && doctorsFact && { ...doctorsFact, timeUs: doctorsMark.timeUs },
        doctor: shown === live ? lastCheckUp(driven) : undefined,
      };
    },
  };
}

export type Gathered = Awaited<ReturnType<ReturnType<typeof shareService>['gather']>>;
