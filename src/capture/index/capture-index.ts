// Everything derived from a capture that is worth keeping, built as the capture grows.

import type { ChipMode } from '../../chip/table.ts';
import { isFailedStatus } from '../../usb/classes/bulk-only.ts';
import type { BusModel } from '../bus/bus-model.ts';
import type { Epoch } from '../bus/device.ts';
import type { Assembly } from '../decode/assembly.ts';
import { Decoder } from '../decode/decoder.ts';
import { type Decoded, type EventName, FAULTS, ROLE } from '../decode/output.ts';
import { type Annotations, Pipeline } from '../decode/pipeline.ts';
import { isPoll, pipeOf, RESULT_SLOTS, resultSlot } from '../decode/transaction.ts';
import { Ledger } from '../ledger/ledger.ts';
import type { TimeRange } from '../records.ts';
import { SignalSummariser } from '../signals/summary.ts';
import { Item, KIND } from '../store/item.ts';
import { Reader } from '../store/reader.ts';
import type { Store } from '../store/store.ts';
import { Block, Detail } from './block.ts';
import { BytePairs } from './byte-pairs.ts';
import { Checkpoint } from './checkpoint.ts';
import { RowBuilder } from './row-builder.ts';
import { RowFacts, RowTable } from './row-table.ts';
import { firstWhere } from './sorted.ts';
import { Summariser } from './summariser.ts';
import { increase, Traffic } from './traffic.ts';

/** A repeated step counts half, so that a night of polling needs few blocks. */
const BLOCK_WEIGHT = 1024;
export const KEPT_BLOCKS = 256;
const PASSING_BLOCKS = 6;
/** This many of the newest transactions are at hand without decoding their block again. */
export const RECENT_TRANSACTIONS = 256;
export const TALLIED_BLOCKS = 16;
const NO_PAIRS = new BytePairs();

interface Owner extends Annotations {
  readonly growing: boolean;
  endBatch(): void;
  seal(): void;
}

export class CaptureIndex {
  readonly blocks: Block[] = [];
  readonly rows: RowBuilder;
  readonly bus: BusModel;
  readonly ledger: Ledger;
  /** Transactions per result slot. */
  readonly counts = new Array<number>(RESULT_SLOTS).fill(0);
  /** The same for each run of `TALLIED_BLOCKS` blocks, by the epoch that they went to. */
  readonly tallies: Map<Epoch | undefined, number[]>[] = [];
  /** The modes in which the chip did anything, in the order they came. */
  readonly modes: ChipMode[] = [];
  /** Which kinds of record there are: a bit for each of `KIND`. */
  kinds = 0;
  /** The trace seems to be of another chip, so its frames are listed as plain bytes. */
  isOfAnotherChip = false;
  readonly #summaries: Summariser | undefined;
  readonly #signals: SignalSummariser | undefined;
  readonly #traffic: Traffic | undefined;
  readonly #store: Store;
  readonly #source: Owner;
  readonly #reader: Reader;
  readonly #pipeline: Pipeline;
  readonly #decoder: Decoder;
  readonly #kept = new Map<Block, Detail>();
  readonly #passing = new Map<Block, Detail>();
  readonly #recent: Decoded[] = [];
  #block: Block | undefined;
  #lastFound: Block | undefined;
  #lastDetail: Detail | undefined;
  #weight = 0;

  /** Without `isSummarised` it can list rows, but not serve a filter, a counter, a plot or the timeline. */
  constructor(
    store: Store,
    source: Owner,
    readonly isSummarised: boolean,
  ) {
    this.#summaries = isSummarised ? new Summariser(this.blocks) : undefined;
    this.#signals = isSummarised ? new SignalSummariser() : undefined;
    this.#traffic = isSummarised ? new Traffic(0, 1000, 4096) : undefined;
    this.#store = store;
    this.#source = source;
    this.#reader = new Reader(store);
    this.#pipeline = new Pipeline(this.#reader, source, {
      transaction: (transaction, epoch, transfer) => this.#transaction(transaction, epoch, transfer),
      transferClosed: (transfer) => {
        this.ledger.transferClosed(transfer);
        this.rows.transferClosed(transfer);
      },
      event: (name) => this.#event(name),
      interrupted: (isGap) => {
        if (isGap) this.ledger.gap();
        this.rows.interrupted(isGap);
      },
    });
    this.bus = this.#pipeline.bus;
    this.ledger = new Ledger(this.bus);
    this.#decoder = this.#pipeline.decoder;
    this.#decoder.registers.listener = this.#signals;
    this.rows = new RowBuilder(new RowTable(isSummarised), this.#pipeline.assembler);
  }

  get summaries(): Summariser {
    return this.#summaries ?? refuseUnsummarised();
  }

  get traffic(): Traffic {
    return this.#traffic ?? refuseUnsummarised();
  }

  /** When the general-purpose pins or their flags were changing, in order. */
  get pinRuns(): readonly TimeRange[] {
    return this.#signals?.pinRuns ?? refuseUnsummarised();
  }

  get itemCount(): number {
    return this.#decoder.items;
  }

  /** Items before this one know their transaction. */
  get settledItems(): number {
    return this.#decoder.unsettledItem;
  }

  get transactionCount(): number {
    return this.rows.transactions;
  }

  /** The time of the latest step decoded. */
  get endUs(): number {
    return this.#block?.endUs ?? 0;
  }

  /** The mode after the latest step. */
  get mode(): ChipMode | undefined {
    const { mode } = this.#decoder.registers.state;
    return mode === 'unknown' ? undefined : mode;
  }

  /** Decodes at most `mostSteps` of what is new. Returns whether that was all. */
  update(mostSteps = Number.POSITIVE_INFINITY): boolean {
    this.#source.endBatch();
    const reader = this.#reader;
    const decoder = this.#decoder;
    const { item } = reader;
    const { registers } = decoder;
    let steps = 0;
    for (; steps < mostSteps && reader.next(); steps++) {
      const block = this.#block && (this.#weight < BLOCK_WEIGHT || reader.opened < 0) ? this.#block : this.#open();
      this.#weight += reader.repeated ? 1 : 2;
      block.steps++;
      if (item.timeUs > block.endUs) block.endUs = item.timeUs;
      else if (item.timeUs < block.earliestUs) block.earliestUs = item.timeUs;
      this.#pipeline.step();
      const { kind } = item;
      this.kinds |= 1 << kind;
      if (kind !== KIND.pin) {
        this.rows.item(item, decoder);
        this.#summaries?.item(block, reader, decoder);
      }
      if (kind !== KIND.pin && item.isWrite) block.hasWrites = true;
      if (kind > KIND.pin) continue;
      this.#signals?.endStep(item.timeUs);
      block.bus = decoder.bus;
      block.busStates |= 1 << decoder.bus;
      block.rose |= registers.rose;
      block.registers |= decoder.touched;
    }
    this.rows.flush();
    return steps < mostSteps;
  }

  /** Decodes everything, and closes what is still open unless the capture is growing. */
  finish(): void {
    if (!this.#source.growing) this.#source.seal();
    this.update();
    if (this.#source.growing || !this.#block || this.#block.finished) return;
    this.#pipeline.finish();
    this.rows.finish();
    this.#block.finished = true;
    this.#weight = BLOCK_WEIGHT;
  }

  /** `keep` is for what is asked for again and again. A pass over the whole capture must not push that out. */
  detail(block: Block, keep = false): Detail {
    let detail = this.#lastDetail;
    if (detail?.block !== block) detail = this.#kept.get(block) ?? this.#passing.get(block);
    if (detail?.steps !== block.steps || detail.finished !== block.finished) {
      detail = new Detail(block, this.#store, this.bus);
      remember(this.#passing, detail, PASSING_BLOCKS);
      keep ||= this.#kept.has(block);
    }
    if (keep) remember(this.#kept, detail, KEPT_BLOCKS);
    this.#lastDetail = detail;
    return detail;
  }

  isKept(block: Block): boolean {
    return this.#kept.has(block);
  }

  /** The blocks that hold a range of items, and those in which their transactions end. */
  blocksOf(firstItem: number, lastItem: number): Block[] {
    return this.blocks.slice(this.blockOfItem(firstItem).number, this.blockOfItem(lastItem + 1).lastOwner + 1);
  }

  blockOfItem(item: number): Block {
    const last = this.#lastFound;
    if (last && item >= last.firstItem && item < this.endItem(last)) return last;
    this.#lastFound = this.#lastBlockWhere(({ firstItem }) => firstItem <= item);
    return this.#lastFound;
  }

  blockOfTransaction(number: number): Block {
    const last = this.#lastDetail?.block;
    if (last && number >= last.firstTransaction && number < this.endTransaction(last)) return last;
    return this.#lastBlockWhere(({ firstTransaction }) => firstTransaction <= number);
  }

  /** The first block, for a time before it. */
  blockAt(timeUs: number): Block | undefined {
    return this.#block && this.#lastBlockWhere(({ startUs }) => startUs <= timeUs);
  }

  endItem(block: Block): number {
    return this.blocks[block.number + 1]?.firstItem ?? this.itemCount;
  }

  endTransaction(block: Block): number {
    return this.blocks[block.number + 1]?.firstTransaction ?? this.transactionCount;
  }

  transaction(number: number): Decoded {
    const age = this.transactionCount - number;
    const recent = age > 0 && age <= RECENT_TRANSACTIONS && this.#recent[number % RECENT_TRANSACTIONS];
    if (recent) return recent;
    const block = this.blockOfTransaction(number);
    const transaction = this.detail(block).transactions[number - block.firstTransaction];
    if (!transaction) throw new RangeError(`The capture has no transaction ${number}`);
    return transaction;
  }

  record(number: number): Item {
    const item = new Item();
    this.#store.load(number, item);
    return item;
  }

  /** Reads a block's items without decoding them. The block has `steps` of them. */
  readerOf(block: Block): Reader {
    return new Reader(this.#store, block.record);
  }

  /** The record behind a step, with the step's own time. */
  load(detail: Detail, step: number): Item {
    const item = this.record(detail.record[step] ?? 0);
    item.timeUs = detail.timeUs[step] ?? 0;
    item.slackUs = detail.slackUs[step] ?? 0;
    return item;
  }

  /** The number of the transaction that an item belongs to, or -1. */
  ownerOf(item: number): number {
    const block = this.blockOfItem(item);
    const detail = this.detail(block);
    const asOf = this.endTransaction(this.blocks[block.lastOwner] ?? block);
    if (detail.owners?.asOf !== asOf) detail.owners = { of: this.#owners(detail, asOf), asOf };
    return detail.owners.of[item - block.firstItem] ?? -1;
  }

  /** Register values by address after everything up to a moment, and for each a mask of the bits that are known. */
  registersAt(timeUs: number): { values: Uint8Array; known: Uint8Array } {
    const block = this.blockAt(timeUs);
    const decoder = new Decoder(
      this.#store,
      () => undefined,
      { transaction() {}, event() {} },
      block?.checkpoint.state,
    );
    const reader = new Reader(this.#store, block?.record);
    for (let left = block?.steps ?? 0; left > 0 && reader.next() && reader.item.timeUs <= timeUs; left--) {
      decoder.step(reader.item);
    }
    const { values, known } = decoder.registers.state;
    return { values: Uint8Array.from(values), known: Uint8Array.from(known) };
  }

  #owners(detail: Detail, endTransaction: number): Float64Array {
    const { block, itemSteps, role } = detail;
    const owners = new Float64Array(itemSteps.length).fill(-1);
    // Backwards, so that where two overlap the frames that fetch the earlier one's data stay with it.
    for (let number = endTransaction - 1; number >= block.firstTransaction; number--) {
      const { firstItem, lastItem } = this.transaction(number);
      const [from, to] = [firstItem - block.firstItem, lastItem + 1 - block.firstItem];
      for (let at = Math.max(0, from); at < Math.min(to, owners.length); at++) {
        if (owners[at] === -1 || role[itemSteps[at] ?? 0] !== ROLE.prepare) owners[at] = number;
      }
    }
    itemSteps.forEach((step, at) => {
      if (owners[at] === -1 && role[step] === ROLE.collect) owners[at] = owners[at - 1] ?? block.firstTransaction - 1;
    });
    return owners;
  }

  #lastBlockWhere(holds: (block: Block) => boolean): Block {
    const { blocks } = this;
    const after = firstWhere(blocks.length, (number) => !holds(blocks[number] as Block));
    const block = blocks[Math.max(0, after - 1)];
    if (!block) throw new RangeError('The capture is empty');
    return block;
  }

  #open(): Block {
    const { opened, item, repeated } = this.#reader;
    const number = this.blocks.length;
    // Searching by time needs blocks in order, whatever a file claims.
    const startUs = Math.max(item.timeUs, this.#block?.endUs ?? item.timeUs);
    // Only repeated steps are so many that their checkpoints outweigh them.
    const checkpoint = new Checkpoint(this.#decoder.save(), repeated ? this.#block?.checkpoint : undefined);
    const pairs = this.#summaries?.nextPairs() ?? NO_PAIRS;
    const before = this.#block;
    this.#block = new Block(number, opened, this.itemCount, this.transactionCount, startUs, checkpoint, pairs);
    if (this.#signals) {
      if (before) before.signals = this.#block.signalsBefore = this.#signals.closeBlock();
      this.#block.signals = this.#signals.open;
    }
    this.blocks.push(this.#block);
    if (number % TALLIED_BLOCKS === 0) this.tallies.push(new Map());
    this.#weight = 0;
    return this.#block;
  }

  #transaction(transaction: Decoded, epoch: Epoch | undefined, transfer: Assembly | undefined): void {
    const block = this.#block;
    if (!block) return;
    const { mode } = this;
    if (mode && !this.modes.includes(mode)) this.modes.push(mode);
    this.#recent[this.transactionCount % RECENT_TRANSACTIONS] = transaction;
    const { failedRows } = this.rows.transfers.commands;
    const failuresBefore = failedRows.length;
    this.rows.transaction(transaction, transfer);
    this.ledger.transaction(transaction, epoch, transfer);
    if (!this.isSummarised) return;
    this.#summarise(block, transaction, epoch, transfer);
    const failedRow = failedRows[failuresBefore];
    if (failedRow !== undefined) this.#noteFaults(this.rows.table.read(failedRow, new RowFacts()).firstItem);
  }

  /** Makes a search for errors look in every block from this item on. */
  #noteFaults(firstItem: number): void {
    for (const block of this.blocks.slice(this.blockOfItem(firstItem).number)) block.faults = true;
  }

  /** Notes what filters, counters, plots and the timeline need of a transaction. */
  #summarise(block: Block, transaction: Decoded, epoch: Epoch | undefined, transfer: Assembly | undefined): void {
    const slot = resultSlot(transaction.result);
    increase(this.counts, slot, 1);
    const tally = this.tallies.at(-1);
    const counts = tally?.get(epoch) ?? new Array<number>(RESULT_SLOTS).fill(0);
    tally?.set(epoch, counts);
    increase(counts, slot, 1);
    this.traffic.add(transaction, epoch);
    this.summaries.transaction(block, transaction, transfer);
    if (isFailedStatus(transaction.data)) this.#noteFaults(transaction.firstItem);
    block.ownResults |= 1 << slot;
    if (!isPoll(transaction)) return;
    const pipe = pipeOf(transaction);
    if (!block.polled.some((each) => each.pipe === pipe && each.epoch === epoch)) block.polled.push({ pipe, epoch });
  }

  #event(name: EventName): void {
    const { item } = this.#reader;
    if (this.#block && FAULTS.includes(name)) this.#block.faults = true;
    if (name === 'chipReset') this.ledger.chipReset({ timeUs: item.timeUs, item: this.itemCount });
    if (name === 'host' || name === 'peripheral')
      this.ledger.modeEntered(name, { timeUs: item.timeUs, item: this.itemCount });
    this.rows.event(name, item.kind === KIND.pin ? Math.max(0, this.itemCount - 1) : this.itemCount, item);
  }
}

function refuseUnsummarised(): never {
  throw new Error('This index only lists rows. Filters and plots need `capture.index`.');
}

/** A Map keeps the order of insertion, so its first key is the one used longest ago. */
function remember(cache: Map<Block, Detail>, detail: Detail, most: number): void {
  cache.delete(detail.block);
  cache.set(detail.block, detail);
  const [oldest] = cache.keys();
  if (oldest && cache.size > most) cache.delete(oldest);
}
