// What a command is. Commands are the same in scripts, in `-c` and in the Debug Console.
import { parseInteger } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import type { Machine } from '../../machine/machine';

/** The command failed. The message is shown after the command's name, and a StatusError is shown in the same way. */
export class CommandError extends Error {}

export interface CommandContext {
  /** Commands run as an application does, through services and protocols. */
  readonly dxe: Dxe;
  /** For commands that only look, as `translate` does. */
  readonly machine: Machine;
  /** Prints a line through ConOut. */
  print(line: string): void;
  /** Prints text as it is through ConOut. */
  write(text: string): void;
  /** A handle from its number in `dh` (hex), or from a mapping such as `fs0`, `blk1:`. Throws CommandError. */
  handle(name: string): number;
  /** The number by which `dh` and the Handles view know a handle. */
  handleNumber(handle: number): number;
  /** Resolves the path of a host file that the command writes. */
  outputFile(path: string): string;
}

export interface Command {
  readonly name: string;
  /** What follows the name: `DEVICE [LBA [BLOCKS]]`. */
  readonly usage: string;
  readonly summary: string;
  /** Words to offer after the name. */
  readonly words?: readonly string[];
  run(context: CommandContext, args: string[]): void;
}

/** Reads a decimal or 0x argument. With `radix` 16 it is always hex, as many Shell commands take it. */
export function bigArgument(text: string | undefined, what: string, radix: 10 | 16 = 10): bigint {
  if (text === undefined) throw new CommandError(`${what} is missing`);
  const value = parseInteger(radix === 16 && !/^0x/i.test(text) ? `0x${text}` : text);
  if (value === undefined || value >= 1n << 64n)
    throw new CommandError(`${what} is "${text}", and must be a ${radix === 16 ? 'hex ' : ''}number`);
  return value;
}

export function numberArgument(
  text: string | undefined,
  what: string,
  radix: 10 | 16 = 10,
  greatest = 2 ** 48 - 1,
): number {
  const value = bigArgument(text, what, radix);
  if (value > greatest) throw new CommandError(`${what} is ${text}, and must be at most 0x${greatest.toString(16)}`);
  return Number(value);
}

/** Prints bytes as the Shell's `dblk` and `dmem` do, 16 a line. */
export function printDump(context: CommandContext, bytes: Uint8Array, firstOffset = 0): void {
  for (let offset = 0; offset < bytes.length; offset += 16) {
    const row = Array.from(bytes.subarray(offset, offset + 16));
    const digits = row.map((byte, index) => byte.toString(16).padStart(2, '0') + (index === 7 ? '-' : ' ')).join('');
    const text = row.map((byte) => (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : '.')).join('');
    context.print(
      `  ${(firstOffset + offset).toString(16).padStart(8, '0')}: ${digits.padEnd(48)}`.toUpperCase() + ` *${text}*`,
    );
  }
}
