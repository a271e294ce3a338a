// DiskIoDxe: any range of bytes, over BlockIo. Over BlockIo2 it offers DiskIo2 as well.
import { alignUp } from '../../common/numbers';
import type { Defer, Dxe } from '../../core/dxe';
import { TPL_CALLBACK, TPL_NOTIFY } from '../../uefi/boot-services';
import { BlockIo, BlockIo2, DiskIo, DiskIo2 } from '../../uefi/protocols/block-io';
import type { Client } from '../../uefi/schema';
import { check, isError, Status } from '../../uefi/status';
import { allocateAligned, controllerDriver, owned, role, statusOf } from '../controller-driver';
import { completionOf, Outstanding, type Done } from './non-blocking';

const REVISION = { DiskIo: 0x10000, DiskIo2: 0x20000 };
const BOUNCE_SIZE = 64 * 1024;

interface Request {
  readonly write: boolean;
  readonly mediaId: number;
  readonly start: bigint;
  readonly size: number;
  readonly buffer: number;
}

class Disk {
  constructor(
    private readonly dxe: Dxe,
    private readonly blockIo: Client<typeof BlockIo>,
    private readonly outstanding: Outstanding,
  ) {}

  /** Whole blocks go straight to a buffer that is aligned. The rest goes through one of our own. */
  transfer(request: Request): Status {
    const { dxe, blockIo } = this;
    const { write, mediaId, start, size, buffer } = request;
    const refusal = this.refusalOf(request);
    if (refusal) return refusal;
    this.outstanding.wait();
    const { BlockSize: blockSize, IoAlign } = blockIo.Media!;
    const move = write ? blockIo.WriteBlocks : blockIo.ReadBlocks;
    return dxe.scope((defer) => {
      // As in EDK II, so a BlockIo that cannot work at this level fails here too.
      const tpl = dxe.bs.RaiseTPL(TPL_CALLBACK);
      defer(() => dxe.bs.RestoreTPL(tpl));
      if (size === 0) return move(mediaId, start / BigInt(blockSize), 0, buffer);
      const bounceSize = alignUp(Math.min(size, BOUNCE_SIZE), blockSize);
      let bounce = 0;
      for (let done = 0, length; done < size; done += length) {
        const offset = start + BigInt(done);
        const [lba, skip] = [offset / BigInt(blockSize), Number(offset % BigInt(blockSize))];
        const whole = skip === 0 ? size - done - ((size - done) % blockSize) : 0;
        if (whole > 0 && (buffer + done) % (IoAlign || 1) === 0) {
          length = whole;
          check(move(mediaId, lba, length, buffer + done));
          continue;
        }
        bounce ||= allocateAligned(dxe, defer, bounceSize, IoAlign);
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
  }

  /** It is one request to BlockIo2, through a buffer of our own unless the caller's is whole blocks and aligned. */
  begin(blockIo2: Client<typeof BlockIo2>, request: Request, done: Done, isWanted: () => boolean): Status {
    const { dxe, blockIo, outstanding } = this;
    const { write, mediaId, start, size, buffer } = request;
    const refusal = this.refusalOf(request);
    if (refusal) return refusal;
    const { BlockSize: blockSize, IoAlign } = blockIo.Media!;
    const [lba, skip] = [start / BigInt(blockSize), Number(start % BigInt(blockSize))];
    const span = alignUp(skip + size, blockSize);
    const move = write ? blockIo2.WriteBlocksEx : blockIo2.ReadBlocksEx;
    if (size === 0 || (span === size && buffer % (IoAlign || 1) === 0))
      return outstanding.forward((token) => move(mediaId, lba, token, size, buffer), done);

    let bounce = 0;
    const release = dxe.acquire((defer) => {
      bounce = allocateAligned(dxe, defer, span, IoAlign);
      if (!write) return;
      // An earlier write may share a block with this one.
      if (span !== size) outstanding.wait();
      for (const at of span === size ? [] : new Set([0, span - blockSize]))
        check(blockIo.ReadBlocks(mediaId, lba + BigInt(at / blockSize), blockSize, bounce + at));
      dxe.ram.copy(bounce + skip, buffer, size);
    });
    const status = outstanding.forward(
      (token) => move(mediaId, lba, token, span, bounce),
      (outcome) => {
        if (!write && !isError(outcome) && isWanted()) dxe.ram.copy(buffer, bounce + skip, size);
        release();
        done(outcome);
      },
    );
    if (isError(status)) release();
    return status;
  }

  private refusalOf({ write, mediaId, start, size, buffer }: Request): Status | undefined {
    const media = this.blockIo.Media!;
    if (!media.MediaPresent) return Status.NO_MEDIA;
    if (mediaId !== media.MediaId) return Status.MEDIA_CHANGED;
    if (write && media.ReadOnly) return Status.WRITE_PROTECTED;
    const fits = start + BigInt(size) <= (media.LastBlock + 1n) * BigInt(media.BlockSize);
    return size === 0 || (fits && buffer !== 0) ? undefined : Status.INVALID_PARAMETER;
  }
}

function createDiskIo2(
  dxe: Dxe,
  defer: Defer,
  disk: Disk,
  blockIo2: Client<typeof BlockIo2>,
  outstanding: Outstanding,
): Client<typeof DiskIo2> {
  /** The callers that have not been told yet. Cancel tells them all, and their transfers then end unheard. */
  const waiting = new Set<Done>();
  const submit = (request: Request, done: Done | undefined): Status => {
    if (!done) return disk.transfer(request);
    waiting.add(done);
    const tell: Done = (outcome) => waiting.delete(done) && done(outcome);
    const status = statusOf(() => disk.begin(blockIo2, request, tell, () => waiting.has(done)));
    if (isError(status)) waiting.delete(done);
    return status;
  };
  return owned(dxe, defer, DiskIo2, {
    Revision: REVISION.DiskIo2,
    Cancel: () =>
      dxe.atTpl(TPL_NOTIFY, () => {
        for (const done of waiting) done(Status.ABORTED);
        waiting.clear();
        return Status.SUCCESS;
      }),
    ReadDiskEx: (mediaId, start, token, size, buffer) =>
      submit({ write: false, mediaId, start, size, buffer }, completionOf(dxe, token)),
    WriteDiskEx: (mediaId, start, token, size, buffer) =>
      submit({ write: true, mediaId, start, size, buffer }, completionOf(dxe, token)),
    FlushDiskEx: (token) => outstanding.forward((own) => blockIo2.FlushBlocksEx(own), completionOf(dxe, token)),
  });
}

export const DiskIoDxe = controllerDriver(
  { name: 'DiskIoDxe', title: 'Generic Disk I/O Driver', version: 0xa },
  role({
    consumes: BlockIo,
    // A UFS device's RPMB unit has BlockIo, and no blocks.
    supports: (_dxe, blockIo) => blockIo.Media?.BlockSize !== 0,
    start(controller) {
      const { dxe, parent, defer } = controller;
      const blockIo2 = controller.claimIfThere(BlockIo2);
      const outstanding = new Outstanding(dxe).until(defer);
      const disk = new Disk(dxe, parent, outstanding);
      const diskIo = owned(dxe, defer, DiskIo, {
        Revision: REVISION.DiskIo,
        ReadDisk: (mediaId, start, size, buffer) => disk.transfer({ write: false, mediaId, start, size, buffer }),
        WriteDisk: (mediaId, start, size, buffer) => disk.transfer({ write: true, mediaId, start, size, buffer }),
      });
      if (!blockIo2) return [[DiskIo, diskIo]];
      return [
        [DiskIo, diskIo],
        [DiskIo2, createDiskIo2(dxe, defer, disk, blockIo2, outstanding)],
      ];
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
