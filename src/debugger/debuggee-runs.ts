// A debugging session across restarts. Each run has a worker of its own, so that nothing of one leaks into the next,
// and this keeps what must outlive them: the configuration and the breakpoints.
import { InputError } from '../common/errors';
import { Cancelled, Debuggee } from './debuggee';
import type { BreakpointRequest, BreakpointState, Notify } from './requests';

type Config = Record<string, unknown>;

export class Runs {
  /** It is made before the launch, so that its code loads while the front end is still talking. */
  current: Debuggee;
  private config?: Config;
  private readonly groups = new Map<string, BreakpointRequest[]>();
  private filters?: string[];
  private nextId = 1;
  private configured = false;
  private state: 'empty' | 'launching' | 'launched' = 'empty';
  private isClosed = false;
  /** Settles when every earlier run has ended. One may hold a file that the next opens. */
  private earlier: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly workerFile: string,
    private readonly notify: Notify,
  ) {
    this.current = new Debuggee(workerFile, notify);
  }

  /** Throws Cancelled if the session is closed first. */
  async launch(config: Config): Promise<void> {
    if (this.state !== 'empty') throw new InputError('The machine has been launched already.');
    const run = this.current;
    [this.config, this.state] = [config, 'launching'];
    try {
      await run.request('launch', config);
    } catch (error) {
      if (run !== this.current) return; // A restart has taken over.
      this.state = 'empty';
      throw error;
    }
    if (this.isClosed) throw new Cancelled();
    this.launched(run);
  }

  configurationDone(): void {
    if (this.configured) return;
    this.configured = true;
    this.startWhenReady();
  }

  async restart(config = this.config): Promise<void> {
    if (this.isClosed) return;
    if (!config) throw new InputError('Nothing has been launched.');
    [this.config, this.state] = [config, 'launching'];
    this.earlier = Promise.all([this.earlier, this.current.close()]);
    const run = (this.current = new Debuggee(this.workerFile, this.notify));
    // VS Code would otherwise show the old run's stop until the new one has its own.
    this.notify('continued', undefined);
    await this.earlier;
    try {
      await run.request('launch', config);
      if (this.filters) await run.request('setProblemFilters', this.filters);
      for (const [group, breakpoints] of this.groups) {
        for (const state of await run.request('setBreakpoints', group, breakpoints)) this.notify('breakpoint', state);
      }
    } catch (error) {
      // A stop or another restart has overtaken this one. VS Code would take a failure for the session's end.
      if (error instanceof Cancelled) return;
      setImmediate(() => this.notify('exited', { status: 2 }));
      throw error;
    }
    this.launched(run);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([this.earlier, this.current.close()]);
  }

  /** A breakpoint that is in the group already keeps its id, and with that its count of hits. */
  setBreakpoints(group: string, wanted: Omit<BreakpointRequest, 'id'>[]): Promise<BreakpointState[]> {
    const identity = (breakpoint: object): string => JSON.stringify({ ...breakpoint, id: undefined });
    const ids = new Map(this.groups.get(group)?.map((old) => [identity(old), old.id]));
    const breakpoints = wanted.map((breakpoint) => {
      const id = ids.get(identity(breakpoint)) ?? this.nextId++;
      ids.delete(identity(breakpoint));
      return { ...breakpoint, id };
    });
    this.groups.set(group, breakpoints);
    return this.current.request('setBreakpoints', group, breakpoints);
  }

  setProblemFilters(filters: string[]): Promise<void> {
    return this.current.request('setProblemFilters', (this.filters = filters));
  }

  private launched(run: Debuggee): void {
    if (run !== this.current || this.isClosed) return;
    this.state = 'launched';
    this.startWhenReady();
  }

  private startWhenReady(): void {
    // If this fails the worker has died, which is reported as the end of the run.
    if (this.configured && this.state === 'launched') this.current.request('start').catch(() => {});
  }
}
