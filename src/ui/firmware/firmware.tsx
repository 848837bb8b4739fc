// The Firmware pane: a sketch's .hex file runs on a simulated Arduino, which then owns the simulated chip.

import { useEffect } from 'react';
import { printable } from '../../base/bytes.ts';
import { formatHz } from '../../base/units.ts';
import type { FirmwareState } from '../../worker/firmware/firmware-service.ts';
import { FaultMenu } from '../bench/fault-menu.tsx';
import { CaptureArea } from '../devices/capture-area.tsx';
import { openDiagnosis, refreshDiagnosis, showEvidence, useDiagnosis } from '../diagnosis/follow.ts';
import { briefly, VERDICT_TONES } from '../diagnosis/outline.ts';
import { usePoll } from '../state/hooks.ts';
import { notify } from '../state/notices.ts';
import { useStatus } from '../state/status.ts';
import { useView } from '../state/view.ts';
import { WatchedBoard } from '../watch/watched-board.tsx';
import { Button } from '../widgets/elements.tsx';
import { IconButton } from '../widgets/icon.tsx';
import { LineForm } from '../widgets/line-form.tsx';
import { PaneTools } from '../widgets/pane.tsx';
import { Callout } from '../widgets/problem.tsx';
import { BoardDialog } from './board-dialog.tsx';
import { Controls } from './controls.tsx';
import { firmware, pickFirmware, useLoading } from './load.ts';
import { SerialMonitor } from './serial-monitor.tsx';
import '../devices/devices.css';
import './firmware.css';

const POLL_MS = 100;

const chooseBoard = () => useLoading.setState({ choosingBoard: true, refusal: undefined });
const dismissRefusal = () => useLoading.setState({ refusal: undefined });

function Invitation() {
  return (
    <div className="empty stack firmware-invitation">
      <strong>Drop a sketch’s .hex file on this window</strong>
      <p>
        It runs on a simulated Uno, Nano, Pro Mini or Mega, wired to the simulated chip and the devices on the bench.
        Every pane follows it, and the rule checks are on.
      </p>
      <p>In the Arduino IDE, Sketch › Export Compiled Binary writes the file.</p>
      <div className="row">
        <Button className="primary" onClick={pickFirmware}>
          Open a .hex file…
        </Button>
        <Button onClick={() => useView.setState({ tour: 'failing-sketch', step: 0 })}>See an example</Button>
      </div>
    </div>
  );
}

function Remarks({ state: { mode, pauseReason, pinHint } }: { state: FirmwareState }) {
  const diagnosis = useDiagnosis(({ answered }) => answered?.diagnosis);
  const first = diagnosis?.causes[0] ?? diagnosis?.remarks[0];
  useEffect(() => void (mode === 'paused' && refreshDiagnosis()), [mode]);
  const show = () => {
    if (first?.evidence[0]) showEvidence(first.evidence[0]);
    openDiagnosis(first?.device);
  };
  return (
    <div role="status">
      {pauseReason && <Callout tone="info">{pauseReason}</Callout>}
      {pinHint && (
        <Callout tone="warn" actions={{ 'Choose pins': chooseBoard }}>
          {pinHint}
        </Callout>
      )}
      {diagnosis && first && (
        <Callout
          tone={VERDICT_TONES[diagnosis.verdict]}
          className="firmware-cause"
          title={printable(first.message)}
          actions={{ Show: show }}
        >
          <b>{printable(briefly(diagnosis) ?? '')}.</b> {printable(first.message)}
        </Callout>
      )}
    </div>
  );
}

async function askWhyNot(text: string): Promise<void> {
  if (text.trim() === '') throw new Error('Type some of what the firmware should have printed.');
  const isMissing = await firmware.expect(text);
  refreshDiagnosis();
  if (isMissing) openDiagnosis();
  else notify('ok', 'The firmware has printed that.');
}

/** The keys and the pointer of each virtual device that has some. Devices are plugged and pulled in the Bench tree. */
function DeviceInputs({ isHex }: { isHex: boolean }) {
  const plugged = useStatus(({ sim }) => sim?.plugged) ?? [];
  return (
    <div className="row wrap firmware-devices">
      {plugged.flatMap((device) =>
        device.controls.map((kind) => (
          <CaptureArea key={`${kind} ${device.portPath}`} virtualDevice={device} kind={kind} />
        )),
      )}
      <LineForm
        label="Device action"
        placeholder="Device action, as note on 60"
        mono
        button="Do"
        send={(line) => firmware.act(line)}
      />
      <LineForm
        label="Expected output"
        placeholder={isHex ? 'Bytes it should have printed' : 'Text it should have printed'}
        mono
        button="Why not?"
        send={askWhyNot}
      />
      <FaultMenu />
    </div>
  );
}

export default function Firmware() {
  const { benchId, captureId, link, firmware: loaded, isTraced } = useStatus();
  const { value: state, refresh } = usePoll(() => firmware.state(), loaded ? POLL_MS : Infinity, [benchId]);
  const { refusal, choosingBoard, settings } = useLoading();
  return (
    <>
      {state && (
        <PaneTools>
          <IconButton icon="open" label="Open another .hex file" onClick={pickFirmware} />
          <Button className="quiet" title="Give the chip back to Hostbench’s driver" onClick={() => firmware.close()}>
            Close
          </Button>
        </PaneTools>
      )}
      {refusal && !choosingBoard && (
        <Callout tone="error" className="firmware-refusal" role="alert" onDismiss={dismissRefusal}>
          {refusal}
        </Callout>
      )}
      {state ? (
        <div className="column firmware">
          <div className="toolbar firmware-title">
            <b className="clip" title={state.name}>
              {state.name}
            </b>
            <span className="grow muted small firmware-wiring" title={state.notes.join(' ')}>
              {link?.name} at {formatHz(state.cpuHz)}
              {(!settings.board || !settings.cpuHz) && ' (inferred)'}, {state.wiring}
            </span>
            <Button className="quiet" aria-haspopup="dialog" onClick={chooseBoard}>
              Board and pins…
            </Button>
          </div>
          <Controls state={state} changed={refresh} />
          <Remarks state={state} />
          <SerialMonitor isHex={state.serialAsHex} version={`${state.benchId} ${captureId} ${state.serialVersion}`} />
          <DeviceInputs isHex={state.serialAsHex} />
        </div>
      ) : (
        !loaded && (isTraced ? <WatchedBoard /> : <Invitation />)
      )}
      {choosingBoard && <BoardDialog notes={refusal ? [] : (state?.notes ?? [])} />}
    </>
  );
}
