// The boot services that find handles and protocols.
import { LocateSearchType, type BootServices } from '../../uefi/boot-services';
import { END, END_NODE, nodesOf, readDevicePath } from '../../uefi/device-path';
import { guidBytes, type Guid } from '../../uefi/guid';
import { DevicePath } from '../../uefi/protocols/driver-model';
import type { Implementation } from '../../uefi/schema';
import { Status, StatusError } from '../../uefi/status';
import type { Core } from '../core';

export function pointerBytes(pointers: readonly number[]): Uint8Array {
  // A small Buffer comes from a pool, where a typed array's own would be an allocation outside the heap.
  const bytes = Buffer.allocUnsafe(pointers.length * 8);
  for (let index = 0; index < pointers.length; index++) {
    bytes.writeInt32LE(pointers[index] | 0, index * 8);
    bytes.writeInt32LE((pointers[index] / 2 ** 32) | 0, index * 8 + 4);
  }
  return bytes;
}

export function devicePathOf({ handles, machine }: Core, handle: number): Uint8Array | undefined {
  const address = handles.find(handle, DevicePath.guid)?.address ?? 0;
  return machine.memory.isRam(address, END_NODE.length) ? readDevicePath(machine.memory, address) : undefined;
}

/** The handle with a protocol whose device path is the longest start of `path`, and how many bytes of it that is. */
export function locateDevicePath(
  core: Core,
  guid: Guid,
  path: Uint8Array,
): { handle: number; length: number } | undefined {
  let firstInstance = 0;
  for (const node of nodesOf(path)) {
    if (node[0] === END) break;
    firstInstance += node.length;
  }
  let best: { handle: number; length: number } | undefined;
  for (const { handle } of core.handles.installationsOf(guid)) {
    const own = devicePathOf(core, handle.address);
    const length = (own?.length ?? 0) - END_NODE.length;
    if (!own || length > firstInstance || length <= (best?.length ?? -1)) continue;
    if (Buffer.compare(own.subarray(0, length), path.subarray(0, length)) === 0)
      best = { handle: handle.address, length };
  }
  return best;
}

export function locateServices(core: Core): Partial<Implementation<typeof BootServices>> {
  const { handles } = core;
  const { ram } = core.machine;
  /** ProtocolsPerHandle gives pointers to GUIDs, which must last. */
  const guidAddresses = new Map<Guid, number>();

  function search(type: number, guid: Guid | null, key: number): number[] {
    if (type === LocateSearchType.AllHandles) return [...handles.all.keys()];
    if (type === LocateSearchType.ByProtocol && guid)
      return handles.installationsOf(guid).map(({ handle }) => handle.address);
    if (type !== LocateSearchType.ByRegisterNotify || key === 0) throw new StatusError(Status.INVALID_PARAMETER);
    const next = handles.nextFor(key, false);
    return next ? [next.handle.address] : [];
  }

  function guidAddress(guid: Guid): number {
    if (!guidAddresses.has(guid)) guidAddresses.set(guid, core.keep(guidBytes(guid)));
    return guidAddresses.get(guid)!;
  }

  return {
    LocateHandle(type, guid, key, size, buffer) {
      if (!size || (size.value > 0 && buffer === 0)) return Status.INVALID_PARAMETER;
      const [found, room] = [search(type, guid, key), size.value];
      if (found.length === 0) return Status.NOT_FOUND;
      ram.write(buffer, pointerBytes(found.slice(0, Math.floor(room / 8))));
      size.value = found.length * 8;
      if (room < found.length * 8) return Status.BUFFER_TOO_SMALL;
      if (type === LocateSearchType.ByRegisterNotify) handles.nextFor(key, true);
      return Status.SUCCESS;
    },
    LocateHandleBuffer(type, guid, key, count, buffer) {
      if (!count || !buffer) return Status.INVALID_PARAMETER;
      count.value = buffer.value = 0;
      const found = search(type, guid, key);
      if (found.length === 0) return Status.NOT_FOUND;
      buffer.value = core.giveCaller(pointerBytes(found));
      count.value = found.length;
      if (type === LocateSearchType.ByRegisterNotify) handles.nextFor(key, true);
      return Status.SUCCESS;
    },
    LocateProtocol(guid, key, result) {
      if (!guid || !result) return Status.INVALID_PARAMETER;
      const found = key === 0 ? handles.installationsOf(guid)[0] : handles.nextFor(key, true);
      result.value = found ? handles.handOut(found) : 0;
      return found ? Status.SUCCESS : Status.NOT_FOUND;
    },
    LocateDevicePath(guid, path, device) {
      if (!guid || !path || path.value === 0) return Status.INVALID_PARAMETER;
      const bytes = readDevicePath(ram, path.value);
      const found = bytes && locateDevicePath(core, guid, bytes);
      if (!found) return Status.NOT_FOUND;
      if (!device) return Status.INVALID_PARAMETER;
      device.value = found.handle;
      path.value += found.length;
      return Status.SUCCESS;
    },
    ProtocolsPerHandle(handle, buffer, count) {
      const record = handles.all.get(handle);
      if (!record || !buffer || !count) return Status.INVALID_PARAMETER;
      // EDK II lists the newest first.
      buffer.value = core.giveCaller(pointerBytes([...record.protocols.keys()].reverse().map(guidAddress)));
      count.value = record.protocols.size;
      return Status.SUCCESS;
    },
  };
}
