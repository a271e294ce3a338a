// What decides a launch's board, drivers, PCDs and libraries: a platform's DSC, or else the board's own defaults.
import { BOARDS } from '../../boards';
import type { Board } from '../../boards/board';
import { readBoardFile } from '../../boards/file/read';
import { boardNamed, isBoardFile } from '../../boards/platform/choose';
import type { Plan } from '../../boards/platform/plan';
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import { modelCandidate, type Candidate } from '../../core/dispatch/dispatcher';
import type { Image } from '../../core/images/image';
import type { LibraryInstance, ModelDriver } from '../../core/model-driver';
import { COMMON_DRIVERS, ESSENTIAL_DRIVERS } from '../../drivers';
import type { Diagnostic, ResolvedPcd } from '../../edk2';
import { decodeSource, lineOf } from '../../edk2/syntax/source';
import { pcdValue as parsePcdValue } from '../../edk2/values/pcd-value';
import { ValueProblem } from '../../edk2/values/problem';
import { pcd, type DynamicPcd, type Pcd, type PcdData, type PcdSetting } from '../../uefi/pcd';
import type { Launch } from '../launch';
import type { Inputs } from './inputs';

export interface PcdAnswer {
  readonly data: PcdData;
  /** Absent where the value is the board's own. */
  readonly resolved?: ResolvedPcd;
}

export interface PcdRead extends PcdAnswer {
  readonly declared: Pcd;
  readonly image: Image;
}

export interface Configuration {
  readonly board: Board;
  /** Present when a platform drives the board. */
  readonly plan?: Plan;
  /** What any real driver takes for granted. They go first. */
  readonly essential: readonly ModelDriver[];
  /** The others, in order. */
  readonly drivers: readonly ModelDriver[];
  /** What the user should hear before anything runs. */
  readonly notes: readonly string[];
  candidate(driver: ModelDriver): Candidate;
  /** The value for one driver, or for the platform as a whole. */
  pcd(declared: Pcd, driver?: ModelDriver): PcdAnswer;
  library(libraryClass: string, driver?: ModelDriver): LibraryInstance | undefined;
  /** What the PCD protocols serve, unless a firmware image brings its own database. */
  dynamicPcds(): readonly DynamicPcd[];
}

const MOST_LISTED = 5;

export function diagnosticText(inputs: Inputs, { at, severity, message, code }: Diagnostic): string {
  const place = at.file.path.startsWith('<') ? at.file.path : `${inputs.label(at.file.path)}:${lineOf(at)}`;
  return `${place}: ${severity}: ${message} [${code}]`;
}

/** Throws InputError if there are any. */
export function refuse(inputs: Inputs, errors: readonly Diagnostic[]): void {
  if (errors.length === 0) return;
  const rest = errors.length > MOST_LISTED ? [`"bringup lint" lists ${errors.length - MOST_LISTED} more.`] : [];
  const lines = errors.slice(0, MOST_LISTED).map((each) => diagnosticText(inputs, each));
  throw new InputError([...lines, ...rest].join('\n'));
}

function splitSetting(text: string): [name: string, value: string] {
  const [, name, value] = /^\s*([\w.]+)\s*=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InputError(`--pcd ${text}: expected [Space.]Name=VALUE`);
  return [name, value];
}

function isNamed({ name: own, aliases }: Pcd, name: string): boolean {
  return [own, ...aliases].some((full) => full === name || full.endsWith(`.${name}`));
}

/** `--pcd [Space.]Name=VALUE` where there is no platform, so that only the model's PCDs exist. */
function parseSetting(text: string, known: readonly Pcd[]): PcdSetting {
  const [name, value] = splitSetting(text);
  const declared = known.find((each) => isNamed(each, name));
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

/** With the PCDs that a board file names. */
function boardOf({ board: name = BOARDS[0].name, pcds }: Launch, inputs: Inputs): [Board, Pcd[]] {
  if (!isBoardFile(name)) return [boardNamed(name), []];
  const named: Pcd[] = [];
  const { board, mistakes } = readBoardFile(decodeSource(inputs.resolve(name), inputs.read(name)), {
    base: (extended) => boardNamed(extended ?? BOARDS[0].name),
    pcd(wanted) {
      const declared = pcd(wanted, 'UINT64', 0);
      named.push(declared);
      const setting = pcds.findLast((text) => isNamed(declared, splitSetting(text)[0]));
      return setting === undefined ? undefined : parseSetting(setting, [declared])[1];
    },
  });
  refuse(inputs, mistakes);
  return [board!, named];
}

export function boardConfiguration(launch: Launch, inputs: Inputs): Configuration {
  const [board, named] = boardOf(launch, inputs);
  const drivers = [...board.drivers, ...COMMON_DRIVERS];
  const known = [
    ...board.pcds.map(([declared]) => declared),
    ...[...drivers, ...board.libraries].flatMap(({ pcds = [] }) => pcds),
    ...named,
  ];
  const settings = [...board.pcds, ...launch.pcds.map((text) => parseSetting(text, known))];
  const values = new Map(settings.map(([{ name }, value]) => [name, value]));
  return {
    board,
    essential: ESSENTIAL_DRIVERS,
    drivers,
    notes: [],
    candidate: modelCandidate,
    pcd: ({ name, initial }) => ({ data: values.get(name) ?? initial }),
    library: (libraryClass) => board.libraries.find((each) => each.libraryClass === libraryClass),
    dynamicPcds: () => [],
  };
}
