// Where chips plug in. These stand apart from the buses, so that a board without any need not load them.
import { Socket } from './device-type';
import type { I2cWire } from './i2c/wire';
import type { Smbus } from './smbus/host';

/** In the order in which the firmware numbers them. */
export const I2C_BUSES = new Socket<readonly I2cWire[]>('I2C controller; bus=smbus adds an SMBus host to any board');
export const SMBUS = new Socket<Smbus>('SMBus host');
