// One file under the many spellings that editors, shells and compilers give it, those of Windows among them.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { parseDebugLaunch } from '../../src/debugger/control/debug-launch';
import { pathInside, relativePaths } from '../../src/debugger/host-paths';
import { endsIn, FileSearch } from '../../src/debugger/symbols/file-search';
import { temporaryFolder } from '../support/session';

const { posix, win32 } = path;

test('what is inside a folder', () => {
  assert.equal(pathInside('C:\\Work\\share', 'c:\\work\\share\\run.bringup', win32), 'run.bringup');
  assert.equal(pathInside('C:\\Work\\disk.img', 'c:/work/DISK.IMG', win32), '');
  assert.equal(pathInside('C:\\Work', 'D:\\Work\\a', win32), undefined);
  assert.equal(pathInside('/work', '/work/..a', posix), '..a');
  for (const outside of ['/', '/Work/a', '/work2/a']) assert.equal(pathInside('/work', outside, posix), undefined);
});

test("a recording's paths", () => {
  const windows = (text, isCommand = false) => relativePaths(text, 'c:\\My Work', isCommand, win32);
  assert.equal(windows('c:\\My Work/out/A.efi'), 'out/A.efi');
  assert.equal(windows('C:\\my work\\test files\\a.nsh'), 'test files/a.nsh');
  assert.equal(windows('ufs,file=fat:C:\\My Work\\a\\b,serial=x\\y'), 'ufs,file=fat:a/b,serial=x\\y');
  assert.equal(windows('host-fs,path=C:/My Work/,write=on'), 'host-fs,path=.,write=on');
  assert.equal(windows('c:\\My Work2\\A.efi'), 'c:\\My Work2\\A.efi');
  assert.equal(windows('load "C:\\My Work\\a b\\A.efi" fs0:\\B.efi', true), 'load "a b/A.efi" fs0:\\B.efi');
  assert.equal(relativePaths('C:\\a\\A.efi fs0:\\b', 'c:\\', true, win32), 'a/A.efi fs0:\\b');
  assert.equal(relativePaths('load /w/a\\b /W/c /w/d', '/w', true, posix), 'load a\\b /W/c d');
});

test('a typed file name', () => {
  const recorded = 'C:\\edk2\\MyPkg/MyDxe/../Common\\My.c';
  for (const tail of ['my.c', 'MyPkg/Common/My.c', 'c:\\edk2\\MyPkg\\Common\\My.c']) assert.ok(endsIn(recorded, tail));
  for (const tail of ['y.c', 'MyDxe/My.c', 'd:\\edk2\\MyPkg\\Common\\My.c']) assert.ok(!endsIn(recorded, tail));
  assert.deepEqual([endsIn('/a/My.c', 'a/My.c'), endsIn('/a/My.c', 'my.c')], [true, false]);
});

describe('a source', () => {
  const folder = temporaryFolder();
  const root = path.join(folder, 'root');
  const [own, other] = ['MyPkg', 'OtherPkg'].map((name) => path.join(root, 'deep', name, 'My.c'));
  for (const file of [own, other]) {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, file);
  }

  test('of a build on Windows is found in any case', () => {
    assert.equal(new FileSearch([root]).source('c:\\ci\\mypkg\\my.c', []), own);
    assert.equal(new FileSearch([root]).source('/ci/MyPkg/my.c', []), undefined);
    const remapped = new FileSearch([root], { 'c:/ci/mypkg': path.dirname(other) });
    assert.equal(remapped.source('C:\\CI\\MyPkg\\My.c', []), other);
  });

  test('is found when two roots are one folder', () => {
    fs.symlinkSync(root, path.join(folder, 'link'), 'junction');
    const search = new FileSearch([root, path.join(folder, 'link')]);
    assert.deepEqual([search.source('/ci/MyPkg/My.c', []), search.source('/ci/Third/My.c', [])], [own, undefined]);
  });

  test("is found through the launch's workspace and packages", () => {
    for (const keys of [{ workspace: root }, { packagesPath: [root] }]) {
      const { symbols } = parseDebugLaunch({ cwd: temporaryFolder(), ...keys }, assert.fail);
      assert.equal(symbols.search.source('/ci/MyPkg/My.c', []), own);
    }
  });
});
