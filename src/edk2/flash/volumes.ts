// An [FV] section: its settings, its a priori lists and its files (FDF Specification, "[FV] Sections").
import type { FlashModule, FirmwareVolume } from './flash';
import { readFile, readInf } from './files';
import type { SectionReader } from './section';
import { FLAG, GUID, HEX, NUMBER, PATH, type Shape, type Word, type Words } from './words';

const ATTRIBUTES = `ERASE_POLARITY MEMORY_MAPPED STICKY_WRITE LOCK_CAP LOCK_STATUS WRITE_ENABLED_CAP WRITE_DISABLED_CAP
  WRITE_STATUS READ_ENABLED_CAP READ_DISABLED_CAP READ_STATUS READ_LOCK_CAP READ_LOCK_STATUS WRITE_LOCK_CAP
  WRITE_LOCK_STATUS WRITE_POLICY_RELIABLE WEAK_ALIGNMENT FvUsedSizeEnable`.split(/\s+/);

const GEOMETRY: Record<string, Shape> = {
  BlockSize: NUMBER,
  FvAlignment: { pattern: /^((1|2|4|8|16|32|64|128|256|512)[KM]?|[12]G)$/i, name: 'a power of two, such as 16 or 4K' },
  FvBaseAddress: { ...HEX, pattern: /^0x[0-9a-f]/i },
  FvForceRebase: { ...FLAG, pattern: /^(TRUE|FALSE|(0x0?)?[01])$/i },
};

const OPENERS = ['CREATE_FILE', 'BsBaseAddress', 'RtBaseAddress'];
const EXTENSIONS = ['FV_EXT_ENTRY', 'FV_EXT_ENTRY_TYPE'];
const SETTINGS = [...Object.keys(GEOMETRY), 'NumBlocks', ...ATTRIBUTES, 'FvNameGuid', 'FvNameString', EXTENSIONS[0]];
const BYTE: Shape = { pattern: /^0x[0-9a-f]{1,2}$/i, name: 'a byte, such as 0xFF' };
const STATEMENT = new RegExp(`^(INF|FILE|APRIORI|${SETTINGS.filter((key) => key !== 'NumBlocks').join('|')})\\b`);

export const VOLUME_WORDS = ['INF', 'FILE', 'APRIORI', 'SET', 'DEFINE', ...SETTINGS];

/** Takes `{ 0x.., ... }`, and gives its size. A single value may have up to eight bytes if `wide`. */
export function readBytes(words: Words, wide = false): number {
  words.expect('{');
  const number = wide ? words.accept({ ...BYTE, pattern: /^0x[0-9a-f]{3,16}$/i }) : undefined;
  let size = number ? (number.text.length - 1) >> 1 : 0;
  if (!number) for (words.expect(BYTE), size++; words.accept(','); size++) words.expect(BYTE);
  words.expect('}');
  return size;
}

export function newVolume(name: string, at: FirmwareVolume['at']): FirmwareVolume {
  return { name, at, modules: [], apriori: { PEI: [], DXE: [] } };
}

/** Reads the statements of one volume. Build takes settings, then a priori lists, then files, and never goes back. */
export class VolumeReader {
  private stage: 'settings' | 'lists' | 'files' = 'settings';
  private readonly given = new Map<string, { key: Word; value: string }>();
  private lastKey = '';
  private lists = 0;

  constructor(
    private readonly reader: SectionReader,
    private readonly volume: FirmwareVolume,
  ) {}

  readSection(): void {
    const { words, section } = this.reader;
    words.statements(() => this.readStatement(), STATEMENT);
    if (section.partial || this.given.has('FvNameGuid')) return;
    for (const [name, { key, value }] of this.given) {
      if (EXTENSIONS.includes(name) || (name === 'FvNameString' && value === 'TRUE'))
        words.object(key, `A volume with ${name} needs an FvNameGuid.`);
    }
  }

  readStatement(): boolean {
    if (this.readMember(this.volume.modules)) {
      this.stage = 'files';
      return true;
    }
    return this.readList() || this.readSetting();
  }

  private readMember(modules: FlashModule[]): boolean {
    return readInf(this.reader, modules) || readFile(this.reader);
  }

  private misplaced(word: Word, rule: string): void {
    if (!this.reader.section.partial) this.reader.words.object(word, `${word.text} ${rule}.`);
  }

  private readList(): boolean {
    const { words } = this.reader;
    const keyword = words.accept('APRIORI');
    if (!keyword) return false;
    if (this.stage === 'files') this.misplaced(keyword, "must come before the volume's INF and FILE statements");
    else if (++this.lists > 2) this.misplaced(keyword, 'can stand only twice in a volume, for PEI and for DXE');
    else this.stage = 'lists';
    const modules = this.volume.apriori[words.expect(['PEI', 'DXE']).text as 'PEI' | 'DXE'];
    words.braced(() => this.readMember(modules));
    return true;
  }

  private readSetting(): boolean {
    const { words } = this.reader;
    const key = words.accept([...SETTINGS, EXTENSIONS[1], ...OPENERS]);
    if (!key) return false;
    const { lastKey } = this;
    const name = (this.lastKey = key.text);
    if (this.stage !== 'settings')
      this.misplaced(key, "must come before the volume's APRIORI, INF and FILE statements");
    else if (name === 'NumBlocks' && lastKey !== 'BlockSize') this.misplaced(key, 'must directly follow BlockSize');
    else if (name in GEOMETRY && ATTRIBUTES.includes(lastKey))
      this.misplaced(key, `must come before ${lastKey} and the other attributes`);
    else if (OPENERS.includes(name) && lastKey !== '' && !OPENERS.includes(lastKey))
      this.misplaced(key, 'must come first in its section');
    const entry = { key, value: '' };
    this.given.set(name, entry);
    if (EXTENSIONS.includes(name)) this.readExtension();
    else entry.value = this.readValue(name).text;
    return true;
  }

  private readValue(name: string): Word {
    const { words } = this.reader;
    if (name === 'FvNameGuid') return this.reader.guid(words.value(GUID));
    if (name === 'FvNameString') return words.value({ ...FLAG, pattern: /^(TRUE|FALSE)$/i });
    return words.value(GEOMETRY[name] ?? (ATTRIBUTES.includes(name) ? FLAG : name === 'CREATE_FILE' ? PATH : NUMBER));
  }

  private readExtension(): void {
    const { words } = this.reader;
    words.expect('TYPE');
    words.value(NUMBER);
    words.expect('{');
    const file = words.setting('FILE', PATH);
    if (file) this.reader.file(file, 'late');
    else {
      words.expect('DATA');
      words.expect('=');
      readBytes(words);
    }
    words.expect('}');
  }
}
