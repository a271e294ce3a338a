// Resolves a platform: reads its DSC and FDF under the build's options, then builds each architecture.
import path from 'node:path';
import { isGuid } from '../../uefi/guid';
import { DiagnosticList, excerpt, listOf, respell } from '../diagnostics';
import type { Workspace } from '../files/workspace';
import { LIMITS } from '../limits';
import type { BuildOptions, Platform } from '../platform';
import { expandAt } from '../readers/common';
import { Trace } from '../readers/directives';
import { Dsc, type BuildMacros } from '../readers/dsc';
import { Flash } from '../flash/flash';
import { narrow } from '../syntax/fields';
import type { Macro } from '../values/macros';
import { Build } from './arch';
import { commandLineExpression, readCommandLinePcds, type CommandLinePcd } from './assignments';
import { checkFlash } from '../flash/checks';
import { IdleLines } from './pcd-checks';

const REQUIRED_DEFINES = [
  'PLATFORM_NAME',
  'PLATFORM_GUID',
  'PLATFORM_VERSION',
  'SUPPORTED_ARCHITECTURES',
  'BUILD_TARGETS',
];

function macrosOf(values: Readonly<Record<string, string>>): Map<string, Macro> {
  return new Map(Object.entries(values).map(([name, value]) => [name, { value }]));
}

function toolchainOf(workspace: Workspace, options: BuildOptions): string {
  return options.toolchain ?? workspace.defaults.toolchain ?? 'GCC';
}

export function buildMacros(
  workspace: Workspace,
  options: BuildOptions,
  archs: readonly string[],
  target: string,
  pcds: readonly CommandLinePcd[] = [],
): BuildMacros {
  const toolchain = toolchainOf(workspace, options);
  const host: Record<string, string> = process.platform === 'win32' ? { WIN_HOST_BUILD: 'TRUE' } : {};
  return {
    // A condition sees only the first architecture; everything else sees them all.
    commandLine: macrosOf({ ...host, ...options.defines, ARCH: archs.join(' ') }),
    builtIn: macrosOf({
      WORKSPACE: workspace.roots.workspace,
      TARGET: target,
      ARCH: archs[0] ?? '',
      TOOLCHAIN: toolchain,
      TOOL_CHAIN_TAG: toolchain,
      FAMILY: /^(VS|DDK)/.test(toolchain) ? 'MSFT' : toolchain.startsWith('ICC') ? 'INTEL' : 'GCC',
    }),
    pcds: new Map(pcds.map(({ target: name, valueAt }) => [name.text, commandLineExpression(valueAt.text, true)])),
  };
}

function listIn(dsc: Dsc, name: string): string[] {
  return (
    dsc.defines
      .get(name)
      ?.value.split('|')
      .map((word) => word.trim())
      .filter(Boolean) ?? []
  );
}

/** The architectures and targets that a DSC lists. */
export function supportOf(
  workspace: Workspace,
  dscPath: string,
  options: BuildOptions = {},
): { archs: string[]; targets: string[] } {
  const macros = buildMacros(workspace, options, options.archs ?? [], options.target ?? 'DEBUG');
  const dsc = new Dsc(workspace, workspace.open(dscPath, 'dsc'), macros, new Trace(), new DiagnosticList());
  return { archs: listIn(dsc, 'SUPPORTED_ARCHITECTURES'), targets: listIn(dsc, 'BUILD_TARGETS') };
}

/** What the options leave out comes from Conf/target.txt, as far as the DSC supports that, and else from the DSC. */
function chooseBuild(
  workspace: Workspace,
  dscPath: string,
  options: BuildOptions,
): { archs: readonly string[]; archsChosen: boolean; target: string } {
  if (options.archs?.length && options.target)
    return { archs: options.archs, archsChosen: true, target: options.target };
  const support = supportOf(workspace, dscPath, options);
  const { defaults } = workspace;
  const archs = options.archs?.length ? options.archs : defaults.archs.filter((arch) => support.archs.includes(arch));
  const target = options.target ?? [...defaults.targets, 'DEBUG'].find((each) => support.targets.includes(each));
  const archsChosen = archs.length > 0;
  return { archs: archsChosen ? archs : support.archs, archsChosen, target: target ?? support.targets[0] ?? 'DEBUG' };
}

function checkDefines(dsc: Dsc, archs: readonly string[], target: string, diagnostics: DiagnosticList): void {
  const header = dsc.sections.find((section) => section.name === 'Defines')?.header ?? dsc.tree.file.line(0);
  for (const name of dsc.complete ? REQUIRED_DEFINES : []) {
    if (!dsc.defines.has(name)) diagnostics.report('define/missing', header, `[Defines] needs ${name}.`);
  }
  const guid = dsc.defines.get('PLATFORM_GUID');
  if (guid && !isGuid(guid.value))
    diagnostics.report('guid/invalid', guid.at, `${excerpt(guid.value)} is not a GUID.`, { severity: 'warning' });
  const output = dsc.defines.get('OUTPUT_DIRECTORY');
  if (output?.value.includes(' ') && output.at.text.includes(' '))
    diagnostics.report('define/invalid', output.at, 'OUTPUT_DIRECTORY cannot hold a space.');
  for (const [name, wanted] of [
    ['SUPPORTED_ARCHITECTURES', archs],
    ['BUILD_TARGETS', [target]],
  ] as const) {
    const define = dsc.defines.get(name);
    const listed = listIn(dsc, name);
    if (define && !wanted.some((each) => listed.includes(each))) {
      diagnostics.report('platform/unsupported', define.at, `${name} does not list ${listOf(wanted, 'or')}.`);
    }
  }
}

function skuChainOf(dsc: Dsc, options: BuildOptions, diagnostics: DiagnosticList): string[] {
  const define = dsc.defines.get('SKUID_IDENTIFIER');
  const names = (options.sku ?? define?.value ?? 'DEFAULT').toUpperCase().split(/\s*\|\s*/);
  for (const name of names.filter((each) => each !== 'ALL' && each !== 'COMMON' && !dsc.skus.has(each))) {
    const at = narrow(define?.at ?? dsc.tree.file.line(0), name);
    const { advice, fixes } = respell(at, at.text === name ? dsc.skus.keys() : []);
    diagnostics.report('platform/unknown-sku', at, `The SKU ${excerpt(name)} is not in [SkuIds].${advice}`, { fixes });
  }
  // With several SKUs, firmware picks one as it runs, and starts as DEFAULT.
  const chosen = names.filter((name) => name !== 'DEFAULT');
  const chain: string[] = [];
  for (
    let sku = chosen.length === 1 ? chosen[0] : 'DEFAULT';
    sku !== 'DEFAULT' && dsc.skus.has(sku) && chain.length < LIMITS.nesting;
    sku = dsc.skus.get(sku)!
  )
    chain.push(sku);
  return [...chain, 'DEFAULT'];
}

function readFlash(
  workspace: Workspace,
  dsc: Dsc,
  macros: BuildMacros,
  trace: Trace,
  diagnostics: DiagnosticList,
): Flash | undefined {
  const define = dsc.defines.get('FLASH_DEFINITION');
  if (!define) return undefined;
  const { at } = define;
  const text = expandAt(at, (name) => dsc.finalMacro(name)?.value, diagnostics, define.value);
  const tree = workspace.locator.load({ at, text, what: 'flash description', extension: '.fdf' }, 'fdf', diagnostics);
  if (!tree) return undefined;
  trace.links.push({ at, path: tree.file.path });
  return new Flash(tree, {
    workspace,
    platformFolder: path.dirname(dsc.tree.file.path),
    fixedMacro: (name) => macros.commandLine.get(name) ?? macros.builtIn.get(name),
    platformMacros: dsc.macros.global,
    platformPcds: dsc.symbols,
    commandLinePcds: macros.pcds,
    trace,
    diagnostics,
  });
}

/** Never fails for what is in the files: it gives what it can, with diagnostics. Throws an InputError for bad options. */
export function resolvePlatform(workspace: Workspace, dscPath: string, options: BuildOptions = {}): Platform {
  const tree = workspace.open(dscPath, 'dsc');
  const commandLine = readCommandLinePcds(options.pcds ?? []);
  const { archs: asked, archsChosen, target } = chooseBuild(workspace, dscPath, options);
  const wanted = [...new Set(asked)].slice(0, LIMITS.nesting);
  const toolchain = toolchainOf(workspace, options);

  const diagnostics = new DiagnosticList();
  const trace = new Trace();
  const macros = buildMacros(workspace, options, wanted, target, commandLine);
  const dsc = new Dsc(workspace, tree, macros, trace, diagnostics);
  checkDefines(dsc, wanted, target, diagnostics);
  const supportedArchs = listIn(dsc, 'SUPPORTED_ARCHITECTURES');
  const archs = wanted.filter((arch) => supportedArchs.includes(arch));

  const flash = readFlash(workspace, dsc, macros, trace, diagnostics);
  const dynamicAsEx =
    (options.defines?.PCD_DYNAMIC_AS_DYNAMICEX ?? dsc.defines.get('PCD_DYNAMIC_AS_DYNAMICEX')?.value)?.toUpperCase() ===
    'TRUE';
  const inputs = { flash, commandLine, skuChain: skuChainOf(dsc, options, diagnostics), dynamicAsEx };
  const idle = new IdleLines();
  const fallback = wanted.length > 0 ? wanted : ['AARCH64'];
  const builds = (archs.length > 0 ? archs : fallback).map(
    (arch) => new Build({ workspace, dsc, arch, trace, diagnostics }, inputs, idle),
  );
  idle.report();
  if (flash) checkFlash(flash, { workspace, dsc, builds, archsChosen, diagnostics });

  const name = dsc.defines.get('PLATFORM_NAME')?.value ?? path.basename(dscPath, '.dsc');
  const output = dsc.defines.get('OUTPUT_DIRECTORY');
  const outputDirectory = output
    ? expandAt(output.at, (macro) => dsc.finalMacro(macro)?.value, diagnostics, output.value)
    : `Build/${name}`;
  return {
    workspace,
    path: tree.file.path,
    name,
    target,
    toolchain,
    supportedArchs,
    supportedTargets: listIn(dsc, 'BUILD_TARGETS'),
    buildDirectory: path.resolve(workspace.roots.workspace, outputDirectory, `${target}_${toolchain}`),
    builds,
    flash,
    dsc,
    trace,
    diagnostics: diagnostics.items,
  };
}
