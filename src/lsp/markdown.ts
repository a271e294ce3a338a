// Markdown in which whatever came from a user's file stays text.
import path from 'node:path';
import { COMMAND_LINE } from '../edk2/resolve/assignments';
import { lineOf, type Span } from '../edk2/syntax/source';
import { uriOf } from './convert';

export function plain(text: string): string {
  return text.replace(/[!-/:-@[-`{-~]/g, '\\$&').replace(/[\r\n]+/g, ' ');
}

export function code(text: string): string {
  const line = (text.length > 400 ? `${text.slice(0, 400)}...` : text).replace(/\s*[\r\n]\s*/g, ' ') || ' ';
  const longest = Math.max(0, ...(line.match(/`+/g) ?? []).map((run) => run.length));
  const [fence, padding] = ['`'.repeat(longest + 1), longest > 0 ? ' ' : ''];
  return fence + padding + line + padding + fence;
}

export function fileLink(label: string, file: string, line = 1): string {
  return `[${plain(label)}](${uriOf(file)}#L${line})`;
}

export function placeLink(at: Span): string {
  if (at.file.path === COMMAND_LINE) return code('bringup.pcds');
  return fileLink(`${path.basename(at.file.path)}:${lineOf(at)}`, at.file.path, lineOf(at));
}

/** A comment's lines. A line that continues a sentence joins the one before it. */
export function prose(lines: readonly string[]): string {
  const cleaned = lines.slice(0, 40).map((line) => line.replace(/<BR>/gi, '').trimEnd());
  return cleaned
    .filter((line) => line.trim() !== '')
    .map((line, index) => (index === 0 ? '' : /^ ?[a-z]/.test(line) ? ' ' : '  \n') + plain(line.trim()))
    .join('');
}

/** What the functions above made, for an editor that shows only plain text. */
export function withoutMarkup(markdown: string): string {
  const marks = /\\(.)|(`+)(.*?[^`])\2(?!`)|\*\*|\[|\]\(file:[^)]*\)| +$/gm;
  return markdown.replace(
    marks,
    (_mark, escaped?: string, _fence?: string, text?: string) => escaped ?? text?.trim() ?? '',
  );
}
