// What the I2C and SPI wires share: a bounded log of transactions, each with the call that made it.
import { hexBytes } from '../common/numbers';
import type { ViewNode } from '../common/view';
import type { Trace } from '../formats/vcd';
import type { Machine } from '../machine/machine';

export interface Transaction {
  /** The count of events when it began. */
  readonly event: number;
  readonly steps: number;
  summary(): string;
  /** The wires during its first steps, and a word or two for each step. */
  start(steps: number): { traces: Trace[]; captions: { time: number; text: string }[] };
}

export interface Waveform {
  readonly bus: string;
  /** Whether the log has had to drop anything. */
  readonly incomplete: boolean;
  traces(): Trace[];
  transactions(): Transaction[];
}

declare module '../machine/events' {
  interface EventMap {
    /** Asks for waveforms. Each bus that has had traffic adds its own to the list. */
    waveforms: Waveform[];
  }
}

export interface Logged<Step> {
  readonly number: number;
  readonly time: number;
  readonly event: number;
  readonly callers: ViewNode[];
  readonly steps: Step[];
  /** The steps that came after the log was full. */
  omitted: number;
}

/** How a kind of bus shows what it has logged. */
export interface Notation<Step> {
  /** An entry's summary, and the lines below it. */
  decode(entry: Logged<Step>): [summary: string, ...details: ViewNode[]];
  caption(step: Step): string;
  traces(bus: string, entries: readonly Logged<Step>[]): Trace[];
}

const MOST_STEPS = 1 << 17;
const MOST_ENTRIES = 1 << 13;
const SHOWN_ENTRIES = 200;

/** The line that called into the bus's own protocols, or failing that the innermost that is known. */
function originOf(callers: readonly ViewNode[]): ViewNode['source'] {
  const entry = callers.findLastIndex(({ breakpoint = '' }) => /^\w*(i2c|smbus|spi|eeprom)/i.test(breakpoint));
  return [...callers.slice(entry + 1), ...callers].find(({ source }) => source)?.source;
}

export class BusLog<Step extends { readonly time: number }> {
  entries: Logged<Step>[] = [];
  private count = 0;
  private steps = 0;

  constructor(
    private readonly machine: Machine,
    private readonly bus: string,
    private readonly notation: Notation<Step>,
  ) {
    machine.events.on('waveforms', (waveforms) => {
      const incomplete = this.count > this.entries.length || this.entries.some(({ omitted }) => omitted > 0);
      const traces = (): Trace[] => notation.traces(bus, this.entries);
      const transactions = (): Transaction[] => this.entries.map((entry) => this.transactionOf(entry));
      if (this.count > 0) waveforms.push({ bus, incomplete, traces, transactions });
    });
  }

  begin(time: number): Logged<Step> {
    const { machine } = this;
    if (this.entries.length >= MOST_ENTRIES || this.steps >= MOST_STEPS) {
      this.entries = this.entries.slice(Math.ceil(this.entries.length / 2));
      this.steps = this.entries.reduce((sum, { steps }) => sum + steps.length, 0);
    }
    const origin = { event: machine.events.count, callers: machine.callers() };
    const entry = { number: ++this.count, time, ...origin, steps: [], omitted: 0 };
    this.entries.push(entry);
    return entry;
  }

  add(step: Step): void {
    const entry = this.entries[this.entries.length - 1];
    if (entry.steps.length >= MOST_STEPS) return void entry.omitted++;
    entry.steps.push(step);
    this.steps++;
  }

  /** The newest entries. */
  describe(): ViewNode {
    const shown = this.entries.slice(-SHOWN_ENTRIES);
    return {
      label: 'Transactions',
      description: shown.length < this.count ? `the last ${shown.length} of ${this.count}` : String(this.count),
      children: shown.map((entry) => {
        const [summary, ...details] = this.notation.decode(entry);
        const { callers, event } = entry;
        // The outermost frame is always the core's.
        const calledFrom = { label: 'Called from', description: callers.at(-2)?.label, children: callers };
        return {
          id: String(entry.number),
          label: summary,
          description: `${(entry.time / 1e6).toFixed(3)} ms`,
          event,
          source: originOf(callers),
          children: callers.length > 0 ? [...details, calledFrom] : details,
        };
      }),
    };
  }

  private transactionOf(entry: Logged<Step>): Transaction {
    const { bus, notation } = this;
    return {
      event: entry.event,
      steps: entry.steps.length + entry.omitted,
      summary: () => notation.decode(entry)[0],
      start(count) {
        const steps = entry.steps.slice(0, count);
        const captions = steps.map((step) => ({ time: step.time, text: notation.caption(step) }));
        return { traces: notation.traces(bus, [{ ...entry, steps }]), captions };
      },
    };
  }
}

/** The first bytes of a message, for one line. */
export function briefBytes(bytes: readonly number[], count = bytes.length): string {
  const text = hexBytes(Uint8Array.from(bytes.slice(0, 16)));
  return count > 16 ? `${text} … (${count} bytes)` : text;
}

export function formatHertz(hertz: number): string {
  return hertz >= 1e6 ? `${Number((hertz / 1e6).toFixed(2))} MHz` : `${Number((hertz / 1e3).toFixed(1))} kHz`;
}
