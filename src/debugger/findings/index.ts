// A finding: a problem of a run with the stack at which it arose, and how a person reads it.
import type { Stack } from '../../checks/checker';
import type { Problem } from '../../machine/events';
import type { LoadedImage, Symbols } from '../symbols/symbols';

export interface FindingFrame {
  readonly image: string | undefined;
  readonly function: string;
  readonly file?: string;
  readonly line?: number;
}

export interface Finding extends Problem {
  /** Where the mistake was made, innermost first. */
  readonly stack: readonly FindingFrame[];
  readonly related: readonly { label: string; stack: readonly FindingFrame[] }[];
  /** The run cannot go on from it. */
  readonly fatal: boolean;
}

/** Frames as a person reads them: by function and line where there are symbols, and with inlined functions. */
export function describeStack(stack: Stack, symbols: Symbols): FindingFrame[] {
  return stack.flatMap(({ name, image, pc }) => {
    const places = image?.pe && pc !== undefined ? symbols.locate(image as LoadedImage, pc) : [];
    if (places.length === 0) return [{ image: image?.name, function: name }];
    return places.map((place) => ({ image: image!.name, ...place, function: place.function ?? name }));
  });
}

function formatStack(stack: readonly FindingFrame[], most: number): string[] {
  const lines = stack.slice(0, most).map((frame) => {
    const place = frame.file ? `${frame.file}:${frame.line}` : frame.image;
    return `    at ${frame.function}${place && !frame.function.startsWith(place) ? ` (${place})` : ''}`;
  });
  return stack.length > most ? [...lines, `    and ${stack.length - most} more`] : lines;
}

export function formatFinding({ severity, code, message, stack, related }: Finding): string {
  const others = related.flatMap((each) => [`  ${each.label}:`, ...formatStack(each.stack, 4)]);
  return [`${severity} ${code}: ${message}`, ...formatStack(stack, 10), ...others].join('\n');
}
