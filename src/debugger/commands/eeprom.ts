// `eeprom`, as Marvell's Shell command has it: every number is hex.
import { hex, hexBytes } from '../../common/numbers';
import { deviceIndex, placeOf } from '../../drivers/i2c/wiring';
import { I2cIo } from '../../uefi/protocols/i2c';
import { EepromOperation, MarvellEeprom } from '../../uefi/protocols/marvell';
import { check } from '../../uefi/status';
import { numberArgument, ramArgument, takeOption } from './arguments';
import { CommandError, type Command, type CommandContext } from './command';
import { printBytes } from './printing';

function list(context: CommandContext): void {
  const { dxe } = context;
  const places = dxe.handles(MarvellEeprom).map((handle) => placeOf(dxe.get(handle, MarvellEeprom)!.Identifier));
  context.print(`${places.length} devices found`);
  for (const { address, bus, copy } of places)
    context.print(`${hex(address)} at bus ${bus}${copy ? ` (-n ${copy})` : ''}`);
}

function whyUnbound({ dxe }: CommandContext, identifier: number): string {
  const enumerated = dxe.handles(I2cIo).map((handle) => dxe.get(handle, I2cIo)!.DeviceIndex);
  if (enumerated.length === 0) return 'the firmware has enumerated no I2C chip';
  if (enumerated.includes(identifier))
    return 'PcdEepromI2cAddresses and PcdEepromI2cBuses do not list it, or its driver is not running';
  return 'PcdI2cSlaveAddresses and PcdI2cSlaveBuses do not list it';
}

export const eeprom: Command = {
  name: 'eeprom',
  usage: 'list | read CHIP BUS ADDRESS LENGTH [-m RAM] | write CHIP BUS ADDRESS LENGTH (-d BYTE | -m RAM)',
  summary: 'Reads or writes an I2C EEPROM. Numbers are hex; -n N picks among chips that share an address behind muxes',
  words: ['list', 'read', 'write'],
  run(context, [verb, ...args]) {
    const { dxe } = context;
    if (verb === 'list') return list(context);
    if (verb !== 'read' && verb !== 'write') throw new CommandError('the first word must be list, read or write');
    const [fill, ram, copy = '0'] = ['-d', '-m', '-n'].map((name) => takeOption(args, name));
    if (args.length > 4) throw new CommandError(`"${args[4]}" is one word too many`);
    const chip = numberArgument(args[0], 'CHIP', 16, 0x3ff);
    const bus = numberArgument(args[1], 'BUS', 16, 0xff);
    const address = numberArgument(args[2], 'ADDRESS', 16, 0xffff);
    const length = numberArgument(args[3], 'LENGTH', 16, 0x4_0000);
    if (verb === 'write' && (fill === undefined) === (ram === undefined))
      throw new CommandError('write needs either -d BYTE or -m RAM');
    const identifier = deviceIndex(bus, chip, numberArgument(copy, '-n', 16, 0xff));
    const protocols = dxe.handles(MarvellEeprom).map((handle) => dxe.get(handle, MarvellEeprom)!);
    const found = protocols.find(({ Identifier }) => Identifier === identifier);
    const name = `${hex(chip)} on bus ${bus}`;
    if (!found) throw new CommandError(`${name} has no EEPROM protocol: ${whyUnbound(context, identifier)}`);
    const operation = verb === 'read' ? EepromOperation.EEPROM_READ : EepromOperation.EEPROM_WRITE;
    const transfer = (buffer: number): void => check(found.Transfer(address, length, buffer, operation), name);
    if (ram !== undefined) {
      transfer(ramArgument(context, ram, length));
      return context.print(`${length} bytes ${verb === 'read' ? 'read' : 'written'}`);
    }
    const byte = Uint8Array.of(verb === 'write' ? numberArgument(fill, '-d', 16, 0xff) : 0);
    dxe.withBuffer(length || 1, (buffer) => {
      dxe.ram.fill(buffer, length, byte[0]);
      transfer(buffer);
      if (verb === 'read') printBytes(context, dxe.ram.read(buffer, length));
      else context.print(`${length} bytes of ${hexBytes(byte)} written`);
    });
  },
};
