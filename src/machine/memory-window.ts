// Where guest RAM lives on the host: 64 KB chunks, in a direct-mapped window of one WebAssembly.Memory.
//
// A chunk's place in the window is the low bits of its guest address, so generated code computes a host address with
// one AND, and a page's tag only has to confirm it; the load itself never waits for a table. The host commits the
// window's pages as they are touched. A chunk whose place is taken lives in an ordinary buffer until it gets busy.
import { InputError } from '../common/errors';
import { hex } from '../common/numbers';

export const PAGE_SIZE = 0x1000;
export const CHUNK_SIZE = 0x1_0000;
export const WINDOW_SIZE = 0x2000_0000;

// The layout of the WebAssembly.Memory. Everything below READ_TAGS belongs to the CPU.
/** For each page of the window, the last guest address of the page that may be read there directly, or 0. */
export const READ_TAGS = 0x400_0000;
export const WRITE_TAGS = READ_TAGS + (WINDOW_SIZE / PAGE_SIZE) * 8;
export const WINDOW = WRITE_TAGS + (WINDOW_SIZE / PAGE_SIZE) * 8;
/** The odd gap keeps a byte and its shadow in different sets of the host's cache. */
export const SHADOW = WINDOW + WINDOW_SIZE + 0x840;
export const WASM_PAGES = Math.ceil((SHADOW + WINDOW_SIZE) / 0x1_0000);

const MAX_CHUNKS = 2 ** 32 / CHUNK_SIZE;
/** Slow accesses that cost about as much as exchanging two chunks a few times over. */
const MISSES_BEFORE_EXCHANGE = 2000;

export class Chunk {
  bytes!: Uint8Array;
  view!: DataView;
  shadow!: Uint8Array;
  /** One bit for each page that has ever had a non-zero shadow byte. */
  shadowedPages = 0;
  /** One bit for each page that the CPU has decoded instructions from. */
  codePages = 0;
  misses = 0;

  constructor(
    readonly base: number,
    /** Whether all of it is RAM, which spares accesses a search of the regions. */
    readonly whole: boolean,
  ) {}

  place(bytes: Uint8Array, shadow: Uint8Array): void {
    this.bytes = bytes;
    this.shadow = shadow;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, CHUNK_SIZE);
  }
}

const slotOf = (address: number) => (address & (WINDOW_SIZE - 1)) >>> 16;
const tagIndex = (table: number, address: number) => (table >>> 2) + ((address & (WINDOW_SIZE - 1)) >>> 12) * 2;

export class Window {
  readonly wasm = new WebAssembly.Memory({ initial: WASM_PAGES, maximum: WASM_PAGES });
  readonly chunks = new Map<number, Chunk>();
  private readonly residents = new Array<Chunk | undefined>(WINDOW_SIZE / CHUNK_SIZE).fill(undefined);
  private readonly words = new Int32Array(this.wasm.buffer, 0, WINDOW / 4);

  find(address: number): Chunk | undefined {
    const resident = this.residents[slotOf(address)];
    if (resident === undefined) return undefined;
    const offset = address - resident.base;
    return offset >= 0 && offset < CHUNK_SIZE ? resident : this.chunks.get(Math.floor(address / CHUNK_SIZE));
  }

  create(base: number, whole: boolean): Chunk {
    if (this.chunks.size >= MAX_CHUNKS) {
      throw new InputError(`the guest touched ${hex(base)} with 4 GB of its RAM already in use, which is the limit`);
    }
    const chunk = new Chunk(base, whole);
    const slot = slotOf(base);
    if (this.residents[slot] === undefined) {
      const at = (area: number) => new Uint8Array(this.wasm.buffer, area + slot * CHUNK_SIZE, CHUNK_SIZE);
      chunk.place(at(WINDOW), at(SHADOW));
      this.residents[slot] = chunk;
    } else {
      chunk.place(new Uint8Array(CHUNK_SIZE), new Uint8Array(CHUNK_SIZE));
    }
    this.chunks.set(base / CHUNK_SIZE, chunk);
    return chunk;
  }

  /** Says whether a chunk that the CPU wants is in the window, and moves it in once it has been wanted often. */
  admit(chunk: Chunk): boolean {
    const resident = this.residents[slotOf(chunk.base)]!;
    if (resident === chunk) return true;
    if (++chunk.misses < MISSES_BEFORE_EXCHANGE) return false;
    chunk.misses = 0;
    const { bytes, shadow } = resident;
    resident.place(bytes.slice(), shadow.slice());
    bytes.set(chunk.bytes);
    shadow.set(chunk.shadow);
    chunk.place(bytes, shadow);
    this.residents[slotOf(chunk.base)] = chunk;
    this.revoke(READ_TAGS, chunk.base, CHUNK_SIZE);
    this.revoke(WRITE_TAGS, chunk.base, CHUNK_SIZE);
    return true;
  }

  grant(table: number, address: number): void {
    const index = tagIndex(table, address);
    this.words[index] = address | (PAGE_SIZE - 1);
    this.words[index + 1] = address / 2 ** 32;
  }

  revoke(table: number, address: number, length: number): void {
    const end = address + Math.min(length, WINDOW_SIZE);
    for (let page = address - (address % PAGE_SIZE); page < end; page += PAGE_SIZE) {
      const index = tagIndex(table, page);
      if (this.words[index] !== 0) this.words[index] = this.words[index + 1] = 0;
    }
  }
}
