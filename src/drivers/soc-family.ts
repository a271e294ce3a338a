import type { ModelDriver } from '../core/model-driver';
import { I2cDxe } from './i2c/i2c-dxe';

/** The drivers of this family that every board takes. */
export const SOC_DRIVERS: readonly ModelDriver[] = [I2cDxe];
