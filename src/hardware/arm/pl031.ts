// The Arm PrimeCell PL031 real-time clock (DDI 0224).
import { registerMap } from '../register-map';

export const PL031 = registerMap(
  { name: 'PL031', size: 0x1000, widths: [1, 2, 4] },
  {
    DR: { offset: 0x00, access: 'ro' },
    MR: { offset: 0x04 },
    LR: { offset: 0x08 },
    CR: { offset: 0x0c, access: 'ro', reset: 1, fields: { START: 0 } },
    IMSC: { offset: 0x10, fields: { ALARM: 0 } },
    RIS: { offset: 0x14, access: 'ro', fields: { ALARM: 0 } },
    MIS: { offset: 0x18, access: 'ro', fields: { ALARM: 0 } },
    ICR: { offset: 0x1c, access: 'wo', fields: { ALARM: 0 } },
    ID: { offset: 0xfe0, access: 'ro', count: 8 },
  },
);

/** RTCPeriphID0 to 3, then RTCPCellID0 to 3. */
export const PL031_ID = [0x31, 0x10, 0x14, 0x00, 0x0d, 0xf0, 0x05, 0xb1];
