// What `lint` and `stress` share of SARIF 2.1.0, and how both name a file.
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { canonical, child, isInside } from '../edk2/files/paths';

let here: string | undefined;

/** A canonical path, from the current folder if it is inside that. */
export function displayPath(file: string): string {
  here ??= canonical('.');
  return isInside(here, file) ? file.slice(child(here, '').length).replaceAll(path.sep, '/') : file;
}

export function sarifUri(file: string): string {
  return path.isAbsolute(file) ? pathToFileURL(file).href : file.split('/').map(encodeURIComponent).join('/');
}

export function sarifLog(rules: object[], results: object[]): object {
  return {
    $schema: 'https://json.schemastore.org/sarif-2.1.0.json',
    version: '2.1.0',
    runs: [{ tool: { driver: { name: 'Bringup', rules } }, columnKind: 'utf16CodeUnits', results }],
  };
}
