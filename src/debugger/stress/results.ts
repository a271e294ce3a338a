// The distinct findings of a stress test, each with the faults that lead to it.
import type { Finding } from '../findings';

export interface Trial {
  /** Absent for the run with no fault. */
  readonly fault?: string;
  readonly findings: readonly Finding[];
}

export interface Distinct {
  readonly finding: Finding;
  /** In the order of the run. Empty if it needs none. */
  readonly faults: string[];
}

export function identity({ code, stack }: Finding): string {
  return `${code} ${stack.slice(0, 2).map((frame) => `${frame.function}:${frame.line}`)}`;
}

/** The first trial is the one with no fault. */
export function distinctFindings(trials: readonly Trial[]): Distinct[] {
  const all = new Map<string, Distinct>();
  for (const { fault, findings } of trials) {
    for (const finding of findings) {
      const known = all.get(identity(finding));
      if (!known) all.set(identity(finding), { finding, faults: fault ? [fault] : [] });
      else if (fault && known.faults.length > 0 && !known.faults.includes(fault)) known.faults.push(fault);
    }
  }
  return [...all.values()];
}
