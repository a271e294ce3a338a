// The body of an FDF section as a run of words, since its statements may break across lines anywhere.
import { narrow } from '../syntax/fields';
import type { Token } from '../syntax/source';
import type { FdfLine } from './fdf-preprocess';

export interface Word {
  readonly text: string;
  readonly line: FdfLine;
}

/** The words of some lines, read from first to last. */
export class Words {
  private readonly words: Word[];
  private index = 0;

  constructor(lines: readonly FdfLine[]) {
    this.words = lines.flatMap((line) =>
      (line.text.match(/L?"[^"]*"|[{}=|,]|[^\s{}=|,]+/g) ?? []).map((text) => ({ text, line })),
    );
  }

  peek(ahead = 0): string | undefined {
    return this.words[this.index + ahead]?.text;
  }

  /** Whether the word that was just taken is the first of its line. */
  get startedLine(): boolean {
    return this.words[this.index - 2]?.line !== this.words[this.index - 1]?.line;
  }

  /** If `= VALUE` comes next, takes it. */
  value(): Word | undefined {
    if (this.peek() !== '=') return undefined;
    this.next();
    return this.next();
  }

  next(): Word | undefined {
    return this.words[this.index++];
  }

  /** Takes the `KEY = VALUE` pairs that come next. */
  options(): Map<string, string> {
    const options = new Map<string, string>();
    for (; this.peek(1) === '='; this.index += 3) options.set(this.peek()!, this.peek(2) ?? '');
    return options;
  }
}

/** The place of a word. If a macro made part of it, that is the word of its line which has one. */
export function placeOf({ text, line: { at } }: Word): Token {
  return narrow(at, at.text.includes(text) ? text : at.text.match(/[^\s{}=|]*\$\([^\s{}=|]*/g)?.at(-1));
}
