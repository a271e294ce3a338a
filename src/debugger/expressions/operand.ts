// Compiled expressions. Types are settled at compile time, so that evaluating is a few closure calls on a context `C`:
// a call's arguments, a bus access, a stack frame.
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import { readString, type Reader } from '../../uefi/guest-memory';
import { readGuid } from '../../uefi/guid';
import { EFI_GUID, STRING16, UINT64, isScalar, readRaw } from '../../uefi/types';
import type { AnyScalar, AnyType } from '../../uefi/types';
import { characterWidth, isFloating, readBits, type Member } from './types';

export interface Operand<C> {
  readonly type: AnyType;
  /** For a scalar: its value, negative if the type is signed and the top bit is set. */
  readonly value?: (context: C) => bigint;
  /** For what lives in guest memory. */
  readonly address?: (context: C) => number;
  /** For a bit-field: where it lies from `address`. */
  readonly bits?: Member['bits'];
  /** For what may be in one of the CPU's registers: its number, if it is there now. */
  readonly register?: (context: C) => number | undefined;
  /** For a string or a GUID that lives on the host, such as a literal. */
  readonly text?: (context: C) => string;
  /** For a pointer to a buffer of known size: that size in bytes. */
  readonly extent?: (context: C) => number;
  /** Members that the type's layout cannot express, such as a register's bit-fields. */
  readonly members?: () => ReadonlyMap<string, Operand<C>>;
}

/** The names that an expression can use. A source of symbols adds one of these in front of the others. */
export interface Scope<C> {
  /** Reads without side effects, and throws where it cannot. */
  readonly memory: Reader;
  lookUp(name: string): Operand<C> | undefined;
  lookUpType(name: string): AnyType | undefined;
  /** For suggestions and completion. */
  names(): Iterable<string>;
  typeNames(): Iterable<string>;
}

export function nestedScope<C>(outer: Scope<NoInfer<C>>, variables: ReadonlyMap<string, Operand<C>>): Scope<C> {
  return {
    memory: outer.memory,
    lookUp: (name) => variables.get(name) ?? outer.lookUp(name),
    lookUpType: (name) => outer.lookUpType(name),
    names: () => [...variables.keys(), ...outer.names()],
    typeNames: () => outer.typeNames(),
  };
}

/** A scalar from raw bits. Those above its size are dropped, since the ABI leaves them undefined. */
export function fromBits<C>(type: AnyScalar, bits: (context: C) => bigint): Operand<C> {
  const width = type.size * 8;
  if (type.signed) return { type, value: (context) => BigInt.asIntN(width, bits(context)) };
  return { type, value: (context) => BigInt.asUintN(width, bits(context)) };
}

export function constant(type: AnyScalar, value: bigint): Operand<unknown> {
  const exact = fromBits(type, () => value).value!(undefined);
  return { type, value: () => exact };
}

export function hostText<C>(text: (context: C) => string): Operand<C> {
  return { type: STRING16, text };
}

export function inMemory<C>(type: AnyType, address: (context: C) => number, memory: Reader): Operand<C> {
  if (!isScalar(type)) return { type, address };
  return { ...fromBits(type, (context: C) => readRaw(memory, address(context), type.size)), address };
}

/** As a number: a scalar's value, or the address to which an array decays. */
export function numeric<C>({ type, value, address, text }: Operand<C>): (context: C) => bigint {
  if (isFloating(type)) throw new InputError('A floating-point value can be shown, but not computed with.');
  if (value) return value;
  if (address && !type.fields) return (context) => BigInt(address(context));
  throw new InputError(`A ${text && type !== EFI_GUID ? 'string' : type.name} cannot be used as a number.`);
}

export function location<C>(operand: Operand<C>): (context: C) => number {
  const value = numeric(operand);
  return (context) => Number(value(context));
}

export function isGuidType(type: AnyType | undefined): boolean {
  return type?.read === EFI_GUID.read;
}

/** The contents of a string or a GUID, or of a pointer to one. NULL has none. */
export function contents<C>(operand: Operand<C>, memory: Reader): (context: C) => string | undefined {
  const { type, text, address } = operand;
  if (text) return text;
  if (isGuidType(type) && address) return (context) => readGuid(memory, address(context));
  const width = characterWidth(type);
  if (!width && !(isScalar(type) && isGuidType(type.pointer?.to))) {
    throw new InputError(`${type.name} is neither a string nor a GUID.`);
  }
  const start = location(operand);
  const limit = width && !isScalar(type) ? type.size / width : 4096;
  return (context) => {
    const at = start(context);
    if (at === 0) return undefined;
    return width ? readString(memory, at, width, limit) : readGuid(memory, at);
  };
}

/** A struct's members, seen through a pointer if need be. */
export function membersOf<C>(operand: Operand<C>, memory: Reader): ReadonlyMap<string, Operand<C>> {
  if (operand.members) return operand.members();
  const { type } = operand;
  const fields = (isScalar(type) ? type.pointer?.to?.fields : type.fields) ?? [];
  const base = isScalar(type) && fields.length > 0 ? location(operand) : operand.address;
  if (!base) return new Map();
  const operandOf = ({ type, offset, bits }: Member): Operand<C> => {
    const address = (context: C): number => base(context) + offset;
    if (!bits || !isScalar(type)) return inMemory(type, address, memory);
    return { type, address, bits, value: (context) => readBits(memory, address(context), bits, type.signed) };
  };
  return withExtents(new Map(fields.map((field) => [field.name, operandOf(field)])), memory);
}

export function member<C>(operand: Operand<C>, name: string, memory: Reader): Operand<C> {
  const members = membersOf(operand, memory);
  const found = members.get(name);
  if (!found) throw new InputError(`${operand.type.name} has no member ${name}.${didYouMean(name, members.keys())}`);
  return found;
}

/** Ties each buffer among some parameters or fields to the sibling that holds, or points at, its size. */
export function withExtents<C>(siblings: Map<string, Operand<C>>, memory: Reader): Map<string, Operand<C>> {
  for (const [name, operand] of siblings) {
    let size = isScalar(operand.type) ? siblings.get(operand.type.pointer?.sizeFrom ?? '') : undefined;
    if (!size) continue;
    if (isScalar(size.type) && size.type.pointer)
      size = inMemory(size.type.pointer.to ?? UINT64, location(size), memory);
    siblings.set(name, { ...operand, extent: location(size) });
  }
  return siblings;
}

/** An operand with its context built in. */
export function bound<C>(operand: Operand<C>, context: C): Operand<unknown> {
  const fix = <T>(get: ((context: C) => T) | undefined): (() => T) | undefined => get && (() => get(context));
  const { type, bits, value, address, text, extent, register, members } = operand;
  return {
    ...{
      type,
      bits,
      value: fix(value),
      address: fix(address),
      text: fix(text),
      extent: fix(extent),
      register: fix(register),
    },
    members: members && (() => allBound(members(), context)),
  };
}

export function allBound<C>(operands: ReadonlyMap<string, Operand<C>>, context: C): Map<string, Operand<unknown>> {
  return new Map([...operands].map(([name, operand]) => [name, bound(operand, context)]));
}

export function boundScope<C>(scope: Scope<C>, context: C): Scope<unknown> {
  return {
    ...scope,
    lookUp(name) {
      const found = scope.lookUp(name);
      return found && bound(found, context);
    },
  };
}
