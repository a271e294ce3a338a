// One call stack through model code and guest code.
import { hex } from '../../common/numbers';
import type { Cpu } from '../../cpu/cpu';
import type { Image } from '../images/image';
import type { Images } from '../images/images';
import type { Call } from './call';

export interface StackFrame {
  /** `BlockIo.ReadBlocks` for a call that has a name, and `Fat+0x1a2c` for other guest code. */
  readonly name: string;
  readonly image: Image | undefined;
  /** The call that entered this function, if it has a signature or a name. */
  readonly call?: Call;
  /** For guest code: the instruction that is running, or that made the next call. */
  readonly pc?: number;
  /** For guest code: where its caller entered it. A tail call may have gone on from there. */
  readonly entry?: number;
}

export function placeName(image: Image | undefined, address: number): string {
  return image ? `${image.name}+${hex(address - image.base)}` : hex(address);
}

/** Checkers keep a stack for every allocation, and show few, so the name waits until it is wanted. */
class CodeFrame implements StackFrame {
  constructor(
    readonly image: Image | undefined,
    readonly call: Call | undefined,
    readonly pc: number,
    readonly entry: number,
  ) {}

  get name(): string {
    return this.call?.name ?? placeName(this.image, this.pc);
  }
}

/** Innermost first, up to about `limit` frames. */
export function stackOf(calls: readonly Call[], cpu: Cpu, images: Pick<Images, 'at'>, limit: number): StackFrame[] {
  const stack: StackFrame[] = [];
  let depth = cpu.callDepth;
  let pc: number | undefined = cpu.pc;
  for (let index = calls.length - 1; index >= 0 && stack.length < limit; index--) {
    const call = calls[index];
    let shown = false;
    for (; call.real && pc !== undefined && depth >= call.cpuDepth && depth > 0; depth--) {
      if (stack.length >= limit) return stack;
      const { target, callSite } = cpu.callFrame(depth - 1);
      shown = depth === call.cpuDepth;
      stack.push(new CodeFrame(images.at(pc), shown ? call : undefined, pc, target));
      pc = callSite;
    }
    // A guest function has no frame of its own once it has returned, or has left by a tail call.
    if (!shown) stack.push({ name: call.name, image: call.image, call });
    if (call.from === 0) pc = undefined;
    else if (call.interrupt) pc = call.from;
    else if (call.jump !== undefined) [pc, depth] = [call.jump, call.cpuDepth];
    else if (!call.real) [pc, depth] = [call.from - 4, call.cpuDepth - 1];
  }
  return stack;
}
