// BlockIo and BlockIo2 with the checks that UEFI 13.9 and 13.10 ask of every request, over any way of moving blocks.
import type { Defer, Dxe, Installed } from '../../core/dxe';
import { BLOCK_IO_REVISION3, BlockIo, BlockIo2, BlockMedia } from '../../uefi/protocols/block-io';
import { Status } from '../../uefi/status';
import type { InputOf } from '../../uefi/types';
import { owned, pooled } from '../controller-driver';
import { completionOf, endNow, type Done } from './non-blocking';

export interface BlockDevice {
  readonly media: InputOf<typeof BlockMedia>;
  /** It has BlockIo2 as well, and its functions may be given a `done`. */
  readonly nonBlocking?: boolean;
  /** The request is whole blocks within the medium. */
  transfer(write: boolean, lba: bigint, size: number, buffer: number, done?: Done): Status;
  flush(done?: Done): Status;
  reset?(extended: boolean): Status;
}

export function createBlockIo(dxe: Dxe, defer: Defer, device: BlockDevice): Installed[] {
  const media = pooled(dxe, defer, dxe.allocateStruct(BlockMedia, { MediaPresent: true, ...device.media }));
  const request = (write: boolean, mediaId: number, lba: bigint, size: number, buffer: number, done?: Done): Status => {
    const { BlockSize, IoAlign } = media;
    if (!media.MediaPresent) return Status.NO_MEDIA;
    if (BlockSize === 0) return Status.DEVICE_ERROR;
    if (mediaId !== media.MediaId) return Status.MEDIA_CHANGED;
    if (write && media.ReadOnly) return Status.WRITE_PROTECTED;
    // As in EDK II, a disk takes an empty request anywhere, and a partition only within itself.
    if (media.LogicalPartition && lba > media.LastBlock + 1n) return Status.INVALID_PARAMETER;
    if (size === 0) return endNow(Status.SUCCESS, done);
    if (buffer === 0) return Status.INVALID_PARAMETER;
    if (size % BlockSize !== 0) return Status.BAD_BUFFER_SIZE;
    if (lba + BigInt(size / BlockSize) > media.LastBlock + 1n) return Status.INVALID_PARAMETER;
    if (IoAlign > 1 && buffer % IoAlign !== 0) return Status.INVALID_PARAMETER;
    return device.transfer(write, lba, size, buffer, done);
  };
  const Reset = (extended: boolean): Status => device.reset?.(extended) ?? Status.SUCCESS;
  const blockIo = owned(dxe, defer, BlockIo, {
    Revision: BLOCK_IO_REVISION3,
    Media: media,
    Reset,
    ReadBlocks: (mediaId, lba, size, buffer) => request(false, mediaId, lba, size, buffer),
    WriteBlocks: (mediaId, lba, size, buffer) => request(true, mediaId, lba, size, buffer),
    FlushBlocks: () => (media.MediaPresent ? device.flush() : Status.SUCCESS),
  });
  if (!device.nonBlocking) return [[BlockIo, blockIo]];

  const blockIo2 = owned(dxe, defer, BlockIo2, {
    Media: media,
    Reset,
    ReadBlocksEx: (id, lba, token, size, buffer) => request(false, id, lba, size, buffer, completionOf(dxe, token)),
    WriteBlocksEx: (id, lba, token, size, buffer) => request(true, id, lba, size, buffer, completionOf(dxe, token)),
    FlushBlocksEx(token) {
      if (!media.MediaPresent) return Status.NO_MEDIA;
      return media.ReadOnly ? Status.WRITE_PROTECTED : device.flush(completionOf(dxe, token));
    },
  });
  return [
    [BlockIo, blockIo],
    [BlockIo2, blockIo2],
  ];
}
