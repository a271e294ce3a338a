// Reading a command's arguments. Everything here throws CommandError.
import { hex, parseInteger } from '../../common/numbers';
import { CommandError, type Command, type CommandContext } from './command';

/** The Shell's flag for a pause after each page, which scripts carry and which means nothing here. */
const PAGE_BREAK = '-b';

/** Parts the flags that a command offers from its other words, of which it takes at most `most`. */
export function splitArguments(
  { name, usage, words: offered = [] }: Omit<Command, 'run'>,
  args: readonly string[],
  most = Infinity,
): { flags: Set<string>; words: string[] } {
  const isFlag = (arg: string): boolean => /^-[a-z]/i.test(arg);
  const [flags, words] = [args.filter(isFlag).map((flag) => flag.toLowerCase()), args.filter((arg) => !isFlag(arg))];
  const unknown = flags.find((flag) => flag !== PAGE_BREAK && !offered.some((each) => each.toLowerCase() === flag));
  const mistake = unknown ? `unknown flag ${unknown}` : words.length > most && `"${words[most]}" is one word too many`;
  if (mistake) throw new CommandError(`${mistake}. Usage: ${name} ${usage}`.trimEnd());
  return { flags: new Set(flags), words };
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
