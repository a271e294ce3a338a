// Loads and stores of single registers and pairs, general and SIMD, with the exclusive and ordered forms.
import { hex } from '../../common/numbers';
import type { Core } from '../core';
import type { Emitter } from '../emitter';
import { at, extend, load, load128, past, type Place, store, store128, type Value, W, X } from '../expression';
import { MONITOR } from '../layout';
import { type Fields, type Operands, row, type Row } from '../row';
import { setScalar, setVector } from '../vector-code';
import { address as addressText, EXTEND_NAMES, immediate, line, reg, regSp, scalar } from './syntax';

/** What moves between memory and one register. */
interface Transfer {
  /** The logarithm of the size in bytes. */
  scale: number;
  isLoad: boolean;
  isVector: boolean;
  signed: boolean;
  /** 1 if a general register is named as X. */
  sf: number;
}

/** Writes the low 2^scale bytes of a SIMD register from memory, and clears the rest. */
export function loadVector(c: Emitter, register: Value, from: Place, scale: number): void {
  if (scale === 4) setVector(c, register, 1, load128(from));
  else setScalar(c, register, load(from, scale));
}

export function storeVector(c: Emitter, register: Value, to: Place, scale: number): void {
  const from = c.vector(register);
  c.do(scale === 4 ? store128(to, load128(from)) : store(to, load(from), scale));
}

/** Moves the registers to or from consecutive places. */
function transfer(c: Emitter, { scale, isLoad, isVector, signed, sf }: Transfer, address: Value, registers: Value[]) {
  const size = 1 << scale;
  c.access(address, { size: size * registers.length, write: !isLoad, element: Math.min(size, 8) }, (first) => {
    registers.forEach((register, i) => {
      const place = past(first, i * size);
      if (isVector) (isLoad ? loadVector : storeVector)(c, register, place, scale);
      else if (!isLoad) c.do(store(place, c.get(X, register), scale));
      else if (signed && !sf) c.set(W, register, W.from64(load(place, scale, true)));
      else c.set(X, register, load(place, scale, signed));
    });
  });
}

/** Addressing modes, as the two bits that select them in both single and pair forms. */
const POST_INDEX = 1;
const PRE_INDEX = 3;

function indexed(c: Emitter, f: Operands, what: Transfer, mode: number, offset: Value, registers: Value[]) {
  const sum = c.keep(X, X.add(c.getSp(X, f.rn), offset));
  transfer(c, what, mode === POST_INDEX ? c.keep(X, c.getSp(X, f.rn)) : sum, registers);
  if (mode === POST_INDEX || mode === PRE_INDEX) c.setSp(X, f.rn, sum);
}

function indexedText(rn: number, mode: number, offset: number): string {
  if (mode === POST_INDEX) return `[${regSp(1, rn)}], ${immediate(offset)}`;
  if (mode === PRE_INDEX) return `[${regSp(1, rn)}, ${immediate(offset)}]!`;
  return offset ? `[${regSp(1, rn)}, ${immediate(offset)}]` : `[${regSp(1, rn)}]`;
}

function single({ size, V, opc }: Fields): Transfer {
  if (V) return { scale: opc >= 2 ? 4 : size, isLoad: (opc & 1) === 1, isVector: true, signed: false, sf: 0 };
  return { scale: size, isLoad: opc !== 0, isVector: false, signed: opc >= 2, sf: Number(opc === 2 || size === 3) };
}

function pair({ opc, V, L }: Fields): Transfer {
  const scale = V ? 2 + opc : 2 + (opc >> 1);
  return { scale, isLoad: L === 1, isVector: V === 1, signed: !V && opc === 1, sf: Number(opc !== 0) };
}

const isPrefetch = (f: Fields) => !f.V && f.size === 3 && f.opc === 2;
const isSingle = (f: Fields) => (f.V ? f.opc < 2 || f.size === 0 : f.opc < 3 || f.size < 2);
const registerText = (what: Transfer, n: number) => (what.isVector ? scalar(what.scale, n) : reg(what.sf, n));

function prefetchText(rt: number): string {
  if (rt >= 24 || (rt & 6) === 6) return immediate(rt);
  return `${['pld', 'pli', 'pst'][rt >> 3]}l${((rt >> 1) & 3) + 1}${rt & 1 ? 'strm' : 'keep'}`;
}

/** `form` is "r", "ur" (unscaled) or "tr" (unprivileged). */
function singleText(f: Fields, form: string, where: string): string {
  if (isPrefetch(f)) return line(form === 'ur' ? 'prfum' : 'prfm', prefetchText(f.rt), where);
  const what = single(f);
  const suffix = what.isVector ? '' : what.signed ? `s${'bhw'[f.size]}` : (['b', 'h'][f.size] ?? '');
  return line((what.isLoad ? 'ld' : 'st') + form + suffix, registerText(what, f.rt), where);
}

const exclusiveBytes = (f: Fields) => (1 << f.size) << f.paired;

function exclusiveText(f: Fields): string {
  const order = f.ordered ? (f.L ? 'a' : 'l') : '';
  const name = `${f.L ? 'ld' : 'st'}${order}${f.plain ? '' : 'x'}${f.paired ? 'p' : 'r'}${['b', 'h'][f.size] ?? ''}`;
  const sf = Number(f.size === 3);
  const status = f.L || f.plain ? '' : reg(0, f.rs);
  return line(name, status, reg(sf, f.rt), f.paired ? reg(sf, f.rt2) : '', `[${regSp(1, f.rn)}]`);
}

/** An exclusive or ordered access that is misaligned, or a store-exclusive that has lost its mark. */
function failExclusive(core: Core, f: Fields): void {
  const address = core.registers.xOrSp(f.rn);
  if (address % BigInt(exclusiveBytes(f)) !== 0n) {
    const cause = `${exclusiveText(f)} needs ${exclusiveBytes(f)}-byte alignment, but its address is ${hex(address)}`;
    throw core.fault('alignment', cause, address);
  }
  core.registers.clearMonitor();
  core.registers.setPointer(f.rs, 1);
}

export const loadStoreRows = (): Row[] => [
  row('size:2 111 V 01 opc:2 imm:12 rn:5 rt:5', {
    valid: isSingle,
    text: (f) => singleText(f, 'r', indexedText(f.rn, 0, f.imm << single(f).scale)),
    emit(c, f) {
      const what = single(f);
      if (!isPrefetch(f)) indexed(c, f, what, 0, X.from32(W.shl(f.imm, what.scale)), [f.rt]);
    },
  }),
  row('size:2 111 V 00 opc:2 0 simm:9 mode:2 rn:5 rt:5', {
    valid: (f) => isSingle(f) && !(isPrefetch(f) && f.mode !== 0) && !(f.V && f.mode === 2),
    text: (f) => singleText(f, ['ur', 'r', 'tr', 'r'][f.mode], indexedText(f.rn, f.mode, f.simm)),
    emit(c, f) {
      if (!isPrefetch(f)) indexed(c, f, single(f), f.mode, X.fromSigned32(f.simm), [f.rt]);
    },
  }),
  // The extension and the scaling are operands, to keep the number of the interpreter's handlers down.
  row('size:2 111 V 00 opc:2 1 rm:5 imms 1 wide imm 10 rn:5 rt:5', {
    valid: isSingle,
    text(f) {
      const name = f.wide && !f.imms ? 'lsl' : EXTEND_NAMES[f.imms * 4 + 2 + f.wide];
      const how = f.imm ? `, ${name} #${single(f).scale}` : name === 'lsl' ? '' : `, ${name}`;
      return singleText(f, 'r', `[${regSp(1, f.rn)}, ${reg(f.wide, f.rm)}${how}]`);
    },
    emit(c, f) {
      if (isPrefetch(f)) return;
      const what = single(f);
      const index = c.get(X, f.rm);
      const extended = f.wide ? index : X.select(f.imms, extend(index, 2, true), extend(index, 2, false));
      indexed(c, f, what, 0, X.shl(extended, X.from32(W.mul(f.imm, what.scale))), [f.rt]);
    },
  }),
  row('opc:2 101 V 0 mode:2 L simm:7 rt2:5 rn:5 rt:5', {
    valid: (f) => f.opc !== 3 && (f.V === 1 || f.opc !== 1 || (f.L === 1 && f.mode !== 0)),
    text(f) {
      const what = pair(f);
      const name = (f.L ? 'ld' : 'st') + (f.mode ? 'p' : 'np') + (what.signed ? 'sw' : '');
      return line(
        name,
        registerText(what, f.rt),
        registerText(what, f.rt2),
        indexedText(f.rn, f.mode, f.simm << what.scale),
      );
    },
    emit(c, f) {
      const what = pair(f);
      indexed(c, f, what, f.mode, X.fromSigned32(W.shl(f.simm, what.scale)), [f.rt, f.rt2]);
    },
  }),
  row('opc:2 011 V 00 simm:19 rt:5', {
    valid: (f) => f.opc !== 3 || !f.V,
    text(f, pc) {
      const where = addressText(pc + f.simm * 4);
      if (f.opc === 3) return line('prfm', prefetchText(f.rt), where);
      return line(f.opc === 2 && !f.V ? 'ldrsw' : 'ldr', f.V ? scalar(2 + f.opc, f.rt) : reg(f.opc, f.rt), where);
    },
    emit(c, f) {
      if (f.opc === 3) return;
      const signed = f.opc === 2 && !f.V;
      const what = { scale: signed ? 2 : 2 + f.opc, isLoad: true, isVector: f.V === 1, signed, sf: 1 };
      transfer(c, what, c.keep(X, X.add(c.pc, X.fromSigned32(W.shl(f.simm, 2)))), [f.rt]);
    },
  }),
  row('size:2 001000 plain L paired rs:5 ordered rt2:5 rn:5 rt:5', {
    valid: (f) => (f.plain ? f.ordered === 1 && !f.paired : !f.paired || f.size >= 2),
    text: exclusiveText,
    emit(c, f) {
      const address = c.keep(X, c.getSp(X, f.rn));
      const isStoreExclusive = !f.plain && !f.L;
      c.leaveIf(W.and(W.from64(address), exclusiveBytes(f) - 1));
      if (isStoreExclusive) c.leaveIf(X.ne(load(at(MONITOR)), address));
      const what = { scale: f.size, isLoad: f.L === 1, isVector: false, signed: false, sf: 1 };
      transfer(c, what, address, f.paired ? [f.rt, f.rt2] : [f.rt]);
      if (!f.plain) c.do(store(at(MONITOR), f.L ? address : -1));
      if (isStoreExclusive) c.set(W, f.rs, 0);
    },
    run: failExclusive,
  }),
];
