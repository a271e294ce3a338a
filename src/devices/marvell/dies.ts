// The set-up registers of an Armada's dies, put together, and the Pins view of them.
import { ComPhyCall, PMU_CALLS } from '../../hardware/marvell/comphy';
import type { Soc } from '../../hardware/marvell/soc';
import {
  AP_PINS,
  CP_SYSTEM,
  GIC_DOORBELLS,
  GLOBAL_RESET,
  ICU,
  SATA_VENDOR_OFFSET,
} from '../../hardware/marvell/system';
import { PowerOff } from '../../machine/faults';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import { ComPhy } from './comphy';
import { createMacs } from './macs';
import { Pins } from './pins';
import { createSata } from './sata';
import { createUtmi } from './utmi';

function buildAp(machine: Machine, soc: Soc): void {
  const bank = new RegisterBank(machine, 'ap', AP_PINS);
  const pins = new Pins(soc.mpp[0], (index) => bank.get('MPP', index));
  const reset = (value: number): void => {
    if (!GLOBAL_RESET.registers.RESET.fields.RUN.get(value)) throw new PowerOff('The reset register reset the SoC');
  };
  machine.bus.map(soc.mpp[0].base, bank);
  machine.bus.map(soc.reset[0].base, new RegisterBank(machine, 'reset', GLOBAL_RESET, { RESET: { write: reset } }));
  machine.bus.map(soc.spiClear[0].base, new RegisterBank(machine, 'gicp', GIC_DOORBELLS));
  machine.addView('pins', () => [{ label: 'AP', description: 'AP806', children: [pins.describe()] }]);
}

function buildCp(machine: Machine, soc: Soc, cp: number): ComPhy {
  const system = new RegisterBank(machine, `cp${cp}`, CP_SYSTEM);
  const pins = new Pins(soc.mpp[cp + 1], (index) => system.get('MPP', index));
  const comPhy = new ComPhy(machine, cp);
  const utmi = createUtmi(machine, cp, system);
  const sata = createSata(machine, cp, comPhy);
  const macs = createMacs(machine, cp, comPhy, pins);
  machine.bus.map(soc.mpp[cp + 1].base, system);
  machine.bus.map(soc.comPhy[cp].base, comPhy.bank);
  machine.bus.map(soc.utmi[cp * 2].base, utmi.bank);
  machine.bus.map(soc.ahci[cp].base + SATA_VENDOR_OFFSET, sata.bank);
  machine.bus.map(soc.macs[cp].base, macs.bank);
  machine.bus.map(soc.icu[cp].base, new RegisterBank(machine, `icu${cp}`, ICU));
  const parts = [pins, comPhy, utmi, sata, macs];
  machine.addView('pins', () => [
    { label: `CP${cp}`, description: 'CP110', expanded: true, children: parts.map((part) => part.describe()) },
  ]);
  return comPhy;
}

export function buildDies(machine: Machine, soc: Soc): void {
  buildAp(machine, soc);
  const comPhys = soc.comPhy.map((_, cp) => buildCp(machine, soc, cp));
  const others = machine.secureCall;
  machine.secureCall = (args) => {
    const [id, base, lane, mode] = args;
    if (PMU_CALLS.includes(id)) return 0n;
    const comPhy = comPhys[soc.comPhy.findIndex((each) => BigInt(each.base) === base)];
    if (!comPhy || !Object.values<bigint>(ComPhyCall).includes(id)) return others(args);
    return comPhy.call(id, Number(lane), Number(BigInt.asUintN(32, mode)));
  };
}
