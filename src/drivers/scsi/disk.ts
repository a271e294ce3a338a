// ScsiDisk: BlockIo over a SCSI disk or CD-ROM.
import type { Dxe } from '../../core/dxe';
import { Capacity10, Capacity16, DeviceKind, Inquiry, makeCdb, Opcode, REMOVABLE } from '../../hardware/scsi/commands';
import { Sense, SenseKey, WRITE_PROTECT } from '../../hardware/scsi/commands';
import { BlockIo } from '../../uefi/protocols/block-io';
import { ScsiIo } from '../../uefi/protocols/scsi';
import type { Client } from '../../uefi/schema';
import { isError, Status, StatusError } from '../../uefi/status';
import { ref } from '../../uefi/types';
import { controllerDriver, role } from '../controller-driver';
import { createBlockIo, type BlockDevice } from '../files/block-io';
import { Initiator, type Result } from './scsi-lib';

const ATTEMPTS = 3;
/** What the 10-byte commands can say. */
const SHORT = { lba: 0xffff_ffff, blocks: 0xffff };
const ALL_MODE_PAGES = 0x3f;
const MODE_HEADER_SIZE = 8;
const CD_BLOCK = 2048;

const FAILURES: Record<number, Status> = {
  [Sense.MEDIUM_NOT_PRESENT]: Status.NO_MEDIA,
  [Sense.WRITE_PROTECTED]: Status.WRITE_PROTECTED,
};
const statusFor = ({ good, sense }: Result): Status =>
  good ? Status.SUCCESS : (FAILURES[sense] ?? Status.DEVICE_ERROR);

/** A unit attention only tells of a reset, and the command is sent again. */
function persist<R extends Result>(send: () => R): R {
  for (let attempt = 1; ; attempt++) {
    const result = send();
    const transient = result.sense >> 16 === SenseKey.UNIT_ATTENTION || result.status === Status.NOT_READY;
    if (!transient || attempt === ATTEMPTS) return result;
  }
}

function kindOf(scsiIo: Client<typeof ScsiIo>): number {
  const kind = ref(0);
  return isError(scsiIo.GetDeviceType(kind)) ? DeviceKind.NONE : kind.value;
}

function readMedia(unit: Initiator, cd: boolean): BlockDevice['media'] & { BlockSize: number } {
  const ask = (opcode: number, length: number, cdb = makeCdb(opcode, length)): Uint8Array => {
    const result = persist(() => unit.ask(cdb, length));
    if (!result.good) throw new StatusError(statusFor(result), 'Asking the unit about itself');
    return result.data;
  };
  const RemovableMedia = (Inquiry.decode(ask(Opcode.INQUIRY, Inquiry.size)).removable & REMOVABLE) !== 0;
  if (persist(() => unit.send(makeCdb(Opcode.TEST_UNIT_READY))).sense === Sense.MEDIUM_NOT_PRESENT)
    return { RemovableMedia, MediaPresent: false, ReadOnly: cd, BlockSize: cd ? CD_BLOCK : 512 };

  const short = Capacity10.decode(ask(Opcode.READ_CAPACITY_10, Capacity10.size, makeCdb(Opcode.READ_CAPACITY_10)));
  const long = cd
    ? undefined
    : persist(() => unit.ask(makeCdb(Opcode.READ_CAPACITY_16, Capacity16.size), Capacity16.size));
  const {
    lastBlock,
    blockSize,
    physicalExponent = 0,
    lowestAligned = 0,
  } = long?.good ? Capacity16.decode(long.data) : { lastBlock: short.lastBlock, blockSize: short.blockSize };
  if (blockSize === 0) throw new StatusError(Status.DEVICE_ERROR, 'The unit has blocks of 0 bytes');

  const modeSense = makeCdb(Opcode.MODE_SENSE_10, MODE_HEADER_SIZE);
  modeSense[2] = ALL_MODE_PAGES;
  const mode = persist(() => unit.ask(modeSense, MODE_HEADER_SIZE));
  return {
    RemovableMedia,
    ReadOnly: cd || (mode.good && (mode.data[3] & WRITE_PROTECT) !== 0),
    WriteCaching: !cd,
    BlockSize: blockSize,
    LastBlock: lastBlock,
    LowestAlignedLba: lowestAligned & 0x3fff,
    LogicalBlocksPerPhysicalBlock: 2 ** (physicalExponent & 15),
  };
}

function describeDisk(dxe: Dxe, scsiIo: Client<typeof ScsiIo>): BlockDevice {
  const unit = new Initiator(dxe, scsiIo.IoAlign, (packet) => scsiIo.ExecuteScsiCommand(packet, 0));
  const media = readMedia(unit, kindOf(scsiIo) === DeviceKind.CDROM);
  const { BlockSize } = media;
  let most = SHORT.blocks;
  return {
    media: { ...media, IoAlign: scsiIo.IoAlign },
    transfer(write, first, size, buffer) {
      for (let done = 0; done < size;) {
        const [lba, blocks] = [first + BigInt(done / BlockSize), Math.min(most, (size - done) / BlockSize)];
        const width = lba + BigInt(blocks - 1) > SHORT.lba ? 16 : 10;
        const cdb = makeCdb(Opcode[`${write ? 'WRITE' : 'READ'}_${width}`], blocks, lba);
        const result = persist(() => unit.send(cdb, { write, buffer: buffer + done, length: blocks * BlockSize }));
        const moved = Math.min(blocks, Math.floor(result.moved / BlockSize));
        // The adapter says how much it can take at once.
        if (result.status === Status.BAD_BUFFER_SIZE && moved > 0 && moved < blocks) most = moved;
        else if (!result.good) return statusFor(result);
        else if (moved === 0) return Status.DEVICE_ERROR;
        else done += moved * BlockSize;
      }
      return Status.SUCCESS;
    },
    flush: () =>
      media.ReadOnly ? Status.SUCCESS : statusFor(persist(() => unit.send(makeCdb(Opcode.SYNCHRONIZE_CACHE_10)))),
    reset(extended) {
      const statuses = [scsiIo.ResetDevice(), ...(extended ? [scsiIo.ResetBus()] : [])];
      return statuses.some((status) => isError(status) && status !== Status.UNSUPPORTED)
        ? Status.DEVICE_ERROR
        : Status.SUCCESS;
    },
  };
}

export const ScsiDisk = controllerDriver(
  { name: 'ScsiDisk', title: 'SCSI Disk Driver', version: 0xa },
  role({
    consumes: ScsiIo,
    supports: (_dxe, scsiIo) => ([DeviceKind.DISK, DeviceKind.CDROM] as number[]).includes(kindOf(scsiIo)),
    start: ({ dxe, parent, defer }) => [[BlockIo, createBlockIo(dxe, defer, describeDisk(dxe, parent))]],
  }),
);
