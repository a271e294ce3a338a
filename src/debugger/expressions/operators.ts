// C's operators on compiled operands, with its integer promotions and pointer arithmetic.
import { InputError } from '../../common/errors';
import type { Reader } from '../../uefi/guest-memory';
import { BOOLEAN, INT32, INTN, UINT32, UINT64, UINT8, isScalar } from '../../uefi/types';
import type { AnyScalar, AnyType } from '../../uefi/types';
import { contents, fromBits, inMemory, isGuidType, location, numeric } from './operand';
import type { Operand } from './operand';
import { CHAR16, CHAR8, INT64, characterWidth, pointerTo } from './types';

type Value<C> = (context: C) => bigint;

export function truth<C>(test: (context: C) => boolean): Operand<C> {
  return { type: BOOLEAN, value: (context) => (test(context) ? 1n : 0n) };
}

/** What a pointer or an array holds. Firmware code treats VOID as bytes. */
function elementOf(type: AnyType): AnyType | undefined {
  const width = characterWidth(type);
  if (width) return width === 1 ? CHAR8 : CHAR16;
  if (!isScalar(type)) return type.element;
  return type.pointer?.to ?? (type.name.endsWith('*') ? UINT8 : undefined);
}

function promoted(type: AnyType): AnyScalar {
  if (!isScalar(type)) return UINT64;
  if (type.size < 4) return INT32;
  return type.size === 4 ? (type.signed ? INT32 : UINT32) : type.signed ? INT64 : UINT64;
}

function commonType(left: AnyType, right: AnyType): AnyScalar {
  const [a, b] = [promoted(left), promoted(right)];
  return a.size === b.size ? (a.signed ? b : a) : a.size > b.size ? a : b;
}

function converted<C>(operand: Operand<C>, type: AnyScalar): Value<C> {
  const changes = isScalar(operand.type) && operand.type.signed && !type.signed;
  return changes ? fromBits(type, numeric(operand)).value! : numeric(operand);
}

function nonZero(divisor: bigint): bigint {
  if (divisor === 0n) throw new InputError('Division by zero.');
  return divisor;
}

const shiftCount = (count: bigint): bigint => (count < 0n || count > 64n ? 64n : count);

const ARITHMETIC: Record<string, (a: bigint, b: bigint) => bigint> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / nonZero(b),
  '%': (a, b) => a % nonZero(b),
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  '^': (a, b) => a ^ b,
  '<<': (a, b) => a << shiftCount(b),
  '>>': (a, b) => a >> shiftCount(b),
};

const COMPARISONS: Record<string, <C>(a: Value<C>, b: Value<C>) => Value<C>> = {
  '==': (a, b) => (context) => (a(context) === b(context) ? 1n : 0n),
  '!=': (a, b) => (context) => (a(context) !== b(context) ? 1n : 0n),
  '<': (a, b) => (context) => (a(context) < b(context) ? 1n : 0n),
  '>': (a, b) => (context) => (a(context) > b(context) ? 1n : 0n),
  '<=': (a, b) => (context) => (a(context) <= b(context) ? 1n : 0n),
  '>=': (a, b) => (context) => (a(context) >= b(context) ? 1n : 0n),
};

export function sameContents<C>(left: Operand<C>, right: Operand<C>, memory: Reader): (context: C) => boolean {
  const [a, b] = [contents(left, memory), contents(right, memory)];
  return (context) => a(context) === b(context);
}

function offsetPointer<C>(pointer: Operand<C>, count: Operand<C>, sign: bigint): Operand<C> {
  const element = elementOf(pointer.type)!;
  const [base, steps, stride] = [numeric(pointer), numeric(count), sign * BigInt(element.size)];
  const type = isScalar(pointer.type) ? pointer.type : pointerTo(element);
  return fromBits(type, (context) => base(context) + steps(context) * stride);
}

export function binary<C>(operator: string, left: Operand<C>, right: Operand<C>, memory: Reader): Operand<C> {
  // Beyond C, == compares a string or a GUID by its contents, where the address could never be what was meant.
  if (/^[=!]=$/.test(operator) && [left, right].some(({ text, type }) => text || isGuidType(type))) {
    const same = sameContents(left, right, memory);
    return truth(operator === '==' ? same : (context) => !same(context));
  }
  if (operator === '&&' || operator === '||') {
    const [a, b] = [numeric(left), numeric(right)];
    if (operator === '&&') return truth((context) => a(context) !== 0n && b(context) !== 0n);
    return truth((context) => a(context) !== 0n || b(context) !== 0n);
  }
  const [leftElement, rightElement] = [elementOf(left.type), elementOf(right.type)];
  if (operator === '-' && leftElement && rightElement) {
    const [a, b, stride] = [numeric(left), numeric(right), BigInt(leftElement.size || 1)];
    return fromBits(INTN, (context) => (a(context) - b(context)) / stride);
  }
  if ((operator === '+' || operator === '-') && leftElement)
    return offsetPointer(left, right, operator === '+' ? 1n : -1n);
  if (operator === '+' && rightElement) return offsetPointer(right, left, 1n);

  const type = operator === '<<' || operator === '>>' ? promoted(left.type) : commonType(left.type, right.type);
  const [a, b] = [converted(left, type), converted(right, type)];
  if (COMPARISONS[operator]) return { type: BOOLEAN, value: COMPARISONS[operator](a, b) };
  const apply = ARITHMETIC[operator];
  return fromBits(type, (context) => apply(a(context), b(context)));
}

export function conditional<C>(condition: Operand<C>, yes: Operand<C>, no: Operand<C>): Operand<C> {
  const [test, a, b] = [condition, yes, no].map(numeric);
  const type = yes.type === no.type && isScalar(yes.type) ? yes.type : commonType(yes.type, no.type);
  return fromBits(type, (context) => (test(context) !== 0n ? a(context) : b(context)));
}

export function unary<C>(operator: string, operand: Operand<C>, memory: Reader): Operand<C> {
  const { type, address, text } = operand;
  if (operator === '&') {
    // `&gEfiBlockIoProtocolGuid` and `&MyFunction`, as C code spells them.
    if (text || type.name === 'function') return operand;
    if (!address || operand.bits) throw new InputError('Only what lives in memory has an address.');
    return { type: pointerTo(type), value: (context) => BigInt(address(context)) };
  }
  if (operator === '*') {
    const element = elementOf(type);
    if (!element) throw new InputError(`${type.name} is not a pointer. Cast it first, as in *(UINT32 *)ADDRESS.`);
    return inMemory(element, location(operand), memory);
  }
  const value = numeric(operand);
  if (operator === '!') return truth((context) => value(context) === 0n);
  if (operator === '~') return fromBits(promoted(type), (context) => ~value(context));
  return fromBits(promoted(type), operator === '-' ? (context) => -value(context) : value);
}
