// C's integer constant expressions, as array sizes, enumerators and initialisers use them.
import { excerpt } from '../diagnostics';
import { LIMITS } from '../limits';
import { unescape } from '../values/expression';
import { ValueProblem } from '../values/problem';

export interface ConstantScope {
  constant(name: string): bigint | undefined;
  /** The type that some tokens name, if they name one. */
  type(tokens: readonly string[]): { readonly size: number } | undefined;
}

type Operation = (left: bigint, right: bigint) => bigint | boolean;

const LEVELS: Record<string, Operation>[] = [
  { '||': (a, b) => a !== 0n || b !== 0n },
  { '&&': (a, b) => a !== 0n && b !== 0n },
  { '|': (a, b) => a | b },
  { '^': (a, b) => a ^ b },
  { '&': (a, b) => a & b },
  { '==': (a, b) => a === b, '!=': (a, b) => a !== b },
  { '<': (a, b) => a < b, '>': (a, b) => a > b, '<=': (a, b) => a <= b, '>=': (a, b) => a >= b },
  { '<<': (a, b) => a << (b & 63n), '>>': (a, b) => a >> (b & 63n) },
  { '+': (a, b) => a + b, '-': (a, b) => a - b },
  { '*': (a, b) => a * b, '/': (a, b) => (b ? a / b : 0n), '%': (a, b) => (b ? a % b : 0n) },
];

export function unknown(message: string): ValueProblem {
  return new ValueProblem('pcd/unknown-layout', message);
}

/** The index of the bracket that closes the one at `open`, or the length if none does. */
export function closerOf(tokens: readonly string[], open: number): number {
  let depth = 0;
  for (let index = open; index < tokens.length; index++) {
    if ('([{'.includes(tokens[index])) depth++;
    else if (')]}'.includes(tokens[index]) && --depth === 0) return index;
  }
  return tokens.length;
}

export function constantValue(tokens: readonly string[], scope: ConstantScope): bigint {
  let index = 0;
  let depth = 0;
  const fail = (): ValueProblem => unknown(`${excerpt(tokens.join(' '))} is not a constant that its headers define.`);

  const conditional = (): bigint => {
    const condition = binary(0);
    if (tokens[index] !== '?') return condition;
    index++;
    const whenTrue = nested(conditional);
    index++;
    const whenFalse = nested(conditional);
    return condition ? whenTrue : whenFalse;
  };
  const nested = (part: () => bigint): bigint => {
    if (++depth > LIMITS.nesting) throw fail();
    const value = part();
    depth--;
    return value;
  };
  const binary = (level: number): bigint => {
    if (level === LEVELS.length) return nested(unary);
    let value = binary(level + 1);
    while (Object.hasOwn(LEVELS[level], tokens[index] ?? ''))
      value = BigInt.asIntN(128, BigInt(LEVELS[level][tokens[index++]](value, binary(level + 1))));
    return value;
  };
  const typeInParentheses = (open: number): { size: number } | undefined => {
    const close = closerOf(tokens, open);
    const type = scope.type(tokens.slice(open + 1, close));
    if (type) index = close + 1;
    return type;
  };
  const unary = (): bigint => {
    const token = tokens[index++] ?? '';
    if (token === '-') return -nested(unary);
    if (token === '+') return nested(unary);
    if (token === '~') return ~nested(unary);
    if (token === '!') return BigInt(nested(unary) === 0n);
    if (token === 'sizeof') {
      const type = typeInParentheses(index);
      if (!type) throw fail();
      return BigInt(type.size);
    }
    if (token === '(') {
      const cast = typeInParentheses(index - 1);
      if (cast) return BigInt.asUintN(cast.size * 8, nested(unary));
      const value = conditional();
      index++;
      return value;
    }
    const digits = /^(0x[0-9a-f]+|0b[01]+|\d+)[ul]*$/i.exec(token)?.[1];
    if (digits) return BigInt(/^0[0-7]+$/.test(digits) ? `0o${digits}` : digits);
    if (/^L?'.+'$/.test(token)) return BigInt(unescape(token.slice(token.indexOf("'") + 1, -1)).charCodeAt(0));
    const value = scope.constant(token);
    if (value === undefined) throw fail();
    return value;
  };

  const value = conditional();
  if (index !== tokens.length) throw fail();
  return value;
}
