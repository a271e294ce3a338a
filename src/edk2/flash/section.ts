// What the reader of each kind of FDF section works with: its words, and a place to note the things that they name.
import { listOf } from '../diagnostics';
import type { Token } from '../syntax/source';
import type { Flash } from './flash';
import type { FdfContext, FdfSection } from './preprocess';
import { placeOf, Words, type Word } from './words';

export type PartKind = 'FD' | 'FV' | 'Capsule' | 'FmpPayload';

/** One section's use of another, as in `FV = FVMAIN`. */
export interface PartUse {
  readonly kind: PartKind;
  /** In upper case. */
  readonly name: string;
  readonly at: Token;
  readonly within: FdfSection;
}

export class SectionReader {
  readonly words: Words;

  constructor(
    readonly flash: Flash,
    readonly section: FdfSection,
    readonly context: FdfContext,
  ) {
    this.words = new Words(section, context.diagnostics);
  }

  /** Reports those of a section's necessary parts that it does not have. */
  require(has: Record<string, boolean>): void {
    const { kind, header, partial } = this.section;
    const missing = Object.keys(has).filter((name) => !has[name]);
    if (missing.length > 0 && !partial)
      this.context.diagnostics.report('syntax/invalid', header, `This [${kind}] needs ${listOf(missing, 'and')}.`);
  }

  /** Notes a GUID that is given by its C name, or as `PCD(Space.Name)`. */
  guid(word: Word): Word {
    if (/^(?![0-9a-f]{8}-)[a-z_]/i.test(word.text)) this.flash.guidUses.push({ ...placeOf(word), text: word.text });
    return word;
  }

  part(kind: PartKind, word: Word): void {
    this.flash.partUses.push({ kind, name: word.text.toUpperCase(), at: placeOf(word), within: this.section });
  }

  /** A `late` file is not opened until the image is put together, and an earlier step of the build may make it. */
  file(word: Word, when?: 'late'): void {
    const { workspace, diagnostics, platformMacros, trace } = this.context;
    const text = word.text.replaceAll('$(SPACE)', ' ');
    const output = platformMacros.get('OUTPUT_DIRECTORY')?.value.split('$(')[0];
    // What the build itself makes does not exist yet.
    if (text.includes('$') || (output && text.includes(output))) return;
    const at = placeOf(word);
    const path = workspace.locator.locate({ at, text, what: 'file', severity: when && 'warning' }, diagnostics);
    if (path) trace.links.push({ at, path });
  }
}
