// Builds small static Linux programs, and runs them on our CPU and under qemu-aarch64. They may only write and exit.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { Cpu } from '../../src/cpu/cpu';
import { decode } from '../../src/cpu/decode';
import { fieldsOf } from '../../src/cpu/row';
import { Memory } from '../../src/machine/memory';

export const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-cpu-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true }));

let files = 0;
export function scratchFile(extension, contents?) {
  const file = path.join(folder, `${files++}${extension}`);
  if (contents !== undefined) fs.writeFileSync(file, contents);
  return file;
}

export const CLANG = ['clang', '--target=aarch64-linux-gnu', '-fuse-ld=lld'];
export const GCC = ['aarch64-linux-gnu-gcc'];

export function link([compiler, ...flags], ...sources) {
  const elf = scratchFile('.elf');
  execFileSync(compiler, [...flags, '-nostdlib', '-static', '-o', elf, ...sources]);
  return elf;
}

export function assemble(source) {
  const object = scratchFile('.o');
  const binary = scratchFile('.bin');
  execFileSync('llvm-mc', ['-triple=aarch64', '-mcpu=cortex-a57', '-filetype=obj', '-o', object], { input: source });
  execFileSync('llvm-objcopy', ['-O', 'binary', '-j', '.text', object, binary]);
  return fs.readFileSync(binary);
}

export function runOnQemu(elf) {
  const { stdout, stderr, status, error } = spawnSync('qemu-aarch64', ['-cpu', 'cortex-a57', elf], {
    maxBuffer: 1 << 30,
  });
  if (error || status !== 0) throw error ?? new Error(`qemu-aarch64 failed after ${stdout.length} bytes: ${stderr}`);
  return stdout;
}

const refuse = (...operands) => {
  throw new Error(`unexpected host call: ${operands}`);
};
export const NO_HOST = {
  load: refuse,
  store: refuse,
  touched: refuse,
  readSystemRegister: () => undefined,
  writeSystemRegister: () => false,
  cacheOperation: refuse,
};

export class Process {
  memory = new Memory();
  cpu;
  exited = false;
  chunks = [];

  constructor(elf, options, host = {}) {
    this.memory.addRam(0, 0x1000_0000);
    this.memory.addRam(0x80_1000_0000, 0x10_0000);
    this.cpu = new Cpu(this.memory, { ...NO_HOST, ...host }, options);
    const file = fs.readFileSync(elf);
    const field = (offset) => Number(file.readBigUInt64LE(offset));
    for (let i = 0; i < file.readUInt16LE(56); i++) {
      const header = field(32) + i * file.readUInt16LE(54);
      const contents = file.subarray(field(header + 8), field(header + 8) + field(header + 32));
      if (file.readUInt32LE(header) === 1) this.memory.write(field(header + 16), contents);
    }
    this.cpu.pc = field(24);
    this.cpu.sp = 0x80_1010_0000;
  }

  step(budget) {
    const exit = this.cpu.run(budget);
    if (exit === 'svc' && this.cpu.pointer(8) === 93) this.exited = true;
    else if (exit === 'svc') this.chunks.push(this.memory.read(this.cpu.pointer(1), this.cpu.pointer(2)));
    return exit;
  }

  finish() {
    while (!this.exited) this.step(1e9);
    return Buffer.concat(this.chunks);
  }
}

/** A seeded source of 32-bit numbers: `random(n)` is below n. */
export function seeded(seed) {
  let state = seed;
  return (limit = 2 ** 32) => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) % limit;
  };
}

export function withFields(row, word, values) {
  for (const { name, low, width } of row.fields) {
    if (name in values) word = (word & ~((2 ** width - 1) << low)) | ((values[name] & (2 ** width - 1)) << low);
  }
  return word;
}

/** A random word that fits the row's pattern. Extreme and equal fields are favoured, since that is where the cases are. */
function randomWord(random, row) {
  const values = {};
  const shared = random(32);
  for (const { name, width } of row.fields) {
    if (random(5) === 0) values[name] = [0, -1, 2 ** (width - 1) - 1, shared][random(4)];
  }
  return withFields(row, (random() & ~row.mask) | row.match, values);
}

export function wordOf(random, row, accept = (_fields) => true) {
  for (let attempt = 0; attempt < 100_000; attempt++) {
    const word = randomWord(random, row);
    if (decode(word) === row && accept(fieldsOf(row, word))) return word;
  }
  throw new Error(`no word decodes to the row ${row.pattern}`);
}
