// The resolver and the language server, beside BaseTools. EDK2_TREE is a folder that holds edk2 and edk2-platforms.
import { spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { root } from '../scripts/prerequisites.mjs';
import { Client } from '../test/lsp/client.mjs';

const PLATFORM = 'ArmVirtPkg/ArmVirtQemu.dsc';
const FLAGS = ['-a', 'AARCH64', '-b', 'DEBUG', '-t', 'GCC'];
const ROUNDS = 7;

// Node 20 parses every root certificate as it starts if this is set, and nothing here uses the network.
delete process.env.NODE_EXTRA_CA_CERTS;

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'bringup-bench-'));
process.on('exit', () => fs.rmSync(scratch, { recursive: true, force: true }));

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const row = (what, figure, note = '') => console.log(`${what.padEnd(50)}${figure.padStart(10)}  ${note}`);
const ms = (time) => `${time.toFixed(time < 100 ? 1 : 0)} ms`;

async function timed(action) {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

/** Runs a program, which must succeed and print `sign`. Gives its elapsed and its processor time. */
function run(command, args, env, sign) {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync('/usr/bin/time', ['-f', '%U %S', command, ...args], {
    cwd: scratch,
    env: { ...process.env, ...env },
    maxBuffer: 1 << 30,
  });
  if (status !== 0 || !stdout.includes(sign))
    throw new Error(`${args[0]} failed:\n${stdout.subarray(0, 2000)}${stderr}`);
  const [user, system] = String(stderr).trim().split(/\s/).slice(-2).map(Number);
  return { elapsed: performance.now() - start, processor: (user + system) * 1000 };
}

function resolve(platform, env) {
  return run(
    process.execPath,
    [path.join(root, 'dist/bringup.js'), 'resolve', '--format', 'json', '-p', platform, ...FLAGS],
    env,
    '"pcds"',
  );
}

/** Each run gets a fresh WORKSPACE, so that nothing is written into the tree. */
function baseTools(edk2) {
  const workspace = fs.mkdtempSync(path.join(scratch, 'build-'));
  const tools = path.join(edk2, 'BaseTools');
  for (const name of ['target', 'tools_def', 'build_rule']) {
    fs.cpSync(path.join(tools, `Conf/${name}.template`), path.join(workspace, `Conf/${name}.txt`));
  }
  const env = {
    WORKSPACE: workspace,
    PACKAGES_PATH: edk2,
    EDK_TOOLS_PATH: tools,
    PYTHON_COMMAND: 'python3',
    PYTHONPYCACHEPREFIX: path.join(scratch, 'python'),
    PYTHONDONTWRITEBYTECODE: '',
  };
  return run('python3', [path.join(root, 'bench/basetools-resolve.py'), '-p', PLATFORM, ...FLAGS], env, 'resolved');
}

/** Makes a value too large and puts it right again, and times each until the diagnostics arrive. */
async function edits(client, file, good, bad, reported) {
  const original = client.textOf(file);
  await client.type(file);
  const times = [];
  for (let round = 0; round < 40; round++) {
    const broken = round % 2 === 0;
    times.push(await timed(() => client.type(file, broken ? original.replace(good, bad) : original)));
    if (client.diagnostics[file].some(({ code }) => code === reported) !== broken)
      throw new Error(`The edit to ${file} was missed.`);
  }
  return median(times);
}

async function againstBaseTools(tree) {
  const edk2 = fs.existsSync(path.join(tree, 'MdePkg')) ? tree : path.join(tree, 'edk2');
  const inTree = (file) => path.relative(tree, path.join(edk2, file));
  baseTools(edk2); // Fills Python's cache of compiled modules, and the system's of files.
  const [theirs, ours] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    theirs.push(baseTools(edk2));
    ours.push(resolve(PLATFORM, { WORKSPACE: edk2, PACKAGES_PATH: edk2 }));
  }
  const medianOf = (runs, clock) => median(runs.map((each) => each[clock]));
  const peer = medianOf(theirs, 'elapsed');
  const beside = (what, time, goal) =>
    row(what, ms(time), `1/${(peer / time).toFixed(1)} of BaseTools (goal: 1/${goal})`);
  row('BaseTools on ArmVirtQemu, up to code generation', ms(peer));
  beside('bringup resolve, from a cold process', medianOf(ours, 'elapsed'), 8);
  const [their, our] = [medianOf(theirs, 'processor'), medianOf(ours, 'processor')];
  row('  in processor time', ms(our), `1/${(their / our).toFixed(1)} of BaseTools' ${ms(their)}`);

  const client = await Client.start(tree, { platform: inTree(PLATFORM), architectures: ['AARCH64'] });
  try {
    const dsc = await edits(client, inTree(PLATFORM), /(PcdMaxVariableSize\|)\w+/, '$10x100000000', 'pcd/too-large');
    beside('An edit to the DSC, re-diagnosed', dsc, 50);
    const inf = inTree('MdeModulePkg/Core/Dxe/DxeMain.inf');
    beside('An edit to an INF', await edits(client, inf, 'gEfiHobListGuid', 'gNoSuchGuid', 'guid/undeclared'), 50);
    const dec = inTree('MdePkg/MdePkg.dec');
    beside(
      'An edit to MdePkg.dec, which every module uses',
      await edits(client, dec, /(PcdDebugPropertyMask\|)\w+/, '$10x100', 'pcd/too-large'),
      50,
    );

    await client.connection.sendRequest('workspace/symbol', { query: 'Pci' });
    const platforms = await client.connection.sendRequest('bringup/platforms');
    let found;
    const search = await timed(async () => (found = await client.askAt('references', dec, '.PcdDebugPropertyMask')));
    row(`Finding a PCD's ${found.length} references`, ms(search));
    const peak = /VmHWM:\s*(\d+)/.exec(fs.readFileSync(`/proc/${client.server.pid}/status`, 'utf8'))[1] / 1024;
    row(`Peak memory, with a tree of ${platforms.length} platforms indexed`, `${peak.toFixed(0)} MB`, '(goal: 400 MB)');
  } finally {
    client.close();
  }
}

/** A platform in which each driver has a library and a PCD of its own, and shares a chain of twenty libraries. */
function generate(count) {
  const folder = path.join(scratch, `scale-${count}`);
  const range = (length, line) => Array.from({ length }, (_, index) => line(index)).join('\n');
  const write = (name, text) => fs.writeFileSync(path.join(folder, name), text);
  const module = (name, kind, body) => {
    write(
      `${name}.inf`,
      `[Defines]\nINF_VERSION = 1.29\nBASE_NAME = ${name}\nFILE_GUID = ${randomUUID()}\n${kind}\n[Packages]\nPkg.dec\n${body}\n`,
    );
    return `${name}.inf`;
  };
  const library = (name, body) => `${name}|${module(name, `MODULE_TYPE = BASE\nLIBRARY_CLASS = ${name}`, body)}`;
  fs.mkdirSync(folder);
  write(
    'Pkg.dec',
    `[Defines]\n[Guids]\ngSpace = {0x1,0x2,0x3,{0x0,0x1,0x2,0x3,0x4,0x5,0x6,0x7}}\n[PcdsFixedAtBuild]\n${range(count * 2, (n) => `gSpace.Pcd${n}|0|UINT32|${n}`)}`,
  );
  const lines = [
    `[Defines]\nPLATFORM_NAME = Scale\nPLATFORM_GUID = ${randomUUID()}\nPLATFORM_VERSION = 1\nDSC_SPECIFICATION = 1.28`,
    'SUPPORTED_ARCHITECTURES = AARCH64\nBUILD_TARGETS = DEBUG\n[LibraryClasses]',
    range(20, (n) => library(`Shared${n}`, `[Pcd]\ngSpace.Pcd${n}\n[LibraryClasses]\nShared${(n + 1) % 20}`)),
    range(count, (n) => library(`Own${n}`, `[Pcd]\ngSpace.Pcd${n}\n[LibraryClasses]\nShared0`)),
    `[PcdsFixedAtBuild]\n${range(count * 2, (n) => `gSpace.Pcd${n}|${n}`)}\n[Components]`,
    range(count, (n) => module(`Driver${n}`, 'MODULE_TYPE = UEFI_DRIVER', `[LibraryClasses]\nOwn${n}`)),
  ];
  write('Scale.dsc', lines.join('\n'));
  return folder;
}

function scaling() {
  let previous;
  for (const count of [100, 1000, 10_000]) {
    const folder = generate(count);
    const times = [];
    for (let round = 0; round < 3; round++)
      times.push(resolve('Scale.dsc', { WORKSPACE: folder, PACKAGES_PATH: folder }).processor);
    row(
      `Resolving ${count} components, in processor time`,
      ms(median(times)),
      previous && `${(median(times) / previous).toFixed(1)} times the row above (goal: about 10)`,
    );
    previous = median(times);
  }
}

if (process.env.EDK2_TREE) await againstBaseTools(path.resolve(process.env.EDK2_TREE));
else console.log('To compare with BaseTools, set EDK2_TREE to a folder that holds edk2 and edk2-platforms.');
scaling();
