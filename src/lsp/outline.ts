// The shape of a file, as symbols and as folds, and the symbols of the whole workspace.
import path from 'node:path';
import {
  FoldingRangeKind,
  SymbolKind,
  type DocumentSymbol,
  type FoldingRange,
  type SymbolInformation,
} from 'vscode-languageserver';
import { excerpt } from '../edk2/diagnostics';
import type { Workspace } from '../edk2/files/workspace';
import { definitionOf, directiveOf, slice, splitOnce } from '../edk2/syntax/fields';
import type { Span, Token } from '../edk2/syntax/source';
import type { Statement, SyntaxTree } from '../edk2/syntax/tree';
import { GUID_SECTIONS } from '../edk2/vocabulary';
import { locationOf, rangeOf } from './convert';
import { placesOf } from './places';

const MAX_SYMBOLS = 300;

function symbol(statement: Span, name: Token, kind: SymbolKind, detail?: string): DocumentSymbol {
  return {
    name: excerpt(name.text) || '?',
    kind,
    detail: detail && excerpt(detail),
    range: rangeOf(statement),
    selectionRange: rangeOf(name),
    children: [],
  };
}

function entrySymbol(tree: SyntaxTree, statement: Statement, section: string): DocumentSymbol | undefined {
  const { kind, text } = statement;
  if (kind === 'define') {
    const { name, value } = definitionOf(statement);
    return symbol(statement, name, SymbolKind.Constant, value.text);
  }
  if (kind === 'directive') {
    const { name, operand } = directiveOf(statement);
    return name === 'include' ? symbol(statement, operand, SymbolKind.File, '!include') : undefined;
  }
  if (kind !== 'entry' || text === '}' || /^(BuildOptions|UserExtensions|Depex|Rule)$/.test(section)) return undefined;
  const inf = text.length < 1000 && !text.includes('|') ? /([^\s\\/]+)\.inf\s*\{?$/i.exec(text) : null;
  if (inf)
    return symbol(
      statement,
      slice(statement, inf.index, inf.index + inf[1].length),
      SymbolKind.Module,
      text.slice(text.lastIndexOf(' ', inf.index) + 1, inf.index),
    );
  if (tree.format === 'fdf' && !text.startsWith('SET')) return undefined;
  const assigned = tree.format === 'fdf' || section === 'Defines' || section in GUID_SECTIONS;
  const [name, rest] = splitOnce(tree.format === 'fdf' ? slice(statement, 3) : statement, assigned ? '=' : '|');
  if (section in GUID_SECTIONS) return symbol(statement, name, SymbolKind.Key);
  const isPcd = section.includes('Pcd') || tree.format === 'fdf';
  const symbolKind = isPcd
    ? SymbolKind.Variable
    : section === 'LibraryClasses'
      ? SymbolKind.Interface
      : assigned
        ? SymbolKind.Property
        : SymbolKind.File;
  return symbol(statement, name, symbolKind, rest?.text);
}

export function documentSymbols(tree: SyntaxTree): DocumentSymbol[] {
  const top: DocumentSymbol[] = [];
  const places = placesOf(tree);
  let section: DocumentSymbol | undefined;
  let component: DocumentSymbol | undefined;
  for (const [index, statement] of tree.statements.entries()) {
    if (statement.kind === 'section') {
      top.push((section = symbol(statement, statement, SymbolKind.Namespace)));
      component = undefined;
      continue;
    }
    const place = places[index];
    if (place.component === statement) component = undefined;
    const entry = entrySymbol(tree, statement, place.section);
    if (entry) ((component ?? section)?.children ?? top).push(entry);
    for (const parent of [section, component]) if (parent) parent.range.end = tree.file.positionAt(statement.end);
    component = place.component === statement ? entry : place.component && component;
  }
  return top;
}

export function foldingRanges({ statements, file }: SyntaxTree): FoldingRange[] {
  const folds: FoldingRange[] = [];
  const fold = (startLine: number | undefined, endLine: number, kind?: string): void => {
    if (startLine !== undefined && endLine > startLine) folds.push({ startLine, endLine, kind });
  };
  // Folds must nest, so a section that starts within a conditional ends with its branch.
  const levels: { branch?: number; section?: number; braces: number[] }[] = [{ braces: [] }];
  let previous = 0;
  for (const statement of statements) {
    const { start, end } = rangeOf(statement);
    const level = levels.at(-1)!;
    const directive = statement.kind === 'directive' ? directiveOf(statement).name : '';
    if (/^(else|endif)/.test(directive) && levels.length > 1) {
      fold(level.section, previous);
      fold(level.branch, start.line - 1);
      levels.pop();
    }
    if (/^(if|else)/.test(directive)) {
      levels.push({ branch: start.line, braces: [] });
    } else if (statement.kind === 'section') {
      fold(level.section, previous);
      level.section = start.line;
    } else if (statement.text.endsWith('{')) level.braces.push(start.line);
    else if (statement.text.startsWith('}')) fold(level.braces.pop(), start.line - 1);
    else fold(start.line, end.line);
    previous = end.line;
  }
  for (const level of levels) fold(level.section, previous);

  let firstComment: number | undefined;
  for (let line = 0; line <= file.lineCount; line++) {
    if (line < file.lineCount && /^\s*(#|\/\/)/.test(file.line(line).text)) {
      firstComment ??= line;
    } else {
      fold(firstComment, line - 1, FoldingRangeKind.Comment);
      firstComment = undefined;
    }
  }
  return folds.sort((a, b) => a.startLine - b.startLine);
}

function* symbolsOf({ catalog, files }: Workspace): Generator<[Token, SymbolKind]> {
  for (const each of catalog.packages) {
    for (const [{ name }] of each.pcds.values()) yield [name, SymbolKind.Variable];
    for (const [{ name }] of each.guids.values()) yield [name, SymbolKind.Key];
    for (const { name } of each.libraryClasses.values()) yield [name, SymbolKind.Interface];
  }
  for (const file of [...catalog.filesOf('inf'), ...catalog.filesOf('dsc')]) {
    const source = files.source(file);
    const match = source && /^[ \t]*(BASE|PLATFORM)_NAME[ \t]*=[ \t]*([^\s#]+)/m.exec(source.text);
    if (!match) continue;
    const end = match.index + match[0].length;
    yield [source.token(end - match[2].length, end), match[1] === 'BASE' ? SymbolKind.Module : SymbolKind.Package];
  }
}

/** Lower is better. Nothing, unless the query's letters are all there, in order. */
function rank(name: string, query: string): number | undefined {
  if (name === query || name.endsWith(`.${query}`)) return 0;
  if (name.includes(query)) return 1;
  let from = 0;
  for (const letter of query) if ((from = name.indexOf(letter, from) + 1) === 0) return undefined;
  return 2;
}

export function workspaceSymbols(workspaces: readonly Workspace[], query: string): SymbolInformation[] {
  const wanted = query.toLowerCase().replace(/\s/g, '');
  return workspaces
    .flatMap((workspace) => [...symbolsOf(workspace)])
    .map(([at, kind]) => ({ at, kind, order: rank(at.text.toLowerCase(), wanted) }))
    .filter(({ order }) => order !== undefined)
    .sort((a, b) => a.order! - b.order! || a.at.text.length - b.at.text.length)
    .slice(0, MAX_SYMBOLS)
    .map(({ at, kind }) => ({
      name: at.text,
      kind,
      location: locationOf(at),
      containerName: path.basename(at.file.path),
    }));
}
