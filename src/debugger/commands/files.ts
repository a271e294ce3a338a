// `ls`, `type` and `cp`, through whatever driver produces the file system.
import type { Defer } from '../../core/dxe';
import { matchesPattern } from '../../drivers/files/unicode-collation';
import { readString } from '../../uefi/guest-memory';
import {
  File,
  FILE_INFO_GUID,
  FileAttribute,
  FileInfo,
  FileMode,
  SimpleFileSystem,
} from '../../uefi/protocols/file-system';
import type { Client } from '../../uefi/schema';
import { check, Status } from '../../uefi/status';
import { snapshot } from '../../uefi/struct';
import { ref, type ValueOf } from '../../uefi/types';
import { CommandError, type Command, type CommandContext } from './command';

type OpenFile = Client<typeof File>;
type Info = Omit<ValueOf<typeof FileInfo>, 'address'> & { name: string };

const { EFI_FILE_MODE_READ: READ, EFI_FILE_MODE_WRITE: WRITE, EFI_FILE_MODE_CREATE: CREATE } = FileMode;
const BUFFER_SIZE = 256 * 1024;
/** A directory that holds itself would otherwise be followed for ever. */
const DEEPEST = 64;

/** By byte-order mark. */
const ENCODINGS: Record<number, string | undefined> = { 0xfffe: 'utf-16le', 0xfeff: 'utf-16be' };

const isDirectory = (info: Info): boolean => (info.Attribute & FileAttribute.EFI_FILE_DIRECTORY) !== 0n;

/** A path with no mapping is on fs0:. */
class Path {
  constructor(
    readonly mapping: string,
    readonly parts: readonly string[],
  ) {}

  static parse(text: string): Path {
    const [, mapping = 'fs0', rest] = /^(?:([^:\\/]+):)?(.*)$/s.exec(text)!;
    const parts: string[] = [];
    for (const part of rest.split(/[\\/]/)) {
      if (part === '..') parts.pop();
      else if (part !== '' && part !== '.') parts.push(part);
    }
    return new Path(mapping, parts);
  }

  get parent(): Path {
    return new Path(this.mapping, this.parts.slice(0, -1));
  }

  child(name: string): Path {
    if (this.parts.length >= DEEPEST) throw new CommandError(`${this} is more than ${DEEPEST} directories deep`);
    return new Path(this.mapping, [...this.parts, name]);
  }

  toString(): string {
    return `${this.mapping}:\\${this.parts.join('\\')}`;
  }
}

/** The file operations of one command. They share one buffer. */
class Files {
  private readonly buffer: number;

  constructor(
    private readonly context: CommandContext,
    defer: Defer,
  ) {
    this.buffer = context.dxe.allocatePages(BUFFER_SIZE / 4096);
    defer(() => context.dxe.bs.FreePages(this.buffer, BUFFER_SIZE / 4096));
  }

  /** Returns undefined if the file does not exist, and `mode` does not create it. */
  use<T>(path: Path, mode: bigint, body: (file: OpenFile) => T, attributes = 0n): T | undefined {
    const { dxe } = this.context;
    const fileSystem = dxe.get(this.context.handle(path.mapping), SimpleFileSystem);
    if (!fileSystem) throw new CommandError(`${path.mapping}: has no file system`);
    return dxe.scope((defer) => {
      const address = ref(0);
      check(fileSystem.OpenVolume(address), `${path.mapping}:`);
      const root = dxe.client(File, address.value);
      defer(() => root.Close());
      if (path.parts.length === 0) return body(root);
      const status = root.Open(address, path.parts.join('\\'), mode, attributes);
      if (status === Status.NOT_FOUND && !(mode & CREATE)) return undefined;
      if (status === Status.WRITE_PROTECTED)
        throw new CommandError(
          `${path}: EFI_WRITE_PROTECTED: the disk is read-only, or its driver is, as the model Fat is`,
        );
      check(status, String(path));
      const file = dxe.client(File, address.value);
      defer(() => file.Close());
      return body(file);
    });
  }

  stat(path: Path): Info | undefined {
    return this.use(path, READ, (file) => this.infoOf(file, path));
  }

  list(path: Path): Info[] {
    const entries: Info[] = [];
    this.use(path, READ, (file) => this.eachRead(file, path, () => entries.push(this.decodeInfo())));
    return entries;
  }

  /** The files that a path names. Its last part may have wildcards. */
  find(path: Path): [Path, Info][] {
    const pattern = path.parts.at(-1) ?? '';
    const info = /[*?]/.test(pattern) ? undefined : this.stat(path);
    if (info) return [[path, info]];
    const folder = /[*?[]/.test(pattern) ? this.stat(path.parent) : undefined;
    const entries = folder && isDirectory(folder) ? this.list(path.parent) : [];
    const found = entries.filter(({ name }) => !/^\.\.?$/.test(name) && matchesPattern(name, pattern));
    if (found.length === 0) throw new CommandError(`${path}: no such file (EFI_NOT_FOUND)`);
    return found.map((each) => [path.parent.child(each.name), each]);
  }

  read(path: Path, take: (bytes: Uint8Array) => void): void {
    this.use(path, READ, (file) =>
      this.eachRead(file, path, (size) => take(this.context.dxe.ram.read(this.buffer, size))),
    );
  }

  copy(from: Path, to: Path): void {
    this.use(from, READ, (source) =>
      this.use(to, READ | WRITE | CREATE, (target) => {
        const { Size, FileSize } = this.infoOf(target, to);
        if (FileSize > 0n) {
          FileInfo.read(this.context.dxe.ram, this.buffer).FileSize = 0n;
          check(target.SetInfo(FILE_INFO_GUID, Number(Size), this.buffer), String(to));
        }
        this.eachRead(source, from, (size) => check(target.Write(ref(size), this.buffer), String(to)));
        check(target.Flush(), String(to));
      }),
    );
  }

  private eachRead(file: OpenFile, path: Path, take: (size: number) => void): void {
    for (;;) {
      const size = ref(BUFFER_SIZE);
      check(file.Read(size, this.buffer), String(path));
      if (size.value === 0) return;
      take(Math.min(size.value, BUFFER_SIZE));
    }
  }

  private infoOf(file: OpenFile, path: Path): Info {
    check(file.GetInfo(FILE_INFO_GUID, ref(BUFFER_SIZE), this.buffer), String(path));
    return this.decodeInfo();
  }

  private decodeInfo(): Info {
    const { ram } = this.context.dxe;
    return { ...snapshot(FileInfo, ram, this.buffer), name: readString(ram, this.buffer + FileInfo.size, 2, 4096) };
  }
}

function fileCommand(
  about: Omit<Command, 'run'>,
  run: (context: CommandContext, files: Files, paths: Path[], flags: Set<string>) => void,
): Command {
  return {
    ...about,
    run(context, args) {
      const flags = new Set(args.filter((arg) => arg.startsWith('-')));
      const unknown = [...flags].find((flag) => !about.words?.includes(flag));
      if (unknown) throw new CommandError(`unknown flag ${unknown}. Usage: ${about.name} ${about.usage}`);
      const paths = args.filter((arg) => !flags.has(arg)).map(Path.parse);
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

const subdirectories = (entries: Info[]): Info[] =>
  entries.filter((each) => isDirectory(each) && !/^\.\.?$/.test(each.name));

export const ls = fileCommand(
  {
    name: 'ls',
    usage: '[-r] [PATH]...',
    summary: 'Lists a directory, or the files that match a pattern',
    words: ['-r'],
  },
  (context, files, paths, flags) => {
    const show = (directory: Path): void => {
      const entries = files.list(directory);
      printListing(context, directory, entries);
      if (flags.has('-r')) for (const { name } of subdirectories(entries)) show(directory.child(name));
    };
    for (const path of paths.length > 0 ? paths : [Path.parse('')]) {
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
      files.use(to, READ | WRITE | CREATE, () => {}, FileAttribute.EFI_FILE_DIRECTORY);
      for (const entry of files.list(from))
        if (!/^\.\.?$/.test(entry.name)) copy(from.child(entry.name), entry, to.child(entry.name));
    };
    const sources = paths.flatMap((path) => files.find(path));
    const existing = files.stat(destination);
    const into = existing !== undefined && isDirectory(existing);
    if (sources.length > 1 && !into) throw new CommandError(`${destination} is not a directory`);
    for (const [from, info] of sources)
      copy(from, info, into && info.name ? destination.child(info.name) : destination);
  },
);
