// The lossless syntax tree that DSC, DEC, INF and FDF share. All four are made of lines, and a directive may cut
// across any section, so the tree is a list of statements, each of which owns the comments before it. Parsing never
// fails, and gives no meaning: one file is read under many platforms.
import type { SourceFile, Token } from './source';

export type Format = 'dsc' | 'dec' | 'inf' | 'fdf';

export type StatementKind = 'section' | 'subsection' | 'directive' | 'define' | 'entry';

export interface Statement extends Token {
  readonly kind: StatementKind;
  /** Where the previous statement ended. */
  readonly leadingStart: number;
}

/** The white space and comments since the previous statement. */
export function leadingOf({ file, leadingStart, start }: Statement): string {
  return file.text.slice(leadingStart, start);
}

export interface SyntaxTree {
  readonly file: SourceFile;
  readonly format: Format;
  readonly statements: readonly Statement[];
  /** The white space and comments after the last statement. */
  readonly trailing: string;
  /** The start of a block comment or `{CODE(` value that never ends. */
  readonly unclosed?: Token;
}

/** The format that a file's name implies. A bare `.inc` has that of the file that includes it. */
export function formatOf(path: string): Format | undefined {
  const match = /\.(dsc|dec|inf|fdf)$|\.(dsc|fdf)\.inc$/i.exec(path);
  return (match?.[1] ?? match?.[2])?.toLowerCase() as Format | undefined;
}

const COMMENT_OR_QUOTE: Record<Format, RegExp> = {
  dsc: /[#"']/g,
  dec: /[#"']/g,
  inf: /[#"']|\/\//g,
  fdf: /[#"]|\/[/*]/g,
};

/** Where a line's comment starts. As in BaseTools, a backslash does not hide a quote from this search. */
function commentStart(line: string, format: Format): number {
  const marks = COMMENT_OR_QUOTE[format];
  marks.lastIndex = 0;
  while (marks.test(line)) {
    const last = line[marks.lastIndex - 1];
    if (last !== '"' && last !== "'") return marks.lastIndex - (last === '#' ? 1 : 2);
    const close = line.indexOf(last, marks.lastIndex);
    if (close < 0) break;
    marks.lastIndex = close + 1;
  }
  return line.length;
}

function kindOf(text: string): StatementKind {
  const first = text[0];
  if (first === '[' && text.endsWith(']')) return 'section';
  if (first === '<' && text.endsWith('>')) return 'subsection';
  if (first === '!') return 'directive';
  return (first === 'D' || first === 'E') && /^(DEFINE|EDK_GLOBAL)[ \t]/.test(text) ? 'define' : 'entry';
}

/** White space and comment lines. The bound keeps the matcher's stack small. */
const TRIVIA = /\s*(?:#[^\r\n]*\s*){0,1000}/y;
const REST_OF_LINE = /[^\r\n]*/y;
/** The statement of a line with no quote, no comment in C's style and no `{CODE(`. Nearly every line is one. */
const PLAIN = /[^\r\n#"'/{]*(?:(?:\/(?![/*])|\{(?!CODE\())[^\r\n#"'/{]*){0,100}(?<!\s)(?=[ \t]*(?:[#\r\n]|$))/y;

function endOf(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  pattern.test(text);
  return pattern.lastIndex;
}

export function parse(file: SourceFile, format: Format): SyntaxTree {
  const source = file.text;
  const statements: Statement[] = [];
  let offset = 0;
  let previousEnd = 0;
  let unclosed: Token | undefined;

  /** The offset after the next `closer`, or the end of the file. */
  const skipPast = (closer: string, opener: number, from: number): number => {
    const close = unclosed ? -1 : source.indexOf(closer, from);
    if (close < 0) unclosed ??= file.token(opener, opener + 2);
    return close < 0 ? source.length : close + closer.length;
  };

  /** The statement of any other line, or nothing. It moves `offset` on. */
  const readLine = (start: number): string => {
    offset = endOf(REST_OF_LINE, source, start);
    const line = source.slice(start, offset);
    const cut = commentStart(line, format);
    const text = line.slice(0, cut).trimEnd();
    if (format === 'fdf' && line.startsWith('/*', cut)) {
      offset = skipPast('*/', start + cut, start + cut + 2);
    } else if (format === 'inf' && text.includes('/*')) {
      // In an INF, a block comment takes whole lines, and only a later line can close it.
      offset = endOf(REST_OF_LINE, source, skipPast('*/', start + text.indexOf('/*'), start + line.length));
      return '';
    } else if (format !== 'fdf' && text.includes('{CODE(') && !text.includes(')}')) {
      const after = skipPast(')}', start + text.indexOf('{CODE('), start);
      if (unclosed) return text;
      const whole = source.slice(start, endOf(/[^#\r\n]*/y, source, after)).trimEnd();
      offset = start + whole.length;
      return whole;
    }
    return text;
  };

  while (offset < source.length) {
    const start = (PLAIN.lastIndex = endOf(TRIVIA, source, offset));
    const text =
      PLAIN.test(source) && PLAIN.lastIndex > start ? source.slice(start, (offset = PLAIN.lastIndex)) : readLine(start);
    if (text === '') continue;
    const end = start + text.length;
    statements.push({ file, start, end, text, kind: kindOf(text), leadingStart: previousEnd });
    previousEnd = end;
  }
  return { file, format, statements, trailing: source.slice(previousEnd), unclosed };
}

export function print(tree: SyntaxTree): string {
  return tree.statements.map((statement) => leadingOf(statement) + statement.text).join('') + tree.trailing;
}

/** The index of the last statement that starts at or before an offset, or -1. */
export function statementIndexAt(tree: SyntaxTree, offset: number): number {
  let low = -1;
  for (let high = tree.statements.length - 1; low < high;) {
    const middle = (low + high + 1) >> 1;
    if (tree.statements[middle].start <= offset) low = middle;
    else high = middle - 1;
  }
  return low;
}
