// Marks, and the facts that some of them record. A mark's text is for people: code reads only its kind and its fact.
import * as z from 'zod/mini';

export const Hex = z.string().check(
  z.regex(/^[\da-f]*$/),
  z.refine((text) => text.length % 2 === 0),
);
const RuleId = z.string().check(z.regex(/^[a-z0-9-]{1,40}$/));
/** Hub ports from the root. */
const PortPath = z.array(z.int());
const byNumber = <Value extends z.ZodMiniType>(value: Value) => z.record(z.string().check(z.regex(/^\d{1,3}$/)), value);

/** A device that a live bench knows to be attached. Descriptors are in hex. */
const AttachedDevice = z.object({
  address: z.int().check(z.gte(0), z.lte(127)),
  /** It has been attached, at this address, since before the recording stopped. */
  stayed: z.boolean(),
  portPath: PortPath,
  speed: z.optional(z.enum(['low', 'full', 'high'])),
  device: Hex,
  configurations: z.array(Hex),
  configurationValue: z.optional(z.int()),
  strings: byNumber(z.string()),
  /** These three are by interface number. */
  reports: byNumber(Hex),
  alternates: byNumber(z.int()),
  bootProtocol: byNumber(z.boolean()),
});
export type AttachedDevice = z.infer<typeof AttachedDevice>;

/** What the lines of a log show. The address is that of the device which it is about. */
const LogFinding = z.object({
  id: RuleId,
  severity: z.enum(['cause', 'remark', 'note']),
  title: z.string(),
  message: z.string(),
  next: z.string(),
  likely: z.readonly(z.array(z.string())),
  evidence: z.array(z.object({ text: z.string(), line: z.int() })),
  address: z.optional(z.int()),
});
export type LogFinding = z.infer<typeof LogFinding>;

const DoctorFinding = z.object({
  id: RuleId,
  severity: z.enum(['fault', 'warning', 'advice', 'note']),
  message: z.string(),
  evidence: z.array(z.string()),
  causes: z.array(z.string()),
  measure: z.array(z.string()),
  portPath: z.optional(z.readonly(PortPath)),
});

/** The fields by which a driver knows its device. */
export const IDENTITY_FIELDS = [
  'idVendor',
  'idProduct',
  'bDeviceClass',
  'bDeviceSubClass',
  'bDeviceProtocol',
  'bInterfaceClass',
  'bInterfaceSubClass',
  'bInterfaceProtocol',
] as const;
export type IdentityField = (typeof IDENTITY_FIELDS)[number];

/** A value that firmware looked for in a field, and the values that it met there. `at` is a byte address in the flash. */
const Sought = z.object({ field: z.enum(IDENTITY_FIELDS), wanted: z.int(), met: z.array(z.int()), at: z.int() });
export type Sought = z.infer<typeof Sought>;

/** Bytes that firmware took in. The offsets in `unused` are of those that no instruction did anything with. */
const TakenData = z.object({
  timeUs: z.number(),
  /** Left out for the board's serial port. */
  endpoint: z.optional(z.int()),
  bytes: Hex,
  unused: z.array(z.int()),
  /** Some have been taken out of the buffer that they were first put in, if only to be copied. */
  isFetched: z.boolean(),
  /** The last thing done with any of them, if that was a test which failed. */
  lastTest: z.optional(z.object({ offset: z.int(), wanted: z.int(), at: z.int() })),
});
export type TakenData = z.infer<typeof TakenData>;

export const MarkFact = z.discriminatedUnion('kind', [
  /** Firmware printed this line. */
  z.object({ kind: z.literal('serial'), line: z.string() }),
  /** Nothing is recorded from here until the next frame. */
  z.object({ kind: z.literal('recording-stopped') }),
  /** The gap may have been longer than the times around it suggest. */
  z.object({ kind: z.literal('time-lost') }),
  /** What was read from `fromUs` up to the mark came over an SPI link with bit errors. */
  z.object({ kind: z.literal('noise'), fromUs: z.number() }),
  /** Something that only the simulator could see. */
  z.object({ kind: z.literal('simulator-finding'), rule: RuleId, frame: z.int(), message: z.string() }),
  /** Something that the simulated board saw of the firmware itself. Only a `cause` is an established failure. */
  z.object({
    kind: z.literal('board'),
    id: RuleId,
    severity: z.enum(['cause', 'remark']),
    message: z.string(),
    next: z.string(),
  }),
  /** Why a virtual device stalled, ignored or dropped a transaction. The endpoint has its direction bit. */
  z.object({ kind: z.literal('refusal'), address: z.int(), endpoint: z.int(), message: z.string() }),
  /** A virtual device has been plugged in since `sinceUs`, and has had no reset. */
  z.object({
    kind: z.literal('unserved'),
    name: z.string(),
    portPath: PortPath,
    sinceUs: z.number(),
    hasPower: z.boolean(),
  }),
  /** The virtual device in this port had been reset, is still plugged in, and has no power. */
  z.object({ kind: z.literal('power-cut'), portPath: PortPath }),
  /** A virtual device was pulled out and plugged in again so quickly that it would pass for a restart. */
  z.object({ kind: z.literal('replugged'), portPath: PortPath }),
  /** A device action gave input to the virtual device in this port, or with no port to the board's serial port. */
  z.object({
    kind: z.literal('input'),
    portPath: z.optional(PortPath),
    /** Where it waits, if the action or the device says so. */
    endpoint: z.optional(z.int()),
    /** The first of those that arrived at a serial adapter. */
    bytes: z.optional(Hex),
  }),
  /** What the firmware did with the latest data from that device or serial port. */
  z.object({ kind: z.literal('data-taken'), portPath: z.optional(PortPath), data: z.array(TakenData) }),
  /** What it looked for in a device that it has not configured. With `isShown` it has worked on some device's ids, as to print them. */
  z.object({ kind: z.literal('identity-tested'), portPath: PortPath, sought: z.array(Sought), isShown: z.boolean() }),
  /** While it left the chip alone, it was mostly at this byte address in the flash. `isHalt` is for a loop with no way out. */
  z.object({
    kind: z.literal('whereabouts'),
    at: z.int(),
    isHalt: z.boolean(),
    isAsleep: z.optional(z.boolean()),
    readsInt: z.optional(z.boolean()),
  }),
  /** How the virtual serial adapter in this port is set. */
  z.object({
    kind: z.literal('line-settings'),
    portPath: PortPath,
    baudRate: z.number(),
    dataBits: z.int(),
    parity: z.string(),
    isBreaking: z.boolean(),
  }),
  /** The user expected it to print these texts, which are these bytes, and it has not. The latest counts, and may have none. */
  z.object({ kind: z.literal('unprinted'), texts: z.array(z.string()), bytes: z.array(Hex) }),
  /** Simulated firmware was stopped by the clock, and might have gone on. */
  z.object({ kind: z.literal('run-ended') }),
  /** The capture was read from a library's log, which cannot show what is `unexamined`. Its notes have no time. */
  z.object({ kind: z.literal('log'), unexamined: z.array(z.string()), notes: z.optional(z.array(LogFinding)) }),
  /** A cause or a remark that the lines of that log show. */
  z.extend(LogFinding, { kind: z.literal('log-finding') }),
  /** The firmware is traced on its own board. `waits` has the start and the length of each wait for the serial port. */
  z.object({ kind: z.literal('tracing'), waits: z.array(z.number().check(z.gte(0))) }),
  /** A traced board did not send this many lines, because its serial port was busy. */
  z.object({ kind: z.literal('lines-dropped'), count: z.int() }),
  /** A traced board keeps only the start of each long packet. */
  z.object({ kind: z.literal('packets-cut') }),
  /** A traced board started afresh, after a time that is not known. */
  z.object({ kind: z.literal('board-reset') }),
  /** No mark of its own: the user gave this mark's text to the one in an earlier record, or deleted that. */
  z.object({ kind: z.literal('edit'), record: z.int(), deletes: z.boolean() }),
  /** What the doctor found. */
  z.object({ kind: z.literal('doctor'), ok: z.boolean(), findings: z.array(DoctorFinding) }),
  /** One of Verify's probes begins. It lasts until the next one, or until they have ended. */
  z.object({ kind: z.literal('probe'), id: z.string() }),
  /** `failed` has the probes with whose answers the driver would not cope. A run that was cut short names none. */
  z.object({ kind: z.literal('probes-ended'), failed: z.array(z.string()) }),
  /** All the devices that have an address at this moment. */
  z.object({ kind: z.literal('attached'), devices: z.array(AttachedDevice) }),
]);
export type MarkFact = z.infer<typeof MarkFact>;

export interface Mark {
  timeUs: number;
  text: string;
  /** Left out for a mark that the user placed. At a `gap`, frames may have been sent that were not recorded. */
  kind?: 'trigger' | 'gap';
  fact?: MarkFact;
}

export type FactOf<Kind> = Extract<MarkFact, { kind: Kind }>;

export function factOf<Kind extends MarkFact['kind']>({ fact }: Pick<Mark, 'fact'>, kind: Kind) {
  return fact?.kind === kind ? (fact as FactOf<Kind>) : undefined;
}

/** A gap or a fact is evidence, which the decoder and the diagnosis rest on. Any other mark is only a note. */
export const isEditable = ({ kind, fact }: Mark) => kind !== 'gap' && fact === undefined;

export const isSerialMark = (mark: Pick<Mark, 'fact'>) => mark.fact?.kind === 'serial';

export function serialMark(line: string, timeUs: number): Mark {
  return { timeUs, text: `Serial: ${line}`, fact: { kind: 'serial', line } };
}

/** A sentence for each stretch that was read over a noisy link. */
export function describeNoise(marks: readonly Mark[]): string[] {
  const seconds = (timeUs: number) => `${(timeUs / 1e6).toFixed(6)} s`;
  return marks.flatMap((mark) => {
    const noise = factOf(mark, 'noise');
    if (!noise) return [];
    const stretch = `from ${seconds(noise.fromUs)} to ${seconds(mark.timeUs)}`;
    return `The SPI link had bit errors, so the data and results ${stretch} may be wrong.`;
  });
}
