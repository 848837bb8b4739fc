// Sketches that leave a device, or one part of it, waiting, and what the diagnosis says that they do meanwhile.
import { expect, test } from 'vitest';
import { doubtAboutChip } from '../../capture/formats/plausibility.ts';
import { clonePasted } from '../../sim/devices/clone-pasted.ts';
import { ids } from '../../testing/diagnosis-rig.ts';
import { sketchesOf } from '../../testing/small-sketch.ts';
import { readPaste } from '../../usb/pasted/read.ts';

const KEYBOARD_AND_MOUSE = `12 01 00 02 00 00 00 40 09 12 01 00 00 01 00 00 00 01
09 02 3b 00 02 01 00 80 32
09 04 00 00 01 03 01 01 00 09 21 11 01 00 01 22 3f 00 07 05 81 03 08 00 0a
09 04 01 00 01 03 01 02 00 09 21 11 01 00 01 22 3f 00 07 05 82 03 08 00 0a`;
const deviceNamed = (name) => (name === 'both' ? clonePasted(readPaste(KEYBOARD_AND_MOUSE).devices[0]) : name);

const runSketch = sketchesOf({
  counts: 'reset(); host(); LOOP GPIOR0++;',
  watchesInt: 'reset(); host(); LOOP if (!(PINB & 2)) GPIOR0 = 1;',
  onlyLooks: 'reset(); host(); for (;;) rd(HIRQ);',
  clearsFlags: 'reset(); host(); LOOP wr(HIRQ, rd(HIRQ) & 0x20);',
  sleeps: 'reset(); host(); SMCR = 5; LOOP sleep_cpu();',
  awaitsReset: 'reset(); host(); while (!(rd(HCTL) & 1)) {}',
  readsNoData: 'reset(); PORTB = 0; spi(13 << 3); PORTB = 4; host(); while (!(rd(HCTL) & 1)) {}',
  glancesAtHctl: 'reset(); host(); LOOP rd(HCTL);',
  awaitsLately: 'reset(); host(); _delay_ms(1500); while (!(rd(HCTL) & 1)) {}',
  powersDown: 'wr(PINCTL, 0x18); wr(USBCTL, 0x20); wr(USBCTL, 0x10); while (!(rd(13) & 1)) {}',
  swapsPins: 'DDRB |= 2; LOOP { PORTB = 4; spi(0x8a); spi(0x10); PORTB = 6; }',
  readsForWrites:
    'const u8 frames[] = {0x89, 0x18, 0x79, 0x20, 0x79, 0, 0x68, 0, 0xd9, 0xc1, 0xd1, 0x60, 0xe9, 4, 0xe8, 0, 0xf8, 0, 0xc9, 0x20, 0x81, 1}; for (u8 at = 0; at < sizeof frames; at += 2) { PORTB = 0; spi(frames[at]); spi(frames[at + 1]); PORTB = 4; }',
  firstInterface: 'address(); if (configuration[14] == 10) configure();',
  triesNextDriver:
    'address(); if (!has(3, 1, 2)) { wr(PERADDR, 0); writes(SUDFIFO, (u8[]){0x80, 6, 0, 1, 0, 0, 8, 0}, 8); go(0x10); }',
  rejectsAndResets: 'address(); if (!has(3, 1, 2)) busReset();',
  readsPartThenResets:
    'reset(); addressOnly(); describe(1, device, 18); describe(2, configuration, 16); if (configuration[14] == 8) configure(); wr(PERADDR, 0); addressOnly();',
  switchesOff:
    'reset(); wr(20, 1); _delay_ms(200); enumerate(); configure(); in(1, data); wr(20, 2); LOOP { _delay_ms(5); wr(HIRQ, rd(HIRQ) & 0x20); rd(HRSL); }',
  keysOnly: 'start(); LOOP if (in(1, data)) hex(data[2]);',
  keysAndMouse: 'start(); LOOP { if (in(1, data)) hex(data[2]); if (in(2, data)) hex(data[1]); }',
  drainsLate: 'start(); in(2, data); _delay_ms(2500); LOOP if (in(2, data)) hex(data[1]);',
  takesOne: 'start(); LOOP if (in(2, data)) break; hex(data[1]); LOOP in(1, data);',
  takesOneLate: 'start(); in(2, data); _delay_ms(2500); if (in(2, data)) hex(data[1]); LOOP in(1, data);',
});

function diagnosed(context, name, device, options) {
  return runSketch(context, name, { devices: [deviceNamed(device)], forMs: 2000, ...options }).judge.diagnose();
}

test.for([
  ['counts', 'never-reset', 'neither talks to the chip nor reads INT', 'Check that the main loop calls'],
  ['watchesInt', 'never-reset', 'goes on reading the INT pin', 'Find why the USB task'],
  ['onlyLooks', 'never-reset', 'still talks to the chip.', 'Find why the USB task'],
  ['clearsFlags', 'never-reset', 'its USB task seems to run', 'Find why the USB task'],
  ['sleeps', 'never-reset', 'gone to sleep', 'Do not sleep'],
  ['awaitsReset', 'stuck-in-a-wait', 'nothing but read HCTL', 'Find the loop'],
  ['readsNoData', 'read-without-data', 'R13', 'Send one more byte'],
  ['glancesAtHctl', 'never-reset', 'still talks', 'Find why the USB task'],
  ['powersDown', 'oscok-never-comes', 'never comes', 'PWRDOWN is set'],
  ['swapsPins', 'chip-never-selected', 'pin 9', 'Make the select pin'],
  ['readsForWrites', 'half-duplex-read', 'half duplex', 'The frame that carries FDUPSPI has the command 0x89'],
])('a sketch that %s gets %s', ([name, id, seen, advice], context) => {
  const [cause] = diagnosed(context, name, 'keyboard', { expected: 'zz' }).causes;
  expect([cause.id, cause.next.slice(0, advice.length)]).toEqual([id, advice]);
  expect(cause.message).toContain(seen);
});

test('a wait that has only just begun is not for ever', (context) => {
  const { causes, remarks } = diagnosed(context, 'awaitsLately', 'keyboard');
  expect([ids(causes), ids(remarks)]).toEqual([['never-reset'], []]);
});

test('the simulator’s capture is of this chip, however little it looks so', (context) => {
  const { capture } = runSketch(context, 'readsForWrites', { devices: [], forMs: 100 });
  expect(doubtAboutChip(capture)).toBeUndefined();
  capture.meta.simulated = false;
  expect(doubtAboutChip(capture)).toContain('does not look like');
});

test('a class that the device has, and that the parser never met, is not said to be missing', (context) => {
  const [{ message }] = diagnosed(context, 'firstInterface', 'serial', { forMs: 4000 }).remarks;
  expect(message).toContain('met only 0x02. Interface 1 has that class');
});

test.for([
  ['triesNextDriver', 'unassigned-address', 'moved the device'],
  ['rejectsAndResets', 'given-up', 'looked for bInterfaceProtocol 0x02'],
  ['readsPartThenResets', 'no-driver-took-it', 'only 16 of the 34 bytes'],
])('a sketch that %s gets %s', ([name, id, seen], context) => {
  const { causes, remarks } = diagnosed(context, name, 'keyboard', { forMs: 4000, script: '1s type a' });
  expect(ids(remarks)).not.toContain('no-driver-took-it');
  expect(causes).toMatchObject([{ id, message: expect.stringContaining(seen) }]);
});

test.for([
  [0, 'no-vbus'],
  [undefined, 'no-input-given'],
])('a write to IOPINS1, with VBUS on GPOUT %s, gets %s', ([vbusGpout, id], context) => {
  expect(ids(diagnosed(context, 'switchesOff', 'keyboard', { expected: '04', vbusGpout }).causes)).toEqual([id]);
});

const BOTH_INPUTS = '500ms type a\n520ms move 5 0';
test.for([
  ['keysAndMouse', { script: '500ms move 5 0', expected: '05' }, '', ''],
  ['keysOnly', { script: '500ms type a' }, '', ''],
  ['keysOnly', { script: BOTH_INPUTS }, 'never-polled', 'waits at endpoint 0x82, of interface 1'],
  ['keysOnly', { script: '500ms in 2 00 05 00' }, 'never-polled', 'polls only 0x81'],
  ['takesOne', { script: '500ms move 5 0', expected: '06' }, 'polling-stopped', 'no IN to endpoint 0x82'],
  ['takesOne', { script: '500ms move 5 0', expected: '06', forMs: 1000 }, 'data-mishandled', '"05"'],
  ['drainsLate', { script: '500ms move 5 0', expected: '06' }, 'data-mishandled', '"05"'],
  [
    'takesOneLate',
    { script: '500ms in 2 00 05\n700ms in 2 00 06', expected: '06' },
    'polled-too-seldom',
    'no NAK since',
  ],
])('input is judged at its own endpoint: %s with %j', ([name, options, id, words], context) => {
  const { causes } = diagnosed(context, name, 'both', { forMs: 4000, ...options });
  expect(ids(causes).join()).toBe(id);
  expect(causes[0]?.message ?? '').toContain(words);
});
