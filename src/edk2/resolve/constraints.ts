// The limits on a PCD's value beyond its type: @ValidRange, @ValidList, @Expression and a maximum size.
import { excerpt, replaceFix, type Code, type DiagnosticList, type Fix } from '../diagnostics';
import type { PcdAssignment } from '../platform';
import type { PcdDeclaration } from '../readers/dec';
import type { Token } from '../syntax/source';
import { leadingOf } from '../syntax/tree';
import { evaluate, integerOf, isTrue } from '../values/expression';
import { formatValue, type PcdValue } from '../values/pcd-value';
import { attempt, ValueProblem } from '../values/problem';

export interface Constraint {
  readonly kind: 'ValidRange' | 'ValidList' | 'Expression';
  /** What follows the error number. */
  readonly at: Token;
}

const NUMBER = '0[xX][0-9a-fA-F]+|\\d+';
const known = new WeakMap<PcdDeclaration, Constraint[]>();

export function constraintsOf(declaration: PcdDeclaration): Constraint[] {
  const { leadingStart, file } = declaration.statement;
  let constraints = known.get(declaration);
  if (!constraints) {
    constraints = Array.from(
      leadingOf(declaration.statement).matchAll(
        /^[ \t]*#+[ \t]*@(ValidRange|ValidList|Expression)[^|\r\n]*\|[ \t]*(.*\S)/gm,
      ),
      (match) => {
        const end = leadingStart + match.index + match[0].length;
        return { kind: match[1] as Constraint['kind'], at: file.token(end - match[2].length, end) };
      },
    );
    known.set(declaration, constraints);
  }
  return constraints;
}

export function numbersIn(text: string): bigint[] {
  return (text.match(new RegExp(`\\b(?:${NUMBER})\\b`, 'g')) ?? []).map((number) => integerOf(number)!);
}

/** Spells a range such as `1 - 8` or `GT 3 AND NOT EQ 7` as an ordinary expression about one value. */
function rangeCondition(range: string, value: bigint): string {
  const terms = new RegExp(`(${NUMBER})\\s*-\\s*(${NUMBER})|\\b(LT|GT|LE|GE|EQ|XOR)\\s*(${NUMBER})|(${NUMBER})`, 'g');
  return range.replaceAll(',', ' OR ').replace(terms, (_term, low, high, operator, bound, single) => {
    if (low) return `(${value} >= ${low} && ${value} <= ${high})`;
    return `(${value} ${operator === 'XOR' ? '!=' : (operator ?? '==')} ${bound ?? single})`;
  });
}

/** A rule that cannot be evaluated is taken to hold: build never evaluates any. */
function holds(condition: string, pcd?: (name: string) => string | undefined): boolean {
  const result = attempt(() => evaluate(condition, { pcd }));
  return result instanceof ValueProblem || isTrue(result);
}

/** `other` gives the values of the other PCDs that an @Expression may name. */
export function checkConstraints(
  declaration: PcdDeclaration,
  value: PcdValue | undefined,
  at: Token,
  other: (name: string) => PcdValue | undefined,
  diagnostics: DiagnosticList,
): void {
  if (typeof value !== 'bigint' || !/@(Valid|Expression)/.test(leadingOf(declaration.statement))) return;
  const name = declaration.name.text;
  const shown = formatValue(value, declaration.type);
  const report = (code: Code, broken: Constraint[], verdict: string, allowed: bigint[]): void => {
    const distance = (number: bigint): bigint => (number > value ? number - value : value - number);
    const fixes = (): Fix[] =>
      allowed
        .sort((a, b) => Number(distance(a) - distance(b)))
        .slice(0, 3)
        .map((number) => replaceFix(at, /^\d+$/.test(at.text) ? `${number}` : formatValue(number, declaration.type)));
    const rules = excerpt(broken.map((constraint) => constraint.at.text).join(', '));
    diagnostics.report(code, at, `${name}: ${/^\d+$/.test(at.text) ? at.text : shown} ${verdict} ${rules}.`, {
      related: broken.map((each) => ({ at: each.at, message: `The @${each.kind}.` })),
      fixes,
    });
  };

  // Several ranges or lists add up; every expression must hold.
  const constraints = constraintsOf(declaration);
  const ranges = constraints.filter(({ kind }) => kind === 'ValidRange');
  const inRange = (number: bigint): boolean => ranges.some((range) => holds(rangeCondition(range.at.text, number)));
  if (ranges.length > 0 && !inRange(value)) {
    const edges = ranges
      .flatMap((range) => numbersIn(range.at.text))
      .map((edge) => [edge, edge + 1n, edge - 1n].find((number) => number >= 0n && inRange(number)));
    report('pcd/out-of-range', ranges, 'is outside its valid range,', [
      ...new Set(edges.filter((edge) => edge !== undefined)),
    ]);
  }
  const lists = constraints.filter(({ kind }) => kind === 'ValidList');
  const members = lists.flatMap((list) => numbersIn(list.at.text));
  if (members.length > 0 && !members.includes(value))
    report('pcd/not-in-list', lists, 'is not among its valid values,', members);
  for (const constraint of constraints) {
    const lookUp = (each: string): string | undefined => {
      const found = each === name ? value : other(each);
      return typeof found === 'bigint' ? found.toString() : undefined;
    };
    if (constraint.kind === 'Expression' && !holds(constraint.at.text, lookUp))
      report('pcd/breaks-expression', [constraint], 'breaks its rule', []);
  }
}

/** Build checks this only while it generates code, so only for a PCD that some module reads. */
export function checkMaxSize(
  winner: PcdAssignment,
  maxSize: PcdAssignment['maxSize'],
  read: boolean,
  diagnostics: DiagnosticList,
): void {
  const { value, name, valueAt } = winner;
  if (!maxSize || !(value instanceof Uint8Array) || value.length <= maxSize.bytes) return;
  const at = winner.origin === 'dec' ? maxSize.at : valueAt;
  diagnostics.report(
    'pcd/over-max-size',
    at,
    `${name.text}: the value takes ${value.length} bytes, but its maximum size is ${maxSize.bytes}.`,
    {
      severity: read ? 'error' : 'warning',
      related: [{ at: maxSize.at, message: 'The maximum size.' }],
      fixes: () => [replaceFix(maxSize.at, `${value.length}`, `Raise the maximum size to ${value.length}`)],
    },
  );
}
