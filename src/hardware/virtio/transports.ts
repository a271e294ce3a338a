// The registers of the virtio transports (Virtio 1.1, 4.1 and 4.2). A register has one name in all that have it.
import { UINT32, UINT8, bytes } from '../../uefi/types';
import { layout } from '../layout';
import { registerMap, type RegisterMap, type Registers } from '../register-map';

export const VIRTIO_VENDOR = 0x1af4;
/** A modern PCI device id is this plus the virtio id. */
export const MODERN_DEVICE_BASE = 0x1040;

const STATUS = { ACKNOWLEDGE: 0, DRIVER: 1, DRIVER_OK: 2, FEATURES_OK: 3, NEEDS_RESET: 6, FAILED: 7 } as const;
const INTERRUPTS = { QUEUE: 0, CONFIG: 1 } as const;

export const LEGACY_PCI = registerMap(
  { name: 'legacy virtio-pci', size: 20, widths: [1, 2, 4] },
  {
    DEVICE_FEATURES: { offset: 0, access: 'ro' },
    DRIVER_FEATURES: { offset: 4 },
    QUEUE_PFN: { offset: 8 },
    QUEUE_SIZE: { offset: 12, size: 2, access: 'ro' },
    QUEUE_SELECT: { offset: 14, size: 2 },
    QUEUE_NOTIFY: { offset: 16, size: 2, access: 'wo' },
    STATUS: { offset: 18, size: 1, fields: STATUS },
    ISR: { offset: 19, size: 1, access: 'ro', fields: INTERRUPTS },
  },
);

export const COMMON_CONFIG = registerMap(
  { name: 'virtio-pci', size: 0x38, widths: [1, 2, 4] },
  {
    DEVICE_FEATURES_SELECT: { offset: 0x00 },
    DEVICE_FEATURES: { offset: 0x04, access: 'ro' },
    DRIVER_FEATURES_SELECT: { offset: 0x08 },
    DRIVER_FEATURES: { offset: 0x0c },
    CONFIG_MSIX_VECTOR: { offset: 0x10, size: 2, access: 'ro', reset: 0xffff },
    NUM_QUEUES: { offset: 0x12, size: 2, access: 'ro' },
    STATUS: { offset: 0x14, size: 1, fields: STATUS },
    CONFIG_GENERATION: { offset: 0x15, size: 1, access: 'ro' },
    QUEUE_SELECT: { offset: 0x16, size: 2 },
    QUEUE_SIZE: { offset: 0x18, size: 2 },
    QUEUE_MSIX_VECTOR: { offset: 0x1a, size: 2, access: 'ro', reset: 0xffff },
    QUEUE_ENABLE: { offset: 0x1c, size: 2 },
    QUEUE_NOTIFY_OFF: { offset: 0x1e, size: 2, access: 'ro' },
    QUEUE_DESC_LOW: { offset: 0x20 },
    QUEUE_DESC_HIGH: { offset: 0x24 },
    QUEUE_AVAIL_LOW: { offset: 0x28 },
    QUEUE_AVAIL_HIGH: { offset: 0x2c },
    QUEUE_USED_LOW: { offset: 0x30 },
    QUEUE_USED_HIGH: { offset: 0x34 },
  },
);

export const CapabilityType = { COMMON: 1, NOTIFY: 2, ISR: 3, DEVICE: 4 } as const;

export const VirtioCapability = layout('virtio_pci_cap', {
  id: UINT8,
  next: UINT8,
  capabilityLength: UINT8,
  type: UINT8,
  bar: UINT8,
  padding: bytes(3),
  offset: UINT32,
  length: UINT32,
  /** In the notify capability alone. */
  multiplier: UINT32,
});

export const MMIO_MAGIC = 0x7472_6976;
export const MMIO_CONFIG_OFFSET = 0x100;

export const MMIO = registerMap(
  { name: 'virtio-mmio', size: 0x200, widths: [1, 2, 4] },
  {
    MAGIC: { offset: 0x00, access: 'ro', reset: MMIO_MAGIC },
    VERSION: { offset: 0x04, access: 'ro', reset: 1 },
    DEVICE_ID: { offset: 0x08, access: 'ro' },
    VENDOR_ID: { offset: 0x0c, access: 'ro', reset: 0x554d_4551 },
    DEVICE_FEATURES: { offset: 0x10, access: 'ro' },
    DEVICE_FEATURES_SELECT: { offset: 0x14, access: 'wo' },
    DRIVER_FEATURES: { offset: 0x20, access: 'wo' },
    DRIVER_FEATURES_SELECT: { offset: 0x24, access: 'wo' },
    QUEUE_SELECT: { offset: 0x30, access: 'wo' },
    QUEUE_SIZE_MAX: { offset: 0x34, access: 'ro' },
    QUEUE_SIZE: { offset: 0x38, access: 'wo' },
    QUEUE_NOTIFY: { offset: 0x50, access: 'wo' },
    ISR: { offset: 0x60, access: 'ro', fields: INTERRUPTS },
    ISR_ACK: { offset: 0x64, access: 'wo', fields: INTERRUPTS },
    STATUS: { offset: 0x70, fields: STATUS },
  },
);

/** What version 1 of virtio-mmio adds. */
export const LEGACY_MMIO = registerMap(MMIO, {
  GUEST_PAGE_SIZE: { offset: 0x28, access: 'wo' },
  QUEUE_ALIGN: { offset: 0x3c, access: 'wo' },
  QUEUE_PFN: { offset: 0x40 },
});

/** What version 2 adds. */
export const MODERN_MMIO = registerMap(MMIO, {
  QUEUE_ENABLE: { offset: 0x44 },
  QUEUE_DESC_LOW: { offset: 0x80, access: 'wo' },
  QUEUE_DESC_HIGH: { offset: 0x84, access: 'wo' },
  QUEUE_AVAIL_LOW: { offset: 0x90, access: 'wo' },
  QUEUE_AVAIL_HIGH: { offset: 0x94, access: 'wo' },
  QUEUE_USED_LOW: { offset: 0xa0, access: 'wo' },
  QUEUE_USED_HIGH: { offset: 0xa4, access: 'wo' },
  CONFIG_GENERATION: { offset: 0xfc, access: 'ro' },
});

/** One block of `size` bytes that holds several maps, each at its offset. The first gives the name and the widths. */
export function combine(size: number, ...parts: (readonly [offset: number, map: RegisterMap])[]): RegisterMap {
  const entries = parts.flatMap(([base, map]) =>
    Object.values(map.registers).map((register) => [register.name, { ...register, offset: base + register.offset }]),
  );
  return { ...parts[0][1], size, registers: Object.fromEntries(entries) as Registers };
}
