// What the board tells its firmware about the chips on its I2C buses.
import type { Dxe } from '../../core/dxe';
import { EEPROM_PARTS, type EepromPart } from '../../hardware/i2c/parts';
import { I2C_WIRING_HOB, I2cWiring } from '../../uefi/protocols/i2c';

export interface Wired {
  /** The muxes on the way to it: each one's address in the high byte, and its control byte in the low. */
  readonly route: readonly number[];
  readonly eeprom?: EepromPart;
}

/** Chips behind different mux channels may share an address. If the board names none, one is taken to be on the bus itself. */
export function wiredAt(dxe: Dxe, bus: number, address: number): Wired[] {
  const { address: table, size } = dxe.guidHob(I2C_WIRING_HOB) ?? { address: 0, size: 0 };
  const entries = Array.from({ length: Math.floor(size / I2cWiring.size) }, (_, index) =>
    I2cWiring.read(dxe.ram, table + index * I2cWiring.size),
  );
  const found = entries
    .filter((entry) => entry.Bus === bus && entry.Address === address)
    .map(({ Muxes, MuxCount, EepromSize }) => ({
      route: Muxes.slice(0, MuxCount),
      eeprom: EEPROM_PARTS.find((part) => part.size === EepromSize),
    }));
  return found.length > 0 ? found : [{ route: [] }];
}

/** Marvell's DeviceIndex. `copy` tells apart chips that share an address; it is 0 for the first. */
export function deviceIndex(bus: number, address: number, copy = 0): number {
  return ((copy << 24) | (bus << 16) | address) >>> 0;
}

export function placeOf(index: number): { bus: number; address: number; copy: number } {
  return { copy: index >>> 24, bus: (index >> 16) & 0xff, address: index & 0xffff };
}
