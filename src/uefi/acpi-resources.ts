// The ACPI QWORD address space descriptors in which the PCI protocols describe BARs, apertures and requests.
import type { Reader } from './guest-memory';
import { struct, type Init, type View } from './struct';
import { decode, encode, UINT16, UINT64, UINT8 } from './types';

export const ResourceType = { MEMORY: 0, IO: 1, BUS: 2 } as const;
/** In `SpecificFlag`, for memory. */
export const PREFETCHABLE = 0x06;

const QWORD_DESCRIPTOR = 0x8a;
const END_TAG = 0x79;

const MEMBERS = {
  Desc: UINT8,
  Len: UINT16,
  ResType: UINT8,
  GenFlag: UINT8,
  SpecificFlag: UINT8,
  AddrSpaceGranularity: UINT64,
  AddrRangeMin: UINT64,
  AddrRangeMax: UINT64,
  AddrTranslationOffset: UINT64,
  AddrLen: UINT64,
};

export const AddressSpaceDescriptor = struct('EFI_ACPI_ADDRESS_SPACE_DESCRIPTOR', MEMBERS, { packed: true });
export type Resource = View<typeof MEMBERS>;
export type ResourceInit = Init<typeof MEMBERS>;

/** The descriptors, and the end tag. */
export function encodeResources(resources: readonly ResourceInit[]): Uint8Array {
  const header = { Desc: QWORD_DESCRIPTOR, Len: AddressSpaceDescriptor.size - 3 };
  const descriptors = resources.map((resource) => encode(AddressSpaceDescriptor, { ...header, ...resource }));
  return Buffer.concat([...descriptors, Uint8Array.of(END_TAG, 0)]);
}

/** Copies of the descriptors at an address; undefined if no end tag follows them. */
export function readResources(memory: Reader, address: number): Resource[] | undefined {
  const resources = [];
  for (; memory.u8(address) === QWORD_DESCRIPTOR; address += AddressSpaceDescriptor.size) {
    resources.push(decode(AddressSpaceDescriptor, memory.read(address, AddressSpaceDescriptor.size)));
  }
  return memory.u8(address) === END_TAG ? resources : undefined;
}
