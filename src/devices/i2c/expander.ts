// The PCA9554 and PCA9555 GPIO expanders, with one and two ports of eight pins.
import { hex } from '../../common/numbers';
import { leaf } from '../../common/view';
import { deviceType } from '../device-type';
import { addressOf, CHIP_OPTIONS, plugChip } from './buses';
import type { I2cChip } from './chip';

/** Each has one register for each port. A configuration bit of 1 makes a pin an input. */
const REGISTERS = ['Input', 'Output', 'Polarity', 'Configuration'];
const [INPUT, OUTPUT, POLARITY, CONFIGURATION] = [0, 1, 2, 3];

/** `inputs` is the level outside each pin. */
export function createExpander(address: number, ports: 1 | 2, inputs = 0xffff): I2cChip {
  const cells = new Uint8Array(REGISTERS.length * ports);
  let [pointer, expectsCommand] = [0, false];
  const cell = (register: number, port: number): number => cells[register * ports + port];
  const value = (register: number, port: number): number => {
    if (register !== INPUT) return cell(register, port);
    const isInput = cell(CONFIGURATION, port);
    const levels = ((inputs >> (port * 8)) & isInput) | (cell(OUTPUT, port) & ~isInput);
    return levels ^ cell(POLARITY, port);
  };
  /** An access moves on to the other register of its pair. */
  const next = (): number => (pointer ^= ports - 1) ^ (ports - 1);
  const powerCycle = (): void => {
    cells.forEach((_, index) => (cells[index] = Math.floor(index / ports) === POLARITY ? 0 : 0xff));
    pointer = 0;
  };
  powerCycle();

  return {
    name: `PCA${9553 + ports} GPIO expander`,
    addresses: () => [address],
    start(_address, read) {
      expectsCommand = !read;
      return true;
    },
    write(byte) {
      if (expectsCommand && byte >= cells.length) return false;
      if (expectsCommand) pointer = byte;
      else cells[next()] = byte;
      expectsCommand = false;
      return true;
    },
    read() {
      const index = next();
      return value(Math.floor(index / ports), index % ports);
    },
    powerCycle,
    describe: () =>
      REGISTERS.map((name, register) =>
        leaf(name, hex(value(register, 0) | (ports === 2 ? value(register, 1) << 8 : 0), ports * 2)),
      ),
  };
}

export const EXPANDERS = ([1, 2] as const).map((ports) =>
  deviceType({
    name: `pca${9553 + ports}`,
    summary: `A GPIO expander with ${ports * 8} pins`,
    options: {
      ...CHIP_OPTIONS,
      inputs: { kind: 'number', summary: 'The level outside each pin; high if absent', range: [0, 256 ** ports - 1] },
    },
    create: (site, options) => plugChip(site, options, createExpander(addressOf(options, 0x20), ports, options.inputs)),
  }),
);
