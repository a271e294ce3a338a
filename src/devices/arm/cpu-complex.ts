// What every Arm board has beside its CPU: the interrupt controller, the generic timer and PSCI.
import { Socket, type Site } from '../device-type';
import { addGenericTimer } from './generic-timer';
import { Gic } from './gic';
import { addGicV2 } from './gic-v2';
import { addGicV3 } from './gic-v3';
import { addPsci } from './psci';

export const TimerPpi = { HYPERVISOR: 10, VIRTUAL: 11, SECURE: 13, PHYSICAL: 14 } as const;

export const GIC = new Socket<Gic>('interrupt controller');

export interface CpuComplex {
  readonly version?: 2 | 3;
  readonly distributor: number;
  /** For version 3, the redistributor. */
  readonly cpuInterface: number;
  readonly interruptLines: number;
  /** Of the system counter, in Hz. */
  readonly frequency: number;
}

export function addCpuComplex(site: Site, complex: CpuComplex): Gic {
  const { machine } = site;
  const gic = new Gic(machine, complex.interruptLines);
  addGenericTimer(machine, complex.frequency, {
    physical: gic.ppi(TimerPpi.PHYSICAL),
    virtual: gic.ppi(TimerPpi.VIRTUAL),
  });
  const addGic = complex.version === 3 ? addGicV3 : addGicV2;
  addGic(machine, gic, complex.distributor, complex.cpuInterface);
  addPsci(machine);
  site.provide(GIC, gic);
  return gic;
}
