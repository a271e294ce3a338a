// Keeps large decompressed volumes on disk by their content. Decompressing takes longer than all the rest of a launch.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';

const MIN_STREAM_SIZE = 128 << 10;
const MAX_ENTRIES = 8;

/** Nothing depends on the cache: a folder that cannot be read or written only costs time. */
export class DecompressionCache {
  constructor(private readonly folder: string) {}

  /** Fills `output` with what an earlier `decode` of the same stream gave, or else by calling it. */
  fill(stream: Uint8Array, output: Uint8Array, decode: () => void): void {
    if (stream.length < MIN_STREAM_SIZE) return decode();
    const entry = path.join(this.folder, `${createHash('sha256').update(stream).digest('hex')}.v1`);
    if (this.read(entry, output)) return;
    decode();
    this.write(entry, output);
  }

  private read(entry: string, output: Uint8Array): boolean {
    let file: number | undefined;
    try {
      file = fs.openSync(entry, 'r');
      return fs.fstatSync(file).size === output.length && fs.readSync(file, output) === output.length;
    } catch {
      return false;
    } finally {
      if (file !== undefined) fs.closeSync(file);
    }
  }

  private write(entry: string, output: Uint8Array): void {
    try {
      fs.mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      const entries = fs.readdirSync(this.folder).filter((name) => /^[0-9a-f]{64}\.v\d/.test(name));
      const newestFirst = entries
        .map((name) => path.join(this.folder, name))
        .sort((a, b) => fs.statSync(b).mtimeMs - fs.statSync(a).mtimeMs);
      for (const old of newestFirst.slice(MAX_ENTRIES - 1)) fs.rmSync(old, { force: true });
      fs.writeFileSync(`${entry}.${process.pid}`, output);
      fs.renameSync(`${entry}.${process.pid}`, entry);
    } catch {
      // The next launch decompresses again.
    }
  }
}
