// The syntax of the C expressions in conditions, log messages, watches and hovers. Nothing in it has a side effect.
import { InputError } from '../../common/errors';

export type Expression =
  | { kind: 'integer'; value: bigint; decimal: boolean; suffix: string }
  | { kind: 'string'; text: string }
  | { kind: 'name'; name: string }
  | { kind: 'unary'; operator: string; operand: Expression }
  | { kind: 'binary'; operator: string; left: Expression; right: Expression }
  | { kind: 'conditional'; test: Expression; whenTrue: Expression; whenFalse: Expression }
  | { kind: 'member'; object: Expression; name: string }
  | { kind: 'index'; object: Expression; index: Expression }
  | { kind: 'call'; name: string; args: Expression[] }
  | { kind: 'cast'; type: TypeName; operand: Expression }
  | { kind: 'sizeof'; of: Expression | TypeName };

export interface TypeName {
  kind: 'type';
  name: string;
  stars: number;
}

const MAX_TOKENS = 1000;
const MAX_DEPTH = 64;

const BY_PRECEDENCE = ['||', '&&', '|', '^', '&', '== !=', '< <= > >=', '<< >>', '+ -', '* / %'];
const PRECEDENCE = new Map(BY_PRECEDENCE.flatMap((row, level) => row.split(' ').map((operator) => [operator, level])));
const TOKEN = /L?"(?:[^"\\]|\\.)*"|L?'(?:[^'\\]|\\.)*'|[\w$]+|->|<<|>>|[<>=!]=|&&|\|\||\S/g;
const NAME = /^[a-z_$][\w$]*$/i;
const INTEGER_WORD = /\b(unsigned|signed|long|short|int|char)$/;
const QUALIFIERS = ['const', 'CONST', 'volatile', 'struct', 'union', 'enum'];
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', 0: '\0', '\\': '\\', '"': '"', "'": "'" };

function unquote(token: string): string {
  return token.slice(token.startsWith('L') ? 2 : 1, -1).replace(/\\(x[\da-f]{1,4}|.)/gi, (whole, escape: string) => {
    if (escape.length > 1) return String.fromCharCode(parseInt(escape.slice(1), 16));
    return ESCAPES[escape] ?? whole; // So that L"\EFI\BOOT" means what was typed.
  });
}

function parseNumber(token: string): Expression {
  const [, digits, suffix] =
    /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)([ul]{0,3})$/i.exec(token.replaceAll('_', '')) ?? [];
  if (digits === undefined) throw new InputError(`${token} is not a number.`);
  const value = BigInt(digits.replace(/^0(?=\d)/, '0o'));
  if (value >> 64n) throw new InputError(`${token} does not fit in 64 bits.`);
  return { kind: 'integer', value, decimal: !digits.startsWith('0'), suffix: suffix.toLowerCase() };
}

class Parser {
  private position = 0;
  private depth = 0;

  constructor(
    private readonly tokens: string[],
    private readonly isType: (name: string) => boolean,
  ) {}

  whole(): Expression {
    const expression = this.conditional();
    if (this.next !== undefined) throw this.unexpected('an operator');
    return expression;
  }

  private get next(): string | undefined {
    return this.tokens[this.position];
  }

  private unexpected(wanted: string): InputError {
    if (this.next === '=') return new InputError('An expression cannot assign. Did you mean ==?');
    if (this.next === '"' || this.next === "'") return new InputError(`The closing ${this.next} is missing.`);
    return new InputError(`Expected ${wanted} ${this.next === undefined ? 'at the end' : `before "${this.next}"`}.`);
  }

  private accept(...choices: string[]): string | undefined {
    return choices.includes(this.next!) ? this.tokens[this.position++] : undefined;
  }

  private closedBy<T>(closer: string, inner: T): T {
    if (!this.accept(closer)) throw this.unexpected(`"${closer}"`);
    return inner;
  }

  private conditional(): Expression {
    const test = this.binary(0);
    if (!this.accept('?')) return test;
    return {
      kind: 'conditional',
      test,
      whenTrue: this.closedBy(':', this.conditional()),
      whenFalse: this.conditional(),
    };
  }

  private binary(lowest: number): Expression {
    let left = this.unary();
    for (let level; (level = PRECEDENCE.get(this.next!) ?? -1) >= lowest;) {
      left = { kind: 'binary', operator: this.tokens[this.position++], left, right: this.binary(level + 1) };
    }
    return left;
  }

  /** `(TYPE *)`, if that comes next. */
  private typeName(): TypeName | undefined {
    const start = this.position;
    if (!this.accept('(')) return undefined;
    while (this.accept(...QUALIFIERS));
    let name = this.tokens[this.position++] ?? '';
    while (INTEGER_WORD.test(name) && INTEGER_WORD.test(this.next ?? '')) name += ` ${this.tokens[this.position++]}`;
    let stars = 0;
    for (let word; (word = this.accept('*', ...QUALIFIERS));) if (word === '*') stars++;
    // With a star it can only be a type, so that a misspelt one is reported as such.
    if (NAME.test(name.split(' ')[0]) && (stars > 0 || this.isType(name)) && this.accept(')'))
      return { kind: 'type', name, stars };
    this.position = start;
    return undefined;
  }

  private unary(): Expression {
    if (++this.depth > MAX_DEPTH) throw new InputError(`The expression nests more than ${MAX_DEPTH} deep.`);
    const operator = this.accept('!', '~', '-', '+', '*', '&', 'sizeof');
    const type = operator ? undefined : this.typeName();
    let result: Expression;
    if (operator === 'sizeof') result = { kind: 'sizeof', of: this.typeName() ?? this.unary() };
    else if (operator) result = { kind: 'unary', operator, operand: this.unary() };
    else if (type) result = { kind: 'cast', type, operand: this.unary() };
    else result = this.postfix(this.primary());
    this.depth--;
    return result;
  }

  private postfix(object: Expression): Expression {
    if (this.accept('[')) return this.postfix({ kind: 'index', object, index: this.closedBy(']', this.conditional()) });
    // As in gdb, "." and "->" each do for the other.
    if (!this.accept('.', '->')) return object;
    if (!NAME.test(this.next ?? '')) throw this.unexpected("a member's name");
    return this.postfix({ kind: 'member', object, name: this.tokens[this.position++] });
  }

  private primary(): Expression {
    if (this.accept('(')) return this.closedBy(')', this.conditional());
    if (!/^([\w$]|["'].)/.test(this.next ?? '')) throw this.unexpected('a value');
    const token = this.tokens[this.position++];
    if (/^\d/.test(token)) return parseNumber(token);
    if (token.endsWith('"')) return { kind: 'string', text: unquote(token) };
    if (token.endsWith("'")) {
      if (unquote(token).length !== 1)
        throw new InputError(`${token} is not one character. A string has double quotes.`);
      return parseNumber(String(unquote(token).charCodeAt(0)));
    }
    if (!this.accept('(')) return { kind: 'name', name: token };
    const args = [this.conditional()];
    while (this.accept(',')) args.push(this.conditional());
    return this.closedBy(')', { kind: 'call', name: token, args });
  }
}

/** `isType` tells a cast from a name in parentheses. */
export function parseExpression(text: string, isType: (name: string) => boolean): Expression {
  const tokens = text.match(TOKEN) ?? [];
  if (tokens.length > MAX_TOKENS) throw new InputError(`The expression has more than ${MAX_TOKENS} tokens.`);
  return new Parser(tokens, isType).whole();
}
