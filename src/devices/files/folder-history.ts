// Host folders as they were before any run changed them: each directory that was listed, and each file that was changed.
// It is kept among the first contents of disk images, so that one history serves all of a launch's runs.
import path from 'node:path';
import type { FirstContents } from '../disk-image';

export interface Listed {
  name: string;
  readonly kind: 'file' | 'directory' | 'hidden';
  size: number;
  /** In seconds. */
  readonly modified: number;
}

/** An entry with what is kept of it. `Contents` is a file's bytes, in some form. */
export interface KeptEntry<Contents> extends Listed {
  readonly contents?: Contents;
  readonly children?: KeptEntry<Contents>[];
}

const KEY = 'host-fs:';
const REFUSALS = 'host-fs refusals:';

/** A place is a full path on the host. */
export class FolderHistory {
  constructor(private readonly kept: FirstContents) {}

  contents(place: string): Uint8Array | undefined {
    return this.kept.get(KEY + place)?.get(0);
  }

  keepContents(place: string, bytes: Uint8Array): void {
    this.kept.set(KEY + place, new Map([[0, bytes]]));
  }

  listing(place: string): Listed[] | undefined {
    const bytes = this.contents(place);
    return bytes && (JSON.parse(Buffer.from(bytes).toString()) as Listed[]);
  }

  keepListing(place: string, listed: Listed[]): Listed[] {
    this.keepContents(place, Buffer.from(JSON.stringify(listed)));
    return listed;
  }

  /** Marks a place at which some run has put something. */
  note(place: string): void {
    if (!this.has(place)) this.kept.set(KEY + place, new Map());
  }

  /** A replay does not depend on what the host now has at such a place. */
  has(place: string): boolean {
    return this.kept.has(KEY + place);
  }

  /** The errors that the host gave to changes in a folder, as text, by the number of the change. */
  refusals(folder: string): Map<number, Uint8Array> {
    if (!this.kept.has(REFUSALS + folder)) this.kept.set(REFUSALS + folder, new Map());
    return this.kept.get(REFUSALS + folder)!;
  }

  /** Each comes after the directories that it is in. */
  placesIn(folder: string): string[] {
    const prefix = KEY + path.join(folder, path.sep);
    return [...this.kept.keys()].flatMap((key) => (key.startsWith(prefix) ? key.slice(KEY.length) : [])).sort();
  }

  /** All that is kept of a folder, with nothing that says where it is. Undefined if it was never listed. */
  tree<T>(folder: string, pack: (bytes: Uint8Array) => T): KeptEntry<T>[] | undefined {
    return this.listing(folder)?.map((entry) => {
      const place = path.join(folder, entry.name);
      if (entry.kind === 'directory') return { ...entry, children: this.tree(place, pack) };
      const bytes = this.contents(place);
      return { ...entry, contents: bytes && pack(bytes) };
    });
  }

  keepTree<T>(folder: string, tree: KeptEntry<T>[], unpack: (contents: T, size: number) => Uint8Array): void {
    this.keepListing(
      folder,
      tree.map(({ name, kind, size, modified }) => ({ name, kind, size, modified })),
    );
    for (const { name, kind, size, contents, children } of tree) {
      if (kind === 'directory' && children) this.keepTree(path.join(folder, name), children, unpack);
      if (kind === 'file' && contents !== undefined) this.keepContents(path.join(folder, name), unpack(contents, size));
    }
  }
}
