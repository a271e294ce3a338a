// The porting guide's RAM disk: a blank block device of PcdRamDiskSize megabytes.
import type { ModelDriver } from '../../core/model-driver';
import { MemoryType, pagesFor } from '../../uefi/boot-services';
import { devicePath, Node } from '../../uefi/device-path';
import { DevicePath } from '../../uefi/protocols/driver-model';
import { Status } from '../../uefi/status';
import { pooled } from '../controller-driver';
import { createBlockIo } from '../files/block-io';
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
      const interfaces = createBlockIo(dxe, defer, {
        media: { BlockSize: BLOCK, LastBlock: size / BLOCK - 1, LogicalBlocksPerPhysicalBlock: 1 },
        transfer(write, lba, length, buffer) {
          const disk = base + Number(lba) * BLOCK;
          dxe.ram.copy(write ? disk : buffer, write ? buffer : disk, length);
          return Status.SUCCESS;
        },
        flush: () => Status.SUCCESS,
      });
      const range = {
        MemoryType: MemoryType.EfiBootServicesData,
        StartingAddress: base,
        EndingAddress: base + size - 1,
      };
      const path = pooled(dxe, defer, dxe.allocateCopy(devicePath(Node.MemoryMapped.make(range))));
      dxe.install(0, ...interfaces, [DevicePath, path]);
    });
  },
};
