// The guest addresses of model functions. Each is a hook on the CPU, so there is no code at any of them.
import type { Cpu } from '../../cpu/cpu';
import { MachineFault } from '../../machine/faults';
import type { Signature } from '../../uefi/schema';
import type { Image } from '../images/image';

export interface ModelFunction {
  readonly image: Image;
  readonly signature: Signature;
  readonly handler: (...args: unknown[]) => never;
  /** The handler's `this`. */
  readonly receiver: object | undefined;
}

const STRIDE = 8;

export class Thunks {
  /** Where guest code returns to when model code has called it. */
  readonly returnAddress: number;
  private readonly functions = new Map<number, ModelFunction>();
  /** Reused last of all, so that a call through a stale pointer is caught for as long as can be. */
  private readonly released = new Set<number>();
  private next: number;

  constructor(
    private readonly cpu: Cpu,
    private readonly base: number,
    private readonly size: number,
  ) {
    this.returnAddress = base + STRIDE;
    this.next = this.returnAddress + STRIDE;
    cpu.addHook(this.returnAddress);
  }

  contains(address: number): boolean {
    return address >= this.base && address < this.base + this.size;
  }

  at(address: number): ModelFunction | undefined {
    return this.functions.get(address);
  }

  add(model: ModelFunction): number {
    let address = this.next;
    if (this.contains(address)) {
      this.next += STRIDE;
      this.cpu.addHook(address);
    } else {
      const [oldest] = this.released;
      if (oldest === undefined)
        throw new MachineFault('model/limit', `There are ${this.functions.size} model functions, which is the limit`);
      this.released.delete((address = oldest));
    }
    this.functions.set(address, model);
    return address;
  }

  remove(address: number): void {
    if (this.functions.delete(address)) this.released.add(address);
  }
}
