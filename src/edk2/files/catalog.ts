// Everything in a workspace, whether or not a platform uses it. Resolving never needs this; suggestions and
// navigation do, so it is built on first use.
import fs from 'node:fs';
import type { Package } from '../readers/dec';
import { formatOf, type Format } from '../syntax/tree';
import { isSkippedFolder } from './roots';
import { child, isInside } from './paths';
import type { Workspace } from './workspace';

const MAX_FOLDERS = 100_000;

/** Source and string files that can name a PCD or a GUID. */
const CODE = /\.(c|h|cc|cpp|asl|aslc|asi|act|vfr|hfr|S|s|asm|nasm|nasmb|inc|uni)$/;

/** Every file under a folder. Links to folders are not followed, since they can form a loop. */
export function filesUnder(folder: string, wanted: (name: string) => boolean): string[] {
  const found: string[] = [];
  const folders = [folder];
  for (let index = 0; index < folders.length && index < MAX_FOLDERS; index++) {
    let entries: fs.Dirent[];
    try {
      entries = fs.readdirSync(folders[index], { withFileTypes: true });
    } catch {
      continue;
    }
    for (const entry of entries) {
      if (!entry.isDirectory()) {
        if (wanted(entry.name)) found.push(child(folders[index], entry.name));
      } else if (!isSkippedFolder(entry.name)) folders.push(child(folders[index], entry.name));
    }
  }
  return found.sort();
}

export interface LibraryOffer {
  readonly path: string;
  /** Empty when it supports all. */
  readonly moduleTypes: string[];
}

export class Catalog {
  private listing: { layout: number; byFormat: Map<Format | undefined, string[]> } | undefined;
  private classes: { revision: number; offers: Map<string, LibraryOffer[]> } | undefined;
  private readonly offers = new WeakMap<object, [string, LibraryOffer][]>();

  constructor(private readonly workspace: Workspace) {}

  private get current(): NonNullable<Catalog['listing']> {
    const { layout } = this.workspace.files;
    if (this.listing?.layout === layout) return this.listing;
    const { folders } = this.workspace.roots;
    const outermost = folders.filter(
      (folder) =>
        !folders.some(
          (other) => isInside(other, folder) && !fs.lstatSync(folder, { throwIfNoEntry: false })?.isSymbolicLink(),
        ),
    );
    const files = outermost.flatMap((folder) =>
      filesUnder(folder, (name) => formatOf(name) !== undefined || CODE.test(name)),
    );
    const byFormat = new Map<Format | undefined, string[]>();
    for (const file of files) {
      const format = formatOf(file);
      if (!byFormat.has(format)) byFormat.set(format, []);
      byFormat.get(format)!.push(file);
    }
    return (this.listing = { layout, byFormat });
  }

  /** The files of a format, fragments included. With no format: source code, strings, and `.inc` files that could be either. */
  filesOf(format: Format | undefined): readonly string[] {
    return this.current.byFormat.get(format) ?? [];
  }

  get platforms(): string[] {
    return this.filesOf('dsc').filter(
      (file) => /\.dsc$/i.test(file) && /^\s*PLATFORM_NAME\s*=/m.test(this.workspace.files.source(file)?.text ?? ''),
    );
  }

  get packages(): Package[] {
    const { workspace } = this;
    return this.filesOf('dec').flatMap((file) => {
      const tree = workspace.files.tree(file, 'dec');
      return tree ? [workspace.package(tree)] : [];
    });
  }

  /** The instances of each library class. */
  get libraries(): Map<string, LibraryOffer[]> {
    const { revision } = this.workspace.files;
    if (this.classes?.revision === revision) return this.classes.offers;
    const classes = new Map<string, LibraryOffer[]>();
    this.classes = { revision, offers: classes };
    for (const path of this.filesOf('inf')) {
      const source = this.workspace.files.source(path);
      if (!source) continue;
      let offers = this.offers.get(source);
      if (!offers) {
        offers = Array.from(
          source.text.matchAll(/^[ \t]*LIBRARY_CLASS[ \t]*=[ \t]*(\w+)[ \t|]*([\w \t]*)/gm),
          (match) => [match[1], { path, moduleTypes: match[2].split(/\s+/).filter(Boolean) }],
        );
        this.offers.set(source, offers);
      }
      for (const [name, offer] of offers) classes.set(name, [...(classes.get(name) ?? []), offer]);
    }
    return classes;
  }

  /** Instances that a module of some type can link: those nearest to the file `near` first, examples and tests last. */
  instancesOf(libraryClass: string, moduleType: string | undefined, near: string): string[] {
    const rank = (file: string): number => {
      let shared = 0;
      while (shared < file.length && file[shared] === near[shared]) shared++;
      const ownFolders = file.slice(0, shared).split(/[\\/]/).length;
      return (
        ownFolders +
        (/[\\/]Mde(Module)?Pkg[\\/]/.test(file) ? 1.5 : 0) -
        (/Mock|Test|Template/.test(file.slice(shared)) ? 100 : 0)
      );
    };
    return (this.libraries.get(libraryClass) ?? [])
      .filter(({ moduleTypes }) => !moduleType || moduleTypes.length === 0 || moduleTypes.includes(moduleType))
      .map((offer) => offer.path)
      .sort((a, b) => rank(b) - rank(a));
  }
}
