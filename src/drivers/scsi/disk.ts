// ScsiDisk: BlockIo and BlockIo2 over a SCSI disk or CD-ROM, and the protocols that EDK II's puts beside them.
import type { Installed } from '../../core/dxe';
import * as Scsi from '../../hardware/scsi/commands';
import { WellKnownLun } from '../../hardware/ufs/upiu';
import { Node, nodesOf } from '../../uefi/device-path';
import { DiskInfo, StorageSecurityCommand } from '../../uefi/protocols/disk-services';
import { ScsiIo } from '../../uefi/protocols/scsi';
import type { Client } from '../../uefi/schema';
import { isError, Status, StatusError } from '../../uefi/status';
import { ref } from '../../uefi/types';
import { controllerDriver, role } from '../controller-driver';
import { createBlockIo, type BlockDevice } from '../files/block-io';
import { endNow } from '../files/non-blocking';
import { createDiskInfo, createSecurity } from './disk-services';
import { Initiator, persist, type Conversation, type Result } from './scsi-lib';

const { DeviceKind, makeCdb, Opcode, Sense } = Scsi;
const KINDS: number[] = [DeviceKind.DISK, DeviceKind.CDROM, DeviceKind.WELL_KNOWN];
/** What the 10-byte commands can say. */
const SHORT = { lba: 0xffff_ffff, blocks: 0xffff };
const ALL_MODE_PAGES = 0x3f;
const MODE_HEADER_SIZE = 8;
/** The size of EFI_SCSI_INQUIRY_DATA. */
const INQUIRY_SIZE = 96;
/** As EDK II numbers the first medium that it finds. An empty drive has 0. */
const MEDIA_ID = 1;

const FAILURES: Record<number, Status> = {
  [Sense.MEDIUM_NOT_PRESENT]: Status.NO_MEDIA,
  [Sense.WRITE_PROTECTED]: Status.WRITE_PROTECTED,
};

type Media = BlockDevice['media'] & { BlockSize: number };

const statusFor = ({ good, sense }: Result): Status =>
  good ? Status.SUCCESS : (FAILURES[sense] ?? Status.DEVICE_ERROR);

function kindOf(scsiIo: Client<typeof ScsiIo>): number {
  const kind = ref(0);
  return isError(scsiIo.GetDeviceType(kind)) ? DeviceKind.NONE : kind.value;
}

/** Throws a StatusError if the unit does not answer. */
function learn(unit: Initiator, cdb: Uint8Array, length: number): Uint8Array {
  const result = unit.ask(cdb, length);
  if (!result.good) throw new StatusError(statusFor(result), 'Asking the unit about itself');
  return result.data;
}

/** As in EDK II, only a disk too large for the short command says how its physical blocks lie. */
function readCapacity(unit: Initiator): Media {
  const { Capacity10, Capacity16 } = Scsi;
  const short = Capacity10.decode(learn(unit, makeCdb(Opcode.READ_CAPACITY_10), Capacity10.size));
  if (short.lastBlock < SHORT.lba) return { BlockSize: short.blockSize, LastBlock: short.lastBlock };
  const long = Capacity16.decode(learn(unit, makeCdb(Opcode.READ_CAPACITY_16, Capacity16.size), Capacity16.size));
  return {
    BlockSize: long.blockSize,
    LastBlock: long.lastBlock,
    LowestAlignedLba: long.lowestAligned & 0x3fff,
    LogicalBlocksPerPhysicalBlock: 2 ** (long.physicalExponent & 15),
  };
}

function readMedia(unit: Initiator, kind: number): Media {
  const cd = kind === DeviceKind.CDROM;
  if (unit.run(persist({ cdb: makeCdb(Opcode.TEST_UNIT_READY) })).sense === Sense.MEDIUM_NOT_PRESENT)
    return { MediaPresent: false, ReadOnly: cd, BlockSize: cd ? Scsi.CD_BLOCK : 512 };
  if (kind === DeviceKind.WELL_KNOWN) return { MediaId: MEDIA_ID, BlockSize: 0 };
  const capacity = { MediaId: MEDIA_ID, ...readCapacity(unit) };
  if (capacity.BlockSize === 0) throw new StatusError(Status.DEVICE_ERROR, 'The unit has blocks of 0 bytes');
  if (cd) return { ...capacity, ReadOnly: true };

  const modeSense = makeCdb(Opcode.MODE_SENSE_10, MODE_HEADER_SIZE);
  modeSense[2] = ALL_MODE_PAGES;
  const mode = unit.ask(modeSense, MODE_HEADER_SIZE);
  // The page of block limits, as far as its transfer length granularity.
  const limits = unit.ask(Uint8Array.of(Opcode.INQUIRY, 1, Scsi.VitalPage.BLOCK_LIMITS, 0, 8, 0), 8);
  return {
    ...capacity,
    ReadOnly: mode.good && (mode.data[3] & Scsi.WRITE_PROTECT) !== 0,
    OptimalTransferLengthGranularity: limits.good ? Buffer.from(limits.data).readUInt16BE(6) : 0,
  };
}

function describeDisk(scsiIo: Client<typeof ScsiIo>, unit: Initiator, media: Media): BlockDevice {
  const { BlockSize } = media;
  let most = SHORT.blocks;

  function* move(write: boolean, first: bigint, size: number, buffer: number): Conversation<Status> {
    for (let done = 0; done < size;) {
      const [lba, blocks] = [first + BigInt(done / BlockSize), Math.min(most, (size - done) / BlockSize)];
      const width = lba + BigInt(blocks - 1) > SHORT.lba ? 16 : 10;
      const cdb = makeCdb(Opcode[`${write ? 'WRITE' : 'READ'}_${width}`], blocks, lba);
      const result = yield* persist({ cdb, data: { write, buffer: buffer + done, length: blocks * BlockSize } });
      const moved = Math.min(blocks, Math.floor(result.moved / BlockSize));
      // The adapter says how much it can take at once.
      if (result.status === Status.BAD_BUFFER_SIZE && moved > 0 && moved < blocks) most = moved;
      else if (!result.good) return statusFor(result);
      else if (moved === 0) return Status.DEVICE_ERROR;
      else done += moved * BlockSize;
    }
    return Status.SUCCESS;
  }

  return {
    media,
    nonBlocking: true,
    transfer(write, lba, size, buffer, done) {
      if (!done) return unit.run(move(write, lba, size, buffer));
      unit.start(move(write, lba, size, buffer), done);
      return Status.SUCCESS;
    },
    flush(done) {
      if (media.ReadOnly || BlockSize === 0) return endNow(Status.SUCCESS, done);
      return endNow(statusFor(unit.run(persist({ cdb: makeCdb(Opcode.SYNCHRONIZE_CACHE_10) }))), done);
    },
    reset(extended) {
      unit.outstanding.wait();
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
    supports: (_dxe, scsiIo) => KINDS.includes(kindOf(scsiIo)),
    start({ dxe, handle, parent: scsiIo, defer }) {
      const { IoAlign } = scsiIo;
      const unit = new Initiator(dxe, IoAlign, (packet, event) => scsiIo.ExecuteScsiCommand(packet, event));
      unit.outstanding.until(defer);
      const inquiry = learn(unit, makeCdb(Opcode.INQUIRY, INQUIRY_SIZE), INQUIRY_SIZE);
      const RemovableMedia = (Scsi.Inquiry.decode(inquiry).removable & Scsi.REMOVABLE) !== 0;
      const media = { ...readMedia(unit, kindOf(scsiIo)), RemovableMedia, IoAlign };
      const last = nodesOf(dxe.devicePathOf(handle)).at(-1);
      const ufs = last && Node.Ufs.match(last);
      const interfaces: Installed[] = [
        ...createBlockIo(dxe, defer, describeDisk(scsiIo, unit, media)),
        [DiskInfo, createDiskInfo(dxe, defer, inquiry, ufs !== undefined)],
      ];
      if (ufs?.Lun === WellKnownLun.RPMB)
        interfaces.push([StorageSecurityCommand, createSecurity(dxe, defer, unit, MEDIA_ID)]);
      return interfaces;
    },
  }),
);
