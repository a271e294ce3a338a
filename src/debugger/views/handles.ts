// The Handles view: each handle with its protocols, and who has opened them.
import { hex } from '../../common/numbers';
import type { ViewNode } from '../../common/view';
import { placeName } from '../../core/calls/stack';
import type { Core } from '../../core/core';
import type { HandleRecord, Installation } from '../../core/handles/database';
import { devicePathOf } from '../../core/handles/locate-services';
import type { Image } from '../../core/images/image';
import { Open } from '../../uefi/boot-services';
import { DEVICE_PATH, devicePathText } from '../../uefi/device-path';
import type { Guid } from '../../uefi/guid';
import { guidName } from '../../uefi/guid-names';
import { PROTOCOLS } from '../../uefi/protocols';
import { DevicePath, DriverBinding, LoadedImageDevicePath } from '../../uefi/protocols/driver-model';
import { isFunction, isGroup, type Protocol } from '../../uefi/schema';
import { formatFlags } from '../../uefi/types';
import type { Session } from '../session';
import { functionSource, imageSource } from './sources';

export function protocolName(guid: Guid): string {
  return PROTOCOLS.get(guid)?.shortName ?? guidName(guid).replace(/^g(?:Efi)?(\w+?)(?:Protocol)?Guid$/, '$1');
}

export function handleLabel({ number }: HandleRecord): string {
  return number.toString(16).toUpperCase().padStart(2, '0');
}

/** The image that an image's handle or a driver binding's stands for. */
export function imageOf(core: Core, handle: number): Image | undefined {
  return core.images.withHandle(handle) ?? core.handles.find(handle, DriverBinding.guid)?.installer;
}

/** A handle as a person knows it: by its image, or else by its number. */
export function handleName(core: Core, handle: number): string {
  const record = core.handles.all.get(handle);
  return imageOf(core, handle)?.name ?? (record ? `handle ${handleLabel(record)}` : hex(handle));
}

/** The image or the device path of a handle. */
export function handleSummary(core: Core, { address }: HandleRecord): string {
  const image = core.images.withHandle(address);
  return image
    ? `${image.name} (${image.kind})`
    : attempt(() => devicePathText(devicePathOf(core, address) ?? new Uint8Array()));
}

/** A guest may have left any pointer in what is shown. */
function attempt(describe: () => string): string {
  try {
    return describe();
  } catch {
    return '(not in RAM)';
  }
}

function members(session: Session, schema: Protocol, address: number): ViewNode[] {
  const { core } = session;
  const { memory } = core.machine;
  const data = schema.fields.filter(({ type }) => !isFunction(type) && !isGroup(type));
  const implementer = (target: number): string =>
    target === 0
      ? 'NULL'
      : (core.calls.thunks.at(target)?.image.name.concat(' (model)') ?? placeName(core.images.at(target), target));
  return [
    ...data.map(({ name, offset, type }) => ({
      label: name,
      description: attempt(() => type.describe(memory, address + offset)),
    })),
    ...schema.methods.map(({ name, path, offset }) => ({
      label: path,
      description: attempt(() => implementer(memory.pointer(address + offset))),
      breakpoint: name,
      get source() {
        return memory.isRam(address + offset, 8)
          ? functionSource(session, memory.pointer(address + offset))
          : undefined;
      },
    })),
  ];
}

function protocolNode(
  session: Session,
  { guid, address, installer, opens }: Installation,
  withMembers: boolean,
): ViewNode {
  const { core } = session;
  const schema = PROTOCOLS.get(guid);
  const isPath = guid === DevicePath.guid || guid === LoadedImageDevicePath.guid;
  const openings = opens.map(({ agent, controller, attributes, count }) => ({
    id: `${agent} ${controller} ${attributes}`,
    label: `Opened by ${handleName(core, agent)}`,
    description: `${formatFlags(attributes, Open)}${controller === 0 ? '' : ` for ${handleName(core, controller)}`}${count > 1 ? `, ${count} times` : ''}`,
    get source() {
      return imageSource(session, imageOf(core, agent));
    },
  }));
  const children = [
    ...openings,
    ...(withMembers && schema && !isPath && address !== 0 ? members(session, schema, address) : []),
  ];
  return {
    label: protocolName(guid),
    description: isPath
      ? DEVICE_PATH.format(BigInt(address), core.machine.memory)
      : `${address === 0 ? 'NULL' : hex(address)}${installer ? ` from ${installer.name}` : ''}`,
    breakpoint: schema?.methods.length ? `${schema.shortName}.*` : undefined,
    memory: schema?.size && address !== 0 ? { address, length: schema.size } : undefined,
    get source() {
      return imageSource(session, installer);
    },
    children: children.length > 0 ? children : undefined,
  };
}

export function handleNode(session: Session, record: HandleRecord, withMembers = true): ViewNode {
  const { core } = session;
  return {
    id: String(record.number),
    label: `${handleLabel(record)} ${handleSummary(core, record)}`.trimEnd(),
    description: [...record.protocols.keys()].map(protocolName).join(' '),
    get source() {
      return imageSource(session, imageOf(core, record.address));
    },
    children: [...record.protocols.values()].map((installation) => protocolNode(session, installation, withMembers)),
  };
}

/** Controllers come first, since they are what changes. */
export function handlesView(session: Session): ViewNode[] {
  const { core } = session;
  const records = [...core.handles.all.values()];
  const rank = ({ address, protocols }: HandleRecord): number =>
    core.images.withHandle(address) ? 2 : protocols.has(DevicePath.guid) ? 0 : 1;
  return records.sort((a, b) => rank(a) - rank(b)).map((record) => handleNode(session, record));
}
