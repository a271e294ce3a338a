// What decides a launch's board, drivers, PCDs and libraries: a platform's DSC, or else the board's own defaults.
import type { Board } from '../../boards/board';
import type { Plan } from '../../boards/platform/plan';
import { qemuVirt } from '../../boards/qemu-virt';
import { modelCandidate, type Candidate } from '../../core/dispatch/dispatcher';
import type { Image } from '../../core/images/image';
import type { LibraryInstance, ModelDriver } from '../../core/model-driver';
import { COMMON_DRIVERS, ESSENTIAL_DRIVERS } from '../../drivers';
import type { ResolvedPcd } from '../../edk2';
import type { DynamicPcd, Pcd, PcdData } from '../../uefi/pcd';
import type { Launch } from '../launch';
import type { Components } from './components';
import type { Inputs } from './inputs';

const boardFlagsPart = (): typeof import('./board-flags') => require('./board-flags');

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
  /** These two are present when a platform drives the board. */
  readonly plan?: Plan;
  readonly components?: Components;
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

export function boardConfiguration(launch: Launch, inputs: Inputs): Configuration {
  const { board: name = qemuVirt.name } = launch;
  const [board, named] = name === qemuVirt.name ? [qemuVirt, []] : boardFlagsPart().boardOf(name, launch.pcds, inputs);
  const drivers = [...board.drivers, ...COMMON_DRIVERS];
  const known = [
    ...board.pcds.map(([declared]) => declared),
    ...[...drivers, ...board.libraries].flatMap(({ pcds = [] }) => pcds),
    ...named,
  ];
  const settings = [...board.pcds, ...launch.pcds.map((text) => boardFlagsPart().parseSetting(text, known))];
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
