// Where a statement stands in its file, going by the text alone, so that it works in inactive branches too.
import { sectionNamed } from '../edk2/readers/common';
import { sectionTags, type SectionTag } from '../edk2/syntax/fields';
import { statementIndexAt, type Statement, type SyntaxTree } from '../edk2/syntax/tree';

export interface Place {
  /** The section, or between a component's braces the part, in its usual spelling. Empty when it is not known. */
  readonly section: string;
  readonly tags: readonly SectionTag[];
  /** The line that opens the braces of the component. */
  readonly component?: Statement;
}

const NOWHERE: Place = { section: '', tags: [] };
const known = new WeakMap<SyntaxTree, Place[]>();

/** The place that holds after each statement. */
export function placesOf(tree: SyntaxTree): readonly Place[] {
  let places = known.get(tree);
  if (places) return places;
  let outer = NOWHERE;
  let place = NOWHERE;
  places = tree.statements.map((statement) => {
    const { kind, text } = statement;
    if (kind === 'section') {
      const tags = sectionTags(statement);
      outer = place = { section: sectionNamed(tree.format, tags[0]?.name ?? '') ?? '', tags };
    } else if (tree.format === 'dsc') {
      if (kind === 'subsection')
        place = { ...place, section: sectionNamed('dsc', text.slice(1, -1).trim().toLowerCase()) ?? '' };
      else if (text === '}') place = outer;
      else if (/\.inf\s*\{$/i.test(text)) place = { ...outer, component: statement };
    }
    return place;
  });
  known.set(tree, places);
  return places;
}

export function placeAt(tree: SyntaxTree, offset: number): Place {
  return placesOf(tree)[statementIndexAt(tree, offset)] ?? NOWHERE;
}

/** Nothing, in a comment or between statements. */
export function statementAt(tree: SyntaxTree, offset: number): Statement | undefined {
  const statement = tree.statements[statementIndexAt(tree, offset)];
  return statement && offset <= statement.end ? statement : undefined;
}
