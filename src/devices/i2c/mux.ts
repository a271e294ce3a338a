// The PCA954x switches and multiplexers.
import { hex } from '../../common/numbers';
import { leaf } from '../../common/view';
import { MUX_PARTS, muxControl, type MuxPart } from '../../hardware/i2c/parts';
import { deviceType } from '../device-type';
import { addressOf, CHIP_OPTIONS, plugChip } from './buses';
import type { I2cChip } from './chip';

function createMux(address: number, part: MuxPart): I2cChip {
  // A new setting takes effect at STOP, when all lines are high.
  let [control, written] = [0, 0];
  const used = part.kind === 'switch' ? 2 ** part.channels - 1 : part.channels * 2 - 1;
  return {
    name: `${part.name} ${part.kind}`,
    addresses: () => [address],
    mux: {
      part,
      channels: Array.from({ length: part.channels }, () => []),
      connects: (channel) =>
        part.kind === 'switch' ? (control & muxControl(part, channel)) !== 0 : control === muxControl(part, channel),
    },
    start: () => true,
    write(byte) {
      written = byte & used;
      return true;
    },
    read: () => written,
    stop: () => (control = written),
    powerCycle: () => (control = written = 0),
    describe: () => [leaf('Control', hex(control, 2))],
  };
}

export const MUXES = MUX_PARTS.map((part) =>
  deviceType({
    name: part.name.toLowerCase(),
    summary: `An I2C ${part.kind} with ${part.channels} channels`,
    options: CHIP_OPTIONS,
    create: (site, options) => plugChip(site, options, createMux(addressOf(options, 0x70), part)),
  }),
);
