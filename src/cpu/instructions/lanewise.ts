// Makes rows of the SIMD and floating-point instructions that apply one function to each element.
import type { Core } from '../core';
import type { Emitter } from '../emitter';
import { type Value, W } from '../expression';
import { Float } from '../float';
import { type Fields, type Operands, row, type Row } from '../row';
import { getVector, setVector, V } from '../vector-code';
import { simd } from '../wasm';
import { lane, line, scalar, vector } from './syntax';

const SATURATED = 1 << 27;

/** The element that is being computed. */
export class Lane {
  /** The destination's value before the instruction. */
  old = 0n;
  readonly bits: number;
  private format: Float | undefined;

  constructor(
    private readonly core: Core,
    readonly size: number,
    readonly unsigned: boolean,
  ) {
    this.bits = 8 << size;
  }

  get float(): Float {
    return (this.format ??= new Float(this.core.system, this.size));
  }

  clamp(value: bigint, unsigned = this.unsigned): bigint {
    const greatest = (1n << BigInt(unsigned ? this.bits : this.bits - 1)) - 1n;
    const least = unsigned ? 0n : ~greatest;
    if (value >= least && value <= greatest) return value;
    this.core.system.fpsr |= SATURATED;
    return value < least ? least : greatest;
  }
}

export type Compute = (a: bigint, b: bigint, lane: Lane) => bigint;

/** Whether the destination, the first source and the second have elements of twice the encoded size. */
const DOUBLED = {
  same: [0, 0, 0],
  long: [1, 0, 0],
  wide: [1, 1, 0],
  narrow: [0, 1, 1],
  /** Neighbouring elements of both sources. */
  pairs: [0, 0, 0],
};

export interface Encoding {
  /** Each `#` takes the next part of an operation's key. Without a `Q` field, the instruction is scalar. */
  pattern: string;
  size(f: Fields): number;
  valid?(f: Fields): boolean;
  /** The second source, unless that is register `rm` or there is none. */
  element?(f: Fields): { register: number; index: number };
  constant?(f: Operands, size: number): Value;
  constantText?: string;
}

export interface Options {
  shape?: keyof typeof DOUBLED;
  /** WebAssembly's opcodes for the operation, or for each of two; it gets narrow sources widened. */
  native?: number[] | number[][];
}

/**
 * `key` gives the bits for the pattern's blanks; a `U` in it stands for 0 with the first of two names, and 1 with the
 * second. `sizes` lists the element sizes of the vector form, and after a slash those of the scalar form.
 */
export type Operation = [key: string, names: string, sizes: string, compute: Compute, options?: Options];

function variants(pattern: string, key: string, names: string) {
  return names.split(' ').map((name, u) => {
    const parts = key.replace('U', `${u}`).split(' ');
    return { name, unsigned: /^(u|cmh|pmul)/.test(name), pattern: pattern.replace(/#/g, () => parts.shift()!) };
  });
}

const isScalar = (f: Fields) => f.Q === undefined || f.scalar === 1;

function read(core: Core, register: number, size: number, index: number, unsigned: boolean): bigint {
  const value = core.registers.lane(register, size, index);
  return unsigned ? value : BigInt.asIntN(8 << size, value);
}

function allows(sizes: string, f: Fields, size: number): boolean {
  const [vectors, scalars = ''] = sizes.split('/');
  return isScalar(f) ? f.Q !== 0 && scalars.includes(`${size}`) : vectors.includes(`${size}`);
}

export function lanewise(encoding: Encoding, operations: Operation[]): Row[] {
  const { element, constant } = encoding;
  return operations.flatMap(([key, names, sizes, compute, options]) => {
    const { shape = 'same', native }: Options = options ?? {};
    const [wideD, wideN, wideM] = DOUBLED[shape];
    const mixed = wideD | wideN;
    const upperHalf = (f: Fields) => (mixed && !isScalar(f) ? f.Q : 0);

    return variants(encoding.pattern, key, names).flatMap(({ name, unsigned, pattern }, u) => {
      const valid = (f: Fields) => {
        const size = encoding.size(f);
        return allows(sizes, f, size) && (size < 3 || f.Q !== 0) && (encoding.valid?.(f) ?? true);
      };

      const text = (f: Fields) => {
        const size = encoding.size(f);
        const register = (n: number, wide: number) =>
          isScalar(f) ? scalar(size + wide, n) : vector(size + wide, wide | f.Q, n);
        let second = f.rm === undefined ? '' : register(f.rm, wideM);
        if (element) second = lane(size, element(f).register, element(f).index);
        if (constant) second = encoding.constantText ?? `#${constant(f as Operands, size)}`;
        return line(name + (upperHalf(f) ? '2' : ''), register(f.rd, wideD), register(f.rn, wideN), second);
      };

      const run = (core: Core, f: Fields) => {
        const size = encoding.size(f);
        const count = isScalar(f) ? 1 : (mixed ? 8 : 8 << f.Q) >> size;
        const first = (wide: number) => (wide ? 0 : upperHalf(f) * count);
        const source = (n: number, wide: number, i: number) => read(core, n, size + wide, first(wide) + i, unsigned);
        const joined = (i: number) => source(i < count ? f.rn : f.rm, 0, i % count);
        let fixed = constant && BigInt(constant(f as Operands, size));
        if (element) fixed = read(core, element(f).register, size, element(f).index, unsigned);
        const target = new Lane(core, size + wideD, unsigned);
        const results: bigint[] = [];
        for (let i = 0; i < count; i++) {
          target.old = source(f.rd, wideD, i);
          if (shape === 'pairs') results.push(compute(joined(2 * i), joined(2 * i + 1), target));
          else
            results.push(
              compute(source(f.rn, wideN, i), fixed ?? (f.rm === undefined ? 0n : source(f.rm, wideM, i)), target),
            );
        }
        core.registers.setLanes(f.rd, size + wideD, results, first(wideD));
      };

      const general = row(pattern, { valid, text, run });
      if (!native) return [general];
      const opcodes = (Array.isArray(native[0]) ? native[u] : native) as number[];
      const emit = (c: Emitter, f: Operands) => {
        const size = encoding.size(f);
        const source = (n: Value, wide: number) =>
          wide === wideD ? getVector(c, n) : V.widen(getVector(c, n), size, f.Q, unsigned);
        const second = constant ? W.code(constant(f, size)) : f.rm === undefined ? '' : source(f.rm, wideM);
        setVector(c, f.rd, wideD | f.Q, source(f.rn, wideN) + second + simd(opcodes[size + wideD]));
      };
      const isNative = (f: Fields) => {
        const size = encoding.size(f);
        // WebAssembly takes a shift modulo the width, so it cannot shift by all of it.
        return !isScalar(f) && opcodes[size + wideD] !== 0 && constant?.(f as Operands, size) !== 8 << size;
      };
      const fast = row(pattern, { valid: (f) => valid(f) && isNative(f), text, emit });
      const coversAll = [...sizes].every((size) => opcodes[Number(size) + wideD]);
      return coversAll ? [fast] : [fast, general];
    });
  });
}

/** Instructions that combine all the elements of a vector, or for the scalar form two, into one. */
export function reductions(encoding: Encoding, operations: Operation[]): Row[] {
  return operations.flatMap(([key, names, sizes, compute, options]) =>
    variants(encoding.pattern, key, names).map(({ name, unsigned, pattern }) => {
      const [wide] = DOUBLED[options?.shape ?? 'same'];
      const q = (f: Fields) => (f.scalar ? encoding.size(f) - 2 : f.Q);
      return row(pattern, {
        valid: (f) => allows(sizes, f, encoding.size(f)) && (encoding.size(f) < 2 || f.Q === 1),
        text: (f) => line(name, scalar(encoding.size(f) + wide, f.rd), vector(encoding.size(f), q(f), f.rn)),
        run(core, f) {
          const size = encoding.size(f);
          const target = new Lane(core, size + wide, unsigned);
          const reduce = (first: number, count: number): bigint =>
            count === 1
              ? read(core, f.rn, size, first, unsigned)
              : compute(reduce(first, count / 2), reduce(first + count / 2, count / 2), target);
          core.registers.setLanes(f.rd, size + wide, [reduce(0, (8 << q(f)) >> size)]);
        },
      });
    }),
  );
}

const shiftSize = (f: Fields): number => 31 - Math.clz32(f.high);
const shiftField = (f: Operands) => W.or(f.high << 3, f.imm);
const SHIFT_PATTERN = '0 Q # scalar 11110 high:4 imm:3 # 1 rn:5 rd:5';

export const SHIFT_LEFT: Encoding = {
  pattern: SHIFT_PATTERN,
  size: shiftSize,
  constant: (f, size) => W.sub(shiftField(f), 8 << size),
};

export const SHIFT_RIGHT: Encoding = {
  pattern: SHIFT_PATTERN,
  size: shiftSize,
  constant: (f, size) => W.sub(16 << size, shiftField(f)),
};

export const BY_ELEMENT: Encoding = {
  pattern: '0 Q # scalar 1111 size:2 L M low:4 # H 0 rn:5 rd:5',
  size: (f) => f.size,
  valid: (f) => f.size !== 3 || f.L === 0,
  element: (f) => ({
    register: f.low + (f.size === 1 ? 0 : f.M * 16),
    index: (f.H * 4 + f.L * 2 + f.M) >> (f.size - 1),
  }),
};
