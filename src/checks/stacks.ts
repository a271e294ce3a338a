// Stacks to keep. Firmware allocates and maps from few places, so a stack that was seen before is not built again.
import type { StackFrame } from '../core/calls/stack';
import type { Core } from '../core/core';

export type Stack = readonly StackFrame[];

/** Enough to get past a driver's helpers and libraries, and little enough to take at every allocation. */
const KEPT_FRAMES = 12;
const SLOT_BITS = 12;

interface Known {
  readonly places: readonly number[];
  readonly names: readonly string[];
  readonly stack: Stack;
}

export class Stacks {
  /** By a hash of the places. */
  private readonly known = new Map<number, Known>();
  /** All the numbers on which the innermost frames depend. */
  private readonly places = new Array<number>(2 + 4 * KEPT_FRAMES).fill(0);

  constructor(private readonly core: Core) {
    // It may be at the addresses of an image that has gone.
    core.machine.events.on('load', () => this.known.clear());
  }

  /** The stack now. Its calls may be those of an earlier time, so their arguments mean nothing. */
  here(): Stack {
    const { places, core } = this;
    const { cpu } = core;
    const { frames } = core.calls;
    const depth = cpu.callDepth;
    const outermost = Math.max(0, frames.length - KEPT_FRAMES);
    let length = 0;
    places[length++] = cpu.pc;
    places[length++] = depth;
    for (let at = Math.max(0, depth - KEPT_FRAMES); at < depth; at++) places[length++] = cpu.callSite(at);
    for (let at = outermost; at < frames.length; at++) {
      const call = frames[at];
      places[length++] = call.target;
      places[length++] = call.jump ?? call.from;
      places[length++] = call.cpuDepth;
    }
    let hash = 0;
    for (let at = 0; at < length; at++) hash = Math.imul(hash ^ places[at], 0x9e37_79b1) + 1;
    const slot = hash >>> (32 - SLOT_BITS);

    const known = this.known.get(slot);
    let isSame = known?.places.length === length;
    for (let at = 0; isSame && at < length; at++) isSame = known!.places[at] === places[at];
    for (let at = outermost; isSame && at < frames.length; at++)
      isSame = known!.names[at - outermost] === frames[at].name;
    if (isSame) return known!.stack;
    const names = frames.slice(outermost).map(({ name }) => name);
    const stack = core.stack(KEPT_FRAMES);
    this.known.set(slot, { places: places.slice(0, length), names, stack });
    return stack;
  }
}
