// The part of a CP110's AHCI controller that powers its two ports.
import { hex } from '../../common/numbers';
import { leaf, type ViewNode } from '../../common/view';
import type { LaneType } from '../../hardware/marvell/comphy';
import { SATA_VENDOR, SataControl, SataVendorRegister } from '../../hardware/marvell/system';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import type { ComPhy } from './comphy';

export function createSata(machine: Machine, cp: number, comPhy: ComPhy): { bank: RegisterBank; describe(): ViewNode } {
  const values = new Map<number, number>([
    [SataVendorRegister.CONTROL, SataControl.PORT0_DOWN | SataControl.PORT1_DOWN],
    [SataVendorRegister.MBUS, 0],
  ]);
  const modelled = (): boolean => {
    if (values.has(bank.get('ADDRESS'))) return true;
    const message = `${bank.name}: the model has no vendor register ${hex(bank.get('ADDRESS'))}`;
    machine.report({ code: 'registers/unmodelled', severity: 'warning', message });
    return false;
  };
  const bank: RegisterBank<typeof SATA_VENDOR.registers> = new RegisterBank(machine, `sata${cp}`, SATA_VENDOR, {
    DATA: {
      get: (): number => values.get(bank.get('ADDRESS')) ?? 0,
      afterRead: modelled,
      write: (value): unknown => modelled() && values.set(bank.get('ADDRESS'), value),
    },
  });
  const ports = (): ViewNode[] =>
    [SataControl.PORT0_DOWN, SataControl.PORT1_DOWN].map((down, port) => {
      const type = `SATA${(cp % 2) * 2 + port}` as LaneType;
      const powered = (values.get(SataVendorRegister.CONTROL)! & down) === 0;
      return leaf(type, !comPhy.carries(type) ? 'no lane' : powered ? 'PHY ready, no disk' : 'powered down');
    });
  return { bank, describe: () => ({ label: 'SATA', children: ports() }) };
}
