// A module's [Depex]: its words, its syntax, and the types of module that may have one.
import { excerpt, insertAfterFix, listOf, replaceFix, type DiagnosticList } from '../diagnostics';
import type { Component } from '../platform';
import { matchesIn, narrow } from '../syntax/fields';
import type { Token } from '../syntax/source';
import type { DepexEntry, Module } from './inf';
import { reportUndeclaredGuid, visibleGuid } from './inf-links';

const OPERATORS = new Set(['AND', 'OR', 'NOT', 'BEFORE', 'AFTER', 'SOR', 'PUSH']);
const DEPEX_WORDS = new Set([...OPERATORS, 'TRUE', 'FALSE', 'END', '(', ')']);
const NO_PHASE = ['BASE', 'USER_DEFINED', 'HOST_APPLICATION'];
const NEEDS_DEPEX = ['PEIM', 'DXE_DRIVER', 'DXE_RUNTIME_DRIVER', 'DXE_SMM_DRIVER'];
const SECTION_TYPES = ['PEIM', 'DXE_DRIVER', 'DXE_SMM_DRIVER'];
const ORDERING = /^(BEFORE|AFTER)$/;
const DISPATCHING = /^(BEFORE|AFTER|SOR)$/;

export function depexWords(text: string): string[] {
  return text.match(/[()]|[^\s()]+/g) ?? [];
}

/** Whether a word of a dependency expression stands for a GUID. */
export function isDepexOperand(word: string): boolean {
  return !DEPEX_WORDS.has(word);
}

function wordsOf(entries: readonly DepexEntry[]): Token[] {
  return entries.flatMap(({ at }) => matchesIn(at, /\$\(\w+\)|[()]|[^\s()]+/g));
}

/** Build cuts an expression at spaces alone, and takes `(gName` for the name of a GUID. */
function checkSpacing({ at }: DepexEntry, list: DiagnosticList): void {
  for (const word of matchesIn(at, /\S+/g)) {
    const parts = depexWords(word.text);
    if (parts.length < 2 || word.text.includes('$(')) continue;
    list.report('depex/invalid', word, 'In [Depex], a parenthesis needs a space on each side.', {
      fixes: () => [replaceFix(word, parts.join(' '))],
    });
  }
}

/** Operands and operators must take turns, and parentheses must pair. */
function checkDepexSyntax(entries: readonly DepexEntry[], list: DiagnosticList): void {
  const words = wordsOf(entries);
  if (words.length > 1 && words.at(-1)!.text === 'END') words.pop();
  if (words.some(({ text }) => /[${]|^PUSH$/.test(text))) return;
  const end = words.find(({ text }) => text === 'END');
  if (end) return list.report('depex/invalid', end, 'END can stand only after the whole expression.');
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

/** The first BEFORE, AFTER or SOR that cannot stand where it does among these modules' expressions, joined by AND. */
function misplacedOpcode(modules: readonly Module[], moduleType: string): { at: Token; message: string } | undefined {
  const mayHaveOne = modules.some(({ depexEntries }) => depexEntries.some(({ text }) => /BEFORE|AFTER|SOR/.test(text)));
  if (!mayHaveOne || NO_PHASE.includes(moduleType)) return undefined;
  const expressions: Token[][] = [];
  for (const module of modules) {
    expressions.push(...module.depexFor(moduleType).map(wordsOf));
    // Nothing is inherited once an order has been asked for.
    if (expressions.flat().some(({ text }) => ORDERING.test(text))) break;
  }
  const words = expressions.flat();
  const first = expressions[0]?.find(({ text }) => text !== '(' && text !== 'NOT');
  const alone = expressions.length === 1 && words.filter(({ text }) => OPERATORS.has(text)).length === 1;
  for (const at of words.filter(({ text }) => DISPATCHING.test(text))) {
    if (/^(SEC|PEI)/.test(moduleType)) return { at, message: `${at.text} cannot be used in a ${moduleType} module.` };
    if (at.text !== first?.text) return { at, message: `${at.text} must begin the whole expression.` };
    if (ORDERING.test(at.text) && !alone) return { at, message: `${at.text} takes one GUID, and no other operator.` };
  }
  return undefined;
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
  const { moduleType } = module;
  const misplaced = misplacedOpcode([module, ...new Set(libraries.map((each) => each.module))], moduleType);
  if (!misplaced || misplaced.at.file === module.tree.file) return;
  const message = `${module.baseName} inherits a library's [Depex], and ${misplaced.message}`;
  list.report('depex/invalid', at, message, { related: [{ at: misplaced.at, message: 'In the library.' }] });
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
    const misplaced = misplacedOpcode([module], module.moduleType);
    if (misplaced) list.report('depex/invalid', misplaced.at, misplaced.message);
  }
  for (const entry of module.depexEntries) checkSpacing(entry, list);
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
