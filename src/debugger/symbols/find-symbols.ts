// Finds an image's symbols, and makes sure that they are of the same build.
import fs from 'node:fs';
import path from 'node:path';
import { InputError, withFile } from '../../common/errors';
import { hex } from '../../common/numbers';
import type { Range } from '../../formats/dwarf/cursor';
import { Dwarf } from '../../formats/dwarf/dwarf';
import { ELF_AARCH64, parseElf, type ElfFile, type LinkSymbol } from '../../formats/elf';
import { parseLinkMap } from '../../formats/link-map';
import type { PeImage } from '../../formats/pe';
import { Region } from '../../formats/region';
import { baseName, entriesOf, isFile, type FileSearch } from './file-search';

export interface ImageFile {
  readonly name: string;
  readonly pe: PeImage;
  /** Where it was read from, unless that was a volume or a disk. */
  readonly file?: string;
}

export interface FoundSymbols {
  readonly file: string;
  /** The address that they give to the image's first byte. */
  readonly origin: number;
  readonly dwarf?: Dwarf;
  readonly symbols: readonly LinkSymbol[];
}

const isPageAddress = (word: number): boolean => (word & 0x1f00_0000) === 0x1000_0000; // ADR, ADRP
const isLiteralLoad = (word: number): boolean => word >>> 24 === 0x58;
const isPointerLoad = (word: number): boolean => word >>> 22 === 0x3e5;
const isAdd = (word: number): boolean => word >>> 22 === 0x244;

/** EDK II's GenFw rewrites the instructions that form addresses, and takes the GOT out of loads through it. */
function isRewritten(linked: number, converted: number): boolean {
  if (isPageAddress(converted)) return isPageAddress(linked) || isLiteralLoad(linked);
  return isPointerLoad(linked) && isAdd(converted);
}

/** The offset in the image of the first code that differs from the ELF file's. */
function firstDifference(pe: PeImage, elf: ElfFile, origin: number): number | undefined {
  const at = (base: bigint): Region => new Region(pe.layOut(Number(pe.relocationsStripped ? pe.imageBase : base)), '');
  const [image, moved] = [at(0n), at(0x1_0001_0000n)];
  for (const section of elf.sections.filter(({ executable }) => executable)) {
    const [start, code] = [section.address - origin, section.contents()];
    if (start < 0 || start + section.size > image.length) return Math.max(0, Math.min(start, image.length));
    for (let offset = 0; offset + 4 <= code.length; offset += 4) {
      const [linked, converted] = [code.u32(offset), image.u32(start + offset)];
      const isRelocated = converted !== moved.u32(start + offset);
      if (linked !== converted && !isRelocated && !isRewritten(linked, converted)) return start + offset;
    }
  }
  return undefined;
}

function fromElf({ pe }: ImageFile, file: string, bytes: Uint8Array): FoundSymbols {
  const elf = parseElf(bytes, file);
  if (elf.machine !== ELF_AARCH64) throw new InputError(`${file}: it is for another architecture`);
  const origin = elf.entry - pe.entryPoint;
  const difference = firstDifference(pe, elf, origin);
  if (difference !== undefined) {
    throw new InputError(`${file} is stale: its code differs from the image's at offset ${hex(difference)}`);
  }
  const code = elf.sections
    .filter((each) => each.executable)
    .map(({ address, size }): Range => [address, address + size]);
  const hasDwarf = elf.sections.some(({ name }) => name === '.debug_info');
  return { file, origin, dwarf: hasDwarf ? new Dwarf(elf.sections, file, code) : undefined, symbols: elf.symbols() };
}

function fromOwnSections({ pe, name, file = name }: ImageFile): FoundSymbols {
  const origin = Number(pe.imageBase);
  const sections = pe.sections.map((section) => ({
    ...section,
    address: origin + section.virtualAddress,
    contents: () => new Region(section.data, `${file} (${section.name})`),
  }));
  const code = sections
    .filter((each) => each.executable)
    .map(({ address, virtualSize }): Range => [address, address + virtualSize]);
  return { file, origin, dwarf: new Dwarf(sections, file, code), symbols: [] };
}

function fromMap({ pe }: ImageFile, file: string, bytes: Buffer): FoundSymbols {
  const { symbols, base } = parseLinkMap(bytes.toString('latin1'));
  if (symbols.length === 0) throw new InputError(`${file}: it is not a linker's map`);
  const entry = symbols.find(({ name }) => name === '_ModuleEntryPoint');
  const origin = base ?? (entry ? entry.address - pe.entryPoint : 0);
  // A map holds no code to compare, so this is all that can be checked.
  if (origin % 32 !== 0 || !symbols.some(({ address }) => address - origin === pe.entryPoint)) {
    throw new InputError(`${file} is stale: it has no function at the image's entry point`);
  }
  return { file, origin, symbols };
}

/** The folders in which EDK II's `build` leaves a copy of each module: Build/PLATFORM/TARGET_TOOLCHAIN/AARCH64. */
export function buildFolders(workspace: string): string[] {
  const inside = (folder: string): string[] => entriesOf(folder).map(({ name }) => path.join(folder, name));
  return inside(path.join(workspace, 'Build'))
    .flatMap(inside)
    .map((folder) => path.join(folder, 'AARCH64'));
}

function candidates(
  { name, pe, file }: ImageFile,
  extension: string,
  folders: readonly string[],
  search: FileSearch,
): string[] {
  const renamed = (original: string): string => original.replace(/(\.\w+)?$/, extension);
  const beside = file ? [path.dirname(file), path.join(file, '../../DEBUG')] : [];
  const names = [file, pe.codeViewPath, name].flatMap((each) => (each ? baseName(renamed(each)) : []));
  const named = (where: readonly string[]): string[] =>
    where.flatMap((folder) => names.map((each) => path.join(folder, each)));
  const recorded = pe.codeViewPath ? search.guesses(renamed(pe.codeViewPath), folders) : [];
  return [...new Set([...named(beside), ...recorded, ...named(folders)])].filter(isFile);
}

/** The best symbols there are. `problem` says why better ones were passed over. */
export function findSymbols(
  image: ImageFile,
  folders: readonly string[],
  search: FileSearch,
): { found?: FoundSymbols; problem?: string } {
  const inFiles = (extension: string, read: typeof fromMap): (() => FoundSymbols)[] =>
    candidates(image, extension, folders, search).map(
      (file) => () =>
        read(
          image,
          file,
          withFile(file, () => fs.readFileSync(file)),
        ),
    );
  const sources = [
    () => (image.pe.sections.some(({ name }) => name === '.debug_info') ? [() => fromOwnSections(image)] : []),
    () => inFiles('.debug', fromElf),
    () => inFiles('.dll', fromElf).filter(() => !image.pe.codeViewPath?.endsWith('.pdb')),
    // Where an ELF file is stale, so is the map beside it.
    () => (found || problem?.includes(' is stale') ? [] : inFiles('.map', fromMap)),
  ];
  let found: FoundSymbols | undefined;
  let problem: string | undefined;
  for (const source of sources) {
    for (const read of source()) {
      try {
        const symbols = read();
        if (symbols.dwarf) return { found: symbols };
        if (symbols.symbols.length > 0) found ??= symbols;
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        problem ??= error.message;
      }
    }
  }
  return { found, problem };
}
