// Records that a device and its driver exchange through memory. A driver reads one in place; a device decodes a copy.
import { struct, type Init, type Struct, type View } from '../uefi/struct';
import { decode, encode, UINT16, UINT32, UINT64, type AnyType, type Type } from '../uefi/types';

export interface Layout<M extends Record<string, AnyType>> extends Struct<M> {
  /** The result is live: setting a field changes `bytes`. */
  decode(bytes: Uint8Array, offset?: number): View<M>;
  encode(fields: Init<M>): Uint8Array;
}

/** A record with no padding. */
export function layout<M extends Record<string, AnyType>>(name: string, members: M): Layout<M> {
  const type = struct(name, members, { packed: true });
  return Object.assign(type, {
    decode: (bytes: Uint8Array, offset?: number) => decode(type, bytes, offset),
    encode: (fields: Init<M>) => encode(type, fields),
  });
}

function bigEndian<T, In>(base: Type<T, In>): Type<T, In> {
  return {
    name: `big-endian ${base.name}`,
    size: base.size,
    align: 1,
    read: (memory, address) => decode(base, memory.read(address, base.size).reverse()),
    write: (memory, address, value) => memory.write(address, encode(base, value).reverse()),
    describe: (memory, address) => String(decode(base, memory.read(address, base.size).reverse())),
  };
}

export const BE16 = bigEndian(UINT16);
export const BE32 = bigEndian(UINT32);
export const BE64 = bigEndian(UINT64);

/** The name that a table of constants has for a value, or else the value in hex. */
export function nameIn(names: Readonly<Record<string, number>>, value: number): string {
  return Object.keys(names).find((name) => names[name] === value) ?? `0x${value.toString(16)}`;
}

export { formatFlags } from '../uefi/types';
