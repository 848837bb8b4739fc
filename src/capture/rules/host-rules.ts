// Hands each access to a host-mode register to the rules that care about it.

import { hexNumber } from '../../base/bytes.ts';
import { transactionKind } from '../../chip/frames.ts';
import { BIT, REG } from '../../chip/registers.ts';
import { HRSLT } from '../../chip/results.ts';
import { orUndefined } from '../decode/output.ts';
import type { Item } from '../store/item.ts';
import { BusDevices } from './bus-devices.ts';
import { Completion } from './completion.ts';
import { type Launch, type Origin, type RuleContext, UNKNOWN } from './context.ts';
import { Engine } from './engine.ts';
import { ReceiveBuffers } from './receive-buffers.ts';
import { SendBuffers } from './send-buffers.ts';
import { Toggles } from './toggles.ts';

/** By the upper four bits of HXFR. */
const KINDS = Array.from({ length: 16 }, (_, bits) => transactionKind(bits << 4));

/** Lasts from entering host mode, or from wherever the trace takes up, to the next reset or gap. */
export class HostRules {
  readonly #engine: Engine;
  readonly #receive: ReceiveBuffers;
  readonly #send: SendBuffers;
  readonly #toggles: Toggles;
  readonly #completion: Completion;
  readonly #devices: BusDevices;
  #address: number;
  #hirq = 0;
  #launched = false;
  #sendCount = UNKNOWN;

  constructor(
    private readonly context: RuleContext,
    private readonly origin: Origin,
  ) {
    const fresh = origin !== 'mid-run';
    this.#engine = new Engine(context, fresh);
    this.#receive = new ReceiveBuffers(context, this.#engine, fresh);
    this.#send = new SendBuffers(context);
    this.#toggles = new Toggles(context, fresh);
    this.#completion = new Completion(context);
    this.#devices = new BusDevices(context, fresh);
    this.#address = origin === 'reset' ? 0 : UNKNOWN;
  }

  /** Call with every frame, before its bytes. */
  hear(item: Item): void {
    this.#receive.hear(item);
    if (this.context.status !== UNKNOWN) this.#seeHirq(this.context.status);
  }

  settle(): void {
    this.#receive.settle();
    this.#toggles.settle(this.#address);
  }

  finish(): void {
    this.#receive.noteUnread();
    this.#completion.finish();
    this.#devices.stages.finish();
  }

  /** MODE was written or read. */
  seeMode(value: number): void {
    this.context.seen.hostMode = true;
    this.#devices.speeds.setMode(value);
  }

  /** The chip leaves host mode, as by a reset. */
  leave(): void {
    this.settle();
    this.#completion.stop();
  }

  fifo(address: number, item: Item): void {
    if (!item.isWrite) {
      if (address !== REG.RCVFIFO) return;
      this.#receive.pop(item);
      this.#completion.stop();
    } else if (address === REG.SNDFIFO) this.#send.push(item.bytes());
    else if (address === REG.SUDFIFO) this.#engine.writeSudfifo(item.bytes());
  }

  read(address: number, value: number): void {
    if (address === REG.HIRQ) {
      this.#seeHirq(value);
      this.#completion.readHirq(value);
    } else if (address === REG.HRSL) this.#readHrsl(value);
    else if (address === REG.RCVBC) {
      this.#receive.readRcvbc(value);
      this.#devices.stages.readRcvbc(value === UNKNOWN ? UNKNOWN : value & BIT.RCVBC);
    } else if (address === REG.HCTL) this.#engine.readHctl(value);
    else if (address === REG.PERADDR && value !== UNKNOWN) this.#address = value & BIT.PERADDR;
  }

  write(address: number, value: number, revision: number): void {
    if (address === REG.HIRQ) this.#writeHirq(value);
    else if (address === REG.HXFR) this.#launch(value, revision);
    else if (address === REG.PERADDR) this.#address = value & BIT.PERADDR;
    else if (address === REG.SNDBC) {
      this.#sendCount = value & BIT.SNDBC;
      this.#send.writeSndbc(value & BIT.SNDBC, this.#engine.unanswered?.kind === 'OUT');
      this.#devices.stages.writeSndbc(value & BIT.SNDBC);
    } else if (address === REG.HCTL) this.#writeHctl(value);
  }

  #writeHctl(value: number): void {
    this.#engine.writeHctl(value);
    this.#toggles.writeHctl(value);
    this.#devices.writeHctl(value);
    if (value & BIT.BUSRST) {
      this.context.seen.busReset = true;
      this.#completion.stop();
    } else if (value === 0 && this.#devices.speeds.detached) {
      // TinyUSB starts a reset after an unplug and ends it at once. No device is there to mind.
      this.context.excusedFrames.add(this.context.frame);
    }
  }

  #seeHirq(value: number): void {
    this.#engine.seeHirq(value);
    this.#receive.seeHirq(value);
    if (value === UNKNOWN) return;
    if (value & ~this.#hirq & BIT.CONDETIRQ) {
      this.#deviceChanged();
      this.#devices.speeds.deviceChanged();
    }
    this.#hirq = value;
  }

  #readHrsl(value: number): void {
    const engine = this.#engine;
    engine.readHrsl(value);
    this.#completion.readHrsl(value);
    if (value !== UNKNOWN) this.#devices.speeds.readHrsl(value);
    const result = value & BIT.HRSLT;
    if (value === UNKNOWN || result === HRSLT.BUSY) return;
    this.#toggles.readHrsl(value);
    const launch = engine.unanswered;
    if (!launch) return;
    engine.unanswered = undefined;
    this.context.seen.result = true;
    this.context.counts.understood++;
    this.#devices.result(launch, result);
    this.#send.result(launch, result);
    this.#receive.result(launch, result);
    this.#toggles.result(launch, result);
  }

  #writeHirq(value: number): void {
    const clearsAll = value === 0xff || (value & (BIT.RCVDAVIRQ | BIT.SNDBAVIRQ)) === BIT.RCVDAVIRQ;
    this.context.seen.hirqWrite = true;
    if (clearsAll && this.origin === 'reset' && !this.#launched) {
      const forbidden = value & BIT.SNDBAVIRQ ? ', and writes 1 to SNDBAVIRQ, which the Programming Guide forbids' : '';
      this.context.excusedFrames.add(this.context.frame);
      this.context.note(
        'hirq-cleared-whole',
        `Writing ${hexNumber(value)} to HIRQ clears RCVDAVIRQ with no packet there${forbidden}. Before the first ` +
          'transaction that seems to do no harm, and TinyUSB does it; 0xF3 is the safe value.',
      );
    } else if (value & BIT.SNDBAVIRQ) {
      this.context.report(
        'sndbavirq-written',
        `The write of ${hexNumber(value)} to HIRQ has a 1 in SNDBAVIRQ, which only a write of SNDBC may clear.`,
        'Write just the flags that you mean to clear, and never write back what was read from HIRQ.',
      );
    }
    if (value & BIT.RCVDAVIRQ) this.#receive.clearFlag();
    this.#engine.writeHirq(value);
    this.#completion.writeHirq(value);
    const { status } = this.context;
    if (value & BIT.CONDETIRQ && (status === UNKNOWN || status & BIT.CONDETIRQ)) this.#deviceChanged();
  }

  #deviceChanged(): void {
    this.#engine.deviceChanged();
    this.#toggles.deviceChanged();
    this.#devices.deviceChanged();
  }

  #launch(value: number, revision: number): void {
    const { context } = this;
    const engine = this.#engine;
    const kind = KINDS[value >> 4];
    engine.checkIdle();
    if (!kind) {
      this.#completion.stop();
      context.report(
        'illegal-hxfr',
        `${hexNumber(value)} is not a valid kind of transaction, so the chip answers BADREQ.`,
        'Write 0x10 (SETUP), 0x80 (HS-IN), 0xA0 (HS-OUT), or the endpoint plus ' +
          '0x00 (IN), 0x20 (OUT), 0x40 (ISO-IN) or 0x60 (ISO-OUT).',
      );
      return;
    }
    const { frame, timeUs, slackUs } = context;
    const address = this.#address;
    const holding = context.bus.addresses.atItem(orUndefined(address), frame - 1);
    const launch: Launch = { frame, timeUs, slackUs, kind, address, endpoint: value & 0x0f, holding };
    this.#launched = true;
    this.#count(launch);
    engine.launch(launch);
    this.#completion.launch(launch);
    this.#send.launch(launch, revision);
    const setup = engine.setupKnown ? engine.setup : undefined;
    this.#receive.launch(launch, setup);
    this.#toggles.launch(launch, setup, this.#sendCount === 0);
    this.#devices.launch(launch, setup);
  }

  #count({ kind }: Launch): void {
    const { seen, counts } = this.context;
    counts.transactions++;
    seen.launch = true;
    if (kind === 'SETUP') seen.setup = true;
    else if (kind === 'IN' || kind === 'ISO-IN') seen.in = true;
    else if (kind === 'OUT') seen.out = true;
  }
}
