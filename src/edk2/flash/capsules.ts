// The sections that make images other than flash: [Capsule], [FmpPayload] and [OptionRom].
import { readFile, readInf } from './files';
import type { SectionReader } from './section';
import { anyWord, GUID, HEX, NUMBER, PATH, type Form, type Shape, type Word } from './words';

const CAPSULE_FLAGS = ['PersistAcrossReset', 'PopulateSystemTable', 'InitiateReset'];

const CAPSULE_SETTINGS: Record<string, Form> = {
  CREATE_FILE: PATH,
  CAPSULE_GUID: GUID,
  CAPSULE_HEADER_SIZE: NUMBER,
  CAPSULE_FLAGS,
  OEM_CAPSULE_FLAGS: { pattern: /^0x0*[0-9a-f]{1,4}$/i, name: 'a number from 0x0 to 0xFFFF' },
  CAPSULE_HEADER_INIT_VERSION: NUMBER,
};

const BYTE: Shape = {
  pattern: /^(0x0*[0-9a-f]{1,2}|0+|[1-9]\d?|1\d\d|2[0-4]\d|25[0-5])$/i,
  name: 'a number up to 0xFF',
};

const PAYLOAD_SETTINGS: Record<string, Form> = {
  IMAGE_HEADER_INIT_VERSION: BYTE,
  IMAGE_TYPE_ID: GUID,
  IMAGE_INDEX: BYTE,
  HARDWARE_INSTANCE: BYTE,
  MONOTONIC_COUNT: NUMBER,
  CERTIFICATE_GUID: {
    pattern: /^(a7717414-c616-4977-9420-844712a735bf|4aafd29d-68df-49ee-8aa9-347d375665a7)$/i,
    name: 'the GUID of RSA2048_SHA256 or of PKCS7',
  },
};

/** `FV = NAME`, `FD = NAME` or `FILE DATA = PATH`. */
function readImage(reader: SectionReader): boolean {
  const { words } = reader;
  const part = words.accept(['FV', 'FD']);
  if (part) reader.part(part.text as 'FV' | 'FD', words.value(anyWord('a name')));
  else if (reader.section.kind === 'Capsule' && words.peek(1)?.text !== 'DATA') return false;
  else if (words.accept('FILE')) reader.file(words.expect('DATA') && words.value(PATH));
  else return false;
  return true;
}

function readCapsuleContent(reader: SectionReader): boolean {
  const { words } = reader;
  if (readImage(reader) || readInf(reader) || readFile(reader)) return true;
  const appended = words.setting('APPEND', {
    pattern: /\.(bin|BIN|Bin|data?|DATA?|Data?)$/,
    name: 'a .bin or .dat file',
  });
  if (appended) reader.file(appended);
  else if (words.accept('FMP_PAYLOAD') ?? (words.accept('FMP') && words.expect('PAYLOAD')))
    reader.part('FmpPayload', words.value(anyWord('the name of a payload')));
  else return false;
  return true;
}

export function readCapsule(reader: SectionReader): void {
  const { words, section } = reader;
  let filled = false;
  words.statements(() => {
    if (readCapsuleContent(reader)) return (filled = true);
    const key = words.accept(Object.keys(CAPSULE_SETTINGS));
    if (!key) return false;
    if (filled && !section.partial) words.object(key, `${key.text} must come before the capsule's contents.`);
    words.value(CAPSULE_SETTINGS[key.text]);
    while (key.text === 'CAPSULE_FLAGS' && words.accept(',')) words.expect(CAPSULE_FLAGS);
    return true;
  }, /^(INF|FILE|FV|FD|APPEND|FMP|(OEM_)?CAPSULE_)/);
}

export function readPayload(reader: SectionReader): void {
  const { words, section } = reader;
  const given = new Map<string, Word>();
  let images = 0;
  const clean = words.statements(() => {
    const first = words.peek()!;
    if (readImage(reader)) {
      if (++images === 3 && !section.partial)
        words.object(first, 'A payload holds one image, and at most one file of vendor code.');
      return true;
    }
    const key = words.accept(Object.keys(PAYLOAD_SETTINGS));
    if (!key) return false;
    if ((images > 0 || given.has(key.text)) && !section.partial)
      words.object(key, `${key.text} can be given once, before the image.`);
    given.set(key.text, words.value(PAYLOAD_SETTINGS[key.text]));
    return true;
  }, /^(FILE|FV|FD|IMAGE_|HARDWARE_|MONOTONIC_|CERTIFICATE_)/);
  if (!clean) return;
  const counted = Number(given.get('MONOTONIC_COUNT')?.text) > 0;
  const signed = given.has('CERTIFICATE_GUID');
  reader.require({
    IMAGE_TYPE_ID: given.has('IMAGE_TYPE_ID'),
    'an image': images > 0,
    'a MONOTONIC_COUNT above 0 for its CERTIFICATE_GUID': counted || !signed,
    'a CERTIFICATE_GUID for its MONOTONIC_COUNT': signed || !counted,
  });
}

export function readOptionRom(reader: SectionReader): void {
  const { words } = reader;
  const readOverride = (): unknown => {
    if (!words.setting('PCI_DEVICE_ID', HEX))
      return (
        words.setting(['PCI_VENDOR_ID', 'PCI_CLASS_CODE', 'PCI_REVISION'], HEX) ??
        words.setting('PCI_COMPRESS', anyWord('TRUE or FALSE'))
      );
    while (words.accept(HEX));
    return true;
  };
  words.statements(() => {
    let driver = readInf(reader);
    if (!driver) {
      if (!words.accept('FILE')) return false;
      driver = words.expect(['EFI', 'BIN']).text === 'EFI';
      reader.file(words.expect(PATH));
    }
    if (driver && words.peek()?.text === '{') words.braced(readOverride);
    return true;
  }, /^(INF|FILE)\b/);
}
