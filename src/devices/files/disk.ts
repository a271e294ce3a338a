// The medium behind every storage controller, and the options that describe it.
import { InputError } from '../../common/errors';
import { alignUp } from '../../common/numbers';
import type { Options, OptionValues, Site } from '../device-type';
import { openImage } from '../disk-image';
import { padded, type Image } from '../image';
import type { Scatter } from '../scatter';
import { fatImageOf } from './fat-folder';

const FOLDER_PREFIX = 'fat:';
/** A write moves in pieces of this size, which stay in the host's cache. */
const PIECE = 256 * 1024;

export const DISK_OPTIONS = {
  file: { kind: 'text', summary: 'a raw disk image, or fat:FOLDER for a FAT disk made from a folder' },
  write: { kind: 'switch', summary: 'write to the image file; otherwise writes last only for the run' },
  readonly: { kind: 'switch', summary: 'the firmware sees a write-protected disk' },
  serial: { kind: 'text', summary: 'its serial number' },
  logical_block_size: { kind: 'number', summary: 'in bytes', range: [512, 32768] },
  physical_block_size: { kind: 'number', summary: 'in bytes', range: [512, 2 ** 21] },
} as const satisfies Options;

export type DiskOptions = Partial<OptionValues<typeof DISK_OPTIONS>>;

export class Disk {
  readonly blocks: number;
  private piece?: Uint8Array;

  constructor(
    readonly image: Image,
    readonly blockSize: number,
    /** Log2 of the logical blocks in a physical one. */
    readonly physicalExponent: number,
    readonly readOnly: boolean,
    readonly serial: string,
  ) {
    this.blocks = image.size / blockSize;
  }

  /** Fills `buffer` from a byte offset. */
  read(offset: number, buffer: Scatter): void {
    buffer.writeFrom((piece, done) => this.image.readInto(offset + done, piece));
  }

  write(offset: number, buffer: Scatter): void {
    this.piece ??= new Uint8Array(PIECE);
    for (let done = 0; done < buffer.length; done += PIECE) {
      const piece = this.piece.subarray(0, Math.min(PIECE, buffer.length - done));
      buffer.readInto(done, piece);
      this.image.write(offset + done, piece);
    }
  }
}

const FOREIGN_FORMATS = { 'QFI\xfb': 'qcow2', KDMV: 'VMDK', vhdxfile: 'VHDX' };

function openMedium(site: Site, file: string, write: boolean, blockSize: number): Image {
  if (file.startsWith(FOLDER_PREFIX)) {
    if (write) throw new InputError('write=on needs an image file: a disk made from a folder is never written back');
    if (blockSize > 4096) throw new InputError('a FAT disk has blocks of at most 4096 bytes');
    return fatImageOf(site.inputFile(file.slice(FOLDER_PREFIX.length) || '.'), blockSize);
  }
  const image = openImage(site, site.inputFile(file), write);
  if (image.size === 0) throw new InputError(`${image.name}: the file is empty`);
  const start = Buffer.alloc(Math.min(8, image.size));
  image.readInto(0, start);
  for (const [magic, format] of Object.entries(FOREIGN_FORMATS)) {
    if (!start.toString('latin1').startsWith(magic)) continue;
    throw new InputError(`${image.name}: it is a ${format} image. Make a raw one with "qemu-img convert -O raw"`);
  }
  return image;
}

export function openDisk(site: Site, options: DiskOptions, usualBlockSize = 512): Disk {
  if (options.file === undefined) throw new InputError(`file= is needed: ${DISK_OPTIONS.file.summary}`);
  const { logical_block_size: logical = usualBlockSize, physical_block_size: physical = logical } = options;
  for (const [key, size] of Object.entries({ logical_block_size: logical, physical_block_size: physical })) {
    if (size & (size - 1)) throw new InputError(`${key} is ${size}, and must be a power of two`);
  }
  if (physical < logical) throw new InputError(`physical_block_size is less than logical_block_size, ${logical}`);
  if (options.write && options.readonly) throw new InputError('write=on and readonly=on contradict each other');
  const image = openMedium(site, options.file, options.write ?? false, logical);
  const whole = padded(image, alignUp(image.size, logical));
  return new Disk(whole, logical, Math.log2(physical / logical), options.readonly ?? false, options.serial ?? '');
}
