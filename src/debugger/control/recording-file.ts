// The `.bringup` file, whose format docs/source-debugging.md gives. Nothing in one is trusted until it has been checked.
import path from 'node:path';
import { InputError, messageOf } from '../../common/errors';
import { formatSize } from '../../common/numbers';
import { saveFile } from '../../common/save-file';
import type { KeptEntry } from '../../devices/files/folder-history';
import { Inputs } from '../assemble/inputs';
import type { Input } from './history';
import type { Moment } from './moment';

const FORMAT = 'bringup-recording';
const VERSION = 1;
/** The limit on any file that a launch reads whole. */
export const LARGEST_RECORDING = 256 << 20;
const DEEPEST_FOLDER = 256;

export const tooLarge = (file: string): InputError =>
  new InputError(
    `${file}: the run has overwritten too much for a recording, whose limit is ${formatSize(LARGEST_RECORDING)}`,
  );

/** Where a run was saved: a moment, how many inputs had been made, and a check on the machine's state. */
export interface Position {
  readonly moment: Moment;
  readonly inputs: number;
  readonly state: string;
}

export interface Stored {
  /** From the recording's folder. Every other path is from this one. */
  cwd: string;
  launch: Record<string, unknown>;
  files: { path: string; sha256: string; firstContents?: Record<string, string>; tree?: KeptEntry<string>[] }[];
  inputs: Input[];
  keys: Record<string, string>;
  keyRequests: number;
  position: Position;
}

type Check = (value: unknown) => boolean;
const isCount: Check = (value) => Number.isSafeInteger(value) && (value as number) >= 0;
const isText: Check = (value) => typeof value === 'string';
const matching =
  (pattern: RegExp): Check =>
  (value) =>
    typeof value === 'string' && pattern.test(value);
const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);
const isObject: Check = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
const listOf =
  (check: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(check);
const tableOf =
  (check: Check): Check =>
  (value) =>
    isObject(value) && Object.entries(value!).every(([key, each]) => /^\d+$/.test(key) && check(each));
const shaped =
  (fields: Record<string, Check>): Check =>
  (value) =>
    isObject(value) && Object.entries(fields).every(([key, check]) => check((value as Record<string, unknown>)[key]));

const isMoment = shaped({
  retired: isCount,
  sequence: isCount,
  pc: optional(isCount),
  access: optional(shaped({ address: isCount, nth: isCount })),
});
const ACTIONS: Record<string, Check>[] = [
  { command: isText },
  { address: isCount, bytes: matching(/^[\da-f]*$/), command: optional(() => false) },
  {
    register: (value) => isCount(value) && (value as number) < 32,
    value: matching(/^0x[\da-f]{1,16}$/),
    command: optional(() => false),
    bytes: optional(() => false),
  },
];
/** No name may lead out of its folder. Only a hidden entry, which is never opened, may have a backslash. */
const treeAt =
  (depth: number): Check =>
  (value) =>
    depth < DEEPEST_FOLDER &&
    listOf(
      (entry) =>
        shaped({
          name: matching(/^(?!\.\.?$)[^/\0]+$/),
          kind: matching(/^(file|directory|hidden)$/),
          size: isCount,
          modified: isCount,
          contents: optional(isText),
          children: optional(treeAt(depth + 1)),
        })(entry) && !isDisguised(entry as KeptEntry<string>),
    )(value);
const isDisguised = ({ name, kind }: KeptEntry<string>): boolean => kind !== 'hidden' && name.includes('\\');
const FIELDS: Record<string, Check> = {
  cwd: isText,
  launch: isObject,
  files: listOf(
    shaped({ path: isText, sha256: isText, firstContents: optional(tableOf(isText)), tree: optional(treeAt(0)) }),
  ),
  inputs: listOf((input) => ACTIONS.some((action) => shaped({ ...action, moment: isMoment })(input))),
  keys: tableOf(isText),
  keyRequests: isCount,
  position: shaped({ moment: isMoment, inputs: isCount, state: isText }),
};

export function readRecording(file: string): Stored {
  const text = new Inputs(path.dirname(file))
    .read(file)
    .toString('utf8')
    .replace(/^\uFEFF/, '');
  let stored: Stored & { format: unknown; version: unknown };
  try {
    stored = JSON.parse(text) as typeof stored;
  } catch (error) {
    throw new InputError(`${file}: not a recording: ${messageOf(error).replace(/, .* is not valid JSON$/s, '')}`);
  }
  if (stored?.format !== FORMAT) throw new InputError(`${file}: not a recording: its "format" is not "${FORMAT}"`);
  if (stored.version !== VERSION)
    throw new InputError(
      `${file}: its version is ${JSON.stringify(stored.version)}, and this Bringup reads up to ${VERSION}`,
    );
  const bad = Object.keys(FIELDS).find((key) => !FIELDS[key](stored[key as keyof Stored]));
  if (bad) throw new InputError(`${file}: the recording is damaged: "${bad}" is missing or malformed`);
  return stored;
}

export function writeRecording(file: string, stored: Stored): void {
  const text = `${JSON.stringify({ format: FORMAT, version: VERSION, ...stored }, null, 1)}\n`;
  if (Buffer.byteLength(text) > LARGEST_RECORDING) throw tooLarge(file);
  saveFile(file, text);
}
