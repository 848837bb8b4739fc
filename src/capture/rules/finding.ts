// The rules by name, and what the checker says about them.

export const RULES = {
  'half-duplex-read': 'Read in half duplex',
  'shared-select': 'Another chip on SS#',
  'ss-rises-after-command': 'SS# rises between command and data',
  'before-oscok': 'Register written before OSCOKIRQ',
  'oscok-wait-too-short': 'Wait for OSCOKIRQ too short',
  'oscok-never-comes': 'OSCOKIRQ never comes',
  'pwrdown-as-host': 'PWRDOWN in host mode',
  'hxfr-as-peripheral': 'HXFR outside host mode',
  'hxfr-while-busy': 'HXFR while busy',
  'hxfrdn-never-comes': 'HXFRDNIRQ never comes',
  'hxfr-in-bus-reset': 'HXFR during a bus reset or resume',
  'bus-reset-cut-short': 'Bus reset cut short',
  'illegal-hxfr': 'Illegal HXFR value',
  'setup-length': 'SETUP without 8 bytes',
  'no-status-stage': 'No status stage',
  'unassigned-address': 'Traffic to an unassigned address',
  'wrong-speed': 'Wrong speed for the device',
  'hubpre-missing': 'HUBPRE missing',
  'reload-after-nak': 'OUT packet reloaded after NAK',
  'bare-resend': 'OUT resent without the old revisions’ workaround',
  'resend-changed': 'OUT changed when resent',
  'out-not-released': 'Abandoned OUT not released',
  'out-released-twice': 'OUT released twice',
  'out-too-long': 'More than 64 bytes in a send buffer',
  'sndbavirq-written': 'SNDBAVIRQ written',
  'rcvfifo-empty': 'RCVFIFO read with nothing there',
  'rcvdavirq-cleared-early': 'RCVDAVIRQ cleared before the read',
  'toggle-not-restored': 'Toggle not restored',
  'toggle-flipped': 'Toggle flipped after TOGERR',
} as const;

/** Things that look like a mistake and are not, or that the trace cannot settle. Each is explained once. */
export const NOTES = {
  'fast-reads': 'Fast reads',
  'hirq-cleared-whole': 'HIRQ cleared at start-up',
  'oscok-skipped': 'Continued without OSCOKIRQ',
  'ends-in-a-wait': 'The trace ends in a wait',
  'late-flag': 'A flag came impossibly late',
  'probe-to-nobody': 'Proof sent to nobody',
  'stale-hxfrdn': 'HXFRDNIRQ left set from the transaction before',
  'sndbc-before-data': 'SNDBC written with no data loaded',
  'read-without-data': 'A register is read with no data byte',
  'bytes-unread': 'Received bytes left unread',
  'foreign-frames': 'Frames that are not the chip’s',
} as const;

export type Rule = keyof typeof RULES;

export interface Finding<Name extends string = Rule> {
  readonly rule: Name;
  /** Counted from 1, with repeats written out. */
  readonly frame: number;
  readonly timeUs: number;
  /** What is wrong, then what to do. */
  readonly message: string;
}

/** A finding's message in its two parts. */
export interface Wording {
  readonly seen: string;
  readonly cure: string;
}

export type Note = Finding<keyof typeof NOTES>;
