// The generic watchdog of Arm's Base System Architecture (DEN 0094), with a 48-bit offset.
import { registerMap } from '../register-map';

const IIDR = { offset: 0xfcc, access: 'ro', reset: 0x1_043b, fields: { ARCHITECTURE: [16, 4] } } as const;

export const WATCHDOG_CONTROL = registerMap(
  { name: 'generic watchdog control frame', size: 0x1000, widths: [4, 8], rest: 'reserved' },
  {
    WCS: { offset: 0x00, fields: { ENABLE: 0, WS0: [1, 1, 'ro'] } },
    WOR: { offset: 0x08, count: 2 },
    WCV: { offset: 0x10, count: 2 },
    IIDR,
  },
);

export const WATCHDOG_REFRESH = registerMap(
  { name: 'generic watchdog refresh frame', size: 0x1000, rest: 'reserved' },
  { WRR: { offset: 0x00, access: 'wo' }, IIDR },
);
