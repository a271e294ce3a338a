// Cuts a statement into the tokens that its section gives meaning to, each with its exact place.
import type { Token } from './source';

/** A part of a token, without the white space around it. */
export function slice(token: Token, from: number, to = token.text.length): Token {
  const raw = token.text.slice(from, to);
  const text = raw.trim();
  const start = token.start + from + (text.length === raw.length || text === '' ? 0 : raw.indexOf(text[0]));
  return { file: token.file, start, end: start + text.length, text };
}

/** The first occurrence of some text within a token. A macro may have supplied the text: then, the whole token. */
export function narrow(token: Token, text: string | undefined): Token {
  const index = text ? token.text.indexOf(text) : -1;
  return index < 0 ? token : slice(token, index, index + text!.length);
}

/** The offsets of each separator that stands outside quotes and parentheses, and outside braces if asked. */
export function separatorsIn(text: string, separator: string, nestBraces = false): number[] {
  const found: number[] = [];
  if (!(nestBraces ? /["'(){}]/ : /["'()]/).test(text)) {
    for (let index = text.indexOf(separator); index >= 0; index = text.indexOf(separator, index + 1)) found.push(index);
    return found;
  }
  let quote = '';
  let depth = 0;
  for (let index = 0; index < text.length; index++) {
    const char = text[index];
    if (quote) {
      if (char === '\\') index++;
      else if (char === quote) quote = '';
    } else if (char === separator && depth <= 0) found.push(index);
    else if (char === '"' || char === "'") quote = char;
    else if (char === '(' || (nestBraces && char === '{')) depth++;
    else if (char === ')' || (nestBraces && char === '}')) depth--;
  }
  return found;
}

export function splitText(text: string, separator: string, nestBraces = false): string[] {
  const ends = [...separatorsIn(text, separator, nestBraces), text.length];
  return ends.map((end, index) => text.slice(index === 0 ? 0 : ends[index - 1] + 1, end).trim());
}

export function split(token: Token, separator: string): Token[] {
  if (!token.text.includes(separator)) return [token];
  const fields: Token[] = [];
  let from = 0;
  separatorsIn(token.text, separator).forEach((index) => {
    fields.push(slice(token, from, index));
    from = index + 1;
  });
  fields.push(slice(token, from));
  return fields;
}

/** What stands before the first separator, and what stands after it. */
export function splitOnce(token: Token, separator: string): [Token, Token | undefined] {
  const index = token.text.indexOf(separator);
  return index < 0 ? [token, undefined] : [slice(token, 0, index), slice(token, index + 1)];
}

export function matchesIn(token: Token, pattern: RegExp): Token[] {
  return Array.from(token.text.matchAll(pattern), (match) => slice(token, match.index, match.index + match[0].length));
}

/** One of the comma-separated tags of a section header, such as `LibraryClasses.AARCH64.PEIM`. */
export interface SectionTag {
  readonly at: Token;
  /** In lower case. */
  readonly name: string;
  /** This and the next two are in upper case, and `COMMON` when left out. */
  readonly arch: string;
  /** A module type, a SKU or `PRIVATE`. */
  readonly qualifier: string;
  readonly store: string;
}

export const COMMON = 'COMMON';

function sectionTag(at: Token): SectionTag {
  if (!at.text.includes('.'))
    return { at, name: at.text.toLowerCase(), arch: COMMON, qualifier: COMMON, store: COMMON };
  const [name, arch = COMMON, qualifier = COMMON, store = COMMON] = at.text
    .split('.')
    .map((part) => part.trim().toUpperCase());
  return { at, name: name.toLowerCase(), arch, qualifier, store };
}

export function sectionTags(header: Token): SectionTag[] {
  const inside = slice(header, 1, header.text.length - 1);
  if (!inside.text.includes(',')) return inside.text === '' ? [] : [sectionTag(inside)];
  return split(inside, ',')
    .filter((tag) => tag.text !== '')
    .map(sectionTag);
}

export interface Directive {
  /** With its `!`. */
  readonly keyword: Token;
  /** In lower case, without the `!`. */
  readonly name: string;
  readonly operand: Token;
}

export function directiveOf(statement: Token): Directive {
  const length = statement.text.search(/\s|$/);
  const keyword = slice(statement, 0, length);
  return { keyword, name: keyword.text.slice(1).toLowerCase(), operand: slice(statement, length) };
}

/** The parts of `DEFINE NAME = VALUE`. */
export function definitionOf(statement: Token): { name: Token; value: Token } {
  const [name, value] = splitOnce(slice(statement, statement.text.search(/\s/)), '=');
  return { name, value: value ?? slice(statement, statement.text.length) };
}

/** `Space.Name`, and what follows it when a field of a structure is meant: `.Header.Size`, `[2]`. */
export function pcdNameOf(token: Token): { name: Token; field: string } | undefined {
  if (/^\w+\.\w+$/.test(token.text)) return { name: token, field: '' };
  const match = /^\w+\s*\.\s*\w+(?=$|\s*[.[])/.exec(token.text);
  if (!match) return undefined;
  const length = match[0].length;
  const name = slice(token, 0, length);
  return { name: { ...name, text: name.text.replace(/\s/g, '') }, field: token.text.slice(length).trim() };
}
