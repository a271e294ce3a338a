// The PCI Express controller of Armada 7k and 8k: a DesignWare core, with Marvell's registers from 0x8000.
import { registerMap } from '../register-map';

export const ATU_REGIONS = 8;
export const AtuType = { MEMORY: 0, IO: 2, CONFIG_0: 4, CONFIG_1: 5 } as const;
export const ROOT_COMPLEX = 4;
export const OUTER_SHAREABLE = 2;

const DOMAIN = { fields: { DOMAIN: [4, 2] } } as const;

/** The registers from ATU_TYPE to ATU_TARGET_HIGH show the region that ATU_VIEWPORT selects. */
export const ARMADA_PCIE = registerMap(
  { name: 'Armada PCIe', size: 0x1_0000 },
  {
    ID: { offset: 0x00, access: 'ro', reset: 0x0110_11ab },
    COMMAND: { offset: 0x04, fields: { IO_SPACE: 0, MEMORY_SPACE: 1, BUS_MASTER: 2 } },
    LINK_CAPABILITIES: { offset: 0x7c, reset: 0x43, fields: { SPEED: [0, 4], WIDTH: [4, 6] } },
    LINK_CONTROL_2: { offset: 0xa0, fields: { TARGET_SPEED: [0, 4] } },
    PORT_LINK_CONTROL: { offset: 0x710, fields: { LINK_CAPABLE: [16, 6] } },
    GEN2_CONTROL: { offset: 0x80c, fields: { LANES: [8, 5], DIRECT_SPEED_CHANGE: 17 } },
    GEN3_EQ_CONTROL: { offset: 0x8a8 },
    ATU_VIEWPORT: { offset: 0x900, fields: { REGION: [0, 3], INBOUND: 31 } },
    ATU_TYPE: { offset: 0x904, values: AtuType },
    ATU_CONTROL: { offset: 0x908, fields: { CFG_SHIFT: 28, ENABLE: 31 } },
    ATU_BASE_LOW: { offset: 0x90c },
    ATU_BASE_HIGH: { offset: 0x910 },
    ATU_LIMIT: { offset: 0x914 },
    ATU_TARGET_LOW: { offset: 0x918 },
    ATU_TARGET_HIGH: { offset: 0x91c },
    GLOBAL_CONTROL: { offset: 0x8000, fields: { LTSSM_ENABLE: 2, DEVICE_TYPE: [4, 4] } },
    GLOBAL_STATUS: { offset: 0x8008, access: 'ro', fields: { DATA_LINK_UP: 1, PHY_LINK_UP: 9 } },
    PM_STATUS: { offset: 0x8014, access: 'ro', fields: { LTSSM_STATE: [3, 6] } },
    INTERRUPT_MASK: { offset: 0x8020, fields: { INTA: 9, INTB: 10, INTC: 11, INTD: 12 } },
    ARCACHE: { offset: 0x8050 },
    AWCACHE: { offset: 0x8054 },
    ARUSER: { offset: 0x805c, ...DOMAIN },
    AWUSER: { offset: 0x8060, ...DOMAIN },
  },
);
