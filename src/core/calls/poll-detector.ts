// Notices guest code that polls in a loop with no count and no deadline, so that only a device could ever end it.
import type { Cpu } from '../../cpu/cpu';
import { MILLISECOND } from '../../machine/clock';
import type { Machine } from '../../machine/machine';
import { registerText } from './spin-detector';

/** A place at which guest code has stalled, or read a register. */
export interface PollSite {
  /** When the loop was first seen to change nothing. */
  since: number;
  /** The address of the register that it reads, if it reads one. */
  register: number | undefined;
  reported: boolean;
}

interface Site extends PollSite {
  visits: number;
  /** The visit at which to start looking closely. */
  due: number;
  registers?: string;
  memory?: string;
  isFixed: boolean;
}

const FIRST_LOOK = 500;
const LEAST_TIME = 50 * MILLISECOND;
const MOST_SITES = 64;

export class PollDetector {
  private sites: Map<number, Site> | undefined;
  private register: number | undefined;

  constructor(
    private readonly cpu: Cpu,
    private readonly machine: Machine,
  ) {}

  /** Returns the site if going once round its loop leaves every register and all of RAM as they were. */
  visit(register: number | undefined): PollSite | undefined {
    const { cpu, machine } = this;
    const sites = (this.sites ??= new Map());
    const key = cpu.pc + cpu.sp * 3;
    this.register = register ?? this.register;
    const site: Site | undefined = sites.get(key);
    if (!site) {
      if (sites.size >= MOST_SITES) sites.clear();
      sites.set(key, {
        since: machine.clock.now,
        register,
        reported: false,
        visits: 1,
        due: FIRST_LOOK,
        isFixed: false,
      });
      this.register = register;
      return undefined;
    }
    if (++site.visits < site.due || (!site.isFixed && machine.clock.now - site.since < LEAST_TIME)) return undefined;

    // Hashing RAM is slow, so it is done only once the registers have been seen to repeat.
    const [before, registers] = [site.registers, registerText(cpu)];
    site.registers = registers;
    if (before === undefined) return undefined;
    if (before !== registers) return this.backOff(site);
    if (site.isFixed) return site;
    const [earlier, memory] = [site.memory, machine.memory.digest()];
    site.memory = memory;
    if (earlier === undefined) return undefined;
    if (earlier !== memory) return this.backOff(site);
    return Object.assign(site, { isFixed: true, since: machine.clock.now, register: this.register });
  }

  private backOff(site: Site): undefined {
    Object.assign(site, { due: site.visits * 2, registers: undefined, memory: undefined, isFixed: false });
    return undefined;
  }
}
