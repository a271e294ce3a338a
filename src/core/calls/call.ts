// One call under way: what breakpoints, checkers, traces and call stacks know of it.
import type { Word } from '../../common/numbers';
import type { CpuContext } from '../../cpu/cpu';
import type { Signature } from '../../uefi/schema';
import type { Image } from '../images/image';

export class Call {
  /** Set by the time of the `return` event. */
  result: bigint | undefined = undefined;
  /** Why a model function failed, where it said. */
  reason: string | undefined = undefined;
  /** The registers that were put aside for this call: for one from model code to guest code, and for an interrupt. */
  saved: CpuContext | undefined = undefined;
  /** The call is an interrupt, and `from` is the instruction that it came before. */
  interrupt = false;
  /** If guest code came to a model function by a tail call, the address of the jump. */
  jump: number | undefined = undefined;

  private bigints: readonly bigint[] | undefined = undefined;

  constructor(
    /** `BlockIo.ReadBlocks`, or the name that model code gave to a part of itself. */
    readonly name: string,
    /** Absent for a named part of model code, which has no arguments. */
    readonly signature: Signature | undefined,
    /** Raw, in ABI order, `This` included. */
    readonly words: readonly Word[],
    /** The image that the callee belongs to. */
    readonly image: Image | undefined,
    /** The callee is guest code. */
    readonly real: boolean,
    /** The callee's address. */
    readonly target: number,
    /** The return address in guest code, or 0 if model code made the call. */
    readonly from: number,
    /** The stack pointer, and the depth of the CPU's call stack, on entry. */
    readonly sp: number,
    readonly cpuDepth: number,
  ) {}

  /** The words, all as bigints. What looks at every call uses `number`, which costs less. */
  get args(): readonly bigint[] {
    return (this.bigints ??= this.words.map(BigInt));
  }

  /** An argument that is an address, a handle or a count. */
  number(index: number): number {
    return Number(this.words[index]);
  }

  /** An argument of 32 bits, above which a register may hold anything. */
  u32(index: number): number {
    const word = this.words[index];
    return typeof word === 'number' ? word >>> 0 : Number(BigInt.asUintN(32, word));
  }

  /** The raw value of a parameter. */
  arg(name: string): bigint {
    const index = this.signature?.params.findIndex(([each]) => each === name) ?? -1;
    if (index < 0) throw new RangeError(`${this.name} has no parameter ${name}`);
    return this.args[index];
  }
}
