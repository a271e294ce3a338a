// The `KEY = VALUE` settings that open a firmware volume.
import { excerpt, respell, type DiagnosticList } from '../diagnostics';
import { placeOf, type Word } from './fdf-words';

type Form = readonly [pattern: RegExp, description: string];

const ATTRIBUTES = `ERASE_POLARITY MEMORY_MAPPED STICKY_WRITE LOCK_CAP LOCK_STATUS WRITE_ENABLED_CAP WRITE_DISABLED_CAP
  WRITE_STATUS READ_ENABLED_CAP READ_DISABLED_CAP READ_STATUS READ_LOCK_CAP READ_LOCK_STATUS WRITE_LOCK_CAP
  WRITE_LOCK_STATUS WRITE_POLICY_RELIABLE WEAK_ALIGNMENT FvUsedSizeEnable`.split(/\s+/);

const NUMBER: Form = [/^(0x[0-9a-f]+|\d+)$/i, 'a number'];
const ANYTHING: Form = [/^/, ''];

const FORMS = new Map<string, Form>([
  ...ATTRIBUTES.map((name): [string, Form] => [name, [/^(TRUE|FALSE|1|0)$/i, 'TRUE or FALSE']]),
  ['FvAlignment', [/^((1|2|4|8|16|32|64|128|256|512)[KM]?|[12]G)$/i, 'a power of two, such as 16 or 4K']],
  ['FvBaseAddress', NUMBER],
  ['FvForceRebase', [/^(TRUE|FALSE|(0x0?)?[01])$/i, 'TRUE or FALSE']],
  ['FvNameGuid', [/^([0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[a-z_]\w*$)/i, 'a GUID']],
  ['FvNameString', [/^(TRUE|FALSE)$/i, 'TRUE or FALSE']],
  ['BlockSize', NUMBER],
  ['NumBlocks', NUMBER],
  ...['CREATE_FILE', 'BsBaseAddress', 'RtBaseAddress', 'TYPE'].map((name): [string, Form] => [name, ANYTHING]),
]);

export const VOLUME_WORDS = ['INF', 'FILE', 'APRIORI', 'SET', 'DEFINE', 'FV_EXT_ENTRY', ...FORMS.keys()];

/** Checks the first word of a line in a volume, outside all braces, and its value if it has one. */
export function checkVolumeLine(key: Word, value: Word | undefined, diagnostics: DiagnosticList): void {
  if (key.line.text.includes('$(') || /^([{}|=]|FV_EXT_ENTRY$)/.test(key.text)) return;
  const form = FORMS.get(key.text);
  if (!form) {
    const { advice, fixes } = respell(placeOf(key), VOLUME_WORDS);
    diagnostics.report(
      'syntax/invalid',
      placeOf(key),
      `A line of an [FV] cannot start with ${excerpt(key.text)}.${advice}`,
      { fixes },
    );
  } else if (!value || !form[0].test(value.text)) {
    diagnostics.report(
      'syntax/invalid',
      placeOf(value ?? key),
      `${key.text} takes = and then ${form[1] || 'a value'}.`,
    );
  }
}
