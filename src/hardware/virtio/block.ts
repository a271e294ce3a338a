// The virtio block device (Virtio 1.1, 5.2).
import { UINT32, UINT64 } from '../../uefi/types';
import { layout } from '../layout';
import { registerMap } from '../register-map';

/** Requests and the capacity count in these, whatever the block size. */
export const SECTOR_SIZE = 512;
export const ID_LENGTH = 20;

export const BlockFeature = {
  SEG_MAX: 1n << 2n,
  GEOMETRY: 1n << 4n,
  RO: 1n << 5n,
  BLK_SIZE: 1n << 6n,
  FLUSH: 1n << 9n,
  TOPOLOGY: 1n << 10n,
  MQ: 1n << 12n,
} as const;

export const BLOCK_CONFIG = registerMap(
  { name: 'virtio-blk', size: 36 },
  {
    CAPACITY_LOW: { offset: 0, access: 'ro' },
    CAPACITY_HIGH: { offset: 4, access: 'ro' },
    SIZE_MAX: { offset: 8, access: 'ro' },
    SEG_MAX: { offset: 12, access: 'ro' },
    CYLINDERS: { offset: 16, size: 2, access: 'ro' },
    HEADS: { offset: 18, size: 1, access: 'ro' },
    SECTORS: { offset: 19, size: 1, access: 'ro' },
    BLK_SIZE: { offset: 20, access: 'ro' },
    PHYSICAL_BLOCK_EXP: { offset: 24, size: 1, access: 'ro' },
    ALIGNMENT_OFFSET: { offset: 25, size: 1, access: 'ro' },
    MIN_IO_SIZE: { offset: 26, size: 2, access: 'ro' },
    OPT_IO_SIZE: { offset: 28, access: 'ro' },
    WRITEBACK: { offset: 32, size: 1, access: 'ro' },
    REQUEST_QUEUES: { offset: 34, size: 2, access: 'ro' },
  },
);

/** The data follows, and then one byte of status. */
export const BlockRequest = layout('virtio_blk_req', { type: UINT32, priority: UINT32, sector: UINT64 });
export const BlockRequestType = { READ: 0, WRITE: 1, FLUSH: 4, GET_ID: 8 } as const;
export const BlockStatus = { OK: 0, IOERR: 1, UNSUPP: 2 } as const;
