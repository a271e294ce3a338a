// Finds the packages that an INF lists and takes nothing from: no PCD, GUID or library class, and no header.
import path from 'node:path';
import { DiagnosticList, removeLineFix, type Diagnostic } from './diagnostics';
import type { Package } from './readers/dec';
import { depexWords } from './readers/depex';
import type { Module } from './readers/inf';
import { moduleFileText } from './readers/inf-links';

const MAX_HEADERS = 3000;

/** Strikes out each candidate that supplies a header, however indirectly. False if a source cannot be read. */
function strikeIncluded(module: Module, candidates: Set<Package>): boolean {
  const { files } = module.workspace;
  const folders = module.packages.flatMap((owner) =>
    owner.includes.map(({ text }) => ({ owner, folder: path.join(owner.folder, text) })),
  );
  const sources = module.sources.map(
    (entry) => files.find(module.folder, moduleFileText(module, entry, new DiagnosticList()))?.path,
  );
  if (sources.includes(undefined)) return false;
  const queue = new Set(sources as string[]);
  const local = [...new Set([...queue].map((file) => path.dirname(file)))];
  const seen = new Set<string>();
  for (const file of queue) {
    if (candidates.size === 0) break;
    if (queue.size > MAX_HEADERS) return false;
    for (const name of /\.(uni|idf|bmp|png|jpg|bin)$/i.test(file) ? [] : files.includesIn(file)) {
      const beside = [path.dirname(file), module.folder, ...local]
        .map((folder) => files.find(folder, name))
        .find(Boolean);
      if (beside) queue.add(beside.path);
      if (seen.has(name)) continue;
      seen.add(name);
      for (const { owner, folder } of folders) {
        const found = files.find(folder, name);
        if (!found) continue;
        candidates.delete(owner);
        queue.add(found.path);
      }
    }
  }
  return true;
}

function namesIn(module: Module): string[] {
  return [
    ...module.guidEntries.map(({ name }) => name.text),
    ...[...module.pcdEntries.keys()].flatMap((name) => [name, name.split('.')[0]]),
    ...module.libraryClasses.map(({ text }) => text),
    ...module.provides.map(({ name }) => name),
    ...module.depexEntries.flatMap(({ text }) => depexWords(text)),
  ];
}

export function unneededPackages(module: Module): Diagnostic[] {
  if (!module.hasAllPackages || module.sources.length === 0) return [];
  // The generated AutoGen.h includes MdePkg's headers, whatever the sources do.
  const candidates = new Set(module.packages.filter((each) => path.basename(each.path) !== 'MdePkg.dec'));
  // A package that one architecture needs is needed.
  const archs = new Set(module.sections.flatMap((section) => section.tags.map((tag) => tag.arch)));
  for (const view of [
    module,
    ...[...archs]
      .filter((arch) => arch !== 'COMMON' && arch !== module.arch)
      .map((arch) => module.workspace.module(module.tree, arch)),
  ]) {
    const names = namesIn(view);
    for (const each of candidates) {
      if (names.some((name) => each.guids.has(name) || each.pcds.has(name) || each.libraryClasses.has(name)))
        candidates.delete(each);
    }
    if (candidates.size === 0 || !strikeIncluded(view, candidates)) return [];
  }
  const list = new DiagnosticList();
  for (const [index, { at }] of module.packageEntries.entries()) {
    if (!candidates.has(module.packages[index])) continue;
    const message = `${module.baseName} uses no header, library class, GUID or PCD of ${at.text}.`;
    list.report('package/unneeded', at, message, { fixes: () => [removeLineFix(at, `Remove ${at.text}`)] });
  }
  return list.items;
}
