// System registers by name and encoding. The CPU holds those that have a value here: a Cortex-A57's at EL1, with the
// MMU and caches on, as a DXE driver finds them. The others belong to the host.

export interface SystemRegister {
  name: string;
  /** Absent if the CPU does not hold it as a plain value. */
  reset?: bigint;
  writable: boolean;
}

/** Name, then op0, op1, CRn, CRm and op2 as hexadecimal digits, then the value. */
const READ_ONLY = `
  MIDR_EL1 30000 411fd070, MPIDR_EL1 30005 80000000, REVIDR_EL1 30006 0, CLIDR_EL1 31001 0a200023, AIDR_EL1 31007 0,
  CTR_EL0 33001 8444c004, DCZID_EL0 33007 4, CurrentEL 30422 4, ISR_EL1 30c10 0, CBAR_EL1 31f30 08000000,
  ID_PFR0_EL1 30010 131, ID_PFR1_EL1 30011 10010001, ID_DFR0_EL1 30012 03010066, ID_AFR0_EL1 30013 0,
  ID_MMFR0_EL1 30014 10101105, ID_MMFR1_EL1 30015 40000000, ID_MMFR2_EL1 30016 01260000, ID_MMFR3_EL1 30017 02102211,
  ID_ISAR0_EL1 30020 02101110, ID_ISAR1_EL1 30021 13112111, ID_ISAR2_EL1 30022 21232042, ID_ISAR3_EL1 30023 01112131,
  ID_ISAR4_EL1 30024 00011142, ID_ISAR5_EL1 30025 00011121, ID_MMFR4_EL1 30026 0,
  MVFR0_EL1 30030 10110222, MVFR1_EL1 30031 12111111, MVFR2_EL1 30032 43,
  ID_AA64PFR0_EL1 30040 01000022, ID_AA64PFR1_EL1 30041 0, ID_AA64DFR0_EL1 30050 10305106, ID_AA64DFR1_EL1 30051 0,
  ID_AA64AFR0_EL1 30054 0, ID_AA64AFR1_EL1 30055 0, ID_AA64ISAR0_EL1 30060 00011120, ID_AA64ISAR1_EL1 30061 0,
  ID_AA64ISAR2_EL1 30062 0, ID_AA64MMFR0_EL1 30070 1124, ID_AA64MMFR1_EL1 30071 0, ID_AA64MMFR2_EL1 30072 0,
  OSLSR_EL1 20114 a, CCSIDR_EL1 31000`;

const WRITABLE = `
  SCTLR_EL1 30100 30d0198d, ACTLR_EL1 30101 0, CPACR_EL1 30102 300000, TTBR0_EL1 30200 0, TTBR1_EL1 30201 0,
  TCR_EL1 30202 480803514, SPSR_EL1 30400 0, ELR_EL1 30401 0, SP_EL0 30410 0, SPSel 30420 1, AFSR0_EL1 30510 0,
  AFSR1_EL1 30511 0, ESR_EL1 30520 0, FAR_EL1 30600 0, PAR_EL1 30740 0, MAIR_EL1 30a20 ffbb4400, AMAIR_EL1 30a30 0,
  VBAR_EL1 30c00 0, CONTEXTIDR_EL1 30d01 0, TPIDR_EL1 30d04 0, TPIDR_EL0 33d02 0, TPIDRRO_EL0 33d03 0,
  CSSELR_EL1 32000 0, MDSCR_EL1 20022 0, OSLAR_EL1 20104 0, PMUSERENR_EL0 339e0 0,
  NZCV 33420, DAIF 33421, FPCR 33440, FPSR 33441,
  CNTFRQ_EL0 33e00, CNTPCT_EL0 33e01, CNTVCT_EL0 33e02, CNTKCTL_EL1 30e10, CNTP_TVAL_EL0 33e20, CNTP_CTL_EL0 33e21,
  CNTP_CVAL_EL0 33e22, CNTV_TVAL_EL0 33e30, CNTV_CTL_EL0 33e31, CNTV_CVAL_EL0 33e32, CNTPS_TVAL_EL1 37e20,
  CNTPS_CTL_EL1 37e21, CNTPS_CVAL_EL1 37e22, CNTVOFF_EL2 34e03, CNTHCTL_EL2 34e10, CNTHP_TVAL_EL2 34e20,
  CNTHP_CTL_EL2 34e21, CNTHP_CVAL_EL2 34e22,
  ICC_PMR_EL1 30460, ICC_IAR0_EL1 30c80, ICC_EOIR0_EL1 30c81, ICC_HPPIR0_EL1 30c82, ICC_BPR0_EL1 30c83,
  ICC_AP0R0_EL1 30c84, ICC_AP1R0_EL1 30c90, ICC_DIR_EL1 30cb1, ICC_RPR_EL1 30cb3, ICC_SGI1R_EL1 30cb5,
  ICC_IAR1_EL1 30cc0, ICC_EOIR1_EL1 30cc1, ICC_HPPIR1_EL1 30cc2, ICC_BPR1_EL1 30cc3, ICC_CTLR_EL1 30cc4,
  ICC_SRE_EL1 30cc5, ICC_IGRPEN0_EL1 30cc6, ICC_IGRPEN1_EL1 30cc7, ICC_SRE_EL2 34c95, ICC_SRE_EL3 36cc5,
  PMCR_EL0 339c0, PMCNTENSET_EL0 339c1, PMCNTENCLR_EL0 339c2, PMCCNTR_EL0 339d0, RNDR 33240, RNDRRS 33241,
  VPIDR_EL2 34000, VMPIDR_EL2 34005, SCTLR_EL2 34100, HCR_EL2 34110, CPTR_EL2 34112, TTBR0_EL2 34200, TCR_EL2 34202,
  SPSR_EL2 34400, ELR_EL2 34401, ESR_EL2 34520, FAR_EL2 34600, MAIR_EL2 34a20, VBAR_EL2 34c00, TPIDR_EL2 34d02,
  SCTLR_EL3 36100, SCR_EL3 36110, CPTR_EL3 36112, TTBR0_EL3 36200, TCR_EL3 36202, MAIR_EL3 36a20, VBAR_EL3 36c00`;

/** CCSIDR_EL1 for each value of CSSELR_EL1: level 1 data, level 1 instructions, level 2. */
export const CACHE_GEOMETRY = [0x701fe00an, 0x201fe012n, 0x70ffe07an];

let table: Map<number, SystemRegister> | undefined;

function registers(): Map<number, SystemRegister> {
  if (table) return table;
  table = new Map();
  for (const list of [READ_ONLY, WRITABLE]) {
    for (const entry of list.split(',')) {
      const [name, digits, value] = entry.trim().split(' ');
      const [op0, op1, crn, crm, op2] = Array.from(digits, (digit) => parseInt(digit, 16));
      const key = ((op0 & 1) << 14) | (op1 << 11) | (crn << 7) | (crm << 3) | op2;
      table.set(key, { name, reset: value ? BigInt(`0x${value}`) : undefined, writable: list === WRITABLE });
    }
  }
  return table;
}

/** `key` is bits 19 to 5 of an MRS or MSR. A register without a name gets the assembler's generic one. */
export function systemRegisterAt(key: number): SystemRegister {
  const known = registers().get(key);
  if (known) return known;
  const name = `S${2 + (key >> 14)}_${(key >> 11) & 7}_C${(key >> 7) & 15}_C${(key >> 3) & 15}_${key & 7}`;
  // The architecture has the unallocated part of the ID space read as zero, so that later features show as absent.
  const isReservedId = key >> 7 === 0x80 && ((key >> 3) & 15) >= 1 && ((key >> 3) & 15) <= 7;
  return { name, reset: isReservedId ? 0n : undefined, writable: !isReservedId };
}

export function systemRegisterNamed(name: string): SystemRegister | undefined {
  return [...registers().values()].find((register) => register.name.toLowerCase() === name.toLowerCase());
}
