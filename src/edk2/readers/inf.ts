// A module: an INF as one architecture sees it. Build looks deeper into a module the more it uses it, and so does
// this: the text is read at once, while packages, PCDs and files are looked up only when asked for.
import path from 'node:path';
import { isGuid, ZERO_GUID } from '../../uefi/guid';
import { DiagnosticList, excerpt, insertAfterFix, replaceFix, respell, type Diagnostic } from '../diagnostics';
import type { Workspace } from '../files/workspace';
import { COMMON, pcdNameOf, split, splitOnce } from '../syntax/fields';
import type { Token } from '../syntax/source';
import type { Statement, SyntaxTree } from '../syntax/tree';
import { leftoverMacro } from '../values/macros';
import { GUID_SECTIONS, INF_PCD_SECTIONS, MODULE_TYPES, sectionFor, type GuidKind, type Method } from '../vocabulary';
import {
  appliesTo,
  reportUndefinedMacro,
  SectionWalker,
  splitDefine,
  type Define,
  type MacroUse,
  type PathEntry,
  type Section,
} from './common';
import type { Package } from './dec';
import { checkDepex } from './depex';
import { checkFiles, checkGuids, linkPcds, type PcdUse } from './inf-links';

export interface PcdEntry {
  readonly name: Token;
  readonly method: Method | 'any';
  /** The module's own default. */
  readonly valueAt?: Token;
  readonly valueText?: string;
  readonly archSpecific: boolean;
}

export interface ProvidedClass {
  readonly name: string;
  /** Empty when it supports all. */
  readonly moduleTypes: string[];
  readonly at: Token;
}

export interface DepexEntry extends PathEntry {
  readonly arch: string;
  readonly moduleType: string;
}

export interface FileEntry extends PathEntry {
  /** A feature flag expression decides whether it is built. */
  readonly conditional: boolean;
}

const LEAST_PI_VERSION = new Map([
  ['SMM_CORE', '0x0001000A'],
  ['MM_STANDALONE', '0x00010032'],
  ['MM_CORE_STANDALONE', '0x00010032'],
]);

export class Module {
  readonly path: string;
  readonly folder: string;
  readonly defines = new Map<string, Define>();
  /** The library classes that it is an instance of. */
  readonly provides: ProvidedClass[] = [];
  /** The library classes that it needs. */
  readonly libraryClasses: Token[] = [];
  readonly packageEntries: PathEntry[] = [];
  readonly pcdEntries = new Map<string, PcdEntry>();
  readonly guidEntries: { readonly name: Token; readonly kind: GuidKind }[] = [];
  readonly sources: FileEntry[] = [];
  readonly binaries: FileEntry[] = [];
  readonly depexEntries: DepexEntry[] = [];
  readonly sections: readonly Section[];
  readonly macroUses: readonly MacroUse[];
  private readonly list = new DiagnosticList();
  private readonly headerList = new DiagnosticList();
  private readonly pcdSections = new Map<string, PcdEntry>();
  private loaded: { packages: Package[]; diagnostics: Diagnostic[] } | undefined;
  private linked: { pcds: Map<string, PcdUse>; diagnostics: Diagnostic[] } | undefined;
  private built: Diagnostic[] | undefined;
  private fileDiagnostics: Diagnostic[] | undefined;

  constructor(
    readonly workspace: Workspace,
    readonly tree: SyntaxTree,
    readonly arch: string,
  ) {
    this.path = tree.file.path;
    this.folder = path.dirname(this.path);
    const walker = new SectionWalker(tree, this.list);
    walker.walk((entry) => this.readEntry(entry, walker));
    this.sections = walker.sections;
    this.macroUses = walker.macroUses;
    this.checkDefines();
  }

  get baseName(): string {
    return this.defines.get('BASE_NAME')?.value ?? path.basename(this.path, '.inf');
  }

  get guid(): string {
    return this.defines.get('FILE_GUID')?.value.toLowerCase() ?? ZERO_GUID;
  }

  get moduleType(): string {
    return this.defines.get('MODULE_TYPE')?.value ?? 'BASE';
  }

  get isLibrary(): boolean {
    return this.provides.length > 0;
  }

  get isBinary(): boolean {
    return this.binaries.length > 0 && this.sources.length === 0;
  }

  /** Forgets what was looked up in its packages, if one of them has changed since. */
  refreshLinks(): void {
    const { files } = this.workspace;
    if (!this.loaded?.packages.some((each) => files.tree(each.path, 'dec') !== each.tree)) return;
    this.loaded = this.linked = this.built = undefined;
  }

  private get packageList(): NonNullable<Module['loaded']> {
    if (this.loaded) return this.loaded;
    const list = new DiagnosticList();
    const packages = this.packageEntries
      .map((entry) => this.workspace.packageAt(entry, list))
      .filter((each) => each !== undefined);
    return (this.loaded = { packages, diagnostics: list.items });
  }

  get packages(): readonly Package[] {
    return this.packageList.packages;
  }

  /** With a package missing, what else is missing cannot be told. */
  get hasAllPackages(): boolean {
    return this.packages.length === this.packageEntries.length;
  }

  get pcds(): ReadonlyMap<string, PcdUse> {
    return (this.linked ??= linkPcds(this)).pcds;
  }

  /** What build finds when a DSC merely names the module. */
  get syntaxDiagnostics(): readonly Diagnostic[] {
    return this.list.items;
  }

  get packageDiagnostics(): readonly Diagnostic[] {
    return this.packageList.diagnostics;
  }

  /** What it also finds when some component needs the module. */
  get linkDiagnostics(): readonly Diagnostic[] {
    return this.headerList.items.concat(this.packageDiagnostics, (this.linked ??= linkPcds(this)).diagnostics);
  }

  /** What it also finds when it compiles the module. */
  get buildDiagnostics(): readonly Diagnostic[] {
    if (this.built) return this.built;
    const list = new DiagnosticList();
    checkGuids(this, list);
    checkDepex(this, list);
    return (this.built = list.items.concat((this.fileDiagnostics ??= checkFiles(this))));
  }

  /** The dependency expressions, one for each section, that this INF contributes to a module of some type. */
  depexFor(moduleType: string): DepexEntry[][] {
    const entries = this.depexEntries.filter((entry) => entry.moduleType === COMMON || entry.moduleType === moduleType);
    const tagOf = (entry: DepexEntry): string => `${entry.arch}.${entry.moduleType}`;
    return [...new Set(entries.map(tagOf))].map((tag) => entries.filter((entry) => tagOf(entry) === tag));
  }

  private readEntry(statement: Statement, walker: SectionWalker): void {
    const { name: section, tags } = walker.section;
    if (section === 'Defines') return this.readDefine(statement, walker);
    if (section.includes('Pcd')) return this.readPcd(statement, walker);
    if (section === 'BuildOptions') return checkBuildOption(statement, this.list);
    if (!appliesTo(tags, this.arch)) return;
    if (section === 'Depex') {
      for (const { arch, qualifier } of tags.filter((tag) => appliesTo([tag], this.arch))) {
        this.depexEntries.push({ at: statement, text: walker.expand(statement), arch, moduleType: qualifier });
      }
      return;
    }
    const fields = split(statement, '|');
    const first = fields[0];
    if (section === 'Sources') {
      this.sources.push({ at: first, text: walker.expand(first), conditional: Boolean(fields[4]?.text) });
    } else if (section === 'LibraryClasses') {
      this.libraryClasses.push(first.text.includes('$(') ? { ...first, text: walker.expand(first) } : first);
    } else if (section === 'Packages') {
      this.packageEntries.push({ at: first, text: walker.expand(first) });
    } else if (section in GUID_SECTIONS) {
      this.guidEntries.push({ name: first, kind: GUID_SECTIONS[section] });
    } else if (first.text && fields[1]?.text) {
      this.binaries.push({ at: fields[1], text: walker.expand(fields[1]), conditional: false });
    } else {
      this.list.report('syntax/invalid', statement, 'A binary is listed as Type|Path.');
    }
  }

  private readDefine(statement: Statement, walker: SectionWalker): void {
    let define = splitDefine(statement, this.list);
    if (!define || !appliesTo(walker.section.tags, this.arch)) return;
    const { name, at } = define;
    if (at.text.includes('$(')) {
      define = { name, at, value: walker.expand(at) };
      const macro = leftoverMacro(define.value);
      if (macro)
        reportUndefinedMacro(at, macro, walker.macros.global.keys(), this.list, ' An INF sees only its own macros.');
    }
    this.defines.set(name.text, define);
    if (name.text !== 'LIBRARY_CLASS') return;
    const [provided, types = ''] = define.value.split('|');
    this.provides.push({ name: provided.trim(), moduleTypes: types.match(/\S+/g) ?? [], at });
  }

  private readPcd(statement: Statement, walker: SectionWalker): void {
    const { name: section, tags } = walker.section;
    const [target, value] = split(statement, '|');
    const named = pcdNameOf(target);
    if (!named || named.field) {
      this.list.report('syntax/invalid', target, 'A PCD is listed as TokenSpace.Name.');
      return;
    }
    const { name } = named;
    const valueAt = value?.text ? value : undefined;
    const archSpecific = tags[0].arch !== COMMON;
    const entry = {
      name,
      method: INF_PCD_SECTIONS[section],
      valueAt,
      valueText: valueAt && walker.expand(valueAt),
      archSpecific,
    };
    const earlier = this.pcdSections.get(name.text);
    if (!earlier) this.pcdSections.set(name.text, entry);
    else if (earlier.method !== entry.method) {
      const message = `${name.text} is listed in both [${sectionFor(INF_PCD_SECTIONS, earlier.method)}] and [${section}].`;
      this.list.report('pcd/mixed-access', name, message, {
        related: [{ at: earlier.name, message: 'The first listing.' }],
      });
    }
    if (appliesTo(tags, this.arch) && (archSpecific || !this.pcdEntries.get(name.text)?.archSpecific))
      this.pcdEntries.set(name.text, entry);
  }

  private checkVersions(): void {
    for (const name of ['INF_VERSION', 'PI_SPECIFICATION_VERSION', 'UEFI_SPECIFICATION_VERSION']) {
      const define = this.defines.get(name);
      if (define && !/^(0x[0-9a-f]|\d+\.\d)/i.test(define.value)) {
        this.headerList.report('define/invalid', define.at, `${name} is written as 1.29 or as 0x0001001D.`);
      }
    }
    const least = LEAST_PI_VERSION.get(this.moduleType);
    if (!least) return;
    const given = this.defines.get('PI_SPECIFICATION_VERSION');
    const [major, minor] = given?.value.split('.') ?? ['0'];
    // A minor version has two digits: 1.5 is 1.50.
    const version = minor === undefined ? Number(major) : Number(major) * 0x10000 + Number(minor.padEnd(2, '0'));
    if (!(version < Number(least))) return;
    const { at } = given ?? this.defines.get('MODULE_TYPE')!;
    const line = `PI_SPECIFICATION_VERSION = ${least}`;
    this.headerList.report('define/invalid', at, `A module of type ${this.moduleType} needs ${line}, or later.`, {
      fixes: () => [given ? replaceFix(at, least) : insertAfterFix(at, [`  ${line}`], `Add ${line}`)],
    });
  }

  private checkDefines(): void {
    const list = this.headerList;
    const header = this.sections.find((section) => section.name === 'Defines')?.header ?? this.tree.file.line(0);
    for (const name of ['INF_VERSION', 'BASE_NAME', 'MODULE_TYPE']) {
      if (!this.defines.has(name)) list.report('define/missing', header, `[Defines] needs ${name}.`);
    }
    const type = this.defines.get('MODULE_TYPE');
    if (type && !MODULE_TYPES.includes(type.value)) {
      const { advice, fixes } = respell(type.at, MODULE_TYPES);
      list.report('define/invalid', type.at, `${excerpt(type.value)} is not a module type.${advice}`, { fixes });
    }
    this.checkVersions();
    const guid = this.defines.get('FILE_GUID');
    if (!guid) list.report('define/missing', header, '[Defines] needs FILE_GUID.', { severity: 'warning' });
    else if (!isGuid(guid.value)) {
      // A library's GUID ends up in no file of the firmware.
      const severity = this.isLibrary ? 'warning' : 'error';
      list.report(
        'guid/invalid',
        guid.at,
        `${excerpt(guid.value)} is not a GUID of the form 12345678-1234-1234-1234-123456789abc.`,
        { severity },
      );
    }
  }
}

export function checkBuildOption(statement: Token, diagnostics: DiagnosticList): void {
  const [key] = splitOnce(statement, '=');
  if (key.text.slice(key.text.indexOf(':') + 1).split('_').length === 5) return;
  diagnostics.report('syntax/invalid', key, 'A build option is named [FAMILY:]TARGET_TOOLCHAIN_ARCH_TOOL_ATTRIBUTE.');
}
