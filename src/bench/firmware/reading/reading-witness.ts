// Follows the descriptors, packets and serial input that firmware reads into its own code, and marks what it made of
// them where that can explain a device that does not work.

import { equalBytes } from '../../../base/bytes.ts';
import { PATIENT_US, SETTLING_US } from '../../../capture/diagnosis/patience.ts';
import type { MarkFact } from '../../../capture/marks.ts';
import { commandRegister } from '../../../chip/frames.ts';
import { REG } from '../../../chip/registers.ts';
import type { AvrBoard } from '../../../sim/boards/avr-board.ts';
import { SPI_DATA_REGISTER } from '../../../sim/boards/spi-block.ts';
import { CopyWatch, type Follower } from '../../../sim/boards/watch/copies.ts';
import type { BusDevice } from '../../../sim/bus.ts';
import type { BusTransaction } from '../../../sim/chip/transactions.ts';
import type { Plugged } from '../../../sim/device-tree.ts';
import { requestCode, VirtualDevice } from '../../../sim/devices/virtual-device.ts';
import type { Simulator } from '../../../sim/simulator.ts';
import { DESCRIPTOR, decodeSetup, REQUEST } from '../../../usb/requests.ts';
import type { ChipTap } from '../chip-tap.ts';
import { DataUse, type Piece } from './data-use.ts';
import { IdentityTests } from './identity-tests.ts';

const GET_DESCRIPTOR = 0x8000 | REQUEST.GET_DESCRIPTOR;
const IN = 0x80;

/** What is known of one virtual device. */
interface Source extends Plugged {
  readonly tests: IdentityTests;
  readonly data: DataUse;
  /** The answer so far to the request under way, if that asks for the device descriptor or a configuration. */
  answer: number[] | undefined;
  /** When it last gave such a descriptor, until it is configured or what was looked for has been marked. */
  describedUs: number | undefined;
  /** What was looked for has been marked, at a time when the firmware had printed no ids. */
  isMarkedUnshown?: boolean;
  latestPacket: Uint8Array | undefined;
}

/** Gives the follower for each byte of a packet in turn. */
type PacketReader = (value: number) => Follower | undefined;

export class ReadingWitness {
  readonly #simulator: Simulator;
  readonly #tap: ChipTap;
  #sources = new WeakMap<BusDevice, Source>();
  #serial = new DataUse();
  #serialPiece: Piece | undefined;
  /** For the packet in RCVFIFO, if it is followed. */
  #readPacket: PacketReader | undefined;

  constructor(simulator: Simulator, tap: ChipTap) {
    this.#simulator = simulator;
    this.#tap = tap;
    simulator.chip.onTransaction((transaction) => this.#hear(transaction));
  }

  /** Call for each life of the microcontroller, before it first runs. */
  watch({ cpu, spi, uart }: AvrBoard): void {
    const copies = new CopyWatch(cpu);
    const follow = (value: number, follower: Follower | undefined) => follower && copies.follow(value, follower);
    let reply: Follower | undefined;
    spi.onReply = (command, value) => {
      reply = commandRegister(command) === REG.RCVFIFO ? this.#readPacket?.(value) : undefined;
    };
    cpu.watchReads(SPI_DATA_REGISTER, () => {
      follow(cpu.peek(SPI_DATA_REGISTER), reply);
      reply = undefined;
    });
    uart.onRead = (value) => follow(value, this.#serialPiece?.followerOf(value));
  }

  /** The marks go to a new capture from now on. */
  restart(): void {
    this.#sources = new WeakMap();
    this.#serial = new DataUse();
    this.#serialPiece = this.#readPacket = undefined;
  }

  /** A device action has given input to this device, or with none to the board's serial port. */
  input(plugged: Plugged | undefined): void {
    const { nowUs } = this.#tap;
    (plugged ? this.#sourceOf(plugged).data : this.#serial).input(nowUs);
    if (!plugged) this.#serialPiece = this.#serial.begin(this.#tap.captureUs(nowUs));
  }

  /** Marks what has become plain. With `isOver`, the firmware gets no more time. */
  look(isOver: boolean): void {
    const { nowUs } = this.#tap;
    const sources = this.#pluggedSources;
    const isShown = sources.some(({ tests }) => tests.isShown);
    for (const source of sources) {
      const { portPath, describedUs, isMarkedUnshown, data } = source;
      const isDue =
        describedUs !== undefined && (isOver || nowUs - describedUs >= (isShown ? SETTLING_US : PATIENT_US));
      if (isDue || (isMarkedUnshown && isShown)) this.#markTests(source, isShown);
      this.#markIfIgnored(data, portPath, isOver);
    }
    this.#markIfIgnored(this.#serial, undefined, isOver);
  }

  /** Marks what became of all the data, for a run that has not done what the user expected. */
  markData(): void {
    for (const { data, portPath } of this.#pluggedSources) this.#markData(data, portPath);
    this.#markData(this.#serial, undefined);
  }

  get #pluggedSources(): Source[] {
    return this.#simulator.plugged.filter(({ device }) => this.#sources.has(device)).map((one) => this.#sourceOf(one));
  }

  #sourceOf({ device, portPath }: Plugged): Source {
    const known = this.#sources.get(device);
    if (known?.portPath.join() === portPath.join()) return known;
    const blank = { answer: undefined, describedUs: undefined, latestPacket: undefined };
    const source = { device, portPath, tests: new IdentityTests(), data: new DataUse(), ...blank };
    this.#sources.set(device, source);
    return source;
  }

  #hear({ kind, result, data, address, endpoint, endUs }: BusTransaction): void {
    if (result !== 'SUCCESS' || !data || (kind !== 'SETUP' && kind !== 'IN')) return;
    const plugged = this.#simulator.plugged.find(({ device }) => device.address === address);
    const source = plugged && this.#sourceOf(plugged);
    this.#readPacket = undefined;
    if (!source) return;
    if (kind === 'SETUP') this.#hearRequest(source, data.bytes);
    else if (endpoint > 0) this.#readPacket = this.#dataReader(source, data.bytes, endpoint | IN, endUs);
    else if (source.answer) {
      const { answer, tests } = source;
      let offset = answer.length;
      answer.push(...data.bytes);
      source.describedUs = endUs;
      this.#readPacket = () => (offset < answer.length ? tests.followerOf(answer, offset++) : undefined);
    }
  }

  #hearRequest(source: Source, bytes: Uint8Array): void {
    const setup = decodeSetup(bytes);
    const type = setup.wValue >> 8;
    const isAboutIdentity = type === DESCRIPTOR.DEVICE || type === DESCRIPTOR.CONFIGURATION;
    source.answer = requestCode(setup) === GET_DESCRIPTOR && isAboutIdentity ? [] : undefined;
    if (requestCode(setup) === REQUEST.SET_CONFIGURATION) source.describedUs = undefined;
  }

  /** A packet that only repeats the last, as an idle device's does, is not followed. */
  #dataReader(source: Source, bytes: Uint8Array, endpoint: number, nowUs: number): PacketReader | undefined {
    const isRepeat = source.latestPacket !== undefined && equalBytes(source.latestPacket, bytes);
    source.latestPacket = bytes;
    const piece = isRepeat || bytes.length === 0 ? undefined : source.data.begin(this.#tap.captureUs(nowUs), endpoint);
    return piece && ((value) => piece.followerOf(value));
  }

  #markTests(source: Source, isShown: boolean): void {
    const { device, portPath, tests } = source;
    // Firmware that has not yet given a device its address has rejected nothing.
    if (!device.address && !source.data.wasGivenInput) return;
    source.describedUs = undefined;
    source.isMarkedUnshown = !isShown;
    if (device instanceof VirtualDevice && device.configuration !== 0) return;
    const { sought } = tests;
    const fact: MarkFact = { kind: 'identity-tested', portPath: [...portPath], sought, isShown };
    this.#mark(`The firmware has read the descriptors of the virtual ${device.name}, and has not configured it`, fact);
  }

  #markIfIgnored(data: DataUse, portPath: readonly number[] | undefined, isOver: boolean): void {
    const waitedUs = this.#tap.nowUs - (data.inputUs ?? Infinity);
    if (waitedUs < (isOver ? SETTLING_US : PATIENT_US)) return;
    if (data.isIgnored) this.#markData(data, portPath);
    data.inputUs = undefined;
  }

  #markData({ taken, isIgnored }: DataUse, portPath: readonly number[] | undefined): void {
    if (taken.length === 0) return;
    const what = portPath ? 'a virtual device’s data' : 'the serial input';
    const text = isIgnored
      ? `The firmware has done nothing with ${what}`
      : `The board has followed ${what} into the firmware`;
    this.#mark(text, { kind: 'data-taken', portPath: portPath && [...portPath], data: taken });
  }

  #mark(text: string, fact: MarkFact): void {
    this.#tap.mark({ timeUs: this.#tap.captureUs(this.#tap.nowUs), text, fact });
  }
}
