// Makes sure, before a run, that the files which it is asked to write can be written, and that nothing is lost by it.
import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../common/errors';
import { checkSavable } from '../common/save-file';

/** The same for every name of one file: through a link, or in another case where the file system ignores that. */
function identityOf(file: string): string {
  try {
    const stats = fs.statSync(file, { bigint: true });
    if (stats.isFile() && stats.ino !== 0n) return `${stats.dev}:${stats.ino}`;
  } catch {
    // It is yet to be made, or `checkSavable` will say what is wrong.
  }
  return process.platform === 'win32' ? path.resolve(file).toLowerCase() : path.resolve(file);
}

/** `outputs` are by their flags. Throws InputError. */
export function checkOutputs(outputs: Record<string, string | undefined>, inputs: Iterable<string>): void {
  const flags = new Map<string, string>();
  let read: Set<string> | undefined;
  for (const [flag, file] of Object.entries(outputs)) {
    if (file === undefined) continue;
    checkSavable(file);
    const identity = identityOf(file);
    if (flags.has(identity)) throw new InputError(`--${flags.get(identity)} and --${flag} both name ${file}.`);
    flags.set(identity, flag);
    if ((read ??= new Set(Array.from(inputs, identityOf))).has(identity))
      throw new InputError(`${file} is one of the run's inputs, and would be overwritten.`);
  }
}
