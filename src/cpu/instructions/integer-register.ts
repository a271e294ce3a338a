// Data processing on registers.
import type { Emitter } from '../emitter';
import { at, extend, isFalse, load32, type Value, W, type Width, widthOf, X } from '../expression';
import { addOverflows, CONDITION_NAMES, flagKind, FlagOperation, nzcvOf, packFlags } from '../flags';
import { CRC_TABLES } from '../layout';
import { type Fields, type Operands, row, type Row } from '../row';
import { addOrSubtract, addOrSubtractText, logical } from './integer-immediate';
import { EXTEND_NAMES, immediate, line, reg, regSp, SHIFT_NAMES } from './syntax';

const shifter = (w: Width, shift: number) => [w.shl, w.shr, w.sar, w.ror][shift];
const shiftText = (f: Fields) => (f.shift || f.imm ? `${SHIFT_NAMES[f.shift]} #${f.imm}` : '');
const threeRegisters = (name: string, f: Fields) => line(name, reg(f.sf, f.rd), reg(f.sf, f.rn), reg(f.sf, f.rm));

function shiftedRegister(c: Emitter, f: Operands): Value {
  const w = widthOf(f.sf);
  return shifter(w, f.shift)(c.get(w, f.rm), w.from32(f.imm));
}

/** Exchanges neighbouring groups of bits, for each of the group sizes. */
function swapGroups(c: Emitter, w: Width, start: Value, sizes: number[]): Value {
  let value = start;
  for (const size of sizes) {
    if (size * 2 === w.bits) return w.ror(value, size);
    const kept = c.keep(w, value);
    const mask = w.from64(X.divide(-1, 2 ** size + 1));
    value = w.or(w.and(w.shr(kept, size), mask), w.shl(w.and(kept, mask), size));
  }
  return value;
}

function multiplyHigh(c: Emitter, a: Value, b: Value, withSign: boolean): Value {
  const low = (value: Value) => extend(value, 2, false);
  const high = (value: Value) => X.shr(value, 32);
  const inner = c.keep(X, X.add(X.mul(high(a), low(b)), high(X.mul(low(a), low(b)))));
  const outer = X.add(X.mul(low(a), high(b)), low(inner));
  const product = X.add(X.add(X.mul(high(a), high(b)), high(inner)), high(outer));
  return withSign ? X.sub(X.sub(product, X.and(X.sar(a, 63), b)), X.and(X.sar(b, 63), a)) : product;
}

function conditionalSelectText({ sf, op, o2, cond, rd, rn, rm }: Fields): string {
  const which = op * 2 + o2;
  if (which !== 0 && rn === rm && cond < 14) {
    const inverse = CONDITION_NAMES[cond ^ 1];
    if (rn === 31 && which !== 3) return line(op ? 'csetm' : 'cset', reg(sf, rd), inverse);
    return line(['', 'cinc', 'cinv', 'cneg'][which], reg(sf, rd), reg(sf, rn), inverse);
  }
  return line(['csel', 'csinc', 'csinv', 'csneg'][which], reg(sf, rd), reg(sf, rn), reg(sf, rm), CONDITION_NAMES[cond]);
}

export function fillCrcTables(words: Int32Array): void {
  [0xedb88320, 0x82f63b78].forEach((polynomial, table) => {
    const first = CRC_TABLES / 4 + table * 256;
    // A CRC is linear, so each entry is the sum of the entries of its bits.
    for (let bit = 128, crc = polynomial; bit > 0; bit >>= 1, crc = (crc >>> 1) ^ (crc & 1 ? polynomial : 0)) {
      for (let known = 0; known < 256; known += bit * 2) words[first + known + bit] = words[first + known] ^ crc;
    }
  });
}

export const integerRegisterRows = (): Row[] => [
  row('sf opc:2 01010 shift:2 N rm:5 imm:6 rn:5 rd:5', {
    valid: (f) => f.imm < 32 << f.sf,
    text(f) {
      const [rd, rn, rm] = [f.rd, f.rn, f.rm].map((n) => reg(f.sf, n));
      if (f.opc === 1 && f.rn === 31 && (f.N || !shiftText(f))) return line(f.N ? 'mvn' : 'mov', rd, rm, shiftText(f));
      if (f.opc === 3 && !f.N && f.rd === 31) return line('tst', rn, rm, shiftText(f));
      return line(
        ['and', 'bic', 'orr', 'orn', 'eor', 'eon', 'ands', 'bics'][f.opc * 2 + f.N],
        rd,
        rn,
        rm,
        shiftText(f),
      );
    },
    emit: (c, f) => logical(c, f, widthOf(f.sf).xor(shiftedRegister(c, f), f.N ? -1 : 0), false),
  }),
  row('sf op S 01011 shift:2 0 rm:5 imm:6 rn:5 rd:5', {
    valid: (f) => f.shift !== 3 && f.imm < 32 << f.sf,
    text(f) {
      const [rd, rn, rm] = [f.rd, f.rn, f.rm].map((n) => reg(f.sf, n));
      if (f.op && f.rn === 31 && !(f.S && f.rd === 31)) return line(f.S ? 'negs' : 'neg', rd, rm, shiftText(f));
      return addOrSubtractText(f, rd, rn, rm, shiftText(f));
    },
    emit: (c, f) => addOrSubtract(c, f, c.get(widthOf(f.sf), f.rn), shiftedRegister(c, f), false),
  }),
  row('sf op S 01011001 rm:5 option:3 imm:3 rn:5 rd:5', {
    valid: (f) => f.imm <= 4,
    text(f) {
      const plain = f.option === 2 + f.sf && (f.rn === 31 || (f.rd === 31 && !f.S));
      const how = f.imm ? `${plain ? 'lsl' : EXTEND_NAMES[f.option]} #${f.imm}` : plain ? '' : EXTEND_NAMES[f.option];
      return addOrSubtractText(f, regSp(f.sf, f.rd), regSp(f.sf, f.rn), reg(f.option % 4 === 3 ? f.sf : 0, f.rm), how);
    },
    emit(c, f) {
      const w = widthOf(f.sf);
      const extended = w.from64(extend(c.get(X, f.rm), f.option & 3, f.option >= 4));
      addOrSubtract(c, f, c.getSp(w, f.rn), w.shl(extended, w.from32(f.imm)), true);
    },
  }),
  row('sf op S 11010000 rm:5 000000 rn:5 rd:5', {
    text(f) {
      if (f.op && f.rn === 31) return line(f.S ? 'ngcs' : 'ngc', reg(f.sf, f.rd), reg(f.sf, f.rm));
      return threeRegisters((f.op ? 'sbc' : 'adc') + (f.S ? 's' : ''), f);
    },
    emit(c, f) {
      const w = widthOf(f.sf);
      const a = c.keep(w, c.get(w, f.rn));
      const b = c.keep(w, w.xor(c.get(w, f.rm), f.op ? -1 : 0));
      const carry = c.keep(W, W.and(W.shr(c.nzcv(), 1), 1));
      const sum = c.keep(w, w.add(w.add(a, b), w.from32(carry)));
      if (f.S) {
        const carryOut = W.select(carry, w.belowOrEqual(sum, a), w.below(sum, a));
        c.setFlags(FlagOperation.explicit, W, packFlags(w, sum, carryOut, addOverflows(w, a, b, sum)), 0);
      }
      c.set(w, f.rd, sum);
    },
  }),
  row('sf op 111010010 rm:5 cond:4 constant 0 rn:5 0 nzcv:4', {
    text(f) {
      const second = f.constant ? immediate(f.rm) : reg(f.sf, f.rm);
      return line(f.op ? 'ccmp' : 'ccmn', reg(f.sf, f.rn), second, immediate(f.nzcv), CONDITION_NAMES[f.cond]);
    },
    emit(c, f) {
      const w = widthOf(f.sf);
      const a = c.keep(w, c.get(w, f.rn));
      const b = c.keep(w, f.constant ? w.from32(f.rm) : c.get(w, f.rm));
      const compared = nzcvOf(flagKind(f.op ? FlagOperation.subtract : FlagOperation.add, w), a, b);
      c.setFlags(FlagOperation.explicit, W, W.select(c.holds(f.cond), compared, f.nzcv), 0);
    },
  }),
  row('sf op 011010100 rm:5 cond:4 0 o2 rn:5 rd:5', {
    text: conditionalSelectText,
    emit(c, f) {
      const w = widthOf(f.sf);
      const otherwise = w.add(w.xor(c.get(w, f.rm), f.op ? -1 : 0), f.o2);
      c.set(w, f.rd, w.select(c.holds(f.cond), c.get(w, f.rn), otherwise));
    },
  }),
  row('sf 0011010110 rm:5 00001 signed rn:5 rd:5', {
    text: (f) => threeRegisters(f.signed ? 'sdiv' : 'udiv', f),
    emit(c, f) {
      const w = widthOf(f.sf);
      const a = c.keep(w, c.get(w, f.rn));
      const b = c.keep(w, c.get(w, f.rm));
      // WebAssembly traps where AArch64 has an answer. For divisors of 0 and -1, that answer is the product.
      const special = c.keep(W, f.signed ? w.below(w.add(b, 1), 2) : w.eq(b, 0));
      const quotient = (f.signed ? w.divideSigned : w.divide)(a, w.select(special, 1, b));
      c.set(w, f.rd, w.select(isFalse(special), quotient, f.signed ? w.mul(a, b) : 0));
    },
  }),
  row('sf 0011010110 rm:5 0010 shift:2 rn:5 rd:5', {
    text: (f) => threeRegisters(SHIFT_NAMES[f.shift], f),
    emit(c, f) {
      const w = widthOf(f.sf);
      c.set(w, f.rd, shifter(w, f.shift)(c.get(w, f.rn), c.get(w, f.rm)));
    },
  }),
  row('sf 0011010110 rm:5 010 castagnoli size:2 rn:5 rd:5', {
    valid: (f) => f.sf === Number(f.size === 3),
    text: (f) => line(`crc32${f.castagnoli ? 'c' : ''}${'bhwx'[f.size]}`, reg(0, f.rd), reg(0, f.rn), reg(f.sf, f.rm)),
    emit(c, f) {
      const data = c.keep(X, c.get(X, f.rm));
      let crc = c.get(W, f.rn);
      for (let i = 0; i < 1 << f.size; i++) {
        const index = W.and(W.xor(crc, W.from64(X.shr(data, i * 8))), 0xff);
        crc = c.keep(W, W.xor(load32(at(CRC_TABLES + f.castagnoli * 1024, W.shl(index, 2))), W.shr(crc, 8)));
      }
      c.set(W, f.rd, crc);
    },
  }),
  row('sf 1011010110 00000 000 op:3 rn:5 rd:5', {
    valid: (f) => f.op < 6 && (f.op !== 3 || f.sf === 1),
    text: (f) =>
      line(['rbit', 'rev16', f.sf ? 'rev32' : 'rev', 'rev', 'clz', 'cls'][f.op], reg(f.sf, f.rd), reg(f.sf, f.rn)),
    emit(c, f) {
      const w = widthOf(f.sf);
      const value = c.keep(w, c.get(w, f.rn));
      if (f.op === 4) return c.set(w, f.rd, w.leadingZeros(value));
      if (f.op === 5) return c.set(w, f.rd, w.sub(w.leadingZeros(w.xor(value, w.sar(value, w.bits - 1))), 1));
      c.set(w, f.rd, swapGroups(c, w, value, f.op === 0 ? [1, 2, 4, 8, 16, 32] : [8, 16, 32].slice(0, f.op)));
    },
  }),
  row('sf 0011011000 rm:5 subtract ra:5 rn:5 rd:5', {
    text(f) {
      if (f.ra === 31) return threeRegisters(f.subtract ? 'mneg' : 'mul', f);
      return `${threeRegisters(f.subtract ? 'msub' : 'madd', f)}, ${reg(f.sf, f.ra)}`;
    },
    emit(c, f) {
      const w = widthOf(f.sf);
      c.set(w, f.rd, (f.subtract ? w.sub : w.add)(c.get(w, f.ra), w.mul(c.get(w, f.rn), c.get(w, f.rm))));
    },
  }),
  row('10011011 U 01 rm:5 subtract ra:5 rn:5 rd:5', {
    text(f) {
      const name = (f.U ? 'u' : 's') + (f.ra === 31 ? ['mull', 'mnegl'] : ['maddl', 'msubl'])[f.subtract];
      return line(name, reg(1, f.rd), reg(0, f.rn), reg(0, f.rm), f.ra === 31 ? '' : reg(1, f.ra));
    },
    emit(c, f) {
      const widen = f.U ? X.from32 : X.fromSigned32;
      const product = X.mul(widen(c.get(W, f.rn)), widen(c.get(W, f.rm)));
      c.set(X, f.rd, (f.subtract ? X.sub : X.add)(c.get(X, f.ra), product));
    },
  }),
  row('10011011 U 10 rm:5 0 ra:5 rn:5 rd:5', {
    text: (f) => threeRegisters(f.U ? 'umulh' : 'smulh', { ...f, sf: 1 }),
    emit: (c, f) => c.set(X, f.rd, multiplyHigh(c, c.keep(X, c.get(X, f.rn)), c.keep(X, c.get(X, f.rm)), !f.U)),
  }),
];
