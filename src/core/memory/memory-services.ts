// The memory functions of the boot services table.
import { MemoryAttribute, MemoryDescriptor, MemoryType, PAGE_SIZE, type BootServices } from '../../uefi/boot-services';
import { GcdMemoryType } from '../../uefi/dxe-services';
import type { Implementation } from '../../uefi/schema';
import { Status } from '../../uefi/status';
import type { Core } from '../core';
import { ACCESS_ATTRIBUTES, CACHE_ATTRIBUTES } from './gcd-services';
import { ABSENT, isAllocatable } from './pages';

/** Larger than the struct, as in EDK II, to catch callers that step by `sizeof`. */
export const DESCRIPTOR_SIZE = 48;
const { EFI_MEMORY_RUNTIME, EFI_MEMORY_NV } = MemoryAttribute;

export interface MemoryMapEntry {
  readonly start: number;
  readonly end: number;
  readonly type: number;
  readonly attribute: bigint;
}

/** System memory, and then what the GCD holds that an operating system must know of. */
export function memoryMap({ pages, gcd }: Core): MemoryMapEntry[] {
  const entries: MemoryMapEntry[] = [];
  for (const { start, end, value } of pages.map.ranges) {
    const { type, attribute } = value;
    const runtime = type === MemoryType.EfiRuntimeServicesCode || type === MemoryType.EfiRuntimeServicesData;
    if (type !== ABSENT) entries.push({ start, end, type, attribute: attribute | (runtime ? EFI_MEMORY_RUNTIME : 0n) });
  }
  for (const { start, end, value } of gcd.memory.map.ranges) {
    const attribute =
      (value.attributes & ~ACCESS_ATTRIBUTES) | (value.capabilities & (CACHE_ATTRIBUTES | ACCESS_ATTRIBUTES));
    if (value.type === GcdMemoryType.EfiGcdMemoryTypeReserved) {
      entries.push({ start, end, type: MemoryType.EfiReservedMemoryType, attribute });
    } else if (value.type === GcdMemoryType.EfiGcdMemoryTypeMemoryMappedIo && value.attributes & EFI_MEMORY_RUNTIME) {
      entries.push({ start, end, type: MemoryType.EfiMemoryMappedIO, attribute });
    } else if (value.type === GcdMemoryType.EfiGcdMemoryTypePersistent) {
      entries.push({ start, end, type: MemoryType.EfiPersistentMemory, attribute: attribute | EFI_MEMORY_NV });
    }
  }
  return entries;
}

export function memoryServices(core: Core): Partial<Implementation<typeof BootServices>> {
  const { pages, pool, calls } = core;
  const { ram } = core.machine;
  return {
    AllocatePages(how, type, count, memory) {
      if (!memory) return Status.INVALID_PARAMETER;
      const result = pages.allocate(how, type, count, how === 0 ? 0n : memory.value);
      if (typeof result === 'bigint') return result;
      memory.value = BigInt(result);
      return Status.SUCCESS;
    },
    FreePages: (address, count) => pages.free(Number(address), count),
    GetMemoryMap(size, map, key, descriptorSize, version) {
      if (!size) return Status.INVALID_PARAMETER;
      if (descriptorSize) descriptorSize.value = DESCRIPTOR_SIZE;
      if (version) version.value = 1;
      const entries = memoryMap(core);
      const [room, needed] = [size.value, entries.length * DESCRIPTOR_SIZE];
      if (key) key.value = pages.key;
      size.value = needed;
      if (room < needed) return Status.BUFFER_TOO_SMALL;
      if (map === 0) return Status.INVALID_PARAMETER;
      ram.fill(map, needed, 0);
      entries.forEach(({ start, end, type, attribute }, index) =>
        MemoryDescriptor.write(ram, map + index * DESCRIPTOR_SIZE, {
          Type: type,
          PhysicalStart: start,
          NumberOfPages: Math.floor((end - start) / PAGE_SIZE),
          Attribute: attribute,
        }),
      );
      return Status.SUCCESS;
    },
    AllocatePool(type, size, buffer) {
      if (!isAllocatable(type) || !buffer) return Status.INVALID_PARAMETER;
      const address = size < pages.map.size ? pool.allocate(size, type, calls.callerOf()) : undefined;
      buffer.value = address ?? 0;
      return address === undefined ? Status.OUT_OF_RESOURCES : Status.SUCCESS;
    },
    FreePool: (address) => (pool.free(address) ? Status.SUCCESS : Status.INVALID_PARAMETER),
    CopyMem: (to, from, length) => ram.copy(to, from, to === from ? 0 : length),
    SetMem: (address, size, value) => ram.fill(address, size, value),
  };
}
