// Reads FAT12, FAT16 and FAT32, with long names.
import { alignUp } from '../../common/numbers';
import {
  Attribute,
  BootSector,
  DELETED,
  DirectoryEntry,
  FIRST_CLUSTER,
  LAST_LONG_ENTRY,
  LEAST_CLUSTERS,
  LetterCase,
  LongNameEntry,
  MAX_DIRECTORY_ENTRIES,
  shortNameChecksum,
} from '../../formats/fat';
import { decodeString } from '../../uefi/guest-memory';
import { UNSPECIFIED_TIMEZONE } from '../../uefi/runtime-services';
import { Status, StatusError } from '../../uefi/status';
import type { ReadDisk } from './disk-io';
import type { Entry, Timestamp, Volume } from './file-system';

const TABLE_PAGE = 12 * 1024;
const MOST_PAGES = 64;
/** All but the volume label's bit, which is where EFI has a reserved one. */
const EFI_ATTRIBUTES = 0x37;

interface FatEntry extends Entry {
  readonly cluster: number;
  /** Its chain, as far as it has been followed. */
  readonly chain: number[];
}

export interface FatDisk {
  readonly size: number;
  readonly read: ReadDisk;
  /** Straight into guest memory. */
  readTo(offset: number, length: number, buffer: number): void;
}

function timestamp(date: number, time = 0): Timestamp {
  // prettier-ignore
  return {
    Year: 1980 + (date >> 9), Month: (date >> 5) & 15, Day: date & 31,
    Hour: time >> 11, Minute: (time >> 5) & 63, Second: (time & 31) * 2, TimeZone: UNSPECIFIED_TIMEZONE,
  };
}

function shortName(name: Uint8Array, letterCase: number): string {
  // A name that starts with the deleted mark stores 5 in its place.
  const text = String.fromCharCode(name[0] === 5 ? DELETED : name[0], ...name.subarray(1));
  const part = (raw: string, lower: number): string => (letterCase & lower ? raw.toLowerCase() : raw).trimEnd();
  const [base, extension] = [
    part(text.slice(0, 8), LetterCase.LOWER_BASE),
    part(text.slice(8), LetterCase.LOWER_EXTENSION),
  ];
  return extension ? `${base}.${extension}` : base;
}

const isPowerOfTwo = (value: number): boolean => value > 0 && (value & (value - 1)) === 0;
const corrupt = (why: string): StatusError => new StatusError(Status.VOLUME_CORRUPTED, why);

export class FatVolume implements Volume<FatEntry> {
  readonly root: FatEntry;
  readonly blockSize: number;
  readonly size: number;
  private readonly bits: 12 | 16 | 32;
  private readonly clusters: number;
  private readonly table: { start: number; size: number };
  private readonly fixedRoot: { start: number; size: number };
  private readonly pages = new Map<number, Buffer>();
  private free?: number;

  /** Throws EFI_UNSUPPORTED if the disk holds no FAT. */
  constructor(private readonly disk: FatDisk) {
    const boot = BootSector.decode(disk.read(0, 512));
    const { sectorSize, sectorsPerCluster, reservedSectors, fats, rootEntries } = boot;
    const fatSectors = boot.fatSectors16 || boot.fatSectors32;
    this.blockSize = sectorSize * sectorsPerCluster;
    const mirrored = boot.fatSectors16 !== 0 || !(boot.flags & 0x80);
    const active = mirrored ? 0 : boot.flags & 15;
    this.table = { start: (reservedSectors + active * fatSectors) * sectorSize, size: fatSectors * sectorSize };
    const rootSize = alignUp(rootEntries * DirectoryEntry.size, sectorSize);
    this.fixedRoot = { start: (reservedSectors + fats * fatSectors) * sectorSize, size: rootSize };
    const end = (boot.sectors16 || boot.sectors32) * sectorSize;
    this.clusters = Math.floor((end - this.fixedRoot.start - rootSize) / this.blockSize);
    this.bits = boot.fatSectors16 === 0 ? 32 : this.clusters < LEAST_CLUSTERS.FAT16 ? 12 : 16;
    const plausible =
      [512, 1024, 2048, 4096].includes(sectorSize) &&
      isPowerOfTwo(sectorsPerCluster) &&
      reservedSectors > 0 &&
      active < fats &&
      (rootEntries === 0) === (this.bits === 32) &&
      this.clusters > 0 &&
      ((this.clusters + FIRST_CLUSTER) * this.bits) / 8 <= this.table.size &&
      this.fixedRoot.start + rootSize <= disk.size;
    if (!plausible) throw new StatusError(Status.UNSUPPORTED, 'Looking for FAT');
    this.size = this.clusters * this.blockSize;
    const cluster = this.bits === 32 ? boot.rootCluster : 0;
    this.root = { name: '', size: 0, attributes: Attribute.DIRECTORY, cluster, chain: [] };
  }

  label(): string {
    const isLabel = (attributes: number): boolean => (attributes & Attribute.LONG_NAME) === Attribute.VOLUME_LABEL;
    const record = this.records(this.root).find((each) => isLabel(DirectoryEntry.decode(each).attributes));
    return record ? decodeString(DirectoryEntry.decode(record).name, 1).trimEnd() : '';
  }

  freeSpace(): number {
    if (this.free === undefined) {
      let count = 0;
      for (let index = 0; index < this.clusters; index++) if (this.link(FIRST_CLUSTER + index) === 0) count++;
      this.free = count * this.blockSize;
    }
    return this.free;
  }

  list(directory: FatEntry): FatEntry[] {
    const entries: FatEntry[] = [];
    let long: { text: string; order: number; checksum: number } | undefined;
    for (const record of this.records(directory)) {
      const entry = DirectoryEntry.decode(record);
      if ((entry.attributes & 0x3f) === Attribute.LONG_NAME) {
        const { order, checksum, first, second, third } = LongNameEntry.decode(record);
        const text = decodeString(Buffer.concat([first, second, third]), 2);
        if (order & LAST_LONG_ENTRY) long = { text, order: order & ~LAST_LONG_ENTRY, checksum };
        else
          long =
            long?.order === order + 1 && long.checksum === checksum
              ? { text: text + long.text, order, checksum }
              : undefined;
        continue;
      }
      const alias = shortName(entry.name, entry.letterCase);
      const name = long?.order === 1 && long.checksum === shortNameChecksum(entry.name) ? long.text : alias;
      long = undefined;
      if (entry.attributes & Attribute.VOLUME_LABEL) continue;
      entries.push({
        name,
        alias,
        size: entry.attributes & Attribute.DIRECTORY ? this.blockSize : entry.size,
        attributes: entry.attributes & EFI_ATTRIBUTES,
        created: timestamp(entry.createdDate, entry.createdTime),
        accessed: timestamp(entry.accessedDate),
        modified: timestamp(entry.modifiedDate, entry.modifiedTime),
        cluster: entry.clusterLow + (this.bits === 32 ? entry.clusterHigh * 0x10000 : 0),
        chain: [],
      });
    }
    return entries;
  }

  /** Clusters that follow each other on the disk are read in one request. */
  read(file: FatEntry, position: number, length: number, buffer: number): void {
    const { blockSize } = this;
    const last = Math.floor((position + length - 1) / blockSize);
    const chain = this.follow(file, last + 1);
    if (chain.length <= last) throw corrupt(`${file.name} is longer than its clusters`);
    for (let done = 0, run; done < length; done += run) {
      const [index, skip] = [Math.floor((position + done) / blockSize), (position + done) % blockSize];
      let count = 1;
      while (index + count <= last && chain[index + count] === chain[index] + count) count++;
      run = Math.min(length - done, count * blockSize - skip);
      this.disk.readTo(this.offsetOf(chain[index]) + skip, run, buffer + done);
    }
  }

  /** A directory's records that are in use. */
  private records(directory: FatEntry): Uint8Array[] {
    const most = Math.ceil((MAX_DIRECTORY_ENTRIES * DirectoryEntry.size) / this.blockSize);
    const extents =
      directory === this.root && this.bits !== 32
        ? [this.fixedRoot]
        : this.follow(directory, most).map((cluster) => ({ start: this.offsetOf(cluster), size: this.blockSize }));
    const records: Uint8Array[] = [];
    for (const { start, size } of extents) {
      const data = this.disk.read(start, size);
      for (let at = 0; at < size; at += DirectoryEntry.size) {
        if (data[at] === 0) return records;
        if (data[at] !== DELETED) records.push(data.subarray(at, at + DirectoryEntry.size));
      }
    }
    return records;
  }

  /** The chain, with at least `count` clusters unless it ends sooner. */
  private follow({ name, cluster, chain }: FatEntry, count: number): number[] {
    const endOfChain = 2 ** Math.min(this.bits, 28) - 8;
    while (chain.length < count) {
      const next = chain.length === 0 ? cluster : this.link(chain[chain.length - 1]);
      if (next >= endOfChain) break;
      if (next < FIRST_CLUSTER || next >= FIRST_CLUSTER + this.clusters)
        throw corrupt(`${name || '\\'} leads to cluster ${next}`);
      // Comparing with the cluster half as far along finds any loop within two rounds of it.
      if (next === chain[chain.length >> 1]) throw corrupt(`the clusters of ${name || '\\'} form a loop`);
      chain.push(next);
    }
    return chain;
  }

  /** A page holds whole entries of every width. */
  private link(cluster: number): number {
    const offset = Math.floor((cluster * this.bits) / 8);
    const [start, at] = [offset - (offset % TABLE_PAGE), offset % TABLE_PAGE];
    let page = this.pages.get(start);
    if (!page) {
      if (this.pages.size === MOST_PAGES) this.pages.clear();
      page = Buffer.from(this.disk.read(this.table.start + start, Math.min(TABLE_PAGE, this.table.size - start)));
      this.pages.set(start, page);
    }
    if (this.bits === 32) return page.readUInt32LE(at) & 0x0fff_ffff;
    return this.bits === 16 ? page.readUInt16LE(at) : (page.readUInt16LE(at) >> ((cluster & 1) * 4)) & 0xfff;
  }

  private offsetOf(cluster: number): number {
    return this.fixedRoot.start + this.fixedRoot.size + (cluster - FIRST_CLUSTER) * this.blockSize;
  }
}
