// The contents of a disk, an EEPROM or a flash chip, and the ways in which memory stands in for some or all of them.

export interface Image {
  /** For messages. */
  readonly name: string;
  readonly size: number;
  /** The range must lie within the image. Both throw an InputError if the host fails. */
  readInto(offset: number, target: Uint8Array): void;
  write(offset: number, bytes: Uint8Array): void;
}

export const IMAGE_BLOCK = 4096;

/** Splits a range at block boundaries. */
export function eachBlock(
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

export function readBlock(image: Image, index: number): Uint8Array {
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
