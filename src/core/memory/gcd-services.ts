// The GCD functions of the DXE services table.
import { MemoryAttribute, PAGE_SIZE } from '../../uefi/boot-services';
import {
  GcdIoSpaceDescriptor,
  GcdMemorySpaceDescriptor,
  GcdMemoryType,
  type DxeServices,
} from '../../uefi/dxe-services';
import { CpuArch } from '../../uefi/protocols/architectural';
import type { Implementation } from '../../uefi/schema';
import { isError, Status } from '../../uefi/status';
import { encode, type Ref } from '../../uefi/types';
import type { Core } from '../core';
import type { GcdEntry, GcdSpace } from './gcd';
import type { Range } from './range-map';

const A = MemoryAttribute;
export const CACHE_ATTRIBUTES =
  A.EFI_MEMORY_UC | A.EFI_MEMORY_WC | A.EFI_MEMORY_WT | A.EFI_MEMORY_WB | A.EFI_MEMORY_UCE | A.EFI_MEMORY_WP;
export const ACCESS_ATTRIBUTES = A.EFI_MEMORY_RP | A.EFI_MEMORY_XP | A.EFI_MEMORY_RO;
/** EDK II marks every MMIO range with this bit, which no specification defines. */
const PORT_IO = 1n << 62n;

function describeMemory({ start, end, value }: Range<GcdEntry>): Uint8Array {
  return encode(GcdMemorySpaceDescriptor, {
    BaseAddress: start,
    Length: end - start,
    Capabilities: value.capabilities,
    Attributes: value.attributes,
    GcdMemoryType: value.type,
    ImageHandle: value.image,
    DeviceHandle: value.device,
  });
}

function describeIo({ start, end, value }: Range<GcdEntry>): Uint8Array {
  const { type: GcdIoType, image: ImageHandle, device: DeviceHandle } = value;
  return encode(GcdIoSpaceDescriptor, {
    BaseAddress: start,
    Length: end - start,
    GcdIoType,
    ImageHandle,
    DeviceHandle,
  });
}

/** Adds a range. System memory goes to the core at once, which gives it out as pages. */
export function addMemorySpace(core: Core, type: number, base: bigint, length: bigint, capabilities: bigint): Status {
  const extra = type === GcdMemoryType.EfiGcdMemoryTypeMemoryMappedIo ? PORT_IO : 0n;
  const status = core.gcd.memory.add(type, base, length, capabilities | A.EFI_MEMORY_RUNTIME | extra);
  const usable =
    type === GcdMemoryType.EfiGcdMemoryTypeSystemMemory || type === GcdMemoryType.EfiGcdMemoryTypeMoreReliable;
  if (isError(status) || !usable) return status;
  core.gcd.memory.change(base, length, () => undefined, { image: core.image.handle });
  core.pages.add(Number(base), Number(base + length), capabilities & ~ACCESS_ATTRIBUTES);
  return status;
}

export function gcdServices(core: Core): Partial<Implementation<typeof DxeServices>> {
  const { memory, io } = core.gcd;
  const aligned = (base: bigint, length: bigint): boolean => (base | length) % BigInt(PAGE_SIZE) === 0n;

  const allocateIn =
    (space: GcdSpace) =>
    (
      how: number,
      type: number,
      alignment: number,
      length: bigint,
      base: Ref<bigint> | null,
      image: number,
      device: number,
    ) => {
      if (!base) return Status.INVALID_PARAMETER;
      const result = space.allocate(how, type, alignment, length, base.value, image, device);
      if (typeof result === 'bigint') return result;
      base.value = BigInt(result);
      return Status.SUCCESS;
    };

  const descriptorIn =
    (space: GcdSpace, describe: typeof describeIo) => (base: bigint, descriptor: { address: number } | null) => {
      if (!descriptor) return Status.INVALID_PARAMETER;
      const range = space.map.at(Number(base));
      if (range) core.machine.ram.write(descriptor.address, describe(range));
      return range ? Status.SUCCESS : Status.NOT_FOUND;
    };

  const mapOf =
    (space: GcdSpace, describe: typeof describeIo) => (count: Ref<number> | null, map: Ref<number> | null) => {
      if (!count || !map) return Status.INVALID_PARAMETER;
      map.value = core.giveCaller(Buffer.concat(space.map.ranges.map(describe)));
      count.value = space.map.ranges.length;
      return Status.SUCCESS;
    };

  return {
    AddMemorySpace: (type, base, length, capabilities) => addMemorySpace(core, type, base, length, capabilities),
    AllocateMemorySpace: allocateIn(memory),
    FreeMemorySpace: (base, length) => memory.free(base, length),
    RemoveMemorySpace: (base, length) => memory.remove(base, length),
    GetMemorySpaceDescriptor: descriptorIn(memory, describeMemory),
    GetMemorySpaceMap: mapOf(memory, describeMemory),
    SetMemorySpaceAttributes(base, length, attributes) {
      const refused = memory.refuse(base, length, ({ capabilities }) => {
        if (attributes & A.EFI_MEMORY_RUNTIME && !aligned(base, length)) return Status.INVALID_PARAMETER;
        return (capabilities & attributes) === attributes ? undefined : Status.UNSUPPORTED;
      });
      if (refused !== undefined) return refused;
      const forCpu = attributes & (CACHE_ATTRIBUTES | ACCESS_ATTRIBUTES);
      if (forCpu !== 0n) {
        const status = core.locate(CpuArch)?.SetMemoryAttributes(base, length, forCpu) ?? Status.NOT_AVAILABLE_YET;
        if (isError(status)) return status;
      }
      // Attributes that say nothing to the CPU leave what it was last told.
      const kept = forCpu === 0n ? CACHE_ATTRIBUTES | ACCESS_ATTRIBUTES : 0n;
      memory.map.update(Number(base), Number(base + length), (old) => ({
        attributes: attributes | (old.attributes & kept),
      }));
      return Status.SUCCESS;
    },
    SetMemorySpaceCapabilities(base, length, capabilities) {
      const refusal = ({ attributes }: GcdEntry): Status | undefined => {
        if (!aligned(base, length)) return Status.INVALID_PARAMETER;
        return (capabilities & attributes) === attributes ? undefined : Status.UNSUPPORTED;
      };
      const status = memory.change(base, length, refusal, { capabilities });
      if (isError(status)) return status;
      const attribute = capabilities & ~A.EFI_MEMORY_RUNTIME;
      core.pages.map.update(Number(base), Number(base + length), ({ type }) => (type < 0 ? {} : { attribute }));
      return status;
    },
    AddIoSpace: (type, base, length) => io.add(type, base, length, 0n),
    AllocateIoSpace: allocateIn(io),
    FreeIoSpace: (base, length) => io.free(base, length),
    RemoveIoSpace: (base, length) => io.remove(base, length),
    GetIoSpaceDescriptor: descriptorIn(io, describeIo),
    GetIoSpaceMap: mapOf(io, describeIo),
  };
}
