// The boot services that open and close protocol interfaces.
import { Open, OpenProtocolInformationEntry, type BootServices } from '../../uefi/boot-services';
import type { Guid } from '../../uefi/guid';
import type { Implementation } from '../../uefi/schema';
import { isError, Status } from '../../uefi/status';
import type { Ref } from '../../uefi/types';
import type { Core } from '../core';
import { disconnectController } from './connect';
import type { Installation, Opening } from './database';

const { BY_HANDLE_PROTOCOL, GET_PROTOCOL, TEST_PROTOCOL, BY_CHILD_CONTROLLER, BY_DRIVER, EXCLUSIVE } = Open;
const { size: ENTRY_SIZE, offsets: ENTRY } = OpenProtocolInformationEntry;

function isValid({ handles }: Core, handle: number, { agent, controller, attributes }: Opening): boolean {
  const { all } = handles;
  if (attributes === BY_HANDLE_PROTOCOL || attributes === GET_PROTOCOL || attributes === TEST_PROTOCOL) return true;
  if (attributes === EXCLUSIVE) return all.has(agent);
  if (attributes === BY_CHILD_CONTROLLER) return all.has(agent) && all.has(controller) && handle !== controller;
  return (attributes & ~EXCLUSIVE) === BY_DRIVER && all.has(agent) && all.has(controller);
}

function admit(core: Core, installation: Installation, wanted: Opening): Status {
  const { agent, controller, attributes } = wanted;
  const same = installation.opens.find(
    (each) => each.agent === agent && each.controller === controller && each.attributes === attributes,
  );
  if (same && attributes & BY_DRIVER) return Status.ALREADY_STARTED;
  if (same && !(attributes & EXCLUSIVE)) {
    same.count++;
    return Status.SUCCESS;
  }
  if (attributes & (BY_DRIVER | EXCLUSIVE)) {
    if (installation.opens.some((each) => each.attributes & EXCLUSIVE)) return Status.ACCESS_DENIED;
    for (const holder of installation.opens.filter((each) => each.attributes & BY_DRIVER)) {
      if (!(attributes & EXCLUSIVE)) return Status.ACCESS_DENIED;
      const status = disconnectController(core, installation.handle.address, holder.agent, 0);
      if (isError(status) || installation.opens.includes(holder)) return Status.ACCESS_DENIED;
    }
  }
  if (agent !== 0) installation.opens.push(wanted);
  return Status.SUCCESS;
}

function open(
  core: Core,
  handle: number,
  guid: Guid | null,
  result: Ref<number> | null,
  agent: number,
  controller: number,
  attributes: number,
): Status {
  const { handles } = core;
  const wanted = { agent, controller, attributes, count: 1 };
  const record = handles.all.get(handle);
  const gives = attributes !== TEST_PROTOCOL;
  if (!guid || (gives && !result) || !record || !isValid(core, handle, wanted)) return Status.INVALID_PARAMETER;
  const installation = record.protocols.get(guid);
  const status = installation ? admit(core, installation, wanted) : Status.UNSUPPORTED;
  if (gives && !installation) result!.value = 0;
  else if (gives && (status === Status.SUCCESS || status === Status.ALREADY_STARTED))
    result!.value = handles.handOut(installation!);
  return status;
}

export function handleProtocol(core: Core, handle: number, guid: Guid | null, result: Ref<number> | null): Status {
  return open(core, handle, guid, result, core.image.handle, 0, BY_HANDLE_PROTOCOL);
}

export function openServices(core: Core): Partial<Implementation<typeof BootServices>> {
  const { handles } = core;
  const { memory } = core.machine;

  return {
    HandleProtocol: (handle, guid, result) => handleProtocol(core, handle, guid, result),
    OpenProtocol: (handle, guid, result, agent, controller, attributes) =>
      open(core, handle, guid, result, agent, controller, attributes),
    CloseProtocol(handle, guid, agent, controller) {
      const { all } = handles;
      if (!all.has(handle) || !all.has(agent) || (controller !== 0 && !all.has(controller)) || !guid) {
        return Status.INVALID_PARAMETER;
      }
      const installation = handles.find(handle, guid);
      const rest = installation?.opens.filter((each) => each.agent !== agent || each.controller !== controller);
      if (!installation || !rest || rest.length === installation.opens.length) return Status.NOT_FOUND;
      installation.opens = rest;
      return Status.SUCCESS;
    },
    OpenProtocolInformation(handle, guid, buffer, count) {
      if (!buffer || !count) return Status.INVALID_PARAMETER;
      buffer.value = count.value = 0;
      const installation = guid && handles.find(handle, guid);
      if (!installation) return Status.NOT_FOUND;
      const { opens } = installation;
      const list = core.giveCaller(Buffer.allocUnsafe(opens.length * ENTRY_SIZE));
      // The Shell asks this of every protocol on every handle, for each handle that it shows.
      opens.forEach((opening, index) => {
        const at = list + index * ENTRY_SIZE;
        memory.setPointer(at + ENTRY.AgentHandle, opening.agent);
        memory.setPointer(at + ENTRY.ControllerHandle, opening.controller);
        memory.setU32(at + ENTRY.Attributes, opening.attributes);
        memory.setU32(at + ENTRY.OpenCount, opening.count);
      });
      buffer.value = list;
      count.value = opens.length;
      return Status.SUCCESS;
    },
  };
}
