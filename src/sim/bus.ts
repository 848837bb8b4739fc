// What passes between the chip model and a virtual USB device: whole transactions, resets and bus states.
import type { Speed } from '../usb/requests.ts';

export interface Token {
  readonly pid: 'setup' | 'in' | 'out';
  readonly address: number;
  readonly endpoint: number;
  /** The speed of the packets. A device hears only its own. */
  readonly speed: Speed;
  /** A full-speed PRE went first, so hubs pass these low-speed packets on. */
  readonly preamble: boolean;
  /** The DATA packet after a SETUP or OUT token. */
  readonly data?: { readonly toggle: 0 | 1; readonly bytes: Uint8Array };
  readonly nowUs: number;
}

/** A reply spoilt on the wire, by how a host would see it. */
export type Damage = 'crc' | 'pid' | 'stuffing' | 'wrong-pid' | 'byte-count' | 'k-state';

/** Why a device stalled, ignored or dropped what it was sent. Nothing of it is on the wire. */
export interface Explanation {
  /** A sentence with no full stop. */
  readonly reason?: string;
  /** The name of the device that gives the reason. */
  readonly by?: string;
}

export type Answer =
  /** Not addressed, not listening, isochronous OUT, or a packet or handshake that was lost. */
  | ({ readonly kind: 'silence' } & Explanation)
  | ({ readonly kind: 'ack' | 'nak' | 'stall' } & Explanation)
  /** The host calls `acknowledge` if it sends an ACK. */
  | { readonly kind: 'data'; readonly toggle: 0 | 1; readonly bytes: Uint8Array; acknowledge(): void }
  | { readonly kind: 'damaged'; readonly damage: Damage };

/** Runs `action` when the bench's time reaches `dueUs`. */
export type SetAlarm = (dueUs: number, action: () => void) => void;

export interface BusDevice {
  /** For a clone: the virtual keyboards and mice through which it is typed on and moved. */
  readonly controls?: readonly BusDevice[];
  /** The address of the endpoint on which one of those sends. */
  endpointOf?(control: unknown): number | undefined;
  /** The name that `--device` takes, or a clone's product name. */
  readonly name: string;
  readonly speed: Speed;
  /** Undefined until its first bus reset. It serves only to explain a silence. */
  readonly address?: number | undefined;
  /** VBUS came or went; either way the device forgets its state. A device starts without power. */
  power(on: boolean, nowUs: number): void;
  /** A bus reset ended at `nowUs`. */
  reset(nowUs: number): void;
  transact(token: Token): Answer;
  /** The bus has been idle for 3 ms. */
  suspend(nowUs: number): void;
  /** Resume signalling ended, or traffic came back. */
  resume(nowUs: number): void;
  /** Set by the port the device is in. The device calls it to drive K for a remote wake-up. */
  onWake: ((durationUs: number) => void) | undefined;
  /** Set by the port too. The device calls it to say that it will be off the bus between these two times. */
  onDropOut?: ((fromUs: number, untilUs: number) => void) | undefined;
  /** Gives it the time between transactions, for what happens to it from outside, such as bytes on a UART. */
  setClock?(nowUs: () => number, setAlarm?: SetAlarm): void;
  /** In place of `transact`: the chip sent packets at a speed that the device on its port cannot receive. */
  missed?(token: Token): void;
}
