// The npm package and the .vsix, outside the checkout.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { test } from 'node:test';
import { fatDisk, FIRMWARE, ROOT, temporaryFolder } from '../support/session';

const run = (command, args, cwd) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe', timeout: 400_000 });
const tracked = () =>
  run('git', ['ls-files', '--cached', '--others', '--exclude-standard', '-z'], ROOT)
    .split('\0')
    .filter((file) => file && fs.existsSync(path.join(ROOT, file)));

/** Installs into a folder with a space and an accent in its name, and does the main job there. */
function installAndRun(what) {
  const home = path.join(temporaryFolder(), 'Mes données');
  fs.mkdirSync(home);
  fs.writeFileSync(path.join(home, 'package.json'), '{}');
  run('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', what], home);
  fs.copyFileSync(fatDisk({ 'hello.txt': 'Hello\n' }), path.join(home, 'disque é.img'));
  const flags = [
    '--firmware',
    FIRMWARE,
    '--real',
    'VirtioBlkDxe,DiskIoDxe,PartitionDxe,Fat,EnglishDxe',
    '--device',
    'virtio-blk-pci,file=disque é.img',
  ];
  assert.equal(
    run(path.join(home, 'node_modules/.bin/bringup'), ['run', ...flags, '-c', 'type fs0:\\hello.txt'], home),
    'Hello\n',
  );
  assert.deepEqual(
    fs.readdirSync(path.join(home, 'node_modules')).filter((name) => !name.startsWith('.')),
    ['bringup'],
  );
}

test('the command runs from a tarball', () => {
  const folder = temporaryFolder();
  run('npm', ['pack', '--ignore-scripts', '--pack-destination', folder], ROOT);
  installAndRun(path.join(folder, fs.readdirSync(folder)[0]));
});

test('the command runs from a git URL', () => {
  const repository = temporaryFolder();
  for (const file of tracked()) fs.cpSync(path.join(ROOT, file), path.join(repository, file));
  const git = (...args) =>
    run('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', ...args], repository);
  git('init');
  git('add', '.');
  git('commit', '-m', 'All');
  installAndRun(`git+${pathToFileURL(repository).href}`);
});

test('the .vsix is under 10 MB, with no native add-on', () => {
  const file = process.env.BRINGUP_VSIX ?? path.join(temporaryFolder(), 'bringup.vsix');
  if (!fs.existsSync(file)) run(process.execPath, ['scripts/package.mjs', file], ROOT);
  const names = run('python3', ['-m', 'zipfile', '-l', file], ROOT);
  assert.ok(fs.statSync(file).size < 10e6);
  assert.match(names, /extension\/dist\/worker\.js/);
  assert.doesNotMatch(names, /\.node\s|node_modules/);
});
