// How evaluation fails. The evaluators see only text; whoever owns the token turns a problem into a diagnostic.
import type { Code, Details, DiagnosticList } from '../diagnostics';
import { replaceFix } from '../diagnostics';
import { narrow } from '../syntax/fields';
import type { Token } from '../syntax/source';

interface Particulars {
  /** The part of the text that is at fault. */
  readonly culprit?: string;
  /** What to put in the place of the culprit, or else of the whole value. */
  readonly replacement?: string;
  /** The culprit is a PCD that has no value here. */
  readonly unknownPcd?: boolean;
}

/** Not an Error: these are routine, and capturing a stack for each would cost more than evaluating. */
export class ValueProblem {
  constructor(
    readonly code: Code,
    readonly message: string,
    readonly particulars: Particulars = {},
  ) {}

  report(diagnostics: DiagnosticList, value: Token, prefix = '', details: Details = {}): void {
    const { culprit, replacement } = this.particulars;
    const at = narrow(value, culprit);
    const fixable = replacement !== undefined && (culprit === undefined || at.text === culprit);
    const fixes = fixable ? () => [replaceFix(at, replacement)] : undefined;
    diagnostics.report(this.code, at, prefix + this.message, { fixes, ...details });
  }
}

/** Runs an evaluation, and returns its problem in place of throwing it. */
export function attempt<T>(evaluation: () => T): T | ValueProblem {
  try {
    return evaluation();
  } catch (thrown) {
    if (thrown instanceof ValueProblem) return thrown;
    throw thrown;
  }
}
