// Why a device did not answer a transaction, or answered with something that the chip could not use.

import { hexNumber } from '../../base/bytes.ts';
import { RESULT_HELP } from '../../chip/results.ts';
import { parseConfiguration, parseDevice } from '../../usb/descriptors.ts';
import type { Epoch } from '../bus/device.ts';
import type { Profile } from '../bus/profile.ts';
import type { Decoded } from '../decode/output.ts';
import { isIn, isSilence } from '../decode/transaction.ts';
import { endpointAddressOf } from '../ledger/ledger.ts';
import { adviceFor } from './advice.ts';
import { SETTLING_US } from './patience.ts';
import { type Scene, TRIES } from './scene.ts';
import type { Explanation } from './trouble.ts';
import { skippedWait } from './waits.ts';

const PACKET_SIZE_MASK = 0x7ff;
/** How much of a device descriptor it takes to hold bMaxPacketSize0. */
const FIRST_BYTES = 8;

export const RESET_FIRST =
  'Reset the device before anything is sent to it: set BUSRST in HCTL, or for a device behind a hub send ' +
  'SET_PORT_FEATURE(PORT_RESET).';

export const MISADDRESSED_PORT_REQUEST: Explanation = {
  id: 'hub-request-to-address-0',
  title: 'A hub’s request went to address 0',
  because: 'That is a request for a hub’s port, and a hub has no ports until it has an address of its own.',
  next: 'Write the hub’s own address to PERADDR before each request for one of its ports.',
};

/** The configuration is the device's own, and all of it has been read. */
export function isWhollyDescribed({ configuration, borrowing }: Profile): boolean {
  return (
    !borrowing && configuration.length > 0 && configuration.length >= parseConfiguration(configuration).wTotalLength
  );
}

export const listEndpoints = ({ endpoints }: Profile) =>
  [...endpoints.keys()].map((address) => hexNumber(address)).join(', ') || 'none';

function beforeReset({ reached, hasAnswered }: Epoch): Explanation | undefined {
  if (!reached.attached || reached.reset || hasAnswered) return undefined;
  return {
    id: 'never-reset',
    title: 'Attached, and never reset',
    because: 'The device has had no reset since it was attached, and must not answer until it has.',
    next: RESET_FIRST,
  };
}

/** The rule of the same name asks for more proof than this, since it judges traces in which nothing need have failed. */
function wrongSpeed({ device: { speed } }: Epoch, transaction: Decoded): Explanation | undefined {
  if (!speed || !transaction.speed || speed === transaction.speed || transaction.logged) return undefined;
  return {
    id: 'wrong-speed',
    title: 'Wrong speed for the device',
    because: `It was sent at ${transaction.speed} speed, and the device runs at ${speed} speed, so LOWSPEED is wrong.`,
    next: 'Set LOWSPEED in MODE for a low-speed device, with HUBPRE if it is behind a hub. Clear both for any other.',
  };
}

function tooLong({ profile }: Epoch, transaction: Decoded): Explanation | undefined {
  const { endpoint, kind, data } = transaction;
  const { device } = profile.descriptors;
  const controlSize = device.length >= FIRST_BYTES ? parseDevice(device).bMaxPacketSize0 : undefined;
  const declared = endpoint === 0 ? controlSize : profile.endpoint(endpoint, false)?.descriptor.wMaxPacketSize;
  const size = (declared ?? 0) & PACKET_SIZE_MASK;
  if (kind !== 'OUT' || transaction.logged || !size || data.length <= size) return undefined;
  return {
    id: 'packet-too-long',
    title: 'A packet is too long for its endpoint',
    because: `The packet had ${data.length} bytes, and the descriptor gives that endpoint ${size}.`,
    next: `Take the packet size from the descriptor, and send the data in packets of ${size} bytes at most.`,
  };
}

/** The host was already sending to this endpoint while the address had no device. */
function leftOver({ bus, ledger }: Scene, transaction: Decoded): Explanation | undefined {
  const { address, number, endpoint } = transaction;
  const earlier = bus.addresses.history(address).filter(({ fromTransaction }) => fromTransaction <= number);
  const strays = earlier.flatMap((each) => (each.epoch ? [] : (ledger.strays.get(each) ?? [])));
  const count = strays.reduce((sum, { streak }) => sum + (streak.last.endpoint === endpoint ? streak.count : 0), 0);
  if (endpoint === 0 || count <= TRIES) return undefined;
  return {
    id: 'stale-address',
    title: 'The host still serves the device that had this address before',
    because: `It went on sending there after that device had gone, ${count} times before the address was given out again.`,
    next: 'When a device leaves or is reset, release its driver and stop its transfers, so that the next one can be set up.',
  };
}

export const CONFIGURED_WITH_ZERO = {
  because:
    'SET_CONFIGURATION was sent with the value 0, which leaves a device with no interface and no endpoint but 0.',
  next: 'Send the bConfigurationValue of the configuration descriptor. If the driver finds none, check how it parses that.',
};

function missingEndpoint({ profile, reached }: Epoch, transaction: Decoded): Explanation | undefined {
  if (transaction.endpoint === 0) return undefined;
  const name = `endpoint ${hexNumber(endpointAddressOf(transaction))}`;
  const { configurationValue, alternates } = profile.known;
  const isUnconfigured = configurationValue === 0 || (configurationValue === undefined && reached.addressed);
  if (isUnconfigured || transaction.address === 0) {
    return {
      id: 'not-configured',
      title: 'An endpoint is used before SET_CONFIGURATION',
      because: `The device has not been configured, and until then it has no ${name}.`,
      next: 'Send SET_CONFIGURATION with the bConfigurationValue of its configuration descriptor, and check the result.',
      ...(configurationValue === 0 && CONFIGURED_WITH_ZERO),
    };
  }
  const owner = profile.endpoint(transaction.endpoint, isIn(transaction))?.interface;
  if (profile.borrowing || (!owner && !isWhollyDescribed(profile))) return undefined;
  if (!owner) {
    return {
      id: 'no-such-endpoint',
      title: 'Traffic to an endpoint that the device does not have',
      because: `Its descriptors have no ${name}. They have ${listEndpoints(profile)}.`,
      next: 'Take each endpoint’s number and direction from its descriptor. Bit 7 of bEndpointAddress is set for IN.',
    };
  }
  const { bInterfaceNumber, bAlternateSetting } = owner;
  if (!reached.addressed || bAlternateSetting === (alternates[bInterfaceNumber] ?? 0)) return undefined;
  return {
    id: 'setting-not-selected',
    title: 'The endpoint’s alternate setting is not selected',
    because: `It has ${name} only in alternate setting ${bAlternateSetting} of interface ${bInterfaceNumber}.`,
    next: `If that endpoint is the one meant, send SET_INTERFACE for interface ${bInterfaceNumber}, alternate setting ${bAlternateSetting}, first. Otherwise check which type and interface the driver picks its endpoints by. The descriptors have ${listEndpoints(profile)}.`,
  };
}

/** Undefined unless the capture shows a mistake of the host's that accounts for it. */
export function explainSilence(scene: Scene, epoch: Epoch, transaction: Decoded): Explanation | undefined {
  if (!isSilence(transaction.result)) return undefined;
  return (
    beforeReset(epoch) ??
    wrongSpeed(epoch, transaction) ??
    (epoch.reached.configured ? undefined : leftOver(scene, transaction)) ??
    missingEndpoint(epoch, transaction) ??
    tooLong(epoch, transaction) ??
    skippedWait(scene, epoch, transaction)
  );
}

export const STOPPED_ANSWERING: Explanation = {
  id: 'stopped-answering',
  title: 'The device stopped answering',
  because: 'It had answered before.',
  next: 'Measure VBUS at the device, or try it through a hub that has its own power supply.',
  likely: [
    'VBUS sagged, so the device restarted and forgot its address.',
    'The host changed LOWSPEED or HUBPRE, or stopped sending frames.',
    'The device’s firmware hung.',
  ],
};

/** What is left to say of a failed transaction for which the host is not to blame, as far as the capture shows. */
export function unexplained(epoch: Epoch, transaction: Decoded): Explanation {
  const { device, reached } = epoch;
  const { result = 'TIMEOUT', lastItem, address, endpoint } = transaction;
  if (result === 'TOGERR') {
    return {
      id: 'packets-dropped',
      title: 'Packets were dropped as repeats',
      because: 'The chip expected the other toggle.',
      next: 'Set RCVTOG1 before the data stage of each control read, which always begins with DATA1.',
    };
  }
  if (!isSilence(result)) {
    const { meaning, next } = RESULT_HELP[result];
    const advice = result === 'BABBLE' ? { next } : adviceFor('bus-errors', device);
    return { id: 'damaged-answer', title: 'The device’s answers cannot be used', because: meaning, ...advice };
  }
  if (address !== epoch.address) {
    return {
      id: 'nothing-answers',
      title: 'The device never took its new address',
      because: 'Its SET_ADDRESS had not been finished.',
      next: 'Check the result of each stage of SET_ADDRESS before writing PERADDR.',
    };
  }
  const firstAnswer = device.epochs.find((epoch) => epoch.hasAnswered)?.firstAnswer;
  const { addressed } = reached;
  const isAtNewAddress = addressed && address !== 0 && endpoint === 0 && !reached.configured;
  if (isAtNewAddress && transaction.timeUs - addressed.timeUs < SETTLING_US) {
    return {
      id: 'silent-at-new-address',
      title: 'The device did not answer at its new address',
      because: 'It had accepted SET_ADDRESS.',
      next: 'Wait longer after SET_ADDRESS. USB allows a device 2 ms, and some take hundreds.',
    };
  }
  if (firstAnswer && firstAnswer.item > lastItem) {
    return {
      id: 'slow-to-start',
      title: 'The device was slow to start',
      because: 'It answered only later.',
      next: 'Wait longer between a device’s attach and its reset, and try again when the first request fails.',
    };
  }
  if (firstAnswer) return STOPPED_ANSWERING;
  return {
    id: 'no-response',
    title: 'The device never answered',
    because: 'It has not answered anything.',
    ...adviceFor('no-response', device),
  };
}
