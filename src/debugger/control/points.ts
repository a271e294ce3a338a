// The points at which the debugger has control of a run: each event, and the instructions and accesses that it asks for.
import type { Call } from '../../core/calls/call';
import type { Core } from '../../core/core';
import type { AccessEvent, EventMap } from '../../machine/events';
import '../session-events';
import type { Moment } from './moment';

/** These happen in every run of a launch, whoever is looking. */
const EVENTS = ['call', 'return', 'mmio', 'dma', 'signal', 'finding', 'line', 'pcd', 'stage', 'awaitingKey'] as const;

export type EventKind = (typeof EVENTS)[number];

export interface Access extends AccessEvent {
  /** For the CPU's, that of the instruction that made it. */
  readonly moment: Moment;
}

export type Point = (
  | { [K in EventKind]: { readonly kind: K; readonly event: EventMap[K] } }[EventKind]
  | { readonly kind: 'instruction' | 'access'; readonly event: undefined }
) & {
  readonly moment: Moment;
  /** The accesses to watched memory that were completed just before it. */
  readonly accesses?: readonly Access[];
};

/** A command runs in a frame of its own, but it is the `line` event that marks its start. */
export const isLineCall = ({ signature, image }: Call): boolean =>
  !signature && image?.kind === 'model' && image.isApplication;

export class Points {
  private sequence = 0;
  private cpuAccesses: Access[] | undefined;
  /** `sequence` as it was when the running instruction began, if that has raised an event. */
  private before = { retired: -1, sequence: 0 };
  private readonly modelAccesses = new Map<number, number>();

  constructor(
    private readonly core: Core,
    private readonly arrive: (point: Point) => void,
  ) {
    const { events } = core.machine;
    for (const kind of EVENTS) events.on(kind, (event) => this.onEvent(kind, event));
    events.on('access', (access) =>
      core.executor.busy ? this.onCpuAccess(access) : access.write || this.onModelAccess(access),
    );
    events.on('instruction', () => this.onInstruction());
    events.on('written', (access) => this.onModelAccess(access));
  }

  /** The latest event's moment, which serves where the run is between points. */
  get now(): Moment {
    return { retired: this.core.cpu.retired, sequence: this.sequence };
  }

  /** Makes a point of the instruction at an address, until the returned function is called. */
  observe(address: number): () => void {
    let undo: (() => void) | undefined = this.core.executor.observe(address);
    return () => {
      undo?.();
      undo = undefined;
      this.core.cpu.forgetHook(address);
    };
  }

  /** Makes a point of the first instruction that runs once so many have retired. Only the soonest request is kept. */
  wantInstruction(retired: number): void {
    const { executor } = this.core;
    if (retired < executor.pauseAt) executor.pauseAt = retired;
  }

  private onEvent(kind: EventKind, event: EventMap[EventKind]): void {
    const { cpu, executor } = this.core;
    const { retired } = cpu;
    if (executor.busy && this.before.retired !== retired) this.before = { retired, sequence: this.sequence };
    this.sequence++;
    if (this.modelAccesses.size > 0) this.modelAccesses.clear();
    this.arrive({ kind, event, moment: { retired, sequence: this.sequence }, accesses: this.takeAccesses() } as Point);
  }

  private onInstruction(): void {
    const { cpu, executor } = this.core;
    const { retired, pc } = cpu;
    if (retired >= executor.pauseAt) executor.pauseAt = Infinity;
    const moment = { retired, sequence: this.sequence, pc };
    this.arrive({ kind: 'instruction', event: undefined, moment, accesses: this.takeAccesses() });
  }

  /** The CPU says so beforehand, and cannot stop in the middle, so the access is kept for the next point. */
  private onCpuAccess(access: AccessEvent): void {
    const { retired, pc } = this.core.cpu;
    const sequence = this.before.retired === retired ? this.before.sequence : this.sequence;
    (this.cpuAccesses ??= []).push({ ...access, moment: { retired, sequence, pc } });
    this.wantInstruction(retired + 1);
  }

  private onModelAccess(event: AccessEvent): void {
    const { address, write } = event;
    const key = write ? address : -address;
    const nth = (this.modelAccesses.get(key) ?? 0) + 1;
    this.modelAccesses.set(key, nth);
    const moment = { ...this.now, access: { address, write, nth } };
    this.arrive({ kind: 'access', event: undefined, moment, accesses: [{ ...event, moment }] });
  }

  private takeAccesses(): Access[] | undefined {
    const accesses = this.cpuAccesses;
    if (!accesses || accesses[0].moment.retired === this.core.cpu.retired) return undefined;
    this.cpuAccesses = undefined;
    return accesses;
  }
}
