// The Arm PrimeCell PL011 UART (DDI 0183).
import { registerMap } from '../register-map';

const INTERRUPTS = { RX: 4, TX: 5, RT: 6, FE: 7, PE: 8, BE: 9, OE: 10 } as const;

export const PL011 = registerMap(
  { name: 'PL011', size: 0x1000, widths: [1, 2, 4] },
  {
    DR: { offset: 0x00, fields: { DATA: [0, 8] } },
    RSR: { offset: 0x04, access: 'w1c', fields: { FE: 0, PE: 1, BE: 2, OE: 3 } },
    FR: { offset: 0x18, access: 'ro', fields: { CTS: 0, DSR: 1, DCD: 2, BUSY: 3, RXFE: 4, TXFF: 5, RXFF: 6, TXFE: 7 } },
    ILPR: { offset: 0x20 },
    IBRD: { offset: 0x24 },
    FBRD: { offset: 0x28 },
    LCR_H: { offset: 0x2c, fields: { BRK: 0, PEN: 1, EPS: 2, STP2: 3, FEN: 4, WLEN: [5, 2], SPS: 7 } },
    CR: {
      offset: 0x30,
      reset: 0x300,
      fields: { UARTEN: 0, LBE: 7, TXE: 8, RXE: 9, DTR: 10, RTS: 11, RTSEN: 14, CTSEN: 15 },
    },
    IFLS: { offset: 0x34, reset: 0x12, fields: { TXIFLSEL: [0, 3], RXIFLSEL: [3, 3] } },
    IMSC: { offset: 0x38, fields: INTERRUPTS },
    RIS: { offset: 0x3c, access: 'ro', fields: INTERRUPTS },
    MIS: { offset: 0x40, access: 'ro', fields: INTERRUPTS },
    ICR: { offset: 0x44, access: 'wo', fields: INTERRUPTS },
    DMACR: { offset: 0x48 },
    ID: { offset: 0xfe0, access: 'ro', count: 8 },
  },
);

/** UARTPeriphID0 to 3, then UARTPCellID0 to 3. */
export const PL011_ID = [0x11, 0x10, 0x14, 0x00, 0x0d, 0xf0, 0x05, 0xb1];
