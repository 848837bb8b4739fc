// What is seen of a byte from the serial port, whatever the compiled code does with it on the way.
import { expect, test } from 'vitest';
import { buildAvrC } from '../../../testing/avr-c.ts';
import { needAvrTools } from '../../../testing/sketches.ts';
import { Chip } from '../../chip/chip.ts';
import { AvrBoard } from '../avr-board.ts';
import { readFirmware } from '../image.ts';
import { CopyWatch } from './copies.ts';

/** Each starts with the byte, which is 5, in r24. */
const CASES = [
  ['cpi r24, 7; breq .', ['tested 7']],
  ['ldi r18, 9; cpse r18, r24; nop', ['tested 9']],
  ['tst r24; brne .', ['tested 0']],
  ['cpi r24, 7; brlo .', ['used']],
  ['mov r18, r24; cp r18, r24; breq .', ['used', 'used']],
  ['subi r24, 7; brne .; cpi r24, 0xfe; breq .', ['tested 7']],
  ['andi r24, 7; cpi r24, 5; breq .', ['used']],
  ['out 0x1e, r24', ['used']],
  ['movw r30, r24; ldi r24, 5; cpi r24, 1; breq .; cpi r30, 2; breq .', ['tested 2']],
  ['clr r18; or r18, r24; cpi r18, 2; breq .', ['tested 2']],
  ['ldi r18, 8; or r18, r24; cpi r18, 2; breq .', ['used']],
  ['sts 0x200, r24; clr r24; lds r20, 0x200; cpi r20, 3; breq .', ['tested 3']],
  ['sts 0x200, r24; ldi r24, 5; sts 0x200, r24; lds r20, 0x200; cpi r20, 3; breq .', []],
  ['push r24; clr r24; pop r20; cpi r20, 4; breq .', ['tested 4']],
  ['push r24; pop r24; ldi r24, 5; push r24; pop r20; cpi r20, 4; breq .', []],
  ['push r24; pop r24; ldi r24, 6; push r24; in r30, 0x3d; in r31, 0x3e; ldd r20, Z+1; pop r0; cpi r20, 4; breq .', []],
];
const CHOICE_AT = 0x1000;
const SOURCE = `
#include <avr/pgmspace.h>
int main(void) {
  UCSR0B = 1 << RXEN0;
  loop_until_bit_is_set(UCSR0A, RXC0);
  switch (pgm_read_byte(${CHOICE_AT})) {
    ${CASES.map(([code], at) => `case ${at}: asm volatile("lds r24, 0xc6\\n ${code.replaceAll(';', '\\n')}\\n 1: rjmp 1b"); break;`).join('\n')}
  }
}`;
const images = {};

test.for(CASES.map((each, at) => [...each, at]))('%s: %j', ([, expected, choice], context) => {
  needAvrTools(context);
  images.uno ??= readFirmware(buildAvrC(SOURCE)).flash;
  const flash = new Uint8Array(CHOICE_AT + 1).fill(0xff);
  flash.set(images.uno);
  flash[CHOICE_AT] = choice;
  const board = new AvrBoard({ kind: 'uno', flash, target: new Chip() });
  const copies = new CopyWatch(board.cpu);
  const seen = [];
  const follower = { tested: (wanted) => seen.push(`tested ${wanted}`), used: () => seen.push('used') };
  board.uart.onRead = (byte) => copies.follow(byte, follower);
  board.uart.type([5]);
  board.runUntil(1000);
  expect(seen).toEqual(expected);
});
