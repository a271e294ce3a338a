// Images, device paths and the driver model (UEFI chapters 9 to 11).
import { EFI_MEMORY_TYPE, TPL_CALLBACK, TPL_NOTIFY } from '../boot-services';
import { DEVICE_PATH } from '../device-path';
import { knownGuid } from '../guid-names';
import { func, method, protocol } from '../schema';
import { addressOf, BOOLEAN, buffer, EFI_HANDLE, inout, out, POINTER, ptr, STRING16, STRING8 } from '../types';
import { UINT16, UINT32, UINT64, UINT8, UINTN } from '../types';

const PATH_HEADER = { Type: UINT8, SubType: UINT8, Length: UINT16 };

export const DevicePath = protocol({
  shortName: 'DevicePath',
  name: 'EFI_DEVICE_PATH_PROTOCOL',
  guid: knownGuid('gEfiDevicePathProtocolGuid'),
  members: PATH_HEADER,
});

export const LoadedImageDevicePath = protocol({
  shortName: 'LoadedImageDevicePath',
  name: 'EFI_LOADED_IMAGE_DEVICE_PATH_PROTOCOL',
  guid: knownGuid('gEfiLoadedImageDevicePathProtocolGuid'),
  members: PATH_HEADER,
});

export const ImageUnload = func([['ImageHandle', EFI_HANDLE]], { name: 'EFI_IMAGE_UNLOAD' });

export const LoadedImage = protocol({
  shortName: 'LoadedImage',
  name: 'EFI_LOADED_IMAGE_PROTOCOL',
  guid: knownGuid('gEfiLoadedImageProtocolGuid'),
  members: {
    Revision: UINT32,
    ParentHandle: EFI_HANDLE,
    SystemTable: POINTER,
    DeviceHandle: EFI_HANDLE,
    FilePath: DEVICE_PATH,
    Reserved: POINTER,
    LoadOptionsSize: UINT32,
    LoadOptions: buffer('IN', 'LoadOptionsSize'),
    ImageBase: POINTER,
    ImageSize: UINT64,
    ImageCodeType: EFI_MEMORY_TYPE,
    ImageDataType: EFI_MEMORY_TYPE,
    Unload: ImageUnload,
  },
});

// prettier-ignore
export const DriverBinding = protocol({
  shortName: 'DriverBinding',
  name: 'EFI_DRIVER_BINDING_PROTOCOL',
  guid: knownGuid('gEfiDriverBindingProtocolGuid'),
  members: {
    Supported: method([['ControllerHandle', EFI_HANDLE], ['RemainingDevicePath', DEVICE_PATH]]),
    Start: method([['ControllerHandle', EFI_HANDLE], ['RemainingDevicePath', DEVICE_PATH]]),
    Stop: method([['ControllerHandle', EFI_HANDLE], ['NumberOfChildren', UINTN], ['ChildHandleBuffer', ptr(EFI_HANDLE)]]),
    Version: UINT32,
    ImageHandle: EFI_HANDLE,
    DriverBindingHandle: EFI_HANDLE,
  },
});

// prettier-ignore
export const ComponentName2 = protocol({
  shortName: 'ComponentName2',
  name: 'EFI_COMPONENT_NAME2_PROTOCOL',
  guid: knownGuid('gEfiComponentName2ProtocolGuid'),
  members: {
    GetDriverName: method([['Language', STRING8], ['DriverName', out(addressOf(STRING16))]]),
    GetControllerName: method([['ControllerHandle', EFI_HANDLE], ['ChildHandle', EFI_HANDLE], ['Language', STRING8], ['ControllerName', out(addressOf(STRING16))]]),
    SupportedLanguages: STRING8,
  },
});

// prettier-ignore
export const PlatformDriverOverride = protocol({
  shortName: 'PlatformDriverOverride',
  name: 'EFI_PLATFORM_DRIVER_OVERRIDE_PROTOCOL',
  guid: knownGuid('gEfiPlatformDriverOverrideProtocolGuid'),
  members: {
    GetDriver: method([['ControllerHandle', EFI_HANDLE], ['DriverImageHandle', inout(EFI_HANDLE)]]),
    GetDriverPath: method([['ControllerHandle', EFI_HANDLE], ['DriverImagePath', inout(DEVICE_PATH)]]),
    DriverLoaded: method([['ControllerHandle', EFI_HANDLE], ['DriverImagePath', DEVICE_PATH], ['DriverImageHandle', EFI_HANDLE]]),
  },
});

export const BusSpecificDriverOverride = protocol({
  shortName: 'BusSpecificDriverOverride',
  name: 'EFI_BUS_SPECIFIC_DRIVER_OVERRIDE_PROTOCOL',
  guid: knownGuid('gEfiBusSpecificDriverOverrideProtocolGuid'),
  members: { GetDriver: method([['DriverImageHandle', inout(EFI_HANDLE)]]) },
});

export const DriverFamilyOverride = protocol({
  shortName: 'DriverFamilyOverride',
  name: 'EFI_DRIVER_FAMILY_OVERRIDE_PROTOCOL',
  guid: knownGuid('gEfiDriverFamilyOverrideProtocolGuid'),
  members: { GetVersion: method([], { returns: UINT32 }) },
});

// prettier-ignore
const LOAD_FILE = {
  LoadFile: method([['FilePath', DEVICE_PATH], ['BootPolicy', BOOLEAN], ['BufferSize', inout(UINTN)], ['Buffer', buffer('OUT', 'BufferSize')]]),
};

export const LoadFile = protocol({
  shortName: 'LoadFile',
  name: 'EFI_LOAD_FILE_PROTOCOL',
  guid: knownGuid('gEfiLoadFileProtocolGuid'),
  tpl: TPL_CALLBACK,
  members: LOAD_FILE,
});

export const LoadFile2 = protocol({
  shortName: 'LoadFile2',
  name: 'EFI_LOAD_FILE2_PROTOCOL',
  guid: knownGuid('gEfiLoadFile2ProtocolGuid'),
  tpl: TPL_CALLBACK,
  members: LOAD_FILE,
});

const givesPath = { returns: DEVICE_PATH };

// prettier-ignore
export const DevicePathUtilities = protocol({
  shortName: 'DevicePathUtilities',
  name: 'EFI_DEVICE_PATH_UTILITIES_PROTOCOL',
  guid: knownGuid('gEfiDevicePathUtilitiesProtocolGuid'),
  tpl: TPL_NOTIFY,
  members: {
    GetDevicePathSize: func([['DevicePath', DEVICE_PATH]], { returns: UINTN }),
    DuplicateDevicePath: func([['DevicePath', DEVICE_PATH]], givesPath),
    AppendDevicePath: func([['Src1', DEVICE_PATH], ['Src2', DEVICE_PATH]], givesPath),
    AppendDeviceNode: func([['DevicePath', DEVICE_PATH], ['DeviceNode', POINTER]], givesPath),
    AppendDevicePathInstance: func([['DevicePath', DEVICE_PATH], ['DevicePathInstance', DEVICE_PATH]], givesPath),
    GetNextDevicePathInstance: func([['DevicePathInstance', inout(DEVICE_PATH)], ['DevicePathInstanceSize', out(UINTN)]], givesPath),
    IsDevicePathMultiInstance: func([['DevicePath', DEVICE_PATH]], { returns: BOOLEAN }),
    CreateDeviceNode: func([['NodeType', UINT8], ['NodeSubType', UINT8], ['NodeLength', UINT16]], { returns: POINTER }),
  },
});

// prettier-ignore
export const DevicePathToText = protocol({
  shortName: 'DevicePathToText',
  name: 'EFI_DEVICE_PATH_TO_TEXT_PROTOCOL',
  guid: knownGuid('gEfiDevicePathToTextProtocolGuid'),
  tpl: TPL_NOTIFY,
  members: {
    ConvertDeviceNodeToText: func([['DeviceNode', POINTER], ['DisplayOnly', BOOLEAN], ['AllowShortcuts', BOOLEAN]], { returns: addressOf(STRING16) }),
    ConvertDevicePathToText: func([['DevicePath', DEVICE_PATH], ['DisplayOnly', BOOLEAN], ['AllowShortcuts', BOOLEAN]], { returns: addressOf(STRING16) }),
  },
});
