// What EDK II's `build` has left of a platform: modules, their dependency expressions, and the PCD databases.
import fs from 'node:fs';
import path from 'node:path';
import type { Plan } from '../../boards/platform/plan';
import type { Component } from '../../edk2';
import { Region } from '../../formats/region';
import { PcdDatabases } from './firmware';
import type { Inputs } from './inputs';

/** A file in a component's OUTPUT folder, which has the FILE_GUID in its name where the DSC overrides that. */
export function outputOf({ platform }: Plan, { arch, inf, guid, module }: Component, file: string): string | undefined {
  const { dir, name } = path.posix.parse(inf);
  const spellings = guid === module.guid ? [name] : [guid + name, guid.toUpperCase() + name];
  return spellings
    .map((folder) => path.join(platform.buildDirectory, arch, dir, folder, 'OUTPUT', file))
    .find((each) => fs.existsSync(each));
}

/** Its `.efi`, if it has been built or comes as a binary. */
export function executableOf(plan: Plan, component: Component): string | undefined {
  const { arch, baseName, guid, module } = component;
  const copy = path.join(plan.platform.buildDirectory, arch, `${baseName}.efi`);
  const binaries = module.binaries.filter(({ text }) => /\.efi$/i.test(text));
  const places = [
    ...(guid === module.guid ? [copy] : []),
    ...binaries.map(({ text }) => path.resolve(module.folder, text)),
  ];
  return places.find((each) => fs.existsSync(each)) ?? outputOf(plan, component, `${baseName}.efi`);
}

/** Undefined unless each PCD driver that the platform lists has been built. */
export function builtDatabases(plan: Plan, inputs: Inputs): PcdDatabases | undefined {
  const [pei, dxe] = ['PEI', 'DXE'].map((phase) => {
    const kind = `${phase}_PCD_DRIVER`;
    const driver = plan.build.components.find(({ module }) => module.defines.get('PCD_IS_DRIVER')?.value === kind);
    const file = driver && outputOf(plan, driver, `${phase}PcdDataBase.raw`);
    return {
      listed: driver !== undefined,
      region: file ? new Region(inputs.read(file), inputs.label(file)) : undefined,
    };
  });
  return dxe.region && (pei.region || !pei.listed) ? new PcdDatabases(pei.region, dxe.region) : undefined;
}
