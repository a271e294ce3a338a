// Accesses to bytes that belong to nobody: red zones, freed memory, and the end of the stack.
import { hex } from '../common/numbers';
import { ARENA_SIZE } from '../core/memory/pool';
import type { AccessEvent } from '../machine/events';
import { PAGE_SIZE } from '../uefi/boot-services';
import { at, count, type Context, type Mistake, type Stack } from './checker';
import type { Allocation, Ledger } from './ledger';

const Tag = { RedZone: 1, FreedPool: 2, FreedPages: 3, StackEnd: 4 } as const;
/** Shadow bytes take host memory, so only the start of a large free is marked. */
const LARGEST_MARK = 1 << 20;
const WORD = 8;

export function checkShadow(context: Context, ledger: Ledger): void {
  const { core } = context;
  const { memory, events, clock } = core.machine;

  /** `doing` is `A 4-byte read`. */
  function blame(first: number, doing: string, forDma: boolean, onlyInC = false): void {
    const stack = forDma ? (clock.cause as Stack | undefined) : undefined;
    const tag = memory.shadowAt(first);
    if (tag === Tag.StackEnd)
      return context.error('memory/stack-overflow', `${doing} at ${hex(first)} is past the end of the stack`, stack);
    const allocation =
      tag === Tag.FreedPages
        ? ledger.freedPagesAt(first)
        : tag === Tag.RedZone
          ? nearest(first)
          : ledger.blockAt(first);
    const related = [at('Freed here', allocation?.freedAt), at('Allocated here', allocation?.allocatedAt)].filter(
      (each) => each !== undefined,
    );
    const { address = first, size = 0 } = allocation ?? {};
    const what =
      tag === Tag.FreedPages
        ? `${count(size / PAGE_SIZE, 'page')} at ${hex(address)}`
        : `the ${size}-byte pool block at ${hex(address)}`;
    const [code, where] =
      tag !== Tag.RedZone
        ? [
            forDma ? 'dma/freed-memory' : 'memory/use-after-free',
            `is at ${allocation ? `offset ${first - address} of ${what}` : hex(first)}, after it was freed`,
          ]
        : first < address
          ? [forDma ? 'dma/overrun' : 'memory/underrun', `starts ${count(address - first, 'byte')} before ${what}`]
          : [
              forDma ? 'dma/overrun' : 'memory/overrun',
              allocation
                ? `reaches offset ${first - address}, past the end of ${what}`
                : `at ${hex(first)} is in no pool block`,
            ];
    const mistake: Mistake = { code, severity: 'error', message: `${doing} ${where}`, stack, related, onlyInC };
    events.notify('problem', mistake);
  }

  /** The block of a slot that is in use, or else the last one before it. */
  function nearest(address: number): Allocation | undefined {
    for (let back = 0; back < PAGE_SIZE; back += 32) {
      const block = ledger.blockAt(address - back);
      if (block) return block;
    }
    return undefined;
  }

  /** Optimised string and compare routines read whole aligned words, and ignore the bytes that are not theirs. */
  function isWordRead({ address, size, write }: AccessEvent): boolean {
    if (write || size < WORD || size > 4 * WORD || address % WORD !== 0 || !core.executor.busy) return false;
    for (let byte = address; byte < address + size; byte++) if (memory.shadowAt(byte) === 0) return true;
    return false;
  }

  memory.setShadow(core.stackRange.base, PAGE_SIZE, Tag.StackEnd);
  events.on('poolAllocated', ({ address, size, slot, slotSize }) => {
    memory.setShadow(slot, size < PAGE_SIZE ? slotSize : address - slot, Tag.RedZone);
    memory.setShadow(address, size, 0);
    if (size >= PAGE_SIZE) memory.setShadow(address + size, slot + slotSize - address - size, Tag.RedZone);
  });
  events.on('poolFreed', ({ address, size }) => memory.setShadow(address, Math.min(size, LARGEST_MARK), Tag.FreedPool));
  events.on('pagesAllocated', ({ address, pages, forPool }) => {
    // The slots that the pool has yet to give out are one wide red zone.
    memory.setShadow(address, pages * PAGE_SIZE, forPool && pages * PAGE_SIZE === ARENA_SIZE ? Tag.RedZone : 0);
  });
  events.on('pagesFreed', ({ address, pages, forPool }) => {
    if (forPool) memory.setShadow(address, pages * PAGE_SIZE, 0);
    else memory.setShadow(address, Math.min(pages * PAGE_SIZE, LARGEST_MARK), Tag.FreedPages);
  });

  /** All that the code of an unloaded image touches is suspect, and one finding covers it. */
  const ghosts = new WeakSet<Allocation>();
  function runsFreed(): void {
    const pages = ledger.freedPagesAt(core.cpu.pc);
    if (!pages || ghosts.has(pages)) return;
    ghosts.add(pages);
    const message = `The code at ${hex(core.cpu.pc)} runs after its image was unloaded, or its pages freed`;
    context.error('memory/stale-function', message, undefined, at('Freed here', pages.freedAt));
  }

  /** The instructions whose word reads have been passed on once. */
  const wordReaders = new Set<number>();
  events.on('unload', () => wordReaders.clear());
  events.on('access', (access) => {
    const first = memory.firstShadowed(access.address, access.size);
    // All of memory is the operating system's once boot services have gone.
    if (first === undefined || core.exited) return;
    if (core.executor.busy && memory.shadowAt(core.cpu.pc) === Tag.FreedPages) return runsFreed();
    const isDoubtful = isWordRead(access);
    if (isDoubtful && wordReaders.has(core.cpu.pc)) return;
    if (isDoubtful) wordReaders.add(core.cpu.pc);
    blame(first, `A ${access.write ? 'write' : 'read'} of ${count(access.size, 'byte')}`, false, isDoubtful);
  });
  events.on('dma', ({ port, address, length, write }) => {
    const first = memory.firstShadowed(address, length);
    if (first !== undefined && !core.exited)
      blame(first, `${port.name}'s DMA ${write ? 'write' : 'read'} of ${count(length, 'byte')}`, true);
  });
}
