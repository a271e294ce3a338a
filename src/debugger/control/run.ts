// One run of a launch under the debugger. It may begin as a replay, which goes to a destination without stopping.
import { IMAGE_HISTORY } from '../../devices/disk-image';
import { BreakpointSet } from '../breakpoints/breakpoint-set';
import { Problems } from '../breakpoints/problems';
import { formatFinding, type Finding } from '../findings';
import { STACK_POINTER } from '../inspect/machine-frame';
import { STAGES, stackAt, type Frame } from '../inspect/stack';
import { Target } from '../inspect/target';
import type { Launch } from '../launch';
import type { BreakpointState, Notifications } from '../requests';
import { Session } from '../session';
import type { Symbols } from '../symbols/symbols';
import { TraceLog, type TraceEntry } from '../trace/trace-log';
import type { Halt } from './halt';
import type { Action, History } from './history';
import { hasArrived, type CausedHalt, type Journey, type Wanted } from './journey';
import { compareMoments, isAtOrPast, type Moment } from './moment';
import { Playback } from './playback';
import { Points, type Point } from './points';
import type { Step } from './stepping';
import { Trail } from './trail';

const POINTS_BETWEEN_POLLS = 1024;
/** A pause waits this many points at most for an interrupt to end, since the code that it interrupted says more. */
const PAUSE_PATIENCE = 500;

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
  readonly playback: Playback;
  step: Step | undefined;
  private readonly breakpoints: BreakpointSet;
  private readonly problems: Problems;
  /** Breakpoints with hit counts, which this replay has yet to reach the setting of. */
  private uncounted: Wanted[] = [];
  /** While a pause is wanted: how many more points it may wait. */
  private pausing: number | undefined;
  private untilPoll = POINTS_BETWEEN_POLLS;

  constructor(
    private readonly host: RunHost,
    public journey?: Journey,
    future?: readonly TraceEntry[],
  ) {
    const { history, symbols } = host;
    const playback = (this.playback = new Playback(history, journey !== undefined));
    const askForKeys = (): string | undefined => (this.pausing === undefined ? host.waitForKeys() : undefined);
    this.session = new Session(host.launch, {
      symbols,
      debugging: !host.noDebug,
      keyboard: { interactive: false, read: () => playback.keys(askForKeys) },
      isReplaying: () => playback.isReplaying,
      prepare: (site) => site.provide(IMAGE_HISTORY, playback.images),
    });
    const { core, lines } = this.session;
    const target = (this.target = new Target(core, symbols));
    const points = (this.points = new Points(core, (point) => this.arrive(point)));
    this.trail = new Trail(target, points);
    this.trace = new TraceLog(core, future);
    this.problems = new Problems(target, points);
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
    this.playback.branch(action, moment, this.points.now);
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
    const isNew = this.playback.isNewOutput();
    if (isNew) this.host.output(from, text);
    return isNew;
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

  /** An instruction is a point only when it is asked for. */
  private aim(): void {
    const { journey, points } = this;
    const next = this.playback.nextInput?.moment;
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
    this.playback.reach(point.moment);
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
    const { playback } = this;
    for (let next; (next = playback.nextInput) && isAtOrPast(point.moment, next.moment) && isDue(next);) {
      playback.inputsMade++;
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
    if (!hasArrived(to, point, this.session.machine.events.count)) return this.pausedAt(point);
    const halt: Halt = { ...to, point, stop: { reason: 'step', description: 'Step' } };
    if (journey.inputs !== undefined && this.playback.inputsMade < journey.inputs) {
      // The points inside a command must not count as the destination.
      this.journey = { to: { event: Infinity }, arrive: journey.arrive };
      this.replayInputs(point, () => this.playback.inputsMade < journey.inputs!);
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
  private hitAt(point: Point, wanted: readonly Wanted[] | undefined): CausedHalt | undefined {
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
    const problem = this.problems.at(point, problemFilters);
    return problem && { point, cause: point.moment, stop: { reason: 'exception', description: problem.code, problem } };
  }
}
