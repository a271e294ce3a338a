// One C program over Debian's drivers, over their model twins, and over mixes of the two. All must print the same.
import assert from 'node:assert/strict';
import path from 'node:path';
import { before, test } from 'node:test';
import { BlockIo2, BlockToken } from '../../src/uefi/protocols/block-io';
import { Status } from '../../src/uefi/status';
import { ref } from '../../src/uefi/types';
import { buildEfi } from '../support/efi';
import { FIRMWARE, launch, prepare } from '../support/session';
import { fatDisk, fileOf, format, HELLO, noise, tool } from './disks';

const partitioned = fileOf('disk.img', noise(4 << 20).fill(0, 0, 512));
tool('sfdisk', ['-q', partitioned], 'label: dos\nstart=2048,size=4096,type=ef');
format(partitioned, { 'hello.txt': `${HELLO}\n` }, { offset: 2048 * 512, kilobytes: 2048 });

const devices = [
  `virtio-blk-pci,file=${partitioned}`,
  `virtio-scsi-pci,file=${partitioned},physical_block_size=4096`,
  `scsi-cd,file=${fatDisk({}, 8, ['-S', 2048])},scsi-id=0,lun=1`,
  'scsi-cd,scsi-id=0,lun=2',
  `ufs,file=${partitioned},rpmb=on`,
  `ufs-lu,file=${fileOf('unit.img', noise(1 << 20).fill(0, 0, 512))}`,
  'virtio-net-pci',
];

let app, theirs;

/** The lines for each handle, by its path. */
function probe(real) {
  const prepared = prepare({ firmware: FIRMWARE, real, devices, app });
  // EDK II's UefiScsiLib stores the length of each non-blocking transfer through a NULL pointer, so something must be there.
  if (real.join().includes('ScsiDisk'))
    prepared.session.machine.bus.map(0, { name: 'sink', size: 4, read: () => 0, peek: () => 0, write() {} });
  const run = prepared.run();
  // Debian's ScsiBus fails its Start at the first absent unit, and its DiskIoDxe at the RPMB unit. Both leave things behind.
  assert.deepEqual(
    run.messages.filter((text) => !/^warning [^]*(ScsiBus\+|(ScsiBus|DiskIoDxe)'s Start)/.test(text)),
    [],
  );
  const sections = run.output.split('|== ').slice(1);
  return Object.fromEntries(sections.map((section) => [section.split('\n')[0], section.split('\n').slice(1)]));
}

before(() => {
  app = buildEfi(path.join(__dirname, 'twins.c'));
  theirs = probe(['VirtioBlkDxe,VirtioScsiDxe,VirtioNetDxe,ScsiBus,ScsiDisk,DiskIoDxe,PartitionDxe,Fat']);
});

test('the probe reaches every handle, and requests that end later', () => {
  const text = Object.values(theirs).flat().join('\n');
  assert.equal(Object.keys(theirs).length, 11);
  assert.equal(text.split(HELLO).length - 1, 3);
  for (const sign of [/at once 0, token 0/, /cancelled: 0, at once 1, token E21/, /RPMB type 200, result 7/])
    assert.match(text, sign);
});

for (const real of [[], ['ScsiDisk,PartitionDxe'], ['ScsiBus,DiskIoDxe,Fat']])
  test(`the model's drivers answer as Debian's do${real.length ? `, beside real ${real}` : ''}`, () =>
    assert.deepEqual(probe(real), theirs));

test('more requests than the adapter has slots all end, a failure reaches its token, and Stop waits for the rest', () => {
  const contents = noise(1 << 20);
  const run = launch({ devices: [`ufs,file=${fileOf('ufs.img', contents)}`] });
  run.within((dxe) => {
    const [handle] = dxe.handles(BlockIo2);
    const disk = dxe.get(handle, BlockIo2);
    const begin = (block) => {
      const token = dxe.allocateStruct(BlockToken, { Event: dxe.createEvent(0), TransactionStatus: Status.NOT_READY });
      const buffer = dxe.allocate(4096);
      assert.equal(disk.ReadBlocksEx(disk.Media.MediaId, block, token, 4096, buffer), 0n);
      return { token, buffer };
    };
    run.session.machine.injects = (point) => point === 'ufs0.error';
    const { token: failed } = begin(0);
    dxe.bs.WaitForEvent(1, ref(failed.Event), ref(0));
    assert.equal(failed.TransactionStatus, Status.DEVICE_ERROR);
    run.session.machine.injects = () => false;

    const requests = Array.from({ length: 100 }, (_, block) => begin(block));
    assert.equal(requests.at(-1).token.TransactionStatus, Status.NOT_READY);
    assert.equal(dxe.bs.DisconnectController(handle, 0, 0), 0n);
    assert.deepEqual([...new Set(requests.map(({ token }) => token.TransactionStatus))], [0n]);
    assert.ok(
      Buffer.concat(requests.map(({ buffer }) => dxe.ram.read(buffer, 4096))).equals(contents.subarray(0, 409600)),
    );
  });
  assert.deepEqual(run.messages, []);
});
