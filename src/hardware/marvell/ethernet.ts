// The Ethernet side of a CP110 as far as link state goes: MDIO, the 88E1512 PHY and the MACs.
import { registerMap } from '../register-map';

export const MDIO = registerMap(
  { name: 'MDIO', size: 0x20 },
  {
    SMI: {
      offset: 0,
      fields: { DATA: [0, 16], PHY: [16, 5], REGISTER: [21, 5], READ: 26, VALID: [27, 1, 'ro'], BUSY: [28, 1, 'ro'] },
    },
    CONFIG: { offset: 4 },
    PHY_ADDRESS: { offset: 0x0c, count: 4 },
  },
);

/** On page 0, except MODE, which is on MODE_PAGE. */
export const PhyRegister = { CONTROL: 0, STATUS: 1, ID1: 2, ID2: 3, COPPER_STATUS: 17, MODE: 20, PAGE: 22 } as const;
export const PhyControl = {
  RESTART: 0x200,
  ISOLATE: 0x400,
  POWER_DOWN: 0x800,
  NEGOTIATE: 0x1000,
  RESET: 0x8000,
} as const;
export const PhyStatus = { LINK: 0x04, NEGOTIATED: 0x20 } as const;
export const CopperStatus = { LINK: 0x400, RESOLVED: 0x800, FULL_DUPLEX: 0x2000, SPEED_SHIFT: 14 } as const;
export const MODE_PAGE = 18;
export const PhyMode = { MASK: 7, RGMII: 0, SGMII: 1, RESET: 0x8000 } as const;
/** On page 2: the MAC side's clock delays. */
export const PhyDelays = { PAGE: 2, REGISTER: 21, TX: 0x10, RX: 0x20 } as const;

// A name's position is its value in the PCDs.
export const PHY_MODELS = ['88E1512', '88E1112'] as const;
// prettier-ignore
export const CONNECTIONS = ['RGMII', 'RGMII_ID', 'RGMII_TXID', 'RGMII_RXID', 'SGMII', 'RTBI', 'XAUI', 'RXAUI', 'SFI'] as const;
export type Connection = (typeof CONNECTIONS)[number];
/** In Mb/s. */
export const PORT_SPEEDS: readonly number[] = [0, 10, 100, 1000, 2500, 10000];

export interface MacPort {
  /** Its index in the group of ports (GoP). */
  readonly gop: number;
  /** What it can use: a ComPhy lane type, or the MPP functions with this prefix. */
  readonly sgmii: 'SGMII0' | 'SGMII1' | 'SGMII2';
  readonly rgmii?: 'ge0' | 'ge1';
  readonly sfi?: boolean;
}

/** By port id. */
export const MAC_PORTS: readonly MacPort[] = [
  { gop: 0, sgmii: 'SGMII0', sfi: true },
  { gop: 2, sgmii: 'SGMII1', rgmii: 'ge0' },
  { gop: 3, sgmii: 'SGMII2', rgmii: 'ge1' },
];

export const RGMII_PINS = 12;

const EACH_GOP = { count: 4, stride: 0x1000 };

export const MACS = registerMap(
  { name: 'Ethernet MAC', size: 0x4000 },
  {
    GMAC_CONTROL0: { offset: 0xe00, ...EACH_GOP, fields: { ENABLE: 0 } },
    GMAC_CONTROL2: { offset: 0xe08, ...EACH_GOP, reset: 0x40, fields: { PCS: 3, RGMII: 4, RESET: 6 } },
    GMAC_NEGOTIATION: {
      offset: 0xe0c,
      ...EACH_GOP,
      fields: { FORCE_DOWN: 0, FORCE_UP: 1, SPEED_100: 5, SPEED_1000: 6, AUTO_SPEED: 7, FULL_DUPLEX: 12 },
    },
    GMAC_STATUS: { offset: 0xe10, ...EACH_GOP, access: 'ro', fields: { LINK: 0 } },
    XLG_CONTROL: { offset: 0xf00, fields: { ENABLE: 0, RUN: 1, FORCE_DOWN: 2, FORCE_UP: 3 } },
    XLG_STATUS: { offset: 0xf0c, access: 'ro', fields: { LINK: 0 } },
  },
);
