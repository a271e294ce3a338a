// Room on the guest's stack for the arguments of one call that model code makes.
import { alignDown } from '../../common/numbers';
import type { Cpu } from '../../cpu/cpu';
import type { Memory } from '../../machine/memory';
import type { Signature } from '../../uefi/schema';
import type { CallScratch } from '../../uefi/types';

const MAX_SCRATCH = 256 << 10;

export class Scratch implements CallScratch {
  /** The stack pointer before the first allocation. */
  private top = 0;
  private actions: (() => void)[] | undefined = undefined;

  constructor(
    private readonly cpu: Cpu,
    /** Raw, since what is put here is no access by the firmware. */
    readonly memory: Memory,
    private readonly signature: Signature,
  ) {}

  allocate(size: number): number {
    const { sp } = this.cpu;
    this.top ||= sp;
    if (this.top - sp + size > MAX_SCRATCH)
      throw new RangeError(`The arguments of ${this.signature.name} are too large`);
    const address = alignDown(sp - size, 16);
    this.cpu.sp = address;
    this.memory.fill(address, size, 0);
    return address;
  }

  afterCall(action: () => void): void {
    if (this.actions) this.actions.push(action);
    else this.actions = [action];
  }

  /** Copies results back, and gives the room up. */
  finish(): void {
    this.actions?.forEach((action) => action());
    if (this.top !== 0) this.cpu.sp = this.top;
  }
}
