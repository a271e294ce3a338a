// Scalar floating point: moves, basic arithmetic, comparisons and conversions. The rest is in simd-float.ts.
import type { Core } from '../core';
import { load, past, type Value, W, X } from '../expression';
import { CONDITION_NAMES, conditionHolds } from '../flags';
import { Float, Rounding } from '../float';
import { nativeArithmetic, nativeCompare, nativeFromInteger, nativeTruncate } from '../native-float';
import { type Fields, row, type Row } from '../row';
import { setScalar, setUpperHalf } from '../vector-code';
import { immediate, lane, line, reg, scalar } from './syntax';

/** The bits of the value that FMOV's eight stand for: a sign, three of exponent and four of fraction. */
export function floatImmediate(imm: Value, size: number): Value {
  const [bias, fractionBits] = size === 3 ? [1023, 52] : [127, 23];
  const magnitude = W.add(W.xor(W.and(imm, 0x7f), 0x40), (bias - 3) << 4);
  return X.or(X.shl(X.from32(W.shr(imm, 7)), (8 << size) - 1), X.shl(X.from32(magnitude), fractionBits - 4));
}

export function floatImmediateText(imm: number): string {
  const magnitude = (1 + (imm & 15) / 16) * 2 ** ((((imm >> 4) & 7) ^ 4) - 3);
  return `#${(imm & 0x80 ? -magnitude : magnitude).toFixed(8)}`;
}

const sizeOf = (f: Fields) => 2 + f.double;
const name = (f: Fields, n: number) => scalar(sizeOf(f), n);
const floatOf = (core: Core, f: Fields) => new Float(core.system, sizeOf(f));
const read = (core: Core, f: Fields, n: number) => core.registers.lane(n, sizeOf(f), 0);
/** By the two bits that name a precision. */
const SIZES = [2, 3, 0, 1];

function toInteger(core: Core, f: Fields, fractionBits: number, mode: number): void {
  const value = floatOf(core, f).toFixed(read(core, f, f.rn), fractionBits, 32 << f.sf, f.U === 1, mode);
  core.registers.setX(f.rd, BigInt.asUintN(32 << f.sf, value));
}

function fromInteger(core: Core, f: Fields, fractionBits: number): void {
  const value = (f.U ? BigInt.asUintN : BigInt.asIntN)(32 << f.sf, core.registers.x(f.rn));
  core.registers.setLanes(f.rd, sizeOf(f), [floatOf(core, f).fromFixed(value, fractionBits)]);
}

export const floatScalarRows = (): Row[] => [
  row('00011110 0 double 1 000000 10000 rn:5 rd:5', {
    text: (f) => line('fmov', name(f, f.rd), name(f, f.rn)),
    emit: (c, f) => setScalar(c, f.rd, load(c.vector(f.rn), sizeOf(f))),
  }),
  row('00011110 0 double 1 imm:8 10000000 rd:5', {
    text: (f) => line('fmov', name(f, f.rd), floatImmediateText(f.imm)),
    emit: (c, f) => setScalar(c, f.rd, floatImmediate(f.imm, sizeOf(f))),
  }),
  row('sf 0011110 0 double 10011 inwards 000000 rn:5 rd:5', {
    valid: (f) => f.sf === f.double,
    text: (f) =>
      f.inwards ? line('fmov', name(f, f.rd), reg(f.sf, f.rn)) : line('fmov', reg(f.sf, f.rd), name(f, f.rn)),
    emit(c, f) {
      if (f.inwards) setScalar(c, f.rd, f.sf ? c.get(X, f.rn) : W.to64(c.get(W, f.rn)));
      else c.set(X, f.rd, load(c.vector(f.rn), sizeOf(f)));
    },
  }),
  row('100111101010111 inwards 000000 rn:5 rd:5', {
    text: (f) =>
      f.inwards ? line('fmov', lane(3, f.rd, 1), reg(1, f.rn)) : line('fmov', reg(1, f.rd), lane(3, f.rn, 1)),
    emit: (c, f) => (f.inwards ? setUpperHalf(c, f.rd, c.get(X, f.rn)) : c.set(X, f.rd, load(past(c.vector(f.rn), 8)))),
  }),
  row('00011110 0 double 1 rm:5 cond:4 11 rn:5 rd:5', {
    text: (f) => line('fcsel', name(f, f.rd), name(f, f.rn), name(f, f.rm), CONDITION_NAMES[f.cond]),
    emit: (c, f) =>
      setScalar(c, f.rd, X.select(c.holds(f.cond), load(c.vector(f.rn), sizeOf(f)), load(c.vector(f.rm), sizeOf(f)))),
  }),
  row('00011110 0 double 1 rm:5 00 op:2 10 rn:5 rd:5', {
    text: (f) => line(['fmul', 'fdiv', 'fadd', 'fsub'][f.op], name(f, f.rd), name(f, f.rn), name(f, f.rm)),
    emit: nativeArithmetic,
    run(core, f) {
      const [float, a, b] = [floatOf(core, f), read(core, f, f.rn), read(core, f, f.rm)];
      const result = f.op === 0 ? float.multiply(a, b) : f.op === 1 ? float.divide(a, b) : float.add(a, b, f.op === 3);
      core.registers.setLanes(f.rd, sizeOf(f), [result]);
    },
  }),
  row('00011110 0 double 1 rm:5 001000 rn:5 signals zero 000', {
    text: (f) => line(f.signals ? 'fcmpe' : 'fcmp', name(f, f.rn), f.zero ? '#0.0' : name(f, f.rm)),
    emit: nativeCompare,
    run(core, f) {
      core.registers.flags = floatOf(core, f).compare(
        read(core, f, f.rn),
        f.zero ? 0n : read(core, f, f.rm),
        f.signals === 1,
      );
    },
  }),
  row('00011110 0 double 1 rm:5 cond:4 01 rn:5 signals nzcv:4', {
    text: (f) =>
      line(f.signals ? 'fccmpe' : 'fccmp', name(f, f.rn), name(f, f.rm), immediate(f.nzcv), CONDITION_NAMES[f.cond]),
    run(core, f) {
      core.registers.flags = conditionHolds(f.cond, core.registers.flags)
        ? floatOf(core, f).compare(read(core, f, f.rn), read(core, f, f.rm), f.signals === 1)
        : f.nzcv;
    },
  }),
  row('00011110 from:2 10001 to:2 10000 rn:5 rd:5', {
    valid: (f) => f.from !== f.to && f.from !== 2 && f.to !== 2,
    text: (f) => line('fcvt', scalar(SIZES[f.to], f.rd), scalar(SIZES[f.from], f.rn)),
    run({ registers, system }, f) {
      const [from, to] = [SIZES[f.from], SIZES[f.to]];
      registers.setLanes(f.rd, to, [new Float(system, to).convert(registers.lane(f.rn, from, 0), from)]);
    },
  }),
  row('00011111 0 double negated rm:5 subtracts ra:5 rn:5 rd:5', {
    text: (f) =>
      line(
        `f${f.negated ? 'n' : ''}m${f.subtracts ? 'sub' : 'add'}`,
        ...[f.rd, f.rn, f.rm, f.ra].map((n) => name(f, n)),
      ),
    run(core, f) {
      const float = floatOf(core, f);
      const operand = (n: number, negated: number) => (negated ? float.negate(read(core, f, n)) : read(core, f, n));
      const result = float.multiplyAdd(
        operand(f.ra, f.negated),
        operand(f.rn, f.negated ^ f.subtracts),
        operand(f.rm, 0),
      );
      core.registers.setLanes(f.rd, sizeOf(f), [result]);
    },
  }),
  row('sf 0011110 0 double 11100 U 000000 rn:5 rd:5', {
    text: (f) => line(f.U ? 'fcvtzu' : 'fcvtzs', reg(f.sf, f.rd), name(f, f.rn)),
    emit: nativeTruncate,
    run: (core, f) => toInteger(core, f, 0, Rounding.zero),
  }),
  row('sf 0011110 0 double 1 mode:2 away 0 U 000000 rn:5 rd:5', {
    valid: (f) => !f.away || f.mode === 0,
    text: (f) => line(`fcvt${f.away ? 'a' : 'npm'[f.mode]}${f.U ? 'u' : 's'}`, reg(f.sf, f.rd), name(f, f.rn)),
    run: (core, f) => toInteger(core, f, 0, f.away ? Rounding.away : f.mode),
  }),
  row('sf 0011110 0 double 10001 U 000000 rn:5 rd:5', {
    text: (f) => line(f.U ? 'ucvtf' : 'scvtf', name(f, f.rd), reg(f.sf, f.rn)),
    emit: nativeFromInteger,
    run: (core, f) => fromInteger(core, f, 0),
  }),
  row('sf 0011110 0 double 01100 U scale:6 rn:5 rd:5', {
    valid: (f) => f.sf === 1 || f.scale >= 32,
    text: (f) => line(f.U ? 'fcvtzu' : 'fcvtzs', reg(f.sf, f.rd), name(f, f.rn), immediate(64 - f.scale)),
    run: (core, f) => toInteger(core, f, 64 - f.scale, Rounding.zero),
  }),
  row('sf 0011110 0 double 00001 U scale:6 rn:5 rd:5', {
    valid: (f) => f.sf === 1 || f.scale >= 32,
    text: (f) => line(f.U ? 'ucvtf' : 'scvtf', name(f, f.rd), reg(f.sf, f.rn), immediate(64 - f.scale)),
    run: (core, f) => fromInteger(core, f, 64 - f.scale),
  }),
];
