// CPU-bound C at -Os: one .efi under Bringup and under qemu-system-aarch64.
// Each workload is timed from the line that the app prints before it to the one after, so launching is left out and
// translating is not.
import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import readline from 'node:readline';
import { text } from 'node:stream/consumers';
import { TEST_PACKAGES, root } from '../scripts/prerequisites.mjs';

const WORKLOADS = ['Checksums', 'Sorting through a callback', 'List walks', 'Copies'];
const RUNS = 3;

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-bench-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true }));
const [object, app] = ['app.obj', 'app.efi'].map((name) => path.join(folder, name));
const flags = ['--target=aarch64-unknown-windows', '-Os', '-ffreestanding', '-mgeneral-regs-only'];
execFileSync('clang', [...flags, '-c', '-o', object, path.join(root, 'bench/cpu-app.c')]);
execFileSync('lld-link', ['/subsystem:efi_application', '/entry:efi_main', '/nodefaultlib', `/out:${app}`, object]);

const bringup = [process.execPath, path.join(root, 'dist/bringup.js'), 'run', '--app', app, '--checks'];
const machine = ['-M', 'virt', '-cpu', 'cortex-a57', '-m', '1024', '-nographic', '-nic', 'none'];
const COMMANDS = {
  qemu: ['qemu-system-aarch64', ...machine, '-bios', TEST_PACKAGES['qemu-efi-aarch64'], '-kernel', app],
  unchecked: [...bringup, 'off'],
  checked: [...bringup, 'on'],
};

/** For each workload, its time in milliseconds and the sum that it printed. */
async function measure([command, ...args]) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], timeout: 300_000 });
  const errors = text(child.stderr);
  const results = [];
  let began = 0;
  for await (const line of readline.createInterface({ input: child.stdout })) {
    if (line.endsWith('begin')) began = performance.now();
    const sum = /^end ([0-9a-f]{16})$/.exec(line)?.[1];
    if (sum) results.push({ time: performance.now() - began, sum });
  }
  if (results.length !== WORKLOADS.length)
    throw new Error(`${command} finished only ${results.length} workloads\n${await errors}`);
  return results;
}

const best = { qemu: [], unchecked: [], checked: [] };
const sums = [];
for (let run = 0; run < RUNS; run++) {
  for (const [name, command] of Object.entries(COMMANDS)) {
    (await measure(command)).forEach(({ time, sum }, i) => {
      if (sum !== (sums[i] ??= sum)) throw new Error(`${WORKLOADS[i]} gave ${sum} (${name}), but QEMU ${sums[i]}`);
      best[name][i] = Math.min(time, best[name][i] ?? Infinity);
    });
  }
}

console.log(
  `| Work (best of ${RUNS}) | QEMU | Checks off | Of QEMU's time | Checks on | Of the time with checks off |`,
);
console.log('| --- | --- | --- | --- | --- | --- |');
for (const times of Object.values(best)) times.push(times.reduce((a, b) => a + b));
[...WORKLOADS, 'All four'].forEach((name, i) => {
  const [qemu, off, on] = [best.qemu[i], best.unchecked[i], best.checked[i]];
  const ms = (time) => `${time.toFixed(0)} ms`;
  console.log(`| ${[name, ms(qemu), ms(off), (off / qemu).toFixed(2), ms(on), (on / off).toFixed(2)].join(' | ')} |`);
});
