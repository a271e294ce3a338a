// Completion: works out what may stand at the cursor. `offers.ts` lists the candidates.
import { CompletionItemKind, type CompletionList } from 'vscode-languageserver';
import { DEVICE_WORDS } from '../edk2/flash/devices';
import { VOLUME_WORDS } from '../edk2/flash/volumes';
import { DIRECTIVES } from '../edk2/readers/directives';
import { separatorsIn } from '../edk2/syntax/fields';
import type { SyntaxTree } from '../edk2/syntax/tree';
import {
  ARCHITECTURES,
  DATUM_TYPES,
  DEFINE_KEYS,
  DSC_PCD_SECTIONS,
  GUID_SECTIONS,
  INF_PCD_SECTIONS,
  methodOf,
  MODULE_TYPES,
  SECTIONS,
} from '../edk2/vocabulary';
import { rangeOf } from './convert';
import { PCD_CALL } from './declarations';
import * as offers from './offers';
import { keywords, type Offer } from './offers';
import { placeAt, type Place } from './places';
import type { Document } from './project';

/** The candidates, and the text before the cursor that they replace. */
type Proposal = [typed: string, offers: Offer[]];

const NOTHING: Proposal = ['', []];
const COMPONENT_PARTS = [
  'LibraryClasses',
  'PcdsFixedAtBuild',
  'PcdsFeatureFlag',
  'PcdsPatchableInModule',
  'BuildOptions',
  'Defines',
];
const FDF_WORDS = [...VOLUME_WORDS, ...DEVICE_WORDS, 'SECTION'];
const MAX_LINE = 2000;

function tail(line: string, pattern: RegExp): string {
  return pattern.exec(line)?.[0] ?? '';
}

function inHeader(document: Document, { format }: SyntaxTree, line: string): Proposal {
  const parts = tail(line, /[^[,]*$/)
    .trim()
    .split('.');
  const typed = parts.at(-1)!;
  if (parts.length === 1) return [typed, keywords(SECTIONS[format].filter((name) => name !== 'Libraries'))];
  if (format === 'fdf' && !/^rule$/i.test(parts[0])) return NOTHING;
  if (parts.length === 2) return [typed, keywords(['common', ...ARCHITECTURES])];
  if (format === 'dec') return [typed, keywords(['Private'])];
  if (!/^pcds/i.test(parts[0])) return [typed, keywords(MODULE_TYPES)];
  const dsc = document.platform?.dsc;
  return [
    typed,
    keywords(parts.length === 3 ? (dsc?.skus.keys() ?? ['DEFAULT']) : (dsc?.defaultStores ?? ['STANDARD'])),
  ];
}

function inDefines(document: Document, { format }: SyntaxTree, line: string, { component }: Place): Proposal {
  const key = /^(\w+)\s*=/.exec(line)?.[1];
  const typed = tail(line, /\w*$/);
  if (!key) return [typed, keywords(component ? ['FILE_GUID'] : [...DEFINE_KEYS[format], 'DEFINE'])];
  if (key === 'MODULE_TYPE' || (key === 'LIBRARY_CLASS' && line.includes('|'))) return [typed, keywords(MODULE_TYPES)];
  if (key === 'LIBRARY_CLASS') return [typed, offers.libraryClasses(document)];
  if (key === 'SUPPORTED_ARCHITECTURES') return [typed, keywords(ARCHITECTURES)];
  if (key === 'BUILD_TARGETS') return [typed, keywords(['DEBUG', 'RELEASE', 'NOOPT'])];
  if (key === 'FLASH_DEFINITION') return inPath(document, line, /\.fdf$/i);
  return key.endsWith('_GUID') ? [tail(line, /[\w-]*$/), [offers.freshGuid(false)]] : NOTHING;
}

function inPath(document: Document, line: string, wanted: RegExp): Proposal {
  const written = tail(line, /[^\s|=]*$/);
  const typed = tail(written, /[^\\/]*$/);
  return [typed, offers.folderEntries(document, written.slice(0, written.length - typed.length), wanted)];
}

function inPcd(document: Document, { format }: SyntaxTree, line: string, section: string): Proposal {
  const bars = separatorsIn(line, '|');
  const name = /^\w+\.\w+/.exec(line)?.[0] ?? '';
  const typed = tail(line, /[\w.]*$/);
  if (bars.length === 0) {
    const field = /^\w+\.\w+((?:\.\w+|\[\w*\])*)\.(\w*)$/.exec(line);
    if (field) return [field[2], offers.fields(document, name, field[1])];
    if (format === 'dec')
      return [typed, line.includes('.') ? [] : offers.guids(document, 'GUID').filter(({ far }) => !far)];
    const access = format === 'dsc' ? DSC_PCD_SECTIONS[section] : INF_PCD_SECTIONS[section];
    return [typed, offers.pcds(document, access && access !== 'any' ? methodOf(access) : undefined)];
  }
  if (/GUID\(\s*\w*$/.test(line) || (section.endsWith('Hii') && bars.length === 2))
    return [typed, offers.guids(document)];
  if (format === 'dec') {
    if (bars.length === 2) return [tail(line, /[\w*]*$/), keywords(DATUM_TYPES)];
    return [typed, bars.length === 3 ? offers.freeToken(document, name) : []];
  }
  const valueField = section.endsWith('Hii') ? 4 : section.endsWith('Vpd') ? 2 : 1;
  if (bars.length === valueField && /\|\s*\{[\w\s,]*$/.test(line)) return [typed, offers.values(document, name, true)];
  const alone = line.slice(bars.at(-1)! + 1).trim() === typed && line.slice(0, bars[0]).trim() === name;
  return bars.length === valueField && alone ? [typed, offers.values(document, name)] : NOTHING;
}

function inFdf(document: Document, line: string): Proposal {
  const typed = tail(line, /[\w.]*$/);
  if (/^INF\s/.test(line)) return [tail(line, /\S*$/), offers.components(document)];
  const set = /^SET\s+(\w+\.\w+)\s*=\s*\w*$/.exec(line);
  if (set) return [typed, offers.values(document, set[1])];
  if (/^SET\s+[\w.]*$|\|\s*(g[\w.]*)?$|^g[\w.]*$/.test(line)) return [typed, offers.pcds(document, undefined)];
  return typed === line ? [typed, keywords(FDF_WORDS)] : NOTHING;
}

/** `line` runs from the start of the statement to the cursor. */
function inMetadata(document: Document, tree: SyntaxTree, line: string, place: Place): Proposal {
  const { format } = tree;
  const { section } = place;
  const word = tail(line, /\w*$/);
  if (line.replace(/"[^"]*"/g, '').includes('#')) return NOTHING;
  if (/\$\(\w*$|^!ifn?def\s+\w*$/i.test(line)) return [word, offers.macros(document)];
  if (line.startsWith('[')) return line.includes(']') ? NOTHING : inHeader(document, tree, line);
  if (/^!\w*$/.test(line)) return [line, format === 'dsc' || format === 'fdf' ? keywords(DIRECTIVES) : []];
  if (/^!include\s/i.test(line)) return inPath(document, line, /\.(inc|dsc|fdf)$/i);
  if (line.startsWith('!'))
    return /\bg[\w.]*$/.test(line) ? [tail(line, /[\w.]*$/), offers.pcds(document, undefined)] : NOTHING;
  if (/^DEFINE\s/.test(line)) return NOTHING;
  if (/^<\w*$/.test(line)) return [word, keywords(format === 'dec' ? ['HeaderFiles', 'Packages'] : COMPONENT_PARTS)];
  if (format === 'fdf') return inFdf(document, line);
  if (section === 'Defines') return inDefines(document, tree, line, place);
  if (section.includes('Pcd') || (section === '' && /^g\w*[\w.]/.test(line)))
    return inPcd(document, tree, line, section);
  if (section === 'Components') return inPath(document, line, /\.inf$/i);
  if (section === 'Packages') return [tail(line, /\S*$/), offers.packages(document)];
  if (section === 'Sources' || section === 'Binaries') return inPath(document, line, /\.(?!inf$)\w+$/i);
  if (section === 'Includes') return inPath(document, line, /^$/);
  if (section === 'Depex')
    return [word, [...keywords(['AND', 'OR', 'NOT', 'TRUE', 'FALSE', 'BEFORE', 'AFTER']), ...offers.guids(document)]];
  if (section in GUID_SECTIONS) {
    if (format === 'inf') return [word, offers.guids(document, GUID_SECTIONS[section])];
    return /=\s*$/.test(line) ? ['', [offers.freshGuid(true)]] : NOTHING;
  }
  if (section !== 'LibraryClasses' && section !== '') return NOTHING;
  const mapped = /^(\w+)\s*\|\s*(\S*)$/.exec(line);
  if (format === 'dec') return mapped ? inPath(document, line, /\.h$/) : NOTHING;
  if (mapped) return [mapped[2], offers.instances(document, mapped[1], place.tags[0]?.qualifier)];
  return word === line && section !== '' ? [word, offers.libraryClasses(document)] : NOTHING;
}

function inCode(document: Document, line: string): Proposal {
  const typed = tail(line, /\w*$/);
  return PCD_CALL.test(line.slice(0, line.length - typed.length)) ? [typed, offers.modulePcds(document)] : NOTHING;
}

export function complete(document: Document, offset: number): CompletionList {
  const { source, tree } = document;
  const line = source.text.slice(offset - source.positionAt(offset).character, offset).trimStart();
  if (line.length > MAX_LINE) return { isIncomplete: false, items: [] };
  const [typed, found] = tree ? inMetadata(document, tree, line, placeAt(tree, offset)) : inCode(document, line);
  const range = rangeOf({ file: source, start: offset - typed.length, end: offset });
  const unique = new Map(found.toReversed().map((offer) => [offer.label, offer]));
  const items = [...unique.values()]
    .reverse()
    .map(({ label, text = label, far, ordered, kind, detail, help }, index) => ({
      label,
      kind: kind ?? CompletionItemKind.Keyword,
      detail,
      documentation: help ? { kind: 'markdown' as const, value: help } : undefined,
      sortText: ordered ? String(index).padStart(5, '0') : `${far ? 2 : 1}${label}`,
      textEdit: { range, newText: text },
    }));
  return { isIncomplete: false, items };
}
