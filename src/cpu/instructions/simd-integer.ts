// Advanced SIMD arithmetic, comparisons and shifts on integers.
import { bitLength } from '../float';
import { row, type Row } from '../row';
import { Native } from '../vector-code';
import {
  BY_ELEMENT,
  type Compute,
  type Encoding,
  lanewise,
  type Options,
  reductions,
  SHIFT_LEFT,
  SHIFT_RIGHT,
} from './lanewise';
import { line, vector } from './syntax';

const sized = (pattern: string): Encoding => ({ pattern, size: (f) => f.size });
const THREE_SAME = sized('0 Q # scalar 1110 size:2 1 rm:5 # 1 rn:5 rd:5');
const THREE_DIFFERENT = sized('0 Q # scalar 1110 size:2 1 rm:5 # 00 rn:5 rd:5');
const TWO_REGISTER = sized('0 Q # scalar 1110 size:2 10000 # 10 rn:5 rd:5');
const ACROSS = sized('0 Q # scalar 1110 size:2 11000 # 10 rn:5 rd:5');

const ALL = '0123/0123';
/** The scalar form is for doublewords only. */
const USUAL = '0123/3';
const SMALL = '012';
const long: Options = { shape: 'long' };
const narrow: Options = { shape: 'narrow' };
const pairs: Options = { shape: 'pairs' };

const mask = (condition: boolean) => (condition ? -1n : 0n);
const abs = (a: bigint) => (a < 0n ? -a : a);
const roundedShift = (a: bigint, count: bigint) => (a + ((1n << count) >> 1n)) >> count;
const shiftBy = (a: bigint, b: bigint, rounds: boolean) => {
  const count = BigInt.asIntN(8, b);
  return rounds && count < 0n ? roundedShift(a, -count) : a << count;
};

const add: Compute = (a, b) => a + b;
const subtract: Compute = (a, b) => a - b;
const multiply: Compute = (a, b) => a * b;
const maximum: Compute = (a, b) => (a > b ? a : b);
const minimum: Compute = (a, b) => (a < b ? a : b);
const distance: Compute = (a, b) => abs(a - b);
const addDistance: Compute = (a, b, l) => l.old + abs(a - b);
const addProduct: Compute = (a, b, l) => l.old + a * b;
const subtractProduct: Compute = (a, b, l) => l.old - a * b;
const doubledProduct: Compute = (a, b, l) => l.clamp(2n * a * b);
const addDoubled: Compute = (a, b, l) => l.clamp(l.old + doubledProduct(a, b, l));
const subtractDoubled: Compute = (a, b, l) => l.clamp(l.old - doubledProduct(a, b, l));
const doubledHigh: Compute = (a, b, l) => l.clamp((2n * a * b) >> BigInt(l.bits));
const roundedDoubledHigh: Compute = (a, b, l) => l.clamp(roundedShift(2n * a * b, BigInt(l.bits)));
const insert = (old: bigint, bits: bigint, where: bigint) => (old & ~where) | (bits & where);

export function polynomialProduct(a: bigint, b: bigint): bigint {
  let result = 0n;
  for (; b !== 0n; b >>= 1n, a <<= 1n) if (b & 1n) result ^= a;
  return result;
}

const arithmeticRows = (): Row[] => [
  ...lanewise(THREE_SAME, [
    ['U 00000', 'shadd uhadd', SMALL, (a, b) => (a + b) >> 1n],
    ['U 00001', 'sqadd uqadd', ALL, (a, b, l) => l.clamp(a + b)],
    ['U 00010', 'srhadd urhadd', SMALL, (a, b) => (a + b + 1n) >> 1n],
    ['U 00100', 'shsub uhsub', SMALL, (a, b) => (a - b) >> 1n],
    ['U 00101', 'sqsub uqsub', ALL, (a, b, l) => l.clamp(a - b)],
    ['U 00110', 'cmgt cmhi', USUAL, (a, b) => mask(a > b), { native: [Native.greater, Native.above] }],
    ['U 00111', 'cmge cmhs', USUAL, (a, b) => mask(a >= b), { native: [Native.greaterOrEqual, Native.aboveOrEqual] }],
    ['U 01000', 'sshl ushl', USUAL, (a, b) => shiftBy(a, b, false)],
    ['U 01001', 'sqshl uqshl', ALL, (a, b, l) => l.clamp(shiftBy(a, b, false))],
    ['U 01010', 'srshl urshl', USUAL, (a, b) => shiftBy(a, b, true)],
    ['U 01011', 'sqrshl uqrshl', ALL, (a, b, l) => l.clamp(shiftBy(a, b, true))],
    ['U 01100', 'smax umax', SMALL, maximum, { native: [Native.maximum, Native.unsignedMaximum] }],
    ['U 01101', 'smin umin', SMALL, minimum, { native: [Native.minimum, Native.unsignedMinimum] }],
    ['U 01110', 'sabd uabd', SMALL, distance],
    ['U 01111', 'saba uaba', SMALL, addDistance],
    ['0 10000', 'add', USUAL, add, { native: Native.add }],
    ['1 10000', 'sub', USUAL, subtract, { native: Native.subtract }],
    ['0 10001', 'cmtst', USUAL, (a, b) => mask((a & b) !== 0n)],
    ['1 10001', 'cmeq', USUAL, (a, b) => mask(a === b), { native: Native.equal }],
    ['0 10010', 'mla', SMALL, addProduct],
    ['1 10010', 'mls', SMALL, subtractProduct],
    ['0 10011', 'mul', SMALL, multiply, { native: Native.multiply }],
    ['1 10011', 'pmul', '0', polynomialProduct],
    ['U 10100', 'smaxp umaxp', SMALL, maximum, pairs],
    ['U 10101', 'sminp uminp', SMALL, minimum, pairs],
    ['0 10110', 'sqdmulh', '12/12', doubledHigh],
    ['1 10110', 'sqrdmulh', '12/12', roundedDoubledHigh],
    ['0 10111', 'addp', '0123', add, pairs],
  ]),
  ...lanewise(THREE_DIFFERENT, [
    ['U 0000', 'saddl uaddl', SMALL, add, { shape: 'long', native: Native.add }],
    ['U 0001', 'saddw uaddw', SMALL, add, { shape: 'wide', native: Native.add }],
    ['U 0010', 'ssubl usubl', SMALL, subtract, { shape: 'long', native: Native.subtract }],
    ['U 0011', 'ssubw usubw', SMALL, subtract, { shape: 'wide', native: Native.subtract }],
    ['0 0100', 'addhn', SMALL, (a, b, l) => (a + b) >> BigInt(l.bits), narrow],
    ['1 0100', 'raddhn', SMALL, (a, b, l) => roundedShift(a + b, BigInt(l.bits)), narrow],
    ['U 0101', 'sabal uabal', SMALL, addDistance, long],
    ['0 0110', 'subhn', SMALL, (a, b, l) => (a - b) >> BigInt(l.bits), narrow],
    ['1 0110', 'rsubhn', SMALL, (a, b, l) => roundedShift(a - b, BigInt(l.bits)), narrow],
    ['U 0111', 'sabdl uabdl', SMALL, distance, long],
    ['U 1000', 'smlal umlal', SMALL, addProduct, long],
    ['0 1001', 'sqdmlal', '12/12', addDoubled, long],
    ['U 1010', 'smlsl umlsl', SMALL, subtractProduct, long],
    ['0 1011', 'sqdmlsl', '12/12', subtractDoubled, long],
    ['U 1100', 'smull umull', SMALL, multiply, { shape: 'long', native: Native.multiply }],
    ['0 1101', 'sqdmull', '12/12', doubledProduct, long],
    ['0 1110', 'pmull', '0', polynomialProduct, long],
  ]),
  ...lanewise(BY_ELEMENT, [
    ['1 0000', 'mla', '12', addProduct],
    ['U 0010', 'smlal umlal', '12', addProduct, long],
    ['0 0011', 'sqdmlal', '12/12', addDoubled, long],
    ['1 0100', 'mls', '12', subtractProduct],
    ['U 0110', 'smlsl umlsl', '12', subtractProduct, long],
    ['0 0111', 'sqdmlsl', '12/12', subtractDoubled, long],
    ['0 1000', 'mul', '12', multiply],
    ['U 1010', 'smull umull', '12', multiply, long],
    ['0 1011', 'sqdmull', '12/12', doubledProduct, long],
    ['0 1100', 'sqdmulh', '12/12', doubledHigh],
    ['0 1101', 'sqrdmulh', '12/12', roundedDoubledHigh],
  ]),
  ...reductions(ACROSS, [
    ['U 00011', 'saddlv uaddlv', SMALL, add, long],
    ['U 01010', 'smaxv umaxv', SMALL, maximum],
    ['U 11010', 'sminv uminv', SMALL, minimum],
    ['0 11011', 'addv', SMALL, add],
    ['0 11011', 'addp', '/3', add],
  ]),
];

const oneSourceRows = (): Row[] => [
  ...lanewise(TWO_REGISTER, [
    ['0 00011', 'suqadd', ALL, (a, _, l) => l.clamp(l.old + BigInt.asUintN(l.bits, a))],
    ['1 00011', 'usqadd', ALL, (a, _, l) => l.clamp(l.old + BigInt.asIntN(l.bits, a))],
    ['0 00100', 'cls', SMALL, (a, _, l) => BigInt(l.bits - 1 - bitLength(a < 0n ? ~a : a))],
    ['1 00100', 'clz', SMALL, (a, _, l) => (a < 0n ? 0n : BigInt(l.bits - bitLength(a)))],
    ['0 00111', 'sqabs', ALL, (a, _, l) => l.clamp(abs(a))],
    ['1 00111', 'sqneg', ALL, (a, _, l) => l.clamp(-a)],
    ['0 01011', 'abs', USUAL, abs, { native: Native.abs }],
    ['1 01011', 'neg', USUAL, (a) => -a, { native: Native.negate }],
    ['1 10010', 'sqxtun', '012/012', (a, _, l) => l.clamp(a, true), narrow],
    ['U 10100', 'sqxtn uqxtn', '012/012', (a, _, l) => l.clamp(a), narrow],
  ]),
  ...lanewise({ ...TWO_REGISTER, constant: () => 0 }, [
    ['0 01000', 'cmgt', USUAL, (a) => mask(a > 0n)],
    ['1 01000', 'cmge', USUAL, (a) => mask(a >= 0n)],
    ['0 01001', 'cmeq', USUAL, (a) => mask(a === 0n)],
    ['1 01001', 'cmle', USUAL, (a) => mask(a <= 0n)],
    ['0 01010', 'cmlt', USUAL, (a) => mask(a < 0n)],
  ]),
  ...lanewise({ ...TWO_REGISTER, constant: (_, size) => 8 << size }, [
    ['1 10011', 'shll', SMALL, (a, b) => a << b, long],
  ]),
  ...lanewise({ pattern: '0 Q 10111001100000010110 rn:5 rd:5', size: () => 0 }, [
    ['', 'rbit', '0', (a) => [0n, 1n, 2n, 3n, 4n, 5n, 6n, 7n].reduce((bits, i) => (bits << 1n) | ((a >> i) & 1n), 0n)],
  ]),
  row('0 Q U 01110 size:2 10000 00 accumulates 10 10 rn:5 rd:5', {
    valid: (f) => f.size < 3,
    text: (f) =>
      line(
        `${f.U ? 'u' : 's'}${f.accumulates ? 'ada' : 'add'}lp`,
        vector(f.size + 1, f.Q, f.rd),
        vector(f.size, f.Q, f.rn),
      ),
    run({ registers }, f) {
      const count = (8 << f.Q) >> f.size;
      const source = registers.lanes(f.rn, f.size, count).map((a) => (f.U ? a : BigInt.asIntN(8 << f.size, a)));
      const sums = registers
        .lanes(f.rd, f.size + 1, count / 2)
        .map((old, i) => (f.accumulates ? old : 0n) + source[2 * i] + source[2 * i + 1]);
      registers.setLanes(f.rd, f.size + 1, sums);
    },
  }),
];

const shiftRows = (): Row[] => [
  ...lanewise(SHIFT_RIGHT, [
    ['U 00000', 'sshr ushr', USUAL, (a, b) => a >> b, { native: [Native.sar, Native.shr] }],
    ['U 00010', 'ssra usra', USUAL, (a, b, l) => l.old + (a >> b)],
    ['U 00100', 'srshr urshr', USUAL, roundedShift],
    ['U 00110', 'srsra ursra', USUAL, (a, b, l) => l.old + roundedShift(a, b)],
    ['1 01000', 'sri', USUAL, (a, b, l) => insert(l.old, a >> b, BigInt.asUintN(l.bits, -1n) >> b)],
    ['0 10000', 'shrn', SMALL, (a, b) => a >> b, narrow],
    ['1 10000', 'sqshrun', '012/012', (a, b, l) => l.clamp(a >> b, true), narrow],
    ['0 10001', 'rshrn', SMALL, roundedShift, narrow],
    ['1 10001', 'sqrshrun', '012/012', (a, b, l) => l.clamp(roundedShift(a, b), true), narrow],
    ['U 10010', 'sqshrn uqshrn', '012/012', (a, b, l) => l.clamp(a >> b), narrow],
    ['U 10011', 'sqrshrn uqrshrn', '012/012', (a, b, l) => l.clamp(roundedShift(a, b)), narrow],
  ]),
  ...lanewise(SHIFT_LEFT, [
    ['0 01010', 'shl', USUAL, (a, b) => a << b, { native: Native.shl }],
    ['1 01010', 'sli', USUAL, (a, b, l) => insert(l.old, a << b, -1n << b)],
    ['1 01100', 'sqshlu', ALL, (a, b, l) => l.clamp(a << b, true)],
    ['U 01110', 'sqshl uqshl', ALL, (a, b, l) => l.clamp(a << b)],
    ['U 10100', 'sshll ushll', SMALL, (a, b) => a << b, { shape: 'long', native: Native.shl }],
  ]),
];

export const simdIntegerRows = (): Row[] => [...arithmeticRows(), ...oneSourceRows(), ...shiftRows()];
