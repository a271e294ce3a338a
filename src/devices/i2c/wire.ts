// An I2C bus, byte by byte. Each step takes effect at once, while the access that caused it is still on the stack,
// and moves `freeAt` on by its length; a controller shows the outcome when that time comes.
import { leaf, type ViewNode } from '../../common/view';
import { FAST_MODE, isTenBitHeader, STANDARD_MODE } from '../../hardware/i2c/parts';
import { SECOND } from '../../machine/clock';
import type { Machine } from '../../machine/machine';
import { BusLog, formatHertz } from '../bus-log';
import { formatAddress, TEN_BIT, type Attached, type Segment } from './chip';
import { decodeTransaction, i2cCaption, i2cTraces, type I2cStep } from './transactions';

export type Outcome = 'ack' | 'nack' | 'lost';

/** Chips tolerate a clock that is a little above their rating. */
const CLOCK_MARGIN = 1.1;

export class I2cWire {
  readonly root: Segment = [];
  hertz = STANDARD_MODE;
  /** When the last step ends. */
  freeAt = 0;
  /** Until this time something holds the data line low, and no START can be made. */
  stuckUntil = 0;
  /** How many of the next transactions another master wins. */
  rivalWins = 0;
  /** Between START and STOP. */
  active = false;
  private phase: 'address' | 'second-address' | 'write' | 'read' = 'address';
  /** The address of the message under way. A 10-bit read reuses that of the write before it. */
  private address = 0;
  private selected: Attached[] = [];
  private readonly involved = new Set<Attached>();
  private lastReadAcked = false;
  private readonly log: BusLog<I2cStep>;

  constructor(
    private readonly machine: Machine,
    readonly name: string,
    title: string,
  ) {
    this.log = new BusLog(machine, name, { decode: decodeTransaction, caption: i2cCaption, traces: i2cTraces });
    machine.addView('buses', () => [
      {
        label: name,
        description: `${title}, ${formatHertz(this.hertz)}${machine.clock.now < this.stuckUntil ? ', stuck' : ''}`,
        children: [...describeSegment(this.root), this.log.describe()],
      },
    ]);
    if (machine.signalKinds.some(({ kind }) => kind === 'i2c')) return;
    machine.signalKinds.push({
      kind: 'i2c',
      summary: 'An I2C or SMBus chip is addressed (i2c 0x50), or a transaction fails (i2c nack)',
      tags: ['nack', 'lost', 'stuck'],
      number: 'chip address',
    });
  }

  /** A START or a repeated START. Returns false if the bus is stuck. */
  start(): boolean {
    if (!this.active) {
      this.log.begin(Math.max(this.freeAt, this.machine.clock.now));
      if (this.machine.clock.now < this.stuckUntil || this.machine.injects(`${this.name}.stuck`)) {
        this.step('stuck', 0);
        this.signal(['stuck'], 'no START can be made, because SDA is held low');
        return false;
      }
      this.address = 0;
    }
    this.endRead();
    this.step('start', 1);
    [this.active, this.phase, this.selected] = [true, 'address', []];
    return true;
  }

  send(byte: number): Outcome {
    const addressing = this.phase === 'address' || this.phase === 'second-address';
    if (addressing && (this.rivalWins > 0 || this.machine.injects(`${this.name}.arbitration`))) {
      this.rivalWins = Math.max(0, this.rivalWins - 1);
      this.step('lost', 10, byte);
      this.release();
      this.signal(['lost'], 'another master won the bus');
      return 'lost';
    }
    const refused = this.machine.injects(`${this.name}.nack`);
    if (addressing) return this.sendAddress(byte, refused);
    this.selected = refused || this.phase === 'read' ? [] : this.selected.filter(({ chip }) => chip.write(byte));
    const ack = this.selected.length > 0;
    this.step('write', 9, byte, ack);
    if (!ack) this.signal(['nack'], `${formatAddress(this.address)} did not acknowledge a data byte`, byte);
    return ack ? 'ack' : 'nack';
  }

  /** `ack` may depend on the byte, as it does for a block's count. */
  receive(ack: boolean | ((byte: number) => boolean)): number {
    const bids = this.phase === 'read' ? this.selected.map((each) => ({ each, byte: each.chip.read() })) : [];
    // The line is a wired AND, except that a chip that watches it stops at the first bit that it loses.
    const lowest = Math.min(0xff, ...bids.filter(({ each }) => each.chip.outbid).map(({ byte }) => byte));
    const byte = bids.reduce((line, bid) => (bid.each.chip.outbid ? line : line & bid.byte), lowest);
    for (const bid of bids) {
      if (!bid.each.chip.outbid || bid.byte === byte) continue;
      bid.each.chip.outbid();
      this.selected = this.selected.filter((each) => each !== bid.each);
    }
    const acked = typeof ack === 'boolean' ? ack : ack(byte);
    this.step('read', 9, byte, acked);
    this.lastReadAcked = acked && bids.length > 0;
    if (!acked) this.selected = [];
    return byte;
  }

  stop(): void {
    if (!this.active) return;
    this.endRead();
    this.step('stop', 1);
    this.release();
  }

  /** Every chip, connected or not. */
  chips(segment = this.root): Attached[] {
    return segment.flatMap((each) => [each, ...(each.chip.mux?.channels ?? []).flatMap((inner) => this.chips(inner))]);
  }

  private sendAddress(byte: number, refused: boolean): Outcome {
    const second = this.phase === 'second-address';
    const read = !second && (byte & 1) === 1;
    const high = TEN_BIT | ((byte & 6) << 7);
    if (second) {
      this.address |= byte;
    } else if (!isTenBitHeader(byte)) {
      this.address = byte >> 1;
    } else if (!read) {
      [this.address, this.phase] = [high, 'second-address'];
      const heard = (address: number): boolean => (address & ~0xff) === high;
      const ack = !refused && connected(this.root).some(({ chip }) => chip.addresses().some(heard));
      this.step('header', 9, byte, ack);
      if (!ack) this.signal(['nack'], 'no chip acknowledged the first byte of a 10-bit address', byte);
      return ack ? 'ack' : 'nack';
    } else if ((this.address & ~0xff) !== high) {
      this.address = byte >> 1;
    }
    const { address } = this;
    const candidates = refused ? [] : connected(this.root).filter(({ chip }) => chip.addresses().includes(address));
    const time = Math.max(this.freeAt, this.machine.clock.now);
    this.selected = candidates.filter((each) => this.follows(each) && each.chip.start(address, read, time));
    for (const each of this.selected) this.involved.add(each);
    this.phase = read ? 'read' : 'write';
    const ack = this.selected.length > 0;
    this.step(read ? 'read-address' : 'write-address', 9, byte, ack);
    const text = `${read ? 'read from' : 'write to'} ${formatAddress(address)}${ack ? '' : ': NACK'}`;
    this.signal([address & ~TEN_BIT, ...(ack ? [] : ['nack'])], text, byte);
    return ack ? 'ack' : 'nack';
  }

  private follows({ chip }: Attached): boolean {
    const limit = chip.maxHertz ?? FAST_MODE;
    if (this.hertz <= limit * CLOCK_MARGIN) return true;
    const rates = `runs at ${formatHertz(this.hertz)}, and the ${chip.name} follows at most ${formatHertz(limit)}`;
    this.machine.report({ code: 'i2c/too-fast', severity: 'warning', message: `${this.name} ${rates}` });
    return false;
  }

  private endRead(): void {
    if (!this.lastReadAcked) return;
    this.lastReadAcked = false;
    this.machine.report({
      code: 'i2c/last-byte-acknowledged',
      severity: 'warning',
      message: `${this.name}: the last byte read from ${formatAddress(this.address)} was acknowledged, so a real chip would go on sending and could hold SDA low`,
    });
  }

  private release(): void {
    for (const { chip } of this.involved) chip.stop?.(this.freeAt);
    this.involved.clear();
    [this.active, this.selected] = [false, []];
  }

  private step(kind: I2cStep['kind'], bits: number, byte = 0, ack = false): void {
    const time = Math.max(this.freeAt, this.machine.clock.now);
    const period = SECOND / this.hertz;
    const stretch = bits === 9 ? Math.max(0, ...this.selected.map((each) => each.stretch)) : 0;
    this.log.add({ kind, time, period, stretch, byte, ack, address: this.address });
    this.freeAt = Math.ceil(time + bits * period + stretch);
  }

  private signal(tags: (string | number)[], text: string, value = 0): void {
    const values = { address: this.address & ~TEN_BIT, value };
    this.machine.signal({ kind: 'i2c', tags, text: `${this.name}: ${text}`, values });
  }
}

function connected(segment: Segment): Attached[] {
  return segment.flatMap((each) => {
    const { mux } = each.chip;
    return [
      each,
      ...(mux?.channels.flatMap((inner, channel) => (mux.connects(channel) ? connected(inner) : [])) ?? []),
    ];
  });
}

function describeSegment(segment: Segment): ViewNode[] {
  return segment.map(({ chip, stretch }, index) => {
    const [address] = chip.addresses();
    const channels = (chip.mux?.channels ?? []).map((inner, channel) => ({
      label: `Channel ${channel}`,
      description: chip.mux!.connects(channel) ? 'connected' : 'off',
      children: inner.length > 0 ? describeSegment(inner) : undefined,
    }));
    return {
      id: String(index),
      label: formatAddress(address),
      description: chip.name,
      breakpoint: `i2c 0x${(address & ~TEN_BIT).toString(16)}`,
      children: [
        ...(stretch ? [leaf('Stretches the clock', `${stretch / 1000} µs`)] : []),
        ...chip.describe(),
        ...channels,
      ],
    };
  });
}
