import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { loadBundle } from '../../src/common/load-bundle';
import { bringup, temporaryFolder } from '../support/session';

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

test('a command adds to its entry once for each kind of run', () => {
  const { entry } = setUp();
  const run = (...args) => {
    assert.equal(bringup(['run', ...args]).status, 0);
    return fs.statSync(entry());
  };
  const [help, first, second] = [run('--help'), run('-c', 'stall 1'), run('-c', 'stall 2')];
  assert.ok(first.size > 1.2 * help.size);
  assert.equal(second.mtimeMs, first.mtimeMs);
});
