// Findings: the problems of a run, each with the stack at which it arose.
import type { Core } from '../core/core';
import type { StackFrame } from '../core/calls/stack';
import type { Problem } from '../machine/events';
import type { Symbols } from './symbols/symbols';

export interface FindingFrame {
  readonly image: string | undefined;
  readonly function: string;
  readonly file?: string;
  readonly line?: number;
}

export interface Finding extends Problem {
  /** Where the mistake was made, innermost first. */
  readonly stack: readonly FindingFrame[];
  /** The run cannot go on from it. */
  readonly fatal: boolean;
}

/** Frames as a person reads them: by function and line where there are symbols, and with inlined functions. */
export function describeStack(stack: readonly StackFrame[], symbols: Symbols): FindingFrame[] {
  return stack.flatMap(({ name, image, pc }) => {
    const places = image?.pe && pc !== undefined ? symbols.locate(image as Parameters<Symbols['locate']>[0], pc) : [];
    if (places.length === 0) return [{ image: image?.name, function: name }];
    return places.map((place) => ({ image: image!.name, ...place, function: place.function ?? name }));
  });
}

const MOST_FRAMES = 16;

export function formatFinding({ severity, code, message, stack }: Finding): string {
  const frames = stack.slice(0, MOST_FRAMES).map((frame) => {
    const place = frame.file ? `${frame.file}:${frame.line}` : frame.image;
    return `    at ${frame.function}${place && !frame.function.startsWith(place) ? ` (${place})` : ''}`;
  });
  if (stack.length > MOST_FRAMES) frames.push(`    and ${stack.length - MOST_FRAMES} more`);
  return [`${severity} ${code}: ${message}`, ...frames].join('\n');
}

const MOST_FINDINGS = 1000;

export class Findings {
  readonly all: Finding[] = [];
  private readonly seen = new Set<string>();

  constructor(
    private readonly core: Core,
    private readonly symbols: Symbols,
  ) {
    core.machine.events.on('problem', (problem) => this.add(problem, false));
  }

  /** The same mistake at the same place counts once. */
  add(problem: Problem, fatal: boolean): void {
    const stack = this.core.stack();
    const place = stack.slice(0, 3).map(({ name, pc }) => pc ?? name);
    const key = `${problem.code} ${problem.message.replace(/0x[0-9a-f]+/gi, '')} ${place}`;
    if (!fatal && (this.seen.has(key) || this.all.length >= MOST_FINDINGS)) return;
    this.seen.add(key);
    const finding = { ...problem, stack: describeStack(stack, this.symbols), fatal };
    this.all.push(finding);
    this.core.machine.events.notify('finding', finding);
  }
}
