// Which drivers and which application a launch runs, and whether each is the model's or real.
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import type { Core } from '../../core/core';
import { isDriverFile, volumeCandidates, volumeImage, type Candidate } from '../../core/dispatch/dispatcher';
import { providersFor } from '../../core/dispatch/providers';
import type { ImageFile } from '../../core/images/images';
import type { ModelDriver } from '../../core/model-driver';
import { lacksDevice } from '../../drivers/device-drivers';
import { FileType, type FfsFile } from '../../formats/firmware-volume';
import type { Launch } from '../launch';
import type { Configuration } from './configuration';
import type { Firmware } from './firmware';
import { fileCandidate, readImageFile } from './image-files';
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
  readonly configuration: Configuration;
}

export function isTwin({ name, twins = [] }: ModelDriver, other: string): boolean {
  return [name, ...twins].some((each) => each.toLowerCase() === other.toLowerCase());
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
  const { components } = sources.configuration;
  if (/[\\/.]/.test(app)) return readImageFile(inputs, app);
  if (!firmware) return components ? components.application(app) : readImageFile(inputs, app);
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
  const { launch, inputs, firmware, core, configuration } = sources;
  const { components } = configuration;
  const isBuilt = components && !firmware;
  const whole = launch.real.includes('all');
  if (whole && !firmware && !components)
    throw new InputError('--real all: real modules come from a firmware image, and none is named with --firmware');
  const wanted = launch.real
    .filter((name) => name !== 'all' && !isBuilt)
    .map((name) => moduleNamed(sources, name, '--real', isDriverFile).guid);
  const files = launch.drivers.map((file) => fileCandidate(inputs, file));
  const app = chooseApp(sources);
  const isBuiltIn = app?.guid !== undefined;
  const offered = whole || wanted.length > 0 || isBuiltIn ? core.volumes.flatMap(volumeCandidates) : [];
  const hasModel = ({ name }: Candidate): boolean => [...essential, ...others].some((model) => isTwin(model, name));
  const providers = isBuiltIn && !whole ? providersFor(app.bytes, offered, hasModel) : [];
  const fromVolumes = (
    isBuilt
      ? components.drivers(launch.real)
      : offered.filter((each) => whole || wanted.includes(each.guid!) || providers.includes(each))
  ).filter((each) => !files.some((file) => file.name.toLowerCase() === each.name.toLowerCase()));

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
  // Among a whole volume, a model that stands in starts when the real driver would, and no other runs without a need.
  const inTurn = fromVolumes.flatMap((each): Candidate[] => {
    const model = whole ? standIn(each) : undefined;
    if (model && !isSkipped(model)) return [{ ...each, name: model.name, source: { model } }];
    return real.includes(each) ? [each] : [];
  });
  const devices = [...(configuration.board.devices ?? []), ...launch.devices];
  const remaining = (models: readonly ModelDriver[]): Candidate[] =>
    models
      .filter((model) => !isSkipped(model) && ![...real, ...inTurn].some(({ name }) => isTwin(model, name)))
      .filter((model) => !whole || !lacksDevice(model, devices))
      .map(configuration.candidate);
  const rest = [...inTurn, ...remaining(others)];
  const running = [...asked, ...(app ? [app] : [])].map(({ name }) => name);
  return {
    first: [...remaining(essential), ...(components && !(whole && firmware) ? components.inFlashOrder(rest) : rest)],
    files: files.filter((each) => real.includes(each)),
    named: new Set(real.filter(({ guid }) => guid === undefined || wanted.includes(guid) || (isBuilt && !whole))),
    displaced: asked
      .filter(standIn)
      .map((each) => ({ name: each.name, reason: `the model stands in: ${standIn(each)!.standsIn}` })),
    skipped: [
      ...launch.skip.map((name) => ({ name, reason: 'the launch leaves it out' })),
      ...(components?.leftOut(running) ?? []),
    ],
    app,
  };
}
