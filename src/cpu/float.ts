// IEEE 754 arithmetic on bit patterns, with Arm's choice of NaN, every mode of FPCR and the cumulative flags of FPSR.
// Each operation is exact in integers and rounds once, so no result depends on the host.

/** The first four are the values of FPCR.RMode. */
export const Rounding = { nearest: 0, up: 1, down: 2, zero: 3, away: 4, odd: 5 } as const;
const Flag = { invalid: 1, divideByZero: 2, overflow: 4, underflow: 8, inexact: 16, denormal: 128 } as const;
const FLUSH_TO_ZERO = 1 << 24;
const DEFAULT_NAN = 1 << 25;
const ALTERNATIVE_HALF = 1 << 26;

/** NZCV after a comparison. */
export const Order = { less: 0b1000, equal: 0b0110, greater: 0b0010, unordered: 0b0011 } as const;

/** A finite value is `magnitude × 2^exponent`. A NaN keeps its fraction in `magnitude`. */
interface Unpacked {
  kind: 'zero' | 'finite' | 'infinity' | 'quiet' | 'signalling';
  negative: boolean;
  magnitude: bigint;
  exponent: number;
}

export const bitLength = (value: bigint): number => (value === 0n ? 0 : value.toString(2).length);
const isNan = ({ kind }: Unpacked) => kind === 'quiet' || kind === 'signalling';
const isZeroTimesInfinity = (a: Unpacked, b: Unpacked) =>
  (a.kind === 'zero' && b.kind === 'infinity') || (a.kind === 'infinity' && b.kind === 'zero');
const finite = (negative: boolean, magnitude: bigint, exponent: number): Unpacked => ({
  kind: magnitude === 0n ? 'zero' : 'finite',
  negative,
  magnitude,
  exponent,
});

function product(a: Unpacked, b: Unpacked): Unpacked {
  const result = finite(a.negative !== b.negative, a.magnitude * b.magnitude, a.exponent + b.exponent);
  return a.kind === 'infinity' || b.kind === 'infinity' ? { ...result, kind: 'infinity' } : result;
}

function aligned({ negative, magnitude, exponent }: Unpacked, to: number): bigint {
  return (negative ? -magnitude : magnitude) << BigInt(exponent - to);
}

/** Drops the low `count` bits of a magnitude, and says whether any was set. */
function shorten(magnitude: bigint, count: number, negative: boolean, mode: number): [bigint, boolean] {
  const kept = magnitude >> BigInt(count);
  const lost = count > 0 ? BigInt.asUintN(count, magnitude) : 0n;
  if (lost === 0n) return [kept, false];
  const half = 1n << BigInt(count - 1);
  const isOdd = (kept & 1n) === 1n;
  const grows = [lost > half || (lost === half && isOdd), !negative, negative, false, lost >= half, !isOdd][mode];
  return [grows ? kept + 1n : kept, true];
}

/** The table behind FRECPE and URECPE: nine bits in and nine out. */
export const reciprocalEstimate = (scaled: number): number => (Math.floor(2 ** 19 / (scaled * 2 + 1)) + 1) >> 1;

/** The table behind FRSQRTE and URSQRTE, for 128 to 511. */
export function reciprocalRootEstimate(scaled: number): number {
  const midpoint = scaled < 256 ? scaled * 2 + 1 : (scaled | 1) * 2;
  return Math.ceil(Math.sqrt(2 ** 28 / midpoint)) >> 1;
}

export class Float {
  private readonly fractionBits: number;
  private readonly bias: number;
  private readonly sign: bigint;
  private readonly unit: bigint;
  private readonly infinity: bigint;

  /** `size` is 1, 2 or 3 for half, single or double precision. Half precision is for conversions only. */
  constructor(
    private readonly status: { fpcr: number; fpsr: number },
    private readonly size: number,
  ) {
    this.fractionBits = [0, 10, 23, 52][size];
    this.bias = [0, 15, 127, 1023][size];
    this.sign = 1n << BigInt((8 << size) - 1);
    this.unit = 1n << BigInt(this.fractionBits);
    this.infinity = this.sign - this.unit;
  }

  get mode(): number {
    return (this.status.fpcr >> 22) & 3;
  }

  negate(a: bigint): bigint {
    return a ^ this.sign;
  }

  abs(a: bigint): bigint {
    return a & (this.sign - 1n);
  }

  add(a: bigint, b: bigint, subtracts = false): bigint {
    const [x, y] = [this.unpack(a), this.unpack(b)];
    return this.chooseNan(x, y) ?? this.sum(x, { ...y, negative: y.negative !== subtracts });
  }

  /** FMULX, the extended form, makes zero times infinity 2. */
  multiply(a: bigint, b: bigint, extended = false): bigint {
    const [x, y] = [this.unpack(a), this.unpack(b)];
    if (!isZeroTimesInfinity(x, y)) return this.chooseNan(x, y) ?? this.pack(product(x, y));
    return extended ? this.pack(finite(x.negative !== y.negative, 2n, 0)) : this.invalid();
  }

  multiplyAdd(addend: bigint, a: bigint, b: bigint): bigint {
    const [z, x, y] = [this.unpack(addend), this.unpack(a), this.unpack(b)];
    if (isZeroTimesInfinity(x, y) && z.kind !== 'signalling') return this.invalid();
    return this.chooseNan(z, x, y) ?? this.sum(z, product(x, y));
  }

  /** A Newton-Raphson step: 2 - ab, or (3 - ab) / 2 towards a reciprocal square root. */
  step(a: bigint, b: bigint, root: boolean): bigint {
    const [x, y] = [this.unpack(this.negate(a)), this.unpack(b)];
    const constant = root ? finite(false, 3n, -1) : finite(false, 2n, 0);
    if (isZeroTimesInfinity(x, y)) return this.pack(constant);
    return this.chooseNan(x, y) ?? this.sum(constant, product(x, { ...y, exponent: y.exponent - Number(root) }));
  }

  divide(a: bigint, b: bigint): bigint {
    const [x, y] = [this.unpack(a), this.unpack(b)];
    const nan = this.chooseNan(x, y);
    if (nan !== undefined) return nan;
    const negative = x.negative !== y.negative;
    if (x.kind === y.kind && x.kind !== 'finite') return this.invalid();
    if (x.kind === 'finite' && y.kind === 'zero') this.status.fpsr |= Flag.divideByZero;
    if (x.kind === 'infinity' || y.kind === 'zero') return this.signed(negative, this.infinity);
    if (y.kind === 'infinity') return this.signed(negative, 0n);
    const dividend = x.magnitude << 128n;
    const sticky = dividend % y.magnitude ? 1n : 0n;
    return this.pack(finite(negative, (dividend / y.magnitude) | sticky, x.exponent - y.exponent - 128));
  }

  squareRoot(a: bigint): bigint {
    const x = this.unpack(a);
    if (isNan(x)) return this.nan(x);
    if (x.negative && x.kind !== 'zero') return this.invalid();
    if (x.kind !== 'finite') return this.pack(x);
    const shift = 128 + (x.exponent & 1);
    const square = x.magnitude << BigInt(shift);
    let root = BigInt(Math.sqrt(Number(square)));
    do root = (root + square / root) >> 1n;
    while (root * root > square);
    return this.pack(finite(false, root | (root * root === square ? 0n : 1n), (x.exponent - shift) / 2));
  }

  /** The greater or lesser. With `prefersNumber`, a quiet NaN loses to any number. */
  extreme(a: bigint, b: bigint, greater: boolean, prefersNumber: boolean): bigint {
    const [x, y] = [this.unpack(a), this.unpack(b)];
    if (prefersNumber && x.kind === 'quiet' && !isNan(y)) return this.pack(y);
    if (prefersNumber && y.kind === 'quiet' && !isNan(x)) return this.pack(x);
    const xIsLess = x.negative === y.negative ? this.order(x, y) === Order.less : x.negative;
    return this.chooseNan(x, y) ?? this.pack(xIsLess === greater ? y : x);
  }

  /** Gives an `Order`. With `signals`, a quiet NaN is invalid too. */
  compare(a: bigint, b: bigint, signals: boolean): number {
    const [x, y] = [this.unpack(a), this.unpack(b)];
    if (!isNan(x) && !isNan(y)) return this.order(x, y);
    if (signals || x.kind === 'signalling' || y.kind === 'signalling') this.status.fpsr |= Flag.invalid;
    return Order.unordered;
  }

  roundToIntegral(a: bigint, mode: number, reportsInexact = false): bigint {
    const x = this.unpack(a);
    if (x.kind !== 'finite') return isNan(x) ? this.nan(x) : this.pack(x);
    const [whole, inexact] = shorten(x.magnitude, -x.exponent, x.negative, mode);
    if (inexact && reportsInexact) this.status.fpsr |= Flag.inexact;
    return this.pack(finite(x.negative, whole, 0));
  }

  toFixed(a: bigint, fractionBits: number, bits: number, unsigned: boolean, mode: number): bigint {
    const x = this.unpack(a);
    const [whole, inexact] = shorten(x.magnitude, -x.exponent - fractionBits, x.negative, mode);
    const value = x.negative ? -whole : whole;
    if (!isNan(x) && value === (unsigned ? BigInt.asUintN(bits, value) : BigInt.asIntN(bits, value))) {
      if (inexact) this.status.fpsr |= Flag.inexact;
      return value;
    }
    this.status.fpsr |= Flag.invalid;
    if (isNan(x)) return 0n;
    const greatest = (1n << BigInt(unsigned ? bits : bits - 1)) - 1n;
    return x.negative ? ~greatest : greatest;
  }

  fromFixed(value: bigint, fractionBits: number): bigint {
    return this.pack(finite(value < 0n, value < 0n ? -value : value, -fractionBits));
  }

  /** From another precision. */
  convert(a: bigint, size: number, mode = this.mode): bigint {
    const source = new Float(this.status, size);
    const x = source.unpack(a);
    if (this.isAlternative && x.kind !== 'zero' && x.kind !== 'finite') {
      this.status.fpsr |= Flag.invalid;
      return this.signed(x.negative, isNan(x) ? 0n : this.sign - 1n);
    }
    if (!isNan(x)) return this.pack(x, mode);
    return this.nan({ ...x, magnitude: x.magnitude << BigInt(this.fractionBits - source.fractionBits) });
  }

  /** FRECPE, or with `root` FRSQRTE. */
  estimate(a: bigint, root: boolean): bigint {
    const x = this.unpack(a);
    if (isNan(x)) return this.nan(x);
    if (x.kind === 'zero') {
      this.status.fpsr |= Flag.divideByZero;
      return this.signed(x.negative, this.infinity);
    }
    if (root && x.negative) return this.invalid();
    if (x.kind === 'infinity') return this.signed(x.negative, 0n);
    // The value is scaled / 512 × 2^power.
    const length = bitLength(x.magnitude);
    const scaled = Number(x.magnitude >> BigInt(length - 9));
    const power = x.exponent + length;
    if (!root) return this.pack(finite(x.negative, BigInt(reciprocalEstimate(scaled)), -8 - power));
    const odd = power & 1;
    return this.pack(finite(false, BigInt(reciprocalRootEstimate(scaled >> odd)), -8 - (power + odd) / 2));
  }

  /** FRECPX. */
  reciprocalExponent(a: bigint): bigint {
    const x = this.unpack(a);
    if (isNan(x)) return this.nan(x);
    return this.signed(x.negative, a & this.infinity ? ~a & this.infinity : this.infinity - this.unit);
  }

  private get isAlternative(): boolean {
    return this.size === 1 && (this.status.fpcr & ALTERNATIVE_HALF) !== 0;
  }

  private get flushes(): boolean {
    return this.size !== 1 && (this.status.fpcr & FLUSH_TO_ZERO) !== 0;
  }

  /** Infinity gets a magnitude above every finite value and every integer. */
  private unpack(bits: bigint): Unpacked {
    const negative = (bits & this.sign) !== 0n;
    const fraction = bits & (this.unit - 1n);
    const biased = Number(this.abs(bits) >> BigInt(this.fractionBits));
    const exponent = Math.max(biased, 1) - this.bias - this.fractionBits;
    if (biased === 2 * this.bias + 1 && !this.isAlternative) {
      if (fraction === 0n) return { kind: 'infinity', negative, magnitude: this.unit, exponent };
      return { kind: fraction & (this.unit >> 1n) ? 'quiet' : 'signalling', negative, magnitude: fraction, exponent };
    }
    if (biased !== 0) return finite(negative, fraction | this.unit, exponent);
    if (fraction !== 0n && this.flushes) this.status.fpsr |= Flag.denormal;
    return finite(negative, this.flushes ? 0n : fraction, exponent);
  }

  private pack({ kind, negative, magnitude, exponent }: Unpacked, mode = this.mode): bigint {
    if (kind !== 'finite') return this.signed(negative, kind === 'zero' ? 0n : this.infinity);
    const biased = exponent + bitLength(magnitude) - 1 + this.bias;
    // Arm tests for underflow before it rounds.
    if (biased < 1 && this.flushes) {
      this.status.fpsr |= Flag.underflow;
      return this.signed(negative, 0n);
    }
    const field = Math.max(biased, 1);
    const [rounded, inexact] = shorten(magnitude, field - this.bias - this.fractionBits - exponent, negative, mode);
    // The leading bit, and any carry out of it, add to the exponent.
    const bits = BigInt(field - 1) * this.unit + rounded;
    if (this.isAlternative && bits >= this.sign) {
      this.status.fpsr |= Flag.invalid;
      return this.signed(negative, this.sign - 1n);
    }
    if (!this.isAlternative && bits >= this.infinity) {
      this.status.fpsr |= Flag.overflow | Flag.inexact;
      const isInfinite = mode === Rounding.nearest || mode === (negative ? Rounding.down : Rounding.up);
      return this.signed(negative, isInfinite ? this.infinity : this.infinity - 1n);
    }
    if (inexact) this.status.fpsr |= Flag.inexact | (biased < 1 ? Flag.underflow : 0);
    return this.signed(negative, bits);
  }

  private signed(negative: boolean, bits: bigint): bigint {
    return negative ? bits | this.sign : bits;
  }

  private sum(x: Unpacked, y: Unpacked): bigint {
    if (x.kind === 'infinity' && y.kind === 'infinity' && x.negative !== y.negative) return this.invalid();
    if (x.kind === 'infinity' || y.kind === 'infinity') return this.pack(x.kind === 'infinity' ? x : y);
    const exponent = Math.min(x.exponent, y.exponent);
    const total = aligned(x, exponent) + aligned(y, exponent);
    if (total === 0n) return this.signed(x.negative === y.negative ? x.negative : this.mode === Rounding.down, 0n);
    return this.pack(finite(total < 0n, total < 0n ? -total : total, exponent));
  }

  private order(x: Unpacked, y: Unpacked): number {
    const exponent = Math.min(x.exponent, y.exponent);
    const difference = aligned(x, exponent) - aligned(y, exponent);
    return difference < 0n ? Order.less : difference > 0n ? Order.greater : Order.equal;
  }

  private invalid(): bigint {
    this.status.fpsr |= Flag.invalid;
    return this.infinity | (this.unit >> 1n);
  }

  private nan({ kind, negative, magnitude }: Unpacked): bigint {
    if (kind === 'signalling') this.status.fpsr |= Flag.invalid;
    const quiet = this.infinity | (this.unit >> 1n);
    return this.status.fpcr & DEFAULT_NAN ? quiet : this.signed(negative, quiet | magnitude);
  }

  private chooseNan(...operands: Unpacked[]): bigint | undefined {
    const chosen = operands.find(({ kind }) => kind === 'signalling') ?? operands.find(isNan);
    return chosen && this.nan(chosen);
  }
}
