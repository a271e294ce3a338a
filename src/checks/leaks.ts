// Which of an image's allocations are lost, and saying so.
import type { Image } from '../core/images/image';
import { MemoryType } from '../uefi/boot-services';
import { at, count, type Context } from './checker';
import type { Holdings } from './holdings';
import type { Allocation } from './ledger';

/** Other types are asked for so that they outlast their driver. */
const SHORT_LIVED: number[] = [
  MemoryType.EfiBootServicesData,
  MemoryType.EfiLoaderData,
  MemoryType.EfiBootServicesCode,
  MemoryType.EfiLoaderCode,
];
const LARGEST_SCAN = 1 << 20;
const MOST_RELATED = 4;

export function isShortLived({ type }: Allocation): boolean {
  return SHORT_LIVED.includes(type);
}

/**
 * Leaves out what is still in use: what is installed, and what a pointer in another image or in another's memory leads
 * to. With `keepsGlobals`, a pointer in the image's own data counts too.
 */
export function lost(
  { core }: Context,
  holdings: Holdings,
  image: Image,
  suspects: readonly Allocation[],
  keepsGlobals: boolean,
): Allocation[] {
  const { memory } = core.machine;
  const left = suspects.filter(isShortLived).sort((a, b) => a.address - b.address);
  if (left.length === 0) return left;
  const addresses = new Set(left.map(({ address }) => address));
  const ranges: { address: number; size: number }[] = [];
  const reach = (pointer: number): void => {
    if (
      left.length === 0 ||
      pointer < left[0].address ||
      pointer > left[left.length - 1].address + left[left.length - 1].size
    )
      return;
    const index = left.findIndex(({ address, size }) => pointer >= address && pointer < address + Math.max(size, 1));
    if (index >= 0) ranges.push(...left.splice(index, 1));
  };

  for (const { address } of holdings.installations) reach(address);
  for (const address of core.tables.configuration.values()) reach(address);
  if (image.kind === 'real') {
    ranges.push(
      ...core.pool.liveBlocks.filter(
        ({ address, owner }) => !addresses.has(address) && (keepsGlobals || owner !== image),
      ),
    );
    for (const each of core.images.all.filter((other) => keepsGlobals || other !== image)) {
      for (const { writable, virtualAddress, virtualSize } of each.pe?.sections ?? []) {
        if (writable) ranges.push({ address: each.base + virtualAddress, size: virtualSize });
      }
    }
  }
  for (let range; left.length > 0 && (range = ranges.pop());) {
    const bytes = memory.read(range.address, Math.min(range.size, LARGEST_SCAN) & ~7);
    const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let offset = 0; offset < bytes.length; offset += 8)
      reach(words.getUint32(offset, true) + words.getUint32(offset + 4, true) * 2 ** 32);
  }
  return left.sort((a, b) => a.serial - b.serial);
}

/** One finding, at the first allocation. `when` is `Fat was unloaded`. */
export function reportLeaks(
  context: Context,
  code: string,
  severity: 'error' | 'warning',
  when: string,
  leaks: readonly Allocation[],
): void {
  if (leaks.length === 0) return;
  const bytes = leaks.reduce((sum, { size }) => sum + size, 0);
  const others = leaks
    .slice(1, 1 + MOST_RELATED)
    .map(({ size, allocatedAt }) => at(`${count(size, 'byte')} allocated here`, allocatedAt));
  const what =
    leaks.length === 1
      ? `the ${count(bytes, 'byte')} allocated here`
      : `${count(bytes, 'byte')} in ${leaks.length} allocations, the first made here`;
  context.report(severity, code, `${when} without freeing ${what}`, leaks[0].allocatedAt, ...others);
}
