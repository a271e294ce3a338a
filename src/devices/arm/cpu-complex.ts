// What every Arm board has beside its CPU: the interrupt controller, the generic timer and PSCI.
import type { Machine } from '../../machine/machine';
import { addGenericTimer } from './generic-timer';
import { Gic } from './gic';
import { addPsci } from './psci';

export const TimerPpi = { HYPERVISOR: 10, VIRTUAL: 11, SECURE: 13, PHYSICAL: 14 } as const;

export interface CpuComplex {
  readonly distributor: number;
  readonly cpuInterface: number;
  readonly interruptLines: number;
  /** Of the system counter, in Hz. */
  readonly frequency: number;
}

export function addCpuComplex(machine: Machine, complex: CpuComplex): Gic {
  const gic = new Gic(machine, complex.interruptLines);
  machine.bus.map(complex.distributor, gic.distributor);
  machine.bus.map(complex.cpuInterface, gic.cpuInterface);
  addGenericTimer(machine, complex.frequency, {
    physical: gic.ppi(TimerPpi.PHYSICAL),
    virtual: gic.ppi(TimerPpi.VIRTUAL),
  });
  addPsci(machine);
  return gic;
}
