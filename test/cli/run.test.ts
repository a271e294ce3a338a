// `bringup run` as a user starts it.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { buildEfi } from '../support/efi';
import { bringup, fatDisk, FIRMWARE, ROOT, temporaryFolder } from '../support/session';

const cwd = temporaryFolder();
const run = (...args) => bringup(['run', ...args], { cwd });
const write = (name, contents) => (fs.writeFileSync(path.join(cwd, name), contents), name);
const program = (body, options?) => buildEfi(`#include "efi.h"\nstatic EFI_STATUS Main(void) {\n${body}\n}\n`, options);

describe("Debian's drivers read a file from a disk that mkfs.fat made", () => {
  const disk = fatDisk({ 'hello.txt': 'Hello, firmware\n' });
  for (const blockDriver of ['real', 'model']) {
    test(`over the ${blockDriver} VirtioBlkDxe`, () => {
      const before = fs.readFileSync(disk);
      const real = `${blockDriver === 'real' ? 'VirtioBlkDxe,' : ''}DiskIoDxe,PartitionDxe,Fat,EnglishDxe`;
      const { status, stdout, stderr } = run(
        ...['--firmware', FIRMWARE, '--real', real, '--device', `virtio-blk-pci,file=${disk}`],
        ...['-c', 'type fs0:\\hello.txt', '-c', 'cp -q fs0:\\hello.txt fs0:\\copy.txt', '--report', 'report.json'],
      );
      assert.deepEqual({ status, stdout, stderr }, { status: 0, stdout: 'Hello, firmware\n', stderr: '' });
      const { findings, drivers } = JSON.parse(fs.readFileSync(path.join(cwd, 'report.json'), 'utf8'));
      assert.deepEqual(findings, []);
      const kinds = (name) => drivers.filter((driver) => driver.name === name).map(({ kind }) => kind);
      assert.deepEqual([kinds('VirtioBlkDxe'), kinds('Fat'), kinds('PciBusDxe')], [[blockDriver], ['real'], ['model']]);
      assert.ok(fs.readFileSync(disk).equals(before), 'the image is unchanged without write=on');
    });
  }
});

test('npm start shows the calls and the views', () => {
  const { status, stdout } = spawnSync(process.execPath, [path.join(ROOT, 'scripts/start.mjs')], { encoding: 'utf8' });
  assert.equal(status, 0);
  for (const part of [
    /Opened by Fat {2}BY_DRIVER/,
    /^ +BlockIo\.ReadBlocks \(.*= EFI_SUCCESS/m,
    /QUEUE_NOTIFY ← 0x0/,
    /^\[gcd\]/m,
    /^\[rings\]/m,
  ]) {
    assert.match(stdout, part);
  }
});

test('the script, the commands and the application run in that order, and a failure sets the status', () => {
  const app = program(`
    EFI_LOADED_IMAGE_PROTOCOL *Self;
    gBS->HandleProtocol(gImageHandle, &gEfiLoadedImageProtocolGuid, &Self);
    Print("%S\\n", Self->LoadOptions);
    return EFI_NOT_FOUND;`);
  const script = write(
    'a.nsh',
    Buffer.from('\ufeff@echo -off\r\n# a comment\r\necho "one  two" ^#3 # and\r\nmapp\r\n', 'utf16le'),
  );
  const { status, stdout, stderr } = run('--app', app, '-c', 'echo four', '--script', script, '--', 'x', 'y z');
  assert.equal(stdout, 'one  two #3\nfour\nProbe.efi x "y z"\n');
  assert.equal(
    stderr,
    'bringup: a.nsh:4: unknown command "mapp". Did you mean map?\nbringup: Probe returned EFI_NOT_FOUND\n',
  );
  assert.equal(status, 1);
});

test('a finding names the sources under WORKSPACE or PACKAGES_PATH, from whichever folder it is run', () => {
  const sources = path.join(ROOT, 'examples/find-the-bug');
  const app = write('Transmit.efi', fs.readFileSync(path.join(sources, 'Transmit.efi')));
  for (const name of ['WORKSPACE', 'PACKAGES_PATH']) {
    const args = ['run', '--board', 'seattle', '--device', 'edu', '--app', app];
    const { stderr } = bringup(args, { cwd, env: { ...process.env, [name]: sources } });
    assert.ok(stderr.includes(`at Transmit (${path.join(sources, 'Transmit.c')}:18)`), stderr);
  }
});

test('piped input reaches the firmware a line at a time, and its end ends the run', () => {
  const app = program(`
    for (EFI_INPUT_KEY Key;;) {
      UINTN Index;
      gBS->WaitForEvent(1, &gST->ConIn->WaitForKey, &Index);
      gST->ConIn->ReadKeyStroke(gST->ConIn, &Key);
      Print("%d/%d ", Key.ScanCode, Key.UnicodeChar);
    }`);
  const { status, stdout, stderr } = bringup(['run', '--app', app], { input: 'a\n\x1b[Aé\x7f' });
  assert.deepEqual([status, stdout], [0, '0/97 0/13 1/0 0/233 0/8 ']);
  assert.match(stderr, /waits for a key, and there is no more input/);
});

describe('bad input gets one line and status 2', () => {
  const app = fs.readFileSync(program('return 0;'));
  const foreign = Buffer.from(app);
  foreign.writeUInt16LE(0x8664, app.readUInt32LE(0x3c) + 4);
  const damaged = fs.readFileSync(FIRMWARE);
  damaged[0x1000 + 50] ^= 1;
  const cases = [
    [['--app', write('x64.efi', foreign)], /x64\.efi: it is an image for X64/],
    [['--driver', write('short.efi', app.subarray(0, 700))], /short\.efi: at offset 0x\w+: /],
    [['--driver', write('app.efi', app)], /app\.efi: it is an application, not a driver/],
    [['--app', 'absent.efi'], /absent\.efi: no such file/],
    [['--firmware', write('bad.fd', damaged)], /bad\.fd: at offset 0x1000: a volume's header is damaged/],
    [
      ['--firmware', FIRMWARE, '--real', 'VirtioBlockDxe'],
      /no module named VirtioBlockDxe\. Did you mean VirtioBlkDxe\?/,
    ],
    [['--firmware', FIRMWARE, '--real', 'Shell'], /Shell is not a DXE driver/],
    [['--real', 'Fat'], /--firmware/],
    [['--device', 'virtio-blk-pci,file=absent.img'], /absent\.img: no such file/],
    [['--device', 'virtio-blok-pci'], /unknown device "virtio-blok-pci"\. Did you mean virtio-blk-pci\?/],
    [['--board', 'rpi5'], /unknown board "rpi5"\. Did you mean rpi4\?/],
    [['--show', 'handle'], /unknown view "handle"\. Did you mean handles\?/],
    [['--script', 'app.efi'], /app\.efi:1: it holds a NUL character/],
    [['--pcd', 'PcdSerialRegisterBase=0x10000000000000000'], /--pcd PcdSerialRegisterBase: /],
    [['--script', write('b.nsh', Buffer.from('# é\necho é', 'latin1'))], /b\.nsh:2: it is not UTF-8 or UTF-16/],
    [['--skip', 'Fta'], /--skip Fta: this launch has no such driver/],
    [['--report', 'no/such/folder.json'], /folder\.json: no such file/],
    [['--script', 'a.nsh', '--script', 'b.nsh'], /--script can be given only once/],
    [['--', 'x'], /there is no --app/],
    [['--trace', 'x.json', '--report', 'x.json'], /both name x\.json/],
    [['--inject', 'gBS.AllocatePool,nth'], /nth needs a value/],
    [['--firmwar', 'x'], /unknown option --firmwar\. Did you mean --firmware\?/],
  ];
  for (const [args, message] of cases) {
    test(args.join(' '), () => {
      const { status, stdout, stderr } = run(...args);
      assert.match(stderr, message);
      assert.deepEqual([status, stdout, stderr.trimEnd().split('\n').length], [2, '', 1]);
    });
  }
});
