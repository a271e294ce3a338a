// WebAssembly's 128-bit operations, for the SIMD instructions that have a counterpart among them.
import type { Emitter } from './emitter';
import { load128, past, store, store128, type Value, W, X } from './expression';
import { byte, type Code, simd } from './wasm';

/** Opcodes by the logarithm of the element's size. Zero where there is none. */
export const Native = {
  add: [0x6e, 0x8e, 0xae, 0xce],
  subtract: [0x71, 0x91, 0xb1, 0xd1],
  multiply: [0, 0x95, 0xb5, 0xd5],
  equal: [0x23, 0x2d, 0x37, 0xd6],
  greater: [0x27, 0x31, 0x3b, 0xd9],
  above: [0x28, 0x32, 0x3c, 0],
  greaterOrEqual: [0x2b, 0x35, 0x3f, 0xdb],
  aboveOrEqual: [0x2c, 0x36, 0x40, 0],
  minimum: [0x76, 0x96, 0xb6, 0],
  unsignedMinimum: [0x77, 0x97, 0xb7, 0],
  maximum: [0x78, 0x98, 0xb8, 0],
  unsignedMaximum: [0x79, 0x99, 0xb9, 0],
  shl: [0x6b, 0x8b, 0xab, 0xcb],
  sar: [0x6c, 0x8c, 0xac, 0xcc],
  shr: [0x6d, 0x8d, 0xad, 0xcd],
  abs: [0x60, 0x80, 0xa0, 0xc0],
  negate: [0x61, 0x81, 0xa1, 0xc1],
  countOnes: [0x62, 0, 0, 0],
};

export const V = {
  not: (a: Code): Code => a + simd(0x4d),
  and: (a: Code, b: Code): Code => a + b + simd(0x4e),
  or: (a: Code, b: Code): Code => a + b + simd(0x50),
  xor: (a: Code, b: Code): Code => a + b + simd(0x51),
  select: (mask: Code, ones: Code, zeros: Code): Code => ones + zeros + mask + simd(0x52),
  /** Repeats the low bits of a 64-bit value. */
  splat: (size: number, value: Value): Code =>
    (size === 3 ? X.code(value) : W.code(W.from64(value))) + simd(0x0f + size),
  /** Doubles the size of the elements in the lower or the upper half. */
  widen: (a: Code, size: number, upper: number, unsigned: boolean): Code =>
    a + simd(0x87 + size * 0x20 + upper + (unsigned ? 2 : 0)),
  /** Element `i` of the result is element `source(i)` of `a` followed by `b`. */
  shuffle(a: Code, b: Code, size: number, source: (i: number) => number): Code {
    const bytes = Array.from({ length: 16 }, (_, i) => ((source(i >> size) << size) + (i % (1 << size))) & 31);
    return a + b + simd(0x0d) + byte(...bytes);
  },
};

export const getVector = (c: Emitter, register: Value): Code => load128(c.vector(register));

/** Without `q`, the upper half is cleared. */
export function setVector(c: Emitter, register: Value, q: number, value: Code): void {
  if (q) c.do(store128(c.vector(register), value));
  else setScalar(c, register, value + simd(0x1d) + '\x00');
}

/** Writes the low 64 bits, and clears the rest. One store, since a load of the whole cannot be forwarded from two. */
export function setScalar(c: Emitter, register: Value, value: Value): void {
  c.do(store128(c.vector(register), V.splat(3, 0) + X.code(value) + simd(0x1e) + '\x00'));
}

export function setUpperHalf(c: Emitter, register: Value, value: Value): void {
  c.do(store(past(c.vector(register), 8), value));
}
