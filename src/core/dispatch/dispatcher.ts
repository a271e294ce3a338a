// The DXE dispatcher: starts each driver once its dependency expression holds.
import { InputError } from '../../common/errors';
import { allVolumes, FileType, parseFirmware, SectionType, type FfsFile } from '../../formats/firmware-volume';
import { devicePath, Node } from '../../uefi/device-path';
import type { DxeServices } from '../../uefi/dxe-services';
import { ByteMemory } from '../../uefi/guest-memory';
import { readGuid, type Guid } from '../../uefi/guid';
import { guidName, knownGuid } from '../../uefi/guid-names';
import { ARCHITECTURAL_PROTOCOLS } from '../../uefi/protocols/architectural';
import type { Implementation } from '../../uefi/schema';
import { isError, Status, StatusError, statusName } from '../../uefi/status';
import type { Core } from '../core';
import type { Image } from '../images/image';
import { parseImage, type ImageFile } from '../images/images';
import type { ModelDriver } from '../model-driver';
import { executableOf, installVolume, type Volume } from '../volumes';
import { holds, parseDepex, unmet, type Depex } from './depex';

/** A driver that may be dispatched. */
export interface Candidate {
  readonly name: string;
  readonly guid?: Guid;
  /** Where this is absent, it waits for every architectural protocol, as a UEFI driver does. */
  readonly depex?: Depex;
  /** It goes before the others, whatever its expression says. */
  readonly aPriori?: boolean;
  /** For a driver in a volume, its image as it is stored. */
  readonly executable?: Uint8Array;
  readonly source: { model: ModelDriver } | { file: () => ImageFile };
}

export interface Dispatched {
  readonly candidate: Candidate;
  state: 'unrequested' | 'waiting' | 'scheduled' | 'started' | 'failed';
  image?: Image;
  /** What it returned, or why it could not be loaded. */
  failure?: string;
}

const A_PRIORI = knownGuid('gAprioriGuid');
const DISPATCHED = knownGuid('gEfiEventDxeDispatchGuid');
const UEFI_DRIVER: Depex = { term: { all: ARCHITECTURAL_PROTOCOLS } };
const DRIVER_TYPES: number[] = [FileType.Driver, FileType.CombinedPeimDriver, FileType.CombinedMmDxe];

export function modelCandidate(model: ModelDriver): Candidate {
  return { name: model.name, depex: { term: { all: model.depex ?? [] } }, source: { model } };
}

export function isDriverFile(file: FfsFile): boolean {
  return DRIVER_TYPES.includes(file.type);
}

/** The executable of a file in a volume. Throws InputError. */
export function volumeImage({ handle, path }: Volume, file: FfsFile): ImageFile {
  const [name, bytes] = [file.name ?? file.guid, executableOf(file)];
  if (!bytes) throw new InputError(`${name}: its file in the firmware has no PE32 section`);
  const filePath = devicePath(Node.FvFile.make({ FvFileName: file.guid }));
  return {
    name,
    guid: file.guid,
    bytes,
    pe: parseImage(bytes, name),
    device: handle,
    filePath,
    fullPath: devicePath(path, filePath),
  };
}

/** The drivers of a volume: those in its a priori file first, in that order. */
export function volumeCandidates(volume: Volume): Candidate[] {
  const { files } = volume.contents;
  const list = files.find(({ guid }) => guid === A_PRIORI)?.sections.find(({ type }) => type === SectionType.Raw)?.data;
  const first = Array.from({ length: (list?.length ?? 0) >> 4 }, (_, index) =>
    readGuid(new ByteMemory(list!), index * 16),
  );
  const rank = ({ guid }: FfsFile): number => (first.includes(guid) ? first.indexOf(guid) : first.length);
  return files
    .filter(isDriverFile)
    .sort((a, b) => rank(a) - rank(b))
    .map((file) => {
      const section = file.sections.find(({ type }) => type === SectionType.DxeDepex);
      return {
        name: file.name ?? file.guid,
        guid: file.guid,
        depex: section && (parseDepex(section.data) ?? { term: false }),
        aPriori: first.includes(file.guid),
        executable: executableOf(file),
        source: { file: () => volumeImage(volume, file) },
      };
    });
}

export class Dispatcher {
  readonly drivers: Dispatched[] = [];
  /** The first dispatch is over, and BDS has the machine. */
  finished = false;
  private running = false;
  private readonly installed = (guid: Guid): boolean => this.core.handles.installationsOf(guid).length > 0;

  constructor(private readonly core: Core) {}

  add(candidates: readonly Candidate[]): void {
    for (const candidate of candidates)
      this.drivers.push({ candidate, state: candidate.depex?.onRequest ? 'unrequested' : 'waiting' });
  }

  /** Why a driver is not running; undefined if it is. */
  reasonFor({ candidate, state, failure }: Dispatched, nameOf = guidName): string | undefined {
    if (state === 'started' || state === 'failed') return failure;
    if (state === 'unrequested') return 'nothing asked gDS.Schedule for it';
    const { term, before, after } = candidate.depex ?? UEFI_DRIVER;
    if (before ?? after)
      return `it runs ${before ? 'before' : 'after'} ${nameOf((before ?? after)!)}, which has not run`;
    const terms = unmet(term, this.installed, nameOf);
    return terms.length > 0 ? `its depex waits for ${terms.join(', ')}` : 'it has not been dispatched yet';
  }

  /** Runs rounds until one finds nothing ready. */
  run(): Status {
    if (this.running) return Status.ALREADY_STARTED;
    this.running = true;
    let status = Status.NOT_FOUND;
    for (let ready = this.nextRound(); ready.length > 0; ready = this.nextRound()) {
      for (const driver of ready) this.start(driver);
      this.core.events.signalGroup(DISPATCHED);
      status = Status.SUCCESS;
    }
    this.running = false;
    return status;
  }

  services(): Partial<Implementation<typeof DxeServices>> {
    const { core } = this;
    return {
      Dispatch: () => this.run(),
      Schedule: (_volume, guid) => {
        const driver = this.drivers.find(({ candidate, state }) => candidate.guid === guid && state === 'unrequested');
        if (driver) driver.state = 'waiting';
        return driver ? Status.SUCCESS : Status.NOT_FOUND;
      },
      Trust: () => Status.NOT_FOUND, // No driver from a volume is ever held as untrusted.
      ProcessFirmwareVolume: (address, size, result) => {
        if (address === 0 || !result) return Status.INVALID_PARAMETER;
        try {
          const volumes = allVolumes(parseFirmware(core.machine.ram.read(address, size), 'ProcessFirmwareVolume'));
          const installed = volumes.map((each, index) => installVolume(core, each, index === 0 ? address : undefined));
          this.add(installed.flatMap(volumeCandidates));
          result.value = installed[0].handle;
          return Status.SUCCESS;
        } catch (error) {
          if (error instanceof InputError) throw new StatusError(Status.VOLUME_CORRUPTED, error.message);
          throw error;
        }
      },
    };
  }

  private nextRound(): Dispatched[] {
    const waiting = this.drivers.filter(({ state }) => state === 'waiting');
    const first = waiting.filter(({ candidate }) => candidate.aPriori);
    const ready =
      first.length > 0
        ? first
        : waiting.filter(({ candidate }) => holds((candidate.depex ?? UEFI_DRIVER).term, this.installed));
    const withNeighbours = (driver: Dispatched): Dispatched[] => {
      if (driver.state !== 'waiting') return [];
      driver.state = 'scheduled';
      const { guid } = driver.candidate;
      const those = (side: 'before' | 'after'): Dispatched[] =>
        waiting
          .filter(({ candidate }) => guid !== undefined && candidate.depex?.[side] === guid)
          .flatMap(withNeighbours);
      return [...those('before'), driver, ...those('after')];
    };
    return ready.flatMap(withNeighbours);
  }

  private start(driver: Dispatched): void {
    const { images, image: self } = this.core;
    const { source } = driver.candidate;
    try {
      driver.image = 'model' in source ? images.loadModel(source.model) : images.load(source.file(), self.handle);
    } catch (error) {
      if (!(error instanceof InputError || error instanceof StatusError)) throw error;
      driver.state = 'failed';
      driver.failure = `it could not be loaded: ${error.message}`;
      return;
    }
    const { status, reason } = images.start(driver.image.handle);
    const failed = isError(status) && status !== Status.REQUEST_UNLOAD_IMAGE;
    driver.state = failed ? 'failed' : 'started';
    if (failed) driver.failure = `its entry point returned ${reason ?? statusName(status)}`;
  }
}
