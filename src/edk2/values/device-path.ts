// `DEVICE_PATH("...")`: the text form of a device path (UEFI 2.10, section 10.6), turned into bytes.
import { guidBytes, isGuid } from '../../uefi/guid';
import { excerpt } from '../diagnostics';
import { splitText } from '../syntax/fields';
import { integerOf, littleEndian } from './expression';
import { ValueProblem } from './problem';

/** Makes some of a node's bytes from the node's arguments. */
type Field = (args: string[]) => number[];

type Names = Record<string, number>;

function invalid(text: string, wanted: string): ValueProblem {
  return new ValueProblem('pcd/invalid-value', `"${excerpt(text)}" in the device path is not ${wanted}.`, {
    culprit: text,
  });
}

function numberOf(text = '', names: Names = {}): bigint {
  const value = Object.hasOwn(names, text) ? BigInt(names[text]) : text === '' ? 0n : integerOf(text);
  if (value === undefined) throw invalid(text, 'a number');
  return value;
}

function hexOf(text = ''): number[] {
  const digits = text.replace(/^0x|-/gi, '');
  if (!/^([0-9a-f]{2})*$/i.test(digits)) throw invalid(text, 'a run of hexadecimal bytes');
  return [...Buffer.from(digits, 'hex')];
}

function guidOf(text = ''): number[] {
  if (!isGuid(text)) throw invalid(text, 'a GUID');
  return [...guidBytes(text)];
}

/** Three letters of five bits each, then a product number: PNP0A03. */
function eisaOf(text = ''): number[] {
  if (!/^[A-Z]{3}[0-9a-f]{1,4}$/i.test(text)) return littleEndian(numberOf(text), 4);
  const vendor = [0, 1, 2].reduce((bits, index) => (bits << 5) | (text.charCodeAt(index) & 0x1f), 0);
  return [...littleEndian(BigInt(vendor), 2), ...littleEndian(BigInt(`0x${text.slice(3)}`), 2)];
}

function ipv4Of(text = ''): number[] {
  if (text !== '' && !/^\d{1,3}(\.\d{1,3}){3}$/.test(text)) throw invalid(text, 'an IPv4 address');
  return padded(text.split('.').map(Number), 4);
}

function ipv6Of(text = ''): number[] {
  const [head, tail = []] = text.split('::').map((part) =>
    part
      .split(':')
      .filter(Boolean)
      .flatMap((group) => hexOf(group.padStart(4, '0'))),
  );
  return [...padded(head, Math.max(0, 16 - tail.length)), ...tail];
}

function padded(bytes: number[], size: number): number[] {
  return Array.from({ length: size }, (_, index) => bytes[index] ?? 0);
}

const int =
  (size: number, index: number, names?: Names): Field =>
  (args) =>
    littleEndian(numberOf(args[index], names), size);
const bigEndian =
  (index: number): Field =>
  (args) =>
    int(8, index)(args).reverse();
const fixed =
  (...bytes: number[]): Field =>
  () =>
    bytes;
const zeros = (size: number): Field => fixed(...padded([], size));
const data =
  (index: number, size?: number): Field =>
  (args) =>
    size ? padded(hexOf(args[index]), size) : hexOf(args[index]);
const guid =
  (index: number): Field =>
  (args) =>
    guidOf(args[index]);
const known =
  (text: string): Field =>
  () =>
    guidOf(text);
const eisa =
  (index: number): Field =>
  (args) =>
    eisaOf(args[index]);
const ipv4 =
  (index: number): Field =>
  (args) =>
    ipv4Of(args[index]);
const ipv6 =
  (index: number): Field =>
  (args) =>
    ipv6Of(args[index]);
const string =
  (index: number, encoding: BufferEncoding = 'latin1', end = '\0'): Field =>
  (args) => [...Buffer.from((args[index] ?? '') + end, encoding)];

const sasTopology: Field = ([, , , kind, place, link, bay]) => {
  if (kind !== 'SAS' && kind !== 'SATA') return littleEndian(numberOf(kind, { NoTopology: 0 }), 2);
  const drive = Number(numberOf(bay));
  const flags =
    (kind === 'SATA' ? 0x10n : 0n) |
    (numberOf(place, { Internal: 0, External: 1 }) << 5n) |
    (numberOf(link, { Direct: 0, Expanded: 1 }) << 6n);
  return [Number(flags) | (drive ? 2 : 1), drive ? drive - 1 : 0];
};

const iscsiOptions: Field = ([, , , header, payload, authentication]) => [
  (header === 'CRC32C' ? 2 : 0) | (payload === 'CRC32C' ? 8 : 0),
  authentication === 'None' ? 0x08 : authentication === 'CHAP_UNI' ? 0x10 : 0,
];

const partitionSignature: Field = ([, kind, signature]) => {
  if (kind === 'GPT') return [...guidOf(signature), 2, 2];
  return kind === 'MBR'
    ? [...padded(littleEndian(numberOf(signature), 4), 16), 1, 1]
    : [...padded([], 16), 1, Number(numberOf(kind))];
};

const dnsServers: Field = (args) => [
  Number(args[0].includes(':')),
  ...args.flatMap((each) => (each.includes(':') ? ipv6Of(each) : padded(ipv4Of(each), 16))),
];

const PROTOCOLS = { TCP: 6, UDP: 17 };

/** Type, subtype, then the fields in memory order. */
type Node = [number, number, ...Field[]];

function family<T>(members: Record<string, T>, node: (member: T) => Node): Record<string, Node> {
  return Object.fromEntries(Object.entries(members).map(([name, member]) => [name, node(member)]));
}

const NODES: Record<string, Node> = {
  Pci: [1, 1, int(1, 1), int(1, 0)],
  PcCard: [1, 2, int(1, 0)],
  MemoryMapped: [1, 3, int(4, 0), int(8, 1), int(8, 2)],
  VenHw: [1, 4, guid(0), data(1)],
  Ctrl: [1, 5, int(4, 0)],
  BMC: [1, 6, int(1, 0), int(8, 1)],

  Acpi: [2, 1, eisa(0), int(4, 1)],
  ...family(
    { PciRoot: '0A03', PcieRoot: '0A08', Floppy: '0604', Keyboard: '0301', Serial: '0501', ParallelPort: '0401' },
    (product) => [2, 1, () => eisaOf(`PNP${product}`), int(4, 0)],
  ),
  AcpiEx: [2, 2, eisa(0), int(4, 2), eisa(1), string(3), string(5), string(4)],
  AcpiExp: [2, 2, eisa(0), zeros(4), eisa(1), zeros(1), string(2), zeros(1)],
  AcpiAdr: [2, 3, (args) => args.flatMap((each) => littleEndian(numberOf(each), 4))],

  Ata: [3, 1, int(1, 0, { Primary: 0, Secondary: 1 }), int(1, 1, { Master: 0, Slave: 1 }), int(2, 2)],
  Scsi: [3, 2, int(2, 0), int(2, 1)],
  Fibre: [3, 3, zeros(4), int(8, 0), int(8, 1)],
  I1394: [3, 4, zeros(4), int(8, 0)],
  USB: [3, 5, int(1, 0), int(1, 1)],
  I2O: [3, 6, int(4, 0)],
  Infiniband: [3, 9, int(4, 0), guid(1), int(8, 2), int(8, 3), int(8, 4)],
  VenMsg: [3, 10, guid(0), data(1)],
  ...family(
    {
      VenPcAnsi: 'e0c14753-f9be-11d2-9a0c-0090273fc14d',
      VenVt100: 'dfa66065-b419-11d3-9a2d-0090273fc14d',
      VenVt100Plus: '7baec70b-57e0-4c76-8e87-2f9e28088343',
      VenUtf8: 'ad15a0d6-8bec-4acf-a073-d01de77e2d88',
      DebugPort: 'eba4e8d2-3858-41ec-a281-2647ba9660d0',
    },
    (vendor) => [3, 10, known(vendor)],
  ),
  UartFlowCtrl: [3, 10, known('37499a9d-542f-4c89-a026-35da142094e4'), int(4, 0, { None: 0, Hardware: 1, XonXoff: 2 })],
  SAS: [3, 10, known('d487ddb4-008b-11d9-afdc-001083ffca4d'), int(4, 7), int(8, 0), int(8, 1), sasTopology, int(2, 2)],
  MAC: [3, 11, data(0, 32), int(1, 1)],
  IPv4: [3, 12, ipv4(3), ipv4(0), zeros(4), int(2, 1, PROTOCOLS), int(1, 2, { DHCP: 0, Static: 1 }), ipv4(4), ipv4(5)],
  IPv6: [
    3,
    13,
    ipv6(3),
    ipv6(0),
    zeros(4),
    int(2, 1, PROTOCOLS),
    int(1, 2, { Static: 0, StatelessAutoConfigure: 1, StatefulAutoConfigure: 2 }),
    int(1, 4),
    ipv6(5),
  ],
  Uart: [
    3,
    14,
    zeros(4),
    int(8, 0, { DEFAULT: 115200 }),
    int(1, 1, { DEFAULT: 8 }),
    int(1, 2, { D: 0, N: 1, E: 2, O: 3, M: 4, S: 5 }),
    int(1, 3, { D: 0, '1': 1, '1.5': 2, '2': 3 }),
  ],
  UsbClass: [3, 15, int(2, 0), int(2, 1), int(1, 2), int(1, 3), int(1, 4)],
  ...family(
    {
      UsbAudio: 1,
      UsbCDCControl: 2,
      UsbHID: 3,
      UsbImage: 6,
      UsbPrinter: 7,
      UsbMassStorage: 8,
      UsbHub: 9,
      UsbCDCData: 10,
      UsbSmartCard: 11,
      UsbVideo: 14,
      UsbDiagnostic: 0xdc,
      UsbWireless: 0xe0,
    },
    (usbClass) => [3, 15, int(2, 0), int(2, 1), fixed(usbClass), int(1, 2), int(1, 3)],
  ),
  ...family({ UsbDeviceFirmwareUpdate: 1, UsbIrdaBridge: 2, UsbTestAndMeasurement: 3 }, (subclass) => [
    3,
    15,
    int(2, 0),
    int(2, 1),
    fixed(0xfe, subclass),
    int(1, 2),
  ]),
  UsbWwid: [3, 16, int(2, 2), int(2, 0), int(2, 1), string(3, 'utf16le', '')],
  Unit: [3, 17, int(1, 0)],
  Sata: [3, 18, int(2, 0), int(2, 1, { '': 0xffff }), int(2, 2)],
  iSCSI: [3, 19, int(2, 6, { TCP: 0 }), iscsiOptions, bigEndian(2), int(2, 1), string(0)],
  Vlan: [3, 20, int(2, 0)],
  FibreEx: [3, 21, zeros(4), bigEndian(0), bigEndian(1)],
  SasEx: [3, 22, bigEndian(0), bigEndian(1), sasTopology, int(2, 2)],
  NVMe: [3, 23, int(4, 0), (args) => data(1, 8)(args).reverse()],
  Uri: [3, 24, (args) => [...Buffer.from(args.join(','), 'latin1')]],
  UFS: [3, 25, int(1, 0), int(1, 1)],
  SD: [3, 26, int(1, 0)],
  Bluetooth: [3, 27, data(0, 6)],
  'Wi-Fi': [3, 28, (args) => padded(string(0)(args), 32)],
  eMMC: [3, 29, int(1, 0)],
  BluetoothLE: [3, 30, data(0, 6), int(1, 1)],
  Dns: [3, 31, dnsServers],

  HD: [4, 1, int(4, 0), int(8, 3), int(8, 4), partitionSignature],
  CDROM: [4, 2, int(4, 0), int(8, 1), int(8, 2)],
  VenMedia: [4, 3, guid(0), data(1)],
  Media: [4, 5, guid(0)],
  FvFile: [4, 6, guid(0)],
  Fv: [4, 7, guid(0)],
  Offset: [4, 8, zeros(4), int(8, 0), int(8, 1)],
  RamDisk: [4, 9, int(8, 0), int(8, 1), guid(3), int(2, 2)],
  ...family(
    {
      VirtualDisk: '77ab535a-45fc-624b-5560-f7b281d1f96e',
      VirtualCD: '3d5abd30-4175-87ce-6d64-d2ade523c4bb',
      PersistentVirtualDisk: '5cea02c9-4d07-69d3-269f-4496fbe096f9',
      PersistentVirtualCD: '08018188-42cd-bb48-100f-5387d53ded3d',
    },
    (kind) => [4, 9, int(8, 0), int(8, 1), known(kind), int(2, 2)],
  ),

  BBS: [5, 1, int(2, 0, { Floppy: 1, HD: 2, CDROM: 3, PCMCIA: 4, USB: 5, Network: 6 }), int(2, 2), string(1)],
};

/** Nodes that give their subtype and data as numbers. */
const RAW_TYPES = ['HardwarePath', 'AcpiPath', 'Msg', 'MediaPath', 'BbsPath'];

function node(type: number, subtype: number, body: number[]): number[] {
  return [type, subtype, ...littleEndian(BigInt(body.length + 4), 2), ...body];
}

function nodeBytes(text: string): number[] {
  const [, name = '', list = ''] = /^([\w-]+)\((.*)\)$/s.exec(text) ?? [];
  const args = splitText(list, ',');
  if (name === 'Path') return node(Number(numberOf(args[0])), Number(numberOf(args[1])), hexOf(args[2]));
  if (RAW_TYPES.includes(name)) return node(RAW_TYPES.indexOf(name) + 1, Number(numberOf(args[0])), hexOf(args[1]));
  // Whatever is not a known node is a file name.
  if (!Object.hasOwn(NODES, name)) return node(4, 4, string(0, 'utf16le')([text]));
  const [type, subtype, ...fields] = NODES[name];
  return node(
    type,
    subtype,
    fields.flatMap((field) => field(args)),
  );
}

export function devicePathBytes(text: string): number[] {
  return splitText(text, ',').flatMap((instance, index, all) => [
    ...splitText(instance, '/').filter(Boolean).flatMap(nodeBytes),
    ...node(0x7f, index === all.length - 1 ? 0xff : 0x01, []),
  ]);
}
