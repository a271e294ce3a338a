// From what `--board` names, or else from the platform, to a board.
import path from 'node:path';
import { BOARDS } from '..';
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import type { ArchBuild, Diagnostic, Platform } from '../../edk2';
import { SourceFile } from '../../edk2/syntax/source';
import { pcd } from '../../uefi/pcd';
import type { Board } from '../board';
import { BOARD_FILE_SUFFIX, readBoardFile } from '../file/read';
import { GENERIC } from '../generic';
import { genericBoardFor, inferBoard, type BoardChoice } from './infer';
import { Plan, RUNNABLE_ARCH } from './plan';
import { resolvedIn } from './values';

/** Whether `--board` names a file. */
export function isBoardFile(name: string): boolean {
  return /[\\/.]/.test(name);
}

/** Throws InputError. The generic board takes its addresses from `build`. */
export function boardNamed(name: string, build?: ArchBuild): Board {
  const board = name === GENERIC ? genericBoardFor(build) : BOARDS.find((each) => each.name === name);
  if (board) return board;
  const names = [...BOARDS.map((each) => each.name), GENERIC];
  throw new InputError(`unknown board "${name}".${didYouMean(name, names) || ` The boards are ${names.join(', ')}.`}`);
}

export interface ChosenBoard extends BoardChoice {
  /** The board file that was read, if one was. */
  readonly file?: string;
  /** Its mistakes. With any, `board` is the one that the platform would have without the file. */
  readonly mistakes: readonly Diagnostic[];
}

/** `asked` is a board's name or an absolute path. Without it, NAME.board.json beside NAME.dsc counts. Throws InputError. */
export function chooseBoard(platform: Platform, build: ArchBuild, asked?: string): ChosenBoard {
  if (asked !== undefined && !isBoardFile(asked))
    return { board: boardNamed(asked, build), reason: 'it was asked for', mistakes: [] };
  const inferred = inferBoard(platform, build);
  const { files } = platform.workspace;
  const { dir, name } = path.parse(platform.path);
  const file = asked ?? files.find(dir, name + BOARD_FILE_SUFFIX)?.path;
  if (file === undefined) return { ...inferred, mistakes: [] };
  const source = files.read(file);
  if (!(source instanceof SourceFile)) {
    if (asked) throw new InputError(source.reason);
    const [at, message] = [platform.dsc.tree.file.line(0), `Cannot read ${source.reason}.`];
    return { ...inferred, mistakes: [{ code: 'board/invalid', severity: 'error', at, message }] };
  }
  const { board, mistakes } = readBoardFile(source, {
    base: (extended) => (extended === undefined ? inferred.board : boardNamed(extended, build)),
    pcd: (wanted) => (resolvedIn(build, pcd(wanted, 'UINT64', 0)) ?? build.pcd(wanted))?.value,
    pcdNames: build.pcdNames,
  });
  return { ...inferred, ...(board && { board, reason: `${path.basename(file)} describes it` }), file, mistakes };
}

/** Undefined for a platform that is not resolved for AArch64. Throws InputError. */
export function planOf(platform: Platform, asked?: string): (ChosenBoard & { plan: Plan }) | undefined {
  const build = platform.builds.find(({ arch }) => arch === RUNNABLE_ARCH);
  const chosen = build && chooseBoard(platform, build, asked);
  return chosen && { ...chosen, plan: new Plan(platform, build, chosen.board) };
}
