// A [Rule] section: how the outputs of one type of module become a file (FDF Specification, "[Rule] Sections").
import { excerpt, listOf, respell, type DiagnosticList } from '../diagnostics';
import { slice, split } from '../syntax/fields';
import type { Token } from '../syntax/source';
import { MODULE_TYPES } from '../vocabulary';
import {
  checkAlignment,
  FILE_NAME,
  FILE_TYPES,
  IMAGE_SECTIONS,
  IN_PLACE_FILES,
  LEAF_SECTIONS,
  readAlignment,
  readBuilds,
  readEncapsulation,
  readFileAttributes,
  readInlineVolume,
  readRelocations,
} from './files';
import type { SectionReader } from './section';
import { anyWord, PATH, type Shape, type Word, type Words } from './words';

/** From before EDK II. No module has one of these types, but build still takes a rule for them. */
const OLD_TYPES = `DEFAULT ACPITABLE APPLICATION SECURITY_CORE COMBINED_PEIM_DRIVER PIC_PEIM RELOCATABLE_PEIM PE32_PEIM
  BS_DRIVER RT_DRIVER SAL_RT_DRIVER`.split(/\s+/);

const DEPEX_INPUTS = ['DXE_DEPEX', 'SEC_DXE_DEPEX', 'SMM_DEPEX'];

/** The types of a module's files that each kind of section can be made from. */
const INPUTS: Record<string, string[] | undefined> = {
  ...Object.fromEntries(
    ['PE32', 'TE', 'PIC', 'COMPAT16', 'UI', 'VERSION', 'PEI_DEPEX'].map((kind) => [kind, [kind, `SEC_${kind}`]]),
  ),
  RAW: ['BIN', 'SEC_BIN', 'RAW', 'ASL', 'ACPI'],
  DXE_DEPEX: DEPEX_INPUTS,
  SMM_DEPEX: DEPEX_INPUTS,
  GUID: ['PE32', 'SEC_GUID'],
};

const SECTION_KINDS = [...LEAF_SECTIONS, 'GUID'];
const OPTIONAL_KINDS = ['UI', 'VERSION', 'RAW', 'DXE_DEPEX', 'PEI_DEPEX', 'SMM_DEPEX'];
const EXTENSION: Shape = { pattern: /^\.[a-z]/i, name: 'an extension, such as .efi' };

/** The rule's key: `ARCH.MODULE_TYPE[.NAME]`, in upper case. */
export function ruleKey(header: Token, diagnostics: DiagnosticList): string {
  const [, ...parts] = split(slice(header, 1, header.text.length - 1), '.');
  const [, type, name = type] = parts;
  if (!type || parts.length > 3 || !/^[a-z_][\w-]*$/i.test(name.text)) {
    diagnostics.report(
      'syntax/invalid',
      header,
      "A rule's header is [Rule.ARCH.MODULE_TYPE] or [Rule.ARCH.MODULE_TYPE.NAME].",
    );
  } else if (![...MODULE_TYPES, ...OLD_TYPES].includes(type.text.toUpperCase())) {
    const { advice, fixes } = respell(type, MODULE_TYPES);
    diagnostics.report('syntax/invalid', type, `${excerpt(type.text)} is not a module type.${advice}`, { fixes });
  }
  return parts.map(({ text }) => text.toUpperCase()).join('.');
}

/** `|.extension` or a path. With neither, the section takes the module's files of its type. */
function readSource(words: Words): void {
  const next = words.peek();
  if (words.accept('|')) words.expect(EXTENSION);
  else if (next && !SECTION_KINDS.includes(next.text)) {
    const path = words.accept(PATH);
    if (path && /^(COMPRESS|GUIDED)$/.test(path.text)) {
      words.object(
        path,
        `Build takes ${path.text} for the path of the section before it. Give that section a |.extension.`,
      );
      words.back();
    }
  }
}

function readBuildNumber(words: Words, kind: string): void {
  if (kind === 'VERSION') words.setting('BUILD_NUM', anyWord('a number'));
  else if (words.peek()?.text === 'BUILD_NUM') words.fail();
}

function readLeaf(reader: SectionReader, relocations: Word | undefined): boolean {
  const { words } = reader;
  const kind = words.accept(SECTION_KINDS)?.text;
  if (!kind) return false;
  if (kind === 'FV_IMAGE') {
    words.accept('FV_IMAGE');
    if (words.peek()?.text === '{') readInlineVolume(reader);
    else {
      words.expect('FV');
      checkAlignment(words, readAlignment(words), kind);
      readSource(words);
    }
    return true;
  }
  if ((kind === 'UI' || kind === 'VERSION') && words.setting('STRING', anyWord('a string')))
    readBuildNumber(words, kind);
  else words.expect(INPUTS[kind] ?? anyWord('a GUID'));
  const optional = words.accept('Optional');
  if (optional && !OPTIONAL_KINDS.includes(kind))
    words.object(optional, `Only ${listOf(OPTIONAL_KINDS, 'and')} sections can be Optional.`);
  if (optional) readBuildNumber(words, kind);
  checkAlignment(words, readAlignment(words), kind);
  const own = readRelocations(words, kind, IMAGE_SECTIONS);
  if (own && relocations && own.text !== relocations.text)
    words.object(own, `This contradicts the rule's ${relocations.text}.`);
  readSource(words);
  return true;
}

function readSection(reader: SectionReader, relocations?: Word): boolean {
  if (!readEncapsulation(reader)) return readLeaf(reader, relocations);
  reader.words.braced(() => readSection(reader));
  return true;
}

export function readRule(reader: SectionReader): void {
  const { words } = reader;
  words.expect('FILE');
  const type = (words.acceptAnyCase(FILE_TYPES) ?? words.fail()).text.toUpperCase();
  words.expect('=');
  if (!words.accept('$(NAMED_GUID)')) words.expect(FILE_NAME);
  const relocations = readRelocations(words, type, IN_PLACE_FILES);
  readBuilds(words);
  readFileAttributes(words);
  const kind = words.accept(LEAF_SECTIONS)?.text;
  if (kind) {
    checkAlignment(words, readFileAttributes(words), kind);
    if (words.accept('|')) words.expect(EXTENSION);
    else words.expect(PATH);
    return;
  }
  words.braced(() => {
    // A RAW file may be made straight from a module's file, with no section around it.
    const bare = type === 'RAW' && words.peek(-1)!.text === '{' && /^[^a-z_{}=,]/i.test(words.peek()?.text ?? '');
    if (bare) readSource(words);
    return bare || readSection(reader, relocations);
  });
}
