// Drives a launch through its runs and replays. It blocks the thread while the machine is stopped, and serves requests.
import { InputError } from '../../common/errors';
import { Inspector } from '../inspect/inspector';
import { Variables } from '../inspect/variables';
import { PROBLEM_FILTERS } from '../problem-filters';
import type { Finding } from '../findings';
import type { BreakpointRequest, BreakpointState, Notifications, Notify, Resumption, Stop } from '../requests';
import { journeyTo, reverseContinue, stepBack } from './backwards';
import { parseDebugLaunch, type DebugLaunch } from './debug-launch';
import { Stamps } from './fingerprints';
import type { Halt } from './halt';
import type { Action } from './history';
import { Rewind, type Journey, type Wanted } from './journey';
import { stateOf } from './recording';
import type { Position } from './recording-file';
import { Run, type RunHost } from './run';
import { Step } from './stepping';

const OUTPUT_BATCH = 16 << 10;

/** What the controller needs of the thread's link to a front end. */
export interface Link {
  readonly notify: Notify;
  /** Serves one request, waiting for it if need be. */
  serveOne(): void;
  serveWaiting(): void;
  /** Answers the request in hand now, since what it has started will take longer. */
  answerEarly(): void;
}

/** What the user has set. It may come before the launch. */
export class Settings {
  readonly groups = new Map<string, Wanted[]>();
  breakpoints: Wanted[] = [];
  problemFilters: readonly string[] = PROBLEM_FILTERS.flatMap((each) => (each.default ? each.filter : []));
}

export class Controller implements RunHost {
  readonly launch: DebugLaunch['launch'];
  readonly symbols: DebugLaunch['symbols'];
  readonly history: DebugLaunch['history'];
  readonly noDebug: boolean;
  readonly variables = new Variables();
  run: Run;
  /** The innermost stop: a command that is typed at one may come to another. */
  halt: Halt | undefined;
  isWaitingForKeys = false;
  private knownInspector: Inspector | undefined;
  /** What ends the present stop. */
  private departure: (() => void) | undefined;
  private stops = 0;
  private typed = '';
  private pending: Notifications['output'] | undefined;
  private readonly reported = new Map<number, string>();
  private readonly stamps: Stamps;

  constructor(
    config: Record<string, unknown>,
    private readonly settings: Settings,
    private readonly link: Link,
  ) {
    const parsed = parseDebugLaunch(config, (message) => this.output('error', `warning: ${message}\n`));
    ({ launch: this.launch, symbols: this.symbols, history: this.history, noDebug: this.noDebug } = parsed);
    this.run = new Run(this, parsed.position && this.journeyToRecorded(parsed.position));
    this.stamps = new Stamps(this.history.firstContents);
    this.stamps.take(this.run.session.inputs.files);
    if (!this.run.journey) this.breakpointsChanged(this.run.bindBreakpoints());
  }

  get breakpoints(): readonly Wanted[] {
    return this.settings.breakpoints;
  }

  get problemFilters(): readonly string[] {
    return this.settings.problemFilters;
  }

  get inspector(): Inspector {
    const { run, halt } = this;
    if (!halt) return new Inspector(run.target, this.variables);
    return (this.knownInspector ??= new Inspector(run.target, this.variables, run.framesAt(halt), halt));
  }

  /** Runs to the end, and returns the exit status. */
  runToEnd(): number {
    for (;;) {
      try {
        const status = this.run.session.run();
        if (this.run.journey) this.output('error', 'The replay ended before it reached that moment.\n');
        return status;
      } catch (error) {
        if (!(error instanceof Rewind)) throw error;
        const future = this.run.trace.entries;
        this.run.close();
        this.halt = undefined;
        this.run = new Run(this, error.journey, future);
      } finally {
        this.flush();
      }
    }
  }

  /** Binds what the settings now hold, and gives the states of some of it. */
  statesOf(requests: readonly BreakpointRequest[]): BreakpointState[] {
    const states = new Map(this.run.bindBreakpoints().map((state) => [state.id, state]));
    return requests.map(({ id }) => {
      const state = states.get(id) ?? {
        id,
        verified: false,
        message: this.noDebug ? 'This run is without debugging.' : 'It binds when the replay ends.',
      };
      this.reported.set(id, JSON.stringify(state));
      return state;
    });
  }

  requireHalt(): Halt {
    if (!this.halt) throw new InputError('The machine is running. Pause it first.');
    return this.halt;
  }

  resume(how: Resumption, byInstruction = false): void {
    const [{ run }, halt] = [this, this.requireHalt()];
    if (how === 'stepBack') return this.travel(stepBack(run, halt, byInstruction));
    if (how === 'reverseContinue') return this.travel(reverseContinue(run, halt, this.breakpoints));
    const step =
      how === 'continue'
        ? undefined
        : new Step(run.target, run.points, how, byInstruction, halt, this.inspector.frames);
    this.departure = () => {
      if (step?.immediate)
        this.stopped({ ...step.immediate, point: halt.point, stop: { reason: 'step', description: 'Step' } });
      else run.step = step;
    };
  }

  pause(): void {
    if (!this.halt) this.run.pause();
    this.isWaitingForKeys = false;
  }

  /** A replay reads the launch's files again, and would go another way if they had changed. */
  requireSameInputs(): void {
    const names = this.stamps.changed.map((file) => this.run.session.inputs.label(file));
    if (names.length > 0)
      throw new InputError(`The run cannot be replayed: ${names.join(', ')} changed after it began. Restart it.`);
  }

  travel(journey: Journey): void {
    this.requireSameInputs();
    this.departure = () => {
      throw new Rewind(journey);
    };
  }

  /** Returns why a command failed, if it did. */
  act(action: Action): string | undefined {
    const [halt, stops] = [this.requireHalt(), this.stops];
    this.halt = undefined;
    const failure = this.run.act(halt.point.moment, action);
    this.halt = halt;
    this.stamps.take(this.run.session.inputs.files);
    this.flush();
    if (this.stops === stops) return failure;
    // A breakpoint stopped inside the command, so the front end now has to be brought back here.
    if (failure) this.output('error', `${failure}\n`);
    this.run.step?.dispose();
    this.run.step = undefined;
    this.announce({ ...halt, stop: { reason: 'step', description: 'The command has ended' } });
    return undefined;
  }

  type(text: string): void {
    this.typed += text;
  }

  // What a run asks for

  stopped(halt: Halt): void {
    this.link.answerEarly();
    this.announce(halt);
    for (const { machine } of this.inspector.frames.filter(({ code }) => code).slice(0, 2))
      this.run.trail.follow(machine!.pc, halt.point.moment);
    while (!this.departure) this.link.serveOne();
    const { departure } = this;
    this.departure = this.halt = undefined;
    this.variables.clear();
    departure();
  }

  poll(): void {
    this.flush();
    this.link.serveWaiting();
  }

  waitForKeys(): string | undefined {
    this.flush();
    if (!this.typed) this.link.notify('waitingForKeys', undefined);
    for (this.isWaitingForKeys = true; this.isWaitingForKeys && !this.typed;) this.link.serveOne();
    const { typed } = this;
    [this.typed, this.isWaitingForKeys] = ['', false];
    return typed || undefined;
  }

  output(from: Notifications['output']['from'], text: string): void {
    if (this.pending && (this.pending.from !== from || this.pending.text.length > OUTPUT_BATCH)) this.flush();
    (this.pending ??= { from, text: '' }).text += text;
    if (from !== 'firmware') this.flush();
  }

  found(finding: Finding): void {
    this.link.notify('finding', finding);
  }

  breakpointsChanged(states: BreakpointState[]): void {
    for (const state of states) {
      if (this.reported.get(state.id) !== JSON.stringify(state)) this.link.notify('breakpoint', state);
      this.reported.set(state.id, JSON.stringify(state));
    }
  }

  private flush(): void {
    if (this.pending) this.link.notify('output', this.pending);
    this.pending = undefined;
  }

  private announce(halt: Halt): void {
    this.flush();
    this.stamps.take(this.run.session.inputs.files);
    this.stops++;
    this.variables.clear();
    [this.halt, this.knownInspector] = [halt, undefined];
    this.link.notify('stopped', halt.stop);
  }

  private journeyToRecorded({ moment, inputs, state }: Position): Journey {
    const arrive = (run: Run): Stop => {
      if (stateOf(run.target.core) !== state) {
        this.output(
          'error',
          'warning: The replay differs from the recorded run. Another version of Bringup may have made it.\n',
        );
      }
      return { reason: 'entry', description: 'The recorded moment' };
    };
    return { ...journeyTo({ moment }, { reason: 'entry', description: '' }, []), inputs, arrive };
  }
}
