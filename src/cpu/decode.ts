// The decode table: every row, and the search for the one that a word belongs to.
import { branchRows } from './instructions/branch';
import { integerImmediateRows } from './instructions/integer-immediate';
import { integerRegisterRows } from './instructions/integer-register';
import { loadStoreRows } from './instructions/load-store';
import { systemRows } from './instructions/system';
import { fieldsOf, type Row } from './row';

const vectorPart = (): typeof import('./instructions/vector') => require('./instructions/vector');

// A group's rows are built when it is first needed, since most runs meet little or no SIMD.
const GROUPS = {
  immediate: integerImmediateRows,
  register: integerRegisterRows,
  memory: loadStoreRows,
  control: () => [...branchRows(), ...systemRows()],
  structures: () => vectorPart().structureRows(),
  moves: () => vectorPart().moveRows(),
  lanes: () => vectorPart().laneRows(),
};
export type Group = keyof typeof GROUPS;
export const GROUP_NAMES = Object.keys(GROUPS) as Group[];

function groupOf(word: number): Group {
  const op = (word >>> 25) & 15;
  if ((op & 0b1110) === 0b1000) return 'immediate';
  if ((op & 0b0111) === 0b0101) return 'register';
  if ((op & 0b0111) === 0b0111) return 'moves';
  if ((word & 0xbe00_0000) === 0x0c00_0000) return 'structures';
  return (op & 0b0101) === 0b0100 ? 'memory' : 'control';
}

const built: Partial<Record<Group, Row[]>> = {};
export const rowsOf = (group: Group): Row[] => (built[group] ??= GROUPS[group]());

const TOP_BITS = 0xffe0_0000;
/** For each value of a word's top 11 bits, the rows that allow it; then the same for the arithmetic on lanes. */
const candidates = new Array<Row[] | undefined>(4096).fill(undefined);

function search(word: number, group: Group): Row | undefined {
  const rows = (candidates[(word >>> 21) + (group === 'lanes' ? 2048 : 0)] ??= rowsOf(group).filter(
    ({ mask, match }) => ((word ^ match) & mask & TOP_BITS) === 0,
  ));
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    if ((word & row.mask) === row.match && (row.valid === undefined || row.valid(fieldsOf(row, word)))) return row;
  }
  return undefined;
}

/** The first row that matches wins. */
export function decode(word: number): Row | undefined {
  const group = groupOf(word);
  return search(word, group) ?? (group === 'moves' ? search(word, 'lanes') : undefined);
}
