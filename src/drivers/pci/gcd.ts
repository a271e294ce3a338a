// How a host bridge enters its apertures in the GCD, and takes ranges from them.
import { alignUp, hex } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import { MemoryAttribute } from '../../uefi/boot-services';
import { GcdAllocateType, GcdIoType, GcdMemoryType } from '../../uefi/dxe-services';
import { check, isError, Status, StatusError } from '../../uefi/status';
import { ref } from '../../uefi/types';

const { EfiGcdMemoryTypeMemoryMappedIo: MMIO } = GcdMemoryType;
const { EfiGcdIoTypeIo: IO } = GcdIoType;

interface Entry {
  readonly end: number;
  /** Both spaces use 0 for what does not exist. */
  readonly type: number;
}

function entryAt({ ds }: Dxe, io: boolean, address: number): Entry | undefined {
  const found = { BaseAddress: 0n, Length: 0n, GcdMemoryType: 0, GcdIoType: 0 };
  const status = io ? ds.GetIoSpaceDescriptor(address, found) : ds.GetMemorySpaceDescriptor(address, found);
  if (status === Status.NOT_FOUND) return undefined;
  check(status, 'Reading the GCD');
  const type = io ? found.GcdIoType : found.GcdMemoryType;
  return { end: Number(found.BaseAddress + found.Length), type };
}

/** Adds the parts that are not there yet. A part that is something else is a mistake in the platform. */
function addSpace(dxe: Dxe, io: boolean, base: number, size: number): void {
  for (let address = base; address < base + size;) {
    const entry = entryAt(dxe, io, address);
    if (!entry || (entry.type !== 0 && entry.type !== (io ? IO : MMIO))) {
      const space = io ? 'I/O' : 'memory';
      const cause = entry
        ? `the GCD has RAM or a reserved range at ${hex(address)}`
        : `the CPU's ${space} space ends first`;
      const message = `The PCI ${space} range ${hex(base)}–${hex(base + size - 1)} cannot be added: ${cause}`;
      dxe.report({ code: 'pci/aperture-conflict', severity: 'error', message });
      throw new StatusError(Status.INVALID_PARAMETER);
    }
    const length = Math.min(entry.end, base + size) - address;
    if (entry.type === 0 && io) check(dxe.ds.AddIoSpace(IO, address, length));
    else if (entry.type === 0) check(dxe.ds.AddMemorySpace(MMIO, address, length, MemoryAttribute.EFI_MEMORY_UC));
    address += length;
  }
}

export function addIo(dxe: Dxe, base: number, size: number): void {
  addSpace(dxe, true, base, size);
}

export function addMemoryMappedIo(dxe: Dxe, base: number, size: number): void {
  addSpace(dxe, false, base, size);
  // As in EDK II, a range that cannot be given the attribute is still used.
  dxe.ds.SetMemorySpaceAttributes(base, size, MemoryAttribute.EFI_MEMORY_UC);
}

export interface Wanted {
  readonly io: boolean;
  readonly length: number;
  readonly alignment: number;
}

/** The lowest free range in an aperture whose bus address is aligned. Returns its CPU address. */
export function allocateSpace(
  dxe: Dxe,
  { base, size, translation }: { base: number; size: number; translation: number },
  { io, length, alignment }: Wanted,
): number | undefined {
  for (let start = alignUp(base, alignment); start + length <= base + size;) {
    const address = ref(BigInt(start + translation));
    const rest = [0, length, address, dxe.imageHandle, 0] as const;
    const how = GcdAllocateType.EfiGcdAllocateAddress;
    const status = io ? dxe.ds.AllocateIoSpace(how, IO, ...rest) : dxe.ds.AllocateMemorySpace(how, MMIO, ...rest);
    if (!isError(status)) return start + translation;
    const entry = entryAt(dxe, io, start + translation);
    if (!entry) return undefined;
    start = alignUp(entry.end - translation, alignment);
  }
  return undefined;
}
