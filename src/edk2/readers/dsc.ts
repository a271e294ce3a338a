// Reads a DSC and its includes into the entries that are active for one set of build options.
//
// Build takes two passes. The first goes through each file alone, ignoring conditionals: it settles which section a
// line is in, and replaces macros in DEFINEs and section headers. The second follows conditionals and includes.
// One pass does for both here, keeping the first pass's view in a `FileState`.
import path from 'node:path';
import { excerpt, replaceFix, respell, type DiagnosticList } from '../diagnostics';
import type { Workspace } from '../files/workspace';
import {
  COMMON,
  definitionOf,
  directiveOf,
  narrow,
  pcdNameOf,
  slice,
  split,
  type Directive,
  type SectionTag,
} from '../syntax/fields';
import type { Token } from '../syntax/source';
import type { Statement, SyntaxTree } from '../syntax/tree';
import { evaluate, spell, type Scope } from '../values/expression';
import { COMMON_SCOPE, leftoverMacro, MacroTable, type Macro, type MacroScope } from '../values/macros';
import { attempt, ValueProblem } from '../values/problem';
import { DSC_PCD_SECTIONS, MODULE_TYPES, SECTIONS, type Access } from '../vocabulary';
import {
  checkFile,
  checkMacroName,
  expandAt,
  macroUsesIn,
  NO_SECTION,
  readHeader,
  reportUnclosedHeader,
  reportUndefinedMacro,
  sectionNamed,
  splitDefine,
  type Define,
  type PathEntry,
  type Section,
} from './common';
import { Conditions, hasOperand, IN_DEAD_BRANCH, IncludeStack, type Trace } from './directives';
import { checkBuildOption } from './inf';

export interface LibraryEntry {
  readonly libraryClass: Token;
  readonly instance: PathEntry;
  readonly tag: SectionTag;
}

export interface DscPcdEntry {
  readonly statement: Statement;
  readonly name: Token;
  /** `.Member` or `[2]`, or empty for the PCD as a whole. */
  readonly field: string;
  readonly access: Access;
  readonly tag: SectionTag;
  /** The header of its section, or of its part of a component. */
  readonly header: Token | undefined;
  /** What follows the name, cut at each `|`. */
  readonly operands: readonly Token[];
  /** The same, with macros replaced as far as build replaces them. */
  readonly texts: string[];
  /** The macros in a fixed value that build fails to replace, although they are defined. */
  lostMacros?: string[];
}

export interface ComponentEntry {
  readonly inf: PathEntry;
  readonly arch: string;
  readonly libraries: LibraryEntry[];
  readonly pcds: DscPcdEntry[];
  fileGuid?: Define;
}

export interface BuildMacros {
  /** From -D, with ARCH. These override every DEFINE. */
  readonly commandLine: ReadonlyMap<string, Macro>;
  /** TARGET, WORKSPACE and the like, which only conditions, components' paths and the FDF can see. */
  readonly builtIn: ReadonlyMap<string, Macro>;
  /** The values of --pcd, for conditions. */
  readonly pcds: ReadonlyMap<string, string>;
}

/** The braces after a component. */
interface Block {
  readonly opener: Token;
  /** One for each architecture of the section; none in an inactive branch. */
  readonly components: ComponentEntry[];
  part: Section;
}

interface FileState {
  section: Section;
  block: Block | undefined;
  /** This file's unconditional DEFINEs so far. */
  readonly earlyMacros: MacroTable;
  readonly conditions: Conditions;
}

const SHAPES: [RegExp, string][] = [
  [/^\w+\s*\|.*\.inf$/, 'LibraryClasses'],
  [/^[^|=]*\.inf\s*\{?$/, 'Components'],
  [/^\w+\s*=/, 'Defines'],
  [/^\w+\.\w+\s*\|\s*L"[^"]*"\s*\|\s*g/, 'PcdsDynamicHii'],
  [/^\w+\.\w+\s*\|\s*(\*|\w+\s*\|\s*\d)/, 'PcdsDynamicVpd'],
  [/^\w+\.\w+/, 'PcdsFixedAtBuild'],
];

/** The section that a fragment's first lines expect to be included in, going by their shape. */
function inferSection({ statements }: SyntaxTree): Section {
  const first = statements.find(({ kind }) => kind !== 'directive' && kind !== 'define');
  const text = first?.kind === 'entry' ? first.text : '';
  const name = first?.kind === 'section' ? 'Defines' : (SHAPES.find(([shape]) => shape.test(text))?.[1] ?? '?');
  return { name, tags: first ? [{ at: first, name: name.toLowerCase(), ...COMMON_SCOPE, store: COMMON }] : [] };
}

export class Dsc {
  readonly defines = new Map<string, Define>();
  readonly macros = new MacroTable();
  readonly libraries: LibraryEntry[] = [];
  readonly components: ComponentEntry[] = [];
  readonly pcds: DscPcdEntry[] = [];
  readonly packages: (PathEntry & { readonly arch: string })[] = [];
  /** Each SKU, in upper case, with its parent. */
  readonly skus = new Map([['DEFAULT', 'DEFAULT']]);
  readonly defaultStores = new Set(['STANDARD']);
  /** The fixed PCDs and feature flags that expressions can name, as they were written. */
  readonly symbols = new Map<string, string>();
  /** The active section headers. */
  readonly sections: Section[] = [];
  /** False when an included file is missing, so that nothing can be said about what the platform lacks. */
  complete = true;
  private readonly includes: IncludeStack;
  /** The kind of the last header seen in any file, which is what scopes a macro. */
  private currentKind = '';
  /** Values that name a PCD which is set further down. */
  private readonly deferred: (() => void)[] = [];

  constructor(
    private readonly workspace: Workspace,
    readonly tree: SyntaxTree,
    private readonly options: BuildMacros,
    private readonly trace: Trace,
    private readonly diagnostics: DiagnosticList,
    /** The file is meant to be included, and is read without its includer. */
    private readonly fragment = false,
  ) {
    this.includes = new IncludeStack(tree, diagnostics);
    const section = fragment ? inferSection(tree) : NO_SECTION;
    this.currentKind = section.name;
    this.readFile(tree, section, undefined);
    for (const evaluateValue of this.deferred) evaluateValue();
  }

  /** A macro as it stands at the end of the DSC, which is how the paths of components see it. */
  finalMacro(name: string): Macro | undefined {
    return this.options.commandLine.get(name) ?? this.options.builtIn.get(name) ?? this.macros.global.get(name);
  }

  private macro(name: string, scope: MacroScope): Macro | undefined {
    return this.options.commandLine.get(name) ?? this.macros.find(this.currentKind, scope, name);
  }

  private conditionMacro(name: string): Macro | undefined {
    return this.options.builtIn.get(name) ?? this.macro(name, COMMON_SCOPE);
  }

  private readonly symbol = (name: string): string | undefined => this.options.pcds.get(name) ?? this.symbols.get(name);

  private expand(at: Token, scope: MacroScope, text = at.text): string {
    return text.includes('$(') ? expandAt(at, (name) => this.macro(name, scope)?.value, this.diagnostics, text) : text;
  }

  /** For the places where an undefined macro stops the build. */
  private expandStrictly(at: Token, scope: MacroScope, active: boolean, text = at.text): string | undefined {
    const expanded = this.expand(at, scope, text);
    const missing = expanded.includes('$(') && leftoverMacro(expanded);
    if (!missing) return expanded;
    const note = this.options.builtIn.has(missing)
      ? ' Build supplies it to conditions, but not here.'
      : active
        ? ''
        : IN_DEAD_BRANCH;
    reportUndefinedMacro(
      at,
      missing,
      [...this.macros.global.keys(), ...this.options.commandLine.keys()],
      this.diagnostics,
      note,
    );
    return undefined;
  }

  private expandEarly(at: Token, { earlyMacros, section }: FileState, text = at.text): string {
    const scope = section.tags[0] ?? COMMON_SCOPE;
    return expandAt(
      at,
      (name) => (this.options.commandLine.get(name) ?? earlyMacros.find(section.name, scope, name))?.value,
      this.diagnostics,
      text,
    );
  }

  private readFile(tree: SyntaxTree, section: Section, block: Block | undefined): void {
    const { diagnostics, trace } = this;
    checkFile(tree, diagnostics, tree !== this.tree);
    trace.trees.set(tree.file.path, tree);
    const conditions = new Conditions(diagnostics, this.fragment);
    const state: FileState = { section, block: block && { ...block }, earlyMacros: new MacroTable(), conditions };
    for (const statement of tree.statements) {
      const wasActive = conditions.active;
      const directive = statement.kind === 'directive' ? directiveOf(statement) : undefined;
      const reached = directive && /^(else|endif)/.test(directive.name) ? conditions.outerActive : wasActive;
      if (reached) this.record(statement, state, directive);

      if (directive) this.readDirective(statement, directive, state);
      else if (statement.kind === 'section') this.readSectionHeader(statement, state);
      else if (statement.text[0] === '}' && state.block) state.block = undefined;
      else if (statement.kind === 'define') this.readMacro(statement, state);
      else if (state.section.name === 'UserExtensions' || state.section.name === '?') continue;
      else if (statement.kind === 'subsection') this.readSubsectionHeader(statement, state);
      else this.readEntry(statement, state);
    }
    conditions.finish();
  }

  private record(statement: Statement, state: FileState, directive: Directive | undefined): void {
    this.trace.active.add(statement);
    if (state.conditions.undecided) this.trace.undecided.add(statement);
    const tag = state.section.tags[0] ?? COMMON_SCOPE;
    if (directive?.name.endsWith('def') && /^\w+$/.test(directive.operand.text)) {
      const { operand } = directive;
      this.trace.macroUses.push({ at: operand, name: operand.text, macro: this.macro(operand.text, COMMON_SCOPE) });
    }
    if (!statement.text.includes('$(')) return;
    const find = (name: string): Macro | undefined => {
      const value = this.symbol(name);
      if (value !== undefined) return { value };
      return directive && directive.name !== 'include'
        ? this.conditionMacro(name)
        : (this.macro(name, tag) ?? this.options.builtIn.get(name));
    };
    for (const use of macroUsesIn(statement, find)) this.trace.macroUses.push(use);
  }

  private readDirective(statement: Statement, directive: Directive, state: FileState): void {
    const { keyword, name, operand } = directive;
    if (statement.text[keyword.text.length] === '\t') {
      const gap = statement.file.token(keyword.end, operand.start);
      const fixes = () => [replaceFix(gap, ' ', 'Use a space')];
      this.diagnostics.report('directive/tab', keyword, `Build needs a space after ${keyword.text}, not a tab.`, {
        fixes,
      });
    }
    if (name === 'include') {
      if (hasOperand(directive, this.diagnostics)) this.include(operand, state);
      return;
    }
    const scope: Scope = { macro: (each) => this.conditionMacro(each)?.value, pcd: this.symbol };
    state.conditions.apply(
      statement,
      directive,
      scope,
      (each) => (this.macro(each, COMMON_SCOPE) ?? this.symbol(each)) !== undefined,
    );
  }

  private include(at: Token, { section, block, conditions }: FileState): void {
    const { locator, roots } = this.workspace;
    const withWorkspace = this.expand(at, section.tags[0] ?? COMMON_SCOPE).replaceAll(
      '$(WORKSPACE)',
      () => roots.workspace,
    );
    // Build never sees an include that comes before the first section.
    if (section === NO_SECTION)
      return this.diagnostics.report('syntax/ignored', at, 'Build ignores an !include that is outside any section.');
    const text = this.expandStrictly(at, section.tags[0] ?? COMMON_SCOPE, conditions.active, withWorkspace);
    if (text === undefined || !conditions.active) return;
    // Even a nested include is relative to the platform's DSC.
    const first = [path.dirname(this.tree.file.path)];
    const tree = locator.load({ at, text, what: 'included file', first }, 'dsc', this.diagnostics);
    if (!tree) {
      this.complete = false;
      return;
    }
    this.trace.links.push({ at, path: tree.file.path });
    this.includes.enter(tree, at, () => this.readFile(tree, { ...section, name: this.currentKind }, block));
  }

  private readSectionHeader(header: Statement, state: FileState): void {
    if (state.block && state.block.opener.file === header.file) {
      this.diagnostics.report('syntax/invalid', state.block.opener, 'This { has no } before the next section.');
    }
    const section = readHeader(header, 'dsc', this.diagnostics);
    const tags = section.tags.map((tag) => ({ ...tag, arch: this.expandEarly(tag.at, state, tag.arch) }));
    state.section = { ...section, tags };
    state.block = undefined;
    this.currentKind = section.name;
    if (!state.conditions.active) return;
    this.sections.push(state.section);
    for (const tag of tags) {
      if (section.name !== 'Components' && tag.arch.includes('$(')) {
        const message =
          'Build skips this section: its architecture can only be a macro from -D, or one defined unconditionally in this file.';
        this.diagnostics.report('macro/not-expanded', tag.at, message);
      }
    }
  }

  private readSubsectionHeader(header: Statement, { block }: FileState): void {
    if (!block)
      return this.diagnostics.report(
        'syntax/invalid',
        header,
        `${excerpt(header.text)} belongs between the { and } of a component.`,
      );
    const at = slice(header, 1, header.text.length - 1);
    const name = sectionNamed('dsc', at.text.toLowerCase());
    block.part = { name: name ?? '?', tags: [], header };
    if (!name) {
      const { advice, fixes } = respell(at, SECTIONS.dsc);
      this.diagnostics.report(
        'syntax/ignored',
        at,
        `Build ignores the unknown part ${excerpt(header.text)}.${advice}`,
        { fixes },
      );
    } else if (DSC_PCD_SECTIONS[name]?.startsWith('Dynamic')) {
      this.diagnostics.report(
        'syntax/ignored',
        at,
        'Build ignores this part: a dynamic PCD has one value for the whole platform.',
      );
    }
  }

  private readMacro(statement: Statement, state: FileState): void {
    const { section, conditions, block, earlyMacros } = state;
    const { name, value } = definitionOf(statement);
    checkMacroName(name, this.diagnostics);
    if (this.options.builtIn.has(name.text)) {
      this.diagnostics.report('macro/invalid-name', name, `${name.text} is set by build, and cannot be defined.`);
    }
    const early = this.expandEarly(value, state);
    if (conditions.depth === 0) earlyMacros.define(section.name, section.tags, name.text, { value: early, at: name });
    if (!conditions.active) return;
    if (block)
      return this.diagnostics.report(
        'syntax/ignored',
        statement,
        "Build ignores a DEFINE between a component's braces.",
      );
    const scope = section.tags[0] ?? COMMON_SCOPE;
    const macro = { value: this.expand(value, scope, early), at: name };
    if (early !== value.text && macro.value !== this.expand(value, scope)) {
      const message = `Build makes ${name.text} "${excerpt(macro.value)}", not "${excerpt(this.expand(value, scope))}": in a DEFINE, it prefers a macro's unconditional definition in the same file.`;
      this.diagnostics.report('macro/not-expanded', value, message);
    }
    this.macros.define(statement.text[0] === 'E' ? 'Defines' : this.currentKind, section.tags, name.text, macro);
  }

  private readEntry(statement: Statement, state: FileState): void {
    const { block, section, conditions } = state;
    const { name } = block?.part ?? section;
    if (statement.text[0] === '[') {
      reportUnclosedHeader(statement, this.diagnostics);
      state.section = { name: '?', tags: [] };
    } else if (/^SET\s/i.test(statement.text)) {
      this.diagnostics.report(
        'syntax/invalid',
        slice(statement, 0, 3),
        'SET belongs in an FDF. A DSC sets a PCD as TokenSpace.Name|Value.',
      );
    } else if (name in DSC_PCD_SECTIONS) this.readPcd(statement, DSC_PCD_SECTIONS[name], state);
    else if (name === 'LibraryClasses') this.readLibrary(statement, state);
    else if (name === 'Components') this.readComponent(statement, state);
    else if (name === 'Defines') this.readDefine(statement, state);
    else if (name === 'BuildOptions') checkBuildOption(statement, this.diagnostics);
    else if (name === 'SkuIds' || name === 'DefaultStores') this.readIdentifier(statement, name, state);
    else if (name === 'Packages' && conditions.active) {
      for (const tag of section.tags)
        this.packages.push({ at: statement, text: this.expand(statement, tag), arch: tag.arch });
    } else if (name === '') {
      const where = block ? 'comes before any <Part> of the component' : 'is outside any section';
      this.diagnostics.report('syntax/ignored', statement, `Build ignores this line, which ${where}.`);
    }
  }

  private readDefine(statement: Statement, { section, block, conditions }: FileState): void {
    const written = splitDefine(statement, this.diagnostics);
    if (!written || !conditions.active) return;
    const { name, at } = written;
    const define = { name, at, value: this.expand(at, section.tags[0] ?? COMMON_SCOPE) };
    if (!block) {
      this.defines.set(name.text, define);
      if (this.currentKind === 'Defines') this.macros.global.set(name.text, { value: define.value, at: name });
    } else if (name.text === 'FILE_GUID') {
      for (const component of block.components) component.fileGuid = define;
    } else {
      this.diagnostics.report('define/invalid', name, "A component's <Defines> can only set FILE_GUID.");
    }
  }

  private readIdentifier(statement: Statement, section: string, { conditions }: FileState): void {
    const [number, name, parent = 'DEFAULT', extra] = (
      this.expandStrictly(statement, COMMON_SCOPE, conditions.active) ?? '0|DEFAULT'
    )
      .toUpperCase()
      .split(/\s*\|\s*/);
    if (!/^(\d+|0X[0-9A-F]+)$/.test(number) || !/^\w+$/.test(name ?? '') || extra) {
      return this.diagnostics.report('syntax/invalid', statement, `An entry of [${section}] has the form Number|Name.`);
    }
    if (!conditions.active) return;
    if (section === 'SkuIds') this.skus.set(name, parent);
    else this.defaultStores.add(name);
  }

  private readComponent(statement: Statement, state: FileState): void {
    const opens = statement.text.endsWith('{');
    const at = opens ? slice(statement, 0, statement.text.length - 1) : statement;
    if (statement.text === '}')
      return this.diagnostics.report('syntax/invalid', statement, 'This } closes nothing.', {
        severity: state.conditions.active ? 'error' : 'warning',
      });
    const overridable: ComponentEntry[] = [];
    for (const tag of state.conditions.active ? state.section.tags : []) {
      const component = {
        inf: { at, text: this.expand(at, tag) },
        arch: this.expand(tag.at, tag, tag.arch),
        libraries: [],
        pcds: [],
      };
      this.components.push(component);
      if (component.arch === tag.arch) overridable.push(component);
      else if (opens) {
        const message = `Build ignores what is between these braces, because ${tag.arch} in the section's header is not from -D or defined unconditionally in this file.`;
        this.diagnostics.report('macro/not-expanded', slice(statement, statement.text.length - 1), message);
      }
    }
    if (opens)
      state.block = { opener: slice(statement, statement.text.length - 1), components: overridable, part: NO_SECTION };
  }

  private readLibrary(statement: Statement, { section, block, conditions }: FileState): void {
    const [libraryClass, at] = split(statement, '|');
    if (!libraryClass.text || !at?.text)
      return this.diagnostics.report('syntax/invalid', statement, 'A library is mapped as Class|Instance.inf.');
    for (const tag of section.tags) {
      const text = this.expandStrictly(at, tag, conditions.active);
      if (!conditions.active) continue;
      // An empty path stands for one whose macro is undefined: the class is mapped, if badly.
      const entry = { libraryClass, instance: { at, text: text ?? '' }, tag };
      if (block) block.components.find((component) => component.arch === tag.arch)?.libraries.push(entry);
      else this.libraries.push(entry);
      if (!block && tag.qualifier !== COMMON && !MODULE_TYPES.includes(tag.qualifier)) {
        const type = split(tag.at, '.')[2];
        const { advice, fixes } = respell(type, MODULE_TYPES);
        this.diagnostics.report('syntax/invalid', type, `${excerpt(type.text)} is not a module type.${advice}`, {
          fixes,
        });
      }
    }
  }

  private readPcd(statement: Statement, access: Access, { section, block, conditions }: FileState): void {
    const [target, ...operands] = split(statement, '|');
    const named = pcdNameOf(target);
    if (!named) {
      const equals = /^(\w+\.\w+)\s*=\s*/.exec(statement.text);
      const fixes = equals
        ? () => [replaceFix(statement, `${equals[1]}|${statement.text.slice(equals[0].length)}`)]
        : undefined;
      return this.diagnostics.report('syntax/invalid', target, 'A PCD is set as TokenSpace.Name|Value.', { fixes });
    }
    if (!operands.some((operand) => operand.text) && /Flag|Hii|Vpd/.test(access)) {
      return this.diagnostics.report('syntax/invalid', target, `${named.name.text} needs a value after a |.`);
    }
    const fixed = access === 'FixedAtBuild' || access === 'FeatureFlag';
    for (const tag of section.tags) {
      const texts = operands.map((operand) =>
        fixed ? operand.text : (this.expandStrictly(operand, tag, conditions.active) ?? ''),
      );
      if (!conditions.active) continue;
      const entry: DscPcdEntry = {
        statement,
        name: named.name,
        field: named.field,
        access,
        tag,
        header: (block?.part ?? section).header,
        operands,
        texts,
      };
      if (block) block.components.find((component) => component.arch === tag.arch)?.pcds.push(entry);
      else this.pcds.push(entry);
      if (fixed && !named.field && texts[0]) this.fold(entry, tag, this.macros, this.currentKind, false);
    }
    if (fixed && conditions.active && !block && !named.field)
      this.symbols.set(named.name.text, operands[0]?.text ?? '');
  }

  /**
   * Evaluates a fixed value where it stands, with the macros and PCDs of that place. What is not a plain expression
   * stays as text until its type is known, and by then build has forgotten the macros.
   */
  private fold(entry: DscPcdEntry, tag: SectionTag, macros: MacroTable, kind: string, last: boolean): void {
    const [at] = entry.operands;
    if (!/\$\(|\w\.[A-Za-z_]/.test(at.text)) return;
    const prefix = `${entry.name.text}: `;
    const undefinedMacros = new Set<string>();
    const scope: Scope = {
      macro: (name) => (this.options.commandLine.get(name) ?? macros.find(kind, tag, name))?.value,
      pcd: this.symbol,
      undefinedMacro: (name) => undefinedMacros.add(name),
      warn: (message) => this.diagnostics.report('expression/suspicious', at, prefix + message),
    };
    const value = attempt(() => evaluate(at.text, scope));
    if (value instanceof ValueProblem && value.particulars.unknownPcd && !last) {
      const snapshot = at.text.includes('$(') ? macros.copy() : macros;
      this.deferred.push(() => this.fold(entry, tag, snapshot, kind, true));
      return;
    }
    for (const name of undefinedMacros) {
      const use = narrow(at, `$(${name})`);
      const { advice, fixes } = respell(narrow(use, name), macros.global.keys());
      const reason = this.options.builtIn.has(name) ? "is not available in a PCD's value" : 'is not defined';
      this.diagnostics.report(
        'macro/undefined',
        use,
        `${prefix}the macro ${name} ${reason}, so it reads as 0.${advice}`,
        { severity: 'warning', fixes },
      );
    }
    if (!(value instanceof ValueProblem)) entry.texts[0] = spell(value);
    else
      entry.lostMacros = macroUsesIn(at, () => undefined)
        .map((use) => use.name)
        .filter((name) => !undefinedMacros.has(name) && !name.includes('.'));
  }
}
