import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { MarvellSpiFlash, MarvellSpiMaster, UpdateProgress } from '../../src/uefi/protocols/marvell';
import { Status } from '../../src/uefi/status';
import { fatDisk, FIRMWARE } from '../support/session';
import { armada, board, image, is, pattern } from './support';

const RAM = 0x200_0000;
const SMALL = image(0x8_0000);

function contents(run, offset, length) {
  run.ok(`sf read ${RAM.toString(16)} ${offset.toString(16)} ${length}`);
  return Buffer.from(run.machine.memory.read(RAM, length));
}

/** `send` makes one frame, and returns what came back after the command. */
function withFrames(devices, body) {
  const run = armada(devices);
  run.within((dxe) => {
    const master = dxe.locate(MarvellSpiMaster);
    const slave = master.SetupDevice(null, 0, 0);
    const send = (command, count = 0) => {
      const received = new Uint8Array(count);
      is(master.ReadWrite(slave, Uint8Array.from(command), command.length, null, received, count), 'SUCCESS');
      return [...received];
    };
    body(send, { dxe, master, slave, run });
  });
  return run;
}

test('each board has a blank flash, and an image picks its part', () => {
  for (const name of ['armada-70x0', 'armada-80x0'])
    assert.equal(board(name).ok('sf probe'), 'n25q128, id 20 ba 18, 16 MB');
  const run = armada([`spi-flash,file=${SMALL}`]);
  assert.equal(run.ok('sf probe'), 'w25x40, id ef 30 13, 512 KB');
  assert.match(run.ok('sf dump 100 2'), /00000100: 10 17/);
  assert.match(run.view('buses'), /CS0 FAST_READ 0x000100 → 10 17/);
  assert.throws(() => armada([`spi-flash,file=${image(1000)}`]), /image\d+\.bin: the image has 1000 bytes/);
  assert.throws(() => armada([`spi-flash,file=${SMALL},part=n25q128`]), /a n25q128 holds 16 MB/);
});

test('write only clears bits, erase sets them, and update keeps what lies round it', () => {
  const run = armada([`spi-flash,file=${SMALL}`]);
  run.machine.memory.fill(RAM + 0x1_0000, 300, 0x0f);
  run.ok('sf write 2010000 f0 300');
  assert.deepEqual(
    contents(run, 0xf0, 300),
    pattern(300, 0xf0).map((byte) => byte & 0x0f),
  );
  run.ok('sf update 2010000 1ffe 4');
  assert.deepEqual(contents(run, 0x1ff0, 32), pattern(32, 0x1ff0).fill(0x0f, 14, 18));
  run.ok('sf erase 3000 0x1000');
  assert.deepEqual(contents(run, 0x3ffe, 4), pattern(4, 0x3ffe).fill(0xff, 0, 2));
  run.fails('sf erase 3001 0x1000', /whole erase blocks: EFI_DEVICE_ERROR/);
  run.fails('sf dump 7ffff 2', /past the end of the 512 KB flash/);
  assert.deepEqual([run.findings(), fs.readFileSync(SMALL)], [[], pattern(0x8_0000)]);
});

test('files go to and from the flash, and reach the image with write=on', () => {
  const file = image(0x8_0000);
  const run = armada(
    [`spi-flash,file=${file},write=on`, `virtio-blk-pci,file=${fatDisk({ 'in.txt': 'to the flash' })}`],
    { firmware: FIRMWARE, real: ['Fat'] },
  );
  run.ok('sf updatefile fs0:in.txt 1234');
  run.ok('sf readfile fs0:\\out.txt 1237 9');
  assert.equal(run.ok('type fs0:out.txt'), 'the flash');
  assert.equal(fs.readFileSync(file).toString('latin1', 0x1234, 0x1240), 'to the flash');
  run.fails('sf writefile fs0:none 0', /EFI_NOT_FOUND/);
});

test('the upper half of a large flash is reached with four address bytes, or by its bank', () => {
  for (const cycles of [4, 3]) {
    const run = armada(['spi-flash,part=w25q256'], { pcds: [`PcdSpiFlashAddressCycles=${cycles}`] });
    run.machine.memory.write(RAM + 0x100, pattern(4));
    run.ok('sf write 2000100 fffffe 4');
    assert.deepEqual([contents(run, 0xff_fffe, 4), contents(run, 0, 2)], [pattern(4), Buffer.of(0xff, 0xff)]);
  }
});

test('a logged frame keeps the address width that the chip had when it was sent', () => {
  const run = withFrames(['spi-flash,part=w25q256'], (send) => {
    send([0x03, 0x12, 0x34, 0x56], 1);
    send([0xb7]);
    send([0x03, 0x01, 0x12, 0x34, 0x56], 1);
    send([0xe9]);
  });
  assert.match(run.view('buses'), /CS0 READ 0x123456 → ff\b.*CS0 READ 0x01123456 → ff\b/s);
});

test('the chip needs write enable, is deaf while busy, and wraps within a page', () => {
  const run = withFrames([], (send, { dxe }) => {
    send([0x02, 0, 0, 0, 0]);
    assert.deepEqual(send([0x03, 0, 0, 0], 1), [0xff]);
    send([0x06]);
    assert.deepEqual(send([0x05], 1), [0x02]);
    send([0x02, 0, 0, 0xff, 1, 2]);
    assert.deepEqual([send([0x05], 1), send([0x70], 1), send([0x03, 0, 0, 0], 1)], [[0x03], [0], [0xff]]);
    dxe.bs.Stall(100);
    assert.deepEqual(
      [send([0x05], 1), send([0x03, 0, 0, 0xff], 2), send([0x0b, 0, 0, 0, 0], 1)],
      [[0], [1, 0xff], [2]],
    );
    for (const command of [[0x06], [0x01, 0x1c], [0x06], [0xd8, 0, 0, 0], [0x5a]]) send(command);
    assert.deepEqual(send([0x03, 0, 0, 0], 1), [2]);
  });
  const codes = ['flash-not-enabled', 'flash-page-wrap', 'flash-busy', 'flash-protected', 'unmodelled-command'];
  assert.deepEqual(
    run.findings(),
    codes.map((code) => `spi/${code}`),
  );
});

test('Transfer holds the chip select between its flags, and times out', () => {
  withFrames([], (_send, { master, slave, run }) => {
    const id = new Uint8Array(3);
    is(master.Init(), 'SUCCESS');
    is(master.Transfer(slave, 1, Uint8Array.of(0x9f), null, 1), 'SUCCESS');
    is(master.Transfer(slave, 3, null, id, 2), 'SUCCESS');
    assert.deepEqual([...id], [0x20, 0xba, 0x18]);
    is(master.ConfigRuntime(slave), 'SUCCESS');
    assert.equal(master.SetupDevice(null, 8, 0), null);
    run.machine.injects = (point) => point === 'spi0.timeout';
    is(master.Transfer(slave, 1, null, null, 3), 'TIMEOUT');
    is(master.ReadWrite(slave, id, 1, null, null, 0), 'DEVICE_ERROR');
    is(master.FreeDevice(slave), 'SUCCESS');
  });
});

test('an update reports its progress', () => {
  withFrames([`spi-flash,file=${SMALL}`], (_send, { dxe, slave }) => {
    const [flash, seen] = [dxe.locate(MarvellSpiFlash), []];
    is(flash.Read(slave, 0, 1, RAM), 'INVALID_PARAMETER');
    is(flash.ReadId(slave, true), 'SUCCESS');
    is(flash.Init(slave), 'SUCCESS');
    const progress = dxe.callback(UpdateProgress, (percent) => (seen.push(percent), Status.SUCCESS));
    is(flash.UpdateWithProgress(slave, 0, 0x2000, RAM, progress, 10, 90), 'SUCCESS');
    assert.deepEqual(seen, [10, 50, 90]);
  });
});

test('wrong PCDs fail as they would on the board', () => {
  for (const [pcds, codes] of [
    [['PcdSpiFlashMode=1'], ['spi/mode']],
    [['PcdSpiMaxFrequency=200000000'], ['spi/too-fast']],
    [['PcdSpiFlashCs=1'], []],
    [['PcdSpiRegBase=0xF2700680'], []],
    [['PcdSpiFlashId=0xEF4018'], ['pcd/flash-id']],
  ]) {
    const run = armada([], { pcds });
    run.fails('sf probe', /no known flash answers on chip select \d: EFI_NOT_FOUND/);
    assert.deepEqual(run.findings(), codes);
  }
  const odd = armada([], { pcds: ['PcdSpiFlashEraseSize=8192'] });
  odd.fails('sf probe', /EFI_UNSUPPORTED/);
  assert.deepEqual(odd.findings(), ['pcd/flash-erase-size']);
  armada([], { pcds: ['PcdSpiFlashId=0x20BA18', 'PcdSpiFlashPollCmd=0x70', 'PcdSpiFlashEraseSize=65536'] }).ok(
    'sf erase 0 0x10000',
  );
});
