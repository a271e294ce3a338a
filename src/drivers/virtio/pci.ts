// The two virtio PCI transports. As in EDK II, a transitional device goes to the legacy one.
import type { RegisterAccess } from '../../core/dxe';
import { BarBits, CapabilityId, FIRST_CAPABILITY } from '../../hardware/pci/config';
import { CapabilityType, COMMON_CONFIG, LEGACY_PCI, MODERN_DEVICE_BASE } from '../../hardware/virtio/transports';
import { VIRTIO_VENDOR, VirtioCapability } from '../../hardware/virtio/transports';
import { IoMmu } from '../../uefi/protocols/iommu';
import { PciAttribute, PciIo } from '../../uefi/protocols/pci-io';
import { VirtioDevice } from '../../uefi/protocols/virtio-device';
import { Status, StatusError } from '../../uefi/status';
import { barRegisters, directMaster, enablePci, pciHeader, readConfig, type Pci } from '../bus-master';
import { controllerDriver, role } from '../controller-driver';
import { createVirtioDevice } from './transport';

const IDS_OF_EACH_KIND = 0x40;
const CONFIG_END = 0x100;

function isVirtio(pci: Pci, modern: boolean): boolean {
  const header = pciHeader(pci);
  const index = header('DEVICE_ID') - MODERN_DEVICE_BASE + (modern ? 0 : IDS_OF_EACH_KIND);
  const inRange = header('VENDOR_ID') === VIRTIO_VENDOR && index >= 0 && index < IDS_OF_EACH_KIND;
  return inRange && header('REVISION_ID') > 0 === modern;
}

export const VirtioPciDeviceDxe = controllerDriver(
  { name: 'VirtioPciDeviceDxe', title: 'Virtio PCI Driver' },
  role({
    consumes: PciIo,
    supports: (_dxe, pci) => isVirtio(pci, false),
    start({ dxe, parent: pci, defer }) {
      const master = enablePci(pci, PciAttribute.IO, false, defer);
      const access = barRegisters(pci, 'Io', 0);
      const device = createVirtioDevice(dxe, defer, {
        id: pciHeader(pci)('SUBSYSTEM_ID'),
        modern: false,
        registers: LEGACY_PCI.registers,
        access,
        config: barRegisters(pci, 'Io', 0, LEGACY_PCI.size),
        configSize: CONFIG_END - LEGACY_PCI.size,
        // A legacy device goes past any IOMMU, so the addresses that PciIo would give are no use to it there.
        master: dxe.locate(IoMmu) ? directMaster(dxe) : master,
        notify: (queue) => access.write(LEGACY_PCI.registers.QUEUE_NOTIFY, queue),
      });
      return [[VirtioDevice, device]];
    },
  }),
);

interface Region {
  readonly decodes: bigint;
  readonly length: number;
  readonly multiplier: number;
  at(offset: number): RegisterAccess;
}

/** The first capability of each type. */
function findRegions(pci: Pci): Map<number, Region> {
  const header = pciHeader(pci);
  const space = Buffer.concat([readConfig(pci, 0, CONFIG_END), new Uint8Array(VirtioCapability.size)]);
  const regions = new Map<number, Region>();
  const seen = new Set<number>();
  for (let at = header('CAPABILITIES_POINTER'); at >= FIRST_CAPABILITY && !seen.has(at); at = space[at + 1]) {
    seen.add(at);
    const { id, type, bar, offset, length, multiplier } = VirtioCapability.decode(space, at);
    if (id !== CapabilityId.VENDOR || bar > 5 || regions.has(type)) continue;
    const io = header('BAR', bar) & BarBits.IO;
    regions.set(type, {
      decodes: io ? PciAttribute.IO : PciAttribute.MEMORY,
      length,
      multiplier,
      at: (inner) => barRegisters(pci, io ? 'Io' : 'Mem', bar, offset + inner),
    });
  }
  return regions;
}

export const Virtio10Dxe = controllerDriver(
  { name: 'Virtio10', twins: ['Virtio10Dxe'], title: 'Virtio 1.0 PCI Driver' },
  role({
    consumes: PciIo,
    supports: (_dxe, pci) => isVirtio(pci, true),
    start({ dxe, parent: pci, defer }) {
      const regions = findRegions(pci);
      const [common, notify, own] = (['COMMON', 'NOTIFY', 'DEVICE'] as const).map((type) =>
        regions.get(CapabilityType[type]),
      );
      if (!common || !notify) throw new StatusError(Status.UNSUPPORTED, 'Finding the virtio capabilities');
      const master = enablePci(pci, common.decodes | notify.decodes | (own?.decodes ?? 0n), true, defer);
      const access = common.at(0);
      const { QUEUE_SELECT, QUEUE_NOTIFY_OFF } = COMMON_CONFIG.registers;
      const doorbells = new Map<number, RegisterAccess>();
      const findDoorbell = (queue: number): RegisterAccess => {
        const selected = access.read(QUEUE_SELECT);
        access.write(QUEUE_SELECT, queue);
        doorbells.set(queue, notify.at(access.read(QUEUE_NOTIFY_OFF) * notify.multiplier));
        access.write(QUEUE_SELECT, selected);
        return doorbells.get(queue)!;
      };
      const doorbell = { ...LEGACY_PCI.registers.QUEUE_NOTIFY, offset: 0 };
      const device = createVirtioDevice(dxe, defer, {
        id: pciHeader(pci)('DEVICE_ID') - MODERN_DEVICE_BASE,
        modern: true,
        registers: COMMON_CONFIG.registers,
        access,
        config: (own ?? common).at(0),
        configSize: own?.length ?? 0,
        master,
        notify: (queue) => (doorbells.get(queue) ?? findDoorbell(queue)).write(doorbell, queue),
      });
      return [[VirtioDevice, device]];
    },
  }),
);
