// Sequential reading of DWARF's encodings.
import type { InputError } from '../../common/errors';
import { asBuffer, littleEndian, type Region } from '../region';

/** A half-open range of addresses. */
export type Range = readonly [start: number, end: number];

export const covers = ([start, end]: Range, address: number): boolean => address >= start && address < end;

/** The index of the last item that starts at or before `address`, or -1. The items are in order of their starts. */
export function lastAtOrBefore<T>(items: readonly T[], address: number, startOf: (item: T) => number): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (startOf(items[middle]) <= address) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

export class Cursor {
  /** 8 in the 64-bit format. */
  offsetSize = 4;

  constructor(
    readonly region: Region,
    public position = 0,
    public end = region.length,
  ) {}

  get done(): boolean {
    return this.position >= this.end;
  }

  error(cause: string): InputError {
    return this.region.error(Math.max(0, Math.min(this.position, this.region.length)), cause);
  }

  /** Moves past some bytes, and returns where they start. */
  skip(length: number): number {
    if (!(this.position >= 0 && length >= 0 && this.position + length <= this.end)) {
      throw this.error('the debug information is truncated');
    }
    return (this.position += length) - length;
  }

  u8(): number {
    return this.region.bytes[this.skip(1)];
  }

  /** Exact below 2^53. */
  unsigned(size: number): number {
    const [{ bytes }, start] = [this.region, this.skip(size)];
    let value = 0;
    for (let index = size - 1; index >= 0; index--) value = value * 256 + bytes[start + index];
    return value;
  }

  big(size: number): bigint {
    return littleEndian(this.bytes(size));
  }

  signed(size: number): number {
    return Number(BigInt.asIntN(size * 8, this.big(size)));
  }

  address(): number {
    return this.unsigned(8);
  }

  offset(): number {
    return this.unsigned(this.offsetSize);
  }

  uleb(): number {
    for (let value = 0, scale = 1; scale < 2 ** 80; scale *= 128) {
      const byte = this.u8();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw this.error('a number does not end');
  }

  sleb(): number {
    return Number(this.bigLeb(true));
  }

  bigLeb(signed: boolean): bigint {
    for (let value = 0n, bits = 7; bits < 140; bits += 7) {
      const byte = this.u8();
      value |= BigInt(byte & 127) << BigInt(bits - 7);
      if (byte < 128) return signed ? BigInt.asIntN(bits, value) : value;
    }
    throw this.error('a number does not end');
  }

  bytes(length: number): Uint8Array {
    return this.region.bytes.subarray(this.skip(length), this.position);
  }

  block(length: number): Region {
    return this.region.part(this.skip(length), length, 'a block');
  }

  text(): string {
    const length = this.region.bytes.indexOf(0, this.position) - this.position;
    return asBuffer(this.region.bytes).toString(
      'utf8',
      this.skip(length < 0 ? Infinity : length + 1),
      this.position - 1,
    );
  }

  /** Reads an initial length, and returns a cursor on what it covers, which this one moves past. */
  unit(): Cursor {
    let [length, offsetSize] = [this.unsigned(4), 4];
    if (length === 0xffff_ffff) [length, offsetSize] = [this.unsigned(8), 8];
    return Object.assign(new Cursor(this.region, this.skip(length), this.position), { offsetSize });
  }
}
