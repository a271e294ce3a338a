// A device that reads like memory for part of the time, as NOR flash does between commands.
import { CHUNK_SIZE, PAGE_SIZE, READ_TAGS, type Window } from './memory-window';

/** While it is open, the CPU reads it at the speed of RAM and the bus sees only writes. It is closed at first. */
export class Rom {
  private isOpen = false;
  /** The pages that the window has a copy of. */
  private readonly copied = new Set<number>();

  constructor(
    private readonly window: Window,
    readonly base: number,
    readonly size: number,
    private readonly source: (offset: number, target: Uint8Array) => void,
  ) {}

  get open(): boolean {
    return this.isOpen;
  }

  /** The contents may change only while it is closed. */
  set open(open: boolean) {
    this.isOpen = open;
    if (open || this.copied.size === 0) return;
    for (const page of this.copied) this.window.revoke(READ_TAGS, page, PAGE_SIZE);
    this.copied.clear();
  }

  readInto(address: number, target: Uint8Array): void {
    this.source(address - this.base, target);
  }

  /** For the CPU: lets generated code read this page directly. */
  allowDirect(address: number): void {
    const page = address - (address % PAGE_SIZE);
    const offset = page % CHUNK_SIZE;
    const chunk = this.window.find(page) ?? this.window.create(page - offset, false);
    if (!this.window.admit(chunk)) return;
    if (!this.copied.has(page)) this.readInto(page, chunk.bytes.subarray(offset, offset + PAGE_SIZE));
    this.copied.add(page);
    this.window.grant(READ_TAGS, page);
  }
}
