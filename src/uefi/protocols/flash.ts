// Writing to flash: block by block (PI volume 3), and through EDK II's spare block.
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import {
  BOOLEAN,
  buffer,
  EFI_GUID,
  EFI_HANDLE,
  GUID_POINTER,
  inout,
  out,
  POINTER,
  UINT32,
  UINT64,
  UINTN,
} from '../types';

const PLACE = [
  ['Lba', UINT64],
  ['Offset', UINTN],
  ['NumBytes', inout(UINTN)],
] as const;

// prettier-ignore
export const FirmwareVolumeBlock = protocol({
  shortName: 'FirmwareVolumeBlock',
  name: 'EFI_FIRMWARE_VOLUME_BLOCK_PROTOCOL',
  guid: knownGuid('gEfiFirmwareVolumeBlockProtocolGuid'),
  members: {
    GetAttributes: method([['Attributes', out(UINT32)]]),
    SetAttributes: method([['Attributes', inout(UINT32)]]),
    GetPhysicalAddress: method([['Address', out(UINT64)]]),
    GetBlockSize: method([['Lba', UINT64], ['BlockSize', out(UINTN)], ['NumberOfBlocks', out(UINTN)]]),
    Read: method([...PLACE, ['Buffer', buffer('OUT', 'NumBytes')]]),
    Write: method([...PLACE, ['Buffer', buffer('IN', 'NumBytes')]]),
    // Further ranges may follow the first, up to EFI_LBA_LIST_TERMINATOR.
    EraseBlocks: method([['Lba', UINT64], ['NumberOfBlocks', UINTN], ['NextLba', UINT64]]),
    ParentHandle: EFI_HANDLE,
  },
});

// prettier-ignore
export const FaultTolerantWrite = protocol({
  shortName: 'FaultTolerantWrite',
  name: 'EFI_FAULT_TOLERANT_WRITE_PROTOCOL',
  guid: knownGuid('gEfiFaultTolerantWriteProtocolGuid'),
  members: {
    GetMaxBlockSize: method([['BlockSize', out(UINTN)]]),
    Allocate: method([['CallerId', GUID_POINTER], ['PrivateDataSize', UINTN], ['NumberOfWrites', UINTN]]),
    Write: method([
      ['Lba', UINT64], ['Offset', UINTN], ['Length', UINTN], ['PrivateData', POINTER], ['FvbHandle', EFI_HANDLE],
      ['Buffer', buffer('IN', 'Length')],
    ]),
    Restart: method([['FvbHandle', EFI_HANDLE]]),
    Abort: method([]),
    GetLastWrite: method([
      ['CallerId', out(EFI_GUID)], ['Lba', out(UINT64)], ['Offset', out(UINTN)], ['Length', out(UINTN)],
      ['PrivateDataSize', inout(UINTN)], ['PrivateData', buffer('OUT', 'PrivateDataSize')], ['Complete', out(BOOLEAN)],
    ]),
  },
});
