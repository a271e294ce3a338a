// The registers of a GICv2.
import { GIC_CPU_INTERFACE, gicV2Distributor } from '../../hardware/arm/gic';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import type { Gic } from './gic';

const { CTLR, BPR, EOIR } = GIC_CPU_INTERFACE.registers;
const SGI_TO_SELF = 2;

export function addGicV2(machine: Machine, gic: Gic, distributorBase: number, cpuInterfaceBase: number): void {
  const map = gicV2Distributor(gic.lines);
  const distributor: RegisterBank<typeof map.registers> = new RegisterBank(machine, 'gicd', map, {
    ...gic.behaviours(() => distributor),
    CTLR: { write: (value) => gic.control({ forwards: map.registers.CTLR.fields.ENABLE.get(value) === 1 }) },
    SGIR: {
      write(value) {
        const { ID, TARGETS, FILTER } = map.registers.SGIR.fields;
        const filter = FILTER.get(value);
        if (filter === SGI_TO_SELF || (filter === 0 && TARGETS.get(value) & 1)) gic.raise(ID.get(value));
      },
    },
  });
  const { ENABLE, EOI_MODE } = CTLR.fields;
  const cpuInterface = new RegisterBank(machine, 'gicc', GIC_CPU_INTERFACE, {
    CTLR: { write: (value) => gic.control({ signals: ENABLE.get(value) === 1, splitsEnd: EOI_MODE.get(value) === 1 }) },
    PMR: { write: (value) => gic.control({ priorityMask: value & 0xff }) },
    BPR: { write: (value) => gic.control({ subpriorityBits: BPR.fields.POINT.get(value) + 1 }) },
    IAR: { get: () => gic.signalled(), afterRead: () => gic.acknowledge() },
    EOIR: { write: (value) => gic.end(EOIR.fields.ID.get(value)) },
    RPR: { get: () => gic.runningPriority },
    HPPIR: { get: () => gic.highestPending() },
    DIR: { write: (value) => gic.deactivate(EOIR.fields.ID.get(value)) },
  });
  machine.bus.map(distributorBase, distributor);
  machine.bus.map(cpuInterfaceBase, cpuInterface);
  // The CPU says that it has a GICv3's system registers. Firmware takes the GICv2 when it cannot turn them on.
  machine.systemRegisters.push({
    read: (name) => (name === 'ICC_SRE_EL1' ? 0n : undefined),
    write: (name) => name === 'ICC_SRE_EL1',
  });
}
