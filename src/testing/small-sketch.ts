// A small USB host for an Uno, in C, with which a test writes a whole sketch in a line. It runs at 1 MHz, so that the
// seconds for which the diagnosis waits are cheap to emulate.
import { parseDeviceScript } from '../bench/firmware/device-script.ts';
import { FirmwareRun } from '../bench/firmware/firmware-run.ts';
import type { SimulatorSettings } from '../bench/firmware/tapped-simulator.ts';
import { readFirmware } from '../sim/boards/image.ts';
import { buildAvrC } from './avr-c.ts';
import { needAvrTools } from './sketches.ts';

const CPU_HZ = 1_000_000;
/** One image holds every sketch, and a byte of flash beyond it chooses among them. */
const CHOICE_AT = 0x3000;

const HOST = `
#define F_CPU ${CPU_HZ}
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>
#include <string.h>
#include <util/delay.h>
#define APART __attribute__((noinline, noclone))
#define LOOP for (;; _delay_ms(10))
typedef uint8_t u8;
enum { RCVFIFO = 1, SNDFIFO, SUDFIFO = 4, RCVBC = 6, SNDBC, USBCTL = 15, PINCTL = 17, HIRQ = 25, MODE = 27, PERADDR, HCTL, HXFR, HRSL };
u8 device[18], configuration[128], data[64], line[16];
#define WORD(bytes, at) (bytes[at] | bytes[at + 1] << 8)
APART void put(u8 c) { loop_until_bit_is_set(UCSR0A, UDRE0); UDR0 = c; }
APART void say(const char *text) { while (*text) put(*text++); put('\\n'); }
APART void hex(u8 v) { put("0123456789abcdef"[v >> 4]); put("0123456789abcdef"[v & 15]); }
APART u8 typed(void) { u8 n = 0; while (UCSR0A & 1 << RXC0) line[n++] = UDR0; return n; }
APART u8 spi(u8 b) { SPDR = b; loop_until_bit_is_set(SPSR, SPIF); return SPDR; }
APART void writes(u8 r, const u8 *b, u8 n) { PORTB = 0; spi(r << 3 | 2); while (n--) spi(*b++); PORTB = 4; }
APART void reads(u8 r, u8 *b, u8 n) { PORTB = 0; spi(r << 3); while (n--) *b++ = spi(0); PORTB = 4; }
APART void wr(u8 r, u8 v) { writes(r, &v, 1); }
APART u8 rd(u8 r) { u8 v; reads(r, &v, 1); return v; }
APART u8 go(u8 hxfr) { wr(HXFR, hxfr); while (!(rd(HIRQ) & 0x80)) {} wr(HIRQ, 0x80); return rd(HRSL) & 15; }
APART u8 in(u8 ep, u8 *b) { if (go(ep)) return 0; u8 n = rd(RCVBC); reads(RCVFIFO, b, n); wr(HIRQ, 4); return n; }
APART void out(u8 ep, const u8 *b, u8 n) { writes(SNDFIFO, b, n); wr(SNDBC, n); go(0x20 | ep); }
APART void request(u8 type, u8 code, u8 value) {
  writes(SUDFIFO, (u8[]){type, code, value, 0, 0, 0, 0, 0}, 8); go(0x10); while (go(0x80) == 4) {}
}
APART void describe(u8 type, u8 *b, u8 n) {
  writes(SUDFIFO, (u8[]){0x80, 6, 0, type, 0, 0, n, 0}, 8); go(0x10); wr(HCTL, 0x20);
  for (u8 got = 0; got < n; ) got += in(0, b + got);
  while (go(0xa0) == 4) {}
}
APART void host(void) { wr(PINCTL, 0x18); _delay_ms(5); wr(MODE, 0xc1); wr(HCTL, 4); if (rd(HRSL) & 0x40) wr(MODE, 0xc3); }
APART void reset(void) { wr(PINCTL, 0x18); wr(USBCTL, 0x20); wr(USBCTL, 0); }
APART void busReset(void) { host(); wr(HCTL, 1); while (rd(HCTL) & 1) {} wr(MODE, rd(MODE) | 8); _delay_ms(20); }
APART void addressOnly(void) {
  busReset(); request(0, 5, 1); _delay_ms(3); wr(PERADDR, 1);
}
APART void enumerate(void) {
  addressOnly(); describe(1, device, 18); describe(2, configuration, 9); describe(2, configuration, configuration[2]);
}
APART void address(void) { reset(); enumerate(); }
APART void configure(void) { request(0, 9, 1); wr(HCTL, 0x50); }
APART void start(void) { address(); configure(); }
/* As USB Host Shield 2.0 does, it copies each descriptor out of the packets before it looks at it. */
APART u8 has(u8 class, u8 subclass, u8 protocol) {
  for (u8 at = 0; at < configuration[2]; at += configuration[at]) {
    u8 face[9];
    memcpy(face, configuration + at, 9);
    if (face[1] == 4 && face[5] == class && face[6] == subclass && face[7] == protocol) return 1;
  }
  return 0;
}`;

export interface SketchRun {
  readonly devices: SimulatorSettings['devices'];
  readonly vbusGpout?: number;
  readonly script?: string;
  /** Text that the user expects it to print. */
  readonly expected?: string;
  readonly forMs?: number;
}

/** `sketches` gives the body of each one's main function. The image is built when the first of them is run. */
export function sketchesOf(sketches: Readonly<Record<string, string>>) {
  const names = Object.keys(sketches);
  const source = `${HOST}
${names.map((name) => `APART void ${name}(void) { ${sketches[name]} }`).join('\n')}
int main(void) {
  PORTB = 4; DDRB = 0x2c; SPCR = 0x50; SPSR = 1; UCSR0B = 1 << TXEN0 | 1 << RXEN0;
  switch (pgm_read_byte(${CHOICE_AT})) { ${names.map((name, at) => `case ${at}: ${name}(); break;`).join(' ')} }
  for (;;) continue;
}`;
  let program: Uint8Array | undefined;
  return (context: Parameters<typeof needAvrTools>[0], name: string, options: SketchRun): FirmwareRun => {
    const { devices, vbusGpout, script = '', expected, forMs = 4000 } = options;
    needAvrTools(context);
    program ??= readFirmware(buildAvrC(source)).flash;
    const flash = new Uint8Array(CHOICE_AT + 1).fill(0xff);
    flash.set(program);
    flash[CHOICE_AT] = names.indexOf(name);
    const run = new FirmwareRun(
      { name, image: { board: 'uno', cpuHz: CPU_HZ, flash, notes: [] } },
      { devices, vbusGpout },
    );
    let printed = '';
    run.serial.onText = (text) => {
      printed += text;
    };
    run.script.play(parseDeviceScript(script, String));
    while (run.nowUs < forMs * 1000) run.runUntil(run.nowUs + 10_000);
    run.tap.markEnd(run.nowUs);
    run.finish(expected && !printed.includes(expected) ? [expected] : []);
    return run;
  };
}
