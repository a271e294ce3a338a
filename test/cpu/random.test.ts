// Seeded random instructions from every row of the decode table, against qemu-aarch64.
// CPU_SEED and CPU_CASES try others, and more of them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { GROUP_NAMES, rowsOf } from '../../src/cpu/decode';
import { disassemble } from '../../src/cpu/disassemble';
import { fieldsOf } from '../../src/cpu/row';
import { CLANG, link, Process, runOnQemu, scratchFile, seeded, withFields, wordOf } from './support';

const SEED = Number(process.env.CPU_SEED ?? 1);
const CASES = Number(process.env.CPU_CASES ?? 1000);

// A case's state: X0 to X30, SP, NZCV, FPCR, FPSR, a spare, then V0 to V31.
const NAMES = [...Array.from({ length: 31 }, (_, n) => `x${n}`), 'sp', 'nzcv', 'fpcr', 'fpsr', 'spare'];
for (let n = 0; n < 32; n++) NAMES.push(`v${n}.d[0]`, `v${n}.d[1]`);
const STATE = NAMES.length * 8;
const DATA = 0x400_0000;
const DATA_SIZE = 0x1_4000;
const WORDS = 8;
const INEXACT = 16;
const NOP = 0xd503201f;
/** The first pass interprets, and the second translates each case as it comes to it. */
const PASSES = 2;

const pairs = (op, letter, count, first, size) =>
  Array.from(
    { length: count / 2 },
    (_, i) => `${op} ${letter}${2 * i}, ${letter}${2 * i + 1}, [x30, #${first + 2 * i * size}]`,
  ).join('\n');

const harness = (count, code, states, data) => `
  .globl _start
  _start: adrp x1, index; ldr x2, [x1, :lo12:index]
    ldr x3, =${count}; udiv x4, x2, x3; msub x2, x4, x3, x2; cmp x4, ${PASSES}; b.eq done
    ldr x30, =states; mov x3, ${STATE}; madd x30, x2, x3, x30
    ldr x0, [x30, 248]; mov sp, x0; ldp x0, x1, [x30, 256]; msr nzcv, x0; msr fpcr, x1; ldr x0, [x30, 272]; msr fpsr, x0
    ldr x0, =cases; mov x3, ${(WORDS + 3) * 4}; madd x0, x2, x3, x0
    ${pairs('ldp', 'q', 32, 288, 16)}
    ${pairs('ldp', 'x', 30, 0, 8).replace('x0, x1', 'xzr, x1')}
    br x0
  save: msr tpidr_el0, x30; adrp x30, result
    ${pairs('stp', 'x', 30, 0, 8)}
    ${pairs('stp', 'q', 32, 288, 16)}
    mrs x0, tpidr_el0; mov x1, sp; stp x0, x1, [x30, 240]
    mrs x0, nzcv; mrs x1, fpcr; stp x0, x1, [x30, 256]; mrs x0, fpsr; str x0, [x30, 272]; clrex
    mov x0, 1; mov x1, x30; mov x2, ${STATE}; mov x8, 64; svc 0
    adrp x1, index; ldr x2, [x1, :lo12:index]; add x2, x2, 1; str x2, [x1, :lo12:index]
    b _start
  done: mov x0, 1; ldr x1, =${DATA}; ldr x2, =${DATA_SIZE}; mov x8, 64; svc 0
    mov x0, 0; mov x8, 93; svc 0
    .ltorg
  cases:
    .set n, 0
    .rept ${count}
    ldr x0, [x30]; ldr x30, [x30, 240]
    .incbin "${code}", n * ${WORDS * 4}, ${WORDS * 4}
    b save
    .set n, n + 1
    .endr
  .section .window, "aw"
    .incbin "${data}"
  .data
    .balign 4096
  result: .zero ${STATE}
  index: .quad 0
  states: .incbin "${states}"
`;

function randomElement(random, bits) {
  const any = BigInt.asUintN(bits, (BigInt(random()) << 32n) | BigInt(random()));
  const top = 1n << BigInt(bits - 1);
  const small = BigInt(random(bits + 4));
  const power = 1n << BigInt(random(bits));
  return BigInt.asUintN(bits, [any, any, any, 0n, -1n, top, top - 1n, small, -small, power, power - 1n][random(11)]);
}

function randomFloat(random, bits) {
  const fractionBits = bits === 64 ? 52 : 23;
  const bias = bits === 64 ? 1023 : 127;
  const near = bias - 3 + random(8);
  const exponents = [0, 1, 2 * bias, 2 * bias + 1, near, near, near, bias - 30 + random(100), random(2 * bias)];
  const fraction = randomElement(random, fractionBits) << BigInt(random(3) ? 0 : fractionBits - 3);
  const signAndExponent = random(2) * (2 * bias + 2) + exponents[random(exponents.length)];
  return (BigInt(signAndExponent) << BigInt(fractionBits)) | BigInt.asUintN(fractionBits, fraction);
}

/** Drawing each case's registers from a pool is much faster than making them all. */
function pools(random) {
  const make = (count, sizes, element) =>
    Array.from({ length: count }, () => {
      const bits = sizes[random(sizes.length)];
      let value = 0n;
      for (let low = 0; low < 64; low += bits) value |= element(random, bits) << BigInt(low);
      return value;
    });
  return {
    general: make(4000, [32, 64], randomElement),
    vector: [...make(4000, [8, 16, 32, 64], randomElement), ...make(6000, [32, 64], randomFloat)],
  };
}

function memoryCase(random, row, state) {
  // Overlapping registers are unpredictable in some forms, and a base that is also the index cannot be aimed.
  let word = wordOf(random, row, (f) => {
    const used = [f.rn, f.rt, f.rt2, f.rm, f.rs].filter((n) => n !== undefined);
    return new Set(used).size === used.length;
  });
  const f = fieldsOf(row, word);
  if (f.rn === undefined) return [withFields(row, word, { simm: -random(20) })];
  const exclusive = 'paired' in f;
  state[f.rn] = BigInt(DATA + 0x1e00 + random(0x400)) & (exclusive || f.rn === 31 ? -16n : -1n);
  if (f.rm < 31 && f.post === undefined) {
    const index = BigInt(random(200) - (f.wide || f.imms ? 100 : 0));
    state[f.rm] = f.wide === 0 ? BigInt.asUintN(32, index) | (BigInt(random()) << 32n) : BigInt.asUintN(64, index);
  }
  if (!exclusive) return [word];
  word = withFields(row, word, { rs: f.L || f.plain ? 31 : f.rs, rt2: f.paired ? f.rt2 : 31 });
  const mark = withFields(row, word, { L: 1, rs: 31, rt: (f.rn + 1) % 31, rt2: f.paired ? (f.rn + 2) % 31 : 31 });
  return random(3) ? [mark, word] : [word];
}

/** Integer instructions with short forward branches, so that flags and registers cross the joins of a region. */
function sequenceCase(random) {
  const arithmetic = [...rowsOf('immediate'), ...rowsOf('register')];
  const setters = arithmetic.filter((row) => / S |opc:2 (01010|100100)|nzcv|cond/.test(row.pattern));
  const branches = rowsOf('control').filter((row) => row.flow && row.pattern.includes('simm'));
  const conditional = branches.find((row) => row.pattern.includes('cond'));
  return Array.from({ length: WORDS }, (_, i) => {
    const rows = [arithmetic, setters, setters, branches, [conditional]][random(5)];
    const row = rows[random(rows.length)];
    const word = wordOf(random, row);
    if (row.flow) return withFields(row, word, { simm: 1 + random(Math.min(3, WORDS - i)) });
    return withFields(row, word, { rd: random(4), rn: random(4), rm: random(4) });
  });
}

function check(seed, cases, makeWords) {
  const random = seeded(SEED * 1000 + seed);
  const pool = pools(random);
  const code = new Uint32Array(cases * WORDS).fill(NOP);
  const states = new BigUint64Array(cases * NAMES.length);
  const stateOf = (i) => states.subarray(i * NAMES.length, (i + 1) * NAMES.length);
  for (let i = 0; i < cases; i++) {
    const state = stateOf(i);
    for (let n = 0; n < 32; n++) state[n] = pool.general[random(pool.general.length)];
    for (let n = 36; n < NAMES.length; n++) state[n] = pool.vector[random(pool.vector.length)];
    state[32] = BigInt(random(16)) << 28n;
    state[33] = random(2) ? 0n : BigInt(random(32)) << 22n;
    state[34] = BigInt(random(2) * INEXACT);
    code.set(makeWords(random, i, state), i * WORDS);
  }
  const data = Uint32Array.from({ length: DATA_SIZE / 4 }, () => random());
  const files = [code, states, data].map((array) => scratchFile('.bin', array));
  const elf = link(
    [...CLANG, `-Wl,--section-start=.window=0x${DATA.toString(16)}`],
    scratchFile('.s', harness(cases, ...files)),
  );
  const expected = runOnQemu(elf);

  for (const options of [{ translate: false }, { hotAfter: 2 }]) {
    const guest = new Process(elf, options);
    const actual = guest.finish();
    assert.equal(guest.cpu.translated.regions >= cases, 'hotAfter' in options);
    const problems = new Map();
    for (let i = 0; i < cases * PASSES && problems.size < 25; i++) {
      if (actual.compare(expected, i * STATE, (i + 1) * STATE, i * STATE, (i + 1) * STATE) === 0) continue;
      const words = [...code.subarray((i % cases) * WORDS, ((i % cases) + 1) * WORDS)].filter((word) => word !== NOP);
      const text = words.map((word) => disassemble(word, 0)).join('; ');
      const used = [...text.matchAll(/\b([xwvbhsdq])(\d+)/g)].map(([, kind, n]) =>
        'xw'.includes(kind) ? `x${n}` : `v${n}`,
      );
      const inputs = NAMES.map((name, n) => [name, stateOf(i % cases)[n].toString(16)])
        .filter(([name]) => ['nzcv', 'fpcr', ...used].includes(name.split('.')[0]))
        .map((pair) => pair.join('='));
      const differences = NAMES.flatMap((name, n) => {
        const [ours, theirs] = [actual, expected].map((output) => output.readBigUInt64LE(i * STATE + n * 8));
        return ours === theirs ? [] : `${name} is ${ours.toString(16)}, not ${theirs.toString(16)}`;
      });
      problems.set(text.split(' ')[0], `${text}: ${differences.join('; ')} (from ${inputs.join(' ')})`);
    }
    assert.ok(problems.size === 0, `${JSON.stringify(options)}\n${[...problems.values()].join('\n')}`);
    assert.ok(actual.equals(expected), `memory differs with ${JSON.stringify(options)}`);
  }
}

GROUP_NAMES.filter((group) => group !== 'control').forEach((group, seed) => {
  test(`random instructions agree with QEMU: ${group}`, () => {
    const rows = rowsOf(group);
    check(seed, Math.max(CASES, Math.ceil((CASES * rows.length) / 100)), (random, i, state) => {
      const row = rows[i % rows.length];
      return group === 'memory' || group === 'structures' ? memoryCase(random, row, state) : [wordOf(random, row)];
    });
  });
});

test('random sequences with branches agree with QEMU', () => check(100, CASES, sequenceCase));

test("the instructions that may use the host's floating point agree with QEMU", () => {
  const rows = rowsOf('moves').filter((row) => row.emit && row.run);
  check(101, CASES * 2, (random, i, state) => {
    if (i % 8 !== 0) [state[33], state[34]] = [0n, BigInt(INEXACT)];
    return [wordOf(random, rows[random(rows.length)])];
  });
});
