// Why no driver took a device, from what the simulated board saw the firmware look for in its descriptors.

import { hexNumber } from '../../base/bytes.ts';
import { CLASS } from '../../usb/class-codes.ts';
import type { Epoch } from '../bus/device.ts';
import type { IdentityField, Sought } from '../marks.ts';

/** A driver's test of each of these counts only once it has found the class or the vendor that it wants. */
const BROADER_FIELD: Partial<Record<IdentityField, IdentityField>> = {
  idProduct: 'idVendor',
  bDeviceSubClass: 'bDeviceClass',
  bDeviceProtocol: 'bDeviceClass',
  bInterfaceSubClass: 'bInterfaceClass',
  bInterfaceProtocol: 'bInterfaceClass',
};
/** A match in one of these makes a device a driver's own. */
const DECISIVE_FIELDS: readonly IdentityField[] = ['idProduct', 'bDeviceClass', 'bInterfaceClass'];
/** The tests of one list of ids lie this close together in the flash. */
const LIST_BYTES = 128;
const MAX_VALUES = 4;

const isId = (field: IdentityField) => field === 'idVendor' || field === 'idProduct';
const isFound = ({ wanted, met }: Sought) => met.includes(wanted);

/** Any firmware may look for a hub, or for a class of 0, which only says that the interfaces have the classes. */
export const isOfDriver = ({ field, wanted }: Sought) =>
  field !== 'bDeviceClass' || (wanted !== CLASS.HUB && wanted !== 0);

/** A driver needs each class that it looks for, but only one of a list of ids. */
function missesAmong(sought: readonly Sought[]): Sought[] {
  const isInListWithMatch = ({ field, at }: Sought) =>
    isId(field) && sought.some((each) => each.field === field && isFound(each) && Math.abs(each.at - at) <= LIST_BYTES);
  return sought.filter((each) => !isFound(each) && !isInListWithMatch(each));
}

function describeMisses(misses: readonly Sought[], { field }: Sought): string {
  const ofField = misses.filter((miss) => miss.field === field);
  const list = (values: number[], joint: string) => {
    const written = [...new Set(values)].map((value) => hexNumber(value, isId(field) ? 4 : 2));
    return [...written.slice(0, MAX_VALUES), ...(written.length > MAX_VALUES ? ['others'] : [])].join(joint);
  };
  const wanted = list(
    ofField.map((miss) => miss.wanted),
    ' or ',
  );
  const met = list(
    ofField.flatMap((miss) => miss.met),
    ' and ',
  );
  return `The firmware looked for ${field} ${wanted}, and the device has ${met}.`;
}

export interface Reason {
  readonly because: string;
  readonly next: string;
  /** The byte address of the test in the flash. */
  readonly at?: number;
  /** The firmware plainly has a driver of the right kind. */
  readonly hasDriver?: boolean;
}

/** The device has the class that a driver wants, in an interface that the firmware never got to. */
function overlookedInterface({ profile }: Epoch, misses: readonly Sought[]): Reason | undefined {
  for (const { field, wanted, met, at } of misses) {
    const face = profile.interfaces.find(({ bInterfaceClass }) => bInterfaceClass === wanted);
    if (field !== 'bInterfaceClass' || !face) continue;
    return {
      because: `The firmware looked for bInterfaceClass ${hexNumber(wanted)}, and met only ${met.map((value) => hexNumber(value)).join(' and ')}. Interface ${face.bInterfaceNumber} has that class, so its parser stopped or lost its place before that.`,
      next: 'Check that the configuration is parsed to its end, one descriptor at a time by each bLength, also across packets and past descriptors of unusual length or type.',
      at,
      hasDriver: true,
    };
  }
  return undefined;
}

/** Why no driver took it, by what the firmware looked for. */
export function reasonOf(latest: Epoch, sought: readonly Sought[]): Reason {
  const misses = missesAmong(sought);
  const overlooked = overlookedInterface(latest, misses);
  if (overlooked) return overlooked;
  const hasFound = (field: IdentityField | undefined) => sought.some((each) => each.field === field && isFound(each));
  const nearMiss = misses.findLast(({ field }) => hasFound(BROADER_FIELD[field]));
  const found = sought.findLast((each) => isFound(each) && DECISIVE_FIELDS.includes(each.field));
  if (found && !nearMiss) {
    return {
      because: `The firmware looked for ${found.field} ${hexNumber(found.wanted, isId(found.field) ? 4 : 2)}, found it, and still did not go on.`,
      next: `Check what else the driver asks of the device, such as the number, type and direction of its endpoints, and that it sends SET_CONFIGURATION.`,
      at: found.at,
      hasDriver: true,
    };
  }
  const miss =
    nearMiss ??
    misses.findLast(({ field }) => !BROADER_FIELD[field]) ??
    misses.findLast(({ field }) => BROADER_FIELD[field] !== 'bDeviceClass');
  if (miss) {
    return {
      because: describeMisses(misses, miss),
      next: 'Make the driver accept this device, or add one that does. If the firmware has one, find why it is not registered, free and tried.',
      at: miss.at,
    };
  }
  if (latest.profile.configuration.length > 0) {
    return {
      because: 'The firmware read its whole configuration, and found no interface in it to test or to take.',
      next: 'Check the way from the packets to the parser: the byte count that the read gives back, the wTotalLength that is taken from it, and that the configuration is parsed one descriptor at a time by each bLength.',
      hasDriver: true,
    };
  }
  return {
    because: 'The firmware tested none of its ids or classes, so it has no driver for it that is free.',
    next: 'Check that the driver exists and is registered, and that it is released when it rejects a device or its device leaves.',
  };
}
