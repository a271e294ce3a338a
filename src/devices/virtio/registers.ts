// The behaviour of the transports' registers. A register has one name, and one meaning, in all that have it.
import { LEGACY_ALIGNMENT, LEGACY_FEATURES } from '../../hardware/virtio/ring';
import type { RegisterMap } from '../../hardware/register-map';
import { RegisterBank, type Behaviour } from '../../machine/register-bank';
import type { VirtioDevice } from './device';
import type { Virtqueue } from './queue';

function half(value: bigint, which: number): number {
  return which > 1 ? 0 : Number((value >> BigInt(32 * which)) & 0xffff_ffffn);
}

function withHalf(value: bigint, which: number, bits: number): bigint {
  const shift = BigInt(32 * which);
  return which > 1 ? value : (value & ~(0xffff_ffffn << shift)) | (BigInt(bits) << shift);
}

export interface Dialect {
  readonly map: RegisterMap;
  readonly legacy: boolean;
  /** The largest queue that a driver may ask for, where that is not the queue's own size. */
  readonly queueLimit?: number;
  readonly behaviours?: Readonly<Record<string, Behaviour>>;
}

export function createRegisters(device: VirtioDevice, { map, legacy, queueLimit, ...own }: Dialect): RegisterBank {
  const stored = (name: string, absent = 0): number => (name in map.registers ? bank.get(name) : absent);
  const offered = legacy ? BigInt.asUintN(32, device.offered) : device.offered & ~LEGACY_FEATURES;
  const pageSize = (): number => stored('GUEST_PAGE_SIZE', LEGACY_ALIGNMENT) || 1;

  const ofQueue = (get: (queue: Virtqueue) => number, set?: (queue: Virtqueue, value: number) => void): Behaviour => ({
    get: () => (device.selected ? get(device.selected) : 0),
    write(value) {
      if (device.selected) set?.(device.selected, value);
      else device.misuse(`a write to a register of queue ${device.queueSelect}, which does not exist`, 'out-of-range');
    },
  });
  const address = (part: 'descriptors' | 'available' | 'used', which: number): Behaviour =>
    ofQueue(
      (queue) => half(queue[part], which),
      (queue, value) => (queue[part] = withHalf(queue[part], which, value)),
    );

  const behaviours: Record<string, Behaviour> = {
    DEVICE_FEATURES: { get: () => half(offered, stored('DEVICE_FEATURES_SELECT')) },
    DRIVER_FEATURES: {
      get: () => half(device.accepted, stored('DRIVER_FEATURES_SELECT')),
      write(value) {
        const features = withHalf(device.accepted, stored('DRIVER_FEATURES_SELECT'), value);
        device.acceptFeatures(legacy ? features & offered : features);
      },
    },
    STATUS: { get: () => device.status, write: (value) => device.setStatus(value & 0xff) },
    ISR: { get: () => device.isr, afterRead: 'ISR_ACK' in map.registers ? undefined : () => device.setIsr(0) },
    ISR_ACK: { write: (value) => device.setIsr(device.isr & ~value) },
    NUM_QUEUES: { get: () => device.queues.length },
    QUEUE_SELECT: { get: () => device.queueSelect, write: (value) => (device.queueSelect = value) },
    QUEUE_NOTIFY: { write: (value) => device.kick(value) },
    QUEUE_NOTIFY_OFF: { get: () => device.queueSelect },
    QUEUE_SIZE_MAX: ofQueue((queue) => queueLimit ?? queue.maxSize),
    QUEUE_SIZE: ofQueue(
      (queue) => queue.size,
      (queue, size) => {
        const limit = queueLimit ?? queue.maxSize;
        if (map.registers.QUEUE_SIZE.access === 'ro') return;
        if (size > 0 && size <= limit && (size & (size - 1)) === 0) queue.size = size;
        else device.misuse(`${queue.name} is given ${size} entries, and takes a power of two up to ${limit}`);
      },
    ),
    QUEUE_PFN: ofQueue(
      (queue) => Number(queue.descriptors / BigInt(pageSize())),
      (queue, page) => {
        if (page === 0) return device.reset();
        queue.placeContiguously(BigInt(page) * BigInt(pageSize()), stored('QUEUE_ALIGN') || LEGACY_ALIGNMENT);
        device.enable(queue);
      },
    ),
    QUEUE_ENABLE: ofQueue(
      (queue) => Number(queue.enabled),
      (queue, value) => (value === 0 ? (queue.enabled = false) : device.enable(queue)),
    ),
    QUEUE_DESC_LOW: address('descriptors', 0),
    QUEUE_DESC_HIGH: address('descriptors', 1),
    QUEUE_AVAIL_LOW: address('available', 0),
    QUEUE_AVAIL_HIGH: address('available', 1),
    QUEUE_USED_LOW: address('used', 0),
    QUEUE_USED_HIGH: address('used', 1),
    ...device.personality.behaviours,
    ...own.behaviours,
  };
  for (const { name, access } of Object.values(map.registers)) {
    if (access === 'wo') behaviours[name] = { write: behaviours[name]?.write };
  }
  const bank: RegisterBank = new RegisterBank(device.machine, device.name, map, behaviours);
  return bank;
}
