// Who has allocated what, and where. The memory, handle and DMA checkers all ask this.
import type { Image } from '../core/images/image';
import type { PoolBlock } from '../core/memory/pool';
import { PAGE_SIZE } from '../uefi/boot-services';
import type { Context, Stack } from './checker';

export interface Allocation {
  readonly kind: 'pool' | 'pages';
  readonly address: number;
  readonly size: number;
  readonly type: number;
  /** Absent for the core's own records. */
  readonly owner: Image | undefined;
  /** Orders all that the checkers keep track of. */
  readonly serial: number;
  readonly allocatedAt: Stack | undefined;
  freedAt?: Stack;
}

const REMEMBERED_PAGE_FREES = 256;

export class Ledger {
  serial = 0;
  /** Called as memory is about to go, with the whole or the part that goes. */
  readonly onFree: ((allocation: Allocation) => void)[] = [];
  /** The live allocations of each image, oldest first. */
  private readonly owned = new Map<Image, Set<Allocation>>();
  private readonly blocks = new WeakMap<PoolBlock, Allocation>();
  /** By address. */
  private readonly pages = new Map<number, Allocation>();
  private readonly freedPages: Allocation[] = [];

  constructor(private readonly context: Context) {
    const { machine, calls } = context.core;
    machine.events.on('poolAllocated', (block) => {
      const { address, size, type, owner } = block;
      const allocatedAt = owner && context.here();
      this.blocks.set(
        block,
        this.add({ kind: 'pool', address, size, type, owner, serial: ++this.serial, allocatedAt }),
      );
    });
    machine.events.on('poolFreed', (block) => {
      const allocation = this.blocks.get(block);
      if (!allocation) return;
      this.remove(allocation);
      if (allocation.owner) allocation.freedAt = context.here();
      for (const listener of this.onFree) listener(allocation);
    });
    machine.events.on('pagesAllocated', ({ address, pages, type, forPool }) => {
      if (forPool) return;
      const owner = calls.frames.at(-1)?.name === 'gBS.AllocatePages' ? this.pageOwner() : undefined;
      this.add({
        kind: 'pages',
        address,
        size: pages * PAGE_SIZE,
        type,
        owner,
        serial: ++this.serial,
        allocatedAt: context.here(),
      });
    });
    machine.events.on(
      'pagesFreed',
      ({ address, pages, forPool }) => forPool || this.freePages(address, address + pages * PAGE_SIZE),
    );
  }

  ownedBy(image: Image): Allocation[] {
    return [...(this.owned.get(image) ?? [])];
  }

  /** The pool block, live or freed, in whose slot an address lies. */
  blockAt(address: number): Allocation | undefined {
    const block = this.context.core.pool.blockAt(address);
    return block && this.blocks.get(block);
  }

  livePagesAt(address: number): Allocation | undefined {
    const exact = this.pages.get(address);
    if (exact) return exact;
    for (const each of this.pages.values())
      if (address >= each.address && address < each.address + each.size) return each;
    return undefined;
  }

  freedPagesAt(address: number): Allocation | undefined {
    return this.freedPages.findLast((each) => address >= each.address && address < each.address + each.size);
  }

  /** A DMA buffer belongs to the driver that asked a bus driver for it. */
  private pageOwner(): Image | undefined {
    const { calls } = this.context.core;
    let index = calls.frames.length - 1;
    while (/\.(AllocateBuffer|AllocateSharedPages)$/.test(calls.frames[index - 1]?.name)) index--;
    return calls.callerOf(index);
  }

  private add(allocation: Allocation): Allocation {
    const { owner, kind } = allocation;
    if (owner) this.owned.set(owner, (this.owned.get(owner) ?? new Set<Allocation>()).add(allocation));
    if (kind === 'pages') this.pages.set(allocation.address, allocation);
    return allocation;
  }

  private remove(allocation: Allocation): void {
    if (allocation.owner) this.owned.get(allocation.owner)!.delete(allocation);
    if (allocation.kind === 'pages') this.pages.delete(allocation.address);
  }

  private freePages(start: number, end: number): void {
    const part = (whole: Allocation, from: number, to: number): Allocation => ({
      ...whole,
      address: from,
      size: to - from,
    });
    const exact = this.pages.get(start);
    const near = exact && end <= start + exact.size ? [exact] : [...this.pages.values()];
    for (const whole of near.filter(({ address, size }) => address < end && start < address + size)) {
      const last = whole.address + whole.size;
      this.remove(whole);
      if (whole.address < start) this.add(part(whole, whole.address, start));
      if (end < last) this.add(part(whole, end, last));
      const freed = {
        ...part(whole, Math.max(start, whole.address), Math.min(end, last)),
        freedAt: this.context.here(),
      };
      if (this.freedPages.push(freed) > REMEMBERED_PAGE_FREES) this.freedPages.shift();
      for (const listener of this.onFree) listener(freed);
    }
  }
}
