// Firmware volumes as handles, with the FirmwareVolume2 protocol.
import { FileType, SectionType, type FfsFile, type FirmwareVolume } from '../formats/firmware-volume';
import { MemoryType, pagesFor } from '../uefi/boot-services';
import { devicePath, Node } from '../uefi/device-path';
import type { Guid } from '../uefi/guid';
import { DevicePath } from '../uefi/protocols/driver-model';
import { FirmwareVolume2 } from '../uefi/protocols/firmware-volume';
import type { Implementation } from '../uefi/schema';
import { Status } from '../uefi/status';
import type { Ref } from '../uefi/types';
import type { Core } from './core';

export interface Volume {
  readonly handle: number;
  readonly path: Uint8Array;
  readonly contents: FirmwareVolume;
}

const MEMORY_MAPPED = 0x200;
const FIXED = 0x100;
const ALIGNMENTS = [0, 4, 7, 9, 10, 12, 15, 16];

function attributesOf({ attributes }: FfsFile): number {
  const step = (attributes >> 3) & 7;
  return (attributes & 2 ? 17 + step : ALIGNMENTS[step]) | (attributes & 4 ? FIXED : 0) | MEMORY_MAPPED;
}

export function executableOf(file: FfsFile): Uint8Array | undefined {
  return file.sections.find(({ type }) => type === SectionType.Pe32 || type === SectionType.Te)?.data;
}

function protocolOf(core: Core, { files, attributes }: FirmwareVolume): Implementation<typeof FirmwareVolume2> {
  const named = (guid: Guid): FfsFile | undefined => files.find((file) => file.guid === guid);

  /** Into the caller's buffer, or a new one if it gave none. */
  function deliver(bytes: Uint8Array, buffer: Ref<number>, size: Ref<number>): Status {
    const room = buffer.value === 0 ? Infinity : size.value;
    if (buffer.value === 0) buffer.value = core.giveCaller(bytes);
    else core.machine.ram.write(buffer.value, bytes.subarray(0, room));
    size.value = bytes.length;
    return room < bytes.length ? Status.WARN_BUFFER_TOO_SMALL : Status.SUCCESS;
  }

  return {
    GetVolumeAttributes(result) {
      if (result) result.value = BigInt(attributes);
      return result ? Status.SUCCESS : Status.INVALID_PARAMETER;
    },
    ReadFile(guid, buffer, size, type, fileAttributes, authentication) {
      if (!guid || !size) return Status.INVALID_PARAMETER;
      const file = named(guid);
      if (!file) return Status.NOT_FOUND;
      if (type) type.value = file.type;
      if (fileAttributes) fileAttributes.value = attributesOf(file);
      if (authentication) authentication.value = 0;
      if (buffer) return deliver(file.data, buffer, size);
      size.value = file.data.length;
      return Status.SUCCESS;
    },
    ReadSection(guid, type, instance, buffer, size, authentication) {
      if (!guid || !buffer || !size) return Status.INVALID_PARAMETER;
      const file = named(guid);
      if (!file || file.type === FileType.Raw) return Status.NOT_FOUND;
      const bytes = type === 0 ? file.data : file.sections.filter((section) => section.type === type)[instance]?.data;
      if (!bytes) return Status.NOT_FOUND;
      if (authentication) authentication.value = 0;
      return deliver(bytes, buffer, size);
    },
    GetNextFile(key, type, guid, fileAttributes, size) {
      if (!key || !type || !guid || !fileAttributes || !size) return Status.INVALID_PARAMETER;
      const [from, wanted] = [Number(key.value), type.value];
      const index = files.findIndex((file, at) => at >= from && (wanted === 0 || file.type === wanted));
      if (index < 0) return Status.NOT_FOUND;
      key.value = BigInt(index + 1);
      type.value = files[index].type;
      guid.value = files[index].guid;
      fileAttributes.value = attributesOf(files[index]);
      size.value = files[index].data.length;
      return Status.SUCCESS;
    },
    SetVolumeAttributes: () => Status.UNSUPPORTED,
    WriteFile: () => Status.UNSUPPORTED,
    GetInfo: () => Status.UNSUPPORTED,
    SetInfo: () => Status.UNSUPPORTED,
    KeySize: 8,
  };
}

/** Gives a volume a handle. `address` is where it lies in guest memory, if it does. */
export function installVolume(core: Core, contents: FirmwareVolume, address?: number): Volume {
  const { name, bytes } = contents;
  let node = name === undefined ? undefined : Node.Fv.make({ FvName: name });
  if (!node) {
    // A volume with no name is known by its address, so it has to have one.
    const start = address ?? core.reservePages(pagesFor(bytes.length), MemoryType.EfiBootServicesData);
    if (address === undefined) core.machine.memory.write(start, bytes);
    node = Node.MemoryMapped.make({
      MemoryType: MemoryType.EfiMemoryMappedIO,
      StartingAddress: start,
      EndingAddress: start + bytes.length - 1,
    });
  }
  const path = devicePath(node);
  const handle = core.handles.install(0, DevicePath.guid, core.keep(path));
  core.publish(handle, FirmwareVolume2, protocolOf(core, contents));
  const volume = { handle, path, contents };
  core.volumes.push(volume);
  return volume;
}
