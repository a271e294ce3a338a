// `cd`, `ls`, `type` and `cp`.
import { FileAttribute } from '../../uefi/protocols/file-system';
import { splitArguments } from './arguments';
import { CommandError, type Command, type CommandContext } from './command';
import { Files, isDirectory, isDots, Path, type Info } from './guest-files';

/** By byte-order mark. */
const ENCODINGS: Record<number, string | undefined> = { 0xfffe: 'utf-16le', 0xfeff: 'utf-16be' };

function fileCommand(
  about: Omit<Command, 'run'>,
  run: (context: CommandContext, files: Files, paths: Path[], flags: Set<string>) => void,
): Command {
  return {
    ...about,
    run(context, args) {
      const { flags, words } = splitArguments(about, args);
      const paths = words.map((word) => Path.parse(word, context.current.directory));
      context.dxe.scope((defer) => run(context, new Files(context, defer), paths, flags));
    },
  };
}

const grouped = (value: bigint | number): string => String(value).replace(/\B(?=(\d{3})+$)/g, ',');

function printListing(context: CommandContext, directory: Path, entries: Info[]): void {
  const two = (value: number): string => String(value).padStart(2, '0');
  context.print(`Directory of: ${directory}${directory.parts.length > 0 ? '\\' : ''}`);
  for (const entry of entries) {
    const { Year, Month, Day, Hour, Minute } = entry.ModificationTime;
    const kind = `${isDirectory(entry) ? '<DIR>' : '     '} ${entry.Attribute & FileAttribute.EFI_FILE_READ_ONLY ? 'r' : ' '}`;
    context.print(
      `${two(Month)}/${two(Day)}/${Year}  ${two(Hour)}:${two(Minute)} ${kind} ${grouped(entry.FileSize).padStart(11)}  ${entry.name}`,
    );
  }
  const plain = entries.filter((entry) => !isDirectory(entry));
  const total = plain.reduce((sum, entry) => sum + entry.FileSize, 0n);
  context.print(`${grouped(plain.length).padStart(11)} File(s) ${grouped(total).padStart(11)} bytes`);
  context.print(`${grouped(entries.length - plain.length).padStart(11)} Dir(s)`);
}

export const cd = fileCommand(
  { name: 'cd', usage: '[PATH]', summary: 'Changes the current directory, or prints it. `fs1:` alone is `cd fs1:`' },
  (context, files, [path, extra]) => {
    if (!path) return context.print(context.current.directory);
    if (extra) throw new CommandError('it takes one directory');
    const info = files.stat(path);
    if (!info || !isDirectory(info)) throw new CommandError(`${path}: no such directory`);
    context.current.directory = String(path);
  },
);

export const ls = fileCommand(
  {
    name: 'ls',
    aliases: ['dir'],
    usage: '[-r] [PATH]...',
    summary: 'Lists a directory, or the files that match a pattern',
    words: ['-r'],
  },
  (context, files, paths, flags) => {
    const show = (directory: Path): void => {
      const entries = files.list(directory);
      printListing(context, directory, entries);
      if (flags.has('-r'))
        for (const each of entries) if (isDirectory(each) && !isDots(each)) show(directory.child(each.name));
    };
    for (const path of paths.length > 0 ? paths : [Path.parse(context.current.directory)]) {
      const found = files.find(path);
      if (found[0][0] === path && isDirectory(found[0][1])) show(path);
      else
        printListing(
          context,
          path.parent,
          found.map(([, info]) => info),
        );
    }
  },
);

export const type = fileCommand(
  {
    name: 'type',
    aliases: ['cat'],
    usage: '[-a|-u] FILE...',
    summary: 'Prints a text file, in UTF-8 or (-u, or by its mark) UCS-2',
    words: ['-a', '-u'],
  },
  (context, files, paths, flags) => {
    if (paths.length === 0) throw new CommandError('the file is missing');
    for (const [path, info] of paths.flatMap((each) => files.find(each))) {
      if (isDirectory(info)) throw new CommandError(`${path} is a directory`);
      let decoder: TextDecoder | undefined;
      let [endsLine, afterReturn] = [true, false];
      const show = (text: string): void => {
        // A file's control characters must not drive the terminal.
        const lines = (afterReturn ? text.replace(/^\n/, '') : text)
          .replace(/\r\n?/g, '\n')
          .replace(/[^\P{Cc}\n\t]/gu, '.')
          .split('\n');
        const unfinished = lines.pop()!;
        afterReturn = text.endsWith('\r');
        for (const line of lines) context.print(line);
        if (unfinished) context.write(unfinished);
        endsLine = unfinished === '' && (endsLine || lines.length > 0);
      };
      files.read(path, (bytes) => {
        const marked = flags.has('-a') ? undefined : ENCODINGS[(bytes[0] << 8) | bytes[1]];
        decoder ??= new TextDecoder(marked ?? (flags.has('-u') ? 'utf-16le' : 'utf-8'));
        const text = decoder.decode(bytes, { stream: true });
        // ConOut's argument is built on the guest's stack.
        for (let at = 0; at < text.length; at += 4096) show(text.slice(at, at + 4096));
      });
      show(decoder?.decode() ?? '');
      if (!endsLine) context.print('');
    }
  },
);

export const cp = fileCommand(
  {
    name: 'cp',
    aliases: ['copy'],
    usage: '[-r] [-q] SOURCE... DESTINATION',
    summary: 'Copies files, and replaces any that are in the way',
    words: ['-r', '-q'],
  },
  (context, files, paths, flags) => {
    const destination = paths.pop();
    if (!destination || paths.length === 0) throw new CommandError('it needs a source and a destination');
    const key = (path: Path): string =>
      `${context.handle(path.mapping)}\\${path.parts.map((part) => `${part.toUpperCase()}\\`).join('')}`;
    const copy = (from: Path, info: Info, to: Path): void => {
      if (key(to).startsWith(key(from))) throw new CommandError(`${from} cannot be copied onto itself`);
      if (!isDirectory(info)) {
        files.copy(from, to);
        if (!flags.has('-q')) context.print(`Copying ${from} -> ${to}`);
        return;
      }
      if (!flags.has('-r')) throw new CommandError(`${from} is a directory, which needs -r`);
      files.makeDirectory(to);
      for (const entry of files.list(from))
        if (!isDots(entry)) copy(from.child(entry.name), entry, to.child(entry.name));
    };
    const sources = paths.flatMap((path) => files.find(path));
    const existing = files.stat(destination);
    const into = existing !== undefined && isDirectory(existing);
    if (sources.length > 1 && !into) throw new CommandError(`${destination} is not a directory`);
    for (const [from, info] of sources)
      copy(from, info, into && info.name ? destination.child(info.name) : destination);
  },
);
