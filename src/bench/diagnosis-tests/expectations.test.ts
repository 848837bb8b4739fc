// Firmware that breaks no rule and has no transfer fail, and still does not do what its user expects.
import { describe, expect, test } from 'vitest';
import { ids } from '../../testing/diagnosis-rig.ts';
import { sketchesOf } from '../../testing/small-sketch.ts';

const PRINT_KEYS = 'LOOP if (in(1, data)) hex(data[2]);';
const ECHO = 'for (u8 i = 0, got = in(1, data); i < got; i++) put(data[i]);';

const runSketch = sketchesOf({
  keys: `address(); if (!has(3, 1, 1)) LOOP {} configure(); ${PRINT_KEYS}`,
  printsDescriptors: 'address(); for (u8 i = 0; i < 18; i++) hex(device[i]); if (has(8, 6, 0x50)) say("drive");',
  printsAtZero: 'reset(); busReset(); describe(1, device, 18); hex(device[8]);',
  waitsFirst: 'while (!typed()) {} start();',
  tires: 'start(); for (u8 i = 0; i < 3; i++) { in(1, data); _delay_ms(210); } LOOP {}',
  printsWord: 'start(); LOOP if (in(1, data) && data[2] == 4) say("Key  Down");',
  mute: 'UCSR0B = 0; start(); LOOP if (in(1, data) && data[2] == 9) GPIOR0 = 1;',
  sendsTwice:
    'start(); request(0x21, 0x22, 3); LOOP { u8 n = typed(); if (n) { out(2, line, n); out(2, line, n); } if (in(1, data)) GPIOR0 = data[0]; }',
  onlyLooks: 'reset(); host(); LOOP rd(HIRQ);',
  floods: `start(); request(0x21, 0x22, 3); LOOP { if (typed()) out(2, line, 16); if (in(1, data)) GPIOR0 = data[0]; }`,
  babbles: `start(); request(0x21, 0x22, 3); LOOP { typed(); out(2, line, 1); if (in(1, data)) GPIOR0 = data[0]; }`,
  readsDescriptors: 'address();',
  looksForHub: 'address(); if (device[4] == 9) configure();',
  wantsProduct: 'address(); if (WORD(device, 8) == 0x0403 && WORD(device, 10) == 0x6015) configure();',
  listsProducts:
    'address(); uint16_t id = WORD(device, 10); if (WORD(device, 8) == 0x0403 && (id == 0x6015 || id == 0x6001)) say("mine");',
  trustsPowerOn: `enumerate(); configure(); ${PRINT_KEYS}`,
  neverPolls: 'start(); LOOP {}',
  pollsOnce: 'start(); in(1, data); LOOP {}',
  noHost: 'LOOP {}',
  halts: 'host(); say("no chip");',
  dropsReports: 'start(); LOOP in(1, data);',
  wantsReportId: 'start(); LOOP if (in(1, data) && data[0] == 7) hex(data[2]);',
  waitsForKey: 'host(); while (!typed()) {} start();',
  startsOnKey: 'while (!typed()) {} start(); LOOP {}',
  terminal: `start(); request(0x21, 0x22, 3); LOOP { u8 n = typed(); if (n) out(2, line, n); ${ECHO} }`,
  neverReady: 'start(); LOOP typed();',
  keepsInput: 'start(); request(0x21, 0x22, 3); LOOP { typed(); in(1, data); }',
  filtersInput: 'start(); request(0x21, 0x22, 3); LOOP { if (typed() && line[0] == 13) out(2, line, 1); in(1, data); }',
  readsNotifications:
    'start(); request(0x21, 0x22, 3); LOOP { u8 n = typed(); if (n) out(2, line, n); if (in(3, data)) put(data[0]); }',
  sendsLength: `start(); request(0x21, 0x22, 3); LOOP { u8 n = typed(); if (n && line[0] != 13) out(2, &n, 1); ${ECHO} }`,
  stopsAtNak: 'start(); request(0x21, 0x22, 3); in(1, data); LOOP { typed(); rd(HIRQ); }',
  slowLine: `start(); request(0x40, 3, 0xf0); LOOP in(1, data);`,
  cutsDescriptor: 'address(); for (u8 i = 0; i < 12; i++) hex(device[i]);',
  readsHeader:
    'reset(); addressOnly(); describe(1, device, 18); describe(2, configuration, 9); if (device[4] == 2) configure();',
  readsStatusByte: 'reset(); PORTB = 0; spi(13 << 3); PORTB = 4; wr(MODE, 0xc1);',
  copiesInput: 'start(); request(0x21, 0x22, 3); LOOP { if (typed()) memcpy(device, line, 9); in(1, data); }',
  onlySends: 'start(); request(0x21, 0x22, 3); LOOP { u8 n = typed(); if (n) out(2, line, n); }',
});

const diagnosed = (context, name, device, options = {}) =>
  runSketch(context, name, { devices: [device], ...options }).judge.diagnose();
const TYPES = { script: '500ms type a' };
const SERIAL = { script: '500ms serial x' };

describe('what the user expects decides whether stopping short is a failure', () => {
  test.for([
    ['keys', 'keyboard', { ...TYPES, expected: '04' }, '', ''],
    ['trustsPowerOn', 'keyboard', { ...TYPES, expected: '04' }, '', ''],
    ['terminal', 'serial', { ...SERIAL, expected: 'x' }, '', ''],

    ['keys', 'mouse', {}, '', 'no-driver-took-it'],
    ['keys', 'mouse', { script: '500ms click' }, 'no-driver-took-it', ''],
    ['keys', 'mouse', { expected: '04' }, 'no-driver-took-it', ''],
    ['keys', 'mouse', { script: '500ms click', forMs: 2000 }, '', ''],
    ['keys', 'mouse', { script: '3900ms click' }, '', 'no-driver-took-it'],
    ['keys', 'hub', { script: '0s plug keyboard 1\n500ms type a' }, 'no-driver-took-it', 'hub-not-served'],
    ['readsDescriptors', 'keyboard', {}, '', ''],
    ['readsDescriptors', 'keyboard', TYPES, 'no-driver-took-it', ''],
    ['looksForHub', 'keyboard', {}, '', ''],
    ['printsDescriptors', 'keyboard', TYPES, '', ''],
    ['printsDescriptors', 'hub', { script: '0s plug keyboard 1\n500ms type a' }, '', 'hub-not-served'],

    [
      'printsDescriptors',
      'mouse',
      { script: '1s unplug\n1200ms plug keyboard\n2s type a', forMs: 5000 },
      '',
      'printed-and-stopped',
    ],
    ['printsAtZero', 'keyboard', TYPES, '', 'never-addressed'],
    ['waitsFirst', 'keyboard', TYPES, '', 'waits-for-input'],
    ['tires', 'keyboard', { script: '1s type a' }, 'input-never-collected', 'polled-too-seldom'],
    ['pollsOnce', 'keyboard', { ...TYPES, forMs: 2000 }, '', ''],
    ['neverPolls', 'keyboard', {}, '', 'never-polled'],
    ['neverPolls', 'keyboard', TYPES, 'never-polled', ''],
    ['pollsOnce', 'keyboard', {}, '', ''],
    ['pollsOnce', 'keyboard', TYPES, 'input-never-collected', ''],
    ['noHost', 'keyboard', {}, '', 'never-a-host'],
    ['noHost', 'keyboard', TYPES, 'never-a-host', ''],
    ['waitsForKey', 'keyboard', TYPES, '', 'waits-for-input'],
    ['waitsForKey', 'keyboard', { expected: '04' }, 'waits-for-input', ''],

    ['neverReady', 'serial', SERIAL, 'never-polled', 'waits-for-input'],
    ['startsOnKey', 'serial', SERIAL, '', 'never-polled'],
    ['dropsReports', 'keyboard', {}, '', ''],
    ['dropsReports', 'keyboard', TYPES, '', 'data-never-used'],
    ['keepsInput', 'serial', SERIAL, '', ''],
  ])(
    '%s with a %s and %j: the cause is "%s", and the remark "%s"',
    ([name, device, options, cause, remark], context) => {
      const { causes, remarks } = diagnosed(context, name, device, options);
      expect([ids(causes).join(), ids(remarks).join()]).toEqual([cause, remark]);
    },
  );
});

describe('output that is missing is traced to the first link that the data did not get across', () => {
  test.for([
    ['noHost', 'none', {}, 'not-printed', '"04"'],
    ['keys', 'keyboard', { forMs: 60 }, 'not-in-use', 'Run for longer'],
    ['keys', 'keyboard', {}, 'no-input-given', 'with --do'],
    ['printsWord', 'keyboard', { ...TYPES, expected: 'key down' }, 'data-mishandled', 'did print "Key  Down"'],
    ['pollsOnce', 'keyboard', { ...TYPES, forMs: 1000 }, 'input-never-collected', 'stopped polling'],
    ['keepsInput', 'serial', SERIAL, 'serial-input-unused', 'received 78'],
    ['filtersInput', 'serial', SERIAL, 'nothing-sent', 'byte 0, which is 0x78, for 0x0D'],
    ['readsNotifications', 'serial', SERIAL, 'never-polled', 'It uses only 0x83, 0x02'],
    [
      'sendsLength',
      'serial',
      { script: '500ms serial 04' },
      'sent-data-wrong',
      'received 30 34, and the device took 02',
    ],
    ['stopsAtNak', 'serial', { ...SERIAL, forMs: 4000 }, 'polling-stopped', 'NAK only means'],
    ['slowLine', 'ftdi', {}, 'odd-line-settings', '12,500 baud'],
    ['cutsDescriptor', 'mouse', { expected: 'zz' }, 'data-mishandled', 'which descriptors the firmware reads'],
    ['readsHeader', 'mouse', { forMs: 4000 }, 'no-driver-took-it', 'only 9 of the 34 bytes'],
    ['readsStatusByte', 'mouse', { forMs: 2000 }, 'read-without-data', 'R13'],
    ['copiesInput', 'serial', SERIAL, 'nothing-sent', 'read 78'],
    ['mute', 'keyboard', TYPES, 'serial-port-off', 'Serial.begin()'],
    ['sendsTwice', 'serial', { ...SERIAL, expected: 'x' }, 'data-mishandled', 'in what the firmware sends'],
    ['onlyLooks', 'keyboard', { forMs: 2000 }, 'never-reset', 'still talks to the chip'],
    [
      'floods',
      'serial',
      { ...SERIAL, expected: 'x' },
      'sent-data-wrong',
      'That is 16 bytes for 1. They part at byte 1',
    ],
    ['keys', 'keyboard', { ...TYPES, expected: '05' }, 'data-mishandled', 'then printed "0400"'],
    ['wantsReportId', 'keyboard', TYPES, 'data-mishandled', 'printed nothing after that'],
    ['babbles', 'serial', { ...SERIAL, expected: '> x' }, 'sent-data-wrong', 'before any had been received'],
    ['onlySends', 'serial', SERIAL, 'never-polled', 'no IN to 0x81'],
    ['dropsReports', 'keyboard', TYPES, 'data-never-used', '00 00 04 00 00 00 00 00'],
    ['wantsReportId', 'keyboard', TYPES, 'data-mishandled', 'never used byte 2'],
  ])('%s with a %s and %j: %s', ([name, device, options, id, words], context) => {
    const { causes } = diagnosed(context, name, device, { forMs: 1500, expected: '04', ...options });
    expect(ids(causes)).toEqual([id]);
    expect(JSON.stringify(Object.values(causes[0])).replaceAll('\\"', '"')).toContain(words);
  });
});

test.for([
  ['keys', 'mouse', 'looked for bInterfaceProtocol 0x01, and the device has 0x02.'],
  ['keys', 'drive', 'looked for bInterfaceClass 0x03, and the device has 0x08.'],
  ['wantsProduct', 'ftdi', 'looked for idProduct 0x6015, and the device has 0x6001.'],
  ['wantsProduct', 'ch340', 'looked for idVendor 0x0403, and the device has 0x1A86.'],
  ['listsProducts', 'ftdi', 'looked for idProduct 0x6001, found it, and still did not go on.'],
])('%s rejects a %s because it %s', ([name, device, reason], context) => {
  expect(diagnosed(context, name, device).remarks[0].message).toContain(reason);
});

test('a device that waits is told of firmware that has halted, and of its last line', (context) => {
  const [{ id, message, evidence }] = diagnosed(context, 'halts', 'keyboard').causes;
  expect([id, evidence.at(-1).text]).toEqual(['never-reset', 'The last line that it printed: no chip']);
  expect(message).toMatch(/stopped in an endless loop at 0x[\dA-F]{4}\.$/);
});

test('a short text is not said to have been printed in another case', (context) => {
  const [{ message }] = diagnosed(context, 'printsWord', 'keyboard', { ...TYPES, expected: 'k', forMs: 1500 }).causes;
  expect(message).not.toContain('did print');
});
