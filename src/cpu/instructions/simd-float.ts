// Floating-point arithmetic on the elements of SIMD registers, in the vector forms and the scalar ones.
import { Order, reciprocalEstimate, reciprocalRootEstimate, Rounding } from '../float';
import type { Row } from '../row';
import { BY_ELEMENT, type Compute, type Encoding, lanewise, type Options, reductions, SHIFT_RIGHT } from './lanewise';

const sized = (pattern: string, least = 2): Encoding => ({ pattern, size: (f) => least + f.double });
const THREE_SAME = sized('0 Q # scalar 1110 # double 1 rm:5 # 1 rn:5 rd:5');
const TWO_REGISTER = sized('0 Q # scalar 1110 # double 10000 # 10 rn:5 rd:5');
const ACROSS = sized('0 Q 1 scalar 1110 # double 11000 # 10 rn:5 rd:5');
const ONE_SOURCE = sized('00011110 0 double 1 # 10000 rn:5 rd:5');
const TWO_SOURCES = sized('00011110 0 double 1 rm:5 # 10 rn:5 rd:5');

const VECTOR = '23';
const SCALAR = '/23';
const BOTH = '23/23';
const pairs: Options = { shape: 'pairs' };

const add: Compute = (a, b, l) => l.float.add(a, b);
const subtract: Compute = (a, b, l) => l.float.add(a, b, true);
const multiply: Compute = (a, b, l) => l.float.multiply(a, b);
const multiplyExtended: Compute = (a, b, l) => l.float.multiply(a, b, true);
const divide: Compute = (a, b, l) => l.float.divide(a, b);
const addProduct: Compute = (a, b, l) => l.float.multiplyAdd(l.old, a, b);
const subtractProduct: Compute = (a, b, l) => l.float.multiplyAdd(l.old, l.float.negate(a), b);
const maximum: Compute = (a, b, l) => l.float.extreme(a, b, true, false);
const minimum: Compute = (a, b, l) => l.float.extreme(a, b, false, false);
const maximumNumber: Compute = (a, b, l) => l.float.extreme(a, b, true, true);
const minimumNumber: Compute = (a, b, l) => l.float.extreme(a, b, false, true);
const abs: Compute = (a, _, l) => l.float.abs(a);
const negate: Compute = (a, _, l) => l.float.negate(a);
const squareRoot: Compute = (a, _, l) => l.float.squareRoot(a);
const fromFixed: Compute = (a, b, l) => l.float.fromFixed(a, Number(b));
const roundExactly: Compute = (a, _, l) => l.float.roundToIntegral(a, l.float.mode, true);

function round(mode?: number): Compute {
  return (a, _, l) => l.float.roundToIntegral(a, mode ?? l.float.mode);
}

function toFixed(mode: number, unsigned: boolean): Compute {
  return (a, b, l) => l.float.toFixed(a, Number(b), l.bits, unsigned, mode);
}

/** Only the test for equality is quiet. */
function is(...orders: number[]): Compute {
  return (a, b, l) => (orders.includes(l.float.compare(a, b, orders[0] !== Order.equal)) ? -1n : 0n);
}

const equal = is(Order.equal);
const greater = is(Order.greater);
const greaterOrEqual = is(Order.greater, Order.equal);

function unsignedEstimate(table: (scaled: number) => number, least: number): Compute {
  return (a) => (Number(a >> 23n) < least ? -1n : BigInt(table(Number(a >> 23n))) << 23n);
}

export const simdFloatRows = (): Row[] => [
  ...lanewise(ONE_SOURCE, [
    ['000001', 'fabs', SCALAR, abs],
    ['000010', 'fneg', SCALAR, negate],
    ['000011', 'fsqrt', SCALAR, squareRoot],
    ['001000', 'frintn', SCALAR, round(Rounding.nearest)],
    ['001001', 'frintp', SCALAR, round(Rounding.up)],
    ['001010', 'frintm', SCALAR, round(Rounding.down)],
    ['001011', 'frintz', SCALAR, round(Rounding.zero)],
    ['001100', 'frinta', SCALAR, round(Rounding.away)],
    ['001110', 'frintx', SCALAR, roundExactly],
    ['001111', 'frinti', SCALAR, round()],
  ]),
  ...lanewise(TWO_SOURCES, [
    ['0100', 'fmax', SCALAR, maximum],
    ['0101', 'fmin', SCALAR, minimum],
    ['0110', 'fmaxnm', SCALAR, maximumNumber],
    ['0111', 'fminnm', SCALAR, minimumNumber],
    ['1000', 'fnmul', SCALAR, (a, b, l) => l.float.negate(multiply(a, b, l))],
  ]),
  ...lanewise(THREE_SAME, [
    ['0 0 11000', 'fmaxnm', VECTOR, maximumNumber],
    ['0 1 11000', 'fminnm', VECTOR, minimumNumber],
    ['1 0 11000', 'fmaxnmp', VECTOR, maximumNumber, pairs],
    ['1 1 11000', 'fminnmp', VECTOR, minimumNumber, pairs],
    ['0 0 11001', 'fmla', VECTOR, addProduct],
    ['0 1 11001', 'fmls', VECTOR, subtractProduct],
    ['0 0 11010', 'fadd', VECTOR, add],
    ['0 1 11010', 'fsub', VECTOR, subtract],
    ['1 0 11010', 'faddp', VECTOR, add, pairs],
    ['1 1 11010', 'fabd', BOTH, (a, b, l) => l.float.abs(subtract(a, b, l))],
    ['0 0 11011', 'fmulx', BOTH, multiplyExtended],
    ['1 0 11011', 'fmul', VECTOR, multiply],
    ['0 0 11100', 'fcmeq', BOTH, equal],
    ['1 0 11100', 'fcmge', BOTH, greaterOrEqual],
    ['1 1 11100', 'fcmgt', BOTH, greater],
    ['1 0 11101', 'facge', BOTH, (a, b, l) => greaterOrEqual(l.float.abs(a), l.float.abs(b), l)],
    ['1 1 11101', 'facgt', BOTH, (a, b, l) => greater(l.float.abs(a), l.float.abs(b), l)],
    ['0 0 11110', 'fmax', VECTOR, maximum],
    ['0 1 11110', 'fmin', VECTOR, minimum],
    ['1 0 11110', 'fmaxp', VECTOR, maximum, pairs],
    ['1 1 11110', 'fminp', VECTOR, minimum, pairs],
    ['0 0 11111', 'frecps', BOTH, (a, b, l) => l.float.step(a, b, false)],
    ['0 1 11111', 'frsqrts', BOTH, (a, b, l) => l.float.step(a, b, true)],
    ['1 0 11111', 'fdiv', VECTOR, divide],
  ]),
  ...lanewise(TWO_REGISTER, [
    ['0 1 01111', 'fabs', VECTOR, abs],
    ['1 1 01111', 'fneg', VECTOR, negate],
    ['0 0 11000', 'frintn', VECTOR, round(Rounding.nearest)],
    ['0 1 11000', 'frintp', VECTOR, round(Rounding.up)],
    ['1 0 11000', 'frinta', VECTOR, round(Rounding.away)],
    ['0 0 11001', 'frintm', VECTOR, round(Rounding.down)],
    ['0 1 11001', 'frintz', VECTOR, round(Rounding.zero)],
    ['1 0 11001', 'frintx', VECTOR, roundExactly],
    ['1 1 11001', 'frinti', VECTOR, round()],
    ['0 0 11010', 'fcvtns', BOTH, toFixed(Rounding.nearest, false)],
    ['1 0 11010', 'fcvtnu', BOTH, toFixed(Rounding.nearest, true)],
    ['0 1 11010', 'fcvtps', BOTH, toFixed(Rounding.up, false)],
    ['1 1 11010', 'fcvtpu', BOTH, toFixed(Rounding.up, true)],
    ['0 0 11011', 'fcvtms', BOTH, toFixed(Rounding.down, false)],
    ['1 0 11011', 'fcvtmu', BOTH, toFixed(Rounding.down, true)],
    ['0 1 11011', 'fcvtzs', BOTH, toFixed(Rounding.zero, false)],
    ['1 1 11011', 'fcvtzu', BOTH, toFixed(Rounding.zero, true)],
    ['0 0 11100', 'fcvtas', BOTH, toFixed(Rounding.away, false)],
    ['1 0 11100', 'fcvtau', BOTH, toFixed(Rounding.away, true)],
    ['0 1 11100', 'urecpe', '2', unsignedEstimate(reciprocalEstimate, 256)],
    ['1 1 11100', 'ursqrte', '2', unsignedEstimate(reciprocalRootEstimate, 128)],
    ['U 0 11101', 'scvtf ucvtf', BOTH, fromFixed],
    ['0 1 11101', 'frecpe', BOTH, (a, _, l) => l.float.estimate(a, false)],
    ['1 1 11101', 'frsqrte', BOTH, (a, _, l) => l.float.estimate(a, true)],
    ['0 1 11111', 'frecpx', SCALAR, (a, _, l) => l.float.reciprocalExponent(a)],
    ['1 1 11111', 'fsqrt', VECTOR, squareRoot],
  ]),
  ...lanewise({ ...TWO_REGISTER, constant: () => 0, constantText: '#0.0' }, [
    ['0 1 01100', 'fcmgt', BOTH, greater],
    ['1 1 01100', 'fcmge', BOTH, greaterOrEqual],
    ['0 1 01101', 'fcmeq', BOTH, equal],
    ['1 1 01101', 'fcmle', BOTH, is(Order.less, Order.equal)],
    ['0 1 01110', 'fcmlt', BOTH, is(Order.less)],
  ]),
  ...lanewise(sized(TWO_REGISTER.pattern, 1), [
    ['0 0 10110', 'fcvtn', '12', (a, _, l) => l.float.convert(a, l.size + 1), { shape: 'narrow' }],
    ['1 0 10110', 'fcvtxn', '2/2', (a, _, l) => l.float.convert(a, 3, Rounding.odd), { shape: 'narrow' }],
    ['0 0 10111', 'fcvtl', '12', (a, _, l) => l.float.convert(a, l.size - 1), { shape: 'long' }],
  ]),
  ...lanewise(SHIFT_RIGHT, [
    ['U 11100', 'scvtf ucvtf', BOTH, fromFixed],
    ['0 11111', 'fcvtzs', BOTH, toFixed(Rounding.zero, false)],
    ['1 11111', 'fcvtzu', BOTH, toFixed(Rounding.zero, true)],
  ]),
  ...lanewise(BY_ELEMENT, [
    ['0 0001', 'fmla', BOTH, addProduct],
    ['0 0101', 'fmls', BOTH, subtractProduct],
    ['0 1001', 'fmul', BOTH, multiply],
    ['1 1001', 'fmulx', BOTH, multiplyExtended],
  ]),
  ...reductions(ACROSS, [
    ['0 01100', 'fmaxnmv', '2', maximumNumber],
    ['1 01100', 'fminnmv', '2', minimumNumber],
    ['0 01111', 'fmaxv', '2', maximum],
    ['1 01111', 'fminv', '2', minimum],
    ['0 01100', 'fmaxnmp', SCALAR, maximumNumber],
    ['1 01100', 'fminnmp', SCALAR, minimumNumber],
    ['0 01101', 'faddp', SCALAR, add],
    ['0 01111', 'fmaxp', SCALAR, maximum],
    ['1 01111', 'fminp', SCALAR, minimum],
  ]),
];
