// From starting the process to the first thing that the user waits for, beside QEMU with the same binaries.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { TEST_PACKAGES, root } from '../scripts/prerequisites.mjs';
import { Client } from '../test/dap/client.mjs';

const RUNS = 7;
const RESTARTS = 100;
const FIRMWARE = TEST_PACKAGES['qemu-efi-aarch64'];

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-bench-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true }));
const [source, object, app] = ['app.c', 'app.obj', 'app.efi'].map((name) => path.join(folder, name));
fs.writeFileSync(
  source,
  '#include "efi.h"\nstatic EFI_STATUS Main(void) { Print("First line\\n"); UINTN Index; gBS->WaitForEvent(1, &gST->ConIn->WaitForKey, &Index); return 0; }',
);
const flags = ['--target=aarch64-unknown-windows', '-Os', '-ffreestanding', `-I${path.join(root, 'test/support/c')}`];
execFileSync('clang', [...flags, '-c', '-o', object, source]);
execFileSync('lld-link', ['/subsystem:efi_application', '/entry:EfiMain', '/nodefaultlib', `/out:${app}`, object]);

// Node parses these certificates before it runs any script, which is no part of a launch.
delete process.env.NODE_EXTRA_CA_CERTS;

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

const megabytes = (pid, field) =>
  new RegExp(`${field}:\\s*(\\d+)`).exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024;

/** The milliseconds until the text appears, and the peak of resident memory by then, in MB. */
async function measure([command, ...args], until) {
  const began = performance.now();
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'ignore'], timeout: 60_000 });
  let output = '';
  for await (const chunk of child.stdout) {
    if (!(output += chunk).includes(until)) continue;
    const time = performance.now() - began;
    const memory = megabytes(child.pid, 'VmHWM');
    child.kill('SIGKILL');
    await once(child, 'exit');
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
  // One whole run fills the caches, as a user's first launch does.
  execFileSync(bringup[0], [...bringup.slice(1), ...ours], { stdio: 'ignore', timeout: 60_000 });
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

// Each restart runs Debian's drivers until they read the disk. `WHOLE_VOLUME=1` runs all of them, and takes minutes.
const client = new Client(root);
const real = process.env.WHOLE_VOLUME ? ['all'] : ['VirtioBlkDxe', 'DiskIoDxe', 'PartitionDxe', 'Fat', 'EnglishDxe'];
const config = { firmware: FIRMWARE, real, devices: [`virtio-blk-pci,file=fat:${folder}`], commands: ['ls fs0:'] };
await client.start(config, () => client.breakOn('File.Read'));
const sizes = [];
while (sizes.length < RESTARTS) {
  const { reason } = await client.go('restart');
  if (reason !== 'function breakpoint') throw new Error(`A restart stopped for "${reason}".`);
  sizes.push(megabytes(client.process.pid, 'VmRSS'));
}
await client.close();
const peaks = [0, 20, 40, 60, 80].map((first) => `${Math.max(...sizes.slice(first, first + 20)).toFixed(0)} MB`);
console.log('\n| Restarts in one adapter | 1–20 | 21–40 | 41–60 | 61–80 | 81–100 |');
console.log('| --- | --- | --- | --- | --- | --- |');
console.log(`| Most resident at the stop | ${peaks.join(' | ')} |`);
