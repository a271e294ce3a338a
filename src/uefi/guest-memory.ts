// What the layouts in this folder need of guest memory. They hold no state, so each call names the memory.

export interface Reader {
  isRam(address: number, length?: number): boolean;
  u8(address: number): number;
  u16(address: number): number;
  u32(address: number): number;
  u64(address: number): bigint;
  read(address: number, length: number): Uint8Array;
}

export interface GuestMemory extends Reader {
  setU8(address: number, value: number): void;
  setU16(address: number, value: number): void;
  setU32(address: number, value: number): void;
  setU64(address: number, value: bigint): void;
  write(address: number, bytes: Uint8Array): void;
}

/** Host bytes seen as memory at address 0, so that a layout can also encode and decode a buffer. */
export class ByteMemory implements GuestMemory {
  private readonly view: DataView;

  constructor(readonly bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  isRam(address: number, length = 1): boolean {
    return address >= 0 && address + length <= this.bytes.length;
  }
  u8(address: number): number {
    return this.view.getUint8(address);
  }
  u16(address: number): number {
    return this.view.getUint16(address, true);
  }
  u32(address: number): number {
    return this.view.getUint32(address, true);
  }
  u64(address: number): bigint {
    return this.view.getBigUint64(address, true);
  }
  read(address: number, length: number): Uint8Array {
    if (!this.isRam(address, length)) throw new RangeError('Offset is outside the bounds of the buffer');
    return Uint8Array.from(this.bytes.subarray(address, address + length));
  }
  setU8(address: number, value: number): void {
    this.view.setUint8(address, value);
  }
  setU16(address: number, value: number): void {
    this.view.setUint16(address, value, true);
  }
  setU32(address: number, value: number): void {
    this.view.setUint32(address, value, true);
  }
  setU64(address: number, value: bigint): void {
    this.view.setBigUint64(address, value, true);
  }
  write(address: number, bytes: Uint8Array): void {
    this.bytes.set(bytes, address);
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
