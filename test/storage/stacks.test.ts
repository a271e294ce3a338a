// Whole stacks, from a file down to a device, with Debian's drivers and the model's in every mix that matters.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { BlockIo } from '../../src/uefi/protocols/block-io';
import { ExtScsiPassThru, ScsiIo, ScsiPassThru } from '../../src/uefi/protocols/scsi';
import { Status } from '../../src/uefi/status';
import { FIRMWARE, launch } from '../support/session';
import { fatDisk, fileOf, HELLO, noise, tool } from './disks';

const PAYLOAD = noise(300_001);
const SCSI = 'ScsiBus,ScsiDisk';

/** Debian's ScsiBus fails its Start at the first absent unit, and is rightly warned of what it leaves behind. */
const findings = (run) => run.messages.filter((text) => !/^warning [^]*ScsiBus(\+|'s Start)/.test(text));

for (const [device, real, board] of [
  ['virtio-blk-device', ''],
  ['virtio-blk-device', 'VirtioBlkDxe,DiskIoDxe,PartitionDxe,EnglishDxe'],
  ['virtio-blk-device,force-legacy=off', 'VirtioBlkDxe'],
  ['virtio-blk-pci', 'VirtioBlkDxe'],
  ['virtio-blk-pci,disable-modern=on', 'VirtioPciDeviceDxe'],
  ['virtio-blk-pci,disable-legacy=on', 'Virtio10'],
  ['virtio-blk-pci', '', 'seattle'],
  ['virtio-blk-pci,iommu_platform=on', '', 'seattle'],
  ['virtio-blk-pci,iommu_platform=on', 'VirtioBlkDxe', 'rpi4'],
  ['virtio-scsi-pci', ''],
  ['virtio-scsi-pci', `VirtioScsiDxe,${SCSI}`],
  ['virtio-scsi-device', 'VirtioScsiDxe'],
  ['virtio-scsi-pci,iommu_platform=on', 'ScsiDisk', 'seattle'],
  ['pvscsi', ''],
  ['pvscsi', SCSI],
  ['pvscsi', '', 'rpi4'],
  ['ufs', ''],
  ['ufs', SCSI],
  ['ufs', '', 'rpi4'],
]) {
  test(`real Fat copies a file on ${device}${real && `, over real ${real}`}${board ? `, on ${board}` : ''}`, () => {
    const disk = fatDisk({ 'payload.bin': PAYLOAD });
    const run = launch({
      board,
      firmware: FIRMWARE,
      real: [`Fat,${real}`],
      devices: [`${device},file=${disk},write=on`],
      commands: [
        'type fs0:\\hello.txt',
        'cp -q fs0:\\payload.bin "fs0:\\A long copy.bin"',
        'cp -q hello.txt payload.bin',
      ],
    });
    run.session.close();
    assert.deepEqual([findings(run), run.output, run.status], [[], `${HELLO}\n`, 0]);
    tool('fsck.fat', ['-n', disk]);
    assert.ok(tool('mtype', ['-i', disk, '::A long copy.bin']).equals(PAYLOAD));
    assert.equal(String(tool('mtype', ['-i', disk, '::payload.bin'])), `${HELLO}\n`);
  });
}

const CONTROLLERS = ['virtio-blk-pci', 'virtio-scsi-pci', 'pvscsi', 'ufs'];
const everyController = (options) => CONTROLLERS.map((device) => `${device},${options()}`);

test('without write=on the firmware sees its writes, and the image does not', () => {
  const disk = fatDisk();
  const before = fs.readFileSync(disk);
  const commands = ['cp -q hello.txt copy.txt', 'reconnect -r', 'type copy.txt'];
  const run = launch({ firmware: FIRMWARE, real: ['Fat'], devices: [`virtio-blk-pci,file=${disk}`], commands });
  assert.match(run.output, new RegExp(`${HELLO}\n$`));
  assert.ok(fs.readFileSync(disk).equals(before));
});

test('the last block of a sparse 3 TB image is read through every controller', () => {
  const size = 3 * 2 ** 40;
  const image = fileOf('huge.img', '', size);
  const descriptor = fs.openSync(image, 'r+');
  fs.writeSync(descriptor, 'The very end....', size - 16);
  fs.closeSync(descriptor);
  const commands = [512, 512, 512, 4096].map((block, index) => `dblk blk${index} ${(size / block - 1).toString(16)}`);
  for (const real of [[], ['VirtioBlkDxe,VirtioScsiDxe', SCSI]]) {
    const run = launch({ firmware: FIRMWARE, real, devices: everyController(() => `file=${image}`), commands });
    assert.deepEqual([findings(run), run.output.match(/The very end/g)?.length], [[], 4]);
  }
});

test("the model's BlockIo answers bad requests as Debian's VirtioBlkDxe does", () => {
  const answers = (real) => {
    const options = 'logical_block_size=1024,physical_block_size=4096,opt_io_size=65536';
    const devices = ['', ',readonly=on'].map(
      (extra) => `virtio-blk-pci,file=${fileOf('disk', noise(65536))},${options}${extra}`,
    );
    return launch({ firmware: FIRMWARE, real, devices }).within((dxe) =>
      dxe.handles(BlockIo).map((handle) => {
        const disk = dxe.get(handle, BlockIo);
        const { MediaId, BlockSize, LastBlock, ReadOnly, WriteCaching } = disk.Media;
        const topology = [disk.Media.LogicalBlocksPerPhysicalBlock, disk.Media.OptimalTransferLengthGranularity];
        const buffer = dxe.allocate(4096);
        const requests = [
          [0, 1024],
          [63, 1024],
          [63, 2048],
          [64, 1024],
          [2n ** 64n - 1n, 1024],
          [0, 512],
          [0, 0],
          [0, 2 ** 31],
        ];
        const reads = requests.slice(0, -1).map(([lba, size]) => disk.ReadBlocks(MediaId, lba, size, buffer));
        return {
          BlockSize,
          LastBlock,
          ReadOnly,
          WriteCaching,
          topology,
          reads,
          write: disk.WriteBlocks(MediaId, 1, 1024, buffer),
          flush: disk.FlushBlocks(),
        };
      }),
    );
  };
  const ours = answers([]);
  assert.deepEqual(ours, answers(['VirtioBlkDxe']));
  assert.deepEqual(
    [ours[0].topology, ours[0].reads[5], ours[1].write],
    [[4, 64], Status.BAD_BUFFER_SIZE, Status.WRITE_PROTECTED],
  );
});

test("sparse targets, LUNs and CD-ROM drives get the same handles from the model's drivers as from Debian's", () => {
  const devices = [
    'virtio-scsi-pci',
    `scsi-hd,file=${fatDisk()},scsi-id=2,lun=5`,
    `scsi-hd,file=${fatDisk()},scsi-id=31,readonly=on`,
    `scsi-cd,file=${fatDisk({}, 8, ['-S', 2048])},scsi-id=7`,
    'scsi-cd,scsi-id=7,lun=1',
    `scsi-hd,file=${fatDisk()},scsi-id=32`,
  ];
  // Debian's ScsiBus ends its scan at the first absent unit, under QEMU too, so the model's serves both runs.
  const [ours, theirs] = [[], ['VirtioScsiDxe,ScsiDisk']].map((real) =>
    launch({ firmware: FIRMWARE, real, devices, commands: ['map'] }),
  );
  assert.deepEqual([ours.output, ours.messages], [theirs.output, []]);
  const units = (run) => [...new Set(run.output.match(/Scsi\(.*\)/g))].sort();
  assert.deepEqual(units(ours), ['Scsi(0x1F,0x0)', 'Scsi(0x2,0x5)', 'Scsi(0x7,0x0)', 'Scsi(0x7,0x1)']);
  assert.ok(
    units(launch({ devices, commands: ['map'], pcds: ['PcdVirtioScsiMaxTargetLimit=40'] })).includes('Scsi(0x20,0x0)'),
  );
});

test('PvScsi honours its PCDs, and reports a short transfer as a success with the true length', () => {
  const devices = ['pvscsi', `scsi-hd,file=${fatDisk()},scsi-id=1,lun=1`];
  assert.equal(
    launch({ devices }).within((dxe) => dxe.handles(ScsiIo).length),
    0,
  );
  launch({ devices, pcds: ['PcdPvScsiMaxLunLimit=1', 'PcdPvScsiMaxTargetLimit=2'] }).within((dxe) => {
    const passThru = dxe.locate(ExtScsiPassThru);
    const send = (target, changes = {}) => {
      const data = new Uint8Array(200).fill(0xaa);
      const packet = {
        Cdb: Uint8Array.of(0x12, 0, 0, 0, 200, 0),
        CdbLength: 6,
        InDataBuffer: data,
        InTransferLength: 200,
        HostAdapterStatus: 0,
        ...changes,
      };
      const status = passThru.PassThru(Buffer.concat([Uint8Array.of(target)], 16), 1, packet, 0);
      return [status, packet.HostAdapterStatus, packet.InTransferLength, data[36]];
    };
    assert.deepEqual(send(1), [Status.SUCCESS, 0x12, 36, 0xaa]);
    assert.deepEqual(send(2), [Status.TIMEOUT, 0x11, 0, 0xaa]);
    assert.equal(send(3)[0], Status.INVALID_PARAMETER);
    assert.equal(send(1, { DataDirection: 1 })[0], Status.INVALID_PARAMETER);
    assert.equal(send(1, { DataDirection: 2 })[0], Status.UNSUPPORTED);
    assert.equal(send(1, { CdbLength: 17 })[0], Status.UNSUPPORTED);
  });
});

test('ScsiBus works over the older pass-thru protocol', () => {
  const run = launch({ devices: [`pvscsi,file=${fatDisk()}`] });
  run.within((dxe) => {
    const [handle] = dxe.handles(ExtScsiPassThru);
    const inner = dxe.get(handle, ExtScsiPassThru);
    const target = new Uint8Array(16);
    assert.equal(dxe.uninstall(handle, [ExtScsiPassThru, inner]), Status.SUCCESS);
    const older = {
      Mode: dxe.allocate(32),
      PassThru(_target, lun, packet) {
        const { Cdb, CdbLength, SenseData, SenseDataLength } = packet;
        const newer = {
          Cdb,
          CdbLength,
          SenseData,
          SenseDataLength,
          InDataBuffer: packet.DataBuffer,
          InTransferLength: packet.TransferLength,
        };
        const status = inner.PassThru(target, lun, newer, 0);
        Object.assign(packet, {
          TransferLength: newer.InTransferLength,
          TargetStatus: newer.TargetStatus,
          SenseDataLength: newer.SenseDataLength,
        });
        return status;
      },
      GetNextDevice(id, lun) {
        if (id.value !== 0xffff_ffff) return Status.NOT_FOUND;
        [id.value, lun.value] = [5, 0n];
        return Status.SUCCESS;
      },
      BuildDevicePath: (id, lun, path) => inner.BuildDevicePath(Buffer.concat([Uint8Array.of(id)], 16), lun, path),
      GetTargetLun: null,
      ResetChannel: null,
      ResetTarget: null,
    };
    dxe.publish(ScsiPassThru, older, handle);
    dxe.bs.ConnectController(handle, null, 0, true);
  });
  assert.match(run.execute('map').output, /Scsi\(0x5,0x0\)/);
  assert.equal(run.execute('type hello.txt').output, `${HELLO}\n`);
});

test('an injected medium error reaches the caller as EFI_DEVICE_ERROR, and the next read works', () => {
  const run = launch({ devices: everyController(() => `file=${fatDisk()}`) });
  for (const index of CONTROLLERS.keys()) {
    run.session.machine.injects = (point) => point.endsWith('.error');
    assert.match(run.execute(`dblk blk${index}`).failure, /EFI_DEVICE_ERROR/);
    run.session.machine.injects = () => false;
    assert.match(run.execute(`dblk blk${index}`).output, /mkfs\.fat/);
  }
});

test('every device is quiet after ExitBootServices', () => {
  const run = launch({ devices: everyController(() => `file=${fatDisk()}`), commands: ['exit-boot-services'] });
  const states = run.session.view('rings').map(({ description }) => description.split(', ')[1]);
  assert.deepEqual([run.messages, states], [[], ['reset', 'reset', 'reset', 'disabled']]);
});
