// The image that `--firmware` names: its volumes, its modules by name, and its PCD databases.
import { cacheFolder } from '../../common/cache-folder';
import type { GuidHob } from '../../core/platform';
import { DecompressionCache } from '../../formats/decompression-cache';
import {
  allVolumes,
  FileType,
  parseFirmware,
  SectionType,
  type FfsFile,
  type FirmwareVolume,
} from '../../formats/firmware-volume';
import { expandPcdDatabase, isPcdDatabase, readPcdDatabase } from '../../formats/pcd-database';
import type { Region } from '../../formats/region';
import { knownGuid } from '../../uefi/guid-names';
import type { DynamicPcd } from '../../uefi/pcd';
import type { Inputs } from './inputs';

/** The two halves of a build's dynamic PCDs. */
export class PcdDatabases {
  private all: DynamicPcd[] | undefined;

  constructor(
    private readonly pei: Region | undefined,
    private readonly dxe: Region | undefined,
  ) {}

  /** What PcdPeim leaves for a real PcdDxe, whose token numbers are all off without it. */
  get hobs(): GuidHob[] {
    return this.pei ? [{ guid: knownGuid('gPcdDataBaseHobGuid'), data: expandPcdDatabase(this.pei) }] : [];
  }

  get pcds(): readonly DynamicPcd[] {
    if (this.all) return this.all;
    const first = this.pei && readPcdDatabase(this.pei, this.pei.origin, 1);
    const second = this.dxe && readPcdDatabase(this.dxe, this.dxe.origin, 1 + (first?.count ?? 0));
    return (this.all = [...(first?.pcds ?? []), ...(second?.pcds ?? [])]);
  }
}

export class Firmware {
  readonly label: string;
  readonly bytes: Uint8Array;
  /** Those that hold files, outermost first. */
  readonly volumes: FirmwareVolume[];
  readonly files: FfsFile[];
  readonly databases: PcdDatabases;

  constructor(inputs: Inputs, file: string) {
    this.label = inputs.label(file);
    this.bytes = inputs.read(file);
    const outer = parseFirmware(this.bytes, this.label, new DecompressionCache(cacheFolder()));
    this.volumes = allVolumes(outer).filter(({ files }) => files.length > 0);
    this.files = this.volumes.flatMap(({ files }) => files);
    const database = (type: number): Region | undefined =>
      this.files
        .filter((each) => each.type === type)
        .flatMap(({ sections }) => sections)
        .find((section) => section.type === SectionType.Raw && isPcdDatabase(section.data))?.region;
    this.databases = new PcdDatabases(database(FileType.Peim), database(FileType.Driver));
  }

  /** A module by its base name or its FILE_GUID, in any case. */
  module(name: string): FfsFile | undefined {
    const wanted = name.toLowerCase();
    return this.files.find((file) => file.guid === wanted || file.name?.toLowerCase() === wanted);
  }

  namesOf(test: (file: FfsFile) => boolean): string[] {
    return this.files.filter(test).flatMap(({ name }) => name ?? []);
  }
}
