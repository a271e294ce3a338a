// The model's partition and FAT drivers and the file commands, on disks that other people's tools made.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { fatImageOf } from '../../src/devices/files/fat-folder';
import { FatVolume } from '../../src/drivers/files/fat-volume';
import { findPartitions } from '../../src/formats/partitions';
import { File, SimpleFileSystem } from '../../src/uefi/protocols/file-system';
import { UnicodeCollation2 } from '../../src/uefi/protocols/unicode-collation';
import { Status, StatusError } from '../../src/uefi/status';
import { ref } from '../../src/uefi/types';
import { FIRMWARE, launch } from '../support/session';
import { fatDisk, fileOf, format, HELLO, noise, scratch, tool } from './disks';

const on = (disk, commands, real = [], device = 'virtio-blk-pci') =>
  launch({ firmware: real.length > 0 ? FIRMWARE : undefined, real, devices: [`${device},file=${disk}`], commands });

function readFile(run, name, position = 0) {
  return run.within((dxe) => {
    const [handle, size] = [ref(0), ref(1 << 20)];
    dxe.locate(SimpleFileSystem).OpenVolume(handle);
    assert.equal(dxe.client(File, handle.value).Open(handle, name, 1n, 0n), 0n);
    const [file, buffer] = [dxe.client(File, handle.value), dxe.allocate(size.value)];
    file.SetPosition(position);
    assert.equal(file.Read(size, buffer), 0n);
    return Buffer.from(dxe.ram.read(buffer, size.value));
  });
}

const TREE = {
  'EFI/': '',
  'EFI/A directory with a long name/': '',
  'EFI/A directory with a long name/Grüße, 世界.txt': 'Grüße\n',
  'EMPTY.TXT': '',
  ...Object.fromEntries(
    Array.from({ length: 12 }, (_, index) => [`EFI/file number ${index}.txt`, 'x'.repeat(index * 700)]),
  ),
};

for (const [bits, megabytes, extra] of [
  [12, 2, ['-s', 1]],
  [16, 16, ['-S', 1024]],
  [32, 40, ['-s', 1]],
]) {
  test(`FAT${bits} is listed as Debian's Fat lists it, and a fragmented file reads whole`, () => {
    const disk = fatDisk(TREE, megabytes, ['-F', bits, ...extra]);
    tool('mdel', ['-i', disk, ...[3, 5, 8].map((index) => `::EFI/file number ${index}.txt`)]);
    const contents = noise(700_003);
    tool('mcopy', ['-i', disk, fileOf('big', contents), '::big.bin']);
    const commands = ['ls -r fs0:', 'ls efi\\*1?.TXT', 'type "FS0:/efi/../EFI/ADIREC~1/gr*"'];
    const [ours, theirs] = [on(disk, commands), on(disk, commands, ['Fat'])];
    // The model gives every directory the size of one cluster.
    const plain = ({ output }) => output.replace(/(<DIR>) +[\d,]+/g, '$1');
    assert.deepEqual([ours.messages, plain(ours)], [[], plain(theirs)]);
    assert.match(ours.output, /700,003 {2}big\.bin\n[^]*2 File\(s\) +14,700 bytes[^]*\nGrüße\n$/);
    assert.ok(readFile(ours, 'BIG.BIN').equals(contents));
    assert.ok(readFile(ours, '\\big.bin', 4097).equals(contents.subarray(4097)));
  });
}

function partitioned(script, starts) {
  const disk = fileOf('partitioned.img', '', 16 << 20);
  tool('sfdisk', ['-q', disk], script);
  for (const start of starts) format(disk, { 'where.txt': `at ${start}\n` }, { offset: start * 512, kilobytes: 1024 });
  return disk;
}

const GPT = 'label: gpt\nstart=2048,size=2048,type=U\nstart=8192,size=4096';
const WHERE = ['type fs0:where.txt', 'type fs1:where.txt'];

test("MBR, extended and GPT partitions get the device paths that Debian's PartitionDxe gives", () => {
  const mbr =
    'label: dos\nstart=2048,size=2048,type=ef\nstart=6144,size=20480,type=5\nstart=8192,size=2048,type=1\nstart=16384,size=2048,type=1';
  for (const [script, starts] of [
    [mbr, [2048, 8192, 16384]],
    [GPT, [2048, 8192]],
  ]) {
    const disk = partitioned(script, starts);
    const commands = ['map', ...starts.map((_, index) => `type fs${index}:where.txt`)];
    const ours = on(disk, commands);
    assert.deepEqual([ours.messages, ours.output], [[], on(disk, commands, ['PartitionDxe']).output]);
    assert.deepEqual(ours.output.match(/at \d+/g).sort(), starts.map((start) => `at ${start}`).sort());
    assert.equal(on(disk, WHERE.slice(0, 1), [], 'ufs').output, 'at 2048\n');
  }
});

test('a damaged GPT is read from its backup, with a warning', () => {
  const disk = partitioned(GPT, [2048, 8192]);
  fs.writeFileSync(disk, fs.readFileSync(disk).fill(1, 1024, 1030));
  const run = on(disk, WHERE);
  assert.deepEqual([run.output, run.codes], ['at 2048\nat 8192\n', ['disk/partition-table']]);
});

test("an El Torito boot image gets the handle that Debian's PartitionDxe gives", () => {
  const disc = Buffer.concat([Buffer.alloc(20 * 2048), fs.readFileSync(fatDisk({}, 1))]);
  disc.write('\x01CD001\x01', 16 * 2048);
  disc.writeUInt32LE(disc.length / 2048, 16 * 2048 + 80);
  disc.write('\0CD001\x01EL TORITO SPECIFICATION', 17 * 2048);
  disc.writeUInt32LE(19, 17 * 2048 + 71);
  disc.write('\xffCD001\x01', 18 * 2048, 'latin1');
  disc.write(`01ef${'00'.repeat(26)}aa6655aa` + '8800000000000008' + '14000000', 19 * 2048, 'hex');
  const [ours, theirs] = [[], ['PartitionDxe']].map((real) =>
    launch({
      firmware: FIRMWARE,
      real,
      devices: ['virtio-scsi-pci', `scsi-cd,file=${fileOf('disc.iso', disc)}`],
      commands: ['map', 'type hello.txt'],
    }),
  );
  assert.equal(ours.output, theirs.output);
  assert.match(ours.output, /CDROM\(0x0,0x14,0x800\)[^]*Hello/);
});

test('a disk made from a folder satisfies fsck.fat, mtools and the real Fat', () => {
  const folder = scratch('folder');
  const files = {
    'README.TXT': 'short',
    'readme~1.txt': 'a',
    'read me.txt': 'b',
    '.hidden': 'c',
    'sub/deeper/Ünïcode name.bin': noise(10_000),
    'sub/empty': '',
  };
  for (const [name, contents] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), contents);
  }
  fs.symlinkSync(fileOf('outside', 'secret'), path.join(folder, 'link.txt'));
  const image = fatImageOf(folder, 512);
  const start = Buffer.alloc(2 << 20);
  image.readInto(0, start);
  const dump = fileOf('dump.img', start, image.size);
  assert.doesNotMatch(String(tool('fsck.fat', ['-n', dump])), /\n.*\n.*\n/);
  for (const [name, contents] of Object.entries(files))
    assert.ok(tool('mtype', ['-i', dump, `::${name}`]).equals(Buffer.from(contents)), name);
  const run = on(`fat:${folder}`, ['cp -q -r sub copy', 'type "read me.txt"', 'type link.txt'], ['Fat']);
  assert.deepEqual([run.output, run.messages.length], ['b\n', 1]);
  assert.ok(readFile(run, 'copy\\deeper\\Ünïcode name.bin').equals(noise(10_000)));
  assert.ok(!fs.existsSync(path.join(folder, 'copy')));
});

test('the commands explain what went wrong', () => {
  const run = on(
    fatDisk({
      'dir/': '',
      'wide.txt': Buffer.from('\ufeffwide\r\n', 'utf16le'),
      'big.txt': Buffer.from('\ufeffbig', 'utf16le').swap16(),
      'escape.txt': '\x1b[2Jx\ry',
    }),
    [],
  );
  for (const [line, failure] of [
    ['type fs0:\\absent.txt', /fs0:\\absent\.txt: no such file/],
    ['type dir', /is a directory/],
    ['type', /the file is missing/],
    ['ls -x', /unknown flag -x/],
    ['ls fs3:', /fs3/],
    ['cp hello.txt copy.txt', /EFI_WRITE_PROTECTED.*model Fat/],
    ['cp hello.txt HELLO.TXT', /onto itself/],
    ['dblk blk0 4000', /the last block of blk0 is 0x3fff/],
    ['dblk blk0 xyz', /must be a hex number/],
  ])
    assert.match(run.execute(line).failure, failure);
  assert.equal(run.execute('type wide.txt big.txt escape.txt').output, 'wide\nbig\n.[2Jx\ny\n');
});

test('a damaged disk never hangs or crashes the model drivers', () => {
  const disk = fileOf('small.img', '', 1 << 18);
  tool('sfdisk', ['-q', disk], 'label: dos\nstart=1,size=400,type=1');
  const sound = fs.readFileSync(
    format(
      disk,
      { 'sub/': '', 'sub/A long name.txt': 'x'.repeat(3000) },
      { offset: 512, kilobytes: 200, options: ['-s', 1, '-r', 16] },
    ),
  );
  const used = [...sound.subarray(0, 0x2000).keys()].filter(
    (offset) => sound[offset] !== 0 && (offset < 0x240 || offset > 0x3f0),
  );
  let failures = 0;
  const edits = fc.array(fc.tuple(fc.constantFrom(...used), fc.oneof(fc.nat(4), fc.nat(255))), {
    minLength: 1,
    maxLength: 12,
  });
  const property = fc.property(edits, (changes) => {
    const bytes = Buffer.from(sound);
    for (const [offset, value] of changes) bytes[offset] = value;
    const reader = (base) => (offset, length) => {
      if (base + offset + length > bytes.length) throw new StatusError(Status.INVALID_PARAMETER);
      return Uint8Array.from(bytes.subarray(base + offset, base + offset + length));
    };
    try {
      for (const { start, blocks } of findPartitions({
        blockSize: 512,
        blocks: bytes.length / 512,
        read: reader(0),
        warn() {},
      })) {
        const read = reader(start * 512);
        const volume = new FatVolume({ size: blocks * 512, read, readTo: read });
        const walk = (directory, depth) => {
          for (const entry of volume.list(directory)) {
            if (entry.attributes & 0x10 && depth < 2) walk(entry, depth + 1);
            else if (entry.size > 0) volume.read(entry, 0, entry.size, 0);
          }
        };
        walk(volume.root, 0);
        assert.ok(volume.freeSpace() <= volume.size && volume.label().length <= 11);
      }
    } catch (error) {
      assert.ok(error instanceof StatusError, error);
      failures++;
    }
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 1000) });
  assert.ok(failures > 0);
});

test("the model's UnicodeCollation agrees with Debian's EnglishDxe", () => {
  const words = ['', 'a', 'Hello.TXT', 'hello.txt', 'Ünï é', 'b+c d', 'zebra', '÷世'];
  const patterns = ['*', '?', 'h*.t?t', '[a-c]*', '[xZ]ebra', '*l*l*', 'HELLO.TXT', 'üNÏ*'];
  const [ours, theirs] = [[], ['EnglishDxe']].map((real) =>
    launch({ firmware: FIRMWARE, real }).within((dxe) => {
      const collation = dxe.locate(UnicodeCollation2);
      return words.map((word) => {
        const [fat, text] = [Buffer.alloc(8, ' '), dxe.allocateCopy(Buffer.from(`${word}\0`, 'utf16le'))];
        collation.StrUpr(text);
        return {
          order: words.map((other) => collation.StriColl(word, other)),
          matches: patterns.map((pattern) => collation.MetaiMatch(word, pattern)),
          fat: [collation.StrToFat(word, 8, fat), fat.toString('latin1')],
          upper: Buffer.from(dxe.ram.read(text, word.length * 2)).toString('utf16le'),
        };
      });
    }),
  );
  assert.deepEqual(ours, theirs);
  assert.equal(ours[2].upper, 'HELLO.TXT');
});

test('`type` reads through the model alone', () => {
  assert.equal(on(fatDisk(), ['type fs0:\\hello.txt']).output, `${HELLO}\n`);
});

test('only a first byte of 5 in a short name stands for 0xe5', () => {
  const image = fs.readFileSync(fatDisk({ 'XONE.TXT': '', 'XTWO.TXT': '' }));
  // The second is Ä in code page 437.
  [image[image.indexOf('XONE ')], image[image.indexOf('XTWO ')]] = [0x05, 0x8e];
  const volume = new FatVolume({ size: image.length, read: (at, length) => image.subarray(at, at + length) });
  assert.deepEqual(
    volume.list(volume.root).map(({ name }) => name),
    ['hello.txt', '\xe5ONE.TXT', '\x8eTWO.TXT'],
  );
});
