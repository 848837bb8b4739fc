// The diagnosis of a PC's log, written out by hand. bench/diagnosis-tests has the firmware.
import { expect, test } from 'vitest';
import { diagnoseWhole } from '../../testing/diagnosis.ts';
import { anInterface, bulk, command, enumeration, interrupt, logOf, request, status } from '../../testing/usb-logs.ts';

const CONFIGURE = '00 09 0100 0000 0000';
const keyboard = enumeration(anInterface('03 01 01'));
const drive = [...enumeration(anInterface('08 06 50')), request(CONFIGURE)];
const noMedium = [
  command('01000000 00000000 00 00', '00'),
  status('01000000', '01'),
  command('02000000 12000000 80 00', '03 000000 12 00'),
  bulk(0x83, '70 00 02 00000000 0a 00000000 3a 00 00000000'),
  status('02000000'),
];
const elsewhere = (transfers) => transfers.map((transfer) => ({ ...transfer, address: 2 }));
const times = (count, transfers) => Array.from({ length: count }, () => transfers).flat();

function judged(transfers) {
  const capture = logOf(transfers);
  capture.addMark({ timeUs: capture.endUs + 5e6, text: 'End' });
  const { causes, remarks } = diagnoseWhole(capture);
  return [causes, remarks].map((observations) => observations.map(({ id }) => id).join());
}

test.each([
  ['a stalled SET_CONFIGURATION', [...keyboard, request(CONFIGURE, '', 'STALL')], ['request-stalled', '']],
  [
    'the same, tried again',
    [...keyboard, request(CONFIGURE, '', 'STALL'), request(CONFIGURE)],
    ['', 'request-stalled'],
  ],
  [
    'a stalled SET_IDLE at the end',
    [...keyboard, request(CONFIGURE), request('21 0a 0000 0000 0000', '', 'STALL')],
    ['', ''],
  ],
  [
    'an endpoint that falls silent, as at an unplug',
    [...keyboard, interrupt(0x81, '00'), ...times(3, bulk(0x81, '', 'TIMEOUT'))],
    ['', 'stopped-answering'],
  ],
  ['an empty card reader', [...drive, ...times(3, noMedium)], ['drive-not-ready', '']],
  [
    'an empty card reader beside a device that works',
    [...drive, ...times(3, noMedium), ...elsewhere([...keyboard, interrupt(0x81, '00')])],
    ['', 'drive-not-ready'],
  ],
])('%s', (_, transfers, expected) => {
  expect(judged(transfers)).toEqual(expected);
});
