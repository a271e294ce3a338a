// One call stack through model code and guest code.
import { hex } from '../../common/numbers';
import type { Cpu } from '../../cpu/cpu';
import type { Image } from '../images/image';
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

/** Innermost first. */
export function stackOf(
  calls: readonly Call[],
  cpu: Cpu,
  imageAt: (address: number) => Image | undefined,
): StackFrame[] {
  const stack: StackFrame[] = [];
  let depth = cpu.callDepth;
  let pc: number | undefined = cpu.pc;
  for (let index = calls.length - 1; index >= 0; index--) {
    const call = calls[index];
    let shown = false;
    for (; call.real && pc !== undefined && depth >= call.cpuDepth && depth > 0; depth--) {
      const { target, callSite } = cpu.callFrame(depth - 1);
      const image = imageAt(pc);
      shown = depth === call.cpuDepth;
      stack.push({
        name: shown ? call.name : placeName(image, pc),
        image,
        call: shown ? call : undefined,
        pc,
        entry: target,
      });
      pc = callSite;
    }
    // A guest function has no frame of its own once it has returned, or has left by a tail call.
    if (!shown) stack.push({ name: call.name, image: call.image, call });
    if (call.from === 0) pc = undefined;
    else if (call.interrupt) pc = call.from;
    else if (!call.real) [pc, depth] = [call.from - 4, call.cpuDepth - 1];
  }
  return stack;
}
