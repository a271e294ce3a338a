// The contents of a disk, an EEPROM or a flash chip. A host file is read only as it is used, and is written only if
// the launch says `write=on`; otherwise what the firmware writes is kept in memory.
import { closeSync, fstatSync, openSync, readSync, statSync, writeSync } from 'node:fs';
import { InputError, withFile } from '../common/errors';
import { saveFile } from '../common/save-file';
import { Socket, type Site } from './device-type';

export interface Image {
  /** For messages. */
  readonly name: string;
  readonly size: number;
  /** The range must lie within the image. Both throw an InputError if the host fails. */
  readInto(offset: number, target: Uint8Array): void;
  write(offset: number, bytes: Uint8Array): void;
}

export interface SavedImage extends Image {
  /** If Bringup is killed, the file has all of the writes that `body` makes, or none. It costs a copy of the file. */
  together(body: () => void): void;
}

export const IMAGE_BLOCK = 4096;

/** What each overwritten block held before: by the file's path, then by its offset divided by IMAGE_BLOCK. */
export type FirstContents = Map<string, Map<number, Uint8Array>>;

export interface ImageHistory {
  readonly firstContents: FirstContents;
  /** The run sees every file as it first was, and writes nothing to the host. */
  readonly replay: boolean;
  /** A replay's files each add a function here. It makes the file what this run has made of it, and writes through from then on. */
  readonly goLive?: (() => void)[];
}

/** Provide this to a site before its devices are built, so that the run can be replayed. */
export const IMAGE_HISTORY = new Socket<ImageHistory>('history of images');

/** Splits a range at block boundaries. */
function eachBlock(
  offset: number,
  bytes: Uint8Array,
  visit: (index: number, at: number, part: Uint8Array) => void,
): void {
  for (let done = 0; done < bytes.length;) {
    const at = (offset + done) % IMAGE_BLOCK;
    const part = bytes.subarray(done, done + IMAGE_BLOCK - at);
    visit(Math.floor((offset + done) / IMAGE_BLOCK), at, part);
    done += part.length;
  }
}

function readBlock(image: Image, index: number): Uint8Array {
  const block = new Uint8Array(Math.min(IMAGE_BLOCK, image.size - index * IMAGE_BLOCK));
  image.readInto(index * IMAGE_BLOCK, block);
  return block;
}

/** `base`, with some of its blocks replaced. Writes go to `blocks`. */
export function overlay(base: Image, blocks = new Map<number, Uint8Array>()): Image {
  return {
    name: base.name,
    size: base.size,
    readInto(offset, target) {
      base.readInto(offset, target);
      if (blocks.size === 0) return;
      eachBlock(offset, target, (index, at, part) => {
        const block = blocks.get(index);
        if (block) part.set(block.subarray(at, at + part.length));
      });
    },
    write(offset, bytes) {
      eachBlock(offset, bytes, (index, at, part) => {
        if (!blocks.has(index))
          blocks.set(index, part.length === IMAGE_BLOCK ? new Uint8Array(IMAGE_BLOCK) : readBlock(base, index));
        blocks.get(index)!.set(part, at);
      });
    },
  };
}

/** `base`, saving each block in `saved` before its first write. */
function recording(base: SavedImage, saved: Map<number, Uint8Array>): SavedImage {
  // Most of what is overwritten is empty space, which can share one block.
  const zeros = new Uint8Array(IMAGE_BLOCK);
  return {
    ...base,
    write(offset, bytes) {
      eachBlock(offset, bytes, (index) => {
        if (saved.has(index)) return;
        const block = readBlock(base, index);
        saved.set(index, Buffer.compare(block, zeros) === 0 ? zeros : block);
      });
      base.write(offset, bytes);
    },
  };
}

type Transfer = (descriptor: number, bytes: Uint8Array, start: number, length: number, position: number) => number;

function* pieces(image: Image): Iterable<Uint8Array> {
  const piece = new Uint8Array(256 * IMAGE_BLOCK);
  for (let offset = 0; offset < image.size; offset += piece.length) {
    const part = piece.subarray(0, image.size - offset);
    image.readInto(offset, part);
    yield part;
  }
}

/** Nothing of it reaches a file. */
function unsaved(image: Image): SavedImage {
  return { ...image, together: (body) => body() };
}

function hostFile(site: Site, name: string, writable: boolean): SavedImage {
  // Opening a pipe would block, and a device node has no size.
  const stats = withFile(name, () => statSync(name));
  if (!stats.isFile()) throw new InputError(`${name}: it is ${stats.isDirectory() ? 'a folder, ' : ''}not a file`);
  const open = (): number => withFile(name, () => openSync(name, writable ? 'r+' : 'r'));
  let descriptor = open();
  site.machine.onClose(() => closeSync(descriptor));
  const move = (operation: Transfer, offset: number, bytes: Uint8Array): void =>
    withFile(name, () => {
      for (let done = 0; done < bytes.length;) {
        const count = operation(descriptor, bytes, done, bytes.length - done, offset + done);
        if (count === 0) throw new InputError(`${name}: the file has become shorter during the run`);
        done += count;
      }
    });
  const file: Image = {
    name,
    size: fstatSync(descriptor).size,
    readInto: (offset, target) => move(readSync, offset, target),
    write: (offset, bytes) => move(writeSync, offset, bytes),
  };
  let current = file;
  return {
    ...file,
    readInto: (offset, target) => current.readInto(offset, target),
    write: (offset, bytes) => current.write(offset, bytes),
    together(body) {
      current = overlay(file);
      try {
        body();
        saveFile(name, pieces(current));
      } finally {
        current = file;
      }
      const replaced = descriptor;
      descriptor = open();
      closeSync(replaced);
    },
  };
}

/** Opens a host file, whose path is already resolved. */
export function openImage(site: Site, file: string, write = false): SavedImage {
  const history = site.find(IMAGE_HISTORY);
  if (!write) return unsaved(overlay(hostFile(site, file, false)));
  if (!history) return hostFile(site, file, true);
  const saved = history.firstContents.get(file) ?? new Map<number, Uint8Array>();
  history.firstContents.set(file, saved);
  const live = (): SavedImage => recording(hostFile(site, file, true), saved);
  if (!history.replay) return live();

  const written = new Map<number, Uint8Array>();
  let image = unsaved(overlay(overlay(hostFile(site, file, false), saved), written));
  history.goLive?.push(() => {
    const host = live();
    for (const [index, block] of new Map([...saved, ...written])) {
      if (Buffer.compare(readBlock(host, index), block) !== 0) host.write(index * IMAGE_BLOCK, block);
    }
    image = host;
  });
  return {
    ...image,
    readInto: (offset, target) => image.readInto(offset, target),
    write: (offset, bytes) => image.write(offset, bytes),
    together: (body) => image.together(body),
  };
}

/** An image with no file behind it, full of one byte. It takes memory only where it is written. */
export function blankImage(name: string, size: number, fill = 0): Image {
  return overlay({ name, size, readInto: (_offset, target) => target.fill(fill), write() {} });
}

/** `image`, made `size` bytes long. What lies past its end reads as `fill`, and writes there stay in memory. */
export function padded(image: Image, size: number, fill = 0): Image {
  if (size <= image.size) return image;
  const tail = blankImage(image.name, size - image.size, fill);
  const split = (method: 'readInto' | 'write') => (offset: number, bytes: Uint8Array) => {
    const inside = Math.min(bytes.length, Math.max(0, image.size - offset));
    image[method](offset, bytes.subarray(0, inside));
    tail[method](Math.max(0, offset - image.size), bytes.subarray(inside));
  };
  return { name: image.name, size, readInto: split('readInto'), write: split('write') };
}
