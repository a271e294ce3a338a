// Room on the guest's stack for the arguments of one call that model code makes.
import { alignDown } from '../../common/numbers';
import type { Cpu } from '../../cpu/cpu';
import type { Machine } from '../../machine/machine';
import type { GuestMemory } from '../../uefi/guest-memory';
import type { Signature } from '../../uefi/schema';
import type { CallScratch } from '../../uefi/types';

const MAX_SCRATCH = 256 << 10;

export class Scratch implements CallScratch {
  readonly memory: GuestMemory;
  private readonly top: number;
  private actions: (() => void)[] | undefined = undefined;

  constructor(
    private readonly cpu: Cpu,
    private readonly machine: Machine,
    private readonly signature: Signature,
  ) {
    this.memory = machine.ram;
    this.top = cpu.sp;
  }

  allocate(size: number): number {
    const { sp } = this.cpu;
    if (this.top - sp + size > MAX_SCRATCH)
      throw new RangeError(`The arguments of ${this.signature.name} are too large`);
    const address = alignDown(sp - size, 16);
    this.cpu.sp = address;
    this.machine.memory.fill(address, size, 0);
    return address;
  }

  afterCall(action: () => void): void {
    (this.actions ??= []).push(action);
  }

  /** Copies results back, and gives the room up. */
  finish(): void {
    this.actions?.forEach((action) => action());
    this.cpu.sp = this.top;
  }
}
