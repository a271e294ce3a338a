// Map, Unmap, AllocateBuffer and FreeBuffer, for every model driver that offers them: bounce buffers for what a master
// cannot reach, and cache maintenance where it does not snoop.
import { formatSize, hex } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import { AllocateType, MemoryAttribute, MemoryType, PAGE_SIZE, pagesFor } from '../../uefi/boot-services';
import { PciAttribute } from '../../uefi/protocols/pci-io';
import { DmaOperation } from '../../uefi/protocols/pci-root-bridge';
import { check, isError, Status, StatusError } from '../../uefi/status';
import { ref, type Ref } from '../../uefi/types';

export interface DmaPolicy {
  readonly coherent: boolean;
  /** A device address less its host address. */
  readonly offset?: number;
  /** The end of the device addresses that reach RAM. A master that lacks 64-bit addressing stops at 4 GB as well. */
  readonly reach?: number;
}

interface Mapping {
  readonly operation: number;
  readonly host: number;
  readonly length: number;
  readonly bounce?: number;
}

const { BusMasterRead, BusMasterWrite, BusMasterCommonBuffer, BusMasterRead64 } = DmaOperation;
const { EFI_MEMORY_UC, EFI_MEMORY_WC, EFI_MEMORY_WT, EFI_MEMORY_WB } = MemoryAttribute;
const CACHE_TYPES = EFI_MEMORY_UC | EFI_MEMORY_WC | EFI_MEMORY_WT | EFI_MEMORY_WB;
const BUFFER_ATTRIBUTES =
  PciAttribute.MEMORY_WRITE_COMBINE | PciAttribute.MEMORY_CACHED | PciAttribute.DUAL_ADDRESS_CYCLE;
const CACHE_LINE = 64;

const lastTokens = new WeakMap<Dxe['ram'], number>();

/** As in EDK II, a mapping in place takes no memory. No two on a machine share a token, and none looks like a pointer. */
function nextToken({ ram }: Dxe): number {
  const token = (lastTokens.get(ram) ?? 0xffff) + 2;
  lastTokens.set(ram, token);
  return token;
}

/** The methods take the arguments of the root bridge's and the IOMMU protocol's. */
export class DmaMapper {
  private readonly mappings = new Map<number, Mapping>();
  /** The pages in each buffer, by address. */
  private readonly buffers = new Map<number, number>();

  constructor(
    private readonly dxe: Dxe,
    readonly policy: DmaPolicy,
  ) {}

  readonly Map = (
    requested: number,
    host: number,
    bytes: Ref<number> | null,
    device: Ref<bigint> | null,
    token: Ref<number> | null,
  ): Status => {
    if (host === 0 || !bytes || !device || !token) return Status.INVALID_PARAMETER;
    if (requested > DmaOperation.BusMasterCommonBuffer64) return Status.INVALID_PARAMETER;
    const { dxe } = this;
    const { coherent, offset = 0 } = this.policy;
    const operation = requested % BusMasterRead64;
    const length = bytes.value;
    const end = this.endOfReach(requested >= BusMasterRead64);
    const reachable = host + offset >= 0 && host + length <= end;
    if (operation === BusMasterCommonBuffer) {
      if (!reachable) return this.refuse(host, `the device reaches only the RAM below ${hex(end)}`);
      if (!coherent && this.isCached(host)) return this.refuse(host, 'it is cached, and the device does not snoop');
    }
    // Invalidating a line that the buffer shares would throw away what the CPU wrote beside it.
    const sharesLines = !coherent && operation === BusMasterWrite && (host % CACHE_LINE || length % CACHE_LINE);

    bytes.value = 0;
    const bounce = !reachable || sharesLines ? this.allocateBelow(end, pagesFor(length || 1)) : undefined;
    if (bounce !== undefined && operation === BusMasterRead) dxe.ram.copy(bounce, host, length);
    if (!coherent && operation !== BusMasterCommonBuffer)
      dxe.maintainCache(operation === BusMasterRead ? 'DC CVAC' : 'DC CIVAC', bounce ?? host, length);
    const name = nextToken(dxe);
    this.mappings.set(name, { operation, host, length, bounce });
    bytes.value = length;
    device.value = BigInt((bounce ?? host) + offset);
    token.value = name;
    return Status.SUCCESS;
  };

  readonly Unmap = (token: number): Status => {
    const { dxe } = this;
    const mapping = this.mappings.get(token);
    if (!mapping) return Status.INVALID_PARAMETER;
    this.mappings.delete(token);
    const { operation, host, length, bounce } = mapping;
    if (operation === BusMasterWrite) {
      if (!this.policy.coherent) dxe.maintainCache('DC IVAC', bounce ?? host, length);
      if (bounce !== undefined) dxe.ram.copy(host, bounce, length);
    }
    if (bounce !== undefined) dxe.bs.FreePages(bounce, pagesFor(length || 1));
    return Status.SUCCESS;
  };

  readonly AllocateBuffer = (
    _type: number,
    memoryType: number,
    pages: number,
    host: Ref<number> | null,
    attributes: bigint,
  ): Status => {
    if (attributes & ~BUFFER_ATTRIBUTES) return Status.UNSUPPORTED;
    const isData = memoryType === MemoryType.EfiBootServicesData || memoryType === MemoryType.EfiRuntimeServicesData;
    if (!host || !isData) return Status.INVALID_PARAMETER;
    this.dxe.acquire((defer) => {
      const end = this.endOfReach((attributes & PciAttribute.DUAL_ADDRESS_CYCLE) !== 0n);
      const address = this.allocateBelow(end, pages, memoryType);
      defer(() => this.dxe.bs.FreePages(address, pages));
      if (!this.policy.coherent) {
        this.dxe.maintainCache('DC CIVAC', address, pages * PAGE_SIZE);
        check(this.setCacheType(address, pages, EFI_MEMORY_WC));
      }
      this.buffers.set(address, pages);
      host.value = address;
    });
    return Status.SUCCESS;
  };

  readonly FreeBuffer = (pages: number, host: number): Status => {
    if (this.buffers.get(host) !== pages) return Status.INVALID_PARAMETER;
    this.buffers.delete(host);
    if (!this.policy.coherent) this.setCacheType(host, pages, EFI_MEMORY_WB);
    return this.dxe.bs.FreePages(host, pages);
  };

  /** As a host address. */
  private endOfReach(wide: boolean): number {
    const { reach = Infinity, offset = 0 } = this.policy;
    return Math.min(Math.min(reach, wide ? Infinity : 2 ** 32) - offset, 2 ** 48);
  }

  private allocateBelow(end: number, pages: number, type: number = MemoryType.EfiBootServicesData): number {
    const address = ref(BigInt(Math.max(0, end - 1)));
    const status = this.dxe.bs.AllocatePages(AllocateType.AllocateMaxAddress, type, pages, address);
    if (!isError(status)) return Number(address.value);
    if (pages > 0 && end < 2 ** 48) {
      const message =
        `There is no ${formatSize(pages * PAGE_SIZE)} of free RAM below ${hex(end)} for a DMA buffer. ` +
        'To go higher, a driver must enable EFI_PCI_IO_ATTRIBUTE_DUAL_ADDRESS_CYCLE, or an IOMMU must remap RAM';
      this.dxe.report({ code: 'dma/no-reachable-memory', severity: 'warning', message });
    }
    throw new StatusError(pages > 0 ? Status.OUT_OF_RESOURCES : status);
  }

  private attributesAt(address: number): bigint {
    const descriptor = { Attributes: 0n };
    check(this.dxe.ds.GetMemorySpaceDescriptor(address, descriptor));
    return descriptor.Attributes;
  }

  private isCached(address: number): boolean {
    return (this.attributesAt(address) & (EFI_MEMORY_UC | EFI_MEMORY_WC)) === 0n;
  }

  private setCacheType(address: number, pages: number, type: bigint): Status {
    const attributes = (this.attributesAt(address) & ~CACHE_TYPES) | type;
    return this.dxe.ds.SetMemorySpaceAttributes(address, pages * PAGE_SIZE, attributes);
  }

  private refuse(host: number, cause: string): Status {
    const message = `${hex(host)} cannot be mapped as a common buffer: ${cause}. Take it from AllocateBuffer`;
    this.dxe.report({ code: 'dma/bad-common-buffer', severity: 'warning', message });
    return Status.UNSUPPORTED;
  }
}
