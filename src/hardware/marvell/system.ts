// The registers through which an Armada's pins, SerDes lanes, USB PHYs, SATA MACs and reset are set up.
import { registerMap } from '../register-map';

export const AP_PINS = registerMap(
  { name: 'AP806 MPP', size: 0x1000 },
  { MPP: { offset: 0, count: 3 }, SD_PHY: { offset: 0x100, reset: 1, fields: { MPP_MODE: 0 } } },
);

export const CP_SYSTEM = registerMap(
  { name: 'CP110 system controller', size: 0x1000 },
  {
    MPP: { offset: 0, count: 8 },
    USB_CONFIG: { offset: 0x420, fields: { DEVICE: 0, DEVICE_PHY: 1, PLL: 25 } },
    SD_PHY: { offset: 0x424, reset: 1, fields: { MPP_MODE: 0 } },
    UTMI_CONFIG: { offset: 0x440, count: 2, reset: 0x20, fields: { POWER_UP: 5 } },
  },
);

export const COMPHY = registerMap(
  { name: 'ComPhy', size: 0x1000 },
  {
    CONFIG: { offset: 0, count: 6, stride: 0x28, fields: { POWER_UP: 1, PIPE: 2 } },
    // Four bits for each lane.
    SELECTOR: { offset: 0x140 },
    PIPE_SELECTOR: { offset: 0x144 },
  },
);

const EACH_PHY = { count: 2, stride: 0x1000 };

/** The two USB 2 PHYs of a CP110, which share one PLL. */
export const UTMI = registerMap(
  { name: 'UTMI', size: 0x2000 },
  {
    PLL: { offset: 0, fields: { REFDIV: [0, 7], FBDIV: [16, 9], LPFR: [28, 2], READY: [31, 1, 'ro'] } },
    CALIBRATION: {
      offset: 8,
      fields: {
        THRESHOLD: [8, 3],
        IMPEDANCE_START: 13,
        PLL_START: 22,
        IMPEDANCE_DONE: [23, 1, 'ro'],
        PLL_DONE: [31, 1, 'ro'],
      },
    },
    TX: { offset: 0x0c, ...EACH_PHY, fields: { DRIVE: [12, 4], IMPEDANCE: [16, 4], AMPLITUDE: [20, 3] } },
    RX0: { offset: 0x14, ...EACH_PHY, fields: { DISCONNECT: [8, 2], SQUELCH: 15, ANALOG_SQUELCH: 28 } },
    RX1: { offset: 0x18, ...EACH_PHY, fields: { SQUELCH_LEVEL: [0, 3], SQUELCH_CALIBRATE: 3 } },
    CONTROL: { offset: 0x24, ...EACH_PHY, fields: { AWAKE: 22, TEST: 25 } },
    CHARGER: { offset: 0x38, ...EACH_PHY, fields: { VDAT: [8, 2], VSRC: [10, 2] } },
  },
);

/** The dividers that make 480 MHz from the 25 MHz reference. */
export const UTMI_PLL = { REFDIV: 5, FBDIV: 0x60 } as const;
export const UTMI_PORTS = ['USB host 0', 'USB host 1', 'USB device'] as const;

export const SATA_VENDOR_OFFSET = 0xa0;
/** A window on the AHCI controller's own registers. */
export const SATA_VENDOR = registerMap(
  { name: 'SATA vendor window', size: 8 },
  { ADDRESS: { offset: 0 }, DATA: { offset: 4 } },
);
export const SataVendorRegister = { CONTROL: 0, MBUS: 4 } as const;
export const SataControl = {
  PORT0_DOWN: 1 << 6,
  PORT1_DOWN: 1 << 14,
  PORT1_ENABLE: 1 << 22,
  SPIN_UP: 1 << 23,
} as const;
export const SATA_MBUS_REGRET = 1 << 7;

export const GLOBAL_RESET = registerMap(
  { name: 'AP806 reset', size: 4 },
  { RESET: { offset: 0, reset: 1, fields: { RUN: 0 } } },
);

/** It routes a CP110's interrupts to the GIC. No modelled controller raises one, so these only hold their values. */
export const ICU = registerMap(
  { name: 'ICU', size: 0x440 },
  {
    DOORBELL: { offset: 0x10, count: 24 },
    ROUTE: { offset: 0x100, count: 208, fields: { SPI: [0, 8], ENABLE: 24, EDGE: 28, GROUP: [29, 3] } },
  },
);

export const GIC_DOORBELLS = registerMap({ name: 'GICP', size: 0x10 }, { CLEAR: { offset: 8, access: 'wo' } });
