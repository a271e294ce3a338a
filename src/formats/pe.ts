// PE/COFF images, and their Terse Executable (TE) form: headers, sections, relocation, and the directories that UEFI uses.
import { formatSize, hex } from '../common/numbers';
import { notA } from './identify';
import { Region, asBuffer } from './region';

const MAX_IMAGE_SIZE = 256 << 20;
const MAX_SECTIONS = 256;

export const MACHINE_AARCH64 = 0xaa64;
export const Subsystem = { Application: 10, BootServiceDriver: 11, RuntimeDriver: 12 } as const;

const ARCHITECTURES: Record<number, string> = {
  0x014c: 'IA32',
  0x01c0: 'ARM',
  0x01c2: 'ARM',
  0x01c4: 'ARM',
  0x0200: 'IA64',
  0x0ebc: 'EBC',
  0x5032: 'RISCV32',
  0x5064: 'RISCV64',
  0x6232: 'LOONGARCH32',
  0x6264: 'LOONGARCH64',
  0x8664: 'X64',
  [MACHINE_AARCH64]: 'AARCH64',
};

export interface PeSection {
  name: string;
  /** An RVA: an offset from the image's base. */
  virtualAddress: number;
  virtualSize: number;
  /** The bytes in the file, without padding. The rest of `virtualSize` is zero. */
  data: Uint8Array;
  characteristics: number;
  executable: boolean;
  writable: boolean;
}

export interface PeImage {
  format: 'PE32+' | 'PE32' | 'TE';
  machine: number;
  /** EDK II's name for `machine`. Images of any architecture parse, so that a loader can name what it refuses. */
  architecture: string;
  subsystem: number;
  imageBase: bigint;
  /** An RVA. */
  entryPoint: number;
  sizeOfImage: number;
  sectionAlignment: number;
  sections: PeSection[];
  /** The image can run only at `imageBase`. */
  relocationsStripped: boolean;
  /** Where the linker left the symbols. */
  codeViewPath?: string;
  /** The RVA of the "HII" resource. */
  hiiPackageList?: number;
  /** The `sizeOfImage` bytes as they stand in memory at `base`, relocated. */
  layOut(base: number): Uint8Array;
}

interface Directory {
  address: number;
  size: number;
}

/** What PE and TE headers both say, each in its own way. */
interface Headers extends Pick<
  PeImage,
  'format' | 'machine' | 'subsystem' | 'imageBase' | 'entryPoint' | 'sectionAlignment' | 'relocationsStripped'
> {
  sizeOfImage?: number;
  sectionTable: Region;
  /** The headers, which are loaded at the RVA `shift`. */
  loaded: Region;
  /** How many bytes the TE form cut from the front. Its file offsets still count them. */
  shift: number;
  imageBaseOffset: number;
  stringTable?: number;
  relocations: Directory;
  debug: Directory;
  resources: Directory;
}

const SECTION_HEADER_SIZE = 40;
const TE_HEADER_SIZE = 40;
const NO_DIRECTORY: Directory = { address: 0, size: 0 };

function directoryAt(header: Region, offset: number): Directory {
  return offset + 8 <= header.length ? { address: header.u32(offset), size: header.u32(offset + 4) } : NO_DIRECTORY;
}

function readSectionTable(file: Region, offset: number, count: number): Region {
  if (count > MAX_SECTIONS) throw file.error(offset, `${count} sections are more than the limit of ${MAX_SECTIONS}`);
  return file.part(offset, count * SECTION_HEADER_SIZE, 'the section table');
}

function readPeHeaders(file: Region, offset: number): Headers {
  const coff = file.part(offset, 24, 'the COFF header');
  if (coff.u32(0) !== 0x4550) throw coff.error(0, 'the "PE" signature is missing');
  const optional = file.part(offset + 24, coff.u16(20), 'the optional header');
  const magic = optional.u16(0);
  if (magic !== 0x20b && magic !== 0x10b) throw optional.error(0, `unknown optional header magic ${hex(magic)}`);
  const wide = magic === 0x20b;
  const directories = wide ? 112 : 96;
  const directory = (index: number): Directory =>
    index < optional.u32(directories - 4) ? directoryAt(optional, directories + index * 8) : NO_DIRECTORY;
  const sectionAlignment = optional.u32(32);
  if (sectionAlignment === 0 || sectionAlignment & (sectionAlignment - 1) || sectionAlignment > MAX_IMAGE_SIZE) {
    throw optional.error(32, `the section alignment ${hex(sectionAlignment)} is not a usable power of two`);
  }
  return {
    format: wide ? 'PE32+' : 'PE32',
    machine: coff.u16(4),
    subsystem: optional.u16(68),
    imageBase: wide ? optional.u64(24) : BigInt(optional.u32(28)),
    imageBaseOffset: optional.start + (wide ? 24 : 28),
    entryPoint: optional.u32(16),
    sectionAlignment,
    sizeOfImage: optional.u32(56),
    relocationsStripped: (coff.u16(22) & 1) !== 0,
    sectionTable: readSectionTable(file, optional.start + optional.length, coff.u16(6)),
    loaded: file.part(0, optional.u32(60), 'the header area'),
    shift: 0,
    stringTable: coff.u32(12) ? coff.u32(12) + coff.u32(16) * 18 : undefined,
    resources: directory(2),
    relocations: directory(5),
    debug: directory(6),
  };
}

function readTeHeaders(file: Region): Headers {
  const header = file.part(0, TE_HEADER_SIZE, 'the TE header');
  const shift = header.u16(6) - TE_HEADER_SIZE;
  if (shift < 0) throw header.error(6, 'StrippedSize is less than the size of the TE header');
  const sectionTable = readSectionTable(file, TE_HEADER_SIZE, header.u8(4));
  const relocations = directoryAt(header, 24);
  return {
    format: 'TE',
    machine: header.u16(2),
    subsystem: header.u8(5),
    imageBase: header.u64(16),
    imageBaseOffset: 16,
    entryPoint: header.u32(8),
    sectionAlignment: 0x1000, // TE does not record it, and ADRP needs a page.
    relocationsStripped: relocations.address === 0 && relocations.size === 0,
    sectionTable,
    loaded: file.part(0, TE_HEADER_SIZE + sectionTable.length, 'the header area'),
    shift,
    resources: NO_DIRECTORY,
    relocations,
    debug: directoryAt(header, 32),
  };
}

function readHeaders(file: Region): Headers {
  const signature = file.text(0, 2);
  if (signature === 'MZ') return readPeHeaders(file, file.part(0, 64, 'the DOS header').u32(0x3c));
  if (signature === 'VZ') return readTeHeaders(file);
  if (file.text(0, 4) === 'PE') return readPeHeaders(file, 0);
  const advice = file.text(0, 4) === '\x7fELF' ? '. Use the .efi that the build makes from it' : '';
  throw file.error(0, notA('a PE image', file.bytes, 'it starts with neither "MZ" nor "VZ"') + advice);
}

function readSection(file: Region, headers: Headers, index: number): PeSection {
  const header = headers.sectionTable.part(index * SECTION_HEADER_SIZE, SECTION_HEADER_SIZE, 'a section header');
  let name = header.text(0, 8);
  // "/4" is an offset into the string table, which a stripped image has lost.
  const longName = /^\/\d+$/.test(name) ? (headers.stringTable ?? Infinity) + Number(name.slice(1)) : Infinity;
  if (longName < file.length) name = file.text(longName, 256);
  const virtualAddress = header.u32(12);
  const virtualSize = header.u32(8) || header.u32(16);
  if (virtualAddress + virtualSize > (headers.sizeOfImage ?? MAX_IMAGE_SIZE)) {
    throw header.error(8, `section ${name} ends at ${hex(virtualAddress + virtualSize)}, outside the image`);
  }
  const size = Math.min(virtualSize, header.u32(16));
  const characteristics = header.u32(36);
  return {
    name,
    virtualAddress,
    virtualSize,
    data: size ? file.part(header.u32(20) - headers.shift, size, `section ${name}`).bytes : new Uint8Array(),
    characteristics,
    executable: (characteristics & 0x2000_0000) !== 0,
    writable: characteristics >>> 31 !== 0,
  };
}

/** The file's bytes from an RVA to the end of its section. */
function atAddress(file: Region, sections: PeSection[], address: number): Region | undefined {
  const section = sections.find((s) => address >= s.virtualAddress && address < s.virtualAddress + s.data.length);
  if (!section) return undefined;
  const bytes = section.data.subarray(address - section.virtualAddress);
  return new Region(bytes, file.origin, bytes.byteOffset - file.bytes.byteOffset);
}

const CODEVIEW_PATH_OFFSETS = new Map([
  ['NB10', 16],
  ['RSDS', 24],
  ['MTOC', 20],
]);

// An image runs without its debug directory, so damage here only loses the path.
function readCodeViewPath(file: Region, sections: PeSection[], { debug, shift }: Headers): string | undefined {
  const entries = atAddress(file, sections, debug.address);
  for (let offset = 0; entries && offset + 28 <= Math.min(debug.size, entries.length); offset += 28) {
    const record = entries.u32(offset + 24) - shift;
    if (entries.u32(offset + 12) !== 2 || record < 0 || record > file.length) continue;
    const path = record + (CODEVIEW_PATH_OFFSETS.get(file.text(record, 4)) ?? Infinity);
    if (path < file.length) return file.text(path) || undefined;
  }
  return undefined;
}

function findHiiResource(tree: Region | undefined): number | undefined {
  if (!tree) return undefined;
  const isOffset = (field: number): boolean => field >>> 31 !== 0;
  const offsetOf = (field: number): number => field & 0x7fff_ffff;
  for (let index = 0; index < tree.u16(12); index++) {
    const name = tree.u32(16 + index * 8);
    if (!isOffset(name) || tree.u16(offsetOf(name)) !== 3) continue;
    if (asBuffer(tree.part(offsetOf(name) + 2, 6, 'a resource name').bytes).toString('utf16le') !== 'HII') continue;
    // Below the type come a name and a language; UEFI takes the first of each.
    let entry = tree.u32(20 + index * 8);
    for (let level = 0; level < 2 && isOffset(entry); level++) entry = tree.u32(offsetOf(entry) + 20);
    return isOffset(entry) ? undefined : tree.u32(entry);
  }
  return undefined;
}

const FIXUP_WIDTHS: Record<number, number> = { 1: 2, 2: 2, 3: 4, 10: 8 };

function relocate(image: DataView, table: Region, delta: bigint): void {
  const low = Number(BigInt.asUintN(32, delta));
  for (let offset = 0; offset + 8 <= table.length;) {
    const page = table.u32(offset);
    const size = table.u32(offset + 4);
    if (page === 0 && size === 0) return; // Padding.
    if (size < 8) throw table.error(offset + 4, `a relocation block has the impossible size ${size}`);
    const block = table.part(offset, size, 'a relocation block');
    for (let entry = 8; entry + 2 <= size; entry += 2) {
      const type = block.u16(entry) >> 12;
      const target = page + (block.u16(entry) & 0xfff);
      if (type === 0) continue;
      if (!FIXUP_WIDTHS[type]) throw block.error(entry, `relocation type ${type} is not supported`);
      if (target + FIXUP_WIDTHS[type] > image.byteLength) {
        throw block.error(entry, `a relocation points at ${hex(target)}, outside the image`);
      }
      if (type === 10) image.setBigUint64(target, image.getBigUint64(target, true) + delta, true);
      else if (type === 3) image.setUint32(target, image.getUint32(target, true) + low, true);
      else image.setUint16(target, image.getUint16(target, true) + (type === 1 ? low >>> 16 : low), true);
    }
    offset += size;
  }
}

export function parsePe(bytes: Uint8Array, fileName: string): PeImage {
  const file = new Region(bytes, fileName);
  const headers = readHeaders(file);
  const { format, machine, subsystem, imageBase, entryPoint, sectionAlignment, relocationsStripped } = headers;
  const count = headers.sectionTable.length / SECTION_HEADER_SIZE;
  const sections = Array.from({ length: count }, (_, index) => readSection(file, headers, index));
  const sizeOfImage = headers.sizeOfImage ?? Math.max(0, ...sections.map((s) => s.virtualAddress + s.virtualSize));
  const headerError = (cause: string): Error => file.error(headers.imageBaseOffset, cause);
  if (sizeOfImage > MAX_IMAGE_SIZE) {
    throw headerError(`the image's size, ${hex(sizeOfImage)}, is over the limit of ${formatSize(MAX_IMAGE_SIZE)}`);
  }
  if (headers.shift + headers.loaded.length > sizeOfImage || headers.imageBaseOffset + 8 > headers.loaded.length) {
    throw headerError('the size of the headers does not fit the image');
  }
  if (entryPoint >= sizeOfImage) throw headerError(`the entry point ${hex(entryPoint)} is outside the image`);
  const { address, size } = headers.relocations;
  const relocations = size ? atAddress(file, sections, address)?.part(0, size, 'the relocation table') : undefined;
  if (size && !relocations) throw headerError(`the relocation table at ${hex(address)} is in no section`);

  function layOut(base: number): Uint8Array {
    const delta = BigInt(base) - imageBase;
    if (delta !== 0n && relocationsStripped) {
      throw headerError(`the image has no relocations, so it can run only at ${hex(imageBase)}`);
    }
    const image = new Uint8Array(sizeOfImage);
    image.set(headers.loaded.bytes, headers.shift);
    for (const section of sections) image.set(section.data, section.virtualAddress);
    const view = new DataView(image.buffer);
    if (relocations) relocate(view, relocations, delta);
    // As in EDK II, the loaded header says where the image now is.
    if (format === 'PE32') view.setUint32(headers.imageBaseOffset, base, true);
    else view.setBigUint64(headers.shift + headers.imageBaseOffset, BigInt(base), true);
    return image;
  }

  return {
    format,
    machine,
    architecture: ARCHITECTURES[machine] ?? `machine ${hex(machine, 4)}`,
    subsystem,
    imageBase,
    entryPoint,
    sizeOfImage,
    sectionAlignment,
    sections,
    relocationsStripped,
    codeViewPath: readCodeViewPath(file, sections, headers),
    hiiPackageList: headers.resources.size
      ? findHiiResource(atAddress(file, sections, headers.resources.address))
      : undefined,
    layOut,
  };
}
