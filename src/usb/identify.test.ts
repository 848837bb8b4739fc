import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parseHexBytes } from '../base/bytes.ts';
import { identifyDevice } from './identify.ts';
import { readPaste } from './pasted/read.ts';

const pasted = (name) => identifyDevice(readPaste(readFileSync(`fixtures/pasted/${name}.txt`, 'utf8')).devices[0]);

const littleEndian = (id) => `${id.slice(2)} ${id.slice(0, 2)}`;
function deviceBytes(ids, codes = '00 00 00') {
  const [vendor, product] = ids.split(':').map(littleEndian);
  return parseHexBytes(`12 01 00 02 ${codes} 40 ${vendor} ${product} 00 01 00 00 00 01`);
}

const BULK_PAIR = ['07 05 81 02 40 00 00', '07 05 02 02 40 00 00'];
const INTERRUPT = '07 05 83 03 08 00 0a';

/** Each interface is its three codes, or a list of those and the descriptors that follow it. */
function configuration(interfaces, value = 1) {
  const body = interfaces.flatMap((face, number) => {
    const [codes, ...parts] = Array.isArray(face) ? face : [face, INTERRUPT];
    const endpoints = parts.filter((part) => part.startsWith('07 05')).length;
    return [9, 4, number, 0, endpoints, ...parseHexBytes(`${codes} 00 ${parts.join(' ')}`)];
  });
  const length = body.length + 9;
  return Uint8Array.of(9, 2, length, length >> 8, interfaces.length, value, 0, 0x80, 50, ...body);
}

const identify = (ids, ...interfaces) =>
  identifyDevice({ deviceBytes: deviceBytes(ids), configurationBytes: [configuration(interfaces)] });
const ANY = '1209:0001';

describe('the descriptors that people paste', () => {
  it.each([
    ['xinput', 'Xbox 360 pad', true, /Shield 2.0 has XBOXUSB, and TinyUSB has none/, /not HID/],
    ['ch340', 'CH340 serial adapter', true, /Shield 2.0 has none, and TinyUSB has CFG_TUH_CDC_CH34X/, /not CDC/],
    ['cdc-protocol-0', 'CDC serial port', true, /has ACM/, /protocol 0.*ACM driver does not take in release 1.7.0/],
    ['hub-in-keyboard', 'hub', true, /has USBHub/, /keyboard.*behind a hub inside it/],
  ])('%s is a %s', (name, kind, hasDriver, needs, note) => {
    expect(pasted(name)).toEqual({
      kind,
      hasDriver,
      needs: expect.stringMatching(needs),
      notes: [expect.stringMatching(note)],
    });
  });
});

describe('what a device is', () => {
  it.each([
    ['boot keyboard', true, ANY, ['03 01 01']],
    ['boot keyboard and boot mouse', true, ANY, ['03 01 01', '03 01 02']],
    ['boot keyboard and other HID interface', true, ANY, ['03 01 01', '03 00 00', '03 00 00']],
    ['HID device', true, ANY, ['03 00 01']],
    ['PlayStation 4 pad', true, '054c:05c4', ['03 00 00']],
    ['drive', true, ANY, ['08 06 50']],
    ['drive', false, ANY, ['08 04 00']],
    ['CDC serial port and drive', true, ANY, ['02 02 01', '0a 00 00', '08 06 50']],
    ['network adapter', false, ANY, ['02 06 00', '0a 00 00']],
    ['network adapter', false, ANY, ['02 02 ff', '0a 00 00']],
    ['CDC serial port and network adapter', true, ANY, ['02 02 01', '0a 00 00', 'e0 01 03', '0a 00 00']],
    ['communications device', false, ANY, ['02 08 00']],
    ['FTDI serial adapter', true, '0403:6010', ['ff ff ff', 'ff ff ff']],
    ['CP210x serial adapter', true, '10c4:ea60', ['ff 00 00']],
    ['PL2303 serial adapter', true, '067b:2303', ['ff 00 00']],
    ['MIDI device', true, ANY, [['01 01 00'], '01 03 00']],
    ['audio device and MIDI device', true, ANY, [['01 01 00'], '01 02 00', '01 03 00']],
    ['MIDI device', true, '0499:1000', [['ff 00 ff', '06 24 02 01 01 00', ...BULK_PAIR]]],
    ['printer', false, ANY, ['07 01 02']],
    ['Bluetooth adapter', false, '0a12:0001', ['e0 01 01', 'e0 01 01', 'fe 01 01']],
    ['Bluetooth adapter', false, '0b05:17cb', ['ff 01 01', 'ff 01 01', 'ff ff ff', 'fe 01 01']],
    ['vendor-specific device', false, ANY, ['ff 01 01']],
    ['original Xbox pad', true, ANY, ['58 42 00']],
    ['Xbox 360 pad', true, '046d:c21d', ['ff 5d 01', 'ff 5d 03', 'ff 5d 02', 'ff fd 13']],
    ['Xbox 360 wireless receiver', true, ANY, ['ff 5d 81', 'ff 5d 82']],
    ['Xbox 360 wireless pad on a charging cable', false, '045e:028f', ['ff ff ff']],
    ['Xbox One pad', true, ANY, ['ff 47 d0', 'ff 47 d0']],
    ['Android phone in accessory mode and Android debug bridge (ADB)', false, '18d1:2d01', ['ff ff 00', 'ff 42 01']],
    ['phone or camera (MTP or PTP)', false, ANY, ['06 01 01']],
    ['phone or camera (MTP or PTP)', false, '18d1:4ee1', [['ff ff 00', ...BULK_PAIR, INTERRUPT]]],
    // ASIX's network adapter has the same shape as Android's MTP.
    ['vendor-specific device', false, '0b95:7720', [['ff ff 00', ...BULK_PAIR, INTERRUPT]]],
    ['video camera and audio device', false, ANY, ['0e 01 00', '0e 02 00', '01 01 00', '01 02 00']],
    ['DFU run-time interface', false, ANY, ['fe 01 01']],
    ['DFU boot loader', false, '0483:df11', ['fe 01 02']],
    ['CDC serial port and vendor-specific interface', true, '303a:1001', ['02 02 00', '0a 02 00', 'ff ff 01']],
    ['device of class 0x0F', false, ANY, ['0f 00 00']],
  ])('%s, with a driver here: %s (%s)', (kind, hasDriver, ids, interfaces) => {
    expect(identify(ids, ...interfaces)).toMatchObject({ kind, hasDriver });
  });

  it('says which functions of a composite have which driver', () => {
    expect(identify(ANY, '03 01 01', '03 01 02', '0b 00 00').needs).toBe(
      'The boot keyboard and boot mouse need a HID driver: USB Host Shield 2.0 has HIDBoot, and TinyUSB has CFG_TUH_HID. ' +
        'The smart card reader needs a CCID driver, which neither USB Host Shield 2.0 nor TinyUSB has. ' +
        'Hostbench has a driver for the boot keyboard and boot mouse.',
    );
  });

  it('keeps the answer short for a configuration with hundreds of classes', () => {
    const classes = Array.from({ length: 150 }, (_, at) => `${(0x20 + at).toString(16)} 00 00`);
    const { kind, needs } = identify(ANY, ...classes);
    expect(kind).toMatch(/ and 144 more$/);
    expect(needs.length).toBeLessThan(1500);
  });
});

describe('traps', () => {
  it.each([
    [/no boot protocol, so a boot-only driver such as HIDBoot ignores it/, ANY, ['03 00 00']],
    [/^Interface 1 has no boot protocol/, ANY, ['03 01 01', '03 00 00']],
    [/feature report 0xF4/, '054c:0268', ['03 00 00']],
    [/protocol is 0x62/, ANY, ['08 06 62']],
    [/subclass is 0x05/, ANY, ['08 05 50']],
    [/no notification endpoint/, ANY, [['02 02 01'], '0a 00 00']],
    [/takes only product 0x6001/, '0403:6015', ['ff ff ff']],
    [/may be an FTDI serial adapter/, '0403:f0c0', ['ff ff ff']],
    [/Roland's, so it may be MIDI gear/, '0582:0009', ['ff 00 00']],
    [/XBOXUSB takes only the ids/, '046d:c21d', ['ff 5d 01']],
    [/power-on packet/, '045e:02ea', ['ff 47 d0']],
    [/BTD takes only/, '0b05:17cb', ['ff 01 01']],
    [/accessory mode only when the host asks/, ANY, ['ff 42 01']],
    [/Endpoint 0x81 has packets that are too large/, ANY, [['08 06 50', '07 05 81 02 00 02 00']]],
    [/329 bytes, so TinyUSB needs a larger/, ANY, Array(20).fill('03 01 01')],
  ])('%s', (note, ids, interfaces) => {
    expect(identify(ids, ...interfaces).notes).toContainEqual(expect.stringMatching(note));
  });

  it.each([
    ['a keyboard', ['03 01 01']],
    ['a drive', [['08 06 50', ...BULK_PAIR]]],
    ['a serial port', ['02 02 01', '0a 00 00']],
    ['a large isochronous packet', [['0b 00 00', '07 05 81 01 80 01 01']]],
  ])('finds none in %s', (_, interfaces) => {
    expect(identify(ANY, ...interfaces).notes).toEqual([]);
  });

  it('names another configuration that makes it something else', () => {
    const configurationBytes = [
      configuration(['07 01 02']),
      configuration(['07 01 02'], 2),
      configuration(['08 06 50'], 3),
    ];
    expect(identifyDevice({ deviceBytes: deviceBytes(ANY), configurationBytes })).toMatchObject({
      kind: 'printer',
      notes: ['A host may choose its configuration 3: drive.'],
    });
  });
});

describe('when little was read', () => {
  const alone = (bytes) => identifyDevice({ deviceBytes: bytes, configurationBytes: [] });

  it.each([
    ['hub', deviceBytes(ANY, '09 00 00').subarray(0, 8)],
    ['Bluetooth adapter', deviceBytes(ANY, 'e0 01 01')],
    ['Xbox One pad', deviceBytes(ANY, 'ff 47 d0')],
    ['Xbox 360 pad', deviceBytes('045e:028e', 'ff ff ff')],
    ['CH340 serial adapter', deviceBytes('1a86:7523', 'ff 00 00')],
  ])('knows a %s by its device descriptor', (kind, bytes) => {
    expect(alone(bytes).kind).toBe(kind);
  });

  it.each([
    ['nothing', new Uint8Array()],
    ['a class that its interfaces give', deviceBytes(ANY)],
    ['the communications class', deviceBytes(ANY, '02 00 00')],
    ['half of the class codes', deviceBytes(ANY, '03 01 01').subarray(0, 5)],
  ])('does not guess from %s', (_, bytes) => {
    expect(alone(bytes)).toMatchObject({ kind: 'unknown', hasDriver: undefined, notes: [] });
  });

  it('does not say that there is no driver for a configuration that was cut short', () => {
    const cut = configuration(['0e 01 00', '03 01 01']).subarray(0, 25);
    expect(identifyDevice({ deviceBytes: deviceBytes(ANY), configurationBytes: [cut] })).toMatchObject({
      kind: 'video camera',
      hasDriver: undefined,
      notes: expect.arrayContaining([expect.stringMatching(/Only a part/)]),
    });
  });
});

it('says nothing of a boot protocol where no interface has been read', () => {
  const { kind, notes } = identifyDevice({ deviceBytes: deviceBytes('1209:0001', '03 00 00'), configurationBytes: [] });
  expect([kind, notes]).toEqual(['HID device', []]);
});
