// EDKII_IOMMU_PROTOCOL: once it is installed, the root bridges leave every DMA mapping to it.
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import { EFI_HANDLE, enumeration, flags, UINT64 } from '../types';
import { DMA_MAPPING, dmaMethods, PciAttribute, prefixed } from './pci-io';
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
    ...dmaMethods(OPERATION, ATTRIBUTES),
  },
});
