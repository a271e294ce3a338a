// `vcd`: the buses' traffic so far, as waveforms.
import type { Waveform } from '../../devices/bus-log';
import { vcdText } from '../../formats/vcd';
import { CommandError, type Command } from './command';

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
    context.saveFile(name, vcdText(traces));
    context.print(`${name}: ${traces.map((trace) => trace.name).join(', ')}`);
    for (const { bus } of chosen.filter(({ incomplete }) => incomplete))
      context.print(`${bus} had more traffic than its log holds`);
  },
};
