// `bringup lint`: the editor's diagnostics, for a terminal or for CI.
import fs from 'node:fs';
import path from 'node:path';
import { InputError, withFile } from '../common/errors';
import { didYouMean } from '../common/suggest';
import { CODES, DiagnosticList } from '../edk2/diagnostics';
import { filesUnder } from '../edk2/files/catalog';
import { rootSettingsFrom } from '../edk2/files/roots';
import { FileStore, isInside } from '../edk2/files/store';
import { Workspace } from '../edk2/files/workspace';
import { diagnoseFile, diagnosePlatform, isPlatform, modulesOf } from '../edk2/lint';
import { openPlatform } from '../edk2/open';
import type { BuildOptions, Platform } from '../edk2/platform';
import { resolvePlatform } from '../edk2/resolve/resolve';
import { withoutSilenced } from '../edk2/silence';
import { formatOf } from '../edk2/syntax/tree';
import { asJson, asSarif, asText, exitStatus, sorted } from './diagnostic-formats';
import { buildOptionsFrom, choice, parseFlags, PLATFORM_FLAGS, PLATFORM_HELP } from './platform-flags';
import { PLATFORM_MODEL } from './platform-model';

const HELP = `Usage: bringup lint [OPTIONS] [PATH]...

Checks the platform given by -p, and each PATH: a DSC, DEC, INF or FDF file, or a folder of them.
With neither, checks the current folder. Exits with 1 if there is an error.

${PLATFORM_HELP}
  --format text|json|sarif  How to print (default: text)
  --ignore CODE             Silence a code, or a family as "pcd/*"; repeat for more`;

function filesAt(given: string): string[] {
  const absolute = path.resolve(given);
  if (!withFile(given, () => fs.statSync(absolute)).isDirectory()) {
    if (!formatOf(absolute) && !/\.inc$/i.test(absolute))
      throw new InputError(`${given}: not a DSC, DEC, INF or FDF file.`);
    return [absolute];
  }
  const files = filesUnder(absolute, (name) => formatOf(name) !== undefined);
  if (files.length === 0) throw new InputError(`${given}: there are no DSC, DEC, INF or FDF files in this folder.`);
  return files;
}

class Linter {
  readonly diagnostics = new DiagnosticList();
  readonly files = new FileStore();
  private readonly workspaces = new Map<string, Workspace>();
  /** The DSC and FDF files that some platform has read, and so has judged. */
  private readonly judged = new Set<string>();

  constructor(private readonly options: BuildOptions) {}

  private workspaceOf(file: string): Workspace {
    const workspace = Workspace.around(path.dirname(file), process.cwd(), rootSettingsFrom(process.env), this.files);
    if (!this.workspaces.has(workspace.roots.workspace)) this.workspaces.set(workspace.roots.workspace, workspace);
    return this.workspaces.get(workspace.roots.workspace)!;
  }

  addPlatform(platform: Platform): void {
    this.diagnostics.addAll(diagnosePlatform(platform, PLATFORM_MODEL));
    for (const file of platform.trace.trees.keys()) this.judged.add(file);
    // The platform's own modules and packages get the closer look that an open file gets in the editor.
    const own = [...modulesOf(platform), ...platform.builds.flatMap((build) => build.packages)].filter((each) =>
      isInside(path.dirname(platform.path), each.path),
    );
    for (const each of own) {
      const archs = 'arch' in each ? [each.arch] : [];
      const { diagnostics } = diagnoseFile(platform.workspace, each.tree, { archs }, PLATFORM_MODEL);
      this.diagnostics.addAll(diagnostics.filter(({ severity }) => severity !== 'error'));
    }
  }

  addFiles(files: readonly string[]): void {
    const open = (file: string) => this.workspaceOf(file).open(file, formatOf(file) ?? 'dsc');
    const platforms = files.filter(
      (file) => !this.judged.has(file) && formatOf(file) === 'dsc' && isPlatform(open(file)),
    );
    for (const file of platforms) this.addPlatform(resolvePlatform(this.workspaceOf(file), file, this.options));
    for (const file of files.filter((each) => !this.judged.has(each))) {
      this.diagnostics.addAll(
        diagnoseFile(this.workspaceOf(file), open(file), this.options, PLATFORM_MODEL).diagnostics,
      );
    }
  }
}

export function main(args: string[]): number {
  const flags = {
    format: { type: 'string', default: 'text' },
    ignore: { type: 'string', multiple: true },
    help: { type: 'boolean', short: 'h' },
  } as const;
  const { values, positionals } = parseFlags('lint', {
    args,
    options: { ...PLATFORM_FLAGS, ...flags },
    allowPositionals: true,
  });
  if (values.help) {
    console.log(HELP);
    return 0;
  }
  const format = choice('--format', values.format, ['text', 'json', 'sarif']);
  const ignored = (values.ignore ?? []).flatMap((codes) => codes.split(','));
  const unknown = ignored.find((code) => !(code in CODES) && !code.endsWith('*') && !code.startsWith('model/'));
  if (unknown !== undefined)
    throw new InputError(`--ignore ${unknown}: there is no such code.${didYouMean(unknown, Object.keys(CODES))}`);

  const options = buildOptionsFrom(values);
  const files = (positionals.length > 0 || values.platform ? positionals : ['.']).flatMap(filesAt);
  const linter = new Linter(options);
  if (values.platform)
    linter.addPlatform(
      openPlatform({ platform: values.platform, ...options }, process.cwd(), process.env, linter.files),
    );
  linter.addFiles(files);

  const diagnostics = sorted(withoutSilenced(linter.diagnostics.items, ignored));
  const report =
    format === 'json'
      ? { diagnostics: asJson(diagnostics, true) }
      : format === 'sarif'
        ? asSarif(diagnostics)
        : undefined;
  process.stdout.write(`${report ? JSON.stringify(report, undefined, 2) : asText(diagnostics)}\n`);
  return exitStatus(diagnostics);
}
