// Every place where a name is written, in the whole workspace and in every branch, and renaming it there.
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { LSPErrorCodes, ResponseError, type CancellationToken } from 'vscode-languageserver';
import type { Edit } from '../edk2/diagnostics';
import type { Workspace } from '../edk2/files/workspace';
import type { SourceFile, Token } from '../edk2/syntax/source';
import { formatOf, parse, type Format } from '../edk2/syntax/tree';
import { MACRO_NAME } from '../edk2/values/macros';
import { DEFINE_KEYS } from '../edk2/vocabulary';
import { guidDeclarations, libraryDeclarations, pcdDeclarations, pcdNamedInCode, pcdsCalled } from './declarations';
import { GENERATED_PREFIX, mayBePcdInCode, nameInMetadata, type Name } from './names';
import type { Document } from './project';

const FILES_AT_A_TIME = 200;

function inMetadata(source: SourceFile, format: Format, { kind, name, at }: Name): Token[] {
  const tree = parse(source, format);
  return Array.from(source.text.matchAll(new RegExp(`\\b${at.text}\\b`, 'g')))
    .map(({ index }) => source.token(index, index + at.text.length))
    .filter((word) => {
      const found = nameInMetadata(tree, word);
      return found?.kind === kind && found.name === name;
    });
}

function inCode(source: SourceFile, word: string): Token[] {
  const skipped = String.raw`//.*|/\*[^]*?\*/|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)'`;
  return Array.from(source.text.matchAll(new RegExp(`${skipped}|\\b(?:${GENERATED_PREFIX})?(${word})\\b`, 'g')))
    .filter((match) => match[1])
    .map((match) => source.token(match.index + match[0].length - word.length, match.index + match[0].length));
}

/** A package's .uni file names its PCDs' help as `STR_Space_Name_HELP`, and their errors as `STR_Space_ERR_Number`. */
function inStrings(source: SourceFile, { kind, name, at }: Name): Token[] {
  const [before, after] =
    kind === 'pcd' ? [`STR_${name.split('.')[0]}_`, '_(PROMPT|HELP)'] : ['STR_', '_(\\w+_(PROMPT|HELP)|ERR_\\w+)'];
  return Array.from(source.text.matchAll(new RegExp(`\\b${before}${at.text}${after}\\b`, 'g')), ({ index }) =>
    source.token(index + before.length, index + before.length + at.text.length),
  );
}

/** For each DSC and FDF of the workspace, the files that it may include. A macro in a path matches anything. */
function includeGraph({ catalog, files }: Workspace): Map<string, string[]> {
  const fragments = catalog.filesOf(undefined).filter((file) => file.endsWith('.inc'));
  const all = [...catalog.filesOf('dsc'), ...catalog.filesOf('fdf'), ...fragments];
  const slashed = all.map((file) => file.replaceAll('\\', '/'));
  const included = (from: string, text: string): string[] => {
    const tail = path.posix.normalize(`/${text.replaceAll('\\', '/').replace(/^.*\)[^/]*\//, '')}`);
    const matches = all.filter((_, index) => slashed[index].endsWith(tail));
    const beside = matches.filter((file) => file === path.join(path.dirname(from), tail));
    return beside.length > 0 ? beside : matches;
  };
  const pattern = /^[ \t]*(?:!include[ \t]+|FLASH_DEFINITION[ \t]*=[ \t]*)(\S+)/gim;
  return new Map(
    all.map((file) => [
      file,
      Array.from(files.source(file)?.text.matchAll(pattern) ?? []).flatMap((match) => included(file, match[1])),
    ]),
  );
}

/** A macro belongs to a platform, and through a fragment that uses it, to every platform that includes that. */
function filesSharingMacro({ workspace, source, tree, platform, inPlatform }: Document, macro: string): string[] {
  if (tree?.format === 'inf' || tree?.format === 'dec') return [source.path];
  const graph = includeGraph(workspace);
  const mentions = (file: string): boolean =>
    new RegExp(`\\b${macro}\\b`).test(workspace.files.source(file)?.text ?? '');
  const includedFiles = new Set([...graph.values()].flat());
  const families = [...graph.keys()]
    .filter((file) => !includedFiles.has(file))
    .map((root) => {
      const family = new Set([root]);
      for (const file of family) for (const each of graph.get(file) ?? []) family.add(each);
      return [...family].filter(mentions);
    });
  const sharing = new Set([source.path, ...(inPlatform ? platform!.trace.trees.keys() : [])].filter(mentions));
  for (const file of sharing) {
    for (const family of families) if (family.includes(file)) for (const each of family) sharing.add(each);
  }
  return [...sharing];
}

export async function references(document: Document, name: Name, cancellation?: CancellationToken): Promise<Token[]> {
  const { workspace, project, source, tree } = document;
  const { catalog, files } = workspace;
  const word = name.at.text;
  const formats = ['dec', 'inf', 'dsc', 'fdf', undefined] as const;
  const searched =
    name.kind === 'macro' ? filesSharingMacro(document, word) : formats.flatMap((format) => catalog.filesOf(format));
  const candidates = name.kind === 'pcd' ? pcdsCalled(workspace, word) : [];
  const inSourceCode = name.kind === 'pcd' || name.kind === 'guid';
  const isThisPcd = (at: Token): boolean =>
    mayBePcdInCode(at) && pcdNamedInCode(workspace, at, candidates) === name.name;

  const found: Token[] = [];
  for (const [index, file] of [...new Set([source.path, ...searched])].entries()) {
    if (index % FILES_AT_A_TIME === 0) await setImmediate();
    if (cancellation?.isCancellationRequested) throw new ResponseError(LSPErrorCodes.RequestCancelled, 'Cancelled.');
    let format = file === source.path ? tree?.format : formatOf(file);
    if (!format && !inSourceCode && !file.endsWith('.inc')) continue;
    const text = files.peek(file, word);
    if (!text) continue;
    // A bare .inc is a fragment of metadata or of assembly code.
    if (
      !format &&
      file.endsWith('.inc') &&
      (name.kind === 'macro' || /^\s*(!(if|include)|\[\w|DEFINE\s|SET\s|\w+\.\w+\s*\|)|\.inf\b/m.test(text.text))
    ) {
      format = project.platforms.map((each) => each.trace.trees.get(file)?.format).find(Boolean) ?? 'dsc';
    }
    if (format) found.push(...inMetadata(text, format, name));
    else if (file.endsWith('.uni')) found.push(...inStrings(text, name));
    else if (inSourceCode) found.push(...inCode(text, word).filter((at) => name.kind === 'guid' || isThisPcd(at)));
  }
  return found;
}

const SET_BY_BUILD = /^(WORKSPACE|TARGET|ARCH|FAMILY|TOOLCHAIN|TOOL_CHAIN_TAG)$/;

function refuse(message: string): never {
  throw new ResponseError(LSPErrorCodes.RequestFailed, message);
}

function isDeclared(document: Document, kind: Name['kind'], name: string): boolean {
  if (kind === 'pcd') return pcdDeclarations(document, name).length > 0;
  if (kind === 'guid') return guidDeclarations(document, name).length > 0;
  return libraryDeclarations(document, name).length > 0 || document.workspace.catalog.libraries.has(name);
}

export function checkRenamable(document: Document, { kind, name }: Name): void {
  if (kind === 'macro') {
    if (SET_BY_BUILD.test(name) || DEFINE_KEYS.dsc.includes(name)) refuse(`${name} is one of build's own names.`);
  } else if (!isDeclared(document, kind, name)) refuse(`Nothing in the workspace declares ${name}.`);
}

export async function rename(
  document: Document,
  name: Name,
  to: string,
  cancellation?: CancellationToken,
): Promise<Edit[]> {
  checkRenamable(document, name);
  const { kind, at } = name;
  if (kind === 'macro' && !MACRO_NAME.test(to)) refuse("A macro's name is made of capitals, digits and _.");
  if (!/^[A-Za-z_]\w*$/.test(to)) refuse(`"${to}" is not a C identifier.`);
  if (to === at.text) return [];
  const renamed = name.name.slice(0, -at.text.length) + to;
  const places = await references(document, name, cancellation);
  const taken =
    kind === 'macro'
      ? places.some(({ file }) => new RegExp(`(DEFINE\\s+|\\$\\()${to}\\b`).test(file.text))
      : isDeclared(document, kind, renamed);
  if (taken) refuse(`The name ${renamed} is already in use.`);
  // The search lets other messages in, and one may have been an edit.
  if (
    [...new Set(places.map(({ file }) => file))].some(
      (file) => document.workspace.files.peek(file.path)?.text !== file.text,
    )
  )
    throw new ResponseError(LSPErrorCodes.ContentModified, 'A file changed during the rename.');
  return places.map((place) => ({ at: place, text: to }));
}
