// FreePool and FreePages with arguments that match no allocation.
import { alignUp, hex } from '../common/numbers';
import type { Image } from '../core/images/image';
import { granuleOf } from '../core/memory/pages';
import { BootServices, MemoryType, PAGE_SIZE } from '../uefi/boot-services';
import { at, count, type Context, type Stack } from './checker';
import { isShortLived } from './leaks';
import type { Allocation, Ledger } from './ledger';

const [FREE_POOL, FREE_PAGES] = ['FreePool', 'FreePages'].map((name) =>
  BootServices.methods.find(({ path }) => path === name)!,
);
/** An application that trims pages to align them, and is still running, is a loader that wants this much or more. */
const LOADER_ALIGNMENT = 0x1_0000;

/** Returns the function that reports short frees whose rest an image, or any image, has still not freed. */
export function checkFrees(context: Context, ledger: Ledger): (image?: Image) => void {
  const { machine, pages: allocator } = context.core;
  /** By the serial number of the allocation. Freeing in parts is allowed, so these wait until the rest is given up on. */
  const short = new Map<number, { whole: Allocation; pages: number; stack: Stack }>();

  function freePool(address: number): void {
    const live = context.core.pool.blockAt(address);
    if (address === 0 || (live?.address === address && !live.freed)) return;
    const block = ledger.blockAt(address);
    const related = [at('Freed here', block?.freedAt), at('Allocated here', block?.allocatedAt)];
    if (block?.address === address) {
      return context.error(
        'memory/double-free',
        `FreePool (${hex(address)}): the ${block.size}-byte block has already been freed`,
        undefined,
        ...related,
      );
    }
    const pages = ledger.livePagesAt(address);
    const cause = block
      ? `it is at offset ${address - block.address} of a pool block`
      : pages?.owner
        ? 'it is from AllocatePages'
        : 'it is not from AllocatePool';
    context.error(
      'memory/bad-free',
      `FreePool (${hex(address)}): ${cause}`,
      undefined,
      ...related,
      at('Allocated here', pages?.owner && pages.allocatedAt),
    );
  }

  function freePages(address: number, pages: number): void {
    const whole = ledger.livePagesAt(address);
    if (whole?.address === address && whole.size === pages * PAGE_SIZE) return void short.delete(whole.serial);
    const doing = `FreePages (${hex(address)}, ${pages})`;
    if (!whole) {
      const block = ledger.blockAt(address);
      const freed = ledger.freedPagesAt(address);
      const isFree = allocator.map.at(address)?.value.type === MemoryType.EfiConventionalMemory;
      if (freed && isFree) {
        return context.error(
          'memory/double-free',
          `${doing}: those pages have already been freed`,
          undefined,
          at('Freed here', freed.freedAt),
          at('Allocated here', freed.allocatedAt),
        );
      }
      return context.error(
        'memory/bad-free',
        `${doing}: it is ${block ? 'from AllocatePool' : 'not from AllocatePages'}`,
        undefined,
        at('Allocated here', block?.allocatedAt),
      );
    }
    const allocated = at('Allocated here', whole.allocatedAt);
    const [end, last] = [address + alignUp(pages * PAGE_SIZE, granuleOf(whole.type)), whole.address + whole.size];
    short.delete(whole.serial);
    if (address % PAGE_SIZE !== 0) {
      context.error('memory/bad-free', `${doing}: the address is not that of a page`, undefined, allocated);
    } else if (end > last || pages === 0) {
      context.error(
        'memory/wrong-size',
        `${doing}: the allocation has ${count((last - address) / PAGE_SIZE, 'page')}`,
        undefined,
        allocated,
      );
    } else if (address === whole.address && end < last) {
      short.set(whole.serial, { whole, pages, stack: context.here() });
    }
  }

  machine.events.on('call', (call) => {
    if (call.signature === FREE_POOL) freePool(call.number(0));
    else if (call.signature === FREE_PAGES) freePages(call.number(0), call.number(1));
  });

  return (image) => {
    for (const [serial, { whole, pages, stack }] of short) {
      if (image && whole.owner !== image) continue;
      short.delete(serial);
      // The pages may have been trimmed to align them, and the rest be in use.
      const [freed, rest] = [pages * PAGE_SIZE, whole.address + pages * PAGE_SIZE];
      const alignment = Math.max(
        2 ** Math.ceil(Math.log2(freed + 1)),
        whole.owner?.isApplication ? LOADER_ALIGNMENT : 0,
      );
      if ((!image || !isShortLived(whole)) && rest % alignment === 0) continue;
      const message = `FreePages (${hex(whole.address)}, ${pages}): the allocation has ${whole.size / PAGE_SIZE} pages, and the rest is never freed`;
      context.error('memory/wrong-size', message, stack, at('Allocated here', whole.allocatedAt));
    }
  };
}
