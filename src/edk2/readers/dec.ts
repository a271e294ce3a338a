// A package: the GUIDs, library classes and PCDs that a DEC declares.
import path from 'node:path';
import { isGuid } from '../../uefi/guid';
import { DiagnosticList, excerpt, replaceFix, respell, type Diagnostic, type Severity } from '../diagnostics';
import type { Workspace } from '../files/workspace';
import { COMMON, pcdNameOf, slice, split, type SectionTag } from '../syntax/fields';
import type { Token } from '../syntax/source';
import { leadingOf, type Statement, type SyntaxTree } from '../syntax/tree';
import { integerOf, type Scope } from '../values/expression';
import { guidFromC, guidToC, isCGuid, newGuid } from '../values/guid';
import { isCode, pcdValue, plainValue, type PcdValue } from '../values/pcd-value';
import { attempt, ValueProblem } from '../values/problem';
import {
  DATUM_TYPES,
  DEC_PCD_SECTIONS,
  GUID_SECTIONS,
  isDatumType,
  METHODS,
  type DatumType,
  type GuidKind,
  type Method,
} from '../vocabulary';
import {
  appliesTo,
  sectionNamed,
  SectionWalker,
  splitDefine,
  type MacroUse,
  type PathEntry,
  type Section,
} from './common';

interface Declaration {
  readonly name: Token;
  readonly statement: Statement;
  readonly tags: readonly SectionTag[];
  readonly package: Package;
}

export class GuidDeclaration implements Declaration {
  readonly package: Package;
  private spelt: string | undefined;

  constructor(
    readonly name: Token,
    readonly valueAt: Token,
    readonly kind: GuidKind,
    readonly statement: Statement,
    readonly tags: readonly SectionTag[],
    owner: Package,
  ) {
    this.package = owner;
  }

  /** Registry format, in lower case, or empty if it is malformed. Few of a package's GUIDs are ever asked for. */
  get value(): string {
    return (this.spelt ??= guidFromC(this.valueAt.text) ?? '');
  }
}

/** Finds the GUIDs that repeat an earlier one's value. Their first field tells nearly all of them apart. */
export class GuidValues {
  private readonly byFirstField = new Map<number, GuidDeclaration>();
  private readonly byValue = new Map<string, GuidDeclaration>();

  /** Gives the first declaration that had this one's value, unless that is zero or malformed. */
  add(declaration: GuidDeclaration): GuidDeclaration | undefined {
    const field = parseInt(declaration.valueAt.text.slice(1)) | 0;
    const similar = this.byFirstField.get(field);
    if (!similar) return void this.byFirstField.set(field, declaration);
    if (!this.byValue.has(similar.value)) this.byValue.set(similar.value, similar);
    const earlier = this.byValue.get(declaration.value);
    if (!earlier) this.byValue.set(declaration.value, declaration);
    return /[1-9a-f]/.test(declaration.value) ? earlier : undefined;
  }
}

export interface LibraryClassDeclaration extends Declaration {
  readonly header: PathEntry;
}

export interface StructureDeclaration {
  readonly headers: Token[];
  readonly packages: Token[];
  readonly fields: { readonly name: Token; readonly field: string; readonly valueAt: Token }[];
}

export interface PcdDeclaration extends Declaration {
  readonly space: string;
  /** In order of preference. */
  readonly methods: readonly Method[];
  readonly type: DatumType;
  /** The type as written, which for a structure is its C name. */
  readonly typeAt: Token;
  readonly token: number;
  readonly tokenAt: Token;
  readonly valueAt: Token;
  /** Absent when it is malformed, or is C code. */
  readonly value: PcdValue | undefined;
  readonly structure?: StructureDeclaration;
}

/** A declaration for an architecture beats a common one, and a later one an earlier. */
function pick<T extends Declaration>(declarations: readonly T[], arch: string): T | undefined {
  if (declarations.length === 1) return appliesTo(declarations[0].tags, arch) ? declarations[0] : undefined;
  const within = (wanted: string): T | undefined =>
    declarations.findLast(({ tags }) => tags.some((tag) => tag.arch === wanted));
  return within(arch) ?? within(COMMON);
}

/** How many earlier declarations each is held against, so that a file full of repeats takes linear time. */
const MAX_RIVALS = 16;

function append<K, T>(map: Map<K, T[]>, key: K, item: T): void {
  const list = map.get(key);
  if (list) list.push(item);
  else map.set(key, [item]);
}

export function isPrivate({ tags }: { tags: readonly SectionTag[] }): boolean {
  return tags[0]?.qualifier === 'PRIVATE';
}

/** Reports the second of two names for one GUID value. */
export function reportSameGuid(later: GuidDeclaration, earlier: GuidDeclaration, diagnostics: DiagnosticList): void {
  // Where the kinds differ, one identity in two roles is usually meant: a protocol and its PPI.
  const severity: Severity = later.kind === earlier.kind ? 'warning' : 'hint';
  diagnostics.report(
    'guid/duplicate',
    later.valueAt,
    `${later.name.text} has the same value as ${earlier.name.text}.`,
    {
      severity,
      related: [{ at: earlier.name, message: `${earlier.name.text} is declared here.` }],
      fixes: () => [replaceFix(later.valueAt, guidToC(newGuid()), 'Generate a new GUID')],
    },
  );
}

export class Package {
  readonly path: string;
  readonly folder: string;
  readonly guids = new Map<string, GuidDeclaration[]>();
  readonly pcds = new Map<string, PcdDeclaration[]>();
  readonly libraryClasses = new Map<string, LibraryClassDeclaration>();
  readonly includes: (PathEntry & { readonly tags: readonly SectionTag[] })[] = [];
  readonly macroUses: readonly MacroUse[];
  private readonly list = new DiagnosticList();
  private readonly views = new Map<string, Map<string, Map<Method, PcdDeclaration>>>();
  private readonly checkedArchs = new Map<string, Diagnostic[]>();
  /** The section that is being read, with the methods that it permits. */
  private header: { tags: readonly SectionTag[]; methods: readonly Method[] } | undefined;
  /** The structured PCD whose braces are open, and the list that its lines go to. */
  private open: { structure: StructureDeclaration; list?: Token[] } | undefined;

  constructor(
    private readonly workspace: Workspace,
    readonly tree: SyntaxTree,
  ) {
    this.path = tree.file.path;
    this.folder = path.dirname(this.path);
    const walker = new SectionWalker(tree, this.list);
    walker.walk((entry) => this.readEntry(entry, walker));
    this.macroUses = walker.macroUses;
    const defines = walker.sections.filter((section) => section.name === 'Defines');
    if (defines.length === 0) this.list.report('define/missing', tree.file.line(0), 'A DEC needs a [Defines] section.');
    if (defines.length > 1)
      this.list.report('syntax/invalid', defines[1].header!, 'A DEC can have only one [Defines] section.');
    for (const section of walker.sections) this.checkHeader(section);
    this.checkGuids();
    this.checkTokens();
  }

  guid(name: string, kind: GuidKind | undefined, arch: string): GuidDeclaration | undefined {
    const all = this.guids.get(name);
    if (!all) return undefined;
    return pick(
      !kind || (all.length === 1 && all[0].kind === kind) ? all : all.filter((each) => each.kind === kind),
      arch,
    );
  }

  /** The methods that a PCD may have, in order of preference, each with the declaration that permits it. */
  pcd(name: string, arch: string): ReadonlyMap<Method, PcdDeclaration> | undefined {
    const all = this.pcds.get(name);
    if (!all) return undefined;
    let view = this.views.get(arch);
    if (!view) this.views.set(arch, (view = new Map()));
    let methods = view.get(name);
    if (!methods) {
      view.set(name, (methods = new Map()));
      for (const method of all.length === 1 ? all[0].methods : METHODS) {
        const declaration = pick(all.length === 1 ? all : all.filter((each) => each.methods.includes(method)), arch);
        if (declaration) methods.set(method, declaration);
      }
    }
    return methods.size > 0 ? methods : undefined;
  }

  /** What is wrong with the text. */
  get diagnostics(): readonly Diagnostic[] {
    return this.list.items;
  }

  /** The include folders and library headers that are missing. With no architecture, for all. */
  pathDiagnostics(arch = ''): readonly Diagnostic[] {
    let found = this.checkedArchs.get(arch);
    if (found) return found;
    const list = new DiagnosticList();
    const { locator } = this.workspace;
    const first = [this.folder];
    for (const { at, text, tags } of this.includes) {
      if (!arch || appliesTo(tags, arch)) locator.locate({ at, text, what: 'include folder', first }, list);
    }
    // Build never opens these headers through the DEC, so they are looked at only when the DEC itself is checked.
    for (const { header } of arch ? [] : this.libraryClasses.values()) {
      locator.locate({ ...header, what: 'header', first, severity: 'warning' }, list);
    }
    this.checkedArchs.set(arch, (found = list.items));
    return found;
  }

  private readEntry(statement: Statement, walker: SectionWalker): void {
    const { name: section, tags } = walker.section;
    if (section in GUID_SECTIONS) {
      this.readGuid(statement, GUID_SECTIONS[section], tags);
    } else if (section in DEC_PCD_SECTIONS) {
      this.readPcd(statement, tags);
    } else if (section === 'Includes') {
      this.includes.push({ at: statement, text: walker.expand(statement), tags });
    } else if (section === 'LibraryClasses') {
      const [name, at] = split(statement, '|');
      if (at?.text)
        this.libraryClasses.set(name.text, {
          name,
          statement,
          tags,
          package: this,
          header: { at, text: walker.expand(at) },
        });
      else this.list.report('syntax/ignored', statement, 'A library class is declared as Name|Header.h.');
    } else {
      splitDefine(statement, this.list);
    }
  }

  private checkHeader({ name, tags }: Section): void {
    const other = tags.find((tag) => tag.name !== tags[0].name);
    if (other && tags.some((tag) => tag.name === 'pcdsfeatureflag')) {
      this.list.report('syntax/invalid', other.at, 'PcdsFeatureFlag cannot share a header with another access method.');
    }
    const odd = tags.find(
      (tag) => (tag.qualifier !== COMMON && tag.qualifier !== 'PRIVATE') || tag.qualifier !== tags[0].qualifier,
    );
    if (odd && (name in GUID_SECTIONS || name === 'Includes')) {
      this.list.report(
        'syntax/invalid',
        odd.at,
        'Only Private can follow the architecture, and then on every tag of the header.',
      );
    }
  }

  private readGuid(statement: Statement, kind: GuidKind, tags: readonly SectionTag[]): void {
    const equals = statement.text.indexOf('=');
    const valueAt = slice(statement, equals + 1);
    if (equals < 1 || !valueAt.text) {
      this.list.report('syntax/invalid', statement, `A ${kind} is declared as Name = { 0x..., ... }.`);
      return;
    }
    const name = slice(statement, 0, equals);
    if (!isCGuid(valueAt.text) || !valueAt.text.endsWith('}')) {
      const message = `The value of ${excerpt(name.text)} is not a GUID in C form: { 0x12345678, 0x1234, 0x1234, { eight bytes } }.`;
      const fixes = isGuid(valueAt.text)
        ? () => [replaceFix(valueAt, guidToC(valueAt.text), 'Convert to C form')]
        : undefined;
      this.list.report('guid/invalid', valueAt, message, { fixes });
    }
    append(this.guids, name.text, new GuidDeclaration(name, valueAt, kind, statement, tags, this));
  }

  /** A default can use the GUIDs and PCDs above it in this file. */
  private readonly scope: Scope = {
    guid: (name) => this.guids.get(name)?.[0].value,
    pcd: (name) => this.pcds.get(name)?.at(-1)?.valueAt.text,
  };

  private readPcd(statement: Statement, tags: readonly SectionTag[]): void {
    if (this.open && !statement.text.includes('|')) return this.readStructureLine(statement, this.open);
    this.open = undefined;
    const [target, valueAt, typeAt, last, extra] = split(statement, '|');
    const named = pcdNameOf(target);
    if (named?.field && valueAt) {
      const structure = this.pcds.get(named.name.text)?.at(-1)?.structure;
      if (structure) structure.fields.push({ ...named, valueAt });
      else
        this.list.report(
          'pcd/unknown-field',
          target,
          `${named.name.text} is not declared above as a structure, so it has no fields.`,
        );
      return;
    }
    if (!named || !valueAt?.text || !typeAt?.text || !last?.text || extra) {
      this.list.report('syntax/invalid', statement, 'A PCD is declared as TokenSpace.Name|Default|Type|Token.');
      return;
    }

    const { name } = named;
    const braced = last.text.endsWith('{');
    const tokenAt = braced ? slice(last, 0, last.text.length - 1) : last;
    const token = integerOf(tokenAt.text) ?? -1n;
    if (token < 0n || token > 0xffffffffn)
      this.list.report('syntax/invalid', tokenAt, `The token number of ${name.text} must be a 32-bit number.`);

    const type = isDatumType(typeAt.text) ? typeAt.text : 'VOID*';
    const structure = type === typeAt.text ? undefined : { headers: [], packages: [], fields: [] };
    const misspelt = structure && !(/^\w+(\[\w*\])*$/.test(typeAt.text) && (braced || typeAt.text.endsWith(']')));
    if (misspelt) {
      const { advice, fixes } = respell(typeAt, DATUM_TYPES);
      this.list.report(
        'pcd/wrong-type',
        typeAt,
        `${excerpt(typeAt.text)} is neither a datum type nor a structure with <HeaderFiles>.${advice}`,
        { fixes },
      );
    } else if (structure && braced) this.open = { structure };

    const value =
      misspelt || isCode(valueAt.text) ? undefined : this.defaultValue(name, valueAt, type, Boolean(structure));
    const space = name.text.slice(0, name.text.indexOf('.'));
    const declaration = {
      name,
      statement,
      tags,
      package: this,
      space,
      methods: this.methodsOf(tags),
      type,
      typeAt,
      token: Number(token),
      tokenAt,
      valueAt,
      value,
      structure: misspelt ? undefined : structure,
    };
    if (this.pcds.has(name.text)) this.checkRedeclaration(declaration);
    append(this.pcds, name.text, declaration);
  }

  private methodsOf(tags: readonly SectionTag[]): readonly Method[] {
    if (this.header?.tags !== tags) {
      const named = tags.map((tag) => DEC_PCD_SECTIONS[sectionNamed('dec', tag.name)!]);
      this.header = { tags, methods: METHODS.filter((method) => named.includes(method)) };
    }
    return this.header.methods;
  }

  private defaultValue(name: Token, at: Token, type: DatumType, structured: boolean): PcdValue | undefined {
    const plain = plainValue(at.text, type);
    if (plain !== undefined) return plain;
    const prefix = `${name.text}: `;
    const scope: Scope = {
      ...this.scope,
      warn: (message) => this.list.report('expression/suspicious', at, prefix + message),
      undefinedMacro: (macro) =>
        this.list.report('macro/not-expanded', at, `${prefix}build reads $(${macro}) as 0 in the default of a PCD.`),
    };
    const value = attempt(() =>
      pcdValue(structured && integerOf(at.text) !== undefined ? `{${at.text}}` : at.text, type, scope),
    );
    if (!(value instanceof ValueProblem)) return value;
    value.report(this.list, at, prefix);
    return undefined;
  }

  private readStructureLine(statement: Statement, open: NonNullable<Package['open']>): void {
    if (statement.text === '}') this.open = undefined;
    else if (statement.text === '<HeaderFiles>') open.list = open.structure.headers;
    else if (statement.text === '<Packages>') open.list = open.structure.packages;
    else if (open.list && statement.kind === 'entry') open.list.push(statement);
    else this.list.report('syntax/invalid', statement, 'Expected <HeaderFiles>, <Packages> or }.');
  }

  private checkRedeclaration({ name, tags, token, tokenAt }: PcdDeclaration): void {
    for (const earlier of this.pcds.get(name.text)?.slice(0, MAX_RIVALS) ?? []) {
      const related = [{ at: earlier.name, message: 'The first declaration.' }];
      if (earlier.tags[0].name === tags[0].name && earlier.tags[0].arch === tags[0].arch) {
        this.list.report('pcd/duplicate', name, `${name.text} is already declared in this kind of section.`, {
          related,
        });
      } else if (
        earlier.token !== token &&
        tags.some((tag) => appliesTo(earlier.tags, tag.arch) && !earlier.tags.some((each) => each.name === tag.name))
      ) {
        const fixes = () => [replaceFix(tokenAt, earlier.tokenAt.text)];
        this.list.report('pcd/duplicate', tokenAt, `${name.text} is declared with two token numbers.`, {
          related,
          fixes,
        });
      }
    }
  }

  private checkGuids(): void {
    const values = new GuidValues();
    this.guids.forEach((declarations, name) => {
      const first = declarations[0];
      for (let index = 1; index < declarations.length; index++) {
        const later = declarations[index];
        if (later.kind !== first.kind || !later.tags.some((tag) => first.tags.some((each) => each.arch === tag.arch)))
          continue;
        const message = `${name} is declared twice${later.value === first.value ? '' : ', with different values'}.`;
        this.list.report('guid/duplicate', later.name, message, {
          related: [{ at: first.name, message: 'The first declaration.' }],
        });
      }
      const earlier = values.add(first);
      if (earlier) reportSameGuid(first, earlier, this.list);
    });
  }

  private checkTokens(): void {
    const spaces = new Map<string, Map<number, PcdDeclaration[]>>();
    const check = (later: PcdDeclaration): void => {
      let owners = spaces.get(later.space);
      if (!owners) spaces.set(later.space, (owners = new Map()));
      const earlier = owners
        .get(later.token)
        ?.slice(0, MAX_RIVALS)
        .find(
          ({ name, tags }) =>
            name.text !== later.name.text && later.tags.some((tag) => tag.arch === COMMON || appliesTo(tags, tag.arch)),
        );
      append(owners, later.token, later);
      if (!earlier || later.token < 0) return;
      const message = `${later.name.text} repeats the token number ${later.tokenAt.text} of ${earlier.name.text}.`;
      this.list.report('pcd/duplicate-token', later.tokenAt, message, {
        related: [{ at: earlier.tokenAt, message: `The token number of ${earlier.name.text}.` }],
        fixes: () => {
          let free = later.token;
          while (owners.has(free)) free++;
          return [replaceFix(later.tokenAt, spellToken(free))];
        },
      });
    };
    this.pcds.forEach((declarations) => declarations.forEach(check));
  }
}

export function spellToken(token: number): string {
  return `0x${token.toString(16).toUpperCase().padStart(8, '0')}`;
}

/** The comment block directly above a declaration, and the comment beside it, without their marks. */
export function commentOf({ statement }: { statement: Statement }): string[] {
  // The first line of what leads is the end of the previous statement's line.
  const lines = leadingOf(statement)
    .split(/\r\n?|\n/)
    .slice(1, -1)
    .map((line) => line.trim());
  while (lines.at(-1) === '') lines.pop();
  const above = lines.slice(lines.lastIndexOf('') + 1);
  const beside = statement.file.text
    .slice(statement.end, statement.file.line(statement.file.positionAt(statement.end).line).end)
    .trim();
  return [...above, beside].map((line) => line.replace(/^#+\s?|\s*#+$/g, '').trimEnd()).filter((line) => line !== '');
}
