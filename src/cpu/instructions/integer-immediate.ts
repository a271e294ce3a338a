// Data processing with an immediate operand.
import type { Emitter } from '../emitter';
import { extend, isConstant, type Value, W, type Width, widthOf, X } from '../expression';
import { FlagOperation } from '../flags';
import { type Fields, type Operands, row, type Row } from '../row';
import { address, immediate, line, reg, regSp } from './syntax';

/** ADD, ADDS, SUB and SUBS by `f.op` and `f.S`. With `toSp`, register 31 is SP as the result of the flagless ones. */
export function addOrSubtract(c: Emitter, f: Operands, left: Value, right: Value, toSp: boolean): void {
  const w = widthOf(f.sf);
  const a = f.S ? c.keep(w, left) : left;
  const b = f.S ? c.keep(w, right) : right;
  if (f.S) c.setFlags(f.op ? FlagOperation.subtract : FlagOperation.add, w, a, b);
  const result = f.op ? w.sub(a, b) : w.add(a, b);
  if (toSp && !f.S) c.setSp(w, f.rd, result);
  else c.set(w, f.rd, result);
}

export function addOrSubtractText(f: Fields, rd: string, ...sources: string[]): string {
  if (f.S && f.rd === 31) return line(f.op ? 'cmp' : 'cmn', ...sources);
  return line((f.op ? 'sub' : 'add') + (f.S ? 's' : ''), rd, ...sources);
}

/** AND, ORR, EOR and ANDS by `f.opc`. */
export function logical(c: Emitter, f: Operands, b: Value, toSp: boolean): void {
  const w = widthOf(f.sf);
  const result = [w.and, w.or, w.xor, w.and][f.opc](c.get(w, f.rn), b);
  if (f.opc === 3) {
    const kept = c.keep(w, result);
    c.setFlags(FlagOperation.logic, w, kept, 0);
    c.set(w, f.rd, kept);
  } else if (toSp) c.setSp(w, f.rd, result);
  else c.set(w, f.rd, result);
}

const lowOnes = (w: Width, highestBit: Value) => w.sub(w.shl(2, w.from32(highestBit)), 1);

/** The repeating pattern of a logical immediate. */
function bitMask(keep: (value: Value) => Value, f: Operands): Value {
  const log2Size = W.sub(31, W.leadingZeros(W.or(f.N << 6, W.xor(f.imms, 63))));
  const highestBit = keep(W.sub(W.shl(1, log2Size), 1));
  const oneInEachElement = X.divide(-1, lowOnes(X, highestBit));
  const pattern = X.mul(lowOnes(X, W.and(f.imms, highestBit)), oneInEachElement);
  return widthOf(f.sf).from64(X.ror(pattern, X.from32(f.immr)));
}

function isBitMask(f: Fields): boolean {
  const highestBit = 2 ** (31 - Math.clz32((f.N << 6) | (f.imms ^ 63))) - 1;
  return f.N <= f.sf && highestBit > 0 && (f.imms & highestBit) !== highestBit;
}

/** Whether MOVZ or MOVN could load the value, in which case they, not ORR, are spelt MOV. */
function fitsWideMove(value: bigint, bits: number): boolean {
  const inOneHalfword = (v: bigint) => [0n, 16n, 32n, 48n].some((shift) => (v & ~(0xffffn << shift)) === 0n);
  return inOneHalfword(value) || inOneHalfword(BigInt.asUintN(bits, ~value));
}

function bitfield(c: Emitter, f: Operands): void {
  const w = widthOf(f.sf);
  const top = w.bits - 1;
  const { immr, imms } = f;
  const source = c.get(w, f.rn);
  const extracts = c.keep(W, W.belowOrEqual(immr, imms));
  const down = w.from32(W.select(extracts, immr, 0));
  const up = w.from32(W.select(extracts, 0, W.sub(w.bits, immr)));
  if (f.opc === 0) {
    if (immr === 0 && (imms === 7 || imms === 15 || imms === 31)) {
      return c.set(w, f.rd, w.from64(extend(w.to64(source), Math.log2((imms + 1) / 8), true)));
    }
    const spare = w.from32(W.sub(top, imms));
    return c.set(w, f.rd, w.shl(w.sar(w.shl(source, spare), w.add(spare, down)), up));
  }
  const moved = w.shl(w.shr(source, down), up);
  const isPlainShift = isConstant(imms) && (imms === top || Number(imms) + 1 === immr);
  if (f.opc === 2 && isPlainShift) return c.set(w, f.rd, moved);
  const mask = c.keep(w, w.shl(w.shr(lowOnes(w, imms), down), up));
  const kept = f.opc === 1 ? w.and(c.get(w, f.rd), w.not(mask)) : 0;
  c.set(w, f.rd, w.or(w.and(moved, mask), kept));
}

function bitfieldText({ sf, opc, immr, imms, rn, rd }: Fields): string {
  const bits = 32 << sf;
  const text = (name: string, ...numbers: number[]) => line(name, reg(sf, rd), reg(sf, rn), ...numbers.map(immediate));
  if (opc !== 1) {
    const suffix = { 7: 'b', 15: 'h', 31: sf ? 'w' : '' }[imms];
    if (immr === 0 && suffix && (opc === 0 || !sf))
      return line(`${opc ? 'u' : 's'}xt${suffix}`, reg(sf, rd), reg(0, rn));
    if (imms === bits - 1) return text(opc ? 'lsr' : 'asr', immr);
    if (opc === 2 && imms + 1 === immr) return text('lsl', bits - immr);
  }
  if (imms < immr) return text(['sbfiz', 'bfi', 'ubfiz'][opc], bits - immr, imms + 1);
  return text(['sbfx', 'bfxil', 'ubfx'][opc], immr, imms - immr + 1);
}

function wideMoveText({ sf, opc, hw, imm, rd }: Fields): string {
  const keepsItsName = opc === 3 || (imm === 0 && hw !== 0) || (opc === 0 && !sf && imm === 0xffff);
  if (keepsItsName)
    return line(['movn', '', 'movz', 'movk'][opc], reg(sf, rd), immediate(imm), hw ? `lsl #${hw * 16}` : '');
  const value = BigInt(imm) << BigInt(hw * 16);
  return line('mov', reg(sf, rd), immediate(BigInt.asIntN(32 << sf, opc ? value : ~value)));
}

export const integerImmediateRows = (): Row[] => [
  row('page immlo:2 10000 simm:19 rd:5', {
    text(f, pc) {
      const offset = f.simm * 4 + f.immlo;
      if (f.page) return line('adrp', reg(1, f.rd), address(pc - (pc % 4096) + offset * 4096));
      return line('adr', reg(1, f.rd), address(pc + offset));
    },
    emit(c, f) {
      const offset = X.fromSigned32(W.or(W.shl(f.simm, 2), f.immlo));
      c.set(X, f.rd, f.page ? X.add(X.and(c.pc, -4096), X.shl(offset, 12)) : X.add(c.pc, offset));
    },
  }),
  row('sf op S 100010 shifted imm:12 rn:5 rd:5', {
    text(f) {
      const [rd, rn] = [regSp(f.sf, f.rd), regSp(f.sf, f.rn)];
      if (!f.op && !f.S && !f.shifted && !f.imm && (f.rd === 31 || f.rn === 31)) return line('mov', rd, rn);
      return addOrSubtractText(f, rd, rn, immediate(f.imm), f.shifted ? 'lsl #12' : '');
    },
    emit(c, f) {
      const w = widthOf(f.sf);
      addOrSubtract(c, f, c.getSp(w, f.rn), w.from32(W.shl(f.imm, f.shifted * 12)), true);
    },
  }),
  row('sf opc:2 100100 N immr:6 imms:6 rn:5 rd:5', {
    valid: isBitMask,
    text(f) {
      const bits = 32 << f.sf;
      const mask = BigInt.asUintN(bits, BigInt(bitMask((value) => value, f as Operands)));
      const [rd, rn] = [regSp(f.sf, f.rd), reg(f.sf, f.rn)];
      if (f.opc === 3 && f.rd === 31) return line('tst', rn, `#0x${mask.toString(16)}`);
      if (f.opc === 1 && f.rn === 31 && !fitsWideMove(mask, bits))
        return line('mov', rd, immediate(BigInt.asIntN(bits, mask)));
      return line(['and', 'orr', 'eor', 'ands'][f.opc], rd, rn, `#0x${mask.toString(16)}`);
    },
    emit(c, f) {
      const mask = bitMask((value) => c.keep(W, value), f);
      logical(c, f, mask, true);
    },
  }),
  row('sf opc:2 100101 hw:2 imm:16 rd:5', {
    valid: (f) => f.opc !== 1 && (f.sf === 1 || f.hw < 2),
    text: wideMoveText,
    emit(c, f) {
      const w = widthOf(f.sf);
      const value = w.shl(w.from32(f.imm), f.hw * 16);
      if (f.opc === 3) c.set(w, f.rd, w.or(w.and(c.get(w, f.rd), w.not(w.shl(0xffff, f.hw * 16))), value));
      else c.set(w, f.rd, f.opc ? value : w.not(value));
    },
  }),
  row('sf opc:2 100110 N immr:6 imms:6 rn:5 rd:5', {
    valid: (f) => f.opc !== 3 && f.N === f.sf && (f.immr | f.imms) < 32 << f.sf,
    text: bitfieldText,
    emit: bitfield,
  }),
  row('sf 00100111 N 0 rm:5 imms:6 rn:5 rd:5', {
    valid: (f) => f.N === f.sf && f.imms < 32 << f.sf,
    text: ({ sf, rd, rn, rm, imms }) =>
      line(rn === rm ? 'ror' : 'extr', reg(sf, rd), reg(sf, rn), rn === rm ? '' : reg(sf, rm), immediate(imms)),
    emit(c, f) {
      const w = widthOf(f.sf);
      const amount = w.from32(f.imms);
      if (isConstant(f.rn) && f.rn === f.rm) return c.set(w, f.rd, w.ror(c.get(w, f.rn), amount));
      // In two steps, because a shift by the whole width would be a shift by nothing.
      const high = w.shl(w.shl(c.get(w, f.rn), 1), w.sub(w.bits - 1, amount));
      c.set(w, f.rd, w.or(high, w.shr(c.get(w, f.rm), amount)));
    },
  }),
];
