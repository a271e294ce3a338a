// The folders that paths in metadata are relative to: WORKSPACE and PACKAGES_PATH, or what they would have to be.
import path from 'node:path';
import { canonical, child, isInside } from './paths';
import type { FileStore, Found } from './store';

export interface RootSettings {
  /** WORKSPACE. */
  readonly workspace?: string;
  /** PACKAGES_PATH. When it is absent, package roots are discovered. */
  readonly packagesPath?: readonly string[];
  /** CONF_PATH. */
  readonly conf?: string;
}

export function rootSettingsFrom(environment: NodeJS.ProcessEnv): RootSettings {
  const folders = environment.PACKAGES_PATH?.split(path.delimiter).filter((folder) => folder.trim() !== '');
  return {
    workspace: environment.WORKSPACE ? canonical(environment.WORKSPACE) : undefined,
    packagesPath: folders?.map((folder) => canonical(folder.trim())),
    conf: environment.CONF_PATH ? canonical(environment.CONF_PATH) : undefined,
  };
}

/** Folders that hold no metadata of the user's, and can be very large. */
export function isSkippedFolder(name: string): boolean {
  return name[0] === '.' || name === 'Build' || name === 'node_modules';
}

const DISCOVERY_DEPTH = 5;
const DISCOVERY_FOLDERS = 4000;

function isEdk2(files: FileStore, folder: string): boolean {
  return files.list(folder).has('MdePkg') && files.find(folder, 'MdePkg/MdePkg.dec') !== undefined;
}

function isPackage(files: FileStore, folder: string): boolean {
  return [...files.list(folder)].some((name) => name.endsWith('.dec'));
}

/** The repositories in a folder that are named like EDK II's own, edk2 itself first. */
function repositoriesIn(files: FileStore, folder: string): string[] {
  const found = [...files.list(folder)]
    .filter((name) => /edk2|basecore/i.test(name))
    .sort()
    .map((name) => child(folder, name));
  return [
    ...found.filter((each) => isEdk2(files, each)),
    ...found.filter((each) => !isEdk2(files, each) && files.list(each).size > 0),
  ];
}

function ancestorsOf(folder: string): string[] {
  const above = path.dirname(folder);
  return above === folder ? [folder] : [folder, ...ancestorsOf(above)];
}

/** The WORKSPACE for files in `folder`. `opened` is where the user stands: the editor's or the shell's folder. */
export function inferWorkspace(files: FileStore, folder: string, opened: string): string {
  const ancestors = ancestorsOf(folder);
  for (const each of ancestors) {
    if (isEdk2(files, each)) {
      // Take in edk2-platforms beside it only if the user is looking at both.
      const above = path.dirname(each);
      return isInside(each, opened) || each === opened || !isInside(opened, each) ? each : above;
    }
    if (repositoriesIn(files, each).some((repository) => isEdk2(files, repository))) return each;
  }
  const outermostPackage = ancestors.slice(0, 8).findLast((each) => isPackage(files, each));
  const above = outermostPackage && path.dirname(outermostPackage);
  const underOpened = folder === opened || isInside(opened, folder);
  if (underOpened && !(above && isInside(above, opened))) return opened;
  return above ?? path.dirname(folder);
}

export class Roots {
  /** In the order of search. */
  readonly folders: string[];
  private readonly discovers: boolean;
  private nested: { layout: number; folders: string[] } | undefined;
  /** What `folders` have been found to hold. Hundreds of modules name the same few packages. */
  private hits = { layout: 0, paths: new Map<string, Found>() };
  /** The nested roots in which something has been found. */
  private readonly used = new Set<string>();

  constructor(
    private readonly files: FileStore,
    readonly workspace: string,
    packagesPath?: readonly string[],
  ) {
    this.discovers = packagesPath === undefined;
    this.folders = [...new Set([workspace, ...(packagesPath ?? repositoriesIn(files, workspace))])];
  }

  /** Every folder that could be a root: those above packages, such as edk2-platforms/Silicon/Intel. */
  private get candidates(): string[] {
    if (this.nested?.layout === this.files.layout) return this.nested.folders;
    const folders: string[] = [];
    let level = isPackage(this.files, this.workspace) ? [] : [this.workspace];
    for (let depth = 0; depth < DISCOVERY_DEPTH && folders.length < DISCOVERY_FOLDERS; depth++) {
      level = level
        .flatMap((folder) =>
          [...this.files.list(folder)]
            .filter((name) => !isSkippedFolder(name) && !/\.\w{1,4}$/.test(name))
            .map((name) => child(folder, name)),
        )
        .slice(0, DISCOVERY_FOLDERS)
        .filter((folder) => this.files.list(folder).size > 0 && !isPackage(this.files, folder));
      folders.push(...level);
    }
    this.nested = { layout: this.files.layout, folders };
    return folders;
  }

  /** Looks in `first`, then in each root. Among discovered roots, the one nearest to the file `near` wins. */
  find(relative: string, first: readonly string[] = [], near = ''): Found | undefined {
    return this.search(relative, first, near, false) ?? this.search(relative, first, near, true);
  }

  private search(relative: string, first: readonly string[], near: string, ignoreCase: boolean): Found | undefined {
    const { files } = this;
    for (let index = 0; index < first.length; index++) {
      const found = files.find(first[index], relative, ignoreCase);
      if (found) return found;
    }
    if (this.hits.layout !== files.layout) this.hits = { layout: files.layout, paths: new Map() };
    const hit = this.hits.paths.get(relative);
    if (hit) return hit;
    for (const folder of this.folders) {
      const found = files.find(folder, relative, ignoreCase);
      if (found && !ignoreCase) this.hits.paths.set(relative, found);
      if (found) return found;
    }
    if (!this.discovers || !/^[^.][^\\/]*[\\/]./.test(relative)) return undefined;
    const matches = this.candidates.filter((folder) => files.find(folder, relative, ignoreCase));
    const closeness = (folder: string): number => ancestorsOf(folder).filter((above) => isInside(above, near)).length;
    const best = matches.sort((a, b) => closeness(b) - closeness(a))[0];
    if (best === undefined) return undefined;
    this.used.add(best);
    return files.find(best, relative, ignoreCase);
  }

  /** The given roots, and those discovered so far. */
  get known(): string[] {
    return [...this.folders, ...this.used];
  }

  /** A file's path from the innermost root that holds it, with `/`. */
  relative(file: string): string {
    let root = '';
    for (const folder of this.used.size > 0 ? this.known : this.folders) {
      if (folder.length > root.length && isInside(folder, file)) root = folder;
    }
    const relative = root === '' ? file : file.slice(child(root, '').length);
    return path.sep === '/' ? relative : relative.replaceAll(path.sep, '/');
  }
}
