// From starting the process to the first thing that the user waits for, beside QEMU with the same binaries.
import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { TEST_PACKAGES, root } from '../scripts/prerequisites.mjs';

const RUNS = 7;
const FIRMWARE = TEST_PACKAGES['qemu-efi-aarch64'];

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-bench-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true }));
const [source, object, app] = ['app.c', 'app.obj', 'app.efi'].map((name) => path.join(folder, name));
fs.writeFileSync(
  source,
  '#include "efi.h"\nstatic EFI_STATUS Main(void) { Print("First line\\n"); gBS->Stall(3600000000); return 0; }',
);
const flags = ['--target=aarch64-unknown-windows', '-Os', '-ffreestanding', `-I${path.join(root, 'test/support/c')}`];
execFileSync('clang', [...flags, '-c', '-o', object, source]);
execFileSync('lld-link', ['/subsystem:efi_application', '/entry:EfiMain', '/nodefaultlib', `/out:${app}`, object]);

const bringup = [process.execPath, path.join(root, 'dist/bringup.js'), 'run'];
const qemu = ['qemu-system-aarch64', '-M', 'virt', '-cpu', 'cortex-a57', '-m', '1024', '-bios', FIRMWARE];
// With no network card and no boot menu time-out, QEMU does not wait for anything.
qemu.push('-nographic', '-nic', 'none', '-boot', 'menu=on,splash-time=0');

const CASES = [
  {
    name: "To an app's first line, over model drivers",
    until: 'First line',
    ours: ['--app', app],
    theirs: ['-kernel', app],
  },
  {
    name: "To the Shell's banner, the whole volume",
    until: 'UEFI Interactive Shell',
    ours: ['--firmware', FIRMWARE, '--real', 'all'],
    theirs: [],
  },
];

/** The milliseconds until the text appears, and the peak of resident memory by then, in MB. */
async function measure([command, ...args], until) {
  const began = performance.now();
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'], timeout: 60_000 });
  let output = '';
  for await (const chunk of child.stdout) {
    if (!(output += chunk).includes(until)) continue;
    const time = performance.now() - began;
    const memory = /VmHWM:\s*(\d+)/.exec(fs.readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] / 1024;
    child.kill('SIGKILL');
    return { time, memory };
  }
  throw new Error(`${command} ended without printing "${until}"`);
}

const median = (samples, key) => samples.map((each) => each[key]).sort((a, b) => a - b)[samples.length >> 1];

console.log(
  `| Launch (median of ${RUNS}, checks on) | QEMU | Bringup | Of QEMU's time | QEMU resident | Bringup resident |`,
);
console.log('| --- | --- | --- | --- | --- | --- |');
for (const { name, until, ours, theirs } of CASES) {
  const [peer, own] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    peer.push(await measure([...qemu, ...theirs], until));
    own.push(await measure([...bringup, ...ours], until));
  }
  const [times, memories] = ['time', 'memory'].map((key) => [median(peer, key), median(own, key)]);
  const cells = [
    name,
    ...times.map((time) => `${time.toFixed(0)} ms`),
    (times[1] / times[0]).toFixed(2),
    ...memories.map((size) => `${size.toFixed(0)} MB`),
  ];
  console.log(`| ${cells.join(' | ')} |`);
}
