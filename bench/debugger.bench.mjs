// False conditional breakpoints beside QEMU with gdb, and steps back beside the run that led there.
import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { TEST_PACKAGES, root } from '../scripts/prerequisites.mjs';
import { Client } from '../test/dap/client.mjs';
import { BUILDS, buildProgram } from '../test/debugger/build-program.mjs';

const RUNS = 3;
const [OUR_ROUNDS, PEER_ROUNDS, LONG_ROUNDS] = [1_000_000, 3000, 100_000_000];
const CONDITION = 'Index == 0xffffffff';
const FIRMWARE = TEST_PACKAGES['qemu-efi-aarch64'];

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-bench-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true }));

function build(rounds, wait = 0) {
  const [toolchain, flags] = BUILDS[1];
  const source = path.join(root, 'bench/debugger-app.c');
  return buildProgram(root, path.join(folder, `${rounds}`), toolchain, [...flags, `-DWAIT=${wait}`], rounds, source);
}

async function timed(action) {
  const began = performance.now();
  await action();
  return performance.now() - began;
}

async function stopsFor(reason, stop) {
  const body = await stop;
  if (!body.reason?.includes(reason))
    throw new Error(`It should have stopped for a ${reason}: ${JSON.stringify(body)}`);
}

async function ourRate({ efi, source, line }) {
  const client = new Client(root);
  await stopsFor(
    'breakpoint',
    client.start({ app: efi }, () => client.breakOn('ModuleMain')),
  );
  await client.breakOn('Finish');
  const [{ verified }] = await client.breakAt(source, { line: line('round'), condition: CONDITION });
  const time = await timed(() => stopsFor('function breakpoint', client.go()));
  await client.close();
  if (!verified) throw new Error('The conditional breakpoint did not bind.');
  return (OUR_ROUNDS / time) * 1000;
}

async function peerRate({ efi, elf, line }) {
  const socket = path.join(folder, 'gdb.socket');
  const machine = ['-M', 'virt', '-cpu', 'cortex-a57', '-m', '1024', '-bios', FIRMWARE, '-nographic', '-nic', 'none'];
  const flags = [
    ...machine,
    '-boot',
    'menu=on,splash-time=0',
    '-kernel',
    efi,
    '-gdb',
    `unix:${socket},server=on,wait=off`,
  ];
  const qemu = spawn('qemu-system-aarch64', flags, { stdio: ['pipe', 'pipe', 'inherit'], timeout: 120_000 });
  try {
    const loaded = await new Promise((resolve, reject) => {
      let output = '';
      qemu.stdout.on('data', (chunk) => /at \d+\r/.test((output += chunk)) && resolve(/at (\d+)\r/.exec(output)[1]));
      qemu.on('exit', () => reject(new Error(`QEMU ended:\n${output}`)));
    });
    const linked = /^(\w+) . ModuleMain$/m.exec(execFileSync('llvm-nm', [elf], { encoding: 'utf8' }))[1];
    const commands = [
      `symbol-file -o ${BigInt(loaded) - BigInt(`0x${linked}`)} ${elf}`,
      `target remote ${socket}`,
      `break Subject.c:${line('round')} if ${CONDITION}`,
      'break Finish',
      'set var mSink = 1',
      'shell date +%s%N',
      'continue',
      'shell date +%s%N',
    ];
    const text = execFileSync('gdb-multiarch', ['-batch', '-nx', ...commands.flatMap((each) => ['-ex', each])], {
      encoding: 'utf8',
      stdio: 'pipe',
    });
    if (!/^Breakpoint 1 at/m.test(text) || !/^Breakpoint 2, Finish/m.test(text))
      throw new Error(`gdb did not stop as it should:\n${text}`);
    const [began, ended] = text.match(/^\d{19}$/gm).map(BigInt);
    return (PEER_ROUNDS / Number(ended - began)) * 1e9;
  } finally {
    qemu.kill('SIGKILL');
  }
}

/** The run is timed from the launch request, so the adapter's own start is not part of it. */
async function stepBack(config, prepare) {
  const client = new Client(root);
  await client.send('initialize');
  const run = await timed(async () => {
    await client.send('launch', config);
    await prepare(client);
    await stopsFor('breakpoint', client.go('configurationDone'));
  });
  const back = await timed(() => stopsFor('step', client.go('stepBack')));
  await client.close();
  return { run, back, ratio: back / run };
}

async function median(measure, key = (sample) => sample) {
  const samples = [];
  while (samples.length < RUNS) samples.push(await measure());
  return samples.sort((a, b) => key(a) - key(b))[RUNS >> 1];
}

const [ours, theirs, long] = [build(OUR_ROUNDS), build(PEER_ROUNDS, 1), build(LONG_ROUNDS)];
const [peer, own] = [await median(() => peerRate(theirs)), await median(() => ourRate(ours))];
console.log(
  `| False conditional breakpoints (median of ${RUNS}) | QEMU with gdb | Bringup | Times as fast |\n| --- | --- | --- | --- |`,
);
console.log(`| Passed in a second | ${peer.toFixed(0)} | ${own.toFixed(0)} | ${(own / peer).toFixed(0)} |\n`);

const disk = { cwd: path.join(root, 'examples/c-driver'), devices: ['virtio-blk-pci,file=fat:disk'] };
const real = {
  ...disk,
  firmware: FIRMWARE,
  real: ['VirtioBlkDxe,DiskIoDxe,PartitionDxe,Fat,EnglishDxe'],
  commands: ['type fs0:\\hello.txt'],
};
const CASES = {
  'A C line in the example driver': [
    { ...disk, drivers: ['DiskSurvey.efi'] },
    (client) => client.breakOn('GetChecksum'),
  ],
  "A call in Debian's drivers": [real, (client) => client.breakOn('File.Read')],
  'A conditional breakpoint in a loop': [
    { app: ours.efi },
    (client) => client.breakAt(ours.source, { line: ours.line('round'), condition: `Index == ${OUR_ROUNDS - 1}` }),
  ],
  [`A C line after ${LONG_ROUNDS / 1e6} million calls`]: [
    { app: long.efi },
    (client) => client.breakAt(long.source, long.line('finish')),
  ],
};
console.log(
  `| Step back from (median of ${RUNS}) | The run to there | The step back | Of the run's time |\n| --- | --- | --- | --- |`,
);
for (const [name, [config, prepare]] of Object.entries(CASES)) {
  const { run, back, ratio } = await median(
    () => stepBack(config, prepare),
    (sample) => sample.ratio,
  );
  console.log(`| ${name} | ${run.toFixed(0)} ms | ${back.toFixed(0)} ms | ${ratio.toFixed(2)} |`);
}
