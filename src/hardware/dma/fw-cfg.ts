// QEMU's firmware configuration device, in its memory-mapped form. The selector and the DMA interface are big-endian.
import { registerMap } from '../register-map';

export const FW_CFG = registerMap(
  { name: 'fw_cfg', size: 0x18, widths: [1, 2, 4, 8] },
  {
    DATA: { offset: 0x00, access: 'ro', count: 2 },
    SELECTOR: { offset: 0x08, size: 2, access: 'wo' },
    DMA_HIGH: { offset: 0x10 },
    DMA_LOW: { offset: 0x14 },
  },
);

export const FwCfgItem = {
  SIGNATURE: 0x00,
  FEATURES: 0x01,
  CPU_COUNT: 0x05,
  BOOT_MENU: 0x0e,
  DIRECTORY: 0x19,
  FIRST_FILE: 0x20,
} as const;
export const FwCfgControl = { ERROR: 1, READ: 2, SKIP: 4, SELECT: 8, WRITE: 16 } as const;
export const FW_CFG_NAME_SIZE = 56;
