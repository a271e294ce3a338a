// Turns an expression's text into an operand, once, against the names of a scope.
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import { INT32, POINTER, UINT32, UINT64, UINTN, isScalar, type AnyType } from '../../uefi/types';
import { MACROS } from './macros';
import { constant, fromBits, hostText, member, numeric, type Operand, type Scope } from './operand';
import { binary, conditional, unary } from './operators';
import { parseExpression, type Expression, type TypeName } from './parser';
import { INT64, pointerTo } from './types';

function integerLiteral({ value, decimal, suffix }: Expression & { kind: 'integer' }): Operand<unknown> {
  const unsigned = suffix.includes('u');
  const fits = [INT32, UINT32, INT64].find(
    ({ size, signed }) =>
      value >> BigInt(size * 8 - (signed ? 1 : 0)) === 0n &&
      (size === 8 || !suffix.includes('l')) &&
      (signed ? !unsigned : unsigned || !decimal),
  );
  return constant(fits ?? UINT64, value);
}

function resolveType<C>({ name, stars }: TypeName, scope: Scope<C>): AnyType {
  const isVoid = stars > 0 && /^(VOID|void)$/.test(name);
  let type = isVoid ? POINTER : scope.lookUpType(name);
  if (!type) throw new InputError(`Unknown type ${name}.${didYouMean(name, scope.typeNames())}`);
  for (let level = isVoid ? 1 : 0; level < stars; level++) type = pointerTo(type);
  return type;
}

function offsetOf<C>(typeName: Expression, field: Expression, scope: Scope<C>): { type: AnyType; offset: bigint } {
  if (typeName?.kind !== 'name' || field?.kind !== 'name') throw new InputError('A type and a member are needed.');
  const type = resolveType({ kind: 'type', name: typeName.name, stars: 0 }, scope);
  const found = type.fields?.find(({ name }) => name === field.name);
  if (!found) throw new InputError(`${type.name} has no member ${field.name}.`);
  return { type, offset: BigInt(found.offset) };
}

/** Three macros take a type and a member, which are no values. */
function compileCall<C>({ name, args }: Expression & { kind: 'call' }, scope: Scope<C>): Operand<C> {
  if (name === 'OFFSET_OF') return constant(UINTN, offsetOf(args[0], args[1], scope).offset);
  if (name === 'CR' || name === 'BASE_CR') {
    const { type, offset } = offsetOf(args[1], args[2], scope);
    const address = numeric(compileNode(args[0], scope));
    return fromBits(pointerTo(type), (context) => address(context) - offset);
  }
  const [count, macro] = MACROS.get(name) ?? [];
  if (!macro) {
    const known = [...MACROS.keys(), 'CR', 'BASE_CR', 'OFFSET_OF'];
    throw new InputError(
      `An expression cannot call ${name}.${didYouMean(name, known) || ` It can call ${known.join(', ')}.`}`,
    );
  }
  if (args.length !== count) throw new InputError(`${name} takes ${count} argument${count === 1 ? '' : 's'}.`);
  const operands = args.map((each) => compileNode(each, scope));
  return macro(operands, scope.memory);
}

function compileNode<C>(node: Expression, scope: Scope<C>): Operand<C> {
  const sub = (inner: Expression): Operand<C> => compileNode(inner, scope);
  const { memory } = scope;
  switch (node.kind) {
    case 'integer':
      return integerLiteral(node);
    case 'string':
      return hostText(() => node.text);
    case 'name': {
      const found = scope.lookUp(node.name);
      if (!found) throw new InputError(`Unknown name ${node.name}.${didYouMean(node.name, scope.names())}`);
      return found;
    }
    case 'unary':
      return unary(node.operator, sub(node.operand), memory);
    case 'binary':
      return binary(node.operator, sub(node.left), sub(node.right), memory);
    case 'conditional':
      return conditional(sub(node.test), sub(node.whenTrue), sub(node.whenFalse));
    case 'member':
      return member(sub(node.object), node.name, memory);
    case 'index':
      return unary('*', binary('+', sub(node.object), sub(node.index), memory), memory);
    case 'cast': {
      const type = resolveType(node.type, scope);
      if (!isScalar(type)) throw new InputError(`A value cannot be cast to ${type.name}. Did you mean ${type.name} *?`);
      return fromBits(type, numeric(sub(node.operand)));
    }
    case 'sizeof':
      return constant(UINTN, BigInt((node.of.kind === 'type' ? resolveType(node.of, scope) : sub(node.of).type).size));
    case 'call':
      return compileCall(node, scope);
  }
}

export function compile<C>(text: string, scope: Scope<C>): Operand<C> {
  const isType = (name: string): boolean => scope.lookUpType(name) !== undefined && !scope.lookUp(name);
  return compileNode(parseExpression(text, isType), scope);
}
