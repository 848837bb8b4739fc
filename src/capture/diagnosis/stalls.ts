// Which requests a device may refuse, and why it refused one, where its descriptors show that. Source: USB 2.0 section
// 9.4, HID 1.11 section 7.2 and Bulk-Only Transport 1.0 section 3.2.

import { hexNumber } from '../../base/bytes.ts';
import { formatCount } from '../../base/units.ts';
import { CLASS } from '../../usb/class-codes.ts';
import { interfaceOfRequest, kindOfDevice } from '../../usb/classes/kinds.ts';
import { parseConfiguration, parseDevice } from '../../usb/descriptors.ts';
import {
  DESCRIPTOR,
  describeSetup,
  FEATURE,
  HID_REQUEST,
  REQUEST,
  recipient,
  requestType,
  type Setup,
  STORAGE_REQUEST,
} from '../../usb/requests.ts';
import type { Epoch } from '../bus/device.ts';
import { effectOf } from '../bus/effects.ts';
import type { FailedRequest } from '../ledger/request-record.ts';
import { CONFIGURED_WITH_ZERO, isWhollyDescribed, listEndpoints } from './silence.ts';
import type { Explanation } from './trouble.ts';

/**
 * No device works without an `essential` request. One may refuse an `optional` request, and also a question about
 * `information` that it does not have, which a host often asks for its own sake.
 */
export type Necessity = 'essential' | 'usual' | 'optional' | 'information';

export function necessityOf({ setup, profile }: Pick<FailedRequest, 'setup' | 'profile'>): Necessity {
  const effect = effectOf(setup);
  if (effect?.kind === 'setAddress' || effect?.kind === 'configure') return 'essential';
  if (effect?.kind === 'readDescriptor') {
    const isFirstConfiguration = effect.type === DESCRIPTOR.CONFIGURATION && effect.index === 0;
    return effect.type === DESCRIPTOR.DEVICE || isFirstConfiguration ? 'essential' : 'information';
  }
  if (effect?.kind === 'selectAlternate') return effect.alternate === 0 ? 'optional' : 'usual';
  return isOptional(setup, profile.classOf(setup)) ? 'optional' : 'usual';
}

/** With no descriptor to give its class, a class request goes by its code. */
function isOptional(setup: Setup, classCode: number | undefined): boolean {
  const { bRequest, wValue } = setup;
  const mayBe = (wanted: number) => requestType(setup) === 'class' && (classCode ?? wanted) === wanted;
  const isIdleRate = mayBe(CLASS.HID) && (bRequest === HID_REQUEST.SET_IDLE || bRequest === HID_REQUEST.GET_IDLE);
  const isUnitCount = mayBe(CLASS.MASS_STORAGE) && bRequest === STORAGE_REQUEST.GET_MAX_LUN;
  const changesFeature = bRequest === REQUEST.SET_FEATURE || bRequest === REQUEST.CLEAR_FEATURE;
  const isWakeUp = requestType(setup) === 'standard' && changesFeature && wValue === FEATURE.DEVICE_REMOTE_WAKEUP;
  return isIdleRate || isUnitCount || isWakeUp;
}

type Why = Pick<Explanation, 'because' | 'next'>;

function unknownConfiguration({ setup, profile }: FailedRequest): Why | undefined {
  const effect = effectOf(setup);
  const { device, configurations } = profile.known.own;
  const values = Object.values(configurations).map((bytes) => parseConfiguration(bytes).bConfigurationValue);
  const areAllRead = values.length > 0 && values.length >= parseDevice(device).bNumConfigurations;
  if (effect?.kind !== 'configure' || !areAllRead || [0, ...values].includes(effect.value)) return undefined;
  return {
    because: `Its descriptors have no configuration ${effect.value}. They have ${values.join(', ')}.`,
    next: 'Send the bConfigurationValue of the configuration descriptor, and not its index.',
  };
}

function unknownIndex({ setup, profile }: FailedRequest): Why | undefined {
  const effect = effectOf(setup);
  const count = parseDevice(profile.known.own.device).bNumConfigurations;
  if (effect?.kind !== 'readDescriptor' || effect.type !== DESCRIPTOR.CONFIGURATION || !count || effect.index < count)
    return undefined;
  return {
    because: `Its device descriptor gives it ${formatCount(count, 'configuration')}, and their indexes count from 0.`,
    next: 'Ask only for indexes below bNumConfigurations. If the firmware means to, check its copy of the device descriptor: where each packet is stored, and the struct’s layout.',
  };
}

/** USB 2.0 section 11.24.2.5 and HID 1.11 section 7.1.1. */
const CLASS_DESCRIPTORS: Readonly<Record<number, { name: string; bmRequestType: number; how: string }>> = {
  [DESCRIPTOR.HUB]: { name: 'A hub descriptor', bmRequestType: 0xa0, how: 'a class request to the device' },
  [DESCRIPTOR.HID_REPORT]: {
    name: 'A report descriptor',
    bmRequestType: 0x81,
    how: 'a standard request to its interface',
  },
};

function askedAmiss({ setup }: FailedRequest): Why | undefined {
  const kind = setup.bRequest === REQUEST.GET_DESCRIPTOR ? CLASS_DESCRIPTORS[setup.wValue >> 8] : undefined;
  if (!kind || requestType(setup) === 'vendor' || setup.bmRequestType === kind.bmRequestType) return undefined;
  return {
    because: `${kind.name} is read by ${kind.how}, and this has bmRequestType ${hexNumber(setup.bmRequestType)}.`,
    next: `Send it with bmRequestType ${hexNumber(kind.bmRequestType)}.`,
  };
}

function unknownRecipient({ setup, profile }: FailedRequest, { reached }: Epoch): Why | undefined {
  // Vendors put what they like in wIndex.
  if (requestType(setup) === 'vendor') return undefined;
  const number = interfaceOfRequest(setup, profile.interfaces);
  const needsConfiguration = number !== undefined || requestType(setup) === 'class';
  if (needsConfiguration && reached.addressed && profile.known.configurationValue === 0) return CONFIGURED_WITH_ZERO;
  if (number !== undefined && reached.addressed && !profile.known.configurationValue) {
    return {
      because: 'It went to an interface before SET_CONFIGURATION, and a device has none until then.',
      next: 'Send SET_CONFIGURATION first.',
    };
  }
  if (!isWhollyDescribed(profile)) return undefined;
  if (number !== undefined && !profile.interface(number)) {
    const numbers = new Set(profile.interfaces.map(({ bInterfaceNumber }) => bInterfaceNumber));
    return {
      because: `Its descriptors have no interface ${number}. They have ${[...numbers].join(', ')}.`,
      next: 'Put the bInterfaceNumber of the interface descriptor in wIndex.',
    };
  }
  const endpointAddress = setup.wIndex & 0xff;
  const isUnknownEndpoint = (endpointAddress & 0x0f) !== 0 && !profile.endpoints.has(endpointAddress);
  if (recipient(setup) !== 'endpoint' || !isUnknownEndpoint) return undefined;
  return {
    because: `Its descriptors have no endpoint ${hexNumber(endpointAddress)}. They have ${listEndpoints(profile)}.`,
    next: 'Put the whole bEndpointAddress in wIndex, with bit 7 set for IN.',
  };
}

/** Undefined unless the capture shows that the request was wrong. */
export function explainStall(failure: FailedRequest, epoch: Epoch): Why | undefined {
  return (
    unknownConfiguration(failure) ?? unknownIndex(failure) ?? askedAmiss(failure) ?? unknownRecipient(failure, epoch)
  );
}

/** A class request to a device or an interface that has no class goes by the class of the first interface. */
export function describeRequest({ setup, profile }: Pick<FailedRequest, 'setup' | 'profile'>): string {
  const { device, configurations } = profile.descriptors;
  const [first] = parseConfiguration(configurations[0] ?? new Uint8Array()).interfaces;
  const isPl2303 = kindOfDevice(parseDevice(device)) === 'pl2303';
  return describeSetup(setup, isPl2303 ? CLASS.CDC : profile.classOf(setup) || first?.bInterfaceClass);
}
