// The System MMU, version 2 (Arm IHI 0062), as an implementation with 4 KB register pages and stage 2 alone.
import { registerMap } from '../register-map';

export const SMMU_PAGE = 0x1000;
export const STREAM_GROUPS = 32;
export const CONTEXT_BANKS = 8;
/** The global registers take 2^(NUMPAGENDXB + 1) pages, and the context banks follow them. */
export const GLOBAL_PAGES = 8;

export const StreamType = { TRANSLATE: 0, BYPASS: 1, FAULT: 2 } as const;

const GROUPS = { count: STREAM_GROUPS };
const BANKS = { count: CONTEXT_BANKS };

export const SMMU_GLOBAL = registerMap(
  { name: 'SMMUv2', size: GLOBAL_PAGES * SMMU_PAGE, widths: [4, 8] },
  {
    CR0: { offset: 0x00, reset: 1, fields: { CLIENTPD: 0, GFRE: 1, GFIE: 2, USFCFG: 10, SMCFCFG: 21 } },
    ACR: { offset: 0x10 },
    IDR0: {
      offset: 0x20,
      access: 'ro',
      reset: 0x2801_5e00 + STREAM_GROUPS,
      fields: { NUMSMRG: [0, 8], NUMSIDB: [9, 4], CTTW: 14, NUMIRPT: [16, 8], SMS: 27, S2TS: 29, S1TS: 30 },
    },
    IDR1: {
      offset: 0x24,
      access: 'ro',
      reset: 0x2000_0000 + CONTEXT_BANKS * 0x1_0001,
      fields: { NUMCB: [0, 8], NUMS2CB: [16, 8], NUMPAGENDXB: [28, 3], PAGESIZE: 31 },
    },
    IDR2: {
      offset: 0x28,
      access: 'ro',
      reset: 0x7055,
      fields: { IAS: [0, 4], OAS: [4, 4], PTFS_4K: 12, PTFS_16K: 13, PTFS_64K: 14 },
    },
    IDR7: { offset: 0x3c, access: 'ro', reset: 0x20, fields: { MINOR: [0, 4], MAJOR: [4, 4] } },
    GFAR_LOW: { offset: 0x40 },
    GFAR_HIGH: { offset: 0x44 },
    GFSR: { offset: 0x48, access: 'w1c', fields: { ICF: 0, USF: 1, SMCF: 2, UCBF: 4, MULTI: 31 } },
    GFSYNR0: { offset: 0x50, fields: { WNR: 1 } },
    GFSYNR1: { offset: 0x54, fields: { STREAM_ID: [0, 16] } },
    STLBIALL: { offset: 0x60, access: 'wo' },
    TLBIVMID: { offset: 0x64, access: 'wo' },
    TLBIALLNSNH: { offset: 0x68, access: 'wo' },
    TLBIALLH: { offset: 0x6c, access: 'wo' },
    TLBGSYNC: { offset: 0x70, access: 'wo' },
    TLBGSTATUS: { offset: 0x74, access: 'ro', fields: { GSACTIVE: 0 } },
    SMR: { offset: 0x800, ...GROUPS, fields: { ID: [0, 15], MASK: [16, 15], VALID: 31 } },
    S2CR: { offset: 0xc00, ...GROUPS, fields: { CBNDX: [0, 8], TYPE: [16, 2] } },
    CBAR: { offset: 0x1000, ...BANKS, fields: { VMID: [0, 8], TYPE: [16, 2], IRPTNDX: [24, 8] } },
    CBFRSYNRA: { offset: 0x1400, ...BANKS, fields: { STREAM_ID: [0, 16] } },
    CBA2R: { offset: 0x1800, ...BANKS, fields: { VA64: 0 } },
  },
);

export const SMMU_CONTEXT = registerMap(
  { name: 'SMMUv2 context bank', size: SMMU_PAGE, widths: [4, 8] },
  {
    SCTLR: { offset: 0x00, fields: { M: 0, TRE: 1, AFE: 2, AFFD: 3, CFRE: 5, CFIE: 6 } },
    TTBR0_LOW: { offset: 0x20 },
    TTBR0_HIGH: { offset: 0x24 },
    TCR: {
      offset: 0x30,
      fields: { T0SZ: [0, 6], SL0: [6, 2], IRGN0: [8, 2], ORGN0: [10, 2], SH0: [12, 2], TG0: [14, 2] },
    },
    FSR: { offset: 0x58, access: 'w1c', fields: { TF: 1, AFF: 2, PF: 3, EF: 4, MULTI: 31 } },
    FAR_LOW: { offset: 0x60 },
    FAR_HIGH: { offset: 0x64 },
    FSYNR0: { offset: 0x68, fields: { PLVL: [0, 2], WNR: 4 } },
    FSYNR1: { offset: 0x6c, access: 'ro' },
    TLBIIPAS2_LOW: { offset: 0x630, access: 'wo' },
    TLBIIPAS2_HIGH: { offset: 0x634, access: 'wo' },
    TLBSYNC: { offset: 0x7f0, access: 'wo' },
    TLBSTATUS: { offset: 0x7f4, access: 'ro', fields: { SACTIVE: 0 } },
  },
);

/** The bits of a stage-2 descriptor. TABLE marks a table above level 3, and a page at level 3. */
export const Stage2 = {
  VALID: 1n,
  TABLE: 2n,
  WRITE_BACK: 0xfn << 2n,
  READ: 1n << 6n,
  WRITE: 1n << 7n,
  INNER_SHAREABLE: 3n << 8n,
  ACCESSED: 1n << 10n,
  ADDRESS: 0xffff_ffff_f000n,
} as const;
