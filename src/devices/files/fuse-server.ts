// Answers FUSE requests from a host folder.
import { alignUp } from '../../common/numbers';
import {
  AttributesOut,
  CreateIn,
  DirectoryEntryOut,
  DO_READDIRPLUS,
  EntryOut,
  FUSE_VERSION,
} from '../../hardware/virtio/file-system';
import {
  FuseOpcode,
  InitOut,
  MakeDirectoryIn,
  Mode,
  OpenFlag,
  OpenIn,
  OpenOut,
  RenameIn,
} from '../../hardware/virtio/file-system';
import {
  ROOT_NODE,
  SET_SIZE,
  SetAttributesIn,
  StatisticsOut,
  TransferIn,
  WriteOut,
} from '../../hardware/virtio/file-system';
import { LONGEST_NAME, MOST_HELD, Refused, type HostFolder, type Item } from './host-folder';

export const LONGEST_TRANSFER = 2 ** 20;
const BLOCK = 4096;
const NOTHING = new Uint8Array();

/** The names that follow a request's fixed part. */
const namesAfter = (body: Buffer, size: number): string[] => [...body.subarray(size).toString().split('\0'), ''];

export class FuseServer {
  private readonly items = new Map<number, Item>();
  private readonly nodes = new Map<Item, number>();
  /** Each open directory's entries, which stay as they were while the guest removes some. */
  private readonly listings = new Map<number, Item[]>();
  private nextHandle = 1;

  constructor(private readonly folder: HostFolder) {
    this.nodeOf(folder.root);
  }

  /** From the folder's root, for the Rings view. */
  nameOf(node: bigint): string {
    const names: string[] = [];
    for (let item = this.items.get(Number(node)); item; item = item.parent) names.unshift(item.name);
    return names.length === 0 ? `node ${node}` : names.join('\\') || '\\';
  }

  /** `room` is the most that the answer may take. Throws Refused, or an error of the host's. */
  answer(opcode: number, node: bigint, body: Buffer, room: number): Uint8Array {
    const { folder } = this;
    const fixed = <T>(layout: { size: number; decode(bytes: Uint8Array): T }): T => {
      if (body.length < layout.size) throw new Refused('EINVAL');
      return layout.decode(body);
    };
    if (opcode === FuseOpcode.INIT)
      return InitOut.encode({ ...FUSE_VERSION, flags: DO_READDIRPLUS, longestWrite: LONGEST_TRANSFER });
    const item = this.itemOf(node);
    switch (opcode) {
      case FuseOpcode.LOOKUP:
        return EntryOut.encode(this.attributes(folder.find(item, namesAfter(body, 0)[0])));
      case FuseOpcode.SETATTR: {
        // Times and modes are not kept.
        const { valid, size } = fixed(SetAttributesIn);
        if (!folder.writable) throw new Refused('EROFS');
        if (valid & SET_SIZE) folder.resize(item, Number(size));
        return AttributesOut.encode(this.attributes(item));
      }
      case FuseOpcode.GETATTR:
        return AttributesOut.encode(this.attributes(item));
      case FuseOpcode.MKDIR:
        return EntryOut.encode(
          this.attributes(folder.create(item, namesAfter(body, MakeDirectoryIn.size)[0], 'directory')),
        );
      case FuseOpcode.CREATE: {
        const created = folder.create(item, namesAfter(body, CreateIn.size)[0], 'file');
        return Buffer.concat([EntryOut.encode(this.attributes(created)), OpenOut.encode({})]);
      }
      case FuseOpcode.UNLINK:
      case FuseOpcode.RMDIR: {
        const doomed = folder.find(item, namesAfter(body, 0)[0]);
        if ((doomed.kind === 'file') !== (opcode === FuseOpcode.UNLINK))
          throw new Refused(doomed.kind === 'file' ? 'ENOTDIR' : 'EISDIR');
        folder.remove(doomed);
        return NOTHING;
      }
      case FuseOpcode.RENAME2: {
        const [from, to] = namesAfter(body, RenameIn.size);
        folder.rename(folder.find(item, from), this.itemOf(fixed(RenameIn).newParent), to);
        return NOTHING;
      }
      case FuseOpcode.OPEN:
        if (fixed(OpenIn).flags & OpenFlag.ACCESS && !folder.writable) throw new Refused('EROFS');
        return OpenOut.encode({});
      case FuseOpcode.READ: {
        const { offset, size } = fixed(TransferIn);
        return folder.read(item, Number(offset), Math.min(size, room, LONGEST_TRANSFER));
      }
      case FuseOpcode.WRITE: {
        const { offset, size } = fixed(TransferIn);
        const data = body.subarray(TransferIn.size, TransferIn.size + size);
        folder.write(item, Number(offset), data);
        return WriteOut.encode({ size: data.length });
      }
      case FuseOpcode.OPENDIR:
        this.listings.set(this.nextHandle, folder.list(item));
        return OpenOut.encode({ handle: this.nextHandle++ });
      case FuseOpcode.READDIRPLUS: {
        const { handle, offset, size } = fixed(TransferIn);
        if (offset === 0n && this.listings.has(Number(handle))) this.listings.set(Number(handle), folder.list(item));
        return this.entries(Number(handle), Number(offset), Math.min(size, room));
      }
      case FuseOpcode.RELEASEDIR:
        this.listings.delete(Number(fixed(OpenOut).handle));
        return NOTHING;
      case FuseOpcode.STATFS: {
        const free = folder.writable ? Math.floor((MOST_HELD - folder.held) / BLOCK) : 0;
        const sizes = { blockSize: BLOCK, fragmentSize: BLOCK, longestName: LONGEST_NAME };
        return StatisticsOut.encode({ blocks: MOST_HELD / BLOCK, free, available: free, ...sizes });
      }
      case FuseOpcode.FORGET:
      case FuseOpcode.RELEASE:
      case FuseOpcode.FLUSH:
      case FuseOpcode.FSYNC:
      case FuseOpcode.FSYNCDIR:
        return NOTHING;
      default:
        throw new Refused('ENOSYS');
    }
  }

  private entries(handle: number, first: number, room: number): Uint8Array {
    const listing = this.listings.get(handle);
    if (!listing) throw new Refused('EINVAL');
    const records: Uint8Array[] = [];
    for (let index = first; index < listing.length; index++) {
      const [name, fields] = [Buffer.from(listing[index].name), this.attributes(listing[index])];
      const header = DirectoryEntryOut.encode({
        ...fields,
        listedInode: fields.node,
        next: index + 1,
        nameLength: name.length,
        type: fields.mode >> 12,
      });
      const record = Buffer.concat([header, name], alignUp(header.length + name.length, 8));
      if ((room -= record.length) < 0) break;
      records.push(record);
    }
    return Buffer.concat(records);
  }

  private attributes(item: Item): { node: number; mode: number } & Parameters<typeof EntryOut.encode>[0] {
    const { size, modified, kind } = item;
    const node = this.nodeOf(item);
    const mode =
      (kind === 'file' ? Mode.FILE : Mode.DIRECTORY) | Mode.READABLE | (this.folder.writable ? Mode.WRITABLE : 0);
    const times = { accessed: modified, modified, changed: modified };
    return { node, inode: node, size, sectors: Math.ceil(size / 512), mode, links: 1, blockSize: BLOCK, ...times };
  }

  private nodeOf(item: Item): number {
    if (!this.nodes.has(item)) {
      this.nodes.set(item, ROOT_NODE + this.nodes.size);
      this.items.set(this.nodes.get(item)!, item);
    }
    return this.nodes.get(item)!;
  }

  private itemOf(node: bigint): Item {
    const item = this.items.get(Number(node));
    if (!item) throw new Refused('ENOENT');
    return item;
  }
}
