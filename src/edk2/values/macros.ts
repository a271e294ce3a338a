// Macros: where a DEFINE is visible, and the two ways in which `$(NAME)` is replaced.
import { LIMITS } from '../limits';
import { COMMON, type SectionTag } from '../syntax/fields';
import type { Token } from '../syntax/source';
import { ValueProblem } from './problem';

export interface Macro {
  readonly value: string;
  /** Its name in the DEFINE. Absent for one that the build's options supply. */
  readonly at?: Token;
}

export type MacroLookup = (name: string) => string | undefined;

export const MACRO_NAME = /^[A-Z][A-Z0-9_]*$/;

export type MacroScope = Pick<SectionTag, 'arch' | 'qualifier'>;

export const COMMON_SCOPE: MacroScope = { arch: COMMON, qualifier: COMMON };

/** A macro of [Defines] is visible everywhere; any other, only in sections of its kind that are as narrow or narrower. */
export class MacroTable {
  readonly global = new Map<string, Macro>();
  private readonly scoped = new Map<string, Macro>();

  define(section: string, scopes: readonly MacroScope[], name: string, macro: Macro): void {
    if (section === 'Defines') this.global.set(name, macro);
    else for (const { arch, qualifier } of scopes) this.scoped.set(`${section}.${arch}.${qualifier}.${name}`, macro);
  }

  find(section: string, { arch, qualifier }: MacroScope, name: string): Macro | undefined {
    if (this.scoped.size === 0) return this.global.get(name);
    return (
      this.scoped.get(`${section}.${arch}.${qualifier}.${name}`) ??
      this.scoped.get(`${section}.${arch}.${COMMON}.${name}`) ??
      this.scoped.get(`${section}.${COMMON}.${qualifier}.${name}`) ??
      this.scoped.get(`${section}.${COMMON}.${COMMON}.${name}`) ??
      this.global.get(name)
    );
  }

  copy(): MacroTable {
    const copy = new MacroTable();
    for (const [name, macro] of this.global) copy.global.set(name, macro);
    for (const [key, macro] of this.scoped) copy.scoped.set(key, macro);
    return copy;
  }
}

/** Applies a replacement until the text settles, since a macro's value may name other macros. */
function untilSettled(
  text: string,
  pattern: RegExp,
  replace: (use: string, name: string, at: number, within: string) => string,
): string {
  for (let round = 0; text.includes('$('); round++) {
    if (round === LIMITS.nesting) {
      throw new ValueProblem(
        'limit/nesting',
        `macros name one another in a circle, or more than ${LIMITS.nesting} deep.`,
      );
    }
    let length = text.length;
    const replaced = text.replace(pattern, (use: string, name: string, at: number, within: string) => {
      const value = replace(use, name, at, within);
      length += value.length - use.length;
      if (length <= LIMITS.expansion) return value;
      throw new ValueProblem('limit/size', `macros make this longer than ${LIMITS.expansion} characters.`);
    });
    if (replaced === text) break;
    text = replaced;
  }
  return text;
}

/** Replacement in paths and definitions, which leaves an undefined macro as it stands. */
export function expand(text: string, lookup: MacroLookup): string {
  return untilSettled(text, /\$\((\w+)\)/g, (use, name) => {
    const value = lookup(name);
    return value === undefined || value.includes(use) ? use : value;
  });
}

/** The name of the first macro that `expand` left behind. */
export function leftoverMacro(text: string): string | undefined {
  return /\$\(([A-Z][A-Z0-9_]*)\)/.exec(text)?.[1];
}

/** These hold words or lists of words, and are the only macros that may follow IN. */
const WORD_MACROS = ['TARGET', 'TOOL_CHAIN_TAG', 'ARCH', 'FAMILY'];

/** Replacement in expressions. It is textual, so it can change precedence, and an undefined macro is 0. */
export function expandInExpression(text: string, lookup: MacroLookup): string {
  return untilSettled(text, /"(?:[^"\\]|\\.)*"|\$\(([^()]*)\)/g, (use, name, at, within) => {
    if (use[0] === '"') return use.replace(/\$\(([^()]*)\)/g, (_use, inner: string) => lookup(inner) ?? '0');
    const value = lookup(name);
    if (value === undefined) return '0';
    if (WORD_MACROS.includes(name)) return `"${value}"`;
    if (/\s(in|IN)\s+$/.test(within.slice(Math.max(0, at - 16), at))) {
      const message = 'only $(ARCH), $(FAMILY), $(TARGET) and $(TOOL_CHAIN_TAG) may follow IN.';
      throw new ValueProblem('expression/invalid', message, { culprit: use });
    }
    return value.trim() === '' ? '""' : value;
  });
}
