// The device tree's rows: what has enumerated, joined with what the simulator has plugged in and the diagnosis lists.

import { deviceTitle } from '../../usb/descriptors.ts';
import type { VirtualDevice } from '../../worker/bench/status.ts';
import type { Listed } from '../../worker/devices/devices-service.ts';
import type { Standing } from '../diagnosis/standing.ts';
import type { ChosenDevice } from '../state/view.ts';

export const portId = (portPath: readonly number[]) => `port ${portPath.join('.')}`;

export interface Row {
  id: string;
  portPath: readonly number[];
  /** Missing for a device that has not enumerated. */
  device?: Listed;
  virtualDevice?: VirtualDevice;
  standing?: Standing;
  children: Row[];
}

/** A device that gave no descriptor gets a row of its own, in the order of appearance. */
function addStandingInFile(all: Row[], standing: Standing): void {
  const { id, portPath = [] } = standing.account;
  const row = all.find(({ device }) => id !== undefined && device?.id === id);
  if (row) row.standing = standing;
  else {
    const later = all.findIndex(({ device }) => (device?.id ?? -1) > (id ?? Infinity));
    all.splice(later < 0 ? all.length : later, 0, { id: `place ${standing.place}`, portPath, standing, children: [] });
  }
}

function addStandingOnBench(all: Row[], standing: Standing): void {
  const { attachments = [], portPath } = standing.account;
  const own = all.find(({ device }) => device?.id !== undefined && attachments.includes(device.id));
  const atPort = portPath && all.find((row) => row.id === portId(portPath));
  if (own) own.standing = standing;
  else if (portPath && !atPort) all.push({ id: portId(portPath), portPath, standing, children: [] });
  // The diagnosis may be a moment behind, and still tell of the device that had the port before this one.
  else if (atPort && !atPort.device) atPort.standing = standing;
}

/** On a bench a port has one device. A capture may show many on one port, one after another, or not know the ports. */
export function arrange(
  devices: readonly Listed[],
  virtualDevices: readonly VirtualDevice[],
  onBench: boolean,
  troubledPorts: readonly (readonly number[])[] = [],
  standings: readonly Standing[] = [],
): { roots: Row[]; all: Row[] } {
  const all: Row[] = devices.map((device) => {
    const { portPath } = device.info;
    return { id: onBench ? portId(portPath) : device.key, portPath, device, children: [] };
  });
  for (const virtualDevice of virtualDevices) {
    const row = all.find(({ id }) => id === portId(virtualDevice.portPath));
    if (row) row.virtualDevice = virtualDevice;
    else
      all.push({ id: portId(virtualDevice.portPath), portPath: virtualDevice.portPath, virtualDevice, children: [] });
  }
  // On real hardware, trouble on a port is the only sign of a device that will not enumerate.
  for (const portPath of troubledPorts) {
    if (!all.some(({ id }) => id === portId(portPath))) all.push({ id: portId(portPath), portPath, children: [] });
  }
  for (const standing of standings) (onBench ? addStandingOnBench : addStandingInFile)(all, standing);
  if (onBench) all.sort((a, b) => a.id.localeCompare(b.id, 'en', { numeric: true }));
  const roots: Row[] = [];
  const latestAt = new Map<string, Row>();
  for (const row of all) {
    const hub = row.portPath.length > 0 ? latestAt.get(portId(row.portPath.slice(0, -1))) : undefined;
    (hub?.children ?? roots).push(row);
    latestAt.set(portId(row.portPath), row);
  }
  return { roots, all };
}

/** Stands for the id of a device that is on the bench and has nothing in the capture, as while recording is stopped. */
const NOT_IN_CAPTURE = -1;

export function asChosen({ id = NOT_IN_CAPTURE, info }: Listed): ChosenDevice {
  return { id, address: info.address, name: deviceTitle(info) };
}

export function rowOfDevice(all: readonly Row[], chosen: ChosenDevice | undefined): Row | undefined {
  const isChosen = ({ id, info }: Listed) =>
    chosen?.id === NOT_IN_CAPTURE ? info.address === chosen.address : id !== undefined && id === chosen?.id;
  return all.find(({ device }) => device && isChosen(device));
}
