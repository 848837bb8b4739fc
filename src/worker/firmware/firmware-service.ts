// The worker's side of the Firmware pane: loading a .hex file, the run controls and the serial monitor.

import { type DeviceAction, type GpioLoop, parseAction } from '../../bench/firmware/device-script.ts';
import { type Firmware, FirmwareRun } from '../../bench/firmware/firmware-run.ts';
import { type BoardChoice, MAX_HEX_BYTES, readFirmware, UnknownBoardError } from '../../sim/boards/image.ts';
import { type ChipPins, describePins } from '../../sim/boards/models.ts';
import { takeDevices } from '../devices/sim-service.ts';
import type { Session } from '../session.ts';
import type { RunMode, Runner } from './runner.ts';

export interface BoardSettings extends BoardChoice {
  pins: ChipPins;
  loop: GpioLoop;
}

interface Preferences {
  pauseOnFinding: boolean;
  realTime: boolean;
  serialAsHex: boolean;
}

/** A sketch often waits a second or two before it starts the chip, so the hint about pins waits too. */
const PIN_HINT_AFTER_US = 2e6;

export default function firmwareService(session: Session) {
  const preferences: Preferences = { pauseOnFinding: false, realTime: true, serialAsHex: false };
  let loop: GpioLoop = 'off';
  let startsPaused = false;

  function needRunner(): Runner {
    const runner = session.bench?.runner;
    if (!runner) throw new Error('No firmware is loaded.');
    return runner;
  }

  /** The virtual devices, the faults and the revision move across to the new bench. Returns its `benchId`. */
  async function reopen(firmware: Firmware | undefined): Promise<number> {
    const { simulator: old, options } = session.bench ?? {};
    const devices = old && (await takeDevices(session));
    const sim = old ? { ...options?.sim, faults: [...old.faults], devices } : {};
    await session.openBench({ sim, vbusGpout: old && options?.vbusGpout, firmware });
    return session.benchId;
  }

  // Other panes replace the bench too, for another revision for instance, and the firmware must then start again.
  session.benchChanged.add(() => {
    const runner = session.bench?.runner;
    if (!runner) return;
    Object.assign(runner, preferences);
    runner.run.script.perform({ kind: 'loop', order: loop });
    // The other listeners, such as the triggers, come first.
    if (!startsPaused) queueMicrotask(() => runner.start('running'));
    startsPaused = false;
  });

  return {
    /** Returns the new bench's `benchId`, or nothing if the file does not show its board and `settings` names none. */
    async load(file: File, settings: BoardSettings): Promise<number | undefined> {
      const bytes = new Uint8Array(await file.slice(0, MAX_HEX_BYTES + 1).arrayBuffer());
      try {
        const firmware = { name: file.name, image: readFirmware(bytes, settings), pins: settings.pins };
        // A trial refuses pins that the board lacks while the present bench is still whole.
        new FirmwareRun(firmware, { devices: [] });
        loop = settings.loop;
        return await reopen(firmware);
      } catch (error) {
        if (error instanceof UnknownBoardError) return undefined;
        throw error;
      }
    },
    /** Starts again from power-on, in a new capture. Firmware that was paused waits at its first instruction. */
    reset(): Promise<number> {
      const { mode, run } = needRunner();
      startsPaused = mode === 'paused';
      return reopen(run.firmware);
    },
    /** Gives the chip back to the driver. */
    close: () => reopen(undefined),

    setMode: (mode: RunMode) => (mode === 'paused' ? needRunner().pause() : needRunner().start(mode)),
    prefer(change: Partial<Preferences>): void {
      Object.assign(needRunner(), Object.assign(preferences, change));
    },
    perform: (action: DeviceAction) => needRunner().run.script.perform(action),
    /** One action as a script has it, without the time. */
    act: (line: string) => needRunner().run.script.perform(parseAction(line)),
    /** Returns false if the firmware has printed it. */
    expect: (text: string) => needRunner().expect(text),

    state() {
      const runner = session.bench?.runner;
      if (!runner) return undefined;
      const { run, mode, pauseReason, speed, hexScreen } = runner;
      const { name, image } = run.firmware;
      return {
        ...preferences,
        benchId: session.benchId,
        name,
        cpuHz: image.cpuHz,
        notes: image.notes,
        wiring: describePins(run.pins),
        timeUs: run.tap.captureUs(run.nowUs),
        frames: run.capture.frameCount,
        pinHint: run.nowUs > PIN_HINT_AFTER_US ? run.pinHint : undefined,
        // Every byte changes the hex, even one that is only a part of a character.
        serialVersion: hexScreen.version,
        mode,
        pauseReason,
        speed,
      };
    },
    /** A line from before the present capture has no time. */
    serial() {
      const { screen, hexScreen, run } = session.bench?.runner ?? {};
      return ((preferences.serialAsHex ? hexScreen : screen)?.lines ?? []).map((line) => ({
        ...line,
        timeUs: run?.tap.captureUs(line.timeUs) || undefined,
      }));
    },
  };
}

export type FirmwareState = NonNullable<ReturnType<ReturnType<typeof firmwareService>['state']>>;
