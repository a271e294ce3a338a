// Which library instances each component links.
import { excerpt, insertAfterFix, listOf, replaceFix, respell, type DiagnosticList, type Fix } from '../diagnostics';
import type { Workspace } from '../files/workspace';
import type { LinkedLibrary } from '../platform';
import type { PathEntry } from '../readers/common';
import type { Trace } from '../readers/directives';
import type { ComponentEntry, Dsc, LibraryEntry } from '../readers/dsc';
import type { Module } from '../readers/inf';
import { COMMON } from '../syntax/fields';
import type { Token } from '../syntax/source';

/** What the steps of resolving one architecture share. */
export interface BuildContext {
  readonly workspace: Workspace;
  readonly dsc: Dsc;
  readonly arch: string;
  readonly trace: Trace;
  readonly diagnostics: DiagnosticList;
}

export function loadModule(
  { workspace, arch, trace, diagnostics }: BuildContext,
  { at, text }: PathEntry,
  what: string,
): Module | undefined {
  const tree = text && workspace.locator.load({ at, text, what, extension: '.inf' }, 'inf', diagnostics);
  if (!tree) return undefined;
  trace.links.push({ at, path: tree.file.path });
  return workspace.module(tree, arch);
}

export interface Closure {
  readonly libraries: LinkedLibrary[];
  /** The instance of each class; nothing for one that could not be had. */
  readonly instances: Map<string, Module | undefined>;
  readonly complete: boolean;
}

/** A class that some components need and cannot have. Each is reported once, however many they are. */
interface Shortage {
  readonly needers: { readonly entry: ComponentEntry; readonly module: Module }[];
  readonly libraryClass: string;
  /** The [LibraryClasses] lines that lead from the first of them to the class. */
  readonly chain: { readonly module: Module; readonly at: Token }[];
  /** The mapping, if there is one and it does not suit. */
  readonly unsuitable?: LinkedLibrary;
}

const MAX_OFFERS = 8;

function supports(library: Module, moduleType: string, adopted: string[] | undefined): boolean {
  // Only the first LIBRARY_CLASS counts, whichever class was asked for.
  const types = library.provides[0]?.moduleTypes ?? adopted;
  return (
    types !== undefined &&
    (types.length === 0 ||
      types.includes(moduleType) ||
      moduleType === 'USER_DEFINED' ||
      moduleType === 'HOST_APPLICATION')
  );
}

export class Linker {
  /** Every instance that the DSC names for this architecture, linked or not. */
  readonly named = new Set<Module>();
  private readonly entries: LibraryEntry[];
  private readonly mappings = new Map<LibraryEntry, LinkedLibrary | undefined>();
  private readonly tables = new Map<string, { classes: Map<string, LibraryEntry>; forced: LibraryEntry[] }>();
  /** An INF with no LIBRARY_CLASS becomes a library once it is linked as NULL, for the type of that first module. */
  private readonly adopted = new Map<Module, string[]>();
  private readonly shortages = new Map<unknown, Shortage>();

  constructor(private readonly context: BuildContext) {
    this.entries = context.dsc.libraries.filter(({ tag }) => tag.arch === COMMON || tag.arch === context.arch);
    for (const entry of this.entries) this.mapping(entry);
  }

  private mapping(entry: LibraryEntry): LinkedLibrary | undefined {
    const known = this.mappings.get(entry);
    if (known || this.mappings.has(entry)) return known;
    const module = loadModule(this.context, entry.instance, 'library instance');
    const library = module && { libraryClass: entry.libraryClass.text, module, at: entry.instance.at };
    this.mappings.set(entry, library);
    if (!library) return undefined;
    this.named.add(module);
    const { libraryClass, at } = library;
    if (libraryClass !== 'NULL' && !module.provides.some((provided) => provided.name === libraryClass)) {
      const actual = module.isLibrary
        ? `an instance of ${listOf(
            module.provides.map((provided) => provided.name),
            'and',
          )}`
        : 'not a library';
      this.context.diagnostics.report(
        'library/wrong-class',
        at,
        `${libraryClass} is mapped to ${module.baseName}, which is ${actual}.`,
        {
          related: module.provides.map((provided) => ({ at: provided.at, message: 'Its class is declared here.' })),
          fixes: () => this.replacements(library, entry.tag.qualifier === COMMON ? undefined : entry.tag.qualifier),
        },
      );
    }
    return library;
  }

  /** An architecture counts for more than a module type, and among equals the last line wins. */
  private table(moduleType: string): { classes: Map<string, LibraryEntry>; forced: LibraryEntry[] } {
    let table = this.tables.get(moduleType);
    if (table) return table;
    const rank = ({ tag }: LibraryEntry): number => (tag.arch === COMMON ? 0 : 2) + (tag.qualifier === COMMON ? 0 : 1);
    this.tables.set(moduleType, (table = { classes: new Map(), forced: [] }));
    for (const entry of this.entries) {
      if (entry.tag.qualifier !== COMMON && entry.tag.qualifier !== moduleType) continue;
      const rival = table.classes.get(entry.libraryClass.text);
      if (entry.libraryClass.text === 'NULL') table.forced.push(entry);
      else if (!rival || rank(entry) >= rank(rival)) table.classes.set(entry.libraryClass.text, entry);
    }
    return table;
  }

  lookUp(libraryClass: string, moduleType: string): LinkedLibrary | undefined {
    const entry = this.table(moduleType).classes.get(libraryClass);
    return entry && this.mapping(entry);
  }

  /** A component that is a library is not linked, so for it a shortage is no error, and only ends the search. */
  link(entry: ComponentEntry, module: Module): Closure {
    const { moduleType } = module;
    const { classes, forced } = this.table(moduleType);
    const overrides = new Map(entry.libraries.map((each) => [each.libraryClass.text, each]));
    for (const each of entry.libraries) this.mapping(each);
    const libraries: LinkedLibrary[] = [];
    const instances = new Map<string, Module | undefined>();
    const askedBy = new Map<Module, { module: Module; at: Token }>();
    const pending = [module];
    let complete = true;

    const fallShort = (consumer: Module, at: Token, unsuitable?: LinkedLibrary): void => {
      complete = false;
      if (module.isLibrary) return;
      const key = unsuitable ? `${unsuitable.at.file.path} ${unsuitable.at.start} ${moduleType}` : at.text;
      const chain = [{ module: consumer, at }];
      for (let link = askedBy.get(consumer); link; link = askedBy.get(link.module)) chain.unshift(link);
      if (!this.shortages.has(key)) this.shortages.set(key, { needers: [], libraryClass: at.text, chain, unsuitable });
      this.shortages.get(key)!.needers.push({ entry, module });
    };

    for (let consumer = pending.pop(); consumer && (complete || !module.isLibrary); consumer = pending.pop()) {
      // A platform comes here for each class of each library of each component, so it does without an iterator.
      for (let index = 0; index < consumer.libraryClasses.length; index++) {
        const at = consumer.libraryClasses[index];
        if (instances.has(at.text)) continue;
        const mapped = overrides.get(at.text) ?? classes.get(at.text);
        const library = mapped && this.mapping(mapped);
        instances.set(at.text, library?.module);
        if (!mapped) fallShort(consumer, at);
        else if (!library) complete = false;
        else {
          if (!supports(library.module, moduleType, this.adopted.get(library.module))) fallShort(consumer, at, library);
          libraries.push(library);
          if (library.module === module || askedBy.has(library.module)) continue;
          askedBy.set(library.module, { module: consumer, at });
          pending.push(library.module);
        }
      }
      if (consumer !== module || module.isLibrary) continue;
      for (const each of [...(moduleType === 'USER_DEFINED' ? [] : forced), ...entry.libraries]) {
        if (each.libraryClass.text !== 'NULL') continue;
        const library = this.mapping(each);
        if (!library) complete = false;
        else if (!this.adopted.has(library.module)) this.adopted.set(library.module, [moduleType]);
        if (!library || library.module === module || askedBy.has(library.module)) continue;
        libraries.push(library);
        askedBy.set(library.module, { module, at: each.instance.at });
        pending.push(library.module);
      }
    }
    const closure = { libraries, instances, complete };
    if (!module.isLibrary) this.checkConstructors(entry, closure);
    return closure;
  }

  /** Constructors run in order of need, which a circle of libraries that all have one makes impossible. */
  private checkConstructors(entry: ComponentEntry, { libraries, instances }: Closure): void {
    const constructed = new Set(
      libraries.map((library) => library.module).filter((each) => each.defines.has('CONSTRUCTOR')),
    );
    if (constructed.size < 2) return;
    const done = new Set<Module>();
    const visit = (module: Module, trail: Module[]): Module[] | undefined => {
      if (trail.includes(module)) return [...trail.slice(trail.indexOf(module)), module];
      if (done.has(module)) return undefined;
      done.add(module);
      for (const { text } of module.libraryClasses) {
        const needed = instances.get(text);
        const circle = needed && constructed.has(needed) && visit(needed, [...trail, module]);
        if (circle) return circle;
      }
      return undefined;
    };
    for (const module of constructed) {
      const circle = visit(module, []);
      if (!circle) continue;
      const message = `These libraries have constructors and need each other: ${circle.map((each) => each.baseName).join(' -> ')}.`;
      const related = circle
        .slice(1)
        .map((each) => ({ at: each.defines.get('CONSTRUCTOR')!.at, message: `The constructor of ${each.baseName}.` }));
      return this.context.diagnostics.report('library/constructor-cycle', entry.inf.at, message, { related });
    }
  }

  private offers(libraryClass: string, moduleType: string | undefined): string[] {
    const { workspace, dsc } = this.context;
    return workspace.catalog
      .instancesOf(libraryClass, moduleType, dsc.tree.file.path)
      .slice(0, MAX_OFFERS)
      .map((file) => workspace.roots.relative(file));
  }

  private replacements({ libraryClass, at }: LinkedLibrary, moduleType: string | undefined): Fix[] {
    return this.offers(libraryClass, moduleType).map((instance) => replaceFix(at, instance, `Use ${instance}`));
  }

  /** Adds a mapping to the DSC's own [LibraryClasses], or to a new section for one module type. */
  private additions(libraryClass: string, moduleType: string, onlyForType: boolean): Fix[] {
    const { sections, tree } = this.context.dsc;
    const header = sections.find(
      ({ name, tags, header }) =>
        name === 'LibraryClasses' &&
        header?.file === tree.file &&
        tags.some((tag) => tag.arch === COMMON && tag.qualifier === COMMON),
    )?.header;
    return this.offers(libraryClass, moduleType).map((instance) => {
      const line = `  ${libraryClass}|${instance}`;
      if (header && !onlyForType) return insertAfterFix(header, [line], `Map ${libraryClass} to ${instance}`);
      const tag = onlyForType ? `LibraryClasses.${this.context.arch}.${moduleType}` : 'LibraryClasses';
      return insertAfterFix(
        tree.statements.at(-1)!,
        ['', `[${tag}]`, line],
        `Map ${libraryClass} to ${instance}${onlyForType ? ` for ${moduleType}` : ''}`,
      );
    });
  }

  /** Call after linking every component. */
  reportShortages(): void {
    const { diagnostics, arch, dsc } = this.context;
    for (const { needers, libraryClass, chain, unsuitable } of this.shortages.values()) {
      const [{ entry, module }] = needers;
      const { moduleType } = module;
      const route = [...chain.map((link) => link.module.baseName), libraryClass].join(' -> ');
      const others =
        needers.length > 1
          ? ` ${needers.length - 1} more ${needers.length > 2 ? 'components need' : 'component needs'} it too.`
          : '';
      const related = [
        ...chain.map((link) => ({ at: link.at, message: `${link.module.baseName} needs ${excerpt(link.at.text)}.` })),
        ...needers
          .slice(1, 6)
          .map((needer) => ({ at: needer.entry.inf.at, message: `${needer.module.baseName} needs it too.` })),
      ];
      if (!unsuitable) {
        const mapped = this.table(moduleType).classes;
        const near = respell(
          chain.at(-1)!.at,
          [...mapped.keys()].filter((name) => name.toLowerCase() === libraryClass.toLowerCase()),
        );
        const partial = dsc.complete ? '' : ' An included file that is missing may map it.';
        diagnostics.report(
          'library/no-instance',
          entry.inf.at,
          `The library class ${libraryClass} has no instance for ${moduleType} on ${arch}: ${route}.${near.advice}${others}${partial}`,
          {
            related,
            fixes: () => [...near.fixes(), ...this.additions(libraryClass, moduleType, false)],
          },
        );
        continue;
      }
      const provided = unsuitable.module.provides[0];
      const path = this.context.workspace.roots.relative(unsuitable.module.path);
      const reason = provided ? `supports only ${listOf(provided.moduleTypes, 'and')}` : 'has no LIBRARY_CLASS';
      diagnostics.report(
        provided ? 'library/wrong-module-type' : 'library/wrong-class',
        unsuitable.at,
        `${path} ${reason}, so the ${moduleType} ${module.baseName} cannot link it: ${route}.${others}`,
        {
          severity: 'error',
          related: [
            { at: entry.inf.at, message: `${module.baseName} is built here.` },
            ...(provided ? [{ at: provided.at, message: 'The types that it supports.' }] : []),
            ...related,
          ],
          fixes: () => [
            ...this.replacements(unsuitable, moduleType),
            ...this.additions(libraryClass, moduleType, true),
          ],
        },
      );
    }
  }
}

/** The order in which libraries are initialised: each after those that it needs, as far as circles allow. */
export function linkOrder({ libraries, instances }: Closure): Module[] {
  const waiting = new Map(libraries.map(({ module }) => [module, new Set<Module>()]));
  for (const consumer of waiting.keys()) {
    for (const { text } of consumer.libraryClasses) waiting.get(instances.get(text)!)?.add(consumer);
  }
  const order: Module[] = [];
  const ready = [...waiting.keys()].filter((module) => waiting.get(module)!.size === 0).reverse();
  for (const module of ready) {
    order.push(module);
    waiting.delete(module);
    for (const [library, consumers] of waiting)
      if (consumers.delete(module) && consumers.size === 0) ready.push(library);
  }
  return [...order, ...waiting.keys()].reverse();
}
