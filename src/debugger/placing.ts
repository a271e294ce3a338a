// Which line of a platform put a range of addresses where it is.
import type { Plan } from '../boards/platform/plan';
import { addressRangesOf } from '../boards/platform/ranges';
import type { ViewNode } from '../common/view';
import { COMMAND_LINE } from '../edk2/resolve/assignments';
import { lineOf, type Span } from '../edk2/syntax/source';

export type Source = ViewNode['source'];

export function sourceOf(span: Span | undefined): Source {
  return span && span.file.path !== COMMAND_LINE ? { file: span.file.path, line: lineOf(span) } : undefined;
}

/** The line that sets the first of these PCDs, preferring one of the DSC to a DEC's default. */
export function settingOf({ build }: Plan, pcds: readonly string[]): Source {
  const assignments = pcds.flatMap((name) => build.pcd(name)?.winner ?? []);
  return sourceOf((assignments.find(({ origin }) => origin === 'dsc') ?? assignments[0])?.valueAt);
}

/** The line that places the platform's range around `address`. */
export function placingOf(plan: Plan | undefined, address: number): Source {
  const range = plan && addressRangesOf(plan).findLast(({ base, size }) => base <= address && address < base + size);
  return range && settingOf(plan, range.pcds);
}
