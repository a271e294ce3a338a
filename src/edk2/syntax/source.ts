// The text of one file, places in it, and how its bytes become that text.
import { isAscii, isUtf8 } from 'node:buffer';

export type Encoding = 'utf8' | 'utf8-bom' | 'utf16' | 'latin1';

/** Both count from 0, in UTF-16 code units. */
export interface Position {
  line: number;
  character: number;
}

export interface Span {
  readonly file: SourceFile;
  readonly start: number;
  readonly end: number;
}

export interface Token extends Span {
  readonly text: string;
}

export class SourceFile {
  private starts: number[] | undefined;

  constructor(
    readonly path: string,
    readonly text: string,
    readonly encoding: Encoding = 'utf8',
  ) {}

  private get lineStarts(): number[] {
    if (this.starts) return this.starts;
    const starts = [0];
    for (const ending = /\r\n?|\n/g; ending.test(this.text);) starts.push(ending.lastIndex);
    return (this.starts = starts);
  }

  get lineCount(): number {
    return this.lineStarts.length;
  }

  /** The line ending that an edit to this file should use. */
  get newline(): string {
    return /\r\n?|\n/.exec(this.text)?.[0] ?? '\n';
  }

  positionAt(offset: number): Position {
    const starts = this.lineStarts;
    let low = 0;
    for (let high = starts.length - 1; low < high;) {
      const middle = (low + high + 1) >> 1;
      if (starts[middle] <= offset) low = middle;
      else high = middle - 1;
    }
    return { line: low, character: offset - starts[low] };
  }

  offsetAt({ line, character }: Position): number {
    if (line >= this.lineCount) return this.text.length;
    const whole = this.line(Math.max(0, line));
    return Math.min(whole.start + character, whole.end);
  }

  /** One line, without its ending. */
  line(index: number): Token {
    const start = this.lineStarts[index];
    let end = this.lineStarts[index + 1] ?? this.text.length;
    while (end > start && (this.text[end - 1] === '\n' || this.text[end - 1] === '\r')) end--;
    return this.token(start, end);
  }

  token(start: number, end: number): Token {
    return { file: this, start, end, text: this.text.slice(start, end) };
  }
}

/** The line that a span starts on, counted from 1. */
export function lineOf(span: Span): number {
  return span.file.positionAt(span.start).line + 1;
}

/** The whole lines that a span touches, with the last one's ending. */
export function wholeLines({ file, start, end }: Span): Span {
  const first = file.line(file.positionAt(start).line).start;
  return { file, start: first, end: file.offsetAt({ line: file.positionAt(end).line + 1, character: 0 }) };
}

export function decodeSource(path: string, bytes: Buffer): SourceFile {
  // Metadata starts with ASCII, so a zero in the first pair gives away UTF-16 that has no byte-order mark.
  const littleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0);
  const bigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0);
  if (littleEndian || bigEndian) {
    const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
    return new SourceFile(
      path,
      (bigEndian ? units.swap16() : units).toString('utf16le').replace(/^\uFEFF/, ''),
      'utf16',
    );
  }
  if (isAscii(bytes)) return new SourceFile(path, bytes.toString('latin1'));
  const marked = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
  const start = marked ? 3 : 0;
  if (!isUtf8(bytes)) return new SourceFile(path, bytes.toString('latin1', start), 'latin1');
  return new SourceFile(path, bytes.toString('utf8', start), marked ? 'utf8-bom' : 'utf8');
}
