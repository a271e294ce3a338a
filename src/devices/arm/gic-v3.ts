// The registers of a GICv3, with one redistributor and no ITS.
import { FIRST_SPI, gicRedistributor, gicV3Distributor } from '../../hardware/arm/gic';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import type { Gic } from './gic';

const ALWAYS_SYSTEM_REGISTERS = 7;
const EIGHT_PRIORITY_BITS = 0x700;
const EOI_MODE = 2;
/** In ICC_SGI1R_EL1: the affinities, the bit for "all others", and the first CPU of the target list. */
const SGI_TARGET = 0x00ff_01ff_00ff_0001n;

interface SystemRegister {
  /** What a read gives, where that is not the value that was written. */
  read?(stored: number): number;
  write?(value: number, whole: bigint): void;
}

function addCpuInterface(machine: Machine, gic: Gic): void {
  const registers = new Map<string, SystemRegister>([
    ['ICC_SRE_EL1', { read: () => ALWAYS_SYSTEM_REGISTERS }],
    [
      'ICC_CTLR_EL1',
      {
        read: (stored) => EIGHT_PRIORITY_BITS | (stored & EOI_MODE),
        write: (value) => gic.control({ splitsEnd: (value & EOI_MODE) !== 0 }),
      },
    ],
    ['ICC_IGRPEN1_EL1', { write: (value) => gic.control({ signals: (value & 1) === 1 }) }],
    ['ICC_PMR_EL1', { write: (value) => gic.control({ priorityMask: value & 0xff }) }],
    ['ICC_BPR1_EL1', { write: (value) => gic.control({ subpriorityBits: Math.max(1, value & 7) }) }],
    ['ICC_IAR1_EL1', { read: () => gic.acknowledge() }],
    ['ICC_HPPIR1_EL1', { read: () => gic.highestPending() }],
    ['ICC_RPR_EL1', { read: () => gic.runningPriority }],
    ['ICC_EOIR1_EL1', { write: (id) => gic.end(id) }],
    ['ICC_DIR_EL1', { write: (id) => gic.deactivate(id) }],
    ['ICC_SGI1R_EL1', { write: (_, whole) => (whole & SGI_TARGET) === 1n && gic.raise(Number((whole >> 24n) & 15n)) }],
  ]);
  const written = new Map<string, number>();
  machine.systemRegisters.push({
    read(name) {
      const stored = written.get(name) ?? 0;
      return registers.has(name) ? BigInt(registers.get(name)!.read?.(stored) ?? stored) : undefined;
    },
    write(name, whole) {
      if (!registers.has(name)) return false;
      written.set(name, Number(whole & 0xff_ffffn));
      registers.get(name)!.write?.(written.get(name)!, whole);
      return true;
    },
  });
}

export function addGicV3(machine: Machine, gic: Gic, distributorBase: number, redistributorBase: number): void {
  const [shared, own] = [gicV3Distributor(gic.lines), gicRedistributor()];
  const distributor: RegisterBank<typeof shared.registers> = new RegisterBank(machine, 'gicd', shared, {
    ...gic.behaviours(() => distributor, FIRST_SPI),
    CTLR: { write: (value) => gic.control({ forwards: shared.registers.CTLR.fields.ENABLE.get(value) === 1 }) },
  });
  const behaviours = gic.behaviours(() => redistributor);
  const redistributor: RegisterBank<typeof own.registers> = new RegisterBank(machine, 'gicr', own, behaviours);
  machine.bus.map(distributorBase, distributor);
  machine.bus.map(redistributorBase, redistributor);
  addCpuInterface(machine, gic);
}
