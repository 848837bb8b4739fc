// Firmware for the diagnosis to judge: a small host that speaks SPI to the simulated chip, written from the
// Programming Guide. Each step is right by itself, so that a test makes its mistake by leaving one out.

import { parseHexBytes } from '../base/bytes.ts';
import { Judge } from '../bench/firmware/judge.ts';
import { type SimulatorSettings, tappedSimulator } from '../bench/firmware/tapped-simulator.ts';
import { BIT, REG } from '../chip/registers.ts';
import { HRSLT } from '../chip/results.ts';
import { decodeSetup } from '../usb/requests.ts';

const [SETUP, IN, OUT, STATUS_IN, STATUS_OUT] = [0x10, 0x00, 0x20, 0x80, 0xa0];
const HOST_MODE = BIT.DPPULLDN | BIT.DMPULLDN | BIT.HOST;
const BYTE_US = 2;
const MAX_POLLS = 200;

export class SmallHost {
  readonly #parts;
  readonly #judge: Judge;
  /** How often a transaction is tried after an error, and after NAK within a request. */
  tries = 1;
  nakTries = 5000;
  #mode = HOST_MODE;
  #nowUs = 0;
  #packetBytes = 8;

  constructor(settings: SimulatorSettings = {}) {
    this.#parts = tappedSimulator(settings, 'small host');
    const { tap, simulator } = this.#parts;
    this.#judge = new Judge(tap, simulator.chip.findings);
    tap.afterFrame = () => this.#judge.placeFindings();
  }

  get simulator() {
    return this.#parts.simulator;
  }

  get capture() {
    return this.#parts.tap.capture;
  }

  /** Ends the run as the clock would, and gives its diagnosis. */
  stop() {
    this.#parts.witness.markWaiting(this.#nowUs);
    this.#parts.tap.markEnd(this.#nowUs);
    this.#judge.conclude();
    return this.#judge.diagnose();
  }

  wait(ms: number): this {
    this.#nowUs += ms * 1000;
    this.#parts.tap.advanceTo(this.#nowUs);
    return this;
  }

  /** Does something every few milliseconds. */
  repeat(times: number, everyMs: number, step: () => unknown): this {
    for (let left = times; left > 0; left--) {
      step();
      this.wait(everyMs);
    }
    return this;
  }

  write(register: number, ...bytes: number[]): this {
    this.frame([(register << 3) | 2, ...bytes]);
    return this;
  }

  read(register: number): number {
    return this.frame([register << 3, 0])[1] ?? 0;
  }

  setMode(bits: number, isSet = true): this {
    this.#mode = isSet ? this.#mode | bits : this.#mode & ~bits;
    return this.write(REG.MODE, this.#mode);
  }

  startChip(): this {
    this.write(REG.PINCTL, BIT.FDUPSPI).write(REG.USBCTL, BIT.CHIPRES).wait(2).write(REG.USBCTL, 0).wait(5);
    this.read(REG.USBIRQ);
    this.#mode = HOST_MODE;
    return this.setMode(0);
  }

  /** Takes the speed of the device on the chip's port. Returns whether there is one. */
  sampleBus(): boolean {
    this.setMode(BIT.LOWSPEED | BIT.HUBPRE, false).write(REG.HCTL, BIT.SAMPLEBUS);
    const lines = this.read(REG.HRSL);
    if (lines & BIT.KSTATUS) this.setMode(BIT.LOWSPEED);
    return (lines & (BIT.JSTATUS | BIT.KSTATUS)) !== 0;
  }

  resetBus(recoveryMs = 20): this {
    this.write(REG.HCTL, BIT.BUSRST).wait(50.5).read(REG.HCTL);
    return this.setMode(BIT.SOFKAENAB).wait(recoveryMs).write(REG.PERADDR, 0);
  }

  /** Up to the moment at which the device can be given its first request. */
  start(recoveryMs?: number): this {
    this.startChip().sampleBus();
    return this.wait(100).resetBus(recoveryMs);
  }

  setAddress(address: number, recoveryMs = 3): this {
    this.request([0, 5, address, 0, 0, 0, 0, 0]);
    return this.wait(recoveryMs).write(REG.PERADDR, address);
  }

  readDescriptors(): this {
    this.request('80 06 0001 0000 1200');
    this.request('80 06 0002 0000 0004');
    return this;
  }

  configure(value = 1): this {
    this.request([0, 9, value, 0, 0, 0, 0, 0]);
    return this.write(REG.HCTL, BIT.SNDTOG0 | BIT.RCVTOG0);
  }

  enumerate(): this {
    return this.start().setAddress(1).readDescriptors().configure();
  }

  /** Returns the result. `packetBytes` stands in for the device's own bMaxPacketSize0. */
  request(setup: string | number[], data = '', packetBytes?: number): number {
    const bytes = typeof setup === 'string' ? [...parseHexBytes(setup)] : setup;
    const { bmRequestType, wLength: length } = decodeSetup(Uint8Array.from(bytes));
    const isRead = bmRequestType >= 0x80;
    let result = this.write(REG.SUDFIFO, ...bytes).launch(SETUP);
    if (!result && length && isRead) result = this.#readStage(length, packetBytes);
    if (!result && length && !isRead) result = this.write(REG.HCTL, BIT.SNDTOG1).send(0, data);
    return result || this.launch(isRead ? STATUS_OUT : STATUS_IN, this.nakTries);
  }

  /** Undefined unless a packet came. */
  receive(endpoint: number, nakTries = 1): number[] | undefined {
    return this.launch(IN | endpoint, nakTries) ? undefined : this.#fetch();
  }

  send(endpoint: number, hex: string): number {
    const bytes = parseHexBytes(hex);
    this.write(REG.SNDFIFO, ...bytes).write(REG.SNDBC, bytes.length);
    const result = this.launch(OUT | endpoint);
    if (result) this.write(REG.SNDBC, 0);
    return result;
  }

  launch(hxfr: number, nakTries = 1): number {
    let [errorsLeft, naksLeft] = [this.tries, nakTries];
    for (;;) {
      this.write(REG.HXFR, hxfr);
      for (let polls = 0; polls < MAX_POLLS && !(this.read(REG.HIRQ) & BIT.HXFRDNIRQ); polls++) this.wait(0.05);
      const result = this.write(REG.HIRQ, BIT.HXFRDNIRQ).read(REG.HRSL) & BIT.HRSLT;
      const triesLeft = result === HRSLT.NAK ? --naksLeft : --errorsLeft;
      if (result === HRSLT.SUCCESS || result === HRSLT.STALL || triesLeft === 0) return result;
    }
  }

  #readStage(length: number, packetBytes: number | undefined): number {
    this.write(REG.HCTL, BIT.RCVTOG1);
    for (let left = length; left > 0; ) {
      const result = this.launch(IN, this.nakTries);
      if (result) return result;
      const packet = this.#fetch();
      const isDeviceDescriptor = left === length && packet[0] === 18 && packet[1] === 1;
      if (isDeviceDescriptor) this.#packetBytes = packet[7] ?? 8;
      left = packet.length < (packetBytes ?? this.#packetBytes) ? 0 : left - packet.length;
    }
    return HRSLT.SUCCESS;
  }

  #fetch(): number[] {
    const count = this.read(REG.RCVBC);
    const bytes = count ? this.frame([REG.RCVFIFO << 3, ...new Array<number>(count).fill(0)]).slice(1) : [];
    this.write(REG.HIRQ, BIT.RCVDAVIRQ);
    return bytes;
  }

  frame(mosi: number[]): number[] {
    const { tap } = this.#parts;
    this.wait(BYTE_US / 1000);
    tap.select();
    const miso = mosi.map((byte) => tap.exchange(byte));
    this.wait((mosi.length * BYTE_US) / 1000);
    tap.deselect();
    return miso;
  }
}
