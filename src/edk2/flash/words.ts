// The body of an FDF section as a run of words, since its statements may break across lines anywhere.
//
// The cursor remembers each thing that was looked for at the current word. So a reader needs no error messages of its
// own: where it cannot go on, that list is what should have stood there.
import { excerpt, listOf, respell, type Details, type DiagnosticList } from '../diagnostics';
import { LIMITS } from '../limits';
import { narrow } from '../syntax/fields';
import type { Token } from '../syntax/source';
import { leftoverMacro } from '../values/macros';
import { attempt, ValueProblem } from '../values/problem';
import type { FdfLine, FdfSection } from './preprocess';

export interface Word {
  readonly text: string;
  readonly line: FdfLine;
  /** Where it starts in the line's text. */
  readonly column: number;
}

/** Words of some shape. */
export interface Shape {
  readonly pattern: RegExp;
  /** What a message calls them. */
  readonly name: string;
}

/** A keyword, any of several, or a shape. */
export type Form = string | readonly string[] | Shape;

const WORD = /L?"[^"]*"|PCD\s*\([^()]*\)|[{}=|,]|[^\s{}=|,]+/g;
const MAX_LISTED = 14;

export function anyWord(name: string): Shape {
  return { pattern: /^[^{}=|,]/, name };
}

export const HEX: Shape = { pattern: /^0x[0-9a-f]+$/i, name: 'a number that starts with 0x' };
export const NUMBER: Shape = { pattern: /^(0x[0-9a-f]+|0+|[1-9]\d*)$/i, name: 'a number' };
export const FLAG: Shape = { pattern: /^(TRUE|FALSE|1|0)$/i, name: 'TRUE or FALSE' };
export const PATH = anyWord('a path');
export const GUID: Shape = {
  pattern: /^([0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[a-z_]\w*$)/i,
  name: 'a GUID of the form 12345678-1234-1234-1234-123456789abc',
};

function isShape(form: Form): form is Shape {
  return typeof form === 'object' && 'pattern' in form;
}

/** The place of a word. If a macro made part of it, that is the word of its line which has one. */
export function placeOf({ text, column, line }: Word): Token {
  const { at } = line;
  if (line.text === at.text) return at.file.token(at.start + column, at.start + column + text.length);
  return narrow(
    at,
    at.text.includes(text) ? text : at.text.match(/[^\s{}=|]+/g)?.findLast((each) => each.includes('$(')),
  );
}

/** Ends the statement that is being read. The cursor has reported why. */
const GIVEN_UP = new ValueProblem('syntax/invalid', '');

export class Words {
  private readonly words: Word[] = [];
  private index = 0;
  private sought: Form[] = [];
  private depth = 0;

  constructor(
    private readonly section: FdfSection,
    private readonly diagnostics: DiagnosticList,
  ) {
    for (const line of section.lines) {
      for (let match = WORD.exec(line.text); match; match = WORD.exec(line.text))
        this.words.push({ text: match[0], line, column: match.index });
    }
  }

  /** Nothing, at the end of the section. */
  peek(ahead = 0): Word | undefined {
    return this.words[this.index + ahead];
  }

  private moveTo(index: number): void {
    this.index = index;
    this.sought = [];
  }

  /** Takes the next word if it has some form. */
  accept(form: Form): Word | undefined {
    const word = this.peek();
    const text = word?.text ?? '';
    if (
      word &&
      (typeof form === 'string' ? text === form : isShape(form) ? form.pattern.test(text) : form.includes(text))
    ) {
      this.moveTo(this.index + 1);
      return word;
    }
    this.sought.push(form);
    return undefined;
  }

  /** For the few keywords that build takes in any case. */
  acceptAnyCase(keywords: readonly string[]): Word | undefined {
    const text = this.peek()?.text ?? '';
    return this.accept(keywords.some((each) => each.toUpperCase() === text.toUpperCase()) ? text : keywords);
  }

  /** Gives back the word that was just taken. */
  back(): void {
    this.moveTo(this.index - 1);
  }

  /** Notes that something which the caller recognises by itself could have stood here. */
  seek(name: string): void {
    this.sought.push({ pattern: /(?!)/, name });
  }

  expect(form: Form): Word {
    return this.accept(form) ?? this.fail();
  }

  /** Takes `= VALUE`. */
  value(form: Form): Word {
    this.expect('=');
    return this.expect(form);
  }

  /** Takes `KEY = VALUE` if it comes next, and gives the value. */
  setting(key: Form, form: Form): Word | undefined {
    return this.accept(key) && this.value(form);
  }

  /** Takes what is left of the next word's line, for the statements that do end with their line. */
  restOfLine(): Word | undefined {
    const first = this.peek();
    let end = this.index;
    while (first && this.words[end]?.line === first.line) end++;
    this.moveTo(end);
    return first && { ...first, text: first.line.text.slice(first.column) };
  }

  /** Takes `{ ... }`, calling `read` for as long as that finds something. */
  braced(read: () => unknown): void {
    const brace = this.expect('{');
    if (++this.depth > LIMITS.nesting) {
      this.diagnostics.report('limit/nesting', placeOf(brace), `Braces nest more than ${LIMITS.nesting} deep.`);
      throw GIVEN_UP;
    }
    while (!this.accept('}')) if (!read()) this.fail(brace);
    this.depth--;
  }

  /** Reports a mistake that leaves the statement readable. */
  object(word: Word, message: string, details?: Details): void {
    this.diagnostics.report('syntax/invalid', placeOf(word), message, details);
  }

  /** Reports that none of what was sought is here, and gives up the statement. */
  fail(brace?: Word): never {
    const [found, previous] = [this.peek(), this.peek(-1)];
    const keywords = this.sought.flatMap((form) => (isShape(form) ? [] : form));
    const names = [...new Set(this.sought.flatMap((form) => (isShape(form) ? form.name : form)))];
    const wanted = listOf(names.length > MAX_LISTED ? [...names.slice(0, MAX_LISTED), 'the like'] : names, 'or');
    const { advice, fixes } = respell(
      found ? placeOf(found) : this.section.header,
      found ? keywords.filter((each) => each.length > 1) : [],
    );
    const macro = found && leftoverMacro(found.text);
    // In a part of a section, only a misspelling or a bad value is surely a mistake.
    if (this.section.partial && !advice && (previous?.text !== '=' || !found || macro)) throw GIVEN_UP;

    if (macro && this.section.kind !== 'Rule') {
      this.diagnostics.report(
        'macro/undefined',
        narrow(placeOf(found), `$(${macro})`),
        `The macro ${macro} is not defined.`,
      );
    } else if (brace && (!found || (!advice && /^(INF|FILE)$/.test(found.text)))) {
      this.object(brace, 'This { has no }.');
    } else if (!found) {
      const at = previous ? placeOf(previous) : this.section.header;
      this.diagnostics.report('syntax/invalid', at, `Expected ${wanted} after ${excerpt(at.text)}.`);
    } else {
      const related =
        previous && previous.line !== found.line ? [{ at: placeOf(previous), message: 'It follows this.' }] : undefined;
      const message = advice
        ? `${excerpt(found.text)} cannot stand here.${advice}`
        : `Expected ${wanted}, not ${excerpt(found.text)}.`;
      this.object(found, message, { fixes, related });
    }
    throw GIVEN_UP;
  }

  /**
   * Reads the section's statements with `read`, and says whether it got through them all. After a mistake, it goes on
   * at a line that `resume` matches.
   */
  statements(read: () => unknown, resume: RegExp): boolean {
    let clean = true;
    while (this.peek()) {
      const start = this.index;
      this.depth = 0;
      if (!(attempt(() => read() || this.fail()) instanceof ValueProblem)) continue;
      clean = false;
      this.moveTo(this.nextStatement(start, resume));
    }
    return clean;
  }

  /** Reads a section that has just one statement. */
  only(read: () => void): void {
    attempt(() => {
      read();
      if (!this.peek()) return;
      this.seek('the next section');
      this.fail();
    });
  }

  /** Past the braces of the statement at `start`, or if they never close, the first place that will do. */
  private nextStatement(start: number, resume: RegExp): number {
    const { words } = this;
    let first: number | undefined;
    let depth = 0;
    let index = start;
    // The bound keeps a file full of open braces from taking quadratic time.
    for (; index < words.length && (first === undefined || index < first + 5000); index++) {
      const { text, column, line } = words[index];
      if (index > start && index >= this.index && column === 0 && resume.test(line.text)) {
        if (depth <= 0) return index;
        first ??= index;
      }
      depth += text === '{' ? 1 : text === '}' ? -1 : 0;
    }
    return depth > 0 ? (first ?? index) : index;
  }
}
