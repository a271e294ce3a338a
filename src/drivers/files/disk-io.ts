// DiskIoDxe: any range of bytes, over BlockIo.
import { alignUp } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import { TPL_CALLBACK } from '../../uefi/boot-services';
import { BlockIo, DiskIo } from '../../uefi/protocols/block-io';
import type { Client } from '../../uefi/schema';
import { check, Status } from '../../uefi/status';
import { controllerDriver, owned, pooled, role } from '../controller-driver';

const REVISION = 0x10000;
const BOUNCE_SIZE = 64 * 1024;

/** Whole blocks go straight to a buffer that is aligned. The rest goes through one of our own. */
function transfer(dxe: Dxe, blockIo: Client<typeof BlockIo>, write: boolean) {
  return (mediaId: number, start: bigint, size: number, buffer: number): Status => {
    const media = blockIo.Media!;
    const [blockSize, alignment] = [media.BlockSize, Math.max(1, media.IoAlign)];
    if (!media.MediaPresent) return Status.NO_MEDIA;
    if (mediaId !== media.MediaId) return Status.MEDIA_CHANGED;
    if (write && media.ReadOnly) return Status.WRITE_PROTECTED;
    if (start + BigInt(size) > (media.LastBlock + 1n) * BigInt(blockSize) || (size > 0 && buffer === 0))
      return Status.INVALID_PARAMETER;
    const move = write ? blockIo.WriteBlocks : blockIo.ReadBlocks;
    return dxe.scope((defer) => {
      // As in EDK II, so a BlockIo that cannot work at this level fails here too.
      const tpl = dxe.bs.RaiseTPL(TPL_CALLBACK);
      defer(() => dxe.bs.RestoreTPL(tpl));
      const bounceSize = alignUp(Math.min(size, BOUNCE_SIZE), blockSize);
      let bounce = 0;
      for (let done = 0, length; done < size; done += length) {
        const offset = start + BigInt(done);
        const [lba, skip] = [offset / BigInt(blockSize), Number(offset % BigInt(blockSize))];
        const whole = skip === 0 ? size - done - ((size - done) % blockSize) : 0;
        if (whole > 0 && (buffer + done) % alignment === 0) {
          length = whole;
          check(move(mediaId, lba, length, buffer + done));
          continue;
        }
        bounce ||= alignUp(pooled(dxe, defer, dxe.allocate(bounceSize + alignment - 1)), alignment);
        length = whole > 0 ? Math.min(whole, bounceSize) : Math.min(size - done, blockSize - skip);
        const span = alignUp(length, blockSize);
        if (!write || whole === 0) check(blockIo.ReadBlocks(mediaId, lba, span, bounce));
        if (!write) dxe.ram.copy(buffer + done, bounce + skip, length);
        else {
          dxe.ram.copy(bounce + skip, buffer + done, length);
          check(blockIo.WriteBlocks(mediaId, lba, span, bounce));
        }
      }
      return Status.SUCCESS;
    });
  };
}

export const DiskIoDxe = controllerDriver(
  { name: 'DiskIoDxe', title: 'Generic Disk I/O Driver', version: 0xa },
  role({
    consumes: BlockIo,
    start({ dxe, parent, defer }) {
      const members = {
        Revision: REVISION,
        ReadDisk: transfer(dxe, parent, false),
        WriteDisk: transfer(dxe, parent, true),
      };
      return [[DiskIo, owned(dxe, defer, DiskIo, members)]];
    },
  }),
);

/** Reads from a disk into host bytes. Throws a StatusError. */
export type ReadDisk = (offset: number, length: number) => Uint8Array;

export function diskReader(dxe: Dxe, diskIo: Client<typeof DiskIo>, mediaId: number): ReadDisk {
  return (offset, length) =>
    dxe.withBuffer(length, (buffer) => {
      check(diskIo.ReadDisk(mediaId, offset, length, buffer), 'ReadDisk');
      return dxe.ram.read(buffer, length);
    });
}
