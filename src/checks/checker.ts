// What every checker is given. A checker only listens: a run is the same with it and without it.
import type { Core } from '../core/core';
import type { Image } from '../core/images/image';
import type { Problem } from '../machine/events';
import { Stacks, type Stack } from './stacks';

export type { Stack };

export interface Related {
  /** `Allocated here` */
  readonly label: string;
  readonly stack: Stack;
}

/** A problem that knows where it was made, which may not be where it was noticed. */
export interface Mistake extends Problem {
  readonly stack?: Stack;
  readonly related?: readonly Related[];
  /** Assembly and EDK II's own modules do this on purpose, so it counts only if the code is known to be from a line of C. */
  readonly onlyInC?: boolean;
}

export class Context {
  private readonly stacks: Stacks;

  constructor(readonly core: Core) {
    this.stacks = new Stacks(core);
  }

  /** The stack now, to keep. */
  here(): Stack {
    return this.stacks.here();
  }

  /** At a `call` event: the stack of whoever makes the call. */
  caller(): Stack {
    return this.core.stack().slice(1);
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
