// Task priority levels, events and timers (UEFI 7.1).
import { TPL_APPLICATION, TPL_HIGH_LEVEL, EventNotify, EventType } from '../../uefi/boot-services';
import type { Guid } from '../../uefi/guid';
import { signatureOf } from '../../uefi/schema';
import type { Core } from '../core';
import type { Image } from '../images/image';

export interface EventRecord {
  /** The EFI_EVENT. */
  readonly address: number;
  readonly type: number;
  readonly tpl: number;
  /** A guest address, or a function of the core's own. */
  readonly notify: number | (() => void);
  readonly context: bigint;
  readonly group: Guid | undefined;
  readonly owner: Image | undefined;
  signalled: boolean;
  queued: boolean;
  /** In 100 ns units of system time. */
  timer?: { due: number; period: number };
}

const NOTIFY = signatureOf(EventNotify);
/** Timers are checked just below the highest level, so that they do not wait for any driver's. */
const TIMER_TPL = TPL_HIGH_LEVEL - 1;

export class Events {
  tpl = TPL_APPLICATION;
  readonly all = new Map<number, EventRecord>();
  /** What the timer has counted, in 100 ns units. */
  systemTime = 0;
  /** The interrupt flag follows the TPL once a CPU driver has come to own it. */
  controlsInterrupts = false;
  private readonly queues: EventRecord[][] = Array.from({ length: TPL_HIGH_LEVEL + 1 }, () => []);
  /** A bit for each level whose queue is not empty. */
  private pending = 0;
  private readonly groups = new Map<Guid, EventRecord[]>();
  /** Soonest first. */
  private readonly timers: EventRecord[] = [];
  private readonly timerCheck: EventRecord;

  constructor(private readonly core: Core) {
    this.timerCheck = this.create(EventType.EVT_NOTIFY_SIGNAL, TIMER_TPL, () => this.ringTimers());
  }

  /** Whether a timer is set that will ring once. */
  get expectsTimer(): boolean {
    return this.timers.some(({ timer }) => timer!.period === 0);
  }

  /** In nanoseconds, rounded up so that a tick of the usual length is sure to find it due; 0 if no timer is set. */
  get untilNextTimer(): number {
    return this.timers.length === 0 ? 0 : Math.max(0, this.timers[0].timer!.due - this.systemTime) * 100 + 10e6;
  }

  raise(tpl: number): number {
    const old = this.tpl;
    if (tpl >= TPL_HIGH_LEVEL && old < TPL_HIGH_LEVEL) this.enableInterrupts(false);
    this.tpl = tpl;
    return old;
  }

  restore(tpl: number): void {
    while (this.pending !== 0) {
      const level = 31 - Math.clz32(this.pending);
      if (level <= tpl) break;
      this.tpl = level;
      if (level < TPL_HIGH_LEVEL) this.enableInterrupts(true);
      const event = this.queues[level][0];
      this.dequeue(event);
      if (event.type & EventType.EVT_NOTIFY_SIGNAL) event.signalled = false;
      if (typeof event.notify === 'function') event.notify();
      else this.core.calls.callRaw(NOTIFY, event.notify, [event.address, event.context]);
    }
    this.tpl = tpl;
    if (tpl < TPL_HIGH_LEVEL) this.enableInterrupts(true);
  }

  /** Runs `body` as EDK II does under a lock: notifications that it causes at or below `tpl` wait until it ends. */
  locked<T>(tpl: number, body: () => T): T {
    const old = this.tpl;
    this.raise(Math.max(old, tpl));
    const result = this.core.calls.onStatusError(body, () => this.restore(old));
    this.restore(old);
    return result;
  }

  create(
    type: number,
    tpl: number,
    notify: EventRecord['notify'],
    context = 0n,
    group?: Guid,
    owner?: Image,
  ): EventRecord {
    const address = this.core.newObject('evnt');
    const event: EventRecord = { address, type, tpl, notify, context, group, owner, signalled: false, queued: false };
    this.all.set(address, event);
    // EDK II notifies the newest member of a group first.
    if (group && type & EventType.EVT_NOTIFY_SIGNAL) this.groups.set(group, [event, ...(this.groups.get(group) ?? [])]);
    return event;
  }

  close(event: EventRecord): void {
    this.cancelTimer(event);
    this.dequeue(event);
    const members = event.group && this.groups.get(event.group);
    if (members)
      this.groups.set(
        event.group!,
        members.filter((each) => each !== event),
      );
    this.all.delete(event.address);
    this.core.pool.free(event.address);
  }

  signal(event: EventRecord): void {
    if (!event.signalled) {
      event.signalled = true;
      if (event.type & EventType.EVT_NOTIFY_SIGNAL) {
        for (const member of event.group ? this.groups.get(event.group)! : [event]) this.enqueue(member);
      }
    }
    this.restore(this.tpl);
  }

  signalGroup(group: Guid): void {
    const members = this.groups.get(group);
    if (!members) return;
    for (const member of members) this.enqueue(member);
    this.restore(this.tpl);
  }

  /** Takes the signal, if there is one once a wait event's function has had its turn. */
  check(event: EventRecord): boolean {
    if (!event.signalled && event.type & EventType.EVT_NOTIFY_WAIT) {
      this.enqueue(event);
      this.restore(this.tpl);
    }
    const { signalled } = event;
    event.signalled = false;
    return signalled;
  }

  /** A period of 0 rings once. */
  setTimer(event: EventRecord, delay: number, period: number): void {
    this.cancelTimer(event);
    this.schedule(event, this.systemTime + delay, period);
    if (delay === 0) this.signal(this.timerCheck);
  }

  cancelTimer(event: EventRecord): void {
    if (event.timer) this.timers.splice(this.timers.indexOf(event), 1);
    event.timer = undefined;
  }

  /** The timer driver calls this from its interrupt. */
  tick(elapsed: number): void {
    this.systemTime += elapsed;
    if (this.timers.length > 0 && this.timers[0].timer!.due <= this.systemTime) this.signal(this.timerCheck);
  }

  private enableInterrupts(enabled: boolean): void {
    if (this.controlsInterrupts) this.core.executor.interruptsEnabled = enabled;
  }

  private enqueue(event: EventRecord): void {
    if (event.queued) return;
    event.queued = true;
    this.queues[event.tpl].push(event);
    this.pending |= 1 << event.tpl;
  }

  private dequeue(event: EventRecord): void {
    if (!event.queued) return;
    const queue = this.queues[event.tpl];
    queue.splice(queue.indexOf(event), 1);
    event.queued = false;
    if (queue.length === 0) this.pending &= ~(1 << event.tpl);
  }

  private schedule(event: EventRecord, due: number, period: number): void {
    event.timer = { due, period };
    this.timers.splice(this.timers.findLastIndex(({ timer }) => timer!.due <= due) + 1, 0, event);
  }

  private ringTimers(): void {
    const now = this.systemTime;
    while (this.timers.length > 0 && this.timers[0].timer!.due <= now) {
      const event = this.timers[0];
      const { due, period } = event.timer!;
      this.cancelTimer(event);
      this.signal(event);
      // A periodic timer that has fallen behind starts again from now, and does not catch up.
      if (period > 0) this.schedule(event, Math.max(due + period, now + 1), period);
    }
  }
}
