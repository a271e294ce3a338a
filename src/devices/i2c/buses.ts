// A board's I2C buses, and the options by which `--device` puts a chip on one.
import { InputError } from '../../common/errors';
import { isReservedAddress } from '../../hardware/i2c/parts';
import { ARP_ADDRESS } from '../../hardware/smbus/messages';
import { MICROSECOND } from '../../machine/clock';
import { I2C_BUSES } from '../bus-sockets';
import type { OptionValues, Site } from '../device-type';
import { smbusOf } from '../smbus/host';
import { formatAddress, TEN_BIT, type I2cChip, type Segment } from './chip';
import type { I2cWire } from './wire';

export const BUS_OPTION = { bus: { kind: 'text', summary: "The I2C bus's number, or smbus" } } as const;

export const CHIP_OPTIONS = {
  ...BUS_OPTION,
  addr: { kind: 'number', summary: "The chip's address; above 0x7f it has ten bits", range: [0, 0x3ff] },
  'ten-bit': { kind: 'switch', summary: 'The address has ten bits, although it is below 0x80' },
  mux: { kind: 'number', summary: 'The address of the mux that it is behind', range: [0, 0x7f] },
  channel: { kind: 'number', summary: "The mux's channel", range: [0, 7] },
  stretch: { kind: 'number', summary: 'Microseconds for which it holds the clock after each byte', range: [0, 1e7] },
} as const;

export type ChipOptions = OptionValues<typeof CHIP_OPTIONS>;

export function wireOf(site: Site, bus = site.find(I2C_BUSES) ? '0' : 'smbus'): I2cWire {
  if (/^smbus0?$/.test(bus)) return smbusOf(site).wire;
  const buses = site.get(I2C_BUSES);
  const wire = buses[Number(bus.replace(/^i2c(?=\d)/, ''))];
  if (!wire) throw new InputError(`bus is "${bus}", and must be smbus or a number from 0 to ${buses.length - 1}`);
  return wire;
}

export function addressOf(options: ChipOptions, usual: number): number {
  const { addr = usual } = options;
  if (options['ten-bit'] || addr > 0x7f) return addr | TEN_BIT;
  if (isReservedAddress(addr)) throw new InputError(`I2C reserves the address ${formatAddress(addr)}`);
  return addr;
}

function segmentOf(wire: I2cWire, { mux, channel }: ChipOptions): Segment {
  if (mux === undefined && channel === undefined) return wire.root;
  if (mux === undefined || channel === undefined) throw new InputError('mux= and channel= must be given together');
  const found = wire.chips().findLast(({ chip }) => chip.mux && chip.addresses().includes(mux))?.chip.mux;
  if (!found) throw new InputError(`${wire.name} has no mux at ${formatAddress(mux)}; give the mux's device first`);
  if (channel >= found.channels.length)
    throw new InputError(
      `channel is ${channel}, and a ${found.part.name} has channels 0 to ${found.channels.length - 1}`,
    );
  return found.channels[channel];
}

/** The segments that are always joined to one when it is connected: itself, and those on the way to it. */
function pathTo(target: Segment, from: Segment): Segment[] | undefined {
  if (from === target) return [from];
  const paths = from.flatMap(({ chip }) => chip.mux?.channels ?? []).map((inner) => pathTo(target, inner));
  const path = paths.find(Boolean);
  return path && [from, ...path];
}

/** Throws if another chip would answer with it. */
export function plugChip(site: Site, options: ChipOptions, chip: I2cChip): I2cWire {
  const wire = wireOf(site, options.bus);
  const segment = segmentOf(wire, options);
  for (const { chip: other } of [...pathTo(segment, wire.root)!.flat(), ...wire.chips(segment)]) {
    const shared = chip.addresses().find((address) => other.addresses().includes(address));
    // Chips that use ARP all listen at one address, and sort it out by arbitration.
    if (shared === undefined || (shared === ARP_ADDRESS && chip.outbid && other.outbid)) continue;
    throw new InputError(`the ${other.name} on ${wire.name} already answers at ${formatAddress(shared)}`);
  }
  segment.push({ chip, stretch: (options.stretch ?? 0) * MICROSECOND });
  return wire;
}

/** Adds a chip that is soldered to the board, unless the launch puts one of its own at that address. */
export function solderChip(site: Site, wire: I2cWire, chip: I2cChip): void {
  site.whenComplete(() => {
    const [address] = chip.addresses();
    if (!wire.chips().some((other) => other.chip.addresses().includes(address))) wire.root.push({ chip, stretch: 0 });
  });
}
