// The FAT file system's records (Microsoft's FAT32 File System Specification, 1.03).
import { layout } from '../hardware/layout';
import { bytes, UINT16, UINT32, UINT8 } from '../uefi/types';

export const BOOT_SIGNATURE = { offset: 510, value: 0xaa55 } as const;

export const BootSector = layout('FAT boot sector', {
  jump: bytes(3),
  maker: bytes(8),
  sectorSize: UINT16,
  sectorsPerCluster: UINT8,
  reservedSectors: UINT16,
  fats: UINT8,
  rootEntries: UINT16,
  sectors16: UINT16,
  media: UINT8,
  fatSectors16: UINT16,
  sectorsPerTrack: UINT16,
  heads: UINT16,
  hiddenSectors: UINT32,
  sectors32: UINT32,
  // From here on, FAT32 alone.
  fatSectors32: UINT32,
  flags: UINT16,
  version: UINT16,
  rootCluster: UINT32,
  infoSector: UINT16,
  backupSector: UINT16,
  reserved: bytes(12),
  drive: UINT16,
  extendedSignature: UINT8,
  volumeId: UINT32,
  label: bytes(11),
  type: bytes(8),
});

export const DirectoryEntry = layout('FAT directory entry', {
  name: bytes(11),
  attributes: UINT8,
  letterCase: UINT8,
  createdHundredths: UINT8,
  createdTime: UINT16,
  createdDate: UINT16,
  accessedDate: UINT16,
  clusterHigh: UINT16,
  modifiedTime: UINT16,
  modifiedDate: UINT16,
  clusterLow: UINT16,
  size: UINT32,
});

export const LongNameEntry = layout('FAT long name entry', {
  order: UINT8,
  first: bytes(10),
  attributes: UINT8,
  type: UINT8,
  checksum: UINT8,
  second: bytes(12),
  cluster: UINT16,
  third: bytes(4),
});

export const Attribute = { VOLUME_LABEL: 0x08, DIRECTORY: 0x10, ARCHIVE: 0x20, LONG_NAME: 0x0f } as const;
export const LetterCase = { LOWER_BASE: 0x08, LOWER_EXTENSION: 0x10 } as const;
export const DELETED = 0xe5;
export const LAST_LONG_ENTRY = 0x40;
export const LONG_ENTRY_CHARACTERS = 13;
export const FIRST_CLUSTER = 2;
export const MAX_DIRECTORY_ENTRIES = 65536;
/** The fewest clusters that each kind of table has. */
export const LEAST_CLUSTERS = { FAT16: 4085, FAT32: 65525 } as const;

/** Ties the parts of a long name to their short entry. */
export function shortNameChecksum(name: Uint8Array): number {
  return name.reduce((sum, byte) => (((sum & 1) << 7) + (sum >> 1) + byte) & 0xff, 0);
}

/** What may stand in a short name. */
export function isShortNameCharacter(character: string): boolean {
  return /^[A-Z0-9$%'\-_@~`!(){}^#&]$/.test(character);
}
