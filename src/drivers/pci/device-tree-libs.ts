// The PCI platform libraries of a virtual machine, which learn everything from the device tree in its HOB.
import type { Dxe } from '../../core/dxe';
import { findEcamHost, type EcamHost } from '../../formats/fdt-pci';
import { DEVICE_TREE_NAME, deviceTreeOf } from '../device-tree';
import { cpuIo2Driver } from './cpu-io';
import { addMemoryMappedIo } from './gcd';
import { ecamSegment, PciHostBridgeLib, PciSegmentLib, type RootBridge } from './platform-libs';

function ecamHost(dxe: Dxe): EcamHost | undefined {
  const root = deviceTreeOf(dxe);
  return root && findEcamHost(root, DEVICE_TREE_NAME);
}

export const FdtPciCpuIo2Dxe = cpuIo2Driver((dxe) => {
  const window = ecamHost(dxe)?.windows.find(({ kind }) => kind === 'io');
  return window ? window.base - window.busBase : 0;
});

export const FdtPciSegmentLib = PciSegmentLib.instance('BasePciSegmentLibPci', (dxe: Dxe) => {
  const host = ecamHost(dxe);
  dxe.assert(host, 'the device tree has a PCI host bridge');
  return ecamSegment(dxe, host.base - host.firstBus * 2 ** 20);
});

export const FdtPciHostBridgeLib = PciHostBridgeLib.instance('FdtPciHostBridgeLib', (dxe) => {
  const host = ecamHost(dxe);
  if (!host) return undefined;
  addMemoryMappedIo(dxe, host.base, host.size);
  const apertures: RootBridge['apertures'] = {};
  for (const { kind, base, busBase, size } of host.windows) {
    if (kind === 'io') addMemoryMappedIo(dxe, base, size);
    apertures[kind] ??= { base: busBase, size, translation: kind === 'io' ? 0 : base - busBase };
  }
  return { firstBus: host.firstBus, lastBus: host.lastBus, product: 0x0a03, dmaAbove4G: true, apertures };
});
