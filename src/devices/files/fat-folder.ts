// `file=fat:FOLDER`: a FAT32 disk that holds a folder's files. Tables and directories are made at the start, and a
// file's data is read from the host when the firmware asks for it.
import { closeSync, openSync, readdirSync, readSync, statSync, lstatSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, withFile } from '../../common/errors';
import { alignUp } from '../../common/numbers';
import {
  Attribute,
  BOOT_SIGNATURE,
  BootSector,
  DirectoryEntry,
  FIRST_CLUSTER,
  isShortNameCharacter,
  LAST_LONG_ENTRY,
  LEAST_CLUSTERS,
  LONG_ENTRY_CHARACTERS,
  LongNameEntry,
  MAX_DIRECTORY_ENTRIES,
  shortNameChecksum,
} from '../../formats/fat';
import { overlay, type Image } from '../image';

const CLUSTER = 4096;
const RESERVED_SECTORS = 32;
const END_OF_CHAIN = 0x0fff_ffff;
const MOST_FILES = 50_000;
const MOST_BYTES = 2 ** 34;
/** Every entry is dated 2000-01-01, so that a run does not depend on when the files were checked out. */
const DATE = (20 << 9) | (1 << 5) | 1;
const LABEL = Buffer.from('BRINGUP    ');

interface Item {
  readonly name: string;
  readonly path: string;
  /** Of a file's data, or of a directory's entries. */
  readonly size: number;
  readonly children?: Item[];
  cluster: number;
}

/** A run of the disk's bytes. What no extent covers is zero. */
interface Extent {
  readonly start: number;
  readonly size: number;
  readonly source: Uint8Array | string;
}

const isShortName = (name: string): boolean =>
  /^[^.]{1,8}(\.[^.]{1,3})?$/.test(name) && [...name.replace('.', '')].every(isShortNameCharacter);
const longEntryCount = (name: string): number =>
  isShortName(name) ? 0 : Math.ceil(name.length / LONG_ENTRY_CHARACTERS);

/** Links are left out, so that the disk holds nothing from beyond the folder. */
function scan(path: string, name: string, totals: { files: number; bytes: number }, root: string): Item {
  const taken = new Map<string, string>();
  const children = withFile(path, () => readdirSync(path))
    .sort()
    .flatMap((child): Item[] => {
      const childPath = join(path, child);
      const stats = withFile(childPath, () => lstatSync(childPath));
      if (!stats.isFile() && !stats.isDirectory()) return [];
      if (/["*:<>?\\|\p{Cc}]|[. ]$/u.test(child)) throw new InputError(`${childPath}: FAT cannot hold that name`);
      const twin = taken.get(child.toUpperCase());
      if (twin) throw new InputError(`${childPath}: FAT cannot tell its name from ${twin}`);
      taken.set(child.toUpperCase(), child);
      if (stats.size >= 2 ** 32) throw new InputError(`${childPath}: a file on FAT must be under 4 GB`);
      totals.bytes += stats.size;
      if (++totals.files > MOST_FILES || totals.bytes > MOST_BYTES)
        throw new InputError(`${root}: a disk made from a folder holds at most ${MOST_FILES} files and 16 GB`);
      return [
        stats.isDirectory()
          ? scan(childPath, child, totals, root)
          : { name: child, path: childPath, size: stats.size, cluster: 0 },
      ];
    });
  const entries = children.reduce((sum, child) => sum + 1 + longEntryCount(child.name), 2);
  if (entries > MAX_DIRECTORY_ENTRIES) throw new InputError(`${path}: it has more files than a FAT directory holds`);
  return { name, path, size: entries * DirectoryEntry.size, children, cluster: 0 };
}

/** `taken` holds the short names so far. `counter` goes on from one name to the next, which keeps this linear. */
function shortNameFor(name: string, taken: Set<string>, counter: { next: number }): Uint8Array {
  const upper = name.toUpperCase();
  const clean = (text: string): string => [...text].filter(isShortNameCharacter).join('');
  const dot = upper.lastIndexOf('.');
  const [base, extension] =
    dot > 0 ? [clean(upper.slice(0, dot)), clean(upper.slice(dot + 1)).slice(0, 3)] : [clean(upper), ''];
  const spell = (stem: string): string => (extension ? `${stem}.${extension}` : stem);
  let stem = base;
  if (!isShortName(upper)) {
    do {
      const tail = `~${counter.next++}`;
      stem = base.slice(0, 8 - tail.length) + tail;
    } while (taken.has(spell(stem)));
  }
  return Buffer.from(stem.padEnd(8) + extension.padEnd(3));
}

function longEntries(name: string, checksum: number): Uint8Array[] {
  const count = longEntryCount(name);
  const text = Buffer.from(`${name}\0`.padEnd(count * LONG_ENTRY_CHARACTERS, '\uffff'), 'utf16le');
  return Array.from({ length: count }, (_, index) => {
    const part = text.subarray(index * LONG_ENTRY_CHARACTERS * 2);
    const order = (index + 1) | (index === count - 1 ? LAST_LONG_ENTRY : 0);
    const pieces = { first: part, second: part.subarray(10), third: part.subarray(22) };
    return LongNameEntry.encode({ order, checksum, attributes: Attribute.LONG_NAME, ...pieces });
  }).reverse();
}

function entry(name: Uint8Array, attributes: number, cluster = 0, size = 0): Uint8Array {
  const dates = { createdDate: DATE, accessedDate: DATE, modifiedDate: DATE };
  return DirectoryEntry.encode({
    name,
    attributes,
    size,
    clusterHigh: cluster >>> 16,
    clusterLow: cluster & 0xffff,
    ...dates,
  });
}

function directory({ children = [], cluster }: Item, parent?: Item): Uint8Array {
  const dots = (name: string, at: number): Uint8Array => entry(Buffer.from(name.padEnd(11)), Attribute.DIRECTORY, at);
  // The root is named by cluster 0.
  const entries = parent
    ? [dots('.', cluster), dots('..', parent.cluster === FIRST_CLUSTER ? 0 : parent.cluster)]
    : [entry(LABEL, Attribute.VOLUME_LABEL)];
  const [taken, counter] = [new Set(children.map((child) => child.name.toUpperCase())), { next: 1 }];
  for (const child of children) {
    const name = shortNameFor(child.name, taken, counter);
    entries.push(
      ...longEntries(child.name, shortNameChecksum(name)),
      child.children
        ? entry(name, Attribute.DIRECTORY, child.cluster)
        : entry(name, Attribute.ARCHIVE, child.cluster, child.size),
    );
  }
  return Buffer.concat(entries);
}

/** The boot sector and the FSInfo sector. */
function bootSectors(sectorSize: number, sectors: number, fatSectors: number, free: number): Uint8Array {
  const bytes = Buffer.alloc(2 * sectorSize);
  // prettier-ignore
  bytes.set(BootSector.encode({
    jump: Uint8Array.of(0xeb, 0x58, 0x90), maker: LABEL, sectorSize, sectorsPerCluster: CLUSTER / sectorSize,
    reservedSectors: RESERVED_SECTORS, fats: 2, media: 0xf8, sectorsPerTrack: 32, heads: 64, sectors32: sectors,
    fatSectors32: fatSectors, rootCluster: FIRST_CLUSTER, infoSector: 1, backupSector: 6, drive: 0x80,
    extendedSignature: 0x29, volumeId: 0x2000_0101, label: LABEL, type: Buffer.from('FAT32   '),
  }));
  const info = bytes.subarray(sectorSize);
  info.write('RRaA', 0);
  info.write('rrAa', 484);
  info.writeUInt32LE(free, 488);
  info.writeInt32LE(-1, 492);
  for (const sector of [bytes, info]) sector.writeUInt16LE(BOOT_SIGNATURE.value, BOOT_SIGNATURE.offset);
  return bytes;
}

function readExtents(extents: readonly Extent[], offset: number, target: Uint8Array): void {
  target.fill(0);
  for (const { start, size, source } of extents) {
    const [from, to] = [Math.max(start, offset), Math.min(start + size, offset + target.length)];
    if (from >= to) continue;
    const part = target.subarray(from - offset, to - offset);
    if (typeof source !== 'string') part.set(source.subarray(from - start, to - start));
    else {
      const descriptor = withFile(source, () => openSync(source, 'r'));
      try {
        withFile(source, () => readSync(descriptor, part, 0, part.length, from - start));
      } finally {
        closeSync(descriptor);
      }
    }
  }
}

export function fatImageOf(folder: string, sectorSize: number): Image {
  if (!withFile(folder, () => statSync(folder)).isDirectory()) throw new InputError(`${folder}: it is not a folder`);
  const placed: { item: Item; parent?: Item }[] = [];
  const table = [0x0fff_fff8, END_OF_CHAIN];
  const place = (item: Item, parent?: Item): void => {
    const count = Math.ceil(item.size / CLUSTER);
    if (count > 0) item.cluster = table.length;
    for (let left = count; left > 0; left--) table.push(left === 1 ? END_OF_CHAIN : table.length + 1);
    placed.push({ item, parent });
    for (const child of item.children ?? []) place(child, item);
  };
  place(scan(folder, '', { files: 0, bytes: 0 }, folder));

  // The free space is enough to make it FAT32 whatever it holds.
  const free = LEAST_CLUSTERS.FAT32 + 11;
  const clusters = table.length - FIRST_CLUSTER + free;
  const fatSize = alignUp((clusters + FIRST_CLUSTER) * 4, CLUSTER);
  const firstFat = RESERVED_SECTORS * sectorSize;
  const data = firstFat + 2 * fatSize;
  const size = data + clusters * CLUSTER;
  const boot = bootSectors(sectorSize, size / sectorSize, fatSize / sectorSize, free);
  const fat = new Uint8Array(Uint32Array.from(table).buffer);
  const held = (start: number, source: Uint8Array): Extent => ({ start, size: source.length, source });
  const extents = [
    ...[held(0, boot), held(6 * sectorSize, boot), held(firstFat, fat), held(firstFat + fatSize, fat)],
    ...placed.map(({ item, parent }) => {
      const start = data + (item.cluster - FIRST_CLUSTER) * CLUSTER;
      return item.children ? held(start, directory(item, parent)) : { start, size: item.size, source: item.path };
    }),
  ];
  return overlay({
    name: folder,
    size,
    readInto: (offset, target) => readExtents(extents, offset, target),
    write() {},
  });
}
