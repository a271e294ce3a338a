// What the readers of the four formats have in common: file-level checks, section headers and DEFINE.
import { excerpt, replaceFix, respell, type DiagnosticList } from '../diagnostics';
import { COMMON, definitionOf, narrow, sectionTags, slice, splitOnce, type SectionTag } from '../syntax/fields';
import type { Token } from '../syntax/source';
import type { Format, Statement, SyntaxTree } from '../syntax/tree';
import { COMMON_SCOPE, expand, MACRO_NAME, MacroTable, type Macro, type MacroLookup } from '../values/macros';
import { attempt, ValueProblem } from '../values/problem';
import { SECTIONS } from '../vocabulary';

/** A `$(NAME)` in a file, and what it stood for when the file was read. */
export interface MacroUse {
  readonly at: Token;
  readonly name: string;
  readonly macro: Macro | undefined;
}

export function macroUsesIn(statement: Token, find: (name: string) => Macro | undefined): MacroUse[] {
  return Array.from(statement.text.matchAll(/\$\(([\w.]+)\)/g), (match) => ({
    at: slice(statement, match.index, match.index + match[0].length),
    name: match[1],
    macro: find(match[1]),
  }));
}

/** What text that was copied from a web page or a PDF brings with it. */
const ODD_SPACE = /[\u00a0\u200b\u202f]/;

/** Reports encodings that build cannot read, and constructs that never end. */
export function checkFile(
  { file, format, statements, unclosed }: SyntaxTree,
  diagnostics: DiagnosticList,
  included = false,
): void {
  if (unclosed) {
    diagnostics.report(
      'syntax/invalid',
      unclosed,
      unclosed.text === '/*' ? 'This comment has no */ on a later line.' : 'This {CODE( has no )}.',
    );
  }
  for (const statement of ODD_SPACE.test(file.text) ? statements : []) {
    const index = statement.text.search(ODD_SPACE);
    if (index < 0) continue;
    const at = file.token(statement.start + index, statement.start + index + 1);
    const message = 'This is a no-break or zero-width space, which build may take for part of a word.';
    diagnostics.report('file/encoding', at, message, { fixes: () => [replaceFix(at, ' ', 'Use a plain space')] });
  }
  if (file.encoding === 'utf16') {
    diagnostics.report(
      'file/encoding',
      file.line(0),
      'This file is UTF-16, which build cannot read. Save it as UTF-8.',
    );
  } else if (file.encoding === 'latin1') {
    const first = Math.max(0, file.text.search(/[^\0-\x7f]/));
    const message = 'This character is not UTF-8, so build cannot read the file on Linux or macOS. Save it as UTF-8.';
    diagnostics.report('file/encoding', file.token(first, first + 1), message);
  } else if (file.encoding === 'utf8-bom') {
    // Before the first section of a DSC or an INF, build skips what it does not understand.
    const tolerated =
      !included &&
      (format === 'dsc' || format === 'inf') &&
      /[\r\n]/.test(file.text.slice(0, statements[0]?.start ?? 0));
    const message =
      'This file starts with a byte-order mark, which build takes for text. Save it as UTF-8 without one.';
    if (!tolerated) diagnostics.report('file/encoding', file.line(0), message);
  }
}

const SPELLINGS = Object.fromEntries(
  Object.entries(SECTIONS).map(([format, names]) => [format, new Map(names.map((name) => [name.toLowerCase(), name]))]),
);

/** The usual spelling of a section's name, given in lower case. */
export function sectionNamed(format: Format, name: string): string | undefined {
  return SPELLINGS[format].get(name);
}

export interface Section {
  /** As `SECTIONS` spells it; empty before the first header, and `?` under an unknown one. */
  readonly name: string;
  readonly tags: readonly SectionTag[];
  readonly header?: Token;
}

export const NO_SECTION: Section = { name: '', tags: [] };

export function readHeader(header: Token, format: Format, diagnostics: DiagnosticList): Section {
  const tags = sectionTags(header);
  const only = tags.length === 1 && sectionNamed(format, tags[0].name);
  if (only) return { name: only, tags, header };
  const names = tags.map((tag) => sectionNamed(format, tag.name));
  const unknown = tags[names.indexOf(undefined)];
  if (unknown || tags.length === 0) {
    const at = unknown ? splitOnce(unknown.at, '.')[0] : header;
    const { advice, fixes } = respell(at, SECTIONS[format]);
    diagnostics.report(
      'syntax/unknown-section',
      at,
      `${format.toUpperCase()} files have no section ${excerpt(at.text)}.${advice}`,
      { fixes },
    );
    return { name: '?', tags, header };
  }
  const other = tags.find((tag) => tag.name !== tags[0].name);
  if (other && format !== 'dec')
    diagnostics.report('syntax/invalid', other.at, 'One header cannot mix kinds of section.');
  const common = tags.find((tag) => tag.arch === COMMON);
  if (common && tags.some((tag) => tag.arch !== COMMON)) {
    diagnostics.report(
      'syntax/invalid',
      common.at,
      'One header cannot name both common and a particular architecture.',
    );
  }
  return { name: names[0]!, tags, header };
}

export function appliesTo(tags: readonly SectionTag[], arch: string): boolean {
  return tags[0]?.arch === COMMON || tags.some((tag) => tag.arch === COMMON || tag.arch === arch);
}

export function checkMacroName(name: Token, diagnostics: DiagnosticList): void {
  if (MACRO_NAME.test(name.text)) return;
  const upper = name.text.toUpperCase();
  const message = `"${excerpt(name.text)}" cannot name a macro: use capitals, digits and _, and then "= VALUE".`;
  diagnostics.report('macro/invalid-name', name, message, {
    fixes: () => (MACRO_NAME.test(upper) ? [replaceFix(name, upper)] : []),
  });
}

/** Replaces the macros in a token's text, reporting a limit that is passed. */
export function expandAt(at: Token, lookup: MacroLookup, diagnostics: DiagnosticList, text = at.text): string {
  if (!text.includes('$(')) return text;
  const result = attempt(() => expand(text, lookup));
  if (!(result instanceof ValueProblem)) return result;
  result.report(diagnostics, at, 'Cannot expand this: ');
  return '';
}

export function reportUndefinedMacro(
  at: Token,
  name: string,
  known: Iterable<string>,
  diagnostics: DiagnosticList,
  note = '',
): void {
  const use = narrow(at, `$(${name})`);
  const { advice, fixes } = respell(narrow(use, name), known);
  diagnostics.report('macro/undefined', use, `The macro ${name} is not defined.${advice}${note}`, { fixes });
}

export interface PathEntry {
  readonly at: Token;
  /** With its macros replaced. */
  readonly text: string;
}

export interface Define {
  readonly name: Token;
  readonly at: Token;
  readonly value: string;
}

/** The parts of `NAME = VALUE` in [Defines]. */
export function splitDefine(statement: Token, diagnostics: DiagnosticList): Define | undefined {
  const equals = statement.text.indexOf('=');
  const at = slice(statement, equals + 1);
  if (equals > 0 && at.text) return { name: slice(statement, 0, equals), at, value: at.text };
  diagnostics.report('syntax/invalid', statement, 'An entry of [Defines] has the form NAME = VALUE.');
  return undefined;
}

/** Walks a DEC or an INF, which have macros but no directives. */
export class SectionWalker {
  section = NO_SECTION;
  readonly sections: Section[] = [];
  readonly macroUses: MacroUse[] = [];
  readonly macros = new MacroTable();

  constructor(
    private readonly tree: SyntaxTree,
    private readonly diagnostics: DiagnosticList,
  ) {}

  private find(name: string): Macro | undefined {
    return this.macros.find(this.section.name, this.section.tags[0] ?? COMMON_SCOPE, name);
  }

  expand(at: Token): string {
    return at.text.includes('$(') ? expandAt(at, (name) => this.find(name)?.value, this.diagnostics) : at.text;
  }

  walk(visit: (entry: Statement) => void): void {
    const { tree, diagnostics } = this;
    checkFile(tree, diagnostics);
    const hasMacros = tree.file.text.includes('$(');
    tree.statements.forEach((statement) => {
      if (hasMacros && statement.text.includes('$('))
        for (const use of macroUsesIn(statement, (name) => this.find(name))) this.macroUses.push(use);
      if (statement.kind === 'section') {
        this.section = readHeader(statement, tree.format, diagnostics);
        this.sections.push(this.section);
      } else if (this.section.name === 'UserExtensions' || this.section.name === '?') {
        return;
      } else if (statement.text[0] === '[') {
        reportUnclosedHeader(statement, diagnostics);
        this.section = { name: '?', tags: [] };
      } else if (this.section === NO_SECTION) {
        const code = tree.format === 'dec' ? 'syntax/invalid' : 'syntax/ignored';
        diagnostics.report(code, statement, 'This line is outside any section.');
      } else if (statement.kind === 'define') {
        const { name, value } = definitionOf(statement);
        checkMacroName(name, diagnostics);
        this.macros.define(this.section.name, this.section.tags, name.text, { value: this.expand(value), at: name });
      } else if (statement.kind === 'directive') {
        diagnostics.report('directive/unknown', statement, 'Only DSC and FDF files can have directives.');
      } else {
        visit(statement);
      }
    });
  }
}

export function reportUnclosedHeader(statement: Token, diagnostics: DiagnosticList): void {
  diagnostics.report('syntax/invalid', statement, 'A section header must end its line with ].', {
    fixes: () => (statement.text.includes(']') ? [] : [replaceFix(statement, `${statement.text}]`)]),
  });
}
