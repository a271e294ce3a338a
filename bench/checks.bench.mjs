// What the checkers cost: each launch with them and without, in turns. The goal is a ratio of at most 2.
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import readline from 'node:readline';
import { text } from 'node:stream/consumers';
import { TEST_PACKAGES, root } from '../scripts/prerequisites.mjs';

const RUNS = 3;
const GOAL = 2;

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-bench-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true }));
const [object, app, image] = ['app.obj', 'app.efi', 'disk.img'].map((name) => path.join(folder, name));
const flags = ['--target=aarch64-unknown-windows', '-Os', '-ffreestanding', '-mno-stack-arg-probe'];
execFileSync('clang', [...flags, '-c', '-o', object, path.join(root, 'bench/checks-app.c')]);
execFileSync('lld-link', ['/subsystem:efi_application', '/entry:EfiMain', '/nodefaultlib', `/out:${app}`, object]);
fs.writeFileSync(image, randomBytes(32 << 20));

const real = (names) => ['--firmware', TEST_PACKAGES['qemu-efi-aarch64'], '--real', names];
const disk = ['--device', `virtio-blk-pci,file=${image}`];
const work = (name) => ['--app', app, '--', name];
const WORKLOADS = {
  'Computing in a pool block': work('compute'),
  'Allocating and freeing pool': work('allocate'),
  "4 KB reads, Debian's VirtioBlkDxe": [...real('VirtioBlkDxe'), ...disk, ...work('small')],
  "1 MB reads, Debian's VirtioBlkDxe": [...real('VirtioBlkDxe'), ...disk, ...work('large')],
  '4 KB reads, model drivers': [...disk, ...work('small')],
  "Booting all of Debian's firmware": [...real('all'), ...disk, '-c', 'echo end'],
};

/** The time from the line `begin`, or else the launch, to the line `end`; that line; and the most resident memory. */
async function measure(checks, args) {
  const command = [process.execPath, path.join(root, 'dist/bringup.js'), 'run', '--checks', checks, ...args];
  let [began, time, result] = [performance.now(), undefined, undefined];
  const child = spawn('/usr/bin/time', ['-f', '%M', ...command], { stdio: ['ignore', 'pipe', 'pipe'] });
  const errors = text(child.stderr);
  for await (const line of readline.createInterface({ input: child.stdout })) {
    if (line.endsWith('begin')) began = performance.now();
    if (/end( [0-9a-f]+)?$/.test(line)) [time, result] = [performance.now() - began, line];
  }
  const log = await errors;
  if (time === undefined || /^error /m.test(log)) throw new Error(`${command.join(' ')} failed\n${log}`);
  return { time, result, resident: Number(log.trim().split('\n').at(-1)) / 1024 };
}

console.log(`| Work (best of ${RUNS}) | Checks off | Checks on | Ratio | Resident, off | Resident, on |`);
console.log('| --- | --- | --- | --- | --- | --- |');
for (const [name, args] of Object.entries(WORKLOADS)) {
  const runs = { off: [], on: [] };
  for (let run = 0; run < RUNS; run++) for (const checks in runs) runs[checks].push(await measure(checks, args));
  const [off, on] = Object.values(runs).map((all) => all.reduce((best, each) => (each.time < best.time ? each : best)));
  if (off.result !== on.result) throw new Error(`${name}: the checkers changed the result`);
  const ratio = on.time / off.time;
  const cells = [
    ...[off, on].map(({ time }) => `${time.toFixed(0)} ms`),
    `${ratio.toFixed(2)}${ratio > GOAL ? ', over the goal' : ''}`,
    ...[off, on].map(({ resident }) => `${resident.toFixed(0)} MB`),
  ];
  console.log(`| ${[name, ...cells].join(' | ')} |`);
}
