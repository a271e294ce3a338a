import type { DeviceType } from './device-type';
import { eeprom } from './i2c/eeprom';
import { EXPANDERS } from './i2c/expander';
import { MUXES } from './i2c/mux';
import { lm75 } from './i2c/temperature';
import { rivalMaster, stuckBus } from './i2c/troubles';
import { ethernetPhy } from './marvell/mdio';
import { smbusDevice } from './smbus/device';
import { framedResponder } from './smbus/framed';
import { smbusHost } from './smbus/host';
import { spiFlash } from './spi/nor-flash';

export const SOC_DEVICES: readonly DeviceType[] = [
  eeprom,
  lm75,
  ...EXPANDERS,
  ...MUXES,
  rivalMaster,
  stuckBus,
  smbusHost,
  smbusDevice,
  framedResponder,
  spiFlash,
  ethernetPhy,
];
