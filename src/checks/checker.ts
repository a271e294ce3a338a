// What every checker is given. A checker only listens: a run is the same with it and without it.
import type { StackFrame } from '../core/calls/stack';
import type { Core } from '../core/core';
import type { Image } from '../core/images/image';
import type { Problem } from '../machine/events';

export type Stack = readonly StackFrame[];

export interface Related {
  /** `Allocated here` */
  readonly label: string;
  readonly stack: Stack;
}

/** A problem that knows where it was made, which may not be where it was noticed. */
export interface Mistake extends Problem {
  readonly stack?: Stack;
  readonly related?: readonly Related[];
}

/** Enough to get past a driver's helpers and libraries, and little enough to take at every allocation. */
const KEPT_FRAMES = 12;

export class Context {
  private last = { events: -1, retired: 0, frames: 0, stack: [] as Stack };

  constructor(readonly core: Core) {}

  /** The stack now, to keep. */
  here(): Stack {
    // Several checkers may want it at one event, and it cannot change until the next event or instruction.
    const { machine, cpu } = this.core;
    const { last } = this;
    const frames = this.core.calls.frames.length;
    if (last.events !== machine.events.count || last.retired !== cpu.retired || last.frames !== frames) {
      this.last = { events: machine.events.count, retired: cpu.retired, frames, stack: this.core.stack(KEPT_FRAMES) };
    }
    return this.last.stack;
  }

  error(code: string, message: string, stack?: Stack, ...related: (Related | undefined)[]): void {
    this.report('error', code, message, stack, ...related);
  }

  /** `stack` is the present one where it is absent. */
  report(
    severity: Problem['severity'],
    code: string,
    message: string,
    stack?: Stack,
    ...related: (Related | undefined)[]
  ): void {
    const mistake: Mistake = { code, severity, message, stack, related: related.filter((each) => each !== undefined) };
    this.core.machine.events.notify('problem', mistake);
  }

  /** What an application leaks is lost once, and a driver's leak grows with each Start. */
  leakSeverity({ isApplication }: Image): Problem['severity'] {
    return isApplication ? 'warning' : 'error';
  }
}

export function at(label: string, stack: Stack | undefined): Related | undefined {
  return stack && { label, stack };
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}
