// What the versions of the GIC share: the state of each interrupt, and the choice of the one that drives the CPU's IRQ input.
import { FIRST_PPI, FIRST_SPI, SPURIOUS_INTERRUPT, type InterruptRegister } from '../../hardware/arm/gic';
import type { InterruptLine, Machine } from '../../machine/machine';
import type { Behaviour, RegisterBank } from '../../machine/register-bank';

const IDLE_PRIORITY = 0xff;

/** A bit for each interrupt. */
class Bits {
  readonly words = new Int32Array(32);

  has(id: number): boolean {
    return (this.words[id >> 5] & (1 << id)) !== 0;
  }

  put(id: number, value: boolean): void {
    if (value) this.words[id >> 5] |= 1 << id;
    else this.words[id >> 5] &= ~(1 << id);
  }
}

interface Controls {
  /** The distributor is on. */
  forwards: boolean;
  /** The CPU interface is on. */
  signals: boolean;
  priorityMask: number;
  /** The low bits of a priority, which do not count for preemption. */
  subpriorityBits: number;
  /** The end of an interrupt leaves it active. */
  splitsEnd: boolean;
}

export class Gic {
  private readonly controls: Controls = {
    forwards: false,
    signals: false,
    priorityMask: 0,
    subpriorityBits: 1,
    splitsEnd: false,
  };
  private readonly enabled = new Bits();
  private readonly active = new Bits();
  private readonly edges = new Bits();
  /** Made pending by an edge or by software, which lasts until it is acknowledged. */
  private readonly latched = new Bits();
  private readonly levels = new Bits();
  private readonly priorities: Uint8Array;
  /** By interrupt, the sources that assert it. */
  private readonly asserting: (Set<unknown> | undefined)[] = [];
  /** The priorities of the interrupts that have been acknowledged and not ended, innermost last. */
  private readonly running: number[] = [];

  /** `lines` counts SGIs and PPIs too. */
  constructor(
    private readonly machine: Machine,
    readonly lines: number,
  ) {
    this.priorities = new Uint8Array(lines);
  }

  /** A shared interrupt, numbered as a device tree numbers it. */
  spi(number: number): InterruptLine {
    return this.line(FIRST_SPI + number);
  }

  ppi(number: number): InterruptLine {
    return this.line(FIRST_PPI + number);
  }

  /** It is high while any `source` asserts it. */
  line(id: number, source?: unknown): InterruptLine {
    const sources = (this.asserting[id] ??= new Set());
    return (asserted) => {
      if (asserted) sources.add(source);
      else sources.delete(source);
      const level = sources.size > 0;
      if (level === this.levels.has(id)) return;
      this.levels.put(id, level);
      if (level && this.edges.has(id)) this.latched.put(id, true);
      this.update();
    };
  }

  /** For a bank that has the registers of the interrupts from `first` on. Those of earlier ones read as zero. */
  behaviours(bank: () => Pick<RegisterBank<never>, 'set'>, first = 0): Record<InterruptRegister, Behaviour> {
    const pending = (word: number): number => this.pendingWord(word);
    const changes = (name: InterruptRegister, bits: Bits, set: boolean, get = (word: number) => bits.words[word]) => ({
      get: (word: number) => (word * 32 < first ? 0 : get(word)),
      write: (value: number, word: number) => {
        // The bank merges a narrow write with what it has stored, which must therefore stay zero.
        bank().set(name, 0, word);
        if (word * 32 >= first) bits.words[word] = set ? bits.words[word] | value : bits.words[word] & ~value;
        this.update();
      },
    });
    const stores = (name: InterruptRegister, width: number, store: (id: number, value: number) => void): Behaviour => ({
      write: (value, word) => {
        const count = 32 / width;
        if (word * count < first) return bank().set(name, 0, word);
        for (let each = 0; each < count; each++) store(word * count + each, value >>> (each * width));
        this.update();
      },
    });
    return {
      ISENABLER: changes('ISENABLER', this.enabled, true),
      ICENABLER: changes('ICENABLER', this.enabled, false),
      ISPENDR: changes('ISPENDR', this.latched, true, pending),
      ICPENDR: changes('ICPENDR', this.latched, false, pending),
      ISACTIVER: changes('ISACTIVER', this.active, true),
      ICACTIVER: changes('ICACTIVER', this.active, false),
      IPRIORITYR: stores('IPRIORITYR', 8, (id, value) => (this.priorities[id] = value)),
      ICFGR: stores('ICFGR', 2, (id, value) => this.edges.put(id, (value & 2) !== 0)),
    };
  }

  control(changes: Partial<Controls>): void {
    Object.assign(this.controls, changes);
    this.update();
  }

  get runningPriority(): number {
    return this.running.at(-1) ?? IDLE_PRIORITY;
  }

  highestPending(): number {
    const { priorities } = this;
    let best = SPURIOUS_INTERRUPT;
    if (!this.controls.forwards) return best;
    for (let word = 0; word < this.lines / 32; word++) {
      const candidates = this.enabled.words[word] & this.pendingWord(word) & ~this.active.words[word];
      for (let id = word * 32; candidates !== 0 && id < word * 32 + 32; id++)
        if (candidates & (1 << id) && (best === SPURIOUS_INTERRUPT || priorities[id] < priorities[best])) best = id;
    }
    return best;
  }

  /** The interrupt that may preempt the CPU now. */
  signalled(): number {
    const { signals, priorityMask, subpriorityBits } = this.controls;
    const id = signals ? this.highestPending() : SPURIOUS_INTERRUPT;
    if (id === SPURIOUS_INTERRUPT || this.priorities[id] >= priorityMask) return SPURIOUS_INTERRUPT;
    const current = this.running.at(-1);
    const preempts = current === undefined || this.priorities[id] >> subpriorityBits < current >> subpriorityBits;
    return preempts ? id : SPURIOUS_INTERRUPT;
  }

  acknowledge(): number {
    const id = this.signalled();
    if (id === SPURIOUS_INTERRUPT) return id;
    this.latched.put(id, false);
    this.active.put(id, true);
    this.running.push(this.priorities[id]);
    this.update();
    return id;
  }

  end(id: number): void {
    if (!this.active.has(id)) return;
    this.running.pop();
    if (this.controls.splitsEnd) this.update();
    else this.deactivate(id);
  }

  deactivate(id: number): void {
    this.active.put(id, false);
    this.update();
  }

  raise(id: number): void {
    this.latched.put(id, true);
    this.update();
  }

  private pendingWord(word: number): number {
    return (this.levels.words[word] & ~this.edges.words[word]) | this.latched.words[word];
  }

  private update(): void {
    this.machine.setIrq(this.signalled() !== SPURIOUS_INTERRUPT);
  }
}
