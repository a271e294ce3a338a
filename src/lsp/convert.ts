// Between the resolver's paths and spans, and the protocol's URIs, ranges and locations.
import type { Location, Range } from 'vscode-languageserver';
import { URI } from 'vscode-uri';
import { canonical } from '../edk2/files/paths';
import type { Span } from '../edk2/syntax/source';

export function uriOf(file: string): string {
  return URI.file(file).toString();
}

/** Nothing, for a document that is not a file. */
export function pathOf(uri: string): string | undefined {
  const parsed = URI.parse(uri);
  if (parsed.scheme !== 'file') return undefined;
  return canonical((parsed.authority === 'localhost' ? parsed.with({ authority: '' }) : parsed).fsPath);
}

export function rangeOf({ file, start, end }: Span): Range {
  return { start: file.positionAt(start), end: file.positionAt(end) };
}

export function locationOf(at: Span): Location {
  return { uri: uriOf(at.file.path), range: rangeOf(at) };
}

/** A cursor at either end of a span is on it. */
export function touches({ start, end }: Span, offset: number): boolean {
  return start <= offset && offset <= end;
}
