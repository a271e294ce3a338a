// V8's bytecode for one bundle, in the user's cache folder: the install folder may be read-only, and serve several Nodes.
import fs from 'node:fs';
import path from 'node:path';
import { cacheFolder } from './cache-folder';

export interface Bytecode {
  readonly data: Buffer;
  /** The kinds of run whose functions it holds. */
  readonly kinds: readonly number[];
}

const VERSION = 2;
const MAX_ENTRIES = 128;
const MAX_KINDS = 32;
/** An entry starts with a line of JSON, padded to this size. */
const HEADER_SIZE = 512;
const DISK_BLOCK = 4096;

export function checksum(bytes: Uint8Array, step = 1): number {
  let sum = bytes.length;
  for (let at = 0; at < bytes.length; at += step) sum = (Math.imul(sum, 0x0100_0193) + bytes[at]) | 0;
  return sum >>> 0;
}

/** Nothing depends on the cache: a folder that cannot be read or written only costs time. */
export class BytecodeCache {
  private readonly stamp: string;

  constructor(
    private readonly bundle: string,
    { size, ino, mtimeMs, ctimeMs }: fs.Stats,
  ) {
    // V8 checks its own version and flags, but of the source only the length.
    this.stamp = [VERSION, size, ino, mtimeMs, ctimeMs].join(' ');
  }

  read(): Bytecode | undefined {
    try {
      const contents = fs.readFileSync(this.entry);
      const data = contents.subarray(HEADER_SIZE);
      const [seal, kinds] = JSON.parse(contents.toString('latin1', 0, HEADER_SIZE)) as [string, number[]];
      return seal === this.sealOf(data) ? { data, kinds } : undefined;
    } catch {
      return undefined;
    }
  }

  /** `make` is called only if there is somewhere to keep what it gives. */
  write(make: () => Bytecode): void {
    try {
      const { entry } = this;
      const [folder, draft] = [path.dirname(entry), `${entry}.${process.pid}`];
      fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
      fs.writeFileSync(draft, '', { flag: 'wx' });
      const { data, kinds } = make();
      fs.appendFileSync(draft, JSON.stringify([this.sealOf(data), kinds.slice(-MAX_KINDS)]).padEnd(HEADER_SIZE));
      fs.appendFileSync(draft, data);
      fs.renameSync(draft, entry);
      const entries = fs.readdirSync(folder).map((name) => path.join(folder, name));
      const newestFirst = entries.sort((a, b) => fs.statSync(b).mtimeMs - fs.statSync(a).mtimeMs);
      for (const old of newestFirst.slice(MAX_ENTRIES)) fs.unlinkSync(old);
    } catch {
      // The next run compiles again.
    }
  }

  /** V8 refuses bytecode that was made under other flags, so each way of starting Node has an entry of its own. */
  private get entry(): string {
    const { versions, version, arch, execArgv, env } = process;
    const owner = [this.bundle, versions.v8, version, arch, ...execArgv, env.NODE_OPTIONS].join(' ');
    const name = `${path.parse(this.bundle).name}-${checksum(Buffer.from(owner)).toString(16)}`;
    return path.join(cacheFolder(), 'bytecode', name);
  }

  /** V8 trusts its input. This samples every block, so it notices what a crash or a full disk leaves of a file. */
  private sealOf(data: Uint8Array): string {
    return `${this.stamp} ${checksum(data, DISK_BLOCK)}`;
  }
}
