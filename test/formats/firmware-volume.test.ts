import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { DecompressionCache } from '../../src/formats/decompression-cache';
import { allVolumes, parseFirmware } from '../../src/formats/firmware-volume';
import { FIRMWARE, fuzz, rejects, scratchFolder } from './support';
import { LZMA, checked, file, guided, le, named, section, volume } from './volumes';

const debian = fs.readFileSync(FIRMWARE);
const filesOf = (bytes, cache?) => allVolumes(parseFirmware(bytes, 'sample', cache)).flatMap(({ files }) => files);
const namesOf = (bytes) => filesOf(bytes).flatMap(({ name }) => name ?? []);

test("finds Debian's drivers, and decompresses as xz does", () => {
  const [outer, inner] = allVolumes(parseFirmware(debian, 'sample'));
  assert.equal(outer.offset, 0x1000);
  assert.equal(inner.files.find(({ name }) => name === 'Fat').guid, '961578fe-b6b7-44c3-af35-6bc705cd2b1f');
  const { data } = outer.files.find(({ type }) => type === 0x0b);
  const input = data.subarray(24, data.readUIntLE(0, 3));
  const plain = execFileSync('xz', ['-d', '--format=lzma'], { input, maxBuffer: 1 << 26 });
  assert.ok(plain.subarray(inner.offset).equals(inner.bytes));
});

test('reads padded flash images and variable stores', () => {
  assert.ok(namesOf(fs.readFileSync('/usr/share/AAVMF/AAVMF_CODE.fd')).includes('VirtioBlkDxe'));
  const [store] = parseFirmware(fs.readFileSync('/usr/share/AAVMF/AAVMF_VARS.ms.fd'), 'vars');
  assert.deepEqual([store.fileSystem, store.files], ['fff12b8d-7696-4c8b-a985-2747075b4f50', []]);
});

test('the cache gives the same bytes, and is passed over when cut short or unusable', () => {
  const folder = scratchFolder();
  const inner = (where) => allVolumes(parseFirmware(debian, 'sample', new DecompressionCache(where)))[1].bytes;
  const first = Buffer.from(inner(folder));
  const entry = path.join(folder, fs.readdirSync(folder)[0]);
  const { ino } = fs.statSync(entry);
  assert.ok(first.equals(inner(folder)));
  assert.equal(fs.statSync(entry).ino, ino);
  fs.truncateSync(entry, 1000);
  assert.ok(first.equals(inner(folder)));
  assert.ok(first.equals(inner(path.join(entry, 'not a folder'))));
});

const brotli = (data) => Buffer.concat([le(data.length, 16), zlib.brotliCompressSync(data)]);
const sample = volume(
  file(1, 7, [checked(named('Checked'))]),
  file(2, 7, [named('Deleted')], { state: 0x17 }),
  file(3, 7, [named('Old')], { state: 0x0f }),
  file(3, 7, [named('New')], { large: true }),
  file(4, 7, [named('Unfinished')], { state: 3 }),
  file(5, 0x0b, [section(1, le(0, 5), section(0x17, volume(file(6, 7, [named('Nested')]))))]),
  file(7, 7, [guided('5020533dda5cd04f879e0f7f630d5afb', Buffer.of(), brotli(named('Brotli')))]),
);

test('follows file states, large headers and encapsulation', () => {
  assert.deepEqual(namesOf(sample), ['Checked', 'New', 'Brotli', 'Nested']);
});

test('names the place and cause of damage', () => {
  const flipped = (bytes, offset) => bytes.map((byte, index) => (index === offset ? byte ^ 1 : byte));
  rejects(() => namesOf(debian.subarray(0, 1 << 20)), /at offset 0x1000: truncated: the firmware volume needs/);
  rejects(() => namesOf(flipped(debian, 0x80000)), /LZMA data/);
  rejects(() => namesOf(flipped(sample, 45)), /at offset 0x0: a volume's header is damaged/);
  rejects(() => namesOf(flipped(sample, 73)), /at offset 0x48: the header checksum of file 00000101-/);
  rejects(() => namesOf(flipped(sample, 100)), /data checksum/);
  rejects(() => namesOf(volume(file(1, 7, [flipped(checked(named('A')), 32)]))), /CRC32 does not match/);
  rejects(() => namesOf(Buffer.from('[Defines]')), /not a firmware image: it is a text file/);
  fuzz(sample, namesOf);
});

test('has limits of size and nesting', () => {
  const huge = guided(LZMA, Buffer.of(), Buffer.concat([le(0x5d, 5), le(2 ** 32, 8), le(0, 8)]));
  rejects(() => namesOf(volume(file(1, 7, [huge]))), /limit of 256 MB/);
  let deep = sample;
  for (let depth = 0; depth < 20; depth++) deep = volume(file(1, 0x0b, [section(0x17, deep)]));
  rejects(() => namesOf(deep), /nest more than 16 deep/);
});
