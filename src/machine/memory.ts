// Guest RAM: sparse in a 48-bit space, with watched ranges and a shadow byte for each byte.
// The accessors here are raw. They tell no watcher, so a view or a checker can look without changing anything.
import { createHash } from 'node:crypto';
import { hex, wordOf, type Word } from '../common/numbers';
import { Rom } from './memory-rom';
import { Watches } from './memory-watches';
import { type Chunk, CHUNK_SIZE, PAGE_SIZE, READ_TAGS, Window, WRITE_TAGS } from './memory-window';

export interface RamRegion {
  readonly base: number;
  readonly size: number;
}

/** What the CPU has to hear of, to keep its decoded and translated code true. */
export interface CodeObserver {
  /** Bytes are about to change in a page that was given to `markCode`. */
  overwritten(address: number, length: number): void;
  shadowEnabled(): void;
}

export class BadAddress extends Error {
  override readonly name = 'BadAddress';

  constructor(
    readonly address: number,
    readonly size: number,
    readonly write: boolean,
  ) {
    super(`${write ? 'write' : 'read'} of ${size} ${size === 1 ? 'byte' : 'bytes'} at ${hex(address)}, outside RAM`);
  }
}

const OFFSET_MASK = CHUNK_SIZE - 1;
/** The bits, in a chunk's page masks, of the pages that a non-empty range touches. */
const pageBits = (offset: number, length: number) => (2 << ((offset + length - 1) >>> 12)) - (1 << (offset >>> 12));

function fillBytes(bytes: Uint8Array, offset: number, length: number, byte: number): void {
  // The built-in leaves compiled code, which costs more than a short loop.
  if (length > 48) bytes.fill(byte, offset, offset + length);
  else for (let at = offset; at < offset + length; at++) bytes[at] = byte;
}

function copyOut({ bytes }: Chunk, offset: number, length: number, target: Uint8Array, at: number): void {
  if (length > 32) target.set(bytes.subarray(offset, offset + length), at);
  else for (let i = 0; i < length; i++) target[at + i] = bytes[offset + i];
}

function shade(chunk: Chunk, offset: number, length: number, tag: number): void {
  if (tag !== 0) chunk.shadowedPages |= pageBits(offset, length);
  if (chunk.shadowedPages & pageBits(offset, length)) fillBytes(chunk.shadow, offset, length, tag);
  if (tag === 0 && (offset | length) % PAGE_SIZE === 0) chunk.shadowedPages &= ~pageBits(offset, length);
}

export class Memory {
  private readonly window = new Window();
  private readonly ram: RamRegion[] = [];
  /** The regions again, with neighbours joined. */
  private spans: { start: number; end: number }[] = [];
  private readonly roms: Rom[] = [];
  private readonly readWatches = new Watches();
  private readonly writeWatches = new Watches();
  private readonly scratch = new Uint8Array(8);
  private readonly scratchView = new DataView(this.scratch.buffer);
  private anyShadow = false;
  codeObserver: CodeObserver | undefined;

  /** In order of address. */
  get regions(): readonly RamRegion[] {
    return this.ram;
  }

  addRam(base: number, size: number): void {
    const name = `RAM at ${hex(base)}+${hex(size)}`;
    if (!(base >= 0 && size > 0 && base + size <= 2 ** 48)) throw new RangeError(`${name} is not in the 48-bit space`);
    const other = this.ram.find((region) => base < region.base + region.size && region.base < base + size);
    if (other) throw new RangeError(`${name} overlaps RAM at ${hex(other.base)}+${hex(other.size)}`);
    this.ram.push({ base, size });
    this.ram.sort((a, b) => a.base - b.base);
    this.spans = [];
    for (const region of this.ram) {
      const previous = this.spans.at(-1);
      if (previous?.end === region.base) previous.end += region.size;
      else this.spans.push({ start: region.base, end: region.base + region.size });
    }
  }

  /** Whole pages of a device. Only the CPU reads through it: the accessors here still refuse its addresses. */
  addRom(base: number, size: number, source: (offset: number, target: Uint8Array) => void): Rom {
    if (base % PAGE_SIZE || size % PAGE_SIZE)
      throw new RangeError(`ROM at ${hex(base)}+${hex(size)} is not whole pages`);
    const rom = new Rom(this.window, base, size, source);
    this.roms.push(rom);
    return rom;
  }

  openRomAt(address: number, length: number): Rom | undefined {
    return this.roms.find(({ base, size, open }) => open && address >= base && address + length <= base + size);
  }

  isRam(address: number, length = 1): boolean {
    const spans = this.spans;
    for (let i = 0; i < spans.length; i++) {
      if (address >= spans[i].start && address + length <= spans[i].end) return true;
    }
    return false;
  }

  /** How much of RAM has been touched, in bytes. */
  get mappedBytes(): number {
    return this.window.chunks.size * CHUNK_SIZE;
  }

  u8(address: number): number {
    const chunk = this.readable(address, 1);
    return chunk ? chunk.bytes[address & OFFSET_MASK] : this.gather(address, 1).getUint8(0);
  }

  u16(address: number): number {
    const chunk = this.readable(address, 2);
    return chunk ? chunk.view.getUint16(address & OFFSET_MASK, true) : this.gather(address, 2).getUint16(0, true);
  }

  u32(address: number): number {
    const chunk = this.readable(address, 4);
    return chunk ? chunk.view.getUint32(address & OFFSET_MASK, true) : this.gather(address, 4).getUint32(0, true);
  }

  u64(address: number): bigint {
    const chunk = this.readable(address, 8);
    if (chunk) return chunk.view.getBigUint64(address & OFFSET_MASK, true);
    return this.gather(address, 8).getBigUint64(0, true);
  }

  word(address: number): Word {
    const chunk = this.readable(address, 8);
    const view = chunk ? chunk.view : this.gather(address, 8);
    const offset = chunk ? address & OFFSET_MASK : 0;
    return wordOf(view.getUint32(offset, true), view.getUint32(offset + 4, true));
  }

  /** A 64-bit value as a number: exact below 2^53, and never a valid address above. */
  pointer(address: number): number {
    const chunk = this.readable(address, 8);
    const view = chunk ? chunk.view : this.gather(address, 8);
    const offset = chunk ? address & OFFSET_MASK : 0;
    return view.getUint32(offset, true) + view.getUint32(offset + 4, true) * 2 ** 32;
  }

  setU8(address: number, value: number): void {
    const chunk = this.writable(address, 1);
    if (chunk) chunk.bytes[address & OFFSET_MASK] = value;
    else this.scatter(address, 1, BigInt(value & 0xff));
  }

  setU16(address: number, value: number): void {
    const chunk = this.writable(address, 2);
    if (chunk) chunk.view.setUint16(address & OFFSET_MASK, value, true);
    else this.scatter(address, 2, BigInt(value & 0xffff));
  }

  setU32(address: number, value: number): void {
    const chunk = this.writable(address, 4);
    if (chunk) chunk.view.setUint32(address & OFFSET_MASK, value, true);
    else this.scatter(address, 4, BigInt(value >>> 0));
  }

  setU64(address: number, value: Word): void {
    if (typeof value === 'number') return this.setPointer(address, value);
    const chunk = this.writable(address, 8);
    if (chunk) chunk.view.setBigUint64(address & OFFSET_MASK, value, true);
    else this.scatter(address, 8, value);
  }

  setPointer(address: number, value: number): void {
    const chunk = this.writable(address, 8);
    if (!chunk) return this.scatter(address, 8, BigInt(value));
    chunk.view.setUint32(address & OFFSET_MASK, value, true);
    chunk.view.setUint32((address & OFFSET_MASK) + 4, Math.floor(value / 2 ** 32), true);
  }

  read(address: number, length: number): Uint8Array {
    this.require(address, length, false);
    const bytes = new Uint8Array(length);
    this.readInto(address, bytes);
    return bytes;
  }

  readInto(address: number, target: Uint8Array): void {
    const whole = this.readable(address, target.length);
    if (whole) return copyOut(whole, address & OFFSET_MASK, target.length, target, 0);
    this.require(address, target.length, false);
    this.eachPiece(address, target.length, (chunk, offset, length, done) => {
      if (chunk === undefined) target.fill(0, done, done + length);
      else copyOut(chunk, offset, length, target, done);
    });
  }

  write(address: number, bytes: Uint8Array): void {
    const whole = bytes.length > 0 ? this.writable(address, bytes.length) : undefined;
    if (whole) return whole.bytes.set(bytes, address & OFFSET_MASK);
    this.require(address, bytes.length, true);
    this.eachPiece(address, bytes.length, (found, offset, length, done) => {
      const chunk = found ?? this.map(address + done);
      this.beforeWrite(chunk, offset, length);
      chunk.bytes.set(length === bytes.length ? bytes : bytes.subarray(done, done + length), offset);
    });
  }

  /** Has `source` write the bytes where they lie, in as few pieces as can be. `done` counts the bytes before a piece. */
  writeInPlace(address: number, length: number, source: (piece: Uint8Array, done: number) => void): void {
    this.require(address, length, true);
    let piece: { buffer: ArrayBufferLike; start: number; length: number; done: number } | undefined;
    const flush = (): void => piece && source(new Uint8Array(piece.buffer, piece.start, piece.length), piece.done);
    this.eachPiece(address, length, (found, offset, count, done) => {
      const chunk = found ?? this.map(address + done);
      this.beforeWrite(chunk, offset, count);
      const { buffer, byteOffset } = chunk.view;
      if (piece?.buffer === buffer && piece.start + piece.length === byteOffset + offset) {
        piece.length += count;
      } else {
        flush();
        piece = { buffer, start: byteOffset + offset, length: count, done };
      }
    });
    flush();
  }

  fill(address: number, length: number, byte: number): void {
    const whole = length > 0 ? this.writable(address, length) : undefined;
    if (whole) return fillBytes(whole.bytes, address & OFFSET_MASK, length, byte);
    this.require(address, length, true);
    this.eachPiece(address, length, (found, offset, count, done) => {
      if (found === undefined && (byte & 0xff) === 0) return;
      const chunk = found ?? this.map(address + done);
      this.beforeWrite(chunk, offset, count);
      chunk.bytes.fill(byte, offset, offset + count);
    });
  }

  /** The two ranges may overlap. */
  copy(to: number, from: number, length: number): void {
    this.require(from, length, false);
    this.require(to, length, true);
    const [source, target] = [this.readable(from, length), length > 0 ? this.writable(to, length) : undefined];
    if (source && target) {
      const start = from & OFFSET_MASK;
      return target.bytes.set(source.bytes.subarray(start, start + length), to & OFFSET_MASK);
    }
    const backwards = to > from && to < from + length;
    for (let left = length; left > 0;) {
      const count = Math.min(left, CHUNK_SIZE);
      const at = backwards ? left - count : length - left;
      this.write(to + at, this.read(from + at, count));
      left -= count;
    }
  }

  /** Sends the CPU's accesses to these bytes through `CpuHost.touched`, until the returned function is called. */
  watch(address: number, length: number, kinds: { read?: boolean; write?: boolean }): () => void {
    const add = (watches: Watches, tags: number): (() => void) | undefined => {
      if (length <= 0) return undefined;
      this.window.revoke(tags, address, length);
      return watches.add(address, address + length);
    };
    const stopReads = kinds.read ? add(this.readWatches, READ_TAGS) : undefined;
    const stopWrites = kinds.write ? add(this.writeWatches, WRITE_TAGS) : undefined;
    return () => {
      stopReads?.();
      stopWrites?.();
    };
  }

  isWatched(address: number, length: number, write: boolean): boolean {
    return length > 0 && (write ? this.writeWatches : this.readWatches).overlaps(address, address + length);
  }

  /** Whether any shadow byte has ever been set. Until then, translated code does not look at them. */
  get shadowInUse(): boolean {
    return this.anyShadow;
  }

  setShadow(address: number, length: number, tag: number): void {
    const whole = this.anyShadow && length > 0 ? this.readable(address, length) : undefined;
    if (whole) return shade(whole, address & OFFSET_MASK, length, tag);
    this.require(address, length, true);
    if (tag !== 0 && !this.anyShadow) {
      this.anyShadow = true;
      this.codeObserver?.shadowEnabled();
    }
    for (let at = address, count; at < address + length; at += count) {
      const offset = at & OFFSET_MASK;
      count = Math.min(address + length - at, CHUNK_SIZE - offset);
      const found = this.window.find(at);
      if (found || tag !== 0) shade(found ?? this.map(at), offset, count, tag);
    }
  }

  /** Zero outside RAM. */
  shadowAt(address: number): number {
    return this.window.find(address)?.shadow[address & OFFSET_MASK] ?? 0;
  }

  firstShadowed(address: number, length: number): number | undefined {
    if (!this.anyShadow) return undefined;
    const end = Math.min(address + length, this.spans[this.spans.length - 1].end);
    for (let at = address; at < end;) {
      const offset = at & OFFSET_MASK;
      let count = Math.min(end - at, CHUNK_SIZE - offset);
      const chunk = this.window.find(at);
      if (chunk !== undefined && chunk.shadowedPages & pageBits(offset, count)) {
        count = Math.min(count, PAGE_SIZE - (offset % PAGE_SIZE));
        const { shadow } = chunk;
        if (chunk.shadowedPages & pageBits(offset, 1))
          for (let i = 0; i < count; i++) if (shadow[offset + i] !== 0) return at + i;
      }
      at += count;
    }
    return undefined;
  }

  /** A hash of the contents of RAM. It does not depend on which zero pages happen to be mapped. */
  digest(): string {
    const hash = createHash('sha256');
    const zeros = new Uint8Array(PAGE_SIZE);
    for (const chunk of [...this.window.chunks.values()].sort((a, b) => a.base - b.base)) {
      for (let offset = 0; offset < CHUNK_SIZE; offset += PAGE_SIZE) {
        const address = chunk.base + offset;
        const page = chunk.bytes.subarray(offset, offset + PAGE_SIZE);
        if (!chunk.whole && this.roms.some(({ base, size }) => address >= base && address < base + size)) continue;
        if (Buffer.compare(page, zeros) !== 0) hash.update(`${address}:`).update(page);
      }
    }
    return hash.digest('hex');
  }

  /** For the CPU, whose generated code works on it directly. memory-window.ts gives the layout. */
  get wasm(): WebAssembly.Memory {
    return this.window.wasm;
  }

  /** For the CPU: lets generated code reach this page directly from now on, if nothing needs to hear of that. */
  allowDirect(address: number, write: boolean): void {
    const page = address - (address % PAGE_SIZE);
    if (!this.isRam(page, PAGE_SIZE) || this.isWatched(page, PAGE_SIZE, write)) return;
    const chunk = this.window.find(page) ?? this.map(page);
    if (write && chunk.codePages & pageBits(page & OFFSET_MASK, 1)) return;
    if (this.window.admit(chunk)) this.window.grant(write ? WRITE_TAGS : READ_TAGS, page);
  }

  /** For the CPU: says whether `codeObserver` has to hear of writes to this page of RAM. */
  markCode(address: number, isCode: boolean): void {
    const chunk = this.window.find(address) ?? this.map(address);
    const bit = pageBits(address & OFFSET_MASK, 1);
    chunk.codePages = isCode ? chunk.codePages | bit : chunk.codePages & ~bit;
    if (isCode) this.window.revoke(WRITE_TAGS, address, 1);
  }

  private require(address: number, length: number, write: boolean): void {
    if (length !== 0 && !(length > 0 && this.isRam(address, length))) throw new BadAddress(address, length, write);
  }

  private map(address: number): Chunk {
    const base = address - (address % CHUNK_SIZE);
    return this.window.create(base, this.isRam(base, CHUNK_SIZE));
  }

  private readable(address: number, size: number): Chunk | undefined {
    const chunk = this.window.find(address);
    return chunk !== undefined && chunk.whole && (address & OFFSET_MASK) <= CHUNK_SIZE - size ? chunk : undefined;
  }

  private writable(address: number, size: number): Chunk | undefined {
    const chunk = this.readable(address, size);
    if (chunk !== undefined) this.beforeWrite(chunk, address & OFFSET_MASK, size);
    return chunk;
  }

  private beforeWrite(chunk: Chunk, offset: number, length: number): void {
    if (chunk.codePages & pageBits(offset, length)) this.codeObserver?.overwritten(chunk.base + offset, length);
  }

  private gather(address: number, size: number): DataView {
    this.readInto(address, this.scratch.subarray(0, size));
    return this.scratchView;
  }

  private scatter(address: number, size: number, value: bigint): void {
    this.scratchView.setBigUint64(0, value, true);
    this.write(address, this.scratch.subarray(0, size));
  }

  private eachPiece(
    address: number,
    length: number,
    visit: (chunk: Chunk | undefined, offset: number, length: number, done: number) => void,
  ): void {
    for (let done = 0; done < length;) {
      const offset = (address + done) & OFFSET_MASK;
      const count = Math.min(length - done, CHUNK_SIZE - offset);
      visit(this.window.find(address + done), offset, count, done);
      done += count;
    }
  }
}
