// C types as values. One of these gives a layout, a TypeScript type, marshalling and a readable display.
import { alignUp, hex, type Word } from '../common/numbers';
import { ByteMemory, decodeString, encodeString, readString, type GuestMemory, type Reader } from './guest-memory';
import { readGuid, sharedGuidBytes, type Guid } from './guid';
import { guidName } from './guid-names';
import { STATUS_CODES, type Status } from './status';

/** `T` is what reading gives, and `In` what writing accepts. */
export interface Type<T = unknown, In = T> {
  readonly name: string;
  readonly size: number;
  readonly align: number;
  read(memory: GuestMemory, address: number): T;
  write(memory: GuestMemory, address: number, value: In): void;
  /** One line for a person. It may throw on an address outside RAM. */
  describe(memory: Reader, address: number): string;
  /** A struct's members. */
  readonly fields?: readonly Field[];
  /** An array's element. */
  readonly element?: AnyType;
}

export type AnyType = Type<unknown, never>;
export type ValueOf<T> = T extends { read(memory: GuestMemory, address: number): infer V } ? V : never;
export type InputOf<T> = T extends { write(memory: GuestMemory, address: number, value: infer V): void } ? V : never;

export interface Field {
  readonly name: string;
  readonly offset: number;
  readonly type: AnyType;
}

/** Room on the guest's stack for the length of one call, for arguments that model code holds on the host. */
export interface CallScratch {
  readonly memory: GuestMemory;
  /** Zeroed, and aligned to 16 bytes. */
  allocate(size: number): number;
  /** Runs once the callee has returned, to copy results back. */
  afterCall(action: () => void): void;
}

/** A type that fits a register, so that it can be an argument or a result. */
export interface Scalar<T = unknown, In = T> extends Type<T, In> {
  fromRaw(raw: Word, memory: GuestMemory): T;
  toRaw(value: In, scratch?: CallScratch): Word;
  format(raw: bigint, memory: Reader): string;
  readonly signed?: boolean;
  /** Names for values or flags, which expressions and commands accept. */
  readonly constants?: Readonly<Record<string, number | bigint>>;
  readonly pointer?: PointerInfo;
}

export type AnyScalar = Scalar<unknown, never>;

export interface PointerInfo {
  readonly direction: 'IN' | 'OUT' | 'IN OUT';
  /** What it points at, where the schema knows. */
  readonly to?: AnyType;
  /** For a buffer, the parameter or field that holds its size in bytes. */
  readonly sizeFrom?: string;
  /** For a string, the width of a character. */
  readonly text?: 1 | 2;
}

export function isScalar(type: AnyType): type is AnyScalar {
  return 'fromRaw' in type;
}

export function readRaw(memory: Reader, address: number, size: number): bigint {
  if (size === 8) return memory.u64(address);
  return BigInt(size === 4 ? memory.u32(address) : size === 2 ? memory.u16(address) : memory.u8(address));
}

function readWord(memory: GuestMemory, address: number, size: number): Word {
  if (size === 8) return memory.word(address);
  return size === 4 ? memory.u32(address) : size === 2 ? memory.u16(address) : memory.u8(address);
}

export function writeRaw(memory: GuestMemory, address: number, size: number, raw: Word): void {
  if (size === 8) memory.setU64(address, raw);
  else if (size === 4) memory.setU32(address, Number(raw));
  else if (size === 2) memory.setU16(address, Number(raw));
  else memory.setU8(address, Number(raw));
}

type ScalarParts<T, In> = Omit<Scalar<T, In>, 'align' | 'read' | 'write' | 'describe'>;

/** Completes a scalar from its conversions. `format` and `fromRaw` must ignore bits above the size, as the ABI does. */
export function scalar<T, In = T>(parts: ScalarParts<T, In>): Scalar<T, In> {
  const { name, size, fromRaw, toRaw, format, signed, constants, pointer } = parts;
  // Every scalar has the same members in the same order, which keeps marshalling quick.
  return {
    name,
    size,
    fromRaw,
    toRaw,
    format,
    signed,
    constants,
    pointer,
    align: size,
    read: (memory, address) => fromRaw(readWord(memory, address, size), memory),
    write: (memory, address, value) => writeRaw(memory, address, size, toRaw(value)),
    describe: (memory, address) => format(readRaw(memory, address, size), memory),
  };
}

function formatInteger(value: bigint): string {
  return value < 10n ? String(value) : `${hex(value)}${value < 1n << 20n ? ` (${value})` : ''}`;
}

const MAX_UINT64 = (1n << 64n) - 1n;

function integer(name: string, size: number, signed = false): Scalar<number> {
  const bits = size * 8;
  const exact = (raw: bigint): bigint => (signed ? BigInt.asIntN(bits, raw) : BigInt.asUintN(bits, raw));
  const limit = 2 ** (signed ? bits - 1 : bits);
  return scalar({
    name,
    size,
    signed,
    fromRaw(raw) {
      const value = typeof raw === 'number' ? raw : Number(raw);
      return value >= 0 && value < limit ? value : Number(exact(BigInt(raw)));
    },
    toRaw(value) {
      if (value >= 0 && value < limit && Number.isSafeInteger(value)) return value;
      return value >= 2 ** 64 ? MAX_UINT64 : BigInt.asUintN(bits, BigInt(value));
    },
    format: (raw) => formatInteger(exact(raw)),
  });
}

export const UINT8 = integer('UINT8', 1);
export const UINT16 = integer('UINT16', 2);
export const UINT32 = integer('UINT32', 4);
export const INT8 = integer('INT8', 1, true);
export const INT16 = integer('INT16', 2, true);
export const INT32 = integer('INT32', 4, true);
export const INTN = integer('INTN', 8, true);
/** A count or a size. It rounds above 2^53, where it still fails every range check; use UINT64 if each bit matters. */
export const UINTN = integer('UINTN', 8);

export const UINT64 = scalar<bigint, bigint | number>({
  name: 'UINT64',
  size: 8,
  fromRaw: (raw) => (typeof raw === 'bigint' ? raw : raw === 0 ? 0n : BigInt(raw)),
  toRaw(value) {
    const fits =
      typeof value === 'bigint' ? value >= 0n && value <= MAX_UINT64 : value >= 0 && Number.isSafeInteger(value);
    return fits ? value : BigInt.asUintN(64, BigInt(value));
  },
  format: formatInteger,
});

export const BOOLEAN = scalar<boolean>({
  name: 'BOOLEAN',
  size: 1,
  constants: { FALSE: 0, TRUE: 1 },
  fromRaw: (raw) => (typeof raw === 'number' ? raw & 0xff : Number(raw & 0xffn)) !== 0,
  toRaw: (value) => (value ? 1 : 0),
  format: (raw) => ((raw & 0xffn) === 0n ? 'FALSE' : 'TRUE'),
});

export const VOID = scalar<void>({ name: 'VOID', size: 8, fromRaw: () => {}, toRaw: () => 0, format: () => '' });

/** Another name for a type: `alias('EFI_LBA', UINT64)`. */
export function alias<T extends AnyType>(name: string, type: T): T {
  return { ...type, name };
}

function shownAs<T, In>(
  name: string,
  base: Scalar<T, In>,
  show: (raw: bigint) => string,
  constants?: Scalar['constants'],
): Scalar<T, In> {
  return scalar({ ...base, name, constants, format: (raw) => show(BigInt.asUintN(base.size * 8, raw)) });
}

/** An integer whose values have names. A C enum is 32 bits wide. */
export function enumeration<T = number, In = T>(
  name: string,
  values: Readonly<Record<string, number | bigint>>,
  base = UINT32 as unknown as Scalar<T, In>,
): Scalar<T, In> {
  const show = (raw: bigint): string => Object.keys(values).find((key) => BigInt(values[key]) === raw) ?? hex(raw);
  return shownAs(name, base, show, values);
}

/** An integer whose bits have names. A name for several bits is preferred if it is listed first. */
export function flags<T = number, In = T>(
  name: string,
  bits: Readonly<Record<string, number | bigint>>,
  base = UINT32 as unknown as Scalar<T, In>,
): Scalar<T, In> {
  return shownAs(name, base, (raw) => formatFlags(raw, bits), bits);
}

export function formatFlags(value: bigint | number, bits: Readonly<Record<string, number | bigint>>): string {
  let rest = BigInt(value);
  const names: string[] = [];
  for (const [name, bit] of Object.entries(bits)) {
    const mask = BigInt(bit);
    if (mask === 0n || (rest & mask) !== mask) continue;
    names.push(name);
    rest &= ~mask;
  }
  if (rest !== 0n) names.push(hex(rest));
  return names.join(' | ') || '0';
}

export const EFI_STATUS = enumeration('EFI_STATUS', STATUS_CODES, UINT64) as Scalar<Status>;
export const EFI_LBA = alias('EFI_LBA', UINT64);
export const EFI_PHYSICAL_ADDRESS = shownAs('EFI_PHYSICAL_ADDRESS', UINT64, hex);

function formatAddress(raw: bigint): string {
  return raw === 0n ? 'NULL' : hex(raw);
}

/** An address that is passed on, and not followed: a handle, an event, a mapping. NULL is 0. */
export function opaque(name: string): Scalar<number> {
  return shownAs(name, UINTN, formatAddress);
}

export const POINTER = opaque('VOID *');
export const EFI_HANDLE = opaque('EFI_HANDLE');
export const EFI_EVENT = opaque('EFI_EVENT');
/** A caller's cookie, which must come back bit for bit. */
export const CONTEXT = shownAs('VOID *', UINT64, formatAddress);

export const EFI_GUID: Type<Guid> = {
  name: 'EFI_GUID',
  size: 16,
  align: 4,
  read: readGuid,
  write: (memory, address, value) => memory.write(address, sharedGuidBytes(value)),
  describe: (memory, address) => guidName(readGuid(memory, address)),
};

/** Reading gives a copy of the elements; assign the whole array to write. */
export function array<T, In>(element: Type<T, In>, length: number): Type<T[], readonly In[]> {
  const each = <R>(address: number, count: number, get: (at: number) => R): R[] =>
    Array.from({ length: count }, (_, index) => get(address + index * element.size));
  return {
    name: `${element.name}[${length}]`,
    size: element.size * length,
    align: element.align,
    element,
    read: (memory, address) => each(address, length, (at) => element.read(memory, at)),
    write: (memory, address, values) =>
      values.slice(0, length).forEach((value, index) => element.write(memory, address + index * element.size, value)),
    describe: (memory, address) =>
      `{${each(address, Math.min(length, 8), (at) => element.describe(memory, at)).join(', ')}${length > 8 ? ', …' : ''}}`,
  };
}

/** `UINT8[length]`, as a copy in a Uint8Array. */
export function bytes(length: number): Type<Uint8Array> {
  return {
    ...array(UINT8, length),
    read: (memory, address) => memory.read(address, length),
    write: (memory, address, value) => memory.write(address, value.subarray(0, length)),
  };
}

/** `CHAR8[length]` or `CHAR16[length]`, as a string. */
export function characters(length: number, width: 1 | 2): Type<string> {
  const size = length * width;
  const read = (memory: Reader, address: number): string => decodeString(memory.read(address, size), width);
  return {
    name: `CHAR${width * 8}[${length}]`,
    size,
    align: width,
    read,
    write: (memory, address, value) => memory.write(address, encodeString(value, width).subarray(0, size)),
    describe: (memory, address) => quote(read(memory, address), width),
  };
}

function quote(text: string, width: 1 | 2): string {
  return `${width === 2 ? 'L' : ''}${JSON.stringify(text)}`;
}

interface PointerParts<T, In> {
  name: string;
  info: PointerInfo;
  /** The TypeScript value for an address, 0 included. */
  follow(address: number, memory: GuestMemory): T;
  /** Puts a host value on the guest's stack. */
  place(value: Exclude<In, number | null>, scratch: CallScratch): number;
  /** What to show after the address. */
  show?(memory: Reader, address: number): string;
}

/** A pointer type. Whatever else it takes, it takes an address, null, or anything that has an `address`. */
export function pointerType<T, In>({ name, info, follow, place, show }: PointerParts<T, In>): Scalar<T, In> {
  return scalar<T, In>({
    name,
    size: 8,
    pointer: info,
    fromRaw: (raw, memory) => follow(typeof raw === 'number' ? raw : Number(raw), memory),
    toRaw(value, scratch) {
      if (value === null) return 0;
      if (typeof value === 'number') return UINTN.toRaw(value);
      const { address } = value as { address?: number };
      if (address !== undefined) return UINTN.toRaw(address);
      if (!scratch) throw new TypeError(`A ${name} that outlives a call must point into guest memory`);
      return place(value as Exclude<In, number | null>, scratch);
    },
    format(raw, memory) {
      if (raw === 0n || !show) return formatAddress(raw);
      try {
        return `${hex(raw)} → ${show(memory, Number(raw))}`;
      } catch {
        return `${hex(raw)} (not in RAM)`;
      }
    },
  });
}

export function placeBytes(value: Uint8Array, scratch: CallScratch): number {
  const address = scratch.allocate(value.length);
  scratch.memory.write(address, value);
  return address;
}

/** What a pointer points at. A callee's is live in guest memory; a caller may make one on the host with `ref`. */
export interface Ref<T> {
  value: T;
  readonly address?: number;
}

export function ref(value: number): Ref<number>;
export function ref(value: bigint): Ref<bigint>;
export function ref(value: boolean): Ref<boolean>;
export function ref<T>(value: T): Ref<T>;
export function ref<T>(value: T): Ref<T> {
  return { value };
}

export class GuestRef<T> implements Ref<T> {
  constructor(
    private readonly type: Type<T, never>,
    private readonly memory: GuestMemory,
    readonly address: number,
  ) {}

  get value(): T {
    return this.type.read(this.memory, this.address);
  }
  set value(value: T) {
    this.type.write(this.memory, this.address, value as never);
  }
}

export type RefPointer<T> = Scalar<GuestRef<T> | null, Ref<T> | number | null>;

/** `IN T *`. The callee gets a live Ref, or null. */
export function ptr<T>(to: Type<T, never>, direction: PointerInfo['direction'] = 'IN'): RefPointer<T> {
  return pointerType({
    name: to.name.endsWith('*') ? `${to.name}*` : `${to.name} *`,
    info: { direction, to },
    follow: (address, memory) => (address === 0 ? null : new GuestRef(to, memory, address)),
    place(value, scratch) {
      const address = scratch.allocate(to.size);
      to.write(scratch.memory, address, value.value as never);
      if (direction === 'IN') return address;
      // A struct is read from a copy, because the stack is about to be reused.
      scratch.afterCall(() => {
        value.value = isScalar(to)
          ? (to.read(scratch.memory, address) as T)
          : decode(to, scratch.memory.read(address, to.size));
      });
      return address;
    },
    show: (memory, address) => to.describe(memory, address),
  });
}

/** `OUT T *` */
export function out<T>(to: Type<T, never>): RefPointer<T> {
  return ptr(to, 'OUT');
}

/** `IN OUT T *` */
export function inout<T>(to: Type<T, never>): RefPointer<T> {
  return ptr(to, 'IN OUT');
}

/** `VOID *` to data. The callee gets the address. A caller may pass up to 64 KB of host bytes, which are copied both ways. */
export function buffer(
  direction: PointerInfo['direction'],
  sizeFrom?: string,
): Scalar<number, Uint8Array | number | null> {
  return pointerType<number, Uint8Array | number | null>({
    name: 'VOID *',
    info: { direction, sizeFrom },
    follow: (address) => address,
    place(value, scratch) {
      const address = placeBytes(value, scratch);
      if (direction !== 'IN') scratch.afterCall(() => value.set(scratch.memory.read(address, value.length)));
      return address;
    },
  });
}

/** `IN EFI_GUID *`, by value. */
export const GUID_POINTER = pointerType<Guid | null, Guid | number | null>({
  name: 'EFI_GUID *',
  info: { direction: 'IN', to: EFI_GUID },
  follow: (address, memory) => (address === 0 ? null : readGuid(memory, address)),
  place: (value, scratch) => placeBytes(sharedGuidBytes(value), scratch),
  show: EFI_GUID.describe,
});

function stringPointer(width: 1 | 2): Scalar<string | null, string | number | null> {
  return pointerType<string | null, string | number | null>({
    name: `CHAR${width * 8} *`,
    info: { direction: 'IN', text: width },
    follow: (address, memory) => (address === 0 ? null : readString(memory, address, width)),
    place: (value, scratch) => placeBytes(encodeString(value, width), scratch),
    show: (memory, address) => quote(readString(memory, address, width, 200), width),
  });
}

/** `IN CHAR8 *`, by value. */
export const STRING8 = stringPointer(1);
/** `IN CHAR16 *`, by value. */
export const STRING16 = stringPointer(2);

/** The same pointer type, shown as it is but read as a bare address: for a field or result that the callee keeps. */
export function addressOf(type: AnyScalar): Scalar<number> {
  return scalar({ ...type, fromRaw: UINTN.fromRaw, toRaw: UINTN.toRaw });
}

/** Assigns offsets in order, by C's rules or packed. */
export function layOut(
  members: Record<string, AnyType>,
  packed = false,
): { fields: Field[]; size: number; align: number } {
  let size = 0;
  let align = 1;
  const fields = Object.keys(members).map((name) => {
    const type = members[name];
    const offset = packed ? size : alignUp(size, type.align);
    size = offset + type.size;
    if (!packed) align = Math.max(align, type.align);
    return { name, offset, type };
  });
  return { fields, size: alignUp(size, align), align };
}

/** Reads a value from host bytes. A struct stays live on those bytes. */
export function decode<T>(type: Type<T, never>, data: Uint8Array, offset = 0): T {
  return type.read(new ByteMemory(data), offset);
}

export function encode<In>(type: Type<unknown, In>, value: NoInfer<In>): Uint8Array {
  const data = new Uint8Array(type.size);
  type.write(new ByteMemory(data), 0, value);
  return data;
}
