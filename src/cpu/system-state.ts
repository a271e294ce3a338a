// The values of the system registers, and what MRS and MSR do with each.
import type { Core } from './core';
import { FPCR, FPSR, SP } from './layout';
import { CACHE_GEOMETRY, type SystemRegister, systemRegisterNamed } from './system-registers';

const DAIF_MASK = 0x3c0;
export const DAIF_I = 0x80;
const FPCR_MASK = 0x07c0_0000;
const FPSR_MASK = 0xf800_009f;

export class SystemState {
  /** As MRS gives it. Everything is masked at reset. */
  daif = DAIF_MASK;
  private readonly written = new Map<string, bigint>();

  constructor(private readonly core: Core) {}

  get fpcr(): number {
    return this.core.registers.view.getInt32(FPCR, true);
  }

  set fpcr(value: number) {
    this.core.registers.view.setInt32(FPCR, value, true);
  }

  get fpsr(): number {
    return this.core.registers.view.getInt32(FPSR, true);
  }

  set fpsr(value: number) {
    this.core.registers.view.setInt32(FPSR, value, true);
  }

  /** Undefined for a register that is the host's. */
  get(name: string): bigint | undefined {
    return this.held(name, systemRegisterNamed(name)?.reset);
  }

  private held(name: string, reset: bigint | undefined): bigint | undefined {
    switch (name) {
      case 'NZCV':
        return BigInt(this.core.registers.flags) << 28n;
      case 'DAIF':
        return BigInt(this.daif);
      case 'FPCR':
        return BigInt(this.fpcr);
      case 'FPSR':
        return BigInt(this.fpsr >>> 0);
      case 'CCSIDR_EL1':
        return CACHE_GEOMETRY[Number(this.get('CSSELR_EL1'))] ?? 0n;
      default:
        return this.written.get(name) ?? reset;
    }
  }

  set(name: string, value: bigint): void {
    const low = Number(BigInt.asUintN(32, value));
    if (name === 'NZCV') this.core.registers.flags = low >>> 28;
    else if (name === 'DAIF') this.daif = low & DAIF_MASK;
    else if (name === 'FPCR') this.fpcr = low & FPCR_MASK;
    else if (name === 'FPSR') this.fpsr = low & FPSR_MASK;
    else this.written.set(name, BigInt.asUintN(64, value));
  }

  read({ name, reset }: SystemRegister): bigint {
    const value = this.held(name, reset) ?? this.core.host.readSystemRegister(name);
    if (value === undefined)
      throw this.core.fault('register', `read of system register ${name}, which is not modelled`);
    return value;
  }

  write({ name, reset, writable }: SystemRegister, value: bigint): void {
    if (!writable) throw this.core.fault('register', `write to system register ${name}, which is read-only`);
    if (name === 'DAIF') this.writeDaif(Number(value & BigInt(DAIF_MASK)));
    else if (name === 'SPSel') this.selectStack(value & 1n);
    else if (this.held(name, reset) !== undefined) this.set(name, value);
    else if (!this.core.host.writeSystemRegister(name, value)) {
      throw this.core.fault('register', `write to system register ${name}, which is not modelled`);
    }
  }

  writeDaif(value: number): void {
    if (this.daif & ~value & DAIF_I) this.core.exitAfter('unmasked');
    this.daif = value;
  }

  /** SP_EL0 keeps whichever stack pointer is not selected: it cannot be read while it is the selected one. */
  selectStack(selection: bigint): void {
    if (selection === this.get('SPSel')) return;
    const other = this.get('SP_EL0')!;
    this.set('SP_EL0', this.core.registers.xOrSp(SP));
    this.core.registers.setXOrSp(SP, other);
    this.set('SPSel', selection);
  }
}
