// Partition tables: MBR with its extended chain, GPT (UEFI chapter 5), and El Torito (UEFI 13.3.2.1).
import { layout } from '../hardware/layout';
import { ZERO_GUID, type Guid } from '../uefi/guid';
import { bytes, decode, EFI_GUID, UINT16, UINT32, UINT64, UINT8 } from '../uefi/types';
import { crc32 } from './crc32';
import { BOOT_SIGNATURE } from './fat';

export interface Medium {
  readonly blockSize: number;
  readonly blocks: number;
  read(offset: number, length: number): Uint8Array;
  /** Told of damage that was worked round, or that hides partitions. */
  warn(text: string): void;
}

export interface Partition {
  readonly scheme: 'MBR' | 'GPT' | 'CDROM';
  readonly number: number;
  /** In the medium's blocks. */
  readonly start: number;
  readonly blocks: number;
  /** The disk's signature on MBR, and the partition's own GUID on GPT. */
  readonly signature: Uint8Array;
  /** Its record in the table. */
  readonly record: Uint8Array;
  readonly type: number | Guid;
}

const MbrRecord = layout('MBR record', {
  boot: UINT8,
  firstChs: bytes(3),
  type: UINT8,
  lastChs: bytes(3),
  start: UINT32,
  blocks: UINT32,
});
const MBR = {
  signature: 440,
  records: 446,
  size: 512,
  protective: 0xee,
  extended: [0x05, 0x0f, 0x85],
  mostLogical: 128,
};

// prettier-ignore
const GptHeader = layout('GPT header', {
  signature: bytes(8), revision: UINT32, size: UINT32, crc: UINT32, reserved: UINT32, own: UINT64, alternate: UINT64,
  firstUsable: UINT64, lastUsable: UINT64, disk: EFI_GUID, entriesAt: UINT64, count: UINT32, entrySize: UINT32, entriesCrc: UINT32,
});
const GptEntry = layout('GPT entry', {
  type: EFI_GUID,
  unique: bytes(16),
  first: UINT64,
  last: UINT64,
  attributes: UINT64,
});
const GPT = { entrySize: 128, largestTable: 1 << 20, noBlockIo: 2n };

const text = (data: Uint8Array, start: number, length: number): string =>
  Buffer.from(data.subarray(start, start + length)).toString('latin1');

/** The four records of the MBR or extended boot record at a block, used or not. */
function mbrRecords(medium: Medium, block: number): Partition[] {
  const sector = medium.read(block * medium.blockSize, MBR.size);
  if (decode(UINT16, sector, BOOT_SIGNATURE.offset) !== BOOT_SIGNATURE.value) return [];
  return [0, 1, 2, 3].map((index) => {
    const record = sector.slice(MBR.records + index * MbrRecord.size).subarray(0, MbrRecord.size);
    const { type, start, blocks } = MbrRecord.decode(record);
    const signature = sector.subarray(MBR.signature, MBR.signature + 4);
    return { scheme: 'MBR', number: index + 1, start, blocks, signature, record, type };
  });
}

const isUsed = ({ type, blocks }: Partition): boolean => type !== 0 && blocks > 0;
const overlap = (a: Partition, b: Partition): boolean => a.start < b.start + b.blocks && b.start < a.start + a.blocks;

/** What an extended partition holds, given that partition as the medium. */
function logicalPartitions(medium: Medium): Partition[] {
  const found: Partition[] = [];
  for (let block = 0; found.length < MBR.mostLogical;) {
    const [own, link] = mbrRecords(medium, block);
    if (!own || !isUsed(own) || own.start === 0 || block + own.start + own.blocks > medium.blocks) break;
    found.push({ ...own, number: found.length + 1, start: block + own.start, signature: new Uint8Array(4) });
    if (!MBR.extended.includes(link.type as number) || link.start <= block || link.start >= medium.blocks) break;
    block = link.start;
  }
  return found;
}

function gptAt(medium: Medium, block: number): Partition[] | undefined {
  const sector = medium.read(block * medium.blockSize, medium.blockSize);
  const header = GptHeader.decode(sector);
  const { size, crc, count, entrySize } = header;
  if (text(sector, 0, 8) !== 'EFI PART' || size < GptHeader.size || size > sector.length) return undefined;
  header.crc = 0;
  if (crc32(sector.subarray(0, size)) !== crc || header.own !== BigInt(block)) return undefined;
  const [start, length] = [Number(header.entriesAt) * medium.blockSize, count * entrySize];
  const fits = length <= GPT.largestTable && start + length <= medium.blocks * medium.blockSize;
  if (!fits || count === 0 || entrySize < GPT.entrySize) return undefined;
  const table = medium.read(start, length);
  if (crc32(table) !== header.entriesCrc) return undefined;
  const found = Array.from({ length: count }, (_, index): Partition[] => {
    const record = table.subarray(index * entrySize, index * entrySize + GPT.entrySize);
    const { type, unique: signature, first, last, attributes } = GptEntry.decode(record);
    if (type === ZERO_GUID || attributes & GPT.noBlockIo) return [];
    if (first > last || first < header.firstUsable || last > header.lastUsable || last >= medium.blocks) {
      medium.warn(`GPT partition ${index + 1} lies outside the usable blocks`);
      return [];
    }
    return [
      {
        scheme: 'GPT',
        number: index + 1,
        start: Number(first),
        blocks: Number(last - first) + 1,
        signature,
        record,
        type,
      },
    ];
  }).flat();
  return found.filter((each) => {
    const other = found.find((another) => another !== each && overlap(each, another));
    if (other) medium.warn(`GPT partition ${each.number} overlaps partition ${other.number}`);
    return !other;
  });
}

function gpt(medium: Medium): Partition[] {
  const primary = gptAt(medium, 1);
  if (primary) return primary;
  const backup = gptAt(medium, medium.blocks - 1);
  medium.warn(backup ? 'the primary GPT is damaged, so its backup is used' : 'the GPT and its backup are both damaged');
  return backup ?? [];
}

const CD = {
  sector: 2048,
  bootRecord: 17,
  catalogAt: 71,
  entrySize: 32,
  bootable: 0x88,
  virtualSector: 512,
  floppies: [2400, 2880, 5760],
};

function elTorito(medium: Medium): Partition[] {
  if (medium.blockSize !== CD.sector || medium.blocks <= CD.bootRecord) return [];
  const record = medium.read(CD.bootRecord * CD.sector, CD.sector);
  const catalogAt = decode(UINT32, record, CD.catalogAt);
  if (text(record, 0, 30) !== '\0CD001\x01EL TORITO SPECIFICATION' || catalogAt >= medium.blocks) return [];
  const catalog = medium.read(catalogAt * CD.sector, CD.sector);
  const found: Partition[] = [];
  for (let at = CD.entrySize; at < CD.sector; at += CD.entrySize) {
    const entry = catalog.subarray(at, at + CD.entrySize);
    const [count, start] = [decode(UINT16, entry, 6), decode(UINT32, entry, 8)];
    if (entry[0] !== CD.bootable || start === 0 || start >= medium.blocks) continue;
    // With no emulation, EDK II takes the count in the disc's own blocks, and 0 or 1 as the rest of the disc.
    const emulation = entry[1] & 15;
    const emulated = Math.ceil(((CD.floppies[emulation - 1] ?? count) * CD.virtualSector) / CD.sector);
    const blocks = emulation ? Math.max(1, emulated) : count < 2 ? medium.blocks - start : count;
    found.push({
      scheme: 'CDROM',
      number: found.length,
      start,
      blocks,
      signature: new Uint8Array(),
      record: entry,
      type: 0,
    });
  }
  return found;
}

/** `extended` says that the medium is itself an extended partition of an MBR. */
export function findPartitions(medium: Medium, extended = false): Partition[] {
  if (medium.blockSize < MBR.size || medium.blocks < 2) return [];
  if (extended) return logicalPartitions(medium);
  const records = mbrRecords(medium, 0).filter(isUsed);
  if (records.some(({ type, start }) => type === MBR.protective && start === 1)) return gpt(medium);
  const boot = elTorito(medium);
  if (boot.length > 0) return boot;
  // A FAT boot sector has the same signature, with code or a record of itself where the table would be.
  const sound = records.every(
    (each) =>
      each.start > 0 &&
      each.start + each.blocks <= medium.blocks &&
      !records.some((other) => other !== each && overlap(each, other)),
  );
  return sound ? records : [];
}

export function isExtended(record: Uint8Array): boolean {
  return MBR.extended.includes(MbrRecord.decode(record).type);
}
