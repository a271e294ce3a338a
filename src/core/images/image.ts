// A loaded image: a real PE file in guest memory, or a model driver.
import type { PeImage } from '../../formats/pe';
import type { Guid } from '../../uefi/guid';
import type { ModelDriver } from '../model-driver';

export interface Image {
  /** The module's base name. */
  readonly name: string;
  readonly kind: 'model' | 'real';
  handle: number;
  /** Where it is in memory; both are 0 for a model driver. */
  readonly base: number;
  readonly size: number;
  readonly isApplication: boolean;
  readonly pe?: PeImage;
  /** The file's contents. */
  readonly bytes?: Uint8Array;
  /** The host file that it was read from, if it was. */
  readonly file?: string;
  /** Its FILE_GUID, if it is from a firmware volume. */
  readonly guid?: Guid;
  readonly model?: ModelDriver;
}
