// What can go wrong with an I2C bus itself.
import { MICROSECOND } from '../../machine/clock';
import { deviceType } from '../device-type';
import { BUS_OPTION, wireOf } from './buses';

export const rivalMaster = deviceType({
  name: 'i2c-rival',
  summary: 'A second master, which wins arbitration',
  options: { ...BUS_OPTION, wins: { kind: 'number', summary: 'How many times it wins; always if absent' } },
  create: (site, { bus, wins = Infinity }) => (wireOf(site, bus).rivalWins = wins),
});

export const stuckBus = deviceType({
  name: 'i2c-stuck',
  summary: 'A chip that holds the data line low',
  options: { ...BUS_OPTION, until: { kind: 'number', summary: 'Microseconds from power-on; for good if absent' } },
  create: (site, { bus, until = Infinity }) => (wireOf(site, bus).stuckUntil = until * MICROSECOND),
});
