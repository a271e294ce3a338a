// EDKII_IOMMU_PROTOCOL: once it is installed, the root bridges leave every DMA mapping to it.
import { EFI_ALLOCATE_TYPE, EFI_MEMORY_TYPE } from '../boot-services';
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import { EFI_HANDLE, EFI_PHYSICAL_ADDRESS, enumeration, flags, inout, out, POINTER, UINT64, UINTN } from '../types';
import { DMA_MAPPING, PciAttribute, prefixed } from './pci-io';
import { DmaOperation } from './pci-root-bridge';

export const IOMMU_REVISION = 0x10000;
export const IoMmuAccess = { READ: 1n, WRITE: 2n } as const;

const { MEMORY_WRITE_COMBINE, MEMORY_CACHED, DUAL_ADDRESS_CYCLE } = PciAttribute;
const ATTRIBUTES = flags(
  'UINT64',
  prefixed('EDKII_IOMMU_ATTRIBUTE_', { MEMORY_WRITE_COMBINE, MEMORY_CACHED, DUAL_ADDRESS_CYCLE }),
  UINT64,
);
const ACCESS = flags('UINT64', prefixed('EDKII_IOMMU_ACCESS_', IoMmuAccess), UINT64);
const OPERATION = enumeration('EDKII_IOMMU_OPERATION', prefixed('EdkiiIoMmuOperation', DmaOperation));

// prettier-ignore
export const IoMmu = protocol({
  shortName: 'IoMmu',
  name: 'EDKII_IOMMU_PROTOCOL',
  guid: knownGuid('gEdkiiIoMmuProtocolGuid'),
  guidName: 'gEdkiiIoMmuProtocolGuid',
  members: {
    Revision: UINT64,
    SetAttribute: method([
      ['DeviceHandle', EFI_HANDLE], ['Mapping', DMA_MAPPING], ['IoMmuAccess', ACCESS],
    ]),
    Map: method([
      ['Operation', OPERATION], ['HostAddress', POINTER],
      ['NumberOfBytes', inout(UINTN)], ['DeviceAddress', out(EFI_PHYSICAL_ADDRESS)], ['Mapping', out(DMA_MAPPING)],
    ]),
    Unmap: method([['Mapping', DMA_MAPPING]]),
    AllocateBuffer: method([
      ['Type', EFI_ALLOCATE_TYPE], ['MemoryType', EFI_MEMORY_TYPE], ['Pages', UINTN], ['HostAddress', out(POINTER)],
      ['Attributes', ATTRIBUTES],
    ]),
    FreeBuffer: method([['Pages', UINTN], ['HostAddress', POINTER]]),
  },
});
