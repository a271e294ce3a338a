// One breakpoint at work in one run: what it listens to, and its condition, hit count and log message.
import { InputError } from '../../common/errors';
import { parseInteger } from '../../common/numbers';
import type { Image } from '../../core/images/image';
import type { EventMap } from '../../machine/events';
import type { ScriptLine } from '../commands/script';
import type { Viewpoint } from '../control/halt';
import type { Session } from '../session';
import type { Access, EventKind, Points } from '../control/points';
import { compile } from '../expressions/compile';
import { bound, numeric, type Scope } from '../expressions/operand';
import { unavailable } from '../inspect/c-variables';
import type { Target } from '../inspect/target';
import { valueText } from '../inspect/values';
import type { BreakpointRequest, BreakpointState } from '../requests';
import type { Statement } from '../symbols/statements';

export interface Hit {
  readonly description: string;
  /** Which of the statements at this instruction it is for. */
  readonly statement?: Statement;
  readonly invocation?: Viewpoint['invocation'];
}

export type Matcher<T> = (event: T) => Hit | false | undefined;

export interface BindingHost {
  readonly target: Target;
  readonly points: Points;
  readonly lines: readonly ScriptLine[];
  readonly session: Session;
  /** A stop is likely in the function that holds this address. */
  expectStopAt(address: number): void;
  print(text: string): void;
  changed(state: BreakpointState): void;
}

const HIT_TESTS: Record<string, (hits: number, count: number) => boolean> = {
  '==': (hits, count) => hits === count,
  '>=': (hits, count) => hits >= count,
  '>': (hits, count) => hits > count,
  '<=': (hits, count) => hits <= count,
  '<': (hits, count) => hits < count,
  '%': (hits, count) => hits % count === 0,
};

function parseHitCondition(text: string): (hits: number) => boolean {
  const [, operator = '==', digits = ''] = /^\s*(?:(==|>=|>|<=|<|%)|=)?\s*(\w+)\s*$/.exec(text) ?? [];
  const count = Number(parseInteger(digits));
  // Hits count from 1, so with any other operator 0 would never stop.
  if (!(count >= (operator.startsWith('>') ? 0 : 1)))
    throw new InputError(`"${text}" is not a hit count. Write 3, >= 3, < 3 or % 3.`);
  return (hits) => HIT_TESTS[operator](hits, count);
}

export class Binding {
  readonly target: Target;
  readonly events: { [K in EventKind]?: Matcher<EventMap[K]> } = {};
  readonly instructions = new Map<number, Matcher<void>>();
  access?: Matcher<Access>;
  state: BreakpointState;
  hits = 0;
  private readonly undos: (() => void)[] = [];
  private announced = false;

  constructor(
    readonly request: BreakpointRequest,
    readonly host: BindingHost,
  ) {
    this.target = host.target;
    this.state = { id: request.id, verified: true };
  }

  /** Runs what binds it. A mistake in the request leaves it unverified, and says why. */
  attempt(bind: () => void): void {
    try {
      bind();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.report({ verified: false, message: error.message });
    }
  }

  /** From now on, changes of state are sent on. */
  announce(): BreakpointState {
    this.announced = true;
    return this.state;
  }

  report(state: Omit<BreakpointState, 'id'>): void {
    const next = { id: this.request.id, ...state };
    if (this.announced && JSON.stringify(next) !== JSON.stringify(this.state)) this.host.changed(next);
    this.state = next;
  }

  defer(undo: () => void): void {
    this.undos.push(undo);
  }

  /** Returns the function that takes it away again. */
  at(address: number, matcher: Matcher<void>): () => void {
    const earlier = this.instructions.get(address);
    const unhook = this.host.points.observe(address);
    this.instructions.set(address, earlier ? () => earlier() || matcher() : matcher);
    this.defer(unhook);
    return () => void [unhook(), this.instructions.delete(address)];
  }

  /** Binds in each real image, now and as it loads. What `bind` returns is undone when the image goes. */
  inImages(bind: (image: Image) => (() => void)[]): void {
    const bound = new Map<Image, (() => void)[]>();
    this.defer(this.target.eachImage((image) => this.attempt(() => bound.set(image, bind(image)))));
    this.defer(this.target.core.machine.events.on('unload', (image) => bound.get(image)?.forEach((undo) => undo())));
  }

  /** Compiles what the user attached, against a scope. The result counts a hit, logs, and says whether to stop. */
  guard<C>(scope: Scope<C>): (context: C) => boolean {
    const { condition, hitCondition, logMessage } = this.request;
    const test = condition?.trim() ? numeric(compile(condition, scope)) : undefined;
    const isDue = hitCondition?.trim() ? parseHitCondition(hitCondition) : undefined;
    const log = logMessage?.split(/{([^{}]+)}/).map((part, index) => (index % 2 ? compile(part, scope) : part));
    return (context) => {
      try {
        if (test && test(context) === 0n) return false;
      } catch (error) {
        // Passing in silence would hide the very hit that was wanted.
        this.host.print(`The condition "${condition}" could not be tested: ${unavailable(error)}`);
        return true;
      }
      if (isDue && !isDue(++this.hits)) return false;
      if (!log || !logMessage) return true;
      this.host.print(
        log.map((part) => (typeof part === 'string' ? part : valueText(this.target, bound(part, context)))).join(''),
      );
      return false;
    };
  }

  /** For a breakpoint whose scope varies. It never stops where its condition names what is not there. */
  guardOrNever<C>(scope: Scope<C>): (context: C) => boolean {
    try {
      return this.guard(scope);
    } catch (error) {
      if (error instanceof InputError) return () => false;
      throw error;
    }
  }

  dispose(): void {
    for (const undo of this.undos.splice(0)) undo();
  }
}
