// `ufs`, a host controller on PCI with its device, and `ufs-lu`, a further logical unit of that device.
import { alignUp } from '../../common/numbers';
import { BOOT_SIGNATURE } from '../../formats/fat';
import { findPartitions } from '../../formats/partitions';
import { LOGICAL_UNITS } from '../../hardware/ufs/upiu';
import { deviceType, Socket, type Site } from '../device-type';
import { padded } from '../image';
import { Disk, DISK_OPTIONS, openDisk, type DiskOptions } from '../files/disk';
import { PciFunction } from '../pci/function';
import { PCI_OPTIONS, plugPci } from '../pci/host';
import { findBus } from '../scsi/bus';
import { UfsController } from './controller';
import { UfsDevice } from './device';

const DEVICES = new Socket<UfsDevice[]>('UFS controller so far. Put ufs before this device');
const UFS_BLOCK = 4096;
const QEMU_UFS = { vendorId: 0x1b36, deviceId: 0x0013, classCode: 0x010901 };
const BOOT_OPTION = { boot: { kind: 'number', summary: 'makes it boot unit A (1) or B (2)', range: [1, 2] } } as const;

function isPartitioned({ image, blockSize, blocks }: Disk): boolean {
  const read = (offset: number, length: number): Buffer => {
    const bytes = Buffer.alloc(length);
    image.readInto(offset, bytes);
    return bytes;
  };
  return findPartitions({ blockSize, blocks, read, warn() {} }).some(
    ({ scheme, start }) =>
      scheme === 'GPT' || read(start * blockSize + BOOT_SIGNATURE.offset, 2).readUInt16LE() === BOOT_SIGNATURE.value,
  );
}

/** UFS has blocks of 4 KB. An image that was partitioned for 512-byte blocks keeps those, or it could not be read. */
function openUnit(site: Site, options: DiskOptions): Disk {
  if (options.logical_block_size || options.physical_block_size) return openDisk(site, options, UFS_BLOCK);
  const disk = openDisk(site, options);
  if (isPartitioned(disk)) return disk;
  return new Disk(padded(disk.image, alignUp(disk.image.size, UFS_BLOCK)), UFS_BLOCK, 0, disk.readOnly, disk.serial);
}

export const UFS_DEVICES = [
  deviceType({
    name: 'ufs',
    summary: 'a UFS host controller on PCI, with LUN 0 if it has file=',
    options: {
      ...DISK_OPTIONS,
      ...BOOT_OPTION,
      rpmb: { kind: 'switch', summary: 'it has the RPMB well-known unit' },
      ...PCI_OPTIONS,
    },
    create(site, options) {
      const { machine } = site;
      const numbered = machine.nextName('ufs');
      const device = new UfsDevice(machine, options.id ?? numbered, options.rpmb ?? false);
      if (options.file !== undefined) device.addUnit({ disk: openUnit(site, options), bootId: options.boot ?? 0 });
      site.provide(DEVICES, [...(site.find(DEVICES) ?? []), device]);
      const pci = new PciFunction(machine, { name: device.name, ...QEMU_UFS, interrupts: true });
      pci.addBar(0, 'mem32', new UfsController(machine, pci.dma, pci.interrupt, device).bank);
      plugPci(site, pci, options);
    },
  }),
  deviceType({
    name: 'ufs-lu',
    summary: 'a logical unit of a UFS device',
    options: {
      ...DISK_OPTIONS,
      ...BOOT_OPTION,
      bus: { kind: 'text', summary: "its controller's name; the latest controller where absent" },
      lun: { kind: 'number', summary: 'its number; the first free one where absent', range: [0, LOGICAL_UNITS - 1] },
    },
    create(site, options) {
      findBus(site.get(DEVICES), options.bus).addUnit(
        { disk: openUnit(site, options), bootId: options.boot ?? 0 },
        options.lun,
      );
    },
  }),
];
