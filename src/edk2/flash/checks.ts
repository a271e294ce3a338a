// Checks a flash description as a whole, and against the components that the DSC builds.
import { insertAfterFix, listOf, replaceFix, respell, type DiagnosticList } from '../diagnostics';
import type { Workspace } from '../files/workspace';
import { LIMITS } from '../limits';
import type { ArchBuild } from '../platform';
import type { Dsc } from '../readers/dsc';
import type { Module } from '../readers/inf';
import { COMMON } from '../syntax/fields';
import type { Token } from '../syntax/source';
import { formatValue } from '../values/pcd-value';
import type { FlashDevice } from './devices';
import type { Flash, FlashModule } from './flash';
import type { FdfSection } from './preprocess';
import type { PartUse } from './section';

export interface FlashInputs {
  readonly workspace: Workspace;
  readonly dsc: Dsc;
  readonly builds: readonly ArchBuild[];
  /** False when the architectures are simply all that the DSC supports, which few builds use together. */
  readonly archsChosen: boolean;
  readonly diagnostics: DiagnosticList;
}

const hex = (value: bigint): string => formatValue(value, 'UINT64');

function checkLayout({ name, at, size, blocksSize, regions }: FlashDevice, diagnostics: DiagnosticList): void {
  if (size !== undefined && blocksSize !== undefined && blocksSize !== size)
    diagnostics.report(
      'flash/layout',
      at,
      `The blocks of ${name} add up to ${hex(blocksSize)}, but its Size is ${hex(size)}.`,
    );
  for (const [index, region] of regions.entries()) {
    const previous = regions[index - 1];
    const end = region.offset + region.size;
    if (previous && (region.offset <= previous.offset || region.offset < previous.offset + previous.size)) {
      const message = `This region starts at ${hex(region.offset)}, but the one before it runs from ${hex(previous.offset)} to ${hex(previous.offset + previous.size)}.`;
      diagnostics.report('flash/layout', region.at, message, {
        related: [{ at: previous.at, message: 'The region before it.' }],
      });
    } else if (size !== undefined && end > size) {
      diagnostics.report(
        'flash/layout',
        region.at,
        `This region ends at ${hex(end)}, past the Size of ${name}, ${hex(size)}.`,
      );
    } else if (region.filled > region.size) {
      diagnostics.report(
        'flash/layout',
        region.at,
        `This region has ${region.size} bytes, but its DATA has ${region.filled}.`,
      );
    }
  }
}

/** The sections that others can name, by `KIND.NAME`. Of two volumes or capsules with one name, build keeps the later. */
function partsOf({ sections }: Flash, diagnostics: DiagnosticList): Map<string, FdfSection> {
  const parts = new Map<string, FdfSection>();
  for (const section of sections) {
    const { kind, name, header } = section;
    if (!/^(FD|FV|Capsule|FmpPayload)$/.test(kind)) continue;
    const earlier = parts.get(`${kind}.${name}`);
    parts.set(`${kind}.${name}`, section);
    if (!earlier) continue;
    const replaces = kind === 'FV' || kind === 'Capsule';
    diagnostics.report(
      'flash/duplicate',
      header,
      `There is already a section ${header.text}${replaces ? ', which this one replaces' : ''}.`,
      {
        severity: replaces ? 'warning' : 'error',
        related: [{ at: earlier.header, message: 'The earlier section.' }],
      },
    );
  }
  return parts;
}

function checkParts(flash: Flash, diagnostics: DiagnosticList): void {
  const parts = partsOf(flash, diagnostics);
  const order = new Map(flash.sections.map((section, index) => [section, index]));
  const holds = new Map<FdfSection, Map<FdfSection, PartUse>>();
  for (const use of flash.partUses) {
    const { kind, name, at, within } = use;
    const part = parts.get(`${kind}.${name}`);
    if (!part) {
      const names = flash.sections.filter((each) => each.kind === kind).map((each) => each.name);
      const { advice, fixes } = respell(at, names);
      diagnostics.report('flash/unknown-volume', at, `There is no [${kind}.${name}].${advice}`, { fixes });
    } else if (/^(Capsule|FmpPayload)$/.test(within.kind) && order.get(part)! > order.get(within)!) {
      diagnostics.report('flash/unknown-volume', at, `${part.header.text} must come before the section that uses it.`, {
        related: [{ at: part.header, message: 'It is here.' }],
      });
    } else holds.set(within, (holds.get(within) ?? new Map()).set(part, use));
  }
  const done = new Set<FdfSection>();
  const visit = (section: FdfSection, trail: readonly FdfSection[]): void => {
    if (done.has(section) || trail.length > LIMITS.nesting) return;
    for (const [part, { at }] of holds.get(section) ?? []) {
      const circle = [...trail, section];
      if (!circle.includes(part)) visit(part, circle);
      else {
        const names = [...circle.slice(circle.indexOf(part)), part].map((each) => each.name);
        diagnostics.report('flash/layout', at, `${part.name} would hold itself: ${names.join(' -> ')}.`);
      }
    }
    done.add(section);
  };
  for (const section of holds.keys()) visit(section, []);
}

function checkGuid(at: Token, { builds, diagnostics }: FlashInputs): void {
  const pcd = /^PCD\s*\(\s*(\S+?)\s*\)$/.exec(at.text)?.[1];
  if (builds.some((build) => (pcd ? build.pcd(pcd) : build.guid(at.text)))) return;
  if (pcd) return diagnostics.report('pcd/undeclared', at, `No package in use declares the PCD ${pcd}.`);
  const { advice, fixes } = respell(
    at,
    builds[0].packages.flatMap((each) => [...each.guids.keys()]),
  );
  diagnostics.report('guid/undeclared', at, `No package in use declares the GUID ${at.text}.${advice}`, { fixes });
}

function checkRule(
  { rules }: Flash,
  { at, rule }: FlashModule,
  modules: readonly Module[],
  diagnostics: DiagnosticList,
): void {
  const { moduleType, baseName } = modules[0];
  const prefixes = [COMMON, ...modules.map(({ arch }) => arch)].map((arch) => `${arch}.${moduleType}`);
  const suffix = rule ? `.${rule.text.toUpperCase()}` : '';
  if (prefixes.some((prefix) => rules.has(prefix + suffix))) return;
  const names = [...rules]
    .filter((key) => prefixes.some((prefix) => key.startsWith(`${prefix}.`)))
    .map((key) => key.split('.')[2]);
  const { advice, fixes } = respell(rule ?? at, rule ? names : []);
  const message = `There is no [Rule.Common.${moduleType}${suffix}] to make a file of ${baseName}.${advice}`;
  diagnostics.report('flash/no-rule', rule ?? at, message, { fixes });
}

/** The module of an INF statement, once for each architecture that could supply it. */
function candidatesFor({ at, path, arch }: FlashModule, built: readonly Module[], inputs: FlashInputs): Module[] {
  const { workspace, dsc, builds, diagnostics } = inputs;
  const archs = builds.map((build) => build.arch).filter((each) => (arch ?? each) === each);
  const own = built.filter((module) => archs.includes(module.arch));
  if (own.length > 0) return own;
  const inf = workspace.roots.relative(path);
  if (archs.length === 0) {
    diagnostics.report(
      'flash/architecture',
      at,
      `${inf} is to be taken from ${arch}, which this build does not include.`,
    );
    return [];
  }
  const tree = workspace.locator.open(path, 'inf', at, diagnostics);
  const modules = tree ? archs.map((each) => workspace.module(tree, each)) : [];
  if (!tree || modules.some((module) => module.isBinary)) return modules;
  diagnostics.report(
    'component/not-in-dsc',
    at,
    `${inf} is not among the DSC's components, and is not a binary module.`,
    {
      fixes: () => [
        insertAfterFix(dsc.tree.statements.at(-1)!, ['', '[Components]', `  ${inf}`], "Add it to the DSC's components"),
      ],
    },
  );
  return [];
}

function checkModules(flash: Flash, inputs: FlashInputs): void {
  const { builds, archsChosen, diagnostics } = inputs;
  const built = builds.map(({ components }) => new Map(components.map(({ module }) => [module.path, module])));
  const filed = new Set(flash.volumes.flatMap((volume) => volume.modules));
  for (const entry of flash.modules) {
    const modules = candidatesFor(
      entry,
      built.flatMap((each) => each.get(entry.path) ?? []),
      inputs,
    );
    if (modules.length === 0 || !filed.has(entry)) continue;
    if (flash.complete) checkRule(flash, entry, modules, diagnostics);
    if (modules.length === 1 || !archsChosen) continue;
    const { at } = entry;
    const archs = modules.map(({ arch }) => arch);
    diagnostics.report(
      'flash/architecture',
      at,
      `${modules[0].baseName} is built for ${listOf(archs, 'and')}. Say which goes in the volume, with USE.`,
      {
        fixes: () => archs.map((arch) => replaceFix(at, `USE = ${arch} ${at.text}`, `Add USE = ${arch}`)),
      },
    );
  }
}

export function checkFlash(flash: Flash, inputs: FlashInputs): void {
  const { dsc, diagnostics } = inputs;
  for (const device of flash.devices) checkLayout(device, diagnostics);
  if (!dsc.complete) return;
  if (flash.complete) checkParts(flash, diagnostics);
  for (const at of flash.guidUses) checkGuid(at, inputs);
  checkModules(flash, inputs);
}
