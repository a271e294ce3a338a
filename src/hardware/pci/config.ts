// PCI configuration space: the two headers, and the capabilities that Bringup's functions carry.
import { registerMap } from '../register-map';

export const CONFIG_SIZE = 0x1000;
export const FIRST_CAPABILITY = 0x40;
const BLOCK = { size: CONFIG_SIZE, widths: [1, 2, 4], rest: 'reserved' } as const;

const ERRORS = {
  MASTER_DATA_PARITY_ERROR: [8, 1, 'w1c'],
  SIGNALED_TARGET_ABORT: [11, 1, 'w1c'],
  RECEIVED_TARGET_ABORT: [12, 1, 'w1c'],
  RECEIVED_MASTER_ABORT: [13, 1, 'w1c'],
  SYSTEM_ERROR: [14, 1, 'w1c'],
  DETECTED_PARITY_ERROR: [15, 1, 'w1c'],
} as const;

const COMMON = {
  VENDOR_ID: { offset: 0x00, size: 2, access: 'ro' },
  DEVICE_ID: { offset: 0x02, size: 2, access: 'ro' },
  COMMAND: {
    offset: 0x04,
    size: 2,
    access: 'ro',
    fields: {
      IO_SPACE: [0, 1, 'rw'],
      MEMORY_SPACE: [1, 1, 'rw'],
      BUS_MASTER: [2, 1, 'rw'],
      PARITY_ERROR_RESPONSE: [6, 1, 'rw'],
      SERR_ENABLE: [8, 1, 'rw'],
      INTERRUPT_DISABLE: [10, 1, 'rw'],
    },
  },
  STATUS: { offset: 0x06, size: 2, access: 'ro', fields: { INTERRUPT: 3, CAPABILITIES_LIST: 4, ...ERRORS } },
  REVISION_ID: { offset: 0x08, size: 1, access: 'ro' },
  PROG_IF: { offset: 0x09, size: 1, access: 'ro' },
  SUBCLASS: { offset: 0x0a, size: 1, access: 'ro' },
  CLASS: { offset: 0x0b, size: 1, access: 'ro' },
  CACHE_LINE_SIZE: { offset: 0x0c, size: 1 },
  LATENCY_TIMER: { offset: 0x0d, size: 1, access: 'ro' },
  HEADER_TYPE: { offset: 0x0e, size: 1, access: 'ro', fields: { LAYOUT: [0, 7], MULTI_FUNCTION: 7 } },
  BIST: { offset: 0x0f, size: 1, access: 'ro' },
} as const;

const CAPABILITIES_POINTER = { offset: 0x34, size: 1, access: 'ro' } as const;
const INTERRUPT = {
  INTERRUPT_LINE: { offset: 0x3c, size: 1 },
  INTERRUPT_PIN: { offset: 0x3d, size: 1, access: 'ro', values: { INTA: 1, INTB: 2, INTC: 3, INTD: 4 } },
} as const;

export const HeaderLayout = { DEVICE: 0, BRIDGE: 1 } as const;

/** Header type 0. */
export const PCI_CONFIG = registerMap(
  { name: 'PCI function', ...BLOCK },
  {
    ...COMMON,
    BAR: { offset: 0x10, count: 6 },
    SUBSYSTEM_VENDOR_ID: { offset: 0x2c, size: 2, access: 'ro' },
    SUBSYSTEM_ID: { offset: 0x2e, size: 2, access: 'ro' },
    EXPANSION_ROM: { offset: 0x30, access: 'ro' },
    CAPABILITIES_POINTER,
    ...INTERRUPT,
  },
);

const IO_LIMIT = { size: 1, access: 'ro', fields: { WIDE: [0, 4], ADDRESS: [4, 4, 'rw'] } } as const;
const MEMORY_LIMIT = { size: 2, access: 'ro', fields: { WIDE: [0, 4], ADDRESS: [4, 12, 'rw'] } } as const;

/** Header type 1. WIDE is 1 where the window has upper bits: 32-bit I/O, 64-bit prefetchable memory. */
export const BRIDGE_CONFIG = registerMap(
  { name: 'PCI bridge', ...BLOCK },
  {
    ...COMMON,
    BAR: { offset: 0x10, count: 2 },
    PRIMARY_BUS: { offset: 0x18, size: 1 },
    SECONDARY_BUS: { offset: 0x19, size: 1 },
    SUBORDINATE_BUS: { offset: 0x1a, size: 1 },
    SECONDARY_LATENCY_TIMER: { offset: 0x1b, size: 1 },
    IO_BASE: { offset: 0x1c, ...IO_LIMIT },
    IO_LIMIT: { offset: 0x1d, ...IO_LIMIT },
    SECONDARY_STATUS: { offset: 0x1e, size: 2, access: 'ro', fields: ERRORS },
    MEMORY_BASE: { offset: 0x20, ...MEMORY_LIMIT },
    MEMORY_LIMIT: { offset: 0x22, ...MEMORY_LIMIT },
    PREFETCHABLE_BASE: { offset: 0x24, reset: 1, ...MEMORY_LIMIT },
    PREFETCHABLE_LIMIT: { offset: 0x26, reset: 1, ...MEMORY_LIMIT },
    PREFETCHABLE_BASE_UPPER: { offset: 0x28 },
    PREFETCHABLE_LIMIT_UPPER: { offset: 0x2c },
    IO_BASE_UPPER: { offset: 0x30, size: 2, access: 'ro' },
    IO_LIMIT_UPPER: { offset: 0x32, size: 2, access: 'ro' },
    CAPABILITIES_POINTER,
    EXPANSION_ROM: { offset: 0x38, access: 'ro' },
    ...INTERRUPT,
    BRIDGE_CONTROL: {
      offset: 0x3e,
      size: 2,
      fields: { PARITY_ERROR_RESPONSE: 0, SERR_ENABLE: 1, ISA_ENABLE: 2, VGA_ENABLE: 3, SECONDARY_BUS_RESET: 6 },
    },
  },
);

export const IO_WINDOW_UNIT = 0x1000;
export const MEMORY_WINDOW_UNIT = 0x10_0000;

/** The low bits of a BAR. */
export const BarBits = { IO: 1, MEMORY_64: 4, PREFETCHABLE: 8, IO_FLAGS: 3, MEMORY_FLAGS: 15 } as const;

export type BarKind = 'io' | 'mem32' | 'mem64' | 'pmem32' | 'pmem64';

export const BAR_KINDS: Readonly<Record<BarKind, { bits: number; title: string }>> = {
  io: { bits: BarBits.IO, title: 'I/O' },
  mem32: { bits: 0, title: '32-bit memory' },
  mem64: { bits: BarBits.MEMORY_64, title: '64-bit memory' },
  pmem32: { bits: BarBits.PREFETCHABLE, title: '32-bit prefetchable memory' },
  pmem64: { bits: BarBits.MEMORY_64 | BarBits.PREFETCHABLE, title: '64-bit prefetchable memory' },
};

export function barKindOf(bar: number): BarKind {
  if (bar & BarBits.IO) return 'io';
  return `${bar & BarBits.PREFETCHABLE ? 'p' : ''}mem${bar & BarBits.MEMORY_64 ? 64 : 32}`;
}

export function isWide(kind: BarKind): boolean {
  return kind.endsWith('64');
}

export const CapabilityId = { POWER_MANAGEMENT: 0x01, MSI: 0x05, VENDOR: 0x09, EXPRESS: 0x10, MSI_X: 0x11 } as const;

/** How every capability starts. Offsets in a capability count from here. */
export const CAPABILITY_HEADER = registerMap(
  { name: 'PCI capability', size: 2 },
  {
    ID: { offset: 0, size: 1, access: 'ro', values: CapabilityId },
    NEXT: { offset: 1, size: 1, access: 'ro' },
  },
);

export const ExpressPortType = { ENDPOINT: 0, ROOT_PORT: 4, INTEGRATED_ENDPOINT: 9 } as const;

export const EXPRESS_CAPABILITY = registerMap(
  { name: 'PCI Express capability', size: 0x3c },
  {
    CAPABILITIES: { offset: 0x02, size: 2, access: 'ro', fields: { VERSION: [0, 4], PORT_TYPE: [4, 4], SLOT: 8 } },
    DEVICE_CAPABILITIES: {
      offset: 0x04,
      access: 'ro',
      reset: 0x8000,
      fields: { MAX_PAYLOAD: [0, 3], ROLE_ERRORS: 15 },
    },
    DEVICE_CONTROL: { offset: 0x08, size: 2, fields: { MAX_PAYLOAD: [5, 3], NO_SNOOP: 11, MAX_READ_REQUEST: [12, 3] } },
    DEVICE_STATUS: { offset: 0x0a, size: 2, access: 'w1c' },
    LINK_CAPABILITIES: { offset: 0x0c, access: 'ro', reset: 0x11, fields: { SPEED: [0, 4], WIDTH: [4, 6] } },
    LINK_CONTROL: { offset: 0x10, size: 2 },
    LINK_STATUS: { offset: 0x12, size: 2, access: 'ro', reset: 0x11, fields: { SPEED: [0, 4], WIDTH: [4, 6] } },
    ROOT_CONTROL: { offset: 0x1c, size: 2 },
    DEVICE_CONTROL_2: { offset: 0x28, size: 2 },
    LINK_CONTROL_2: { offset: 0x30, size: 2 },
  },
);

/** What a read of `size` bytes gives when no function answers it. */
export function allOnes(size: number): number {
  return 2 ** (size * 8) - 1;
}

/** `01:00.0`, from a requester id: the bus, device and function in 16 bits. */
export function formatBdf(id: number): string {
  const digits = (value: number): string => value.toString(16).padStart(2, '0');
  return `${digits(id >> 8)}:${digits((id >> 3) & 0x1f)}.${id & 7}`;
}

/** By class and subclass, or by class alone. */
const CLASS_NAMES: Readonly<Record<string, string>> = {
  '00': 'Unclassified device',
  '01': 'Mass storage controller',
  '0100': 'SCSI storage controller',
  '0106': 'SATA controller',
  '0108': 'Non-volatile memory controller',
  '0109': 'UFS controller',
  '02': 'Network controller',
  '0200': 'Ethernet controller',
  '03': 'Display controller',
  '05': 'Memory controller',
  '06': 'Bridge',
  '0600': 'Host bridge',
  '0604': 'PCI-to-PCI bridge',
  '07': 'Communication controller',
  '08': 'System peripheral',
  '0805': 'SD host controller',
  '0c': 'Serial bus controller',
  '0c03': 'USB controller',
};

/** `classCode` is the class, subclass and programming interface in 24 bits. */
export function className(classCode: number): string {
  const code = classCode.toString(16).padStart(6, '0');
  return CLASS_NAMES[code.slice(0, 4)] ?? CLASS_NAMES[code.slice(0, 2)] ?? `Class ${code}`;
}
