// The files that commands name, reached through whatever driver produces the file system.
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
import { CommandError, type CommandContext } from './command';

type OpenFile = Client<typeof File>;
export type Info = Omit<ValueOf<typeof FileInfo>, 'address'> & { name: string };

const { EFI_FILE_MODE_READ: READ, EFI_FILE_MODE_WRITE: WRITE, EFI_FILE_MODE_CREATE: CREATE } = FileMode;
const BUFFER_SIZE = 256 * 1024;
/** A directory that holds itself would otherwise be followed for ever. */
const DEEPEST = 64;

export const isDots = ({ name }: Info): boolean => name === '.' || name === '..';
export const isDirectory = (info: Info): boolean => (info.Attribute & FileAttribute.EFI_FILE_DIRECTORY) !== 0n;

export class Path {
  constructor(
    readonly mapping: string,
    readonly parts: readonly string[],
  ) {}

  /** A path with no mapping is on that of `directory`, and unless it starts with a separator, inside it. */
  static parse(text: string, directory = 'fs0:'): Path {
    const [, named, rest] = /^(?:([^:\\/]+):)?(.*)$/s.exec(text)!;
    const base = named ? new Path(named, []) : Path.parse(directory);
    const [mapping, parts] = [base.mapping, /^[\\/]/.test(rest) ? [] : [...base.parts]];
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
export class Files {
  private readonly buffer: number;

  constructor(
    private readonly context: CommandContext,
    defer: Defer,
  ) {
    this.buffer = context.dxe.allocatePages(BUFFER_SIZE / 4096);
    defer(() => context.dxe.bs.FreePages(this.buffer, BUFFER_SIZE / 4096));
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
    const found = entries.filter((each) => !isDots(each) && matchesPattern(each.name, pattern));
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
      this.replace(to, (target) =>
        this.eachRead(source, from, (size) => check(target.Write(ref(size), this.buffer), String(to))),
      ),
    );
  }

  /** Makes a file, or empties the one that is there, for `write` to fill. */
  replace(path: Path, write: (file: OpenFile) => void): void {
    this.use(path, READ | WRITE | CREATE, (file) => {
      const { Size, FileSize } = this.infoOf(file, path);
      if (FileSize > 0n) {
        FileInfo.read(this.context.dxe.ram, this.buffer).FileSize = 0n;
        check(file.SetInfo(FILE_INFO_GUID, Number(Size), this.buffer), String(path));
      }
      write(file);
      check(file.Flush(), String(path));
    });
  }

  makeDirectory(path: Path): void {
    this.use(path, READ | WRITE | CREATE, () => {}, FileAttribute.EFI_FILE_DIRECTORY);
  }

  /** Returns undefined if the file does not exist, and `mode` does not create it. */
  private use<T>(path: Path, mode: bigint, body: (file: OpenFile) => T, attributes = 0n): T | undefined {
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
