// What the layouts in this folder need of guest memory. They hold no state, so each call names the memory.
import { wordOf, type Word } from '../common/numbers';

export interface Reader {
  isRam(address: number, length?: number): boolean;
  u8(address: number): number;
  u16(address: number): number;
  u32(address: number): number;
  u64(address: number): bigint;
  read(address: number, length: number): Uint8Array;
}

export interface GuestMemory extends Reader {
  word(address: number): Word;
  setU8(address: number, value: number): void;
  setU16(address: number, value: number): void;
  setU32(address: number, value: number): void;
  setU64(address: number, value: Word): void;
  write(address: number, bytes: Uint8Array): void;
}

/**
 * Host bytes seen as memory at address 0, so that a layout can also encode and decode a buffer. It uses no DataView,
 * which would make the engine move a small array out of its heap.
 */
export class ByteMemory implements GuestMemory {
  constructor(readonly bytes: Uint8Array) {}

  isRam(address: number, length = 1): boolean {
    return address >= 0 && address + length <= this.bytes.length;
  }
  u8(address: number): number {
    return this.holding(address, 1)[address];
  }
  u16(address: number): number {
    const bytes = this.holding(address, 2);
    return bytes[address] | (bytes[address + 1] << 8);
  }
  u32(address: number): number {
    const bytes = this.holding(address, 4);
    return (bytes[address] | (bytes[address + 1] << 8) | (bytes[address + 2] << 16) | (bytes[address + 3] << 24)) >>> 0;
  }
  u64(address: number): bigint {
    return BigInt(this.word(address));
  }
  word(address: number): Word {
    return wordOf(this.u32(address), this.u32(address + 4));
  }
  read(address: number, length: number): Uint8Array {
    return new Uint8Array(this.holding(address, length).subarray(address, address + length));
  }
  setU8(address: number, value: number): void {
    this.put(address, 1, value);
  }
  setU16(address: number, value: number): void {
    this.put(address, 2, value);
  }
  setU32(address: number, value: number): void {
    this.put(address, 4, value);
  }
  setU64(address: number, value: Word): void {
    const isNumber = typeof value === 'number';
    this.put(address + 4, 4, isNumber ? Math.floor(value / 2 ** 32) : Number(BigInt.asUintN(32, value >> 32n)));
    this.put(address, 4, isNumber ? value : Number(BigInt.asUintN(32, value)));
  }
  write(address: number, bytes: Uint8Array): void {
    this.bytes.set(bytes, address);
  }

  private put(address: number, size: number, value: number): void {
    const bytes = this.holding(address, size);
    for (let index = 0; index < size; index++) bytes[address + index] = value >> (index * 8);
  }

  private holding(address: number, length: number): Uint8Array {
    if (!this.isRam(address, length)) throw new RangeError('Offset is outside the bounds of the buffer');
    return this.bytes;
  }
}

/** Reads a string of `width`-byte characters up to its terminator, or up to `limit` characters. */
export function readString(memory: Reader, address: number, width: 1 | 2, limit = 1 << 20): string {
  let text = '';
  for (; text.length < limit; address += width) {
    const code = width === 1 ? memory.u8(address) : memory.u16(address);
    if (code === 0) break;
    text += String.fromCharCode(code);
  }
  return text;
}

/** A string's bytes, with the terminator. */
export function encodeString(text: string, width: 1 | 2): Uint8Array {
  return Buffer.from(`${text}\0`, width === 1 ? 'latin1' : 'utf16le');
}

export function decodeString(bytes: Uint8Array, width: 1 | 2): string {
  return readString(new ByteMemory(bytes), 0, width, Math.floor(bytes.length / width));
}
