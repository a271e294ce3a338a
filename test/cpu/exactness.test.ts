// Random programs with loops, calls and every kind of slow access. Whatever a host can see must be the same with the
// translator on and off, while hooks, watches, shadow bytes and the code itself change underneath.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Cpu, CpuFault } from '../../src/cpu/cpu';
import { rowsOf } from '../../src/cpu/decode';
import { Memory } from '../../src/machine/memory';
import { NO_HOST, seeded, withFields, wordOf } from './support';

const SEED = Number(process.env.CPU_SEED ?? 1);
const PROGRAMS = Number(process.env.CPU_CASES ?? 1000) / 20;

/** The program straddles a page boundary, above 4 GB. */
const CODE = 0x80_0000_0f80;
const DATA = 0x80_0000_8000;
const DEVICE = 0x900_0000;
const FUNCTIONS = 4;
const LENGTH = 24;

const arithmetic = [...rowsOf('immediate'), ...rowsOf('register')];
const setters = arithmetic.filter((row) => / S |nzcv|cond/.test(row.pattern));
const conditionals = rowsOf('control').filter((row) => row.flow?.taken);

/** X0 to X5 are worked on. X20 points at data, X21 at a device, X22 at the code, X23 at a function and X25 anywhere. */
function instruction(random, index) {
  const r = () => random(6);
  const pick = (rows, fields) => {
    const row = rows[random(rows.length)];
    return withFields(row, wordOf(random, row), fields);
  };
  const [fn, offset] = [Math.floor(index / LENGTH), index % LENGTH];
  const nearby = 1 + random(LENGTH - 2) - offset || 1;
  if (offset === 0) return 0xa9bf7bfd; // stp x29, x30, [sp, -16]!
  if (offset === LENGTH - 2) return 0xa8c17bfd; // ldp x29, x30, [sp], 16
  if (offset === LENGTH - 1) return fn === 0 ? 0x14000000 | (-index & 0x3ffffff) : 0xd65f03c0; // b start, or ret
  const choice = random(100);
  if (choice < 25) return pick(arithmetic, { rd: r(), rn: r(), rm: r(), ra: r() });
  if (choice < 45) return pick(setters, { rd: r(), rn: r(), rm: r() });
  if (choice < 63) return pick(conditionals, { rt: r(), simm: nearby });
  if (choice < 65) return 0x14000000 | (nearby & 0x3ffffff); // b
  if (choice < 73) return 0x94000000 | ((Math.min(fn + 1 + random(2), FUNCTIONS - 1) * LENGTH - index) & 0x3ffffff); // bl
  if (choice < 75) return 0xd63f02e0; // blr x23
  if (choice < 76) return 0xd61f0320; // br x25
  if (choice < 77) return 0xd53b4200 | r(); // mrs xN, nzcv
  if (choice < 78 && random(3) === 0) return 0xb90002d8 | ((1 + random(LENGTH - 3)) << 10); // str w24, [x22, N]
  if (choice < 79 && random(3) === 0) return 0xf9400000 | (r() << 5) | r(); // ldr xN, [xN], which is wild
  const base = choice < 82 ? 21 : 20;
  return 0x38000000 | (random(4) << 30) | (random(2) << 22) | (random(64) << 12) | (base << 5) | r(); // ldur or stur
}

function observe(seed, options) {
  const random = seeded(seed);
  const memory = new Memory();
  memory.addRam(0x80_0000_0000, 0x100_0000);
  const log = [];
  const note = (...what) => {
    const frames = [0, cpu.callDepth >> 1, cpu.callDepth - 1].map((i) => cpu.callDepth && cpu.callFrame(i));
    const registers = [0, 1, 2, 3, 4, 5, 30].map((n) => cpu.x(n));
    log.push(
      [
        ...what,
        cpu.pc,
        cpu.retired,
        cpu.nzcv,
        cpu.sp,
        cpu.lastJump,
        registers,
        cpu.callDepth,
        JSON.stringify(frames),
      ].join(' '),
    );
  };
  const cpu = new Cpu(
    memory,
    {
      ...NO_HOST,
      load: (...access) => (note('load', ...access), BigInt(random(256))),
      store: (...access) => (note('store', ...access), random(50) || cpu.requestExit()),
      touched: (...access) => note('touched', ...access),
    },
    options,
  );
  const anywhere = () => CODE + random(FUNCTIONS * LENGTH) * 4;
  const write = (address) => memory.setU32(address, instruction(random, (address - CODE) / 4));
  const restart = () => {
    [cpu.pc, cpu.sp, cpu.callDepth] = [CODE, 0x80_0100_0000, 0];
    [DATA - 32, DEVICE, CODE, CODE + LENGTH * 4 * (FUNCTIONS - 1), 0x91000400, anywhere()].forEach((value, i) =>
      cpu.setPointer(20 + i, value),
    );
  };
  for (let i = 0; i < FUNCTIONS * LENGTH; i++) write(CODE + i * 4);
  restart();

  const undo = [];
  for (let round = 0; round < 60; round++) {
    const address = anywhere();
    const change = random(40);
    if (change === 0) write(address);
    if (change === 1) undo.push(memory.watch(DATA, 1, { read: random(2) === 0, write: true }));
    if (change === 2) memory.setShadow(DATA - 32 + random(64), 1, 1);
    if (change === 3) undo.push((cpu.addHook(address), () => cpu.removeHook(address)));
    if (change === 4) cpu.setPointer(23, CODE + LENGTH * 4 * (1 + random(FUNCTIONS - 1)));
    if (change > 34) undo.pop()?.();
    if (change > 30) restart();
    cpu.setPointer(random(6), random());
    try {
      const exit = cpu.run(1 + random(random(2) ? 30 : 600));
      note(exit);
      if (exit === 'hook') cpu.skipHookOnce();
    } catch (error) {
      if (!(error instanceof CpuFault)) throw error;
      note(error.message);
      restart();
    }
  }
  return { log: [...log, memory.digest()], regions: cpu.translated.regions };
}

test('translated code shows a host exactly what interpreted code does', () => {
  let regions = 0;
  for (let seed = SEED * 100_000; seed < SEED * 100_000 + PROGRAMS; seed++) {
    const expected = observe(seed, { translate: false }).log;
    const actual = observe(seed, { hotAfter: 2 << (seed % 4) });
    expected.forEach((line, i) => assert.equal(actual.log[i], line, `seed ${seed}:\n${actual.log[i]}\n${line}`));
    regions += actual.regions;
  }
  assert.ok(regions > PROGRAMS * 3, `only ${regions} regions were translated`);
});
