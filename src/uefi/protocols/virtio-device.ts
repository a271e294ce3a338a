// EDK II's abstraction of a virtio transport, and the ring description that it takes.
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import { struct } from '../struct';
import { buffer, EFI_PHYSICAL_ADDRESS, enumeration, flags, inout, INT32, out, POINTER, UINT16 } from '../types';
import { UINT32, UINT64, UINT8, UINTN, VOID } from '../types';

export const VIRTIO_REVISION_0_9_5 = 0x0009_0005;
export const VIRTIO_REVISION_1_0 = 0x0100_0000;

export const VirtioOperation = {
  VirtioOperationBusMasterRead: 0,
  VirtioOperationBusMasterWrite: 1,
  VirtioOperationBusMasterCommonBuffer: 2,
} as const;

const DEVICE_STATUS = flags(
  'UINT8',
  { VSTAT_ACK: 1, VSTAT_DRIVER: 2, VSTAT_DRIVER_OK: 4, VSTAT_FEATURES_OK: 8, VSTAT_FAILED: 0x80 },
  UINT8,
);

export const Vring = struct('VRING', {
  NumPages: UINTN,
  Base: POINTER,
  Desc: POINTER,
  Avail: struct('VRING_AVAIL', { Flags: POINTER, Idx: POINTER, Ring: POINTER, UsedEvent: POINTER }),
  Used: struct('VRING_USED', { Flags: POINTER, Idx: POINTER, UsedElem: POINTER, AvailEvent: POINTER }),
  QueueSize: UINT16,
});

// prettier-ignore
export const VirtioDevice = protocol({
  shortName: 'VirtioDevice',
  name: 'VIRTIO_DEVICE_PROTOCOL',
  guid: knownGuid('gVirtioDeviceProtocolGuid'),
  guidName: 'gVirtioDeviceProtocolGuid',
  members: {
    Revision: UINT32,
    SubSystemDeviceId: INT32,
    GetDeviceFeatures: method([['DeviceFeatures', out(UINT64)]]),
    SetGuestFeatures: method([['Features', UINT64]]),
    SetQueueAddress: method([['Ring', Vring.pointer()], ['RingBaseShift', UINT64]]),
    SetQueueSel: method([['Index', UINT16]]),
    SetQueueNotify: method([['Index', UINT16]]),
    SetQueueAlign: method([['Alignment', UINT32]]),
    SetPageSize: method([['PageSize', UINT32]]),
    GetQueueNumMax: method([['QueueNumMax', out(UINT16)]]),
    SetQueueNum: method([['QueueSize', UINT16]]),
    GetDeviceStatus: method([['DeviceStatus', out(DEVICE_STATUS)]]),
    SetDeviceStatus: method([['DeviceStatus', DEVICE_STATUS]]),
    WriteDevice: method([['FieldOffset', UINTN], ['FieldSize', UINTN], ['Value', UINT64]]),
    ReadDevice: method([['FieldOffset', UINTN], ['FieldSize', UINTN], ['BufferSize', UINTN], ['Buffer', buffer('OUT', 'BufferSize')]]),
    AllocateSharedPages: method([['Pages', UINTN], ['HostAddress', out(POINTER)]]),
    FreeSharedPages: method([['Pages', UINTN], ['HostAddress', POINTER]], { returns: VOID }),
    MapSharedBuffer: method([
      ['Operation', enumeration('VIRTIO_MAP_OPERATION', VirtioOperation, UINT32)], ['HostAddress', POINTER], ['NumberOfBytes', inout(UINTN)],
      ['DeviceAddress', out(EFI_PHYSICAL_ADDRESS)], ['Mapping', out(POINTER)],
    ]),
    UnmapSharedBuffer: method([['Mapping', POINTER]]),
  },
});
