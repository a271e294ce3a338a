// SCSI host adapters and devices (UEFI chapter 15, and the pass-thru protocol of EFI 1.10 that it replaced).
import { TPL_NOTIFY } from '../boot-services';
import { DEVICE_PATH } from '../device-path';
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import { struct } from '../struct';
import { addressOf, buffer, EFI_EVENT, enumeration, flags, inout, out, POINTER, STRING16 } from '../types';
import { UINT32, UINT64, UINT8 } from '../types';

/** The size of the array that names a target. */
export const TARGET_MAX_BYTES = 16;

export const DataDirection = { READ: 0, WRITE: 1, BIDIRECTIONAL: 2 } as const;

export const AdapterStatus = {
  OK: 0x00,
  TIMEOUT_COMMAND: 0x09,
  TIMEOUT: 0x0b,
  MESSAGE_REJECT: 0x0d,
  BUS_RESET: 0x0e,
  PARITY_ERROR: 0x0f,
  REQUEST_SENSE_FAILED: 0x10,
  SELECTION_TIMEOUT: 0x11,
  DATA_OVERRUN_UNDERRUN: 0x12,
  BUS_FREE: 0x13,
  PHASE_ERROR: 0x14,
  OTHER: 0x7f,
} as const;

export const TargetStatus = {
  GOOD: 0x00,
  CHECK_CONDITION: 0x02,
  CONDITION_MET: 0x04,
  BUSY: 0x08,
  RESERVATION_CONFLICT: 0x18,
  TASK_SET_FULL: 0x28,
  TASK_ABORTED: 0x40,
} as const;

export const PassThruAttribute = { PHYSICAL: 1, LOGICAL: 2, NONBLOCKIO: 4 } as const;

const named = (prefix: string, values: Record<string, number>): Record<string, number> =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [`EFI_EXT_SCSI_${prefix}_${name}`, value]));

const PACKET_TAIL = {
  CdbLength: UINT8,
  DataDirection: enumeration('UINT8', named('DATA_DIRECTION', DataDirection), UINT8),
  HostAdapterStatus: enumeration('UINT8', named('STATUS_HOST_ADAPTER', AdapterStatus), UINT8),
  TargetStatus: enumeration('UINT8', named('STATUS_TARGET', TargetStatus), UINT8),
  SenseDataLength: UINT8,
};
const SENSE_AND_CDB = { SenseData: buffer('OUT', 'SenseDataLength'), Cdb: buffer('IN', 'CdbLength') };

const PACKET = {
  /** In units of 100 ns; 0 waits for ever. */
  Timeout: UINT64,
  InDataBuffer: buffer('OUT', 'InTransferLength'),
  OutDataBuffer: buffer('IN', 'OutTransferLength'),
  ...SENSE_AND_CDB,
  InTransferLength: UINT32,
  OutTransferLength: UINT32,
  ...PACKET_TAIL,
};

export const ExtScsiPacket = struct('EFI_EXT_SCSI_PASS_THRU_SCSI_REQUEST_PACKET', PACKET);
export const ScsiIoPacket = struct('EFI_SCSI_IO_SCSI_REQUEST_PACKET', PACKET);
export const ScsiPacket = struct('EFI_SCSI_PASS_THRU_SCSI_REQUEST_PACKET', {
  Timeout: UINT64,
  DataBuffer: buffer('IN OUT', 'TransferLength'),
  ...SENSE_AND_CDB,
  TransferLength: UINT32,
  ...PACKET_TAIL,
});

const MODE = {
  AdapterId: UINT32,
  Attributes: flags('UINT32', named('PASS_THRU_ATTRIBUTES', PassThruAttribute)),
  IoAlign: UINT32,
};

export const ExtScsiMode = struct('EFI_EXT_SCSI_PASS_THRU_MODE', MODE);
export const ScsiMode = struct('EFI_SCSI_PASS_THRU_MODE', {
  ControllerName: addressOf(STRING16),
  ChannelName: addressOf(STRING16),
  ...MODE,
});

const TARGET = ['Target', buffer('IN')] as const;
const LUN = ['Lun', UINT64] as const;
const EVENT = ['Event', EFI_EVENT] as const;
const NEW_PATH = ['DevicePath', out(addressOf(DEVICE_PATH))] as const;

// prettier-ignore
export const ExtScsiPassThru = protocol({
  shortName: 'ExtScsiPassThru',
  name: 'EFI_EXT_SCSI_PASS_THRU_PROTOCOL',
  guid: knownGuid('gEfiExtScsiPassThruProtocolGuid'),
  tpl: TPL_NOTIFY,
  members: {
    Mode: ExtScsiMode.pointer(),
    PassThru: method([TARGET, LUN, ['Packet', ExtScsiPacket.pointer('IN OUT')], EVENT]),
    GetNextTargetLun: method([['Target', inout(POINTER)], ['Lun', inout(UINT64)]]),
    BuildDevicePath: method([TARGET, LUN, NEW_PATH]),
    GetTargetLun: method([['DevicePath', DEVICE_PATH], ['Target', inout(POINTER)], ['Lun', out(UINT64)]]),
    ResetChannel: method([]),
    ResetTargetLun: method([TARGET, LUN]),
    GetNextTarget: method([['Target', inout(POINTER)]]),
  },
});

// prettier-ignore
export const ScsiPassThru = protocol({
  shortName: 'ScsiPassThru',
  name: 'EFI_SCSI_PASS_THRU_PROTOCOL',
  guid: knownGuid('gEfiScsiPassThruProtocolGuid'),
  tpl: TPL_NOTIFY,
  members: {
    Mode: ScsiMode.pointer(),
    PassThru: method([['Target', UINT32], LUN, ['Packet', ScsiPacket.pointer('IN OUT')], EVENT]),
    GetNextDevice: method([['Target', inout(UINT32)], ['Lun', inout(UINT64)]]),
    BuildDevicePath: method([['Target', UINT32], LUN, NEW_PATH]),
    GetTargetLun: method([['DevicePath', DEVICE_PATH], ['Target', out(UINT32)], ['Lun', out(UINT64)]]),
    ResetChannel: method([]),
    ResetTarget: method([['Target', UINT32], LUN]),
  },
});

// prettier-ignore
export const ScsiIo = protocol({
  shortName: 'ScsiIo',
  name: 'EFI_SCSI_IO_PROTOCOL',
  guid: knownGuid('gEfiScsiIoProtocolGuid'),
  tpl: TPL_NOTIFY,
  members: {
    GetDeviceType: method([['DeviceType', out(UINT8)]]),
    GetDeviceLocation: method([['Target', inout(POINTER)], ['Lun', out(UINT64)]]),
    ResetBus: method([]),
    ResetDevice: method([]),
    ExecuteScsiCommand: method([['Packet', ScsiIoPacket.pointer('IN OUT')], EVENT]),
    IoAlign: UINT32,
  },
});
