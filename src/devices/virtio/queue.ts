// A split virtqueue from the device's side (Virtio 1.1, 2.6).
import { AVAIL_NO_INTERRUPT, availableEntry, contiguousRing, Descriptor } from '../../hardware/virtio/ring';
import { DescriptorFlag, Feature, RingHeader, UsedElement, usedEntry } from '../../hardware/virtio/ring';
import type { DmaPort } from '../../machine/dma';
import { RingError, type RingFault, type RequestLog } from '../request-log';
import { Scatter, type Segment } from '../scatter';

/** The most descriptors in a queue, and in a chain. */
export const MAX_QUEUE_SIZE = 1024;

export interface Link extends Segment {
  /** In the queue's table, or in the indirect one. */
  readonly index: number;
  readonly indirect: boolean;
  readonly writable: boolean;
}

export interface Chain {
  readonly head: number;
  readonly links: readonly Link[];
  readonly readable: Scatter;
  readonly writable: Scatter;
}

/** How the rings are read: by DMA for the device's work, or by peeking for a view. */
export type Fetch = (address: bigint, length: number) => Uint8Array;

export class Virtqueue {
  size = 0;
  enabled = false;
  descriptors = 0n;
  available = 0n;
  used = 0n;
  /** The next entry of the available ring to take, and the next of the used ring to fill. Both wrap at 16 bits. */
  next = 0;
  private signalled: number | undefined;
  private readonly fetch: Fetch = (address, length) => this.dma.read(address, length);

  constructor(
    private readonly dma: DmaPort,
    private readonly has: (feature: bigint) => boolean,
    readonly index: number,
    readonly name: string,
    readonly maxSize: number,
    readonly log: RequestLog,
  ) {
    this.reset();
  }

  reset(): void {
    this.size = this.maxSize;
    this.enabled = false;
    this.descriptors = this.available = this.used = 0n;
    this.next = 0;
    this.signalled = undefined;
  }

  /** A legacy driver gives one address for all three parts. */
  placeContiguously(address: bigint, alignment: number): void {
    const { available, used } = contiguousRing(this.size, alignment);
    [this.descriptors, this.available, this.used] = [address, address + BigInt(available), address + BigInt(used)];
  }

  availableIndex(fetch = this.fetch): number {
    return this.u16(fetch, this.available, RingHeader.offsets.idx);
  }

  /** How many chains the driver has offered that the device has not finished. */
  waiting(fetch = this.fetch): number {
    const index = this.availableIndex(fetch);
    const count = (index - this.next) & 0xffff;
    if (count <= this.size) return count;
    throw new RingError(
      `the available index moved from ${this.next} to ${index} in a ring of ${this.size} entries`,
      'out-of-range',
    );
  }

  /** A head that is on offer more than once, if there is one. */
  repeatedHead(count: number): number | undefined {
    if (count < 2) return undefined;
    const ring = new Uint16Array(this.fetch(this.available + BigInt(availableEntry(0)), 2 * this.size).buffer);
    const seen = new Set<number>();
    const heads = Array.from({ length: count }, (_, ahead) => ring[(this.next + ahead) % this.size]);
    return heads.find((head) => seen.size === seen.add(head).size);
  }

  /** The chain that is `ahead` entries after the next. */
  chain(ahead = 0, fetch = this.fetch): Chain {
    const head = this.u16(fetch, this.available, availableEntry(((this.next + ahead) & 0xffff) % this.size));
    const links = this.follow(head, fetch);
    const part = (writable: boolean): Scatter =>
      new Scatter(
        this.dma,
        links.filter((link) => link.writable === writable),
      );
    const chain = { head, links, readable: part(false), writable: part(true) };
    if (chain.readable.length + chain.writable.length > 2 ** 32)
      throw new RingError(`the chain at descriptor ${head} is longer than 4 GB`);
    return chain;
  }

  /** Hands the next chain back to the driver. Returns whether the driver wants an interrupt for it. */
  finish({ head }: Chain, written: number): boolean {
    const element = UsedElement.encode({ id: head, len: written });
    this.dma.write(this.used + BigInt(usedEntry(this.next % this.size)), element);
    this.next = (this.next + 1) & 0xffff;
    if (this.has(Feature.EVENT_IDX)) this.setU16(this.used, usedEntry(this.size), this.next);
    this.setU16(this.used, RingHeader.offsets.idx, this.next);
    return this.wantsInterrupt();
  }

  private wantsInterrupt(): boolean {
    if (this.has(Feature.NOTIFY_ON_EMPTY) && this.waiting() === 0) return true;
    if (!this.has(Feature.EVENT_IDX)) return !(this.u16(this.fetch, this.available, 0) & AVAIL_NO_INTERRUPT);
    const previous = this.signalled;
    this.signalled = this.next;
    return previous === undefined || this.u16(this.fetch, this.available, availableEntry(this.size)) === previous;
  }

  private follow(head: number, fetch: Fetch): Link[] {
    const links: Link[] = [];
    let table = { address: this.descriptors, size: this.size, indirect: false, taken: 0 };
    for (let index = head; ;) {
      const fault = (text: string, kind?: RingFault): RingError =>
        new RingError(`${table.indirect ? 'indirect ' : ''}descriptor ${index} ${text}`, kind);
      if (index >= table.size) throw fault(`is past the end of a table of ${table.size}`, 'out-of-range');
      if (++table.taken > table.size) throw new RingError(`the chain at descriptor ${head} is a loop`, 'loop');
      if (links.length === MAX_QUEUE_SIZE)
        throw new RingError(`the chain at descriptor ${head} has more than ${MAX_QUEUE_SIZE} descriptors`);
      const bytes = fetch(table.address + BigInt(index * Descriptor.size), Descriptor.size);
      const { addr: address, len: length, flags, next } = Descriptor.decode(bytes);
      if (length === 0) throw fault(`has a length of 0`, 'short-descriptor');
      if (flags & DescriptorFlag.INDIRECT) {
        if (!this.has(Feature.INDIRECT_DESC))
          throw fault(`is indirect, but the driver did not accept VIRTIO_F_INDIRECT_DESC`);
        if (table.indirect) throw fault(`points at another indirect table`);
        if (flags & DescriptorFlag.NEXT) throw fault(`has both INDIRECT and NEXT`);
        if (length % Descriptor.size !== 0)
          throw fault(`gives an indirect table of ${length} bytes, which is no multiple of 16`);
        table = { address, size: length / Descriptor.size, indirect: true, taken: 0 };
        index = 0;
        continue;
      }
      const writable = (flags & DescriptorFlag.WRITE) !== 0;
      if (!writable && links.at(-1)?.writable)
        throw fault(`is for the device to read, but follows one for it to write`);
      links.push({ index, indirect: table.indirect, address, length, writable });
      if (!(flags & DescriptorFlag.NEXT)) return links;
      index = next;
    }
  }

  private u16(fetch: Fetch, ring: bigint, offset: number): number {
    const bytes = fetch(ring + BigInt(offset), 2);
    return bytes[0] | (bytes[1] << 8);
  }

  private setU16(ring: bigint, offset: number, value: number): void {
    this.dma.write(ring + BigInt(offset), Uint8Array.of(value, value >> 8));
  }
}
