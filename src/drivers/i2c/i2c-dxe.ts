// I2cDxe: the host for each I2C master, and a child with I2cIo for each chip that the platform enumerates.
import type { Dxe } from '../../core/dxe';
import { Node, vendorNode } from '../../uefi/device-path';
import { readGuid } from '../../uefi/guid';
import {
  I2cBusConfigurationManagement,
  I2cDevice,
  I2cEnumerate,
  I2cHost,
  I2cIo,
  I2cMaster,
} from '../../uefi/protocols/i2c';
import type { Client, Implementation } from '../../uefi/schema';
import { isError, Status, statusName } from '../../uefi/status';
import { ref, type ValueOf } from '../../uefi/types';
import { controllerDriver, owned, role, waitUntil } from '../controller-driver';
import { HostQueue } from './host';

type Device = ValueOf<typeof I2cDevice>;

const MAX_DEVICES = 4096;
/** How long Stop waits for the requests that are queued, in microseconds. */
const DRAIN_TIME = 60_000_000;

function enumerate(dxe: Dxe, platform: Client<typeof I2cEnumerate>): Device[] {
  const found: Device[] = [];
  const next = ref(0);
  while (found.length < MAX_DEVICES && !isError(platform.Enumerate(next)) && next.value !== 0)
    found.push(I2cDevice.read(dxe.ram, next.value));
  return found.filter(
    (device) => device.DeviceGuid !== 0 && device.SlaveAddressCount !== 0 && device.SlaveAddressArray !== 0,
  );
}

function ioOf(dxe: Dxe, host: Client<typeof I2cHost>, device: Device): Implementation<typeof I2cIo> {
  return {
    QueueRequest(index, event, packet, status) {
      if (!packet || index >= device.SlaveAddressCount) return Status.INVALID_PARAMETER;
      const address = dxe.ram.u32(device.SlaveAddressArray + index * 4);
      return host.QueueRequest(device.I2cBusConfiguration, address, event, packet, status);
    },
    DeviceGuid: device.DeviceGuid,
    DeviceIndex: device.DeviceIndex,
    HardwareRevision: device.HardwareRevision,
    I2cControllerCapabilities: host.I2cControllerCapabilities,
  };
}

export const I2cDxe = controllerDriver(
  { name: 'I2cDxe', twins: ['I2cHostDxe', 'I2cBusDxe'], title: 'I2C Host and Bus Driver' },
  role({
    consumes: I2cMaster,
    supports: (dxe, _master, handle) => !dxe.get(handle, I2cHost),
    start({ dxe, handle, parent: master, defer }) {
      const muxes =
        dxe.get(handle, I2cBusConfigurationManagement) && dxe.claim(handle, I2cBusConfigurationManagement, defer);
      if (dxe.get(handle, I2cEnumerate)) dxe.claim(handle, I2cEnumerate, defer);
      // A bus that is stuck now may come free, so this does not stop the start.
      const status = master.Reset();
      if (isError(status)) dxe.debug(`The I2C controller did not reset: ${statusName(status)}`);
      const queue = new HostQueue(dxe, master, muxes, defer);
      defer(() => waitUntil(dxe, DRAIN_TIME, () => queue.idle, 100));
      return [[I2cHost, owned(dxe, defer, I2cHost, queue.protocol)]];
    },
    scan(controller, wanted) {
      const { dxe, handle } = controller;
      const platform = dxe.get(handle, I2cEnumerate);
      for (const device of platform ? enumerate(dxe, platform) : []) {
        const vendor = vendorNode(readGuid(dxe.ram, device.DeviceGuid));
        const nodes = Buffer.concat([vendor, Node.Controller.make({ ControllerNumber: device.DeviceIndex })]);
        if (controller.hasChild(nodes) || (wanted && Buffer.compare(wanted, vendor) !== 0)) continue;
        controller.addChild(nodes, (defer) => [
          [I2cIo, owned(dxe, defer, I2cIo, ioOf(dxe, dxe.get(handle, I2cHost)!, device))],
        ]);
      }
    },
  }),
);
