// The names that expressions can use: everywhere, in a call, in a C function, and at a device's event.
import type { Call } from '../../core/calls/call';
import { At } from '../../formats/dwarf/constants';
import type { Die } from '../../formats/dwarf/unit';
import { fieldsOf, type Register } from '../../hardware/register-map';
import type { DmaEvent, MmioEvent } from '../../machine/events';
import { BootServices, SystemTable } from '../../uefi/boot-services';
import { DxeServices } from '../../uefi/dxe-services';
import { GUIDS_BY_NAME } from '../../uefi/guid-names';
import { INTERFACES } from '../../uefi/protocols';
import { RuntimeServices } from '../../uefi/runtime-services';
import type { Signature } from '../../uefi/schema';
import * as uefi from '../../uefi/types';
import {
  BOOLEAN,
  EFI_GUID,
  POINTER,
  UINT32,
  UINT64,
  isScalar,
  ptr,
  type AnyScalar,
  type AnyType,
} from '../../uefi/types';
import { numberMacros } from '../expressions/macros';
import { constant, fromBits, nestedScope, withExtents, type Operand, type Scope } from '../expressions/operand';
import { CHAR16, CHAR8, INT64 } from '../expressions/types';
import { typeOf } from '../symbols/c-types';
import type { PlacedProgram } from '../symbols/symbols';
import { globalOperand, localsOf, variableOperand } from './c-variables';
import { LINK_REGISTER, STACK_POINTER, type MachineFrame } from './machine-frame';
import type { Target } from './target';

const ADDRESS = uefi.EFI_PHYSICAL_ADDRESS;
const { UINT8, UINT16, INT8, INT16, INT32 } = uefi;
const C_TYPES = {
  char: CHAR8,
  short: INT16,
  int: INT32,
  long: INT64,
  unsigned: UINT32,
  'long long': INT64,
  'signed char': INT8,
};
const UNSIGNED_TYPES = { char: UINT8, short: UINT16, int: UINT32, long: UINT64, 'long long': UINT64 };

/** The types and the named values that schemas mention. */
function collectDeclared(): { types: Map<string, AnyType>; constants: Map<string, Operand<unknown>> } {
  const types = new Map<string, AnyType>(Object.entries(C_TYPES));
  for (const [name, type] of Object.entries(UNSIGNED_TYPES)) types.set(`unsigned ${name}`, type);
  const constants = new Map([['NULL', constant(POINTER, 0n)], ...numberMacros()]);
  const seen = new Set<AnyType>();
  const visit = (type: AnyType | undefined): void => {
    if (!type || seen.has(type)) return;
    seen.add(type);
    if (/^\w+$/.test(type.name) && !types.has(type.name)) types.set(type.name, type);
    type.fields?.forEach((field) => visit(field.type));
    visit(type.element);
    if (!isScalar(type)) return;
    visit(type.pointer?.to);
    for (const [name, value] of Object.entries(type.constants ?? {}))
      constants.set(name, constant(type, BigInt(value)));
  };
  [
    UINT8,
    UINT16,
    UINT32,
    UINT64,
    INT8,
    INT16,
    INT32,
    INT64,
    uefi.INTN,
    uefi.UINTN,
    BOOLEAN,
    CHAR8,
    CHAR16,
    uefi.EFI_STATUS,
  ].forEach(visit);
  [SystemTable, ...INTERFACES].forEach(visit);
  for (const { params } of INTERFACES.flatMap(({ methods }) => methods)) params.forEach(([, type]) => visit(type));
  return { types, constants };
}

let declared: ReturnType<typeof collectDeclared> | undefined;

/** `own` is the program whose names come first, and `file` the source file whose statics do. */
export function globalScope(target: Target, own?: PlacedProgram, file?: string): Scope<unknown> {
  const { types, constants } = (declared ??= collectDeclared());
  const { memory, core } = target;
  const table = (type: AnyType, address: number): Operand<unknown> => constant(ptr(type), BigInt(address));
  const tables = new Map([
    ['gST', table(SystemTable, core.tables.system)],
    ['gBS', table(BootServices, core.tables.boot)],
    ['gRT', table(RuntimeServices, core.tables.runtime)],
    ['gDS', table(DxeServices, core.tables.dxe)],
  ]);
  const first = own ? [own] : [];
  const inPrograms = <T>(programs: PlacedProgram[], find: (placed: PlacedProgram) => T | undefined): T | undefined =>
    programs.reduce<T | undefined>((found, placed) => found ?? find(placed), undefined);
  const variable = (programs: PlacedProgram[], name: string): Operand<unknown> | undefined =>
    inPrograms(programs, (placed) => globalOperand(placed, name, memory, file));
  const type = (programs: PlacedProgram[], name: string): AnyType | undefined => {
    const die = inPrograms(programs, ({ program }) =>
      program.ask((dwarf) => dwarf.names().types.get(name) ?? dwarf.names().types.get(`struct ${name}`)),
    );
    return die && typeOf(die);
  };
  const guid = (name: string): Operand<unknown> | undefined =>
    GUIDS_BY_NAME.has(name) ? { type: EFI_GUID, text: () => GUIDS_BY_NAME.get(name)! } : undefined;
  const ownNames = (kind: 'variables' | 'types'): string[] =>
    own?.program.ask((dwarf) => [...dwarf.names()[kind].keys()]) ?? [];
  return {
    memory,
    lookUp: (name) =>
      variable(first, name) ?? tables.get(name) ?? constants.get(name) ?? guid(name) ?? variable(target.programs, name),
    lookUpType: (name) => type(first, name) ?? types.get(name) ?? type(target.programs, name),
    names: () => [...ownNames('variables'), ...tables.keys(), ...constants.keys(), ...GUIDS_BY_NAME.keys()],
    typeNames: () => [...ownNames('types'), ...types.keys()],
  };
}

export type Invocation = Pick<Call, 'args' | 'result'>;

export function argumentsOf({ params }: Pick<Signature, 'params'>, target: Target): Map<string, Operand<Invocation>> {
  const operands = params.map(
    ([name, type], index) => [name, fromBits(type, ({ args }: Invocation) => args[index] ?? 0n)] as const,
  );
  return withExtents(new Map(operands), target.memory);
}

export function resultOf(returns: AnyScalar): Operand<Pick<Invocation, 'result'>> {
  return fromBits(returns, ({ result }) => result ?? 0n);
}

export function callScope(
  target: Target,
  signature: Signature | undefined,
  returned: boolean,
  outer = globalScope(target),
): Scope<Invocation> {
  if (!signature) return outer;
  const results = returned ? ['result', 'Status'].map((name) => [name, resultOf(signature.type.returns)] as const) : [];
  return nestedScope(outer, new Map([...results, ...argumentsOf(signature, target)]));
}

function registerOperand(number: number, type: AnyScalar = ADDRESS): Operand<MachineFrame> {
  return {
    ...fromBits(type, (frame: MachineFrame) => frame.register(number)),
    register: (frame) => ('live' in (frame.placeOf(number) ?? {}) ? number : undefined),
  };
}

const NUMBERED = Array.from({ length: LINK_REGISTER + 1 }, (_, number) => number);

export const CPU_REGISTERS: ReadonlyMap<string, Operand<MachineFrame>> = new Map([
  ...NUMBERED.map((number) => [`x${number}`, registerOperand(number)] as const),
  ['sp', registerOperand(STACK_POINTER)],
  ['pc', fromBits(uefi.alias('function', POINTER), ({ pc }: MachineFrame) => BigInt(pc))],
]);

const REGISTER_NAMES = new Map([
  ...CPU_REGISTERS,
  ...NUMBERED.map((number) => [`w${number}`, registerOperand(number, UINT32)] as const),
  ['fp', registerOperand(29)],
  ['lr', registerOperand(LINK_REGISTER)],
]);

/** The names of guest code at one address: its registers, and with symbols its variables. */
export function codeScope(
  target: Target,
  placed: PlacedProgram | undefined,
  scope: Die | undefined,
  linked: number,
): Scope<MachineFrame> {
  const outer = globalScope(
    target,
    placed,
    placed?.program.ask(() => scope?.file(At.declFile)),
  );
  const locals = placed?.program.ask(() => scope && localsOf(scope, linked)) ?? new Map<string, Die>();
  return {
    ...outer,
    lookUp(name) {
      if (locals.has(name)) return variableOperand(locals.get(name)!, linked, target.memory);
      return name.startsWith('$')
        ? REGISTER_NAMES.get(name.slice(1))
        : (outer.lookUp(name) ?? REGISTER_NAMES.get(name));
    },
    names: () => [...locals.keys(), ...outer.names(), ...[...CPU_REGISTERS.keys()].map((name) => `$${name}`)],
  };
}

export type Access = Pick<MmioEvent, 'address' | 'size' | 'write' | 'value'>;

/** Where the register is known, its fields are members of `value`. */
export function accessVariables(register?: Register<never>): Map<string, Operand<Access>> {
  const fields = (register ? fieldsOf(register) : []).map(
    (field) =>
      [field.name, fromBits(UINT32, ({ value }: Access) => BigInt(field.get(Number(value & 0xffff_ffffn))))] as const,
  );
  const type = register?.values ? uefi.enumeration('UINT64', register.values, UINT64) : UINT64;
  return new Map<string, Operand<Access>>([
    ['address', fromBits(ADDRESS, ({ address }) => BigInt(address))],
    ['size', fromBits(UINT32, ({ size }) => BigInt(size))],
    ['value', { ...fromBits(type, ({ value }: Access) => value), members: () => new Map(fields) }],
    ['write', fromBits(BOOLEAN, ({ write }) => BigInt(write))],
  ]);
}

export const DMA_VARIABLES = new Map<string, Operand<DmaEvent>>([
  ['address', { ...fromBits(POINTER, ({ address }: DmaEvent) => BigInt(address)), extent: ({ length }) => length }],
  ['deviceAddress', fromBits(ADDRESS, ({ deviceAddress }) => BigInt(deviceAddress))],
  ['size', fromBits(UINT64, ({ length }) => BigInt(length))],
  ['write', fromBits(BOOLEAN, ({ write }) => BigInt(write))],
]);

export function signalVariables(
  values: Readonly<Record<string, number | bigint>>,
): Map<string, Operand<typeof values>> {
  return new Map(
    Object.keys(values).map((name) => [name, fromBits(UINT64, (each: typeof values) => BigInt(each[name] ?? 0))]),
  );
}
