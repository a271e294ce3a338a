// What a PCD or a library class comes to in the platform, as seen from the place where it is written.
import type { ArchBuild, Component, LinkedLibrary, ResolvedPcd } from '../edk2/platform';
import { appliesTo } from '../edk2/readers/common';
import { COMMON } from '../edk2/syntax/fields';
import { infsOf } from './declarations';
import type { Name } from './names';
import { placeAt } from './places';
import { moduleOf, type Document } from './project';

function buildsAt({ platform, tree }: Document, offset: number): readonly ArchBuild[] {
  const builds = platform?.builds ?? [];
  const tags = tree && tree.format !== 'fdf' ? placeAt(tree, offset).tags : [];
  const own = builds.filter((build) => appliesTo(tags, build.arch));
  return own.length > 0 ? own : builds;
}

/** The component whose braces a place is in, or those that compile the file. */
function componentsAt(document: Document, offset: number, { components }: ArchBuild): Component[] {
  const opener = document.tree && placeAt(document.tree, offset).component;
  if (opener) return components.filter(({ at }) => at.file === opener.file && at.start === opener.start);
  const infs = new Set(infsOf(document).map((inf) => inf.file.path));
  return components.filter((component) =>
    component.module.isLibrary
      ? false
      : [component, ...component.libraries].some(({ module }) => infs.has(module.path)),
  );
}

export interface EffectivePcd {
  readonly pcd: ResolvedPcd;
  readonly archs: Set<string>;
  /** The components that get this value. Empty for the value of the platform as a whole. */
  readonly components: Set<string>;
}

/** One for each different outcome, the most general first. */
export function effectivePcds(document: Document, { name, at }: Name): EffectivePcd[] {
  const outcomes = new Map<string, EffectivePcd>();
  const keyOf = ({ assignments, access }: ResolvedPcd): string =>
    access + assignments.map(({ name: each }) => `${each.file.path}:${each.start}`).join();
  const note = (pcd: ResolvedPcd, arch: string, component?: Component): void => {
    const key = keyOf(pcd);
    if (!outcomes.has(key)) outcomes.set(key, { pcd, archs: new Set(), components: new Set() });
    outcomes.get(key)!.archs.add(arch);
    if (component) outcomes.get(key)!.components.add(component.baseName);
  };
  for (const build of buildsAt(document, at.start)) {
    const general = build.pcd(name);
    const own = componentsAt(document, at.start, build).filter((component) => component.pcds.has(name));
    if (general && own.length === 0) note(general, build.arch);
    for (const component of own.length > 0 ? own : build.components) {
      const pcd = component.pcds.get(name);
      if (pcd) note(pcd, build.arch, general && keyOf(pcd) === keyOf(general) ? undefined : component);
    }
  }
  return [...outcomes.values()].sort((a, b) => Math.sign(a.components.size) - Math.sign(b.components.size));
}

export interface EffectiveLibrary {
  readonly library: LinkedLibrary;
  readonly components: Set<string>;
}

export function effectiveLibraries(document: Document, { name, at }: Name): EffectiveLibrary[] {
  const outcomes = new Map<string, EffectiveLibrary>();
  const note = (library: LinkedLibrary | undefined, component?: Component): void => {
    if (!library) return;
    if (!outcomes.has(library.module.path)) outcomes.set(library.module.path, { library, components: new Set() });
    if (component) outcomes.get(library.module.path)!.components.add(component.baseName);
  };
  const [inf] = infsOf(document);
  for (const build of buildsAt(document, at.start)) {
    const own = componentsAt(document, at.start, build);
    for (const component of own.length > 0 || inf ? own : build.components) {
      note(
        component.libraries.find((library) => library.libraryClass === name),
        component,
      );
    }
    if (outcomes.size === 0) note(build.library(name, inf ? moduleOf(document, inf).moduleType : COMMON));
  }
  return [...outcomes.values()].sort((a, b) => b.components.size - a.components.size);
}
