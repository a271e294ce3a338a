// The ranges of addresses that a platform's PCDs claim, beside those that its board has.
import * as pi from '../../drivers/pci/bcm2711-libs';
import { ArmPciCpuIo2Dxe } from '../../drivers/pci/cpu-io';
import { PciHostBridgeDxe } from '../../drivers/pci/host-bridge';
import * as pci from '../../drivers/pci/pcds';
import { PciHostBridgeLib, StyxPciHostBridgeLib } from '../../drivers/pci/platform-libs';
import type { Pcd } from '../../uefi/pcd';
import type { Region } from '../board';
import type { Plan, Reading } from './plan';

type Numeric = Reading<'UINT32' | 'UINT64'>;

/** What the host bridge would hand out BARs from. */
export interface Aperture {
  readonly name: string;
  readonly kind: 'pci-io' | 'pci-memory';
  /** The width of its bus addresses. */
  readonly bits: 32 | 64;
  /** For the CPU. */
  readonly base: bigint;
  readonly busBase: bigint;
  readonly size: bigint;
  /** The PCDs that give where it starts on the bus, how long it is, and where the CPU sees it. */
  readonly start: Numeric;
  readonly length: Numeric;
  readonly translation: Numeric;
}

/** None on a board that takes its apertures from a device tree or from C. */
export function aperturesOf(plan: Plan): Aperture[] {
  const read = (declared: Pcd<'UINT32' | 'UINT64'>): Numeric =>
    plan.read(declared, declared === pci.PcdPciIoTranslation ? ArmPciCpuIo2Dxe : PciHostBridgeDxe);
  const aperture = (name: string, bits: 32 | 64, ...pcds: Pcd<'UINT32' | 'UINT64'>[]): Aperture => {
    const [start, length, translation] = pcds.map(read);
    const [busBase, size] = [BigInt(start.value), BigInt(length.value)];
    const base = BigInt.asUintN(64, busBase + BigInt(translation.value));
    const kind = start.declared === pci.PcdPciIoBase ? 'pci-io' : 'pci-memory';
    return { name: `${name} aperture`, kind, bits, base, busBase, size, start, length, translation };
  };
  const library = plan.library(PciHostBridgeLib.name);
  if (library === pi.Bcm2711PciHostBridgeLib) {
    const only = aperture(
      'memory',
      32,
      pi.PcdBcm27xxPciBusMmioAdr,
      pi.PcdBcm27xxPciBusMmioLen,
      pi.PcdBcm27xxPciCpuMmioAdr,
    );
    return [{ ...only, base: BigInt(only.translation.value), size: only.size + 1n }];
  }
  if (library !== StyxPciHostBridgeLib) return [];
  return [
    aperture('I/O', 32, pci.PcdPciIoBase, pci.PcdPciIoSize, pci.PcdPciIoTranslation),
    aperture('32-bit memory', 32, pci.PcdPciMmio32Base, pci.PcdPciMmio32Size, pci.PcdPciMmio32Translation),
    aperture('64-bit memory', 64, pci.PcdPciMmio64Base, pci.PcdPciMmio64Size, pci.PcdPciMmio64Translation),
  ].filter(({ size }) => size > 0n);
}

export function isWindow({ kind }: Pick<Region, 'kind'>): boolean {
  return kind === 'pci-io' || kind === 'pci-memory';
}

export interface AddressRange {
  readonly name: string;
  readonly kind: Region['kind'];
  readonly base: bigint;
  readonly size: bigint;
  /** Where it starts on the PCI bus. */
  readonly busBase?: bigint;
  /** The `Space.Name` of each PCD that places it. */
  readonly pcds: readonly string[];
}

/** The address map that a platform would run with. It needs no machine. */
export function addressRangesOf(plan: Plan): AddressRange[] {
  const { board } = plan;
  const names = (readings: Reading[]): string[] => readings.flatMap(({ resolved }) => resolved?.name ?? []);
  const apertures = aperturesOf(plan).map(({ name, kind, base, size, busBase, start, length, translation }) => ({
    ...{ name: `PCI ${name}`, kind, base, size, busBase },
    pcds: names([start, length, translation]),
  }));
  const fixed = board.regions
    .filter((region) => apertures.length === 0 || !isWindow(region))
    .map(({ name, kind, base, size, busBase, pcd }) => {
      const pointing = board.pcds.filter(([, value]) => base > 0 && value === BigInt(base)).map(([each]) => each);
      return {
        ...{ name, kind, base: BigInt(base), size: BigInt(size) },
        busBase: busBase === undefined ? undefined : BigInt(busBase),
        pcds: names((pcd ? [pcd] : pointing).map((each) => plan.read(each))),
      };
    });
  return [...fixed, ...apertures].sort((a, b) => Number(a.base - b.base));
}
