// `vcd`: the buses' traffic so far, as waveforms.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { InputError, withFile } from '../../common/errors';
import type { Waveform } from '../../devices/i2c/bus-log';
import { vcdText } from '../../formats/vcd';
import { CommandError, type Command } from './command';

function write(file: string, pieces: Iterable<string>): void {
  const descriptor = openSync(file, 'w');
  try {
    for (const piece of pieces) writeFileSync(descriptor, piece);
  } finally {
    closeSync(descriptor);
  }
}

export const vcd: Command = {
  name: 'vcd',
  usage: 'FILE [BUS...]',
  summary: "Writes the I2C, SMBus and SPI traffic so far to a host file, for a logic analyser's viewer",
  run(context, [name, ...buses]) {
    if (name === undefined) throw new CommandError('FILE is missing');
    // So that a slip cannot overwrite an image.
    if (!/\.vcd$/i.test(name)) throw new CommandError(`FILE is "${name}", and must end in .vcd`);
    const all: Waveform[] = [];
    context.machine.events.notify('waveforms', all);
    const active = all.map(({ bus }) => bus);
    if (active.length === 0) throw new CommandError('no bus has had any traffic');
    const idle = buses.find((bus) => !active.includes(bus));
    if (idle) throw new CommandError(`"${idle}" is no bus that has had traffic; those are ${active.join(', ')}`);
    const chosen = all.filter(({ bus }) => buses.length === 0 || buses.includes(bus));
    const traces = chosen.flatMap((waveform) => waveform.traces());
    try {
      withFile(name, () => write(context.outputFile(name), vcdText(traces)));
    } catch (error) {
      throw error instanceof InputError ? new CommandError(error.message) : error;
    }
    context.print(`${name}: ${traces.map((trace) => trace.name).join(', ')}`);
    for (const { bus } of chosen.filter(({ incomplete }) => incomplete))
      context.print(`${bus} had more traffic than its log holds`);
  },
};
