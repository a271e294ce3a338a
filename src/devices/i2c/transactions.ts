// A logged I2C transaction, as text and as the levels of SCL and SDA.
import { hex } from '../../common/numbers';
import { leaf, type ViewNode } from '../../common/view';
import { Trace } from '../../formats/vcd';
import { briefBytes, type Logged } from '../bus-log';
import { formatAddress } from './chip';

export interface I2cStep {
  /** A `header` is the first byte of a 10-bit address. */
  readonly kind: 'start' | 'stop' | 'header' | 'write-address' | 'read-address' | 'write' | 'read' | 'lost' | 'stuck';
  readonly time: number;
  /** The length of one bit. */
  readonly period: number;
  /** How long a chip holds the clock low before the acknowledge bit. */
  readonly stretch: number;
  readonly byte: number;
  readonly ack: boolean;
  readonly address: number;
}

const SHOWN_STEPS = 80;

function stepText({ kind, byte, ack, address, stretch }: I2cStep, index: number): [string, string?] {
  if (kind === 'start') return [index === 0 ? 'START' : 'Repeated START'];
  if (kind === 'stop') return ['STOP'];
  if (kind === 'lost') return ['Arbitration lost'];
  if (kind === 'stuck') return ['Bus stuck'];
  const answer = `${ack ? 'ACK' : 'NACK'}${stretch ? `, clock held for ${stretch / 1000} µs` : ''}`;
  if (kind === 'header') return [`10-bit header ${hex(byte, 2)}`, answer];
  if (kind === 'write' || kind === 'read') return [`${kind === 'write' ? 'Write' : 'Read'} ${hex(byte, 2)}`, answer];
  return [`Address ${formatAddress(address)}, ${kind === 'read-address' ? 'read' : 'write'}`, answer];
}

/** In a logic analyser's shorthand. */
export function i2cCaption({ kind, byte, ack, address }: I2cStep): string {
  if (kind === 'start' || kind === 'stop') return kind === 'start' ? 'S' : 'P';
  if (kind === 'lost' || kind === 'stuck') return kind;
  const sent = kind.endsWith('address') ? `${formatAddress(address)} ${kind[0].toUpperCase()}` : hex(byte, 2);
  return `${sent} ${ack ? 'ACK' : 'NACK'}`;
}

/** `0x57 write 00 20, read 41 42`, and a line for each step. */
export function decodeTransaction({ steps }: Logged<I2cStep>): [string, ...ViewNode[]] {
  const messages: { head: string; bytes: number[]; refused: boolean }[] = [];
  let address: number | undefined;
  steps.forEach((step, index) => {
    const { kind } = step;
    if (kind === 'write' || kind === 'read') {
      messages.at(-1)?.bytes.push(step.byte);
      if (kind === 'write' && !step.ack && messages.length > 0) messages.at(-1)!.refused = true;
    } else if (kind === 'write-address' || kind === 'read-address') {
      const chip = step.address === address ? '' : `${formatAddress(step.address)} `;
      address = step.address;
      messages.push({ head: chip + (kind === 'read-address' ? 'read' : 'write'), bytes: [], refused: !step.ack });
    } else if (kind === 'lost' || kind === 'stuck' || (kind === 'header' && !step.ack)) {
      messages.push({ head: stepText(step, index)[0], bytes: [], refused: kind === 'header' });
    }
  });
  const summary = messages.map(({ head, bytes, refused }) =>
    [head, briefBytes(bytes), refused ? 'NACK' : ''].filter(Boolean).join(' '),
  );
  const lines = steps
    .slice(0, SHOWN_STEPS)
    .map((step, index) => ({ ...leaf(...stepText(step, index)), id: `${index}` }));
  const more = steps.length > SHOWN_STEPS ? [leaf(`${steps.length - SHOWN_STEPS} more steps`)] : [];
  return [summary.join(', ') || 'START', ...lines, ...more];
}

export function i2cTraces(bus: string, entries: readonly Logged<I2cStep>[]): Trace[] {
  const [scl, sda] = [new Trace(`${bus}_scl`, 1), new Trace(`${bus}_sda`, 1)];
  /** Data changes while the clock is low. */
  const bit = (time: number, period: number, level: number): void => {
    sda.set(time + period / 4, level);
    scl.set(time + period / 2, 1);
    scl.set(time + period, 0);
  };
  /** Data changes while the clock is high: to 0 for a START, and to 1 for a STOP. */
  const condition = (time: number, period: number, level: number): void => {
    sda.set(time + period / 8, level ^ 1);
    scl.set(time + period / 4, 1);
    sda.set(time + (period * 5) / 8, level);
    scl.set(time + period, level);
  };
  for (const { kind, time, period, stretch, byte, ack } of entries.flatMap(({ steps }) => steps)) {
    if (kind === 'stuck') {
      sda.set(time, 0);
    } else if (kind === 'start' || kind === 'stop') {
      condition(time, period, kind === 'stop' ? 1 : 0);
    } else {
      // The master that wins sends the lowest byte of all, a general call, and then stops.
      const sent = kind === 'lost' ? 0 : byte;
      for (let index = 0; index < 8; index++) bit(time + index * period, period, (sent >> (7 - index)) & 1);
      bit(time + 8 * period + stretch, period, ack ? 0 : 1);
      if (kind === 'lost') condition(time + 9 * period, period, 1);
    }
  }
  return [scl, sda];
}
