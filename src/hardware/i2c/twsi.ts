// Marvell's two-wire serial interface (TWSI), the I2C controller of the Armada SoCs.
import { registerMap } from '../register-map';

export const TwsiStatus = {
  BUS_ERROR: 0x00,
  START: 0x08,
  REPEATED_START: 0x10,
  WRITE_ADDRESS_ACK: 0x18,
  WRITE_ADDRESS_NACK: 0x20,
  DATA_SENT_ACK: 0x28,
  DATA_SENT_NACK: 0x30,
  ARBITRATION_LOST: 0x38,
  READ_ADDRESS_ACK: 0x40,
  READ_ADDRESS_NACK: 0x48,
  DATA_RECEIVED_ACK: 0x50,
  DATA_RECEIVED_NACK: 0x58,
  SECOND_ADDRESS_ACK: 0xd0,
  SECOND_ADDRESS_NACK: 0xd8,
  IDLE: 0xf8,
} as const;

export const TWSI = registerMap(
  { name: 'TWSI', size: 0x20 },
  {
    SLAVE_ADDR: { offset: 0x00, fields: { GENERAL_CALL: 0, ADDRESS: [1, 7] } },
    DATA: { offset: 0x04 },
    // The controller sets IFLG after each step, and holds the clock low until software writes it as 0.
    CONTROL: { offset: 0x08, fields: { ACK: 2, IFLG: [3, 1, 'ro'], STOP: 4, START: 5, ENABLE: 6, INTERRUPT: 7 } },
    STATUS: { offset: 0x0c, access: 'ro', reset: TwsiStatus.IDLE, values: TwsiStatus },
    BAUD_RATE: { offset: 0x0c, access: 'wo', reset: 0x44, fields: { N: [0, 3], M: [3, 4] } },
    EXT_SLAVE_ADDR: { offset: 0x10 },
    SOFT_RESET: { offset: 0x1c, access: 'wo' },
  },
);

/** The clock rate that a value of BAUD_RATE gives. */
export function twsiRate(inputHertz: number, baudRate: number): number {
  const { M, N } = TWSI.registers.BAUD_RATE.fields;
  return Math.floor(inputHertz / (10 * (M.get(baudRate) + 1) * 2 ** (N.get(baudRate) + 1)));
}

export interface Divider {
  readonly hertz: number;
  /** The register bits that select it. */
  readonly value: number;
}

/** Every rate that the divider can make, fastest first. */
export function twsiRates(inputHertz: number): Divider[] {
  const all = Array.from({ length: 128 }, (_, value) => ({ hertz: twsiRate(inputHertz, value), value }));
  return all.filter(({ hertz }) => hertz > 0).sort((a, b) => b.hertz - a.hertz);
}
