// Device paths (UEFI chapter 10). On the host a path is its bytes, end node included.
import { hex, hexBytes } from '../common/numbers';
import { decodeString, encodeString, type Reader } from './guest-memory';
import { guidBytes, type Guid } from './guid';
import { knownGuid } from './guid-names';
import { struct, type Init, type View } from './struct';
import { bytes, decode, EFI_GUID, encode, placeBytes, pointerType, UINT16, UINT32, UINT64, UINT8 } from './types';
import type { AnyType } from './types';

export const HARDWARE = 1;
export const ACPI = 2;
export const MESSAGING = 3;
export const MEDIA = 4;
export const END = 0x7f;
export const END_INSTANCE = 0x01;
export const END_ENTIRE = 0xff;

const HEADER_SIZE = 4;
const MAX_SIZE = 1 << 16;

export const END_NODE: Uint8Array = Uint8Array.of(END, END_ENTIRE, HEADER_SIZE, 0);

export function makeNode(type: number, subType: number, ...data: Uint8Array[]): Uint8Array {
  const node = Buffer.concat([Uint8Array.of(type, subType, 0, 0), ...data]);
  node.writeUInt16LE(node.length, 2);
  return node;
}

export interface NodeType<M extends Record<string, AnyType>> {
  /** `tail` is what follows the fixed fields. */
  make(fields: Init<M>, tail?: Uint8Array): Uint8Array;
  /** The node's fields, if it is of this type. */
  match(node: Uint8Array): View<M> | undefined;
  text(node: Uint8Array): string | undefined;
}

function nodeType<M extends Record<string, AnyType>>(
  type: number,
  subType: number,
  members: M,
  text: (fields: View<M>, tail: Uint8Array) => string,
): NodeType<M> {
  const body = struct('device path node', members, { packed: true });
  const match = (node: Uint8Array): View<M> | undefined =>
    node[0] === type && node[1] === subType && node.length >= HEADER_SIZE + body.size
      ? decode(body, node, HEADER_SIZE)
      : undefined;
  return {
    make: (fields, tail = new Uint8Array()) => makeNode(type, subType, encode(body, fields), tail),
    match,
    text(node) {
      const fields = match(node);
      return fields && text(fields, node.subarray(HEADER_SIZE + body.size));
    },
  };
}

const upperHex = (value: number | bigint, digits = 1): string => `0x${hex(value, digits).slice(2).toUpperCase()}`;
const call = (name: string, ...args: (number | bigint | string)[]): string =>
  `${name}(${args.map((arg) => (typeof arg === 'string' ? arg : upperHex(arg))).join(',')})`;
const data = (tail: Uint8Array): string[] => (tail.length > 0 ? [hexBytes(tail, '').toUpperCase()] : []);

/** The compressed EISA id of `PNPxxxx`. */
export function pnpId(product: number): number {
  return product * 0x10000 + 0x41d0;
}

const ACPI_NAMES = new Map([
  [pnpId(0x0a03), 'PciRoot'],
  [pnpId(0x0a08), 'PcieRoot'],
  [pnpId(0x0501), 'Serial'],
]);

const TERMINALS = new Map([
  [knownGuid('gEfiPcAnsiGuid'), 'VenPcAnsi'],
  [knownGuid('gEfiVT100Guid'), 'VenVt100'],
  [knownGuid('gEfiVT100PlusGuid'), 'VenVt100Plus'],
  [knownGuid('gEfiVTUTF8Guid'), 'VenUtf8'],
]);

const vendor = (type: number, subType: number, name: string): NodeType<{ Guid: typeof EFI_GUID }> =>
  nodeType(type, subType, { Guid: EFI_GUID }, ({ Guid }, tail) => {
    const terminal = type === MESSAGING ? TERMINALS.get(Guid) : undefined;
    return terminal ? call(terminal) : call(name, Guid.toUpperCase(), ...data(tail));
  });

const PARTITION = { PartitionStart: UINT64, PartitionSize: UINT64 };

export const Node = {
  Pci: nodeType(HARDWARE, 1, { Function: UINT8, Device: UINT8 }, (n) => call('Pci', n.Device, n.Function)),
  MemoryMapped: nodeType(HARDWARE, 3, { MemoryType: UINT32, StartingAddress: UINT64, EndingAddress: UINT64 }, (n) =>
    call('MemoryMapped', n.MemoryType, n.StartingAddress, n.EndingAddress),
  ),
  VendorHardware: vendor(HARDWARE, 4, 'VenHw'),
  Controller: nodeType(HARDWARE, 5, { ControllerNumber: UINT32 }, (n) => call('Ctrl', n.ControllerNumber)),
  Acpi: nodeType(ACPI, 1, { HID: UINT32, UID: UINT32 }, ({ HID, UID }) => {
    const name = ACPI_NAMES.get(HID);
    if (name) return call(name, UID);
    return call('Acpi', (HID & 0xffff) === 0x41d0 ? `PNP${upperHex(HID >>> 16, 4).slice(2)}` : upperHex(HID, 8), UID);
  }),
  Scsi: nodeType(MESSAGING, 2, { Pun: UINT16, Lun: UINT16 }, (n) => call('Scsi', n.Pun, n.Lun)),
  Usb: nodeType(MESSAGING, 5, { ParentPortNumber: UINT8, InterfaceNumber: UINT8 }, (n) =>
    call('USB', n.ParentPortNumber, n.InterfaceNumber),
  ),
  VendorMessaging: vendor(MESSAGING, 10, 'VenMsg'),
  Mac: nodeType(MESSAGING, 11, { MacAddress: bytes(32), IfType: UINT8 }, (n) =>
    call('MAC', ...data(n.MacAddress.subarray(0, n.IfType <= 1 ? 6 : 32)), n.IfType),
  ),
  Ipv4: nodeType(MESSAGING, 12, { LocalIpAddress: bytes(4), RemoteIpAddress: bytes(4) }, (n) =>
    call('IPv4', n.RemoteIpAddress.join('.')),
  ),
  Uart: nodeType(
    MESSAGING,
    14,
    { Reserved: UINT32, BaudRate: UINT64, DataBits: UINT8, Parity: UINT8, StopBits: UINT8 },
    (n) =>
      call(
        'Uart',
        String(n.BaudRate),
        String(n.DataBits),
        'DNEOMS'[n.Parity] ?? 'x',
        ['D', '1', '1.5', '2'][n.StopBits] ?? 'x',
      ),
  ),
  Unit: nodeType(MESSAGING, 17, { Lun: UINT8 }, (n) => call('Unit', n.Lun)),
  Sata: nodeType(MESSAGING, 18, { HBAPortNumber: UINT16, PortMultiplierPortNumber: UINT16, Lun: UINT16 }, (n) =>
    call('Sata', n.HBAPortNumber, n.PortMultiplierPortNumber, n.Lun),
  ),
  Ufs: nodeType(MESSAGING, 25, { Pun: UINT8, Lun: UINT8 }, (n) => call('UFS', n.Pun, n.Lun)),
  HardDrive: nodeType(
    MEDIA,
    1,
    { PartitionNumber: UINT32, ...PARTITION, Signature: bytes(16), MBRType: UINT8, SignatureType: UINT8 },
    (n) => {
      const signature = [
        ['0', '0'],
        ['MBR', upperHex(decode(UINT32, n.Signature), 8)],
        ['GPT', decode(EFI_GUID, n.Signature).toUpperCase()],
      ][n.SignatureType] ?? [String(n.SignatureType), '0'];
      return call('HD', String(n.PartitionNumber), ...signature, n.PartitionStart, n.PartitionSize);
    },
  ),
  CdRom: nodeType(MEDIA, 2, { BootEntry: UINT32, ...PARTITION }, (n) =>
    call('CDROM', n.BootEntry, n.PartitionStart, n.PartitionSize),
  ),
  VendorMedia: vendor(MEDIA, 3, 'VenMedia'),
  File: nodeType(MEDIA, 4, {}, (_fields, tail) => decodeString(tail, 2)),
  FvFile: nodeType(MEDIA, 6, { FvFileName: EFI_GUID }, (n) => call('FvFile', n.FvFileName.toUpperCase())),
  Fv: nodeType(MEDIA, 7, { FvName: EFI_GUID }, (n) => call('Fv', n.FvName.toUpperCase())),
  Offset: nodeType(MEDIA, 8, { Reserved: UINT32, StartingOffset: UINT64, EndingOffset: UINT64 }, (n) =>
    call('Offset', n.StartingOffset, n.EndingOffset),
  ),
};

export function fileNode(path: string): Uint8Array {
  return Node.File.make({}, encodeString(path, 2));
}

export function vendorNode(guid: Guid, ...tail: Uint8Array[]): Uint8Array {
  return makeNode(HARDWARE, 4, guidBytes(guid), ...tail);
}

export function isEnd(node: Uint8Array): boolean {
  return node[0] === END && node[1] === END_ENTIRE;
}

/** The nodes before the final end node. */
export function nodesOf(path: Uint8Array): Uint8Array[] {
  const nodes: Uint8Array[] = [];
  for (let rest = path; rest.length >= HEADER_SIZE && !isEnd(rest);) {
    const length = Math.max(HEADER_SIZE, rest[2] | (rest[3] << 8));
    nodes.push(rest.subarray(0, length));
    rest = rest.subarray(length);
  }
  return nodes;
}

/** Joins nodes and whole paths into one path. */
export function devicePath(...parts: Uint8Array[]): Uint8Array {
  return Buffer.concat([...parts.flatMap(nodesOf), END_NODE]);
}

/** Copies a path from memory; undefined if it is NULL, has a node too short to be one, or never ends. */
export function readDevicePath(memory: Reader, address: number): Uint8Array | undefined {
  if (address === 0) return undefined;
  for (let size = 0; size < MAX_SIZE;) {
    const length = memory.u16(address + size + 2);
    if (length < HEADER_SIZE) return undefined;
    const last = memory.u16(address + size) === (END | (END_ENTIRE << 8));
    size += length;
    if (last) return memory.read(address, size);
  }
  return undefined;
}

function nodeText(node: Uint8Array): string {
  for (const type of Object.values(Node)) {
    const text = type.text(node);
    if (text !== undefined) return text;
  }
  const family = ['', 'HardwarePath', 'AcpiPath', 'Msg', 'MediaPath', 'BbsPath'][node[0]];
  const rest = [String(node[1]), ...data(node.subarray(HEADER_SIZE))];
  return family ? call(family, ...rest) : call('Path', String(node[0]), ...rest);
}

export function devicePathText(path: Uint8Array): string {
  const parts = nodesOf(path).map((node) => (node[0] === END ? ',' : nodeText(node)));
  return parts.join('/').replaceAll('/,/', ',');
}

/** `EFI_DEVICE_PATH_PROTOCOL *`. The callee gets the address, and a caller may pass the bytes. */
export const DEVICE_PATH = pointerType<number, Uint8Array | number | null>({
  name: 'EFI_DEVICE_PATH_PROTOCOL *',
  info: { direction: 'IN' },
  follow: (address) => address,
  place: placeBytes,
  show(memory, address) {
    const path = readDevicePath(memory, address);
    return path ? devicePathText(path) || '(end)' : '(malformed)';
  },
});
