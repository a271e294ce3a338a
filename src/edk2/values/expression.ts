// The expression language of directives and PCD values. Integers have no width, as in BaseTools: a result is
// checked against its type afterwards.
import { excerpt } from '../diagnostics';
import { LIMITS } from '../limits';
import { guidFromC } from './guid';
import { expandInExpression, type MacroLookup } from './macros';
import { ValueProblem } from './problem';

/** Anything but a number. A bare word is a string; `text` is what stands between the quotes or braces. */
export interface Text {
  readonly form: '"' | 'L"' | "'" | "L'" | 'word' | 'array' | 'guid';
  readonly text: string;
}

export type Value = bigint | boolean | Text;

export interface Scope {
  readonly macro?: MacroLookup;
  /** The expression that a PCD was given. */
  readonly pcd?: (name: string) => string | undefined;
  /** The value of a GUID's C name. */
  readonly guid?: (name: string) => string | undefined;
  readonly warn?: (message: string) => void;
  readonly undefinedMacro?: (name: string) => void;
}

const SPELLINGS = new Map(
  Object.entries({
    ...{ or: '||', OR: '||', and: '&&', AND: '&&', xor: '^', XOR: '^', not: '!', NOT: '!', IN: 'in' },
    ...{ EQ: '==', NE: '!=', LT: '<', GT: '>', LE: '<=', GE: '>=' },
  }),
);

const PRECEDENCE = new Map(
  ['||', '&&', '|', '^', '&', '== != in !', '< > <= >=', '<< >>', '+ -', '* / %'].flatMap((operators, level) =>
    operators.split(' ').map((operator) => [operator, level] as const),
  ),
);

const OPERATOR = /[A-Za-z]\w*|&&|\|\||[=!<>]=|<<|>>|[-+*/%&|^~!<>?:]/y;
const STRING = /(L?")((?:[^"\\]|\\.)*)"|(L?')((?:[^'\\]|\\.)*)'/y;
const GUID = /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}(?!\w)/iy;
const BYTE_ARRAY = /\{\s*0x[0-9a-f]{1,2}\s*(?:,\s*0x[0-9a-f]{1,2}\s*)*\}/iy;
const GUID_STRUCTURE = /\{[^{}]*\{[^{}]*\}\s*\}/y;
const CAST = /UINT(8|16|32|64)\(/y;
const PCD_NAME = /^[A-Za-z_]\w*\.[A-Za-z_]\w*$/;
const MAX_BITS = 4096n;

/** A leading zero does not mean octal. */
export function integerOf(text: string): bigint | undefined {
  if (/^(0[xX][0-9a-fA-F]+|\d+)$/.test(text)) return BigInt(text);
  return /^(0[xX](_?[0-9a-fA-F])+|\d(_?\d)*)$/.test(text) ? BigInt(text.replaceAll('_', '')) : undefined;
}

function booleanOf(text: string): boolean | undefined {
  if (text === 'TRUE' || text === 'True' || text === 'true') return true;
  return text === 'FALSE' || text === 'False' || text === 'false' ? false : undefined;
}

/** Spells a value so that it reads back the same. */
export function spell(value: Value): string {
  if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
  if (typeof value === 'bigint') return value < 0n ? `(0 - ${-value})` : value.toString();
  if (value.form === 'array') return `{${value.text}}`;
  return value.form === 'word' || value.form === 'guid' ? value.text : value.form + value.text + value.form.at(-1)!;
}

export function isTrue(value: Value): boolean {
  return typeof value === 'object' ? value.text !== '' : Boolean(value);
}

function invalid(message: string, culprit?: string): ValueProblem {
  return new ValueProblem('expression/invalid', message, { culprit });
}

function compare<T>(operator: string, left: T, right: T): boolean | undefined {
  if (operator === '==') return left === right;
  if (operator === '!=') return left !== right;
  if (operator === '<') return left < right;
  if (operator === '>') return left > right;
  if (operator === '<=') return left <= right;
  return operator === '>=' ? left >= right : undefined;
}

function arithmetic(operator: string, left: bigint, right: bigint): bigint {
  if (operator === '+') return left + right;
  if (operator === '-') return left - right;
  if (operator === '*') return left * right;
  if (operator === '&') return left & right;
  if (operator === '|') return left | right;
  if (operator === '^') return left ^ right;
  if (operator === '<<' || operator === '>>') {
    if (right < 0n || right > MAX_BITS) throw invalid(`cannot shift by ${right} bits.`, operator);
    return operator === '<<' ? left << right : left >> right;
  }
  if (right === 0n) throw invalid('division by zero.', operator);
  // Division rounds down, not towards zero.
  const remainder = ((left % right) + right) % right;
  return operator === '%' ? remainder : (left - remainder) / right;
}

function comparable(value: Text): string {
  return value.form === '"' || value.form === 'word' ? value.text : spell(value);
}

class Evaluator {
  private index = 0;
  private readonly word: RegExp;

  constructor(
    private readonly text: string,
    private readonly scope: Scope,
    private depth: number,
    private readonly pcdValues: Map<string, Value>,
  ) {
    // A colon belongs to a word, as in a drive letter, unless it may be half of `?:`.
    this.word = text.includes('?') ? /[\w.]+/y : /[\w.:]+/y;
  }

  run(): Value {
    const value = this.conditional();
    const rest = this.text.slice(this.index).trim();
    if (rest === '') return value;
    if (rest[0] === '=')
      throw new ValueProblem('expression/invalid', 'compare with ==, not =.', { culprit: '=', replacement: '==' });
    throw invalid(`expected an operator before ${excerpt(rest)}.`, rest);
  }

  private take(pattern: RegExp): RegExpExecArray | null {
    while (this.text[this.index] === ' ' || this.text[this.index] === '\t') this.index++;
    pattern.lastIndex = this.index;
    const match = pattern.exec(this.text);
    if (match) this.index = pattern.lastIndex;
    return match;
  }

  /** Takes the next operator if the caller wants it. */
  private operator(wanted: (operator: string) => boolean): string | undefined {
    const before = this.index;
    const spelling = this.take(OPERATOR)?.[0];
    const operator = spelling && (SPELLINGS.get(spelling) ?? spelling);
    if (operator && wanted(operator)) return operator;
    this.index = before;
    return undefined;
  }

  private conditional(): Value {
    let value = this.binary(0);
    while (this.operator((operator) => operator === '?')) {
      const whenTrue = this.binary(0);
      if (!this.operator((operator) => operator === ':')) throw invalid('this ? has no : after it.', '?');
      const whenFalse = this.binary(0);
      value = isTrue(value) ? whenTrue : whenFalse;
    }
    return value;
  }

  private binary(lowest: number): Value {
    let left = this.unary();
    for (;;) {
      const operator = this.operator((each) => (PRECEDENCE.get(each) ?? -1) >= lowest);
      if (!operator) return left;
      if (operator === '!' && !this.operator((each) => each === 'in')) throw invalid('expected IN after NOT.');
      left = this.apply(operator, left, this.binary(PRECEDENCE.get(operator)! + 1));
    }
  }

  private apply(operator: string, left: Value, right: Value): Value {
    if (operator === 'in' || operator === '!') {
      const words = typeof right === 'object' ? comparable(right).split(/\s+/) : [];
      return (typeof left === 'object' && words.includes(comparable(left))) === (operator === 'in');
    }
    if (typeof left === 'object' || typeof right === 'object') return this.applyToText(operator, left, right);
    if (operator === '&&') return Boolean(left) && Boolean(right);
    if (operator === '||') return Boolean(left) || Boolean(right);
    const comparison = compare(operator, BigInt(left), BigInt(right));
    if (comparison !== undefined) return comparison;

    const booleans = [left, right].filter((operand) => typeof operand === 'boolean').length;
    if (booleans > 0 && (operator === '+' || operator === '-')) this.scope.warn?.('TRUE or FALSE is used as a number.');
    else if (booleans === 1 && !'&|^'.includes(operator))
      throw invalid(`${operator} cannot take TRUE or FALSE.`, operator);
    const result = arithmetic(operator, BigInt(left), BigInt(right));
    if (BigInt.asIntN(Number(MAX_BITS) * 2, result) !== result) throw invalid('the number is far too large.', operator);
    return booleans === 2 && '&|^'.includes(operator) ? result !== 0n : result;
  }

  private applyToText(operator: string, left: Value, right: Value): Value {
    const text = spell(typeof left === 'object' ? left : right);
    if (typeof left === 'object' && typeof right === 'object') {
      if (left.form.startsWith('L') !== right.form.startsWith('L')) {
        throw invalid('a wide string cannot be compared with a narrow one.', operator);
      }
      const comparison = compare(operator, comparable(left), comparable(right));
      if (comparison !== undefined) return comparison;
    } else if (operator === '==' || operator === '!=') {
      const outcome = operator === '!=';
      this.scope.warn?.(
        `the string ${excerpt(text)} is compared with a number, so ${operator} is always ${spell(outcome)}.`,
      );
      return outcome;
    }
    throw invalid(`${operator} cannot take the string ${excerpt(text)}.`, text);
  }

  private unary(): Value {
    if (++this.depth > LIMITS.nesting) {
      throw new ValueProblem('limit/nesting', `this refers to itself, or nests more than ${LIMITS.nesting} deep.`);
    }
    const operator = this.operator((each) => each === '!' || each === '~');
    const operand = operator ? this.unary() : this.primary();
    this.depth--;
    if (!operator) return operand;
    if (typeof operand === 'object') throw invalid(`${operator} cannot take the string ${excerpt(spell(operand))}.`);
    return operator === '!' ? !operand : ~BigInt(operand);
  }

  private parenthesised(): Value {
    const value = this.conditional();
    if (!this.take(/\)/y)) throw invalid('a ) is missing.');
    return value;
  }

  private primary(): Value {
    if (this.take(/\(/y)) return this.parenthesised();
    let match = this.take(STRING);
    if (match) return { form: (match[1] ?? match[3]) as Text['form'], text: match[2] ?? match[4] };
    if ((match = this.take(CAST))) return this.cast(Number(match[1]));
    if ((match = this.take(GUID))) return { form: 'guid', text: match[0].toLowerCase() };
    if ((match = this.take(this.word))) return this.named(match[0]);
    if ((match = this.take(BYTE_ARRAY))) return { form: 'array', text: match[0].slice(1, -1).replace(/\s/g, '') };
    const rest = this.text.slice(this.index);
    if ((match = this.take(GUID_STRUCTURE)) && guidFromC(match[0])) {
      return { form: 'array', text: match[0].slice(1, -1).replace(/\s/g, '') };
    }
    if (rest === '') throw invalid('a value is missing.');
    if (rest[0] === '-') throw invalid('there are no negative numbers.', rest);
    throw invalid(
      /^["']/.test(rest) ? 'the string has no closing quote.' : `expected a value at ${excerpt(rest)}.`,
      rest,
    );
  }

  private cast(bits: number): bigint {
    const value = this.parenthesised();
    const number = typeof value === 'object' ? packedInteger(textBytes(value), bits / 8) : BigInt(value);
    if (number !== undefined && number >= 0n && number >> BigInt(bits) === 0n) return number;
    throw new ValueProblem('pcd/too-large', `${excerpt(spell(value))} does not fit in UINT${bits}().`);
  }

  private named(word: string): Value {
    const literal = integerOf(word) ?? booleanOf(word);
    if (literal !== undefined) return literal;
    if (!PCD_NAME.test(word)) return { form: 'word', text: word };
    let value = this.pcdValues.get(word);
    if (value === undefined) {
      const expression = this.scope.pcd?.(word);
      if (expression === undefined) {
        const message = `${word} has no value here. An expression can only use a PCD that the DSC has set in [PcdsFixedAtBuild] or [PcdsFeatureFlag].`;
        throw new ValueProblem('expression/invalid', message, { culprit: word, unknownPcd: true });
      }
      value = new Evaluator(withMacros(expression, this.scope), this.scope, this.depth, this.pcdValues).run();
      this.pcdValues.set(word, value);
    }
    return value;
  }
}

function withMacros(text: string, scope: Scope): string {
  return expandInExpression(text, (name) => {
    const value = scope.macro?.(name) ?? scope.pcd?.(name);
    if (value === undefined) scope.undefinedMacro?.(name);
    return value;
  });
}

/** Throws a ValueProblem. */
export function evaluate(text: string, scope: Scope): Value {
  return integerOf(text) ?? booleanOf(text) ?? new Evaluator(withMacros(text, scope), scope, 0, new Map()).run();
}

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', a: '\x07', b: '\b', f: '\f', v: '\v' };

export function unescape(text: string): string {
  return text.replace(/\\(x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|[0-7]{1,3}|[nrtabfv\\"'])/g, (_escape, body: string) => {
    if (body[0] === 'x' || body[0] === 'u') return String.fromCharCode(parseInt(body.slice(1), 16));
    return /\d/.test(body) ? String.fromCharCode(parseInt(body, 8)) : (ESCAPES[body] ?? body);
  });
}

/** Double quotes add a terminator and single quotes do not; L makes each character two bytes. */
export function textBytes({ form, text }: Text): Uint8Array {
  if (form === 'array' || form === 'guid') throw invalid(`${excerpt(spell({ form, text }))} cannot stand here.`);
  const terminated = !form.endsWith("'");
  if (!terminated && text === '') throw invalid('single quotes must hold at least one character.');
  return Buffer.from(unescape(text) + (terminated ? '\0' : ''), form[0] === 'L' ? 'utf16le' : 'latin1');
}

/** Bytes as a little-endian number, unless there are more than `size`. */
export function packedInteger(bytes: Uint8Array, size: number): bigint | undefined {
  return bytes.length > size ? undefined : bytes.reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
}

export function littleEndian(value: bigint, size: number): number[] {
  return Array.from({ length: size }, (_, index) => Number((value >> BigInt(8 * index)) & 0xffn));
}
