// The part of a description that every Arm board has: where its GIC is, and how fast its counter runs.
import { addCpuComplex } from '../devices/arm/cpu-complex';
import type { Gic } from '../devices/arm/gic';
import { PcdGicDistributorBase, PcdGicInterruptInterfaceBase } from '../drivers/arm/gic';
import type { Machine } from '../machine/machine';
import { setPcd, type PcdSetting } from '../uefi/pcd';
import type { Region } from './board';

export interface ArmComplex {
  readonly regions: readonly [distributor: Region, cpuInterface: Region];
  readonly pcds: readonly PcdSetting[];
  build(machine: Machine): Gic;
}

export function device(name: string, base: number, size: number): Region {
  return { name, kind: 'device', base, size };
}

export function armComplex(complex: Parameters<typeof addCpuComplex>[1]): ArmComplex {
  const { distributor, cpuInterface } = complex;
  return {
    regions: [device('GIC distributor', distributor, 0x1000), device('GIC CPU interface', cpuInterface, 0x2000)],
    pcds: [setPcd(PcdGicDistributorBase, distributor), setPcd(PcdGicInterruptInterfaceBase, cpuInterface)],
    build: (machine) => addCpuComplex(machine, complex),
  };
}
