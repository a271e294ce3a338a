// The user's own board: a built-in one, with the RAM, devices and register blocks that a board file adds.
import type { Node } from 'jsonc-parser';
import path from 'node:path';
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import { DEVICE_TYPES } from '../../devices';
import { GIC } from '../../devices/arm/cpu-complex';
import { createDescribedBlock, type BlockDescription } from '../../devices/described-block';
import { plugDevice } from '../../devices/device-type';
import type { Diagnostic } from '../../edk2/diagnostics';
import { lineOf, type SourceFile } from '../../edk2/syntax/source';
import { FIRST_SPI } from '../../hardware/arm/gic';
import { PAGE_SIZE } from '../../uefi/boot-services';
import { pcd, type Pcd, type PcdData } from '../../uefi/pcd';
import type { Board, Region } from '../board';
import { overlap, spanText } from '../regions';
import { readBlock } from './blocks';
import { BoardDocument, memberOf, membersOf, numberOf } from './document';

export const BOARD_FILE_SUFFIX = '.board.json';

export interface BoardFileContext {
  /** The board that `extends` names, or the one to take when there is no such key. */
  base(name: string | undefined): Board;
  pcd(name: string): PcdData | undefined;
  /** Those of the platform; absent where there is none. */
  readonly pcdNames?: Iterable<string>;
  /** No platform is at hand, so a PCD without a value is no mistake. */
  readonly lenient?: boolean;
}

interface Amount {
  readonly value: number;
  readonly pcd?: Pcd;
}

class BoardReader {
  readonly regions: Region[];
  readonly blocks: [base: number, block: BlockDescription, name: Node][] = [];
  /** Whether the board has these is known once it is built. */
  readonly interrupts = new Map<Node, number>();

  constructor(
    private readonly document: BoardDocument,
    private readonly context: BoardFileContext,
    private readonly base: Board,
    root: Node,
  ) {
    const banks = memberOf(root, 'ram')?.children ?? [];
    const replaced = banks.map((bank) => memberOf(bank, 'name')!.value);
    this.regions = base.regions.filter(({ kind, name }) => kind !== 'ram' || !replaced.includes(name));
    banks.forEach((bank, index) => this.place(replaced[index], 'ram', bank));
    for (const [name, body] of membersOf(memberOf(root, 'blocks'))) {
      const region = this.place(memberOf(body, 'description')?.value ?? name.value, 'device', body);
      const block = readBlock(document, name.value, body, region?.size ?? Infinity, (id) => this.interrupt(id));
      if (region) this.blocks.push([region.base, block, name]);
    }
  }

  private interrupt(node: Node): number {
    const id = this.amount(node)?.value ?? FIRST_SPI;
    if (id < FIRST_SPI)
      this.document.refuse(
        node,
        `A device's interrupt is ${FIRST_SPI} or more. A device tree's SPI ${id} is ${id + FIRST_SPI}.`,
      );
    this.interrupts.set(node, id);
    return id;
  }

  private amount(node: Node): Amount | undefined {
    const { context, document } = this;
    if (node.type !== 'object' && /^\d/.test(node.value)) return { value: numberOf(node) };
    const [at, fallback] = node.type === 'object' ? [memberOf(node, 'pcd')!, memberOf(node, 'default')] : [node];
    const [name, offset = '0'] = (at.value as string).split(/ *\+ */);
    const value = context.pcd(name);
    if (typeof value === 'bigint') return { value: Number(value) + Number(offset), pcd: pcd(name, 'UINT64', 0) };
    if (value) return document.refuse(at, `${name} is a VOID*, and a number is needed.`);
    if (fallback) return { value: numberOf(fallback) };
    if (context.lenient) return undefined;
    return document.refuse(at, () =>
      context.pcdNames
        ? `The platform has no PCD ${name}.${didYouMean(name, context.pcdNames)}`
        : `${name} has no value. Name a platform, set it with --pcd, or write { "pcd": ..., "default": ... }.`,
    );
  }

  private place(name: string, kind: 'ram' | 'device', node: Node): Region | undefined {
    const { document } = this;
    const [baseAt, sizeAt] = [memberOf(node, 'base')!, memberOf(node, 'size')!];
    const [start, length] = [this.amount(baseAt), this.amount(sizeAt)];
    if (!start || !length) return undefined;
    const [base, size, bits] = [start.value, length.value, this.base.addressBits.memory];
    if (size === 0) return document.refuse(sizeAt, 'The size is 0.');
    if (base + size > 2 ** bits) return document.refuse(baseAt, `${name} ends beyond the CPU's ${bits} address bits.`);
    if (kind === 'ram' && (base % PAGE_SIZE !== 0 || size % PAGE_SIZE !== 0))
      return document.refuse(base % PAGE_SIZE ? baseAt : sizeAt, 'RAM comes in whole pages of 4 KB.');
    const region: Region = { name, kind, base, size, pcd: start.pcd, at: document.spanOf(baseAt) };
    const clashes = this.regions.filter((each) => overlap(each, region));
    // An overlap that a PCD causes is the platform's mistake, and is reported there. But RAM cannot be added twice.
    const other = clashes.find((each) => (!region.pcd && !each.pcd) || (kind === 'ram' && each.kind === 'ram'));
    if (other)
      return document.refuse(baseAt, `${name}, ${spanText(region)}, overlaps ${other.name}, ${spanText(other)}.`);
    this.regions.push(region);
    return region;
  }
}

function checkDevices(document: BoardDocument, devices: readonly Node[]): void {
  const names = DEVICE_TYPES.flatMap(({ name, aliases = [] }) => [name, ...aliases]);
  for (const node of devices) {
    const [name] = (node.value as string).split(',');
    if (!names.includes(name)) document.refuse(node, () => `Unknown device "${name}".${didYouMean(name, names)}`);
  }
}

function prints(root: Node): boolean {
  const valuesIn = (node: Node | undefined): Node[] => membersOf(node).map(([, value]) => value);
  return valuesIn(memberOf(root, 'blocks'))
    .flatMap((block) => valuesIn(memberOf(block, 'registers')))
    .some((register) => memberOf(register, 'onWrite')?.children!.some((response) => memberOf(response, 'print')));
}

/** It gives a board only if there is no mistake. */
export function readBoardFile(file: SourceFile, context: BoardFileContext): { board?: Board; mistakes: Diagnostic[] } {
  const document = new BoardDocument(file);
  const { root, mistakes } = document;
  if (!root) return { mistakes };
  const extended = context.base(memberOf(root, 'extends')?.value);
  const base = (prints(root) && extended.withSpareUart?.()) || extended;
  const { regions, blocks, interrupts } = new BoardReader(document, context, base, root);
  const devices = memberOf(root, 'devices')?.children ?? [];
  checkDevices(document, devices);
  if (mistakes.length > 0) return { mistakes };

  const board: Board = {
    ...base,
    name: memberOf(root, 'name')?.value ?? path.basename(file.path).split('.')[0],
    summary: `${base.name}, with what ${path.basename(file.path)} adds`,
    regions,
    devices: devices.map(({ value }) => value),
    build(site, options) {
      const { machine } = site;
      const handOff = base.build(site, options);
      const mistake = (node: Node, cause: string): InputError =>
        new InputError(`${file.path}:${lineOf(document.spanOf(node))}: ${cause}`);
      const { lines } = site.get(GIC);
      for (const [node, id] of interrupts)
        if (id >= lines) throw mistake(node, `${base.name} has interrupts up to ${lines - 1}`);
      const taken = new Set(machine.banks.map(({ name }) => name));
      for (const [address, block, node] of blocks) {
        if (taken.has(block.name)) throw mistake(node, `${base.name} already has a device named ${block.name}`);
        machine.bus.map(address, createDescribedBlock(site, block));
      }
      for (const node of devices) {
        try {
          plugDevice(site, DEVICE_TYPES, node.value, path.dirname(file.path));
        } catch (error) {
          throw error instanceof InputError ? mistake(node, error.message) : error;
        }
      }
      return handOff;
    },
  };
  return { board, mistakes };
}
