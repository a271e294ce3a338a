// Virtio over PCI: legacy in I/O BAR 0, and modern in memory BAR 4, where QEMU has them.
import { InputError } from '../../common/errors';
import { registerMap } from '../../hardware/register-map';
import { Feature, LEGACY_FEATURES, VirtioId } from '../../hardware/virtio/ring';
import { CapabilityType, combine, COMMON_CONFIG, LEGACY_PCI } from '../../hardware/virtio/transports';
import { MODERN_DEVICE_BASE, VIRTIO_VENDOR, VirtioCapability } from '../../hardware/virtio/transports';
import type { Options, OptionValues, Site } from '../device-type';
import { vendorCapability } from '../pci/capabilities';
import { PciFunction } from '../pci/function';
import { PCI_OPTIONS, plugPci } from '../pci/host';
import { VirtioDevice, type Personality } from './device';
import { createRegisters } from './registers';

export const VIRTIO_PCI_OPTIONS = {
  ...PCI_OPTIONS,
  'disable-legacy': { kind: 'switch', summary: 'offer only the virtio 1.0 interface' },
  'disable-modern': { kind: 'switch', summary: 'offer only the legacy interface' },
  iommu_platform: { kind: 'switch', summary: "its DMA goes through the board's IOMMU; implies disable-legacy=on" },
} as const satisfies Options;

const IDENTITIES: Record<number, { classCode: number; legacyId?: number }> = {
  [VirtioId.NET]: { classCode: 0x020000, legacyId: 0x1000 },
  [VirtioId.BLOCK]: { classCode: 0x010000, legacyId: 0x1001 },
  [VirtioId.ENTROPY]: { classCode: 0x00ff00, legacyId: 0x1005 },
  [VirtioId.SCSI]: { classCode: 0x010000, legacyId: 0x1004 },
};

const MODERN_BAR = 4;
const REGION_SIZE = 0x1000;
const REGIONS = { COMMON: 0, ISR: 0x1000, DEVICE: 0x2000, NOTIFY: 0x3000 } as const;
const NOTIFY_MULTIPLIER = 4;
const MODERN_SUBSYSTEM = 0x1100;

function addModernInterface(pci: PciFunction, device: VirtioDevice): void {
  const count = device.queues.length;
  const rest = registerMap(COMMON_CONFIG, {
    QUEUE_NOTIFY: { offset: REGIONS.NOTIFY, size: 2, access: 'wo', count, stride: NOTIFY_MULTIPLIER },
  });
  const isr = { ...LEGACY_PCI, registers: { ISR: { ...LEGACY_PCI.registers.ISR, offset: 0 } } };
  const { config } = device.personality;
  const map = combine(4 * REGION_SIZE, [0, COMMON_CONFIG], [REGIONS.ISR, isr], [REGIONS.DEVICE, config], [0, rest]);
  // Here the address names the queue, whatever is written.
  const behaviours = { QUEUE_NOTIFY: { write: (_value: number, index: number) => device.kick(index) } };
  pci.addBar(MODERN_BAR, 'pmem64', createRegisters(device, { map, legacy: false, behaviours }));
  for (const name of ['NOTIFY', 'DEVICE', 'ISR', 'COMMON'] as const) {
    const place = { bar: MODERN_BAR, offset: REGIONS[name], length: REGION_SIZE, multiplier: NOTIFY_MULTIPLIER };
    const bytes = VirtioCapability.encode({ type: CapabilityType[name], ...place });
    const { type, multiplier } = VirtioCapability.offsets;
    pci.addCapability(
      vendorCapability(`VIRTIO_${name}`, bytes.subarray(type, name === 'NOTIFY' ? undefined : multiplier)),
    );
  }
}

export function plugVirtioPci(
  site: Site,
  name: string,
  id: number,
  options: Partial<OptionValues<typeof VIRTIO_PCI_OPTIONS>>,
  create: (device: VirtioDevice) => Personality,
): void {
  const { classCode, legacyId } = IDENTITIES[id] ?? { classCode: 0x018000 };
  const translated = options.iommu_platform ?? false;
  const legacy = legacyId !== undefined && !(options['disable-legacy'] ?? translated);
  const modern = !options['disable-modern'];
  if (translated && (legacy || !modern)) throw new InputError('iommu_platform=on needs the modern interface alone');
  if (!legacy && !modern) throw new InputError('disable-legacy=on and disable-modern=on leave it no interface');

  const pci = new PciFunction(site.machine, {
    name,
    classCode,
    vendorId: VIRTIO_VENDOR,
    deviceId: legacy ? legacyId : MODERN_DEVICE_BASE + id,
    revision: legacy ? 0 : 1,
    subsystemVendorId: VIRTIO_VENDOR,
    subsystemId: legacy ? id : MODERN_SUBSYSTEM,
    interrupts: true,
  });
  pci.bypassesPlatformDma = !translated;
  const features =
    (legacy ? LEGACY_FEATURES : 0n) | (modern ? Feature.VERSION_1 : 0n) | (translated ? Feature.IOMMU_PLATFORM : 0n);
  const transport = `${legacy && modern ? 'transitional' : legacy ? 'legacy' : 'modern'} PCI`;
  const wiring = { name, dma: pci.dma, interrupt: pci.interrupt, transport, features };
  const device = new VirtioDevice(site.machine, wiring, create);
  if (legacy) {
    const { config } = device.personality;
    const map = combine(LEGACY_PCI.size + config.size, [0, LEGACY_PCI], [LEGACY_PCI.size, config]);
    pci.addBar(0, 'io', createRegisters(device, { map, legacy }));
  }
  if (modern) addModernInterface(pci, device);
  plugPci(site, pci, options);
}
