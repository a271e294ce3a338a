// The variables of C code, as operands of expressions.
import { InputError } from '../../common/errors';
import { At, Tag } from '../../formats/dwarf/constants';
import { covers } from '../../formats/dwarf/cursor';
import { OptimizedOut, evaluateLocation, type ExpressionFrame, type Piece } from '../../formats/dwarf/expression';
import type { Die } from '../../formats/dwarf/unit';
import { littleEndian } from '../../formats/region';
import { POINTER, isScalar, readRaw } from '../../uefi/types';
import { bound, constant, fromBits, type Operand } from '../expressions/operand';
import { constantOf, typeOf } from '../symbols/c-types';
import { entryOf } from '../symbols/statements';
import type { PlacedProgram } from '../symbols/symbols';
import type { DebugMemory } from './debug-memory';
import type { MachineFrame } from './machine-frame';

const LARGEST_ASSEMBLED = 4096;

type Frame = ExpressionFrame & Partial<Pick<MachineFrame, 'placeOf'>>;

function lost(): never {
  throw new OptimizedOut();
}

/** Where a variable is, for code at one address. */
function locator(die: Die, linked: number): (frame: Frame) => Piece[] {
  const holder = die.holder(At.location);
  const entry = holder?.locations(At.location).find(({ range }) => covers(range, linked));
  if (entry) return (frame) => evaluateLocation(entry.expression!, holder!.unit, frame);
  const value = constantOf(die.holder(At.constValue) ?? die);
  return () => [value === undefined ? { kind: 'nowhere' } : { kind: 'value', value }];
}

function bitsOf(piece: Piece, size: number, linked: number, frame: Frame, memory: DebugMemory): bigint {
  switch (piece.kind) {
    case 'memory':
      return frame.read(piece.address, size);
    case 'register':
      return frame.register(piece.register);
    case 'value':
      return piece.value;
    case 'pointer': {
      const pieces = piece.to ? locator(piece.to, linked)(frame).filter(({ kind }) => kind !== 'pointer') : lost();
      return BigInt(gather(pieces, typeOf(piece.to?.type).size, linked, frame, memory) + piece.offset);
    }
    default:
      return lost();
  }
}

/** The address of a variable, which is put together first unless it lies whole in memory. */
function gather(pieces: Piece[], size: number, linked: number, frame: Frame, memory: DebugMemory): number {
  if (pieces.length === 1 && pieces[0].kind === 'memory') return pieces[0].address;
  if (size > LARGEST_ASSEMBLED || pieces.every(({ kind }) => kind === 'nowhere')) lost();
  let [value, known, position] = [0n, 0n, 0];
  for (const piece of pieces) {
    const [bits, offset] = [
      Math.max(0, Math.min(piece.bits ?? Infinity, size * 8 - position)),
      (piece.bitOffset ?? 0) & 127,
    ];
    try {
      const part = bitsOf(piece, Math.ceil((bits + offset) / 8), linked, frame, memory) >> BigInt(offset);
      value |= BigInt.asUintN(bits, part) << BigInt(position);
      known |= BigInt.asUintN(bits, -1n) << BigInt(position);
    } catch (error) {
      if (!(error instanceof OptimizedOut)) throw error;
    }
    position += bits;
  }
  const byteOf = (whole: bigint, index: number): number => Number((whole >> BigInt(index * 8)) & 0xffn);
  return memory.assemble(
    Array.from({ length: size }, (_, index) => (byteOf(known, index) === 0xff ? byteOf(value, index) : undefined)),
  );
}

export function variableOperand(die: Die, linked: number, memory: DebugMemory): Operand<Frame> {
  const [type, locate] = [typeOf(die.type), locator(die, linked)];
  const placeOf = (frame: Frame): ReturnType<MachineFrame['placeOf']> => {
    const [piece, ...others] = locate(frame);
    return piece.kind === 'register' && others.length === 0 ? frame.placeOf?.(piece.register) : undefined;
  };
  const address = (frame: Frame): number => gather(locate(frame), type.size, linked, frame, memory);
  if (!isScalar(type)) return { type, address };
  const bits = (frame: Frame): bigint => {
    const pieces = locate(frame);
    if (pieces.length > 1) return readRaw(memory, gather(pieces, type.size, linked, frame, memory), type.size);
    const [piece] = pieces;
    return piece.kind === 'memory'
      ? readRaw(memory, piece.address, type.size)
      : bitsOf(piece, type.size, linked, frame, memory);
  };
  return {
    ...fromBits(type, bits),
    address(frame) {
      const place = placeOf(frame);
      return place && 'address' in place ? place.address : address(frame);
    },
    register(frame) {
      const place = placeOf(frame);
      return place && 'live' in place ? place.live : undefined;
    },
  };
}

const isVariable = (die: Die): boolean =>
  (die.tag === Tag.variable || die.tag === Tag.formalParameter) && !die.has(At.declaration);

/** A function's parameters and the locals that are in scope at an address. An inner one hides an outer one. */
export function localsOf(scope: Die, linked: number): Map<string, Die> {
  const locals = new Map<string, Die>();
  const collect = (block: Die): void => {
    // The declaration has the source's order, and the variables of which nothing is left.
    for (const die of block.lineage.reverse().flatMap(({ children }) => children.filter(isVariable))) {
      if (die.name && !/^__\w+__$/.test(die.name)) locals.set(die.name, die);
    }
    for (const inner of block.children.filter(({ tag }) => tag === Tag.lexicalBlock)) {
      const hasCode = inner.has(At.ranges) || inner.has(At.lowPc);
      if (hasCode ? inner.ranges.some((range) => covers(range, linked)) : block === scope && inner.origin === undefined)
        collect(inner);
    }
  };
  collect(scope);
  return locals;
}

/** A global variable, an enumerator or a function. Of statics with one name, that of `file` is preferred. */
export function globalOperand(
  { program, bias }: PlacedProgram,
  name: string,
  memory: DebugMemory,
  file?: string,
): Operand<unknown> | undefined {
  const frame: Frame = {
    bias,
    read: (address, size) => littleEndian(memory.read(address, size)),
    register: lost,
    frameBase: lost,
    cfa: lost,
    entryValue: lost,
    parameterValue: lost,
  };
  return program.ask((dwarf) => {
    const { variables, enumerators } = dwarf.names();
    const rank = (die: Die): number =>
      Number(die.file(At.declFile) === file) * 2 + Number(die.has(At.location) || die.has(At.constValue));
    const [variable] = (variables.get(name) ?? []).toSorted((a, b) => rank(b) - rank(a));
    if (variable) return bound(variableOperand(variable, 0, memory), frame);
    const enumerator = enumerators.get(name);
    const type = enumerator && typeOf(enumerator.parent);
    if (type && isScalar(type)) return constant(type, constantOf(enumerator) ?? 0n);
    const subprogram = dwarf.functions().find((die) => die.tag === Tag.subprogram && die.name === name);
    return subprogram && constant({ ...POINTER, name: 'function' }, BigInt(entryOf(subprogram) + bias));
  });
}

/** Why a value cannot be shown, as text, for an error that says so. */
export function unavailable(error: unknown): string {
  if (error instanceof OptimizedOut || error instanceof InputError) return error.message;
  throw error;
}

/** Undefined where the value is not to be had. */
export function attempt<T>(get: ((context: undefined) => T) | undefined): T | undefined {
  try {
    return get?.(undefined);
  } catch (error) {
    return void unavailable(error);
  }
}
