// BlockIo with the checks that UEFI 13.9 asks of every request, over any way of moving blocks.
import type { Defer, Dxe } from '../../core/dxe';
import { BLOCK_IO_REVISION3, BlockIo, BlockMedia } from '../../uefi/protocols/block-io';
import type { Client } from '../../uefi/schema';
import { Status } from '../../uefi/status';
import type { InputOf } from '../../uefi/types';
import { owned, pooled } from '../controller-driver';

export interface BlockDevice {
  readonly media: InputOf<typeof BlockMedia>;
  /** The request is whole blocks within the medium. */
  transfer(write: boolean, lba: bigint, size: number, buffer: number): Status;
  flush(): Status;
  reset?(extended: boolean): Status;
}

export function createBlockIo(dxe: Dxe, defer: Defer, device: BlockDevice): Client<typeof BlockIo> {
  const media = pooled(dxe, defer, dxe.allocateStruct(BlockMedia, { MediaPresent: true, ...device.media }));
  const request = (write: boolean) => (mediaId: number, lba: bigint, size: number, buffer: number) => {
    const { BlockSize, IoAlign } = media;
    if (!media.MediaPresent) return Status.NO_MEDIA;
    if (mediaId !== media.MediaId) return Status.MEDIA_CHANGED;
    if (write && media.ReadOnly) return Status.WRITE_PROTECTED;
    if (size === 0) return Status.SUCCESS;
    if (buffer === 0) return Status.INVALID_PARAMETER;
    if (size % BlockSize !== 0) return Status.BAD_BUFFER_SIZE;
    if (lba + BigInt(size / BlockSize) > media.LastBlock + 1n) return Status.INVALID_PARAMETER;
    if (IoAlign > 1 && buffer % IoAlign !== 0) return Status.INVALID_PARAMETER;
    return device.transfer(write, lba, size, buffer);
  };
  return owned(dxe, defer, BlockIo, {
    Revision: BLOCK_IO_REVISION3,
    Media: media,
    Reset: (extended) => device.reset?.(extended) ?? Status.SUCCESS,
    ReadBlocks: request(false),
    WriteBlocks: request(true),
    FlushBlocks: () => (media.MediaPresent ? device.flush() : Status.NO_MEDIA),
  });
}
