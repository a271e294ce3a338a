// Findings: the problems of a run, each with the stack at which it arose.
import type { Mistake, Stack } from '../checks/checker';
import { InputError } from '../common/errors';
import { didYouMean } from '../common/suggest';
import { FINDING_FAMILIES } from '../checks/catalog';
import type { Core } from '../core/core';
import type { Image } from '../core/images/image';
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
  readonly related: readonly { label: string; stack: readonly FindingFrame[] }[];
  /** The run cannot go on from it. */
  readonly fatal: boolean;
}

/** Frames as a person reads them: by function and line where there are symbols, and with inlined functions. */
export function describeStack(stack: Stack, symbols: Symbols): FindingFrame[] {
  return stack.flatMap(({ name, image, pc }) => {
    const places = image?.pe && pc !== undefined ? symbols.locate(image as Parameters<Symbols['locate']>[0], pc) : [];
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

/** `CODE[@IMAGE]`, where the code may be a family, `family/*` or `*`. */
function parseSuppression(text: string): (code: string, image: string | undefined) => boolean {
  const [, family, name = '*', wanted] = /^([\w-]+|\*)(?:\/([\w-]+|\*))?(?:@(.+))?$/.exec(text) ?? [];
  if (!family) throw new InputError(`--suppress ${text}: expected CODE, CODE@IMAGE or FAMILY/*`);
  if (family !== '*' && !Object.hasOwn(FINDING_FAMILIES, family)) {
    throw new InputError(
      `--suppress ${text}: there is no family "${family}".${didYouMean(family, Object.keys(FINDING_FAMILIES))}`,
    );
  }
  return (code, image) =>
    (family === '*' || (name === '*' ? code.startsWith(`${family}/`) : code === `${family}/${name}`)) &&
    (wanted === undefined || wanted.toLowerCase() === image?.toLowerCase());
}

/**
 * How many frames at the top only served the code that made the mistake. Model code is taken to be right where real
 * code has called it, and the core wherever a driver has.
 */
function servingFrames(stack: Stack): number {
  const real = stack.findIndex(({ pc, call }) => pc !== undefined || call?.interrupt);
  if (real >= 0 && stack[real].pc !== undefined) return real;
  return stack[0]?.name.startsWith('gBS.') ? 1 : 0;
}

/** The protocols through which a driver reaches its device. What they pass on is their caller's doing. */
const CONDUITS = /^(CpuIo2|PciRootBridgeIo|PciIo|VirtioDevice|UfsHostController)\./;

function conduitFrames(stack: Stack): number {
  const other = stack.findIndex(({ call }) => call?.signature && !CONDUITS.test(call.name));
  return stack.slice(0, Math.max(0, other)).findLastIndex(({ call }) => call?.signature) + 1;
}

const MOST_FINDINGS = 1000;

export class Findings {
  readonly all: Finding[] = [];
  private readonly seen = new Set<string>();
  private readonly suppressions: ReturnType<typeof parseSuppression>[];

  /** Throws InputError. */
  constructor(
    private readonly core: Core,
    private readonly symbols: Symbols,
    suppress: readonly string[],
  ) {
    const { events, clock, bus } = core.machine;
    this.suppressions = suppress.map(parseSuppression);
    // A device does its work a while after it is told to, and the mistake is in the telling.
    clock.noteCause = () => bus.current && core.stack();
    events.on('problem', (problem) => this.add(problem, false));
  }

  /** The same mistake at the same place counts once. */
  add(mistake: Mistake, fatal: boolean): void {
    const { core, symbols } = this;
    const { code, message, stack: given, related = [] } = mistake;
    const whole = given ?? (core.machine.clock.cause as Stack | undefined) ?? core.stack();
    const conduits = /^(dma|rings|exit)\//.test(code) ? conduitFrames(whole) : 0;
    const serving = code.startsWith('model/') ? 0 : conduits + servingFrames(whole.slice(conduits));
    const stack = whole.slice(serving);
    const place = stack
      .slice(0, 2)
      .map((frame) => (frame.pc === undefined ? frame.name : frame.pc - (frame.image?.base ?? 0)));
    const key = `${code} ${message.replace(/0x[0-9a-f]+|\d+/gi, '')} ${place}`;
    if (!fatal && (this.seen.has(key) || this.all.length >= MOST_FINDINGS)) return;
    this.seen.add(key);
    if (!fatal && this.suppressions.some((matches) => matches(code, stack[0]?.image?.name))) return;
    const others = related.map((each) => ({ label: each.label, stack: each.stack.slice(servingFrames(each.stack)) }));
    if (serving > 1) others.push({ label: 'By way of', stack: whole.slice(0, serving) });
    const described = others.map((each) => ({ label: each.label, stack: describeStack(each.stack, symbols) }));
    // A checker's finding in a stock module is not the user's to fix, and must not fail each run that needs the module.
    const severity = mistake.related && this.isStock(stack[0]?.image) ? 'warning' : mistake.severity;
    const finding = { code, severity, message, stack: describeStack(stack, symbols), related: described, fatal };
    this.all.push(finding);
    core.machine.events.notify('finding', finding);
  }

  /** From a firmware volume, with no symbols to be found. */
  private isStock(image: Image | undefined): boolean {
    return (
      image?.guid !== undefined && image.file === undefined && !this.symbols.of(image as Parameters<Symbols['of']>[0])
    );
  }
}
