// The MDIO controller, and the PHYs that a launch puts on it.
import { InputError } from '../../common/errors';
import { leaf } from '../../common/view';
import { MDIO } from '../../hardware/marvell/ethernet';
import { MICROSECOND } from '../../machine/clock';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import { deviceType, Socket } from '../device-type';
import { COPPER_SPEEDS, Phy } from './phy';

/** The PHYs on each controller, by address. */
export const MDIO_BUSES = new Socket<readonly Map<number, Phy>[]>('MDIO controller');

const { DATA, PHY, REGISTER, READ, VALID, BUSY } = MDIO.registers.SMI.fields;
/** 64 bits at 2.5 MHz. */
const FRAME_TIME = 25.6 * MICROSECOND;

export function createMdio(machine: Machine, name: string, title: string, phys: Map<number, Phy>): RegisterBank {
  let [command, result, doneAt] = [0, 0, 0];
  machine.addView('buses', () => [
    {
      label: name,
      description: title,
      children: [...phys].map(([address, phy]) => leaf(`PHY ${address}`, phy.summary)),
    },
  ]);
  return new RegisterBank(machine, name, MDIO, {
    SMI: {
      get: () => (machine.clock.now < doneAt ? BUSY.set(command, 1) : result),
      write(value) {
        const phy = phys.get(PHY.get(value));
        result = command = value & ~VALID.mask & ~BUSY.mask;
        doneAt = machine.clock.now + FRAME_TIME;
        // With no PHY at the address, the line floats high.
        if (READ.get(value)) result = VALID.set(DATA.set(command, phy?.read(REGISTER.get(value)) ?? 0xffff), 1);
        else phy?.write(REGISTER.get(value), DATA.get(value));
      },
    },
  });
}

export const ethernetPhy = deviceType({
  name: '88e1512',
  summary: "An Ethernet PHY on an MDIO bus, in place of any of the board's at that address",
  options: {
    bus: { kind: 'number', summary: 'The MDIO controller; 0 if absent' },
    addr: { kind: 'number', summary: "the PHY's address", required: true, range: [0, 31] },
    speed: { kind: 'number', summary: "The link partner's speed: 10, 100 or 1000" },
    link: { kind: 'switch', summary: 'With off, the cable is out' },
  },
  create(site, { bus = 0, addr, speed = 1000, link = true }) {
    const buses = site.get(MDIO_BUSES);
    if (bus >= buses.length) throw new InputError(`bus is ${bus}, and must be from 0 to ${buses.length - 1}`);
    if (!COPPER_SPEEDS.includes(speed)) throw new InputError(`speed is ${speed}, and must be 10, 100 or 1000`);
    buses[bus].set(addr, new Phy(site.machine.clock, link ? speed : 0));
  },
});
