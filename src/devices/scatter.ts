// A buffer that a driver describes to a device in pieces: a descriptor chain, a scatter-gather list, a PRDT.
import type { DmaPort, Source } from '../machine/dma';

export interface Segment {
  /** As the device sees it. */
  readonly address: bigint;
  readonly length: number;
}

/** Offsets count through the pieces in order. A transfer stops at the end of the last one. */
export class Scatter {
  readonly length: number;

  constructor(
    private readonly dma: DmaPort,
    readonly segments: readonly Segment[] = [],
  ) {
    this.length = segments.reduce((sum, segment) => sum + segment.length, 0);
  }

  slice(offset: number, length = Infinity): Scatter {
    const pieces: Segment[] = [];
    for (const segment of this.segments) {
      const taken = Math.min(length, segment.length - offset);
      if (taken > 0) {
        pieces.push({ address: segment.address + BigInt(offset), length: taken });
        length -= taken;
      }
      offset = Math.max(0, offset - segment.length);
    }
    return new Scatter(this.dma, pieces);
  }

  /** What lies past the end reads as zeros. */
  read(offset: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    this.readInto(offset, bytes);
    return bytes;
  }

  readInto(offset: number, target: Uint8Array): void {
    this.each(offset, target, (address, part) => this.dma.readInto(address, part));
  }

  /** Returns how many bytes fitted. */
  write(offset: number, bytes: Uint8Array): number {
    return this.each(offset, bytes, (address, part) => this.dma.write(address, part));
  }

  /** Fills the whole buffer with what `source` gives. */
  writeFrom(source: Source): void {
    let before = 0;
    for (const { address, length } of this.segments) {
      this.dma.writeFrom(address, length, (piece, done) => source(piece, before + done));
      before += length;
    }
  }

  /** For views. Undefined if any of it is missing or out of the device's reach. */
  peek(offset: number, length: number): Uint8Array | undefined {
    const bytes = new Uint8Array(length);
    let reachable = true;
    const count = this.each(offset, bytes, (address, part) => {
      const seen = this.dma.peek(address, part.length);
      if (seen) part.set(seen);
      else reachable = false;
    });
    return reachable && count === length ? bytes : undefined;
  }

  private each(offset: number, bytes: Uint8Array, move: (address: bigint, part: Uint8Array) => void): number {
    let done = 0;
    for (const { address, length } of this.slice(offset, bytes.length).segments) {
      move(address, length === bytes.length ? bytes : bytes.subarray(done, done + length));
      done += length;
    }
    return done;
  }
}
