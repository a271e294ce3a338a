// The second half of reading an FDF: its flash devices and firmware volumes, and the PCDs and files that they name.
import { excerpt, listOf } from '../diagnostics';
import { narrow, pcdNameOf, split, splitText } from '../syntax/fields';
import type { Token } from '../syntax/source';
import type { SyntaxTree } from '../syntax/tree';
import { evaluate, integerOf } from '../values/expression';
import { attempt, ValueProblem } from '../values/problem';
import { FdfPreprocessor, type FdfContext, type FdfLine, type FdfPcdEntry, type FdfSection } from './fdf-preprocess';
import { checkVolumeLine } from './fdf-settings';
import { placeOf, Words, type Word } from './fdf-words';

/** An INF statement. */
export interface FlashModule {
  readonly at: Token;
  /** Absolute. */
  readonly path: string;
  /** From `USE = ARCH`. */
  readonly arch?: string;
  /** From `FILE_GUID = ...`, in lower case. */
  readonly guid?: string;
  /** From `RuleOverride = NAME`. */
  readonly rule?: string;
}

export interface FirmwareVolume {
  /** In upper case, as are the names below. */
  readonly name: string;
  readonly at: Token;
  /** In the order of the file. */
  readonly modules: FlashModule[];
  readonly apriori: { readonly PEI: FlashModule[]; readonly DXE: FlashModule[] };
  /** The volumes that it holds as FV_IMAGE sections. */
  readonly nested: string[];
}

export interface FlashRegion {
  readonly at: Token;
  readonly offset: bigint;
  readonly size: bigint;
  volume?: string;
}

export interface FlashDevice {
  readonly name: string;
  readonly at: Token;
  baseAddress?: bigint;
  size?: bigint;
  /** What its BlockSize and NumBlocks add up to. */
  blocksSize?: bigint;
  readonly regions: FlashRegion[];
}

const LEAF_SECTIONS = /^(COMPAT16|PE32|PIC|TE|FV_IMAGE|RAW|DXE_DEPEX|PEI_DEPEX|SMM_DEPEX|UI|VERSION|SUBTYPE_GUID)$/;

export class Flash {
  readonly path: string;
  readonly devices: FlashDevice[] = [];
  readonly volumes: FirmwareVolume[] = [];
  /** Every INF statement, wherever it stands. */
  readonly modules: FlashModule[] = [];
  /** In order of precedence, lowest first: a device's layout overrides SET, wherever the SET stands. */
  readonly pcds: FdfPcdEntry[];
  /** Each as `ARCH.MODULE_TYPE[.NAME]`, in upper case. */
  readonly rules = new Set<string>();
  /** The names of volumes that regions and sections ask for. */
  readonly volumeUses: Token[] = [];
  /** False when an included file is missing. */
  readonly complete: boolean;
  private readonly preprocessor: FdfPreprocessor;
  private blockSize = 0n;

  constructor(
    tree: SyntaxTree,
    private readonly context: FdfContext,
  ) {
    this.path = tree.file.path;
    this.preprocessor = new FdfPreprocessor(tree, context);
    this.pcds = this.preprocessor.pcds;
    this.complete = this.preprocessor.complete;
    for (const section of this.preprocessor.sections) {
      if (section.kind === 'FD') this.readDevice(section);
      else if (section.kind === 'FV') this.readContents(section.lines, this.volumeFor(section));
      else if (section.kind === 'Rule')
        this.rules.add(section.header.text.replace(/^[^.]*\.|[\s\]]/g, '').toUpperCase());
      else if (section.kind === 'Capsule' || section.kind === 'OptionRom') this.readContents(section.lines);
    }
  }

  private volumeFor({ name, header }: FdfSection): FirmwareVolume {
    const volume = { name, at: header, modules: [], apriori: { PEI: [], DXE: [] }, nested: [] };
    this.volumes.push(volume);
    return volume;
  }

  private setPcd(text: string, line: FdfLine, valueAt: Token, value: bigint): string | undefined {
    const named = pcdNameOf({ ...narrow(line.at, text), text });
    if (named) this.pcds.push({ ...named, valueAt, text: value.toString() });
    else
      this.context.diagnostics.report('syntax/invalid', narrow(line.at, text), `Expected a PCD, not ${excerpt(text)}.`);
    return named?.name.text;
  }

  private readDevice({ name, header, lines }: FdfSection): void {
    const device: FlashDevice = { name, at: header, regions: [] };
    this.devices.push(device);
    let braces = 0;
    let previous: FdfLine | undefined;
    for (const line of lines) {
      const { text } = line;
      const region = device.regions.at(-1);
      if (braces > 0 || /^DATA\b|^\{/.test(text)) braces += text.split('{').length - text.split('}').length;
      else if (/^INF\s/.test(text)) this.readContents([line]);
      else if (/^\w+\s*=(?!=)/.test(text)) this.readSetting(line, device);
      else if (region && region.at === previous?.at && /^\w+\.[\w.[\]]+\s*(\|\s*\w+\.[\w.[\]]+)?$/.test(text))
        this.readRegionPcds(line, region, device);
      else this.readRegion(line, device);
      previous = line;
    }
    if (this.context.fragment || !this.complete) return;
    const missing = ['BaseAddress', 'Size', 'ErasePolarity'].filter(
      (key) => !lines.some(({ text }) => text.startsWith(key)),
    );
    if (!lines.some(({ text }) => /^[^=]*\|/.test(text.replace(/[=!<>]=/g, '')))) missing.push('a region');
    if (missing.length > 0)
      this.context.diagnostics.report('syntax/invalid', header, `This [FD] needs ${listOf(missing, 'and')}.`);
  }

  private readSetting(line: FdfLine, device: FlashDevice): void {
    const [, key, value, pcd] = /^(\w+)\s*=\s*([^\s|]*)\s*(?:\|\s*(\S+))?/.exec(line.text)!;
    const region = device.regions.at(-1);
    if (key === 'FV' && region) {
      region.volume = value.toUpperCase();
      this.volumeUses.push(placeOf({ text: value, line }));
    }
    // The file is not opened until the image is put together, and a pre-build step may make it.
    if (key === 'FILE') this.checkFile({ text: value, line }, 'warning');
    if (!['BaseAddress', 'Size', 'BlockSize', 'NumBlocks'].includes(key)) return;
    const valueAt = split(split(line.at, '=')[1] ?? line.at, '|')[0];
    const number = integerOf(value);
    if (number === undefined)
      return this.context.diagnostics.report(
        'syntax/invalid',
        valueAt,
        `${key} must be a number, not ${excerpt(value)}.`,
      );
    if (key === 'BaseAddress') device.baseAddress = number;
    if (key === 'Size') device.size = number;
    if (key === 'BlockSize') this.blockSize = number;
    if (key === 'NumBlocks') device.blocksSize = (device.blocksSize ?? 0n) + this.blockSize * number;
    if (pcd) this.setPcd(pcd, line, valueAt, number);
  }

  private readRegion(line: FdfLine, device: FlashDevice): void {
    const { diagnostics } = this.context;
    const parts = splitText(line.text, '|');
    if (parts.length !== 2) return diagnostics.report('syntax/invalid', line.at, 'A region starts with Offset|Size.');
    const numbers = attempt(() => parts.map((part) => evaluate(part, this.preprocessor.scope)));
    if (numbers instanceof ValueProblem) return numbers.report(diagnostics, line.at, 'Cannot evaluate this region: ');
    const [offset, size] = numbers;
    if (typeof offset === 'bigint' && typeof size === 'bigint') device.regions.push({ at: line.at, offset, size });
    else diagnostics.report('syntax/invalid', line.at, "A region's offset and size must be numbers.");
  }

  /** The first PCD gets the region's address, though later expressions still see its offset. */
  private readRegionPcds(line: FdfLine, region: FlashRegion, device: FlashDevice): void {
    const places = split(region.at, '|');
    splitText(line.text, '|').forEach((text, index) => {
      const value = index === 0 ? region.offset : region.size;
      const name = this.setPcd(
        text,
        line,
        places[index] ?? region.at,
        index === 0 ? value + (device.baseAddress ?? 0n) : value,
      );
      if (name) this.preprocessor.symbols.set(name, value.toString());
    });
  }

  private readContents(lines: readonly FdfLine[], volume?: FirmwareVolume): void {
    const words = new Words(lines);
    const braces: Word[] = [];
    let apriori: FlashModule[] | undefined;
    for (let word = words.next(); word; word = words.next()) {
      if (word.text === '{') {
        braces.push(word);
      } else if (word.text === '}') {
        if (!braces.pop()) this.context.diagnostics.report('syntax/invalid', placeOf(word), 'This } closes nothing.');
        if (braces.length === 0) apriori = undefined;
      } else if (word.text === 'APRIORI') {
        apriori = volume?.apriori[words.peek() === 'PEI' ? 'PEI' : 'DXE'];
      } else if (word.text === 'INF') {
        const module = this.readInf(word, words);
        if (module) (apriori ?? volume?.modules)?.push(module);
      } else if (word.text === 'SECTION') {
        this.readLeafSection(words, volume);
      } else if (word.text === 'FILE' && words.peek(1) === '=') {
        while (words.peek() !== undefined && words.peek() !== '{') words.next();
        const brace = words.next();
        if (brace) braces.push(brace);
        this.readFileBody(words, volume);
      } else if (volume?.name && braces.length === 0 && words.startedLine) {
        checkVolumeLine(word, words.value(), this.context.diagnostics);
      }
    }
    for (const brace of braces) this.context.diagnostics.report('syntax/invalid', placeOf(brace), 'This { has no }.');
  }

  private readInf(keyword: Word, words: Words): FlashModule | undefined {
    const { workspace, diagnostics, trace } = this.context;
    const options = words.options();
    while (/^[\w*$()-]+_[\w*$()-]+_[\w*$()-]+$|^,$/.test(words.peek() ?? '')) words.next();
    const word = words.next() ?? keyword;
    const at = placeOf(word);
    const path = workspace.locator.locate(
      { at, text: word.text.replaceAll('$(SPACE)', ' '), what: 'module', extension: '.inf' },
      diagnostics,
    );
    if (!path) return undefined;
    trace.links.push({ at, path });
    const module = {
      at,
      path,
      arch: options.get('USE'),
      guid: options.get('FILE_GUID')?.toLowerCase(),
      rule: options.get('RuleOverride'),
    };
    this.modules.push(module);
    return module;
  }

  /** What follows the brace of a FILE statement, when that is files and not sections. */
  private readFileBody(words: Words, volume: FirmwareVolume | undefined): void {
    for (;;) {
      const inner = words.options().get('FV');
      if (inner) volume?.nested.push(inner.toUpperCase());
      if (/^(\}|SECTION|APRIORI|)$/.test(words.peek() ?? '')) return;
      this.checkFile(words.next()!);
    }
  }

  private readLeafSection(words: Words, volume: FirmwareVolume | undefined): void {
    while (words.peek() === 'Align' || words.peek() === 'BUILD_NUM')
      for (let count = 0; count < 3; count++) words.next();
    const kind = words.peek() ?? '';
    if (!LEAF_SECTIONS.test(kind)) return;
    words.next();
    if (kind === 'SUBTYPE_GUID') words.next();
    const value = words.value();
    if (!value || /^L?"/.test(value.text)) return;
    if (kind !== 'FV_IMAGE' || /[./\\]/.test(value.text)) return this.checkFile(value);
    volume?.nested.push(value.text.toUpperCase());
    this.volumeUses.push(placeOf(value));
  }

  private checkFile(word: Word, severity?: 'warning'): void {
    const { workspace, diagnostics, platformMacros, trace } = this.context;
    const text = word.text.replaceAll('$(SPACE)', ' ');
    const output = platformMacros.get('OUTPUT_DIRECTORY')?.value.split('$(')[0];
    // What the build itself makes does not exist yet.
    if (text.includes('$') || (output && text.includes(output))) return;
    const at = placeOf(word);
    const path = workspace.locator.locate({ at, text, what: 'file', severity }, diagnostics);
    if (path) trace.links.push({ at, path });
  }
}
