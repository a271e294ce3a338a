// `calls`: runs a command, and prints the tree of calls and register accesses that it led to.
import { hex } from '../../common/numbers';
import type { Call } from '../../core/calls/call';
import type { Machine } from '../../machine/machine';
import { VOID } from '../../uefi/types';
import { CommandError, type Command } from './command';
import type { ShellContext } from './shell';

const MOST_LINES = 2000;
const SERVICES = /^g(BS|RT|DS)\./;

function describe({ name, signature, args, result, image }: Call, { memory }: Machine): string {
  if (!signature) return name;
  const shown = signature.params.flatMap(([param, type], index) => {
    // Where a pointer points says more than its value.
    const text = type.format(args[index], memory).replace(/^0x\w+ → /, '');
    return param === 'This' ? [] : `${param}=${text.replace(/^0x\w+ \((\d+)\)$/, '$1')}`;
  });
  const { returns } = signature.type;
  const outcome = returns === VOID ? '' : ` = ${returns.format(result!, memory)}`;
  return `${name} (${shown.join(', ')})${outcome}${image ? `  [${image.name}]` : ''}`;
}

export const calls: Command = {
  name: 'calls',
  usage: '[-a] COMMAND...',
  summary: 'Runs a command, and prints the protocol calls and MMIO that it led to; with -a, the services too',
  words: ['-a'],
  run({ session, attempt, print }: ShellContext, args) {
    const all = args[0] === '-a';
    const words = args.slice(all ? 1 : 0);
    if (words.length === 0) throw new CommandError('the command is missing');
    const { machine } = session;
    const lines: string[] = [];
    const open = new Map<Call, number>();
    let [hidden, left]: [Call | undefined, number] = [undefined, 0];
    const add = (text: string): boolean => {
      if (lines.length < MOST_LINES) return lines.push('  '.repeat(open.size) + text) > 0;
      left++;
      return false;
    };

    const stops = [
      machine.events.on('call', (call) => {
        // The command's own printing, and the timer, are beside the point.
        if (call.interrupt || call.name.startsWith('SimpleTextOut.')) hidden ??= call;
        if (!hidden && (all || !SERVICES.test(call.name)) && add('')) open.set(call, lines.length - 1);
      }),
      machine.events.on('return', (call) => {
        if (call === hidden) hidden = undefined;
        if (open.has(call)) lines[open.get(call)!] += describe(call, machine);
        open.delete(call);
      }),
      // gBS.Exit leaves calls that never return.
      machine.events.on('abandon', (call) => {
        if (open.has(call)) lines[open.get(call)!] += call.name;
        open.delete(call);
      }),
      machine.events.on('mmio', ({ name, write, value }) => {
        if (!hidden) add(`${name} ${write ? '←' : '→'} ${hex(value)}`);
      }),
    ];
    const { failure } = attempt(words);
    for (const stop of stops) stop();
    for (const line of lines) print(line);
    if (left > 0) print(`and ${left} more`);
    if (failure !== undefined) throw new CommandError(failure);
  },
};
