// What the linter and the language server know of boards.
import type { Diagnostic, Platform, PlatformModel } from '../../edk2';
import { modulesOf } from '../../edk2/lint';
import { checkPlan } from '../rules';
import { checkModule, checkPackage } from '../rules/declarations';
import { describeValue, suggestValues } from '../rules/meanings';
import { checkPvScsi } from '../rules/pvscsi';
import { planOf } from './choose';

interface Judgement {
  readonly chosen: ReturnType<typeof planOf>;
  readonly diagnostics: Diagnostic[];
  /** The state of the files, and the board file's text, when it was made. */
  readonly layout: number;
  readonly source: unknown;
}

function diagnose(platform: Platform, chosen: Judgement['chosen']): Diagnostic[] {
  return [
    ...(chosen ? [...chosen.mistakes, ...checkPlan(chosen.plan)] : []),
    ...platform.builds.flatMap((build) => [...checkPvScsi(build), ...build.packages.flatMap(checkPackage)]),
    ...[...modulesOf(platform)].flatMap(checkModule),
  ];
}

/** `board` is a built-in board or the absolute path of a board file. Without it, each platform's own is inferred. */
export function boardModel(board?: string): PlatformModel {
  const judgements = new WeakMap<Platform, Judgement>();
  /** A board file can appear or change while its platform stays the same. */
  function judge(platform: Platform): Judgement {
    const { files } = platform.workspace;
    const sourceOf = (chosen: Judgement['chosen']): unknown => chosen?.file && files.read(chosen.file);
    const known = judgements.get(platform);
    if (known?.layout === files.layout && known.source === sourceOf(known.chosen)) return known;
    const chosen = planOf(platform, board);
    const fresh = { chosen, layout: files.layout, source: sourceOf(chosen), diagnostics: diagnose(platform, chosen) };
    judgements.set(platform, fresh);
    return fresh;
  }
  return {
    diagnose: (platform) => judge(platform).diagnostics,
    diagnoseFile: (file) => ('arch' in file ? checkModule(file) : checkPackage(file)),
    describeValue(platform, pcd) {
      const { chosen } = judge(platform);
      return chosen && describeValue(chosen.plan, pcd);
    },
    suggestValues(platform, pcd) {
      const { chosen } = judge(platform);
      return chosen ? suggestValues(chosen.plan, pcd) : [];
    },
  };
}
