// What the server knows: the files, the settings, and the platforms that the open files are judged under.
import path from 'node:path';
import { InputError } from '../common/errors';
import { isSkippedFolder, rootSettingsFrom } from '../edk2/files/roots';
import { canonical, isInside } from '../edk2/files/paths';
import { FileStore } from '../edk2/files/store';
import { Workspace } from '../edk2/files/workspace';
import { diagnoseFile, isPlatform, type FileReport } from '../edk2/lint';
import type { Platform, PlatformModel } from '../edk2/platform';
import type { MacroUse } from '../edk2/readers/common';
import type { Trace } from '../edk2/readers/directives';
import type { Module } from '../edk2/readers/inf';
import { resolvePlatform, supportOf } from '../edk2/resolve/resolve';
import type { SourceFile } from '../edk2/syntax/source';
import { formatOf, type Format, type SyntaxTree } from '../edk2/syntax/tree';
import { readSettings, type Settings } from './settings';

/** One file, with all that bears on it at this moment. */
export interface Document {
  readonly source: SourceFile;
  /** Absent for source code. */
  readonly tree: SyntaxTree | undefined;
  readonly workspace: Workspace;
  /** The platform that reads the file, or else the one that is selected or open. */
  readonly platform: Platform | undefined;
  /** Whether that platform reads the file. */
  readonly inPlatform: boolean;
  readonly project: Project;
}

const filesRead = new WeakMap<Platform, Set<string>>();

export function reads(platform: Platform, file: string): boolean {
  let files = filesRead.get(platform);
  if (!files) {
    const packages = platform.builds.flatMap((build) => build.packages);
    files = new Set([platform, ...platform.trace.links, ...packages].map((each) => each.path));
    filesRead.set(platform, files);
  }
  return files.has(file);
}

export class Project {
  readonly files = new FileStore();
  /** The open files, oldest first, each with the editor's name for its language. */
  readonly opened = new Map<string, string>();
  /** What is wrong with the settings, for the user to be told. */
  readonly complaints = new Set<string>();
  settings: Settings;
  private folders: string[] = [];
  private section: unknown;
  private readonly workspaces = new Map<string, Workspace>();
  private readonly workspaceOfFolder = new Map<string, Workspace>();
  private readonly resolved = new Map<string, Platform | undefined>();
  private readonly reports = new Map<string, FileReport>();

  constructor(readonly model?: PlatformModel) {
    this.settings = readSettings({}, this.home, rootSettingsFrom(process.env));
  }

  private get home(): string {
    return this.folders[0] ?? canonical(process.cwd());
  }

  get workspaceFolders(): readonly string[] {
    return this.folders;
  }

  configure(section: unknown = this.section, folders = this.folders): void {
    [this.section, this.folders] = [section, folders];
    this.settings = readSettings(section, this.home, rootSettingsFrom(process.env));
    this.complaints.clear();
    this.forgetAll();
  }

  /** Takes an editor's text for a file, or with no text, notes that the file was closed. */
  edit(file: string, text: string | undefined, language = ''): void {
    const before = this.files.read(file);
    this.files.overlay(file, text);
    if (text === undefined) this.opened.delete(file);
    else this.opened.set(file, language);
    if (this.files.read(file) !== before) this.forget(file);
  }

  /** `rearranged` files were created or deleted. Returns whether any of it can matter. */
  changedOnDisk(written: readonly string[], rearranged: readonly string[]): boolean {
    // A build writes thousands of files that no metadata names.
    const matters = (file: string): boolean => {
      const root = [...this.folders, ...this.workspaces.keys()].find((folder) => isInside(folder, file));
      return (
        !root ||
        !path
          .relative(root, path.dirname(file))
          .split(path.sep)
          .some((name) => name !== '.' && isSkippedFolder(name))
      );
    };
    const [changed, moved] = [written.filter(matters), rearranged.filter(matters)];
    for (const file of changed) {
      this.files.changed(file);
      this.forget(file);
    }
    if (moved.length > 0) {
      this.files.rearranged(moved);
      this.forgetAll();
    }
    return changed.length + moved.length > 0;
  }

  /** For when the editor does not say what has changed on disk. */
  distrustDisk(): void {
    this.files.rearranged();
    this.forgetAll();
  }

  private forgetAll(): void {
    for (const cache of [this.workspaces, this.workspaceOfFolder, this.resolved, this.reports]) cache.clear();
  }

  private forget(file: string): void {
    this.reports.clear();
    // A platform keeps no list of the headers that it read, nor of the packages that it only consulted.
    const anyMayRead = /(\.dec|\.h|target\.txt)$/i.test(file);
    for (const [dsc, platform] of this.resolved) {
      if (anyMayRead || !platform?.dsc.complete || reads(platform, file)) this.resolved.delete(dsc);
    }
  }

  private workspaceAround(folder: string): Workspace {
    let workspace = this.workspaceOfFolder.get(folder);
    if (workspace) return workspace;
    const opened = this.folders.find((each) => each === folder || isInside(each, folder)) ?? this.folders[0] ?? folder;
    const fresh = Workspace.around(folder, opened, this.settings.roots, this.files);
    workspace = this.workspaces.get(fresh.roots.workspace) ?? fresh;
    this.workspaces.set(workspace.roots.workspace, workspace);
    this.workspaceOfFolder.set(folder, workspace);
    return workspace;
  }

  workspaceOf(file: string): Workspace {
    return this.workspaceAround(path.dirname(file));
  }

  /** Those of the editor's folders and of its open metadata. */
  get allWorkspaces(): Workspace[] {
    const open = [...this.opened.keys()].filter((file) => formatOf(file)).map((file) => path.dirname(file));
    return [...new Set([...this.folders, ...open].map((folder) => this.workspaceAround(folder)))];
  }

  private resolve(dsc: string): Platform | undefined {
    if (this.resolved.has(dsc)) return this.resolved.get(dsc);
    const workspace = this.workspaceOf(dsc);
    let { options } = this.settings;
    let platform: Platform | undefined;
    try {
      if (this.selectedPath !== dsc) {
        // The choices were made for another platform, so this one takes those that it can.
        const wanted = options.archs?.length || options.target ? supportOf(workspace, dsc, options) : undefined;
        options = {
          ...options,
          archs: options.archs?.filter((arch) => wanted?.archs.includes(arch)),
          target: wanted?.targets.find((target) => target === options.target),
          ...(this.selectedPath && { pcds: [], sku: undefined }),
        };
      }
      if (this.files.source(dsc)) platform = resolvePlatform(workspace, dsc, options);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (options.pcds?.length) {
        this.complaints.add(`The setting bringup.pcds is ignored. ${error.message}`);
        platform = resolvePlatform(workspace, dsc, { ...options, pcds: [] });
      }
    }
    this.resolved.set(dsc, platform);
    return platform;
  }

  /** By the setting, or else by Conf/target.txt. */
  private get selectedPath(): string | undefined {
    const { platform } = this.settings;
    const found = (this.folders.length > 0 ? this.folders : [this.home])
      .map((folder) => {
        const workspace = this.workspaceAround(folder);
        const name = platform ?? workspace.defaults.platform;
        return name && /\.dsc$/i.test(name) ? workspace.roots.find(name, [folder]) : undefined;
      })
      .find(Boolean);
    if (platform && !found)
      this.complaints.add(`The setting bringup.platform names ${platform}, and there is no such DSC in the workspace.`);
    return found?.path;
  }

  get selected(): Platform | undefined {
    const dsc = this.selectedPath;
    return dsc === undefined ? undefined : this.resolve(dsc);
  }

  /** The selected platform, then those whose DSC is open, newest first. */
  get platforms(): Platform[] {
    const { selected } = this;
    const open = [...this.opened.keys()].reverse().flatMap((file) => {
      const tree = formatOf(file) === 'dsc' ? this.files.tree(file, 'dsc') : undefined;
      return (tree && isPlatform(tree) && !(selected && reads(selected, file)) && this.resolve(file)) || [];
    });
    const included = ({ path: dsc }: Platform): boolean =>
      open.some((other) => other.path !== dsc && reads(other, dsc) && !reads(this.resolve(dsc)!, other.path));
    return [...(selected ? [selected] : []), ...open.filter((platform) => !included(platform))];
  }

  document(file: string): Document | undefined {
    const source = this.files.source(file);
    if (!source) return undefined;
    const { platforms } = this;
    const reader = platforms.find((platform) => reads(platform, file));
    const language = /^(?:edk2-)?(dsc|dec|inf|fdf)$/.exec(this.opened.get(file) ?? '')?.[1] as Format | undefined;
    const format = reader?.trace.trees.get(file)?.format ?? formatOf(file) ?? language;
    const workspace = reader?.workspace ?? this.workspaceOf(file);
    return {
      source,
      tree: format && this.files.tree(file, format),
      workspace,
      platform: reader ?? platforms.find((platform) => platform.workspace === workspace),
      inPlatform: reader !== undefined,
      project: this,
    };
  }

  /** What checking a file by itself finds. A DSC or FDF that a platform reads has been judged by that. */
  report({ tree, workspace, platform, inPlatform }: Document): FileReport {
    if (!tree || (inPlatform && (tree.format === 'dsc' || tree.format === 'fdf'))) {
      return { diagnostics: [], trace: tree && platform?.trace };
    }
    let report = this.reports.get(tree.file.path);
    const { options } = this.settings;
    const archs = inPlatform ? platform!.builds.map((build) => build.arch) : undefined;
    report ??= diagnoseFile(workspace, tree, { ...options, archs }, this.model);
    this.reports.set(tree.file.path, report);
    return report;
  }
}

/** How a DSC or an FDF was read. */
export function traceOf(document: Document): Trace | undefined {
  const format = document.tree?.format;
  return format === 'dsc' || format === 'fdf' ? document.project.report(document).trace : undefined;
}

/** An INF, as the architecture that the user works in sees it. */
export function moduleOf({ workspace, platform, project }: Document, tree: SyntaxTree): Module {
  return workspace.module(tree, platform?.builds[0]?.arch ?? project.settings.options.archs?.[0] ?? 'AARCH64');
}

export function macroUsesOf(document: Document): readonly MacroUse[] {
  const { tree, workspace, source } = document;
  if (tree?.format === 'inf') return moduleOf(document, tree).macroUses;
  if (tree?.format === 'dec') return workspace.package(tree).macroUses;
  return traceOf(document)?.macroUses.filter(({ at }) => at.file === source) ?? [];
}
