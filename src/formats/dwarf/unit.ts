// Compilation units and their trees of debugging information entries. A unit's tree is read when it is first needed.
import { Region } from '../region';
import { At, Form } from './constants';
import { Cursor, type Range } from './cursor';
import { readForm, textOf, type FormValue, type Sections } from './forms';
import { readLineTable, type LineTable } from './lines';
import { EVERYWHERE, readList, type ListEntry } from './lists';

const MAX_NESTING = 200;
const MAX_ORIGINS = 8;
const UnitType = { compile: 1, partial: 3 };

interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly attributes: number[];
  readonly forms: number[];
  readonly constants: number[];
}

function readAbbreviations(cursor: Cursor): Map<number, Abbreviation> {
  const table = new Map<number, Abbreviation>();
  for (let code; (code = cursor.uleb());) {
    const entry: Abbreviation = {
      tag: cursor.uleb(),
      hasChildren: cursor.u8() !== 0,
      attributes: [],
      forms: [],
      constants: [],
    };
    for (;;) {
      const [attribute, form] = [cursor.uleb(), cursor.uleb()];
      if (attribute === 0 && form === 0) break;
      entry.attributes.push(attribute);
      entry.forms.push(form);
      entry.constants.push(form === Form.implicitConst ? cursor.sleb() : 0);
    }
    table.set(code, entry);
  }
  return table;
}

const isAddressIndex = (form: number): boolean => form === Form.addrx || (form >= Form.addrx1 && form <= Form.addrx4);
const isStringIndex = (form: number): boolean => form === Form.strx || (form >= Form.strx1 && form <= Form.strx4);

/** A debugging information entry. */
export class Die {
  readonly children: Die[] = [];
  private knownRanges?: Range[];

  constructor(
    readonly unit: Unit,
    readonly parent: Die | undefined,
    private readonly abbreviation: Abbreviation,
    private readonly values: FormValue[],
  ) {}

  get tag(): number {
    return this.abbreviation.tag;
  }

  has(attribute: number): boolean {
    return this.abbreviation.attributes.includes(attribute);
  }

  value(attribute: number): FormValue | undefined {
    return this.values[this.abbreviation.attributes.indexOf(attribute)];
  }

  form(attribute: number): number {
    return this.abbreviation.forms[this.abbreviation.attributes.indexOf(attribute)];
  }

  /** A constant, an offset or an address. */
  number(attribute: number): number | undefined {
    const value = this.value(attribute);
    if (typeof value !== 'number' && typeof value !== 'bigint') return undefined;
    return isAddressIndex(this.form(attribute)) ? this.unit.addressAt(Number(value)) : Number(value);
  }

  text(attribute: number): string | undefined {
    const [value, form] = [this.value(attribute), this.form(attribute)];
    if (value === undefined) return undefined;
    if (!isStringIndex(form)) return textOf(this.unit.sections, form, value);
    return textOf(this.unit.sections, Form.strp, this.unit.indexed('str_offsets', At.strOffsetsBase, Number(value)));
  }

  reference(attribute: number): Die | undefined {
    const [offset, form] = [this.number(attribute), this.form(attribute)];
    if (offset === undefined || form === Form.refSig8) return undefined;
    return this.unit.resolve(form === Form.refAddr ? offset : this.unit.start + offset);
  }

  /** What an inlined or concrete entry is an instance of, or what a definition completes. */
  get origin(): Die | undefined {
    return this.reference(At.abstractOrigin) ?? this.reference(At.specification);
  }

  /** This entry and its origins, nearest first. With link-time optimisation they lie in other units. */
  get lineage(): Die[] {
    const lineage: Die[] = [this];
    for (let next; lineage.length < MAX_ORIGINS && (next = lineage.at(-1)!.origin);) lineage.push(next);
    return lineage;
  }

  /** The entry that gives this one an attribute: itself, or an origin. */
  holder(attribute: number): Die | undefined {
    return this.has(attribute) ? this : this.lineage.find((die) => die.has(attribute));
  }

  get name(): string | undefined {
    return this.holder(At.name)?.text(At.name);
  }

  /** Undefined stands for void. */
  get type(): Die | undefined {
    return this.holder(At.type)?.reference(At.type);
  }

  file(attribute: number): string | undefined {
    const holder = this.holder(attribute);
    return holder?.unit.lineTable?.files[holder.number(attribute)!];
  }

  /** Where its code is. */
  get ranges(): Range[] {
    return (this.knownRanges ??= this.readRanges().filter(([start, end]) => end > start && this.unit.isCode(start)));
  }

  /** The expressions of a location attribute, each with the code in which it holds. */
  locations(attribute: number): ListEntry[] {
    const value = this.value(attribute);
    if (value === undefined) return [];
    return value instanceof Region ? [{ range: EVERYWHERE, expression: value }] : this.list(attribute, true);
  }

  private readRanges(): Range[] {
    if (this.has(At.ranges)) return this.list(At.ranges, false).map(({ range }) => range);
    const [low, high, form] = [this.number(At.lowPc), this.number(At.highPc), this.form(At.highPc)];
    if (low === undefined || high === undefined) return [];
    return [[low, form === Form.addr || isAddressIndex(form) ? high : low + high]];
  }

  private list(attribute: number, locations: boolean): ListEntry[] {
    const [{ unit }, form] = [this, this.form(attribute)];
    let offset = this.number(attribute) ?? -1;
    if (form === Form.loclistx || form === Form.rnglistx) {
      const base = locations ? At.loclistsBase : At.rnglistsBase;
      offset = (unit.root.number(base) ?? 0) + unit.indexed(locations ? 'loclists' : 'rnglists', base, offset);
    }
    return readList(unit, offset, locations);
  }
}

export interface UnitContext {
  readonly sections: Sections;
  /** Tells real code from what the linker discarded, whose addresses it has made 0 or some other mark. */
  isCode(address: number): boolean;
  /** The entry at an offset in .debug_info. */
  resolve(offset: number): Die | undefined;
}

export class Unit implements UnitContext {
  readonly sections: Sections;
  readonly isCode: UnitContext['isCode'];
  readonly resolve: UnitContext['resolve'];
  /** Its children are there only once `entries` has been asked for. */
  readonly root: Die;
  private byOffset?: Map<number, Die>;
  private knownLineTable?: LineTable;

  private constructor(
    context: UnitContext,
    readonly start: number,
    readonly version: number,
    private readonly cursor: Cursor,
    private readonly abbreviations: Map<number, Abbreviation>,
  ) {
    ({ sections: this.sections, isCode: this.isCode, resolve: this.resolve } = context);
    this.root = this.readEntry(cursor.uleb(), undefined);
  }

  static readAll(context: UnitContext): Unit[] {
    const units: Unit[] = [];
    const tables = new Map<number, Map<number, Abbreviation>>();
    for (const info = new Cursor(context.sections('info')); !info.done;) {
      const [start, cursor] = [info.position, info.unit()];
      if (cursor.done) continue; // Padding.
      const version = cursor.unsigned(2);
      if (version < 3 || version > 5) throw cursor.error(`DWARF version ${version} is not supported`);
      let type, addressSize, table;
      if (version === 5) [type, addressSize, table] = [cursor.u8(), cursor.u8(), cursor.offset()];
      else [type, table, addressSize] = [UnitType.compile, cursor.offset(), cursor.u8()];
      if (addressSize !== 8) throw cursor.error(`its addresses have ${addressSize} bytes, not 8`);
      if (type !== UnitType.compile && type !== UnitType.partial) continue;
      if (!tables.has(table)) tables.set(table, readAbbreviations(new Cursor(context.sections('abbrev'), table)));
      units.push(new Unit(context, start, version, cursor, tables.get(table)!));
    }
    return units;
  }

  /** Every entry below the root, by its offset in .debug_info. */
  get entries(): ReadonlyMap<number, Die> {
    if (this.byOffset) return this.byOffset;
    const [{ cursor }, entries, open] = [this, (this.byOffset = new Map<number, Die>()), [this.root]];
    while (open.length > 0 && !cursor.done) {
      const [offset, code] = [cursor.position, cursor.uleb()];
      if (code === 0) {
        open.pop();
        continue;
      }
      const die = this.readEntry(code, open.at(-1));
      open.at(-1)!.children.push(die);
      entries.set(offset, die);
      if (this.abbreviations.get(code)!.hasChildren && open.push(die) > MAX_NESTING) {
        throw cursor.error(`entries nest more than ${MAX_NESTING} deep`);
      }
    }
    return entries;
  }

  get baseAddress(): number {
    return this.root.number(At.lowPc) ?? 0;
  }

  get lineTable(): LineTable | undefined {
    const offset = this.root.number(At.stmtList);
    if (offset === undefined) return undefined;
    return (this.knownLineTable ??= readLineTable(this.sections, offset, this.root.text(At.compDir) ?? ''));
  }

  addressAt(index: number): number {
    return this.indexed('addr', At.addrBase, index, 8);
  }

  /** An item of one of DWARF 5's tables, whose start the root's attribute `base` gives. */
  indexed(section: string, base: number, index: number, size = this.cursor.offsetSize): number {
    return new Cursor(this.sections(section), Number(this.root.value(base) ?? 8) + index * size).unsigned(size);
  }

  private readEntry(code: number, parent: Die | undefined): Die {
    const abbreviation = this.abbreviations.get(code);
    if (!abbreviation) throw this.cursor.error(`an entry has the unknown abbreviation ${code}`);
    const values = abbreviation.forms.map((form, index) =>
      form === Form.implicitConst ? abbreviation.constants[index] : readForm(this.cursor, form),
    );
    return new Die(this, parent, abbreviation, values);
  }
}
