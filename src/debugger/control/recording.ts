// Recordings: a launch, what came from outside, and a moment. docs/source-debugging.md gives the format.
import path from 'node:path';
import { deflateSync, inflateSync } from 'node:zlib';
import { InputError, messageOf, withFile } from '../../common/errors';
import { saveFile } from '../../common/save-file';
import type { Core } from '../../core/core';
import { IMAGE_BLOCK } from '../../devices/disk-image';
import { Inputs } from '../assemble/inputs';
import { LAUNCH_KEYS, type Launch } from '../launch';
import { fingerprintOf } from './fingerprints';
import { newHistory, type History, type Input } from './history';
import type { Moment } from './moment';

const FORMAT = 'bringup-recording';
const VERSION = 1;

/** Where a run was saved: a moment, how many inputs had been made, and a check on the machine's state. */
export interface Position {
  readonly moment: Moment;
  readonly inputs: number;
  readonly state: string;
}

interface Stored {
  format: string;
  version: number;
  /** From the recording's folder. Every other path is from this one. */
  cwd: string;
  launch: Record<string, unknown>;
  files: { path: string; sha256: string; firstContents?: Record<string, string> }[];
  inputs: Input[];
  keys: Record<string, string>;
  keyRequests: number;
  position: Position;
}

export function stateOf({ machine, cpu }: Core): string {
  const registers = Array.from({ length: 31 }, (_, number) => cpu.x(number).toString(16));
  return `${machine.memory.digest()} ${machine.clock.now} ${[...registers, cpu.sp.toString(16), cpu.pc.toString(16)].join(',')}`;
}

const portable = (file: string): string => file.replaceAll(path.sep, '/');

/** Paths inside `cwd` become relative, wherever they stand, so that the launch works in another checkout. */
function portableLaunch(launch: Launch): Record<string, unknown> {
  const relative = (value: unknown): unknown =>
    Array.isArray(value)
      ? value.map(relative)
      : typeof value === 'string'
        ? value.replaceAll(path.join(launch.cwd, path.sep), '')
        : value;
  const keys = (Object.keys(LAUNCH_KEYS) as (keyof Launch)[]).filter(
    (key) => key !== 'cwd' && String(launch[key] ?? '') !== '',
  );
  return Object.fromEntries(keys.map((key) => [key, relative(launch[key])]));
}

export function saveRecording(
  file: string,
  launch: Launch,
  inputs: Inputs,
  history: History,
  position: Position,
): void {
  const files = [...inputs.files].map((input) => {
    const blocks = history.firstContents.get(input);
    const packed = [...(blocks ?? [])].map(([index, bytes]) => [index, deflateSync(bytes).toString('base64')] as const);
    const sha256 = withFile(input, () => fingerprintOf(input, blocks)) ?? '';
    return {
      path: portable(inputs.label(input)),
      sha256,
      firstContents: blocks?.size ? Object.fromEntries(packed) : undefined,
    };
  });
  const stored: Stored = {
    format: FORMAT,
    version: VERSION,
    cwd: portable(path.relative(path.dirname(file), launch.cwd)) || '.',
    launch: portableLaunch(launch),
    files,
    inputs: history.inputs,
    keys: Object.fromEntries(history.keys),
    keyRequests: history.keyRequests,
    position,
  };
  saveFile(file, `${JSON.stringify(stored, null, 1)}\n`);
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
const FIELDS: Record<string, Check> = {
  cwd: isText,
  launch: isObject,
  files: listOf(shaped({ path: isText, sha256: isText, firstContents: optional(tableOf(isText)) })),
  inputs: listOf((input) => ACTIONS.some((action) => shaped({ ...action, moment: isMoment })(input))),
  keys: tableOf(isText),
  keyRequests: isCount,
  position: shaped({ moment: isMoment, inputs: isCount, state: isText }),
};

function parse(file: string): Stored {
  const text = new Inputs(path.dirname(file))
    .read(file)
    .toString('utf8')
    .replace(/^\uFEFF/, '');
  let stored: Stored;
  try {
    stored = JSON.parse(text) as Stored;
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

/** The inputs are looked for beside the recording as they were, and then in the workspace. */
export function openRecording(
  file: string,
  workspace: string,
): { config: Record<string, unknown>; history: History; position: Position } {
  const stored = parse(file);
  const unpack = (packed: string): Uint8Array => {
    try {
      return inflateSync(Buffer.from(packed, 'base64'), { maxOutputLength: IMAGE_BLOCK });
    } catch {
      throw new InputError(`${file}: the recording is damaged: a saved block does not decompress`);
    }
  };
  const blocks = stored.files.map(
    ({ firstContents = {} }) =>
      new Map(Object.entries(firstContents).map(([index, packed]) => [Number(index), unpack(packed)])),
  );
  const changesFrom = (cwd: string): string[] =>
    stored.files.flatMap(({ path: input, sha256 }, index) => {
      const now = withFile(input, () => fingerprintOf(path.resolve(cwd, input), blocks[index]));
      return now === sha256 ? [] : `${input} ${now === undefined ? 'is missing' : 'has changed'}`;
    });
  const folders = [...new Set([path.resolve(path.dirname(file), stored.cwd), workspace])];
  const [{ cwd, changes }] = folders
    .map((folder) => ({ cwd: folder, changes: changesFrom(folder) }))
    .sort((a, b) => a.changes.length - b.changes.length);
  if (changes.length > 0) throw new InputError(`${file} was recorded with other inputs: ${changes.join(', ')}`);

  const history: History = {
    ...newHistory(),
    inputs: stored.inputs,
    keys: new Map(Object.entries(stored.keys).map(([request, text]) => [Number(request), text])),
    keyRequests: stored.keyRequests,
    firstContents: new Map(stored.files.map((input, index) => [path.resolve(cwd, input.path), blocks[index]])),
    frontier: Infinity, // Somebody else's launch never writes to this host.
  };
  return { config: { ...stored.launch, cwd }, history, position: stored.position };
}
