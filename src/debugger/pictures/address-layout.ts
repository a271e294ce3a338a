// Lays ranges of the CPU's address space out in rows and lanes, and finds those that collide.
import type { Region } from '../../boards/board';
import { formatSize, hex } from '../../common/numbers';
import type { AddressBox, AddressMap, Links } from '../../common/pictures';

/** Of ranges that share an address, the one of the lower layer is drawn further left. */
export enum Layer {
  BOARD,
  APERTURES,
  BARS,
  DMA_WINDOWS,
  DMA_MAPPINGS,
}

export interface Range extends Links {
  readonly layer: Layer;
  readonly name: string;
  readonly kind: AddressBox['kind'];
  readonly base: number | bigint;
  readonly size: number | bigint;
  /** Where it starts for the PCI bus, or for a bus master. */
  readonly seenBy?: { side: 'bus' | 'device'; base: number | bigint };
  readonly note?: string;
  readonly problem?: string;
}

const startOf = ({ base }: Range): bigint => BigInt(base);
const endOf = ({ base, size }: Range): bigint => BigInt(base) + BigInt(size);
const ascending = (a: bigint, b: bigint): number => Number(a > b) - Number(a < b);

export function span(base: number | bigint, size: number | bigint): string {
  return `${hex(base)}–${hex(BigInt(base) + BigInt(size) - 1n)}`;
}

/** The exact size if it is short to write. */
function briefSize(bytes: number): string {
  if (/^\d{1,4} /.test(formatSize(bytes))) return formatSize(bytes);
  const unit = 1024 ** Math.min(4, Math.floor(Math.log2(bytes / 4) / 10));
  return `about ${formatSize(Math.round(bytes / unit) * unit)}`;
}

export function kindOf(kind: Region['kind']): Range['kind'] {
  return kind === 'ram' || kind === 'flash' || kind === 'device' ? kind : 'pci';
}

/** Whether it is a mistake for two ranges to share an address. `lower` is of the same layer, or a lower one. */
function collide(lower: Range, upper: Range): boolean {
  if (lower.layer === upper.layer) return lower.layer <= Layer.BARS;
  return upper.layer === Layer.APERTURES && lower.kind !== 'pci';
}

export function layOut(title: string, given: readonly Range[], notes: string[] = []): AddressMap {
  const ranges = given
    .filter(({ size }) => size > 0)
    .sort((a, b) => a.layer - b.layer || ascending(startOf(a), startOf(b)) || ascending(endOf(b), endOf(a)));
  const edges = [...new Set(ranges.flatMap((range) => [startOf(range), endOf(range)]))].sort(ascending);
  const rowAt = new Map(edges.map((edge, row) => [edge, row]));
  const inRow = edges.slice(1).map((): { range: Range; box: AddressBox }[] => []);

  const boxes = ranges.map((range) => {
    const { name, kind, note, seenBy, size, breakpoint, memory, source, event } = range;
    const [start, end] = [startOf(range), endOf(range)];
    const row = rowAt.get(start)!;
    const covered = inRow.slice(row, rowAt.get(end));
    const neighbours = [...new Set(covered.flat())];
    const box: AddressBox = {
      ...{ name, kind, note, breakpoint, memory, source, event, row, rows: covered.length },
      lane: Math.max(0, ...neighbours.map((other) => other.box.lane + 1)),
      lanes: Infinity,
      extent: `${span(start, size)}, ${briefSize(Number(size))}`,
      translation: seenBy && BigInt(seenBy.base) !== start ? `${seenBy.side} ${span(seenBy.base, size)}` : undefined,
      problems: range.problem ? [range.problem] : [],
    };
    for (const other of neighbours) {
      other.box.lanes = Math.min(other.box.lanes, box.lane - other.box.lane);
      if (!collide(other.range, range)) continue;
      const [, first, last] = [start, end, startOf(other.range), endOf(other.range)].sort(ascending);
      box.problems.push(`Overlaps ${other.range.name} at ${span(first, last - first)}`);
      other.box.problems.push(`Overlaps ${name} at ${span(first, last - first)}`);
    }
    const placed = { range, box };
    for (const each of covered) each.push(placed);
    return box;
  });

  const lanes = Math.max(0, ...boxes.map(({ lane }) => lane)) + 1;
  return {
    title,
    lanes,
    rows: inRow.map((within, row) => ({
      start: hex(edges[row]),
      gap: within.length > 0 ? undefined : briefSize(Number(edges[row + 1] - edges[row])),
    })),
    boxes: boxes
      .map((box) => ({ ...box, lanes: Math.min(box.lanes, lanes - box.lane) }))
      .sort((a, b) => a.row - b.row || a.lane - b.lane),
    notes,
  };
}
