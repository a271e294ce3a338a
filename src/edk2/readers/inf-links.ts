// Looks up what an INF names: its PCDs and GUIDs in its packages, and its files on disk.
import { DiagnosticList, excerpt, insertAfterFix, listOf, respell, type Diagnostic, type Fix } from '../diagnostics';
import { isInside } from '../files/paths';
import { narrow } from '../syntax/fields';
import type { Token } from '../syntax/source';
import { pcdValue, type PcdValue } from '../values/pcd-value';
import { attempt, ValueProblem } from '../values/problem';
import { GUID_SECTIONS, INF_PCD_SECTIONS, sectionFor, type GuidKind, type Method } from '../vocabulary';
import { expandAt } from './common';
import { isPrivate, type GuidDeclaration, type Package, type PcdDeclaration } from './dec';
import type { FileEntry, Module, PcdEntry } from './inf';

export interface PcdUse {
  readonly entry: PcdEntry;
  readonly module: Module;
  readonly declaration: PcdDeclaration;
  /** The method that it has unless the platform chooses one. */
  readonly method: Method;
  /** The INF's own default. */
  readonly value?: PcdValue;
}

/** A GUID that a module can see. A private one is visible only inside its package's folder. */
export function visibleGuid(module: Module, name: string, kind?: GuidKind): GuidDeclaration | undefined {
  const { packages } = module;
  for (let index = 0; index < packages.length; index++) {
    const declaration = packages[index].guid(name, kind, module.arch);
    if (declaration && (!isPrivate(declaration) || isInside(packages[index].folder, module.path))) return declaration;
  }
  return undefined;
}

/** Offers to list each package of the workspace that declares something. */
function addPackageFixes(module: Module, declares: (candidate: Package) => boolean): Fix[] {
  const { catalog, roots } = module.workspace;
  const common = module.sections.find(
    (section) => section.name === 'Packages' && section.tags[0].arch === 'COMMON',
  )?.header;
  const following = module.sections.find((section) => common && section.header!.start > common.start)?.header;
  const last =
    common && module.tree.statements.findLast((statement) => !following || statement.start < following.start);
  return catalog.packages
    .filter((candidate) => declares(candidate) && !module.packages.includes(candidate))
    .map((candidate) => {
      const line = `  ${roots.relative(candidate.path)}`;
      const title = `Add ${line.trim()} to [Packages]`;
      return last
        ? insertAfterFix(last, [line], title)
        : insertAfterFix(module.tree.statements.at(-1)!, ['', '[Packages]', line], title);
    });
}

export function reportUndeclaredGuid(
  module: Module,
  name: Token,
  kind: GuidKind | undefined,
  list: DiagnosticList,
): void {
  if (!module.hasAllPackages) return;
  const elsewhere = module.packages.map((each) => each.guid(name.text, undefined, module.arch)).find(Boolean);
  if (elsewhere) {
    const reason =
      kind && elsewhere.kind !== kind
        ? `is a ${elsewhere.kind}, so it belongs in [${sectionFor(GUID_SECTIONS, elsewhere.kind)}]`
        : 'is private to its package';
    list.report('guid/undeclared', name, `${name.text} ${reason}.`, {
      related: [{ at: elsewhere.name, message: 'It is declared here.' }],
    });
    return;
  }
  const { advice, fixes } = respell(
    name,
    module.packages.flatMap((each) => [...each.guids.keys()]),
  );
  list.report(
    'guid/undeclared',
    name,
    `No package in [Packages] declares the ${kind ?? 'GUID'} ${excerpt(name.text)}.${advice}`,
    {
      fixes: () => [
        ...addPackageFixes(module, (each) => each.guid(name.text, kind, module.arch) !== undefined),
        ...fixes(),
      ],
    },
  );
}

function reportUndeclaredPcd(module: Module, { name, method }: PcdEntry, list: DiagnosticList): void {
  const permitted = module.packages.map((each) => each.pcd(name.text, module.arch)).find(Boolean);
  if (permitted) {
    const message = `${name.text} cannot be in [${sectionFor(INF_PCD_SECTIONS, method)}]: its package permits only ${listOf([...permitted.keys()], 'and')}.`;
    list.report('pcd/forbidden-access', name, message, {
      related: [{ at: [...permitted.values()][0].name, message: 'It is declared here.' }],
    });
  } else if (module.hasAllPackages) {
    const { advice, fixes } = respell(
      name,
      module.packages.flatMap((each) => [...each.pcds.keys()]),
    );
    list.report('pcd/undeclared', name, `No package in [Packages] declares the PCD ${name.text}.${advice}`, {
      fixes: () => [...addPackageFixes(module, (each) => each.pcds.has(name.text)), ...fixes()],
    });
  }
}

function ownDefault(
  module: Module,
  { name, valueAt, valueText }: PcdEntry,
  declaration: PcdDeclaration,
  list: DiagnosticList,
): PcdValue | undefined {
  if (!valueAt || !valueText) return undefined;
  const value = attempt(() =>
    pcdValue(valueText, declaration.type, { guid: (guid) => visibleGuid(module, guid)?.value }),
  );
  if (!(value instanceof ValueProblem)) return value;
  value.report(list, valueAt, `${name.text}: `, {
    related: [{ at: declaration.typeAt, message: 'Its type is declared here.' }],
  });
  return undefined;
}

export function linkPcds(module: Module): { pcds: Map<string, PcdUse>; diagnostics: Diagnostic[] } {
  const list = new DiagnosticList();
  const pcds = new Map<string, PcdUse>();
  module.pcdEntries.forEach((entry, name) => {
    for (const each of module.packages) {
      const methods = each.pcd(name, module.arch);
      if (!methods) continue;
      // With PCD_DYNAMIC_AS_DYNAMICEX, Dynamic permits [PcdEx]; the platform reports it when that is not set.
      const method = entry.method === 'any' ? methods.keys().next().value! : entry.method;
      const declaration = methods.get(method) ?? (method === 'DynamicEx' ? methods.get('Dynamic') : undefined);
      if (!declaration) continue;
      pcds.set(name, { entry, module, declaration, method, value: ownDefault(module, entry, declaration, list) });
      if (!visibleGuid(module, declaration.space, 'GUID'))
        reportUndeclaredGuid(module, narrow(entry.name, declaration.space), 'GUID', list);
      break;
    }
    if (!pcds.has(name)) reportUndeclaredPcd(module, entry, list);
  });
  return { pcds, diagnostics: list.items };
}

/** The path of a source or a binary. These can also use the entries of [Defines] as macros. */
export function moduleFileText(
  module: Module,
  { at, text }: { at: Token; text: string },
  list: DiagnosticList,
): string {
  if (!text.includes('$(')) return text;
  return expandAt(at, (name) => (name === 'PROCESSOR' ? module.arch : module.defines.get(name)?.value), list, text);
}

export function checkGuids(module: Module, list: DiagnosticList): void {
  for (const { name, kind } of module.guidEntries) {
    if (!visibleGuid(module, name.text, kind)) reportUndeclaredGuid(module, name, kind, list);
  }
}

export function checkFiles(module: Module): Diagnostic[] {
  const list = new DiagnosticList();
  const { locator } = module.workspace;
  const first = [module.folder];
  // An empty submodule can stand for a thousand sources, and is reported once.
  let absent: string | undefined;
  const check = (entry: FileEntry, what: string): void => {
    const text = moduleFileText(module, entry, list);
    if (absent && text.startsWith(absent) && !text.includes('..')) return;
    const severity = entry.conditional ? 'warning' : undefined;
    if (locator.locate({ at: entry.at, text, what, first, severity }, list)) return;
    const top = text.slice(0, text.indexOf('/') + 1);
    if (top && locator.emptySubmodule(module.folder, top)) absent = top;
  };
  module.sources.forEach((entry) => check(entry, 'source file'));
  module.binaries.forEach((entry) => check(entry, 'binary'));
  return list.items;
}
