// Makes a virtual device from pasted descriptors. They show no behaviour, so it sends only what is typed on it or moved.
import { concatBytes, parseHexBytes, printable } from '../../base/bytes.ts';
import { CLASS } from '../../usb/class-codes.ts';
import {
  configurationDescriptor,
  type Descriptors,
  endpoint,
  hidDescriptor,
  setting,
} from '../../usb/descriptor-builder.ts';
import { type InterfaceDescriptor, parseConfiguration, parseDevice, splitDescriptors } from '../../usb/descriptors.ts';
import { parseReportDescriptor } from '../../usb/hid/layout.ts';
import { declaredReportLength, type PastedReport } from '../../usb/pasted/assemble.ts';
import { bootKind, pastedIds, pastedInfo, pastedProduct } from '../../usb/pasted/describe.ts';
import type { PastedDevice } from '../../usb/pasted/read.ts';
import { DESCRIPTOR, isRead, type Setup, type Speed } from '../../usb/requests.ts';
import type { Clone } from './clone.ts';
import { completeDescriptors } from './clone-descriptors.ts';
import { type CloneInput, inputsOf } from './clone-input.ts';
import type { Reply } from './control-pipe.ts';
import { Hub } from './hub.ts';
import { requestCode, VirtualDevice } from './virtual-device.ts';

const GET_INTERFACE_DESCRIPTOR = 0x8106;
const SET_PROTOCOL = 0x210b;
const BOOT_PROTOCOLS = { keyboard: 1, mouse: 2 } as const;
const MAX_MADE_UP_INTERFACES = 15;
/** It has room for either boot report descriptor. */
const STAND_IN_REPORT_BYTES = 64;

/** The boot protocol's reports (HID 1.11 appendix B), without the usage page that each starts with. */
const BOOT_REPORTS: Readonly<Record<number, string>> = {
  [BOOT_PROTOCOLS.keyboard]:
    '0906 a101 0507 19e0 29e7 1500 2501 7501 9508 8102 8101 9505 0508 1901 2905 9102 9503 9101 ' +
    '9506 7508 2565 0507 1900 2965 8100 c0',
  [BOOT_PROTOCOLS.mouse]:
    '0902 a101 0509 1901 2903 1500 2501 7501 9503 8102 9505 8101 0501 0930 0931 1581 257f 7508 9502 8106 c0',
};

/** A report descriptor of the length that the interface declares, so that its configuration can stay as pasted. */
function standInReport(face: InterfaceDescriptor): Uint8Array | undefined {
  const size = Math.min(face.endpoints[0]?.wMaxPacketSize ?? 8, 64);
  const plain = Uint8Array.of(
    ...parseHexBytes('0900 a101 1500 26ff00 7508 95'),
    size,
    ...parseHexBytes('0900 8102 c0'),
  );
  const boot = face.bInterfaceSubClass === 1 ? BOOT_REPORTS[face.bInterfaceProtocol] : undefined;
  const length = declaredReportLength(face) ?? 0;
  const body = [...(boot ? [parseHexBytes(boot)] : []), plain].find((one) => one.length + 2 <= length);
  if (!body) return undefined;
  // Naming the Generic Desktop page again and again changes nothing, and takes two bytes or three.
  const spare = length - body.length;
  const first = spare % 2 ? [0x06, 0x01, 0x00] : [0x05, 0x01];
  const again = Array.from({ length: spare - first.length }, (_, index) => (index % 2 ? 0x01 : 0x05));
  return Uint8Array.from([...first, ...again, ...body]);
}

/** One HID interface for each report descriptor. */
function hidConfiguration(reports: readonly PastedReport[]): Uint8Array {
  const settings = reports.map(({ bytes }, number) => {
    const boot = bootKind(bytes);
    const inputs = parseReportDescriptor(bytes).reports.filter(({ kind }) => kind === 'input');
    const size = Math.min(64, Math.max(8, ...inputs.map(({ id, byteLength }) => byteLength + (id ? 1 : 0))));
    const codes = boot ? ([CLASS.HID, 1, BOOT_PROTOCOLS[boot]] as const) : ([CLASS.HID, 0, 0] as const);
    return setting(number, 0, codes, hidDescriptor(bytes.length), endpoint(0x81 + number, 'interrupt', size, 10));
  });
  return configurationDescriptor({ value: 1, milliamps: 100 }, settings);
}

/** ESP-IDF does not print HID descriptors, and no host takes a HID interface that has none. */
function withHidDescriptors(bytes: Uint8Array, reports: readonly PastedReport[], notes: string[]): Uint8Array {
  const parts = splitDescriptors(bytes, []);
  let room = parseConfiguration(bytes).wTotalLength - bytes.length;
  const completed = parts.flatMap((part, index) => {
    const [, type, number, , , code] = part;
    const isBare = type === DESCRIPTOR.INTERFACE && code === CLASS.HID && parts[index + 1]?.[1] === DESCRIPTOR.ENDPOINT;
    const pasted = reports.find(({ interfaceNumber }) => interfaceNumber === number);
    const madeUp = Uint8Array.from(hidDescriptor(pasted?.bytes.length ?? STAND_IN_REPORT_BYTES));
    if (!isBare || room < madeUp.length) return [part];
    room -= madeUp.length;
    notes.push(`The HID descriptor of interface ${number} is made up.`);
    return [part, madeUp];
  });
  return completed.length > parts.length ? concatBytes(completed) : bytes;
}

/** A device that names a string must give it, and most pastes show none. */
function completeStrings(device: PastedDevice, name: string, notes: string[]): Record<number, string> {
  const { iManufacturer, iProduct, iSerialNumber } = parseDevice(device.deviceBytes);
  const configurations = device.configurationBytes.map(parseConfiguration);
  const inner = configurations.flatMap((one) => [one.iConfiguration, ...one.interfaces.map((face) => face.iInterface)]);
  const missing = [...new Set([iManufacturer, iProduct, iSerialNumber, ...inner])].filter(
    (index) => index > 0 && device.strings[index] === undefined,
  );
  if (missing.length > 0) notes.push(`The paste shows no text for string ${missing.join(', ')}, so it is made up.`);
  const madeUp = missing.map((index) => [index, index === iProduct ? name : `Made-up string ${index}`]);
  return { ...Object.fromEntries(madeUp), ...device.strings };
}

function completeReports(descriptors: Descriptors, pasted: readonly PastedReport[], notes: string[]) {
  const reports = new Map<number, Uint8Array>();
  for (const { interfaceNumber, bytes } of pasted)
    if (interfaceNumber !== undefined) reports.set(interfaceNumber, bytes);
  for (const face of descriptors.configurations.flatMap((bytes) => parseConfiguration(bytes).interfaces)) {
    if (face.bInterfaceClass !== CLASS.HID || reports.has(face.bInterfaceNumber)) continue;
    const standIn = standInReport(face);
    const outcome = standIn ? 'so one is made up' : 'and the clone refuses the request for it';
    notes.push(`The paste shows no report descriptor for interface ${face.bInterfaceNumber}, ${outcome}.`);
    if (standIn) reports.set(face.bInterfaceNumber, standIn);
  }
  return reports;
}

class PastedClone extends VirtualDevice implements Clone {
  /** The numbers of the interfaces that the host has put in the boot protocol. */
  readonly #inBootProtocol = new Set<number>();

  constructor(
    name: string,
    speed: Speed,
    descriptors: Descriptors,
    private readonly reports: ReadonlyMap<number, Uint8Array>,
    private readonly inputs: readonly CloneInput[],
    readonly notes: readonly string[],
  ) {
    super(name, speed, descriptors, {});
  }

  get controls() {
    return this.inputs.map(({ source }) => source);
  }

  protected override restart(): void {
    this.#inBootProtocol.clear();
  }

  endpointOf(control: unknown): number | undefined {
    return this.inputs.find(({ source }) => source === control)?.endpoint;
  }

  protected override peek(address: number): Uint8Array | undefined {
    const sharing = this.inputs.filter(({ endpoint }) => endpoint === address);
    for (const input of sharing) input.withdraw();
    const input = sharing.find(({ source }) => source.next());
    return input?.peek(this.#inBootProtocol.has(input.face.bInterfaceNumber));
  }

  protected override sent(address: number): void {
    for (const input of this.inputs) if (input.endpoint === address) input.sent();
  }

  protected override request(setup: Setup): Reply {
    if (requestCode(setup) === SET_PROTOCOL) this.#inBootProtocol[setup.wValue === 0 ? 'add' : 'delete'](setup.wIndex);
    const asksForReport =
      requestCode(setup) === GET_INTERFACE_DESCRIPTOR && setup.wValue >> 8 === DESCRIPTOR.HID_REPORT;
    return asksForReport ? this.reports.get(setup.wIndex) : !isRead(setup);
  }

  protected override receive(): boolean {
    return true;
  }
}

/** A whole device from a paste, with a note for each thing that had to be made up or changed. */
export function completePasted(device: PastedDevice) {
  const notes = [...device.notes];
  const ids = pastedIds(device);
  const product = pastedProduct(device);
  const name = printable(product ?? (ids ? `Clone of ${ids}` : 'Clone of pasted descriptors'));
  const speed: Speed = device.speed === 'low' ? 'low' : 'full';
  if (!device.speed) notes.push('The paste does not give its speed, so it runs at full speed.');
  else if (device.speed !== speed) notes.push('It is too fast for the MAX3421E, so it runs at full speed.');

  let { reportDescriptors } = device;
  let configurationBytes = device.configurationBytes.map((bytes) =>
    withHidDescriptors(bytes, reportDescriptors, notes),
  );
  if (configurationBytes.length === 0 && reportDescriptors.length > 0) {
    notes.push('The paste shows no configuration, so one is made up, with a HID interface for each report descriptor.');
    reportDescriptors = reportDescriptors
      .slice(0, MAX_MADE_UP_INTERFACES)
      .map(({ bytes }, interfaceNumber) => ({ interfaceNumber, bytes }));
    configurationBytes = [hidConfiguration(reportDescriptors)];
  }
  const info = { ...pastedInfo(device), configurationBytes, strings: completeStrings(device, name, notes) };
  const descriptors = completeDescriptors(info, [], notes, 'paste');
  const reports = completeReports(descriptors, reportDescriptors, notes);
  return { name, speed, descriptors, reportDescriptors: reports, notes };
}

export function clonePasted(device: PastedDevice): Clone {
  const { name, speed, descriptors, reportDescriptors: reports, notes } = completePasted(device);
  if (parseDevice(descriptors.device).bDeviceClass === CLASS.HUB) {
    notes.push('It is a working four-port hub with the pasted descriptors, and its ports start empty.');
    return Object.assign(new Hub({ name, descriptors }), { notes });
  }
  const inputs = descriptors.configurations
    .slice(0, 1)
    .flatMap((bytes) => parseConfiguration(bytes).interfaces)
    .filter((face) => face.bInterfaceClass === CLASS.HID && face.bAlternateSetting === 0)
    .flatMap((face) => inputsOf(face, reports.get(face.bInterfaceNumber)));
  const sends = inputs.length > 0 ? 'only the keys and movements that you give it' : 'no data';
  notes.push(`Its behaviour is made up: it accepts every write, refuses class and vendor reads, and sends ${sends}.`);
  return new PastedClone(name, speed, descriptors, reports, inputs, notes);
}
