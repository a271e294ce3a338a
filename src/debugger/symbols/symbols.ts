// Names, files and lines for the addresses of loaded images. Symbols are looked for when an image is first asked about.
import { createHash } from 'node:crypto';
import path from 'node:path';
import { InputError } from '../../common/errors';
import { hex } from '../../common/numbers';
import { covers, lastAtOrBefore } from '../../formats/dwarf/cursor';
import type { Dwarf } from '../../formats/dwarf/dwarf';
import { staticAddress } from '../../formats/dwarf/expression';
import type { Die } from '../../formats/dwarf/unit';
import type { LinkSymbol } from '../../formats/elf';
import { Region } from '../../formats/region';
import { lookUpDefinitionsIn } from './c-types';
import { endsIn, FileSearch } from './file-search';
import { buildFolders, findSymbols, type FoundSymbols, type ImageFile } from './find-symbols';
import { Statements } from './statements';

export interface LoadedImage extends ImageFile {
  readonly base: number;
}

export interface SourceLocation {
  readonly function?: string;
  readonly file?: string;
  readonly line?: number;
}

export interface SymbolOptions {
  /** The workspace's folders, where sources and a Build folder may be. */
  readonly roots: readonly string[];
  /** More folders that may hold symbols. */
  readonly folders?: readonly string[];
  /** The firmware image, if modules come from one. */
  readonly firmware?: string;
  readonly sourceMap?: Readonly<Record<string, string>>;
  warn(message: string): void;
}

/** A compiler marks its copies and parts of a function: `Name.constprop.0`, `Name.lto_priv.1`. */
const sourceName = (symbol: string): string => symbol.replace(/\..*/, '');

/** The symbols of one image file, wherever it is loaded. Addresses here are those of the link. */
export class Program {
  readonly symbols: readonly LinkSymbol[];
  private debug?: { dwarf: Dwarf; statements: Statements };
  private readonly near: string[];

  constructor(
    readonly image: ImageFile,
    readonly found: FoundSymbols,
    private readonly search: FileSearch,
    private readonly warn: (message: string) => void,
  ) {
    this.symbols = found.symbols
      .map((each) => ({ ...each, name: sourceName(each.name) }))
      .sort((a, b) => a.address - b.address);
    const { dwarf } = found;
    if (dwarf) lookUpDefinitionsIn(dwarf);
    this.debug = dwarf && { dwarf, statements: new Statements(dwarf, (address) => this.wordAt(address)) };
    this.near = [
      ...new Set([image.file, found.file].flatMap((file) => (file && path.isAbsolute(file) ? path.dirname(file) : []))),
    ];
  }

  /** Asks the DWARF, if there is any. It is read lazily, so damage may show at any time; it is then given up. */
  ask<T>(question: (dwarf: Dwarf, statements: Statements) => T): T | undefined {
    try {
      return this.debug && question(this.debug.dwarf, this.debug.statements);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.debug = undefined;
      this.warn(`The symbols of ${this.image.name} are damaged: ${error.message}`);
      return undefined;
    }
  }

  /** The names that may be of global variables. An image that holds its own DWARF has no symbol table to give them. */
  get variables(): readonly Pick<LinkSymbol, 'name' | 'address'>[] {
    if (this.symbols.length > 0) return this.symbols;
    const placed = ([name, dies]: [string, Die[]]): { name: string; address: number }[] =>
      dies.flatMap((die) => {
        const address = staticAddress(die);
        return address === undefined ? [] : { name, address };
      });
    return this.ask((dwarf) => [...dwarf.names().variables].flatMap(placed)) ?? [];
  }

  localPath(recorded: string): string | undefined {
    return this.search.source(recorded, this.near);
  }

  /** The spellings under which the build recorded a file that the user has. */
  recordedPaths(opened: string): Set<string> {
    return new Set(this.files.filter((file) => this.search.claim(opened, file, this.near)));
  }

  /** The same for a name that the user has typed, with or without some of its folders. */
  recordedPathsEndingIn(tail: string): Set<string> {
    return new Set(this.files.filter((file) => endsIn(file, tail)));
  }

  /** The function or the object that an address is in. */
  symbolAt(address: number): LinkSymbol | undefined {
    const subprogram = this.ask((dwarf) => {
      const die = dwarf.functionAt(address);
      const range = die?.ranges.find((each) => covers(each, address));
      return die?.name && range ? { name: die.name, address: range[0], size: range[1] - range[0] } : undefined;
    });
    const symbol = subprogram ?? this.symbols[lastAtOrBefore(this.symbols, address, (each) => each.address)];
    return symbol && (symbol.size === 0 || address < symbol.address + symbol.size) ? symbol : undefined;
  }

  private get files(): string[] {
    return [...new Set(this.ask((dwarf) => dwarf.units.flatMap((unit) => unit.lineTable?.files ?? [])))];
  }

  private wordAt(address: number): number {
    const offset = address - this.found.origin;
    const section = this.image.pe.sections.find(({ virtualAddress, data }) =>
      covers([virtualAddress, virtualAddress + data.length - 3], offset),
    );
    if (!section) throw new InputError(`${this.found.file}: it has a function at ${hex(address)}, outside the image`);
    return new Region(section.data, '').u32(offset - section.virtualAddress);
  }
}

/** A program as it lies in memory. Adding `bias` to an address of the link gives one in the machine. */
export interface PlacedProgram {
  readonly program: Program;
  readonly bias: number;
}

/** It holds nothing of a machine, so one serves a run and all its replays. */
export class Symbols {
  readonly search: FileSearch;
  private readonly programs = new Map<string, Program | undefined>();
  private readonly placed = new WeakMap<LoadedImage, PlacedProgram | undefined>();
  private folders?: string[];

  constructor(private readonly options: SymbolOptions) {
    this.search = new FileSearch(options.roots, options.sourceMap);
  }

  of(image: LoadedImage): PlacedProgram | undefined {
    if (!this.placed.has(image)) {
      const hash = createHash('sha1').update(`${image.name}\n${image.file}\n`);
      for (const { data } of image.pe.sections) hash.update(data);
      const key = hash.digest('hex');
      if (!this.programs.has(key)) this.programs.set(key, this.read(image));
      const program = this.programs.get(key);
      this.placed.set(image, program && { program, bias: image.base - program.found.origin });
    }
    return this.placed.get(image);
  }

  /** The functions that an address is in, innermost first: more than one where code is inlined, and none without symbols. */
  locate(image: LoadedImage, address: number): SourceLocation[] {
    const { program, bias = 0 } = this.of(image) ?? {};
    if (!program) return [];
    const name = program.symbolAt(address - bias)?.name;
    const frames = program.ask((dwarf) =>
      dwarf.framesAt(address - bias).map(({ scope, file, line }) => ({
        function: scope?.name ?? name,
        file: file && (program.localPath(file) ?? file),
        line,
      })),
    );
    return frames?.length ? frames : name ? [{ function: name }] : [];
  }

  private read({ name, pe, file }: ImageFile): Program | undefined {
    const { roots, folders = [], firmware, warn } = this.options;
    const ofFirmware = firmware ? [path.dirname(firmware), path.join(firmware, '../../AARCH64')] : [];
    this.folders ??= [...folders, ...ofFirmware, ...roots.flatMap(buildFolders)];
    const image = { name, pe, file };
    const { found, problem } = findSymbols(image, this.folders, this.search);
    if (problem) warn(`${name} has no source-level symbols: ${problem}`);
    return found && new Program(image, found, this.search, warn);
  }
}
