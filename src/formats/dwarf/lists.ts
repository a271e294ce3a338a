// Range lists and location lists, in the forms of DWARF 4 (.debug_ranges, .debug_loc) and DWARF 5.
import { hex } from '../../common/numbers';
import type { Region } from '../region';
import { Cursor, type Range } from './cursor';
import type { Unit } from './unit';

export interface ListEntry {
  readonly range: Range;
  /** In a location list. */
  readonly expression?: Region;
}

export const EVERYWHERE: Range = [0, Infinity];

function readOldList(unit: Unit, offset: number, locations: boolean): ListEntry[] {
  const cursor = new Cursor(unit.sections(locations ? 'loc' : 'ranges'), offset);
  const entries: ListEntry[] = [];
  for (let base = unit.baseAddress; ;) {
    const [start, end] = [cursor.address(), cursor.address()];
    if (start === 0 && end === 0) return entries;
    if (start >= 2 ** 64) base = end;
    else
      entries.push({
        range: [base + start, base + end],
        expression: locations ? cursor.block(cursor.unsigned(2)) : undefined,
      });
  }
}

/** By their codes. Location lists have one kind more than range lists, in the middle. */
const RANGE_KINDS = ['end', 'baseIndex', 'indexPair', 'indexLength', 'offsetPair', 'base', 'pair', 'length'] as const;
const LOCATION_KINDS = [...RANGE_KINDS.slice(0, 5), 'default', ...RANGE_KINDS.slice(5), 'views'] as const;

export function readList(unit: Unit, offset: number, locations: boolean): ListEntry[] {
  if (unit.version < 5) return readOldList(unit, offset, locations);
  const cursor = new Cursor(unit.sections(locations ? 'loclists' : 'rnglists'), offset);
  const entries: ListEntry[] = [];
  const add = (start: number, end: number): unknown =>
    entries.push({ range: [start, end], expression: locations ? cursor.block(cursor.uleb()) : undefined });
  const addSized = (start: number): unknown => add(start, start + cursor.uleb());
  const indexed = (): number => unit.addressAt(cursor.uleb());
  for (let base = unit.baseAddress; ;) {
    const code = cursor.u8();
    const kind = (locations ? LOCATION_KINDS : RANGE_KINDS)[code];
    if (kind === 'end') return entries;
    else if (kind === 'baseIndex') base = indexed();
    else if (kind === 'base') base = cursor.address();
    else if (kind === 'indexPair') add(indexed(), indexed());
    else if (kind === 'indexLength') addSized(indexed());
    else if (kind === 'offsetPair') add(base + cursor.uleb(), base + cursor.uleb());
    else if (kind === 'pair') add(cursor.address(), cursor.address());
    else if (kind === 'length') addSized(cursor.address());
    else if (kind === 'default') add(...EVERYWHERE);
    else if (kind === 'views') void [cursor.uleb(), cursor.uleb()];
    else throw cursor.error(`a list has an entry of the unknown kind ${hex(code)}`);
  }
}
