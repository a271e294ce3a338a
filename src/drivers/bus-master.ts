// DMA and PCI as a device driver uses them. PciIo, VirtioDevice and UfsHostController all map memory alike.
import type { Defer, Dxe, RegisterAccess } from '../core/dxe';
import { PCI_CONFIG } from '../hardware/pci/config';
import type { Register } from '../hardware/register-map';
import { AllocateType, MemoryType, PAGE_SIZE, pagesFor } from '../uefi/boot-services';
import { PciAttribute, PciAttributeOperation, PciIoOperation, widthOf, type PciIo } from '../uefi/protocols/pci-io';
import type { Client } from '../uefi/schema';
import { check, Status, StatusError } from '../uefi/status';
import { ref, type Ref } from '../uefi/types';
import { statusOf } from './controller-driver';

export type Pci = Client<typeof PciIo>;
type Pointer<T> = Ref<T> | null;

/** The operations are PciIo's in all three protocols. */
export interface BusMaster {
  allocate(pages: number, host: Pointer<number>): Status;
  free(pages: number, host: number): unknown;
  map(
    operation: number,
    host: number,
    size: Pointer<number>,
    device: Pointer<bigint>,
    mapping: Pointer<number>,
  ): Status;
  unmap(mapping: number): Status;
}

export interface SharedMemory {
  readonly host: number;
  readonly device: bigint;
}

/** Maps all of a buffer, or throws. */
export function mapWhole(
  master: BusMaster,
  operation: number,
  host: number,
  size: number,
): { device: bigint; mapping: number } {
  const [mapped, device, mapping] = [ref(size), ref(0n), ref(0)];
  check(master.map(operation, host, mapped, device, mapping), 'Mapping a buffer');
  if (mapped.value >= size) return { device: device.value, mapping: mapping.value };
  master.unmap(mapping.value);
  throw new StatusError(Status.OUT_OF_RESOURCES, 'Mapping a whole buffer');
}

/** Zeroed pages that both the CPU and the device use. */
export function allocateShared(dxe: Dxe, master: BusMaster, size: number, defer: Defer): SharedMemory {
  const [pages, host] = [pagesFor(size), ref(0)];
  check(master.allocate(pages, host), 'Allocating shared pages');
  defer(() => master.free(pages, host.value));
  dxe.ram.fill(host.value, pages * PAGE_SIZE, 0);
  const { device, mapping } = mapWhole(master, PciIoOperation.BusMasterCommonBuffer, host.value, pages * PAGE_SIZE);
  defer(() => master.unmap(mapping));
  return { host: host.value, device };
}

/** For a device that sees RAM as the CPU does. */
export function directMaster(dxe: Dxe): BusMaster {
  return {
    allocate: (pages, host) => statusOf(() => void (host!.value = dxe.allocatePages(pages))),
    free: (pages, host) => dxe.bs.FreePages(host, pages),
    map(_operation, host, _size, device, mapping) {
      device!.value = BigInt(host);
      mapping!.value = 0;
      return Status.SUCCESS;
    },
    unmap: () => Status.SUCCESS,
  };
}

/** For UfsHostController too, whose functions are the same. */
export function pciMaster(pci: Pick<Pci, 'AllocateBuffer' | 'FreeBuffer' | 'Map' | 'Unmap'>): BusMaster {
  return {
    allocate: (pages, host) =>
      pci.AllocateBuffer(AllocateType.AllocateAnyPages, MemoryType.EfiBootServicesData, pages, host, 0n),
    free: (pages, host) => pci.FreeBuffer(pages, host),
    map: (...args) => pci.Map(...args),
    unmap: (mapping) => pci.Unmap(mapping),
  };
}

/** Turns on decoding and bus mastering, and 64-bit DMA if asked and possible, until the deferred step puts them back. */
export function enablePci(pci: Pci, decodes: bigint, wide: boolean, defer: Defer): BusMaster {
  const original = ref(0n);
  check(pci.Attributes(PciAttributeOperation.Get, 0n, original), 'Reading the PCI attributes');
  check(pci.Attributes(PciAttributeOperation.Enable, decodes | PciAttribute.BUS_MASTER, null), 'Enabling the device');
  defer(() => pci.Attributes(PciAttributeOperation.Set, original.value, null));
  // A bus that refuses this bounces what lies above 4 GB.
  if (wide) pci.Attributes(PciAttributeOperation.Enable, PciAttribute.DUAL_ADDRESS_CYCLE, null);
  return pciMaster(pci);
}

/** Registers behind any function that moves `bytes` at an offset. Each access throws a StatusError if it fails. */
export function registersThrough(move: (write: boolean, offset: number, bytes: Uint8Array) => Status): RegisterAccess {
  return {
    read({ name, offset, stride, size }, index = 0) {
      const bytes = Buffer.alloc(size);
      check(move(false, offset + index * stride, bytes), `Reading ${name}`);
      return bytes.readUIntLE(0, size);
    },
    write({ name, offset, stride, size }, value, index = 0) {
      const bytes = Buffer.alloc(size);
      bytes.writeUIntLE((value >>> 0) % 2 ** (size * 8), 0, size);
      check(move(true, offset + index * stride, bytes), `Writing ${name}`);
    },
  };
}

export function barRegisters(pci: Pci, space: 'Io' | 'Mem', bar: number, base = 0): RegisterAccess {
  return registersThrough((write, offset, bytes) =>
    pci[space][write ? 'Write' : 'Read'](widthOf(bytes.length), bar, base + offset, 1, bytes),
  );
}

export function readConfig(pci: Pci, offset: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  check(pci.Pci.Read(widthOf(4), offset, length / 4, bytes), 'Reading config space');
  return bytes;
}

/** Reads the header once, and gives its registers by name. */
export function pciHeader(pci: Pci): (name: keyof typeof PCI_CONFIG.registers, index?: number) => number {
  const bytes = readConfig(pci, 0, 0x40);
  return (name, index = 0) => {
    const { offset, stride, size }: Register<never> = PCI_CONFIG.registers[name];
    return bytes.readUIntLE(offset + index * stride, size);
  };
}
