// Notices guest code that asks again and again for something that is EFI_NOT_READY: a packet, a key, an event.
import type { Cpu } from '../../cpu/cpu';
import type { Machine } from '../../machine/machine';

interface Site {
  retired: number;
  period: number;
  /** Of the registers and the stack, where a loop keeps its count or the time that it has read. */
  state: number;
  repeats: number;
}

const REPEATS = 2;
const LONGEST_LOOP = 200_000;
const MOST_SITES = 16;
/** The frames of a loop and of the drivers that it calls through are well within this. */
const STACK_BYTES = 4096;

export class RetryDetector {
  private readonly sites = new Map<number, Site>();
  private progress = 0;

  /** `top` is the stack pointer at which the call into guest code began. */
  constructor(
    private readonly cpu: Cpu,
    private readonly machine: Machine,
    private readonly top: number,
  ) {}

  /** True once the loop has gone round alike several times, so that only an alarm can end it. */
  visit(): boolean {
    const { cpu, sites } = this;
    const { progress } = this.machine.clock;
    const key = cpu.pc + cpu.sp * 3;
    if (progress !== this.progress || (sites.size >= MOST_SITES && !sites.has(key))) sites.clear();
    this.progress = progress;
    const site = sites.get(key);
    if (!site) {
      sites.set(key, { retired: cpu.retired, period: -1, state: 0, repeats: 0 });
      return false;
    }
    const period = cpu.retired - site.retired;
    const state = period === site.period && period <= LONGEST_LOOP ? this.state() : -1;
    site.repeats = state >= 0 && state === site.state ? site.repeats + 1 : 0;
    site.retired = cpu.retired;
    site.period = period;
    site.state = state;
    if (site.repeats < REPEATS) return false;
    // Every question in the loop is asked again before the next skip, since the alarm may answer any of them.
    for (const each of sites.values()) each.repeats = 0;
    return true;
  }

  private state(): number {
    const { cpu } = this;
    const { memory } = this.machine;
    let hash = 0;
    const add = (word: number): void => void (hash = (Math.imul(hash, 0x0100_0193) + word) | 0);
    for (let n = 0; n < 31; n++) add(cpu.pointer(n) | 0);
    const [{ sp }, end] = [cpu, Math.min(this.top, cpu.sp + STACK_BYTES)];
    if (memory.isRam(sp, end - sp)) for (let at = sp; at < end; at += 4) add(memory.u32(at));
    return hash >>> 0;
  }
}
