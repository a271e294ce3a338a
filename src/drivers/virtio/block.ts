// VirtioBlkDxe: BlockIo over a virtio disk, one request at a time.
import type { Defer, Dxe } from '../../core/dxe';
import {
  BLOCK_CONFIG,
  BlockFeature,
  BlockRequest,
  BlockRequestType,
  BlockStatus,
  SECTOR_SIZE,
} from '../../hardware/virtio/block';
import { VirtioId } from '../../hardware/virtio/ring';
import { TPL_CALLBACK } from '../../uefi/boot-services';
import { PciIoOperation } from '../../uefi/protocols/pci-io';
import { VirtioDevice } from '../../uefi/protocols/virtio-device';
import { isError, Status, StatusError } from '../../uefi/status';
import { allocateShared, mapWhole } from '../bus-master';
import { controllerDriver, role, statusOf } from '../controller-driver';
import { createBlockIo, type BlockDevice } from '../files/block-io';
import { masterOf, readField, Ring, startDevice, type Piece, type Virtio } from './virtio-lib';

const { BLK_SIZE, TOPOLOGY, RO, FLUSH } = BlockFeature;
const CONFIG = BLOCK_CONFIG.registers;
/** EDK II's limit, which keeps a chain well under the 4 GB that virtio allows. */
const LARGEST_REQUEST = 2 ** 30;

function readMedia(virtio: Virtio, features: bigint): BlockDevice['media'] & { BlockSize: number } {
  const sectors =
    BigInt(readField(virtio, CONFIG.CAPACITY_LOW)) | (BigInt(readField(virtio, CONFIG.CAPACITY_HIGH)) << 32n);
  const BlockSize = features & BLK_SIZE ? readField(virtio, CONFIG.BLK_SIZE) : SECTOR_SIZE;
  const topology = (field: keyof typeof CONFIG): number => (features & TOPOLOGY ? readField(virtio, CONFIG[field]) : 0);
  const exponent = topology('PHYSICAL_BLOCK_EXP');
  const whole = BlockSize > 0 && BlockSize % SECTOR_SIZE === 0 && sectors % BigInt(BlockSize / SECTOR_SIZE) === 0n;
  if (sectors === 0n || !whole || exponent >= 32) throw new StatusError(Status.UNSUPPORTED, "The disk's geometry");
  return {
    BlockSize,
    LastBlock: sectors / BigInt(BlockSize / SECTOR_SIZE) - 1n,
    ReadOnly: (features & RO) !== 0n,
    WriteCaching: (features & FLUSH) !== 0n,
    LowestAlignedLba: topology('ALIGNMENT_OFFSET'),
    LogicalBlocksPerPhysicalBlock: 2 ** exponent,
    OptimalTransferLengthGranularity: topology('OPT_IO_SIZE'),
  };
}

function setUp(dxe: Dxe, virtio: Virtio, features: bigint, defer: Defer): BlockDevice {
  const media = readMedia(virtio, features);
  const master = masterOf(virtio);
  const ring = new Ring(dxe, virtio, 0, 3, defer);
  // The header, and then the status byte.
  const shared = allocateShared(dxe, master, BlockRequest.size + 1, defer);

  const send = (type: number, sector: bigint, data: Piece[]): Status =>
    statusOf(() =>
      dxe.atTpl(TPL_CALLBACK, () => {
        dxe.ram.write(shared.host, BlockRequest.encode({ type, sector }));
        dxe.ram.setU8(shared.host + BlockRequest.size, BlockStatus.IOERR);
        const status = { device: shared.device + BigInt(BlockRequest.size), length: 1, deviceWrites: true };
        ring.flush([{ device: shared.device, length: BlockRequest.size }, ...data, status]);
        return dxe.ram.u8(shared.host + BlockRequest.size) === BlockStatus.OK ? Status.SUCCESS : Status.DEVICE_ERROR;
      }),
    );

  return {
    media,
    transfer(write, lba, length, buffer) {
      if (length > LARGEST_REQUEST) return Status.BAD_BUFFER_SIZE;
      const status = statusOf(() => {
        const operation = write ? PciIoOperation.BusMasterRead : PciIoOperation.BusMasterWrite;
        const { device, mapping } = mapWhole(master, operation, buffer, length);
        const type = write ? BlockRequestType.WRITE : BlockRequestType.READ;
        const sent = send(type, lba * BigInt(media.BlockSize / SECTOR_SIZE), [
          { device, length, deviceWrites: !write },
        ]);
        // What was read may reach the caller's buffer only now.
        const unmapped = master.unmap(mapping);
        return isError(sent) || write ? sent : unmapped;
      });
      return isError(status) ? Status.DEVICE_ERROR : Status.SUCCESS;
    },
    flush: () => (media.WriteCaching ? send(BlockRequestType.FLUSH, 0n, []) : Status.SUCCESS),
  };
}

export const VirtioBlkDxe = controllerDriver(
  { name: 'VirtioBlkDxe', title: 'Virtio Block Driver' },
  role({
    consumes: VirtioDevice,
    supports: (_dxe, virtio) => virtio.SubSystemDeviceId === VirtioId.BLOCK,
    start({ dxe, parent: virtio, defer }) {
      const wanted = BLK_SIZE | TOPOLOGY | RO | FLUSH;
      const disk = startDevice(dxe, virtio, wanted, defer, (features) => setUp(dxe, virtio, features, defer));
      return createBlockIo(dxe, defer, disk);
    },
  }),
);
