// Finds the declaration of a name: in the packages that a file can see, or failing that, anywhere in the workspace.
import path from 'node:path';
import { child } from '../edk2/files/paths';
import type { Workspace } from '../edk2/files/workspace';
import type { GuidDeclaration, LibraryClassDeclaration, Package, PcdDeclaration } from '../edk2/readers/dec';
import type { Token } from '../edk2/syntax/source';
import type { SyntaxTree } from '../edk2/syntax/tree';
import { moduleOf, type Document } from './project';

/** Matches the text before the name in `PcdGet32 (Name)` or `PcdGetEx32 (&Space, Name)`. */
export const PCD_CALL = /Pcd(?:Get|Set|Token)\w*\s*\(\s*(?:&\s*(\w+)\s*,\s*)?$/;

/** The INFs that list a source file, from the nearest folder above it that has any. */
function ownersOf({ files }: Workspace, file: string): SyntaxTree[] {
  const name = path.basename(file);
  for (let folder = path.dirname(file); folder !== path.dirname(folder); folder = path.dirname(folder)) {
    const names = [...files.list(folder)];
    const infs = names
      .filter((each) => /\.inf$/i.test(each))
      .flatMap((each) => files.tree(child(folder, each), 'inf') ?? []);
    const listing = infs.filter((tree) => tree.file.text.includes(name));
    if (listing.length > 0) return listing;
    if (names.some((each) => /\.dec$/i.test(each))) break;
  }
  return [];
}

/** The INFs that a file is, or belongs to. */
export function infsOf({ tree, workspace, source }: Document): SyntaxTree[] {
  return !tree ? ownersOf(workspace, source.path) : tree.format === 'inf' ? [tree] : [];
}

export function packagesInView(document: Document): Package[] {
  const { tree, workspace, platform } = document;
  if (tree?.format === 'dec') return [workspace.package(tree)];
  if (tree && tree.format !== 'inf') return [...new Set(platform?.builds.flatMap((build) => build.packages))];
  return [...new Set(infsOf(document).flatMap((inf) => moduleOf(document, inf).packages))];
}

function search<T>(document: Document, find: (each: Package) => readonly T[] | T | undefined): T[] {
  const near = packagesInView(document).flatMap((each) => find(each) ?? []);
  return near.length > 0 ? near : document.workspace.catalog.packages.flatMap((each) => find(each) ?? []);
}

export function pcdDeclarations(document: Document, name: string): PcdDeclaration[] {
  return search(document, (each) => each.pcds.get(name));
}

export function guidDeclarations(document: Document, name: string): GuidDeclaration[] {
  return search(document, (each) => each.guids.get(name));
}

export function libraryDeclarations(document: Document, name: string): LibraryClassDeclaration[] {
  return search(document, (each) => each.libraryClasses.get(name));
}

/** Every `Space.Name` of the workspace that has this `Name`. */
export function pcdsCalled(workspace: Workspace, word: string): string[] {
  const suffix = `.${word}`;
  const declaring = workspace.catalog.packages.filter((each) => each.tree.file.text.includes(suffix));
  return [...new Set(declaring.flatMap((each) => [...each.pcds.keys()].filter((name) => name.endsWith(suffix))))];
}

/** Code leaves out the token space, so where several have the name, the module's INF decides. */
export function pcdNamedInCode(
  workspace: Workspace,
  at: Token,
  candidates = pcdsCalled(workspace, at.text),
): string | undefined {
  if (candidates.length < 2) return candidates[0];
  const space = PCD_CALL.exec(at.file.text.slice(Math.max(0, at.start - 120), at.start))?.[1];
  if (candidates.includes(`${space}.${at.text}`)) return `${space}.${at.text}`;
  const words = new Set(
    ownersOf(workspace, at.file.path).flatMap((inf) => inf.statements.map(({ text }) => text.split(/[\s|]/)[0])),
  );
  const inOwnPackage = (name: string): boolean =>
    workspace.catalog.packages.some((each) => each.pcds.has(name) && at.file.path.startsWith(child(each.folder, '')));
  return candidates.find((name) => words.has(name)) ?? candidates.find(inOwnPackage);
}
