// EFI_PCI_IO_PROTOCOL (UEFI 14.4), and the widths and attributes that it shares with the root bridge.
import { EFI_ALLOCATE_TYPE, EFI_MEMORY_TYPE } from '../boot-services';
import { knownGuid } from '../guid-names';
import { group, method, protocol } from '../schema';
import { buffer, EFI_PHYSICAL_ADDRESS, enumeration, flags, inout, opaque, out, POINTER } from '../types';
import { UINT32, UINT64, UINT8, UINTN, type Scalar } from '../types';

/** The same numbers serve PciIo, PciRootBridgeIo and CpuIo2. A Fifo keeps its address, and a Fill its buffer position. */
// prettier-ignore
export const Width = {
  Uint8: 0, Uint16: 1, Uint32: 2, Uint64: 3,
  FifoUint8: 4, FifoUint16: 5, FifoUint32: 6, FifoUint64: 7,
  FillUint8: 8, FillUint16: 9, FillUint32: 10, FillUint64: 11,
} as const;

/** The plain width for an access of 1, 2, 4 or 8 bytes. */
export function widthOf(size: number): number {
  return Math.log2(size);
}

/** The bytes in one access of a width. */
export function sizeOfWidth(width: number): 1 | 2 | 4 | 8 {
  return (1 << (width & 3)) as 1 | 2 | 4 | 8;
}

/** Gives each name the prefix that it has in one protocol's header. */
export function prefixed<T>(prefix: string, values: Readonly<Record<string, T>>): Record<string, T> {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [prefix + name, value]));
}

export const PciIoOperation = { BusMasterRead: 0, BusMasterWrite: 1, BusMasterCommonBuffer: 2 } as const;
export const PciAttributeOperation = { Get: 0, Set: 1, Enable: 2, Disable: 3, Supported: 4 } as const;

/** IO, MEMORY, BUS_MASTER, EMBEDDED_DEVICE and EMBEDDED_ROM are PciIo's alone. */
export const PciAttribute = {
  ISA_MOTHERBOARD_IO: 0x1n,
  ISA_IO: 0x2n,
  VGA_PALETTE_IO: 0x4n,
  VGA_MEMORY: 0x8n,
  VGA_IO: 0x10n,
  IDE_PRIMARY_IO: 0x20n,
  IDE_SECONDARY_IO: 0x40n,
  MEMORY_WRITE_COMBINE: 0x80n,
  IO: 0x100n,
  MEMORY: 0x200n,
  BUS_MASTER: 0x400n,
  MEMORY_CACHED: 0x800n,
  MEMORY_DISABLE: 0x1000n,
  EMBEDDED_DEVICE: 0x2000n,
  EMBEDDED_ROM: 0x4000n,
  DUAL_ADDRESS_CYCLE: 0x8000n,
  ISA_IO_16: 0x10000n,
  VGA_PALETTE_IO_16: 0x20000n,
  VGA_IO_16: 0x40000n,
} as const;

export const PCI_DEVICE_ENABLE = PciAttribute.IO | PciAttribute.MEMORY | PciAttribute.BUS_MASTER;
/** In place of a BAR's index: the offset is a bus address. */
export const PASS_THROUGH_BAR = 0xff;

export const DMA_MAPPING: Scalar<number> = opaque('VOID *');

/** The four DMA functions, which PciIo, the root bridge and the IOMMU protocol have alike. */
// prettier-ignore
// eslint-disable-next-line @typescript-eslint/explicit-module-boundary-types -- the schema's own type is the point
export const dmaMethods = (operation: Scalar<number>, attributes: Scalar<bigint, bigint | number>) => ({
  Map: method([
    ['Operation', operation], ['HostAddress', POINTER], ['NumberOfBytes', inout(UINTN)],
    ['DeviceAddress', out(EFI_PHYSICAL_ADDRESS)], ['Mapping', out(DMA_MAPPING)],
  ]),
  Unmap: method([['Mapping', DMA_MAPPING]]),
  AllocateBuffer: method([
    ['Type', EFI_ALLOCATE_TYPE], ['MemoryType', EFI_MEMORY_TYPE], ['Pages', UINTN], ['HostAddress', out(POINTER)], ['Attributes', attributes],
  ]),
  FreeBuffer: method([['Pages', UINTN], ['HostAddress', POINTER]]),
});

const WIDTH = ['Width', enumeration('EFI_PCI_IO_PROTOCOL_WIDTH', prefixed('EfiPciIoWidth', Width))] as const;
const OPERATION = enumeration('EFI_PCI_IO_PROTOCOL_OPERATION', prefixed('EfiPciIoOperation', PciIoOperation));
const ATTRIBUTE_OPERATION = enumeration(
  'EFI_PCI_IO_PROTOCOL_ATTRIBUTE_OPERATION',
  prefixed('EfiPciIoAttributeOperation', PciAttributeOperation),
);
const ATTRIBUTES = flags('UINT64', prefixed('EFI_PCI_IO_ATTRIBUTE_', PciAttribute), UINT64);
const BAR = ['BarIndex', UINT8] as const;
const COUNT = ['Count', UINTN] as const;

// prettier-ignore
const POLL = method([WIDTH, BAR, ['Offset', UINT64], ['Mask', UINT64], ['Value', UINT64], ['Delay', UINT64], ['Result', out(UINT64)]]);
const ACCESS = group('EFI_PCI_IO_PROTOCOL_ACCESS', {
  Read: method([WIDTH, BAR, ['Offset', UINT64], COUNT, ['Buffer', buffer('OUT')]]),
  Write: method([WIDTH, BAR, ['Offset', UINT64], COUNT, ['Buffer', buffer('IN')]]),
});

// prettier-ignore
export const PciIo = protocol({
  shortName: 'PciIo',
  name: 'EFI_PCI_IO_PROTOCOL',
  guid: knownGuid('gEfiPciIoProtocolGuid'),
  members: {
    PollMem: POLL,
    PollIo: POLL,
    Mem: ACCESS,
    Io: ACCESS,
    Pci: group('EFI_PCI_IO_PROTOCOL_CONFIG_ACCESS', {
      Read: method([WIDTH, ['Offset', UINT32], COUNT, ['Buffer', buffer('OUT')]]),
      Write: method([WIDTH, ['Offset', UINT32], COUNT, ['Buffer', buffer('IN')]]),
    }),
    CopyMem: method([WIDTH, ['DestBarIndex', UINT8], ['DestOffset', UINT64], ['SrcBarIndex', UINT8], ['SrcOffset', UINT64], COUNT]),
    ...dmaMethods(OPERATION, ATTRIBUTES),
    Flush: method([]),
    GetLocation: method([['SegmentNumber', out(UINTN)], ['BusNumber', out(UINTN)], ['DeviceNumber', out(UINTN)], ['FunctionNumber', out(UINTN)]]),
    Attributes: method([['Operation', ATTRIBUTE_OPERATION], ['Attributes', ATTRIBUTES], ['Result', out(ATTRIBUTES)]]),
    GetBarAttributes: method([BAR, ['Supports', out(ATTRIBUTES)], ['Resources', out(POINTER)]]),
    SetBarAttributes: method([['Attributes', ATTRIBUTES], BAR, ['Offset', inout(UINT64)], ['Length', inout(UINT64)]]),
    RomSize: UINT64,
    RomImage: POINTER,
  },
});
