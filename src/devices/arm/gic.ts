// A GICv2 for one CPU. It drives the CPU's IRQ input.
import { FIRST_PPI, FIRST_SPI, GIC_CPU_INTERFACE, GIC_DISTRIBUTOR, GIC_LINES } from '../../hardware/arm/gic';
import { SPURIOUS_INTERRUPT } from '../../hardware/arm/gic';
import type { InterruptLine, Machine } from '../../machine/machine';
import { RegisterBank, type Behaviour } from '../../machine/register-bank';

const { SGIR, CTLR: DISTRIBUTOR_CONTROL } = GIC_DISTRIBUTOR.registers;
const { CTLR, BPR, EOIR } = GIC_CPU_INTERFACE.registers;
const IDLE_PRIORITY = 0xff;
const SGI_TO_SELF = 2;

/** A bit for each interrupt. */
class Bits {
  readonly words = new Int32Array(GIC_LINES / 32);

  has(id: number): boolean {
    return (this.words[id >> 5] & (1 << id)) !== 0;
  }

  put(id: number, value: boolean): void {
    if (value) this.words[id >> 5] |= 1 << id;
    else this.words[id >> 5] &= ~(1 << id);
  }
}

export class Gic {
  readonly distributor: RegisterBank<typeof GIC_DISTRIBUTOR.registers>;
  readonly cpuInterface: RegisterBank<typeof GIC_CPU_INTERFACE.registers>;
  private readonly enabled = new Bits();
  private readonly active = new Bits();
  /** Made pending by an edge or by software, which lasts until it is acknowledged. */
  private readonly latched = new Bits();
  private readonly levels = new Bits();
  /** The priorities of the interrupts that have been acknowledged and not ended, innermost last. */
  private readonly running: number[] = [];

  /** `lines` counts SGIs and PPIs too, and is a multiple of 32. */
  constructor(
    private readonly machine: Machine,
    lines: number,
  ) {
    const update = { write: () => this.update() };
    const pending = (word: number): number => this.pendingWord(word);
    const changes = (
      name: keyof typeof GIC_DISTRIBUTOR.registers,
      bits: Bits,
      set: boolean,
      get = (word: number) => bits.words[word],
    ): Behaviour => ({
      get,
      write: (value, word) => {
        // The bank merges a narrow write with what it has stored, which must therefore stay zero.
        this.distributor.set(name, 0, word);
        if (word < lines / 32) bits.words[word] = set ? bits.words[word] | value : bits.words[word] & ~value;
        this.update();
      },
    });
    this.distributor = new RegisterBank(machine, 'gicd', GIC_DISTRIBUTOR, {
      CTLR: update,
      TYPER: { get: () => lines / 32 - 1 },
      ISENABLER: changes('ISENABLER', this.enabled, true),
      ICENABLER: changes('ICENABLER', this.enabled, false),
      ISPENDR: changes('ISPENDR', this.latched, true, pending),
      ICPENDR: changes('ICPENDR', this.latched, false, pending),
      ISACTIVER: changes('ISACTIVER', this.active, true),
      ICACTIVER: changes('ICACTIVER', this.active, false),
      IPRIORITYR: update,
      ICFGR: update,
      SGIR: { write: (value) => this.sendSgi(value) },
    });
    this.cpuInterface = new RegisterBank(machine, 'gicc', GIC_CPU_INTERFACE, {
      CTLR: update,
      PMR: update,
      BPR: update,
      IAR: { get: () => this.signalled(), afterRead: () => this.acknowledge() },
      EOIR: { write: (value) => this.end(EOIR.fields.ID.get(value)) },
      RPR: { get: () => this.running.at(-1) ?? IDLE_PRIORITY },
      HPPIR: { get: () => this.highestPending() },
      DIR: { write: (value) => this.deactivate(EOIR.fields.ID.get(value)) },
    });
  }

  /** A shared interrupt, numbered as a device tree numbers it. */
  spi(number: number): InterruptLine {
    return this.line(FIRST_SPI + number);
  }

  ppi(number: number): InterruptLine {
    return this.line(FIRST_PPI + number);
  }

  private line(id: number): InterruptLine {
    return (asserted) => {
      if (asserted === this.levels.has(id)) return;
      this.levels.put(id, asserted);
      if (asserted && this.isEdge(id)) this.latched.put(id, true);
      this.update();
    };
  }

  private isEdge(id: number): boolean {
    return ((this.distributor.get('ICFGR', id >> 4) >>> ((id % 16) * 2)) & 2) !== 0;
  }

  private priority(id: number): number {
    return (this.distributor.get('IPRIORITYR', id >> 2) >>> ((id % 4) * 8)) & 0xff;
  }

  private pendingWord(word: number): number {
    let levels = this.levels.words[word];
    for (let bit = 0; levels !== 0 && bit < 32; bit++) if (this.isEdge(word * 32 + bit)) levels &= ~(1 << bit);
    return levels | this.latched.words[word];
  }

  private highestPending(): number {
    let best = SPURIOUS_INTERRUPT;
    if (!DISTRIBUTOR_CONTROL.fields.ENABLE.get(this.distributor.get('CTLR'))) return best;
    this.enabled.words.forEach((enabled, word) => {
      const candidates = enabled && enabled & this.pendingWord(word) & ~this.active.words[word];
      for (let id = word * 32; candidates !== 0 && id < word * 32 + 32; id++) {
        if (candidates & (1 << id) && (best === SPURIOUS_INTERRUPT || this.priority(id) < this.priority(best)))
          best = id;
      }
    });
    return best;
  }

  /** The interrupt that may preempt the CPU now. */
  private signalled(): number {
    const cpu = this.cpuInterface;
    const id = CTLR.fields.ENABLE.get(cpu.get('CTLR')) ? this.highestPending() : SPURIOUS_INTERRUPT;
    if (id === SPURIOUS_INTERRUPT || this.priority(id) >= cpu.get('PMR')) return SPURIOUS_INTERRUPT;
    const group = (priority: number): number => priority >> (BPR.fields.POINT.get(cpu.get('BPR')) + 1);
    const current = this.running.at(-1);
    return current === undefined || group(this.priority(id)) < group(current) ? id : SPURIOUS_INTERRUPT;
  }

  private acknowledge(): void {
    const id = this.signalled();
    if (id === SPURIOUS_INTERRUPT) return;
    this.latched.put(id, false);
    this.active.put(id, true);
    this.running.push(this.priority(id));
    this.update();
  }

  private end(id: number): void {
    if (id >= GIC_LINES || !this.active.has(id)) return;
    this.running.pop();
    if (CTLR.fields.EOI_MODE.get(this.cpuInterface.get('CTLR'))) this.update();
    else this.deactivate(id);
  }

  private deactivate(id: number): void {
    if (id < GIC_LINES) this.active.put(id, false);
    this.update();
  }

  private sendSgi(value: number): void {
    const { ID, TARGETS, FILTER } = SGIR.fields;
    const filter = FILTER.get(value);
    if (filter === SGI_TO_SELF || (filter === 0 && TARGETS.get(value) & 1)) this.latched.put(ID.get(value), true);
    this.update();
  }

  private update(): void {
    this.machine.setIrq(this.signalled() !== SPURIOUS_INTERRUPT);
  }
}
