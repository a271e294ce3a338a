// Recordings: a launch, what came from outside, and a moment.
import fs from 'node:fs';
import path from 'node:path';
import { deflateSync, inflateSync } from 'node:zlib';
import { InputError, withFile } from '../../common/errors';
import type { Core } from '../../core/core';
import type { FirstContents } from '../../devices/disk-image';
import { IMAGE_BLOCK } from '../../devices/image';
import { FolderHistory } from '../../devices/files/folder-history';
import { MOST_HELD } from '../../devices/files/host-folder';
import type { Inputs } from '../assemble/inputs';
import { relativePaths, withSlashes } from '../host-paths';
import { LAUNCH_KEYS, type Launch } from '../launch';
import { fingerprintOf } from './fingerprints';
import { newHistory, type History } from './history';
import {
  LARGEST_RECORDING,
  readRecording,
  tooLarge,
  writeRecording,
  type Position,
  type Stored,
} from './recording-file';

export function stateOf({ machine, cpu }: Core): string {
  const registers = Array.from({ length: 31 }, (_, number) => cpu.x(number).toString(16));
  return `${machine.memory.digest()} ${machine.clock.now} ${[...registers, cpu.sp.toString(16), cpu.pc.toString(16)].join(',')}`;
}

/** Paths inside `cwd` become relative, wherever they stand, so that the launch works in another checkout. */
function portableLaunch(launch: Launch): Record<string, unknown> {
  const portable = (key: keyof Launch, value: unknown): unknown => {
    if (Array.isArray(value)) return value.length > 0 ? value.map((each) => portable(key, each)) : undefined;
    // The application is given its arguments as they are, so a replay needs the same.
    if (typeof value !== 'string' || key === 'args') return value;
    return relativePaths(value, launch.cwd, key === 'commands' || key === 'finally');
  };
  const keys = (Object.keys(LAUNCH_KEYS) as (keyof Launch)[]).filter((key) => key !== 'cwd');
  return Object.fromEntries(keys.map((key) => [key, portable(key, launch[key])]));
}

export function saveRecording(
  file: string,
  launch: Launch,
  inputs: Inputs,
  history: History,
  position: Position,
): void {
  let packed = 0;
  const pack = (bytes: Uint8Array): string => {
    const text = deflateSync(bytes).toString('base64');
    if ((packed += text.length) > LARGEST_RECORDING) throw tooLarge(file);
    return text;
  };
  const files = [...inputs.files].map((input) => {
    const blocks = [...(history.firstContents.get(input) ?? [])];
    return {
      path: withSlashes(inputs.label(input)) || '.',
      sha256: withFile(input, () => fingerprintOf(input, history.firstContents)) ?? '',
      firstContents:
        blocks.length > 0 ? Object.fromEntries(blocks.map(([index, bytes]) => [index, pack(bytes)])) : undefined,
      tree: new FolderHistory(history.firstContents).tree(input, pack),
    };
  });
  writeRecording(file, {
    cwd: withSlashes(path.relative(path.dirname(file), launch.cwd)) || '.',
    launch: portableLaunch(launch),
    files,
    inputs: history.inputs,
    keys: Object.fromEntries(history.keys),
    keyRequests: history.keyRequests,
    position,
  });
}

/** What the recorded run overwrote, with its inputs taken to lie in `cwd`. */
function firstContentsIn(cwd: string, { files }: Stored, recording: string): FirstContents {
  const damaged = (): InputError =>
    new InputError(`${recording}: the recording is damaged: saved contents do not decompress`);
  const unpack = (packed: string, most: number): Uint8Array => {
    try {
      return inflateSync(Buffer.from(packed, 'base64'), { maxOutputLength: Math.max(1, most) });
    } catch {
      throw damaged();
    }
  };
  const all: FirstContents = new Map();
  for (const { path: input, firstContents = {}, tree } of files) {
    const place = path.resolve(cwd, input);
    all.set(
      place,
      new Map(Object.entries(firstContents).map(([index, packed]) => [Number(index), unpack(packed, IMAGE_BLOCK)])),
    );
    let room = MOST_HELD;
    const unpackFile = (packed: string, size: number): Uint8Array => {
      const bytes = (room -= size) >= 0 ? unpack(packed, size) : undefined;
      if (bytes?.length !== size) throw damaged();
      return bytes;
    };
    if (tree) new FolderHistory(all).keepTree(place, tree, unpackFile);
  }
  return all;
}

/** The inputs are looked for beside the recording as they were, and then in the workspace. */
export function openRecording(
  file: string,
  workspace: string,
): { config: Record<string, unknown>; history: History; position: Position } {
  const stored = readRecording(file);
  const lookIn = (cwd: string): { cwd: string; firstContents: FirstContents; changes: string[] } => {
    const firstContents = firstContentsIn(cwd, stored, file);
    const changes = stored.files.flatMap(({ path: input, sha256 }) => {
      const place = path.resolve(cwd, input);
      const now = withFile(input, () => fingerprintOf(place, firstContents)) ?? '';
      return now === sha256 ? [] : `${input} ${fs.existsSync(place) ? 'has changed' : 'is missing'}`;
    });
    return { cwd, firstContents, changes };
  };
  const beside = lookIn(path.resolve(path.dirname(file), stored.cwd));
  const other = beside.changes.length > 0 ? lookIn(workspace) : beside;
  const { cwd, firstContents, changes } = other.changes.length < beside.changes.length ? other : beside;
  if (changes.length > 0) throw new InputError(`${file} was recorded with other inputs: ${changes.join(', ')}`);

  const history: History = {
    ...newHistory(),
    inputs: stored.inputs,
    keys: new Map(Object.entries(stored.keys).map(([request, text]) => [Number(request), text])),
    keyRequests: stored.keyRequests,
    firstContents,
    frontier: Infinity, // Somebody else's launch never writes to this host.
  };
  return { config: { ...stored.launch, cwd }, history, position: stored.position };
}
