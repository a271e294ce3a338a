import type { DeviceType } from './device-type';
import { SCSI_DRIVES } from './scsi/bus';
import { PVSCSI_DEVICE } from './scsi/pvscsi';
import { UFS_DEVICES } from './ufs/device-types';
import { VIRTIO_BLK } from './virtio/block';
import { VIRTIO_RNG } from './virtio/entropy';
import { HOST_FS } from './virtio/file-system';
import { VIRTIO_NET } from './virtio/net';
import { VIRTIO_SCSI } from './virtio/scsi';

export const STORAGE_DEVICES: readonly DeviceType[] = [
  ...VIRTIO_BLK,
  ...VIRTIO_NET,
  ...VIRTIO_RNG,
  ...VIRTIO_SCSI,
  PVSCSI_DEVICE,
  ...SCSI_DRIVES,
  ...UFS_DEVICES,
  HOST_FS,
];
