// The host's absolute paths, as the resolver keeps them.
import path from 'node:path';

/** Paths are compared as text, so each has one spelling. On Windows, that has its drive letter in lower case. */
export function canonical(file: string): string {
  return path.resolve(file).replace(/^[A-Z](?=:)/, (drive) => drive.toLowerCase());
}

export function child(folder: string, name: string): string {
  return folder[folder.length - 1] === path.sep ? folder + name : folder + path.sep + name;
}

export function isInside(folder: string, file: string): boolean {
  return file.startsWith(folder) && (file[folder.length] === path.sep || folder.endsWith(path.sep));
}
