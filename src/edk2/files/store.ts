// Files and folders as the resolver sees them: read once, parsed once, and replaced by an editor's unsaved text.
import fs from 'node:fs';
import path from 'node:path';
import { messageOf, withFile } from '../../common/errors';
import { LIMITS } from '../limits';
import { decodeSource, SourceFile } from '../syntax/source';
import { formatOf, parse, type Format, type SyntaxTree } from '../syntax/tree';
import { canonical, child } from './paths';

export interface Found {
  readonly path: string;
  /** The relative path as it must be spelt, if it was found only by ignoring case. */
  readonly respelt?: string;
}

export interface Unreadable {
  readonly tooLarge: boolean;
  readonly reason: string;
}

interface Entry {
  readonly source: SourceFile | Unreadable;
  readonly trees: Partial<Record<Format, SyntaxTree>>;
}

/** In C, assembly and ASL. */
const INCLUDE = /^[ \t]*(?:[#%.][ \t]*include|INCLUDE|Include)[ \t(]*[<"]?([\w./\\-]+)/gm;

const NO_NAMES: ReadonlySet<string> = new Set();

const TOO_LARGE = `it is larger than ${LIMITS.fileBytes >> 20} MB`;
const scratch = Buffer.allocUnsafeSlow(1 << 19);
const PLAIN_FILE = fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK;

/**
 * A small file of metadata, in bytes that are valid until the next call; nothing for any other, or on any failure.
 * A platform has hundreds of them, and a `stat` and a buffer for each would cost more than reading it.
 */
function readSmall(file: string): Buffer | undefined {
  if (!formatOf(file)) return undefined;
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(file, PLAIN_FILE);
    const length = fs.readSync(descriptor, scratch, 0, scratch.length, 0);
    return length < scratch.length ? scratch.subarray(0, length) : undefined;
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

function readBytes(file: string): Buffer | Unreadable {
  try {
    return withFile(file, () => {
      // Asking first also keeps a pipe or a device from being opened.
      const status = fs.statSync(file);
      if (!status.isFile()) return { tooLarge: false, reason: `${file}: it is not a file` };
      return status.size > LIMITS.fileBytes
        ? { tooLarge: true, reason: `${file}: ${TOO_LARGE}` }
        : fs.readFileSync(file);
    });
  } catch (error) {
    return { tooLarge: false, reason: messageOf(error) };
  }
}

/** With `word`, a file that cannot hold it is not worth decoding, and comes back empty. */
function load(file: string, word?: string): SourceFile | Unreadable {
  const bytes = readSmall(file) ?? readBytes(file);
  if ('reason' in bytes) return bytes;
  const mayHold = word === undefined || bytes.includes(word) || bytes.subarray(0, 4).includes(0);
  return mayHold ? decodeSource(file, bytes) : new SourceFile(file, '');
}

/** Whatever is derived from a tree stays valid while `tree` returns that same object and `layout` is unchanged. */
export class FileStore {
  /** Counts the times that files appeared or vanished. */
  layout = 0;
  /** Counts changes of every kind. */
  revision = 0;
  private readonly includes = new Map<string, readonly string[]>();
  private readonly entries = new Map<string, Entry>();
  private readonly unsaved = new Map<string, Entry>();
  private readonly listings = new Map<string, ReadonlySet<string>>();

  private entry(file: string): Entry {
    let entry = this.unsaved.get(file) ?? this.entries.get(file);
    if (!entry) this.entries.set(file, (entry = { source: load(file), trees: {} }));
    return entry;
  }

  read(file: string): SourceFile | Unreadable {
    return this.entry(file).source;
  }

  source(file: string): SourceFile | undefined {
    const source = this.read(file);
    return source instanceof SourceFile ? source : undefined;
  }

  /** Reads a file without keeping it, for searches over more files than are worth holding; only if it has `word`. */
  peek(file: string, word?: string): SourceFile | undefined {
    const source = (this.unsaved.get(file) ?? this.entries.get(file))?.source ?? load(file, word);
    return source instanceof SourceFile && source.text.includes(word ?? '') ? source : undefined;
  }

  /** What a source file includes, as it is written. Only the names are kept, since headers are many and large. */
  includesIn(file: string): readonly string[] {
    let names = this.includes.get(file);
    // A substring would keep the whole text alive, so each name is copied.
    names ??= Array.from(this.peek(file)?.text.matchAll(INCLUDE) ?? [], (match) => Buffer.from(match[1]).toString());
    this.includes.set(file, names);
    return names;
  }

  private touch(file: string): void {
    this.includes.delete(file);
    this.revision++;
  }

  tree(file: string, format: Format): SyntaxTree | undefined {
    const { source, trees } = this.entry(file);
    return source instanceof SourceFile ? (trees[format] ??= parse(source, format)) : undefined;
  }

  /** Puts an editor's text in the place of the file's, or with no text, goes back to the disk. */
  overlay(file: string, text: string | undefined): void {
    this.touch(file);
    if (text === undefined) {
      this.unsaved.delete(file);
      this.entries.delete(file);
      return;
    }
    if (text.length > LIMITS.fileBytes) {
      this.unsaved.set(file, {
        source: { tooLarge: true, reason: `${file}: ${TOO_LARGE}` },
        trees: {},
      });
      return;
    }
    const current = this.entry(file);
    const known = current.source instanceof SourceFile ? current.source : undefined;
    // The editor will save in the encoding that it found.
    this.unsaved.set(
      file,
      known?.text === text ? current : { source: new SourceFile(file, text, known?.encoding), trees: {} },
    );
  }

  /** Notes that a file was written. */
  changed(file: string): void {
    this.touch(file);
    this.entries.delete(file);
    const open = this.unsaved.get(file)?.source;
    if (!(open instanceof SourceFile)) return;
    const saved = load(file);
    if (saved instanceof SourceFile && saved.encoding !== open.encoding) {
      this.unsaved.set(file, { source: new SourceFile(file, open.text, saved.encoding), trees: {} });
    }
  }

  /** Notes that files or folders were created or deleted. With no paths, anything on disk may have changed. */
  rearranged(paths?: readonly string[]): void {
    if (!paths) this.entries.clear();
    const touched = new Set(paths);
    for (const file of this.entries.keys()) {
      for (let at = file, above = path.dirname(at); at !== above; at = above, above = path.dirname(at)) {
        if (touched.has(at)) this.entries.delete(file);
      }
    }
    this.listings.clear();
    this.includes.clear();
    this.layout++;
    this.revision++;
  }

  /** The names in a folder; none if it is not one. */
  list(folder: string): ReadonlySet<string> {
    let names = this.listings.get(folder);
    if (!names) {
      try {
        names = new Set(fs.readdirSync(folder));
      } catch {
        names = NO_NAMES;
      }
      this.listings.set(folder, names);
    }
    return names;
  }

  /** Walks listings, and so sees a path's true case on any file system. Either slash separates. */
  find(base: string, relative: string, ignoreCase = false): Found | undefined {
    if (!/[\\/]/.test(relative) && this.list(base).has(relative)) return { path: child(base, relative) };
    if (path.isAbsolute(relative)) {
      const absolute = canonical(relative);
      return fs.existsSync(absolute) ? { path: absolute } : undefined;
    }
    const parts = (relative.includes('\\') ? relative.replaceAll('\\', '/') : relative).split('/');
    let found = base;
    let respelt = false;
    for (let index = 0; index < parts.length; index++) {
      const part = parts[index];
      if (part === '' || part === '.') continue;
      if (part === '..') {
        found = path.dirname(found);
        continue;
      }
      const names = this.list(found);
      // `Absent/../File` is `File`: build tidies a path before it looks.
      if (!names.has(part) && parts[index + 1] !== '..') {
        const lower = part.toLowerCase();
        const actual = ignoreCase ? [...names].find((name) => name.toLowerCase() === lower) : undefined;
        if (actual === undefined) return undefined;
        parts[index] = actual;
        respelt = true;
      }
      found = child(found, parts[index]);
    }
    return { path: found, respelt: respelt ? parts.join('/') : undefined };
  }
}
