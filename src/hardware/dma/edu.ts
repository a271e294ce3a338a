// QEMU's educational device, which has the smallest DMA engine that a driver can be written for.
import { registerMap } from '../register-map';

/** The device's own buffer, at the address that one side of each transfer names. */
export const EDU_BUFFER = { base: 0x4_0000, size: 0x1000 } as const;
export const EduInterrupt = { FACTORIAL: 0x001, DMA: 0x100 } as const;

export const EDU = registerMap(
  { name: 'edu', size: 0x10_0000, widths: [4, 8] },
  {
    IDENTIFICATION: { offset: 0x00, access: 'ro', reset: 0x0100_00ed },
    LIVENESS: { offset: 0x04 },
    FACTORIAL: { offset: 0x08 },
    STATUS: { offset: 0x20, access: 'ro', fields: { COMPUTING: 0, INTERRUPT_AFTER: [7, 1, 'rw'] } },
    INTERRUPT_STATUS: { offset: 0x24, access: 'ro' },
    INTERRUPT_RAISE: { offset: 0x60, access: 'wo' },
    INTERRUPT_ACKNOWLEDGE: { offset: 0x64, access: 'wo' },
    DMA_SOURCE: { offset: 0x80, count: 2 },
    DMA_DESTINATION: { offset: 0x88, count: 2 },
    DMA_COUNT: { offset: 0x90, count: 2 },
    DMA_COMMAND: { offset: 0x98, fields: { RUN: 0, TO_RAM: 1, INTERRUPT_AFTER: 2 } },
    DMA_COMMAND_HIGH: { offset: 0x9c, access: 'reserved' },
  },
);
