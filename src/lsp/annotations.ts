// What the editor draws over a file's text: links, the values of macros, and inactive branches.
import path from 'node:path';
import type { InlayHint, Range } from 'vscode-languageserver';
import { excerpt } from '../edk2/diagnostics';
import { matchesIn } from '../edk2/syntax/fields';
import type { Token } from '../edk2/syntax/source';
import { rangeOf } from './convert';
import { placesOf } from './places';
import { macroUsesOf, traceOf, type Document } from './project';

export interface Link {
  readonly at: Token;
  readonly path: string;
}

const MAX_HINT = 40;
const MAX_PATH_LINE = 2000;

/** The files that the build opened, and whatever else has the shape of a path and names a file. */
export function linksOf(document: Document): Link[] {
  const { tree, source, workspace, platform } = document;
  if (!tree) return [];
  const links = new Map(
    traceOf(document)
      ?.links.filter(({ at }) => at.file === source)
      .map((link) => [link.at.start, link]),
  );
  const values = new Map(macroUsesOf(document).map(({ name, macro }) => [name, macro?.value]));
  const first = [path.dirname(source.path), ...(platform && traceOf(document) ? [path.dirname(platform.path)] : [])];
  if (tree.format === 'dec')
    first.push(...workspace.package(tree).includes.map(({ text }) => path.join(first[0], text)));
  const places = placesOf(tree);
  for (const [index, statement] of tree.statements.entries()) {
    if (
      statement.kind === 'section' ||
      statement.text.length > MAX_PATH_LINE ||
      places[index].section === 'BuildOptions'
    )
      continue;
    for (const at of matchesIn(statement, /[^\s|={}"]+/g)) {
      if (links.has(at.start) || !/\.\w{1,5}$/.test(at.text)) continue;
      const text = at.text.replace(
        /\$\((\w+)\)/g,
        (use, name: string) => values.get(name) ?? platform?.dsc.finalMacro(name)?.value ?? use,
      );
      const found = workspace.roots.find(text, first, source.path);
      if (found && workspace.files.list(found.path).size === 0) links.set(at.start, { at, path: found.path });
    }
  }
  return [...links.values()].sort((a, b) => a.at.start - b.at.start);
}

export function inlayHints(document: Document, range: Range): InlayHint[] {
  const { source } = document;
  const [from, to] = [source.offsetAt(range.start), source.offsetAt(range.end)];
  // A file that is included twice may see two values in one place.
  const values = new Map<number, Set<string>>();
  for (const { at, macro } of macroUsesOf(document)) {
    if (at.end < from || at.start > to || (!macro && !document.inPlatform)) continue;
    values.set(at.end, (values.get(at.end) ?? new Set()).add(macro ? macro.value || '""' : 'undefined'));
  }
  return Array.from(values, ([end, each]) => {
    const text = excerpt([...each].join(' or '));
    const long = text.length > MAX_HINT;
    return {
      position: source.positionAt(end),
      label: `=${long ? `${text.slice(0, MAX_HINT - 1)}…` : text}`,
      tooltip: long ? text : undefined,
    };
  });
}

/** Whole lines, from the directive before a skipped branch to the one after it. */
export function inactiveRanges(document: Document): Range[] {
  const { tree, source } = document;
  const active = traceOf(document)?.active;
  if (!tree || !active) return [];
  const ranges: Range[] = [];
  let first: number | undefined;
  for (const [index, statement] of tree.statements.entries()) {
    if (!active.has(statement)) first ??= index;
    const next = tree.statements[index + 1];
    if (first === undefined || (next && !active.has(next))) continue;
    const from = first > 0 ? rangeOf(tree.statements[first - 1]).end.line + 1 : 0;
    const to = next ? rangeOf(next).start.line - 1 : source.lineCount - 1;
    if (from <= to) ranges.push({ start: { line: from, character: 0 }, end: rangeOf(source.line(to)).end });
    first = undefined;
  }
  return ranges;
}
