// Packs BARs into bridge windows and those into the root bridge's ranges, then writes the addresses to the hardware.
import { alignUp } from '../../common/numbers';
import { BRIDGE_CONFIG, IO_WINDOW_UNIT, isWide, MEMORY_WINDOW_UNIT, PCI_CONFIG } from '../../hardware/pci/config';
import type { BarKind } from '../../hardware/pci/config';
import { AllocationAttribute } from '../../uefi/protocols/pci-root-bridge';
import { narrow } from './descriptors';
import type { Found, FoundBar } from './scan';

/** A BAR, a bridge's window, or all that a root bridge needs of one kind. */
export interface Block {
  readonly kind: BarKind;
  readonly size: number;
  readonly alignment: number;
  readonly owner?: Found;
  readonly bar?: FoundBar;
  readonly contents: readonly { offset: number; block: Block }[];
}

const REGISTERS = BRIDGE_CONFIG.registers;
/** As in EDK II, each memory BAR has a page to itself. */
const PAGE = 0x1000;

function pack(kind: BarKind, blocks: Block[], unit: number, owner?: Found): Block {
  let size = 0;
  const contents = blocks
    .toSorted((a, b) => b.alignment - a.alignment)
    .map((block) => {
      const offset = alignUp(size, block.alignment);
      size = offset + block.size;
      return { offset, block };
    });
  return { kind, owner, contents, size: alignUp(size, unit), alignment: Math.max(unit, contents[0].block.alignment) };
}

function packByKind(blocks: Block[], poolOf: (kind: BarKind) => BarKind, bridge?: Found): Block[] {
  return [...new Set(blocks.map(({ kind }) => poolOf(kind)))].map((kind) => {
    const unit = !bridge ? 1 : kind === 'io' ? IO_WINDOW_UNIT : MEMORY_WINDOW_UNIT;
    const members = blocks.filter((block) => poolOf(block.kind) === kind);
    return pack(kind, members, unit, bridge);
  });
}

function blocksOf(functions: Found[], wide: boolean, omitted: ReadonlySet<FoundBar>): Block[] {
  return functions.flatMap((owner) => {
    if (owner.rejected) return [];
    const bars = owner.bars
      .filter((bar) => !omitted.has(bar))
      .map((bar): Block => {
        const alignment = bar.kind === 'io' ? bar.size : Math.max(bar.size, PAGE);
        return { kind: wide ? bar.kind : narrow(bar.kind), size: alignment, alignment, owner, bar, contents: [] };
      });
    // A bridge has one window that can lie above 4 GB, and it is prefetchable.
    const below = blocksOf(owner.children ?? [], wide, omitted);
    const prefetchable = below.some(({ kind }) => kind === 'pmem64') ? 'pmem64' : 'pmem32';
    return [...bars, ...packByKind(below, (kind) => (kind === 'io' || kind === prefetchable ? kind : 'mem32'), owner)];
  });
}

/** What to ask of a host bridge that has these allocation attributes. */
export function layOutRoot(functions: Found[], attributes: bigint, omitted: ReadonlySet<FoundBar>): Block[] {
  const blocks = blocksOf(functions, (attributes & AllocationAttribute.MEM64_DECODE) !== 0n, omitted);
  const combines = (attributes & AllocationAttribute.COMBINE_MEM_PMEM) !== 0n;
  return packByKind(blocks, (kind) => (combines ? (kind.replace(/^p/, '') as BarKind) : kind));
}

export function barsIn(block: Block): Block[] {
  return block.bar ? [block] : block.contents.flatMap((each) => barsIn(each.block));
}

function setWindow({ config }: Found, kind: BarKind, base: number, limit: number): void {
  if (kind === 'io') {
    config.write(REGISTERS.IO_BASE, (base >> 8) & 0xf0);
    config.write(REGISTERS.IO_LIMIT, (limit >> 8) & 0xf0);
    return;
  }
  const prefix = kind === 'mem32' ? 'MEMORY' : 'PREFETCHABLE';
  for (const [end, address] of [['BASE', base] as const, ['LIMIT', limit] as const]) {
    config.write(REGISTERS[`${prefix}_${end}`], (address >>> 16) & 0xfff0);
    if (prefix === 'PREFETCHABLE') config.write(REGISTERS[`${prefix}_${end}_UPPER`], Math.floor(address / 2 ** 32));
  }
}

/** Closes every window, and forgets the addresses that the BARs held. */
export function clearResources(functions: Found[]): void {
  for (const each of functions) {
    for (const bar of each.bars) bar.address = undefined;
    if (!each.children) continue;
    for (const kind of ['io', 'mem32', 'pmem64'] as const) setWindow(each, kind, 0xffff_ffff, 0);
    clearResources(each.children);
  }
}

export function assign({ kind, size, owner, bar, contents }: Block, address: number): void {
  if (owner && bar) {
    bar.address = address;
    owner.config.write(PCI_CONFIG.registers.BAR, address % 2 ** 32, bar.index);
    if (isWide(bar.kind)) owner.config.write(PCI_CONFIG.registers.BAR, Math.floor(address / 2 ** 32), bar.index + 1);
  } else if (owner) {
    setWindow(owner, kind, address, address + size - 1);
  }
  for (const { offset, block } of contents) assign(block, address + offset);
}
