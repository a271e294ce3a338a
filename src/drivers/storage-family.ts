import type { ModelDriver } from '../core/model-driver';
import { DiskIoDxe } from './files/disk-io';
import { Fat } from './files/fat';
import { PartitionDxe } from './files/partition';
import { EnglishDxe } from './files/unicode-collation';
import { VirtioBlkDxe } from './virtio/block';
import { VirtioFdtDxe } from './virtio/mmio';
import { Virtio10Dxe, VirtioPciDeviceDxe } from './virtio/pci';

/** The drivers of this family that every board takes. */
export const STORAGE_DRIVERS: readonly ModelDriver[] = [
  VirtioFdtDxe,
  VirtioPciDeviceDxe,
  Virtio10Dxe,
  VirtioBlkDxe,
  DiskIoDxe,
  PartitionDxe,
  EnglishDxe,
  Fat,
];
