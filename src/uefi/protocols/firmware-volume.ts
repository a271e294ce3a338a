// Reading firmware volumes (PI volume 3), and decompression (UEFI chapter 19).
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import {
  buffer,
  EFI_GUID,
  EFI_HANDLE,
  GUID_POINTER,
  inout,
  out,
  POINTER,
  UINT32,
  UINT64,
  UINT8,
  UINTN,
} from '../types';

// prettier-ignore
export const FirmwareVolume2 = protocol({
  shortName: 'FirmwareVolume2',
  name: 'EFI_FIRMWARE_VOLUME2_PROTOCOL',
  guid: knownGuid('gEfiFirmwareVolume2ProtocolGuid'),
  members: {
    GetVolumeAttributes: method([['FvAttributes', out(UINT64)]]),
    SetVolumeAttributes: method([['FvAttributes', inout(UINT64)]]),
    ReadFile: method([
      ['NameGuid', GUID_POINTER], ['Buffer', inout(POINTER)], ['BufferSize', inout(UINTN)], ['FoundType', out(UINT8)],
      ['FileAttributes', out(UINT32)], ['AuthenticationStatus', out(UINT32)],
    ]),
    ReadSection: method([
      ['NameGuid', GUID_POINTER], ['SectionType', UINT8], ['SectionInstance', UINTN], ['Buffer', inout(POINTER)],
      ['BufferSize', inout(UINTN)], ['AuthenticationStatus', out(UINT32)],
    ]),
    WriteFile: method([['NumberOfFiles', UINT32], ['WritePolicy', UINT32], ['FileData', POINTER]]),
    GetNextFile: method([['Key', inout(UINT64)], ['FileType', inout(UINT8)], ['NameGuid', out(EFI_GUID)], ['Attributes', out(UINT32)], ['Size', out(UINTN)]]),
    KeySize: UINT32,
    ParentHandle: EFI_HANDLE,
    GetInfo: method([['InformationType', GUID_POINTER], ['BufferSize', inout(UINTN)], ['Buffer', buffer('OUT', 'BufferSize')]]),
    SetInfo: method([['InformationType', GUID_POINTER], ['BufferSize', UINTN], ['Buffer', buffer('IN', 'BufferSize')]]),
  },
});

// prettier-ignore
export const Decompress = protocol({
  shortName: 'Decompress',
  name: 'EFI_DECOMPRESS_PROTOCOL',
  guid: knownGuid('gEfiDecompressProtocolGuid'),
  members: {
    GetInfo: method([['Source', buffer('IN', 'SourceSize')], ['SourceSize', UINT32], ['DestinationSize', out(UINT32)], ['ScratchSize', out(UINT32)]]),
    Decompress: method([
      ['Source', buffer('IN', 'SourceSize')], ['SourceSize', UINT32], ['Destination', buffer('OUT', 'DestinationSize')],
      ['DestinationSize', UINT32], ['Scratch', POINTER], ['ScratchSize', UINT32],
    ]),
  },
});
