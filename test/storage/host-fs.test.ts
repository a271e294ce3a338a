// A host folder as a file system, through Debian's VirtioFsDxe and through its model twin.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { FuseServer } from '../../src/devices/files/fuse-server';
import { HostFolder, Refused } from '../../src/devices/files/host-folder';
import { File, FILE_INFO_GUID, FileInfo, SimpleFileSystem } from '../../src/uefi/protocols/file-system';
import { encode, ref } from '../../src/uefi/types';
import { FIRMWARE, launch } from '../support/session';
import { noise, scratch } from './disks';
import { pack } from './rig';

const BIG = noise(1_300_000);

/** The shared folder, beside a secret that links in it point at. */
function folders() {
  const outer = scratch('outer');
  const shared = path.join(outer, 'shared');
  fs.mkdirSync(path.join(shared, 'sub'), { recursive: true });
  fs.writeFileSync(path.join(outer, 'secret'), 'secret');
  fs.writeFileSync(path.join(shared, 'hello.txt'), 'hello\n');
  fs.writeFileSync(path.join(shared, 'sub/a'), 'first');
  fs.symlinkSync('../secret', path.join(shared, 'link'));
  fs.symlinkSync('..', path.join(shared, 'up'));
  return { outer, shared };
}

/** Each file's contents, and `dir` or `link` for the rest. */
function contentsOf(folder, prefix = '') {
  const entries = fs.readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const [name, place] = [prefix + entry.name, path.join(folder, entry.name)];
    if (entry.isDirectory()) return [[name, 'dir'], ...Object.entries(contentsOf(place, `${name}/`))];
    return [[name, entry.isFile() ? fs.readFileSync(place, 'latin1') : 'link']];
  });
  return Object.fromEntries(entries);
}

for (const real of [[], ['VirtioFsDxe']]) {
  const start = (options, commands) =>
    launch({ firmware: FIRMWARE, real, devices: [`host-fs,path=${options}`], commands });
  const driver = real.length ? 'real' : 'model';

  test(`the ${driver} driver reads the folder, and can neither change nor leave it`, () => {
    const { outer, shared } = folders();
    const before = contentsOf(outer);
    const run = start(shared, ['type fs0:\\HELLO.TXT', 'ls -r']);
    assert.deepEqual(
      [run.messages, run.output.match(/^hello$|\S+(?<= r +\d+ {2}\S+)$/gm)],
      [[], ['hello', 'hello.txt', 'sub', 'a']],
    );
    assert.match(run.execute('cp hello.txt copy.txt').failure, /WRITE_PROTECTED/);
    run.within((dxe) => {
      const handle = ref(0);
      dxe.locate(SimpleFileSystem).OpenVolume(handle);
      const root = dxe.client(File, handle.value);
      for (const name of [
        'link',
        'up\\secret',
        '..\\secret',
        'sub\\..\\..\\secret',
        '../secret',
        path.join(outer, 'secret'),
      ])
        assert.notEqual(root.Open(handle, name, 1n, 0n), 0n, name);
    });
    assert.deepEqual(contentsOf(outer), before);
  });

  test(`with write=on, the ${driver} driver creates, replaces, renames and deletes`, () => {
    const { shared } = folders();
    fs.writeFileSync(path.join(shared, 'big'), BIG);
    const run = start(`${shared},write=on`, ['cp -q big sub\\copy', 'cp -q hello.txt big', 'cp -q -r sub other']);
    assert.deepEqual(run.messages, []);
    assert.ok(run.execute('cp hello.txt link').failure);
    run.within((dxe) => {
      const handle = ref(0);
      dxe.locate(SimpleFileSystem).OpenVolume(handle);
      const root = dxe.client(File, handle.value);
      const open = (name) => (assert.equal(root.Open(handle, name, 3n, 0n), 0n), dxe.client(File, handle.value));
      assert.deepEqual([open('sub\\copy').Delete(), open('other').Delete()], [0n, 2n]);
      const name = Buffer.from('\\other\\moved\0', 'utf16le');
      const info = Buffer.concat([encode(FileInfo, { Size: FileInfo.size + name.length, FileSize: 2 }), name]);
      assert.equal(open('sub\\a').SetInfo(FILE_INFO_GUID, info.length, info), 0n);
    });
    const { 'other/copy': copy, ...rest } = contentsOf(shared);
    assert.ok(copy === BIG.toString('latin1'));
    const unchanged = { 'hello.txt': 'hello\n', link: 'link', up: 'link', sub: 'dir' };
    assert.deepEqual(rest, { ...unchanged, big: 'hello\n', other: 'dir', 'other/a': 'first', 'other/moved': 'fi' });
  });
}

const name = fc.constantFrom(
  'a',
  'a',
  'sub',
  'sub',
  'new',
  'new',
  'hello.txt',
  '..',
  '.',
  '',
  'link',
  'LINK',
  'up',
  'up/secret',
  '../secret',
  '..\\x',
);
const text = (...names) => Buffer.from(names.map((each) => `${each}\0`).join(''));
const node = fc.constantFrom(1n, 1n, 2n, 3n, 4n);
/** An opcode, a node and a body: LOOKUP, UNLINK, RMDIR, MKDIR, CREATE, RENAME2, READ, WRITE and SETATTR. */
const request = fc.oneof(
  fc.tuple(
    fc.constantFrom(1, 1, 10, 11),
    node,
    name.map((each) => text(each)),
  ),
  fc.tuple(
    fc.constant(9),
    node,
    name.map((each) => pack([8, 0], text(each))),
  ),
  fc.tuple(
    fc.constant(35),
    node,
    name.map((each) => pack([16, 0], text(each))),
  ),
  fc.tuple(
    fc.constant(45),
    node,
    fc.tuple(node, name, name).map(([to, ...names]) => pack([8, to], [8, 1], text(...names))),
  ),
  fc.tuple(
    fc.constantFrom(15, 16),
    node,
    fc.nat(9).map((offset) => pack([8, 0], [8, offset], [24, 6], text('guest'))),
  ),
  fc.tuple(
    fc.constant(4),
    node,
    fc.constantFrom(0, 3, 20, 2 ** 50).map((size) => pack([16, 8], [72, size])),
  ),
);

test('any requests stay in the folder; a replay answers alike, writes nothing, and leaves the host right when it goes live', () => {
  const answersTo = (folder, requests) => {
    const server = new FuseServer(folder);
    return requests.map(([opcode, id, body]) => {
      try {
        return Buffer.from(server.answer(opcode, id, body, 4096)).toString('latin1');
      } catch (error) {
        assert.ok(error instanceof Refused, error);
        return error.code;
      }
    });
  };
  let changed = 0;
  const property = fc.property(fc.array(request, { minLength: 30, maxLength: 50 }), fc.nat(30), (requests, back) => {
    const [{ outer, shared }, reference] = [folders(), folders()];
    const [firstContents, goLive] = [new Map(), []];
    const answers = answersTo(new HostFolder(shared, true, { firstContents, replay: false }), requests);
    const atEnd = contentsOf(shared);
    assert.ok(!answers.join().includes('secret'));

    const earlier = requests.slice(0, back);
    assert.deepEqual(
      answersTo(new HostFolder(shared, true, { firstContents, replay: true, goLive }), earlier),
      answers.slice(0, back),
    );
    assert.deepEqual(contentsOf(shared), atEnd);
    goLive[0]();
    answersTo(new HostFolder(reference.shared, true), earlier);
    assert.deepEqual(contentsOf(outer), contentsOf(reference.outer));
    assert.deepEqual([fs.readdirSync(outer), contentsOf(outer).secret], [['secret', 'shared'], 'secret']);
    if (JSON.stringify(atEnd) !== JSON.stringify(contentsOf(shared))) changed++;
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 150) });
  assert.ok(changed > 50);
});

test('a file that appears on the host during the run is neither replaced, nor removed by going back', () => {
  const { shared } = folders();
  const [firstContents, goLive] = [new Map(), []];
  const folder = new HostFolder(shared, true, { firstContents, replay: false });
  folder.list(folder.root);
  fs.writeFileSync(path.join(shared, 'notes'), 'mine');
  const before = contentsOf(shared);
  for (const each of [folder, new HostFolder(shared, true, { firstContents, replay: true, goLive })]) {
    assert.throws(() => each.rename(each.find(each.root, 'hello.txt'), each.root, 'notes'), { code: 'EEXIST' });
    assert.throws(() => each.create(each.root, 'notes', 'file'), { code: 'EEXIST' });
  }
  goLive[0]();
  assert.deepEqual(contentsOf(shared), before);
});

test('a write or a truncation that the host refuses changes nothing that the guest reads', (context) => {
  const { shared } = folders();
  const folder = new HostFolder(shared, true);
  const hello = folder.find(folder.root, 'hello.txt');
  const before = fs.readFileSync(path.join(shared, 'hello.txt'));
  for (const name of ['writeSync', 'ftruncateSync'])
    context.mock.method(fs, name, () => {
      throw Object.assign(new Error('full'), { code: 'ENOSPC', syscall: 'write' });
    });
  assert.throws(() => folder.write(hello, 0, Buffer.from('x')), { code: 'ENOSPC' });
  assert.throws(() => folder.resize(hello, 1), { code: 'ENOSPC' });
  context.mock.restoreAll();
  assert.deepEqual(Buffer.from(folder.read(hello, 0, 1000)), before);
});

test("Windows's refusals of a read-only or an open file reach the guest as ACCESS_DENIED", (context) => {
  for (const code of ['EPERM', 'EBUSY']) {
    const run = launch({ devices: [`host-fs,path=${folders().shared},write=on`] });
    const refusal = context.mock.method(fs, 'writeFileSync', () => {
      throw Object.assign(new Error(code), { code, syscall: 'open' });
    });
    const { failure } = run.execute('cp fs0:\\hello.txt fs0:\\copy.txt');
    refusal.mock.restore();
    assert.match(failure, /ACCESS_DENIED/);
  }
});
