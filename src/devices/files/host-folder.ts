// One host folder as a tree that a guest may see, and with `write=on` change. There is no way out of it: the guest
// gives only single names, and links and special files are not shown.
//
// The tree is the truth, and the host follows it. Whatever is about to change is first kept, so a replay starts from
// the same tree and writes nothing until it goes live.
import fs from 'node:fs';
import path from 'node:path';
import { InputError, withFile } from '../../common/errors';
import { Errno } from '../../hardware/virtio/file-system';
import type { ImageHistory } from '../disk-image';
import { FolderHistory, type Listed } from './folder-history';

/** A request that a file system would refuse. */
export class Refused extends Error {
  constructor(readonly code: keyof typeof Errno) {
    super(code);
  }
}

/** What to tell the guest of an error from the tree or from the host. Any other is thrown again. */
export function refusalOf(error: unknown): Refused['code'] {
  const { code = '', syscall } = error as NodeJS.ErrnoException;
  if (!(error instanceof Refused) && syscall === undefined) throw error;
  // Windows says these of a file that is read-only, or open in another program.
  if (code === 'EPERM' || code === 'EBUSY') return 'EACCES';
  return code in Errno ? (code as Refused['code']) : 'EIO';
}

export interface Item extends Listed {
  /** Absent for the root, and for what has been removed. */
  parent?: Item;
  /** Where it was on the host at the start. Absent for what the guest made. */
  readonly origin?: string;
  children?: Map<string, Item>;
  /** All of a file, and spare room, once the guest has changed it. */
  data?: Buffer;
}

/** What the guest changes is held in memory, and so is what it was before. */
export const MOST_HELD = 2 ** 30;
export const LONGEST_NAME = 255;
/** 2000-01-01, for what has no time that a replay could find again. */
const FIXED_TIME = 946_684_800;
const { O_RDONLY, O_WRONLY, O_CREAT, O_NOFOLLOW = 0, O_NONBLOCK = 0 } = fs.constants;

function withDescriptor(file: string, flags: number, use: (descriptor: number) => unknown): void {
  const descriptor = fs.openSync(file, flags | O_NOFOLLOW | O_NONBLOCK);
  try {
    use(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

function readHost(file: string, offset: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  withDescriptor(file, O_RDONLY, (descriptor) => fs.readSync(descriptor, bytes, 0, length, offset));
  return bytes;
}

/**
 * The host may have something at a name that the tree has free: a file that is newer than the listing, or one that
 * answers to another spelling, as to its 8.3 name on Windows. Only the item's own other spelling is no obstacle.
 */
function renameOnHost(from: string, to: string): void {
  const [moved, there] = [from, to].map((place) => fs.lstatSync(place, { bigint: true, throwIfNoEntry: false }));
  if (there && there.ino !== moved?.ino) throw new Refused('EEXIST');
  fs.renameSync(from, to);
}

function listHost(folder: string): Listed[] {
  return fs
    .readdirSync(folder)
    .sort()
    .map((name) => {
      const stats = fs.lstatSync(path.join(folder, name), { throwIfNoEntry: false });
      const kind = name.includes('\\')
        ? 'hidden'
        : stats?.isFile()
          ? 'file'
          : stats?.isDirectory()
            ? 'directory'
            : 'hidden';
      return {
        name,
        kind,
        size: kind === 'file' ? stats!.size : 0,
        modified: Math.max(0, Math.floor((stats?.mtimeMs ?? 0) / 1000)),
      };
    });
}

export class HostFolder {
  readonly root: Item;
  private readonly kept: FolderHistory;
  private live: boolean;
  private changes = 0;
  held = 0;

  constructor(
    private readonly folder: string,
    readonly writable: boolean,
    history?: ImageHistory,
  ) {
    if (!withFile(folder, () => fs.statSync(folder)).isDirectory())
      throw new InputError(`${folder}: it is not a folder`);
    this.root = { name: '', kind: 'directory', size: 0, modified: FIXED_TIME, origin: folder };
    this.kept = new FolderHistory(history?.firstContents ?? new Map());
    this.live = !history?.replay;
    if (writable && !this.live) history?.goLive?.push(() => withFile(folder, () => this.goLive()));
  }

  list(directory: Item): Item[] {
    return [...this.childrenOf(directory).values()].filter((item) => item.kind !== 'hidden');
  }

  /** As on FAT, a name in another case will do. */
  find(directory: Item, name: string): Item {
    const found = this.occupant(directory, name);
    if (!found || found.kind === 'hidden') throw new Refused('ENOENT');
    return found;
  }

  read(file: Item, offset: number, length: number): Uint8Array {
    if (file.kind !== 'file') throw new Refused('EISDIR');
    const end = Math.min(file.size, offset + length);
    if (end <= offset) return new Uint8Array();
    return (file.data ?? this.first(file))?.subarray(offset, end) ?? readHost(file.origin!, offset, end - offset);
  }

  write(file: Item, offset: number, bytes: Uint8Array): void {
    if (offset + bytes.length > file.size) this.resize(file, offset + bytes.length);
    const data = this.own(file);
    this.toHost(file, (descriptor) => fs.writeSync(descriptor, bytes, 0, bytes.length, offset));
    data.set(bytes, offset);
  }

  resize(file: Item, size: number): void {
    const data = this.own(file);
    if (size > data.length) {
      const room = Math.max(size, Math.min(2 * data.length, data.length + 2 ** 24));
      this.hold(room - data.length);
      file.data = Buffer.concat([data], room);
    }
    this.toHost(file, (descriptor) => fs.ftruncateSync(descriptor, size));
    if (size < file.size) data.fill(0, size, file.size);
    file.size = size;
  }

  create(parent: Item, name: string, kind: 'file' | 'directory'): Item {
    this.checkVacant(parent, name);
    const contents = kind === 'file' ? { data: Buffer.alloc(0) } : { children: new Map() };
    const item: Item = { name, kind, size: 0, modified: FIXED_TIME, parent, ...contents };
    const place = this.pathOf(item)!;
    this.onHost(() => (kind === 'file' ? fs.writeFileSync(place, '', { flag: 'wx' }) : fs.mkdirSync(place)));
    this.kept.note(place);
    this.childrenOf(parent).set(name, item);
    return item;
  }

  remove(item: Item): void {
    this.keep(item);
    if (item.kind === 'directory' && this.childrenOf(item).size > 0) throw new Refused('ENOTEMPTY');
    this.onHost(() => (item.kind === 'file' ? fs.unlinkSync : fs.rmdirSync)(this.pathOf(item)!));
    item.parent!.children!.delete(item.name);
    item.parent = undefined;
  }

  /** It never replaces anything. */
  rename(item: Item, parent: Item, name: string): void {
    this.checkVacant(parent, name, item);
    for (let above: Item | undefined = parent; above; above = above.parent)
      if (above === item) throw new Refused('EINVAL');
    const all = (each: Item): Item[] => [
      each,
      ...(each.kind === 'directory' ? [...this.childrenOf(each).values()].flatMap(all) : []),
    ];
    const moved = all(item);
    // A link could not be put back where it was, and elsewhere it might lead somewhere else.
    if (moved.some((each) => each.kind === 'hidden')) throw new Refused('EACCES');
    for (const each of moved) this.keep(each);
    this.onHost(() => renameOnHost(this.pathOf(item)!, path.join(this.pathOf(parent)!, name)));
    item.parent!.children!.delete(item.name);
    Object.assign(item, { parent, name });
    this.childrenOf(parent).set(name, item);
    for (const each of moved) this.kept.note(this.pathOf(each)!);
  }

  /** Undefined for what has been removed. */
  pathOf(item: Item): string | undefined {
    if (item === this.root) return this.folder;
    const above = item.parent && this.pathOf(item.parent);
    return above && path.join(above, item.name);
  }

  private childrenOf(directory: Item): Map<string, Item> {
    if (directory.kind !== 'directory') throw new Refused('ENOTDIR');
    if (!directory.children) {
      const origin = directory.origin!;
      const listed = this.kept.listing(origin) ?? this.kept.keepListing(origin, listHost(origin));
      directory.children = new Map(
        listed.map((each) => [each.name, { ...each, parent: directory, origin: path.join(origin, each.name) }]),
      );
    }
    return directory.children;
  }

  private occupant(directory: Item, name: string): Item | undefined {
    const [children, upper] = [this.childrenOf(directory), name.toUpperCase()];
    return children.get(name) ?? [...children.values()].find((each) => each.name.toUpperCase() === upper);
  }

  private checkVacant(parent: Item, name: string, except?: Item): void {
    if (!this.writable) throw new Refused('EROFS');
    // These are no names on FAT either, and on some host each would lead elsewhere.
    const illegal =
      /^$|["*/:<>?\\|\p{Cc}]|[. ]$/u.test(name) ||
      (process.platform === 'win32' && /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i.test(name));
    if (illegal || Buffer.byteLength(name) > LONGEST_NAME) throw new Refused('EINVAL');
    if (!this.pathOf(parent)) throw new Refused('ENOENT');
    if ((this.occupant(parent, name) ?? except) !== except) throw new Refused('EEXIST');
  }

  /** A file's bytes as they were before any run changed them. */
  private first({ origin }: Item): Uint8Array | undefined {
    return origin === undefined ? undefined : this.kept.contents(origin);
  }

  /** Called before an item changes or moves. */
  private keep(item: Item): void {
    if (!this.writable) throw new Refused('EROFS');
    if (item.kind === 'directory') this.childrenOf(item);
    if (item.kind !== 'file' || item.data) return;
    this.hold(item.size);
    const first = this.first(item) ?? readHost(item.origin!, 0, item.size);
    this.kept.keepContents(item.origin!, first);
    item.data = Buffer.from(first);
  }

  private own(file: Item): Buffer {
    if (file.kind !== 'file') throw new Refused('EISDIR');
    this.keep(file);
    return file.data!;
  }

  private hold(bytes: number): void {
    if (this.held + bytes > MOST_HELD) throw new Refused('ENOSPC');
    this.held += bytes;
  }

  private toHost(file: Item, change: (descriptor: number) => unknown): void {
    const place = this.pathOf(file);
    if (place) this.onHost(() => withDescriptor(place, O_WRONLY, change));
  }

  /** The tree changes only once the host has. A replay asks nothing of the host, and is refused where the run was. */
  private onHost(change: () => unknown): void {
    const [refusals, number] = [this.kept.refusals(this.folder), this.changes++];
    if (this.live) {
      refusals.delete(number);
      try {
        change();
      } catch (error) {
        refusals.set(number, Buffer.from(refusalOf(error)));
      }
    }
    const refusal = refusals.get(number);
    if (refusal) throw new Refused(Buffer.from(refusal).toString() as Refused['code']);
  }

  /** Makes each path that any run has touched hold what this run has there. */
  private goLive(): void {
    this.live = true;
    const touched = this.kept.placesIn(this.folder).map((place) => {
      const item = path
        .relative(this.folder, place)
        .split(path.sep)
        .reduce<Item | undefined>(
          (at, name) => (at?.kind === 'directory' ? this.childrenOf(at).get(name) : undefined),
          this.root,
        );
      return { place, item };
    });
    const kindAt = (place: string): Listed['kind'] | undefined =>
      !fs.existsSync(place) ? undefined : fs.lstatSync(place).isDirectory() ? 'directory' : 'file';
    for (const { place, item } of touched.toReversed()) {
      const kind = kindAt(place);
      if (kind && kind !== item?.kind) (kind === 'file' ? fs.unlinkSync : fs.rmdirSync)(place);
    }
    for (const { place, item } of touched) {
      if (item?.kind === 'directory' && !kindAt(place)) fs.mkdirSync(place);
      if (item?.kind !== 'file') continue;
      const contents = this.read(item, 0, item.size);
      if (kindAt(place) && fs.readFileSync(place).equals(contents)) continue;
      withDescriptor(place, O_WRONLY | O_CREAT, (descriptor) => {
        fs.writeFileSync(descriptor, contents);
        fs.ftruncateSync(descriptor, contents.length);
      });
    }
  }
}
