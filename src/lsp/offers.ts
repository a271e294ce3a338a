// The candidates of each kind that completion can offer.
import path from 'node:path';
import { CompletionItemKind as Kind } from 'vscode-languageserver';
import { isSkippedFolder } from '../edk2/files/roots';
import { child } from '../edk2/files/paths';
import { spellToken, type Package } from '../edk2/readers/dec';
import { constraintsOf, numbersIn } from '../edk2/resolve/constraints';
import { membersOf, placeOf } from '../edk2/structures/image';
import { layoutOf } from '../edk2/structures/value';
import { COMMON } from '../edk2/syntax/fields';
import { guidToC, newGuid } from '../edk2/values/guid';
import { formatValue } from '../edk2/values/pcd-value';
import { attempt, ValueProblem } from '../edk2/values/problem';
import type { GuidKind, Method } from '../edk2/vocabulary';
import { infsOf, packagesInView, pcdDeclarations } from './declarations';
import { definesAround } from './definitions';
import { helpOf } from './hover';
import { macroUsesOf, moduleOf, traceOf, type Document } from './project';

export interface Offer {
  readonly label: string;
  /** What is inserted, if that is not the label. */
  readonly text?: string;
  readonly kind?: Kind;
  readonly detail?: string;
  /** Markdown. */
  readonly help?: string;
  /** From a package that is not in use yet, and so listed last. */
  readonly far?: boolean;
  /** Keeps its place in the list. */
  readonly ordered?: boolean;
}

export function keywords(words: Iterable<string>): Offer[] {
  return Array.from(words, (label) => ({ label }));
}

function fromPackages(document: Document, offersOf: (each: Package, far: boolean) => Offer[]): Offer[] {
  const near = packagesInView(document);
  const others = document.workspace.catalog.packages.filter((each) => !near.includes(each));
  return [...near.flatMap((each) => offersOf(each, false)), ...others.flatMap((each) => offersOf(each, true))];
}

export function pcds(document: Document, method: Method | undefined): Offer[] {
  return fromPackages(document, (each, far) =>
    [...each.pcds].flatMap(([label, all]) => {
      const declaration = all.find(({ methods }) => !method || methods.includes(method));
      if (!declaration) return [];
      const detail = `${declaration.typeAt.text}, ${path.basename(each.path)}`;
      return { label, kind: Kind.Variable, detail, help: far ? undefined : helpOf(declaration), far };
    }),
  );
}

/** For source code: those that the module's INF lists, without their token spaces. */
export function modulePcds(document: Document): Offer[] {
  return infsOf(document)
    .flatMap((inf) => [...moduleOf(document, inf).pcds])
    .map(([name, { declaration }]) => ({
      label: name.split('.')[1],
      kind: Kind.Variable,
      detail: declaration.typeAt.text,
      help: helpOf(declaration),
    }));
}

export function guids(document: Document, wanted?: GuidKind): Offer[] {
  return fromPackages(document, (each, far) =>
    [...each.guids]
      .filter(([, all]) => !wanted || all.some(({ kind }) => kind === wanted))
      .map(([label, [{ kind }]]) => ({
        label,
        kind: Kind.Constant,
        detail: `${kind}, ${path.basename(each.path)}`,
        far,
      })),
  );
}

export function libraryClasses(document: Document): Offer[] {
  const declared = fromPackages(document, (each, far) =>
    Array.from(each.libraryClasses.keys(), (label) => ({
      label,
      kind: Kind.Interface,
      detail: path.basename(each.path),
      far,
    })),
  );
  return [
    ...declared,
    ...Array.from(document.workspace.catalog.libraries.keys(), (label) => ({ label, kind: Kind.Interface, far: true })),
  ];
}

export function instances(
  { workspace, source }: Document,
  libraryClass: string,
  moduleType: string | undefined,
): Offer[] {
  const { catalog, roots } = workspace;
  // Any library can be linked as NULL, but those that are meant for it have few other uses.
  const files = catalog.instancesOf(libraryClass, moduleType === COMMON ? undefined : moduleType, source.path);
  const others = libraryClass === 'NULL' ? [...catalog.libraries.values()].flat().map((offer) => offer.path) : [];
  return [...files, ...others].map((file) => ({ label: roots.relative(file), kind: Kind.File, ordered: true }));
}

export function packages({ workspace }: Document): Offer[] {
  return workspace.catalog.filesOf('dec').map((file) => ({ label: workspace.roots.relative(file), kind: Kind.File }));
}

/** For an FDF: the platform's drivers, or with no platform, every module. */
export function components({ platform, workspace }: Document): Offer[] {
  const built = platform?.builds.flatMap((build) => build.components.filter(({ module }) => !module.isLibrary));
  const files = built?.map(({ module }) => module.path) ?? workspace.catalog.filesOf('inf');
  return files.map((file) => ({ label: workspace.roots.relative(file), kind: Kind.File }));
}

export function macros(document: Document): Offer[] {
  const trace = traceOf(document);
  const dsc = trace && document.platform?.dsc;
  const given = [...(dsc?.macros.global.keys() ?? []), ...Object.keys(document.project.settings.options.defines ?? {})];
  const others = trace ? [...given, 'TARGET', 'ARCH', 'TOOL_CHAIN_TAG', 'FAMILY', 'WORKSPACE'] : [];
  return [
    ...definesAround(document).map(({ name, value }) => ({
      label: name.text,
      kind: Kind.Constant,
      detail: dsc?.finalMacro(name.text)?.value ?? value.text,
    })),
    ...others.map((label) => ({ label, kind: Kind.Constant, detail: dsc?.finalMacro(label)?.value })),
  ];
}

/** What is in a folder, given the part of a path that has been typed. */
export function folderEntries(document: Document, folder: string, wanted: RegExp): Offer[] {
  const { workspace, source, tree, platform } = document;
  const { files, roots } = workspace;
  const uses = macroUsesOf(document);
  const relative = folder.replace(
    /\$\((\w+)\)/g,
    (use, name: string) =>
      (uses.findLast((each) => each.name === name)?.macro ?? platform?.dsc.finalMacro(name))?.value ?? use,
  );
  const own = path.dirname(source.path);
  const bases =
    tree?.format === 'inf' || tree?.format === 'dec'
      ? [own]
      : wanted.test('.inc')
        ? [own, ...roots.known]
        : roots.known;
  return bases.flatMap((base) => {
    const found = files.find(base, relative)?.path;
    return [...(found ? files.list(found) : [])].flatMap((label): Offer[] => {
      if (wanted.test(label)) return [{ label, kind: Kind.File }];
      return !isSkippedFolder(label) && files.list(child(found!, label)).size > 0 ? [{ label, kind: Kind.Folder }] : [];
    });
  });
}

/** With `element`, those for one element of a byte array. */
export function values(document: Document, name: string, element = false): Offer[] {
  const { platform, project } = document;
  const [declaration] = pcdDeclarations(document, name);
  if (!declaration) return [];
  const pcd = platform?.builds.map((build) => build.pcd(name)).find(Boolean);
  const suggested = (pcd && project.model?.suggestValues(platform!, pcd)) ?? [];
  const fitting = suggested
    .filter((each) => (each.element ?? false) === element)
    .map(({ text, description }) => ({ label: text, detail: description }));
  if (element) return fitting.map((offer) => ({ ...offer, kind: Kind.Value, ordered: true }));
  const listed = constraintsOf(declaration).flatMap(({ kind, at }) => (kind === 'ValidList' ? numbersIn(at.text) : []));
  const legal = declaration.type === 'BOOLEAN' ? [1n, 0n] : listed;
  return [
    ...fitting,
    ...legal.map((value) => ({
      label: formatValue(value, declaration.type),
      detail: value === declaration.value ? 'The default' : undefined,
    })),
    ...(legal.length > 0 ? [] : [{ label: declaration.valueAt.text, detail: 'The default' }]),
  ].map((offer) => ({ ...offer, kind: Kind.Value, ordered: true }));
}

/** The members of a structured PCD, or of the part of it that `field` names. */
export function fields(document: Document, name: string, field: string): Offer[] {
  const [declaration] = pcdDeclarations(document, name);
  const layout = declaration?.structure && layoutOf(document.workspace, declaration);
  const place = layout && attempt(() => placeOf(layout.type, field));
  if (!place || place instanceof ValueProblem) return [];
  return Array.from(membersOf(place), ([label, { type, bits, bitOffset }]) => ({
    label,
    kind: Kind.Field,
    detail: `${bits ?? type.size * 8} bits at offset ${bitOffset >> 3}`,
    ordered: true,
  }));
}

export function freshGuid(inC: boolean): Offer {
  const guid = newGuid();
  return { label: 'New GUID', text: inC ? guidToC(guid) : guid.toUpperCase(), kind: Kind.Value };
}

/** For a DEC: the number after the highest in a PCD's token space. */
export function freeToken(document: Document, name: string): Offer[] {
  const others = [...packagesInView(document)[0].pcds.values()]
    .flat()
    .filter((each) => each.name.text !== name && name.startsWith(`${each.space}.`));
  const next = others.reduce((highest, { token }) => Math.max(highest, token), 0) + 1;
  return [
    {
      label: spellToken(next),
      kind: Kind.Value,
      detail: 'The next free token number',
    },
  ];
}
