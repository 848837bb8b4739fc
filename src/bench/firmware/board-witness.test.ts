// What the board says of firmware that fails, and that it says nothing of the nearest firmware that does not.
import { describe, expect, test } from 'vitest';
import { factOf } from '../../capture/marks.ts';
import { readFirmware } from '../../sim/boards/image.ts';
import { buildAvrC } from '../../testing/avr-c.ts';
import { buildSketch, needAvrTools } from '../../testing/sketches.ts';
import { parseDeviceScript } from './device-script.ts';
import { FirmwareRun } from './firmware-run.ts';

const PRELUDE = `
#define F_CPU 16000000
#include <avr/interrupt.h>
#include <avr/pgmspace.h>
#include <avr/wdt.h>
#include <stdlib.h>
#include <util/delay.h>
#ifdef PORTH
enum { SS = 1 << PB4, SPI_PINS = 0x07 };
#else
enum { SS = 1 << PB2, SPI_PINS = 0x28 };
#endif
#define APART __attribute__((noinline))
/* The globals leave 400 bytes for the stack. */
volatile uint8_t table[RAMEND - RAMSTART - 400];
#define LAST table[sizeof table - 20]
APART void fill(volatile uint8_t *bytes, int count) { while (count--) bytes[count] = 0x55; }
APART void use(int bytes) { volatile uint8_t line[bytes]; fill(line, bytes); }
APART void big(void) { volatile uint8_t line[500]; fill(line, sizeof line); }
APART void sparse(void) { volatile uint8_t line[500]; fill(line + 499, 1); asm("sts %0, %1" :: "i"(&LAST), "r"((char)1)); }
APART void recurse(int depth) { if (depth) recurse(depth - 1); GPIOR0 = 0; }
APART void overrun(int count) { volatile uint8_t line[4]; fill(line, count); }
uint8_t spi(uint8_t byte) { SPDR = byte; loop_until_bit_is_set(SPSR, SPIF); return SPDR; }
uint8_t frame(uint8_t command, uint8_t data) { PORTB &= ~SS; spi(command); data = spi(data); PORTB |= SS; return data; }
void start(void) { frame(0x8a, 0x10); }
/* Sends bytes while PD4, the Uno's pin 4, is low. */
void other(const char *bytes, int count) { PORTD |= 16; DDRD |= 16; PORTD &= ~16; while (count--) spi(*bytes++); PORTD |= 16; }
void card(void) { other("\\x40\\0\\0\\0\\0\\x95\\xff", 7); }
void twi(uint8_t bits) { TWCR = 1 << TWINT | 1 << TWEN | bits; loop_until_bit_is_set(TWCR, TWINT); }
uint8_t go(uint8_t hxfr) { frame(0xf2, hxfr); while (!(frame(0xc8, 0) & 0x80)); frame(0xca, 0x80); return frame(0xf8, 0) & 15; }
void request(uint8_t code) { for (int i = 0; i < 8; i++) frame(0x22, i == 1 ? code : i == 2); go(0x10); while (go(0x80) == 4); }
void configure(void) {
  start(); _delay_ms(5); frame(0xda, 0xc1); frame(0xea, 1); _delay_ms(51); frame(0xda, 0xc9); _delay_ms(20);
  request(5); _delay_ms(3); frame(0xe2, 1); request(9); frame(0xea, 0x50);
}
/* 320 bytes at 9,600 baud, to an adapter that can hold 256 of them. */
void flood(void) {
  for (int packet = 0; packet < 5; packet++) {
    for (int i = 0; i < 64; i++) frame(0x12, 0);
    frame(0x3a, 64); go(0x22); _delay_ms(70);
  }
}`;

const PROGRAMS = {
  drivesInt: 'start(); DDRB |= 2; for (;;) start();',
  dimsSelect: 'start(); TCCR1A = 1 << COM1B1 | 1 << WGM10; TCCR1B = 1; for (;;);',
  holdsReset: 'DDRD |= 0x80; for (;;) start();',
  freesReset: 'DDRD |= 0x80; _delay_us(200); PORTD |= 0x80; for (;;) start();',
  keepsClock: 'TCCR0A = 3; TCCR0B = 3; TIMSK0 = 1; sei(); for (;;) start();',
  stopsClock: 'TCCR0A = 3; TCCR0B = 3; TIMSK0 = 1; sei(); _delay_us(200); TIMSK0 = 0; for (;;) start();',
  readsTime:
    'TCCR0A = 3; TCCR0B = 3; TIMSK0 = 1; sei(); for (;;) { cli(); _delay_us(900); GPIOR0 = TCNT0; sei(); _delay_us(900); start(); }',
  waitsInHandler:
    'TCCR0A = 3; TCCR0B = 3; TIMSK0 = 1; sei(); _delay_ms(2); cli(); _delay_ms(3); GPIOR0 = TCNT0; GPIOR0 = TCNT0; sei(); for (;;) start();',
  frameIntoGlobals: 'big(); GPIOR0 = LAST;',
  arrayIntoGlobals: 'use(500); GPIOR0 = table[sizeof table - 1 - GPIOR1];',
  callsIntoGlobals: 'recurse(230); GPIOR0 = LAST | table[sizeof table - 21];',
  endlessRecursion: 'recurse(30000);',
  intoHeap: 'volatile uint8_t *block = calloc(200, 1); use(250); GPIOR0 = block[199];',
  unreadOverlap: 'big(); GPIOR0 = table[0];',
  rewrittenOverlap: 'big(); LAST = 1; GPIOR0 = LAST;',
  globalUnderFrame: 'sparse(); GPIOR0 = LAST;',
  tight: 'for (int bytes = 1; bytes < 350; bytes += 7) use(bytes); GPIOR0 = LAST;',
  freedHeap: 'void *volatile block = calloc(200, 1); free(block); use(350); GPIOR0 = LAST;',
  ownStack: 'SP = (uint16_t)&table[700]; big(); GPIOR0 = table[690]; for (;;);',
  noMemory: 'for (int i = 0; i < 9; i++) { void *volatile block = malloc(100); (void)block; }',

  nullCallback: 'void (*volatile callback)(void) = 0; callback();',
  noHandler: 'TCCR1B = 1; TIMSK1 = 1 << TOIE1; sei();',
  wildPointer: 'void (*volatile callback)(void) = (void (*)(void))0x3000; callback();',
  smashedReturn: 'overrun(12);',
  jumpsOnce: 'if (!GPIOR1++) asm volatile("jmp 0");',
  jumpsAgain: '_delay_ms(1); asm volatile("jmp 0");',
  resetsOnce: 'if (!(MCUSR & 1 << WDRF)) wdt_enable(WDTO_15MS);',
  resetsOnceInDelay: 'if (!(MCUSR & 1 << WDRF)) { wdt_enable(WDTO_15MS); _delay_ms(500); }',
  resetsAgain: 'wdt_enable(WDTO_15MS);',
  starvesWatchdog: 'wdt_enable(WDTO_15MS); start(); while (!(frame(0xc8, 0) & 0x80));',
  feedsWatchdog: 'wdt_enable(WDTO_15MS); for (;;) wdt_reset();',
  watchdogInWait: 'wdt_enable(WDTO_30MS); for (;;) card();',

  waitsForCard: 'for (;;) { card(); _delay_ms(1); }',
  haltsWithoutCard: 'start(); card();',
  goesOnWithoutCard: 'card(); start();',
  waitsForSensor: 'for (;;) other("\\xd0\\0", 2);',
  waitsForI2c: 'TWBR = 72; for (;;) { twi(1 << TWSTA); TWDR = 0x3c << 1; twi(0); }',
  waitsForButton: 'start(); PORTD = 32; while (PIND & 32);',
  waitsForInterrupt: 'start(); PORTD = 8; EIMSK = 2; sei();',
  waitsForVoltage: 'do { ADCSRA = 0xc7; loop_until_bit_is_clear(ADCSRA, ADSC); } while (ADC < 9);',
  waitsForSerial: 'UCSR0B = 1 << RXEN0; loop_until_bit_is_set(UCSR0A, RXC0);',
  pollsIntAndButton: 'start(); PORTD = 32; while (PINB & 2 && PIND & 32);',
  wrongSelect: 'card(); PORTB |= 1; DDRB |= 1; PORTB &= ~1; spi(0x8a); spi(0x10); PORTB |= 1; for (;;) card();',
  noSelect: 'spi(0x8a); spi(0x10);',

  secondDriver: 'start(); SPCR |= 1; frame(0xcc, 1);',
  badCommand: 'start(); frame(0xcc, 1);',
  cardOnSelect:
    'start(); SPCR |= 1; PORTB &= ~SS; for (int i = 0; i < 7; i++) spi("\\xff\\x40\\0\\0\\0\\0\\x95"[i]); PORTB |= SS;',

  readsLate: 'configure(); flood(); go(0x01);',
  onlySends: 'configure(); flood();',
  ignoresSerial: 'UCSR0B = 1 << RXEN0;',
};
const NAMES = Object.keys(PROGRAMS);

/** One image holds every program, and a byte of flash beyond it chooses among them. */
const CHOICE_AT = 0x2000;
const SOURCE = `${PRELUDE}
${NAMES.map((name) => `APART void ${name}(void) { ${PROGRAMS[name]} }`).join('\n')}
EMPTY_INTERRUPT(INT1_vect);
EMPTY_INTERRUPT(TIMER0_OVF_vect);
int main(void) {
  PORTB = SS;
  DDRB = SS | SPI_PINS;
  SPCR = 1 << SPE | 1 << MSTR;
  switch (pgm_read_byte(${CHOICE_AT})) { ${NAMES.map((name, index) => `case ${index}: ${name}(); break;`).join(' ')} }
  for (;;) continue;
}`;

function outcomeOf(image, forMs, { devices = [], script = '', finish = true, pins } = {}) {
  const run = new FirmwareRun({ name: 'a.hex', image, pins }, { devices });
  run.script.play(parseDeviceScript(script, String));
  while (run.nowUs < forMs * 1000) run.runUntil(Math.min(forMs * 1000, run.nowUs + 10_000));
  const { inTrace = [], simulatorOnly = [] } = finish ? run.finish() : {};
  const facts = run.capture.marks().flatMap((mark) => factOf(mark, 'board') ?? []);
  return {
    facts: facts.map(({ id, severity }) => `${severity} ${id}`),
    text: facts.map(({ message, next }) => `${message} ${next}`).join('\n'),
    rules: [...inTrace, ...simulatorOnly].map(({ rule }) => rule),
    hint: run.pinHint,
  };
}

const images = {};

function outcome(context, name, forMs, { board = 'uno', cpuHz = 16e6, ...options } = {}) {
  needAvrTools(context);
  images[board] ??= readFirmware(buildAvrC(SOURCE, board === 'uno' ? 'atmega328p' : 'atmega2560'));
  const flash = new Uint8Array(CHOICE_AT + 1).fill(0xff);
  flash.set(images[board].flash);
  flash[CHOICE_AT] = NAMES.indexOf(name);
  return outcomeOf({ board, cpuHz, flash }, forMs, options);
}

describe.for(['uno', 'mega'])('on the %s', (board) => {
  test.for([
    [
      'frameIntoGlobals',
      ['cause stack-collision'],
      /bytes into the globals.*read 0x55 from 0x\w+, which had held 0x00/,
    ],
    ['arrayIntoGlobals', ['cause stack-collision'], /into the globals/],
    ['callsIntoGlobals', ['cause stack-collision'], /into the globals/],
    ['intoHeap', ['cause stack-collision'], /bytes into the heap,/],
    ['unreadOverlap', ['remark stack-collision'], /no harm has shown/],
    ['rewrittenOverlap', ['remark stack-collision'], /no harm has shown/],
    ['globalUnderFrame', ['remark stack-collision'], /no harm has shown/],
    ['freedHeap', [], /^$/],
    ['ownStack', [], /^$/],
    ['noMemory', ['remark out-of-memory'], /returned NULL/],
    ['jumpsOnce', ['remark firmware-restart'], /jumped to address 0/],
  ])('%s gives %j', ([name, facts, text], context) => {
    expect(outcome(context, name, 20, { board })).toMatchObject({ facts, text: expect.stringMatching(text) });
  });

  test.for([
    ['endlessRecursion', 'cause stack-collision', /through all of the RAM/],
    [
      'nullCallback',
      'cause firmware-restart',
      /^At 0\.00\d+ s the code at 0x\w+ called through a pointer to address 0/,
    ],
    ['noHandler', 'cause firmware-restart', /^[^\n]*TIMER1_OVF_vect, which has no handler/],
    ['wildPointer', 'cause firmware-restart', /^[^\n]*to 0x6000, which is outside the program/],
    ['smashedReturn', 'cause firmware-restart', /^[^\n]*returned to 0x\w*AAAA, which is outside the program/],
    ['starvesWatchdog', 'cause firmware-restart', /after 16 ms without wdt_reset\(\).*stuck/],
  ])('%s begins with a %s', ([name, first, text], context) => {
    const { facts, text: said } = outcome(context, name, 25, { board, finish: false });
    expect([facts[0], said]).toEqual([first, expect.stringMatching(text)]);
  });
});

test('a stack that comes close to the globals is not mentioned', (context) => {
  expect(outcome(context, 'tight', 20).facts).toEqual([]);
});

test.for([
  ['resetsOnce', ['remark']],
  ['resetsOnceInDelay', ['remark']],
  ['feedsWatchdog', []],
  ['resetsAgain', ['remark', 'cause', 'cause', 'cause']],
  ['jumpsAgain', ['remark', 'cause', 'cause', 'cause']],
])('%s: only a loop of restarts on purpose is a cause, and few are kept', ([name, severities], context) => {
  expect(outcome(context, name, 100).facts).toEqual(severities.map((severity) => `${severity} firmware-restart`));
});

test.for([
  ['drivesInt', undefined, ['remark int-pin-driven']],
  ['dimsSelect', undefined, ['cause select-pin-pwm']],
  ['holdsReset', 7, ['remark reset-pin-low']],
  ['freesReset', 7, []],
  ['keepsClock', undefined, []],
  ['readsTime', undefined, []],
  ['waitsInHandler', undefined, ['remark wait-with-interrupts-off']],
  ['stopsClock', undefined, ['remark clock-stopped']],
])('firmware that %s is noticed while it runs', ([name, reset, facts], context) => {
  // A slow clock makes the seconds cheap.
  const options = { cpuHz: 1e5, finish: false, pins: { ss: 10, int: 9, reset } };
  expect(outcome(context, name, 1200, options).facts).toEqual(facts);
});

describe('a wait for a part that is not simulated', () => {
  test.for([
    ['waitsForCard', 10, 'waited for an SD card with its select on pin 4'],
    ['haltsWithoutCard', 300, 'got no answer from an SD card'],
    ['waitsForSensor', 10, 'another SPI part with its select on pin 4'],
    ['waitsForI2c', 10, 'an I²C part at address 0x3C'],
    ['waitsForButton', 300, 'a change on pin 5'],
    ['waitsForInterrupt', 300, 'an interrupt on pin 3'],
    ['waitsForVoltage', 10, 'an analogue input'],
    ['waitsForSerial', 10, 'serial input'],
  ])('%s is a remark, with no word of SS#', ([name, forMs, text], context) => {
    expect(outcome(context, name, forMs)).toEqual({
      facts: [name === 'waitsForSerial' ? 'remark waits-for-input' : 'remark waits-for-other-part'],
      text: expect.stringContaining(text),
      rules: [],
      hint: undefined,
    });
  });

  test.for(['goesOnWithoutCard', 'pollsIntAndButton'])('%s is none', (name, context) => {
    expect(outcome(context, name, 300)).toMatchObject({ facts: [], rules: [] });
  });

  test('is not made a cause by the watchdog', (context) => {
    expect(new Set(outcome(context, 'watchdogInWait', 100).facts)).toEqual(
      new Set(['remark waits-for-other-part', 'remark firmware-restart']),
    );
  });

  test.for([
    ['wrongSelect', 'while pin 8 is low'],
    ['noSelect', 'lowers no pin'],
  ])('does not hide %s', ([name, hint], context) => {
    expect(outcome(context, name, 10)).toMatchObject({
      facts: [],
      rules: ['chip-never-selected'],
      hint: expect.stringContaining(hint),
    });
  });

  test.for([
    ['while (!Serial.available());', 'serial input'],
    ['pinMode(7, INPUT_PULLUP); while (digitalRead(7));', 'pin 7'],
  ])('is seen through the Arduino core: %s', { timeout: 60_000 }, async ([wait, text], context) => {
    needAvrTools(context);
    const { flash } = await buildSketch(`void setup() { Serial.begin(9600); ${wait} } void loop() {}`, 'uno');
    expect(outcomeOf({ flash, board: 'uno', cpuHz: 16e6 }, 10).text).toContain(text);
  });

  test('is recorded once while it lasts', (context) => {
    // A slow clock makes the seconds cheap.
    const { facts } = outcome(context, 'waitsForCard', 4000, { cpuHz: 1e5, finish: false });
    expect(facts).toEqual(['remark waits-for-other-part']);
  });
});

test('another driver on SS# is known by its settings, where the frames do not name it', (context) => {
  expect(outcome(context, 'secondDriver', 5)).toMatchObject({
    facts: ['cause shared-select'],
    text: expect.stringMatching(/0xCC.*1 MHz in mode 0.*4 MHz in mode 0/),
  });
  expect(outcome(context, 'badCommand', 5)).toMatchObject({ facts: [], rules: ['command-bit-2'] });
  expect(outcome(context, 'cardOnSelect', 5)).toMatchObject({ facts: [], rules: ['shared-select'] });
});

test.for([
  ['readsLate', { devices: ['ftdi'] }, 'cause', 'lost 64 bytes'],
  ['onlySends', { devices: ['ftdi'] }, 'remark', 'lost 64 bytes'],
  ['ignoresSerial', { script: '5ms serial abcdefgh' }, 'remark', 'USART lost 5 bytes'],
])('%s loses serial bytes, which are counted', ([name, options, severity, text], context) => {
  expect(outcome(context, name, 450, options)).toMatchObject({
    facts: [`${severity} serial-overrun`],
    text: expect.stringContaining(text),
  });
});
