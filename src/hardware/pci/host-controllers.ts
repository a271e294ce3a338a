// The identity and capability registers of the standard USB, SATA and SD host controllers. The rest is not modelled.
import { registerMap } from '../register-map';

export const XHCI = registerMap(
  { name: 'xHCI', size: 0x4000, widths: [1, 2, 4] },
  {
    CAPLENGTH: { offset: 0x00, size: 1, access: 'ro', reset: 0x20 },
    HCIVERSION: { offset: 0x02, size: 2, access: 'ro', reset: 0x100 },
    HCSPARAMS1: {
      offset: 0x04,
      access: 'ro',
      reset: 0x0200_0120,
      fields: { MAX_SLOTS: [0, 8], MAX_INTERRUPTERS: [8, 11], MAX_PORTS: [24, 8] },
    },
    HCSPARAMS2: { offset: 0x08, access: 'ro' },
    HCSPARAMS3: { offset: 0x0c, access: 'ro' },
    HCCPARAMS1: { offset: 0x10, access: 'ro', reset: 1, fields: { AC64: 0, CSZ: 2, XECP: [16, 16] } },
    DBOFF: { offset: 0x14, access: 'ro', reset: 0x2000 },
    RTSOFF: { offset: 0x18, access: 'ro', reset: 0x1000 },
    HCCPARAMS2: { offset: 0x1c, access: 'ro' },
  },
);

export const AHCI = registerMap(
  { name: 'AHCI', size: 0x2000 },
  {
    CAP: {
      offset: 0x00,
      access: 'ro',
      reset: 0xc034_1f01,
      fields: { PORTS: [0, 5], SLOTS: [8, 5], AHCI_ONLY: 18, SPEED: [20, 4], NCQ: 30, S64A: 31 },
    },
    GHC: { offset: 0x04, access: 'ro', reset: 0x8000_0000, fields: { AHCI_ENABLE: 31 } },
    PI: { offset: 0x0c, access: 'ro', reset: 3 },
    VS: { offset: 0x10, access: 'ro', reset: 0x1_0000 },
    CAP2: { offset: 0x24, access: 'ro' },
  },
);

export const SDHCI = registerMap(
  { name: 'SDHCI', size: 0x400, widths: [1, 2, 4, 8] },
  {
    CAPABILITIES: {
      offset: 0x40,
      access: 'ro',
      reset: 0x156c_c8b2,
      fields: { BASE_CLOCK: [8, 8], BUS_8_BIT: 18, ADMA2: 19, HIGH_SPEED: 21, SDMA: 22, V33: 24, V18: 26, BUS_64: 28 },
    },
    CAPABILITIES_HIGH: { offset: 0x44, access: 'ro', reset: 7, fields: { SDR50: 0, SDR104: 1, DDR50: 2 } },
    MAXIMUM_CURRENT: { offset: 0x48, access: 'ro' },
    HOST_VERSION: { offset: 0xfe, size: 2, access: 'ro', reset: 2, fields: { SPECIFICATION: [0, 8] } },
  },
);
