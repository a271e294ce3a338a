// Where the rules put what they find: each diagnostic goes on the value, or the element of it, that is to blame.
import { replaceFix, type Diagnostic, type ResolvedPcd, type Span, type Token } from '../../edk2';
import { shortName } from '../../uefi/pcd';
import type { Plan, Reading } from '../platform/plan';
import { uses } from '../platform/values';
import type { ModelCode } from './codes';

export interface Details {
  /** The element of an array, or the item of a string list, that is at fault. */
  readonly index?: number;
  /** A value that would work. */
  readonly fix?: string;
  /** Other PCDs that have a part in it. */
  readonly related?: readonly Reading[];
}

export function warning(code: ModelCode, at: Span, message: string, fix?: string): Diagnostic {
  const fixes = fix === undefined ? undefined : () => [replaceFix(at, fix)];
  return { code: `model/${code}`, severity: 'warning', at, message, fixes };
}

/** Undefined unless the value is written as plain elements. */
function elementOf({ file, start, text }: Token, index: number): Span | undefined {
  const pattern = /^\{[\s\w,]*\}$/.test(text) ? /\w+/g : /^L"[^"$]*"$/.test(text) ? /(?<=[";])[^";]+/g : undefined;
  const match = pattern && [...text.matchAll(pattern)][index];
  return match && file.token(start + match.index, start + match.index + match[0].length);
}

export class Review {
  readonly diagnostics: Diagnostic[] = [];

  constructor(readonly plan: Plan) {}

  add(diagnostic: Diagnostic): void {
    const { at, message } = diagnostic;
    const isSame = (other: Diagnostic): boolean => other.message === message && other.at.start === at.start;
    if (!this.diagnostics.some(isSame)) this.diagnostics.push(diagnostic);
  }

  /** The board's own values are never blamed. A DEC's default is blamed on the component that would use it. */
  report(code: ModelCode, { resolved }: Reading, message: string, { index, fix, related = [] }: Details = {}): void {
    if (!resolved) return;
    const { origin, valueAt } = resolved.winner;
    const isDefault = origin === 'dec';
    const element = index === undefined || isDefault ? undefined : elementOf(valueAt, index);
    const at = isDefault ? this.userOf(resolved) : (element ?? valueAt);
    const isFixable = !isDefault && (index === undefined || element !== undefined);
    const others = related.flatMap((each) => each.resolved ?? []);
    this.add({
      ...warning(code, at, isDefault ? `${message} The DSC does not set it.` : message, isFixable ? fix : undefined),
      related: [...others, ...(isDefault ? [resolved] : [])].map((each) => ({
        at: each.winner.valueAt,
        message: `${shortName(each)} has its value from here.`,
      })),
    });
  }

  private userOf({ name }: ResolvedPcd): Span {
    const { slots, platform } = this.plan;
    const users = slots.filter(({ component }) => uses(component, name));
    return (users.find(({ model }) => model) ?? users[0])?.component.at ?? platform.dsc.tree.file.line(0);
  }
}
