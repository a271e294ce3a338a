// What a disk driver offers beside its blocks: DiskInfo (PI volume 5) and security commands (UEFI 13.14).
import { TPL_CALLBACK } from '../boot-services';
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import { buffer, EFI_GUID, inout, out, UINT16, UINT32, UINT64, UINT8, UINTN } from '../types';

export const DiskInterface = {
  SCSI: '08f74baa-ea36-41d9-9521-21a70f8780bc',
  UFS: '4b3029cc-6b98-47fb-bc96-76dcb80441f0',
} as const;

// prettier-ignore
export const DiskInfo = protocol({
  shortName: 'DiskInfo',
  name: 'EFI_DISK_INFO_PROTOCOL',
  guid: knownGuid('gEfiDiskInfoProtocolGuid'),
  members: {
    Interface: EFI_GUID,
    Inquiry: method([['InquiryData', buffer('OUT', 'InquiryDataSize')], ['InquiryDataSize', inout(UINT32)]]),
    Identify: method([['IdentifyData', buffer('OUT', 'IdentifyDataSize')], ['IdentifyDataSize', inout(UINT32)]]),
    SenseData: method([['SenseData', buffer('OUT', 'SenseDataSize')], ['SenseDataSize', inout(UINT32)], ['SenseDataNumber', out(UINT8)]]),
    WhichIde: method([['IdeChannel', out(UINT32)], ['IdeDevice', out(UINT32)]]),
  },
});

// prettier-ignore
const COMMAND = [
  ['MediaId', UINT32], ['Timeout', UINT64], ['SecurityProtocolId', UINT8], ['SecurityProtocolSpecificData', UINT16], ['PayloadBufferSize', UINTN],
] as const;

// prettier-ignore
export const StorageSecurityCommand = protocol({
  shortName: 'StorageSecurityCommand',
  name: 'EFI_STORAGE_SECURITY_COMMAND_PROTOCOL',
  guid: knownGuid('gEfiStorageSecurityCommandProtocolGuid'),
  tpl: TPL_CALLBACK,
  members: {
    ReceiveData: method([...COMMAND, ['PayloadBuffer', buffer('OUT', 'PayloadBufferSize')], ['PayloadTransferSize', out(UINTN)]]),
    SendData: method([...COMMAND, ['PayloadBuffer', buffer('IN', 'PayloadBufferSize')]]),
  },
});
