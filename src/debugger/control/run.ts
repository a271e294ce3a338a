// One run of a launch under the debugger. It may begin as a replay, which goes to a destination without stopping.
import { IMAGE_HISTORY } from '../../devices/disk-image';
import { Assertions } from '../breakpoints/assertions';
import { BreakpointSet } from '../breakpoints/breakpoint-set';
import { formatFinding, type Finding } from '../findings';
import { STACK_POINTER } from '../inspect/machine-frame';
import { STAGES, stackAt, type Frame } from '../inspect/stack';
import { Target } from '../inspect/target';
import type { Launch } from '../launch';
import { filterOf, type BreakpointRequest, type BreakpointState, type Notifications, type Stop } from '../requests';
import { Session } from '../session';
import type { Symbols } from '../symbols/symbols';
import { TraceLog, type TraceEntry } from '../trace/trace-log';
import type { Halt } from './halt';
import type { Action, History } from './history';
import { compareMoments, type Moment } from './moment';
import { Points, type Point } from './points';
import type { Step } from './stepping';
import { Trail, type Destination } from './trail';

const POINTS_BETWEEN_POLLS = 1024;
/** A pause waits this many points at most for an interrupt to end, since the code that it interrupted says more. */
const PAUSE_PATIENCE = 500;

/** A breakpoint, and the moment from which its hits count. */
export type Wanted = BreakpointRequest & { readonly since?: Moment };

export interface Journey {
  readonly to: Destination;
  /** How many inputs have been made by the end. Without this, the edits of that moment are, but not its commands. */
  readonly inputs?: number;
  /** Addresses in the functions whose lines are followed, and the count of instructions from which none is missed. */
  readonly follow?: readonly number[];
  readonly thoroughFrom?: number;
  /** Breakpoints to try on the way, in place of the user's. */
  readonly breakpoints?: readonly Wanted[];
  /** Hears of each point on the way, with the stop that it would have been and the moment of its cause. */
  passing?(run: Run, point: Point, stop: (Halt & { cause: Moment }) | undefined): void;
  /** Gives the reason for the stop, or throws to start another journey. */
  arrive(run: Run, halt: Halt): Stop;
}

export interface RunHost {
  readonly launch: Launch;
  readonly symbols: Symbols;
  readonly history: History;
  readonly noDebug: boolean;
  readonly breakpoints: readonly Wanted[];
  readonly problemFilters: readonly string[];
  /** Blocks until the machine is to run again. */
  stopped(halt: Halt): void;
  poll(): void;
  /** Blocks until something is typed, or a pause is asked for. */
  waitForKeys(): string | undefined;
  output(from: Notifications['output']['from'], text: string): void;
  found(finding: Finding): void;
  breakpointsChanged(states: BreakpointState[]): void;
}

export class Run {
  readonly session: Session;
  readonly target: Target;
  readonly points: Points;
  readonly trail: Trail;
  readonly trace: TraceLog;
  step: Step | undefined;
  /** How many of the history's inputs have been made. */
  inputsMade = 0;
  private readonly breakpoints: BreakpointSet;
  private readonly assertions: Assertions;
  private readonly goLive: (() => void)[] = [];
  private isLive: boolean;
  /** Breakpoints with hit counts, which this replay has yet to reach the setting of. */
  private uncounted: Wanted[] = [];
  private pausing: number | undefined;
  private untilPoll = POINTS_BETWEEN_POLLS;
  private produced = 0;
  private keyRequests = 0;

  constructor(
    private readonly host: RunHost,
    public journey?: Journey,
    future?: readonly TraceEntry[],
  ) {
    const { history, symbols } = host;
    this.isLive = !journey;
    const images = { firstContents: history.firstContents, replay: !this.isLive, goLive: this.goLive };
    this.session = new Session(host.launch, {
      symbols,
      debugging: !host.noDebug,
      keyboard: { interactive: false, read: () => this.readKeys() },
      isReplaying: () => !this.isLive,
      prepare: (site) => site.provide(IMAGE_HISTORY, images),
    });
    const { core, lines } = this.session;
    const target = (this.target = new Target(core, symbols));
    const points = (this.points = new Points(core, (point) => this.arrive(point)));
    this.trail = new Trail(target, points);
    this.trace = new TraceLog(core, future);
    this.assertions = new Assertions(target, points);
    this.breakpoints = new BreakpointSet({
      ...{ target, points, lines, session: this.session },
      expectStopAt: (address) => this.journey || this.trail.follow(address),
      print: (text) => this.journey || host.output('debugger', `${text}\n`),
      changed: (state) => this.journey || host.breakpointsChanged([state]),
    });
    this.forwardOutput();
    this.bindBreakpoints();
    if (journey) this.setOut(journey);
    for (const { moment } of history.inputs) this.watchFor(moment);
  }

  close(): void {
    this.session.close();
  }

  framesAt(halt: Halt): Frame[] {
    return stackAt(this.target, halt, (call) => this.session.shell.lineOf(call));
  }

  /** A replay needs only the breakpoints that count their hits, and is faster without the rest. */
  bindBreakpoints(): BreakpointState[] {
    const { host, journey } = this;
    const wanted = host.noDebug ? [] : host.breakpoints;
    const counting = wanted.filter(({ hitCondition }) => hitCondition);
    this.breakpoints.update(journey ? [...new Set([...counting, ...(journey.breakpoints ?? [])])] : wanted);
    return this.breakpoints.states;
  }

  pause(): void {
    this.pausing ??= PAUSE_PATIENCE;
    this.points.wantInstruction(this.target.core.cpu.retired);
  }

  /** Does something new at a stop. Whatever an earlier run did after this moment is then forgotten. */
  act(moment: Moment, action: Action): string | undefined {
    const { history } = this.host;
    history.inputs.splice(this.inputsMade++, Infinity, { ...action, moment });
    for (const request of history.keys.keys()) if (request > this.keyRequests) history.keys.delete(request);
    Object.assign(history, { keyRequests: this.keyRequests, shown: this.produced });
    if (history.frontier !== Infinity) history.frontier = this.points.now.sequence;
    this.trace.future = [];
    return this.perform(action);
  }

  private perform(action: Action): string | undefined {
    const { cpu, machine } = this.target.core;
    if ('command' in action) return this.session.execute(action.command);
    if ('bytes' in action) machine.memory.write(action.address, Buffer.from(action.bytes, 'hex'));
    else if (action.register === STACK_POINTER) cpu.sp = Number(action.value);
    else cpu.setX(action.register, BigInt(action.value));
    return undefined;
  }

  private forwardOutput(): void {
    const { events } = this.session.machine;
    const decoder = new TextDecoder();
    events.on('serial', (bytes) => this.show('firmware', decoder.decode(bytes, { stream: true })));
    events.on('debug', ({ image, text }) => this.show('debugger', `${image.name}: ${text}\n`));
    events.on('message', ({ text, error }) => this.show(error ? 'error' : 'debugger', `${text}\n`));
    events.on('poll', () => this.host.poll());
  }

  /** Unless an earlier run has shown it. */
  private show(from: Notifications['output']['from'], text: string): boolean {
    const { history } = this.host;
    if (++this.produced <= history.shown) return false;
    history.shown = this.produced;
    this.host.output(from, text);
    return true;
  }

  private readKeys(): Uint8Array | undefined {
    const { history } = this.host;
    if (++this.keyRequests > history.keyRequests) {
      const typed = this.pausing === undefined ? this.host.waitForKeys() : undefined;
      history.keyRequests = this.keyRequests;
      if (typed) history.keys.set(this.keyRequests, typed);
    }
    const keys = history.keys.get(this.keyRequests);
    return keys ? Buffer.from(keys) : undefined;
  }

  private setOut({ to, follow = [] }: Journey): void {
    this.uncounted = this.host.breakpoints.filter(({ hitCondition, since }) => hitCondition && since);
    this.target.eachImage(({ base, size }) =>
      follow.filter((pc) => pc >= base && pc < base + size).forEach((pc) => this.trail.follow(pc)),
    );
    if ('moment' in to) this.watchFor(to.moment);
  }

  /** An access is a point only while its memory is watched. */
  private watchFor({ access }: Moment): void {
    if (access) this.session.machine.memory.watch(access.address, 1, { read: !access.write, write: access.write });
  }

  /** So is an instruction only when it is asked for. */
  private aim(): void {
    const { journey, points } = this;
    const next = this.host.history.inputs[this.inputsMade]?.moment;
    if (next?.pc !== undefined) points.wantInstruction(next.retired);
    if (!journey) return;
    const { to, thoroughFrom = Infinity } = journey;
    if ('retired' in to) points.wantInstruction(to.retired);
    if ('moment' in to && to.moment.pc !== undefined) points.wantInstruction(to.moment.retired);
    if (this.target.core.cpu.retired < thoroughFrom) points.wantInstruction(thoroughFrom);
    else this.trail.setThorough(true, points.now);
  }

  private arrive(point: Point): void {
    const { host } = this;
    const { sequence } = point.moment;
    if (sequence > host.history.frontier) {
      host.history.frontier = sequence;
      if (!this.isLive) for (const catchUp of this.goLive.splice(0)) catchUp();
      this.isLive = true;
    }
    if (point.kind === 'finding' && this.show('error', `${formatFinding(point.event)}\n`)) host.found(point.event);
    this.trace.add(point);
    const halt = this.journey ? this.travel(this.journey, point) : this.check(point);
    if (halt) this.stop(halt);
    this.trail.pass(point);
    this.replayInputs(point, () => true);
    this.aim();
    if (--this.untilPoll > 0) return;
    this.untilPoll = POINTS_BETWEEN_POLLS;
    host.poll();
  }

  private replayInputs(point: Point, isDue: (action: Action) => boolean): void {
    const { inputs } = this.host.history;
    for (let next; (next = inputs[this.inputsMade]) && isAtOrPast(point.moment, next.moment) && isDue(next);) {
      this.inputsMade++;
      this.perform(next);
    }
  }

  private stop(halt: Halt): void {
    const { journey } = this;
    this.step?.dispose();
    this.step = this.pausing = undefined;
    if (journey) {
      this.journey = undefined;
      this.trail.setThorough(false, halt.point.moment);
      this.host.breakpointsChanged(this.bindBreakpoints());
    }
    this.replayInputs(halt.point, (action) => !('command' in action));
    this.host.stopped(halt);
  }

  private travel(journey: Journey, point: Point): Halt | undefined {
    const { to } = journey;
    const { moment } = point;
    if (this.uncounted.length > 0) {
      for (const { id, since } of this.uncounted)
        if (compareMoments(moment, since!) > 0) this.breakpoints.resetHits(id);
      this.uncounted = this.uncounted.filter(({ since }) => compareMoments(moment, since!) <= 0);
    }
    const hit = this.hitAt(point, journey.breakpoints);
    journey.passing?.(this, point, hit);
    const hasArrived =
      'moment' in to
        ? isAtOrPast(moment, to.moment)
        : 'retired' in to
          ? point.kind === 'instruction' && moment.retired >= to.retired
          : point.kind !== 'instruction' && point.kind !== 'access' && this.session.machine.events.count >= to.event;
    if (!hasArrived) return this.pausedAt(point);
    const halt: Halt = { ...to, point, stop: { reason: 'step', description: 'Step' } };
    if (journey.inputs !== undefined && this.inputsMade < journey.inputs) {
      // The points inside a command must not count as the destination.
      this.journey = { to: { event: Infinity }, arrive: journey.arrive };
      this.replayInputs(point, () => this.inputsMade < journey.inputs!);
    }
    return { ...halt, stop: journey.arrive(this, halt) };
  }

  private check(point: Point): Halt | undefined {
    if (this.host.noDebug) return undefined;
    const hit = this.hitAt(point, this.host.breakpoints);
    if (hit) return hit;
    const { launch } = this.host;
    const stage = point.kind === 'stage' && STAGES[point.event];
    const viewpoint = this.step?.endsAt(point);
    if (viewpoint) return { ...viewpoint, point, stop: { reason: 'step', description: stage || 'Step' } };
    // With nothing to run and nothing to boot, the machine is there to be looked at and to take commands.
    const isIdle = this.session.lines.length === 0 && !launch.app && this.target.core.calls.frames.length === 1;
    const waits = launch.stopOnEntry ?? (isIdle && launch.drivers.length === 0);
    if (stage && point.event === 'connected' && waits) return { point, stop: { reason: 'entry', description: stage } };
    return this.pausedAt(point);
  }

  private pausedAt(point: Point): Halt | undefined {
    if (this.pausing === undefined) return undefined;
    if (this.pausing-- > 0 && this.target.core.calls.frames.some(({ interrupt }) => interrupt)) {
      this.points.wantInstruction(point.moment.retired);
      return undefined;
    }
    return { point, stop: { reason: 'pause', description: 'Paused' } };
  }

  /** The stop that a breakpoint or a problem makes of a point. Problems count only beside the user's own breakpoints. */
  private hitAt(point: Point, wanted: readonly Wanted[] | undefined): (Halt & { cause: Moment }) | undefined {
    const hits = this.breakpoints.hitsAt(point)?.filter((hit) => wanted?.some(({ id }) => id === hit.id));
    if (hits?.length) {
      const [{ description, statement, invocation, moment }] = hits;
      return {
        point,
        statement,
        invocation,
        cause: moment,
        stop: { reason: 'breakpoint', description, breakpoints: [...new Set(hits.map(({ id }) => id))] },
      };
    }
    const { breakpoints, problemFilters } = this.host;
    if (wanted !== breakpoints) return undefined;
    const problem = this.problemAt(point, problemFilters);
    return problem && { point, cause: point.moment, stop: { reason: 'exception', description: problem.code, problem } };
  }

  private problemAt(point: Point, filters: readonly string[]): Stop['problem'] {
    if (point.kind === 'instruction') {
      const message = this.assertions.failureAt(point.moment.pc!);
      return message && filters.includes(filterOf('firmware/assert'))
        ? { code: 'firmware/assert', message }
        : undefined;
    }
    if (point.kind !== 'finding') return undefined;
    const { code, message, severity, fatal } = point.event;
    const isWanted = filters.includes(filterOf(code)) && (severity === 'error' || filters.includes('warnings'));
    return fatal || isWanted ? { code, message, details: formatFinding(point.event).replace(/.*\n?/, '') } : undefined;
  }
}

/** Accesses to different addresses are counted apart, so between two events only like can be compared with like. */
function isAtOrPast(moment: Moment, goal: Moment): boolean {
  const isOtherAccess =
    moment.access &&
    goal.access &&
    (moment.access.address !== goal.access.address || moment.access.write !== goal.access.write);
  return compareMoments(isOtherAccess ? { ...moment, access: undefined } : moment, goal) >= 0;
}

/** Thrown through the whole machine, to abandon this run for a replay. */
export class Rewind extends Error {
  constructor(readonly journey: Journey) {
    super('The run is rewound');
  }
}
