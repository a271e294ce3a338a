// Diagnostics: their stable codes, and the list that readers and checks report into.
import { nearest } from '../common/suggest';
import { LIMITS } from './limits';
import { wholeLines, type Span, type Token } from './syntax/source';

/** An error is something that `build` would refuse. */
export type Severity = 'error' | 'warning' | 'hint';

export interface Edit {
  readonly at: Span;
  readonly text: string;
}

export interface Fix {
  readonly title: string;
  readonly edits: Edit[];
}

export interface Related {
  readonly at: Span;
  readonly message: string;
}

export interface Diagnostic {
  readonly code: string;
  readonly severity: Severity;
  readonly message: string;
  readonly at: Span;
  readonly related?: Related[];
  /** A function, because finding a fix may search the whole workspace. */
  readonly fixes?: () => Fix[];
}

/** Each code, with its usual severity and what it means. */
export const CODES = {
  'syntax/invalid': ['error', 'A line that does not have the form its section needs'],
  'syntax/unknown-section': ['error', 'A section that this format does not have'],
  'syntax/ignored': ['warning', 'Text that build skips'],
  'define/missing': ['error', 'A required entry of [Defines] is absent'],
  'define/invalid': ['error', 'An entry of [Defines] has a value that it cannot have'],
  'directive/unknown': ['error', 'A directive that does not exist, or lacks its operand'],
  'directive/unbalanced': ['error', 'An !if with no !endif, or the reverse'],
  'directive/error': ['error', 'An !error in an active branch'],
  'directive/include-cycle': ['error', 'A file that includes itself'],
  'directive/tab': ['warning', 'A tab after a directive, where build needs a space'],
  'expression/invalid': ['error', 'An expression that cannot be evaluated'],
  'expression/suspicious': ['warning', 'An expression that is legal but unlikely to mean what it says'],
  'macro/undefined': ['error', 'A macro with no definition; a warning where build reads it as 0'],
  'macro/invalid-name': ['error', 'A macro whose name is malformed or reserved'],
  'macro/not-expanded': ['warning', 'A place where build does not use the value that a macro has'],
  'file/missing': ['error', 'A file or folder that does not exist'],
  'file/unreadable': ['error', 'A file that cannot be read'],
  'file/case': ['error', 'A path whose case works only on Windows; a warning there'],
  'file/backslash': ['warning', 'A path whose backslashes work only on Windows'],
  'file/encoding': ['warning', 'An encoding or a kind of space that build cannot read'],
  'file/submodule': ['warning', 'A Git submodule that is not checked out'],
  'limit/size': ['error', 'Input larger than the limits'],
  'limit/nesting': ['error', 'Input nested deeper than the limits'],
  'package/missing': ['error', 'A package that does not exist'],
  'package/unneeded': ['warning', 'A package from which a module takes nothing'],
  'guid/undeclared': ['error', "A GUID, protocol or PPI that none of the module's packages declares"],
  'guid/invalid': ['error', 'A malformed GUID'],
  'guid/duplicate': ['warning', 'A GUID name or value, or a FILE_GUID, that is used twice'],
  'library/no-instance': ['error', 'A library class that a module needs and the platform does not map'],
  'library/wrong-class': ['warning', 'An instance of another class; an error if it is no library'],
  'library/wrong-module-type': ['error', 'An instance that does not support the module that links it'],
  'library/constructor-cycle': ['error', 'Libraries with constructors that need each other'],
  'library/undeclared': ['hint', 'A library class that no package declares and no module implements'],
  'component/duplicate': ['hint', 'A component that a later listing replaces'],
  'component/not-in-dsc': ['error', 'A source module in the FDF that the DSC does not build'],
  'depex/invalid': ['error', 'A dependency expression that is missing, malformed, or in a module that cannot have it'],
  'flash/layout': [
    'error',
    'Regions that overlap or do not fit, blocks that do not add up, or a volume that holds itself',
  ],
  'flash/unknown-volume': ['error', 'A volume, device, capsule or payload that the FDF does not describe'],
  'flash/duplicate': ['error', 'Two sections with one name; a warning where the later just replaces the earlier'],
  'flash/no-rule': ['error', 'A module in a volume with no rule for its type'],
  'flash/architecture': [
    'error',
    'A module in a volume that no architecture of the build supplies, or that several do',
  ],
  'platform/unsupported': ['error', 'An architecture or target that the DSC does not list'],
  'platform/unknown-sku': ['error', 'A SKU or default store that the DSC does not define'],
  'pcd/undeclared': ['error', 'A PCD that no package in use declares'],
  'pcd/wrong-type': ['error', "A value or a stated type that is not the PCD's"],
  'pcd/invalid-value': ['error', 'A malformed value'],
  'pcd/too-large': ['error', 'A value that does not fit its type'],
  'pcd/over-max-size': ['error', 'A value longer than its stated maximum size'],
  'pcd/forbidden-access': ['error', "An access method that the PCD's declaration does not permit"],
  'pcd/mixed-access': ['error', 'Two access methods for one PCD; a warning where one just replaces the other'],
  'pcd/out-of-range': ['warning', 'A value outside @ValidRange'],
  'pcd/not-in-list': ['warning', 'A value that is not in @ValidList'],
  'pcd/breaks-expression': ['warning', 'A value that makes @Expression false'],
  'pcd/duplicate': ['error', 'A PCD that is declared twice'],
  'pcd/duplicate-token': ['error', 'Two PCDs of one token space with the same token number'],
  'pcd/unknown-field': ['error', 'A field that the structure does not have'],
  'pcd/unknown-layout': ['warning', 'A structure whose layout cannot be worked out from its headers'],
  'pcd/overridden': ['hint', 'An assignment that another one overrides'],
  'pcd/unused': ['hint', 'An assignment that no module reads'],
} as const satisfies Record<string, readonly [Severity, string]>;

export type Code = keyof typeof CODES;

export type Details = Partial<Pick<Diagnostic, 'severity' | 'related' | 'fixes'>>;

/** One statement is read for many architectures and modules, so the list drops repeats. */
export class DiagnosticList {
  readonly items: Diagnostic[] = [];
  /** Made on first use: each module has several lists, and most stay empty. */
  private seen: Set<string> | undefined;
  private minor = 0;

  report(code: Code, at: Span, message: string, details: Details = {}): void {
    this.add({ code, at, message, ...details, severity: details.severity ?? CODES[code][0] });
  }

  add(diagnostic: Diagnostic): void {
    const { code, at, message, severity } = diagnostic;
    const key = `${at.file.path}:${at.start}:${code}:${severity}:${message}`;
    if ((this.seen ??= new Set()).has(key)) return;
    // Errors have an allowance of their own, so that a flood of hints cannot hide one.
    const count = severity === 'error' ? this.items.length - this.minor : this.minor;
    if (count > LIMITS.diagnostics) return;
    this.seen.add(key);
    if (severity !== 'error') this.minor++;
    const last = `There are more than ${LIMITS.diagnostics} such problems; the rest are not listed.`;
    this.items.push(count < LIMITS.diagnostics ? diagnostic : { code: 'limit/size', severity, at, message: last });
  }

  addAll(diagnostics: readonly Diagnostic[]): void {
    if (diagnostics.length > 0) for (const diagnostic of diagnostics) this.add(diagnostic);
  }
}

export function replaceFix(at: Span, text: string, title = `Change to ${text}`): Fix {
  return { title, edits: [{ at, text }] };
}

export function removeLineFix(at: Span, title: string): Fix {
  return { title, edits: [{ at: wholeLines(at), text: '' }] };
}

/** Adds lines after the one that a span ends on. */
export function insertAfterFix(at: Span, lines: string[], title: string): Fix {
  const { file } = at;
  const { end } = file.line(file.positionAt(at.end).line);
  return { title, edits: [{ at: { file, start: end, end }, text: lines.map((line) => file.newline + line).join('') }] };
}

/** The "Did you mean" for a misspelt token: a sentence to append, and its fix. */
export function respell(at: Token, candidates: Iterable<string>): { advice: string; fixes: () => Fix[] } {
  const near = nearest(at.text, candidates);
  if (near === undefined || near === at.text) return { advice: '', fixes: () => [] };
  return { advice: ` Did you mean ${near}?`, fixes: () => [replaceFix(at, near)] };
}

/** Text from a file, cut to a length that suits a message. */
export function excerpt(text: string): string {
  return text.length > 100 ? `${text.slice(0, 97).replace(/\s+/g, ' ')}...` : text.replace(/\s+/g, ' ');
}

/** "a", "a or b", "a, b or c". */
export function listOf(words: readonly string[], conjunction: string): string {
  return words.length < 2 ? words.join('') : `${words.slice(0, -1).join(', ')} ${conjunction} ${words.at(-1)}`;
}
