// What Marvell's PCDs say of the I2C and SPI buses.
import { hex } from '../../common/numbers';
import { isReservedAddress } from '../../hardware/i2c/parts';
import type { Controller } from '../../hardware/marvell/soc';
import { EEPROM_PCDS, FLASH_PCDS, I2C_PCDS } from './pcds';
import type { Settings } from './settings';

/** The firmware numbers its buses by their place in this list. */
export function i2cControllers(settings: Settings): Controller[] {
  const bases = settings.numbers(I2C_PCDS.bases);
  if (!bases) return settings.enabled(I2C_PCDS.enabled, 'i2c');
  const count = settings.read(I2C_PCDS.busCount) || bases.length;
  const used = settings.parallel(I2C_PCDS.bases, count, I2C_PCDS.busCount, bases).slice(0, count);
  return used.flatMap((base, index) => settings.at(I2C_PCDS.bases, index, 'i2c', base));
}

export interface ChipPlace {
  /** Its position in the PCDs. */
  readonly index: number;
  readonly bus: number;
  readonly address: number;
}

/** For the enumerated chips (I2C_CHIP_PCDS), or for the EEPROMs (EEPROM_PCDS). */
export function i2cChips(settings: Settings, pcds: typeof EEPROM_PCDS): ChipPlace[] {
  const addresses = settings.bytes(pcds.addresses);
  // The default is a lone 0, and a list may end with one.
  const count = addresses.findLastIndex((address) => address !== 0) + 1;
  if (count === 0) return [];
  const given = settings.bytes(pcds.buses);
  const buses = given.length === count ? given : settings.parallel(pcds.buses, addresses.length, pcds.addresses);
  return addresses.slice(0, Math.min(count, buses.length)).flatMap((address, index) => {
    const bus = buses[index];
    const refuse = (code: string, text: string): [] =>
      settings.mistake(code, pcds.addresses, index, `is ${hex(address, 2)}, ${text}`);
    if (isReservedAddress(address))
      return refuse('i2c-reserved-address', 'and a 7-bit address must be from 0x08 to 0x77');
    if (addresses.some((other, at) => at < index && other === address && buses[at] === bus))
      return refuse('i2c-address-clash', `which bus ${bus} already has`);
    return [{ index, bus, address }];
  });
}

export function flashPlace(settings: Settings): { cs: number; mode: number } {
  const { cs, mode, defaultMode } = FLASH_PCDS;
  return { cs: settings.read(cs), mode: settings.read(defaultMode) || settings.read(mode) };
}
