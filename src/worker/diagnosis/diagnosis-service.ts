// The diagnosis of the shown capture. The page asks for it all the time, so no call does more than a slice of work.
import type { Diagnosis } from '../../capture/diagnosis/diagnosis.ts';
import { type TextOptions, textOptionsOf } from '../../capture/diagnosis/text.ts';
import { shownIndex } from '../analysis/indexing.ts';
import type { Session } from '../session.ts';
import { Examiner } from './examiner.ts';

/** Idle polling makes a few hundred frames a second, and a stream tens of thousands. */
const BUSY_FRAMES_PER_S = 10_000;
/** The rate of frames is taken over at least this long. */
const RATE_WINDOW_MS = 250;
/**
 * The cost of a diagnosis does not grow with the traffic, but it does with the attachments, of which a device that keeps
 * restarting makes many. Past this many, a live answer stands for a while before it is made again.
 */
const FEW_ATTACHMENTS = 20;
const REST_MS_PER_ATTACHMENT = 25;

export interface Answered {
  readonly diagnosis: Diagnosis;
  readonly text: TextOptions;
}

export interface DiagnosisNews {
  readonly captureId: number;
  /** Undefined while the capture is being read or a costly answer rests, when the answer before still stands. */
  readonly answered?: Answered;
  /** From 0 to 1. */
  readonly progress: number;
  /** Asking again at once carries the work on. */
  readonly hasMore: boolean;
}

export default function diagnosisService(session: Session) {
  let traffic = { atMs: 0, frames: 0, isBusy: false };
  let rest = { captureId: -1, untilMs: 0 };

  /** Our driver shares this thread, so every slice of checking would be taken from its stream. */
  function isStreaming(): boolean {
    const [atMs, frames] = [performance.now(), session.live.frameCount];
    const spanMs = atMs - traffic.atMs;
    if (spanMs >= RATE_WINDOW_MS) {
      traffic = { atMs, frames, isBusy: (frames - traffic.frames) * 1000 > BUSY_FRAMES_PER_S * spanMs };
    }
    return traffic.isBusy && session.driven !== undefined && session.shown === session.live;
  }

  /** The page goes on asking only while a bench runs, so any other answer must be made at once. */
  function isResting(): boolean {
    const isLive = session.shown === session.bench?.capture;
    return isLive && rest.captureId === session.captureId && performance.now() < rest.untilMs;
  }

  return {
    look(): DiagnosisNews {
      const { shown, captureId } = session;
      const mustGiveWay = isStreaming();
      // Decoding is taken as the first half of the work, and the rule checks as the second.
      const decoded = shownIndex(session).progress;
      if (decoded < 1) return { captureId, progress: decoded / 2, hasMore: !mustGiveWay };
      const examiner = Examiner.of(session, shown);
      const hasMore = !examiner.checkSlice() && !mustGiveWay;
      const progress = (1 + examiner.progress) / 2;
      if (hasMore || isResting()) return { captureId, progress, hasMore };
      const diagnosis = examiner.diagnose();
      const attachments = diagnosis.devices.flatMap((device) => device.attachments ?? []).length;
      const restMs = attachments > FEW_ATTACHMENTS ? attachments * REST_MS_PER_ATTACHMENT : 0;
      rest = { captureId, untilMs: performance.now() + restMs };
      const answered = { diagnosis, text: textOptionsOf(shown) };
      return { captureId, answered, progress, hasMore };
    },
  };
}
