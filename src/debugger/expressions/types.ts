// The C types that expressions need beyond those that schemas declare.
import { littleEndian } from '../../formats/region';
import type { Reader } from '../../uefi/guest-memory';
import {
  INTN,
  STRING16,
  STRING8,
  UINT16,
  UINT32,
  UINT64,
  UINT8,
  alias,
  array,
  characters,
  isScalar,
  ptr,
  scalar,
} from '../../uefi/types';
import type { AnyScalar, AnyType, Field } from '../../uefi/types';

export interface Member extends Field {
  /** For a bit-field: where it lies, from the lowest bit of the byte at `offset`. */
  readonly bits?: { readonly shift: number; readonly width: number };
}

type Character = AnyScalar & { readonly characterWidth: 1 | 2 };

function character(name: string, base: AnyScalar, characterWidth: 1 | 2): Character {
  const format = (raw: bigint): string => {
    const code = Number(BigInt.asUintN(characterWidth * 8, raw));
    return code >= 0x20 && code < 0x7f ? `${code} '${String.fromCharCode(code)}'` : String(code);
  };
  return { ...scalar({ ...base, name, format }), characterWidth };
}

export function floating(name: string, size: 4 | 8): AnyScalar & { readonly isFloating: true } {
  const format = (raw: bigint): string => {
    const { buffer } = BigUint64Array.of(raw);
    return String(size === 8 ? new Float64Array(buffer)[0] : Number(new Float32Array(buffer)[0].toPrecision(7)));
  };
  const bits: AnyScalar = size === 8 ? UINT64 : UINT32;
  return { ...scalar({ ...bits, name, format }), isFloating: true };
}

export const isFloating = (type: AnyType): boolean => 'isFloating' in type;

export const INT64 = alias('INT64', INTN);
export const CHAR8 = character('CHAR8', UINT8, 1);
export const CHAR16 = character('CHAR16', UINT16, 2);

const widthOf = (type: AnyType): 1 | 2 | undefined => (type as Partial<Character>).characterWidth;

export function pointerTo(type: AnyType): AnyScalar {
  const width = widthOf(type);
  return width ? alias(`${type.name} *`, width === 1 ? STRING8 : STRING16) : ptr(type);
}

export function arrayOf(element: AnyType, length: number): AnyType {
  const width = widthOf(element);
  if (width) return { ...characters(length, width), element };
  // C puts the outermost dimension first.
  return alias(element.name.replace(/(\[.*)?$/, `[${length}]$1`), array(element, length));
}

/** The width of the characters of a string pointer or a character array. */
export function characterWidth(type: AnyType): 1 | 2 | undefined {
  if (isScalar(type)) return type.pointer?.text;
  return /^CHAR8\[\d+]$/.test(type.name) ? 1 : /^CHAR16\[\d+]$/.test(type.name) ? 2 : undefined;
}

export function readBits(
  memory: Reader,
  address: number,
  { shift, width }: NonNullable<Member['bits']>,
  signed?: boolean,
): bigint {
  const bytes = memory.read(address, Math.ceil((shift + width) / 8));
  const bits = littleEndian(bytes) >> BigInt(shift);
  return signed ? BigInt.asIntN(width, bits) : BigInt.asUintN(width, bits);
}

/** A struct or a union whose members are worked out when they are first needed, since they may refer back to it. */
export function record(name: string, size: number, members: () => Member[]): AnyType {
  let known: Member[] | undefined;
  return {
    name,
    size,
    align: 1,
    get fields() {
      return (known ??= members());
    },
    read: (_memory, address) => address,
    write() {
      throw new TypeError(`${name} is written member by member`);
    },
    describe: () => '{…}',
  };
}
