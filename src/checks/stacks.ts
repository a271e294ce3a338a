// Stacks to keep. Firmware allocates and maps from few places, so equal stacks share one copy.
import type { StackFrame } from '../core/calls/stack';
import type { Core } from '../core/core';

export type Stack = readonly StackFrame[];

/** Enough to get past a driver's helpers and libraries, and little enough to take at every allocation. */
const KEPT_FRAMES = 12;
const SLOTS = 1 << 13;

function isSame(a: StackFrame, b: StackFrame): boolean {
  return a.pc === b.pc && a.image === b.image && a.call?.name === b.call?.name;
}

export class Stacks {
  private readonly known = new Array<Stack | undefined>(SLOTS);
  private events = -1;
  private retired = 0;
  private depth = 0;
  private last: Stack = [];

  constructor(private readonly core: Core) {}

  /** The stack now. Its calls may be those of an earlier time, so their arguments mean nothing. */
  here(): Stack {
    // Several checkers may want it at one event, and it cannot change until the next event or instruction.
    const { machine, cpu, calls } = this.core;
    if (this.events !== machine.events.count || this.retired !== cpu.retired || this.depth !== calls.frames.length) {
      this.events = machine.events.count;
      this.retired = cpu.retired;
      this.depth = calls.frames.length;
      this.last = this.share(this.core.stack(KEPT_FRAMES));
    }
    return this.last;
  }

  private share(stack: Stack): Stack {
    let hash = 0;
    for (const { pc, call } of stack) hash = Math.imul(hash ^ (pc ?? call!.target), 0x9e37_79b1);
    const slot = (hash >>> 16) % SLOTS;
    const known = this.known[slot];
    if (known?.length === stack.length && known.every((frame, index) => isSame(frame, stack[index]))) return known;
    return (this.known[slot] = stack);
  }
}
