// The first step in reading an FDF: includes, conditionals, macros and SET. What remains is its active lines.
import path from 'node:path';
import type { DiagnosticList } from '../diagnostics';
import type { Workspace } from '../files/workspace';
import { definitionOf, directiveOf, pcdNameOf, slice, splitOnce, type Directive } from '../syntax/fields';
import type { Token } from '../syntax/source';
import type { Statement, SyntaxTree } from '../syntax/tree';
import { evaluate, spell, type Scope } from '../values/expression';
import { leftoverMacro, type Macro } from '../values/macros';
import { attempt, ValueProblem } from '../values/problem';
import { checkFile, expandAt, macroUsesIn, readHeader, reportUndefinedMacro } from '../readers/common';
import { Conditions, hasOperand, IN_DEAD_BRANCH, IncludeStack, type Trace } from '../readers/directives';

/** What an FDF takes from its platform. */
export interface FdfContext {
  readonly workspace: Workspace;
  readonly platformFolder: string;
  /** From the build's options. These override the FDF's own macros. */
  readonly fixedMacro: (name: string) => Macro | undefined;
  /** From the DSC's [Defines]. The FDF's own macros override these. */
  readonly platformMacros: ReadonlyMap<string, Macro>;
  readonly platformPcds: ReadonlyMap<string, string>;
  readonly commandLinePcds: ReadonlyMap<string, string>;
  readonly trace: Trace;
  readonly diagnostics: DiagnosticList;
  /** The file is read without its platform, and perhaps without the section that it is included in. */
  readonly fragment?: boolean;
}

export interface FdfLine {
  readonly at: Token;
  /** With its macros replaced. */
  readonly text: string;
}

export interface FdfSection {
  /** As `SECTIONS` spells it. */
  readonly kind: string;
  /** In upper case. */
  readonly name: string;
  readonly header: Token;
  readonly lines: FdfLine[];
  /** It may lack lines that build would see, or have both branches of a conditional. */
  partial: boolean;
}

export interface FdfPcdEntry {
  readonly name: Token;
  readonly field: string;
  readonly valueAt: Token;
  /** The evaluated value. */
  readonly text: string;
}

const NUMBER = '(?:0[xX])?[0-9a-fA-F]+';
const NAMED_NUMBER = new RegExp(`^\\w+\\s*=\\s*(${NUMBER})\\s*\\|\\s*(\\w+\\.\\w+)`);
const LITERAL_REGION = new RegExp(`^(${NUMBER})\\s*\\|\\s*(${NUMBER})`);
const DEFINES_HEADER = /^\[defines\s*\]$/i;
const NAMED_HEADER = /^\[\w+\.\s*([a-z_][\w-]*\s*)?\]$/i;

export class FdfPreprocessor {
  readonly sections: FdfSection[] = [];
  readonly pcds: FdfPcdEntry[] = [];
  /** False when an included file is missing. */
  complete = true;
  /** The PCDs that the FDF has set so far, as expressions see them. */
  readonly symbols = new Map<string, string>();
  readonly scope: Scope = {
    macro: (name) => this.macro(name)?.value,
    pcd: (name) =>
      this.context.commandLinePcds.get(name) ?? this.symbols.get(name) ?? this.context.platformPcds.get(name),
  };
  private readonly conditions: Conditions;
  private readonly includes: IncludeStack;
  private readonly globalMacros = new Map<string, Macro>();
  private readonly sectionMacros = new Map<string, Map<string, Macro>>();
  /** Build splices in every include before it looks at conditionals, so there, every DEFINE so far counts. */
  private readonly includeMacros = new Map<string, Macro>();
  private ownMacros = this.globalMacros;

  constructor(
    private readonly root: SyntaxTree,
    private readonly context: FdfContext,
  ) {
    this.conditions = new Conditions(context.diagnostics, context.fragment);
    this.includes = new IncludeStack(root, context.diagnostics);
    if (context.fragment)
      this.sections.push({
        kind: root.statements.some(({ text }) => /^INF\s/.test(text)) ? 'FV' : '?',
        name: '',
        header: root.file.line(0),
        lines: [],
        partial: true,
      });
    this.readFile(root);
    this.conditions.finish();
    // Whoever includes a fragment may go on with its last section.
    if (context.fragment && !/\.fdf$/i.test(root.file.path)) this.markPartial();
  }

  private markPartial(): void {
    const section = this.sections.at(-1);
    if (section) section.partial = true;
  }

  private markIncomplete(): void {
    this.complete = false;
    this.markPartial();
  }

  private macro(name: string): Macro | undefined {
    const { fixedMacro, platformMacros } = this.context;
    return fixedMacro(name) ?? this.ownMacros.get(name) ?? this.globalMacros.get(name) ?? platformMacros.get(name);
  }

  private expand(at: Token): string {
    return expandAt(at, this.scope.macro!, this.context.diagnostics);
  }

  private readFile(tree: SyntaxTree): void {
    const { diagnostics, trace } = this.context;
    const { conditions } = this;
    checkFile(tree, diagnostics);
    trace.trees.set(tree.file.path, tree);
    for (const statement of tree.statements) {
      const directive = statement.kind === 'directive' ? directiveOf(statement) : undefined;
      if (directive && /^(else|endif)/.test(directive.name) ? conditions.outerActive : conditions.active)
        this.record(statement);
      if (directive?.name === 'include') this.include(directive);
      else if (directive)
        conditions.apply(
          statement,
          directive,
          this.scope,
          (name) => (this.macro(name) ?? this.scope.pcd!(name)) !== undefined,
        );
      else if (statement.kind === 'define') this.readMacro(statement);
      else if (conditions.active) this.readLine(statement);
    }
  }

  private record(statement: Statement): void {
    const { trace } = this.context;
    trace.active.add(statement);
    if (this.conditions.undecided) trace.undecided.add(statement);
    // A rule's macros are filled in for each module, later.
    if (!statement.text.includes('$(') || this.sections.at(-1)?.kind === 'Rule') return;
    const find = (name: string): Macro | undefined => {
      const value = this.scope.pcd!(name);
      return value === undefined ? this.macro(name) : { value };
    };
    for (const use of macroUsesIn(statement, find)) trace.macroUses.push(use);
  }

  private include(directive: Directive): void {
    const { workspace, diagnostics, platformFolder, platformMacros, fixedMacro, trace } = this.context;
    if (!hasOperand(directive, diagnostics)) return;
    const at = directive.operand;
    const text = expandAt(
      at,
      (name) => (fixedMacro(name) ?? platformMacros.get(name) ?? this.includeMacros.get(name))?.value,
      diagnostics,
    );
    const missing = leftoverMacro(text);
    if (missing) this.markIncomplete();
    if (missing)
      return reportUndefinedMacro(
        at,
        missing,
        this.includeMacros.keys(),
        diagnostics,
        this.conditions.active ? '' : IN_DEAD_BRANCH,
      );
    const first = [path.dirname(this.root.file.path), platformFolder];
    const tree = workspace.locator.load({ at, text, what: 'included file', first }, 'fdf', diagnostics);
    if (!tree) return this.markIncomplete();
    trace.links.push({ at, path: tree.file.path });
    this.includes.enter(tree, at, () => this.readFile(tree));
  }

  private readMacro(statement: Statement): void {
    const { name, value } = definitionOf(statement);
    this.includeMacros.set(name.text, { value: value.text, at: name });
    if (!this.conditions.active) return;
    const kind = this.sections.at(-1)?.kind;
    if (kind === undefined || kind === 'Rule') {
      this.context.diagnostics.report(
        'syntax/invalid',
        statement,
        'A macro cannot be defined in a [Rule] or outside any section.',
      );
    }
    this.ownMacros.set(name.text, { value: this.expand(value), at: name });
  }

  private readLine(statement: Statement): void {
    const { diagnostics } = this.context;
    if (statement.kind === 'section') return this.readSectionHeader(statement);
    if (/^SET\s/.test(statement.text)) return this.readSet(slice(statement, 3));
    const section = this.sections.at(-1);
    if (!section) return diagnostics.report('syntax/invalid', statement, 'This line is outside any section.');
    const text = section.kind === 'Rule' ? statement.text : this.expand(statement);
    if (section.kind === 'FD' && this.conditions.depth === 0) this.noteLayout(text, section.lines.at(-1)?.text ?? '');
    if (this.conditions.undecided) section.partial = true;
    section.lines.push({ at: statement, text });
  }

  private readSectionHeader(header: Statement): void {
    const { diagnostics, fragment } = this.context;
    const { name: kind, tags } = readHeader(header, 'fdf', diagnostics);
    if (header.text.includes('$('))
      diagnostics.report('syntax/invalid', header, "An FDF's section header cannot use a macro.");
    else if (kind === 'Defines' && this.sections.length > 0 && !fragment)
      diagnostics.report('syntax/invalid', header, 'An FDF can have one [Defines], before all its other sections.');
    else if (kind !== '?' && kind !== 'Rule' && !(kind === 'Defines' ? DEFINES_HEADER : NAMED_HEADER).test(header.text))
      diagnostics.report(
        'syntax/invalid',
        header,
        `This header has the form [${kind}${kind === 'Defines' ? '' : '.NAME'}].`,
      );
    const name = tags[0]?.at.text.includes('.') ? tags[0].arch : '';
    if (this.conditions.undecided) this.markPartial();
    this.sections.push({ kind, name, header, lines: [], partial: false });
    const key = `${kind}.${name}`;
    if (!this.sectionMacros.has(key)) this.sectionMacros.set(key, kind === 'Defines' ? this.globalMacros : new Map());
    this.ownMacros = this.sectionMacros.get(key)!;
  }

  /** Later conditions and SETs can use the PCDs of a layout that is spelt in plain numbers. A region's is its offset. */
  private noteLayout(text: string, previous: string): void {
    const named = NAMED_NUMBER.exec(text);
    if (named) this.symbols.set(named[2], named[1]);
    const region = LITERAL_REGION.exec(previous);
    const pcds = region && /^(\w+\.\w+)\s*\|\s*(\w+\.\w+)/.exec(text);
    if (pcds) this.symbols.set(pcds[1], region[1]).set(pcds[2], region[2]);
  }

  private readSet(assignment: Token): void {
    const { diagnostics } = this.context;
    const [target, valueAt] = splitOnce(assignment, '=');
    const named = pcdNameOf(target.text.includes('$(') ? { ...target, text: this.expand(target) } : target);
    if (!named || !valueAt?.text)
      return diagnostics.report('syntax/invalid', assignment, 'A PCD is set as SET TokenSpace.Name = Value.');
    const prefix = `${named.name.text}: `;
    const undefinedMacro = (name: string): void =>
      diagnostics.report('macro/undefined', valueAt, `${prefix}the macro ${name} is not defined, so it reads as 0.`, {
        severity: 'warning',
      });
    const value = attempt(() => evaluate(this.expand(valueAt), { ...this.scope, undefinedMacro }));
    if (value instanceof ValueProblem) return value.report(diagnostics, valueAt, prefix);
    this.pcds.push({ ...named, valueAt, text: spell(value) });
    this.symbols.set(named.name.text, spell(value));
  }
}
