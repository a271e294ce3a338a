// Presents a memory-mapped controller as PciIo, with a config space that exists only in the driver.
import type { Dxe } from '../../core/dxe';
import { BAR_KINDS, isWide, PCI_CONFIG } from '../../hardware/pci/config';
import { encodeResources, readResources, ResourceType } from '../../uefi/acpi-resources';
import { devicePath, vendorNode } from '../../uefi/device-path';
import { guidBytes, readGuid } from '../../uefi/guid';
import { ByteMemory } from '../../uefi/guest-memory';
import { DevicePath } from '../../uefi/protocols/driver-model';
import { DmaType, NON_DISCOVERABLE_TYPES, NonDiscoverableDevice } from '../../uefi/protocols/non-discoverable';
import { PCI_DEVICE_ENABLE, PciIo } from '../../uefi/protocols/pci-io';
import type { Client } from '../../uefi/schema';
import { check, Status, StatusError } from '../../uefi/status';
import { encode, readRaw, UINT64, writeRaw } from '../../uefi/types';
import { controllerDriver, owned, pooled, role } from '../controller-driver';
import { DmaMapper } from '../dma/mapper';
import { descriptorFor } from './descriptors';
import { pciIo, type Carrier, type PciIoBackend } from './pci-io';
import type { FoundBar } from './scan';
import { bothWays, copyElements, isAligned, memoryPort, poll, spanOf, transfer, type Port } from './transfers';

type Device = Client<typeof NonDiscoverableDevice>;

export interface Controller {
  readonly type: keyof typeof NON_DISCOVERABLE_TYPES;
  readonly base: number;
  readonly size: number;
  readonly coherent: boolean;
}

const { VENDOR_ID, COMMAND, REVISION_ID, BAR } = PCI_CONFIG.registers;
const CONFIG_SIZE = 0x100;
/** As in EDK II, they are all on this segment, and the bus and device numbers count them. */
const SEGMENT = 0xff;
const kindFor = (base: number, size: number): 'mem32' | 'mem64' => (base + size > 2 ** 32 ? 'mem64' : 'mem32');

/** NonDiscoverableDeviceRegistrationLib: gives a controller a handle. */
export function registerController(dxe: Dxe, { type, base, size, coherent }: Controller): void {
  dxe.acquire((defer) => {
    const keep = (bytes: Uint8Array): number => pooled(dxe, defer, dxe.allocateCopy(bytes));
    const range = {
      ...descriptorFor(kindFor(base, size)),
      AddrRangeMin: base,
      AddrRangeMax: base + size - 1,
      AddrLen: size,
    };
    const node = vendorNode(NonDiscoverableDevice.guid, encode(UINT64, base), Uint8Array.of(ResourceType.MEMORY));
    const device = owned(dxe, defer, NonDiscoverableDevice, {
      Type: keep(guidBytes(NON_DISCOVERABLE_TYPES[type].guid)),
      DmaType: coherent ? DmaType.Coherent : DmaType.NonCoherent,
      Initialize: null,
      Resources: keep(encodeResources([range])),
    });
    dxe.install(0, [NonDiscoverableDevice, device], [DevicePath, keep(devicePath(node))]);
  });
}

/** Undefined for a device that cannot be shown as a PCI function. */
function describe(dxe: Dxe, device: Device): { classCode: number; bars: FoundBar[] } | undefined {
  const guid = readGuid(dxe.ram, device.Type);
  const type = Object.values(NON_DISCOVERABLE_TYPES).find((each) => each.guid === guid);
  const ranges = readResources(dxe.ram, device.Resources);
  if (!type || !ranges?.every(({ ResType }) => ResType === ResourceType.MEMORY)) return undefined;
  let next = type.firstBar;
  const bars = ranges.map(({ AddrRangeMin, AddrLen }) => {
    const [address, size] = [Number(AddrRangeMin), Number(AddrLen)];
    return { index: next++, kind: kindFor(address, size), size, address };
  });
  return next > BAR.count ? undefined : { classCode: type.classCode, bars };
}

function emulatedConfig(classCode: number, bars: FoundBar[]): ByteMemory {
  const config = new ByteMemory(new Uint8Array(CONFIG_SIZE));
  config.setU16(VENDOR_ID.offset, 0xffff);
  config.setU32(REVISION_ID.offset, classCode << 8);
  let offset = BAR.offset + (bars[0]?.index ?? 0) * 4;
  for (const { kind, address } of bars) {
    const size = isWide(kind) ? 8 : 4;
    writeRaw(config, offset, size, BigInt(address! + BAR_KINDS[kind].bits));
    offset += size;
  }
  return config;
}

function mmioCarrier(dxe: Dxe, bars: FoundBar[], { Map, Unmap, AllocateBuffer, FreeBuffer }: DmaMapper): Carrier {
  const port = memoryPort(dxe);
  const Mem = bothWays((write, width: number, start: bigint, count: number, buffer: number) => {
    const address = Number(start);
    const inside = bars.some(
      (bar) => address >= bar.address! && address + spanOf(width, count) <= bar.address! + bar.size,
    );
    if (!inside || !isAligned(start, width)) return Status.UNSUPPORTED;
    return transfer(dxe, port, { write, width, address, count, buffer });
  });
  const noPorts = (): Status => Status.UNSUPPORTED;
  return {
    Mem,
    Io: bothWays(noPorts),
    PollMem: (width, address, mask, value, delay, result) =>
      poll(dxe, { width, mask, value, delay, result }, (buffer) => Mem.Read(width, address, 1, buffer)),
    PollIo: noPorts,
    CopyMem: (...args) => copyElements(dxe, Mem, args),
    Map,
    Unmap,
    AllocateBuffer,
    FreeBuffer,
    Flush: () => Status.SUCCESS,
  };
}

function backendFor(dxe: Dxe, device: Device, number: number): PciIoBackend {
  const described = describe(dxe, device);
  if (!described) throw new StatusError(Status.UNSUPPORTED);
  const { classCode, bars } = described;
  const config = emulatedConfig(classCode, bars);
  const port: Port = {
    read: (offset, size) => readRaw(config, offset, size),
    write: (offset, size, value) => writeRaw(config, offset, size, value),
  };
  const { offset: initializer } = NonDiscoverableDevice.fields.find(({ name }) => name === 'Initialize')!;
  let needsInitializing = dxe.ram.pointer(device.address + initializer) !== 0;
  return {
    bridge: mmioCarrier(dxe, bars, new DmaMapper(dxe, { coherent: device.DmaType === DmaType.Coherent })),
    bars,
    location: [SEGMENT, number >> 5, number & 0x1f, 0],
    configSize: CONFIG_SIZE,
    decodes: PCI_DEVICE_ENABLE,
    config: (write, width, address, count, buffer) => transfer(dxe, port, { write, width, address, count, buffer }),
    command(set, clear) {
      if (set !== 0 && needsInitializing) check(device.Initialize(), 'Initializing the controller');
      needsInitializing &&= set === 0;
      config.setU16(COMMAND.offset, (config.u16(COMMAND.offset) | set) & ~clear);
    },
    translationOf: () => 0n,
  };
}

/** How many functions each running copy of the driver has numbered. */
const counts = new WeakMap<Dxe, number>();

export const NonDiscoverablePciDeviceDxe = controllerDriver(
  { name: 'NonDiscoverablePciDeviceDxe', title: 'PCI I/O emulation for non-discoverable devices' },
  role({
    consumes: NonDiscoverableDevice,
    supports: (dxe, device) => describe(dxe, device) !== undefined,
    start({ dxe, parent: device, defer }) {
      const number = counts.get(dxe) ?? 0;
      counts.set(dxe, number + 1);
      return [[PciIo, owned(dxe, defer, PciIo, pciIo(dxe, backendFor(dxe, device, number)))]];
    },
  }),
);
