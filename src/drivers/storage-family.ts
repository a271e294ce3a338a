import type { ModelDriver } from '../core/model-driver';
import { DiskIoDxe } from './files/disk-io';
import { Fat } from './files/fat';
import { PartitionDxe } from './files/partition';
import { EnglishDxe } from './files/unicode-collation';
import { ScsiBus } from './scsi/bus';
import { ScsiDisk } from './scsi/disk';
import { PvScsiDxe } from './scsi/pvscsi';
import { UfsPassThruDxe } from './ufs/pass-thru';
import { UfsPciHcDxe } from './ufs/pci-host-controller';
import { VirtioBlkDxe } from './virtio/block';
import { VirtioRngDxe } from './virtio/entropy';
import { VirtioFsDxe } from './virtio/file-system';
import { VirtioFdtDxe } from './virtio/mmio';
import { VirtioNetDxe } from './virtio/net';
import { Virtio10Dxe, VirtioPciDeviceDxe } from './virtio/pci';
import { VirtioScsiDxe } from './virtio/scsi';

/** The drivers of this family that every board takes. */
export const STORAGE_DRIVERS: readonly ModelDriver[] = [
  VirtioFdtDxe,
  VirtioPciDeviceDxe,
  Virtio10Dxe,
  VirtioBlkDxe,
  VirtioFsDxe,
  VirtioNetDxe,
  VirtioRngDxe,
  VirtioScsiDxe,
  PvScsiDxe,
  UfsPciHcDxe,
  UfsPassThruDxe,
  ScsiBus,
  ScsiDisk,
  DiskIoDxe,
  PartitionDxe,
  EnglishDxe,
  Fat,
];
