// A module's [Depex]: its words, its syntax, and the types of module that may have one.
import { excerpt, insertAfterFix, listOf, replaceFix, type DiagnosticList } from '../diagnostics';
import type { Component } from '../platform';
import { matchesIn, narrow } from '../syntax/fields';
import type { Token } from '../syntax/source';
import type { DepexEntry, Module } from './inf';
import { reportUndeclaredGuid, visibleGuid } from './inf-links';

const DEPEX_WORDS = new Set(['AND', 'OR', 'NOT', 'TRUE', 'FALSE', 'BEFORE', 'AFTER', 'SOR', 'PUSH', 'END', '(', ')']);
const NEEDS_DEPEX = ['PEIM', 'DXE_DRIVER', 'DXE_RUNTIME_DRIVER', 'DXE_SMM_DRIVER'];
const SECTION_TYPES = ['PEIM', 'DXE_DRIVER', 'DXE_SMM_DRIVER'];

export function depexWords(text: string): string[] {
  return text.match(/[()]|[^\s()]+/g) ?? [];
}

/** Whether a word of a dependency expression stands for a GUID. */
export function isDepexOperand(word: string): boolean {
  return !DEPEX_WORDS.has(word);
}

/** Operands and operators must take turns, and parentheses must pair. */
function checkDepexSyntax(entries: readonly DepexEntry[], list: DiagnosticList): void {
  const words = entries
    .flatMap(({ at }) => matchesIn(at, /\$\(\w+\)|[()]|[^\s()]+/g))
    .filter(({ text }) => text !== 'END');
  if (words.some(({ text }) => /[${]|^PUSH$/.test(text))) return;
  const open: Token[] = [];
  let afterOperand = false;
  for (const word of words) {
    const { text } = word;
    if (/^(AND|OR|\))$/.test(text) !== afterOperand) {
      return list.report(
        'depex/invalid',
        word,
        `Expected ${afterOperand ? 'AND or OR' : 'a GUID'} before ${excerpt(text)}.`,
        {
          fixes: () => (afterOperand ? [replaceFix(word, `AND ${text}`)] : []),
        },
      );
    }
    if (text === '(') open.push(word);
    if (text === ')' && !open.pop()) return list.report('depex/invalid', word, 'This ) closes nothing.');
    afterOperand = isDepexOperand(text) || /^(TRUE|FALSE|\))$/.test(text);
  }
  const last = words.at(-1);
  if (last && !afterOperand) list.report('depex/invalid', last, `Expected a GUID after ${last.text}.`);
  else if (open.length > 0) list.report('depex/invalid', open[0], 'This ( has no ).');
}

/** These have no phase of their own, so a section's header must name one. */
function checkSectionTypes({ moduleType, depexEntries, isBinary }: Module, list: DiagnosticList): void {
  if (isBinary || (moduleType !== 'USER_DEFINED' && moduleType !== 'HOST_APPLICATION')) return;
  const untyped = depexEntries.find((entry) => !SECTION_TYPES.includes(entry.moduleType));
  if (!untyped) return;
  const message = `In a ${moduleType} module, [Depex] must say that it is for ${listOf(SECTION_TYPES, 'or')}, as in [Depex.common.DXE_DRIVER].`;
  list.report('depex/invalid', untyped.at, message);
}

/** A BASE module belongs to no phase, so build has no opcodes for its expression, and fails without saying why. */
function firstForBase(module: Module): DepexEntry | undefined {
  return module.isBinary ? undefined : module.depexFor('BASE')[0]?.[0];
}

/** What a component that is no library inherits. Build looks at a library's [Depex] only there. */
export function checkLinkedDepex({ module, libraries, at }: Component, list: DiagnosticList): void {
  if (module.isBinary) return;
  for (const { module: library } of libraries) {
    if (library.depexEntries.length === 0) continue;
    checkSectionTypes(library, list);
    const inherited = module.moduleType === 'BASE' && firstForBase(library);
    if (!inherited) continue;
    const message = `${module.baseName} is a BASE module, which cannot have a [Depex], but it inherits that of ${library.baseName}.`;
    list.report('depex/invalid', at, message, { related: [{ at: inherited.at, message: 'The expression.' }] });
  }
}

export function checkDepex(module: Module, list: DiagnosticList): void {
  if (module.isBinary) return;
  if (module.depexEntries.length === 0 && !module.isLibrary && NEEDS_DEPEX.includes(module.moduleType)) {
    const empty = module.sections.find((section) => section.name === 'Depex')?.header;
    list.report(
      'depex/invalid',
      module.defines.get('MODULE_TYPE')!.at,
      `A ${module.moduleType} needs a [Depex] section with an expression.`,
      {
        fixes: () => [
          insertAfterFix(
            empty ?? module.tree.statements.at(-1)!,
            empty ? ['  TRUE'] : ['', '[Depex]', '  TRUE'],
            'Add a [Depex] of TRUE',
          ),
        ],
      },
    );
  }
  if (module.depexEntries.length === 0) return;
  if (!module.isLibrary) {
    checkSectionTypes(module, list);
    const own = module.moduleType === 'BASE' && firstForBase(module);
    if (own) list.report('depex/invalid', own.at, 'A BASE module cannot have a [Depex], unless it is a library.');
  }
  for (const entries of module.depexFor(module.moduleType)) checkDepexSyntax(entries, list);
  for (const { at, text } of module.depexEntries) {
    for (const word of depexWords(text).filter(isDepexOperand)) {
      if (word.endsWith('.inf')) continue;
      if (!word.includes('.')) {
        if (!visibleGuid(module, word))
          reportUndeclaredGuid(module, { ...narrow(at, word), text: word }, undefined, list);
      } else if (!module.pcdEntries.has(word) || (module.pcds.get(word)?.declaration.type ?? 'VOID*') !== 'VOID*') {
        list.report('depex/invalid', narrow(at, word), `${excerpt(word)} must be a VOID* PCD that this module lists.`);
      }
    }
  }
}
