// `bringup lint`: the editor's diagnostics, for a terminal or for CI.
import fs from 'node:fs';
import path from 'node:path';
import type { Board } from '../boards/board';
import { BOARD_FILE_SUFFIX, readBoardFile } from '../boards/file/read';
import { GENERIC } from '../boards/generic';
import { boardNamed, isBoardFile } from '../boards/platform/choose';
import { boardModel } from '../boards/platform/model';
import { MODEL_CODES } from '../boards/rules/codes';
import { InputError, withFile } from '../common/errors';
import { didYouMean } from '../common/suggest';
import { CODES, DiagnosticList } from '../edk2/diagnostics';
import { filesUnder } from '../edk2/files/catalog';
import { rootSettingsFrom } from '../edk2/files/roots';
import { canonical, isInside } from '../edk2/files/paths';
import { FileStore } from '../edk2/files/store';
import { Workspace } from '../edk2/files/workspace';
import { diagnoseFile, diagnosePlatform, isPlatform, modulesOf } from '../edk2/lint';
import { openPlatform } from '../edk2/open';
import type { BuildOptions, Platform, PlatformModel } from '../edk2/platform';
import { resolvePlatform } from '../edk2/resolve/resolve';
import { withoutSilenced } from '../edk2/silence';
import { SourceFile } from '../edk2/syntax/source';
import { formatOf } from '../edk2/syntax/tree';
import { asJson, asSarif, asText, exitStatus, sorted } from './diagnostic-formats';
import { buildOptionsFrom } from './build-options';
import { choice, parseFlags, PLATFORM_FLAGS, PLATFORM_HELP } from './platform-flags';

const HELP = `Usage: bringup lint [OPTIONS] [PATH]...

Checks the platform given by -p, and each PATH: a DSC, DEC, INF, FDF or board file, or a folder of them.
With neither, checks the current folder. Exits with 1 if there is an error.

${PLATFORM_HELP}
  --board NAME|FILE         The board to check platforms against (default: each one's own)
  --format text|json|sarif  How to print (default: text)
  --ignore CODE             Silence a code, or a family as "pcd/*"; repeat for more`;

function filesAt(given: string): string[] {
  const absolute = canonical(given);
  if (!withFile(given, () => fs.statSync(absolute)).isDirectory()) {
    if (!formatOf(absolute) && !/\.(inc|jsonc?)$/i.test(absolute))
      throw new InputError(`${given}: not a DSC, DEC, INF or FDF file.`);
    return [absolute];
  }
  const files = filesUnder(absolute, (name) => formatOf(name) !== undefined || name.endsWith(BOARD_FILE_SUFFIX));
  if (files.length === 0) throw new InputError(`${given}: there are no DSC, DEC, INF or FDF files in this folder.`);
  return files;
}

class Linter {
  readonly diagnostics = new DiagnosticList();
  readonly files = new FileStore();
  private readonly workspaces = new Map<string, Workspace>();
  /** The DSC and FDF files that some platform has read, and so has judged. */
  private readonly judged = new Set<string>();

  constructor(
    private readonly options: BuildOptions,
    private readonly model: PlatformModel,
  ) {}

  private workspaceOf(file: string): Workspace {
    const workspace = Workspace.around(path.dirname(file), process.cwd(), rootSettingsFrom(process.env), this.files);
    if (!this.workspaces.has(workspace.roots.workspace)) this.workspaces.set(workspace.roots.workspace, workspace);
    return this.workspaces.get(workspace.roots.workspace)!;
  }

  addPlatform(platform: Platform): void {
    this.diagnostics.addAll(diagnosePlatform(platform, this.model));
    for (const file of platform.trace.trees.keys()) this.judged.add(file);
    // The platform's own modules and packages get the closer look that an open file gets in the editor.
    const own = [...modulesOf(platform), ...platform.builds.flatMap((build) => build.packages)].filter((each) =>
      isInside(path.dirname(platform.path), each.path),
    );
    for (const each of own) {
      const archs = 'arch' in each ? [each.arch] : [];
      const { diagnostics } = diagnoseFile(platform.workspace, each.tree, { archs }, this.model);
      this.diagnostics.addAll(diagnostics.filter(({ severity }) => severity !== 'error'));
    }
  }

  /** By itself, so that the PCDs which it names are taken on trust. */
  private addBoardFile(file: string): void {
    const source = this.files.read(file);
    if (!(source instanceof SourceFile)) throw new InputError(source.reason);
    const base = (name = GENERIC): Board => ({ ...boardNamed(name), ...(name === GENERIC && { regions: [] }) });
    this.diagnostics.addAll(readBoardFile(source, { base, pcd: () => undefined, lenient: true }).mistakes);
  }

  addFiles(all: readonly string[]): void {
    const isJson = (file: string): boolean => /\.jsonc?$/i.test(file);
    for (const file of all.filter(isJson)) this.addBoardFile(file);
    const files = all.filter((file) => !isJson(file));
    const open = (file: string) => this.workspaceOf(file).open(file, formatOf(file) ?? 'dsc');
    const platforms = files.filter(
      (file) => !this.judged.has(file) && formatOf(file) === 'dsc' && isPlatform(open(file)),
    );
    for (const file of platforms) this.addPlatform(resolvePlatform(this.workspaceOf(file), file, this.options));
    for (const file of files.filter((each) => !this.judged.has(each))) {
      this.diagnostics.addAll(diagnoseFile(this.workspaceOf(file), open(file), this.options, this.model).diagnostics);
    }
  }
}

export function main(args: string[]): number {
  const flags = {
    format: { type: 'string', default: 'text' },
    board: { type: 'string' },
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
  const codes = [...Object.keys(CODES), 'board/invalid', ...Object.keys(MODEL_CODES).map((name) => `model/${name}`)];
  const unknown = ignored.find((code) => !codes.includes(code) && !code.endsWith('*'));
  if (unknown !== undefined)
    throw new InputError(`--ignore ${unknown}: there is no such code.${didYouMean(unknown, codes)}`);

  const options = buildOptionsFrom(values);
  const files = (positionals.length > 0 || values.platform ? positionals : ['.']).flatMap(filesAt);
  const { board } = values;
  const linter = new Linter(options, boardModel(board && isBoardFile(board) ? path.resolve(board) : board));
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
