// The boot services table (UEFI chapter 7), with its types and constants.
import { DEVICE_PATH } from './device-path';
import { func, table } from './schema';
import { struct } from './struct';
import { BOOLEAN, buffer, CONTEXT, EFI_EVENT, EFI_GUID, EFI_HANDLE, EFI_PHYSICAL_ADDRESS, EFI_STATUS } from './types';
import { enumeration, flags, GUID_POINTER, inout, out, POINTER, ptr, STRING16 } from './types';
import { UINT32, UINT64, UINT8, UINTN, VOID } from './types';

export const PAGE_SIZE = 4096;

export function pagesFor(bytes: number): number {
  return Math.ceil(bytes / PAGE_SIZE);
}

export const TPL_APPLICATION = 4;
export const TPL_CALLBACK = 8;
export const TPL_NOTIFY = 16;
export const TPL_HIGH_LEVEL = 31;
const TPLS = { TPL_APPLICATION, TPL_CALLBACK, TPL_NOTIFY, TPL_HIGH_LEVEL };
export const EFI_TPL = enumeration('EFI_TPL', TPLS, UINTN);

export function tplName(tpl: number): string {
  return Object.entries(TPLS).find(([, level]) => level === tpl)?.[0] ?? `TPL ${tpl}`;
}

export const EventType = {
  EVT_SIGNAL_VIRTUAL_ADDRESS_CHANGE: 0x6000_0202,
  EVT_SIGNAL_EXIT_BOOT_SERVICES: 0x201,
  EVT_TIMER: 0x8000_0000,
  EVT_RUNTIME: 0x4000_0000,
  EVT_NOTIFY_WAIT: 0x100,
  EVT_NOTIFY_SIGNAL: 0x200,
} as const;

export const TimerDelay = { TimerCancel: 0, TimerPeriodic: 1, TimerRelative: 2 } as const;
export const AllocateType = { AllocateAnyPages: 0, AllocateMaxAddress: 1, AllocateAddress: 2 } as const;
export const LocateSearchType = { AllHandles: 0, ByRegisterNotify: 1, ByProtocol: 2 } as const;

export const MemoryType = {
  EfiReservedMemoryType: 0,
  EfiLoaderCode: 1,
  EfiLoaderData: 2,
  EfiBootServicesCode: 3,
  EfiBootServicesData: 4,
  EfiRuntimeServicesCode: 5,
  EfiRuntimeServicesData: 6,
  EfiConventionalMemory: 7,
  EfiUnusableMemory: 8,
  EfiACPIReclaimMemory: 9,
  EfiACPIMemoryNVS: 10,
  EfiMemoryMappedIO: 11,
  EfiMemoryMappedIOPortSpace: 12,
  EfiPalCode: 13,
  EfiPersistentMemory: 14,
  EfiUnacceptedMemoryType: 15,
} as const;
export const EFI_MEMORY_TYPE = enumeration('EFI_MEMORY_TYPE', MemoryType);
export const EFI_ALLOCATE_TYPE = enumeration('EFI_ALLOCATE_TYPE', AllocateType);

export const MemoryAttribute = {
  EFI_MEMORY_UC: 0x1n,
  EFI_MEMORY_WC: 0x2n,
  EFI_MEMORY_WT: 0x4n,
  EFI_MEMORY_WB: 0x8n,
  EFI_MEMORY_UCE: 0x10n,
  EFI_MEMORY_WP: 0x1000n,
  EFI_MEMORY_RP: 0x2000n,
  EFI_MEMORY_XP: 0x4000n,
  EFI_MEMORY_NV: 0x8000n,
  EFI_MEMORY_MORE_RELIABLE: 0x10000n,
  EFI_MEMORY_RO: 0x20000n,
  EFI_MEMORY_SP: 0x40000n,
  EFI_MEMORY_CPU_CRYPTO: 0x80000n,
  EFI_MEMORY_RUNTIME: 1n << 63n,
} as const;
export const MEMORY_ATTRIBUTES = flags('UINT64', MemoryAttribute, UINT64);

export const Open = {
  BY_HANDLE_PROTOCOL: 0x01,
  GET_PROTOCOL: 0x02,
  TEST_PROTOCOL: 0x04,
  BY_CHILD_CONTROLLER: 0x08,
  BY_DRIVER: 0x10,
  EXCLUSIVE: 0x20,
} as const;
const OPEN_ATTRIBUTES = flags(
  'UINT32',
  Object.fromEntries(Object.entries(Open).map(([name, bit]) => [`EFI_OPEN_PROTOCOL_${name}`, bit])),
);

export const TableHeader = struct('EFI_TABLE_HEADER', {
  Signature: UINT64,
  Revision: UINT32,
  HeaderSize: UINT32,
  CRC32: UINT32,
  Reserved: UINT32,
});

export const MemoryDescriptor = struct('EFI_MEMORY_DESCRIPTOR', {
  Type: EFI_MEMORY_TYPE,
  PhysicalStart: EFI_PHYSICAL_ADDRESS,
  VirtualStart: EFI_PHYSICAL_ADDRESS,
  NumberOfPages: UINT64,
  Attribute: MEMORY_ATTRIBUTES,
});

export const OpenProtocolInformationEntry = struct('EFI_OPEN_PROTOCOL_INFORMATION_ENTRY', {
  AgentHandle: EFI_HANDLE,
  ControllerHandle: EFI_HANDLE,
  Attributes: OPEN_ATTRIBUTES,
  OpenCount: UINT32,
});

export const ConfigurationTable = struct('EFI_CONFIGURATION_TABLE', { VendorGuid: EFI_GUID, VendorTable: POINTER });

export const SystemTable = struct('EFI_SYSTEM_TABLE', {
  Hdr: TableHeader,
  FirmwareVendor: STRING16,
  FirmwareRevision: UINT32,
  ConsoleInHandle: EFI_HANDLE,
  ConIn: POINTER,
  ConsoleOutHandle: EFI_HANDLE,
  ConOut: POINTER,
  StandardErrorHandle: EFI_HANDLE,
  StdErr: POINTER,
  RuntimeServices: POINTER,
  BootServices: POINTER,
  NumberOfTableEntries: UINTN,
  ConfigurationTable: POINTER,
});

// prettier-ignore
export const EventNotify = func([['Event', EFI_EVENT], ['Context', CONTEXT]], { name: 'EFI_EVENT_NOTIFY', returns: VOID });
// prettier-ignore
export const ImageEntryPoint = func([['ImageHandle', EFI_HANDLE], ['SystemTable', SystemTable.pointer()]], { name: 'EFI_IMAGE_ENTRY_POINT' });

const EVENT_TYPE = flags('UINT32', EventType);
const SEARCH_TYPE = enumeration('EFI_LOCATE_SEARCH_TYPE', LocateSearchType);
const TIMER_DELAY = enumeration('EFI_TIMER_DELAY', TimerDelay);
const INTERFACE_TYPE = enumeration('EFI_INTERFACE_TYPE', { EFI_NATIVE_INTERFACE: 0 });
const atApplication = { tpl: TPL_APPLICATION };
const atCallback = { tpl: TPL_CALLBACK };
const anyTpl = { tpl: TPL_HIGH_LEVEL };

// prettier-ignore
export const BootServices = table({
  shortName: 'gBS',
  name: 'EFI_BOOT_SERVICES',
  tpl: TPL_NOTIFY,
  members: {
    Hdr: TableHeader,
    RaiseTPL: func([['NewTpl', EFI_TPL]], { returns: EFI_TPL, ...anyTpl }),
    RestoreTPL: func([['OldTpl', EFI_TPL]], { returns: VOID, ...anyTpl }),
    AllocatePages: func([['Type', EFI_ALLOCATE_TYPE], ['MemoryType', EFI_MEMORY_TYPE], ['Pages', UINTN], ['Memory', inout(EFI_PHYSICAL_ADDRESS)]]),
    FreePages: func([['Memory', EFI_PHYSICAL_ADDRESS], ['Pages', UINTN]]),
    GetMemoryMap: func([
      ['MemoryMapSize', inout(UINTN)], ['MemoryMap', buffer('OUT', 'MemoryMapSize')], ['MapKey', out(UINTN)],
      ['DescriptorSize', out(UINTN)], ['DescriptorVersion', out(UINT32)],
    ]),
    AllocatePool: func([['PoolType', EFI_MEMORY_TYPE], ['Size', UINTN], ['Buffer', out(POINTER)]]),
    FreePool: func([['Buffer', POINTER]]),
    CreateEvent: func([['Type', EVENT_TYPE], ['NotifyTpl', EFI_TPL], ['NotifyFunction', EventNotify], ['NotifyContext', CONTEXT], ['Event', out(EFI_EVENT)]]),
    SetTimer: func([['Event', EFI_EVENT], ['Type', TIMER_DELAY], ['TriggerTime', UINT64]], { tpl: TPL_HIGH_LEVEL - 1 }),
    WaitForEvent: func([['NumberOfEvents', UINTN], ['Event', ptr(EFI_EVENT)], ['Index', out(UINTN)]], atApplication),
    SignalEvent: func([['Event', EFI_EVENT]], anyTpl),
    CloseEvent: func([['Event', EFI_EVENT]]),
    CheckEvent: func([['Event', EFI_EVENT]], { tpl: TPL_HIGH_LEVEL - 1 }),
    InstallProtocolInterface: func([
      ['Handle', inout(EFI_HANDLE)], ['Protocol', GUID_POINTER],
      ['InterfaceType', INTERFACE_TYPE], ['Interface', POINTER],
    ]),
    ReinstallProtocolInterface: func([['Handle', EFI_HANDLE], ['Protocol', GUID_POINTER], ['OldInterface', POINTER], ['NewInterface', POINTER]]),
    UninstallProtocolInterface: func([['Handle', EFI_HANDLE], ['Protocol', GUID_POINTER], ['Interface', POINTER]]),
    HandleProtocol: func([['Handle', EFI_HANDLE], ['Protocol', GUID_POINTER], ['Interface', out(POINTER)]]),
    Reserved: POINTER,
    RegisterProtocolNotify: func([['Protocol', GUID_POINTER], ['Event', EFI_EVENT], ['Registration', out(POINTER)]]),
    LocateHandle: func([
      ['SearchType', SEARCH_TYPE], ['Protocol', GUID_POINTER], ['SearchKey', POINTER], ['BufferSize', inout(UINTN)],
      ['Buffer', buffer('OUT', 'BufferSize')],
    ]),
    LocateDevicePath: func([['Protocol', GUID_POINTER], ['DevicePath', inout(DEVICE_PATH)], ['Device', out(EFI_HANDLE)]]),
    InstallConfigurationTable: func([['Guid', GUID_POINTER], ['Table', POINTER]]),
    LoadImage: func([
      ['BootPolicy', BOOLEAN], ['ParentImageHandle', EFI_HANDLE], ['DevicePath', DEVICE_PATH],
      ['SourceBuffer', buffer('IN', 'SourceSize')], ['SourceSize', UINTN], ['ImageHandle', out(EFI_HANDLE)],
    ], atCallback),
    StartImage: func([['ImageHandle', EFI_HANDLE], ['ExitDataSize', out(UINTN)], ['ExitData', out(POINTER)]], atCallback),
    Exit: func([['ImageHandle', EFI_HANDLE], ['ExitStatus', EFI_STATUS], ['ExitDataSize', UINTN], ['ExitData', buffer('IN', 'ExitDataSize')]], atCallback),
    UnloadImage: func([['ImageHandle', EFI_HANDLE]], atCallback),
    ExitBootServices: func([['ImageHandle', EFI_HANDLE], ['MapKey', UINTN]], atApplication),
    GetNextMonotonicCount: func([['Count', out(UINT64)]], anyTpl),
    Stall: func([['Microseconds', UINTN]], anyTpl),
    SetWatchdogTimer: func([['Timeout', UINTN], ['WatchdogCode', UINT64], ['DataSize', UINTN], ['WatchdogData', buffer('IN', 'DataSize')]]),
    ConnectController: func([['ControllerHandle', EFI_HANDLE], ['DriverImageHandle', ptr(EFI_HANDLE)], ['RemainingDevicePath', DEVICE_PATH], ['Recursive', BOOLEAN]]),
    DisconnectController: func([['ControllerHandle', EFI_HANDLE], ['DriverImageHandle', EFI_HANDLE], ['ChildHandle', EFI_HANDLE]]),
    OpenProtocol: func([
      ['Handle', EFI_HANDLE], ['Protocol', GUID_POINTER], ['Interface', out(POINTER)], ['AgentHandle', EFI_HANDLE],
      ['ControllerHandle', EFI_HANDLE], ['Attributes', OPEN_ATTRIBUTES],
    ]),
    CloseProtocol: func([['Handle', EFI_HANDLE], ['Protocol', GUID_POINTER], ['AgentHandle', EFI_HANDLE], ['ControllerHandle', EFI_HANDLE]]),
    OpenProtocolInformation: func([['Handle', EFI_HANDLE], ['Protocol', GUID_POINTER], ['EntryBuffer', out(POINTER)], ['EntryCount', out(UINTN)]]),
    ProtocolsPerHandle: func([['Handle', EFI_HANDLE], ['ProtocolBuffer', out(POINTER)], ['ProtocolBufferCount', out(UINTN)]]),
    LocateHandleBuffer: func([['SearchType', SEARCH_TYPE], ['Protocol', GUID_POINTER], ['SearchKey', POINTER], ['NoHandles', out(UINTN)], ['Buffer', out(POINTER)]]),
    LocateProtocol: func([['Protocol', GUID_POINTER], ['Registration', POINTER], ['Interface', out(POINTER)]]),
    // The first pair is named, so that a stop shows it. The rest, up to a NULL GUID, is variadic.
    InstallMultipleProtocolInterfaces: func([['Handle', inout(EFI_HANDLE)], ['Protocol', GUID_POINTER], ['Interface', POINTER]], { variadic: true }),
    UninstallMultipleProtocolInterfaces: func([['Handle', EFI_HANDLE], ['Protocol', GUID_POINTER], ['Interface', POINTER]], { variadic: true }),
    CalculateCrc32: func([['Data', buffer('IN', 'DataSize')], ['DataSize', UINTN], ['Crc32', out(UINT32)]], anyTpl),
    CopyMem: func([['Destination', buffer('OUT', 'Length')], ['Source', buffer('IN', 'Length')], ['Length', UINTN]], { returns: VOID, ...anyTpl }),
    SetMem: func([['Buffer', buffer('OUT', 'Size')], ['Size', UINTN], ['Value', UINT8]], { returns: VOID, ...anyTpl }),
    CreateEventEx: func([
      ['Type', EVENT_TYPE], ['NotifyTpl', EFI_TPL], ['NotifyFunction', EventNotify], ['NotifyContext', CONTEXT],
      ['EventGroup', GUID_POINTER], ['Event', out(EFI_EVENT)],
    ]),
  },
});
