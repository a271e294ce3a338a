// Firmware volumes and their files (PI specification, volume 3), in a flash image (FD) or alone (FV).
import { alignUp, hex } from '../common/numbers';
import type { DecompressionCache } from './decompression-cache';
import { Budget, type FfsSection, SectionType, readSections } from './firmware-sections';
import { notA } from './identify';
import { Region, asBuffer } from './region';

export { type FfsSection, SectionType };

export const FileType = {
  Raw: 0x01,
  Freeform: 0x02,
  SecurityCore: 0x03,
  PeiCore: 0x04,
  DxeCore: 0x05,
  Peim: 0x06,
  Driver: 0x07,
  CombinedPeimDriver: 0x08,
  Application: 0x09,
  Mm: 0x0a,
  FirmwareVolumeImage: 0x0b,
  CombinedMmDxe: 0x0c,
  MmCore: 0x0d,
  MmStandalone: 0x0e,
  MmCoreStandalone: 0x0f,
  Pad: 0xf0,
} as const;

/** `name`, `sections` and `volumes` decompress on first use, and throw then if the contents are damaged. */
export interface FfsFile {
  readonly guid: string;
  readonly type: number;
  readonly attributes: number;
  /** What follows the file's header. */
  readonly data: Uint8Array;
  /** From the user-interface section. */
  readonly name: string | undefined;
  /** The leaves, in order. */
  readonly sections: FfsSection[];
  readonly volumes: FirmwareVolume[];
}

export interface FirmwareVolume {
  bytes: Uint8Array;
  /** In the image, or in the decompressed data that holds a nested volume. */
  offset: number;
  /** The GUID in the extended header. */
  name: string | undefined;
  fileSystem: string;
  attributes: number;
  /** The valid files, without padding. A volume of another file system, such as a variable store, has none. */
  files: FfsFile[];
}

const FILE_SYSTEMS = ['8c8ce578-8a3d-4f1c-9935-896185c32dd3', '5473c07a-3dcb-4dca-bd6f-1e9689e7349a'];
const SIGNATURE_OFFSET = 40;
const VOLUME_HEADER_SIZE = 56;
const FILE_HEADER_SIZE = 24;
const ERASE_POLARITY = 0x800;
const FileAttribute = { Large: 0x01, Checksum: 0x40 } as const;
const FileState = { DataValid: 0x04, MarkedForUpdate: 0x08, Deleted: 0x10, HeaderInvalid: 0x20 } as const;

class LazyFile implements FfsFile {
  readonly guid: string;
  readonly type: number;
  readonly attributes: number;
  readonly data: Uint8Array;
  private leaves?: Map<FfsSection, number>;
  private nested?: FirmwareVolume[];

  constructor(
    header: Region,
    private readonly body: Region,
    private readonly depth: number,
    private readonly budget: Budget,
  ) {
    this.guid = header.guid(0);
    this.type = header.u8(18);
    this.attributes = header.u8(19);
    this.data = body.bytes;
  }

  get sections(): FfsSection[] {
    return [...this.open().keys()];
  }

  get name(): string | undefined {
    const section = this.sections.find(({ type }) => type === SectionType.UserInterface);
    return section && asBuffer(section.data).toString('utf16le').split('\0')[0];
  }

  get volumes(): FirmwareVolume[] {
    if (this.type !== FileType.FirmwareVolumeImage) return [];
    if (this.nested) return this.nested;
    const images = [...this.open()].filter(([{ type }]) => type === SectionType.FirmwareVolumeImage);
    const closed = this.sections.find(({ type }) => type === SectionType.GuidDefined)?.region;
    if (closed && images.length === 0) throw closed.error(0, `a volume has the unknown encoding ${closed.guid(0)}`);
    return (this.nested = images.map(([{ region }, depth]) => readVolume(region, depth + 1, this.budget)));
  }

  /** Each leaf, with how deep it lies. */
  private open(): Map<FfsSection, number> {
    if (this.leaves) return this.leaves;
    const leaves = new Map<FfsSection, number>();
    if (this.type > FileType.Raw && this.type <= FileType.MmCoreStandalone) {
      readSections(this.body, this.depth, this.budget, (section, depth) => leaves.set(section, depth));
    }
    return (this.leaves = leaves);
  }
}

function byteSum(bytes: Uint8Array): number {
  let sum = 0;
  for (let index = 0; index < bytes.length; index++) sum = (sum + bytes[index]) & 0xff;
  return sum;
}

function readFiles(volume: Region, start: number, depth: number, budget: Budget): FfsFile[] {
  const erased = volume.u32(44) & ERASE_POLARITY ? 0xff : 0;
  const files = new Map<string, FfsFile>();
  for (let offset = alignUp(start, 8); offset + FILE_HEADER_SIZE <= volume.length;) {
    if (volume.bytes.subarray(offset, offset + FILE_HEADER_SIZE).every((byte) => byte === erased)) break;
    const large = volume.u8(offset + 19) & FileAttribute.Large;
    const header = volume.part(offset, FILE_HEADER_SIZE + (large ? 8 : 0), 'a file header');
    budget.count(header);
    // States are reached by programming one more bit, so the highest one counts.
    const state = 0x8000_0000 >>> Math.clz32(header.u8(23) ^ erased);
    if (state === 1 || state === FileState.HeaderInvalid) {
      offset += header.length; // An interrupted write left a header whose size means nothing.
      continue;
    }
    const what = `file ${header.guid(0)}`;
    if (state > FileState.HeaderInvalid) throw header.error(23, `${what} has an impossible state`);
    if ((byteSum(header.bytes) - header.u8(17) - header.u8(23)) & 0xff) {
      throw header.error(0, `the header checksum of ${what} is wrong`);
    }
    const size = large ? Number(header.u64(24)) : header.u24(20);
    if (size < header.length) throw header.error(20, `${what} has the impossible size ${size}`);
    const body = volume.part(offset, size, what).rest(header.length, what);
    offset = alignUp(offset + size, 8);
    if ((state !== FileState.DataValid && state !== FileState.MarkedForUpdate) || header.u8(18) === FileType.Pad)
      continue;
    const checksum = header.u8(19) & FileAttribute.Checksum ? -byteSum(body.bytes) & 0xff : 0xaa;
    if (header.u8(17) !== checksum) throw header.error(17, `the data checksum of ${what} is wrong`);
    const file = new LazyFile(header, body, depth, budget);
    // A file marked for update stands until its replacement is whole.
    if (state === FileState.DataValid || !files.has(file.guid)) files.set(file.guid, file);
  }
  return [...files.values()];
}

function headerIsIntact(start: Region): boolean {
  const length = start.u16(48);
  if (length < VOLUME_HEADER_SIZE || length % 2 || length > Math.min(start.length, 0x1000)) return false;
  let sum = 0;
  for (let offset = 0; offset < length; offset += 2) sum += start.u16(offset);
  return (sum & 0xffff) === 0;
}

function readVolume(start: Region, depth: number, budget: Budget): FirmwareVolume {
  const header = start.part(0, VOLUME_HEADER_SIZE, 'a volume header');
  if (header.text(SIGNATURE_OFFSET, 4) !== '_FVH') throw header.error(SIGNATURE_OFFSET, 'a volume lacks its signature');
  if (!headerIsIntact(start)) throw header.error(0, "a volume's header is damaged: its length or checksum is wrong");
  const length = Number(header.u64(32));
  if (length < header.u16(48)) throw header.error(32, `a volume has the impossible size ${hex(length)}`);
  const volume = start.part(0, length, 'the firmware volume');
  const extension = header.u16(52);
  const firstFile = extension ? extension + volume.u32(extension + 16) : header.u16(48);
  if (firstFile > length) throw volume.error(extension, "a volume's extended header is larger than the volume");
  const fileSystem = header.guid(16);
  return {
    bytes: volume.bytes,
    offset: volume.start,
    name: extension ? volume.guid(extension) : undefined,
    fileSystem,
    attributes: header.u32(44),
    files: FILE_SYSTEMS.includes(fileSystem) ? readFiles(volume, firstFile, depth, budget) : [],
  };
}

/** The outermost volumes of an image, in order. There is at least one. */
export function parseFirmware(bytes: Uint8Array, fileName: string, cache?: DecompressionCache): FirmwareVolume[] {
  const image = new Region(bytes, fileName);
  const buffer = asBuffer(bytes);
  const budget = new Budget(cache);
  const volumes: FirmwareVolume[] = [];
  for (let from = 0; ;) {
    const offset = buffer.indexOf('_FVH', from + SIGNATURE_OFFSET, 'latin1') - SIGNATURE_OFFSET;
    if (offset < 0) break;
    const start = image.rest(offset, 'a volume');
    budget.count(start);
    // Code that looks for volumes holds the signature too, so it takes more than that to make one.
    if (FILE_SYSTEMS.includes(start.guid(16)) || (start.length >= VOLUME_HEADER_SIZE && headerIsIntact(start))) {
      const volume = readVolume(start, 0, budget);
      volumes.push(volume);
      from = offset + volume.bytes.length;
    } else {
      from = offset + 4;
    }
  }
  if (volumes.length === 0) throw image.error(0, notA('a firmware image', bytes, 'it holds no volume header ("_FVH")'));
  return volumes;
}

/** Each volume followed by those nested in it. This decompresses them. */
export function allVolumes(volumes: FirmwareVolume[]): FirmwareVolume[] {
  return volumes.flatMap((volume) => [volume, ...allVolumes(volume.files.flatMap((file) => file.volumes))]);
}
