// The commands that steer a script and end a run.
import { STATUS_CODES, check, Status } from '../../uefi/status';
import { PAGE_SIZE, pagesFor } from '../../uefi/boot-services';
import { ResetType } from '../../uefi/runtime-services';
import { ref } from '../../uefi/types';
import { formatFinding } from '../findings';
import { INJECTION_SYNTAX } from '../injection/rules';
import { formatView, VIEW_NAMES } from '../views';
import { numberArgument, splitArguments } from './arguments';
import { CommandError, type Command } from './command';
import type { ShellContext } from './shell';

export const help: Command = {
  name: 'help',
  usage: '[COMMAND]',
  summary: 'Lists the commands, or says how to use one',
  run({ commands, print }: ShellContext, args) {
    const name = splitArguments(help, args, 1).words[0]?.toLowerCase();
    const command = commands.find((each) => each.name === name || each.aliases?.includes(name));
    if (command) return print(`${command.name} ${command.usage}\r\n  ${command.summary}`);
    if (name !== undefined) throw new CommandError(`there is no command "${name}"`);
    for (const each of commands) print(`${each.name.padEnd(20)}${each.summary}`);
  },
};

export const echo: Command = {
  name: 'echo',
  usage: '[TEXT]...',
  summary: 'Prints a line',
  run({ print }, words) {
    // Shell scripts start with `@echo -off`. Commands are never echoed here.
    if (!/^-(on|off)$/i.test(words.join(' '))) print(words.join(' '));
  },
};

export const stall: Command = {
  name: 'stall',
  usage: 'MICROSECONDS',
  summary: 'Lets virtual time pass',
  run({ dxe }, args) {
    const [time] = splitArguments(stall, args, 1).words;
    check(dxe.bs.Stall(numberArgument(time, 'the time', 10, 3600e6)));
  },
};

export const show: Command = {
  name: 'show',
  usage: 'VIEW',
  summary: 'Prints a view',
  words: VIEW_NAMES,
  run({ session, print }: ShellContext, args) {
    const [name] = splitArguments(show, args, 1).words;
    if (name === undefined) throw new CommandError(`the view is missing: ${VIEW_NAMES.join(', ')}`);
    for (const line of formatView(session.view(name))) print(line);
  },
};

export const expect: Command = {
  name: 'expect',
  usage: 'STATUS|failure|TEXT COMMAND...',
  summary: 'Runs a command, and fails unless it ends with that status, fails, or prints that text',
  words: ['failure', ...Object.keys(STATUS_CODES)],
  run({ attempt }: ShellContext, [wanted, ...words]) {
    if (words.length === 0) throw new CommandError('it needs what to expect, and then a command');
    const { output, failure } = attempt(words);
    if (wanted === 'failure') {
      if (failure === undefined) throw new CommandError(`${words[0]} succeeded`);
    } else if (Object.hasOwn(STATUS_CODES, wanted)) {
      const warning = /\bEFI_WARN_\w+/.exec(output)?.[0];
      if (!new RegExp(`\\b${wanted}\\b`).test(failure ?? warning ?? 'EFI_SUCCESS'))
        throw new CommandError(
          `${wanted} was expected, but ${failure ?? `${words[0]} gave ${warning ?? 'EFI_SUCCESS'}`}`,
        );
    } else if (failure !== undefined || !output.includes(wanted)) {
      throw new CommandError(failure ?? `${words[0]} did not print "${wanted}"`);
    }
  },
};

export const findings: Command = {
  name: 'findings',
  usage: '',
  summary: 'Prints the findings so far, with those about firmware modules that have no symbols',
  run({ session, print }: ShellContext, args) {
    splitArguments(findings, args, 0);
    for (const line of session.findings.all.flatMap((finding) => formatFinding(finding).split('\n'))) print(line);
  },
};

export const inject: Command = {
  name: 'inject',
  usage: `[${INJECTION_SYNTAX} | timer,at=REGISTER | off]`,
  summary: 'Makes a later call or device operation fail; with no argument, lists the faults that are waiting',
  words: ['off', 'timer'],
  run({ session: { injector }, print }: ShellContext, words) {
    if (words.length === 0) injector.waiting.forEach((rule) => print(rule));
    else if (words[0] === 'off') injector.clear();
    else injector.add(words.join(','));
  },
};

export const reset: Command = {
  name: 'reset',
  usage: '[-c|-w|-s]',
  summary: 'Calls ResetSystem, which ends the run',
  words: ['-c', '-w', '-s'],
  run({ dxe }, [flag = '-c']) {
    const type = { '-c': ResetType.EfiResetCold, '-w': ResetType.EfiResetWarm, '-s': ResetType.EfiResetShutdown }[flag];
    if (typeof type !== 'number') throw new CommandError(`unknown flag ${flag}`);
    dxe.rt.ResetSystem(type, Status.SUCCESS, 0, null);
  },
};

export const exitBootServices: Command = {
  name: 'exit-boot-services',
  usage: '',
  summary: "Calls ExitBootServices, as an operating system's loader does",
  run({ dxe, session }: ShellContext) {
    if (session.core.exited) throw new CommandError('boot services have already gone');
    const [size, key] = [ref(0), ref(0)];
    dxe.bs.GetMemoryMap(size, null, key, ref(0), ref(0));
    const pages = pagesFor(size.value) + 1;
    const buffer = dxe.allocatePages(pages);
    const exit = (): Status => {
      check(dxe.bs.GetMemoryMap(ref(pages * PAGE_SIZE), buffer, key, ref(0), ref(0)), 'GetMemoryMap');
      return dxe.bs.ExitBootServices(dxe.imageHandle, key.value);
    };
    // The first call may change the map, through the events that come before the exit.
    if (exit() !== Status.SUCCESS) check(exit(), 'ExitBootServices');
  },
};
