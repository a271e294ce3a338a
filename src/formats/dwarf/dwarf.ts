// A program's DWARF, by address and by name. Each index is made when it is first used.
import { Region } from '../region';
import { CallFrames } from './call-frames';
import { At, Tag } from './constants';
import { covers, lastAtOrBefore, type Range } from './cursor';
import type { Sections } from './forms';
import type { LineRow, Sequence } from './lines';
import { Unit, type Die } from './unit';

export interface DebugSection {
  readonly name: string;
  readonly address: number;
  contents(): Region;
}

/** One of the functions that an address is in: the real one, or one inlined into it. */
export interface InlineFrame {
  /** A subprogram or an inlined subroutine. Code from an assembler may have lines, but no such entry. */
  readonly scope?: Die;
  readonly file?: string;
  readonly line: number;
}

const TYPE_TAGS: number[] = [Tag.typedef, Tag.baseType, Tag.structureType, Tag.unionType, Tag.enumerationType];

export const isFunctionScope = ({ tag }: Die): boolean => tag === Tag.subprogram || tag === Tag.inlinedSubroutine;

function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => (made ??= make());
}

export class Dwarf {
  readonly units: readonly Unit[];
  readonly callFrames: CallFrames;

  constructor(sections: readonly DebugSection[], fileName: string, code: readonly Range[]) {
    const read = new Map<string, Region>();
    const find = (name: string): DebugSection | undefined => sections.find((section) => section.name === name);
    const named: Sections = (name) => {
      if (!read.has(name)) {
        read.set(
          name,
          find(`.debug_${name}`)?.contents() ?? new Region(new Uint8Array(), `${fileName} (.debug_${name})`),
        );
      }
      return read.get(name)!;
    };
    const isCode = (address: number): boolean => code.some((range) => covers(range, address));
    const resolve = (offset: number): Die | undefined =>
      this.units[lastAtOrBefore(this.units, offset, (unit) => unit.start)]?.entries.get(offset);
    this.units = Unit.readAll({ sections: named, isCode, resolve });
    this.callFrames = new CallFrames(named('frame'), find('.eh_frame'), isCode);
    this.sequences = once(() =>
      this.units
        .flatMap((unit) => unit.lineTable?.sequences() ?? [])
        .filter(({ rows }) => isCode(rows[0].address))
        .sort((a, b) => a.rows[0].address - b.rows[0].address),
    );
  }

  readonly sequences: () => Sequence[];

  /** Every function that has code, and every inlined copy of one. */
  readonly functions = once(() =>
    this.units.flatMap((unit) =>
      unit.root.ranges.length === 0
        ? []
        : [...unit.entries.values()].filter((die) => isFunctionScope(die) && die.ranges.length > 0),
    ),
  );

  private readonly functionRanges = once(() =>
    this.functions()
      .filter((die) => die.tag === Tag.subprogram)
      .flatMap((die) => die.ranges.map((range) => ({ range, die })))
      .sort((a, b) => a.range[0] - b.range[0]),
  );

  /** What is declared at file scope, by name. */
  readonly names = once(() => {
    const index = {
      variables: new Map<string, Die[]>(),
      types: new Map<string, Die>(),
      enumerators: new Map<string, Die>(),
    };
    for (const unit of this.units) {
      for (const die of unit.entries.values()) {
        if (die.tag === Tag.enumerator) index.enumerators.set(die.name ?? '', die);
        const name = die.parent === unit.root && !die.has(At.declaration) ? die.name : undefined;
        if (name === undefined) continue;
        if (die.tag === Tag.variable) index.variables.set(name, [...(index.variables.get(name) ?? []), die]);
        if (!TYPE_TAGS.includes(die.tag)) continue;
        // C keeps tags apart from typedefs, but a user need not.
        const key = die.tag === Tag.typedef || die.tag === Tag.baseType ? name : `struct ${name}`;
        if (!index.types.has(key)) index.types.set(key, die);
      }
    }
    return index;
  });

  /** The rows from `start` up to `end`. */
  rowsIn([start, end]: Range): LineRow[] {
    const { rows = [] } = this.sequenceAt(start) ?? {};
    const before = (address: number): number => lastAtOrBefore(rows, address - 1, (row) => row.address) + 1;
    return rows.slice(before(start), before(end));
  }

  rowAt(address: number): LineRow | undefined {
    const rows = this.sequenceAt(address)?.rows;
    return rows?.[lastAtOrBefore(rows, address, (row) => row.address)];
  }

  functionAt(address: number): Die | undefined {
    const ranges = this.functionRanges();
    const found = ranges[lastAtOrBefore(ranges, address, ({ range }) => range[0])];
    return found && covers(found.range, address) ? found.die : undefined;
  }

  /** The function, the blocks and the inlined functions around an address, outermost first. */
  scopesAt(address: number): Die[] {
    const inside = (scope: Die): Die[] => {
      for (const child of scope.children) {
        if (child.tag !== Tag.lexicalBlock && child.tag !== Tag.inlinedSubroutine) continue;
        if (child.ranges.some((range) => covers(range, address))) return [child, ...inside(child)];
        // A block may say nothing of its code, and still hold entries that do.
        const deeper = child.has(At.ranges) || child.has(At.lowPc) ? [] : inside(child);
        if (deeper.length > 0) return [child, ...deeper];
      }
      return [];
    };
    const outermost = this.functionAt(address);
    return outermost ? [outermost, ...inside(outermost)] : [];
  }

  /** Innermost first. */
  framesAt(address: number): InlineFrame[] {
    const row = this.rowAt(address);
    const scope = this.scopesAt(address).findLast(isFunctionScope);
    return scope || row ? inlineFrames({ scope, file: row?.file, line: row?.line ?? 0 }) : [];
  }

  private sequenceAt(address: number): Sequence | undefined {
    const sequences = this.sequences();
    const sequence = sequences[lastAtOrBefore(sequences, address, ({ rows }) => rows[0].address)];
    return sequence && address < sequence.end ? sequence : undefined;
  }
}

/** The function that an inlined one, a block or a variable stands in. */
export function enclosingFunction(die: Die): Die | undefined {
  let outer = die.parent;
  while (outer && !isFunctionScope(outer)) outer = outer.parent;
  return outer;
}

/** A frame, and then each that it was inlined into, at the line of the call. */
export function inlineFrames(innermost: InlineFrame): InlineFrame[] {
  const frames = [innermost];
  for (let { scope } = innermost; scope?.tag === Tag.inlinedSubroutine;) {
    const [file, line] = [scope.file(At.callFile), scope.number(At.callLine) ?? 0];
    frames.push({ scope: (scope = enclosingFunction(scope)), file, line });
  }
  return frames;
}
