// A journey: a replay from reset to a destination, which stops nowhere on the way.
import type { BreakpointRequest, Stop } from '../requests';
import type { Halt, Viewpoint } from './halt';
import { isAtOrPast, type Moment } from './moment';
import type { Point } from './points';
import type { Run } from './run';

/** `event` is a count of the machine's events, as a view gives it. */
export type Destination = Viewpoint &
  ({ readonly moment: Moment } | { readonly retired: number } | { readonly event: number });

/** A breakpoint, and the moment from which its hits count. */
export type Wanted = BreakpointRequest & { readonly since?: Moment };

/** A stop that a breakpoint or a problem makes, with the moment of its cause. */
export type CausedHalt = Halt & { readonly cause: Moment };

export interface Journey {
  readonly to: Destination;
  /** How many inputs have been made by the end. Without this, the edits of that moment are, but not its commands. */
  readonly inputs?: number;
  /** Addresses in the functions whose lines are followed, and the count of instructions from which none is missed. */
  readonly follow?: readonly number[];
  readonly thoroughFrom?: number;
  /** Breakpoints to try on the way, in place of the user's. */
  readonly breakpoints?: readonly Wanted[];
  /** Hears of each point on the way, with the stop that it would have been. */
  passing?(run: Run, point: Point, stop: CausedHalt | undefined): void;
  /** Gives the reason for the stop, or throws to start another journey. */
  arrive(run: Run, halt: Halt): Stop;
}

export function hasArrived(to: Destination, { kind, moment }: Point, events: number): boolean {
  if ('moment' in to) return isAtOrPast(moment, to.moment);
  if ('retired' in to) return kind === 'instruction' && moment.retired >= to.retired;
  return kind !== 'instruction' && kind !== 'access' && events >= to.event;
}

/** Thrown through the whole machine, to abandon this run for a replay. */
export class Rewind extends Error {
  constructor(readonly journey: Journey) {
    super('The run is rewound');
  }
}
