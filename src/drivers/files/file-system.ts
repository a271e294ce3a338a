// SimpleFileSystem and File (UEFI 13.4 and 13.5), over any tree of files.
import { alignUp } from '../../common/numbers';
import type { Defer, Dxe } from '../../core/dxe';
import { encodeString, readString } from '../../uefi/guest-memory';
import {
  File,
  FILE_INFO_GUID,
  FILE_SYSTEM_INFO_GUID,
  FileAttribute,
  FileInfo,
  FileMode,
  FileSystemInfo,
  FileToken,
  SimpleFileSystem,
  VOLUME_LABEL_GUID,
  VOLUME_LABEL_OFFSET,
} from '../../uefi/protocols/file-system';
import type { Time } from '../../uefi/runtime-services';
import type { Client, Implementation } from '../../uefi/schema';
import { check, isError, Status, StatusError } from '../../uefi/status';
import { encode, GuestRef, UINTN, type InputOf, type Ref, type ValueOf } from '../../uefi/types';
import { owned, statusOf } from '../controller-driver';

export type Timestamp = InputOf<typeof Time>;

export interface Entry {
  readonly name: string;
  /** Another name by which it opens. */
  readonly alias?: string;
  readonly size: number;
  /** EFI's. */
  readonly attributes: number;
  readonly created?: Timestamp;
  readonly accessed?: Timestamp;
  readonly modified?: Timestamp;
}

/** Each function throws a StatusError if it fails. */
export interface Volume<E extends Entry = Entry> {
  readonly root: E;
  readonly size: number;
  readonly blockSize: number;
  /** Absent if it is read-only. */
  readonly writer?: Writer<E>;
  label(): string;
  freeSpace(): number;
  list(directory: E): E[];
  /** The range lies within the file. */
  read(file: E, position: number, length: number, buffer: number): void;
}

/** These keep the entries that they are given up to date. */
export interface Writer<E> {
  create(parent: E, name: string, directory: boolean): E;
  write(file: E, position: number, length: number, buffer: number): void;
  resize(file: E, size: number): void;
  remove(parent: E, entry: E): void;
  rename(parent: E, entry: E, newParent: E, name: string): void;
}

const [REVISION, REVISION2] = [0x10000, 0x20000];
const { EFI_FILE_MODE_READ: READ, EFI_FILE_MODE_WRITE: WRITE, EFI_FILE_MODE_CREATE: CREATE } = FileMode;
const END_OF_FILE = 2n ** 64n - 1n;

export const isDirectory = (entry: Entry): boolean =>
  (BigInt(entry.attributes) & FileAttribute.EFI_FILE_DIRECTORY) !== 0n;

function fileInfo(entry: Entry, blockSize: number): Uint8Array {
  const name = encodeString(entry.name, 2);
  // prettier-ignore
  const fields = encode(FileInfo, {
    Size: FileInfo.size + name.length, FileSize: entry.size, PhysicalSize: alignUp(entry.size, blockSize), Attribute: entry.attributes,
    CreateTime: entry.created, LastAccessTime: entry.accessed, ModificationTime: entry.modified,
  });
  return Buffer.concat([fields, name]);
}

function volumeInfo(volume: Volume): Uint8Array {
  const label = encodeString(volume.label(), 2);
  // prettier-ignore
  const fields = encode(FileSystemInfo, {
    Size: VOLUME_LABEL_OFFSET + label.length, ReadOnly: !volume.writer, VolumeSize: volume.size,
    FreeSpace: volume.freeSpace(), BlockSize: volume.blockSize,
  });
  return Buffer.concat([fields.subarray(0, VOLUME_LABEL_OFFSET), label]);
}

type Members = Implementation<typeof File>;
type Blocking = { [K in Exclude<keyof Members, `${string}Ex`>]: NonNullable<Members[K]> };

/** Adds the functions of revision 2, which refuse a token unless `offered`. Each has ended when it returns. */
function withTokens(dxe: Dxe, members: Blocking, offered: boolean): Members {
  type Token = ValueOf<typeof FileToken>;
  const finish = (token: Token | null, work: (token: Token) => Status): Status => {
    if (!token || !offered) return token ? Status.UNSUPPORTED : Status.INVALID_PARAMETER;
    check((token.Status = statusOf(() => work(token))));
    if (token.Event !== 0) dxe.bs.SignalEvent(token.Event);
    return Status.SUCCESS;
  };
  const transfer = (move: Blocking['Read']) => (token: Token | null) =>
    finish(token, ({ address, Buffer: buffer }) =>
      move(new GuestRef(UINTN, dxe.ram, address + FileToken.offsets.BufferSize), buffer),
    );
  return {
    ...members,
    Revision: offered ? REVISION2 : REVISION,
    OpenEx(handle, name, mode, attributes, token) {
      const open = (): Status => members.Open(handle, name, mode, attributes);
      return token ? finish(token, open) : open();
    },
    ReadEx: transfer(members.Read),
    WriteEx: transfer(members.Write),
    FlushEx: (token) => (token ? finish(token, members.Flush) : members.Flush()),
  };
}

class OpenVolume {
  /** False once the driver has stopped. Files that are still open can then only be closed. */
  present = true;

  constructor(
    private readonly dxe: Dxe,
    private readonly volume: Volume,
    private readonly nonBlocking: boolean,
  ) {}

  /** `trail` leads from the root to the file. */
  open(trail: Entry[], mode: bigint): number {
    const { dxe, volume } = this;
    const entry = trail.at(-1)!;
    let position = 0;
    let listing: Entry[] | undefined;
    const close = (): void => dxe.destroy(file);

    const members: Blocking = {
      Revision: REVISION,
      Open: (handle, name, openMode, attributes) => {
        if (!handle || name === null || ![READ, READ | WRITE, READ | WRITE | CREATE].includes(openMode))
          return Status.INVALID_PARAMETER;
        const writer = openMode & WRITE ? this.writer(openMode) : undefined;
        const { parents, leaf, found } = this.resolve(trail, name);
        const directory = (attributes & FileAttribute.EFI_FILE_DIRECTORY) !== 0n;
        const target = found ?? (openMode & CREATE ? writer!.create(parents.at(-1)!, leaf, directory) : undefined);
        if (!target) return Status.NOT_FOUND;
        handle.value = this.open([...parents, target], openMode);
        return Status.SUCCESS;
      },
      Close: () => statusOf(close),
      Delete: () => {
        const status = statusOf(() =>
          trail.length === 1 ? Status.ACCESS_DENIED : this.writer(mode).remove(trail.at(-2)!, entry),
        );
        close();
        return isError(status) ? Status.WARN_DELETE_FAILURE : Status.SUCCESS;
      },
      Read: (size, buffer) => {
        this.requirePresent();
        if (!size || (size.value > 0 && buffer === 0)) return Status.INVALID_PARAMETER;
        if (isDirectory(entry)) {
          const next = (listing ??= volume.list(entry))[position];
          const status = this.give(next ? fileInfo(next, volume.blockSize) : new Uint8Array(), size, buffer);
          if (next && !isError(status)) position++;
          return status;
        }
        if (position > entry.size) return Status.DEVICE_ERROR;
        const length = Math.min(size.value, entry.size - position);
        size.value = 0;
        if (length > 0) volume.read(entry, position, length, buffer);
        position += size.value = length;
        return Status.SUCCESS;
      },
      Write: (size, buffer) => {
        if (!size || (size.value > 0 && buffer === 0)) return Status.INVALID_PARAMETER;
        if (isDirectory(entry)) return Status.UNSUPPORTED;
        const length = size.value;
        size.value = 0;
        this.writer(mode).write(entry, position, length, buffer);
        position += size.value = length;
        return Status.SUCCESS;
      },
      GetPosition(result) {
        if (!result) return Status.INVALID_PARAMETER;
        return isDirectory(entry) ? Status.UNSUPPORTED : statusOf(() => void (result.value = BigInt(position)));
      },
      SetPosition(to) {
        if (isDirectory(entry) && to !== 0n) return Status.UNSUPPORTED;
        [position, listing] = [to === END_OF_FILE ? entry.size : Number(to), undefined];
        return Status.SUCCESS;
      },
      GetInfo: (type, size, buffer) => {
        this.requirePresent();
        if (!type || !size) return Status.INVALID_PARAMETER;
        if (type === FILE_INFO_GUID) return this.give(fileInfo(entry, volume.blockSize), size, buffer);
        if (type === FILE_SYSTEM_INFO_GUID) return this.give(volumeInfo(volume), size, buffer);
        return type === VOLUME_LABEL_GUID
          ? this.give(encodeString(volume.label(), 2), size, buffer)
          : Status.UNSUPPORTED;
      },
      SetInfo: (type, size, buffer) => {
        if (!volume.writer) return Status.WRITE_PROTECTED;
        if (type !== FILE_INFO_GUID) return Status.UNSUPPORTED;
        return size < FileInfo.size + 2 ? Status.BAD_BUFFER_SIZE : this.change(trail, mode, buffer);
      },
      Flush: () => statusOf(() => void this.writer(mode)),
    };
    const file = dxe.create(File, withTokens(dxe, members, this.nonBlocking));
    return file.address;
  }

  requirePresent(): void {
    if (!this.present) throw new StatusError(Status.NO_MEDIA);
  }

  private writer(mode: bigint): Writer<Entry> {
    this.requirePresent();
    if (!this.volume.writer) throw new StatusError(Status.WRITE_PROTECTED);
    if (!(mode & WRITE)) throw new StatusError(Status.ACCESS_DENIED);
    return this.volume.writer;
  }

  /** Applies the name and the size of an EFI_FILE_INFO. */
  private change(trail: Entry[], mode: bigint, info: number): Status {
    const entry = trail.at(-1)!;
    const { FileSize, Attribute } = FileInfo.read(this.dxe.ram, info);
    const name = readString(this.dxe.ram, info + FileInfo.size, 2);
    if ((Attribute ^ BigInt(entry.attributes)) & FileAttribute.EFI_FILE_DIRECTORY) return Status.ACCESS_DENIED;
    if (name !== entry.name) {
      if (trail.length === 1) return Status.ACCESS_DENIED;
      const { parents, leaf, found } = this.resolve(trail.slice(0, -1), name);
      if (found && found !== entry) return Status.ACCESS_DENIED;
      this.writer(mode).rename(trail.at(-2)!, entry, parents.at(-1)!, leaf);
      trail.splice(0, trail.length, ...parents, entry);
    }
    if (!isDirectory(entry) && Number(FileSize) !== entry.size) this.writer(mode).resize(entry, Number(FileSize));
    return Status.SUCCESS;
  }

  /** All of a path but its last part must exist. */
  private resolve(from: Entry[], path: string): { parents: Entry[]; leaf: string; found?: Entry } {
    this.requirePresent();
    const trail = path.startsWith('\\') ? from.slice(0, 1) : [...from];
    const parts = path.split('\\').filter((part) => part !== '' && part !== '.');
    for (const [index, part] of parts.entries()) {
      if (part === '..' ? trail.length === 1 : !isDirectory(trail.at(-1)!)) throw new StatusError(Status.NOT_FOUND);
      if (part === '..') {
        trail.pop();
        continue;
      }
      const [entries, upper] = [this.volume.list(trail.at(-1)!), part.toUpperCase()];
      const found =
        entries.find(({ name }) => name === part) ??
        entries.find(({ name, alias }) => name.toUpperCase() === upper || alias?.toUpperCase() === upper);
      if (index === parts.length - 1) return { parents: trail, leaf: part, found };
      if (!found) throw new StatusError(Status.NOT_FOUND);
      trail.push(found);
    }
    return { parents: trail.slice(0, -1), leaf: trail.at(-1)!.name, found: trail.at(-1) };
  }

  private give(data: Uint8Array, size: Ref<number>, buffer: number): Status {
    const room = size.value;
    size.value = data.length;
    if (room < data.length) return Status.BUFFER_TOO_SMALL;
    this.dxe.ram.write(buffer, data);
    return Status.SUCCESS;
  }
}

export function createFileSystem<E extends Entry>(
  dxe: Dxe,
  defer: Defer,
  volume: Volume<E>,
  nonBlocking = false,
): Client<typeof SimpleFileSystem> {
  const opened = new OpenVolume(dxe, volume, nonBlocking);
  defer(() => (opened.present = false));
  return owned(dxe, defer, SimpleFileSystem, {
    Revision: REVISION,
    OpenVolume(root) {
      if (!root) return Status.INVALID_PARAMETER;
      root.value = opened.open([volume.root], READ | WRITE);
      return Status.SUCCESS;
    },
  });
}
