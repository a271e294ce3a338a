// EFI_PCI_ROOT_BRIDGE_IO_PROTOCOL: bus addresses checked against the apertures and translated, config access, and DMA.
import type { Dxe } from '../../core/dxe';
import { CONFIG_SIZE } from '../../hardware/pci/config';
import { IoMmu } from '../../uefi/protocols/iommu';
import { PciAttribute } from '../../uefi/protocols/pci-io';
import { CpuIo2, DmaOperation, type PciRootBridgeIo } from '../../uefi/protocols/pci-root-bridge';
import type { Client, Implementation } from '../../uefi/schema';
import { Status } from '../../uefi/status';
import { DmaMapper } from '../dma/mapper';
import { PciSegmentLib, type PciSegment, type RootAperture, type RootBridge } from './platform-libs';
import { bothWays, copyElements, isAligned, isWidth, poll, spanOf, transfer } from './transfers';
import type { Access, Port } from './transfers';

type Accesses = Record<'Read' | 'Write', Access>;
type RootBridgeIo = Implementation<typeof PciRootBridgeIo>;

function checkAccess(width: number, address: bigint, buffer: number): Status | undefined {
  if (buffer === 0 || !isWidth(width)) return Status.INVALID_PARAMETER;
  return isAligned(address, width) ? undefined : Status.UNSUPPORTED;
}

function through(cpu: Accesses, apertures: (RootAperture | undefined)[]): Accesses {
  return bothWays((write, width: number, address: bigint, count: number, buffer: number) => {
    const error = checkAccess(width, address, buffer);
    if (error) return error;
    const end = Number(address) + spanOf(width, count);
    const aperture = apertures.find((each) => each && address >= each.base && end <= each.base + each.size);
    if (!aperture) return Status.INVALID_PARAMETER;
    const cpuAddress = address + BigInt(aperture.translation);
    return write ? cpu.Write(width, cpuAddress, count, buffer) : cpu.Read(width, cpuAddress, count, buffer);
  });
}

/** A config cycle is 32 bits at most. */
function configPort(segment: PciSegment): Port {
  const port: Port = {
    read: (address, size) =>
      size === 8 ? port.read(address, 4) | (port.read(address + 4, 4) << 32n) : BigInt(segment.read(address, size)),
    write(address, size, value) {
      segment.write(address, size === 8 ? 4 : size, Number(value & 0xffff_ffffn));
      if (size === 8) segment.write(address + 4, 4, Number(value >> 32n));
    },
  };
  return port;
}

function configAccess(dxe: Dxe, { firstBus, lastBus }: RootBridge): Accesses {
  const port = configPort(dxe.library(PciSegmentLib));
  return bothWays((write, width: number, address: bigint, count: number, buffer: number) => {
    const [register, func, device, bus] = [0n, 8n, 16n, 24n].map((shift) => Number((address >> shift) & 0xffn));
    const offset = Number(address >> 32n) || register;
    const error = checkAccess(width, BigInt(offset), buffer);
    if (error) return error;
    if (bus < firstBus || bus > lastBus || device > 31 || func > 7) return Status.INVALID_PARAMETER;
    if (offset + spanOf(width, count) > CONFIG_SIZE) return Status.INVALID_PARAMETER;
    const start = (bus << 20) | (device << 15) | (func << 12) | offset;
    return transfer(dxe, port, { write, width, address: start, count, buffer });
  });
}

function dmaServices(
  dxe: Dxe,
  { dmaAbove4G }: RootBridge,
): Pick<RootBridgeIo, 'Map' | 'Unmap' | 'AllocateBuffer' | 'FreeBuffer'> {
  const direct = new DmaMapper(dxe, { coherent: true });
  let iommu: Client<typeof IoMmu> | undefined;
  dxe.onProtocol(IoMmu, () => (iommu ??= dxe.locate(IoMmu)));
  return {
    Map(operation, ...rest) {
      if (operation > DmaOperation.BusMasterCommonBuffer64) return Status.INVALID_PARAMETER;
      return (iommu ?? direct).Map(dmaAbove4G ? operation : operation % DmaOperation.BusMasterRead64, ...rest);
    },
    Unmap: (mapping) => (iommu ?? direct).Unmap(mapping),
    AllocateBuffer(type, memoryType, pages, host, attributes) {
      const allowed = dmaAbove4G ? attributes : attributes & ~PciAttribute.DUAL_ADDRESS_CYCLE;
      return (iommu ?? direct).AllocateBuffer(type, memoryType, pages, host, allowed);
    },
    FreeBuffer: (pages, host) => (iommu ?? direct).FreeBuffer(pages, host),
  };
}

/** `configuration` gives the address of the descriptors of what has been allocated. */
export function rootBridgeIo(dxe: Dxe, bridge: RootBridge, configuration: () => number): RootBridgeIo {
  const cpu = dxe.require(CpuIo2);
  const { io, ...memory } = bridge.apertures;
  const Mem = through(cpu.Mem, Object.values(memory));
  const Io = through(cpu.Io, [io]);
  const polling =
    ({ Read }: Accesses): RootBridgeIo['PollMem'] =>
    (width, address, mask, value, delay, result) =>
      poll(dxe, { width, mask, value, delay, result }, (buffer) => Read(width, address, 1, buffer));
  return {
    PollMem: polling(Mem),
    PollIo: polling(Io),
    Mem,
    Io,
    Pci: configAccess(dxe, bridge),
    CopyMem: (...args) => copyElements(dxe, Mem, args),
    ...dmaServices(dxe, bridge),
    Flush: () => Status.SUCCESS,
    // It forwards no legacy ISA, IDE or VGA range, so there is no attribute to set.
    GetAttributes(supports, attributes) {
      if (!supports && !attributes) return Status.INVALID_PARAMETER;
      if (supports) supports.value = 0n;
      if (attributes) attributes.value = 0n;
      return Status.SUCCESS;
    },
    SetAttributes: (attributes) => (attributes === 0n ? Status.SUCCESS : Status.UNSUPPORTED),
    Configuration(resources) {
      if (!resources) return Status.INVALID_PARAMETER;
      resources.value = configuration();
      return Status.SUCCESS;
    },
  };
}
