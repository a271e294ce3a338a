// Notices guest code that goes round a short loop and changes nothing: `CpuDeadLoop ()`, or a wait for a callback.
import type { Cpu } from '../../cpu/cpu';

const INTERVAL = 1 << 20;
const LONGEST_LOOP = 24;

export function registerText(cpu: Cpu): string {
  let text = `${cpu.sp} ${cpu.nzcv}`;
  for (let n = 0; n < 31; n++) text += ` ${cpu.x(n)}`;
  return text;
}

export class SpinDetector {
  /** The count of retired instructions at which `sample` is next due. It depends on nothing but the guest. */
  due = INTERVAL;
  private start: { pc: number; state: string; events: number } | undefined;
  private steps = 0;
  /** The registers at each step of the last two rounds, once a round has ended as it began. */
  private rounds: string[] = [];

  constructor(
    private readonly cpu: Cpu,
    private readonly eventCount: () => number,
  ) {}

  /** Looks again at once, without waiting for the interval. */
  hurry(): void {
    this.start = undefined;
    this.due = this.cpu.retired + 1;
  }

  /** True when two whole rounds had the same registers at every step, so that each later round must too. */
  sample(): boolean {
    const { cpu, start, rounds } = this;
    this.due = cpu.retired + 1;
    if (!start) {
      this.start = { pc: cpu.pc, state: registerText(cpu), events: this.eventCount() };
      this.steps = 0;
      this.rounds = [];
      return false;
    }
    if (++this.steps > LONGEST_LOOP || start.events !== this.eventCount()) return this.finish(false);
    if (rounds.length > 0) rounds[rounds.length - 1] += registerText(cpu);
    if (cpu.pc !== start.pc) return false;
    if (registerText(cpu) !== start.state) return this.finish(false);
    if (rounds.length === 2) return this.finish(rounds[0] === rounds[1]);
    rounds.push('');
    this.steps = 0;
    return false;
  }

  private finish(spinning: boolean): boolean {
    this.start = undefined;
    this.due = this.cpu.retired + INTERVAL;
    return spinning;
  }
}
