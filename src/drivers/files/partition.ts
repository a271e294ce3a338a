// PartitionDxe: a child for each partition, with BlockIo, and BlockIo2 if the disk has it. As in EDK II, logical
// partitions are children of the extended one.
import type { Defer, Installed } from '../../core/dxe';
import { findPartitions, isExtended, type Partition } from '../../formats/partitions';
import { Open } from '../../uefi/boot-services';
import { devicePathText, Node, nodesOf } from '../../uefi/device-path';
import { knownGuid } from '../../uefi/guid-names';
import { BlockIo, BlockIo2, DiskIo, DiskIo2, PartitionInfo, PartitionType } from '../../uefi/protocols/block-io';
import type { Client } from '../../uefi/schema';
import { controllerDriver, owned, role, type Controller } from '../controller-driver';
import { createBlockIo } from './block-io';
import { diskReader } from './disk-io';
import { Outstanding } from './non-blocking';

const SYSTEM_PARTITION = knownGuid('gEfiPartTypeSystemPartGuid');
const MBR_SYSTEM_PARTITION = 0xef;
const INFO_REVISION = 0x1000;
/** The same numbers serve as the device path's MBRType and SignatureType. */
const TYPES = {
  CDROM: PartitionType.PARTITION_TYPE_OTHER,
  MBR: PartitionType.PARTITION_TYPE_MBR,
  GPT: PartitionType.PARTITION_TYPE_GPT,
};

/** A logical partition's node counts from the start of the disk, where its parent starts at `base`. */
function nodeOf({ scheme, number, start, blocks, signature }: Partition, base: bigint): Uint8Array {
  const range = { PartitionStart: base + BigInt(start), PartitionSize: blocks };
  if (scheme === 'CDROM') return Node.CdRom.make({ BootEntry: number, ...range });
  const kind = { MBRType: TYPES[scheme], SignatureType: TYPES[scheme] };
  return Node.HardDrive.make({ PartitionNumber: number, Signature: signature, ...range, ...kind });
}

function interfacesOf(
  { dxe, handle, parent: diskIo }: Controller<typeof DiskIo>,
  disk: Client<typeof BlockIo>,
  { scheme, start, blocks, type, record }: Partition,
  defer: Defer,
): Installed[] {
  const { MediaId, RemovableMedia, ReadOnly, WriteCaching, BlockSize } = disk.Media!;
  const [disk2, diskIo2] = [dxe.get(handle, BlockIo2), dxe.get(handle, DiskIo2)];
  const outstanding = new Outstanding(dxe).until(defer);
  const blockIo = createBlockIo(dxe, defer, {
    nonBlocking: disk2 !== undefined && diskIo2 !== undefined,
    media: {
      MediaId,
      RemovableMedia,
      ReadOnly,
      WriteCaching,
      BlockSize,
      LogicalPartition: true,
      LastBlock: blocks - 1,
    },
    transfer(write, lba, size, buffer, done) {
      const offset = (BigInt(start) + lba) * BigInt(BlockSize);
      if (!done) return diskIo[write ? 'WriteDisk' : 'ReadDisk'](MediaId, offset, size, buffer);
      const move = diskIo2![write ? 'WriteDiskEx' : 'ReadDiskEx'];
      return outstanding.forward((token) => move(MediaId, offset, token, size, buffer), done);
    },
    flush: (done) => (done ? outstanding.forward((token) => diskIo2!.FlushDiskEx(token), done) : disk.FlushBlocks()),
    reset: (extended) => disk.Reset(extended),
  });
  const guid = typeof type === 'string' ? type : type === MBR_SYSTEM_PARTITION ? SYSTEM_PARTITION : undefined;
  const System = Number(guid === SYSTEM_PARTITION);
  const Info = scheme === 'CDROM' ? undefined : record;
  const info = owned(dxe, defer, PartitionInfo, { Revision: INFO_REVISION, Type: TYPES[scheme], System, Info });
  const marker: Installed[] = guid ? [[{ guid }, 0]] : [];
  return [...blockIo, [PartitionInfo, info], ...marker];
}

export const PartitionDxe = controllerDriver(
  { name: 'PartitionDxe', title: 'Partition Driver (MBR, GPT, El Torito)', version: 0xb },
  role({
    consumes: DiskIo,
    supports: (dxe, _diskIo, handle) => dxe.get(handle, BlockIo)?.Media?.MediaPresent ?? false,
    start(controller) {
      controller.claimIfThere(DiskIo2);
      return [];
    },
    needsChildren: true,
    scan(controller) {
      const { dxe, handle } = controller;
      const disk = dxe.open(handle, BlockIo, Open.GET_PROTOCOL);
      const { MediaId, BlockSize, LastBlock, LogicalPartition } = disk.Media!;
      const own = LogicalPartition ? dxe.get(handle, PartitionInfo) : undefined;
      const extended = own?.Type === TYPES.MBR && isExtended(own.Info);
      if (LogicalPartition && !extended) return;
      const path = dxe.devicePathOf(handle);
      const base = (extended && Node.HardDrive.match(nodesOf(path).at(-1) ?? path)?.PartitionStart) || 0n;
      const warn = (text: string): void => {
        if (controller.children.size > 0) return;
        const message = `${devicePathText(path)}: ${text}`;
        dxe.report({ code: 'disk/partition-table', severity: 'warning', message });
      };
      const read = diskReader(dxe, controller.parent, MediaId);
      for (const partition of findPartitions(
        { blockSize: BlockSize, blocks: Number(LastBlock) + 1, read, warn },
        extended,
      )) {
        const node = nodeOf(partition, base);
        if (!controller.hasChild(node))
          controller.addChild(node, (defer) => interfacesOf(controller, disk, partition, defer));
      }
    },
  }),
);
