// The host's own floating point, for the cases in which it gives Arm's result and FPSR would not change: FPCR is zero,
// the inexact flag is set already, and nothing overflows, underflows or is a NaN. Other cases are left to float.ts.
import type { Emitter } from './emitter';
import { at, load, load32, type Value, W, widthOf, X } from './expression';
import { FlagOperation } from './flags';
import { Order } from './float';
import { FPCR, FPSR } from './layout';
import type { Operands } from './row';
import { setScalar } from './vector-code';
import { byte, type Code } from './wasm';

const INEXACT = 16;

/** Values are bit patterns, of the width that `double` selects. */
function format(c: Emitter, double: number) {
  const w = widthOf(double);
  const [bias, fractionBits] = double ? [1023, 52] : [127, 23];
  const magnitude = (bits: Value) => w.shr(w.shl(bits, 1), 1);
  const power = (exponent: number) => w.shl(bias + exponent, fractionBits);
  return {
    w,
    magnitude,
    /** The bits of 2^exponent. */
    power,
    infinity: power(bias + 1),
    leastNormal: power(1 - bias),
    read: (register: Value) => c.keep(w, w.from64(load(c.vector(register), 2 + double))),
    asFloat: (bits: Value): Code => w.code(bits) + byte(0xbe + double),
    asBits: (float: Code) => c.keep(w, float + byte(0xbc + double)),
  };
}

const needsExactFlags = (): Value => W.or(load32(at(FPCR)), W.and(W.not(load32(at(FPSR))), INEXACT));

/** FMUL, FDIV, FADD or FSUB by `f.op`. */
export function nativeArithmetic(c: Emitter, f: Operands): void {
  const { w, magnitude, infinity, leastNormal, read, asFloat, asBits } = format(c, f.double);
  const [a, b] = [read(f.rn), read(f.rm)];
  const result = asBits(asFloat(a) + asFloat(b) + byte((f.double ? 0xa0 : 0x92) + (f.op ^ 2)));
  // A tiny sum is exact, and so is a product or quotient of zero.
  const hasNoZero = W.and(w.ne(magnitude(a), 0), w.ne(magnitude(b), 0));
  const mayUnderflow = f.op < 2 ? W.and(w.belowOrEqual(magnitude(result), leastNormal), hasNoZero) : 0;
  c.leaveIf(W.or(W.or(needsExactFlags(), w.belowOrEqual(infinity, magnitude(result))), mayUnderflow));
  setScalar(c, f.rd, w.to64(result));
}

export function nativeCompare(c: Emitter, f: Operands): void {
  const { w, magnitude, infinity, read, asFloat } = format(c, f.double);
  const [a, b] = [read(f.rn), f.zero ? 0 : read(f.rm)];
  c.leaveIf(W.or(load32(at(FPCR)), W.or(w.below(infinity, magnitude(a)), w.below(infinity, magnitude(b)))));
  const [equal, less] = [0x5b, 0x5d].map((opcode) => asFloat(a) + asFloat(b) + byte(opcode + 6 * f.double));
  c.setFlags(FlagOperation.explicit, W, W.select(equal, Order.equal, W.select(less, Order.less, Order.greater)), 0);
}

export function nativeFromInteger(c: Emitter, f: Operands): void {
  const { w, asBits } = format(c, f.double);
  const source = widthOf(f.sf);
  c.leaveIf(needsExactFlags());
  const result = asBits(source.code(c.get(source, f.rn)) + byte(0xb2 + 5 * f.double + 2 * f.sf + f.U));
  setScalar(c, f.rd, w.to64(result));
}

export function nativeTruncate(c: Emitter, f: Operands): void {
  const { w, magnitude, power, read, asFloat } = format(c, f.double);
  const a = read(f.rn);
  c.leaveIf(W.or(needsExactFlags(), w.belowOrEqual(power((32 << f.sf) - 1), f.U ? a : magnitude(a))));
  c.set(f.sf ? X : W, f.rd, asFloat(a) + byte(0xa8 + 6 * f.sf + 2 * f.double + f.U));
}
