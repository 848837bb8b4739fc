// `verify` in the worker. The run and its report live here, so that the pane can be closed and opened meanwhile.
import { messageOf } from '../../base/errors.ts';
import { runVerification } from '../../bench/verification.ts';
import type { VerifyReport } from '../../diagnostics/verify/report.ts';
import { startNewCapture } from '../captures/new-capture.ts';
import type { Session } from '../session.ts';

export interface VerifyState {
  running?: { probe: string; fraction: number; cancelling: boolean };
  /** Why the latest run gave no report. */
  interruption?: string;
  /** The latest report. It outlives its bench, so that it can still be saved after an unplug. */
  finished?: { report: VerifyReport; benchId: number };
}

const SET_ASIDE =
  'The probes break rules on purpose, so a new capture has begun. The one with the probes is in Captures.';

/** The probes are not judged, so a capture that holds them is never called sound. A user who is reading a file is left there. */
async function setProbesAside(session: Session): Promise<void> {
  const isWatchingTheBench = session.shown === session.live && session.bench?.recorder.recording;
  if (!isWatchingTheBench) return;
  await startNewCapture(session);
  session.notify('info', SET_ASIDE);
}

export default function verifyService(session: Session) {
  const state: VerifyState = {};
  let stop = new AbortController();

  return {
    look: (): VerifyState => state,

    /** Afterwards the driver starts again, however the run ended. */
    async run(software: string): Promise<void> {
      if (state.running) throw new Error('The probes are already running.');
      // The probes switch VBUS on, which must not happen while a computer supplies it.
      if (session.peripheral) throw new Error('The chip is a peripheral. Make it a host again first.');
      const bench = session.needDriven();
      const { benchId } = session;
      const running = { probe: '', fraction: 0, cancelling: false };
      const onProbe = (probe: string, fraction: number) => Object.assign(running, { probe, fraction });
      let closing = false;
      const stopWatching = session.benchClosing.add(() => {
        closing = true;
        stop.abort(new Error('The bench was closed before the probes had finished.'));
      });
      stop = new AbortController();
      state.running = running;
      state.interruption = undefined;
      try {
        state.finished = { report: await runVerification(bench, { software, signal: stop.signal, onProbe }), benchId };
      } catch (error) {
        state.interruption = messageOf(error);
      }
      if (!closing) await setProbesAside(session).catch((error) => session.notify('warn', messageOf(error)));
      // A failure to start stays on the host, where the status shows it.
      if (!closing) await bench.host.start().catch(() => {});
      stopWatching();
      state.running = undefined;
    },

    /** The probe that is under way ends first, and the chip is then put back in order. */
    cancel(): void {
      if (state.running) state.running.cancelling = true;
      stop.abort(new Error('The run was cancelled, so it gave no report.'));
    },
  };
}
