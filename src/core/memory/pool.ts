// The pool. Its records are on the host, out of a stray write's reach. Each block lies between two red zones, and a
// freed block rests a while before it is used again, so that a checker can tell an overrun or a stale pointer.
import { alignDown, alignUp } from '../../common/numbers';
import type { EventStream } from '../../machine/events';
import { MemoryType, PAGE_SIZE, pagesFor } from '../../uefi/boot-services';
import type { Image } from '../images/image';
import { granuleOf, type Pages } from './pages';

export interface PoolBlock {
  readonly address: number;
  readonly size: number;
  readonly type: number;
  /** The block with its red zones. */
  readonly slot: number;
  readonly slotSize: number;
  /** Whoever has to free it. It is absent for the core's own records. */
  readonly owner: Image | undefined;
  freed: boolean;
  /** The checkers' record of it. */
  note: unknown;
}

/** Pages that are cut into slots of one size. */
interface Arena {
  readonly base: number;
  readonly slotSize: number;
  readonly blocks: PoolBlock[];
}

const RED_ZONE = 32;
export const ARENA_SIZE = 0x1_0000;
/** A larger block has an arena to itself, whose pages are given back. */
const LARGEST_SHARED = 0x2000;
const RESTING_BLOCKS = 4096;
const RESTING_BYTES = 8 << 20;

function slotSizeFor(size: number, type: number): number {
  const needed = size + 2 * RED_ZONE;
  if (needed > LARGEST_SHARED) return alignUp(needed, granuleOf(type));
  return alignUp(needed, Math.max(32, 1 << (29 - Math.clz32(needed))));
}

export class Pool {
  /** By the address of each page. */
  private readonly arenas = new Map<number, Arena>();
  /** Free slots, by memory type and then by size. */
  private readonly vacant = new Map<number, Map<number, number[]>>();
  /** Oldest first. */
  private readonly resting: PoolBlock[] = [];
  private restingBytes = 0;

  constructor(
    private readonly pages: Pages,
    private readonly events: EventStream,
  ) {}

  /** The address, or undefined when memory has run out. */
  allocate(size: number, type: number = MemoryType.EfiBootServicesData, owner?: Image): number | undefined {
    const slotSize = slotSizeFor(size, type);
    let slot = this.takeSlot(slotSize, type);
    if (slot === undefined) {
      this.wake(0, 0);
      slot = this.takeSlot(slotSize, type);
    }
    if (slot === undefined) return undefined;
    const block: PoolBlock = {
      address: slot + RED_ZONE,
      size,
      type,
      slot,
      slotSize,
      owner,
      freed: false,
      note: undefined,
    };
    const arena = this.arenas.get(alignDown(slot, PAGE_SIZE))!;
    arena.blocks[(slot - arena.base) / slotSize] = block;
    this.events.notify('poolAllocated', block);
    return block.address;
  }

  /** False if the address is not that of a live block. */
  free(address: number): boolean {
    const block = this.blockAt(address);
    if (!block || block.freed || block.address !== address) return false;
    block.freed = true;
    this.events.notify('poolFreed', block);
    this.resting.push(block);
    this.restingBytes += block.slotSize;
    this.wake(RESTING_BLOCKS, RESTING_BYTES);
    return true;
  }

  /** The block, live or freed, that last had the slot in which an address lies. */
  blockAt(address: number): PoolBlock | undefined {
    const arena = this.arenas.get(alignDown(address, PAGE_SIZE));
    return arena?.blocks[Math.floor((address - arena.base) / arena.slotSize)];
  }

  get liveBlocks(): PoolBlock[] {
    return [...new Set(this.arenas.values())].flatMap(({ blocks }) => blocks.filter((block) => !block.freed));
  }

  private vacantSlots(slotSize: number, type: number): number[] {
    let sizes = this.vacant.get(type);
    if (!sizes) this.vacant.set(type, (sizes = new Map()));
    let slots = sizes.get(slotSize);
    if (!slots) sizes.set(slotSize, (slots = []));
    return slots;
  }

  private takeSlot(slotSize: number, type: number): number | undefined {
    if (slotSize > LARGEST_SHARED) return this.addArena(slotSize, slotSize, type);
    const slots = this.vacantSlots(slotSize, type);
    if (slots.length === 0) {
      const base = this.addArena(ARENA_SIZE, slotSize, type);
      if (base === undefined) return undefined;
      for (let index = Math.floor(ARENA_SIZE / slotSize) - 1; index >= 0; index--) slots.push(base + index * slotSize);
    }
    return slots.pop();
  }

  private addArena(size: number, slotSize: number, type: number): number | undefined {
    const base = this.pages.take(type, pagesFor(size), Infinity, PAGE_SIZE, true);
    if (base === undefined) return undefined;
    const arena: Arena = { base, slotSize, blocks: [] };
    for (let page = base; page < base + size; page += PAGE_SIZE) this.arenas.set(page, arena);
    return base;
  }

  /** Makes the blocks that have rested longest available, until no more than that much is resting. */
  private wake(blocks: number, bytes: number): void {
    if (this.resting.length <= blocks && this.restingBytes <= bytes) return;
    // An eighth more goes, so that the list is not cut at every free.
    let count = 0;
    while (this.resting.length - count > blocks * 0.875 || this.restingBytes > bytes * 0.875)
      this.restingBytes -= this.resting[count++].slotSize;
    for (const { slot, slotSize, type } of this.resting.splice(0, count)) {
      if (slotSize <= LARGEST_SHARED) {
        this.vacantSlots(slotSize, type).push(slot);
        continue;
      }
      for (let page = slot; page < slot + slotSize; page += PAGE_SIZE) this.arenas.delete(page);
      this.pages.free(slot, pagesFor(slotSize), true);
    }
  }
}
