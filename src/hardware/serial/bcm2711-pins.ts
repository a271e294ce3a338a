// What a Raspberry Pi's SerialPortLib reads to learn which UART is on the header, and at what rate it runs.
import { registerMap } from '../register-map';

/** At reset, as the boot firmware leaves it: pins 14 and 15 have function ALT0, which is the PL011. */
export const BCM2711_GPIO = registerMap(
  { name: 'BCM2711 GPIO', size: 0x1000 },
  {
    GPFSEL0: { offset: 0x00 },
    GPFSEL1: { offset: 0x04, reset: 0x2_4000, fields: { FSEL14: [12, 3], FSEL15: [15, 3] } },
    GPFSEL2: { offset: 0x08 },
    GPFSEL3: { offset: 0x0c },
    GPFSEL4: { offset: 0x10 },
    GPFSEL5: { offset: 0x14 },
  },
);

export const BCM2711_CLOCKS = registerMap(
  { name: 'BCM2711 clock manager', size: 0x1000 },
  { VPU_DIVISOR: { offset: 0x0c, access: 'ro', reset: 0x2000, fields: { FRACTION: [0, 12], INTEGER: [12, 12] } } },
);
