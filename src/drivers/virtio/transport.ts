// VIRTIO_DEVICE_PROTOCOL over any transport's registers.
import type { Defer, Dxe, RegisterAccess } from '../../core/dxe';
import type { Register, Registers } from '../../hardware/register-map';
import { LEGACY_PCI } from '../../hardware/virtio/transports';
import { PAGE_SIZE } from '../../uefi/boot-services';
import {
  VIRTIO_REVISION_0_9_5,
  VIRTIO_REVISION_1_0,
  VirtioDevice,
  VirtioOperation,
} from '../../uefi/protocols/virtio-device';
import type { Client } from '../../uefi/schema';
import { Status } from '../../uefi/status';
import type { BusMaster } from '../bus-master';
import { owned, statusOf } from '../controller-driver';

export interface Transport {
  readonly id: number;
  readonly modern: boolean;
  /** The registers that it has, under the names that all transports share. */
  readonly registers: Registers;
  readonly access: RegisterAccess;
  /** The device's own configuration, and how many bytes of it there may be. */
  readonly config: RegisterAccess;
  readonly configSize: number;
  readonly master: BusMaster;
  notify(queue: number): void;
}

/** A configuration field as registers. One of 8 bytes is two. */
function fieldAt(offset: number, size: number): Register<never>[] {
  const width = Math.min(size, 4) as 1 | 2 | 4;
  const field = (at: number): Register<never> => ({
    ...LEGACY_PCI.registers.STATUS,
    name: 'a field',
    offset: at,
    size: width,
  });
  return size === 8 ? [field(offset), field(offset + 4)] : [field(offset)];
}

export function createVirtioDevice(dxe: Dxe, defer: Defer, transport: Transport): Client<typeof VirtioDevice> {
  const { registers, access, config, modern, master } = transport;
  const write = (name: string, value: number): void => {
    if (name in registers) access.write(registers[name], value);
  };
  const halves = modern ? [0, 1] : [0];
  const halfOf = (value: bigint, half: number): number => Number(BigInt.asUintN(32, value >> BigInt(32 * half)));
  const isField = (offset: number, size: number): boolean =>
    [1, 2, 4, 8].includes(size) && offset + size <= transport.configSize;

  return owned(dxe, defer, VirtioDevice, {
    Revision: modern ? VIRTIO_REVISION_1_0 : VIRTIO_REVISION_0_9_5,
    SubSystemDeviceId: transport.id,
    GetDeviceFeatures(features) {
      if (!features) return Status.INVALID_PARAMETER;
      features.value = halves.reduce((sum, half) => {
        write('DEVICE_FEATURES_SELECT', half);
        return sum | (BigInt(access.read(registers.DEVICE_FEATURES)) << BigInt(32 * half));
      }, 0n);
      return Status.SUCCESS;
    },
    SetGuestFeatures(features) {
      if (!modern && features >> 32n) return Status.UNSUPPORTED;
      for (const half of halves) {
        write('DRIVER_FEATURES_SELECT', half);
        write('DRIVER_FEATURES', halfOf(features, half));
      }
      return Status.SUCCESS;
    },
    SetQueueAddress(ring, shift) {
      if (!ring) return Status.INVALID_PARAMETER;
      const seen = (host: number): bigint => BigInt.asUintN(64, BigInt(host) + shift);
      if (!modern) {
        const page = seen(ring.Base) / BigInt(PAGE_SIZE);
        return page >> 32n ? Status.UNSUPPORTED : statusOf(() => write('QUEUE_PFN', Number(page)));
      }
      for (const [part, host] of Object.entries({ DESC: ring.Desc, AVAIL: ring.Avail.Flags, USED: ring.Used.Flags })) {
        write(`QUEUE_${part}_LOW`, halfOf(seen(host), 0));
        write(`QUEUE_${part}_HIGH`, halfOf(seen(host), 1));
      }
      return statusOf(() => write('QUEUE_ENABLE', 1));
    },
    SetQueueSel: (index) => statusOf(() => write('QUEUE_SELECT', index)),
    SetQueueNotify: (index) => statusOf(() => transport.notify(index)),
    SetQueueAlign: (alignment) => statusOf(() => write('QUEUE_ALIGN', alignment)),
    SetPageSize: (size) => (size === PAGE_SIZE ? statusOf(() => write('GUEST_PAGE_SIZE', size)) : Status.UNSUPPORTED),
    GetQueueNumMax(most) {
      if (!most) return Status.INVALID_PARAMETER;
      most.value = access.read(registers.QUEUE_SIZE_MAX ?? registers.QUEUE_SIZE) & 0xffff;
      return Status.SUCCESS;
    },
    // Legacy PCI fixes the size.
    SetQueueNum: (size) =>
      registers.QUEUE_SIZE.access === 'ro' ? Status.SUCCESS : statusOf(() => write('QUEUE_SIZE', size)),
    GetDeviceStatus(status) {
      if (!status) return Status.INVALID_PARAMETER;
      status.value = access.read(registers.STATUS) & 0xff;
      return Status.SUCCESS;
    },
    SetDeviceStatus: (status) => statusOf(() => write('STATUS', status)),
    WriteDevice(offset, size, value) {
      if (!isField(offset, size)) return Status.INVALID_PARAMETER;
      fieldAt(offset, size).forEach((field, half) => config.write(field, halfOf(value, half)));
      return Status.SUCCESS;
    },
    ReadDevice(offset, size, bufferSize, buffer) {
      if (!isField(offset, size) || bufferSize !== size || buffer === 0) return Status.INVALID_PARAMETER;
      const words = Uint32Array.from(fieldAt(offset, size), (field) => config.read(field));
      dxe.ram.write(buffer, new Uint8Array(words.buffer, 0, size));
      return Status.SUCCESS;
    },
    AllocateSharedPages: (pages, host) => (host ? master.allocate(pages, host) : Status.INVALID_PARAMETER),
    FreeSharedPages: (pages, host) => void master.free(pages, host),
    MapSharedBuffer(operation, host, size, device, mapping) {
      const valid = operation <= VirtioOperation.VirtioOperationBusMasterCommonBuffer && size && device && mapping;
      return valid ? master.map(operation, host, size, device, mapping) : Status.INVALID_PARAMETER;
    },
    UnmapSharedBuffer: (mapping) => master.unmap(mapping),
  });
}
