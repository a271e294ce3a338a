// Assembly text for an instruction word, from the decode table.
import { hex } from '../common/numbers';
import { decode } from './decode';
import { fieldsOf } from './row';

/** Branch and literal targets are absolute. A word that is no instruction reads `.inst 0x…`. */
export function disassemble(word: number, pc: number): string {
  const row = decode(word);
  return row ? row.text(fieldsOf(row, word), pc) : `.inst ${hex(word >>> 0, 8)}`;
}

/** How an instruction passes control on, for stepping; undefined if it simply goes to the next one. */
export function branchOf(
  word: number,
  pc: number,
): { kind: 'jump' | 'call' | 'return'; conditional: boolean; target?: number } | undefined {
  const row = decode(word);
  if (!row?.flow) return undefined;
  const { simm } = fieldsOf(row, word);
  return {
    kind: row.flow.kind,
    conditional: row.flow.taken !== undefined,
    target: simm === undefined ? undefined : pc + simm * 4,
  };
}
