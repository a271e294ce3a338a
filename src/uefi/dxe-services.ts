// The DXE services table (PI volume 2, chapter 7), with the GCD's types.
import { MEMORY_ATTRIBUTES, TableHeader, TPL_NOTIFY } from './boot-services';
import { func, table } from './schema';
import { struct } from './struct';
import {
  buffer,
  EFI_HANDLE,
  EFI_PHYSICAL_ADDRESS,
  enumeration,
  GUID_POINTER,
  inout,
  out,
  POINTER,
  UINT64,
  UINTN,
} from './types';

export const GcdMemoryType = {
  EfiGcdMemoryTypeNonExistent: 0,
  EfiGcdMemoryTypeReserved: 1,
  EfiGcdMemoryTypeSystemMemory: 2,
  EfiGcdMemoryTypeMemoryMappedIo: 3,
  EfiGcdMemoryTypePersistent: 4,
  EfiGcdMemoryTypeMoreReliable: 5,
  EfiGcdMemoryTypeUnaccepted: 6,
} as const;

export const GcdIoType = { EfiGcdIoTypeNonExistent: 0, EfiGcdIoTypeReserved: 1, EfiGcdIoTypeIo: 2 } as const;

export const GcdAllocateType = {
  EfiGcdAllocateAnySearchBottomUp: 0,
  EfiGcdAllocateMaxAddressSearchBottomUp: 1,
  EfiGcdAllocateAddress: 2,
  EfiGcdAllocateAnySearchTopDown: 3,
  EfiGcdAllocateMaxAddressSearchTopDown: 4,
} as const;

const MEMORY_TYPE = enumeration('EFI_GCD_MEMORY_TYPE', GcdMemoryType);
const IO_TYPE = enumeration('EFI_GCD_IO_TYPE', GcdIoType);
const ALLOCATE_TYPE = enumeration('EFI_GCD_ALLOCATE_TYPE', GcdAllocateType);

export const GcdMemorySpaceDescriptor = struct('EFI_GCD_MEMORY_SPACE_DESCRIPTOR', {
  BaseAddress: EFI_PHYSICAL_ADDRESS,
  Length: UINT64,
  Capabilities: MEMORY_ATTRIBUTES,
  Attributes: MEMORY_ATTRIBUTES,
  GcdMemoryType: MEMORY_TYPE,
  ImageHandle: EFI_HANDLE,
  DeviceHandle: EFI_HANDLE,
});

export const GcdIoSpaceDescriptor = struct('EFI_GCD_IO_SPACE_DESCRIPTOR', {
  BaseAddress: EFI_PHYSICAL_ADDRESS,
  Length: UINT64,
  GcdIoType: IO_TYPE,
  ImageHandle: EFI_HANDLE,
  DeviceHandle: EFI_HANDLE,
});

const BASE = ['BaseAddress', EFI_PHYSICAL_ADDRESS] as const;
const LENGTH = ['Length', UINT64] as const;
// prettier-ignore
const ALLOCATION = [
  ['Alignment', UINTN], LENGTH, ['BaseAddress', inout(EFI_PHYSICAL_ADDRESS)], ['ImageHandle', EFI_HANDLE], ['DeviceHandle', EFI_HANDLE],
] as const;

// prettier-ignore
export const DxeServices = table({
  shortName: 'gDS',
  name: 'DXE_SERVICES',
  tpl: TPL_NOTIFY,
  members: {
    Hdr: TableHeader,
    AddMemorySpace: func([['GcdMemoryType', MEMORY_TYPE], BASE, LENGTH, ['Capabilities', MEMORY_ATTRIBUTES]]),
    AllocateMemorySpace: func([['GcdAllocateType', ALLOCATE_TYPE], ['GcdMemoryType', MEMORY_TYPE], ...ALLOCATION]),
    FreeMemorySpace: func([BASE, LENGTH]),
    RemoveMemorySpace: func([BASE, LENGTH]),
    GetMemorySpaceDescriptor: func([BASE, ['Descriptor', GcdMemorySpaceDescriptor.pointer('OUT')]]),
    SetMemorySpaceAttributes: func([BASE, LENGTH, ['Attributes', MEMORY_ATTRIBUTES]]),
    GetMemorySpaceMap: func([['NumberOfDescriptors', out(UINTN)], ['MemorySpaceMap', out(POINTER)]]),
    AddIoSpace: func([['GcdIoType', IO_TYPE], BASE, LENGTH]),
    AllocateIoSpace: func([['GcdAllocateType', ALLOCATE_TYPE], ['GcdIoType', IO_TYPE], ...ALLOCATION]),
    FreeIoSpace: func([BASE, LENGTH]),
    RemoveIoSpace: func([BASE, LENGTH]),
    GetIoSpaceDescriptor: func([BASE, ['Descriptor', GcdIoSpaceDescriptor.pointer('OUT')]]),
    GetIoSpaceMap: func([['NumberOfDescriptors', out(UINTN)], ['IoSpaceMap', out(POINTER)]]),
    Dispatch: func([]),
    Schedule: func([['FirmwareVolumeHandle', EFI_HANDLE], ['FileName', GUID_POINTER]]),
    Trust: func([['FirmwareVolumeHandle', EFI_HANDLE], ['FileName', GUID_POINTER]]),
    ProcessFirmwareVolume: func([['FirmwareVolumeHeader', buffer('IN', 'Size')], ['Size', UINTN], ['FirmwareVolumeHandle', out(EFI_HANDLE)]]),
    SetMemorySpaceCapabilities: func([BASE, LENGTH, ['Capabilities', MEMORY_ATTRIBUTES]]),
  },
});
