// Which drivers and which application a launch runs, and whether each is the model's or real.
import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import type { Core } from '../../core/core';
import { parseDepex } from '../../core/dispatch/depex';
import {
  isDriverFile,
  modelCandidate,
  volumeCandidates,
  volumeImage,
  type Candidate,
} from '../../core/dispatch/dispatcher';
import { parseImage, type ImageFile } from '../../core/images/images';
import type { ModelDriver } from '../../core/model-driver';
import { FileType, type FfsFile } from '../../formats/firmware-volume';
import { Subsystem } from '../../formats/pe';
import { devicePath, fileNode } from '../../uefi/device-path';
import type { Launch } from '../launch';
import type { Firmware } from './firmware';
import type { Inputs } from './inputs';

export interface Modules {
  /** For the first dispatch. */
  readonly first: readonly Candidate[];
  /** The user's driver files. Each starts in its turn once the first dispatch has nothing more to do. */
  readonly files: readonly Candidate[];
  /** The real drivers that were asked for by name. */
  readonly named: ReadonlySet<Candidate>;
  /** The real drivers in whose place a model runs, with the reason. */
  readonly displaced: readonly { name: string; reason: string }[];
  /** Those that are never offered to the dispatcher. */
  readonly skipped: readonly { name: string; reason: string }[];
  readonly app?: ImageFile;
}

export interface Sources {
  readonly launch: Launch;
  readonly inputs: Inputs;
  readonly firmware: Firmware | undefined;
  readonly core: Core;
}

export function isTwin({ name, twins = [] }: ModelDriver, other: string): boolean {
  return [name, ...twins].some((each) => each.toLowerCase() === other.toLowerCase());
}

export function readImageFile(inputs: Inputs, file: string): ImageFile {
  const bytes = inputs.read(file);
  const filePath = devicePath(fileNode(`\\${path.basename(file)}`));
  const pe = parseImage(bytes, inputs.label(file));
  pe.layOut(Number(pe.imageBase)); // Damaged relocations are better named now than at the load.
  return { name: path.parse(file).name, bytes, pe, file: inputs.resolve(file), filePath, fullPath: filePath };
}

function fileCandidate(inputs: Inputs, file: string): Candidate {
  const image = readImageFile(inputs, file);
  if (image.pe.subsystem === Subsystem.Application) {
    throw new InputError(`${inputs.label(file)}: it is an application, not a driver. Run it with --app`);
  }
  // EDK II's build leaves a module's expression beside its .efi.
  const depexFile = inputs.resolve(file).replace(/(\.efi)?$/i, '.depex');
  const depex = fs.existsSync(depexFile) ? parseDepex(inputs.read(depexFile)) : { term: true };
  if (!depex) throw new InputError(`${inputs.label(depexFile)}: it is no dependency expression`);
  return { name: image.name, depex, source: { file: () => image } };
}

function moduleNamed({ firmware }: Sources, name: string, what: string, test: (file: FfsFile) => boolean): FfsFile {
  if (!firmware)
    throw new InputError(`${what} ${name}: real modules come from a firmware image, and none is named with --firmware`);
  const file = firmware.module(name);
  if (file && test(file)) return file;
  if (file)
    throw new InputError(`${firmware.label}: ${name} is not ${what === '--app' ? 'an application' : 'a DXE driver'}`);
  throw new InputError(`${firmware.label}: it has no module named ${name}.${didYouMean(name, firmware.namesOf(test))}`);
}

function chooseApp(sources: Sources): ImageFile | undefined {
  const { launch, inputs, firmware, core } = sources;
  const { app } = launch;
  if (app === undefined) return undefined;
  if (!firmware || /[\\/.]/.test(app)) return readImageFile(inputs, app);
  const file = moduleNamed(sources, app, '--app', ({ type }) => type === FileType.Application);
  return volumeImage(
    core.volumes.find(({ contents }) => contents.files.includes(file))!,
    file,
  );
}

/** A real driver takes the place of its model twin, unless that stands in for it. */
export function chooseModules(
  sources: Sources,
  essential: readonly ModelDriver[],
  others: readonly ModelDriver[],
): Modules {
  const { launch, inputs, firmware, core } = sources;
  const whole = launch.real.includes('all');
  if (whole && !firmware)
    throw new InputError('--real all: real modules come from a firmware image, and none is named with --firmware');
  const wanted = launch.real
    .filter((name) => name !== 'all')
    .map((name) => moduleNamed(sources, name, '--real', isDriverFile).guid);
  const files = launch.drivers.map((file) => fileCandidate(inputs, file));
  const fromVolumes = (whole || wanted.length > 0 ? core.volumes.flatMap(volumeCandidates) : []).filter(
    ({ guid, name }) =>
      (whole || wanted.includes(guid!)) && !files.some((file) => file.name.toLowerCase() === name.toLowerCase()),
  );

  const standIn = ({ name }: Candidate): ModelDriver | undefined =>
    [...essential, ...others].find((model) => model.standsIn && isTwin(model, name));
  const asked = [...fromVolumes, ...files];
  const names = [...asked, ...essential, ...others].map(({ name }) => name);
  const isSkipped = ({ name }: { name: string }): boolean =>
    launch.skip.some((each) => each.toLowerCase() === name.toLowerCase());
  for (const name of launch.skip) {
    if (names.some((each) => each.toLowerCase() === name.toLowerCase())) continue;
    throw new InputError(`--skip ${name}: this launch has no such driver.${didYouMean(name, names)}`);
  }
  const real = asked.filter((candidate) => !standIn(candidate) && !isSkipped(candidate));
  const remaining = (models: readonly ModelDriver[]): Candidate[] =>
    models.filter((model) => !isSkipped(model) && !real.some(({ name }) => isTwin(model, name))).map(modelCandidate);
  return {
    first: [...remaining(essential), ...fromVolumes.filter((each) => real.includes(each)), ...remaining(others)],
    files: files.filter((each) => real.includes(each)),
    named: new Set(real.filter(({ guid }) => guid === undefined || wanted.includes(guid))),
    displaced: asked
      .filter(standIn)
      .map((each) => ({ name: each.name, reason: `the model stands in: ${standIn(each)!.standsIn}` })),
    skipped: launch.skip.map((name) => ({ name, reason: 'the launch leaves it out' })),
    app: chooseApp(sources),
  };
}
