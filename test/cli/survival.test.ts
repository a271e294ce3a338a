// What is left when Bringup is killed or crashes, and paths as other systems write them.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { Client } from '../dap/client.mjs';
import { buildEfi } from '../support/efi';
import { bringup, FIRMWARE, launch, ROOT, temporaryFolder } from '../support/session';

test('a variable store is whole after a kill in the middle of writing', async () => {
  // Each value is 4 KB of one byte, so a mixture of two shows.
  const app = buildEfi(`#include "efi.h"
    static EFI_GUID Guid = { 1, 2, 3 };
    static UINT8 Data[4096];
    static EFI_STATUS Main(void) {
      UINTN Size = sizeof Data, Same = 0;
      EFI_STATUS Status = gRT->GetVariable(L"Big", &Guid, NULL, &Size, Data);
      while (Same < Size && Data[Same] == Data[0]) Same++;
      Print("found %r %d\\n", Status, (int)Same);
      for (int Round = 1;; Round++) {
        gBS->SetMem(Data, sizeof Data, Round);
        Print("set %d %r\\n", Round, gRT->SetVariable(L"Big", &Guid, 7, sizeof Data, Data));
      }
    }`);
  const store = path.join(temporaryFolder(), 'vars.fd');
  fs.writeFileSync(store, Buffer.alloc(0xc_0000));
  const flags = [
    '--firmware',
    FIRMWARE,
    '--real',
    'all',
    '--checks',
    'off',
    '--device',
    `pflash,file=${store},write=on`,
  ];

  const found = [];
  for (const rounds of [2, 4, 1]) {
    const child = spawn(process.execPath, [path.join(ROOT, 'dist/bringup.js'), 'run', ...flags, '--app', app]);
    let output = '';
    child.stdout.on('data', (text) => (output += text).includes(`set ${rounds} 0`) && child.kill('SIGKILL'));
    const [, signal] = await once(child, 'close');
    assert.equal(signal, 'SIGKILL', output);
    found.push(/found (.*)/.exec(output)[1]);
  }
  assert.deepEqual(found.slice(1), ['0 4096', '0 4096']);
});

test('a crashed simulator is reported, and a restart works', async (context) => {
  const root = temporaryFolder();
  fs.cpSync(path.join(ROOT, 'dist'), path.join(root, 'dist'), { recursive: true });
  const worker = path.join(root, 'dist/worker.js');
  const sound = fs.readFileSync(worker);
  fs.writeFileSync(worker, 'setTimeout(() => { throw new Error("out of cheese"); }, 300);');
  const client = new Client(root);
  context.after(() => client.close());
  await assert.rejects(client.start({ stopOnEntry: true }), /The simulator crashed: out of cheese/);

  fs.writeFileSync(worker, sound);
  await client.send('configurationDone');
  assert.equal((await client.next()).exitCode, 2);
  assert.equal((await client.go('restart')).reason, 'entry');
});

test('sources of an image that was built on Windows are found in the workspace', () => {
  const cwd = path.join(temporaryFolder(), 'mon dépôt');
  const source = path.join(cwd, 'My Pkg/Null.c');
  fs.mkdirSync(path.dirname(source), { recursive: true });
  fs.writeFileSync(source, '#include "efi.h"\nstatic EFI_STATUS Main(void) {\n  return *(volatile int *)8;\n}\n');
  const app = buildEfi(source, { flags: ['-O0', `-fdebug-prefix-map=${path.dirname(source)}=D:\\ci\\work\\My Pkg`] });
  assert.ok(fs.readFileSync(app).includes('D:\\ci\\work'));
  const [{ stack }] = launch({ cwd, app }).session.findings.all;
  assert.deepEqual([stack[0].file, stack[0].line], [source, 3]);
});

test('a killed run leaves the earlier report and trace whole, and its own trace beside them', async () => {
  const cwd = temporaryFolder();
  const read = (name) => fs.readFileSync(path.join(cwd, name), 'utf8');
  const flags = ['run', '--report', 'report.json', '--trace', 'trace.json'];
  assert.equal(bringup(flags, { cwd }).status, 0);
  const before = [read('report.json'), read('trace.json')];

  const app = buildEfi(`#include "efi.h"
    static EFI_STATUS Main(void) {
      for (volatile UINTN Count = 0;; Count++) if (Count == 20000000) Print("spinning\\n");
    }`);
  const child = spawn(process.execPath, [path.join(ROOT, 'dist/bringup.js'), ...flags, '--app', app], { cwd });
  child.stdout.on('data', () => child.kill('SIGKILL'));
  assert.equal((await once(child, 'close'))[1], 'SIGKILL');
  assert.deepEqual([read('report.json'), read('trace.json')], before);
  assert.deepEqual(fs.readdirSync(cwd).sort(), ['report.json', 'trace.json', 'trace.json.partial']);
  assert.match(read('trace.json.partial'), /"Probe.EntryPoint"/);

  assert.equal(bringup(['stress', 'Absent', '--report', 'report.json', '--junit', 'trace.json'], { cwd }).status, 2);
  assert.deepEqual([read('report.json'), read('trace.json')], before);
});

test('a report is saved through a link, keeps its mode, goes to a stream, and never replaces an input', () => {
  const cwd = temporaryFolder();
  const at = (name) => path.join(cwd, name);
  fs.writeFileSync(at('real.json'), '# nothing\n', { mode: 0o600 });
  fs.symlinkSync('real.json', at('link.json'));
  for (const command of [['run'], ['stress', 'DiskIoDxe']]) {
    for (const name of ['real.json', 'link.json']) {
      const refused = bringup([...command, '--script', 'real.json', '--report', name], { cwd });
      assert.match(refused.stderr, /is one of the run's inputs/);
      assert.deepEqual([refused.status, fs.readFileSync(at('real.json'), 'utf8')], [2, '# nothing\n']);
    }
  }
  const twice = bringup(['stress', 'DiskIoDxe', '--junit', 'out', '--sarif', './out'], { cwd });
  assert.match(twice.stderr, /--junit and --sarif both name \.\/out/);

  assert.equal(bringup(['run', '--report', 'link.json'], { cwd }).status, 0);
  assert.ok(fs.lstatSync(at('link.json')).isSymbolicLink());
  assert.equal(fs.statSync(at('real.json')).mode & 0o777, 0o600);
  const report = fs.readFileSync(at('real.json'), 'utf8');
  assert.deepEqual(JSON.parse(report).findings, []);

  const stdout = fs.openSync(at('out.txt'), 'a');
  bringup(['run', '-c', 'echo first', '--report', '/dev/stdout'], { stdio: ['ignore', stdout, 'inherit'] });
  fs.closeSync(stdout);
  assert.equal(fs.readFileSync(at('out.txt'), 'utf8'), `first\n${report}`);
});
