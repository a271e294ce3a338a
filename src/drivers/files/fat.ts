// Fat: a read-only file system over DiskIo.
import { Open } from '../../uefi/boot-services';
import { BlockIo, DiskIo, DiskIo2 } from '../../uefi/protocols/block-io';
import { SimpleFileSystem } from '../../uefi/protocols/file-system';
import { check } from '../../uefi/status';
import { controllerDriver, role } from '../controller-driver';
import { diskReader } from './disk-io';
import { FatVolume } from './fat-volume';
import { createFileSystem } from './file-system';

export const Fat = controllerDriver(
  { name: 'Fat', title: 'FAT File System Driver (read-only)', version: 0xa },
  role({
    consumes: DiskIo,
    supports: (dxe, _diskIo, handle) => dxe.get(handle, BlockIo)?.Media?.MediaPresent ?? false,
    start(controller) {
      const { dxe, handle, parent: diskIo, defer } = controller;
      // As in EDK II, files take tokens only on a disk that does.
      const nonBlocking = controller.claimIfThere(DiskIo2) !== undefined;
      const { MediaId, BlockSize, LastBlock } = dxe.open(handle, BlockIo, Open.GET_PROTOCOL).Media!;
      const volume = new FatVolume({
        size: (Number(LastBlock) + 1) * BlockSize,
        read: diskReader(dxe, diskIo, MediaId),
        readTo: (offset, length, buffer) => check(diskIo.ReadDisk(MediaId, offset, length, buffer), 'ReadDisk'),
      });
      return [[SimpleFileSystem, createFileSystem(dxe, defer, volume, nonBlocking)]];
    },
  }),
);
