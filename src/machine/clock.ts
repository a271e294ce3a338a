// Virtual time, in nanoseconds: one for each retired instruction, plus whatever was skipped.

export const MICROSECOND = 1e3;
export const MILLISECOND = 1e6;
export const SECOND = 1e9;

export interface Alarm {
  readonly time: number;
  cancel(): void;
}

interface Pending extends Alarm {
  readonly cause: unknown;
  action(): void;
}

/** A loop that keeps asking the same question. */
interface Spin {
  instructions: number;
  period: number;
  rounds: number;
  since: number;
}

const ROUNDS_BEFORE_SKIPPING = 8;
/** A polling loop overshoots what it waits for by at most this part of its wait. */
const OVERSHOOT = 1 / 32;

export class Clock {
  /** The CPU sets this, to give its count of retired instructions. */
  instructions: () => number = () => 0;
  /** The CPU sets this, to cut its run short when an alarm is set for an earlier time than it knew of. */
  onEarlierAlarm: () => void = () => {};
  /** A checker sets this, to give a note of what the firmware is doing as a device sets an alarm. */
  noteCause: () => unknown = () => undefined;
  /** That note, while the alarm rings. An alarm that is set by an alarm inherits it. */
  cause: unknown;
  /** How often `progressed` has been called. */
  progress = 0;
  private skipped = 0;
  /** Soonest first, and in the order of setting within one time. */
  private readonly alarms: Pending[] = [];
  private readonly spins = new Map<number, Spin>();

  get now(): number {
    return this.instructions() + this.skipped;
  }

  /** When the next alarm is due, or Infinity. */
  get next(): number {
    return this.alarms.length > 0 ? this.alarms[0].time : Infinity;
  }

  after(delay: number, action: () => void): Alarm {
    const { alarms } = this;
    const alarm: Pending = {
      time: this.now + Math.ceil(delay),
      action,
      cause: this.cause ?? this.noteCause(),
      cancel() {
        if (alarms.includes(alarm)) alarms.splice(alarms.indexOf(alarm), 1);
      },
    };
    const index = alarms.findLastIndex((other) => other.time <= alarm.time) + 1;
    alarms.splice(index, 0, alarm);
    if (index === 0) this.onEarlierAlarm();
    return alarm;
  }

  /** Lets time pass, ringing each alarm at its own time. With 0, rings those that are due. */
  advance(duration: number): void {
    const end = this.now + duration;
    while (this.next <= end) {
      const alarm = this.alarms.shift()!;
      this.skipped += Math.max(0, alarm.time - this.now);
      const outer = this.cause;
      this.cause = alarm.cause;
      alarm.action();
      this.cause = outer;
    }
    this.skipped += Math.max(0, end - this.now);
  }

  /**
   * Notes that the firmware asked about `subject` and learnt nothing new. A loop that does so at a steady pace, of at
   * most `longestPeriod` instructions, is waiting, so time skips ahead by a growing step, for up to `longestWait`.
   */
  polled(subject: number, longestPeriod: number, longestWait = Infinity): void {
    const instructions = this.instructions();
    const spin = this.spins.get(subject);
    if (!spin) {
      if (this.spins.size >= 64) this.spins.clear();
      this.spins.set(subject, { instructions, period: -1, rounds: 0, since: this.now });
      return;
    }
    const period = instructions - spin.instructions;
    spin.instructions = instructions;
    if (period !== spin.period || period > longestPeriod) {
      Object.assign(spin, { period, rounds: 0, since: this.now });
    } else if (++spin.rounds >= ROUNDS_BEFORE_SKIPPING && this.now - spin.since < longestWait) {
      const step = Math.min(Math.ceil((this.now - spin.since) * OVERSHOOT), 10 * MILLISECOND, this.next - this.now);
      this.advance(Math.max(0, step));
    }
  }

  /** The firmware changed something, so any loop that is running is at work, and not waiting. */
  progressed(): void {
    this.progress++;
    if (this.spins.size > 0) this.spins.clear();
  }
}
