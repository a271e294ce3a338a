// VirtioLib: start-up, and a virtqueue from the driver's side.
import type { Defer, Dxe } from '../../core/dxe';
import type { Register } from '../../hardware/register-map';
import {
  AVAIL_NO_INTERRUPT,
  availableEntry,
  contiguousRing,
  Descriptor,
  DescriptorFlag,
} from '../../hardware/virtio/ring';
import { DeviceStatus, Feature, RingHeader, UsedElement, usedEntry } from '../../hardware/virtio/ring';
import { PAGE_SIZE, pagesFor } from '../../uefi/boot-services';
import { VIRTIO_REVISION_1_0, type VirtioDevice } from '../../uefi/protocols/virtio-device';
import type { Client } from '../../uefi/schema';
import { check, isError, Status, StatusError } from '../../uefi/status';
import { ref } from '../../uefi/types';
import { allocateShared, type BusMaster } from '../bus-master';
import { atExitBootServices, statusOf, waitUntil } from '../controller-driver';

export type Virtio = Client<typeof VirtioDevice>;

/** In microseconds. */
const REQUEST_TIMEOUT = 10e6;

export interface Piece {
  readonly device: bigint;
  readonly length: number;
  readonly deviceWrites?: boolean;
}

export function masterOf(virtio: Virtio): BusMaster {
  return {
    allocate: (pages, host) => virtio.AllocateSharedPages(pages, host),
    free: (pages, host) => virtio.FreeSharedPages(pages, host),
    map: (...args) => virtio.MapSharedBuffer(...args),
    unmap: (mapping) => virtio.UnmapSharedBuffer(mapping),
  };
}

export function readField(virtio: Virtio, { name, offset, stride, size }: Register<never>, index = 0): number {
  const bytes = Buffer.alloc(size);
  check(virtio.ReadDevice(offset + index * stride, size, size, bytes), `Reading ${name}`);
  return bytes.readUIntLE(0, size);
}

/** Resets the device and agrees on those of `wanted` that it offers (Virtio 1.1, 3.1.1). */
export function negotiate(virtio: Virtio, wanted: bigint): bigint {
  const { ACKNOWLEDGE, DRIVER, FEATURES_OK } = DeviceStatus;
  for (const status of [0, ACKNOWLEDGE, ACKNOWLEDGE | DRIVER])
    check(virtio.SetDeviceStatus(status), 'Starting the device');
  check(virtio.SetPageSize(PAGE_SIZE), 'SetPageSize');
  const offered = ref(0n);
  check(virtio.GetDeviceFeatures(offered), 'GetDeviceFeatures');
  const features = offered.value & (wanted | Feature.VERSION_1 | Feature.IOMMU_PLATFORM);
  check(virtio.SetGuestFeatures(features), 'SetGuestFeatures');
  if (virtio.Revision < VIRTIO_REVISION_1_0) return features;
  check(virtio.SetDeviceStatus(ACKNOWLEDGE | DRIVER | FEATURES_OK), 'Setting FEATURES_OK');
  if (statusBits(virtio) & FEATURES_OK) return features;
  throw new StatusError(Status.UNSUPPORTED, 'Agreeing on features');
}

function statusBits(virtio: Virtio): number {
  const status = ref(0);
  check(virtio.GetDeviceStatus(status), 'GetDeviceStatus');
  return status.value;
}

/**
 * Brings a device up, until ExitBootServices. `setUp` makes its rings. What is deferred resets the device before any of
 * them is freed.
 */
export function startDevice<T>(
  dxe: Dxe,
  virtio: Virtio,
  wanted: bigint,
  defer: Defer,
  setUp: (features: bigint) => T,
): T {
  let result!: T;
  const status = statusOf(() => {
    result = setUp(negotiate(virtio, wanted));
    return virtio.SetDeviceStatus(statusBits(virtio) | DeviceStatus.DRIVER_OK);
  });
  defer(() => virtio.SetDeviceStatus(0));
  if (isError(status)) statusOf(() => virtio.SetDeviceStatus(statusBits(virtio) | DeviceStatus.FAILED));
  check(status, 'Starting the virtio device');
  atExitBootServices(dxe, defer, () => virtio.SetDeviceStatus(0));
  return result;
}

export class Ring {
  readonly size: number;
  private readonly descriptors: number;
  private readonly available: number;
  private readonly used: number;
  private offered = 0;
  private taken = 0;
  private dead = false;

  /** Sets up queue `index`, which must have room for `least` descriptors. */
  constructor(
    private readonly dxe: Dxe,
    private readonly virtio: Virtio,
    private readonly index: number,
    least: number,
    defer: Defer,
  ) {
    const most = ref(0);
    check(virtio.SetQueueSel(index), 'SetQueueSel');
    check(virtio.GetQueueNumMax(most), 'GetQueueNumMax');
    if (most.value < least) throw new StatusError(Status.UNSUPPORTED, `Queue ${index} has ${most.value} entries`);
    const size = (this.size = most.value);
    const parts = contiguousRing(size);
    const { host, device } = allocateShared(dxe, masterOf(virtio), parts.length, defer);
    const [available, used] = [host + parts.available, host + parts.used];
    [this.descriptors, this.available, this.used] = [host, available, used];
    dxe.ram.setU16(available, AVAIL_NO_INTERRUPT);
    const { idx } = RingHeader.offsets;
    // prettier-ignore
    const ring = {
      NumPages: pagesFor(parts.length), Base: host, Desc: host, QueueSize: size,
      Avail: { Flags: available, Idx: available + idx, Ring: available + availableEntry(0), UsedEvent: available + availableEntry(size) },
      Used: { Flags: used, Idx: used + idx, UsedElem: used + usedEntry(0), AvailEvent: used + usedEntry(size) },
    };
    check(virtio.SetQueueNum(size), 'SetQueueNum');
    check(virtio.SetQueueAlign(PAGE_SIZE), 'SetQueueAlign');
    check(virtio.SetQueueAddress(ring, device - BigInt(host)), 'SetQueueAddress');
  }

  /** Writes a chain into consecutive descriptors. */
  describe(head: number, pieces: readonly Piece[]): void {
    pieces.forEach(({ device, length, deviceWrites }, position) => {
      const flags =
        (position < pieces.length - 1 ? DescriptorFlag.NEXT : 0) | (deviceWrites ? DescriptorFlag.WRITE : 0);
      const index = head + position;
      const descriptor = Descriptor.encode({ addr: device, len: length, flags, next: (index + 1) % this.size });
      this.dxe.ram.write(this.descriptors + index * Descriptor.size, descriptor);
    });
  }

  offer(head: number): void {
    const { ram } = this.dxe;
    ram.setU16(this.available + availableEntry(this.offered % this.size), head);
    this.offered = (this.offered + 1) & 0xffff;
    ram.setU16(this.available + RingHeader.offsets.idx, this.offered);
  }

  kick(): Status {
    return this.virtio.SetQueueNotify(this.index);
  }

  /** The oldest chain that the device has finished, and that has not been released. */
  finished(): { head: number; length: number } | undefined {
    const { ram } = this.dxe;
    if (ram.u16(this.used + RingHeader.offsets.idx) === this.taken) return undefined;
    const { id, len } = UsedElement.read(ram, this.used + usedEntry(this.taken % this.size));
    return { head: id, length: len };
  }

  release(): void {
    this.taken = (this.taken + 1) & 0xffff;
  }

  /**
   * Sends one request, waits for it, and says how many bytes the device wrote. A device that fails to answer is reset, so
   * that the buffers can be unmapped.
   */
  flush(pieces: readonly Piece[]): number {
    if (this.dead) throw new StatusError(Status.DEVICE_ERROR, 'The device has been reset');
    this.describe(0, pieces);
    return this.dxe.frame('VirtioFlush', () => {
      this.offer(0);
      let used: { length: number } | undefined;
      if (!isError(this.kick())) waitUntil(this.dxe, REQUEST_TIMEOUT, () => (used = this.finished()) !== undefined);
      if (used) {
        this.release();
        return used.length;
      }
      this.dead = true;
      this.virtio.SetDeviceStatus(0);
      throw new StatusError(Status.DEVICE_ERROR, 'Waiting for the device');
    });
  }
}
