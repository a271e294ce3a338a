// What a word stands for: a PCD, a GUID, a library class or a macro, in metadata or in source code.
import type { Token, SourceFile } from '../edk2/syntax/source';
import type { SyntaxTree } from '../edk2/syntax/tree';
import { guidDeclarations, PCD_CALL, pcdNamedInCode } from './declarations';
import { placeAt, statementAt } from './places';
import type { Document } from './project';

export interface Name {
  readonly kind: 'pcd' | 'guid' | 'library' | 'macro';
  /** For a PCD, `Space.Name`. */
  readonly name: string;
  /** The one word that a rename would replace. */
  readonly at: Token;
}

/** What the code that build generates puts before a PCD's name. */
export const GENERATED_PREFIX =
  '_PCD_(?:TOKEN|VALUE|SIZE|(?:GET|SET)_MODE_(?:S_)?[A-Z0-9]+(?:_S)?)_|_gPcd_(?:FixedAtBuild|BinaryPatch(?:_Size)?)_';

export function wordAt(source: SourceFile, offset: number): Token | undefined {
  let [start, end] = [offset, offset];
  while (start > 0 && /\w/.test(source.text[start - 1])) start--;
  while (end < source.text.length && /\w/.test(source.text[end])) end++;
  return end > start ? source.token(start, end) : undefined;
}

/** By shape alone. Any other bare word comes back as a GUID, which it is if some package declares it. */
export function nameInMetadata(tree: SyntaxTree, at: Token): Name | undefined {
  const { file } = tree;
  const statement = statementAt(tree, at.start);
  const whole = statement ?? file.line(file.positionAt(at.start).line);
  if (!statement && !whole.text.includes('@Expression')) return undefined;
  const before = file.text.slice(Math.max(whole.start, at.start - 200), at.start);
  const after = file.text.slice(at.end, Math.min(whole.end, at.end + 400));
  const { section, component } = placeAt(tree, at.start);
  const named = (kind: Name['kind'], name = at.text): Name => ({ kind, name, at });

  if (before.endsWith('$(') && after.startsWith(')')) return named('macro');
  if (/^(DEFINE|EDK_GLOBAL|!ifn?def)\s+$/i.test(before) && !after.startsWith('.')) return named('macro');
  if (statement?.kind === 'section' || /[\\/]$/.test(before) || /^[\\/]/.test(after)) return undefined;
  const space = /(?:^|[^\w.\\/])([A-Za-z_]\w*)\.$/.exec(before)?.[1];
  if (space) return named('pcd', `${space}.${at.text}`);
  if (before.endsWith('.')) return undefined;
  if (before === '' && !after.startsWith('.')) {
    if (tree.format === 'dsc' && section === 'Defines' && !component) return named('macro');
    const mapping = tree.format === 'dsc' && /^\s*\|.*\.inf$/i.test(after);
    if (section === 'LibraryClasses' || mapping) return at.text === 'NULL' ? undefined : named('library');
  }
  if (/^LIBRARY_CLASS\s*=\s*$/.test(before)) return at.text === 'NULL' ? undefined : named('library');
  const inString = before.split('"').length % 2 === 0;
  return inString || section === 'Sources' ? undefined : named('guid');
}

/** Whether a word of source code can be a PCD's name. One that does not look like it must be in a PCD macro. */
export function mayBePcdInCode(at: Token): boolean {
  const before = at.file.text.slice(Math.max(0, at.start - 120), at.start);
  return at.text.startsWith('Pcd') || before.endsWith('_') || PCD_CALL.test(before);
}

export function nameAt(document: Document, offset: number): Name | undefined {
  const { source, tree } = document;
  let at = wordAt(source, offset);
  if (!at) return undefined;
  const isGuid = (word: Token): boolean => guidDeclarations(document, word.text).length > 0;
  if (tree) {
    const name = nameInMetadata(tree, at);
    return name?.kind === 'guid' && !isGuid(at) ? undefined : name;
  }
  const prefix = new RegExp(`^(?:${GENERATED_PREFIX})`).exec(at.text)?.[0] ?? '';
  at = source.token(at.start + prefix.length, at.end);
  const pcd = mayBePcdInCode(at) ? pcdNamedInCode(document.workspace, at) : undefined;
  if (pcd) return { kind: 'pcd', name: pcd, at };
  return isGuid(at) ? { kind: 'guid', name: at.text, at } : undefined;
}
