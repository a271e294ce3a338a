// Turns the problems of a run into findings: it says whose each is, and drops repeats and those that are suppressed.
import { count, type Mistake, type Related, type Stack } from '../../checks/checker';
import type { Core } from '../../core/core';
import type { Image } from '../../core/images/image';
import type { Problem } from '../../machine/events';
import type { Launch } from '../launch';
import type { LoadedImage, Symbols } from '../symbols/symbols';
import { blame, BY_WAY_OF, libraryFrames } from './blame';
import { describeStack, type Finding } from './index';
import { watchLookUps } from './missing-protocols';
import { parseSuppression, type Suppression } from './suppressions';

/** Of each severity, so that no flood of warnings can hide an error. */
const MOST_FINDINGS = 1000;

export class Findings {
  readonly all: Finding[] = [];
  /** The stacks that the checkers can add to a device's own report. */
  explain: (problem: Problem) => Related[] = () => [];
  /** Those of `all` that are in stock modules which the launch does not name. They are not announced. */
  private readonly folded: Finding[] = [];
  private readonly named: string[];
  private readonly seen = new Set<string>();
  private readonly suppressions: Suppression[];
  private readonly lastMissed: ReturnType<typeof watchLookUps>;

  /** Throws InputError. */
  constructor(
    private readonly core: Core,
    private readonly symbols: () => Symbols,
    { suppress, real }: Pick<Launch, 'suppress' | 'real'>,
  ) {
    const { events, clock, bus } = core.machine;
    this.named = real.map((name) => name.toLowerCase());
    this.suppressions = suppress.map(parseSuppression);
    this.lastMissed = watchLookUps(core);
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
    if (!isNew(['at', ...stack.map((frame) => frame.pc ?? frame.call?.target)])) return;
    if (!fatal && this.suppressions.some((matches) => matches(code, image?.name))) return;
    // A checker's finding in a stock module is not the user's to fix, and must not fail each run that needs the module.
    const isOthers = mistake.related !== undefined && this.isStock(image);
    const severity = isOthers ? 'warning' : mistake.severity;
    if (!fatal && this.all.filter((each) => each.severity === severity).length >= MOST_FINDINGS) return;
    const frames = describeStack(stack, symbols);
    const inLibrary = libraryFrames(frames);
    const places = frames.slice(inLibrary, inLibrary + 2);
    if (!isNew(places.map((frame) => `${frame.image} ${frame.function}:${frame.line}`))) return;
    const isAssert = code === 'firmware/dead-loop' && frames.some((frame) => frame.function === 'DebugAssert');
    const cause = isAssert ? `An ASSERT has failed in ${image?.name}, which stops in a dead loop` : message;
    const missed = fatal ? this.lastMissed(image) : undefined;
    const finding = {
      code,
      severity,
      message: missed ? `${cause}. Just before, LocateProtocol did not find ${missed}` : cause,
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
    return image?.guid !== undefined && image.file === undefined && !this.symbols().of(image as LoadedImage);
  }
}
