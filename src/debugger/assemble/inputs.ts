// The host files that a launch names.
import fs from 'node:fs';
import path from 'node:path';
import { InputError, withFile } from '../../common/errors';
import { formatSize } from '../../common/numbers';
import { pathInside } from '../host-paths';

const LARGEST = 256 << 20;

export class Inputs {
  /** Every file or folder that the run reads. */
  readonly files = new Set<string>();

  constructor(readonly cwd: string) {}

  resolve(file: string): string {
    return path.resolve(this.cwd, file);
  }

  /** Resolves a path, and notes it as an input. */
  note(file: string): string {
    this.files.add(this.resolve(file));
    return this.resolve(file);
  }

  /** How a message names a file: from `cwd` if it is inside. */
  label(file: string): string {
    return pathInside(this.cwd, this.resolve(file)) ?? this.resolve(file);
  }

  read(file: string): Buffer {
    const [resolved, label] = [this.note(file), this.label(file)];
    return withFile(label, () => {
      const stats = fs.statSync(resolved);
      if (!stats.isFile() && !stats.isDirectory()) throw new InputError(`${label}: it is not a plain file`);
      if (stats.size > LARGEST) throw new InputError(`${label}: it is larger than the limit of ${formatSize(LARGEST)}`);
      return fs.readFileSync(resolved);
    });
  }
}
