// Marvell's Orion SPI controller, as the Armada SoCs have it.
import type { Divider } from '../i2c/twsi';
import { registerMap } from '../register-map';

export const ORION_CHIP_SELECTS = 8;

export const ORION_SPI = registerMap(
  { name: 'Orion SPI', size: 0x50 },
  {
    CONTROL: { offset: 0x00, fields: { CS_ACTIVE: 0, READY: [1, 1, 'ro'], CS_NUMBER: [2, 3] } },
    CONFIG: {
      offset: 0x04,
      reset: 0x1f,
      fields: { SPR: [0, 4], SPPR_LOW: 4, TWO_BYTES: 5, SPPR_HIGH: [6, 2], CPOL: 11, CPHA: 12, TX_LSB: 13, RX_LSB: 14 },
    },
    DATA_OUT: { offset: 0x08 },
    DATA_IN: { offset: 0x0c, access: 'ro' },
    // Writing 0 clears it.
    INT_CAUSE: { offset: 0x10, access: 'ro', fields: { DONE: 0 } },
    INT_MASK: { offset: 0x14 },
    TIMING: { offset: 0x18 },
  },
);

const { SPR, SPPR_LOW, SPPR_HIGH } = ORION_SPI.registers.CONFIG.fields;

/** The clock rate that a value of CONFIG gives; 0 if its divider is 0. */
export function orionRate(inputHertz: number, config: number): number {
  const divider = SPR.get(config) * 2 ** (SPPR_HIGH.get(config) * 2 + SPPR_LOW.get(config));
  return divider === 0 ? 0 : Math.floor(inputHertz / divider);
}

/** Every rate that the divider can make, fastest first. */
export function orionRates(inputHertz: number): Divider[] {
  const values = Array.from({ length: 128 }, (_, n) => SPPR_HIGH.set(n & 0x1f, n >> 5));
  const all = values.map((value) => ({ hertz: orionRate(inputHertz, value), value }));
  return all.filter(({ hertz }) => hertz > 0).sort((a, b) => b.hertz - a.hertz);
}
