// The Arm generic timer: the system counter, and the physical and virtual timers that EL1 has.
import { SECOND, type Alarm, type Clock } from '../../machine/clock';
import type { InterruptLine, Machine } from '../../machine/machine';

const Control = { ENABLE: 1n, MASK: 2n, STATUS: 4n } as const;
const NANOSECONDS = BigInt(SECOND);
/** The clock tells polling loops apart by an address; no register has this one. */
const COUNTER_SUBJECT = -1;
const LONGEST_DELAY_LOOP = 2000;

export class Counter {
  constructor(
    readonly clock: Clock,
    readonly frequency: bigint,
  ) {}

  get value(): bigint {
    return (BigInt(this.clock.now) * this.frequency) / NANOSECONDS;
  }

  /** Rings once it has reached a value, unless that is too far off. */
  at(value: bigint, ring: () => void): Alarm | undefined {
    const time = Number((value * NANOSECONDS + this.frequency - 1n) / this.frequency);
    return Number.isSafeInteger(time) ? this.clock.after(Math.max(0, time - this.clock.now), ring) : undefined;
  }
}

class Timer {
  private control = 0n;
  private compare = 0n;
  private alarm: Alarm | undefined;

  constructor(
    private readonly counter: Counter,
    private readonly interrupt: InterruptLine,
  ) {}

  read(register: string): bigint {
    if (register === 'CVAL') return this.compare;
    if (register === 'TVAL') return BigInt.asUintN(32, this.compare - this.counter.value);
    return this.control | (this.isDue ? Control.STATUS : 0n);
  }

  write(register: string, value: bigint): void {
    if (register === 'CVAL') this.compare = value;
    else if (register === 'TVAL') this.compare = BigInt.asUintN(64, this.counter.value + BigInt.asIntN(32, value));
    else this.control = value & (Control.ENABLE | Control.MASK);
    this.update();
  }

  private get isDue(): boolean {
    return (this.control & Control.ENABLE) !== 0n && this.counter.value >= this.compare;
  }

  private update(): void {
    this.alarm?.cancel();
    const waiting = this.control & Control.ENABLE && !this.isDue;
    this.alarm = waiting ? this.counter.at(this.compare, () => this.update()) : undefined;
    this.interrupt(this.isDue && !(this.control & Control.MASK));
  }
}

export function addGenericTimer(
  machine: Machine,
  frequency: number,
  interrupts: { physical: InterruptLine; virtual: InterruptLine },
): void {
  const counter = new Counter(machine.clock, BigInt(frequency));
  const timers: Record<string, Timer> = {
    P: new Timer(counter, interrupts.physical),
    V: new Timer(counter, interrupts.virtual),
  };
  const plain = new Map([
    ['CNTFRQ_EL0', counter.frequency],
    ['CNTKCTL_EL1', 0n],
  ]);
  const TIMER_REGISTER = /^CNT([PV])_(CTL|CVAL|TVAL)_EL0$/;

  machine.systemRegisters.push({
    read(name) {
      if (name === 'CNTVCT_EL0' || name === 'CNTPCT_EL0') {
        machine.clock.polled(COUNTER_SUBJECT, LONGEST_DELAY_LOOP);
        return counter.value;
      }
      const match = TIMER_REGISTER.exec(name);
      return match ? timers[match[1]].read(match[2]) : plain.get(name);
    },
    write(name, value) {
      const match = TIMER_REGISTER.exec(name);
      if (match) timers[match[1]].write(match[2], value);
      else if (plain.has(name)) plain.set(name, value);
      return match !== null || plain.has(name);
    },
  });
}
