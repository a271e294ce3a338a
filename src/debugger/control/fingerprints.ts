// Tells whether the files that a run reads are still the same.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { IMAGE_BLOCK } from '../../devices/disk-image';
import { entriesOf } from '../symbols/file-search';

const PIECE = 1 << 20;
/** A larger file is sampled at this many even steps, since a sparse disk image may hold terabytes. */
const MOST_PIECES = 512;

function filesIn(place: string): string[] {
  if (!fs.statSync(place, { throwIfNoEntry: false })?.isDirectory()) return [place];
  const entries = entriesOf(place).filter((entry) => entry.isFile() || entry.isDirectory());
  return entries
    .map(({ name }) => path.join(place, name))
    .sort()
    .flatMap(filesIn);
}

/** Cheap, and good only on this machine. */
export function stampOf(place: string): string {
  const stamp = (stats?: fs.Stats): string => `${stats?.size} ${stats?.mtimeMs}`;
  return filesIn(place)
    .map((file) => `${file} ${stamp(fs.statSync(file, { throwIfNoEntry: false }))}`)
    .join('\n');
}

/** A hash of a file or a folder, as it was before a run wrote the blocks in `firstContents`. Undefined if it is missing. */
export function fingerprintOf(place: string, firstContents?: ReadonlyMap<number, Uint8Array>): string | undefined {
  const hash = createHash('sha256');
  const buffer = Buffer.alloc(PIECE);
  for (const file of filesIn(place)) {
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile()) return undefined;
    hash.update(`${path.relative(place, file).replaceAll(path.sep, '/')} ${stats.size}\n`);
    const descriptor = fs.openSync(file, 'r');
    try {
      for (let start = 0; start < stats.size; start += Math.ceil(stats.size / PIECE / MOST_PIECES) * PIECE) {
        const length = fs.readSync(descriptor, buffer, 0, PIECE, start);
        for (let at = 0; firstContents && at < length; at += IMAGE_BLOCK)
          buffer.set(firstContents.get((start + at) / IMAGE_BLOCK) ?? [], at);
        hash.update(buffer.subarray(0, length));
      }
    } finally {
      fs.closeSync(descriptor);
    }
  }
  return hash.digest('hex');
}
