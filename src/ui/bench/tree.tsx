// The Bench pane: one live tree from the bridge to the devices, with their stage, first cause and traffic.
// Simulated devices are plugged in and pulled out here. For an opened capture it lists the devices found in it.

import type { ReactNode } from 'react';
import { hexNumber, printable } from '../../base/bytes.ts';
import { formatBytes, formatCount, formatHz } from '../../base/units.ts';
import { reaches } from '../../capture/diagnosis/verdict.ts';
import { deviceTitle } from '../../usb/descriptors.ts';
import { PlugButton } from '../devices/plug-button.tsx';
import { type Row, rowOfDevice } from '../devices/rows.ts';
import { chooseRow } from '../devices/selection.ts';
import { MAX_ROWS, useRows } from '../devices/use-rows.ts';
import { openDiagnosis, useDiagnosis } from '../diagnosis/follow.ts';
import { type Concern, firstConcern } from '../diagnosis/outline.ts';
import { bridgeLost, useStatus } from '../state/status.ts';
import { openTool, showInLog, useView } from '../state/view.ts';
import { service } from '../state/worker-client.ts';
import { Badge, Button } from '../widgets/elements.tsx';
import { IconButton } from '../widgets/icon.tsx';
import { PaneTools } from '../widgets/pane.tsx';
import { FieldError } from '../widgets/problem.tsx';
import './bench.css';
import { ConcernLine, StageMeter, toneOf } from './standing.tsx';
import { type Activity, useActivity } from './use-activity.ts';

interface NodeProps {
  title: string;
  detail: string;
  /** The colour of its dot. What is wrong is always said in words too. */
  health: 'ok' | 'warn' | 'error' | 'nak';
  hint: string;
  address?: number;
  chosen?: boolean;
  onClick(): void;
  children?: ReactNode;
}

function Node({ title, detail, health, hint, address, chosen, onClick, children }: NodeProps) {
  return (
    <div className="row bench-node" data-chosen={chosen}>
      <Button className="bare bench-name" title={hint} aria-pressed={chosen} onClick={onClick}>
        <span className="bench-dot" data-tone={health}>
          {address}
        </span>{' '}
        <b className="clip">{title}</b> <span className="clip muted small">{detail}</span>
      </Button>
      {children}
    </div>
  );
}

const Rate = ({ children }: { children: ReactNode }) => <span className="bench-rate">{children}</span>;

function trafficOf(device: number, { rate }: Activity): string {
  const bytes = rate(({ byDevice }) => byDevice[device]?.bytes);
  const transactions = rate(({ byDevice }) => byDevice[device]?.transactions);
  if (transactions === undefined) return '';
  if (bytes) return `${formatBytes(bytes)}/s`;
  return transactions ? `${formatCount(transactions, 'poll')}/s` : 'idle';
}

interface BranchProps {
  row: Row;
  chosen: Row | undefined;
  activity: Activity;
  /** The concerns of the chip and of the hubs on the way to this row. */
  above: readonly (Concern | undefined)[];
}

function FreePorts({ row }: { row: Row }) {
  const ports = Array.from({ length: row.virtualDevice?.ports ?? 0 }, (_, index) => index + 1);
  const free = ports.filter((port) => !row.children.some(({ portPath }) => portPath.at(-1) === port));
  if (!free.length) return null;
  return (
    <li>
      <div className="row bench-node wrap bench-free">
        {free.map((port) => (
          <PlugButton key={port} portPath={[...row.portPath, port]} label={`port ${port}`} />
        ))}
      </div>
    </li>
  );
}

function healthOf({ device, standing }: Row, isByHand: boolean): NodeProps['health'] {
  if (standing?.concern) return toneOf(standing.concern);
  if (!device) return isByHand || standing ? 'nak' : 'warn';
  if (device.info.warnings.length > 0) return 'warn';
  return !standing || reaches(standing.account, 'configured') ? 'ok' : 'nak';
}

function Branch({ row, chosen, activity, above }: BranchProps) {
  const { portPath, device, virtualDevice, standing, children } = row;
  const info = device?.info;
  // In Manual the user may have enumerated it by hand, which the driver cannot know.
  const isByHand = useStatus(({ owner }) => owner === 'manual');
  const unenumerated = isByHand ? 'plugged in' : 'not enumerated';
  const warnings = info?.warnings ?? [];
  const errors = device?.id === undefined ? 0 : activity.totals?.byDevice[device.id]?.errors;
  const port = portPath.length > 0 && `port ${portPath.at(-1)}`;
  const traffic = device?.id === undefined ? '' : trafficOf(device.id, activity);
  const isAtWork = activity.totals !== undefined && standing !== undefined && reaches(standing.account, 'configured');
  const listErrors = () => {
    chooseRow(row);
    showInLog('errors');
  };
  const choose = () => {
    if (row === chosen) useView.setState({ device: undefined });
    else if (!device && (standing?.concern || !virtualDevice)) openDiagnosis(standing?.place);
    else chooseRow(row);
  };
  return (
    <li>
      <Node
        title={printable(
          info ? deviceTitle(info) : (virtualDevice?.name ?? standing?.account.name ?? 'Unknown device'),
        )}
        detail={[port, info ? `${info.speed} speed` : !standing && unenumerated].filter(Boolean).join(', ')}
        health={healthOf(row, isByHand)}
        hint={info ? `Address ${info.address}. Choose it to see its traffic alone, and to send to it.` : ''}
        address={info?.address}
        chosen={row === chosen}
        onClick={choose}
      >
        {warnings.length > 0 && (
          <Badge tone="warn" title={printable(warnings.join('. '))}>
            {formatCount(warnings.length, 'warning')}
          </Badge>
        )}
        {errors ? (
          <Button
            className="bare"
            title="Errors on the bus, and commands that failed. Click to list them."
            onClick={listErrors}
          >
            <Badge tone="error">{formatCount(errors, 'error')}</Badge>
          </Button>
        ) : null}
        {isAtWork || !standing ? <Rate>{traffic}</Rate> : null}
        {standing && <StageMeter standing={standing} inWords={!isAtWork} />}
        {virtualDevice && (
          <IconButton
            icon="close"
            label={`Pull out ${virtualDevice.name}`}
            onClick={() => service('sim').unplug(portPath)}
          />
        )}
      </Node>
      <ConcernLine concern={standing?.concern} place={standing?.place} above={above} />
      {(children.length > 0 || Boolean(virtualDevice?.ports)) && (
        <ul>
          {children.map((child) => (
            <Branch
              key={child.id}
              row={child}
              chosen={chosen}
              activity={activity}
              above={[...above, standing?.concern]}
            />
          ))}
          <FreePorts row={row} />
        </ul>
      )}
    </li>
  );
}

/** What is at the chip's own port when no device is. */
function BarePort() {
  const { peripheral, sim, owner, state } = useStatus();
  if (peripheral) {
    const title = sim ? 'Virtual PC' : 'PC';
    return (
      <Node title={title} detail="the host" health="ok" hint="Peripheral" onClick={() => openTool('Peripheral')} />
    );
  }
  const isWatched = owner === 'auto' && state !== 'failed' && state !== 'stopped';
  const words = sim || isWatched ? 'Nothing is attached' : 'The port is not being watched';
  return <p className="row bench-node wrap bench-free muted">{state === 'enumerating' ? 'Enumerating…' : words}</p>;
}

interface BridgeAndChipProps {
  activity: Activity;
  /** What is held against the whole bench. */
  concern: Concern | undefined;
  children: ReactNode;
}

function BridgeAndChip({ activity, concern, children }: BridgeAndChipProps) {
  const status = useStatus();
  const { link, sim, state, revision, owner } = status;
  if (!link) return null;
  const lost = bridgeLost(status);
  const failed = state === 'failed';
  const trips = activity.rate(({ roundTrips }) => roundTrips);
  const frames = activity.rate((totals) => totals.frames);
  const unexamined = { manual: 'worked by hand', outside: 'revision not read', auto: 'not started' }[owner];
  const spiClock = status.isTraced ? 'its own firmware' : `${sim ? 'emulated, ' : ''}SPI ${formatHz(link.spiHz)}`;
  const chip = revision ? `revision ${hexNumber(revision)}` : unexamined;
  return (
    <li>
      <Node
        title={link.name}
        detail={lost ? 'no longer connected' : spiClock}
        health={lost ? 'error' : 'ok'}
        hint={status.isTraced ? 'The board. Open its serial monitor.' : 'The bridge. Open its settings.'}
        onClick={() => openTool(status.isTraced ? 'Firmware' : 'Settings')}
      >
        <Rate>{trips ? `${formatCount(trips, 'round trip')}/s` : ''}</Rate>
      </Node>
      <ul>
        <li>
          <Node
            title="MAX3421E"
            detail={failed ? 'not working' : chip}
            health={failed ? 'error' : concern ? toneOf(concern) : revision ? 'ok' : 'nak'}
            hint="Open the diagnosis."
            onClick={() => openDiagnosis()}
          >
            <Rate>{frames ? `${formatCount(frames, 'SPI frame')}/s` : ''}</Rate>
          </Node>
          <ConcernLine concern={concern} />
          <ul>{children}</ul>
        </li>
      </ul>
    </li>
  );
}

export default function BenchTree() {
  const { sim, link, live, peripheral } = useStatus();
  const answered = useDiagnosis((followed) => followed.answered);
  const { onBench, rows, error } = useRows(Infinity, answered);
  const concern = answered && firstConcern(answered.diagnosis, undefined);
  const activity = useActivity(onBench);
  const device = useView((view) => view.device);
  const chosen = rowOfDevice(rows?.all ?? [], device);
  const branches = rows?.roots.map((row) => (
    <Branch key={row.id} row={row} chosen={chosen} activity={activity} above={[concern]} />
  ));
  const isStarting = live && !link && !rows?.count;
  return (
    <nav className="bench-tree" aria-label="Device tree">
      <PaneTools>
        {onBench && sim && !peripheral && <PlugButton label="Plug in" />}
        {!onBench && !isStarting && (
          <span className="muted small">
            {rows ? `${formatCount(rows.count, 'device')} found in the capture` : 'Decoding…'}
            {rows && rows.count > MAX_ROWS && `; the first ${MAX_ROWS} are listed`}
          </span>
        )}
      </PaneTools>
      <FieldError text={error} />
      {!onBench && <ConcernLine concern={concern} />}
      <ul>
        {onBench ? (
          <BridgeAndChip activity={activity} concern={concern}>
            {branches?.length && !peripheral ? branches : <li>{rows && <BarePort />}</li>}
          </BridgeAndChip>
        ) : (
          branches
        )}
      </ul>
    </nav>
  );
}
