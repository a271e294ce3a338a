// The INF and FILE statements that put files in a volume or a capsule, and the sections that a FILE is made of.
import { listOf } from '../diagnostics';
import type { FlashModule } from './flash';
import type { SectionReader } from './section';
import { newVolume, VolumeReader } from './volumes';
import { anyWord, FLAG, GUID, NUMBER, PATH, placeOf, type Shape, type Word, type Words } from './words';

export const FILE_TYPES =
  `DRIVER APPLICATION FREEFORM RAW FV_IMAGE SEC PEI_CORE PEIM DXE_CORE PEI_DXE_COMBO SMM SMM_CORE
  MM_STANDALONE MM_CORE_STANDALONE`.split(/\s+/);

export const LEAF_SECTIONS =
  'PE32 TE RAW UI VERSION FV_IMAGE DXE_DEPEX PEI_DEPEX SMM_DEPEX SUBTYPE_GUID PIC COMPAT16'.split(' ');

/** The files that run in place, which are the only ones that can lose their relocations. */
export const IN_PLACE_FILES = ['SEC', 'PEI_CORE', 'PEIM', 'PEI_DXE_COMBO', 'MM_CORE_STANDALONE'];
export const IMAGE_SECTIONS = ['PE32', 'TE'];

const ALIGNMENTS = 'Auto 8 16 32 64 128 512 1K 4K 32K 64K 128K 256K 512K 1M 2M 4M 8M 16M'.split(' ');
const ALIGNMENT: Shape = {
  pattern: new RegExp(`^(${ALIGNMENTS.join('|')})$`),
  name: `one of ${ALIGNMENTS.join(', ')}`,
};
const RELOCATIONS = ['RELOCS_STRIPPED', 'RELOCS_RETAINED'];
const EXPRESSIONS = ['PEI_DEPEX_EXP', 'DXE_DEPEX_EXP', 'SMM_DEPEX_EXP'];
const BUILD: Shape = {
  pattern: /^([a-z\d-]+|\*|\$\(\w+\))(_([a-z\d-]+|\*|\$\(\w+\))){2}$/i,
  name: 'TARGET_TOOLCHAIN_ARCH',
};
const MODULE: Shape = { pattern: /\.inf$/, name: 'the path of an .inf file' };
export const FILE_NAME: Shape = {
  ...GUID,
  pattern: new RegExp(`${GUID.pattern.source}|^PCD\\s*\\(\\s*\\w+\\.\\w+\\s*\\)$`, 'i'),
};

export function readAlignment(words: Words): Word | undefined {
  return words.acceptAnyCase(['Align']) && words.value(ALIGNMENT);
}

export function checkAlignment(words: Words, alignment: Word | undefined, section: string): void {
  if (alignment?.text === 'Auto' && !IMAGE_SECTIONS.includes(section))
    words.object(alignment, 'Only a PE32 or TE section can have Align = Auto.');
}

/** `kind` is that of the file or the section, and `allowed` lists the kinds that may have the flag. */
export function readRelocations(words: Words, kind: string, allowed: readonly string[]): Word | undefined {
  const flag = words.accept(RELOCATIONS);
  if (flag && !allowed.includes(kind))
    words.object(flag, `${flag.text} is for ${listOf(allowed, 'and')}, not ${kind}.`);
  return flag;
}

/** The builds that a statement is for, as in `DEBUG_GCC_X64, RELEASE_GCC_X64`. */
export function readBuilds(words: Words): string[] {
  const first = words.peek()?.text.includes('_') ? words.accept(BUILD) : undefined;
  const builds = first ? [first.text] : [];
  while (first && words.accept(',')) builds.push(words.expect(BUILD).text);
  return builds;
}

export function readFileAttributes(words: Words): Word | undefined {
  words.acceptAnyCase(['FIXED']);
  words.acceptAnyCase(['CHECKSUM']);
  return readAlignment(words);
}

/** What stands between `COMPRESS` or `GUIDED` and its brace, if one of those comes next. */
export function readEncapsulation(reader: SectionReader): boolean {
  const { words } = reader;
  if (words.accept('COMPRESS')) {
    words.accept(['PI_STD', 'PI_NONE']);
    return true;
  }
  if (!words.accept('GUIDED')) return false;
  const guid = words.peek(1)?.text === '=' ? undefined : words.accept(GUID);
  if (guid) reader.guid(guid);
  else if (reader.section.kind === 'Rule') words.accept('$(NAMED_GUID)');
  while (
    words.setting(['PROCESSING_REQUIRED', 'AUTH_STATUS_VALID'], FLAG) ??
    words.setting('EXTRA_HEADER_SIZE', NUMBER)
  );
  return true;
}

/** Reads an INF statement if one comes next, and adds it to `modules`. */
export function readInf(reader: SectionReader, modules: FlashModule[] = []): boolean {
  const { words, flash } = reader;
  const { workspace, diagnostics, trace } = reader.context;
  if (!words.accept('INF')) return false;
  const guid = words.setting('FILE_GUID', GUID);
  const rule = words.setting('RuleOverride', anyWord('the name of a rule'));
  words.setting('VERSION', anyWord('a string'));
  words.setting('UI', anyWord('a string'));
  const arch = words.setting('USE', anyWord('an architecture'));
  const builds = readBuilds(words);
  const word = words.expect(MODULE);
  if (words.accept('|')) words.expect(RELOCATIONS);

  const at = placeOf(word);
  const path = workspace.locator.locate(
    { at, text: word.text.replaceAll('$(SPACE)', ' '), what: 'module' },
    diagnostics,
  );
  if (!path) return true;
  trace.links.push({ at, path });
  const module: FlashModule = {
    at,
    path,
    arch: arch?.text ?? (builds.length === 1 ? builds[0].split('_').at(-1) : undefined),
    guid: guid && reader.guid(guid).text.toLowerCase(),
    rule: rule && { ...placeOf(rule), text: rule.text },
    within: reader.section,
  };
  modules.push(module);
  flash.modules.push(module);
  return true;
}

/** A volume that is written out where it is used. */
export function readInlineVolume(reader: SectionReader): void {
  const volume = newVolume('', reader.section.header);
  reader.flash.volumes.push(volume);
  const inner = new VolumeReader(reader, volume);
  reader.words.braced(() => inner.readStatement());
}

function readSection(reader: SectionReader, fileType: string): boolean {
  const { words } = reader;
  if (!words.accept('SECTION')) return false;
  const alignment = readAlignment(words);
  words.setting('BUILD_NUM', anyWord('a number'));
  checkAlignment(words, alignment, words.peek()?.text ?? '');
  if (readEncapsulation(reader)) {
    readSections(reader, '');
    return true;
  }
  const kind = words.expect([...LEAF_SECTIONS, ...EXPRESSIONS]).text;
  if (EXPRESSIONS.includes(kind)) {
    words.expect('=');
    words.braced(() => words.accept({ pattern: /^(?!SECTION$)[^}]/, name: 'a dependency expression' }));
  } else if (kind === 'FV_IMAGE') {
    const name = words.value(anyWord('the name of a volume'));
    if (words.peek()?.text === '{') readInlineVolume(reader);
    else if (/[./\\]/.test(name.text)) reader.file(name, 'late');
    else reader.part('FV', name);
  } else if (kind === 'UI' || kind === 'VERSION') {
    const value = words.value({ pattern: /^(L?".*"$|(?!L?")[^{}=|,])/, name: 'a string in quotes' });
    if (!/^L?["']/.test(value.text)) reader.file(value, 'late');
  } else if (kind === 'SUBTYPE_GUID') {
    reader.guid(words.expect(GUID));
    reader.file(words.value(PATH), 'late');
  } else {
    if (readRelocations(words, kind, IMAGE_SECTIONS) && !IN_PLACE_FILES.includes(fileType))
      words.object(words.peek(-1)!, `This flag is only for the sections of ${listOf(IN_PLACE_FILES, 'and')} files.`);
    reader.file(words.value(PATH));
  }
  return true;
}

function readSections(reader: SectionReader, fileType: string): void {
  const { words } = reader;
  if (words.peek()?.text === '{' && words.peek(1)?.text === '}')
    words.object(words.peek()!, 'These braces need a SECTION.');
  words.braced(() => readSection(reader, fileType));
}

/** Reads a FILE statement if one comes next. */
export function readFile(reader: SectionReader): boolean {
  const { words } = reader;
  if (!words.accept('FILE')) return false;
  const type = words.expect(FILE_TYPES).text;
  reader.guid(words.value(FILE_NAME));
  readBuilds(words);
  readFileAttributes(words);
  readRelocations(words, type, IN_PLACE_FILES);
  // A path stands alone, so any first word with more after it was meant to be SECTION.
  const [first, second] = [words.peek(1)?.text ?? '', words.peek(2)?.text];
  if (first === 'SECTION' || (/^\w+$/.test(first) && second !== '}' && second !== '=')) {
    readSections(reader, type);
    return true;
  }
  words.expect('{');
  const part = words.accept(['FV', 'FD']);
  if (part) reader.part(part.text as 'FV' | 'FD', words.value(anyWord('a name')));
  else {
    do {
      if (type === 'RAW') readAlignment(words);
      reader.file(words.expect(PATH));
    } while (type === 'RAW' && !/^(\}|INF|FILE|)$/.test(words.peek()?.text ?? ''));
  }
  words.expect('}');
  return true;
}
