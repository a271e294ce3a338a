// 64-bit little-endian ELF files, as far as symbols need them: sections and the symbol table.
import { inflateSync } from 'node:zlib';
import { formatSize } from '../common/numbers';
import { notA } from './identify';
import { Region } from './region';

export const ELF_AARCH64 = 183;
const MAX_SECTION_SIZE = 512 << 20;
const SECTION_HEADER_SIZE = 64;
const SYMBOL_SIZE = 24;
const SectionType = { symbols: 2, noBits: 8 };
const SectionFlag = { allocated: 2, executable: 4, compressed: 0x800 };
const SymbolType = { none: 0, object: 1, function: 2 };

export interface ElfSection {
  readonly name: string;
  readonly address: number;
  readonly size: number;
  readonly executable: boolean;
  /** Decompressed. Empty for a section that takes no room in the file. */
  contents(): Region;
}

/** A name from a symbol table or a linker's map. */
export interface LinkSymbol {
  readonly name: string;
  readonly address: number;
  /** Zero where it is not known. */
  readonly size: number;
}

export interface ElfFile {
  readonly machine: number;
  readonly entry: number;
  readonly sections: readonly ElfSection[];
  symbols(): LinkSymbol[];
}

function isElf(bytes: Uint8Array): boolean {
  return new Region(bytes, '').text(0, 4) === '\x7fELF';
}

function inflate(section: Region, name: string): Region {
  if (section.u32(0) !== 1) throw section.error(0, `${name} is compressed, but not with zlib`);
  const size = Number(section.u64(8));
  if (size > MAX_SECTION_SIZE) throw section.error(8, `${name} is over the limit of ${formatSize(MAX_SECTION_SIZE)}`);
  const stream = section.rest(24, name).bytes;
  try {
    return new Region(inflateSync(stream, { maxOutputLength: size || 1 }), `${section.origin} (${name})`);
  } catch {
    throw section.error(24, `${name} does not decompress`);
  }
}

function readSymbols(table: Region, names: Region): LinkSymbol[] {
  const symbols: LinkSymbol[] = [];
  for (let at = 0; at + SYMBOL_SIZE <= table.length; at += SYMBOL_SIZE) {
    const [type, section] = [table.u8(at + 4) & 15, table.u16(at + 6)];
    if (type > SymbolType.function || section === 0 || section >= 0xff00) continue;
    const name = names.text(table.u32(at));
    // $x and $d only mark where code and data begin.
    if (name === '' || name.startsWith('$')) continue;
    symbols.push({ name, address: Number(table.u64(at + 8)), size: Number(table.u64(at + 16)) });
  }
  return symbols;
}

export function parseElf(bytes: Uint8Array, fileName: string): ElfFile {
  const file = new Region(bytes, fileName);
  if (!isElf(bytes)) throw file.error(0, notA('an ELF file', bytes, 'its signature is missing'));
  const header = file.part(0, 64, 'the ELF header');
  if (header.u8(4) !== 2 || header.u8(5) !== 1) throw header.error(4, 'it is not 64-bit and little-endian');
  const count = header.u16(60);
  const table = file.part(Number(header.u64(40)), count * SECTION_HEADER_SIZE, 'the section table');
  const headerOf = (index: number): Region =>
    table.part(index * SECTION_HEADER_SIZE, SECTION_HEADER_SIZE, `section header ${index}`);
  const stored = (section: Region, what: string): Region =>
    section.u32(4) === SectionType.noBits
      ? file.part(0, 0, what)
      : file.part(Number(section.u64(24)), Number(section.u64(32)), what);

  const headers = Array.from({ length: count }, (_, index) => headerOf(index));
  const names = stored(headerOf(header.u16(62)), 'the section names');
  const sections = headers.map((section): ElfSection => {
    const [name, flags] = [names.text(section.u32(0)), section.u32(8)];
    const data = stored(section, `section ${name}`);
    return {
      name,
      address: Number(section.u64(16)),
      size: Number(section.u64(32)),
      executable: (flags & SectionFlag.executable) !== 0 && (flags & SectionFlag.allocated) !== 0,
      contents: () => (flags & SectionFlag.compressed ? inflate(data, name) : data),
    };
  });
  const symbols = (): LinkSymbol[] =>
    headers
      .filter((section) => section.u32(4) === SectionType.symbols)
      .flatMap((section) =>
        readSymbols(stored(section, 'the symbol table'), stored(headerOf(section.u32(40)), 'the symbol names')),
      );
  return { machine: header.u16(18), entry: Number(header.u64(24)), sections, symbols };
}
