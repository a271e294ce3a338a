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

/** In milliseconds: the wall clock, and the processor time of all a process's threads, which a busy host disturbs less. */
function clocks(pid) {
  const fields = fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return { wall: performance.now(), processor: (Number(fields[11]) + Number(fields[12])) * 10 };
}

/** For each workload, its times and the sum that it printed. */
async function measure([command, ...args]) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], timeout: 300_000 });
  const errors = text(child.stderr);
  const results = [];
  let began;
  for await (const line of readline.createInterface({ input: child.stdout })) {
    if (line.endsWith('begin')) began = clocks(child.pid);
    const sum = /^end ([0-9a-f]{16})$/.exec(line)?.[1];
    if (!sum) continue;
    const { wall, processor } = clocks(child.pid);
    results.push({ sum, wall: wall - began.wall, processor: processor - began.processor });
  }
  if (results.length !== WORKLOADS.length)
    throw new Error(`${command} finished ${results.length} workloads\n${await errors}`);
  return results;
}

const runs = { qemu: [], unchecked: [], checked: [] };
for (let run = 0; run < RUNS; run++) {
  for (const [name, command] of Object.entries(COMMANDS)) {
    const results = await measure(command);
    runs[name].push(results);
    const wrong = results.findIndex(({ sum }, i) => sum !== runs.qemu[0][i].sum);
    if (wrong >= 0) throw new Error(`${WORKLOADS[wrong]}: the ${name} run's result differs from QEMU's`);
  }
}

for (const clock of ['wall', 'processor']) {
  const best = Object.values(runs).map((all) => {
    const times = WORKLOADS.map((_, i) => Math.min(...all.map((results) => results[i][clock])));
    return [...times, times.reduce((a, b) => a + b)];
  });
  console.log(`| Best ${clock} time of ${RUNS} | QEMU | Checks off | Of QEMU's | Checks on | Of checks off |`);
  console.log('| --- | --- | --- | --- | --- | --- |');
  [...WORKLOADS, 'All four'].forEach((name, i) => {
    const [qemu, off, on] = best.map((times) => times[i]);
    const ms = (time) => `${time.toFixed(0)} ms`;
    console.log(`| ${[name, ms(qemu), ms(off), (off / qemu).toFixed(2), ms(on), (on / off).toFixed(2)].join(' | ')} |`);
  });
  console.log();
}
