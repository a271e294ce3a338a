// The I2C protocol stack (PI volume 5), and the master protocol that came before it.
import { TPL_NOTIFY } from '../boot-services';
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import { struct } from '../struct';
import {
  addressOf,
  array,
  buffer,
  EFI_EVENT,
  EFI_STATUS,
  flags,
  GUID_POINTER,
  inout,
  opaque,
  out,
  ptr,
} from '../types';
import { UINT16, UINT32, UINT8, UINTN, VOID } from '../types';

export const I2C_ADDRESSING_10_BIT = 0x8000_0000;

export const I2cFlag = {
  I2C_FLAG_READ: 0x1,
  /** Marvell's own: the operation continues the one before, with no repeated START. */
  I2C_FLAG_NORESTART: 0x2,
  I2C_FLAG_SMBUS_OPERATION: 0x1_0000,
  I2C_FLAG_SMBUS_BLOCK: 0x2_0000,
  I2C_FLAG_SMBUS_PROCESS_CALL: 0x4_0000,
  I2C_FLAG_SMBUS_PEC: 0x8_0000,
} as const;

export const I2cOperation = struct('EFI_I2C_OPERATION', {
  Flags: flags('UINT32', I2cFlag, UINT32),
  LengthInBytes: UINT32,
  Buffer: addressOf(buffer('IN OUT', 'LengthInBytes')),
});

/** Further operations follow the first. */
export const I2cRequestPacket = struct('EFI_I2C_REQUEST_PACKET', { OperationCount: UINTN, Operation: I2cOperation });

export const I2cCapabilities = struct('EFI_I2C_CONTROLLER_CAPABILITIES', {
  StructureSizeInBytes: UINT32,
  MaximumReceiveBytes: UINT32,
  MaximumTransmitBytes: UINT32,
  MaximumTotalBytes: UINT32,
});

export const I2cDevice = struct('EFI_I2C_DEVICE', {
  DeviceGuid: addressOf(GUID_POINTER),
  DeviceIndex: UINT32,
  HardwareRevision: UINT32,
  I2cBusConfiguration: UINT32,
  SlaveAddressCount: UINT32,
  SlaveAddressArray: addressOf(ptr(UINT32)),
});

const ADDRESS = ['SlaveAddress', UINTN] as const;
const CONFIGURATION = ['I2cBusConfiguration', UINTN] as const;
const PACKET = ['RequestPacket', I2cRequestPacket.pointer()] as const;
const EVENT = ['Event', EFI_EVENT] as const;
const STATUS = ['I2cStatus', out(EFI_STATUS)] as const;
const CAPABILITIES = addressOf(I2cCapabilities.pointer());

export const I2cMaster = protocol({
  shortName: 'I2cMaster',
  name: 'EFI_I2C_MASTER_PROTOCOL',
  guid: knownGuid('gEfiI2cMasterProtocolGuid'),
  tpl: TPL_NOTIFY,
  members: {
    SetBusFrequency: method([['BusClockHertz', inout(UINTN)]]),
    Reset: method([]),
    StartRequest: method([ADDRESS, PACKET, EVENT, STATUS]),
    I2cControllerCapabilities: CAPABILITIES,
  },
});

export const I2cHost = protocol({
  shortName: 'I2cHost',
  name: 'EFI_I2C_HOST_PROTOCOL',
  guid: knownGuid('gEfiI2cHostProtocolGuid'),
  tpl: TPL_NOTIFY,
  members: {
    QueueRequest: method([CONFIGURATION, ADDRESS, EVENT, PACKET, STATUS]),
    I2cControllerCapabilities: CAPABILITIES,
  },
});

export const I2cIo = protocol({
  shortName: 'I2cIo',
  name: 'EFI_I2C_IO_PROTOCOL',
  guid: knownGuid('gEfiI2cIoProtocolGuid'),
  tpl: TPL_NOTIFY,
  members: {
    QueueRequest: method([['SlaveAddressIndex', UINTN], EVENT, PACKET, STATUS]),
    DeviceGuid: addressOf(GUID_POINTER),
    DeviceIndex: UINT32,
    HardwareRevision: UINT32,
    I2cControllerCapabilities: CAPABILITIES,
  },
});

export const I2cEnumerate = protocol({
  shortName: 'I2cEnumerate',
  name: 'EFI_I2C_ENUMERATE_PROTOCOL',
  guid: knownGuid('gEfiI2cEnumerateProtocolGuid'),
  members: {
    Enumerate: method([['Device', inout(opaque('EFI_I2C_DEVICE *'))]]),
    GetBusFrequency: method([CONFIGURATION, ['BusClockHertz', out(UINTN)]]),
  },
});

export const I2cBusConfigurationManagement = protocol({
  shortName: 'I2cBusConfigurationManagement',
  name: 'EFI_I2C_BUS_CONFIGURATION_MANAGEMENT_PROTOCOL',
  guid: knownGuid('gEfiI2cBusConfigurationManagementProtocolGuid'),
  tpl: TPL_NOTIFY,
  members: { EnableI2cBusConfiguration: method([CONFIGURATION, EVENT, STATUS]) },
});

/** A write, then a read. `Timeout` is in units of 100 ns, and 0 sets none. */
export const PrePiRequestPacket = struct('PRE_PI_I2C_REQUEST_PACKET', {
  WriteBytes: UINT32,
  ReadBytes: UINT32,
  WriteBuffer: buffer('IN', 'WriteBytes'),
  ReadBuffer: buffer('OUT', 'ReadBytes'),
  Timeout: UINT32,
});

/** Its C names are those of the PI protocol, so it goes by others here. The GUID is that of Intel's Valleyview package. */
export const PrePiI2cMaster = protocol({
  shortName: 'PrePiI2cMaster',
  name: 'PRE_PI_I2C_MASTER_PROTOCOL',
  guid: '578c315a-68cf-4e81-b5c6-22db40d010bc',
  tpl: TPL_NOTIFY,
  members: {
    BusFrequencySet: method([['BusClockHertz', UINTN]]),
    Reset: method([], { returns: VOID }),
    StartRequest: method([ADDRESS, EVENT, ['RequestPacket', PrePiRequestPacket.pointer()], STATUS]),
    MaximumReceiveBytes: UINT32,
    MaximumTransmitBytes: UINT32,
    MaximumTotalBytes: UINT32,
  },
});

/** A HOB of Bringup's own, with what a board's designer tells its firmware: one I2cWiring for each chip. */
export const I2C_WIRING_HOB = 'cc1e14d1-57c5-423c-93fe-299c7f7ddad2';
export const MAX_MUX_DEPTH = 4;

export const I2cWiring = struct('I2C_WIRING', {
  Bus: UINT8,
  MuxCount: UINT8,
  Address: UINT16,
  /** 0 for any other chip. */
  EepromSize: UINT32,
  /** From the controller outwards: each mux's address in the high byte, and its control byte in the low. */
  Muxes: array(UINT16, MAX_MUX_DEPTH),
});
