// The Generic Interrupt Controller, version 2 (Arm IHI 0048), as one CPU sees it without the security extensions.
import { registerMap } from '../register-map';

export const GIC_LINES = 512;
export const FIRST_PPI = 16;
export const FIRST_SPI = 32;
export const SPURIOUS_INTERRUPT = 1023;

const BITS = { count: GIC_LINES / 32 };

export const GIC_DISTRIBUTOR = registerMap(
  { name: 'GICv2 distributor', size: 0x1000, widths: [1, 4], rest: 'reserved' },
  {
    CTLR: { offset: 0x000, fields: { ENABLE: 0 } },
    TYPER: { offset: 0x004, access: 'ro', fields: { IT_LINES: [0, 5], CPU_NUMBER: [5, 3] } },
    IIDR: { offset: 0x008, access: 'ro', reset: 0x43b },
    IGROUPR: { offset: 0x080, ...BITS },
    ISENABLER: { offset: 0x100, ...BITS },
    ICENABLER: { offset: 0x180, ...BITS },
    ISPENDR: { offset: 0x200, ...BITS },
    ICPENDR: { offset: 0x280, ...BITS },
    ISACTIVER: { offset: 0x300, ...BITS },
    ICACTIVER: { offset: 0x380, ...BITS },
    IPRIORITYR: { offset: 0x400, count: GIC_LINES / 4 },
    // With one CPU these read as zero, and every interrupt goes to it.
    ITARGETSR: { offset: 0x800, count: GIC_LINES / 4, access: 'reserved' },
    ICFGR: { offset: 0xc00, count: GIC_LINES / 16 },
    SGIR: { offset: 0xf00, access: 'wo', fields: { ID: [0, 4], TARGETS: [16, 8], FILTER: [24, 2] } },
    PIDR2: { offset: 0xfe8, access: 'ro', reset: 0x2b, fields: { ARCHITECTURE: [4, 4] } },
  },
);

const ID = { fields: { ID: [0, 10] } } as const;

export const GIC_CPU_INTERFACE = registerMap(
  { name: 'GICv2 CPU interface', size: 0x2000, rest: 'reserved' },
  {
    CTLR: { offset: 0x00, fields: { ENABLE: 0, EOI_MODE: 9 } },
    PMR: { offset: 0x04 },
    BPR: { offset: 0x08, fields: { POINT: [0, 3] } },
    IAR: { offset: 0x0c, access: 'ro', ...ID },
    EOIR: { offset: 0x10, access: 'wo', ...ID },
    RPR: { offset: 0x14, access: 'ro' },
    HPPIR: { offset: 0x18, access: 'ro', ...ID },
    IIDR: { offset: 0xfc, access: 'ro', reset: 0x2043b },
    DIR: { offset: 0x1000, access: 'wo', ...ID },
  },
);
