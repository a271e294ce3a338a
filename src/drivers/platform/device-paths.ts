// The DevicePathUtilities and DevicePathToText protocols.
import type { ModelDriver } from '../../core/model-driver';
import {
  devicePath,
  devicePathText,
  END,
  END_INSTANCE,
  END_NODE,
  makeNode,
  nodesOf,
  readDevicePath,
} from '../../uefi/device-path';
import { encodeString } from '../../uefi/guest-memory';
import { DevicePathToText, DevicePathUtilities } from '../../uefi/protocols/driver-model';

export const DevicePathDxe: ModelDriver = {
  name: 'DevicePathDxe',
  essential: true,
  entry(dxe) {
    const { ram } = dxe;
    const pathAt = (address: number): Uint8Array | undefined => readDevicePath(ram, address);
    const nodeAt = (address: number): Uint8Array => ram.read(address, ram.u16(address + 2));
    const give = (bytes: Uint8Array | undefined): number => (bytes ? dxe.allocateCopy(bytes) : 0);
    /** NULL counts as the empty path, and a malformed one spoils the whole. */
    const join = (first: number, ...rest: (Uint8Array | undefined)[]): number => {
      const parts = [first === 0 ? END_NODE : pathAt(first), ...rest];
      return parts.includes(undefined) ? 0 : give(devicePath(...(parts as Uint8Array[])));
    };
    const text = (path: Uint8Array | undefined): number => give(path && encodeString(devicePathText(path), 2));

    const utilities = dxe.create(DevicePathUtilities, {
      GetDevicePathSize: (path) => pathAt(path)?.length ?? 0,
      DuplicateDevicePath: (path) => give(pathAt(path)),
      AppendDevicePath: (first, second) => join(first, second === 0 ? END_NODE : pathAt(second)),
      AppendDeviceNode: (path, node) => join(path, node === 0 ? END_NODE : nodeAt(node)),
      AppendDevicePathInstance: (path, instance) =>
        path === 0 ? give(pathAt(instance)) : join(path, makeNode(END, END_INSTANCE), pathAt(instance)),
      GetNextDevicePathInstance(position, size) {
        const path = position && pathAt(position.value);
        if (size) size.value = 0;
        if (!path || !size) return 0;
        const nodes = nodesOf(path);
        const end = nodes.findIndex((node) => node[0] === END);
        const instance = devicePath(...(end < 0 ? nodes : nodes.slice(0, end)));
        size.value = instance.length;
        position.value = end < 0 ? 0 : position.value + instance.length;
        return give(instance);
      },
      IsDevicePathMultiInstance: (path) => nodesOf(pathAt(path) ?? END_NODE).some((node) => node[0] === END),
      CreateDeviceNode: (type, subType, length) =>
        length < END_NODE.length ? 0 : give(makeNode(type, subType, new Uint8Array(length - END_NODE.length))),
    });
    const toText = dxe.create(DevicePathToText, {
      ConvertDeviceNodeToText: (node) => text(node === 0 ? undefined : devicePath(nodeAt(node))),
      ConvertDevicePathToText: (path) => text(pathAt(path)),
    });
    dxe.install(0, [DevicePathUtilities, utilities], [DevicePathToText, toText]);
  },
};
