// The BCM2711's PCI Express root complex. Its first 4 KB are the root port's config space.
import { registerMap } from '../register-map';

export const BCM2711_PCIE_SIZE = 0x9310;
/** A window on the config space of the function that CFG_INDEX selects. */
export const CFG_DATA = 0x8000;
/** A fault in the wrapper round the controller keeps masters from the RAM above this. */
export const BCM2711_DMA_LIMIT = 0xc000_0000;
export const OUTBOUND_UNIT = 0x10_0000;

const INBOUND = { fields: { SIZE: [0, 5] } } as const;

export const BCM2711_PCIE = registerMap(
  { name: 'BCM2711 PCIe', size: BCM2711_PCIE_SIZE },
  {
    VENDOR_SPECIFIC: { offset: 0x0188, fields: { ENDIAN_MODE_BAR2: [2, 2] } },
    ID_VAL3: { offset: 0x043c, reset: 0x1006_0400, fields: { CLASS_CODE: [0, 24] } },
    MISC_CTRL: {
      offset: 0x4008,
      fields: { SCB_ACCESS_EN: 12, CFG_READ_UR_MODE: 13, MAX_BURST_SIZE: [20, 2], SCB0_SIZE: [27, 5] },
    },
    WIN0_LO: { offset: 0x400c },
    WIN0_HI: { offset: 0x4010 },
    RC_BAR1_CONFIG_LO: { offset: 0x402c, ...INBOUND },
    RC_BAR2_CONFIG_LO: { offset: 0x4034, ...INBOUND },
    RC_BAR2_CONFIG_HI: { offset: 0x4038 },
    RC_BAR3_CONFIG_LO: { offset: 0x403c, ...INBOUND },
    STATUS: { offset: 0x4068, access: 'ro', fields: { PHY_LINK_UP: 4, DL_ACTIVE: 5, ROOT_COMPLEX: 7 } },
    REVISION: { offset: 0x406c, access: 'ro', reset: 0x303 },
    WIN0_BASE_LIMIT: { offset: 0x4070, reset: 0x10, fields: { BASE: [4, 12], LIMIT: [20, 12] } },
    WIN0_BASE_HI: { offset: 0x4080, fields: { BASE: [0, 8] } },
    WIN0_LIMIT_HI: { offset: 0x4084, fields: { LIMIT: [0, 8] } },
    HARD_DEBUG: { offset: 0x4204, reset: 1 << 27, fields: { CLKREQ_DEBUG_ENABLE: 1, SERDES_IDDQ: 27 } },
    INTR2_STATUS: { offset: 0x4300, access: 'ro' },
    INTR2_SET: { offset: 0x4304, access: 'wo' },
    INTR2_CLEAR: { offset: 0x4308, access: 'wo' },
    INTR2_MASK_STATUS: { offset: 0x430c, access: 'ro', reset: 0xffff_ffff },
    INTR2_MASK_SET: { offset: 0x4310, access: 'wo' },
    INTR2_MASK_CLEAR: { offset: 0x4314, access: 'wo' },
    CFG_INDEX: { offset: 0x9000, fields: { FUNCTION: [12, 3], DEVICE: [15, 5], BUS: [20, 8] } },
    SW_INIT: { offset: 0x9210, reset: 3, fields: { PERST: 0, BRIDGE_RESET: 1 } },
  },
);

/** The bytes that an inbound window's SIZE field stands for; 0 if the window is off. */
export function inboundSize(code: number): number {
  if (code >= 0x1c) return 2 ** (code - 0x1c + 12);
  return code >= 1 && code <= 0x15 ? 2 ** (code + 15) : 0;
}
