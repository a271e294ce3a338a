// Disk images: what is refused, and what reaches the host's file in a run and in its replay.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { Site } from '../../src/devices/device-type';
import { IMAGE_HISTORY, openImage } from '../../src/devices/disk-image';
import { Machine } from '../../src/machine/machine';
import { fileOf, noise } from './disks';
import { model } from './rig';

test('a replay sees the first contents, and writes the file only once it goes live', () => {
  const first = noise(10_000);
  const file = fileOf('disk.img', first);
  const [firstContents, goLive] = [new Map(), []];
  const open = (replay) => {
    const site = new Site(new Machine(), 'test', String, String);
    site.provide(IMAGE_HISTORY, { firstContents, replay, goLive });
    return openImage(site, file, true);
  };
  const whole = (image) => {
    const bytes = Buffer.alloc(first.length);
    image.readInto(0, bytes);
    return bytes;
  };
  const original = open(false);
  original.write(4090, Buffer.alloc(10, 1));
  original.write(9990, Buffer.alloc(10, 2));
  const afterRun = Buffer.from(first).fill(1, 4090, 4100).fill(2, 9990);
  assert.deepEqual(fs.readFileSync(file), afterRun);

  const replayed = open(true);
  assert.deepEqual(whole(replayed), first);
  replayed.write(0, Buffer.alloc(4, 3));
  assert.deepEqual(fs.readFileSync(file), afterRun);
  for (const action of goLive) action();
  replayed.write(5000, Buffer.alloc(4, 4));
  assert.deepEqual(fs.readFileSync(file), Buffer.from(first).fill(3, 0, 4).fill(4, 5000, 5004));
  assert.deepEqual(whole(open(true)), first);
});

test('what cannot be a disk is refused with its cause', () => {
  const disk = fileOf('disk.img', noise(4096));
  for (const [devices, message] of [
    [['virtio-blk-pci'], /file= is needed/],
    [[`virtio-blk-pci,file=${disk}.absent`], /\.absent: no such file/],
    [[`pvscsi,file=${path.dirname(disk)}`], /it is a folder/],
    [[`ufs,file=${fileOf('empty.img', '')}`], /the file is empty/],
    [[`ufs,file=${fileOf('disk.qcow2', Buffer.from('514649fb00000003', 'hex'))}`], /it is a qcow2 image/],
    [[`virtio-blk-pci,file=fat:${disk}`], /it is not a folder/],
    [[`virtio-blk-pci,file=fat:${path.dirname(disk)},write=on`], /never written back/],
    [[`virtio-blk-pci,file=${disk},logical_block_size=1000`], /must be a power of two/],
    [[`virtio-blk-pci,file=${disk},iommu_platform=on,disable-modern=on`], /needs the modern interface/],
    [[`scsi-hd,file=${disk}`], /Put virtio-scsi-pci or pvscsi before this device/],
    [[`pvscsi,file=${disk}`, `scsi-hd,file=${disk},scsi-id=0`], /target 0, LUN 0 of pvscsi0 is taken/],
    [['pvscsi', `scsi-hd,file=${disk},bus=pvscsi1`], /Did you mean pvscsi0/],
    [['virtio-net-pci,mac=01:00:00:00:00:00'], /multicast/],
  ])
    assert.throws(() => model(devices), { name: 'InputError', message });
});
