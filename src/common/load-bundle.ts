// Loads one of the bundles in dist/ with the bytecode that an earlier run kept, which spares V8 all of its parsing.
// The bytecode is in the user's cache folder: the install folder may be read-only, and be used by several Nodes.
import { isAscii } from 'node:buffer';
import fs from 'node:fs';
import Module, { createRequire } from 'node:module';
import path from 'node:path';
import vm from 'node:vm';
import { cacheFolder } from './cache-folder';

const MAX_ENTRIES = 24;
/** An entry starts with the stamp of its bundle and the checksum of its bytecode, padded to this size. */
const HEADER_SIZE = 128;
const SECTOR = 512;

/** V8 trusts its input. This samples every sector, so it notices what a crash or a full disk leaves of a file. */
function checksum(bytes: Uint8Array, step: number): number {
  let sum = bytes.length;
  for (let at = 0; at < bytes.length; at += step) sum = (Math.imul(sum, 0x0100_0193) + bytes[at]) | 0;
  return sum >>> 0;
}

function headerOf(stamp: string, bytecode: Uint8Array): string {
  return `${stamp} ${checksum(bytecode, SECTOR)}`.padEnd(HEADER_SIZE);
}

function entryOf(file: string): string {
  const owner = checksum(Buffer.from(`${file} ${process.versions.v8} ${process.version} ${process.arch}`), 1);
  return path.join(cacheFolder(), 'bytecode', `${path.parse(file).name}-${owner.toString(16)}`);
}

function fromCache(source: string, file: string, stamp: string): vm.Script | undefined {
  try {
    const contents = fs.readFileSync(entryOf(file));
    const cachedData = contents.subarray(HEADER_SIZE);
    if (contents.toString('latin1', 0, HEADER_SIZE) !== headerOf(stamp, cachedData)) return undefined;
    const script = new vm.Script(source, { filename: file, cachedData });
    return script.cachedDataRejected ? undefined : script;
  } catch {
    return undefined;
  }
}

function dropOldest(folder: string): void {
  const entries = fs.readdirSync(folder).map((name) => path.join(folder, name));
  const newestFirst = entries.sort((a, b) => fs.statSync(b).mtimeMs - fs.statSync(a).mtimeMs);
  for (const old of newestFirst.slice(MAX_ENTRIES)) fs.rmSync(old, { force: true });
}

/** Compiles every function now and keeps the result, unless there is nowhere to keep it. */
function intoCache(source: string, file: string, stamp: string): vm.Script | undefined {
  let script: vm.Script | undefined;
  try {
    const entry = entryOf(file);
    const draft = `${entry}.${process.pid}`;
    fs.mkdirSync(path.dirname(entry), { recursive: true, mode: 0o700 });
    fs.writeFileSync(draft, '', { flag: 'wx' });
    const v8 = createRequire(file)('node:v8') as typeof import('node:v8');
    v8.setFlagsFromString('--no-lazy');
    try {
      // V8 would hand back a script of the same name that it has already compiled, with its functions still lazy.
      script = new vm.Script(source, { filename: file, columnOffset: 1 });
    } finally {
      v8.setFlagsFromString('--lazy');
    }
    const bytecode = script.createCachedData();
    fs.writeFileSync(draft, Buffer.concat([Buffer.from(headerOf(stamp, bytecode)), bytecode]));
    fs.renameSync(draft, entry);
    dropOldest(path.dirname(entry));
  } catch {
    // The next run compiles again.
  }
  return script;
}

export function loadBundle(file: string): unknown {
  // V8 checks its own version and flags, but of the source only the length.
  const descriptor = fs.openSync(file, 'r');
  const { size, ino, mtimeMs, ctimeMs } = fs.fstatSync(descriptor);
  const stamp = `1 ${size} ${ino} ${mtimeMs} ${ctimeMs}`;
  const bytes = fs.readFileSync(descriptor);
  fs.closeSync(descriptor);
  const source = Module.wrap(bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8'));
  const script =
    fromCache(source, file, stamp) ?? intoCache(source, file, stamp) ?? new vm.Script(source, { filename: file });
  const module = { exports: {} };
  script.runInThisContext()(module.exports, createRequire(file), module, file, path.dirname(file));
  return module.exports;
}
