// `i2c`: raw transactions through the I2C host protocol.
import { writeThenRead } from '../../drivers/i2c/packets';
import { I2C_ADDRESSING_10_BIT, I2cHost, I2cMaster } from '../../uefi/protocols/i2c';
import { check, isError } from '../../uefi/status';
import { hex } from '../../common/numbers';
import { byteArguments, numberArgument, takeFlag, takeOption } from './arguments';
import { CommandError, type Command } from './command';
import { printBytes } from './printing';

export const i2c: Command = {
  name: 'i2c',
  usage: 'scan BUS | write BUS CHIP BYTE... | read BUS CHIP LENGTH [BYTE...]',
  summary:
    'Talks to any I2C chip; a read first writes its BYTEs. Numbers are hex; -c N picks a bus configuration, and -10 a 10-bit address',
  words: ['scan', 'read', 'write'],
  run(context, [verb, ...args]) {
    const { dxe } = context;
    if (!this.words!.includes(verb)) throw new CommandError('the first word must be scan, read or write');
    const configuration = numberArgument(takeOption(args, '-c') ?? '0', '-c', 16);
    const tenBit = takeFlag(args, '-10');
    const bus = numberArgument(args.shift(), 'BUS', 16);
    const handle = dxe.handles(I2cMaster)[bus];
    const host = handle === undefined ? undefined : dxe.get(handle, I2cHost);
    if (!host) throw new CommandError(`bus ${bus} has no I2C host protocol`);
    if (verb === 'scan') {
      const found: string[] = [];
      for (let chip = 0x08; chip <= 0x77; chip++)
        writeThenRead(
          dxe,
          new Uint8Array(),
          0,
          (packet) => isError(host.QueueRequest(configuration, chip, 0, packet, null)) || found.push(hex(chip, 2)),
        );
      return context.print(found.join(' ') || 'No chip answers');
    }
    const chip = numberArgument(args.shift(), 'CHIP', 16, 0x3ff);
    const address = tenBit || chip > 0x7f ? I2C_ADDRESSING_10_BIT + chip : chip;
    const length = verb === 'read' ? numberArgument(args.shift(), 'LENGTH', 16, 0x1_0000) : 0;
    const send = (packet: number): void =>
      check(host.QueueRequest(configuration, address, 0, packet, null), `${hex(chip)} on bus ${bus}`);
    printBytes(context, writeThenRead(dxe, byteArguments(args), length, send));
  },
};
