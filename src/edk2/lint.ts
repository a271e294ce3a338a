// The diagnostics that a user sees, for a platform or for one file. The command line and the editor both use these.
import { DiagnosticList, respell, type Diagnostic } from './diagnostics';
import type { Workspace } from './files/workspace';
import type { BuildOptions, Platform, PlatformModel } from './platform';
import { appliesTo } from './readers/common';
import type { Package } from './readers/dec';
import { Trace } from './readers/directives';
import { Dsc } from './readers/dsc';
import { Flash } from './flash/flash';
import type { Module } from './readers/inf';
import { AssignmentReader } from './resolve/assignments';
import { checkConstraints, checkMaxSize } from './resolve/constraints';
import { buildMacros } from './resolve/resolve';
import { structureValue } from './structures/value';
import { COMMON, sectionTags } from './syntax/fields';
import { statementIndexAt, type SyntaxTree } from './syntax/tree';
import { unneededPackages } from './unneeded-packages';
import { ARCHITECTURES, methodOf } from './vocabulary';

/** Whether a DSC stands alone, or is meant to be included whatever its name. */
export function isPlatform(tree: SyntaxTree): boolean {
  if (tree.format !== 'dsc' || !/\.dsc$/i.test(tree.file.path)) return false;
  return tree.statements.some(({ text }) =>
    /^(PLATFORM_NAME|PLATFORM_GUID|SUPPORTED_ARCHITECTURES|DSC_SPECIFICATION)\s*=/.test(text),
  );
}

/** Every module that a platform compiles, in each of its architectures. */
export function modulesOf(platform: Platform): Set<Module> {
  const components = platform.builds.flatMap((build) => build.components);
  return new Set(
    components.flatMap(({ module, libraries }) => [module, ...libraries.map((library) => library.module)]),
  );
}

export function diagnosePlatform(platform: Platform, model?: PlatformModel): Diagnostic[] {
  return [...platform.diagnostics, ...(model?.diagnose(platform) ?? [])];
}

function diagnosePackage(workspace: Workspace, each: Package, list: DiagnosticList): void {
  list.addAll([...each.diagnostics, ...each.pathDiagnostics()]);
  const valueOf = (name: string) => each.pcds.get(name)?.[0].value;
  for (const declaration of [...each.pcds.values()].flat()) {
    const { value, valueAt, structure } = declaration;
    checkConstraints(declaration, value, valueAt, valueOf, list);
    if (!structure) continue;
    const fields = structure.fields.map((field) => ({ origin: 'dec' as const, ...field, text: field.valueAt.text }));
    structureValue({ workspace, diagnostics: list }, declaration, fields, undefined, {
      guid: (name) => each.guids.get(name)?.[0].value,
    });
  }
}

/** Whether a name that one architecture lacks is there for another that its line applies to. */
function suitsAnotherArch({ workspace, tree, sections }: Module, { code, at }: Diagnostic): boolean {
  if (!/^(pcd|guid)\/undeclared$|^pcd\/forbidden-access$/.test(code)) return false;
  const tags = sections.findLast(({ header }) => header!.start < at.start)?.tags ?? [];
  return ARCHITECTURES.filter((arch) => appliesTo(tags, arch))
    .map((arch) => workspace.module(tree, arch))
    .some((other) => ![...other.linkDiagnostics, ...other.buildDiagnostics].some((each) => each.at.start === at.start));
}

/** `guessed` is for an architecture that nobody asked for, and that the module may not be meant for. */
function diagnoseModule(module: Module, guessed: boolean, list: DiagnosticList): void {
  const found = [...module.syntaxDiagnostics, ...module.linkDiagnostics, ...module.buildDiagnostics];
  list.addAll(guessed ? found.filter((each) => !suitsAnotherArch(module, each)) : found);
  for (const { declaration, value, entry } of module.pcds.values()) {
    if (entry.valueAt) checkConstraints(declaration, value, entry.valueAt, () => undefined, list);
  }
  const declared = (name: string): boolean => module.packages.some((each) => each.libraryClasses.has(name));
  for (const at of module.hasAllPackages ? module.libraryClasses : []) {
    if (declared(at.text) || module.workspace.catalog.libraries.has(at.text)) continue;
    const { advice, fixes } = respell(at, module.workspace.catalog.libraries.keys());
    list.report(
      'library/undeclared',
      at,
      `No package in [Packages] declares the library class ${at.text}, and no module in the workspace implements it.${advice}`,
      { fixes },
    );
  }
}

/** With no platform to say what is in use, a fragment's PCDs are judged against every package of the workspace. */
function diagnoseFragment(workspace: Workspace, dsc: Dsc, list: DiagnosticList): void {
  const own = <T extends { at: { file: unknown }; text: string }>(entry: T): boolean =>
    entry.at.file === dsc.tree.file && entry.text !== '' && !entry.text.includes('$(');
  const libraries = [...dsc.libraries, ...dsc.components.flatMap((component) => component.libraries)];
  for (const entry of libraries.map((each) => each.instance).filter(own))
    workspace.locator.locate({ ...entry, what: 'library instance', extension: '.inf' }, list);
  for (const entry of dsc.components.map((each) => each.inf).filter(own))
    workspace.locator.locate({ ...entry, what: 'component', extension: '.inf' }, list);

  const entries = [...dsc.pcds, ...dsc.components.flatMap((component) => component.pcds)].filter(
    ({ name }) => name.file === dsc.tree.file,
  );
  const packages = entries.length > 0 ? workspace.catalog.packages : [];
  const reader = new AssignmentReader(
    { guid: (name) => packages.find((each) => each.guids.has(name))?.guids.get(name)![0].value },
    list,
  );
  for (const entry of entries) {
    const { name, access, operands } = entry;
    const declarations = packages.flatMap((each) => each.pcds.get(name.text) ?? []);
    if (declarations.length === 0) {
      const { advice, fixes } = respell(
        name,
        packages.flatMap((each) => [...each.pcds.keys()]),
      );
      list.report('pcd/undeclared', name, `No package in the workspace declares the PCD ${name.text}.${advice}`, {
        fixes,
      });
      continue;
    }
    // With no header above it, the access method is the includer's to choose.
    // And so is PCD_DYNAMIC_AS_DYNAMICEX.
    const declaration = declarations.find(
      ({ methods }) => !entry.header || methods.some((method) => method.startsWith(methodOf(access))),
    );
    if (!declaration) {
      list.report('pcd/forbidden-access', name, `${name.text} cannot be ${access}: its package does not permit that.`, {
        related: [{ at: declarations[0].name, message: 'It is declared here.' }],
      });
    } else if (!operands.some(({ text }) => /\$\(|^[^"']*\w\.[A-Za-z]/.test(text))) {
      const assignment = reader.fromDsc(entry, declaration, 'dsc', true);
      checkConstraints(declaration, assignment.value, assignment.valueAt, () => undefined, list);
      checkMaxSize(assignment, assignment.maxSize, true, list);
    }
  }
}

/** What the file that includes a fragment would have supplied is not the fragment's fault. */
function isForIncluder({ code, message }: Diagnostic): boolean {
  return /^(macro\/(undefined|not-expanded)|expression\/)/.test(code) || message.includes('outside any section');
}

export interface FileReport {
  readonly diagnostics: Diagnostic[];
  /** For a DSC or FDF fragment, how it was read. */
  readonly trace?: Trace;
}

/** Checks a file by itself, as far as that goes. An INF is checked for `options.archs`, or else for each that it names. */
export function diagnoseFile(
  workspace: Workspace,
  tree: SyntaxTree,
  options: BuildOptions = {},
  model?: PlatformModel,
): FileReport {
  const list = new DiagnosticList();
  if (tree.format === 'dec') {
    diagnosePackage(workspace, workspace.package(tree), list);
    list.addAll(model?.diagnoseFile?.(workspace.package(tree)) ?? []);
    return { diagnostics: list.items };
  }
  if (tree.format === 'inf') {
    const named = tree.statements
      .filter(({ kind }) => kind === 'section')
      .flatMap((header) => sectionTags(header).map((tag) => tag.arch));
    const archs = options.archs?.length ? options.archs : ARCHITECTURES.filter((arch) => named.includes(arch));
    const modules = (archs.length > 0 ? archs : ['AARCH64']).map((arch) => workspace.module(tree, arch));
    for (const module of modules) diagnoseModule(module, !options.archs?.length, list);
    list.addAll([...unneededPackages(modules[0]), ...(model?.diagnoseFile?.(modules[0]) ?? [])]);
    return { diagnostics: list.items };
  }
  const trace = new Trace();
  const macros = buildMacros(workspace, options, options.archs ?? [COMMON], options.target ?? 'DEBUG');
  if (tree.format === 'dsc') {
    diagnoseFragment(workspace, new Dsc(workspace, tree, macros, trace, list, true), list);
  } else {
    const none = new Map<string, never>();
    const fixedMacro = (name: string) => macros.commandLine.get(name) ?? macros.builtIn.get(name);
    new Flash(tree, {
      workspace,
      platformFolder: workspace.roots.workspace,
      fixedMacro,
      platformMacros: none,
      platformPcds: none,
      commandLinePcds: none,
      trace,
      diagnostics: list,
      fragment: true,
    });
  }
  const unexpanded = ({ at }: Diagnostic): boolean =>
    tree.format === 'fdf' && at.file.line(at.file.positionAt(at.start).line).text.includes('$(');
  const own = list.items.filter((each) => each.at.file === tree.file && !isForIncluder(each) && !unexpanded(each));
  // Build may never reach a branch that is undecided.
  const doubtful = ({ at, code, severity }: Diagnostic): boolean =>
    severity === 'error' &&
    !code.startsWith('directive/') &&
    trace.undecided.has(tree.statements[statementIndexAt(tree, at.start)]);
  return { diagnostics: own.map((each) => (doubtful(each) ? { ...each, severity: 'warning' } : each)), trace };
}
