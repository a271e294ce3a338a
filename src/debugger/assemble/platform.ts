// The configuration that a DSC gives.
import path from 'node:path';
import { chooseBoard, isBoardFile } from '../../boards/platform/choose';
import { depexOf, isGranted } from '../../boards/platform/depex';
import { dynamicPcdsOf } from '../../boards/platform/dynamic-pcds';
import { Plan, RUNNABLE_ARCH } from '../../boards/platform/plan';
import { checkPlan } from '../../boards/rules';
import { InputError } from '../../common/errors';
import { modelCandidate, type Candidate } from '../../core/dispatch/dispatcher';
import type { ModelDriver } from '../../core/model-driver';
import { ESSENTIAL_DRIVERS } from '../../drivers';
import { openPlatform, type Platform } from '../../edk2';
import { listOf } from '../../edk2/diagnostics';
import { modulesOf } from '../../edk2/lint';
import { parseDefines } from '../../edk2/open';
import { withoutSilenced } from '../../edk2/silence';
import type { DynamicPcd } from '../../uefi/pcd';
import type { Launch } from '../launch';
import { builtDatabases } from './build-output';
import { componentsOf } from './components';
import type { Configuration } from './configuration';
import { diagnosticText, refuse } from './diagnostics';
import type { Inputs } from './inputs';

/** These stop a build. A run needs no source and no binary, and goes on without the module. */
const TOLERATED = /^(file\/|package\/missing|library\/|component\/|guid\/undeclared|pcd\/undeclared)/;

function open(launch: Launch, inputs: Inputs): Platform {
  const { target, toolchain, pcds, sku, workspace, arch } = launch;
  const cannotRun = (subject: string, archs: readonly string[]): InputError =>
    new InputError(
      `${subject} ${listOf(archs, 'and')}, and only ${RUNNABLE_ARCH} can run. The editor and "bringup lint" still check it.`,
    );
  if (arch.length > 0 && !arch.includes(RUNNABLE_ARCH)) throw cannotRun('the launch asks for', arch);
  const packages = launch.packagesPath.map((folder) => inputs.resolve(folder)).join(path.delimiter);
  const platform = openPlatform(
    {
      platform: launch.platform!,
      archs: [RUNNABLE_ARCH],
      defines: parseDefines(launch.defines),
      ...{ target, toolchain, pcds, sku },
    },
    launch.cwd,
    {
      ...process.env,
      WORKSPACE: workspace ?? process.env.WORKSPACE,
      PACKAGES_PATH: packages || process.env.PACKAGES_PATH,
    },
  );
  const { supportedArchs, builds, trace } = platform;
  if (supportedArchs.length > 0 && !supportedArchs.includes(RUNNABLE_ARCH))
    throw cannotRun(`${inputs.label(platform.path)} is for`, supportedArchs);
  for (const file of trace.trees.keys()) inputs.note(file);
  for (const each of [...modulesOf(platform), ...builds.flatMap(({ packages }) => packages)]) inputs.note(each.path);
  return platform;
}

/** The model's own needs stand beside the component's, and an a priori list overrides only the component's. */
function candidateOf(plan: Plan, driver: ModelDriver, model: ModelDriver): Candidate {
  const own = modelCandidate(driver);
  const slot = plan.slotOf(model);
  if (!slot || model.essential) return own;
  const depex = slot.aPriori ? undefined : depexOf(slot.component, (term) => isGranted(plan, term));
  // BEFORE and AFTER may name a driver that does not run here, so the FDF's order stands for them.
  if (!depex || depex.before || depex.after) return { ...own, guid: slot.component.guid };
  const needs = model.depex?.filter(({ guid }) => !slot.component.depex.some((term) => term.guid === guid)) ?? [];
  return { ...own, guid: slot.component.guid, depex: { ...depex, term: { all: [depex.term, ...needs] } } };
}

/** The build's own database where there is one, since real modules were compiled against it. */
function databaseOf(plan: Plan, inputs: Inputs, launch: Launch): DynamicPcd[] {
  const described = dynamicPcdsOf(plan.build);
  const hasReal = launch.real.length > 0 || launch.drivers.length > 0 || launch.app !== undefined;
  const built = hasReal ? builtDatabases(plan, inputs)?.pcds : undefined;
  const agrees = built?.length === described.length;
  return built?.map((each, index) => ({ ...each, name: agrees ? described[index].name : undefined })) ?? described;
}

/** Throws InputError. */
export function platformConfiguration(launch: Launch, inputs: Inputs): Configuration {
  const platform = open(launch, inputs);
  const [build] = platform.builds;
  const errors = withoutSilenced(platform.diagnostics).filter(({ severity }) => severity === 'error');
  const isUsable = build?.components.length > 0;
  const fatal = errors.filter(({ code }) => !isUsable || !TOLERATED.test(code));
  refuse(inputs, fatal);
  if (!build) throw new InputError(`${inputs.label(platform.path)}: it builds nothing for ${RUNNABLE_ARCH}`);
  const asked = launch.board !== undefined && isBoardFile(launch.board) ? inputs.resolve(launch.board) : launch.board;
  const { board, reason, file, mistakes } = chooseBoard(platform, build, asked);
  if (file) inputs.note(file);
  refuse(inputs, mistakes);

  const plan = new Plan(platform, build, board);
  // Each runs under its component's name.
  const models = new Map(
    plan.models.map((model): [ModelDriver, ModelDriver] => {
      const name = plan.slotOf(model)?.component.baseName ?? model.name;
      return [{ ...model, name, twins: [model.name, ...(model.twins ?? [])] }, model];
    }),
  );
  const rank = (driver: ModelDriver): number => ESSENTIAL_DRIVERS.indexOf(models.get(driver)!);
  const drivers = [...models.keys()];
  let database: DynamicPcd[] | undefined;
  return {
    board,
    plan,
    components: componentsOf(plan, inputs),
    essential: drivers.filter((driver) => rank(driver) >= 0).sort((a, b) => rank(a) - rank(b)),
    drivers: drivers.filter((driver) => rank(driver) < 0),
    notes: [
      `${platform.name} runs on the ${board.name} board, because ${reason}.`,
      ...errors.slice(0, 1).map((each) => `It would not build: ${diagnosticText(inputs, each)}`),
      ...withoutSilenced(checkPlan(plan)).map((each) => diagnosticText(inputs, each)),
    ],
    candidate: (driver) => candidateOf(plan, driver, models.get(driver) ?? driver),
    pcd: (declared, driver) => plan.read(declared, driver && models.get(driver)),
    library: (libraryClass, driver) => plan.library(libraryClass, driver && models.get(driver)),
    dynamicPcds: () => (database ??= databaseOf(plan, inputs, launch)),
  };
}
