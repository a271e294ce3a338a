// Disks by block and by byte, and their partitions (UEFI 13.7 to 13.10 and 13.18).
import { TPL_CALLBACK } from '../boot-services';
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import { struct } from '../struct';
import { BOOLEAN, buffer, bytes, EFI_EVENT, EFI_LBA, EFI_STATUS, enumeration, UINT32, UINT64 } from '../types';
import { UINT8, UINTN } from '../types';

export const BLOCK_IO_REVISION3 = 0x2001fn;

export const BlockMedia = struct('EFI_BLOCK_IO_MEDIA', {
  MediaId: UINT32,
  RemovableMedia: BOOLEAN,
  MediaPresent: BOOLEAN,
  LogicalPartition: BOOLEAN,
  ReadOnly: BOOLEAN,
  WriteCaching: BOOLEAN,
  BlockSize: UINT32,
  IoAlign: UINT32,
  LastBlock: EFI_LBA,
  // Revision 2.
  LowestAlignedLba: EFI_LBA,
  LogicalBlocksPerPhysicalBlock: UINT32,
  // Revision 3.
  OptimalTransferLengthGranularity: UINT32,
});

const TOKEN = { Event: EFI_EVENT, TransactionStatus: EFI_STATUS };
export const BlockToken = struct('EFI_BLOCK_IO2_TOKEN', TOKEN);
const BLOCK_TOKEN = ['Token', BlockToken.pointer('IN OUT')] as const;
const DISK_TOKEN = ['Token', struct('EFI_DISK_IO2_TOKEN', TOKEN).pointer('IN OUT')] as const;

// prettier-ignore
const data = (direction: 'IN' | 'OUT') => [['BufferSize', UINTN], ['Buffer', buffer(direction, 'BufferSize')]] as const;
// prettier-ignore
const AT_BLOCK = [['MediaId', UINT32], ['Lba', EFI_LBA]] as const;
// prettier-ignore
const AT_BYTE = [['MediaId', UINT32], ['Offset', UINT64]] as const;

export const BlockIo = protocol({
  shortName: 'BlockIo',
  name: 'EFI_BLOCK_IO_PROTOCOL',
  guid: knownGuid('gEfiBlockIoProtocolGuid'),
  tpl: TPL_CALLBACK,
  members: {
    Revision: UINT64,
    Media: BlockMedia.pointer(),
    Reset: method([['ExtendedVerification', BOOLEAN]]),
    ReadBlocks: method([...AT_BLOCK, ...data('OUT')]),
    WriteBlocks: method([...AT_BLOCK, ...data('IN')]),
    FlushBlocks: method([]),
  },
});

export const BlockIo2 = protocol({
  shortName: 'BlockIo2',
  name: 'EFI_BLOCK_IO2_PROTOCOL',
  guid: knownGuid('gEfiBlockIo2ProtocolGuid'),
  tpl: TPL_CALLBACK,
  members: {
    Media: BlockMedia.pointer(),
    Reset: method([['ExtendedVerification', BOOLEAN]]),
    ReadBlocksEx: method([...AT_BLOCK, BLOCK_TOKEN, ...data('OUT')]),
    WriteBlocksEx: method([...AT_BLOCK, BLOCK_TOKEN, ...data('IN')]),
    FlushBlocksEx: method([BLOCK_TOKEN]),
  },
});

export const DiskIo = protocol({
  shortName: 'DiskIo',
  name: 'EFI_DISK_IO_PROTOCOL',
  guid: knownGuid('gEfiDiskIoProtocolGuid'),
  tpl: TPL_CALLBACK,
  members: {
    Revision: UINT64,
    ReadDisk: method([...AT_BYTE, ...data('OUT')]),
    WriteDisk: method([...AT_BYTE, ...data('IN')]),
  },
});

export const DiskIo2 = protocol({
  shortName: 'DiskIo2',
  name: 'EFI_DISK_IO2_PROTOCOL',
  guid: knownGuid('gEfiDiskIo2ProtocolGuid'),
  tpl: TPL_CALLBACK,
  members: {
    Revision: UINT64,
    Cancel: method([]),
    ReadDiskEx: method([...AT_BYTE, DISK_TOKEN, ...data('OUT')]),
    WriteDiskEx: method([...AT_BYTE, DISK_TOKEN, ...data('IN')]),
    FlushDiskEx: method([DISK_TOKEN]),
  },
});

export const PartitionType = { PARTITION_TYPE_OTHER: 0, PARTITION_TYPE_MBR: 1, PARTITION_TYPE_GPT: 2 } as const;

export const PartitionInfo = protocol({
  shortName: 'PartitionInfo',
  name: 'EFI_PARTITION_INFO_PROTOCOL',
  guid: knownGuid('gEfiPartitionInfoProtocolGuid'),
  members: {
    Revision: UINT32,
    Type: enumeration('UINT32', PartitionType, UINT32),
    System: UINT8,
    Reserved: bytes(7),
    /** The MBR record or the GPT entry. */
    Info: bytes(128),
  },
});
