// The decode table against LLVM: which words are instructions, and how they read.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { test } from 'node:test';
import { decode, GROUP_NAMES, rowsOf } from '../../src/cpu/decode';
import { branchOf, disassemble } from '../../src/cpu/disassemble';
import { FIRST_REGION } from '../../src/cpu/layout';
import { allVolumes, parseFirmware, SectionType } from '../../src/formats/firmware-volume';
import { parsePe } from '../../src/formats/pe';
import { scratchFile, seeded, wordOf } from './support';

const FIRMWARE = '/usr/share/qemu-efi-aarch64/QEMU_EFI.fd';
const rows = GROUP_NAMES.flatMap(rowsOf);

/** Word `i` is at address `4 * i`. Undefined where LLVM knows no such instruction of a Cortex-A57. */
function llvmText(words) {
  const object = scratchFile('.o');
  const input = `.incbin "${scratchFile('.bin', Uint32Array.from(words))}"`;
  execFileSync('llvm-mc', ['-triple=aarch64', '-filetype=obj', '-o', object], { input });
  execFileSync('llvm-objcopy', ['--strip-all', object]);
  const flags = ['-dz', '--no-show-raw-insn', '--mcpu=cortex-a57', '--mattr=+v8a', object];
  const listing = execFileSync('llvm-objdump', flags, { encoding: 'utf8', maxBuffer: 1 << 28 });
  const lines = [...listing.matchAll(/^ +[0-9a-f]+:\s+(.*)$/gm)].map(([, text]) => text);
  assert.equal(lines.length, words.length);
  return lines.map((text, i) => {
    // DCPS and DRPS exist only while an external debugger has halted the core.
    if (/^(<unknown>|dcps|drps)/.test(text)) return undefined;
    const absolute = (_, start, offset) => start + BigInt.asUintN(64, BigInt(i * 4 + Number(offset)));
    return text.replace(/\s*(\/\/|<).*/, '').replace(/^(adr\s.*)#(-?\d+)$/, absolute);
  });
}

const normal = (text) =>
  text
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .replace(/\b(0x[0-9a-f]+|0+)\b(?!\.)/g, (digits) => `${BigInt(digits)}`);

/** Hints and system registers have more names with each version of LLVM. */
const isNamedBySystem = (word) => word >>> 22 === 0b1101010100;

function differences(words) {
  const found = new Map();
  llvmText(words).forEach((theirs, i) => {
    const ours = decode(words[i]) && disassemble(words[i], i * 4);
    if (isNamedBySystem(words[i]) || (ours && normal(ours)) === (theirs && normal(theirs))) return;
    // LLVM refuses some of the loads and stores that are unpredictable, which the table lets run.
    if (theirs === undefined && /^(ld|st)/.test(ours)) return;
    found.set((ours ?? theirs).split(/\s/)[0], `${(words[i] >>> 0).toString(16)}: "${ours}", not "${theirs}"`);
  });
  return [...found.values()];
}

test('words from every row read as LLVM reads them', () => {
  const random = seeded(1);
  assert.deepEqual(differences(rows.flatMap((row) => Array.from({ length: 60 }, () => wordOf(random, row)))), []);
});

test('random words, and near misses of every row, are instructions exactly when LLVM says so', () => {
  const random = seeded(2);
  const near = rows.flatMap((row) =>
    Array.from({ length: 64 }, (_, i) => wordOf(random, row) ^ (1 << (10 + (i % 22)))),
  );
  assert.deepEqual(differences([...near, ...Array.from({ length: 50_000 }, () => random())]), []);
});

test("every instruction in Debian's firmware decodes", () => {
  const words = new Set();
  for (const { files } of allVolumes(parseFirmware(fs.readFileSync(FIRMWARE), FIRMWARE))) {
    for (const { type, data } of files.flatMap((file) => file.sections)) {
      if (type !== SectionType.Pe32 && type !== SectionType.Te) continue;
      for (const section of parsePe(data, FIRMWARE).sections.filter(({ executable }) => executable)) {
        const bytes = Buffer.from(section.data);
        for (let offset = 0; offset + 4 <= bytes.length; offset += 4) words.add(bytes.readUInt32LE(offset));
      }
    }
  }
  assert.ok(words.size > 100_000);
  assert.deepEqual(differences([...words]), []);
});

test('system instructions, unknown words and branches', () => {
  const words = [0xd53be040, 0xd50342df, 0xd50b7e20, 0xd5033f9f, 0xd503245f, 0xffffffff];
  assert.deepEqual(
    words.map((word) => disassemble(word, 0)),
    ['mrs x0, CNTVCT_EL0', 'msr DAIFSet, #2', 'dc civac, x0', 'dsb sy', 'bti c', '.inst 0xffffffff'],
  );
  assert.deepEqual(branchOf(0x97ffffff, 0x1000), { kind: 'call', conditional: false, target: 0xffc });
  assert.deepEqual(branchOf(0x54000041, 0x1000), { kind: 'jump', conditional: true, target: 0x1008 });
  assert.equal(branchOf(0xd503201f, 0), undefined);
});

test('the function table has room for every handler', () => {
  const random = seeded(3);
  let handlers = 0;
  for (const row of rows.filter(({ emit, flow }) => emit || flow)) {
    const words = Array.from({ length: 8 }, () => wordOf(random, row) & ~row.variantMask);
    let variant = 0;
    do {
      if (words.some((word) => decode(word | variant) === row)) handlers++;
      variant = (variant - row.variantMask) & row.variantMask;
    } while (variant !== 0);
  }
  assert.ok(handlers > 500 && handlers < FIRST_REGION * 0.8, `${handlers} handlers`);
});
