// How the control requests to one epoch have gone.

import { numberAt } from '../../base/bytes.ts';
import { PORT, parsePortStatus, portOf } from '../../usb/classes/hub.ts';
import { DESCRIPTOR, isRead, PORT_FEATURE, REQUEST, requestType, type Setup } from '../../usb/requests.ts';
import { Profile } from '../bus/profile.ts';
import { type Assembly, dataOf } from '../decode/assembly.ts';
import { INFERRED } from '../decode/inferences.ts';
import type { Decoded } from '../decode/output.ts';
import { isError } from '../decode/transaction.ts';
import { extend, type Streak, tellsOfDevice } from './pipe-record.ts';

/** The same request, failing one or more times. */
export interface FailedRequest {
  readonly setup: Setup;
  /** What was known of the device when it first failed. */
  readonly profile: Profile;
  /** The transaction at which it first went wrong, and the last one of that transfer. */
  readonly first: Decoded;
  readonly ending: Decoded;
  /** How many transactions failed in that transfer. */
  readonly attempts: number;
  times: number;
  latest: Decoded;
}

export interface DescriptorRead {
  readonly setup: Setup;
  readonly bytes: Uint8Array;
  readonly at: Decoded;
}

const MAX_FAILURES = 64;
const MAX_READS = 64;
/** wPortChange follows wPortStatus. */
const PORT_CHANGE_OFFSET = 2;
const SET_PORT_FEATURE = 0x2300 | REQUEST.SET_FEATURE;

const codeOf = ({ bmRequestType, bRequest }: Setup) => (bmRequestType << 8) | bRequest;

/** The same for all requests that do one job. Reading each type of descriptor is a job of its own. */
export function purposeOf(setup: Setup): number {
  const descriptorType = setup.bRequest === REQUEST.GET_DESCRIPTOR ? setup.wValue >> 8 : 0;
  return (codeOf(setup) << 8) | descriptorType;
}

/** A hub's class request for its descriptor has the code of the standard one. */
const readsDescriptor = (setup: Setup) =>
  isRead(setup) && requestType(setup) !== 'vendor' && setup.bRequest === REQUEST.GET_DESCRIPTOR;

/** A request that every host makes of every device, or that only asks it about itself. */
function isEnumeration({ effect }: Assembly): boolean {
  return effect?.kind === 'readDescriptor' || effect?.kind === 'setAddress' || effect?.kind === 'configure';
}

export class RequestRecord {
  /** In the order in which they first failed. */
  readonly failures = new Map<string, FailedRequest>();
  /** By purpose: the latest that succeeded, and the number and time of its last transaction. */
  readonly succeeded = new Map<number, { readonly setup: Setup; readonly number: number; readonly timeUs: number }>();
  /** That number for the latest request beyond enumeration, or -1. */
  wentOn = -1;
  /** The INs, and the OUTs with data, that went to endpoint 0 and were part of no request. */
  strayIns: Streak | undefined;
  strayOuts: Streak | undefined;
  /** A read of the device or configuration descriptor that ended before both wLength and the descriptor did. */
  cutRead: DescriptorRead | undefined;
  /** The latest read of each descriptor, of any class, that the host saw through to its end. */
  readonly reads = new Map<string, DescriptorRead>();
  /** The first read of a hub port's status that left out its changes. */
  shortPortStatus: { readonly length: number; readonly at: Decoded } | undefined;
  /** These three are of a hub, by port. */
  readonly poweredPorts = new Set<number>();
  readonly overCurrent = new Map<number, Decoded>();
  /** The reads of its status that have shown the same changes, with none of those cleared between. */
  readonly standingChanges = new Map<number, { readonly bits: number; readonly reads: Streak }>();
  #open: { readonly transfer: Assembly; trouble: Decoded | undefined; attempts: number; latest: Decoded } | undefined;

  /** The request under way, as it would be recorded if the host now gave it up. */
  get unfinished(): FailedRequest | undefined {
    const open = this.#open;
    if (!open?.transfer.setup || !tellsOfDevice(open.latest)) return undefined;
    const { transfer, trouble, attempts, latest } = open;
    const profile = transfer.epoch?.profile ?? Profile.BLANK;
    return {
      setup: open.transfer.setup,
      profile,
      first: trouble ?? latest,
      ending: latest,
      attempts,
      times: 1,
      latest,
    };
  }

  add(transaction: Decoded, transfer: Assembly): void {
    if (this.#open?.transfer !== transfer) {
      // A request to its old address may still be open when the host turns to its new one.
      this.#fail(this.unfinished);
      this.#open = { transfer, trouble: undefined, attempts: 0, latest: transaction };
    }
    const open = this.#open;
    const { result } = transaction;
    const isSameTrouble = open.trouble !== undefined && isError(open.trouble.result) === isError(result);
    open.latest = transaction;
    if (result === 'SUCCESS') open.trouble = undefined;
    else if (isSameTrouble && result !== 'STALL') open.attempts++;
    else Object.assign(open, { trouble: transaction, attempts: 1 });
  }

  addStray(transaction: Decoded): void {
    if (transaction.kind === 'IN') this.strayIns = extend(this.strayIns, transaction);
    if (transaction.kind === 'OUT' && transaction.data.length > 0) this.strayOuts = extend(this.strayOuts, transaction);
  }

  close(transfer: Assembly): void {
    const [open, { setup, result }] = [this.#open, transfer];
    if (open?.transfer !== transfer || !setup) return;
    if (result === 'SUCCESS') this.#succeed(transfer, setup, open.latest);
    else this.#fail(this.unfinished);
    this.#open = undefined;
  }

  #fail(failure: FailedRequest | undefined): void {
    if (!failure) return;
    const { setup, ending, latest } = failure;
    const key = [codeOf(setup), setup.wValue, setup.wIndex, ending.result].join();
    const earlier = this.failures.get(key);
    if (earlier) Object.assign(earlier, { times: earlier.times + 1, latest });
    else if (this.failures.size < MAX_FAILURES) this.failures.set(key, failure);
  }

  #succeed(transfer: Assembly, setup: Setup, at: Decoded): void {
    const { effect } = transfer;
    this.succeeded.set(purposeOf(setup), { setup, number: at.number, timeUs: at.endUs });
    if (!isEnumeration(transfer)) this.wentOn = at.number;
    const hasEveryPacket = !at.logged && !(transfer.inferred & (INFERRED.data | INFERRED.outcome));
    if (readsDescriptor(setup) && hasEveryPacket) this.#noteRead({ setup, bytes: dataOf(transfer), at });
    if (codeOf(setup) === SET_PORT_FEATURE && setup.wValue === PORT_FEATURE.POWER) this.poweredPorts.add(portOf(setup));
    if (effect?.kind !== 'port') return;
    const isShort = effect.action === 'readStatus' && setup.wLength <= PORT_CHANGE_OFFSET;
    if (isShort) this.shortPortStatus ??= { length: setup.wLength, at };
    if (effect.action === 'readStatus') this.#notePortStatus(effect.port, dataOf(transfer), at);
    const clearedBit = setup.bRequest === REQUEST.CLEAR_FEATURE ? setup.wValue - PORT_FEATURE.C_CONNECTION : -1;
    const standingBits = this.standingChanges.get(effect.port)?.bits ?? 0;
    if (clearedBit >= 0 && standingBits & (1 << clearedBit)) this.standingChanges.delete(effect.port);
  }

  #notePortStatus(port: number, bytes: Uint8Array, at: Decoded): void {
    const { status, change } = parsePortStatus(bytes);
    if ((status | change) & PORT.OVER_CURRENT && !this.overCurrent.has(port)) this.overCurrent.set(port, at);
    const standing = this.standingChanges.get(port);
    if (change === 0) this.standingChanges.delete(port);
    else
      this.standingChanges.set(port, {
        bits: change,
        reads: extend(standing?.bits === change ? standing.reads : undefined, at),
      });
  }

  #noteRead(read: DescriptorRead): void {
    const { setup, bytes } = read;
    const key = [setup.bmRequestType, setup.wValue, setup.wIndex].join();
    if (this.reads.has(key) || this.reads.size < MAX_READS) this.reads.set(key, read);
    const type = setup.wValue >> 8;
    if (type !== DESCRIPTOR.DEVICE && type !== DESCRIPTOR.CONFIGURATION) return;
    if (bytes.length < Math.min(setup.wLength, declaredLength(bytes))) this.cutRead = read;
  }
}

/** The length of a whole device descriptor or configuration, from its first bytes. */
export function declaredLength(bytes: Uint8Array): number {
  return bytes[1] === DESCRIPTOR.CONFIGURATION ? numberAt(bytes, 2, 2) : (bytes[0] ?? 0);
}
