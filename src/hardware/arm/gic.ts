// The Generic Interrupt Controller, as one CPU sees it: version 2 (Arm IHI 0048) without the security extensions, and
// version 3 (Arm IHI 0069) from the non-secure side, where the secure firmware has handed over every interrupt.
import { registerMap } from '../register-map';

export const FIRST_PPI = 16;
export const FIRST_SPI = 32;
export const SPURIOUS_INTERRUPT = 1023;

/** The registers that have some bits for each interrupt. A redistributor has them at the same offsets, in its second frame. */
function perInterrupt(lines: number, frame = 0) {
  const bits = (offset: number, each = 1) => ({ offset: frame + offset, count: (lines * each) / 32 });
  return {
    ISENABLER: bits(0x100),
    ICENABLER: bits(0x180),
    ISPENDR: bits(0x200),
    ICPENDR: bits(0x280),
    ISACTIVER: bits(0x300),
    ICACTIVER: bits(0x380),
    IPRIORITYR: bits(0x400, 8),
    ICFGR: bits(0xc00, 2),
  };
}

export type InterruptRegister = keyof ReturnType<typeof perInterrupt>;

const IIDR = { access: 'ro', reset: 0x43b } as const;
const PIDR2 = { access: 'ro', fields: { ARCHITECTURE: [4, 4] } } as const;

/** `lines` counts SGIs and PPIs too, and is a multiple of 32. With one CPU, the targets of an interrupt read as zero. */
// eslint-disable-next-line @typescript-eslint/explicit-module-boundary-types -- the map's own type is the point
export function gicV2Distributor(lines: number) {
  return registerMap(
    { name: 'GICv2 distributor', size: 0x1000, widths: [1, 4], rest: 'reserved' },
    {
      CTLR: { offset: 0x000, fields: { ENABLE: 0 } },
      TYPER: { offset: 0x004, access: 'ro', reset: lines / 32 - 1, fields: { IT_LINES: [0, 5], CPU_NUMBER: [5, 3] } },
      IIDR: { offset: 0x008, ...IIDR },
      IGROUPR: { offset: 0x080, count: lines / 32 },
      ...perInterrupt(lines),
      ITARGETSR: { offset: 0x800, count: lines / 4, access: 'reserved' },
      SGIR: { offset: 0xf00, access: 'wo', fields: { ID: [0, 4], TARGETS: [16, 8], FILTER: [24, 2] } },
      PIDR2: { offset: 0xfe8, reset: 0x2b, ...PIDR2 },
    },
  );
}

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

export const GIC_V3_FRAME = 0x1_0000;

/** Affinity routing is always on. Every route reads as zero, which is the one CPU. */
// eslint-disable-next-line @typescript-eslint/explicit-module-boundary-types -- the map's own type is the point
export function gicV3Distributor(lines: number) {
  return registerMap(
    { name: 'GICv3 distributor', size: GIC_V3_FRAME, widths: [1, 4, 8], rest: 'reserved' },
    {
      CTLR: { offset: 0x000, reset: 0x10, fields: { ENABLE: 1, AFFINITY_ROUTING: [4, 1, 'ro'], BUSY: [31, 1, 'ro'] } },
      TYPER: {
        offset: 0x004,
        access: 'ro',
        reset: 0x78_0400 + lines / 32 - 1,
        fields: { IT_LINES: [0, 5], SECURITY: 10, ID_BITS: [19, 5] },
      },
      IIDR: { offset: 0x008, ...IIDR },
      ...perInterrupt(lines),
      PIDR2: { offset: 0xffe8, reset: 0x3b, ...PIDR2 },
    },
  );
}

// eslint-disable-next-line @typescript-eslint/explicit-module-boundary-types -- the map's own type is the point
export function gicRedistributor() {
  return registerMap(
    { name: 'GICv3 redistributor', size: 2 * GIC_V3_FRAME, widths: [1, 4, 8], rest: 'reserved' },
    {
      IIDR: { offset: 0x004, ...IIDR },
      TYPER: { offset: 0x008, access: 'ro', reset: 0x10, fields: { LAST: 4 } },
      AFFINITY: { offset: 0x00c, access: 'ro' },
      PIDR2: { offset: 0xffe8, reset: 0x3b, ...PIDR2 },
      ...perInterrupt(FIRST_SPI, GIC_V3_FRAME),
    },
  );
}
