// `translate`: follows a device address from a bus master to RAM, with no effect on the machine.
import { formatSize, hex } from '../../common/numbers';
import { didYouMean } from '../../common/suggest';
import { DmaError, dmaPortsOf } from '../../machine/dma';
import { numberArgument } from './arguments';
import { CommandError, type Command } from './command';

export const translateCommand: Command = {
  name: 'translate',
  usage: 'DEVICE ADDRESS [read|write]',
  summary: "Shows each step that a device's DMA takes to RAM, with the SMMU's walk level by level",
  words: ['read', 'write'],
  run(context, [name, text, direction = 'read', ...rest]) {
    const { machine } = context;
    const ports = dmaPortsOf(machine);
    const port = ports.find((each) => each.name === name);
    if (!port) {
      const names = ports.map((each) => each.name);
      const hint = didYouMean(name ?? '', names) || ` The devices are: ${names.join(', ') || 'none'}.`;
      throw new CommandError(
        `${name === undefined ? 'DEVICE is missing' : `there is no bus master "${name}"`}.${hint}`,
      );
    }
    const address = numberArgument(text, 'ADDRESS', 16, 2 ** 52 - 1);
    if (!/^(r|read|w|write)$/.test(direction) || rest.length > 0)
      throw new CommandError(`"${[direction, ...rest].join(' ')}" follows the address, where only read or write may`);

    const write = direction.startsWith('w');
    const lines = [`${name}: ${write ? 'write to' : 'read of'} device address ${hex(address)}`];
    const explain = (line: string): void => void lines.push(`  ${line}`);
    try {
      const landing = port.translate({ address, length: 1, write, peek: true, explain }).address;
      const offset =
        landing === address
          ? 'untranslated'
          : `${formatSize(Math.abs(landing - address))} ${landing > address ? 'higher' : 'lower'}`;
      lines.push(`It reaches RAM at ${hex(landing)}, ${offset}`);
    } catch (error) {
      if (!(error instanceof DmaError)) throw error;
      lines.push(`It fails: ${error.message}`);
    }
    for (const line of lines) context.print(line);
  },
};
