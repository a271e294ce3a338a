// Turns an expression's text into an operand, once, against the names of a scope.
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import type { Reader } from '../../uefi/guest-memory';
import { isError } from '../../uefi/status';
import { INT32, POINTER, UINT32, UINT64, UINTN, isScalar, type AnyType } from '../../uefi/types';
import { constant, contents, fromBits, hostText, member, numeric, type Operand, type Scope } from './operand';
import { binary, commonType, sameContents, truth, unary } from './operators';
import { parseExpression, type Expression, type TypeName } from './parser';
import { INT64, pointerTo, type Member } from './types';

type Builtin = <C>(memory: Reader, first: Operand<C>, second: Operand<C>) => Operand<C>;

function onStrings(type: typeof INT32, apply: (first: string, second: string) => number): Builtin {
  return (memory, first, second) => {
    const [a, b] = [contents(first, memory), contents(second, memory)];
    return fromBits(type, (context) => BigInt(apply(a(context) ?? '', b(context) ?? '')));
  };
}

const compareStrings = onStrings(INT32, (a, b) => Number(a > b) - Number(a < b));
const containsString = onStrings(INT32, (a, b) => Number(a.includes(b)));

/** The EDK II macros and functions that conditions are written with, and how many arguments each takes. */
const BUILTINS = new Map<string, [count: number, Builtin]>([
  [
    'EFI_ERROR',
    [
      1,
      (_memory, status) => {
        const value = numeric(status);
        return truth((context) => isError(value(context)));
      },
    ],
  ],
  ['CompareGuid', [2, (memory, first, second) => truth(sameContents(first, second, memory))]],
  ['StrCmp', [2, compareStrings]],
  ['AsciiStrCmp', [2, compareStrings]],
  ['StrStr', [2, containsString]],
  ['AsciiStrStr', [2, containsString]],
]);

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

/** `CR (Link, TYPE, Field, SIGNATURE)` and `BASE_CR`: the struct that has a member at an address. */
function containingRecord<C>([link, typeName, field]: Expression[], scope: Scope<C>): Operand<C> {
  if (typeName?.kind !== 'name' || field?.kind !== 'name')
    throw new InputError('CR takes a pointer, a type and a member.');
  const type = resolveType({ kind: 'type', name: typeName.name, stars: 0 }, scope);
  const found: Member | undefined = type.fields?.find(({ name }) => name === field.name);
  if (!found) throw new InputError(`${type.name} has no member ${field.name}.`);
  const address = numeric(compileNode(link, scope));
  return fromBits(pointerTo(type), (context) => address(context) - BigInt(found.offset));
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
    case 'conditional': {
      const [yes, no] = [sub(node.whenTrue), sub(node.whenFalse)];
      const [test, a, b] = [numeric(sub(node.test)), numeric(yes), numeric(no)];
      const type = yes.type === no.type && isScalar(yes.type) ? yes.type : commonType(yes.type, no.type);
      return fromBits(type, (context) => (test(context) !== 0n ? a(context) : b(context)));
    }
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
    case 'call': {
      if (node.name === 'CR' || node.name === 'BASE_CR') return containingRecord(node.args, scope);
      const [count, builtin] = BUILTINS.get(node.name) ?? [];
      if (!builtin) {
        const known = [...BUILTINS.keys(), 'CR', 'BASE_CR'];
        throw new InputError(
          `An expression cannot call ${node.name}.${didYouMean(node.name, known) || ` It can call ${known.join(', ')}.`}`,
        );
      }
      if (node.args.length !== count)
        throw new InputError(`${node.name} takes ${count} argument${count === 1 ? '' : 's'}.`);
      const [first, second] = node.args.map(sub);
      return builtin(memory, first, second);
    }
  }
}

export function compile<C>(text: string, scope: Scope<C>): Operand<C> {
  const isType = (name: string): boolean => scope.lookUpType(name) !== undefined && !scope.lookUp(name);
  return compileNode(parseExpression(text, isType), scope);
}
