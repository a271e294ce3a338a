// The part of a description that every Arm board has: where its GIC is, and how fast its counter runs.
import { addCpuComplex, type CpuComplex } from '../devices/arm/cpu-complex';
import type { Gic } from '../devices/arm/gic';
import type { Site } from '../devices/device-type';
import { PcdGicDistributorBase, PcdGicInterruptInterfaceBase } from '../drivers/arm/gic';
import { setPcd, type PcdSetting } from '../uefi/pcd';
import type { Region } from './board';

export interface ArmComplex {
  readonly regions: readonly [distributor: Region, cpuInterface: Region];
  readonly pcds: readonly PcdSetting[];
  build(site: Site): Gic;
}

export function device(name: string, base: number, size: number): Region {
  return { name, kind: 'device', base, size };
}

export function armComplex(complex: Omit<CpuComplex, 'version'>): ArmComplex {
  const { distributor, cpuInterface } = complex;
  return {
    regions: [device('GIC distributor', distributor, 0x1000), device('GIC CPU interface', cpuInterface, 0x2000)],
    pcds: [setPcd(PcdGicDistributorBase, distributor), setPcd(PcdGicInterruptInterfaceBase, cpuInterface)],
    build: (site) => addCpuComplex(site, complex),
  };
}
