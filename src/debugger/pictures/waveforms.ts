// The transactions of the I2C, SMBus and SPI buses, each with its waveform.
import type { WaveformPicture } from '../../common/pictures';
import type { Transaction, Waveform } from '../../devices/bus-log';
import type { Machine } from '../../machine/machine';

const MOST_STEPS = 24;

/** Oldest first. */
export function transactionsOf(machine: Machine): (Transaction & { bus: string })[] {
  const buses: Waveform[] = [];
  machine.events.notify('waveforms', buses);
  return buses
    .flatMap(({ bus, transactions }) => transactions().map((each) => ({ ...each, bus })))
    .sort((a, b) => a.event - b.event);
}

export function waveformOf(transaction: Transaction): WaveformPicture {
  const { traces, captions } = transaction.start(MOST_STEPS);
  const origin = Math.min(...traces.map(({ times }) => times[0] ?? Infinity), ...captions.map(({ time }) => time));
  return {
    wires: traces.map(({ name, initial, times }) => ({
      name: name.slice(name.lastIndexOf('_') + 1).toUpperCase(),
      initial,
      edges: times.map((time) => time - origin),
    })),
    captions: captions.map(({ time, text }) => ({ time: time - origin, text })),
    cut: transaction.steps > MOST_STEPS,
  };
}
