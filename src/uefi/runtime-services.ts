// The runtime services table (UEFI chapter 8), with its types and constants.
import { TableHeader, TPL_CALLBACK, TPL_HIGH_LEVEL, TPL_NOTIFY } from './boot-services';
import { func, table } from './schema';
import { struct } from './struct';
import { BOOLEAN, buffer, EFI_GUID, EFI_PHYSICAL_ADDRESS, EFI_STATUS, enumeration, flags, GUID_POINTER } from './types';
import { inout, INT16, out, POINTER, STRING16, UINT16, UINT32, UINT64, UINT8, UINTN, VOID } from './types';

export const Time = struct('EFI_TIME', {
  Year: UINT16,
  Month: UINT8,
  Day: UINT8,
  Hour: UINT8,
  Minute: UINT8,
  Second: UINT8,
  Pad1: UINT8,
  Nanosecond: UINT32,
  TimeZone: INT16,
  Daylight: UINT8,
  Pad2: UINT8,
});

export const UNSPECIFIED_TIMEZONE = 0x07ff;

const TimeCapabilities = struct('EFI_TIME_CAPABILITIES', { Resolution: UINT32, Accuracy: UINT32, SetsToZero: BOOLEAN });

export const VariableAttribute = {
  EFI_VARIABLE_NON_VOLATILE: 0x01,
  EFI_VARIABLE_BOOTSERVICE_ACCESS: 0x02,
  EFI_VARIABLE_RUNTIME_ACCESS: 0x04,
  EFI_VARIABLE_HARDWARE_ERROR_RECORD: 0x08,
  EFI_VARIABLE_AUTHENTICATED_WRITE_ACCESS: 0x10,
  EFI_VARIABLE_TIME_BASED_AUTHENTICATED_WRITE_ACCESS: 0x20,
  EFI_VARIABLE_APPEND_WRITE: 0x40,
} as const;
const ATTRIBUTES = flags('UINT32', VariableAttribute);

export const ResetType = {
  EfiResetCold: 0,
  EfiResetWarm: 1,
  EfiResetShutdown: 2,
  EfiResetPlatformSpecific: 3,
} as const;
export const EFI_RESET_TYPE = enumeration('EFI_RESET_TYPE', ResetType);

const anyTpl = { tpl: TPL_HIGH_LEVEL };
/** UEFI says TPL_CALLBACK, but EDK II's variable driver locks at TPL_NOTIFY, and its PCD driver relies on that. */
const atNotify = { tpl: TPL_NOTIFY };

// prettier-ignore
export const RuntimeServices = table({
  shortName: 'gRT',
  name: 'EFI_RUNTIME_SERVICES',
  tpl: TPL_CALLBACK,
  members: {
    Hdr: TableHeader,
    GetTime: func([['Time', Time.pointer('OUT')], ['Capabilities', TimeCapabilities.pointer('OUT')]]),
    SetTime: func([['Time', Time.pointer()]]),
    GetWakeupTime: func([['Enabled', out(BOOLEAN)], ['Pending', out(BOOLEAN)], ['Time', Time.pointer('OUT')]]),
    SetWakeupTime: func([['Enable', BOOLEAN], ['Time', Time.pointer()]]),
    SetVirtualAddressMap: func([['MemoryMapSize', UINTN], ['DescriptorSize', UINTN], ['DescriptorVersion', UINT32], ['VirtualMap', buffer('IN', 'MemoryMapSize')]], anyTpl),
    ConvertPointer: func([['DebugDisposition', UINTN], ['Address', inout(POINTER)]], anyTpl),
    GetVariable: func([['VariableName', STRING16], ['VendorGuid', GUID_POINTER], ['Attributes', out(ATTRIBUTES)], ['DataSize', inout(UINTN)], ['Data', buffer('OUT', 'DataSize')]], atNotify),
    GetNextVariableName: func([['VariableNameSize', inout(UINTN)], ['VariableName', buffer('IN OUT', 'VariableNameSize')], ['VendorGuid', inout(EFI_GUID)]], atNotify),
    SetVariable: func([['VariableName', STRING16], ['VendorGuid', GUID_POINTER], ['Attributes', ATTRIBUTES], ['DataSize', UINTN], ['Data', buffer('IN', 'DataSize')]], atNotify),
    GetNextHighMonotonicCount: func([['HighCount', out(UINT32)]], anyTpl),
    ResetSystem: func([['ResetType', EFI_RESET_TYPE], ['ResetStatus', EFI_STATUS], ['DataSize', UINTN], ['ResetData', buffer('IN', 'DataSize')]], { returns: VOID, ...anyTpl }),
    UpdateCapsule: func([['CapsuleHeaderArray', POINTER], ['CapsuleCount', UINTN], ['ScatterGatherList', EFI_PHYSICAL_ADDRESS]]),
    QueryCapsuleCapabilities: func([['CapsuleHeaderArray', POINTER], ['CapsuleCount', UINTN], ['MaximumCapsuleSize', out(UINT64)], ['ResetType', out(EFI_RESET_TYPE)]]),
    QueryVariableInfo: func([
      ['Attributes', ATTRIBUTES], ['MaximumVariableStorageSize', out(UINT64)], ['RemainingVariableStorageSize', out(UINT64)],
      ['MaximumVariableSize', out(UINT64)],
    ]),
  },
});
