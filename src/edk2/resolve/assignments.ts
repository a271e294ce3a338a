// Turns the lines that set PCDs, and --pcd, into assignments with checked values.
import { InputError } from '../../common/errors';
import { excerpt, replaceFix, type Details, type DiagnosticList } from '../diagnostics';
import type { Origin, PcdAssignment } from '../platform';
import type { PcdDeclaration } from '../readers/dec';
import type { DscPcdEntry } from '../readers/dsc';
import { narrow, slice } from '../syntax/fields';
import { SourceFile, type Token } from '../syntax/source';
import { integerOf, type Scope } from '../values/expression';
import { isCode, pcdValue, plainValue, type PcdValue } from '../values/pcd-value';
import { attempt, ValueProblem } from '../values/problem';

/** The path of the stand-in file that holds a `--pcd` argument. */
export const COMMAND_LINE = '<command line>';

const MAX_SIZE = 0xffff;

export interface CommandLinePcd {
  /** `[Space.]Name[.Field]`. */
  readonly target: Token;
  readonly valueAt: Token;
}

export function readCommandLinePcds(args: readonly string[]): CommandLinePcd[] {
  const file = new SourceFile(COMMAND_LINE, args.map((arg) => `--pcd ${arg}`).join('\n'));
  let start = 0;
  return args.map((arg) => {
    const whole = file.token(start + 6, start + 6 + arg.length);
    start = whole.end + 1;
    const equals = arg.indexOf('=');
    if (equals < 1 || equals === arg.length - 1)
      throw new InputError(`--pcd ${arg}: expected [TokenSpace.]Name=VALUE.`);
    return { target: slice(whole, 0, equals), valueAt: slice(whole, equals + 1) };
  });
}

/** A shell has eaten the quotes: `H"{1}"` arrives as `H{1}`, `L"Text"` as `LText`, and `"Text"` as `Text`. */
export function commandLineExpression(text: string, numeric: boolean): string {
  if (/^L?["']/.test(text)) return text;
  if (text[0] === 'H') return text.slice(1).replace(/^"(\{.*\})"$/, '$1');
  if (text[0] === 'L') return `L"${text.slice(1)}"`;
  if (/^(true|false)$/i.test(text)) return numeric ? text.toUpperCase() : text.length === 4 ? '"1"' : '"0"';
  return numeric && /^(\d+$|0x)/i.test(text) ? text : `"${text}"`;
}

/** Evaluates the values of one architecture. `checked` is false for those that build never looks at. */
export class AssignmentReader {
  constructor(
    readonly scope: Scope,
    private readonly diagnostics: DiagnosticList,
  ) {}

  value(
    declaration: PcdDeclaration,
    at: Token,
    text: string,
    checked: boolean,
    lostMacros: readonly string[] = [],
  ): PcdValue | undefined {
    if (text === '' || isCode(text)) return undefined;
    const plain = plainValue(text, declaration.type);
    if (plain !== undefined) return plain;
    const prefix = `${declaration.name.text}: `;
    const scope: Scope = {
      ...this.scope,
      warn: (message) => this.diagnostics.report('expression/suspicious', at, prefix + message),
      undefinedMacro: (name) => {
        if (at.text.includes(`$(${name})`) && !lostMacros.includes(name)) return;
        const where = lostMacros.includes(name)
          ? 'in a fixed value that is not a plain expression'
          : 'in a PCD that this value names';
        this.diagnostics.report(
          'macro/not-expanded',
          narrow(at, `$(${name})`),
          `${prefix}build reads $(${name}) as 0 ${where}.`,
        );
      },
    };
    const wrapped = declaration.structure && integerOf(text) !== undefined ? `{${text}}` : text;
    const value = attempt(() => pcdValue(wrapped, declaration.type, scope));
    if (!(value instanceof ValueProblem)) return value;
    value.report(this.diagnostics, at, prefix, this.details(declaration, checked));
    return undefined;
  }

  private details(declaration: PcdDeclaration, checked: boolean): Details {
    return {
      severity: checked ? undefined : 'warning',
      related: [{ at: declaration.typeAt, message: `Declared as ${declaration.typeAt.text} here.` }],
    };
  }

  fromDsc(entry: DscPcdEntry, declaration: PcdDeclaration, origin: Origin, checked: boolean): PcdAssignment {
    const { name, field, access, operands, texts } = entry;
    if (field) return { origin, name, field, access, valueAt: operands[0] ?? name, text: texts[0] ?? '' };
    const details = this.details(declaration, checked);
    const sized = declaration.typeAt.text === 'VOID*';
    let valueIndex = 0;
    let extras: Partial<PcdAssignment>;
    let most = 3;
    if (access.endsWith('Hii')) {
      [valueIndex, most] = [3, 5];
      extras = { variable: this.variable(entry, details) };
    } else if (access.endsWith('Vpd')) {
      valueIndex = sized ? 2 : 1;
      extras = { vpdOffset: texts[0], maxSize: sized ? this.maxSize(entry, 1, details) : undefined };
      if (texts[0] !== '*' && integerOf(texts[0]) === undefined) {
        this.diagnostics.report('syntax/invalid', operands[0], `${name.text}: a VPD offset is a number or *.`, details);
      }
    } else {
      if (access === 'FeatureFlag') most = 1;
      else if (texts[1]) this.checkStatedType(entry, declaration, details);
      extras = { maxSize: this.maxSize(entry, 2, details) };
    }
    if (operands.length > most)
      this.diagnostics.report(
        'syntax/invalid',
        operands[most],
        `${name.text} has too many fields. A | in an expression needs parentheses around it.`,
      );
    const text = texts[valueIndex] ?? '';
    const valueAt = text ? operands[valueIndex] : name;
    return {
      origin,
      name,
      field,
      access,
      valueAt,
      text,
      value: this.value(declaration, valueAt, text, checked, entry.lostMacros),
      ...extras,
    };
  }

  private checkStatedType({ name, operands, texts }: DscPcdEntry, declaration: PcdDeclaration, details: Details): void {
    const declared = declaration.typeAt.text;
    if (texts[1] === declared) return;
    if (/^(VOID\*|[A-Za-z_][\w[\]]*)$/.test(texts[1])) {
      const message = `${name.text} is declared as ${declared}, not ${excerpt(texts[1])}.`;
      this.diagnostics.report('pcd/wrong-type', operands[1], message, {
        ...details,
        fixes: () => [replaceFix(operands[1], declared)],
      });
      return;
    }
    const whole = name.file.token(operands[0].start, operands.at(-1)!.end);
    const message = `${name.text}: expected a type after this |. A | in an expression needs parentheses around it.`;
    this.diagnostics.report('syntax/invalid', operands[1], message, {
      fixes: () => [replaceFix(whole, `(${whole.text})`)],
    });
  }

  private maxSize({ name, operands, texts }: DscPcdEntry, index: number, details: Details): PcdAssignment['maxSize'] {
    if (!texts[index]) return undefined;
    const bytes = integerOf(texts[index]);
    if (bytes !== undefined && bytes <= MAX_SIZE) return { bytes: Number(bytes), at: operands[index] };
    this.diagnostics.report(
      'syntax/invalid',
      operands[index],
      `${name.text}: a maximum size is a number up to 0xFFFF.`,
      details,
    );
    return undefined;
  }

  private variable({ name, operands, texts }: DscPcdEntry, details: Details): PcdAssignment['variable'] {
    const report = (index: number, message: string): void =>
      this.diagnostics.report('syntax/invalid', operands[index], `${name.text}: ${message}`, details);
    if (texts.length < 3) {
      report(0, 'an HII PCD is set as L"Variable"|Guid|Offset[|Default[|Attributes]].');
      return undefined;
    }
    const [variable, guidName, offset, , attributes = ''] = texts;
    if (!/^L["'].+["']$/.test(variable)) report(0, 'the name of the variable must be a wide string, and not empty.');
    if (!/^\w+\.\w+$/.test(offset) && (integerOf(offset) ?? Infinity) > MAX_SIZE)
      report(2, 'the offset must be a number up to 0xFFFF.');
    const flags = attributes.split(/\s*,\s*/).filter(Boolean);
    if (flags.some((flag) => !/^(NV|BS|RT|RO)$/.test(flag))) report(4, 'the attributes are NV, BS, RT and RO.');
    else if (flags.includes('RT') && !flags.includes('BS')) report(4, 'RT needs BS as well.');
    return { name: variable.slice(2, -1), guid: this.scope.guid?.(guidName) ?? '', offset, attributes };
  }
}
