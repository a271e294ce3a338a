import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { allVolumes, parseFirmware } from '../../src/formats/firmware-volume';
import { parsePe } from '../../src/formats/pe';
import { FIRMWARE, fuzz, rejects, scratchFolder } from './support';

const cwd = scratchFolder();
const SOURCE =
  'int value = 42; int *pointer = &value; char zeros[9000]; int Entry(void) { return *pointer + zeros[1]; }';

function build(target, ...linkFlags) {
  execFileSync('clang', [`--target=${target}`, '-gdwarf', '-c', '-xc', '-', '-o', 'a.o'], { cwd, input: SOURCE });
  if (target.includes('linux')) return fs.readFileSync(path.join(cwd, 'a.o'));
  execFileSync(
    'lld-link',
    ['/subsystem:efi_application', '/entry:Entry', '/out:a.efi', '/ignore:longsections', ...linkFlags, 'a.o'],
    { cwd },
  );
  return fs.readFileSync(path.join(cwd, 'a.efi'));
}

const AARCH64 = 'aarch64-unknown-windows';
const sample = build(AARCH64, '/debug:dwarf');

test('relocating gives what the linker gives for that base', () => {
  const base = 0x80_1234_0000;
  const image = parsePe(sample, 'a.efi');
  const linkedThere = parsePe(build(AARCH64, '/debug:dwarf', `/base:${base}`), 'b.efi');
  const { virtualAddress, data } = linkedThere.sections.find(({ name }) => name === '.data');
  const memory = Buffer.from(image.layOut(base));
  assert.deepEqual(memory.subarray(virtualAddress, virtualAddress + data.length), data);
  assert.equal(memory.readUInt32LE(Number(memory.readBigUInt64LE(virtualAddress + 8)) - base), 42);
  assert.equal(memory.length, image.sizeOfImage);
  assert.equal(image.subsystem, 10);
  assert.equal(image.entryPoint, image.sections.find((section) => section.executable).virtualAddress);
});

test('reads long section names and the CodeView path', () => {
  assert.ok(parsePe(sample, 'a.efi').sections.some(({ name }) => name === '.debug_info'));
  assert.equal(parsePe(build(AARCH64, '/debug', '/pdbaltpath:C:\\b\\a.pdb'), 'a.efi').codeViewPath, 'C:\\b\\a.pdb');
});

test("reads Debian's PE32+ and TE images", () => {
  const files = allVolumes(parseFirmware(fs.readFileSync(FIRMWARE), 'fd')).flatMap((volume) => volume.files);
  const load = (name) => {
    const { sections } = files.find((file) => file.name === name);
    return parsePe(sections.find(({ type }) => type === 0x10 || type === 0x12).data, name);
  };
  assert.match(load('Fat').codeViewPath, /\/DEBUG\/Fat\.dll$/);
  assert.equal(load('PeiCore').format, 'TE');
  assert.match(load('PeiCore').codeViewPath, /\/PeiCore\.dll$/);
  // A package list gives its length, and ends with the END package.
  const logo = load('LogoDxe');
  const list = Buffer.from(logo.layOut(0x10000)).subarray(logo.hiiPackageList);
  assert.equal(list.readUInt32LE(list.readUInt32LE(16) - 4), 0xdf000004);
});

test('names foreign files', () => {
  assert.equal(parsePe(build('x86_64-unknown-windows'), 'a.efi').architecture, 'X64');
  assert.equal(parsePe(build('i686-unknown-windows'), 'a.efi').architecture, 'IA32');
  rejects(() => parsePe(build('aarch64-linux-gnu'), 'a.dll'), /^a.dll: .*it is an ELF file for AARCH64/);
  rejects(() => parsePe(new Uint8Array(), 'a.efi'), /it is empty/);
});

test('refuses damage, and a fixed image at another base', () => {
  rejects(() => parsePe(sample.subarray(0, 0x410), 'a.efi'), /^a.efi: at offset 0x400: truncated: section .text/);
  rejects(() => parsePe(build('x86_64-unknown-windows', '/fixed'), 'a.efi').layOut(0x1000), /only at 0x140000000/);
  fuzz(sample, (bytes) => parsePe(bytes, 'sample').layOut(0x4000_0000));
});
