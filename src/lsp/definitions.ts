// Go to definition, and go to implementation: a library class's instance, or the line that gives a PCD its value.
import type { Location } from 'vscode-languageserver';
import type { LinkedLibrary } from '../edk2/platform';
import type { Macro } from '../edk2/values/macros';
import { COMMAND_LINE } from '../edk2/resolve/assignments';
import { definitionOf } from '../edk2/syntax/fields';
import type { Span, Token } from '../edk2/syntax/source';
import { linksOf, type Link } from './annotations';
import { locationOf, touches, uriOf } from './convert';
import { guidDeclarations, libraryDeclarations, pcdDeclarations } from './declarations';
import { effectiveLibraries, effectivePcds } from './effective';
import { nameAt, type Name } from './names';
import { macroUsesOf, traceOf, type Document } from './project';

function startOf(file: string): Location {
  return { uri: uriOf(file), range: { start: { line: 0, character: 0 }, end: { line: 0, character: 0 } } };
}

/** A macro as it stands where it is written, if the build gets there. */
export function macroAt(document: Document, { name, at }: Name): Macro | undefined {
  const use = macroUsesOf(document).findLast((each) => each.name === name && touches(each.at, at.start));
  if (use) return use.macro;
  return document.inPlatform && traceOf(document) ? document.platform!.dsc.finalMacro(name) : undefined;
}

/** Every DEFINE in the files that are read along with this one, in inactive branches too. */
export function definesAround(document: Document): { name: Token; value: Token }[] {
  const trees = traceOf(document)?.trees.values() ?? [document.tree!];
  return [...trees].flatMap((tree) => tree.statements.filter(({ kind }) => kind === 'define')).map(definitionOf);
}

export function declarationsOf(document: Document, name: Name): Span[] {
  if (name.kind === 'macro') {
    const at = macroAt(document, name)?.at;
    return at ? [at] : definesAround(document).flatMap((each) => (each.name.text === name.name ? each.name : []));
  }
  const find = { pcd: pcdDeclarations, guid: guidDeclarations, library: libraryDeclarations }[name.kind];
  return find(document, name.name).map((declaration) => declaration.name);
}

function instanceLocation({ module, libraryClass }: LinkedLibrary): Location {
  const at = module.provides.find((provided) => provided.name === libraryClass)?.at;
  return at ? locationOf(at) : startOf(module.path);
}

export function implementation(document: Document, offset: number): Location[] {
  const name = nameAt(document, offset);
  if (name?.kind === 'pcd') {
    const winners = new Set(effectivePcds(document, name).map(({ pcd }) => pcd.winner.valueAt));
    return [...winners].filter(({ file }) => file.path !== COMMAND_LINE).map(locationOf);
  }
  if (name?.kind !== 'library') return [];
  const linked = effectiveLibraries(document, name);
  if (linked.length > 0) return linked.map(({ library }) => instanceLocation(library));
  return document.workspace.catalog.instancesOf(name.name, undefined, document.source.path).map(startOf);
}

/** The file that is named at the cursor, unless the cursor is on a macro in its path. */
export function linkAt(document: Document, offset: number, name: Name | undefined): Link | undefined {
  return name?.kind === 'macro' ? undefined : linksOf(document).find(({ at }) => touches(at, offset));
}

export function definition(document: Document, offset: number): Location[] {
  const name = nameAt(document, offset);
  const link = linkAt(document, offset, name);
  if (link) return [startOf(link.path)];
  const declarations = name ? declarationsOf(document, name) : [];
  return declarations.length === 0 && name?.kind === 'library'
    ? implementation(document, offset)
    : declarations.map(locationOf);
}
