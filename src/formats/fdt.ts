// Flattened device trees (Devicetree Specification, chapter 5), read and written.
import { alignUp, formatSize, hex } from '../common/numbers';
import { notA } from './identify';
import { Region, asBuffer } from './region';

export interface FdtNode {
  /** With its unit address, as in "uart@9000000". The root's name is empty. */
  name: string;
  properties: Map<string, Uint8Array>;
  children: FdtNode[];
}

export interface DeviceTree {
  root: FdtNode;
  reservations?: { address: bigint; size: bigint }[];
  bootCpu?: number;
}

/** Text, a list of texts, `true` for an empty property, raw bytes, or cells: one for a number, two for a bigint. */
export type FdtValue = string | string[] | true | Uint8Array | number | bigint | (number | bigint)[];

const MAGIC = 0xd00dfeed;
const HEADER_SIZE = 40;
const VERSION = 17;
const MAX_SIZE = 16 << 20;
const MAX_DEPTH = 64;
const Token = { BeginNode: 1, EndNode: 2, Property: 3, Nop: 4, End: 9 } as const;

function pushCell(bytes: number[], cell: number): void {
  bytes.push(cell >>> 24, (cell >>> 16) & 0xff, (cell >>> 8) & 0xff, cell & 0xff);
}

function pushItem(bytes: number[], item: string | number | bigint): void {
  if (typeof item === 'string') return void bytes.push(...Buffer.from(item), 0);
  if (typeof item === 'bigint') pushCell(bytes, Number(item >> 32n));
  pushCell(bytes, typeof item === 'bigint' ? Number(item & 0xffff_ffffn) : item);
}

export function fdtValue(value: FdtValue): Uint8Array {
  if (value instanceof Uint8Array) return value;
  if (typeof value === 'string') return Buffer.from(`${value}\0`);
  const bytes: number[] = [];
  if (Array.isArray(value)) value.forEach((item) => pushItem(bytes, item));
  else if (value !== true) pushItem(bytes, value);
  return new Uint8Array(bytes);
}

export function fdtNode(name: string, properties: Record<string, FdtValue> = {}, children: FdtNode[] = []): FdtNode {
  const encoded = new Map<string, Uint8Array>();
  for (const key in properties) encoded.set(key, fdtValue(properties[key]));
  return { name, properties: encoded, children };
}

export function fdtStrings(value: Uint8Array): string[] {
  return asBuffer(value).toString().split('\0').slice(0, -1);
}

export function fdtCells(value: Uint8Array): number[] {
  return Array.from({ length: value.length >> 2 }, (_, index) => asBuffer(value).readUInt32BE(index * 4));
}

export function writeFdt({ root, reservations = [], bootCpu = 0 }: DeviceTree): Uint8Array {
  let nodes = new Uint8Array(8 << 10);
  let size = 0;
  const append = (bytes: Uint8Array): void => {
    const end = alignUp(size + bytes.length, 4);
    if (end > nodes.length) nodes = Buffer.concat([nodes], 2 * end);
    nodes.set(bytes, size);
    size = end;
  };
  const offsets = new Map<string, number>();
  // As in dtc, a name that ends an earlier one shares its bytes.
  let nameText = '';
  const nameOffset = (name: string): number => {
    if (!offsets.has(name)) {
      if (!nameText.includes(`${name}\0`)) nameText += `${name}\0`;
      offsets.set(name, Buffer.byteLength(nameText.slice(0, nameText.indexOf(`${name}\0`))));
    }
    return offsets.get(name)!;
  };
  const writeNode = (node: FdtNode): void => {
    append(fdtValue(Token.BeginNode));
    append(fdtValue(node.name));
    node.properties.forEach((value, name) => {
      append(fdtValue([Token.Property, value.length, nameOffset(name)]));
      append(value);
    });
    node.children.forEach(writeNode);
    append(fdtValue(Token.EndNode));
  };
  writeNode(root);
  append(fdtValue(Token.End));

  const reserved = fdtValue([...reservations.flatMap(({ address, size }) => [address, size]), 0n, 0n]);
  const names = Buffer.from(nameText);
  const nodesAt = HEADER_SIZE + reserved.length;
  const namesAt = nodesAt + size;
  const places = [namesAt + names.length, nodesAt, namesAt, HEADER_SIZE];
  const header = fdtValue([MAGIC, ...places, VERSION, 16, bootCpu, names.length, size]);
  return Buffer.concat([header, reserved, nodes.subarray(0, size), names]);
}

function readNodes(structure: Region, names: Region): FdtNode {
  const top = fdtNode('');
  const open = [top];
  for (let offset = 0; ; offset = alignUp(offset, 4)) {
    const at = offset;
    const token = structure.u32BigEndian(at);
    const parent = open[open.length - 1];
    offset += 4;
    if (token === Token.BeginNode) {
      if (open.length > MAX_DEPTH) throw structure.error(at, `nodes nest more than ${MAX_DEPTH} deep`);
      const node = fdtNode(structure.text(offset));
      const end = structure.bytes.indexOf(0, offset);
      if (end < 0) throw structure.error(offset, "a node's name has no end");
      offset = end + 1;
      parent.children.push(node);
      open.push(node);
    } else if (token === Token.Property && parent !== top) {
      const name = names.text(structure.u32BigEndian(offset + 4), 256);
      const value = structure.part(offset + 8, structure.u32BigEndian(offset), `property ${name}`);
      parent.properties.set(name, value.bytes);
      offset += 8 + value.length;
    } else if (token === Token.EndNode && parent !== top) {
      open.pop();
    } else if (token === Token.End && parent === top && top.children.length === 1) {
      return top.children[0];
    } else if (token !== Token.Nop) {
      throw structure.error(at, `unexpected token ${hex(token)} in the structure block`);
    }
  }
}

export function parseFdt(bytes: Uint8Array, fileName: string): Required<DeviceTree> {
  const file = new Region(bytes, fileName);
  if (bytes.length < 4 || file.u32BigEndian(0) !== MAGIC) {
    throw file.error(0, notA('a flattened device tree', bytes, `it does not start with ${hex(MAGIC)}`));
  }
  const header = file.part(0, HEADER_SIZE, 'the header');
  const [, size, nodesAt, namesAt, reservedAt, version, compatible, bootCpu, namesSize] = fdtCells(header.bytes);
  if (size > MAX_SIZE)
    throw file.error(4, `the tree's size, ${hex(size)}, is over the limit of ${formatSize(MAX_SIZE)}`);
  if (version < 16 || compatible > VERSION) throw file.error(20, `version ${version} is not supported; 16 and 17 are`);
  const tree = file.part(0, size, 'the tree');
  const reservations = [];
  for (let offset = reservedAt; ; offset += 16) {
    const entry = { address: tree.u64BigEndian(offset), size: tree.u64BigEndian(offset + 8) };
    if (entry.address === 0n && entry.size === 0n) break;
    reservations.push(entry);
  }
  const root = readNodes(tree.rest(nodesAt, 'the structure block'), tree.part(namesAt, namesSize, 'the strings block'));
  return { root, reservations, bootCpu };
}
