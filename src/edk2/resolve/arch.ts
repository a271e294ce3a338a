// Resolves a platform for one architecture: its components, their libraries, and the PCDs that each of them reads.
import { isGuid, readGuid } from '../../uefi/guid';
import { ByteMemory } from '../../uefi/guest-memory';
import { excerpt, removeLineFix, replaceFix } from '../diagnostics';
import type { ArchBuild, Component, DepexTerm, LinkedLibrary, PcdAssignment, ResolvedPcd } from '../platform';
import { expandAt } from '../readers/common';
import { GuidValues, reportSameGuid, type GuidDeclaration, type Package } from '../readers/dec';
import { checkLinkedDepex, depexWords, isDepexOperand } from '../readers/depex';
import type { ComponentEntry } from '../readers/dsc';
import type { Module } from '../readers/inf';
import { visibleGuid, type PcdUse } from '../readers/inf-links';
import { COMMON } from '../syntax/fields';
import { newGuid } from '../values/guid';
import { methodOf, type Access } from '../vocabulary';
import { checkConstraints } from './constraints';
import { Linker, linkOrder, loadModule, type BuildContext, type Closure } from './libraries';
import { PcdChecks, type IdleLines } from './pcd-checks';
import { PcdTable, SECTION_ORDER, type PcdInputs } from './pcds';

class BuiltComponent implements Component {
  /** Between its braces, by PCD. */
  readonly overrides = new Map<string, PcdAssignment[]>();
  readonly libraries: readonly LinkedLibrary[];
  private resolved: Map<string, ResolvedPcd> | undefined;

  constructor(
    private readonly build: Build,
    readonly entry: ComponentEntry,
    readonly module: Module,
    readonly closure: Closure,
  ) {
    this.libraries = module.isLibrary ? [] : closure.libraries;
  }

  get arch(): string {
    return this.module.arch;
  }

  get inf(): string {
    return this.module.workspace.roots.relative(this.module.path);
  }

  get baseName(): string {
    return this.module.baseName;
  }

  get guid(): string {
    return this.entry.fileGuid?.value.toLowerCase() ?? this.module.guid;
  }

  get moduleType(): string {
    return this.module.moduleType;
  }

  get at(): Component['at'] {
    return this.entry.inf.at;
  }

  /** The listing that gives a PCD its default here: the module's own, or else that of the first library to start. */
  useOf(name: string): PcdUse | undefined {
    const own = this.module.pcds.get(name);
    if (own) return own;
    const uses = this.libraries.flatMap((library) => library.module.pcds.get(name) ?? []);
    if (uses.length < 2 || !uses.some((use) => use.entry.valueAt)) return uses[0];
    return linkOrder(this.closure)
      .find((library) => library.pcds.has(name))!
      .pcds.get(name);
  }

  get pcds(): ReadonlyMap<string, ResolvedPcd> {
    if (this.resolved) return this.resolved;
    const uses = new Map(this.module.pcds);
    for (const { module } of this.libraries) {
      module.pcds.forEach((use, name) => {
        if (!uses.has(name)) uses.set(name, use);
        else if (use.entry.valueAt || uses.get(name)!.entry.valueAt) uses.set(name, this.useOf(name)!);
      });
    }
    const { build, overrides } = this;
    const resolved = new Map<string, ResolvedPcd>();
    uses.forEach((use, name) =>
      resolved.set(name, build.table.forUse(use, build.accessOf(use, this), overrides.get(name))),
    );
    return (this.resolved = resolved);
  }

  get depex(): DepexTerm[] {
    // These have no dependency section, whatever their libraries say.
    if (/^(BASE|SEC|UEFI_APPLICATION|HOST_APPLICATION|USER_DEFINED)$|CORE/.test(this.moduleType)) return [];
    const parts = [this.module, ...new Set(this.libraries.map((library) => library.module))]
      .flatMap((module) =>
        module.depexFor(this.moduleType).map((entries) =>
          entries
            .flatMap(({ text }) => depexWords(text))
            .filter((word) => word !== 'END')
            .map((word) => this.depexTerm(module, word)),
        ),
      )
      .filter((terms) => terms.length > 0);
    if (parts.length < 2 || /^(BEFORE|AFTER)$/.test(parts[0][0].text)) return parts[0] ?? [];
    const onRequest = parts[0][0].text === 'SOR' ? parts[0].splice(0, 1) : [];
    return [
      ...onRequest,
      ...parts.flatMap((terms) => [{ text: 'AND' }, { text: '(' }, ...terms, { text: ')' }]).slice(1),
    ];
  }

  private depexTerm(module: Module, text: string): DepexTerm {
    if (!isDepexOperand(text)) return { text };
    const bytes = this.pcds.get(text)?.value;
    if (bytes instanceof Uint8Array && bytes.length === 16) return { text, guid: readGuid(new ByteMemory(bytes), 0) };
    return { text, guid: visibleGuid(module, text)?.value ?? '' };
  }
}

export type BuildInputs = Pick<PcdInputs, 'flash' | 'commandLine' | 'skuChain' | 'dynamicAsEx'>;

export class Build implements ArchBuild {
  readonly arch: string;
  readonly components: BuiltComponent[] = [];
  readonly packages: Package[];
  readonly table: PcdTable;
  private readonly linker: Linker;
  /** The access method that a component's override imposes on a module or library that leaves it open. */
  private readonly imposed = new Map<PcdUse, Access>();
  private complete: boolean;

  constructor(
    private readonly context: BuildContext,
    inputs: BuildInputs,
    idle: IdleLines,
  ) {
    const { workspace, dsc, arch, diagnostics } = context;
    this.arch = arch;
    this.complete = dsc.complete;
    this.linker = new Linker(context);
    this.linkComponents();

    // Build compiles the components and what they link. It also opens what a library among them would link.
    const compiled = new Set<Module>();
    const opened = new Set<Module>();
    const declaring = new Set<Module>();
    for (const { module, closure } of this.components) {
      compiled.add(module);
      const linked = module.isLibrary ? opened : compiled;
      closure.libraries.forEach((library) => {
        linked.add(library.module);
        if (closure.complete) declaring.add(library.module);
      });
    }
    for (const { path, arch: only } of inputs.flash?.modules ?? []) {
      const tree = workspace.files.tree(path, 'inf');
      const module = tree && workspace.module(tree, arch);
      if (module) declaring.add(module);
      if (module?.isBinary && (only ?? arch) === arch) compiled.add(module);
    }
    const packages = new Set([...compiled, ...declaring].flatMap((module) => module.packages));
    for (const each of this.platformPackages()) packages.add(each);
    this.packages = [...packages];

    for (const module of new Set([...this.linker.named, ...compiled])) {
      diagnostics.addAll(module.syntaxDiagnostics);
      if (compiled.has(module) || opened.has(module)) diagnostics.addAll(module.linkDiagnostics);
      // With an FDF, build gathers the packages of every instance that the DSC names.
      else if (inputs.flash) diagnostics.addAll(module.packageDiagnostics);
      if (compiled.has(module)) diagnostics.addAll(module.buildDiagnostics);
      if (compiled.has(module) && !module.hasAllPackages) this.complete = false;
    }
    for (const each of packages) diagnostics.addAll([...each.diagnostics, ...each.pathDiagnostics(arch)]);

    const read = new Set([...compiled].flatMap((module) => [...module.pcdEntries.keys()]));
    let spare: Package[] | undefined;
    const sparePackages = (): Package[] =>
      (spare ??= [...new Set([...this.linker.named].flatMap((module) => module.packages))]);
    this.table = new PcdTable(context, { ...inputs, packages: this.packages, sparePackages, read });
    const checks = new PcdChecks(context, this.table, idle, this.complete);
    checks.checkPlatform();
    this.readOverrides(checks);
    this.checkUses(compiled, checks);
    this.checkGuids();
    for (const component of this.components) checkLinkedDepex(component, diagnostics);
  }

  get pcdNames(): Iterable<string> {
    return this.table.names;
  }

  library(libraryClass: string, moduleType: string): LinkedLibrary | undefined {
    return this.linker.lookUp(libraryClass, moduleType);
  }

  pcd(name: string): ResolvedPcd | undefined {
    return this.table.pcd(name);
  }

  guid(name: string): GuidDeclaration | undefined {
    return this.table.guid(name);
  }

  accessOf(use: PcdUse, component?: BuiltComponent): Access {
    const { name, method } = use.entry;
    const platform = this.table.settings.get(name.text)?.access;
    if (method !== 'any') return platform && methodOf(platform) === method ? platform : method;
    return (
      platform ??
      this.imposed.get(use) ??
      component?.overrides.get(name.text)?.[0].access ??
      this.table.effective(use.method)
    );
  }

  private linkComponents(): void {
    const { context } = this;
    const { dsc, diagnostics } = context;
    const listed = new Map<string, [ComponentEntry, Module]>();
    for (const entry of dsc.components) {
      if (entry.arch !== COMMON && entry.arch !== this.arch) continue;
      const { at } = entry.inf;
      const module = loadModule(
        context,
        { at, text: expandAt(at, (name) => dsc.finalMacro(name)?.value, diagnostics, entry.inf.text) },
        'component',
      );
      if (!module) {
        this.complete = false;
        continue;
      }
      const key = `${module.path} ${entry.fileGuid?.value ?? ''}`;
      const earlier = listed.get(key)?.[0];
      if (earlier && earlier.inf.at !== at) {
        const plain =
          earlier.libraries.length + earlier.pcds.length === 0 &&
          !/^[ \t]*\{/.test(at.file.text.slice(earlier.inf.at.end, earlier.inf.at.end + 80));
        diagnostics.report(
          'component/duplicate',
          earlier.inf.at,
          `${module.baseName} is listed again later, and only that listing counts.`,
          {
            related: [{ at, message: 'The later listing.' }],
            fixes: () =>
              plain && earlier.inf.at.file === at.file ? [removeLineFix(earlier.inf.at, 'Remove this listing')] : [],
          },
        );
      }
      listed.delete(key);
      listed.set(key, [entry, module]);
    }
    for (const [entry, module] of listed.values()) {
      const closure = this.linker.link(entry, module);
      if (!closure.complete && !module.isLibrary) this.complete = false;
      this.components.push(new BuiltComponent(this, entry, module, closure));
    }
    this.linker.reportShortages();
  }

  private platformPackages(): Package[] {
    const { workspace, dsc, diagnostics, trace } = this.context;
    return dsc.packages.flatMap(({ at, text, arch }) => {
      if (arch !== COMMON && arch !== this.arch) return [];
      const found = workspace.packageAt({ at, text }, diagnostics);
      if (found) trace.links.push({ at, path: found.path });
      return found ?? [];
    });
  }

  private readOverrides(checks: PcdChecks): void {
    for (const component of this.components) {
      const entries = component.entry.pcds.filter((entry) => !entry.access.startsWith('Dynamic'));
      entries.sort((a, b) => SECTION_ORDER.indexOf(a.access) - SECTION_ORDER.indexOf(b.access));
      for (const entry of entries) {
        const name = entry.name.text;
        const declaration = this.table.declaration(name);
        const use = component.useOf(name);
        const known = component.overrides.get(name) ?? [];
        // Between a component's braces it is the first line that wins, not the last.
        const first = known.find((each) => !each.field);
        const assignment =
          declaration && this.table.reader.fromDsc(entry, declaration, 'component', use !== undefined && !first);
        if (assignment && (entry.field || !first))
          component.overrides.set(name, entry.field ? [...known, assignment] : [assignment, ...known]);
        for (const { module } of [component, ...component.libraries]) {
          const each = module.pcds.get(name);
          if (each && !this.imposed.has(each)) this.imposed.set(each, entry.access);
        }
        checks.checkOverride(entry, assignment, first ?? assignment, use, use && this.accessOf(use, component));
        // Laying a structure out is what checks its fields.
        if (use && entry === entries.findLast((other) => other.name.text === name))
          this.table.forUse(use, entry.access, component.overrides.get(name));
      }
    }
  }

  private checkUses(modules: Iterable<Module>, checks: PcdChecks): void {
    const firstUses = new Map<string, PcdUse>();
    for (const module of modules) {
      for (const [name, use] of module.pcds) {
        checks.checkUse(use);
        if (use.declaration.structure) this.pcd(name);
        if (use.value !== undefined)
          checkConstraints(
            use.declaration,
            use.value,
            use.entry.valueAt!,
            (other) => this.pcd(other)?.value,
            this.context.diagnostics,
          );
        // A binary was built already, in whatever way suited it; and against the platform's own choice, `checkUse` has looked.
        if (module.isBinary || this.table.settings.get(name)?.access) continue;
        const first = firstUses.get(name);
        if (!first) firstUses.set(name, use);
        else if (this.accessOf(first) !== this.accessOf(use) && use.method !== 'FeatureFlag') {
          const override = this.components.find((component) => component.overrides.has(name))?.overrides.get(name)![0];
          checks.reportMixed(
            use,
            this.accessOf(use),
            first,
            this.accessOf(first),
            override?.name ?? (use.entry.method === 'any' ? first : use).entry.name,
          );
        }
      }
    }
  }

  private checkGuids(): void {
    const { diagnostics } = this.context;
    const owners = new Map<string, BuiltComponent>();
    for (const component of this.components) {
      const { fileGuid } = component.entry;
      if (fileGuid && !isGuid(fileGuid.value))
        diagnostics.report('guid/invalid', fileGuid.at, `${excerpt(fileGuid.value)} is not a GUID.`);
      const guidAt = (each: BuiltComponent) => (each.entry.fileGuid ?? each.module.defines.get('FILE_GUID'))?.at;
      const at = guidAt(component);
      if (component.module.isLibrary || !at) continue;
      const earlier = owners.get(component.guid);
      if (!earlier) owners.set(component.guid, component);
      else {
        diagnostics.report(
          'guid/duplicate',
          fileGuid?.at ?? component.at,
          `${component.baseName} has the same FILE_GUID as ${earlier.baseName}, ${component.guid}. One firmware volume cannot hold both.`,
          {
            related: [
              { at, message: `The FILE_GUID of ${component.baseName}.` },
              { at: guidAt(earlier)!, message: `The FILE_GUID of ${earlier.baseName}.` },
            ],
            fixes: () => [replaceFix(at, newGuid().toUpperCase(), `Give ${component.baseName} a new FILE_GUID`)],
          },
        );
      }
    }
    const values = new GuidValues();
    for (const each of this.packages) {
      each.guids.forEach((declarations, name) => {
        const earlier = values.add(declarations[0]);
        if (earlier && earlier.package !== each && earlier.name.text !== name)
          reportSameGuid(declarations[0], earlier, diagnostics);
      });
    }
  }
}
