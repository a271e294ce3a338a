// What the DXE core is given to start from: all that a board and its earlier phases decide.
import type { FirmwareVolume } from '../formats/firmware-volume';
import type { Guid } from '../uefi/guid';
import type { DynamicPcd, Pcd, PcdData } from '../uefi/pcd';
import type { Image } from './images/image';
import type { LibraryInstance } from './model-driver';

export const MOST_FITTED_BYTES = 64;

export interface GuidHob {
  readonly guid: Guid;
  readonly data: Uint8Array;
  /**
   * For a HOB that has grown between releases: the size that an image expects, if it looks for the HOB at all. The data
   * is cut to that, or filled with zeros, as the image is loaded. A multiple of 8, up to MOST_FITTED_BYTES.
   */
  sizeFor?(image: Uint8Array): number | undefined;
}

export interface Platform {
  /** The widths of the GCD's memory and I/O spaces. */
  readonly addressBits: { readonly memory: number; readonly io: number };
  /** It is copied to RAM, and named by the `gFdtHobGuid` HOB. */
  readonly deviceTree?: Uint8Array;
  readonly guidHobs: readonly GuidHob[];
  /** Outermost first. */
  readonly volumes: readonly FirmwareVolume[];
  /** The value that a model driver would have been built with. */
  readPcd(image: Image, pcd: Pcd): PcdData;
  libraryFor(image: Image, libraryClass: string): LibraryInstance;
  dynamicPcds(): readonly DynamicPcd[];
}
