// The two libraries in which a platform describes its PCI, and their instances for a plain ECAM bridge set up by PCDs.
import type { Dxe } from '../../core/dxe';
import { LibraryClass } from '../../core/model-driver';
import type { BarKind } from '../../hardware/pci/config';
import * as pcds from './pcds';

/** Config space. An address is laid out as in ECAM: the bus, device and function above a 12-bit offset. */
export interface PciSegment {
  read(address: number, size: 1 | 2 | 4): number;
  write(address: number, size: 1 | 2 | 4, value: number): void;
}

export const PciSegmentLib = new LibraryClass<PciSegment>('PciSegmentLib');

export interface RootAperture {
  /** A bus address. */
  readonly base: number;
  readonly size: number;
  /** The CPU's address less the bus's. For I/O, CpuIo2 adds its own on top. */
  readonly translation: number;
}

export interface RootBridge {
  readonly firstBus: number;
  readonly lastBus: number;
  /** The PNP number in its device path: 0x0a03 for PCI, 0x0a08 for PCI Express. */
  readonly product: number;
  readonly dmaAbove4G: boolean;
  readonly apertures: Partial<Record<BarKind, RootAperture>>;
}

/** Its constructor brings the hardware up. It gives undefined if the platform has no usable root bridge. */
export const PciHostBridgeLib = new LibraryClass<RootBridge | undefined>('PciHostBridgeLib');

export function ecamSegment(dxe: Dxe, base: number): PciSegment {
  return {
    read: (address, size) => dxe.mmioRead(base + address, size),
    write: (address, size, value) => dxe.mmioWrite(base + address, size, value),
  };
}

export const EcamPciSegmentLib = PciSegmentLib.instance(
  'BasePciSegmentLibPci',
  (dxe) => ecamSegment(dxe, Number(dxe.pcd(pcds.PcdPciExpressBaseAddress))),
  [pcds.PcdPciExpressBaseAddress],
);

export const StyxPciHostBridgeLib = PciHostBridgeLib.instance(
  'AmdStyxPciHostBridgeLib',
  (dxe) => {
    const aperture = (base: number | bigint, size: number | bigint, translation = 0n): RootAperture | undefined =>
      size > 0 ? { base: Number(base), size: Number(size), translation: Number(translation) } : undefined;
    const { PcdPciMmio32Base, PcdPciMmio32Size, PcdPciMmio32Translation } = pcds;
    const { PcdPciMmio64Base, PcdPciMmio64Size, PcdPciMmio64Translation } = pcds;
    return {
      firstBus: dxe.pcd(pcds.PcdPciBusMin),
      lastBus: dxe.pcd(pcds.PcdPciBusMax),
      product: 0x0a08,
      dmaAbove4G: true,
      apertures: {
        io: aperture(dxe.pcd(pcds.PcdPciIoBase), dxe.pcd(pcds.PcdPciIoSize)),
        mem32: aperture(dxe.pcd(PcdPciMmio32Base), dxe.pcd(PcdPciMmio32Size), dxe.pcd(PcdPciMmio32Translation)),
        mem64: aperture(dxe.pcd(PcdPciMmio64Base), dxe.pcd(PcdPciMmio64Size), dxe.pcd(PcdPciMmio64Translation)),
      },
    };
  },
  Object.values(pcds).filter((each) => each !== pcds.PcdPciExpressBaseAddress && each !== pcds.PcdPciIoTranslation),
);
