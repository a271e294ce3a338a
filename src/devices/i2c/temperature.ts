// The LM75 temperature sensor.
import { InputError } from '../../common/errors';
import { hex } from '../../common/numbers';
import { leaf } from '../../common/view';
import { deviceType } from '../device-type';
import { addressOf, CHIP_OPTIONS, plugChip } from './buses';
import type { I2cChip } from './chip';

const [TEMPERATURE, CONFIGURATION, HYSTERESIS, LIMIT] = [0, 1, 2, 3];

/** Half degrees, in the top nine bits. */
const encode = (celsius: number): number => (Math.round(celsius * 2) << 7) & 0xffff;
const shown = (register: number): string => `${((register << 16) >> 23) / 2} °C`;

function createSensor(address: number, celsius: number): I2cChip {
  const initial = [encode(celsius), 0, encode(75), encode(80)];
  let registers = [...initial];
  let [pointer, position] = [0, 0];
  return {
    name: 'LM75 temperature sensor',
    addresses: () => [address],
    start() {
      position = 0;
      return true;
    },
    write(byte) {
      const index = position++;
      if (index === 0) pointer = byte & 3;
      else if (pointer === TEMPERATURE) return false;
      else if (pointer === CONFIGURATION) registers[pointer] = byte;
      else registers[pointer] = index === 1 ? byte << 8 : (registers[pointer] & 0xff00) | (byte & 0x80);
      return true;
    },
    read: () => (pointer === CONFIGURATION || position++ % 2 ? registers[pointer] & 0xff : registers[pointer] >> 8),
    powerCycle: () => ([registers, pointer] = [[...initial], 0]),
    describe: () => [
      leaf('Temperature', shown(registers[TEMPERATURE])),
      leaf('Configuration', hex(registers[CONFIGURATION], 2)),
      leaf('Hysteresis', shown(registers[HYSTERESIS])),
      leaf('Limit', shown(registers[LIMIT])),
    ],
  };
}

export const lm75 = deviceType({
  name: 'lm75',
  summary: 'A temperature sensor',
  options: { ...CHIP_OPTIONS, celsius: { kind: 'text', summary: 'The temperature; 25 if absent' } },
  create(site, options) {
    const celsius = Number(options.celsius ?? 25);
    if (!(celsius >= -55 && celsius <= 125))
      throw new InputError(`celsius is "${options.celsius}", and must be a number from -55 to 125`);
    plugChip(site, options, createSensor(addressOf(options, 0x48), celsius));
  },
});
