// The macros and library functions of EDK II that conditions are written with. Debug information describes no macro.
import { InputError } from '../../common/errors';
import { PAGE_SIZE } from '../../uefi/boot-services';
import type { Reader } from '../../uefi/guest-memory';
import { isError } from '../../uefi/status';
import { INT32, UINT16, UINT32, UINT64, UINTN, type AnyScalar } from '../../uefi/types';
import { constant, contents, fromBits, numeric, type Operand } from './operand';
import { binary, conditional, sameContents, truth } from './operators';
import { INT64 } from './types';

type Macro = <C>(args: Operand<C>[], memory: Reader) => Operand<C>;

const PAGE = BigInt(PAGE_SIZE);

function onNumbers(type: AnyScalar, apply: (...values: bigint[]) => bigint): Macro {
  return (args) => {
    const values = args.map(numeric);
    return fromBits(type, (context) => apply(...values.map((value) => value(context))));
  };
}

function onStrings(apply: (first: string, second: string) => number): Macro {
  return (args, memory) => {
    const [a, b] = args.map((each) => contents(each, memory));
    return fromBits(INT32, (context) => BigInt(apply(a(context) ?? '', b(context) ?? '')));
  };
}

function extreme(operator: '<' | '>'): Macro {
  return ([a, b], memory) => conditional(binary(operator, a, b, memory), a, b);
}

const compareStrings = onStrings((a, b) => Number(a > b) - Number(a < b));
const containsString = onStrings((a, b) => Number(a.includes(b)));
const signature = (...characters: bigint[]): bigint => characters.reduceRight((all, each) => (all << 8n) | each);

const hasFailed: Macro = ([status]) => {
  const value = numeric(status);
  return truth((context) => isError(value(context)));
};

const arraySize: Macro = ([{ type }]) => {
  if (!type.element) throw new InputError(`${type.name} is not an array.`);
  return constant(UINTN, BigInt(type.size / type.element.size || 0));
};

/** Each with the number of its arguments. */
export const MACROS = new Map<string, [count: number, Macro]>([
  ['EFI_ERROR', [1, hasFailed]],
  ['RETURN_ERROR', [1, hasFailed]],
  ['CompareGuid', [2, ([first, second], memory) => truth(sameContents(first, second, memory))]],
  ['StrCmp', [2, compareStrings]],
  ['AsciiStrCmp', [2, compareStrings]],
  ['StrStr', [2, containsString]],
  ['AsciiStrStr', [2, containsString]],
  ['SIGNATURE_16', [2, onNumbers(UINT16, signature)]],
  ['SIGNATURE_32', [4, onNumbers(UINT32, signature)]],
  ['SIGNATURE_64', [8, onNumbers(UINT64, signature)]],
  ['EFI_SIZE_TO_PAGES', [1, onNumbers(UINTN, (size) => (size + PAGE - 1n) / PAGE)]],
  ['EFI_PAGES_TO_SIZE', [1, onNumbers(UINTN, (pages) => pages * PAGE)]],
  ['ARRAY_SIZE', [1, arraySize]],
  ['MIN', [2, extreme('<')]],
  ['MAX', [2, extreme('>')]],
]);

/** Those of Base.h and UefiBaseType.h that stand for a number. */
export function* numberMacros(): Generator<[name: string, Operand<unknown>]> {
  const named = (name: string, value: bigint, type: AnyScalar = UINT64): [string, Operand<unknown>] => [
    name,
    constant(type, value),
  ];
  for (let bit = 0; bit < 64; bit++) {
    const value = 1n << BigInt(bit);
    yield named(`BIT${bit}`, value);
    const size = `${2 ** (bit % 10)}${' KMGTPE'[Math.floor(bit / 10)]}B`;
    if (bit >= 10) yield* [named(`SIZE_${size}`, value), named(`BASE_${size}`, value)];
  }
  for (const [suffix, bits] of Object.entries({ 8: 8n, 16: 16n, 32: 32n, 64: 64n, N: 64n })) {
    yield named(`MAX_UINT${suffix}`, (1n << bits) - 1n);
    yield named(`MAX_INT${suffix}`, (1n << (bits - 1n)) - 1n, INT64);
    yield named(`MIN_INT${suffix}`, -(1n << (bits - 1n)), INT64);
  }
  yield* [named('MAX_BIT', 1n << 63n), named('MAX_ADDRESS', -1n)];
  yield* [named('EFI_PAGE_SIZE', PAGE), named('EFI_PAGE_MASK', PAGE - 1n), named('EFI_PAGE_SHIFT', 12n)];
}
