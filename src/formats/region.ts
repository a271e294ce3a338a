// Bounds-checked reading of a binary file, with errors that name the file and the offset.
import { InputError } from '../common/errors';
import { hex } from '../common/numbers';
import { ByteMemory } from '../uefi/guest-memory';
import { readGuid, type Guid } from '../uefi/guid';

/** A run of bytes that knows where it came from. */
export class Region {
  private readonly view: DataView;

  /** `origin` names the file or the decompressed stream that holds the bytes, and `start` is their offset in it. */
  constructor(
    readonly bytes: Uint8Array,
    readonly origin: string,
    readonly start = 0,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get length(): number {
    return this.bytes.length;
  }

  place(offset: number): string {
    return `${this.origin}: at offset ${hex(this.start + offset)}`;
  }

  error(offset: number, cause: string): InputError {
    return new InputError(`${this.place(offset)}: ${cause}`);
  }

  /** The part that holds `what`, such as "the section table". */
  part(offset: number, length: number, what: string): Region {
    this.require(offset, length, what);
    return new Region(this.bytes.subarray(offset, offset + length), this.origin, this.start + offset);
  }

  rest(offset: number, what: string): Region {
    return this.part(offset, Math.max(0, this.length - offset), what);
  }

  u8(offset: number): number {
    return this.view.getUint8(this.require(offset, 1));
  }

  u16(offset: number): number {
    return this.view.getUint16(this.require(offset, 2), true);
  }

  u24(offset: number): number {
    return this.u16(offset) + this.u8(offset + 2) * 0x10000;
  }

  u32(offset: number): number {
    return this.view.getUint32(this.require(offset, 4), true);
  }

  u64(offset: number): bigint {
    return this.view.getBigUint64(this.require(offset, 8), true);
  }

  u32BigEndian(offset: number): number {
    return this.view.getUint32(this.require(offset, 4));
  }

  u64BigEndian(offset: number): bigint {
    return this.view.getBigUint64(this.require(offset, 8));
  }

  guid(offset: number): Guid {
    return readGuid(new ByteMemory(this.bytes), this.require(offset, 16));
  }

  /** UTF-8 text that ends at a NUL, after `limit` bytes, or with the region. */
  text(offset: number, limit = 4096): string {
    const bytes = this.bytes.subarray(this.require(offset, 0), offset + limit);
    const end = bytes.indexOf(0);
    return asBuffer(bytes).toString('utf8', 0, end < 0 ? bytes.length : end);
  }

  private require(offset: number, length: number, what = 'a field'): number {
    if (offset < 0 || length < 0) throw this.error(0, `${what} has a negative place or size`);
    if (offset + length > this.length) {
      const left = Math.max(0, this.length - offset);
      throw this.error(offset, `truncated: ${what} needs ${length} bytes, and ${left} are left`);
    }
    return offset;
  }
}

/** The same bytes, not a copy. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** An unsigned number of any length. */
export function littleEndian(bytes: Uint8Array): bigint {
  return bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
}
