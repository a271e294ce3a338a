// Checks a flash description as a whole, and against the components that the DSC builds.
//
// Build finds a bad layout or a missing rule only when it makes the image, and `build modules` never does. So those
// are warnings.
import { insertAfterFix, respell, type DiagnosticList } from '../diagnostics';
import type { Workspace } from '../files/workspace';
import type { ArchBuild } from '../platform';
import type { Dsc } from '../readers/dsc';
import type { Flash, FlashDevice } from '../readers/fdf';
import { COMMON } from '../syntax/fields';
import type { Token } from '../syntax/source';
import { formatValue } from '../values/pcd-value';

const hex = (value: bigint): string => formatValue(value, 'UINT64');

function checkLayout({ name, at, size, blocksSize, regions }: FlashDevice, diagnostics: DiagnosticList): void {
  if (size !== undefined && blocksSize !== undefined && blocksSize !== size) {
    diagnostics.report(
      'flash/layout',
      at,
      `The blocks of ${name} add up to ${hex(blocksSize)}, but its Size is ${hex(size)}.`,
    );
  }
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
    }
  }
}

function checkVolumeName(flash: Flash, at: Token, diagnostics: DiagnosticList): void {
  const names = flash.volumes.map((volume) => volume.name);
  if (names.includes(at.text.toUpperCase()) || /[.$]/.test(at.text)) return;
  const { advice, fixes } = respell(at, names);
  diagnostics.report('flash/unknown-volume', at, `There is no [FV.${at.text}].${advice}`, { fixes });
}

export function checkFlash(
  workspace: Workspace,
  dsc: Dsc,
  flash: Flash,
  builds: readonly ArchBuild[],
  diagnostics: DiagnosticList,
): void {
  for (const device of flash.devices) checkLayout(device, diagnostics);
  if (!dsc.complete) return;
  for (const at of flash.complete ? flash.volumeUses : []) checkVolumeName(flash, at, diagnostics);

  const built = new Map(
    builds.map(({ arch, components }) => [arch, new Map(components.map(({ module }) => [module.path, module]))]),
  );
  const inVolumes = new Set(flash.complete ? flash.volumes.flatMap((volume) => volume.modules) : []);
  for (const entry of flash.modules) {
    const { at, path: file, arch, rule } = entry;
    const archs = [...built.keys()].filter((each) => (arch ?? each) === each);
    const modules = archs.flatMap((each) => built.get(each)!.get(file) ?? []);
    if (modules.length > 0) {
      const suffix = [modules[0].moduleType, ...(rule ? [rule.toUpperCase()] : [])].join('.');
      const hasRule = [COMMON, ...modules.map((module) => module.arch)].some((each) =>
        flash.rules.has(`${each}.${suffix}`),
      );
      if (hasRule || modules[0].isBinary || !inVolumes.has(entry)) continue;
      diagnostics.report(
        'flash/no-rule',
        at,
        `There is no [Rule.Common.${suffix}] to make a file of ${modules[0].baseName}.`,
      );
      continue;
    }
    const tree = archs.length > 0 && workspace.locator.open(file, 'inf', at, diagnostics);
    if (!tree || archs.some((each) => workspace.module(tree, each).isBinary)) continue;
    const inf = workspace.roots.relative(file);
    diagnostics.report(
      'component/not-in-dsc',
      at,
      `${inf} is not among the DSC's components, and is not a binary module.`,
      {
        fixes: () => [
          insertAfterFix(
            dsc.tree.statements.at(-1)!,
            ['', '[Components]', `  ${inf}`],
            "Add it to the DSC's components",
          ),
        ],
      },
    );
  }
}
