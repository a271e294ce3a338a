// Lays ranges of the CPU's address space out in rows and columns, and finds those that collide.
import { formatSize, hex } from '../../common/numbers';
import type { AddressBox, AddressMap, Links } from '../../common/pictures';

export interface Range extends Links {
  readonly column: string;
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

/** A gap's exact size says little. */
function roughSize(bytes: bigint): string {
  const unit = 1024 ** Math.min(4, Math.floor(Math.log2(Number(bytes)) / 10));
  const rounded = Math.round(Number(bytes) / unit) * unit;
  return `${rounded === Number(bytes) ? '' : 'about '}${formatSize(rounded)}`;
}

/** `collide` says whether two ranges may not share an address. Columns with nothing in them are left out. */
export function layOut(
  title: string,
  columnTitles: readonly string[],
  given: readonly Range[],
  collide: (a: Range, b: Range) => boolean,
  notes: string[] = [],
): AddressMap {
  const ranges = given
    .filter(({ size }) => size > 0)
    .sort((a, b) => ascending(startOf(a), startOf(b)) || ascending(endOf(b), endOf(a)));
  const edges = [...new Set(ranges.flatMap((range) => [startOf(range), endOf(range)]))].sort(ascending);
  const rowAt = new Map(edges.map((edge, row) => [edge, row]));
  const titles = columnTitles.filter((each) => ranges.some(({ column }) => column === each));
  /** For each lane of each column, where its latest range ends. */
  const lanes = titles.map((): bigint[] => []);
  const covered = new Set<number>();
  let open: { range: Range; box: AddressBox }[] = [];

  const boxes = ranges.map((range) => {
    const { name, kind, note, seenBy, size, breakpoint, memory, source, event } = range;
    const [start, end, column] = [startOf(range), endOf(range), titles.indexOf(range.column)];
    const free = lanes[column].findIndex((last) => last <= start);
    const [lane, row] = [free < 0 ? lanes[column].length : free, rowAt.get(start)!];
    lanes[column][lane] = end;
    const box: AddressBox = {
      ...{ name, kind, note, breakpoint, memory, source, event, column, lane, row },
      rows: rowAt.get(end)! - row,
      extent: `${span(start, size)}, ${formatSize(Number(size))}`,
      translation: seenBy && BigInt(seenBy.base) !== start ? `${seenBy.side} ${span(seenBy.base, size)}` : undefined,
      problems: range.problem ? [range.problem] : [],
    };
    for (let each = row; each < row + box.rows; each++) covered.add(each);
    open = open.filter((other) => endOf(other.range) > start);
    for (const other of open.filter((each) => collide(each.range, range))) {
      const shared = span(start, (end < endOf(other.range) ? end : endOf(other.range)) - start);
      box.problems.push(`Overlaps ${other.range.name} at ${shared}`);
      other.box.problems.push(`Overlaps ${name} at ${shared}`);
    }
    open.push({ range, box });
    return box;
  });

  return {
    title,
    rows: edges.slice(0, -1).map((edge, row) => ({
      start: hex(edge),
      gap: covered.has(row) ? undefined : roughSize(edges[row + 1] - edge),
    })),
    columns: titles.map((each, column) => ({ title: each, lanes: lanes[column].length })),
    boxes,
    notes,
  };
}
