// Advanced SIMD instructions that move, rearrange or mask elements without arithmetic.
import { hex } from '../../common/numbers';
import type { Emitter } from '../emitter';
import { load, type Place, store, type Value, W, X } from '../expression';
import { type Fields, type Operands, row, type Row } from '../row';
import { getVector, Native, setScalar, setVector, V } from '../vector-code';
import { simd } from '../wasm';
import { floatImmediate, floatImmediateText } from './float-scalar';
import { immediate, lane, line, reg, registerList, scalar, vector } from './syntax';

const vectors = (size: number, f: Fields, ...registers: number[]) => registers.map((n) => vector(size, f.Q, n));

function element(c: Emitter, register: Value, size: number, index: Value): Place {
  const { base, offset } = c.vector(register);
  return { base: W.add(base, W.shl(index, size)), offset };
}

/** The lowest set bit of a five-bit field gives the size, and those above it the index. */
function copyRows(size: number): Row[] {
  const index = `imm:${4 - size} 1${'0'.repeat(size)}`;
  const sf = Number(size === 3);
  const source = (c: Emitter, f: Operands, withSign = false) => load(element(c, f.rn, size, f.imm), size, withSign);
  return [
    row(`0 Q 001110000 ${index} 000001 rn:5 rd:5`, {
      valid: (f) => f.Q >= sf,
      text: (f) => line('dup', vector(size, f.Q, f.rd), lane(size, f.rn, f.imm)),
      emit: (c, f) => setVector(c, f.rd, f.Q, V.splat(size, source(c, f))),
    }),
    row(`01011110000 ${index} 000001 rn:5 rd:5`, {
      text: (f) => line('mov', scalar(size, f.rd), lane(size, f.rn, f.imm)),
      emit: (c, f) => setScalar(c, f.rd, source(c, f)),
    }),
    row(`0 Q 001110000 ${index} 000011 rn:5 rd:5`, {
      valid: (f) => f.Q >= sf,
      text: (f) => line('dup', vector(size, f.Q, f.rd), reg(sf, f.rn)),
      emit: (c, f) => setVector(c, f.rd, f.Q, V.splat(size, c.get(X, f.rn))),
    }),
    row(`01001110000 ${index} 000111 rn:5 rd:5`, {
      text: (f) => line('mov', lane(size, f.rd, f.imm), reg(sf, f.rn)),
      emit: (c, f) => c.do(store(element(c, f.rd, size, f.imm), c.get(X, f.rn), size)),
    }),
    row(`01101110000 ${index} 0 imms:4 1 rn:5 rd:5`, {
      text: (f) => line('mov', lane(size, f.rd, f.imm), lane(size, f.rn, f.imms >> size)),
      emit: (c, f) =>
        c.do(store(element(c, f.rd, size, f.imm), load(element(c, f.rn, size, W.shr(f.imms, size)), size), size)),
    }),
    row(`0 Q 001110000 ${index} 001 U 11 rn:5 rd:5`, {
      valid: (f) => (f.U ? f.Q === sf : size < 2 + f.Q),
      text: (f) => line(f.U ? (size < 2 ? 'umov' : 'mov') : 'smov', reg(f.Q, f.rd), lane(size, f.rn, f.imm)),
      emit: (c, f) => (f.Q ? c.set(X, f.rd, source(c, f, !f.U)) : c.set(W, f.rd, W.from64(source(c, f, !f.U)))),
    }),
  ];
}

/** What `op` and `cmode` make of a modified immediate. */
function immediateForm({ op, cmode }: Fields) {
  const combines = cmode < 12 && cmode % 2 === 1;
  const inverts = op === 1 && cmode < 14;
  const size = cmode < 8 || cmode >> 1 === 6 ? 2 : cmode < 12 ? 1 : op ? 3 : cmode === 14 ? 0 : 2;
  const shift = cmode < 12 ? ((cmode >> 1) & 3) * 8 : cmode < 14 ? (cmode - 11) * 8 : 0;
  return { combines, inverts, size, shift, shiftsOnes: cmode >> 1 === 6 };
}

function modifiedImmediate(f: Operands): Value {
  const { size, shift, shiftsOnes } = immediateForm(f);
  const imm = W.or(W.shl(f.immr, 5), f.imm);
  if (f.cmode === 15) return floatImmediate(imm, size);
  if (size < 3) return X.or(X.shl(X.from32(imm), shift), shiftsOnes ? 2 ** shift - 1 : 0);
  let bytes: Value = 0;
  for (let i = 0; i < 8; i++) bytes = X.or(bytes, X.shl(X.from32(W.and(W.shr(imm, i), 1)), i * 8));
  return X.mul(bytes, 0xff);
}

function modifiedImmediateText(f: Fields): string {
  const { combines, inverts, size, shift, shiftsOnes } = immediateForm(f);
  const imm = f.immr * 32 + f.imm;
  const rd = size === 3 && !f.Q ? scalar(3, f.rd) : vector(size, f.Q, f.rd);
  if (f.cmode === 15) return line('fmov', rd, floatImmediateText(imm));
  if (size === 3) return line('movi', rd, `#${hex(BigInt.asUintN(64, BigInt(modifiedImmediate(f as Operands))))}`);
  const name = combines ? (inverts ? 'bic' : 'orr') : inverts ? 'mvni' : 'movi';
  return line(name, rd, immediate(imm), shift ? `${shiftsOnes ? 'msl' : 'lsl'} #${shift}` : '');
}

/** Emits a shuffle whose `source` counts through the elements in use of `rn`, then those of `rm`. */
function permute(c: Emitter, f: Operands, size: number, source: (i: number, count: number) => number): void {
  const count = (8 << f.Q) >> size;
  const place = (i: number) => (i < count ? i : i - count + (16 >> size));
  setVector(
    c,
    f.rd,
    f.Q,
    V.shuffle(getVector(c, f.rn), getVector(c, f.rm ?? f.rn), size, (i) => place(source(i, count))),
  );
}

export const simdMoveRows = (): Row[] => [
  ...[0, 1, 2, 3].flatMap(copyRows),
  row('0 Q op 0111100000 immr:3 cmode:4 01 imm:5 rd:5', {
    valid: (f) => f.cmode !== 15 || f.Q >= f.op,
    text: modifiedImmediateText,
    emit(c, f) {
      const { combines, inverts, size } = immediateForm(f);
      const value = V.splat(size, X.xor(modifiedImmediate(f), inverts ? -1 : 0));
      setVector(c, f.rd, f.Q, combines ? (inverts ? V.and : V.or)(getVector(c, f.rd), value) : value);
    },
  }),
  row('0 Q U 01110 op:2 1 rm:5 000111 rn:5 rd:5', {
    text(f) {
      const name = ['and', 'bic', 'orr', 'orn', 'eor', 'bsl', 'bit', 'bif'][f.U * 4 + f.op];
      return name === 'orr' && f.rn === f.rm
        ? line('mov', ...vectors(0, f, f.rd, f.rn))
        : line(name, ...vectors(0, f, f.rd, f.rn, f.rm));
    },
    emit(c, f) {
      const [d, n, m] = [f.rd, f.rn, f.rm].map((register) => getVector(c, register));
      const results = f.U
        ? [V.xor(n, m), V.select(d, n, m), V.select(m, n, d), V.select(m, d, n)]
        : [V.and(n, m), V.and(n, V.not(m)), V.or(n, m), V.or(n, V.not(m))];
      setVector(c, f.rd, f.Q, results[f.op]);
    },
  }),
  row('0 Q U 0111000100000010110 rn:5 rd:5', {
    text: (f) => line(f.U ? 'mvn' : 'cnt', ...vectors(0, f, f.rd, f.rn)),
    emit: (c, f) =>
      setVector(c, f.rd, f.Q, f.U ? V.not(getVector(c, f.rn)) : getVector(c, f.rn) + simd(Native.countOnes[0])),
  }),
  row('0 Q U 01110 size:2 100000000 op 10 rn:5 rd:5', {
    valid: (f) => f.size < 3 - f.U - 2 * f.op,
    text: (f) => line(`rev${64 >> (f.U + 2 * f.op)}`, ...vectors(f.size, f, f.rd, f.rn)),
    emit: (c, f) => permute(c, f, f.size, (i) => i ^ ((8 >> (f.U + 2 * f.op + f.size)) - 1)),
  }),
  row('0 Q 001110 size:2 0 rm:5 0 second op:2 10 rn:5 rd:5', {
    valid: (f) => f.op !== 0 && (f.size < 3 || f.Q === 1),
    text: (f) => line(['', 'uzp', 'trn', 'zip'][f.op] + (f.second + 1), ...vectors(f.size, f, f.rd, f.rn, f.rm)),
    emit(c, f) {
      permute(c, f, f.size, (i, count) => {
        if (f.op === 1) return 2 * i + f.second;
        return (i & 1) * count + (f.op === 2 ? (i & ~1) + f.second : (i >> 1) + (f.second * count) / 2);
      });
    },
  }),
  row('0 Q 101110000 rm:5 0 first:4 0 rn:5 rd:5', {
    valid: (f) => f.first < 8 << f.Q,
    text: (f) => line('ext', ...vectors(0, f, f.rd, f.rn, f.rm), immediate(f.first)),
    emit: (c, f) => permute(c, f, 0, (i) => i + f.first),
  }),
  row('0 Q 001110 size:2 100001001010 rn:5 rd:5', {
    valid: (f) => f.size < 3,
    text: (f) => line(f.Q ? 'xtn2' : 'xtn', vector(f.size, f.Q, f.rd), vector(f.size + 1, 1, f.rn)),
    emit(c, f) {
      const source = (i: number) => (f.Q && i < 8 >> f.size ? i + (16 >> f.size) : 2 * (i % (8 >> f.size)));
      setVector(c, f.rd, f.Q, V.shuffle(getVector(c, f.rn), getVector(c, f.rd), f.size, source));
    },
  }),
  row('0 Q 001110000 rm:5 0 last:2 keeps 00 rn:5 rd:5', {
    text: (f) =>
      line(f.keeps ? 'tbx' : 'tbl', vector(0, f.Q, f.rd), registerList(f.rn, f.last + 1, '16b'), vector(0, f.Q, f.rm)),
    run({ registers }, f) {
      const bytes = registers
        .lanes(f.rm, 0, 8 << f.Q)
        .map(Number)
        .map((index, i) => {
          if (index >> 4 <= f.last) return registers.lane((f.rn + (index >> 4)) % 32, 0, index & 15);
          return f.keeps ? registers.lane(f.rd, 0, i) : 0n;
        });
      registers.setLanes(f.rd, 0, bytes);
    },
  }),
];
