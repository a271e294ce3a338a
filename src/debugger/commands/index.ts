// Every command, in the order of the alphabet, and what the first word of a line stands for.
import { didYouMean } from '../../common/suggest';
import { call } from './call';
import { calls } from './calls';
import { CommandError, type Command } from './command';
import { connect, disconnect, load, reconnect, retire, unload } from './driver-model';
import { cd } from './files';
import { runImage } from './images';
import { dh, drivers, map } from './listings';
import { dmem, mm } from './memory';
import { PCI_COMMANDS } from './pci-family';
import { echo, exitBootServices, expect, findings, help, inject, reset, show, stall } from './scripting';
import type { ShellContext } from './shell';
import { SOC_COMMANDS } from './soc-family';
import { STORAGE_COMMANDS } from './storage-family';

export const COMMANDS: readonly Command[] = [
  ...[call, calls, connect, disconnect, reconnect, retire, load, unload, dh, drivers, map, dmem, mm],
  ...[echo, exitBootServices, expect, findings, help, inject, reset, show, stall],
  ...PCI_COMMANDS,
  ...STORAGE_COMMANDS,
  ...SOC_COMMANDS,
].sort((a, b) => (a.name < b.name ? -1 : 1));

const REAL_SHELL_ONLY =
  'alias bcfg devices devtree dmpstore edit else endfor endif exit for goto if ifconfig memmap mkdir mv openinfo pause ping rm set setvar shift smbiosview ver';

/** By its name or an alias, in any case. A mapping changes directory, and an `.efi` file is run. */
export function findCommand(word: string): Command | undefined {
  const name = word.toLowerCase();
  if (/^(fs|blk)\d+:$/.test(name)) return { ...cd, run: (context, args) => cd.run(context, [word, ...args]) };
  if (name.endsWith('.efi'))
    return {
      name: word,
      usage: '',
      summary: '',
      run: (context: ShellContext, args) => runImage(context, [word, ...args]),
    };
  return COMMANDS.find((each) => each.name === name || each.aliases?.includes(name));
}

export function requireCommand(word: string): Command {
  const command = findCommand(word);
  if (command) return command;
  if (REAL_SHELL_ONLY.split(' ').includes(word.toLowerCase()))
    throw new CommandError(`"${word}" needs the real UEFI Shell. "help" lists the commands that there are without it.`);
  const names = COMMANDS.map((each) => each.name);
  throw new CommandError(`unknown command "${word}".${didYouMean(word, names) || ' "help" lists them.'}`);
}
