// The virtio file system device (Virtio 1.2, 5.11), and the part of FUSE 7.31 that firmware speaks to it.
import { bytes, INT32, UINT32, UINT64 } from '../../uefi/types';
import { layout } from '../layout';
import { registerMap } from '../register-map';

export const FsQueue = { HIGH_PRIORITY: 0, REQUEST: 1 } as const;
export const TAG_SIZE = 36;

export const FS_CONFIG = registerMap(
  { name: 'virtio-fs', size: 40 },
  {
    TAG: { offset: 0, size: 1, count: TAG_SIZE, access: 'ro' },
    REQUEST_QUEUES: { offset: TAG_SIZE, access: 'ro' },
  },
);

// prettier-ignore
export const FuseOpcode = {
  LOOKUP: 1, FORGET: 2, GETATTR: 3, SETATTR: 4, MKDIR: 9, UNLINK: 10, RMDIR: 11, OPEN: 14, READ: 15, WRITE: 16, STATFS: 17,
  RELEASE: 18, FSYNC: 20, FLUSH: 25, INIT: 26, OPENDIR: 27, RELEASEDIR: 29, FSYNCDIR: 30, CREATE: 35, READDIRPLUS: 44, RENAME2: 45,
} as const;

/** Linux's numbers. A response holds the negative. */
// prettier-ignore
export const Errno = {
  OK: 0, ENOENT: 2, EIO: 5, EACCES: 13, EEXIST: 17, ENOTDIR: 20, EISDIR: 21, EINVAL: 22, ENOSPC: 28, EROFS: 30, ENOSYS: 38, ENOTEMPTY: 39,
} as const;

export const FUSE_VERSION = { major: 7, minor: 31 } as const;
export const DO_READDIRPLUS = 1 << 13;
export const ROOT_NODE = 1;
export const Mode = { DIRECTORY: 0o040000, FILE: 0o100000, READABLE: 0o555, WRITABLE: 0o200 } as const;
export const OpenFlag = { READ: 0, READ_WRITE: 2, ACCESS: 3 } as const;
export const SET_SIZE = 1 << 3;
export const RENAME_NO_REPLACE = 1;

export const FuseRequest = layout('fuse_in_header', {
  length: UINT32,
  opcode: UINT32,
  unique: UINT64,
  node: UINT64,
  caller: bytes(16),
});
export const FuseResponse = layout('fuse_out_header', { length: UINT32, error: INT32, unique: UINT64 });

const INIT = { major: UINT32, minor: UINT32, readAhead: UINT32, flags: UINT32 };
export const InitIn = layout('fuse_init_in', INIT);
export const InitOut = layout('fuse_init_out', { ...INIT, background: UINT32, longestWrite: UINT32, rest: bytes(40) });

/** Times are seconds from 1970. */
// prettier-ignore
const ATTRIBUTES = {
  inode: UINT64, size: UINT64, sectors: UINT64, accessed: UINT64, modified: UINT64, changed: UINT64, nanoseconds: bytes(12),
  mode: UINT32, links: UINT32, owner: bytes(12), blockSize: UINT32, padding: UINT32,
};
const ENTRY = { node: UINT64, validity: bytes(32), ...ATTRIBUTES };
export const AttributesOut = layout('fuse_attr_out', { validity: bytes(16), ...ATTRIBUTES });
export const EntryOut = layout('fuse_entry_out', ENTRY);
/** The name follows, padded to a multiple of 8 bytes. */
export const DirectoryEntryOut = layout('fuse_direntplus', {
  ...ENTRY,
  listedInode: UINT64,
  next: UINT64,
  nameLength: UINT32,
  type: UINT32,
});

export const GetAttributesIn = layout('fuse_getattr_in', { flags: UINT64, handle: UINT64 });
export const SetAttributesIn = layout('fuse_setattr_in', {
  valid: UINT32,
  padding: UINT32,
  handle: UINT64,
  size: UINT64,
  rest: bytes(64),
});
export const OpenIn = layout('fuse_open_in', { flags: UINT32, unused: UINT32 });
export const OpenOut = layout('fuse_open_out', { handle: UINT64, flags: UINT64 });
export const ReleaseIn = layout('fuse_release_in', { handle: UINT64, rest: bytes(16) });
/** For READ, READDIRPLUS and WRITE, whose data follows. */
export const TransferIn = layout('fuse_read_in', { handle: UINT64, offset: UINT64, size: UINT32, rest: bytes(20) });
export const WriteOut = layout('fuse_write_out', { size: UINT32, padding: UINT32 });
/** Names follow these three, each ending in a zero. */
export const MakeDirectoryIn = layout('fuse_mkdir_in', { mode: UINT32, mask: UINT32 });
export const CreateIn = layout('fuse_create_in', { flags: UINT32, mode: UINT32, rest: bytes(8) });
export const RenameIn = layout('fuse_rename2_in', { newParent: UINT64, flags: UINT32, padding: UINT32 });
// prettier-ignore
export const StatisticsOut = layout('fuse_statfs_out', {
  blocks: UINT64, free: UINT64, available: UINT64, files: bytes(16), blockSize: UINT32, longestName: UINT32, fragmentSize: UINT32, rest: bytes(28),
});
