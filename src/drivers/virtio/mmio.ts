// The virtio-mmio transport, for each slot that the device tree names and a device fills.
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { fdtCells, fdtStrings, type FdtNode } from '../../formats/fdt';
import { LEGACY_MMIO, MMIO, MMIO_CONFIG_OFFSET, MMIO_MAGIC, MODERN_MMIO } from '../../hardware/virtio/transports';
import { devicePath, vendorNode } from '../../uefi/device-path';
import { knownGuid } from '../../uefi/guid-names';
import { DevicePath } from '../../uefi/protocols/driver-model';
import { VirtioDevice } from '../../uefi/protocols/virtio-device';
import { encode, UINT64 } from '../../uefi/types';
import { directMaster } from '../bus-master';
import { pooled, statusOf } from '../controller-driver';
import { deviceTreeOf } from '../device-tree';
import { createVirtioDevice } from './transport';

function installSlot(dxe: Dxe, base: number): void {
  const access = dxe.registers(base);
  const { MAGIC, VERSION, DEVICE_ID, QUEUE_NOTIFY } = MMIO.registers;
  const id = access.read(DEVICE_ID);
  if (id === 0 || access.read(MAGIC) !== MMIO_MAGIC) return;
  const modern = access.read(VERSION) > 1;
  dxe.acquire((defer) => {
    const device = createVirtioDevice(dxe, defer, {
      id,
      modern,
      registers: { ...MMIO.registers, ...(modern ? MODERN_MMIO : LEGACY_MMIO).registers },
      access,
      config: dxe.registers(base + MMIO_CONFIG_OFFSET),
      configSize: MMIO.size - MMIO_CONFIG_OFFSET,
      master: directMaster(dxe),
      notify: (queue) => access.write(QUEUE_NOTIFY, queue),
    });
    const node = vendorNode(knownGuid('gVirtioMmioTransportGuid'), encode(UINT64, base));
    dxe.install(0, [DevicePath, pooled(dxe, defer, dxe.allocateCopy(devicePath(node)))], [VirtioDevice, device]);
  });
}

function slotsUnder(parent: FdtNode): number[] {
  const cellsOf = (node: FdtNode, name: string): number[] => fdtCells(node.properties.get(name) ?? new Uint8Array());
  const [addressCells = 2] = cellsOf(parent, '#address-cells');
  return parent.children.flatMap((node) => {
    if (!fdtStrings(node.properties.get('compatible') ?? new Uint8Array()).includes('virtio,mmio'))
      return slotsUnder(node);
    const cells = cellsOf(node, 'reg').slice(0, addressCells);
    return cells.length > 0 ? [cells.reduce((sum, cell) => sum * 2 ** 32 + cell)] : [];
  });
}

export const VirtioFdtDxe: ModelDriver = {
  name: 'VirtioFdtDxe',
  entry(dxe) {
    const root = deviceTreeOf(dxe);
    if (!root) return;
    // From the top, which is the order of the devices in the launch.
    for (const base of slotsUnder(root).sort((a, b) => b - a)) statusOf(() => installSlot(dxe, base));
  },
};
