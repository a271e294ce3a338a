import type { DeviceType } from './device-type';
import { VIRTIO_BLK } from './virtio/block';

export const STORAGE_DEVICES: readonly DeviceType[] = [...VIRTIO_BLK];
