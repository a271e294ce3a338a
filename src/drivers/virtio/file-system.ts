// VirtioFsDxe: a file system over FUSE requests to a virtio device.
import { alignUp } from '../../common/numbers';
import type { Defer, Dxe } from '../../core/dxe';
import { nameIn } from '../../hardware/layout';
import {
  AttributesOut,
  CreateIn,
  DirectoryEntryOut,
  DO_READDIRPLUS,
  EntryOut,
  Errno,
  FS_CONFIG,
} from '../../hardware/virtio/file-system';
import {
  FsQueue,
  FUSE_VERSION,
  FuseOpcode,
  FuseRequest,
  FuseResponse,
  GetAttributesIn,
  InitIn,
} from '../../hardware/virtio/file-system';
import {
  InitOut,
  MakeDirectoryIn,
  Mode,
  OpenFlag,
  OpenIn,
  OpenOut,
  ReleaseIn,
  RENAME_NO_REPLACE,
} from '../../hardware/virtio/file-system';
import {
  RenameIn,
  ROOT_NODE,
  SET_SIZE,
  SetAttributesIn,
  StatisticsOut,
  TAG_SIZE,
  TransferIn,
} from '../../hardware/virtio/file-system';
import { VirtioId } from '../../hardware/virtio/ring';
import { TPL_CALLBACK } from '../../uefi/boot-services';
import { decodeString } from '../../uefi/guest-memory';
import { FileAttribute, SimpleFileSystem } from '../../uefi/protocols/file-system';
import { VirtioDevice } from '../../uefi/protocols/virtio-device';
import { Status, StatusError } from '../../uefi/status';
import { allocateShared } from '../bus-master';
import { atExitBootServices, controllerDriver, role, statusOf } from '../controller-driver';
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
  [Errno.ENOENT]: Status.NOT_FOUND,
  [Errno.EACCES]: Status.ACCESS_DENIED,
  [Errno.EEXIST]: Status.ACCESS_DENIED,
  [Errno.ENOTEMPTY]: Status.ACCESS_DENIED,
  [Errno.EINVAL]: Status.INVALID_PARAMETER,
  [Errno.ENOSPC]: Status.VOLUME_FULL,
  [Errno.EROFS]: Status.WRITE_PROTECTED,
};

/** Sends a request, and returns what follows the response's header. Throws a StatusError. */
type Send = (opcode: number, node: number, ...body: (Uint8Array | string)[]) => Uint8Array;

function connect(dxe: Dxe, virtio: Virtio, defer: Defer): Send {
  const ring = new Ring(dxe, virtio, FsQueue.REQUEST, 2, defer);
  const { host, device } = allocateShared(dxe, masterOf(virtio), 2 * BUFFER, defer);
  let unique = 0;
  return (opcode, node, ...parts) =>
    dxe.atTpl(TPL_CALLBACK, () => {
      const body = Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(`${part}\0`) : part)));
      const length = FuseRequest.size + body.length;
      if (length > BUFFER) throw new StatusError(Status.INVALID_PARAMETER, 'The name is too long');
      dxe.ram.write(host, Buffer.concat([FuseRequest.encode({ length, opcode, node, unique: ++unique }), body]));
      ring.flush([
        { device, length },
        { device: device + BigInt(BUFFER), length: BUFFER, deviceWrites: true },
      ]);
      const { error, length: answered } = FuseResponse.read(dxe.ram, host + BUFFER);
      if (error !== 0)
        throw new StatusError(
          STATUSES[-error] ?? Status.DEVICE_ERROR,
          `${nameIn(FuseOpcode, opcode)} gave ${nameIn(Errno, -error)}`,
        );
      return dxe.ram.read(host + BUFFER + FuseResponse.size, Math.min(answered, BUFFER) - FuseResponse.size);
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
    const { longestWrite } = InitOut.decode(
      send(FuseOpcode.INIT, 0, InitIn.encode({ ...FUSE_VERSION, flags: DO_READDIRPLUS })),
    );
    this.longestWrite = Math.min(PIECE, longestWrite);
    const attributes = AttributesOut.decode(send(FuseOpcode.GETATTR, ROOT_NODE, GetAttributesIn.encode({})));
    this.root = this.entry('', BigInt(ROOT_NODE), attributes);
    if (attributes.mode & Mode.WRITABLE) this.writer = this;
    const { blocks, fragmentSize } = StatisticsOut.decode(send(FuseOpcode.STATFS, ROOT_NODE));
    [this.size, this.blockSize] = [Number(blocks) * fragmentSize, fragmentSize];
  }

  label(): string {
    return this.tag;
  }

  freeSpace(): number {
    return Number(StatisticsOut.decode(this.send(FuseOpcode.STATFS, ROOT_NODE)).available) * this.blockSize;
  }

  list(directory: FuseEntry): FuseEntry[] {
    return this.opened(directory, OpenFlag.READ, (handle) => {
      const found: FuseEntry[] = [];
      for (let offset = 0n; ;) {
        const data = Buffer.from(
          this.send(FuseOpcode.READDIRPLUS, directory.node, TransferIn.encode({ handle, offset, size: PIECE })),
        );
        if (data.length === 0) return found;
        for (let at = 0; at < data.length;) {
          const record = DirectoryEntryOut.decode(data, at);
          const start = at + DirectoryEntryOut.size;
          found.push(this.entry(data.toString('utf8', start, start + record.nameLength), record.node, record));
          [at, offset] = [alignUp(start + record.nameLength, 8), record.next];
        }
      }
    });
  }

  read(file: FuseEntry, position: number, length: number, buffer: number): void {
    this.opened(file, OpenFlag.READ, (handle) => {
      for (let done = 0; done < length;) {
        const size = Math.min(PIECE, length - done);
        const data = this.send(
          FuseOpcode.READ,
          file.node,
          TransferIn.encode({ handle, offset: position + done, size }),
        );
        if (data.length === 0) throw new StatusError(Status.DEVICE_ERROR, `${file.name} has become shorter`);
        this.dxe.ram.write(buffer + done, data.subarray(0, size));
        done += data.length;
      }
    });
  }

  write(file: FuseEntry, position: number, length: number, buffer: number): void {
    this.opened(file, OpenFlag.READ_WRITE, (handle) => {
      for (let done = 0; done < length; done += this.longestWrite) {
        const [offset, size] = [position + done, Math.min(this.longestWrite, length - done)];
        this.send(
          FuseOpcode.WRITE,
          file.node,
          TransferIn.encode({ handle, offset, size }),
          this.dxe.ram.read(buffer + done, size),
        );
        file.size = Math.max(file.size, offset + size);
      }
    });
  }

  create(parent: FuseEntry, name: string, directory: boolean): FuseEntry {
    const mode = Mode.READABLE | Mode.WRITABLE;
    const answer = directory
      ? this.send(FuseOpcode.MKDIR, parent.node, MakeDirectoryIn.encode({ mode }), name)
      : this.send(FuseOpcode.CREATE, parent.node, CreateIn.encode({ flags: OpenFlag.READ_WRITE, mode }), name);
    const made = EntryOut.decode(answer);
    if (!directory)
      this.send(
        FuseOpcode.RELEASE,
        Number(made.node),
        ReleaseIn.encode({ handle: OpenOut.decode(answer, EntryOut.size).handle }),
      );
    return this.entry(name, made.node, made);
  }

  resize(file: FuseEntry, size: number): void {
    this.send(FuseOpcode.SETATTR, file.node, SetAttributesIn.encode({ valid: SET_SIZE, size }));
    file.size = size;
  }

  remove(parent: FuseEntry, entry: FuseEntry): void {
    this.send(isDirectory(entry) ? FuseOpcode.RMDIR : FuseOpcode.UNLINK, parent.node, entry.name);
  }

  rename(parent: FuseEntry, entry: FuseEntry, newParent: FuseEntry, name: string): void {
    this.send(
      FuseOpcode.RENAME2,
      parent.node,
      RenameIn.encode({ newParent: newParent.node, flags: RENAME_NO_REPLACE }),
      entry.name,
      name,
    );
    entry.name = name;
  }

  private opened<T>(entry: FuseEntry, flags: number, use: (handle: bigint) => T): T {
    const [open, release] = isDirectory(entry)
      ? [FuseOpcode.OPENDIR, FuseOpcode.RELEASEDIR]
      : [FuseOpcode.OPEN, FuseOpcode.RELEASE];
    return this.dxe.scope((defer) => {
      const { handle } = OpenOut.decode(this.send(open, entry.node, OpenIn.encode({ flags })));
      defer(() => statusOf(() => void this.send(release, entry.node, ReleaseIn.encode({ handle }))));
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
      (mode & Mode.DIRECTORY ? EFI_FILE_DIRECTORY : 0n) | (mode & Mode.WRITABLE ? 0n : EFI_FILE_READ_ONLY),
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
      const send = startDevice(virtio, 0n, defer, () => connect(dxe, virtio, defer));
      atExitBootServices(dxe, defer, () => virtio.SetDeviceStatus(0));
      const tag = Uint8Array.from({ length: TAG_SIZE }, (_, index) =>
        readField(virtio, FS_CONFIG.registers.TAG, index),
      );
      return [[SimpleFileSystem, createFileSystem(dxe, defer, new FuseVolume(dxe, send, decodeString(tag, 1)))]];
    },
  }),
);
