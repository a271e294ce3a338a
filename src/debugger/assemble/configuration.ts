// What decides a launch's board, drivers, PCDs and libraries: a platform's DSC, or else the board's own defaults.
import { BOARDS } from '../../boards';
import type { Board } from '../../boards/board';
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import type { LibraryInstance, ModelDriver } from '../../core/model-driver';
import { COMMON_DRIVERS } from '../../drivers';
import { pcdValue as parsePcdValue } from '../../edk2/values/pcd-value';
import { ValueProblem } from '../../edk2/values/problem';
import { MachineFault } from '../../machine/faults';
import type { Pcd, PcdData, PcdSetting } from '../../uefi/pcd';
import type { Launch } from '../launch';

export interface Configuration {
  readonly board: Board;
  /** Beyond the essential ones, in order. */
  readonly drivers: readonly ModelDriver[];
  /** The value for one driver, or for the platform as a whole. */
  pcd(declared: Pcd, driver?: ModelDriver): PcdData;
  library(libraryClass: string, driver?: ModelDriver): LibraryInstance;
}

export function boardNamed(name: string): Board {
  const board = BOARDS.find((each) => each.name === name);
  if (board) return board;
  const names = BOARDS.map((each) => each.name);
  throw new InputError(`unknown board "${name}".${didYouMean(name, names) || ` The boards are ${names.join(', ')}.`}`);
}

/** `--pcd [Space.]Name=VALUE` where there is no platform, so that only the model's PCDs exist. */
function parseSetting(text: string, known: readonly Pcd[]): PcdSetting {
  const [, name, value] = /^\s*([\w.]+)\s*=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InputError(`--pcd ${text}: expected [Space.]Name=VALUE`);
  const declared = known.find((each) =>
    [each.name, ...each.aliases].some((full) => full === name || full.endsWith(`.${name}`)),
  );
  if (!declared) {
    const names = known.map((each) => (name.includes('.') ? each.name : each.name.split('.')[1]));
    throw new InputError(`--pcd ${name}: nothing on this board reads that PCD.${didYouMean(name, names)}`);
  }
  try {
    return [declared, parsePcdValue(value.trim().replace(/^H"(.*)"$/s, '$1'), declared.type, {})];
  } catch (error) {
    throw error instanceof ValueProblem ? new InputError(`--pcd ${name}: ${error.message}`) : error;
  }
}

export function boardConfiguration(launch: Launch): Configuration {
  const board = launch.board === undefined ? BOARDS[0] : boardNamed(launch.board);
  const drivers = [...board.drivers, ...COMMON_DRIVERS];
  const known = [
    ...board.pcds.map(([declared]) => declared),
    ...[...drivers, ...board.libraries].flatMap(({ pcds = [] }) => pcds),
  ];
  const settings = [...board.pcds, ...launch.pcds.map((text) => parseSetting(text, known))];
  const values = new Map(settings.map(([{ name }, value]) => [name, value]));
  return {
    board,
    drivers,
    pcd: ({ name, initial }) => values.get(name) ?? initial,
    library(libraryClass) {
      const instance = board.libraries.find((each) => each.libraryClass === libraryClass);
      if (!instance) throw new MachineFault('model/unmodelled', `The ${board.name} board has no ${libraryClass}`);
      return instance;
    },
  };
}
