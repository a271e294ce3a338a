// An SPI bus: chip selects, and bytes that go both ways at once.
import { hex } from '../../common/numbers';
import { leaf, type ViewNode } from '../../common/view';
import { Trace } from '../../formats/vcd';
import { SECOND } from '../../machine/clock';
import type { Machine } from '../../machine/machine';
import { Socket } from '../device-type';
import { briefBytes, BusLog, formatHertz, type Logged } from '../bus-log';

/** One line for what a frame meant. `count` is its whole length. */
export type FrameDecoder = (sent: number[], received: number[], count: number) => string;

export interface SpiChip {
  readonly name: string;
  readonly modes: readonly number[];
  readonly maxHertz: number;
  /** Takes a byte, and returns the one that it sent meanwhile. */
  exchange(byte: number): number;
  deselect(): void;
  /** For a frame that begins now: what its bytes mean may depend on the chip's mode. */
  decoder(): FrameDecoder;
  describe(): ViewNode[];
}

/** The first is the one that the board's flash is on. */
export const SPI_BUSES = new Socket<readonly SpiWire[]>('SPI controller');

interface SpiStep {
  readonly time: number;
  readonly period: number;
  readonly mode: number;
  readonly select: number;
  readonly sent: number;
  readonly received: number;
}

export class SpiWire {
  /** By chip select. */
  readonly chips = new Map<number, SpiChip>();
  hertz = 0;
  /** CPOL in bit 1, CPHA in bit 0. */
  mode = 0;
  /** When the last byte ends. */
  freeAt = 0;
  private selected: number | undefined;
  /** The chip that follows the frame under way; null if none does, and undefined before its first byte. */
  private listener: SpiChip | null | undefined;
  private readonly log: BusLog<SpiStep>;
  private readonly decoders = new WeakMap<Logged<SpiStep>, FrameDecoder | undefined>();

  constructor(
    private readonly machine: Machine,
    readonly name: string,
    title: string,
  ) {
    this.log = new BusLog(machine, name, {
      decode: (entry) => this.decode(entry),
      caption: ({ sent, received }) => `↑${briefBytes([sent])} ↓${briefBytes([received])}`,
      traces: spiTraces,
    });
    machine.addView('buses', () => [
      {
        label: name,
        description: `${title}, mode ${this.mode}, ${formatHertz(this.hertz)}`,
        children: [
          ...[...this.chips].map(([cs, chip]) => ({
            label: `CS${cs}`,
            description: chip.name,
            children: chip.describe(),
          })),
          this.log.describe(),
        ],
      },
    ]);
    if (machine.signalKinds.some(({ kind }) => kind === 'spi')) return;
    const summary = 'The first byte of an SPI frame is sent (spi 0x9f)';
    machine.signalKinds.push({ kind: 'spi', summary, number: 'command byte' });
  }

  /** Asserts one chip select, or none. */
  select(cs: number | undefined): void {
    if (cs === this.selected) return;
    this.listener?.deselect();
    [this.selected, this.listener] = [cs, undefined];
  }

  exchange(sent: number): number {
    const { selected: select, mode } = this;
    const time = Math.max(this.freeAt, this.machine.clock.now);
    const period = SECOND / this.hertz;
    this.freeAt = Math.ceil(time + 8 * period);
    if (select === undefined) return 0xff;
    if (this.listener === undefined) {
      const chip = this.chips.get(select);
      this.decoders.set(this.log.begin(time), chip?.decoder());
      this.listener = this.follower(chip);
      const text = `${this.name}: command ${hex(sent, 2)} to CS${select}`;
      this.machine.signal({ kind: 'spi', tags: [sent], text, values: { value: sent, cs: select } });
    }
    const received = this.listener?.exchange(sent) ?? 0xff;
    this.log.add({ time, period, mode, select, sent, received });
    return received;
  }

  private follower(chip: SpiChip | undefined): SpiChip | null {
    if (!chip) return null;
    const refuse = (code: string, text: string): null => {
      this.machine.report({ code, severity: 'warning', message: `${this.name} runs ${text}` });
      return null;
    };
    if (!chip.modes.includes(this.mode))
      return refuse('spi/mode', `in mode ${this.mode}, and the ${chip.name} takes mode ${chip.modes.join(' or ')}`);
    if (this.hertz <= chip.maxHertz) return chip;
    const limit = formatHertz(chip.maxHertz);
    return refuse('spi/too-fast', `at ${formatHertz(this.hertz)}, and the ${chip.name} follows at most ${limit}`);
  }

  private decode(entry: Logged<SpiStep>): [string, ...ViewNode[]] {
    const { steps, omitted } = entry;
    const first = steps.slice(0, 32);
    const [sent, received] = [first.map((step) => step.sent), first.map((step) => step.received)];
    const [select, count] = [steps[0]?.select ?? this.selected, steps.length + omitted];
    const decoder = this.decoders.get(entry);
    const meaning = count > 0 ? (decoder?.(sent, received, count) ?? `${briefBytes(sent, count)}: no chip`) : '';
    return [`CS${select} ${meaning}`, leaf('MOSI', briefBytes(sent, count)), leaf('MISO', briefBytes(received, count))];
  }
}

function spiTraces(bus: string, entries: readonly Logged<SpiStep>[]): Trace[] {
  const frames = entries.map(({ steps }) => steps).filter((steps) => steps.length > 0);
  const clock = new Trace(`${bus}_clk`, frames[0]?.[0].mode & 2 ? 1 : 0);
  const [mosi, miso] = [new Trace(`${bus}_mosi`, 0), new Trace(`${bus}_miso`, 1)];
  const selects = new Map<number, Trace>();
  // Even at the fastest clock, frames lie further apart than this, since a register write separates them.
  const SETUP = 20;
  for (const steps of frames) {
    const [first, last] = [steps[0], steps.at(-1)!];
    const select = selects.get(first.select) ?? new Trace(`${bus}_cs${first.select}`, 1);
    selects.set(first.select, select);
    clock.set(first.time - 2 * SETUP, first.mode >> 1);
    select.set(first.time - SETUP, 0);
    for (const { time, period, mode, sent, received } of steps) {
      const idle = mode >> 1;
      for (let index = 0; index < 8; index++) {
        const start = time + index * period;
        mosi.set(start, (sent >> (7 - index)) & 1);
        miso.set(start, (received >> (7 - index)) & 1);
        // Data is sampled in the middle of a bit: on the leading edge with CPHA 0, and on the trailing with CPHA 1.
        const leading = mode & 1 ? start : start + period / 2;
        clock.set(leading, idle ^ 1);
        clock.set(leading + period / 2, idle);
      }
    }
    select.set(last.time + 8 * last.period + SETUP, 1);
  }
  return [clock, mosi, miso, ...selects.values()];
}
