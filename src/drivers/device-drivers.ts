// Which model drivers are there only for devices that a launch plugs in.
import type { ModelDriver } from '../core/model-driver';
import { DiskIoDxe } from './files/disk-io';
import { Fat } from './files/fat';
import { PartitionDxe } from './files/partition';
import { EnglishDxe } from './files/unicode-collation';
import { I2cDxe } from './i2c/i2c-dxe';
import { ScsiBus } from './scsi/bus';
import { ScsiDisk } from './scsi/disk';
import { PvScsiDxe } from './scsi/pvscsi';
import { UfsPassThruDxe } from './ufs/pass-thru';
import { UfsPciHcDxe } from './ufs/pci-host-controller';
import { VirtioBlkDxe } from './virtio/block';
import { VirtioRngDxe } from './virtio/entropy';
import { VirtioFsDxe } from './virtio/file-system';
import { VirtioFdtDxe } from './virtio/mmio';
import { VirtioNetDxe } from './virtio/net';
import { Virtio10Dxe, VirtioPciDeviceDxe } from './virtio/pci';
import { VirtioScsiDxe } from './virtio/scsi';

/** By the name of the device's type, or an alias of it. */
const NEEDS: readonly (readonly [RegExp, readonly ModelDriver[]])[] = [
  [/^(virtio-\w+(-pci)?|host-fs)$/, [VirtioPciDeviceDxe, Virtio10Dxe]],
  [/^virtio-.*-device$/, [VirtioFdtDxe]],
  [/^virtio-blk/, [VirtioBlkDxe]],
  [/^virtio-net/, [VirtioNetDxe]],
  [/^virtio-rng/, [VirtioRngDxe]],
  [/^virtio-scsi/, [VirtioScsiDxe]],
  [/^host-fs$/, [VirtioFsDxe]],
  [/^pvscsi$/, [PvScsiDxe]],
  [/^ufs$/, [UfsPciHcDxe, UfsPassThruDxe]],
  [/^(virtio-scsi.*|pvscsi|ufs)$/, [ScsiBus, ScsiDisk]],
  [/^(virtio-(blk|scsi).*|pvscsi|ufs)$/, [DiskIoDxe, PartitionDxe, EnglishDxe, Fat]],
  [/^((at24c-)?eeprom|lm75|pca\d+)$/, [I2cDxe]],
];

/** True for a driver that serves only kinds of device of which there are none. `devices` are as `--device` takes them. */
export function lacksDevice(driver: ModelDriver, devices: readonly string[]): boolean {
  const kinds = NEEDS.filter(([, drivers]) => drivers.includes(driver)).map(([kind]) => kind);
  return kinds.length > 0 && !devices.some((device) => kinds.some((kind) => kind.test(device.split(',')[0])));
}
