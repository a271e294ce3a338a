// Diagnostics as text with source excerpts, as JSON, and as SARIF 2.1.0.
import { CODES, type Code, type Diagnostic } from '../edk2/diagnostics';
import type { Span } from '../edk2/syntax/source';
import { displayPath, sarifLog, sarifUri } from './sarif';

const EXCERPT_WIDTH = 140;

export function sorted(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  return diagnostics.toSorted(({ at: a }, { at: b }) =>
    a.file.path === b.file.path ? a.start - b.start : a.file.path < b.file.path ? -1 : 1,
  );
}

export function exitStatus(diagnostics: readonly Diagnostic[]): number {
  return diagnostics.some(({ severity }) => severity === 'error') ? 1 : 0;
}

function placeOf({ file, start, end }: Span): {
  file: string;
  line: number;
  column: number;
  endLine: number;
  endColumn: number;
} {
  const [from, to] = [file.positionAt(start), file.positionAt(end)];
  return {
    file: displayPath(file.path),
    line: from.line + 1,
    column: from.character + 1,
    endLine: to.line + 1,
    endColumn: to.character + 1,
  };
}

/** A file's control characters must not reach the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (char) => (char === '\t' ? ' ' : '?'));
}

export function whereIs(at: Span): string {
  const { file, line, column } = placeOf(at);
  return `${file}:${line}:${column}`;
}

function excerptOf(at: Span): string[] {
  const { line, column } = placeOf(at);
  const from = column > EXCERPT_WIDTH - 20 ? column - 40 : 0;
  const text = at.file.line(line - 1).text.slice(from, from + EXCERPT_WIDTH);
  const indent = column - 1 - from;
  const width = Math.max(1, Math.min(at.end - at.start, text.length - indent));
  const gutter = ' '.repeat(String(line).length);
  return [`  ${line} | ${text}`, `  ${gutter} | ${' '.repeat(indent)}${'^'.repeat(width)}`];
}

export function asText(diagnostics: readonly Diagnostic[]): string {
  const blocks = diagnostics.map(({ at, severity, message, code, related = [], fixes }) =>
    [
      `${whereIs(at)}: ${severity}: ${message} [${code}]`,
      ...excerptOf(at),
      ...related.map((each) => `  note: ${whereIs(each.at)}: ${each.message}`),
      ...(fixes?.() ?? []).map((fix) => `  fix: ${fix.title}`),
    ]
      .map(printable)
      .join('\n'),
  );
  const counts = ['error', 'warning', 'hint'].map((severity) => {
    const count = diagnostics.filter((each) => each.severity === severity).length;
    return `${count} ${severity}${count === 1 ? '' : 's'}`;
  });
  return [...blocks, counts.join(', ')].join('\n\n');
}

export function asJson(diagnostics: readonly Diagnostic[], withFixes: boolean): object[] {
  return diagnostics.map(({ at, severity, code, message, related = [], fixes }) => ({
    ...placeOf(at),
    severity,
    code,
    message,
    related: related.map((each) => ({ ...placeOf(each.at), message: each.message })),
    fixes: withFixes
      ? (fixes?.() ?? []).map(({ title, edits }) => ({
          title,
          edits: edits.map((edit) => ({ ...placeOf(edit.at), text: edit.text })),
        }))
      : undefined,
  }));
}

function sarifLocation(at: Span): { artifactLocation: object; region: object } {
  const { file, line, column, endLine, endColumn } = placeOf(at);
  return { artifactLocation: { uri: sarifUri(file) }, region: { startLine: line, startColumn: column, endLine, endColumn } };
}

export function asSarif(diagnostics: readonly Diagnostic[]): object {
  const codes = [...new Set(diagnostics.map(({ code }) => code))];
  const rules = codes.map((id) => ({ id, shortDescription: { text: CODES[id as Code]?.[1] ?? id } }));
  const results = diagnostics.map(({ at, severity, code, message, related = [], fixes }) => ({
    ruleId: code,
    ruleIndex: codes.indexOf(code),
    level: severity === 'hint' ? 'note' : severity,
    message: { text: message },
    locations: [{ physicalLocation: sarifLocation(at) }],
    relatedLocations: related.map((each, id) => ({
      id,
      physicalLocation: sarifLocation(each.at),
      message: { text: each.message },
    })),
    fixes: (fixes?.() ?? []).map(({ title, edits }) => ({
      description: { text: title },
      artifactChanges: edits.map((edit) => {
        const { artifactLocation, region } = sarifLocation(edit.at);
        return { artifactLocation, replacements: [{ deletedRegion: region, insertedContent: { text: edit.text } }] };
      }),
    })),
  }));
  return sarifLog(rules, results);
}
