// What each kind of function is called, which drivers take it, and its traps. The facts about other hosts are from the
// sources of USB Host Shield 2.0 (1.7.0) and TinyUSB.
import { hexNumber } from '../../base/bytes.ts';
import { CLASS, className } from '../class-codes.ts';
import { BULK_ONLY_PROTOCOL } from '../classes/bulk-only.ts';
import { AT_COMMANDS_PROTOCOL, isNetwork } from '../classes/cdc.ts';
import { type FunctionKind, isHid } from '../classes/kinds.ts';
import { ROLAND, YAMAHA } from '../classes/midi.ts';
import { usbId } from '../descriptors.ts';
import { type DeviceFunction, isVendorClass } from './functions.ts';

export interface Portrait {
  /** What it is, without an article. */
  readonly name: string;
  /** The kind of driver that it needs, with its article. */
  readonly driver: string;
  /** The class in USB Host Shield 2.0 that drives it. */
  readonly uhs?: string;
  /** The option that turns on TinyUSB's host driver for it. */
  readonly tinyUsb?: string;
  readonly inHostbench?: boolean;
  /** What is false is left out, so that a note can stand behind its condition. */
  readonly notes?: readonly (string | false)[];
}

type Painter = (one: DeviceFunction, all: readonly DeviceFunction[]) => Portrait;

const SCSI_SUBCLASS = 6;
const DFU_RUN_TIME = 1;
const MICROSOFT = 0x045e;

const idsOf = ({ device }: DeviceFunction) => (device ? usbId(device.idVendor, device.idProduct) : '');

const HID = { driver: 'a HID driver', tinyUsb: 'CFG_TUH_HID', inHostbench: true };
const PS3_PAD = {
  name: 'PlayStation 3 pad',
  uhs: 'PS3USB',
  notes: ['It sends no report until the host has set its feature report 0xF4.'],
};
const PS4_PAD = { name: 'PlayStation 4 pad', uhs: 'PS4USB' };

/** Pads that are HID, and for which USB Host Shield 2.0 has a class of their own. */
const HID_PADS: Readonly<Record<string, Pick<Portrait, 'name' | 'uhs' | 'notes'>>> = {
  '054c:0268': PS3_PAD,
  '054c:05c4': PS4_PAD,
  '054c:09cc': PS4_PAD,
  '054c:0ce6': { name: 'PlayStation 5 pad', uhs: 'PS5USB' },
  '057e:2009': {
    name: 'Switch Pro pad',
    uhs: 'SwitchProUSB',
    notes: ['It stops sending reports unless the host sends it a handshake and turns off its timeout.'],
  },
};

const hid: Painter = (one, all) => {
  const hasBootInterface = all.some(({ kind }) => isHid(kind) && kind !== 'hid');
  const note = hasBootInterface
    ? `Interface ${one.faces[0]?.bInterfaceNumber} has no boot protocol, so a boot-only driver such as HIDBoot misses ` +
      'what it sends, which is often the media keys or extra buttons.'
    : 'It has no boot protocol, so a boot-only driver such as HIDBoot ignores it. Its report descriptor says what its ' +
      'reports mean.';
  // A device descriptor can name the class, but only an interface says whether there is a boot protocol.
  const isInterfaceKnown = one.faces.length > 0;
  const name = hasBootInterface ? 'other HID interface' : 'HID device';
  return { ...HID, name, uhs: 'HIDUniversal', notes: [isInterfaceKnown && note], ...HID_PADS[idsOf(one)] };
};

const drive: Painter = ({ codes, faces }) => {
  const isBulkOnly = [codes, ...faces].some((face) => face.bInterfaceProtocol === BULK_ONLY_PROTOCOL);
  const isScsi = codes.bInterfaceSubClass === SCSI_SUBCLASS;
  const mostHosts = isBulkOnly && isScsi ? { uhs: 'BulkOnly', tinyUsb: 'CFG_TUH_MSC' } : {};
  return {
    name: 'drive',
    driver: 'a mass storage driver',
    ...mostHosts,
    inHostbench: isBulkOnly,
    notes: [
      !isBulkOnly &&
        `Its protocol is ${hexNumber(codes.bInterfaceProtocol)}, and small hosts know only the bulk-only transport, 0x50.`,
      isBulkOnly &&
        !isScsi &&
        `Its subclass is ${hexNumber(codes.bInterfaceSubClass)}, and BulkOnly and TinyUSB take only SCSI, 0x06.`,
    ],
  };
};

const cdc: Painter = ({ codes, faces }) => {
  const hasNoNotifications = faces[0]?.bNumEndpoints === 0;
  return {
    name: 'CDC serial port',
    driver: 'a CDC-ACM driver',
    uhs: hasNoNotifications ? undefined : 'ACM',
    tinyUsb: 'CFG_TUH_CDC',
    inHostbench: true,
    notes: [
      codes.bInterfaceProtocol !== AT_COMMANDS_PROTOCOL &&
        `It is CDC with protocol ${codes.bInterfaceProtocol}, which USB Host Shield 2.0's ACM driver does not take in ` +
          'release 1.7.0 or earlier. Use newer source, or remove CP_MASK_COMPARE_PROTOCOL from cdcacm.cpp.',
      hasNoNotifications && "It has no notification endpoint, which USB Host Shield 2.0's ACM driver insists on.",
    ],
  };
};

function serialAdapter(chip: string, driver: string, tinyUsb: string, uhs?: string, ...notes: (string | false)[]) {
  const notCdc = 'It is not CDC, so a CDC-ACM driver does not take it.';
  return { name: `${chip} serial adapter`, driver, uhs, tinyUsb, inHostbench: true, notes: [notCdc, ...notes] };
}

const ftdi: Painter = (one) => {
  const needsItsId =
    idsOf(one) !== '0403:6001' &&
    "USB Host Shield 2.0's FTDI class takes only product 0x6001, unless its constructor is given another.";
  const status = 'Every packet that it sends starts with two status bytes, which are not data.';
  return serialAdapter('FTDI', 'an FTDI driver', 'CFG_TUH_CDC_FTDI', 'FTDI', needsItsId, status);
};

function xbox(name: string, driver: string, uhs: string, ...notes: string[]): Painter {
  return ({ device }) => ({
    name,
    driver,
    uhs,
    inHostbench: true,
    notes: [
      'It is not HID, so a HID driver does not take it.',
      ...notes,
      device !== undefined &&
        device.idVendor !== MICROSOFT &&
        `${uhs} takes only the ids that its source lists, and may need this maker's added.`,
    ],
  });
}

const midi: Painter = ({ codes }) => ({
  name: 'MIDI device',
  driver: 'a USB MIDI driver',
  uhs: 'USBH_MIDI',
  tinyUsb: isVendorClass(codes) ? undefined : 'CFG_TUH_MIDI',
  inHostbench: true,
  notes: [
    isVendorClass(codes) &&
      'Its MIDI interface is under the vendor class, so a driver that looks for the MIDI class does not take it. Some ' +
        'such instruments have a switch or setting for a generic driver.',
  ],
});

const bluetooth: Painter = ({ codes }) => ({
  name: 'Bluetooth adapter',
  driver: 'a Bluetooth stack',
  uhs: 'BTD',
  notes: [
    isVendorClass(codes) &&
      'It is under the vendor class, where BTD takes only 0a5c:21e8 and 050d:065a. Update the library, and add any other ids to BTD.h and BTD.cpp.',
  ],
});

const TO_ACCESSORY_MODE =
  'An Android phone enters accessory mode only when the host asks, as the ADK class does. It then leaves the bus, and ' +
  'comes back with other ids.';

const PORTRAITS: Readonly<Record<FunctionKind, Painter>> = {
  keyboard: () => ({ ...HID, name: 'boot keyboard', uhs: 'HIDBoot' }),
  mouse: () => ({ ...HID, name: 'boot mouse', uhs: 'HIDBoot' }),
  hid,
  drive,
  hub: () => ({
    name: 'hub',
    driver: 'a hub driver',
    uhs: 'USBHub',
    tinyUsb: 'CFG_TUH_HUB',
    inHostbench: true,
    notes: [
      'If you plugged in a keyboard or a dongle, it is behind a hub inside it, so the firmware needs a hub driver as well as its own.',
    ],
  }),
  cdc,
  network: ({ faces }) =>
    faces.some(isNetwork)
      ? {
          name: 'network adapter',
          driver: 'a network driver and a TCP/IP stack',
          notes: ['It is not a serial port, although its class is like that of one.'],
        }
      : { name: 'communications device', driver: 'a driver for its CDC subclass' },
  ftdi,
  cp210x: () => serialAdapter('CP210x', 'a CP210x driver', 'CFG_TUH_CDC_CP210X'),
  ch340: () => serialAdapter('CH340', 'a CH340 driver', 'CFG_TUH_CDC_CH34X'),
  // The later chips, which have other product ids, have other vendor requests too.
  pl2303: (one) =>
    serialAdapter('PL2303', 'a PL2303 driver', 'CFG_TUH_CDC_PL2303', idsOf(one) === '067b:2303' ? 'PL2303' : undefined),
  midi,
  printer: () => ({ name: 'printer', driver: "a printer class driver, and data in the printer's own language" }),
  audio: () => ({
    name: 'audio device',
    driver: 'an audio class driver',
    notes: ['Its sound is isochronous, so the host must move a packet every millisecond.'],
  }),
  bluetooth,
  xbox: xbox('original Xbox pad', 'an original Xbox driver', 'XBOXOLD'),
  xbox360: xbox('Xbox 360 pad', 'an Xbox 360 driver', 'XBOXUSB'),
  'xbox360-wireless': xbox('Xbox 360 wireless receiver', 'an Xbox 360 wireless driver', 'XBOXRECV'),
  'xbox-one': xbox(
    'Xbox One pad',
    'an Xbox One driver',
    'XBOXONE',
    'It sends no input until the host has sent it a power-on packet.',
  ),
  adb: (_, all) => ({
    name: 'Android debug bridge (ADB)',
    driver: 'an ADB host',
    notes: [!all.some(({ kind }) => kind === 'accessory') && TO_ACCESSORY_MODE],
  }),
  accessory: () => ({ name: 'Android phone in accessory mode', driver: 'an Android accessory driver', uhs: 'ADK' }),
  mtp: ({ codes }) => ({
    name: 'phone or camera (MTP or PTP)',
    driver: 'an MTP or PTP driver',
    notes: [
      'It is not a drive, so a mass storage driver does not take it.',
      isVendorClass(codes) && 'MTP is inferred from the shape of its vendor interface.',
      TO_ACCESSORY_MODE,
    ],
  }),
  dfu: ({ codes }) => ({
    name: codes.bInterfaceProtocol === DFU_RUN_TIME ? 'DFU run-time interface' : 'DFU boot loader',
    driver: 'a DFU program',
  }),
};

const ownProductId = (maker: string, chip: string) =>
  `Its vendor id is ${maker}'s, so it may be ${chip} serial adapter with a product id of its own, which a driver must be told.`;
const instrument = (maker: string) =>
  `Its vendor id is ${maker}'s, so it may be MIDI gear in the maker's own mode. Look for a switch or setting for a generic driver.`;

/** What a vendor id suggests of a device whose product id we do not know. */
const MAKERS: Readonly<Record<number, string>> = {
  0x0403: ownProductId('FTDI', 'an FTDI'),
  0x10c4: ownProductId('Silicon Labs', 'a CP210x'),
  0x067b: ownProductId('Prolific', 'a PL2303'),
  [ROLAND]: instrument('Roland'),
  [YAMAHA]: instrument('Yamaha'),
};

const STANDARD_CLASSES: Readonly<Record<number, Portrait>> = {
  [CLASS.SMART_CARD]: { name: 'smart card reader', driver: 'a CCID driver' },
  [CLASS.VIDEO]: {
    name: 'video camera',
    driver: 'a video class driver',
    notes: ['Most cameras need high speed for a picture, and the MAX3421E has only full and low speed.'],
  },
};

/** For a class that is not among our kinds. */
const other: Painter = (one, all) => {
  const { codes, device } = one;
  if (!isVendorClass(codes)) {
    const name = `device of class ${hexNumber(codes.bInterfaceClass)}`;
    const title = className(codes.bInterfaceClass);
    return STANDARD_CLASSES[codes.bInterfaceClass] ?? { name, driver: `a driver for that class ("${title}")` };
  }
  if (idsOf(one) === '045e:028f') {
    const notes = ['The cable only charges. The pad sends its input by radio, to a wireless receiver.'];
    return { name: 'Xbox 360 wireless pad on a charging cable', driver: 'a wireless receiver and its driver', notes };
  }
  const isAlone = all.length === 1;
  return {
    name: isAlone ? 'vendor-specific device' : 'vendor-specific interface',
    driver: "a driver for its maker's own protocol",
    notes: isAlone
      ? ['It has no standard class, so no class driver takes it.', MAKERS[device?.idVendor ?? 0] ?? false]
      : [],
  };
};

/** `all` is every function of the configuration, `one` among them. */
export const portraitOf: Painter = (one, all) => (one.kind ? PORTRAITS[one.kind] : other)(one, all);
