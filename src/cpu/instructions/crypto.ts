// The cryptographic extension, which ID_AA64ISAR0_EL1 announces: steps of AES (FIPS 197), SHA-1 and SHA-256 (FIPS 180-4).
import { VECTORS } from '../layout';
import type { Registers } from '../registers';
import { row, type Row } from '../row';
import { polynomialProduct } from './simd-integer';
import { line, vector } from './syntax';

/** In AES's field of 256 elements. */
function times(a: number, b: number): number {
  let result = 0;
  for (; b !== 0; b >>= 1, a = (a << 1) ^ (a & 0x80 ? 0x11b : 0)) if (b & 1) result ^= a;
  return result;
}

/** The S-box and its inverse. */
function substitutions(): Uint8Array[] {
  const [forward, inverse] = [new Uint8Array(256).fill(0x63), new Uint8Array(256)];
  // 3 generates the field, and 0xf6 is its reciprocal.
  for (
    let i = 0, power = 1, reciprocal = 1;
    i < 255;
    i++, power = times(power, 3), reciprocal = times(reciprocal, 0xf6)
  ) {
    const spread = reciprocal ^ (reciprocal << 1) ^ (reciprocal << 2) ^ (reciprocal << 3) ^ (reciprocal << 4);
    forward[power] ^= spread ^ (spread >> 8);
  }
  forward.forEach((value, i) => (inverse[value] = i));
  return [forward, inverse];
}

const bytesOf = (registers: Registers, n: number) => registers.bytes.subarray(VECTORS + n * 16, VECTORS + n * 16 + 16);
const ror = (x: number, count: number) => (x >>> count) | (x << -count);
const choose = (x: number, y: number, z: number) => (x & y) | (~x & z);
const parity = (x: number, y: number, z: number) => x ^ y ^ z;
const majority = (x: number, y: number, z: number) => (x & y) | (z & (x | y));

type Step = (d: number[], n: number[], m: number[]) => number[];

function sha1Rounds(mix: typeof choose): Step {
  return ([a, b, c, d], [e], schedule) => {
    for (const w of schedule) [a, b, c, d, e] = [(ror(a, 27) + mix(b, c, d) + e + w) | 0, a, ror(b, 2), c, d];
    return [a, b, c, d];
  };
}

function sha256Rounds([a, b, c, d]: number[], [e, f, g, h]: number[], schedule: number[]): number[] {
  for (const w of schedule) {
    const first = h + parity(ror(e, 6), ror(e, 11), ror(e, 25)) + choose(e, f, g) + w;
    const second = parity(ror(a, 2), ror(a, 13), ror(a, 22)) + majority(a, b, c);
    [a, b, c, d, e, f, g, h] = [(first + second) | 0, a, b, c, (d + first) | 0, e, f, g];
  }
  return [a, b, c, d, e, f, g, h];
}

const sha1Extend: Step = (d, n) => {
  const mixed = d.map((word, i) => word ^ (n[i + 1] ?? 0));
  return mixed.map((word, i) => ror(word, 31) ^ (i === 3 ? ror(mixed[0], 30) : 0));
};

const sha256Begin: Step = (d, n) => [...d.slice(1), n[0]].map((x, i) => d[i] + parity(ror(x, 7), ror(x, 18), x >>> 3));

const sha256Extend: Step = (d, n, m) => {
  const words = m.slice(2);
  [...n.slice(1), m[0]].forEach((x, i) =>
    words.push((d[i] + x + parity(ror(words[i], 17), ror(words[i], 19), words[i] >>> 10)) | 0),
  );
  return words.slice(2);
};

/** `forms` has a letter for each operand: `v` for four words, or the letter of a scalar. */
function shaRow(pattern: string, name: string, forms: string, step: Step): Row {
  return row(`01011110 ${pattern} rn:5 rd:5`, {
    text: (f) =>
      line(
        name,
        ...[f.rd, f.rn, f.rm].slice(0, forms.length).map((n, i) => (forms[i] === 'v' ? vector(2, 1, n) : forms[i] + n)),
      ),
    run({ registers: { view } }, f) {
      const words = (n: number) => [0, 4, 8, 12].map((offset) => view.getInt32(VECTORS + n * 16 + offset, true));
      step(words(f.rd), words(f.rn), words(f.rm ?? 0)).forEach((word, i) =>
        view.setInt32(VECTORS + f.rd * 16 + i * 4, word, true),
      );
    },
  });
}

export function cryptoRows(): Row[] {
  let boxes: Uint8Array[] | undefined;
  return [
    row('0100111000101000010 inverse 10 rn:5 rd:5', {
      text: (f) => line(f.inverse ? 'aesd' : 'aese', vector(0, 1, f.rd), vector(0, 1, f.rn)),
      run({ registers }, f) {
        const box = (boxes ??= substitutions())[f.inverse];
        const [state, key] = [bytesOf(registers, f.rd), bytesOf(registers, f.rn)];
        const shifted = (i: number) => (i * (f.inverse ? 13 : 5)) & 15;
        state.set(state.map((_, i) => box[state[shifted(i)] ^ key[shifted(i)]]));
      },
    }),
    row('0100111000101000011 inverse 10 rn:5 rd:5', {
      text: (f) => line(f.inverse ? 'aesimc' : 'aesmc', vector(0, 1, f.rd), vector(0, 1, f.rn)),
      run({ registers }, f) {
        const factors = f.inverse ? [14, 11, 13, 9] : [2, 3, 1, 1];
        const state = bytesOf(registers, f.rn);
        const mix = (i: number) =>
          factors.reduce((sum, factor, k) => sum ^ times(state[(i & 12) | ((i + k) & 3)], factor), 0);
        bytesOf(registers, f.rd).set(state.map((_, i) => mix(i)));
      },
    }),
    row('0 Q 001110111 rm:5 111000 rn:5 rd:5', {
      text: (f) => line(f.Q ? 'pmull2' : 'pmull', `v${f.rd}.1q`, vector(3, f.Q, f.rn), vector(3, f.Q, f.rm)),
      run({ registers }, f) {
        const result = polynomialProduct(registers.lane(f.rn, 3, f.Q), registers.lane(f.rm, 3, f.Q));
        registers.setLanes(f.rd, 3, [result, result >> 64n]);
      },
    }),
    shaRow('000 rm:5 000000', 'sha1c', 'qsv', sha1Rounds(choose)),
    shaRow('000 rm:5 000100', 'sha1p', 'qsv', sha1Rounds(parity)),
    shaRow('000 rm:5 001000', 'sha1m', 'qsv', sha1Rounds(majority)),
    shaRow('000 rm:5 001100', 'sha1su0', 'vvv', (d, n, m) => [d[2], d[3], n[0], n[1]].map((x, i) => x ^ d[i] ^ m[i])),
    shaRow('000 rm:5 010000', 'sha256h', 'qqv', (d, n, m) => sha256Rounds(d, n, m).slice(0, 4)),
    shaRow('000 rm:5 010100', 'sha256h2', 'qqv', (d, n, m) => sha256Rounds(n, d, m).slice(4)),
    shaRow('000 rm:5 011000', 'sha256su1', 'vvv', sha256Extend),
    shaRow('00101000000010', 'sha1h', 'ss', (_, n) => [ror(n[0], 2), 0, 0, 0]),
    shaRow('00101000000110', 'sha1su1', 'vv', sha1Extend),
    shaRow('00101000001010', 'sha256su0', 'vv', sha256Begin),
  ];
}
