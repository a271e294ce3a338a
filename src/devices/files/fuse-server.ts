// Answers FUSE requests from a host folder.
import { alignUp } from '../../common/numbers';
import * as fuse from '../../hardware/virtio/file-system';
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
    if (opcode === fuse.FuseOpcode.INIT)
      return fuse.InitOut.encode({ ...fuse.FUSE_VERSION, flags: fuse.DO_READDIRPLUS, longestWrite: LONGEST_TRANSFER });
    const item = this.itemOf(node);
    switch (opcode) {
      case fuse.FuseOpcode.LOOKUP:
        return fuse.EntryOut.encode(this.attributes(folder.find(item, namesAfter(body, 0)[0])));
      case fuse.FuseOpcode.SETATTR: {
        // Times and modes are not kept.
        const { valid, size } = fixed(fuse.SetAttributesIn);
        if (!folder.writable) throw new Refused('EROFS');
        if (valid & fuse.SET_SIZE) folder.resize(item, Number(size));
        return fuse.AttributesOut.encode(this.attributes(item));
      }
      case fuse.FuseOpcode.GETATTR:
        return fuse.AttributesOut.encode(this.attributes(item));
      case fuse.FuseOpcode.MKDIR:
        return fuse.EntryOut.encode(
          this.attributes(folder.create(item, namesAfter(body, fuse.MakeDirectoryIn.size)[0], 'directory')),
        );
      case fuse.FuseOpcode.CREATE: {
        const created = folder.create(item, namesAfter(body, fuse.CreateIn.size)[0], 'file');
        return Buffer.concat([fuse.EntryOut.encode(this.attributes(created)), fuse.OpenOut.encode({})]);
      }
      case fuse.FuseOpcode.UNLINK:
      case fuse.FuseOpcode.RMDIR: {
        const doomed = folder.find(item, namesAfter(body, 0)[0]);
        if ((doomed.kind === 'file') !== (opcode === fuse.FuseOpcode.UNLINK))
          throw new Refused(doomed.kind === 'file' ? 'ENOTDIR' : 'EISDIR');
        folder.remove(doomed);
        return NOTHING;
      }
      case fuse.FuseOpcode.RENAME2: {
        const [from, to] = namesAfter(body, fuse.RenameIn.size);
        folder.rename(folder.find(item, from), this.itemOf(fixed(fuse.RenameIn).newParent), to);
        return NOTHING;
      }
      case fuse.FuseOpcode.OPEN:
        if (fixed(fuse.OpenIn).flags & fuse.OpenFlag.ACCESS && !folder.writable) throw new Refused('EROFS');
        return fuse.OpenOut.encode({});
      case fuse.FuseOpcode.READ: {
        const { offset, size } = fixed(fuse.TransferIn);
        return folder.read(item, Number(offset), Math.min(size, room, LONGEST_TRANSFER));
      }
      case fuse.FuseOpcode.WRITE: {
        const { offset, size } = fixed(fuse.TransferIn);
        const data = body.subarray(fuse.TransferIn.size, fuse.TransferIn.size + size);
        folder.write(item, Number(offset), data);
        return fuse.WriteOut.encode({ size: data.length });
      }
      case fuse.FuseOpcode.OPENDIR:
        this.listings.set(this.nextHandle, folder.list(item));
        return fuse.OpenOut.encode({ handle: this.nextHandle++ });
      case fuse.FuseOpcode.READDIRPLUS: {
        const { handle, offset, size } = fixed(fuse.TransferIn);
        if (offset === 0n && this.listings.has(Number(handle))) this.listings.set(Number(handle), folder.list(item));
        return this.entries(Number(handle), Number(offset), Math.min(size, room));
      }
      case fuse.FuseOpcode.RELEASEDIR:
        this.listings.delete(Number(fixed(fuse.OpenOut).handle));
        return NOTHING;
      case fuse.FuseOpcode.STATFS: {
        const free = folder.writable ? Math.floor((MOST_HELD - folder.held) / BLOCK) : 0;
        const sizes = { blockSize: BLOCK, fragmentSize: BLOCK, longestName: LONGEST_NAME };
        return fuse.StatisticsOut.encode({ blocks: MOST_HELD / BLOCK, free, available: free, ...sizes });
      }
      case fuse.FuseOpcode.FORGET:
      case fuse.FuseOpcode.RELEASE:
      case fuse.FuseOpcode.FLUSH:
      case fuse.FuseOpcode.FSYNC:
      case fuse.FuseOpcode.FSYNCDIR:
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
      const header = fuse.DirectoryEntryOut.encode({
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

  private attributes(item: Item): { node: number; mode: number } & Parameters<typeof fuse.EntryOut.encode>[0] {
    const { size, modified, kind } = item;
    const node = this.nodeOf(item);
    const mode =
      (kind === 'file' ? fuse.Mode.FILE : fuse.Mode.DIRECTORY) |
      fuse.Mode.READABLE |
      (this.folder.writable ? fuse.Mode.WRITABLE : 0);
    const times = { accessed: modified, modified, changed: modified };
    return { node, inode: node, size, sectors: Math.ceil(size / 512), mode, links: 1, blockSize: BLOCK, ...times };
  }

  private nodeOf(item: Item): number {
    if (!this.nodes.has(item)) {
      this.nodes.set(item, fuse.ROOT_NODE + this.nodes.size);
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
