// What a command is. Commands are the same in scripts, in `-c` and in the Debug Console.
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
  /** Saves a host file, unless this is a replay and an earlier run has. */
  saveFile(path: string, pieces: Iterable<string>): void;
  /** Where relative paths start: `fs0:\` until `cd` changes it. */
  readonly current: { directory: string };
}

export interface Command {
  readonly name: string;
  /** The Shell's other names for it. */
  readonly aliases?: readonly string[];
  /** What follows the name: `DEVICE [LBA [BLOCKS]]`. */
  readonly usage: string;
  readonly summary: string;
  /** Words to offer after the name. They include all the flags that `splitArguments` accepts. */
  readonly words?: readonly string[];
  run(context: CommandContext, args: string[]): void;
}
