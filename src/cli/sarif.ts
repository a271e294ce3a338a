// What `lint` and `stress` share of SARIF 2.1.0, and how both name a file.
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { child, isInside } from '../edk2/files/store';

/** From the current folder, if the file is inside it. */
export function displayPath(file: string): string {
  const here = process.cwd();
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
