// Dependency expressions (PI volume 2, chapter 10).
import { ByteMemory } from '../../uefi/guest-memory';
import { readGuid, type Guid } from '../../uefi/guid';

export type Term =
  | boolean
  | { readonly guid: Guid; readonly guidName?: string }
  | { readonly all: readonly Term[] }
  | { readonly any: readonly Term[] }
  | { readonly not: Term };

export interface Depex {
  readonly term: Term;
  /** It runs just before or after the driver in this file. */
  readonly before?: Guid;
  readonly after?: Guid;
  /** It waits for `gDS.Schedule`. */
  readonly onRequest?: boolean;
}

const Op = { Before: 0, After: 1, Push: 2, And: 3, Or: 4, Not: 5, True: 6, False: 7, End: 8, OnRequest: 9 } as const;
const MAX_LENGTH = 4096;

/** Undefined if it is malformed. */
export function parseDepex(bytes: Uint8Array): Depex | undefined {
  const memory = new ByteMemory(bytes);
  const stack: Term[] = [];
  const onRequest = bytes[0] === Op.OnRequest;
  for (let at = onRequest ? 1 : 0; at < Math.min(bytes.length, MAX_LENGTH);) {
    const op = bytes[at++];
    if (op <= Op.Push) {
      if (!memory.isRam(at, 16)) return undefined;
      const guid = readGuid(memory, at);
      if (op !== Op.Push) return at === 1 ? { term: false, [op === Op.Before ? 'before' : 'after']: guid } : undefined;
      stack.push({ guid });
      at += 16;
    } else if (op === Op.True || op === Op.False) {
      stack.push(op === Op.True);
    } else if (op === Op.End) {
      return stack.length === 0 && !onRequest ? undefined : { term: stack.pop() ?? true, onRequest };
    } else if (op === Op.Not && stack.length >= 1) {
      stack.push({ not: stack.pop()! });
    } else if ((op === Op.And || op === Op.Or) && stack.length >= 2) {
      const terms = stack.splice(-2);
      stack.push(op === Op.And ? { all: terms } : { any: terms });
    } else {
      return undefined;
    }
  }
  return undefined;
}

export function holds(term: Term, installed: (guid: Guid) => boolean): boolean {
  if (typeof term === 'boolean') return term;
  if ('guid' in term) return installed(term.guid);
  if ('not' in term) return !holds(term.not, installed);
  return 'all' in term
    ? term.all.every((each) => holds(each, installed))
    : term.any.some((each) => holds(each, installed));
}

/** The parts of a term that keep it from holding, in the INF's notation. */
export function unmet(term: Term, installed: (guid: Guid) => boolean, nameOf: (guid: Guid) => string): string[] {
  const text = (each: Term): string => {
    if (typeof each === 'boolean') return each ? 'TRUE' : 'FALSE';
    if ('guid' in each) return each.guidName ?? nameOf(each.guid);
    if ('not' in each) return `NOT ${text(each.not)}`;
    return `(${'all' in each ? each.all.map(text).join(' AND ') : each.any.map(text).join(' OR ')})`;
  };
  if (holds(term, installed)) return [];
  return typeof term === 'object' && 'all' in term
    ? term.all.flatMap((each) => unmet(each, installed, nameOf))
    : [text(term)];
}
