// EDK II's access to a UFS host controller, and a UFS device's configuration (UEFI 13.20).
import { EFI_ALLOCATE_TYPE, EFI_MEMORY_TYPE, TPL_NOTIFY } from '../boot-services';
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import { BOOLEAN, buffer, EFI_PHYSICAL_ADDRESS, enumeration, inout, out, POINTER, UINT32, UINT64 } from '../types';
import { UINT8, UINTN } from '../types';

export const UfsHcWidth = {
  EfiUfsHcWidthUint8: 0,
  EfiUfsHcWidthUint16: 1,
  EfiUfsHcWidthUint32: 2,
  EfiUfsHcWidthUint64: 3,
} as const;

export const UfsHcOperation = {
  EdkiiUfsHcOperationBusMasterRead: 0,
  EdkiiUfsHcOperationBusMasterWrite: 1,
  EdkiiUfsHcOperationBusMasterCommonBuffer: 2,
} as const;

// prettier-ignore
const access = (direction: 'IN' | 'OUT') => method([
  ['Width', enumeration('EDKII_UFS_HOST_CONTROLLER_PROTOCOL_WIDTH', UfsHcWidth, UINT32)], ['Offset', UINT64], ['Count', UINTN], ['Buffer', buffer(direction)],
]);

// prettier-ignore
export const UfsHostController = protocol({
  shortName: 'UfsHostController',
  name: 'EDKII_UFS_HOST_CONTROLLER_PROTOCOL',
  guid: knownGuid('gEdkiiUfsHostControllerProtocolGuid'),
  guidName: 'gEdkiiUfsHostControllerProtocolGuid',
  members: {
    GetUfsHcMmioBar: method([['MmioBar', out(POINTER)]]),
    AllocateBuffer: method([['Type', EFI_ALLOCATE_TYPE], ['MemoryType', EFI_MEMORY_TYPE], ['Pages', UINTN], ['HostAddress', out(POINTER)], ['Attributes', UINT64]]),
    FreeBuffer: method([['Pages', UINTN], ['HostAddress', POINTER]]),
    Map: method([
      ['Operation', enumeration('EDKII_UFS_HOST_CONTROLLER_OPERATION', UfsHcOperation, UINT32)], ['HostAddress', POINTER], ['NumberOfBytes', inout(UINTN)],
      ['DeviceAddress', out(EFI_PHYSICAL_ADDRESS)], ['Mapping', out(POINTER)],
    ]),
    Unmap: method([['Mapping', POINTER]]),
    Flush: method([]),
    Read: access('OUT'),
    Write: access('IN'),
  },
});

// prettier-ignore
export const UfsDeviceConfig = protocol({
  shortName: 'UfsDeviceConfig',
  name: 'EFI_UFS_DEVICE_CONFIG_PROTOCOL',
  guid: knownGuid('gEfiUfsDeviceConfigProtocolGuid'),
  tpl: TPL_NOTIFY,
  members: {
    RwUfsDescriptor: method([['Read', BOOLEAN], ['DescId', UINT8], ['Index', UINT8], ['Selector', UINT8], ['Descriptor', buffer('IN OUT', 'DescSize')], ['DescSize', inout(UINT32)]]),
    RwUfsFlag: method([['Read', BOOLEAN], ['FlagId', UINT8], ['Flag', inout(UINT8)]]),
    RwUfsAttribute: method([['Read', BOOLEAN], ['AttrId', UINT8], ['Index', UINT8], ['Selector', UINT8], ['Attribute', buffer('IN OUT', 'AttrSize')], ['AttrSize', inout(UINT32)]]),
  },
});
