import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { loadBundle } from '../../src/common/load-bundle';
import { bringup, ROOT, temporaryFolder } from '../support/session';

function setUp() {
  const folder = temporaryFolder();
  process.env.BRINGUP_CACHE = path.join(folder, 'cache');
  const bundle = path.join(folder, 'bundle.js');
  const write = (word) =>
    fs.writeFileSync(bundle, `exports.say = () => '${word}';${'exports.f = () => 1;'.repeat(99)}`);
  write('old');
  const entry = () => path.join(folder, 'cache/bytecode', fs.readdirSync(path.join(folder, 'cache/bytecode'))[0]);
  return { bundle, write, entry, say: () => loadBundle(bundle).say() };
}

test('bytecode is kept once, and not used for a bundle that has changed', () => {
  const { bundle, write, entry, say } = setUp();
  assert.equal(say(), 'old');
  const { ino } = fs.statSync(entry());
  assert.deepEqual([say(), fs.statSync(entry()).ino], ['old', ino]);
  write('new');
  fs.utimesSync(bundle, 1, 1);
  assert.equal(say(), 'new');
});

test('a damaged entry is replaced', () => {
  const { entry, say } = setUp();
  say();
  const whole = fs.readFileSync(entry());
  for (const damaged of [whole.subarray(0, 1000), Buffer.from(whole).fill(0, 1024), Buffer.alloc(0)]) {
    fs.writeFileSync(entry(), damaged);
    assert.equal(say(), 'old');
    assert.ok(!fs.readFileSync(entry()).equals(damaged));
  }
});

test('a cache folder that cannot be made only costs time', () => {
  const { bundle, say } = setUp();
  process.env.BRINGUP_CACHE = path.join(bundle, 'cache');
  assert.equal(say(), 'old');
});

/** The entries that there are once a command has run. */
function entriesAfter(...args) {
  assert.equal(bringup(['run', ...args]).status, 0);
  const folder = path.join(process.env.BRINGUP_CACHE, 'bytecode');
  return fs.readdirSync(folder).map((name) => {
    const { size, mtimeMs } = fs.statSync(path.join(folder, name));
    return { name, size, mtimeMs };
  });
}

test('a command adds to its entries once for each kind of run', () => {
  setUp();
  const [first, second] = [entriesAfter('-c', 'stall 1'), entriesAfter('-c', 'stall 2')];
  assert.deepEqual(second, first);
  const largest = (entries) => Math.max(...entries.map(({ size }) => size));
  assert.ok(largest(entriesAfter('--device', 'virtio-net-pci')) > largest(first));
});

test('a launch loads the parts of its bundle that it uses, and no others', () => {
  setUp();
  const loaded = (...args) =>
    entriesAfter(...args)
      .map(({ name }) => fs.readFileSync(path.join(ROOT, 'dist', name.replace(/-[^-]*$/, '.js')), 'utf8'))
      .join('');
  const parts = { DSC: 'function openPlatform', DWARF: 'function findSymbols', devices: 'DEVICE_TYPES=' };
  const present = (code) => Object.keys(parts).filter((part) => code.includes(parts[part]));
  assert.deepEqual(present(loaded()), []);
  assert.deepEqual(present(loaded('--device', 'virtio-net-pci')), ['devices']);
  const all = fs.readdirSync(path.join(ROOT, 'dist')).filter((name) => /^run.*\.js$/.test(name));
  assert.equal(present(all.map((name) => fs.readFileSync(path.join(ROOT, 'dist', name))).join('')).length, 3);
});
