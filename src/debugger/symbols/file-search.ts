// Finds files by the paths that a build recorded, when the build ran in another folder or on another machine.
import fs from 'node:fs';
import path from 'node:path';

const MAX_WALKED_FOLDERS = 20_000;
const SOURCE = /\.(c|cc|cpp|h|s|asm|inc|dec)$/i;

const componentsOf = (file: string): string[] =>
  path.posix.normalize(file.replaceAll('\\', '/')).split('/').filter(Boolean);

export const baseName = (file: string): string =>
  file.slice(Math.max(file.lastIndexOf('/'), file.lastIndexOf('\\')) + 1);

export function isFile(file: string): boolean {
  try {
    return fs.statSync(file, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    return false;
  }
}

export function entriesOf(folder: string): fs.Dirent[] {
  try {
    return fs.readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

/** Nothing if it cannot be read: a search passes over such a file. */
export function contentsOf(file: string): Buffer | undefined {
  try {
    return isFile(file) ? fs.readFileSync(file) : undefined;
  } catch {
    return undefined;
  }
}

/** One spelling for each file, so that paths from an editor and from a compiler compare. */
export function canonical(file: string): string {
  try {
    return fs.realpathSync.native(file);
  } catch {
    return path.resolve(file);
  }
}

/** The components of two paths, to compare. Case counts unless one of them is from Windows. */
function comparable(first: string, second: string): string[][] {
  const ignoresCase = [first, second].some((file) => /^[a-z]:|\\/i.test(file));
  return [first, second].map((file) => componentsOf(ignoresCase ? file.toLowerCase() : file));
}

/** How many components two paths share at their ends. */
function commonTail(first: string, second: string): number {
  const [a, b] = comparable(first, second).map((components) => components.reverse());
  const differs = a.findIndex((component, index) => component !== b[index]);
  return differs < 0 ? a.length : differs;
}

export function endsIn(file: string, tail: string): boolean {
  return commonTail(file, tail) === componentsOf(tail).length;
}

function isSameSource(first: string, second: string): boolean {
  if (canonical(first) === canonical(second)) return true;
  const [a, b] = [first, second].map(contentsOf);
  return a !== undefined && b !== undefined && a.equals(b);
}

export class FileSearch {
  private readonly found = new Map<string, string | undefined>();
  private workspaceFiles?: Map<string, string[]>;

  constructor(
    /** The workspace's folders. */
    private readonly roots: readonly string[],
    /** Prefixes of recorded paths, and what to put in their place. */
    private readonly remap: Readonly<Record<string, string>> = {},
  ) {}

  /** Where a recorded path may be now, likeliest first: remapped, as it is, then each of its tails below each folder. */
  *guesses(recorded: string, near: readonly string[]): Generator<string> {
    const components = componentsOf(recorded);
    for (const [from, to] of Object.entries(this.remap)) {
      const [prefix, whole] = comparable(from, recorded);
      if (prefix.every((part, index) => part === whole[index])) yield path.join(to, ...components.slice(prefix.length));
    }
    if (path.isAbsolute(recorded)) yield path.normalize(recorded);
    for (let start = 0; start < components.length; start++) {
      for (const folder of [...near, ...this.roots]) yield path.join(folder, ...components.slice(start));
    }
  }

  /** The local copy of a source file. `near` are the folders of the image and its symbols. */
  source(recorded: string, near: readonly string[]): string | undefined {
    const key = [recorded, ...near].join('\n');
    if (!this.found.has(key)) this.found.set(key, this.search(recorded, near));
    return this.found.get(key);
  }

  /** Whether the file that a user has open is the one that a build recorded. If so, it is shown for that from now on. */
  claim(opened: string, recorded: string, near: readonly string[]): boolean {
    if (baseName(opened).toLowerCase() !== baseName(recorded).toLowerCase()) return false;
    const local = this.source(recorded, near);
    // EDK II has hundreds of files called ComponentName.c, so a name alone proves nothing.
    const same = local
      ? isSameSource(local, opened)
      : commonTail(opened, recorded) >= Math.min(2, componentsOf(recorded).length);
    if (same) this.found.set([recorded, ...near].join('\n'), opened);
    return same;
  }

  /** The workspace's source and DEC files, by name in lower case. */
  get files(): ReadonlyMap<string, string[]> {
    if (this.workspaceFiles) return this.workspaceFiles;
    const files = (this.workspaceFiles = new Map<string, string[]>());
    const folders = new Set(this.roots);
    for (const folder of folders) {
      for (const entry of entriesOf(folder)) {
        const file = path.join(folder, entry.name);
        if (!entry.isDirectory()) {
          const name = entry.name.toLowerCase();
          if (SOURCE.test(name)) files.set(name, [...(files.get(name) ?? []), file]);
        } else if (!/^(\.|node_modules$)/.test(entry.name) && folders.size < MAX_WALKED_FOLDERS) folders.add(file);
      }
    }
    return files;
  }

  private search(recorded: string, near: readonly string[]): string | undefined {
    for (const guess of this.guesses(recorded, near)) if (isFile(guess)) return guess;
    const namesakes = (this.files.get(baseName(recorded).toLowerCase()) ?? []).map((file) => ({
      file,
      tail: commonTail(file, recorded),
    }));
    const [best, ...others] = namesakes.sort((a, b) => b.tail - a.tail);
    // Roots may be one folder in two spellings, and a file is no rival to itself.
    const next = others.find(({ file }) => canonical(file) !== canonical(best.file));
    return best && best.tail > (next?.tail ?? 0) ? best.file : undefined;
  }
}
