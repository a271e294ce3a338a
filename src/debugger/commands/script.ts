// Scripts, and the words of a command line. The syntax is the UEFI Shell's, less its variables and control flow.
import { InputError } from '../../common/errors';
import type { Inputs } from '../assemble/inputs';
import { CommandError } from './command';

export interface ScriptLine {
  readonly text: string;
  /** Absent for a command that is from no script. */
  readonly file?: string;
  /** From 1, in the script or in the launch's commands; 0 for one that was typed. */
  readonly line: number;
}

/** The lines that hold a command. */
export function readScript(inputs: Inputs, file: string): ScriptLine[] {
  const bytes = inputs.read(file);
  // The Shell's own editor saves UCS-2.
  const encoding =
    bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : 'utf-8';
  const lines = new TextDecoder(encoding).decode(bytes).split(/\r\n?|\n/);
  const binary = lines.findIndex((text) => text.includes('\0'));
  if (binary >= 0)
    throw new InputError(`${inputs.label(file)}:${binary + 1}: it holds a NUL character, so it is no script`);
  const foreign = lines.findIndex((text) => /^[^#]*\ufffd/.test(text));
  if (foreign >= 0)
    throw new InputError(`${inputs.label(file)}:${foreign + 1}: it is not UTF-8 or UTF-16. Save it as one of those`);
  return lines
    .map((text, index) => ({ text: text.trim(), file, line: index + 1 }))
    .filter(({ text }) => !/^(#|$)/.test(text));
}

const REDIRECTION = /^([12]?>>?[av]?|<[av]?|\|a?)(\s|$)/;

/** Double quotes keep spaces, `^` takes the next character as it is, and `#` starts a comment. A backslash is plain. */
export function wordsOf(text: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quoted = false;
  for (let at = 0; at < text.length && (quoted || text[at] !== '#'); at++) {
    // Taken as plain words, these would make a line seem to have worked.
    const redirection = word === undefined && REDIRECTION.exec(text.slice(at, at + 5))?.[1];
    if (redirection)
      throw new CommandError(`redirection with ${redirection} needs the real UEFI Shell. Quotes make it plain text`);
    if (!quoted && /\s/.test(text[at])) {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else if (text[at] === '"') {
      quoted = !quoted;
      word ??= '';
    } else {
      word = (word ?? '') + (text[at] === '^' ? (text[++at] ?? '') : text[at]);
    }
  }
  if (quoted) throw new CommandError('a quotation mark is not closed');
  return word === undefined ? words : [...words, word];
}
