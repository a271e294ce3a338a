// What lies under the PCI bus driver: CpuIo2 (PI volume 5), the root bridge (UEFI 14.2) and its host bridge (PI volume 5).
import { knownGuid } from '../guid-names';
import { group, method, protocol } from '../schema';
import { buffer, EFI_HANDLE, EFI_PHYSICAL_ADDRESS, enumeration, flags, inout, out, POINTER } from '../types';
import { UINT32, UINT64, UINTN } from '../types';
import { dmaMethods, PciAttribute, PciIoOperation, prefixed, Width } from './pci-io';

const ADDRESS = ['Address', EFI_PHYSICAL_ADDRESS] as const;
const COUNT = ['Count', UINTN] as const;

const CPU_WIDTH = ['Width', enumeration('EFI_CPU_IO_PROTOCOL_WIDTH', prefixed('EfiCpuIoWidth', Width))] as const;
const CPU_ACCESS = group('EFI_CPU_IO_PROTOCOL_ACCESS', {
  Read: method([CPU_WIDTH, ADDRESS, COUNT, ['Buffer', buffer('OUT')]]),
  Write: method([CPU_WIDTH, ADDRESS, COUNT, ['Buffer', buffer('IN')]]),
});

export const CpuIo2 = protocol({
  shortName: 'CpuIo2',
  name: 'EFI_CPU_IO2_PROTOCOL',
  guid: knownGuid('gEfiCpuIo2ProtocolGuid'),
  members: { Mem: CPU_ACCESS, Io: CPU_ACCESS },
});

/** PciIo's operations, then the same for a master that can address 64 bits. The IOMMU protocol numbers them alike. */
export const DmaOperation = {
  ...PciIoOperation,
  BusMasterRead64: 3,
  BusMasterWrite64: 4,
  BusMasterCommonBuffer64: 5,
} as const;

/** The address of a config register, as `Pci.Read` takes it. `bdf` is the bus, device and function in 16 bits. */
export function pciAddress(bdf: number, offset = 0): bigint {
  const place = BigInt((bdf >> 8) * 2 ** 24 + ((bdf >> 3) & 0x1f) * 2 ** 16 + (bdf & 7) * 2 ** 8);
  return place | (offset > 0xff ? BigInt(offset) << 32n : BigInt(offset));
}

const WIDTH = ['Width', enumeration('EFI_PCI_ROOT_BRIDGE_IO_PROTOCOL_WIDTH', prefixed('EfiPciWidth', Width))] as const;
const OPERATION = enumeration('EFI_PCI_ROOT_BRIDGE_IO_PROTOCOL_OPERATION', prefixed('EfiPciOperation', DmaOperation));
const ATTRIBUTES = flags('UINT64', prefixed('EFI_PCI_ATTRIBUTE_', PciAttribute), UINT64);
const POLL = method([WIDTH, ADDRESS, ['Mask', UINT64], ['Value', UINT64], ['Delay', UINT64], ['Result', out(UINT64)]]);
const ACCESS = group('EFI_PCI_ROOT_BRIDGE_IO_PROTOCOL_ACCESS', {
  Read: method([WIDTH, ADDRESS, COUNT, ['Buffer', buffer('OUT')]]),
  Write: method([WIDTH, ADDRESS, COUNT, ['Buffer', buffer('IN')]]),
});

// prettier-ignore
export const PciRootBridgeIo = protocol({
  shortName: 'PciRootBridgeIo',
  name: 'EFI_PCI_ROOT_BRIDGE_IO_PROTOCOL',
  guid: knownGuid('gEfiPciRootBridgeIoProtocolGuid'),
  members: {
    ParentHandle: EFI_HANDLE,
    PollMem: POLL,
    PollIo: POLL,
    Mem: ACCESS,
    Io: ACCESS,
    Pci: ACCESS,
    CopyMem: method([WIDTH, ['DestAddress', EFI_PHYSICAL_ADDRESS], ['SrcAddress', EFI_PHYSICAL_ADDRESS], COUNT]),
    ...dmaMethods(OPERATION, ATTRIBUTES),
    Flush: method([]),
    GetAttributes: method([['Supports', out(ATTRIBUTES)], ['Attributes', out(ATTRIBUTES)]]),
    SetAttributes: method([['Attributes', ATTRIBUTES], ['ResourceBase', inout(UINT64)], ['ResourceLength', inout(UINT64)]]),
    Configuration: method([['Resources', out(POINTER)]]),
    SegmentNumber: UINT32,
  },
});

export const AllocationPhase = {
  BeginEnumeration: 0,
  BeginBusAllocation: 1,
  EndBusAllocation: 2,
  BeginResourceAllocation: 3,
  AllocateResources: 4,
  SetResources: 5,
  FreeResources: 6,
  EndResourceAllocation: 7,
  EndEnumeration: 8,
} as const;

export const ControllerPhase = { BeforeChildBusEnumeration: 0, BeforeResourceCollection: 1 } as const;
export const AllocationAttribute = { COMBINE_MEM_PMEM: 1n, MEM64_DECODE: 2n } as const;

const PHASE = enumeration(
  'EFI_PCI_HOST_BRIDGE_RESOURCE_ALLOCATION_PHASE',
  prefixed('EfiPciHostBridge', AllocationPhase),
);
const CONTROLLER_PHASE = enumeration(
  'EFI_PCI_CONTROLLER_RESOURCE_ALLOCATION_PHASE',
  prefixed('EfiPci', ControllerPhase),
);
const ROOT_BRIDGE = ['RootBridgeHandle', EFI_HANDLE] as const;

// prettier-ignore
export const PciHostBridgeResourceAllocation = protocol({
  shortName: 'PciHostBridgeResourceAllocation',
  name: 'EFI_PCI_HOST_BRIDGE_RESOURCE_ALLOCATION_PROTOCOL',
  guid: knownGuid('gEfiPciHostBridgeResourceAllocationProtocolGuid'),
  members: {
    NotifyPhase: method([['Phase', PHASE]]),
    GetNextRootBridge: method([['RootBridgeHandle', inout(EFI_HANDLE)]]),
    GetAllocAttributes: method([ROOT_BRIDGE, ['Attributes', out(flags('UINT64', prefixed('EFI_PCI_HOST_BRIDGE_', AllocationAttribute), UINT64))]]),
    StartBusEnumeration: method([ROOT_BRIDGE, ['Configuration', out(POINTER)]]),
    SetBusNumbers: method([ROOT_BRIDGE, ['Configuration', buffer('IN')]]),
    SubmitResources: method([ROOT_BRIDGE, ['Configuration', buffer('IN')]]),
    GetProposedResources: method([ROOT_BRIDGE, ['Configuration', out(POINTER)]]),
    PreprocessController: method([ROOT_BRIDGE, ['PciAddress', EFI_PHYSICAL_ADDRESS], ['Phase', CONTROLLER_PHASE]]),
  },
});

/** It has no interface: it marks a host bridge whose resources have been assigned. */
export const PCI_ENUMERATION_COMPLETE = { guid: knownGuid('gEfiPciEnumerationCompleteProtocolGuid') };
