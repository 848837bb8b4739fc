// A USART of an ATmega, from the data sheet. avr8js has its own, but that one lacks both of the hardware's
// buffers and drops a received byte at each write of UCSR0B, so it loses data whenever both directions are busy.
import type { CPU } from 'avr8js';
import type { Interrupt } from './cpu.ts';
import { CPU_HZ, vectorAddress } from './models.ts';

const USART0 = 0xc0;
/** Each register's offset from the USART's first. */
const UCSRA = 0;
const UCSRB = 1;
const UCSRC = 2;
const UBRRL = 4;
const UBRRH = 5;
const UDR = 6;

const STATUS = { RXC: 0x80, TXC: 0x40, UDRE: 0x20, DOR: 0x08, U2X: 0x02 } as const;
const CONTROL = { RXCIE: 0x80, TXCIE: 0x40, UDRIE: 0x20, RXEN: 0x10, TXEN: 0x08 } as const;
const FORMAT = { PARITY: 0x20, TWO_STOP_BITS: 0x08, SIZE: 0x06 } as const;

/** The receive buffer holds two bytes. A third waits in the shift register, but only until the next start bit. */
const RECEIVE_BUFFER_BYTES = 2;

export class AvrUart {
  /** Called when a byte's stop bit has been sent. */
  onByte: (byte: number) => void = () => {};
  /** Called while the firmware loads a received byte. */
  onRead: (byte: number) => void = () => {};
  /** How many received bytes the firmware did not read in time. */
  overruns = 0;
  readonly receiveInterrupt: Interrupt;
  readonly #cpu: CPU;
  readonly #cpuHz: number;
  readonly #registers: Uint8Array;
  /** What a terminal has been given to send, and has not sent yet. */
  readonly #typed: number[] = [];
  readonly #received: number[] = [];
  readonly #bufferEmpty: Interrupt;
  readonly #transmitComplete: Interrupt;
  #shifting = false;
  #nextToSend: number | undefined;

  constructor(cpu: CPU, receiveVector: number, cpuHz = CPU_HZ, base = USART0) {
    this.#cpu = cpu;
    this.#cpuHz = cpuHz;
    this.#registers = cpu.data.subarray(base);
    const interrupt = (offset: number, flagMask: number, enableMask: number, constant: boolean): Interrupt => {
      const address = vectorAddress(receiveVector + offset);
      return { address, flagRegister: base + UCSRA, flagMask, enableRegister: base + UCSRB, enableMask, constant };
    };
    this.receiveInterrupt = interrupt(0, STATUS.RXC, CONTROL.RXCIE, true);
    this.#bufferEmpty = interrupt(1, STATUS.UDRE, CONTROL.UDRIE, true);
    this.#transmitComplete = interrupt(2, STATUS.TXC, CONTROL.TXCIE, false);
    this.#registers[UCSRA] = STATUS.UDRE;
    this.#registers[UCSRC] = FORMAT.SIZE;
    cpu.writeHooks[base + UCSRA] = (value, old) => {
      this.#registers[UCSRA] = (old & ~STATUS.U2X) | (value & STATUS.U2X);
      cpu.clearInterruptByFlag(this.#transmitComplete, value);
      return true;
    };
    cpu.writeHooks[base + UCSRB] = (value) => this.#control(value);
    cpu.readHooks[base + UDR] = () => this.#read();
    cpu.writeHooks[base + UDR] = (value) => {
      this.#write(value);
      return true;
    };
  }

  /** The true rate, which differs from the one that the firmware asked for by the divider's error. */
  get baudRate(): number {
    return this.#cpuHz / this.#cyclesPerBit;
  }

  get receiverOn(): boolean {
    return this.#isSet(UCSRB, CONTROL.RXEN);
  }

  get transmitterOn(): boolean {
    return this.#isSet(UCSRB, CONTROL.TXEN);
  }

  get sending(): boolean {
    return this.#shifting;
  }

  /** A byte's stop bit arrives now. The caller spaces the bytes by the line's rate. */
  receive(byte: number): void {
    if (!this.receiverOn) return;
    if (this.#received.length > RECEIVE_BUFFER_BYTES) {
      this.#received.pop();
      this.overruns++;
      this.#registers[UCSRA] = (this.#registers[UCSRA] ?? 0) | STATUS.DOR;
    }
    this.#received.push(byte);
    this.#cpu.setInterruptFlag(this.receiveInterrupt);
  }

  /** Sends bytes as a terminal at the firmware's own baud rate would. They wait until the receiver is on. */
  type(bytes: Iterable<number>): void {
    const wasIdle = this.#typed.length === 0;
    for (const byte of bytes) this.#typed.push(byte);
    if (wasIdle) this.#typeNext();
  }

  #typeNext(): void {
    if (this.#typed.length === 0) return;
    const wasOn = this.receiverOn;
    this.#cpu.addClockEvent(() => {
      if (wasOn) this.receive(this.#typed.shift() ?? 0);
      this.#typeNext();
    }, this.#cyclesPerByte);
  }

  get #cyclesPerBit(): number {
    const divider = ((this.#registers[UBRRH] ?? 0) << 8) + (this.#registers[UBRRL] ?? 0) + 1;
    return divider * (this.#isSet(UCSRA, STATUS.U2X) ? 8 : 16);
  }

  /** A start bit, five to eight data bits, perhaps a parity bit, and the stop bits. */
  get #cyclesPerByte(): number {
    const dataBits = 5 + (((this.#registers[UCSRC] ?? 0) & FORMAT.SIZE) >> 1);
    const parityBits = this.#isSet(UCSRC, FORMAT.PARITY) ? 1 : 0;
    const stopBits = this.#isSet(UCSRC, FORMAT.TWO_STOP_BITS) ? 2 : 1;
    return (1 + dataBits + parityBits + stopBits) * this.#cyclesPerBit;
  }

  #isSet(register: number, bit: number): boolean {
    return ((this.#registers[register] ?? 0) & bit) !== 0;
  }

  #control(value: number): void {
    if (!(value & CONTROL.RXEN)) {
      this.#received.length = 0;
      this.#cpu.clearInterrupt(this.receiveInterrupt);
    }
    for (const interrupt of [this.receiveInterrupt, this.#bufferEmpty, this.#transmitComplete]) {
      this.#cpu.updateInterruptEnable(interrupt, value);
    }
  }

  #read(): number {
    const byte = this.#received.shift();
    if (byte !== undefined) this.onRead(byte);
    this.#registers[UCSRA] = (this.#registers[UCSRA] ?? 0) & ~STATUS.DOR;
    if (this.#received.length === 0) this.#cpu.clearInterrupt(this.receiveInterrupt);
    return byte ?? 0;
  }

  /** A write while the transmit buffer is full is ignored. */
  #write(byte: number): void {
    if (!this.#isSet(UCSRB, CONTROL.TXEN) || this.#nextToSend !== undefined) return;
    if (!this.#shifting) {
      this.#shift(byte);
      return;
    }
    this.#nextToSend = byte;
    this.#cpu.clearInterrupt(this.#bufferEmpty);
  }

  #shift(byte: number): void {
    this.#shifting = true;
    this.#cpu.addClockEvent(() => {
      const next = this.#nextToSend;
      this.#shifting = false;
      this.#nextToSend = undefined;
      if (next !== undefined) this.#shift(next);
      this.#cpu.setInterruptFlag(next === undefined ? this.#transmitComplete : this.#bufferEmpty);
      this.onByte(byte);
    }, this.#cyclesPerByte);
  }
}
