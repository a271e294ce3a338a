// The names and addresses in a linker's map file: GNU ld's, LLD's, and the Microsoft form that lld-link writes.
import type { LinkSymbol } from './elf';

export interface LinkMap {
  readonly symbols: LinkSymbol[];
  /** The address that the image was linked at, where the map gives one. */
  readonly base?: number;
}

const IDENTIFIER = '[A-Za-z_][\\w.$]*';
const MICROSOFT = new RegExp(`^ (?!0000:)[\\da-f]{4}:[\\da-f]{8} +(${IDENTIFIER}) +([\\da-f]{16}) `, 'gim');
const LLD = new RegExp(`^ *([\\da-f]+) +[\\da-f]+ +([\\da-f]+) +\\d+ {17}(${IDENTIFIER})[ \\r]*$`, 'gim');
const GNU_SYMBOL = new RegExp(`^ {16}0x([\\da-f]+) {16}(${IDENTIFIER})[ \\r]*$`, 'gim');
/** With -ffunction-sections a static function shows only as its section. A long name has a line of its own. */
const GNU_SECTION = new RegExp(
  `^ \\.text\\.(?:(?:unlikely|startup|hot)\\.)?(${IDENTIFIER})\\s{1,40}0x([\\da-f]+) +0x([\\da-f]+) `,
  'gim',
);

export function parseLinkMap(text: string): LinkMap {
  const symbol = (name: string, address: string, size = '0'): LinkSymbol => ({
    name,
    address: parseInt(address, 16),
    size: parseInt(size, 16),
  });
  const base = /^ Preferred load address is ([\da-f]+)/im.exec(text)?.[1];
  if (base !== undefined) {
    return {
      base: parseInt(base, 16),
      symbols: Array.from(text.matchAll(MICROSOFT), ([, name, at]) => symbol(name, at)),
    };
  }
  // What comes before this heading are the sections that were discarded.
  const start = text.indexOf('Linker script and memory map');
  if (start < 0) return { symbols: Array.from(text.matchAll(LLD), ([, at, size, name]) => symbol(name, at, size)) };
  const placed = text.slice(start);
  const sections = Array.from(placed.matchAll(GNU_SECTION), ([, name, at, size]) => symbol(name, at, size));
  const known = new Set(sections.map(({ address }) => address));
  const globals = Array.from(placed.matchAll(GNU_SYMBOL), ([, at, name]) => symbol(name, at));
  return { symbols: [...sections, ...globals.filter(({ address }) => !known.has(address))] };
}
