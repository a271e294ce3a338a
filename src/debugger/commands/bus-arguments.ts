// What the commands for I2C, SMBus and SPI share.
import { hex, hexBytes } from '../../common/numbers';
import { CommandError, numberArgument, type CommandContext } from './command';

/** Removes a flag from the arguments, and returns whether it was there. */
export function takeFlag(args: string[], name: string): boolean {
  return args.includes(name) && args.splice(args.indexOf(name), 1).length > 0;
}

/** Removes an option from the arguments, and returns its value. */
export function takeOption(args: string[], name: string): string | undefined {
  if (!args.includes(name)) return undefined;
  const [, value] = args.splice(args.indexOf(name), 2);
  if (value === undefined) throw new CommandError(`${name} needs a value`);
  return value;
}

export function byteArguments(args: readonly string[]): Uint8Array {
  return Uint8Array.from(args, (text) => numberArgument(text, 'a byte', 16, 0xff));
}

export function ramArgument({ dxe }: CommandContext, text: string | undefined, length: number): number {
  const address = numberArgument(text, 'the RAM address', 16);
  if (!dxe.ram.isRam(address, length || 1))
    throw new CommandError(`the ${length} bytes at ${hex(address)} are not all in RAM`);
  return address;
}

/** Sixteen a line. */
export function printBytes(context: CommandContext, bytes: Uint8Array): void {
  for (let offset = 0; offset < bytes.length; offset += 16)
    context.print(hexBytes(bytes.subarray(offset, offset + 16)));
}
