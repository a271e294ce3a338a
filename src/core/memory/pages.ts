// The page allocator (UEFI 7.2). Like EDK II's, it gives the highest pages that fit.
import { alignDown, alignUp } from '../../common/numbers';
import type { EventStream } from '../../machine/events';
import { AllocateType, MemoryType, PAGE_SIZE } from '../../uefi/boot-services';
import { Status } from '../../uefi/status';
import { RangeMap } from './range-map';

/** The type of addresses that are not system memory. */
export const ABSENT = -1;
const FREE = MemoryType.EfiConventionalMemory;
const FIRST_OEM_TYPE = 0x7000_0000;
/** What an AArch64 operating system may use as its page size, so what it must be able to map apart. */
const RUNTIME_GRANULE = 0x1_0000;

export function isAllocatable(type: number): boolean {
  return type >= FIRST_OEM_TYPE || (type < MemoryType.EfiPersistentMemory && type !== FREE);
}

export function granuleOf(type: number): number {
  const { EfiACPIReclaimMemory, EfiACPIMemoryNVS, EfiRuntimeServicesCode, EfiRuntimeServicesData } = MemoryType;
  const outlivesBoot: number[] = [
    EfiACPIReclaimMemory,
    EfiACPIMemoryNVS,
    EfiRuntimeServicesCode,
    EfiRuntimeServicesData,
  ];
  return outlivesBoot.includes(type) ? RUNTIME_GRANULE : PAGE_SIZE;
}

export class Pages {
  readonly map: RangeMap<{ type: number; attribute: bigint }>;
  /** Changes whenever the map does. */
  key = 0;
  onChange: () => void = () => {};

  constructor(
    private readonly events: EventStream,
    addressBits: number,
  ) {
    this.map = new RangeMap(2 ** addressBits, { type: ABSENT, attribute: 0n });
  }

  /** Makes system memory available. */
  add(start: number, end: number, attribute: bigint): void {
    // Page 0 is never given out, since its address is NULL.
    const [first, last] = [alignUp(start, PAGE_SIZE), alignDown(end, PAGE_SIZE)];
    if (first >= last) return;
    this.map.update(first, last, () => ({ type: FREE, attribute }));
    if (first === 0) this.map.update(0, PAGE_SIZE, () => ({ type: MemoryType.EfiBootServicesData }));
    this.key++;
  }

  /** The address, or undefined if nothing fits below `limit`. */
  take(type: number, pages: number, limit = Infinity, alignment = PAGE_SIZE, forPool = false): number | undefined {
    const granule = Math.max(alignment, granuleOf(type));
    const size = alignUp(pages * PAGE_SIZE, granuleOf(type));
    const { ranges } = this.map;
    for (let index = ranges.length - 1; index >= 0; index--) {
      const { start, end, value } = ranges[index];
      const top = Math.min(end, limit);
      if (value.type !== FREE || top - start < size) continue;
      const address = alignDown(top - size, granule);
      if (address < start) continue;
      this.convert(address, size, type, forPool);
      return address;
    }
    return undefined;
  }

  allocate(how: number, type: number, pages: number, given: bigint): number | Status {
    if (how > AllocateType.AllocateAddress || !isAllocatable(type)) return Status.INVALID_PARAMETER;
    const wanted = Number(given);
    if (how !== AllocateType.AllocateAddress) {
      const limit = how === AllocateType.AllocateMaxAddress ? alignDown(wanted + 1, PAGE_SIZE) : Infinity;
      return (pages === 0 ? undefined : this.take(type, pages, limit)) ?? Status.OUT_OF_RESOURCES;
    }
    const size = alignUp(pages * PAGE_SIZE, granuleOf(type));
    if (wanted % granuleOf(type) !== 0 || pages === 0 || !this.isAll(wanted, size, (each) => each === FREE)) {
      return Status.NOT_FOUND;
    }
    this.convert(wanted, size, type, false);
    return wanted;
  }

  free(address: number, pages: number, forPool = false): Status {
    const type = this.map.at(address)?.value.type ?? ABSENT;
    if (type === ABSENT) return Status.NOT_FOUND;
    if (address % granuleOf(type) !== 0 || pages === 0) return Status.INVALID_PARAMETER;
    const size = alignUp(pages * PAGE_SIZE, granuleOf(type));
    if (!this.isAll(address, size, (each) => each !== FREE && each !== ABSENT)) return Status.NOT_FOUND;
    this.events.notify('pagesFreed', { address, pages: size / PAGE_SIZE, type, forPool });
    this.map.update(address, address + size, () => ({ type: FREE }));
    this.changed();
    return Status.SUCCESS;
  }

  private isAll(address: number, size: number, test: (type: number) => boolean): boolean {
    return (
      address + size <= this.map.size && this.map.within(address, address + size).every(({ value }) => test(value.type))
    );
  }

  private convert(address: number, size: number, type: number, forPool: boolean): void {
    this.map.update(address, address + size, () => ({ type }));
    this.events.notify('pagesAllocated', { address, pages: size / PAGE_SIZE, type, forPool });
    this.changed();
  }

  private changed(): void {
    this.key++;
    this.onChange();
  }
}
