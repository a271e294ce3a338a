// Findings: the problems of a run, each with the stack at which it arose.
import { count, type Mistake, type Related, type Stack } from '../checks/checker';
import { InputError } from '../common/errors';
import { didYouMean } from '../common/suggest';
import { FINDING_FAMILIES, MINOR_FAMILIES } from '../checks/catalog';
import type { Core } from '../core/core';
import type { Image } from '../core/images/image';
import type { Problem } from '../machine/events';
import { blame, BY_WAY_OF, libraryFrames } from './blame';
import type { Launch } from './launch';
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
  const families = [...Object.keys(FINDING_FAMILIES), ...MINOR_FAMILIES];
  if (family !== '*' && !families.includes(family)) {
    throw new InputError(`--suppress ${text}: there is no family "${family}".${didYouMean(family, families)}`);
  }
  return (code, image) =>
    (family === '*' || (name === '*' ? code.startsWith(`${family}/`) : code === `${family}/${name}`)) &&
    (wanted === undefined || wanted.toLowerCase() === image?.toLowerCase());
}

const MOST_FINDINGS = 1000;

export class Findings {
  readonly all: Finding[] = [];
  /** The stacks that the checkers can add to a device's own report. */
  explain: (problem: Problem) => Related[] = () => [];
  /** Those of `all` that are in stock modules which the launch does not name. They are not announced. */
  private readonly folded: Finding[] = [];
  private readonly named: string[];
  private readonly seen = new Set<string>();
  private readonly suppressions: ReturnType<typeof parseSuppression>[];

  /** Throws InputError. */
  constructor(
    private readonly core: Core,
    private readonly symbols: () => Symbols,
    { suppress, real }: Pick<Launch, 'suppress' | 'real'>,
  ) {
    const { events, clock, bus } = core.machine;
    this.named = real.map((name) => name.toLowerCase());
    this.suppressions = suppress.map(parseSuppression);
    // A device does its work a while after it is told to, and the mistake is in the telling.
    clock.noteCause = () => bus.current && core.stack();
    events.on('problem', (problem) => this.add(problem, false));
  }

  /** The same mistake at the same place counts once. */
  add(mistake: Mistake, fatal: boolean): void {
    const [{ core }, symbols] = [this, this.symbols()];
    const { code, message } = mistake;
    const whole = mistake.stack ?? (core.machine.clock.cause as Stack | undefined) ?? core.stack();
    if (mistake.onlyInC && !/\.[ch](pp)?$/i.test(describeStack(whole.slice(0, 1), symbols)[0]?.file ?? '')) return;
    const isUsers = (image?: Image): boolean => image?.kind === 'real' && !this.isStock(image);
    const { stack, related } = blame(
      code,
      { stack: whole, related: mistake.related ?? this.explain(mistake) },
      isUsers,
    );
    const image = stack[0]?.image;
    const kind = `${code} ${message.replace(/0x[0-9a-f]+|\d+/gi, '')}`;
    const isNew = (places: unknown[]): boolean => this.seen.size < this.seen.add(`${kind} ${places}`).size || fatal;
    // Addresses are quick to compare, and rule out most repeats before any symbol is looked up.
    if (
      !isNew(['at', ...stack.map((frame) => frame.pc ?? frame.call?.target)]) ||
      (!fatal && this.all.length >= MOST_FINDINGS)
    )
      return;
    const frames = describeStack(stack, symbols);
    const inLibrary = libraryFrames(frames);
    if (!isNew(frames.slice(inLibrary, inLibrary + 2).map((frame) => `${frame.image} ${frame.function}:${frame.line}`)))
      return;
    if (!fatal && this.suppressions.some((matches) => matches(code, image?.name))) return;
    // A checker's finding in a stock module is not the user's to fix, and must not fail each run that needs the module.
    const isOthers = mistake.related !== undefined && this.isStock(image);
    const finding = {
      code,
      severity: isOthers ? 'warning' : mistake.severity,
      message,
      stack: frames.slice(inLibrary),
      related: [
        ...related.map(({ label, stack: other }) => {
          const described = describeStack(other, symbols);
          return { label, stack: described.slice(label === BY_WAY_OF ? 0 : libraryFrames(described)) };
        }),
        ...(inLibrary > 0 ? [{ label: 'In the library', stack: frames.slice(0, inLibrary) }] : []),
      ],
      fatal,
    };
    this.all.push(finding);
    if (isOthers && !this.named.includes(image!.name.toLowerCase())) this.folded.push(finding);
    else core.machine.events.notify('finding', finding);
  }

  /** One line for the findings that were not announced, if there are any. */
  get summary(): string | undefined {
    if (this.folded.length === 0) return undefined;
    const images = [...new Set(this.folded.map(({ stack }) => stack[0].image))].join(', ');
    return `${count(this.folded.length, 'warning')} about firmware modules without symbols (${images}): the command "findings" and --report list them.`;
  }

  /** From a firmware volume, with no symbols to be found. */
  private isStock(image: Image | undefined): boolean {
    return (
      image?.guid !== undefined && image.file === undefined && !this.symbols().of(image as Parameters<Symbols['of']>[0])
    );
  }
}
