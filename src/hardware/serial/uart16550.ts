// A 16550 UART.
import { registerMap } from '../register-map';

/** The bytes from one register to the next. It is 4 on Armada and in the BCM2711's mini UART. */
export type Stride = 1 | 2 | 4;

/** While LCR.DLAB is set, the first two registers are the divisor. */
// eslint-disable-next-line @typescript-eslint/explicit-module-boundary-types -- the map's own type is the point
export function uart16550(stride: Stride) {
  const at = (index: number) => ({ offset: index * stride, size: stride });
  return registerMap(
    { name: '16550', size: 16 * stride, widths: [1, 2, 4].filter((width) => width <= stride) },
    {
      RBR: { ...at(0), access: 'ro' },
      THR: { ...at(0), access: 'wo' },
      IER: { ...at(1), fields: { RECEIVED: 0, TRANSMITTED: 1 } },
      IIR: { ...at(2), access: 'ro', fields: { NONE: 0, CAUSE: [1, 3], FIFOS: [6, 2] } },
      FCR: { ...at(2), access: 'wo', fields: { FIFO_ENABLE: 0, CLEAR_RX: 1, CLEAR_TX: 2 } },
      LCR: { ...at(3), fields: { WORD_LENGTH: [0, 2], STOP: 2, PARITY: [3, 3], BREAK: 6, DLAB: 7 } },
      MCR: { ...at(4), fields: { DTR: 0, RTS: 1, LOOP: 4 } },
      LSR: { ...at(5), access: 'ro', fields: { DATA_READY: 0, THRE: 5, TEMT: 6 } },
      MSR: { ...at(6), access: 'ro', reset: 0xb0, fields: { CTS: 4, DSR: 5, RI: 6, DCD: 7 } },
      SCR: { ...at(7) },
    },
  );
}
