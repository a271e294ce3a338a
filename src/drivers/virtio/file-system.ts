// VirtioFsDxe: a file system over FUSE requests to a virtio device.
import { alignUp } from '../../common/numbers';
import type { Defer, Dxe } from '../../core/dxe';
import { nameIn } from '../../hardware/layout';
import * as fuse from '../../hardware/virtio/file-system';
import { VirtioId } from '../../hardware/virtio/ring';
import { TPL_CALLBACK } from '../../uefi/boot-services';
import { decodeString } from '../../uefi/guest-memory';
import { FileAttribute, SimpleFileSystem } from '../../uefi/protocols/file-system';
import { VirtioDevice } from '../../uefi/protocols/virtio-device';
import { Status, StatusError } from '../../uefi/status';
import { allocateShared } from '../bus-master';
import { controllerDriver, role, statusOf } from '../controller-driver';
import {
  createFileSystem,
  isDirectory,
  type Entry,
  type Timestamp,
  type Volume,
  type Writer,
} from '../files/file-system';
import { masterOf, readField, Ring, startDevice, type Virtio } from './virtio-lib';

/** The most data in one request. Each direction has a buffer of that, and a page for headers and names. */
const PIECE = 128 * 1024;
const BUFFER = PIECE + 4096;

const STATUSES: Record<number, Status> = {
  [fuse.Errno.ENOENT]: Status.NOT_FOUND,
  [fuse.Errno.EACCES]: Status.ACCESS_DENIED,
  [fuse.Errno.EEXIST]: Status.ACCESS_DENIED,
  [fuse.Errno.ENOTEMPTY]: Status.ACCESS_DENIED,
  [fuse.Errno.EINVAL]: Status.INVALID_PARAMETER,
  [fuse.Errno.ENOSPC]: Status.VOLUME_FULL,
  [fuse.Errno.EROFS]: Status.WRITE_PROTECTED,
};

/** Sends a request, and returns what follows the response's header. Throws a StatusError. */
type Send = (opcode: number, node: number, ...body: (Uint8Array | string)[]) => Uint8Array;

function connect(dxe: Dxe, virtio: Virtio, defer: Defer): Send {
  const ring = new Ring(dxe, virtio, fuse.FsQueue.REQUEST, 2, defer);
  const { host, device } = allocateShared(dxe, masterOf(virtio), 2 * BUFFER, defer);
  let unique = 0;
  return (opcode, node, ...parts) =>
    dxe.atTpl(TPL_CALLBACK, () => {
      const body = Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(`${part}\0`) : part)));
      const length = fuse.FuseRequest.size + body.length;
      if (length > BUFFER) throw new StatusError(Status.INVALID_PARAMETER, 'The name is too long');
      dxe.ram.write(host, Buffer.concat([fuse.FuseRequest.encode({ length, opcode, node, unique: ++unique }), body]));
      ring.flush([
        { device, length },
        { device: device + BigInt(BUFFER), length: BUFFER, deviceWrites: true },
      ]);
      const { error, length: answered } = fuse.FuseResponse.read(dxe.ram, host + BUFFER);
      if (error !== 0)
        throw new StatusError(
          STATUSES[-error] ?? Status.DEVICE_ERROR,
          `${nameIn(fuse.FuseOpcode, opcode)} gave ${nameIn(fuse.Errno, -error)}`,
        );
      return dxe.ram.read(host + BUFFER + fuse.FuseResponse.size, Math.min(answered, BUFFER) - fuse.FuseResponse.size);
    });
}

interface FuseEntry extends Entry {
  readonly node: number;
  name: string;
  size: number;
}

function timestamp(seconds: bigint): Timestamp {
  const date = new Date(Number(seconds) * 1000);
  const day = { Year: date.getUTCFullYear(), Month: date.getUTCMonth() + 1, Day: date.getUTCDate() };
  return { ...day, Hour: date.getUTCHours(), Minute: date.getUTCMinutes(), Second: date.getUTCSeconds() };
}

class FuseVolume implements Volume<FuseEntry>, Writer<FuseEntry> {
  readonly root: FuseEntry;
  readonly size: number;
  readonly blockSize: number;
  readonly writer?: Writer<FuseEntry>;
  private readonly longestWrite: number;
  /** One entry for each node, so that all who have a file open see its size. */
  private readonly entries = new Map<number, FuseEntry>();

  constructor(
    private readonly dxe: Dxe,
    private readonly send: Send,
    private readonly tag: string,
  ) {
    const { longestWrite } = fuse.InitOut.decode(
      send(fuse.FuseOpcode.INIT, 0, fuse.InitIn.encode({ ...fuse.FUSE_VERSION, flags: fuse.DO_READDIRPLUS })),
    );
    this.longestWrite = Math.min(PIECE, longestWrite);
    const attributes = fuse.AttributesOut.decode(
      send(fuse.FuseOpcode.GETATTR, fuse.ROOT_NODE, fuse.GetAttributesIn.encode({})),
    );
    this.root = this.entry('', BigInt(fuse.ROOT_NODE), attributes);
    if (attributes.mode & fuse.Mode.WRITABLE) this.writer = this;
    const { blocks, fragmentSize } = fuse.StatisticsOut.decode(send(fuse.FuseOpcode.STATFS, fuse.ROOT_NODE));
    [this.size, this.blockSize] = [Number(blocks) * fragmentSize, fragmentSize];
  }

  label(): string {
    return this.tag;
  }

  freeSpace(): number {
    return (
      Number(fuse.StatisticsOut.decode(this.send(fuse.FuseOpcode.STATFS, fuse.ROOT_NODE)).available) * this.blockSize
    );
  }

  list(directory: FuseEntry): FuseEntry[] {
    return this.opened(directory, fuse.OpenFlag.READ, (handle) => {
      const found: FuseEntry[] = [];
      for (let offset = 0n; ;) {
        const data = Buffer.from(
          this.send(
            fuse.FuseOpcode.READDIRPLUS,
            directory.node,
            fuse.TransferIn.encode({ handle, offset, size: PIECE }),
          ),
        );
        if (data.length === 0) return found;
        for (let at = 0; at < data.length;) {
          const record = fuse.DirectoryEntryOut.decode(data, at);
          const start = at + fuse.DirectoryEntryOut.size;
          found.push(this.entry(data.toString('utf8', start, start + record.nameLength), record.node, record));
          [at, offset] = [alignUp(start + record.nameLength, 8), record.next];
        }
      }
    });
  }

  read(file: FuseEntry, position: number, length: number, buffer: number): void {
    this.opened(file, fuse.OpenFlag.READ, (handle) => {
      for (let done = 0; done < length;) {
        const size = Math.min(PIECE, length - done);
        const data = this.send(
          fuse.FuseOpcode.READ,
          file.node,
          fuse.TransferIn.encode({ handle, offset: position + done, size }),
        );
        if (data.length === 0) throw new StatusError(Status.DEVICE_ERROR, `${file.name} has become shorter`);
        this.dxe.ram.write(buffer + done, data.subarray(0, size));
        done += data.length;
      }
    });
  }

  write(file: FuseEntry, position: number, length: number, buffer: number): void {
    this.opened(file, fuse.OpenFlag.READ_WRITE, (handle) => {
      for (let done = 0; done < length; done += this.longestWrite) {
        const [offset, size] = [position + done, Math.min(this.longestWrite, length - done)];
        this.send(
          fuse.FuseOpcode.WRITE,
          file.node,
          fuse.TransferIn.encode({ handle, offset, size }),
          this.dxe.ram.read(buffer + done, size),
        );
        file.size = Math.max(file.size, offset + size);
      }
    });
  }

  create(parent: FuseEntry, name: string, directory: boolean): FuseEntry {
    const mode = fuse.Mode.READABLE | fuse.Mode.WRITABLE;
    const answer = directory
      ? this.send(fuse.FuseOpcode.MKDIR, parent.node, fuse.MakeDirectoryIn.encode({ mode }), name)
      : this.send(
          fuse.FuseOpcode.CREATE,
          parent.node,
          fuse.CreateIn.encode({ flags: fuse.OpenFlag.READ_WRITE, mode }),
          name,
        );
    const made = fuse.EntryOut.decode(answer);
    if (!directory)
      this.send(
        fuse.FuseOpcode.RELEASE,
        Number(made.node),
        fuse.ReleaseIn.encode({ handle: fuse.OpenOut.decode(answer, fuse.EntryOut.size).handle }),
      );
    return this.entry(name, made.node, made);
  }

  resize(file: FuseEntry, size: number): void {
    this.send(fuse.FuseOpcode.SETATTR, file.node, fuse.SetAttributesIn.encode({ valid: fuse.SET_SIZE, size }));
    file.size = size;
  }

  remove(parent: FuseEntry, entry: FuseEntry): void {
    this.send(isDirectory(entry) ? fuse.FuseOpcode.RMDIR : fuse.FuseOpcode.UNLINK, parent.node, entry.name);
  }

  rename(parent: FuseEntry, entry: FuseEntry, newParent: FuseEntry, name: string): void {
    this.send(
      fuse.FuseOpcode.RENAME2,
      parent.node,
      fuse.RenameIn.encode({ newParent: newParent.node, flags: fuse.RENAME_NO_REPLACE }),
      entry.name,
      name,
    );
    entry.name = name;
  }

  private opened<T>(entry: FuseEntry, flags: number, use: (handle: bigint) => T): T {
    const [open, release] = isDirectory(entry)
      ? [fuse.FuseOpcode.OPENDIR, fuse.FuseOpcode.RELEASEDIR]
      : [fuse.FuseOpcode.OPEN, fuse.FuseOpcode.RELEASE];
    return this.dxe.scope((defer) => {
      const { handle } = fuse.OpenOut.decode(this.send(open, entry.node, fuse.OpenIn.encode({ flags })));
      defer(() => statusOf(() => void this.send(release, entry.node, fuse.ReleaseIn.encode({ handle }))));
      return use(handle);
    });
  }

  private entry(
    name: string,
    node: bigint,
    { size, mode, modified }: { size: bigint; mode: number; modified: bigint },
  ): FuseEntry {
    const { EFI_FILE_DIRECTORY, EFI_FILE_READ_ONLY } = FileAttribute;
    const attributes = Number(
      (mode & fuse.Mode.DIRECTORY ? EFI_FILE_DIRECTORY : 0n) | (mode & fuse.Mode.WRITABLE ? 0n : EFI_FILE_READ_ONLY),
    );
    const time = timestamp(modified);
    const fresh = {
      node: Number(node),
      name,
      size: Number(size),
      attributes,
      created: time,
      accessed: time,
      modified: time,
    };
    const entry = Object.assign(this.entries.get(fresh.node) ?? fresh, fresh);
    this.entries.set(fresh.node, entry);
    return entry;
  }
}

export const VirtioFsDxe = controllerDriver(
  { name: 'VirtioFsDxe', title: 'Virtio File System Driver' },
  role({
    consumes: VirtioDevice,
    supports: (_dxe, virtio) => virtio.SubSystemDeviceId === VirtioId.FILE_SYSTEM,
    start({ dxe, parent: virtio, defer }) {
      const send = startDevice(dxe, virtio, 0n, defer, () => connect(dxe, virtio, defer));
      const tag = Uint8Array.from({ length: fuse.TAG_SIZE }, (_, index) =>
        readField(virtio, fuse.FS_CONFIG.registers.TAG, index),
      );
      return [[SimpleFileSystem, createFileSystem(dxe, defer, new FuseVolume(dxe, send, decodeString(tag, 1)))]];
    },
  }),
);
