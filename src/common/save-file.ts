// Saving for the user. A file is written under another name and then renamed, so a kill leaves the earlier one whole.
import fs from 'node:fs';
import { InputError, withFile } from './errors';

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? '';

interface Draft {
  readonly descriptor: number;
  /** Absent where the file itself is written. */
  readonly path?: string;
}

/** `FILE.partial`, or with a number if another run has that name or has left it behind. */
function openBeside(target: string, mode: number | undefined): Draft {
  for (let count = 1; ; count++) {
    const path = `${target}${count > 1 ? `.${count}` : ''}.partial`;
    try {
      return { descriptor: fs.openSync(path, 'wx', mode), path };
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    }
  }
}

/** The file that is to be replaced, through any links. Undefined for a pipe or a device, such as /dev/stdout. */
function targetOf(file: string): { path: string; mode?: number } | undefined {
  if (file === '') throw new InputError('the name of a file to write is empty');
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  if (!stats) return { path: file };
  if (stats.isDirectory()) throw new InputError(`${file}: it is a folder, not a file`);
  fs.accessSync(file, fs.constants.W_OK);
  const isStream = !stats.isFile() || /^\/(dev\/(std|fd\/)|proc\/)/.test(file);
  return isStream ? undefined : { path: fs.realpathSync(file), mode: stats.mode };
}

/** A file that is written piece by piece, and takes its place at `finish`. Everything here throws InputError. */
export class PartialFile {
  private readonly target: string | undefined;
  private draft: Draft;

  constructor(private readonly file: string) {
    const target = withFile(file, () => targetOf(file));
    this.target = target?.path;
    this.draft = withFile(file, () =>
      target ? openBeside(target.path, target.mode) : { descriptor: fs.openSync(file, 'a') },
    );
  }

  write(piece: string | Uint8Array): void {
    withFile(this.file, () => fs.writeFileSync(this.draft.descriptor, piece));
  }

  /** Puts it in its place early, for a file that is of use at any length. Writes go on to reach it. */
  publish(): void {
    const { descriptor, path } = this.draft;
    if (path === undefined) return;
    withFile(this.file, () => {
      try {
        fs.renameSync(path, this.target!);
        this.draft = { descriptor };
      } catch (error) {
        // A file that is mounted into a container, or open in a viewer on Windows, cannot be replaced.
        if (!['EBUSY', 'EPERM'].includes(codeOf(error))) throw error;
      }
    });
  }

  finish(): void {
    this.publish();
    const { path } = this.draft;
    if (path !== undefined) withFile(this.file, () => fs.copyFileSync(path, this.target!));
    this.discard();
  }

  discard(): void {
    const { descriptor, path } = this.draft;
    fs.closeSync(descriptor);
    if (path !== undefined) fs.rmSync(path, { force: true });
  }
}

/** Throws InputError now if `saveFile` would later, so that a long run is not wasted. It changes nothing. */
export function checkSavable(file: string): void {
  // Opening and closing a pipe would end its reader.
  if (withFile(file, () => targetOf(file))) new PartialFile(file).discard();
}

/** Throws InputError. */
export function saveFile(file: string, contents: string | Iterable<string | Uint8Array>): void {
  const partial = new PartialFile(file);
  try {
    for (const piece of typeof contents === 'string' ? [contents] : contents) partial.write(piece);
  } catch (error) {
    partial.discard();
    throw error;
  }
  partial.finish();
}
