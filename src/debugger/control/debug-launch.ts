// A launch as the debugger takes it: the keys of `bringup run`, and its own for symbols and recordings.
import path from 'node:path';
import { InputError } from '../../common/errors';
import { parseLaunch, type Launch } from '../launch';
import { sourceRoots } from '../source-roots';
import { Symbols } from '../symbols/symbols';
import { newHistory, type History } from './history';
import { openRecording } from './recording';
import type { Position } from './recording-file';

export const DEBUG_KEYS = {
  recording: { type: 'string', description: 'A recording to open. It gives the rest of the launch.' },
  symbols: {
    type: 'array',
    items: { type: 'string' },
    description: 'More folders in which to look for `.debug`, `.dll` and `.map` files, and for sources.',
  },
  sourceMap: {
    type: 'object',
    additionalProperties: { type: 'string' },
    description: 'Folders as the build saw them, each with the folder that it is here.',
  },
};

export interface DebugLaunch {
  readonly launch: Launch;
  readonly symbols: Symbols;
  readonly history: History;
  readonly noDebug: boolean;
  /** Where a recording opens. */
  readonly position?: Position;
}

export function parseDebugLaunch(config: Record<string, unknown>, warn: (message: string) => void): DebugLaunch {
  const given = parseLaunch(config, Object.keys(DEBUG_KEYS));
  const pathOf = (key: string, value: unknown): string => {
    if (typeof value !== 'string')
      throw new InputError(`launch key "${key}" holds ${JSON.stringify(value)}, which is not a path`);
    return path.resolve(given.cwd, value);
  };
  const folders = [config.symbols ?? []].flat().map((folder) => pathOf('symbols', folder));
  const remapped = config.sourceMap ?? {};
  if (typeof remapped !== 'object' || Array.isArray(remapped))
    throw new InputError('launch key "sourceMap" must be an object');
  const sourceMap = Object.fromEntries(Object.entries(remapped).map(([from, to]) => [from, pathOf('sourceMap', to)]));
  const recording = config.recording ? openRecording(pathOf('recording', config.recording), given.cwd) : undefined;
  const launch = recording ? parseLaunch(recording.config) : given;
  const roots = new Set([given.cwd, launch.cwd, ...folders, ...sourceRoots(launch)]);
  return {
    launch,
    symbols: new Symbols({ roots: [...roots], folders, firmware: launch.firmware, sourceMap, warn }),
    history: recording?.history ?? newHistory(),
    noDebug: config.noDebug === true,
    position: recording?.position,
  };
}
