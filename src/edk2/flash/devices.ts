// An [FD] section: a flash device's size and blocks, its regions, and the PCDs that they set.
import { excerpt } from '../diagnostics';
import { narrow, pcdNameOf, split, splitText } from '../syntax/fields';
import type { Token } from '../syntax/source';
import { evaluate } from '../values/expression';
import { attempt, ValueProblem } from '../values/problem';
import { readInf } from './files';
import type { FdfPreprocessor } from './preprocess';
import type { SectionReader } from './section';
import { readBytes } from './volumes';
import { anyWord, HEX, NUMBER, PATH, placeOf, type Form, type Shape, type Word } from './words';

export interface FlashRegion {
  readonly at: Token;
  readonly offset: bigint;
  readonly size: bigint;
  /** The bytes of its DATA. */
  filled: number;
}

export interface FlashDevice {
  /** In upper case. */
  readonly name: string;
  readonly at: Token;
  baseAddress?: bigint;
  size?: bigint;
  /** What its BlockSize and NumBlocks add up to. */
  blocksSize?: bigint;
  readonly regions: FlashRegion[];
}

const SETTINGS: Record<string, Form> = {
  BaseAddress: HEX,
  Size: HEX,
  ErasePolarity: ['0', '1'],
  BlockSize: NUMBER,
  CREATE_FILE: PATH,
};
const CONTENTS = ['FV', 'FILE', 'DATA', 'CAPSULE', 'INF'];
const PCD: Shape = { pattern: /^\w+\.\w+[\w.[\]]*$/, name: 'a PCD, as TokenSpace.Name' };
const REGION_PCDS = /^\w+\.[\w.[\]]+\s*(\|\s*\w+\.[\w.[\]]+)?$/;

export const DEVICE_WORDS = [...Object.keys(SETTINGS), ...CONTENTS];

export class DeviceReader {
  readonly device: FlashDevice;
  private readonly given = new Set<string>();
  private hasRegion = false;
  /** The keyword of what the last region holds. */
  private content: string | undefined;

  constructor(
    private readonly reader: SectionReader,
    private readonly preprocessor: FdfPreprocessor,
  ) {
    this.device = { name: reader.section.name, at: reader.section.header, regions: [] };
  }

  readSection(): void {
    const { reader, given } = this;
    const read = (): boolean => this.readSetting() || this.readContent() || this.readRegion();
    // Any line can start a statement, but for the rest of a DATA.
    if (!reader.words.statements(read, /^(?!NumBlocks|0x\w{1,2}\s*(,|$))[^{}]/)) return;
    const needed = ['BaseAddress', 'Size', 'ErasePolarity'].map((key) => [key, given.has(key)]);
    reader.require({ ...Object.fromEntries(needed), 'a region': this.hasRegion });
  }

  private setPcd(word: Word, valueAt: Token, value: bigint): string {
    const named = pcdNameOf({ ...placeOf(word), text: word.text });
    if (named) this.preprocessor.pcds.push({ ...named, valueAt, text: value.toString() });
    return named?.name.text ?? '';
  }

  private readSetting(): boolean {
    const { device } = this;
    const { words, section } = this.reader;
    const key = words.accept(Object.keys(SETTINGS));
    if (!key) return false;
    if (this.hasRegion && !section.partial) words.object(key, `${key.text} must come before the first region.`);
    this.given.add(key.text);
    const value = words.value(SETTINGS[key.text]);
    if (key.text === 'CREATE_FILE' || key.text === 'ErasePolarity') return true;
    const number = BigInt(value.text);
    if (key.text === 'BaseAddress') device.baseAddress = number;
    if (key.text === 'Size') device.size = number;
    if (words.accept('|')) this.setPcd(words.expect(PCD), placeOf(value), number);
    if (key.text !== 'BlockSize') return true;
    words.expect('NumBlocks');
    device.blocksSize = (device.blocksSize ?? 0n) + number * BigInt(words.value(NUMBER).text);
    return true;
  }

  private readContent(): boolean {
    const { reader } = this;
    const { words, section } = reader;
    const keyword = words.accept(CONTENTS);
    if (!keyword) return false;
    const { text } = keyword;
    if ((!this.hasRegion || (this.content ?? text) !== text) && !section.partial)
      words.object(keyword, `${text} needs a region of its own: a line with Offset|Size before it.`);
    this.content = text;
    if (text === 'INF') {
      words.back();
      readInf(reader);
    } else if (text === 'DATA') {
      words.expect('=');
      const size = readBytes(words, true);
      const region = this.device.regions.at(-1);
      if (region) region.filled += size;
    } else {
      const value = words.value(text === 'FILE' ? PATH : anyWord('a name'));
      if (text === 'FILE' || /\.(fv|cap)$/i.test(value.text)) reader.file(value, 'late');
      else reader.part(text === 'FV' ? 'FV' : 'Capsule', value);
    }
    return true;
  }

  private readRegion(): boolean {
    const { words, context } = this.reader;
    const first = words.peek()!;
    if (first.column > 0 || !first.line.text.includes('|') || /^\w+\s*=(?!=)/.test(first.line.text)) {
      words.seek('Offset|Size');
      return false;
    }
    const { line } = words.restOfLine()!;
    [this.hasRegion, this.content] = [true, undefined];
    const parts = splitText(line.text, '|');
    const numbers = attempt(() => parts.map((part) => evaluate(part, this.preprocessor.scope)));
    const pcds = REGION_PCDS.test(words.peek()?.line.text ?? '') ? words.restOfLine() : undefined;
    if (numbers instanceof ValueProblem) {
      numbers.report(context.diagnostics, line.at, 'Cannot evaluate this region: ');
      return true;
    }
    const [offset, size] = numbers;
    if (parts.length !== 2 || typeof offset !== 'bigint' || typeof size !== 'bigint') {
      const odd = parts.length === 2 ? parts[typeof offset === 'bigint' ? 1 : 0] : line.text;
      context.diagnostics.report(
        'syntax/invalid',
        narrow(line.at, odd),
        `A region starts with two numbers, Offset|Size, and not with ${excerpt(odd)}.`,
      );
      return true;
    }
    const region = { at: line.at, offset, size, filled: 0 };
    this.device.regions.push(region);
    if (pcds) this.setRegionPcds(pcds, region);
    return true;
  }

  /** The first PCD gets the region's address, though later expressions still see its offset. */
  private setRegionPcds({ line }: Word, { at, offset, size }: FlashRegion): void {
    const places = split(at, '|');
    splitText(line.text, '|').forEach((text, index) => {
      const value = index === 0 ? offset + (this.device.baseAddress ?? 0n) : size;
      const column = index === 0 ? 0 : line.text.lastIndexOf(text);
      const name = this.setPcd({ text, line, column }, places[index] ?? at, value);
      this.preprocessor.symbols.set(name, (index === 0 ? offset : size).toString());
    });
  }
}
