// Tells whether the files that a run reads are still the same.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import type { FirstContents } from '../../devices/disk-image';
import { IMAGE_BLOCK } from '../../devices/image';
import { FolderHistory, type Listed } from '../../devices/files/folder-history';
import { withSlashes } from '../host-paths';
import { entriesOf } from '../symbols/file-search';

const PIECE = 1 << 20;
/** A larger file is sampled at this many even steps, since a sparse disk image may hold terabytes. */
const MOST_PIECES = 512;

/** The files that a replay reads from the host: not those whose first contents are kept, nor those that a run made. */
function filesIn(place: string, kept: FolderHistory, kind?: Listed['kind']): string[] {
  if (kind === 'hidden') return [];
  const isDirectory = kind ? kind === 'directory' : fs.statSync(place, { throwIfNoEntry: false })?.isDirectory();
  if (!isDirectory) return kept.has(place) ? [] : [place];
  const onHost = (): Pick<Listed, 'name' | 'kind'>[] =>
    entriesOf(place)
      .map(
        (entry) =>
          ({ name: entry.name, kind: entry.isFile() ? 'file' : entry.isDirectory() ? 'directory' : 'hidden' }) as const,
      )
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  return (kept.listing(place) ?? onHost()).flatMap((entry) => filesIn(path.join(place, entry.name), kept, entry.kind));
}

/** The sizes and times of a launch's inputs. They are cheap, and good only on this machine. */
export class Stamps {
  private readonly stamps = new Map<string, Map<string, string>>();

  constructor(private readonly firstContents: FirstContents) {}

  /** Notes those inputs that are new. A command may read a file long after the launch. */
  take(inputs: Iterable<string>): void {
    for (const input of inputs) if (!this.stamps.has(input)) this.stamps.set(input, this.now(input));
  }

  /** The inputs that something other than the run has changed. */
  get changed(): string[] {
    const kept = new FolderHistory(this.firstContents);
    const differs = ([input, before]: [string, Map<string, string>]): boolean => {
      if (this.firstContents.get(input)?.size) return false;
      const now = this.now(input);
      return [...before.keys(), ...now.keys()].some((file) => !kept.has(file) && before.get(file) !== now.get(file));
    };
    return [...this.stamps].filter(differs).map(([input]) => input);
  }

  private now(input: string): Map<string, string> {
    const stamp = (stats?: fs.Stats): string => `${stats?.size} ${stats?.mtimeMs}`;
    const files = filesIn(input, new FolderHistory(this.firstContents));
    return new Map(files.map((file) => [file, stamp(fs.statSync(file, { throwIfNoEntry: false }))]));
  }
}

/** A hash of a file or a folder, as it was before any run wrote to it. Undefined if it is missing. */
export function fingerprintOf(place: string, firstContents: FirstContents): string | undefined {
  if (!fs.existsSync(place)) return undefined;
  const blocks = firstContents.get(place);
  const hash = createHash('sha256');
  const buffer = Buffer.alloc(PIECE);
  for (const file of filesIn(place, new FolderHistory(firstContents))) {
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile()) return undefined;
    hash.update(`${withSlashes(path.relative(place, file))} ${stats.size}\n`);
    const descriptor = fs.openSync(file, 'r');
    try {
      for (let start = 0; start < stats.size; start += Math.ceil(stats.size / PIECE / MOST_PIECES) * PIECE) {
        const length = fs.readSync(descriptor, buffer, 0, PIECE, start);
        for (let at = 0; blocks && at < length; at += IMAGE_BLOCK)
          buffer.set(blocks.get((start + at) / IMAGE_BLOCK) ?? [], at);
        hash.update(buffer.subarray(0, length));
      }
    } finally {
      fs.closeSync(descriptor);
    }
  }
  return hash.digest('hex');
}
