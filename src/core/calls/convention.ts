// How arguments and results travel between the CPU and model code.
import type { Word } from '../../common/numbers';
import type { Cpu } from '../../cpu/cpu';
import type { Memory } from '../../machine/memory';

export interface Convention {
  /** These two hold at a function's first instruction. */
  argument(index: number): Word;
  returnAddress(): number;
  /** Starts a call that comes back to `returnTo`. */
  enter(target: number, args: readonly Word[], returnTo: number): void;
  /** Holds once a function has returned. */
  result(): bigint;
  /** Returns from a function that has only just been entered. */
  leave(result: Word): void;
  /** The offset in its table from which the caller loaded the pointer that it called through, if the code shows it. */
  tableOffset(): number | undefined;
}

const REGISTER_ARGUMENTS = 8;
const LINK_REGISTER = 30;
const LOOK_BACK = 24;

/** The Arm procedure call standard, for integer and pointer arguments. */
export function aapcs64(cpu: Cpu, memory: Memory): Convention {
  const slot = (index: number): number => cpu.sp + (index - REGISTER_ARGUMENTS) * 8;
  return {
    argument: (index) => (index < REGISTER_ARGUMENTS ? cpu.word(index) : memory.word(slot(index))),
    returnAddress: () => cpu.pointer(LINK_REGISTER),
    enter(target, args, returnTo) {
      cpu.sp -= Math.ceil(Math.max(0, args.length - REGISTER_ARGUMENTS) / 2) * 16;
      args.forEach((value, index) => {
        if (index < REGISTER_ARGUMENTS) cpu.setWord(index, value);
        else memory.setU64(slot(index), value);
      });
      cpu.pushCall(returnTo - 4, target);
    },
    result: () => cpu.x(0),
    leave(result) {
      cpu.setWord(0, result);
      cpu.popCall();
    },
    tableOffset() {
      const site = cpu.pointer(LINK_REGISTER) - 4;
      if (!memory.isRam(site - LOOK_BACK * 4, LOOK_BACK * 4 + 4)) return undefined;
      const branch = memory.u32(site);
      if ((branch & 0xffff_fc1f) >>> 0 !== 0xd63f_0000) return undefined; // BLR
      for (let back = 1; back <= LOOK_BACK; back++) {
        const word = memory.u32(site - back * 4);
        const isLoad = word >>> 22 === 0x3e5; // LDR Xt, [Xn, #imm]
        if (isLoad && (word & 31) === ((branch >>> 5) & 31)) return ((word >>> 10) & 0xfff) * 8;
      }
      return undefined;
    },
  };
}
