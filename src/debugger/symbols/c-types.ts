// DWARF's types as the types that schemas use, so that expressions and displays serve both. EDK II's own are known by name.
import { At, Encoding, Form, Tag } from '../../formats/dwarf/constants';
import { Cursor } from '../../formats/dwarf/cursor';
import type { Dwarf } from '../../formats/dwarf/dwarf';
import type { Die, Unit } from '../../formats/dwarf/unit';
import { Region } from '../../formats/region';
import { BootServices } from '../../uefi/boot-services';
import { DEVICE_PATH } from '../../uefi/device-path';
import type { Reader } from '../../uefi/guest-memory';
import { func, type FunctionType, type Param } from '../../uefi/schema';
import * as uefi from '../../uefi/types';
import { alias, isScalar, type AnyScalar, type AnyType } from '../../uefi/types';
import { CHAR16, CHAR8, INT64, arrayOf, floating, pointerTo, record, type Member } from '../expressions/types';

const MAX_DEPTH = 100;
const QUALIFIERS: number[] = [Tag.constType, Tag.volatileType, Tag.restrictType, Tag.atomicType];
const UNSIGNED: Record<number, AnyScalar> = { 1: uefi.UINT8, 2: uefi.UINT16, 4: uefi.UINT32, 8: uefi.UINT64 };
const SIGNED: Record<number, AnyScalar> = { 1: uefi.INT8, 2: uefi.INT16, 4: uefi.INT32, 8: INT64 };

/** Typedefs that say more than the types they stand for. */
const BY_NAME = new Map<string, AnyType>([
  ...[
    uefi.EFI_STATUS,
    uefi.EFI_GUID,
    uefi.BOOLEAN,
    uefi.EFI_HANDLE,
    uefi.EFI_EVENT,
    uefi.EFI_PHYSICAL_ADDRESS,
    CHAR8,
    CHAR16,
  ].map((type): [string, AnyType] => [type.name, type]),
  ['RETURN_STATUS', uefi.EFI_STATUS],
  ['GUID', uefi.EFI_GUID],
  ['EFI_TPL', BootServices.members.RaiseTPL.returns],
]);

function baseType(die: Die): AnyType {
  const [name, size, encoding] = [die.name ?? '?', die.number(At.byteSize) ?? 0, die.number(At.encoding)];
  if (encoding === Encoding.float && (size === 4 || size === 8)) return floating(name, size);
  if (name === 'char') return alias(name, CHAR8);
  const integers = encoding === Encoding.signed || encoding === Encoding.signedChar ? SIGNED : UNSIGNED;
  return alias(name, integers[size] ?? arrayOf(uefi.UINT8, size));
}

export function constantOf(die: Die): bigint | undefined {
  const value = die.value(At.constValue);
  if (typeof value === 'string') return undefined;
  return value instanceof Region
    ? new Cursor(value).big(value.length)
    : value === undefined
      ? undefined
      : BigInt(value);
}

function enumerationType(die: Die): AnyType {
  const size = die.number(At.byteSize) ?? 4;
  const signed = die.children.some((each) => each.form(At.constValue) === Form.sdata && constantOf(each)! < 0n);
  const values = die.children.map((each) => [each.name, BigInt.asUintN(size * 8, constantOf(each) ?? 0n)] as const);
  const base = (signed ? SIGNED : UNSIGNED)[size] ?? uefi.UINT32;
  return uefi.enumeration(`enum ${die.name ?? '{…}'}`, Object.fromEntries(values), base);
}

function memberOffset(die: Die): number {
  const location = die.value(At.dataMemberLocation);
  // The old form is an expression: DW_OP_plus_uconst.
  return location instanceof Region ? new Cursor(location, 1).uleb() : Number(location ?? 0);
}

function membersOf(die: Die, depth: number): Member[] {
  return die.children
    .filter(({ tag }) => tag === Tag.member)
    .flatMap((member): Member[] => {
      const [name, type, offset, width] = [
        member.name,
        typeOf(member.type),
        memberOffset(member),
        member.number(At.bitSize),
      ];
      if (name === undefined) {
        // The members of an anonymous struct or union count as its parent's.
        const inner = member.type && depth < 8 ? membersOf(bare(member.type) ?? member, depth + 1) : [];
        return inner.map((each) => ({ ...each, offset: offset + each.offset }));
      }
      if (width === undefined) return [{ name, type, offset }];
      // Before DWARF 4's data_bit_offset, bits were counted from the top of the storage unit.
      const fromTop = Number(BigInt.asIntN(32, BigInt((member.value(At.bitOffset) as number | undefined) ?? 0)));
      const bit =
        member.number(At.dataBitOffset) ?? (offset + (member.number(At.byteSize) ?? type.size)) * 8 - fromTop - width;
      return [{ name, type, offset: Math.floor(bit / 8), bits: { shift: bit % 8, width } }];
    });
}

/** A type without its typedefs and qualifiers. */
export function bare(die: Die | undefined): Die | undefined {
  for (let depth = 0; die && depth < MAX_DEPTH && (die.tag === Tag.typedef || QUALIFIERS.includes(die.tag)); depth++)
    die = die.type;
  return die;
}

const asScalar = (type: AnyType): AnyScalar => (isScalar(type) ? type : uefi.UINT64);

/** The parameters of a function or a function type. Those of a type have no names. */
export function parametersOf(die: Die): Param[] {
  const declared = die.lineage.at(-1)!.children.filter(({ tag }) => tag === Tag.formalParameter);
  return declared.map((parameter, index) => [parameter.name ?? `Arg${index + 1}`, asScalar(typeOf(parameter.type))]);
}

function pointerType(die: Die, depth: number): AnyType {
  const target = bare(die.type);
  if (!target) return uefi.POINTER;
  if (target.tag === Tag.subroutineType) {
    const type: FunctionType = func([], { returns: target.type ? asScalar(convert(target.type, depth)) : uefi.VOID });
    return Object.defineProperty(type, 'params', { get: () => parametersOf(target), enumerable: true });
  }
  const to = convert(die.type, depth);
  const pointer = pointerTo(to);
  const isPath = to.name === 'EFI_DEVICE_PATH_PROTOCOL' || to.name === 'EFI_DEVICE_PATH';
  return isPath
    ? uefi.scalar({ ...pointer, format: (raw, memory: Reader) => DEVICE_PATH.format(raw, memory) })
    : pointer;
}

function arrayType(die: Die, depth: number): AnyType {
  const bound = (range: Die, attribute: number): number | undefined =>
    range.form(attribute) >= Form.refAddr && range.form(attribute) <= Form.refUdata
      ? undefined
      : range.number(attribute);
  const lengths = die.children.map((range) => bound(range, At.count) ?? (bound(range, At.upperBound) ?? -1) + 1);
  return lengths.reduceRight(
    (element, length) => arrayOf(element, length < 2 ** 32 ? length : 0),
    convert(die.type, depth),
  );
}

const programs = new WeakMap<Unit, Dwarf>();

/** Lets a struct that one file only declares be found where another defines it. */
export function lookUpDefinitionsIn(dwarf: Dwarf): void {
  for (const unit of dwarf.units) programs.set(unit, dwarf);
}

function recordType(declared: Die, name: string): AnyType {
  const die =
    (declared.has(At.declaration) && programs.get(declared.unit)?.names().types.get(`struct ${declared.name}`)) ||
    declared;
  return record(name, die.number(At.byteSize) ?? 0, () => membersOf(die, 0));
}

function build(die: Die, depth: number): AnyType {
  switch (die.tag) {
    case Tag.typedef: {
      const [name, target] = [die.name ?? '?', bare(die)];
      const known = BY_NAME.get(name);
      if (known && known.size === (target?.number(At.byteSize) ?? 8)) return known;
      const type = convert(die.type, depth);
      // Spreading a struct would read its members, and those may lead back here.
      return 'fields' in type && target
        ? recordType(target, name)
        : 'params' in type
          ? Object.create(type, { name: { value: name } })
          : alias(name, type);
    }
    case Tag.baseType:
      return baseType(die);
    case Tag.pointerType:
    case Tag.referenceType:
      return pointerType(die, depth);
    case Tag.enumerationType:
      return enumerationType(die);
    case Tag.arrayType:
      return arrayType(die, depth);
    case Tag.structureType:
    case Tag.classType:
    case Tag.unionType:
      return recordType(die, `${die.tag === Tag.unionType ? 'union' : 'struct'} ${die.name ?? '{…}'}`);
    default:
      return QUALIFIERS.includes(die.tag) ? convert(die.type, depth) : NOTHING;
  }
}

const NOTHING = record('VOID', 0, () => []);
const converted = new WeakMap<Die, AnyType>();

function convert(die: Die | undefined, depth: number): AnyType {
  if (!die || depth > MAX_DEPTH) return NOTHING;
  if (!converted.has(die)) converted.set(die, build(die, depth + 1));
  return converted.get(die)!;
}

export function typeOf(die: Die | undefined): AnyType {
  return convert(die, 0);
}
