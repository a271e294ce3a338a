// Diagnostics of a platform or a board file, as a launch words them.
import { InputError } from '../../common/errors';
import { lineOf, type Diagnostic } from '../../edk2';
import type { Inputs } from './inputs';

const MOST_LISTED = 5;

export function diagnosticText(inputs: Inputs, { at, severity, message, code }: Diagnostic): string {
  const place = at.file.path.startsWith('<') ? at.file.path : `${inputs.label(at.file.path)}:${lineOf(at)}`;
  return `${place}: ${severity}: ${message} [${code}]`;
}

/** Throws InputError if there are any. */
export function refuse(inputs: Inputs, errors: readonly Diagnostic[]): void {
  if (errors.length === 0) return;
  const rest = errors.length > MOST_LISTED ? [`"bringup lint" lists ${errors.length - MOST_LISTED} more.`] : [];
  const lines = errors.slice(0, MOST_LISTED).map((each) => diagnosticText(inputs, each));
  throw new InputError([...lines, ...rest].join('\n'));
}
