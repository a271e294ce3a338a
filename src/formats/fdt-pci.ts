// A generic ECAM host bridge, as a device tree describes it (the `pci-host-ecam-generic` binding).
import { InputError } from '../common/errors';
import { formatSize, hex } from '../common/numbers';
import type { BarKind } from '../hardware/pci/config';
import { fdtCells, fdtStrings, type FdtNode } from './fdt';

export interface EcamWindow {
  readonly kind: BarKind;
  /** Where the CPU sees it. */
  readonly base: number;
  readonly busBase: number;
  readonly size: number;
}

export interface EcamHost {
  /** Config space, from the first bus. */
  readonly base: number;
  readonly size: number;
  readonly firstBus: number;
  readonly lastBus: number;
  readonly windows: readonly EcamWindow[];
}

const BUS_SIZE = 2 ** 20;
const PREFETCHABLE = 1 << 30;

const cellsOf = (node: FdtNode, name: string): number[] => fdtCells(node.properties.get(name) ?? new Uint8Array());
const stringsOf = (node: FdtNode, name: string): string[] => fdtStrings(node.properties.get(name) ?? new Uint8Array());
const take = (cells: number[], count: number): number =>
  cells.splice(0, count).reduce((sum, cell) => sum * 2 ** 32 + cell, 0);

function readHost(node: FdtNode, parent: FdtNode, fail: (cause: string) => never): EcamHost {
  const [addressCells = 2] = cellsOf(parent, '#address-cells');
  const [sizeCells = 1] = cellsOf(parent, '#size-cells');
  const reg = cellsOf(node, 'reg');
  if (reg.length < addressCells + sizeCells) fail('reg does not give the address and size of config space');
  const [base, size] = [take(reg, addressCells), take(reg, sizeCells)];
  if (size < BUS_SIZE) fail(`reg gives ${formatSize(size)} of config space, and one bus takes 1 MB`);
  const [firstBus = 0, lastBus = 255] = cellsOf(node, 'bus-range');
  if (firstBus > lastBus || lastBus > 255) fail(`bus-range is ${firstBus} to ${lastBus}, and must lie in 0 to 255`);

  const ranges = cellsOf(node, 'ranges');
  const entry = 5 + addressCells;
  if (ranges.length === 0 || ranges.length % entry !== 0)
    fail(`ranges has ${ranges.length} cells, and must have ${entry} for each window`);
  const windows: EcamWindow[] = [];
  while (ranges.length > 0) {
    const [flags, busBase, cpu, length] = [1, 2, addressCells, 2].map((count) => take(ranges, count));
    const space = (flags >> 24) & 3;
    if (space === 0 || length === 0) continue;
    if (space !== 3 && busBase + length > 2 ** 32) fail(`the 32-bit window at bus address ${hex(busBase)} passes 4 GB`);
    const kind = space === 1 ? 'io' : (`${flags & PREFETCHABLE ? 'p' : ''}mem${space === 3 ? 64 : 32}` as const);
    windows.push({ kind, base: cpu, busBase, size: length });
  }
  const beyond = [{ base, size }, ...windows].find((range) => range.base + range.size > 2 ** 48);
  if (beyond) fail(`the range at ${hex(beyond.base)} passes the end of the 48-bit address space`);
  return { base, size, firstBus, lastBus: Math.min(lastBus, firstBus + Math.floor(size / BUS_SIZE) - 1), windows };
}

/** The first one that is enabled. Throws InputError if its properties make no sense. */
export function findEcamHost(parent: FdtNode, fileName: string, path = ''): EcamHost | undefined {
  for (const node of parent.children) {
    const place = `${path}/${node.name}`;
    if (!/^ok(ay)?$/.test(stringsOf(node, 'status')[0] ?? 'okay')) continue;
    if (stringsOf(node, 'compatible').includes('pci-host-ecam-generic')) {
      return readHost(node, parent, (cause) => {
        throw new InputError(`${fileName}: ${place}: ${cause}`);
      });
    }
    const found = findEcamHost(node, fileName, place);
    if (found) return found;
  }
  return undefined;
}
