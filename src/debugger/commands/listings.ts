// The commands that list handles, mappings and drivers.
import { didYouMean } from '../../common/suggest';
import { devicePathText } from '../../uefi/device-path';
import { GUID_NAMES } from '../../uefi/guid-names';
import { formatView } from '../views';
import { handleLabel, handleNode, handleSummary, protocolName } from '../views/handles';
import { splitArguments } from './arguments';
import { CommandError, type Command } from './command';
import { mappings } from './mappings';
import type { ShellContext } from './shell';

export const map: Command = {
  name: 'map',
  usage: '[-r] [MAPPING]',
  summary: 'Lists the file systems and block devices',
  words: ['-r'],
  run({ session, print, handle: handleOf }: ShellContext, args) {
    const [only] = splitArguments(map, args, 1).words.map(handleOf);
    const all = mappings(session.core).filter(({ handle }) => handle === (only ?? handle));
    print(all.length > 0 ? 'Mapping table' : 'No mapping found.');
    for (const { name, handle, path } of all) {
      const others = all.filter((each) => each.handle === handle && each.name !== name);
      if (others.length > 0 && name.startsWith('BLK')) continue;
      print(`${name.padStart(9)}: Alias(s):${others.map((each) => `${each.name}:`).join(';')}`);
      print(`          ${devicePathText(path)}`);
    }
  },
};

export const dh: Command = {
  name: 'dh',
  usage: '[-v] [-p PROTOCOL | HANDLE]',
  summary: 'Lists handles; for one handle or with -v, who has each protocol open',
  words: ['-v', '-d', '-p'],
  run({ session, handle, print }: ShellContext, args) {
    const { core } = session;
    const { flags, words } = splitArguments(dh, args, 1);
    let records = [...core.handles.all.values()];
    if (flags.has('-p')) {
      const name = words[0] ?? '';
      const guids = [
        ...new Set([...Object.keys(GUID_NAMES), ...records.flatMap(({ protocols }) => [...protocols.keys()])]),
      ];
      const guid = guids.find((each) =>
        [protocolName(each), GUID_NAMES[each], each].some((text) => text?.toLowerCase() === name.toLowerCase()),
      );
      if (!guid) throw new CommandError(`unknown protocol "${name}".${didYouMean(name, guids.map(protocolName))}`);
      records = records.filter(({ protocols }) => protocols.has(guid));
    } else if (words.length > 0) {
      records = [core.handles.all.get(handle(words[0]))!];
    }
    const verbose = flags.has('-v') || flags.has('-d') || (words.length > 0 && !flags.has('-p'));
    for (const record of records) {
      print(
        `${handleLabel(record)}: ${[...record.protocols.keys()].reverse().map(protocolName).join(' ')} ${handleSummary(core, record)}`.trimEnd(),
      );
      if (verbose) for (const line of formatView(handleNode(session, record, false).children!, 1)) print(line);
    }
  },
};

export const drivers: Command = {
  name: 'drivers',
  usage: '',
  summary: 'Lists each driver as model, real or skipped, with the reason',
  run({ session, print }: ShellContext, args) {
    splitArguments(drivers, args, 0);
    for (const { name, kind, reason } of session.drivers())
      print(`${name.padEnd(34)} ${kind.padEnd(8)}${reason ?? ''}`.trimEnd());
  },
};
