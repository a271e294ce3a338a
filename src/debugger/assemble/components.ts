// A platform's components as real modules, and those that do not run at all.
import { depexOf } from '../../boards/platform/depex';
import { isDriver, type Plan, type Slot } from '../../boards/platform/plan';
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import type { Candidate } from '../../core/dispatch/dispatcher';
import type { ImageFile } from '../../core/images/images';
import type { Component } from '../../edk2';
import { builtDatabases, executableOf, outputOf } from './build-output';
import type { PcdDatabases } from './firmware';
import { readDepexFile, readImageFile } from './image-files';
import type { Inputs } from './inputs';

export interface Components {
  /** These two throw InputError for what has not been built. `all` takes each driver of the flash that has been. */
  application(name: string): ImageFile;
  drivers(names: readonly string[]): Candidate[];
  databases(): PcdDatabases | undefined;
  /** Those that are no component stay first. */
  inFlashOrder(candidates: readonly Candidate[]): Candidate[];
  /** The components that have no model and are not among the `real` ones. */
  leftOut(real: readonly string[]): { name: string; reason: string }[];
}

function isApplication({ moduleType }: Component): boolean {
  return moduleType === 'UEFI_APPLICATION';
}

function slotNamed(plan: Plan, flag: '--real' | '--app', name: string): Slot {
  const suits = ({ component }: Slot): boolean => (flag === '--app' ? isApplication : isDriver)(component);
  const wanted = name.toLowerCase();
  const named = plan.slots.filter(({ component }) =>
    [component.baseName.toLowerCase(), component.guid].includes(wanted),
  );
  const slot = named.find(suits);
  if (slot) return slot;
  if (named.length > 0)
    throw new InputError(`${flag} ${name}: it is not ${flag === '--app' ? 'an application' : 'a DXE driver'}`);
  const names = plan.slots.filter(suits).map(({ component }) => component.baseName);
  throw new InputError(`${flag} ${name}: ${plan.platform.name} has no such component.${didYouMean(name, names)}`);
}

function builtImage(plan: Plan, inputs: Inputs, component: Component): ImageFile {
  const { baseName: name, inf, guid } = component;
  const file = executableOf(plan, component);
  if (file) return { ...readImageFile(inputs, file), name, guid };
  throw new InputError(
    `${name} has not been built: ${inputs.label(plan.platform.buildDirectory)} has no ${name}.efi. ` +
      `Build it with "-m ${inf}", or give the target and the tool chain that it was built with`,
  );
}

function builtDrivers(plan: Plan, inputs: Inputs, names: readonly string[]): Candidate[] {
  const whole = names.includes('all');
  const built = whole
    ? plan.slots.filter(({ component, dispatched }) => dispatched && executableOf(plan, component))
    : [];
  if (whole && built.length === 0)
    throw new InputError(`--real all: no driver has been built in ${inputs.label(plan.platform.buildDirectory)}`);
  const named = names.filter((name) => name !== 'all').map((name) => slotNamed(plan, '--real', name));
  return [...new Set([...built, ...named])].map(({ component, aPriori }) => {
    const { baseName: name, guid } = component;
    const image = builtImage(plan, inputs, component);
    const file = outputOf(plan, component, `${name}.depex`);
    const depex = aPriori ? { term: true } : file ? readDepexFile(inputs, file) : depexOf(component);
    return { name, guid, depex, source: { file: () => image } };
  });
}

function inFlashOrder({ slots }: Plan, candidates: readonly Candidate[]): Candidate[] {
  const rank = ({ name }: Candidate): number => slots.findIndex(({ component }) => component.baseName === name);
  return candidates.toSorted((a, b) => rank(a) - rank(b));
}

function leftOut(plan: Plan, real: readonly string[]): { name: string; reason: string }[] {
  return plan.slots.flatMap(({ component, reason }) => {
    const { baseName: name } = component;
    if (reason === undefined || real.includes(name)) return [];
    const key = isDriver(component) ? 'real' : isApplication(component) ? 'app' : undefined;
    const offer = key && executableOf(plan, component) ? `. It has been built: name it in "${key}" to run it` : '';
    return [{ name, reason: reason + offer }];
  });
}

export function componentsOf(plan: Plan, inputs: Inputs): Components {
  return {
    application: (name) => builtImage(plan, inputs, slotNamed(plan, '--app', name).component),
    drivers: (names) => builtDrivers(plan, inputs, names),
    databases: () => builtDatabases(plan, inputs),
    inFlashOrder: (candidates) => inFlashOrder(plan, candidates),
    leftOut: (real) => leftOut(plan, real),
  };
}
