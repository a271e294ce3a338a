// Who has allocated what, and where. The memory, handle and DMA checkers all ask this.
import type { Image } from '../core/images/image';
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
  freedAt: Stack | undefined;
}

interface Entry extends Allocation {
  isLive: boolean;
}

/** An image's allocations. The freed ones are swept out in bulk, since a set costs as much as AllocatePool itself. */
interface Owned {
  entries: Entry[];
  sweepAt: number;
}

const LEAST_SWEEP = 256;
const REMEMBERED_PAGE_FREES = 256;

export class Ledger {
  serial = 0;
  /** Called as memory is about to go, with the whole or the part that goes. */
  readonly onFree: ((allocation: Allocation) => void)[] = [];
  private readonly owned = new WeakMap<Image, Owned>();
  /** By address. */
  private readonly pages = new Map<number, Entry>();
  private readonly freedPages: Allocation[] = [];

  constructor(private readonly context: Context) {
    const { machine, calls } = context.core;
    machine.events.on('poolAllocated', (block) => {
      block.note = this.add(
        'pool',
        block.address,
        block.size,
        block.type,
        block.owner,
        ++this.serial,
        block.owner && context.here(),
      );
    });
    machine.events.on('poolFreed', (block) => {
      const allocation = block.note as Entry | undefined;
      if (!allocation) return;
      this.remove(allocation);
      if (allocation.owner) allocation.freedAt = context.here();
      for (const listener of this.onFree) listener(allocation);
    });
    machine.events.on('pagesAllocated', ({ address, pages, type, forPool }) => {
      if (forPool) return;
      const owner = calls.frames.at(-1)?.name === 'gBS.AllocatePages' ? this.pageOwner() : undefined;
      this.add('pages', address, pages * PAGE_SIZE, type, owner, ++this.serial, context.here());
    });
    machine.events.on(
      'pagesFreed',
      ({ address, pages, forPool }) => forPool || this.freePages(address, address + pages * PAGE_SIZE),
    );
  }

  /** Its live allocations with a serial number above `after`, oldest first. */
  ownedBy(image: Image, after = 0): Allocation[] {
    const all = this.owned.get(image)?.entries.filter(({ isLive, serial }) => isLive && serial > after) ?? [];
    return all.sort((a, b) => a.serial - b.serial);
  }

  /** The pool block, live or freed, in whose slot an address lies. */
  blockAt(address: number): Allocation | undefined {
    return this.context.core.pool.blockAt(address)?.note as Allocation | undefined;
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

  private add(
    kind: Allocation['kind'],
    address: number,
    size: number,
    type: number,
    owner: Image | undefined,
    serial: number,
    allocatedAt: Stack | undefined,
  ): Entry {
    const entry: Entry = { kind, address, size, type, owner, serial, allocatedAt, freedAt: undefined, isLive: true };
    let owned = owner && this.owned.get(owner);
    if (owner && !owned) this.owned.set(owner, (owned = { entries: [], sweepAt: LEAST_SWEEP }));
    if (owned && owned.entries.push(entry) > owned.sweepAt) {
      owned.entries = owned.entries.filter(({ isLive }) => isLive);
      owned.sweepAt = 2 * owned.entries.length + LEAST_SWEEP;
    }
    if (kind === 'pages') this.pages.set(address, entry);
    return entry;
  }

  private remove(entry: Entry): void {
    entry.isLive = false;
    if (entry.kind === 'pages') this.pages.delete(entry.address);
  }

  private freePages(start: number, end: number): void {
    const exact = this.pages.get(start);
    for (const whole of exact && end <= start + exact.size ? [exact] : [...this.pages.values()]) {
      const { address, size, type, owner, serial, allocatedAt } = whole;
      const [from, to] = [Math.max(start, address), Math.min(end, address + size)];
      if (from >= to) continue;
      this.remove(whole);
      if (address < from) this.add('pages', address, from - address, type, owner, serial, allocatedAt);
      if (to < address + size) this.add('pages', to, address + size - to, type, owner, serial, allocatedAt);
      whole.freedAt = this.context.here();
      const freed = to - from === size ? whole : { ...whole, address: from, size: to - from };
      if (this.freedPages.push(freed) > REMEMBERED_PAGE_FREES) this.freedPages.shift();
      for (const listener of this.onFree) listener(freed);
    }
  }
}
