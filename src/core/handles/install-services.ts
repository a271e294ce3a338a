// The boot services that install and remove protocol interfaces.
import { Open, TPL_NOTIFY, type BootServices } from '../../uefi/boot-services';
import { isEnd, readDevicePath } from '../../uefi/device-path';
import { readGuid, type Guid } from '../../uefi/guid';
import { DevicePath } from '../../uefi/protocols/driver-model';
import type { Implementation } from '../../uefi/schema';
import { isError, Status } from '../../uefi/status';
import { ref, type Ref } from '../../uefi/types';
import type { Core } from '../core';
import { connectController, disconnectController } from './connect';
import type { Installation } from './database';
import { locateDevicePath } from './locate-services';
import { handleProtocol } from './open-services';

type Pair = readonly [guid: Guid, address: number];

const LOOKING_ONLY = Open.BY_HANDLE_PROTOCOL | Open.GET_PROTOCOL | Open.TEST_PROTOCOL;

/** Stops the drivers that use an interface. If one will not let go, the others are started again. */
function evict(core: Core, installation: Installation): Status {
  const handle = installation.handle.address;
  let status = Status.SUCCESS;
  for (const opening of [...installation.opens]) {
    if (isError(status) || !(opening.attributes & Open.BY_DRIVER) || !installation.opens.includes(opening)) continue;
    status = disconnectController(core, handle, opening.agent, 0);
  }
  if (!isError(status))
    installation.opens = installation.opens.filter(({ attributes }) => !(attributes & LOOKING_ONLY));
  if (installation.opens.length === 0) return Status.SUCCESS;
  connectController(core, handle, [], 0, true);
  return Status.ACCESS_DENIED;
}

export function uninstall(core: Core, handle: number, guid: Guid | null, address: number): Status {
  const { handles } = core;
  if (!guid || !handles.all.has(handle)) return Status.INVALID_PARAMETER;
  const installation = handles.find(handle, guid);
  if (installation?.address !== address) return Status.NOT_FOUND;
  const status = evict(core, installation);
  if (isError(status)) return status;
  if (handles.find(handle, guid) !== installation) return Status.NOT_FOUND;
  handles.remove(installation);
  return Status.SUCCESS;
}

export function installServices(core: Core): Partial<Implementation<typeof BootServices>> {
  const { handles, events } = core;
  const { ram } = core.machine;

  function install(handle: Ref<number> | null, guid: Guid | null, address: number): Status {
    if (!handle || !guid) return Status.INVALID_PARAMETER;
    const given = handle.value;
    // EDK II looks for a duplicate with HandleProtocol, which shows among the opens if it finds one.
    const present = given === 0 ? Status.UNSUPPORTED : handleProtocol(core, given, guid, ref(0));
    if (present !== Status.UNSUPPORTED) return Status.INVALID_PARAMETER;
    // The caller's variable is set once the notifications have run, as in EDK II.
    handle.value = handles.install(given, guid, address, core.calls.callerOf());
    return Status.SUCCESS;
  }

  function pairsOf(guid: Guid | null, address: number, rest: bigint[]): Pair[] {
    if (!guid) return [];
    const pairs: Pair[] = [[guid, address]];
    for (let index = 0; rest[index]; index += 2)
      pairs.push([readGuid(ram, Number(rest[index])), Number(rest[index + 1])]);
    return pairs;
  }

  function isInUse(address: number): boolean {
    const path = readDevicePath(ram, address);
    const found = path && locateDevicePath(core, DevicePath.guid, path);
    return found !== undefined && isEnd(path!.subarray(found.length));
  }

  return {
    InstallProtocolInterface: (handle, guid, type, address) =>
      type === 0 ? install(handle, guid, address) : Status.INVALID_PARAMETER,
    UninstallProtocolInterface: (handle, guid, address) => uninstall(core, handle, guid, address),
    ReinstallProtocolInterface(handle, guid, old, address) {
      if (!guid || !handles.all.has(handle)) return Status.INVALID_PARAMETER;
      const installation = handles.find(handle, guid);
      if (installation?.address !== old) return Status.NOT_FOUND;
      const status = evict(core, installation);
      if (isError(status)) return status;
      handles.replace(installation, address);
      connectController(core, handle, [], 0, true);
      handles.notify(guid);
      return Status.SUCCESS;
    },
    InstallMultipleProtocolInterfaces(handle, first, firstAddress, ...rest: bigint[]) {
      if (!handle) return Status.INVALID_PARAMETER;
      const [given, pairs] = [handle.value, pairsOf(first, firstAddress, rest)];
      return events.locked(TPL_NOTIFY, () => {
        for (const [index, [guid, address]] of pairs.entries()) {
          const status =
            guid === DevicePath.guid && isInUse(address) ? Status.ALREADY_STARTED : install(handle, guid, address);
          if (!isError(status)) continue;
          for (const pair of pairs.slice(0, index)) uninstall(core, handle.value, ...pair);
          handle.value = given;
          return status;
        }
        return Status.SUCCESS;
      });
    },
    UninstallMultipleProtocolInterfaces(handle, first, firstAddress, ...rest: bigint[]) {
      const pairs = pairsOf(first, firstAddress, rest);
      const failed = pairs.findIndex((pair) => isError(uninstall(core, handle, ...pair)));
      if (failed < 0) return Status.SUCCESS;
      for (const pair of pairs.slice(0, failed)) install({ value: handle }, ...pair);
      return Status.INVALID_PARAMETER;
    },
    RegisterProtocolNotify(guid, address, registration) {
      const event = events.all.get(address);
      if (!guid || !event || !registration) return Status.INVALID_PARAMETER;
      registration.value = handles.register(guid, event);
      return Status.SUCCESS;
    },
  };
}
