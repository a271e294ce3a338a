// An image in a host file. The file is read only as it is used, and is written only if the launch says `write=on`;
// otherwise what the firmware writes is kept in memory. What is overwritten is kept too, for a replay.
import { closeSync, fstatSync, openSync, readSync, statSync, writeSync } from 'node:fs';
import { InputError, withFile } from '../common/errors';
import { saveFile } from '../common/save-file';
import { Socket, type Site } from './device-type';
import { eachBlock, IMAGE_BLOCK, overlay, readBlock, type Image } from './image';

export interface SavedImage extends Image {
  /** If Bringup is killed, the file has all of the writes that `body` makes, or none. It costs a copy of the file. */
  together(body: () => void): void;
}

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
