// What the CPU asks of the machine around it, and how it stops.

/** During every callback the program counter, the registers and `retired` are those before the instruction. */
export interface CpuHost {
  /** An access of 1, 2, 4 or 8 bytes outside RAM. */
  load(address: number, size: number): bigint;
  store(address: number, size: number, value: bigint): void;
  /** Comes before an access to a watched page or to a byte with a shadow. `size` covers the whole instruction's access. */
  touched(address: number, size: number, write: boolean): void;
  /** For the registers that the CPU does not hold, such as `CNTV_CTL_EL0`. Undefined or false makes a fault. */
  readSystemRegister(name: string): bigint | undefined;
  writeSystemRegister(name: string, value: bigint): boolean;
  /** `name` is `CVAC`, `IVAC` or `CIVAC`. */
  cacheOperation(name: string, address: number): void;
}

export type Exit = 'budget' | 'hook' | 'wait' | 'requested' | 'unmasked' | 'svc' | 'hvc' | 'smc' | 'brk';

export type FaultKind = 'instruction' | 'fetch' | 'alignment' | 'address' | 'register';

/** The instruction at `pc` cannot be executed, and has not retired. */
export class CpuFault extends Error {
  override readonly name = 'CpuFault';

  constructor(
    readonly kind: FaultKind,
    readonly pc: number,
    message: string,
    /** The exact address at fault, if there is one. */
    readonly address?: bigint,
  ) {
    super(message);
  }
}
