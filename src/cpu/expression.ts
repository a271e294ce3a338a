// Integer expressions that fold their constants.
//
// An instruction's meaning is written once, in these terms. The translator knows the instruction's operand fields, so
// they are numbers and most of the expression folds away. The interpreter knows them only at run time, so they are code.
import { byte, type Code, I32, I64, signed, simd, unsigned } from './wasm';

/** A signed constant, or code that leaves one value on the stack. */
export type Value = number | bigint | Code;

type Unary = (a: Value) => Value;
type Binary = (a: Value, b: Value) => Value;

export const isConstant = (value: Value): value is number | bigint => typeof value !== 'string';

function constant(bits: number, value: bigint): Value {
  const wrapped = BigInt.asIntN(bits, value);
  const asNumber = Number(wrapped);
  return Number.isSafeInteger(asNumber) ? asNumber : wrapped;
}

function width(bits: 32 | 64) {
  const is64 = bits === 64;
  const code = (value: Value): Code => {
    if (typeof value === 'string') return value;
    if (typeof value === 'bigint') return (is64 ? '\x42' : '\x41') + signed(BigInt.asIntN(bits, value));
    return is64 ? '\x42' + signed(value) : '\x41' + signed(value | 0);
  };
  const u = (value: bigint) => BigInt.asUintN(bits, value);
  const s = (value: bigint) => BigInt.asIntN(bits, value);
  const count = (value: bigint) => value & BigInt(bits - 1);
  const binary = (opcode: Code, fold: (a: bigint, b: bigint) => bigint | boolean, identity?: number): Binary => {
    return (a, b) => {
      if (typeof a !== 'string' && typeof b !== 'string') return constant(bits, BigInt(fold(BigInt(a), BigInt(b))));
      return b === identity ? a : code(a) + code(b) + opcode;
    };
  };
  const commutative = (operation: Binary): Binary => {
    return (a, b) => (typeof a === 'string' ? operation(a, b) : operation(b, a));
  };
  const arithmetic = (opcode32: number) => byte(is64 ? opcode32 + 0x12 : opcode32);
  const comparison = (opcode32: number) => byte(is64 ? opcode32 + 0x0b : opcode32);
  const xor = commutative(binary(arithmetic(0x73), (a, b) => a ^ b, 0));
  const leadingZeros: Unary = (a) => {
    if (typeof a === 'string') return a + arithmetic(0x67);
    return a === 0 ? bits : bits - u(BigInt(a)).toString(2).length;
  };

  return {
    bits,
    type: is64 ? I64 : I32,
    code,
    add: commutative(binary(arithmetic(0x6a), (a, b) => a + b, 0)),
    sub: binary(arithmetic(0x6b), (a, b) => a - b, 0),
    mul: commutative(binary(arithmetic(0x6c), (a, b) => a * b, 1)),
    /** These two trap on a zero divisor, and the signed one on overflow. */
    divideSigned: binary(arithmetic(0x6d), (a, b) => s(a) / s(b)),
    divide: binary(arithmetic(0x6e), (a, b) => u(a) / u(b)),
    and: commutative(binary(arithmetic(0x71), (a, b) => a & b, -1)),
    or: commutative(binary(arithmetic(0x72), (a, b) => a | b, 0)),
    xor,
    not: (a: Value) => xor(a, -1),
    /** Shift counts have this width too, and are taken modulo it. */
    shl: binary(arithmetic(0x74), (a, b) => a << count(b), 0),
    sar: binary(arithmetic(0x75), (a, b) => s(a) >> count(b), 0),
    shr: binary(arithmetic(0x76), (a, b) => u(a) >> count(b), 0),
    ror: binary(arithmetic(0x78), (a, b) => (u(a) >> count(b)) | (a << count(-b)), 0),
    leadingZeros,
    /** Comparisons give a 32-bit 0 or 1. */
    eq: binary(comparison(0x46), (a, b) => u(a) === u(b)),
    ne: binary(comparison(0x47), (a, b) => u(a) !== u(b)),
    less: binary(comparison(0x48), (a, b) => s(a) < s(b)),
    below: binary(comparison(0x49), (a, b) => u(a) < u(b)),
    lessOrEqual: binary(comparison(0x4c), (a, b) => s(a) <= s(b)),
    belowOrEqual: binary(comparison(0x4d), (a, b) => u(a) <= u(b)),
    /** Both choices are evaluated. The condition is a 32-bit value. */
    select: (condition: Value, yes: Value, no: Value): Value => {
      if (typeof condition !== 'string') return condition ? yes : no;
      return code(yes) + code(no) + condition + '\x1b';
    },
    /** From a 32-bit value, extended with zeros. */
    from32: (a: Value): Value => (!is64 ? a : typeof a === 'string' ? a + '\xad' : Number(a) >>> 0),
    fromSigned32: (a: Value): Value => (!is64 ? a : typeof a === 'string' ? a + '\xac' : Number(a) | 0),
    from64: (a: Value): Value => (is64 ? a : typeof a === 'string' ? a + '\xa7' : constant(32, BigInt(a))),
    to64: (a: Value): Value => (is64 ? a : typeof a === 'string' ? a + '\xad' : Number(a) >>> 0),
  } as const;
}

export type Width = ReturnType<typeof width>;
export const W = width(32);
export const X = width(64);
/** The width that an instruction's `sf` bit selects. */
export const widthOf = (sf: number): Width => (sf ? X : W);

export const isFalse = (condition: Value): Value =>
  typeof condition === 'string' ? condition + '\x45' : Number(!condition);

/** Keeps the low 2^scale bytes of a 64-bit value, and extends them. */
export function extend(value: Value, scale: number, withSign: boolean): Value {
  if (scale === 3) return value;
  if (withSign) return X.code(value) + byte(0xc2 + scale);
  return scale === 2 ? W.to64(W.from64(value)) : X.and(value, 2 ** (8 << scale) - 1);
}

/** A place in the WebAssembly memory: a 32-bit value plus a constant. */
export interface Place {
  base: Value;
  offset: number;
}

export const at = (offset: number, base: Value = 0): Place => ({ base, offset });
export const past = (place: Place, bytes: number): Place => ({ base: place.base, offset: place.offset + bytes });

function access(place: Place, value: Code, opcode: Code): Code {
  if (typeof place.base === 'string') return place.base + value + opcode + '\x00' + unsigned(place.offset);
  return W.code(Number(place.base) + place.offset) + value + opcode + '\x00\x00';
}

const LOAD_UNSIGNED = '\x31\x33\x35\x29';
const LOAD_SIGNED = '\x30\x32\x34\x29';
const STORE = '\x3c\x3d\x3e\x37';

/** Loads 2^scale bytes as a 64-bit value. */
export function load(place: Place, scale = 3, withSign = false): Code {
  return access(place, '', (withSign ? LOAD_SIGNED : LOAD_UNSIGNED)[scale]);
}

export const store = (place: Place, value: Value, scale = 3): Code => access(place, X.code(value), STORE[scale]);
export const load32 = (place: Place): Code => access(place, '', '\x28');
export const load16 = (place: Place): Code => access(place, '', '\x2f');
export const store32 = (place: Place, value: Value): Code => access(place, W.code(value), '\x36');
export const store16 = (place: Place, value: Value): Code => access(place, W.code(value), '\x3b');
export const load128 = (place: Place): Code => access(place, '', simd(0x00));
export const store128 = (place: Place, value: Code): Code => access(place, value, simd(0x0b));
