// A debugging session across restarts. Each run has a worker of its own, so that nothing of one leaks into the next,
// and this keeps what must outlive them: the configuration and the breakpoints.
import { InputError } from '../common/errors';
import { Debuggee } from './debuggee';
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
  private launched = false;

  constructor(
    private readonly workerFile: string,
    private readonly notify: Notify,
  ) {
    this.current = new Debuggee(workerFile, notify);
  }

  async launch(config: Config): Promise<void> {
    if (this.launched) throw new InputError('The machine has been launched already.');
    this.config = config;
    await this.current.request('launch', config);
    this.launched = true;
    this.startWhenReady();
  }

  configurationDone(): void {
    if (this.configured) return;
    this.configured = true;
    this.startWhenReady();
  }

  async restart(config = this.config): Promise<void> {
    if (!config) throw new InputError('Nothing has been launched.');
    this.launched = false;
    const closed = this.current.close();
    const next = (this.current = new Debuggee(this.workerFile, this.notify));
    await closed; // It may hold a file that the next run opens.
    try {
      await next.request('launch', (this.config = config));
    } catch (error) {
      setImmediate(() => this.notify('exited', { status: 2 }));
      throw error;
    }
    if (this.filters) await next.request('setProblemFilters', this.filters);
    for (const [group, breakpoints] of this.groups) {
      for (const state of await next.request('setBreakpoints', group, breakpoints)) this.notify('breakpoint', state);
    }
    this.launched = true;
    this.startWhenReady();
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

  private startWhenReady(): void {
    // If this fails the worker has died, which is reported as the end of the run.
    if (this.configured && this.launched) this.current.request('start').catch(() => {});
  }
}
