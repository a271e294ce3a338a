// The porting guide's RAM disk: a blank block device of PcdRamDiskSize megabytes.
import type { ModelDriver } from '../../core/model-driver';
import { MemoryType, pagesFor } from '../../uefi/boot-services';
import { devicePath, Node } from '../../uefi/device-path';
import { BLOCK_IO_REVISION3, BlockIo, BlockMedia } from '../../uefi/protocols/block-io';
import { DevicePath } from '../../uefi/protocols/driver-model';
import { Status } from '../../uefi/status';
import { PcdRamDiskSize } from './pcds';

const BLOCK = 512;

export const MarvellRamDiskDxe: ModelDriver = {
  name: 'MarvellRamDiskDxe',
  essential: true,
  pcds: [PcdRamDiskSize],
  entry(dxe) {
    const size = dxe.pcd(PcdRamDiskSize) * 2 ** 20;
    if (size === 0) return;
    dxe.acquire((defer) => {
      const base = dxe.allocatePages(pagesFor(size));
      defer(() => dxe.bs.FreePages(base, pagesFor(size)));
      dxe.ram.fill(base, size, 0);
      const media = dxe.allocateStruct(BlockMedia, {
        MediaPresent: true,
        BlockSize: BLOCK,
        LastBlock: size / BLOCK - 1,
        LogicalBlocksPerPhysicalBlock: 1,
      });
      defer(() => dxe.free(media));
      const transfer = (write: boolean) => (mediaId: number, lba: bigint, length: number, buffer: number) => {
        if (mediaId !== media.MediaId) return Status.MEDIA_CHANGED;
        if (length % BLOCK !== 0) return Status.BAD_BUFFER_SIZE;
        if (buffer === 0 || Number(lba) * BLOCK + length > size) return Status.INVALID_PARAMETER;
        const disk = base + Number(lba) * BLOCK;
        dxe.ram.copy(write ? disk : buffer, write ? buffer : disk, length);
        return Status.SUCCESS;
      };
      const blockIo = dxe.create(BlockIo, {
        Revision: BLOCK_IO_REVISION3,
        Media: media,
        Reset: () => Status.SUCCESS,
        ReadBlocks: transfer(false),
        WriteBlocks: transfer(true),
        FlushBlocks: () => Status.SUCCESS,
      });
      defer(() => dxe.destroy(blockIo));
      const range = {
        MemoryType: MemoryType.EfiBootServicesData,
        StartingAddress: base,
        EndingAddress: base + size - 1,
      };
      const path = dxe.allocateCopy(devicePath(Node.MemoryMapped.make(range)));
      defer(() => dxe.free(path));
      dxe.install(0, [BlockIo, blockIo], [DevicePath, path]);
    });
  },
};
