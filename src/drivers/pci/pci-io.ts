// EFI_PCI_IO_PROTOCOL over whatever carries it: a root bridge for a real function, or plain MMIO for an emulated one.
import type { Dxe } from '../../core/dxe';
import { PCI_CONFIG } from '../../hardware/pci/config';
import { encodeResources } from '../../uefi/acpi-resources';
import { PASS_THROUGH_BAR, PCI_DEVICE_ENABLE, PciAttribute, PciAttributeOperation } from '../../uefi/protocols/pci-io';
import { PciIoOperation, Width, type PciIo } from '../../uefi/protocols/pci-io';
import { DmaOperation, type PciRootBridgeIo } from '../../uefi/protocols/pci-root-bridge';
import type { Implementation } from '../../uefi/schema';
import { Status, StatusError } from '../../uefi/status';
import type { Ref } from '../../uefi/types';
import { descriptorFor } from './descriptors';
import type { FoundBar } from './scan';
import { bothWays, isWidth, spanOf } from './transfers';

type Members = Implementation<typeof PciIo>;
type Space = 'Mem' | 'Io';

type Carried = Space | 'PollMem' | 'PollIo' | 'CopyMem' | 'Map' | 'Unmap' | 'AllocateBuffer' | 'FreeBuffer' | 'Flush';
type Given<T> = T extends (...args: never) => unknown ? T : { [K in keyof T]: Given<NonNullable<T[K]>> };

/** The part of a root bridge that PciIo passes its calls on to. It takes bus addresses. */
export type Carrier = Given<Pick<Implementation<typeof PciRootBridgeIo>, Carried>>;

export interface PciIoBackend {
  readonly bridge: Carrier;
  readonly bars: readonly FoundBar[];
  /** The segment, bus, device and function. */
  readonly location: readonly number[];
  readonly configSize: number;
  /** Which of IO, MEMORY and BUS_MASTER it has. */
  readonly decodes: bigint;
  config(write: boolean, width: number, offset: number, count: number, buffer: number): Status;
  /** Sets and clears bits of the command register. */
  command(set: number, clear: number): void;
  /** A BAR's bus address less its CPU address. */
  translationOf(bar: FoundBar): bigint;
}

const { IO, MEMORY, BUS_MASTER, DUAL_ADDRESS_CYCLE, EMBEDDED_DEVICE, EMBEDDED_ROM } = PciAttribute;
const { COMMAND } = PCI_CONFIG.registers;

function commandBits(attributes: bigint): number {
  const { IO_SPACE, MEMORY_SPACE, BUS_MASTER: MASTER } = COMMAND.fields;
  return (
    (attributes & IO ? IO_SPACE.mask : 0) |
    (attributes & MEMORY ? MEMORY_SPACE.mask : 0) |
    (attributes & BUS_MASTER ? MASTER.mask : 0)
  );
}

class Attributes {
  readonly supported: bigint;
  enabled = 0n;

  constructor(private readonly backend: PciIoBackend) {
    this.supported = backend.decodes | DUAL_ADDRESS_CYCLE | EMBEDDED_DEVICE | EMBEDDED_ROM;
  }

  operate(operation: number, given: bigint, result: Ref<bigint> | null): Status {
    const { Get, Set, Enable, Supported } = PciAttributeOperation;
    if (operation > Supported) return Status.INVALID_PARAMETER;
    if (operation === Get || operation === Supported) {
      if (!result) return Status.INVALID_PARAMETER;
      result.value = operation === Get ? this.enabled : this.supported;
      return Status.SUCCESS;
    }
    // As in EDK II, EFI_PCI_DEVICE_ENABLE means whatever the function has.
    const attributes = (given & PCI_DEVICE_ENABLE) === PCI_DEVICE_ENABLE ? given & this.supported : given;
    if (attributes & ~this.supported) return Status.UNSUPPORTED;
    const set = operation === Set || operation === Enable ? attributes : 0n;
    const clear = operation === Enable ? 0n : operation === Set ? this.supported & ~attributes : attributes;
    this.backend.command(commandBits(set), commandBits(clear));
    this.enabled = (this.enabled | set) & ~clear;
    return Status.SUCCESS;
  }
}

export function pciIo(dxe: Dxe, backend: PciIoBackend): Members {
  const { bridge } = backend;
  const attributes = new Attributes(backend);
  const isWideMaster = (): boolean => (attributes.enabled & DUAL_ADDRESS_CYCLE) !== 0n;
  const barAt = (index: number): FoundBar | undefined =>
    backend.bars.find((bar) => bar.index === index && bar.address !== undefined);

  const busAddress = (space: Space, width: number, index: number, offset: bigint, count: number): bigint => {
    if (!isWidth(width)) throw new StatusError(Status.INVALID_PARAMETER);
    if (index === PASS_THROUGH_BAR) return offset;
    const bar = barAt(index);
    if (!bar || (bar.kind === 'io') !== (space === 'Io') || Number(offset) + spanOf(width, count) > bar.size)
      throw new StatusError(Status.UNSUPPORTED);
    return BigInt(bar.address!) + offset;
  };
  const access = (space: Space): Members[Space] =>
    bothWays((write, width: number, index: number, offset: bigint, count: number, buffer: number) => {
      if (buffer === 0) return Status.INVALID_PARAMETER;
      const address = busAddress(space, width, index, offset, count);
      return bridge[space][write ? 'Write' : 'Read'](width, address, count, buffer);
    });
  const polling =
    (space: Space): Members['PollMem'] =>
    (width, index, offset, ...rest) =>
      width > Width.Uint64
        ? Status.INVALID_PARAMETER
        : bridge[`Poll${space}`](width, busAddress(space, width, index, offset, 1), ...rest);

  return {
    PollMem: polling('Mem'),
    PollIo: polling('Io'),
    Mem: access('Mem'),
    Io: access('Io'),
    Pci: bothWays((write, width: number, offset: number, count: number, buffer: number) => {
      if (buffer === 0 || !isWidth(width)) return Status.INVALID_PARAMETER;
      if (offset + spanOf(width, count) > backend.configSize) return Status.UNSUPPORTED;
      return backend.config(write, width, offset, count, buffer);
    }),
    CopyMem(width, toBar, toOffset, fromBar, fromOffset, count) {
      if (width > Width.Uint64) return Status.INVALID_PARAMETER;
      const to = busAddress('Mem', width, toBar, toOffset, count);
      return bridge.CopyMem(width, to, busAddress('Mem', width, fromBar, fromOffset, count), count);
    },
    Map(operation, host, bytes, device, mapping) {
      if (operation > PciIoOperation.BusMasterCommonBuffer) return Status.INVALID_PARAMETER;
      if (host === 0 || !bytes || !device || !mapping) return Status.INVALID_PARAMETER;
      return bridge.Map(operation + (isWideMaster() ? DmaOperation.BusMasterRead64 : 0), host, bytes, device, mapping);
    },
    Unmap: (mapping) => bridge.Unmap(mapping),
    AllocateBuffer(type, memoryType, pages, host, wanted) {
      if (wanted & ~(PciAttribute.MEMORY_WRITE_COMBINE | PciAttribute.MEMORY_CACHED)) return Status.UNSUPPORTED;
      return bridge.AllocateBuffer(
        type,
        memoryType,
        pages,
        host,
        isWideMaster() ? wanted | DUAL_ADDRESS_CYCLE : wanted,
      );
    },
    FreeBuffer: (pages, host) => bridge.FreeBuffer(pages, host),
    Flush: () => bridge.Flush(),
    GetLocation(...parts) {
      if (parts.includes(null)) return Status.INVALID_PARAMETER;
      parts.forEach((part, index) => (part!.value = backend.location[index]));
      return Status.SUCCESS;
    },
    Attributes: (...args) => attributes.operate(...args),
    GetBarAttributes(index, supports, resources) {
      if (!supports && !resources) return Status.INVALID_PARAMETER;
      const bar = barAt(index);
      if (!bar) return Status.UNSUPPORTED;
      if (supports) supports.value = 0n;
      if (!resources) return Status.SUCCESS;
      const translation = backend.translationOf(bar);
      // EDK II gives the alignment in place of the range's end, and drivers have come to expect that.
      const range = { AddrRangeMin: BigInt(bar.address!) - translation, AddrRangeMax: bar.size - 1, AddrLen: bar.size };
      const descriptor = { ...descriptorFor(bar.kind), ...range, AddrTranslationOffset: translation };
      resources.value = dxe.allocateCopy(encodeResources([descriptor]));
      return Status.SUCCESS;
    },
    SetBarAttributes(wanted, index, offset, length) {
      if (!offset || !length) return Status.INVALID_PARAMETER;
      busAddress('Mem', Width.Uint8, index, offset.value, Number(length.value));
      return wanted === 0n && barAt(index) ? Status.SUCCESS : Status.UNSUPPORTED;
    },
  };
}
