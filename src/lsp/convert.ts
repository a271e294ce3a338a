// Between the resolver's spans and the protocol's ranges, locations and edits.
import type { Location, Range, TextEdit, WorkspaceEdit } from 'vscode-languageserver';
import { URI } from 'vscode-uri';
import type { Edit } from '../edk2/diagnostics';
import type { Span } from '../edk2/syntax/source';

export function uriOf(file: string): string {
  return URI.file(file).toString();
}

/** Nothing, for a document that is not a file. */
export function pathOf(uri: string): string | undefined {
  const parsed = URI.parse(uri);
  return parsed.scheme === 'file' ? parsed.fsPath : undefined;
}

export function rangeOf({ file, start, end }: Span): Range {
  return { start: file.positionAt(start), end: file.positionAt(end) };
}

export function locationOf(at: Span): Location {
  return { uri: uriOf(at.file.path), range: rangeOf(at) };
}

export function workspaceEditOf(edits: readonly Edit[]): WorkspaceEdit {
  const changes: Record<string, TextEdit[]> = {};
  for (const { at, text } of edits) (changes[uriOf(at.file.path)] ??= []).push({ range: rangeOf(at), newText: text });
  return { changes };
}

/** A cursor at either end of a span is on it. */
export function touches({ start, end }: Span, offset: number): boolean {
  return start <= offset && offset <= end;
}
