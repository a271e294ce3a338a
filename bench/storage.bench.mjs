// Reading a disk through Debian's VirtioBlkDxe: one .efi under Bringup and under qemu-system-aarch64.
// Each pass is timed between the lines that the app prints, so launching is left out.
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import readline from 'node:readline';
import { text } from 'node:stream/consumers';
import { TEST_PACKAGES, root } from '../scripts/prerequisites.mjs';

const REQUESTS = ['1 MB', '64 KB', '4 KB'];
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
const COMMANDS = {
  qemu: [
    'qemu-system-aarch64', '-M', 'virt', '-cpu', 'cortex-a57', '-m', '1024', '-nographic', '-nic', 'none', '-bios', FIRMWARE,
    '-kernel', app, '-drive', `if=none,id=disk,format=raw,file=${disk}`, '-device', 'virtio-blk-pci,drive=disk',
  ],
  bringup: [
    process.execPath, path.join(root, 'dist/bringup.js'), 'run', '--firmware', FIRMWARE, '--real', 'VirtioBlkDxe',
    '--app', app, '--device', `virtio-blk-pci,file=${disk}`,
  ],
};

/** Each pass's time in milliseconds and sum, and the most memory that was resident, in MB. */
async function measure(command) {
  const child = spawn('/usr/bin/time', ['-f', '%M', ...command], { stdio: ['ignore', 'pipe', 'pipe'] });
  const errors = text(child.stderr);
  const passes = [];
  let began = 0;
  for await (const line of readline.createInterface({ input: child.stdout })) {
    if (line.endsWith('begin')) began = performance.now();
    if (/^end [0-9a-f]+$/.test(line)) passes.push({ time: performance.now() - began, sum: line });
  }
  if (passes.length !== REQUESTS.length)
    throw new Error(`${command[0]} finished ${passes.length} passes\n${await errors}`);
  return { passes, resident: Number((await errors).trim().split('\n').at(-1)) / 1024 };
}

const best = { qemu: [], bringup: [] };
const sums = [];
let resident = 0;
for (let run = 0; run < RUNS; run++) {
  for (const [name, command] of Object.entries(COMMANDS)) {
    const result = await measure(command);
    if (name === 'bringup') resident = Math.max(resident, result.resident);
    result.passes.forEach(({ time, sum }, i) => {
      if (sum !== (sums[i] ??= sum))
        throw new Error(`Requests of ${REQUESTS[i]} read other data in ${name} than in QEMU`);
      best[name][i] = Math.min(time, best[name][i] ?? Infinity);
    });
  }
}

console.log(`| ${MEGABYTES} MB in requests of (best of ${RUNS}) | QEMU | Bringup, checks on | Of QEMU's time |`);
console.log('| --- | --- | --- | --- |');
REQUESTS.forEach((size, i) => {
  const [qemu, bringup] = [best.qemu[i], best.bringup[i]];
  console.log(`| ${size} | ${qemu.toFixed(0)} ms | ${bringup.toFixed(0)} ms | ${(bringup / qemu).toFixed(2)} |`);
});

fs.truncateSync(disk, 4 * MEGABYTES * 2 ** 20);
const larger = (await measure(COMMANDS.bringup)).resident;
console.log(
  `\nResident at most: ${resident.toFixed(0)} MB, and ${larger.toFixed(0)} MB for a disk four times the size.`,
);
