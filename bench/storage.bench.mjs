// Reading a disk through Debian's VirtioBlkDxe: one .efi under Bringup and under qemu-system-aarch64.
// Each pass is timed between the lines that the app prints, and the first also from the launch.
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import readline from 'node:readline';
import { text } from 'node:stream/consumers';
import { TEST_PACKAGES, root } from '../scripts/prerequisites.mjs';

const ROWS = ['From launch, in requests of 1 MB', 'The reads alone, of 1 MB', 'The reads alone, of 64 KB'];
const RUNS = 3;
const MEGABYTES = 256;
const FIRMWARE = TEST_PACKAGES['qemu-efi-aarch64'];

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-bench-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true }));
const [object, app, disk] = ['app.obj', 'app.efi', 'disk.img'].map((name) => path.join(folder, name));
const flags = ['--target=aarch64-unknown-windows', '-Os', '-ffreestanding', '-mno-stack-arg-probe'];
execFileSync('clang', [...flags, '-c', '-o', object, path.join(root, 'bench/storage-app.c')]);
execFileSync('lld-link', ['/subsystem:efi_application', '/entry:EfiMain', '/nodefaultlib', `/out:${app}`, object]);
for (let megabyte = 0; megabyte < MEGABYTES; megabyte++) fs.appendFileSync(disk, randomBytes(1 << 20));

// prettier-ignore
const bringup = [
  process.execPath, path.join(root, 'dist/bringup.js'), 'run', '--firmware', FIRMWARE, '--real', 'VirtioBlkDxe',
  '--app', app, '--device', `virtio-blk-pci,file=${disk}`, '--checks',
];
// prettier-ignore
const COMMANDS = {
  qemu: [
    'qemu-system-aarch64', '-M', 'virt', '-cpu', 'cortex-a57', '-m', '1024', '-nographic', '-nic', 'none', '-bios', FIRMWARE,
    '-kernel', app, '-drive', `if=none,id=disk,format=raw,file=${disk}`, '-device', 'virtio-blk-pci,drive=disk',
  ],
  unchecked: [...bringup, 'off'],
  checked: [...bringup, 'on'],
};

/** Each row's time in milliseconds, the sums of what was read, and the most memory that was resident, in MB. */
async function measure(command) {
  const launched = performance.now();
  const child = spawn('/usr/bin/time', ['-f', '%M', ...command], { stdio: ['ignore', 'pipe', 'pipe'] });
  const errors = text(child.stderr);
  const times = [];
  let [began, sums] = [0, ''];
  for await (const line of readline.createInterface({ input: child.stdout })) {
    if (line.endsWith('begin')) began = performance.now();
    if (!/^end [0-9a-f]+$/.test(line)) continue;
    if (times.length === 0) times.push(performance.now() - launched);
    times.push(performance.now() - began);
    sums += line;
  }
  if (times.length !== ROWS.length) throw new Error(`${command[0]} did not finish\n${await errors}`);
  return { times, sums, resident: Number((await errors).trim().split('\n').at(-1)) / 1024 };
}

const best = { qemu: [], unchecked: [], checked: [] };
const resident = {};
let expected;
for (let run = 0; run < RUNS; run++) {
  for (const [name, command] of Object.entries(COMMANDS)) {
    const result = await measure(command);
    if (result.sums !== (expected ??= result.sums)) throw new Error(`Bringup (${name}) read other data than QEMU`);
    resident[name] = result.resident;
    result.times.forEach((time, i) => (best[name][i] = Math.min(time, best[name][i] ?? Infinity)));
  }
}

console.log(`| ${MEGABYTES} MB (best of ${RUNS}) | QEMU | Checks off | Of QEMU's time | Checks on | Of QEMU's time |`);
console.log('| --- | --- | --- | --- | --- | --- |');
ROWS.forEach((row, i) => {
  const ms = (time) => `${time.toFixed(0)} ms`;
  const ours = [best.unchecked[i], best.checked[i]].flatMap((time) => [ms(time), (time / best.qemu[i]).toFixed(2)]);
  console.log(`| ${[row, ms(best.qemu[i]), ...ours].join(' | ')} |`);
});

fs.truncateSync(disk, 4 * MEGABYTES * 2 ** 20);
console.log();
for (const name of ['unchecked', 'checked']) {
  const larger = (await measure(COMMANDS[name])).resident;
  console.log(
    `Resident, ${name}: ${resident[name].toFixed(0)} MB, and ${larger.toFixed(0)} MB for four times as much data.`,
  );
}
