// Split virtqueues, and what all virtio devices share (Virtio 1.1, chapters 2 and 6).
import { alignUp } from '../../common/numbers';
import { UINT16, UINT32, UINT64 } from '../../uefi/types';
import { layout } from '../layout';

export const VirtioId = { NET: 1, BLOCK: 2, ENTROPY: 4, SCSI: 8, FILE_SYSTEM: 26 } as const;

export const DeviceStatus = {
  ACKNOWLEDGE: 1,
  DRIVER: 2,
  FEATURES_OK: 8,
  DRIVER_OK: 4,
  NEEDS_RESET: 0x40,
  FAILED: 0x80,
} as const;

export const Feature = {
  NOTIFY_ON_EMPTY: 1n << 24n,
  ANY_LAYOUT: 1n << 27n,
  INDIRECT_DESC: 1n << 28n,
  EVENT_IDX: 1n << 29n,
  VERSION_1: 1n << 32n,
  IOMMU_PLATFORM: 1n << 33n,
} as const;
/** What a legacy interface offers, and a modern one does not. */
export const LEGACY_FEATURES = Feature.NOTIFY_ON_EMPTY | Feature.ANY_LAYOUT;

export const Descriptor = layout('virtq_desc', { addr: UINT64, len: UINT32, flags: UINT16, next: UINT16 });
export const DescriptorFlag = { NEXT: 1, WRITE: 2, INDIRECT: 4 } as const;

/** The start of the available ring and of the used ring. The entries follow, and then the event index. */
export const RingHeader = layout('virtq ring', { flags: UINT16, idx: UINT16 });
export const UsedElement = layout('virtq_used_elem', { id: UINT32, len: UINT32 });
export const AVAIL_NO_INTERRUPT = 1;

export const LEGACY_ALIGNMENT = 4096;

/** The offset of an entry of the available ring. Entry `size` is `used_event`. */
export function availableEntry(index: number): number {
  return RingHeader.size + 2 * index;
}

/** The offset of an entry of the used ring. Entry `size` is `avail_event`. */
export function usedEntry(index: number): number {
  return RingHeader.size + UsedElement.size * index;
}

/** Where the rings lie after the descriptor table when all three are contiguous, as a legacy device needs. */
export function contiguousRing(
  size: number,
  alignment = LEGACY_ALIGNMENT,
): { available: number; used: number; length: number } {
  const available = Descriptor.size * size;
  const used = alignUp(available + availableEntry(size + 1), alignment);
  return { available, used, length: used + usedEntry(size) + 2 };
}
