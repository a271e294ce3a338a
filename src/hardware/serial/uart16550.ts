// A 16550 UART whose registers are 4 bytes apart, as on Armada and in the BCM2711's mini UART.
import { registerMap } from '../register-map';

/** While LCR.DLAB is set, the first two registers are the divisor. */
export const UART_16550 = registerMap(
  { name: '16550', size: 0x40, widths: [1, 2, 4] },
  {
    RBR: { offset: 0x00, access: 'ro' },
    THR: { offset: 0x00, access: 'wo' },
    IER: { offset: 0x04, fields: { RECEIVED: 0, TRANSMITTED: 1 } },
    IIR: { offset: 0x08, access: 'ro', fields: { NONE: 0, CAUSE: [1, 3], FIFOS: [6, 2] } },
    FCR: { offset: 0x08, access: 'wo', fields: { FIFO_ENABLE: 0, CLEAR_RX: 1, CLEAR_TX: 2 } },
    LCR: { offset: 0x0c, fields: { WORD_LENGTH: [0, 2], STOP: 2, PARITY: [3, 3], BREAK: 6, DLAB: 7 } },
    MCR: { offset: 0x10, fields: { DTR: 0, RTS: 1, LOOP: 4 } },
    LSR: { offset: 0x14, access: 'ro', fields: { DATA_READY: 0, THRE: 5, TEMT: 6 } },
    MSR: { offset: 0x18, access: 'ro', reset: 0xb0, fields: { CTS: 4, DSR: 5, RI: 6, DCD: 7 } },
    SCR: { offset: 0x1c },
  },
);
