// Fault injection, and `bringup stress`.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { buildEfi } from '../support/efi';
import { bringup, fatDisk, launch, ROOT, temporaryFolder } from '../support/session';

const image = fatDisk({ 'hello.txt': 'Hello\n' });
const disk = `virtio-blk-pci,file=${image}`;

describe('an injected fault', () => {
  const { execute, messages } = launch({ devices: [disk] });
  const read = () => /EFI_\w+$/.exec(execute('call blk0 BlockIo.ReadBlocks 0 0 512').failure ?? 'EFI_SUCCESS')[0];
  const after = (rule, reads) => (
    assert.equal(execute(`inject ${rule}`).failure, undefined),
    Array.from({ length: reads }, read)
  );

  test('fails the nth call alone', () => {
    assert.deepEqual(after('BlockIo.ReadBlocks nth=2 status=NO_MEDIA', 3), [
      'EFI_SUCCESS',
      'EFI_NO_MEDIA',
      'EFI_SUCCESS',
    ]);
    assert.match(messages.at(-1), /^Injected BlockIo.ReadBlocks,nth=2,status=NO_MEDIA: EFI_NO_MEDIA/);
  });
  test('trips a device, and cuts a mapping short', () => {
    assert.deepEqual(after('virtio-blk0.error', 2), ['EFI_DEVICE_ERROR', 'EFI_SUCCESS']);
    assert.notEqual(after('PciIo.Map,short', 1)[0], 'EFI_SUCCESS');
  });
  test('keeps to the caller that it names', () => {
    assert.deepEqual(after('PciIo.Map,from=Fat,nth=all', 1), ['EFI_SUCCESS']);
    assert.equal(execute('inject').output, 'PciIo.Map,from=Fat,nth=all\n');
  });
  test('is refused if it is misspelt', () => {
    assert.throws(() => launch({ inject: ['gBS.AllocatePoll'] }), /Did you mean gBS.AllocatePool\?/);
    assert.throws(() => launch({ inject: ['gBS.RaiseTPL'] }), /returns no status/);
    assert.match(launch({ inject: ['i2c7.nack'] }).messages[0], /never came to the fault i2c7.nack/);
  });
});

describe('bringup stress', () => {
  const source = path.join(__dirname, 'programs/leaky-driver.c');
  const build = (...flags) => buildEfi(source, { name: 'Leaky', driver: true, flags: ['-O0', ...flags] });
  const [driver, cwd] = [build(), temporaryFolder()];
  const stress = (...args) => bringup(['stress', '--device', disk, ...args], { cwd });
  const line =
    fs
      .readFileSync(source, 'utf8')
      .split('\n')
      .findIndex((text) => text.endsWith('// leaked')) + 1;

  test('finds a leak on an error path, with a command that reproduces it', () => {
    const { status, stdout } = stress(driver, '--format', 'json', '--junit', 'junit.xml', '--sarif', 'out.sarif');
    const { runs, findings } = JSON.parse(stdout);
    assert.deepEqual(
      [status, findings.map(({ code, stack }) => [code, stack[0].line])],
      [1, [['handles/left-memory', line]]],
    );
    assert.deepEqual(findings[0].faults, ['gBS.AllocatePool,from=Leaky,nth=2']);

    const command = findings[0].command.replace('bringup', `"${process.execPath}" "${ROOT}/dist/bringup.js"`);
    assert.match(spawnSync(command, { shell: true, encoding: 'utf8' }).stderr, /error handles\/left-memory/);
    assert.deepEqual(launch(findings[0].launch).codes, ['handles/left-memory']);
    assert.match(
      fs.readFileSync(path.join(cwd, 'junit.xml'), 'utf8'),
      new RegExp(`<testsuite name="Leaky" tests="${runs}" failures="1">`),
    );
    const [result] = JSON.parse(fs.readFileSync(path.join(cwd, 'out.sarif'), 'utf8')).runs[0].results;
    assert.equal(result.locations[0].physicalLocation.region.startLine, line);

    const shards = ['1/2', '2/2'].map((shard) =>
      JSON.parse(stress(driver, '--format', 'json', '--shard', shard).stdout),
    );
    assert.deepEqual([shards[0].runs + shards[1].runs - 1, shards.flatMap((each) => each.findings).length], [runs, 1]);
  });

  test('passes the corrected driver', () => {
    const { status, stdout } = stress('--driver', build('-DFIXED'));
    assert.deepEqual([status, stdout], [0, 'Leaky: 6 runs, 0 distinct findings\n']);
  });

  test("leaves a board file's disk as it was", () => {
    const own = fatDisk({ 'hello.txt': 'Hello\n' });
    const before = fs.readFileSync(own);
    const board = path.join(cwd, 'own.board.json');
    fs.writeFileSync(board, JSON.stringify({ version: 1, devices: [`virtio-blk-pci,file=${own},write=on`] }));
    const write = 'call blk0 BlockIo.WriteBlocks 0 100 512 c0ffee';
    const { stdout } = bringup(['stress', 'VirtioBlkDxe', '--board', board, '-c', write], { cwd });
    assert.match(stdout, /^VirtioBlkDxe: \d+ runs/m);
    assert.ok(fs.readFileSync(own).equals(before));
    assert.equal(launch({ board, commands: [write] }).status, 0);
    assert.ok(!fs.readFileSync(own).equals(before));
  });

  test('refuses what it cannot do', () => {
    for (const [args, message] of [
      [['VirtioBlockDxe'], /Did you mean VirtioBlkDxe\?/],
      [['Fat', '--shard', '3/2'], /expected K\/N/],
      [['Fat', '--device', `${disk},write=on`], /cannot have write=on/],
    ]) {
      const { status, stderr } = stress(...args);
      assert.equal(status, 2);
      assert.match(stderr, message);
    }
  });
});
