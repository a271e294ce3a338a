// The condition flags, as expressions over the operands of the instruction that set them.
import { at, isConstant, isFalse, load16, type Value, W, type Width, X } from './expression';
import { CONDITIONS } from './layout';

/** What set the flags. `explicit` keeps NZCV itself in `a`, and `logic` keeps the result there. */
export const FlagOperation = { explicit: 0, subtract: 1, add: 2, logic: 3 } as const;

export const flagKind = (operation: number, width: Width): number => operation * 2 + (width === X ? 1 : 0);
export const kindWidth = (kind: number): Width => (kind & 1 ? X : W);
export const KIND_COUNT = 8;

export const CONDITION_NAMES = 'eq ne hs lo mi pl vs vc hi ls ge lt gt le al nv'.split(' ');

export function conditionHolds(condition: number, nzcv: number): boolean {
  const n = (nzcv & 8) !== 0;
  const z = (nzcv & 4) !== 0;
  const c = (nzcv & 2) !== 0;
  const v = (nzcv & 1) !== 0;
  const base = [z, c, n, v, c && !z, n === v, n === v && !z, true][condition >> 1];
  return condition & 1 && condition !== 15 ? !base : base;
}

/** Bit `nzcv` says whether the condition holds under those flags. */
export function truthTable(condition: number): number {
  let table = 0;
  for (let nzcv = 0; nzcv < 16; nzcv++) if (conditionHolds(condition, nzcv)) table |= 1 << nzcv;
  return table;
}

export function packFlags(w: Width, result: Value, carry: Value, overflow: Value): Value {
  const nz = W.or(W.shl(w.less(result, 0), 3), W.shl(w.eq(result, 0), 2));
  return W.or(nz, W.or(W.shl(carry, 1), overflow));
}

export function addOverflows(w: Width, a: Value, b: Value, sum: Value): Value {
  return w.less(w.and(w.xor(a, sum), w.xor(b, sum)), 0);
}

/** NZCV as four bits. The operands have the kind's width, and are evaluated several times. */
export function nzcvOf(kind: number, a: Value, b: Value): Value {
  const w = kindWidth(kind);
  switch (kind >> 1) {
    case FlagOperation.subtract:
      return packFlags(w, w.sub(a, b), w.belowOrEqual(b, a), w.less(w.and(w.xor(a, b), w.xor(a, w.sub(a, b))), 0));
    case FlagOperation.add:
      return packFlags(w, w.add(a, b), w.below(w.add(a, b), a), addOverflows(w, a, b, w.add(a, b)));
    case FlagOperation.logic:
      return packFlags(w, a, 0, 0);
    default:
      return a;
  }
}

export function conditionOfNzcv(condition: Value, nzcv: Value): Value {
  const table = isConstant(condition) ? truthTable(Number(condition)) : load16(at(CONDITIONS, W.shl(condition, 1)));
  return W.and(W.shr(table, nzcv), 1);
}

/** The same as `conditionOfNzcv` of `nzcvOf`, but as one comparison wherever there is one. */
export function conditionOf(condition: number, kind: number, a: Value, b: Value): Value {
  if (condition >= 14) return 1;
  if (condition & 1) return isFalse(conditionOf(condition - 1, kind, a, b));
  const w = kindWidth(kind);
  const operation = kind >> 1;
  const name = CONDITION_NAMES[condition];
  if (operation === FlagOperation.subtract) {
    if (name === 'eq') return w.eq(a, b);
    if (name === 'hs') return w.belowOrEqual(b, a);
    if (name === 'hi') return w.below(b, a);
    if (name === 'ge') return w.lessOrEqual(b, a);
    if (name === 'gt') return w.less(b, a);
    if (name === 'mi') return w.less(w.sub(a, b), 0);
  } else if (operation !== FlagOperation.explicit) {
    const result = operation === FlagOperation.add ? w.add(a, b) : a;
    if (name === 'eq') return w.eq(result, 0);
    if (name === 'mi') return w.less(result, 0);
    if (name === 'hs' && operation === FlagOperation.add) return w.below(result, a);
  }
  return conditionOfNzcv(condition, nzcvOf(kind, a, b));
}
