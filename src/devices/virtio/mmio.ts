// Virtio over MMIO: a board's row of slots, each empty until a device takes it.
import { InputError } from '../../common/errors';
import { Feature, LEGACY_FEATURES } from '../../hardware/virtio/ring';
import { combine, LEGACY_MMIO, MMIO, MMIO_CONFIG_OFFSET, MODERN_MMIO } from '../../hardware/virtio/transports';
import type { Target } from '../../machine/bus';
import { DmaPort } from '../../machine/dma';
import type { InterruptLine } from '../../machine/machine';
import { Socket, type Options, type OptionValues, type Site } from '../device-type';
import { VirtioDevice, type Personality } from './device';
import { MAX_QUEUE_SIZE } from './queue';
import { createRegisters } from './registers';

export interface MmioSlots {
  readonly base: number;
  readonly count: number;
  interrupt?(slot: number): InterruptLine;
}

const SLOTS = new Socket<MmioSlots & { taken: number }>('virtio-mmio slots. Use the PCI form of the device');

export const VIRTIO_MMIO_OPTIONS = {
  id: { kind: 'text', summary: 'its name in views and breakpoints' },
  'force-legacy': { kind: 'switch', summary: 'off gives version 2 of the transport, for virtio 1.0' },
  iommu_platform: {
    kind: 'switch',
    summary: 'the driver must accept VIRTIO_F_IOMMU_PLATFORM; implies force-legacy=off',
  },
} as const satisfies Options;

/** An empty slot identifies itself as device 0, and ignores all else. */
function emptySlots(count: number): Target {
  const read = (offset: number): number =>
    Object.values(MMIO.registers).find((register) => register.offset === offset % MMIO.size)?.reset ?? 0;
  return { name: 'virtio-mmio', size: count * MMIO.size, read, peek: read, write() {} };
}

export function createVirtioMmioSlots(site: Site, slots: MmioSlots): void {
  site.machine.bus.map(slots.base, emptySlots(slots.count));
  site.provide(SLOTS, { ...slots, taken: 0 });
}

export function plugVirtioMmio(
  site: Site,
  name: string,
  id: number,
  options: Partial<OptionValues<typeof VIRTIO_MMIO_OPTIONS>>,
  create: (device: VirtioDevice) => Personality,
): void {
  const { machine } = site;
  const slots = site.get(SLOTS);
  if (slots.taken === slots.count) throw new InputError(`all ${slots.count} virtio-mmio slots are taken`);
  if (machine.banks.some((bank) => bank.name === name)) throw new InputError(`there is already a device named ${name}`);
  const legacy = options['force-legacy'] ?? !options.iommu_platform;
  if (legacy && options.iommu_platform) throw new InputError('iommu_platform=on needs force-legacy=off');
  // QEMU fills them from the top.
  const slot = slots.count - ++slots.taken;
  const modernFeatures = Feature.VERSION_1 | (options.iommu_platform ? Feature.IOMMU_PLATFORM : 0n);
  const wiring = {
    name,
    dma: new DmaPort(machine, name),
    interrupt: slots.interrupt?.(slot) ?? (() => {}),
    transport: legacy ? 'legacy MMIO' : 'modern MMIO',
    features: legacy ? LEGACY_FEATURES : modernFeatures,
  };
  const device = new VirtioDevice(machine, wiring, create);
  const { config } = device.personality;
  const map = combine(MMIO.size, [0, MMIO], [0, legacy ? LEGACY_MMIO : MODERN_MMIO], [MMIO_CONFIG_OFFSET, config]);
  const behaviours = { VERSION: { get: () => (legacy ? 1 : 2) }, DEVICE_ID: { get: () => id } };
  const bank = createRegisters(device, { map, legacy, behaviours, queueLimit: MAX_QUEUE_SIZE });
  machine.bus.map(slots.base + slot * MMIO.size, bank);
}
