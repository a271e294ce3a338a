// File systems and open files (UEFI 13.4 and 13.5).
import { TPL_CALLBACK } from '../boot-services';
import { knownGuid } from '../guid-names';
import { Time } from '../runtime-services';
import { method, protocol, table, type Interface } from '../schema';
import { struct } from '../struct';
import { BOOLEAN, buffer, EFI_EVENT, EFI_STATUS, flags, GUID_POINTER, inout, opaque, out, STRING16 } from '../types';
import { UINT32, UINT64, UINTN } from '../types';

export const FileMode = { EFI_FILE_MODE_READ: 1n, EFI_FILE_MODE_WRITE: 2n, EFI_FILE_MODE_CREATE: 1n << 63n } as const;

export const FileAttribute = {
  EFI_FILE_READ_ONLY: 0x01n,
  EFI_FILE_HIDDEN: 0x02n,
  EFI_FILE_SYSTEM: 0x04n,
  EFI_FILE_DIRECTORY: 0x10n,
  EFI_FILE_ARCHIVE: 0x20n,
} as const;

const ATTRIBUTES = flags('UINT64', FileAttribute, UINT64);

export const FILE_INFO_GUID = knownGuid('gEfiFileInfoGuid');
export const FILE_SYSTEM_INFO_GUID = knownGuid('gEfiFileSystemInfoGuid');
export const VOLUME_LABEL_GUID = knownGuid('gEfiFileSystemVolumeLabelInfoIdGuid');

/** The file's name follows, in UCS-2. */
export const FileInfo = struct('EFI_FILE_INFO', {
  Size: UINT64,
  FileSize: UINT64,
  PhysicalSize: UINT64,
  CreateTime: Time,
  LastAccessTime: Time,
  ModificationTime: Time,
  Attribute: ATTRIBUTES,
});

/** The volume's label follows `BlockSize` at once, in UCS-2. */
export const FileSystemInfo = struct('EFI_FILE_SYSTEM_INFO', {
  Size: UINT64,
  ReadOnly: BOOLEAN,
  VolumeSize: UINT64,
  FreeSpace: UINT64,
  BlockSize: UINT32,
});
export const VOLUME_LABEL_OFFSET = FileSystemInfo.offsets.BlockSize + 4;

export const FileToken = struct('EFI_FILE_IO_TOKEN', {
  Event: EFI_EVENT,
  Status: EFI_STATUS,
  BufferSize: UINTN,
  Buffer: buffer('IN OUT', 'BufferSize'),
});
const TOKEN = FileToken.pointer('IN OUT');

const FILE_POINTER = opaque('EFI_FILE_PROTOCOL *');
// prettier-ignore
const OPEN = [['NewHandle', out(FILE_POINTER)], ['FileName', STRING16], ['OpenMode', flags('UINT64', FileMode, UINT64)], ['Attributes', ATTRIBUTES]] as const;
const openFile = (): Interface => File;

// prettier-ignore
export const File = table({
  shortName: 'File',
  name: 'EFI_FILE_PROTOCOL',
  tpl: TPL_CALLBACK,
  produces: { Open: ['NewHandle', openFile], OpenEx: ['NewHandle', openFile] },
  members: {
    Revision: UINT64,
    Open: method(OPEN),
    Close: method([]),
    Delete: method([]),
    Read: method([['BufferSize', inout(UINTN)], ['Buffer', buffer('OUT', 'BufferSize')]]),
    Write: method([['BufferSize', inout(UINTN)], ['Buffer', buffer('IN', 'BufferSize')]]),
    GetPosition: method([['Position', out(UINT64)]]),
    SetPosition: method([['Position', UINT64]]),
    GetInfo: method([['InformationType', GUID_POINTER], ['BufferSize', inout(UINTN)], ['Buffer', buffer('OUT', 'BufferSize')]]),
    SetInfo: method([['InformationType', GUID_POINTER], ['BufferSize', UINTN], ['Buffer', buffer('IN', 'BufferSize')]]),
    Flush: method([]),
    // Revision 2 only.
    OpenEx: method([...OPEN, ['Token', TOKEN]]),
    ReadEx: method([['Token', TOKEN]]),
    WriteEx: method([['Token', TOKEN]]),
    FlushEx: method([['Token', TOKEN]]),
  },
});

export const SimpleFileSystem = protocol({
  shortName: 'SimpleFileSystem',
  name: 'EFI_SIMPLE_FILE_SYSTEM_PROTOCOL',
  guid: knownGuid('gEfiSimpleFileSystemProtocolGuid'),
  tpl: TPL_CALLBACK,
  produces: { OpenVolume: ['Root', openFile] },
  members: { Revision: UINT64, OpenVolume: method([['Root', out(FILE_POINTER)]]) },
});
