// What a model driver and a model library are, as a board lists them.
import type { Guid } from '../uefi/guid';
import type { Pcd } from '../uefi/pcd';
import type { Status } from '../uefi/status';
import type { Dxe } from './dxe';

/** A protocol's schema, or the C name and value of a GUID that has none. */
export interface Dependency {
  readonly guid: Guid;
  readonly guidName: string;
}

export interface ModelDriver {
  /** The BASE_NAME of the EDK II module that it stands for. */
  readonly name: string;
  /** Other BASE_NAMEs that it stands for. A real module of any of its names replaces it. */
  readonly twins?: readonly string[];
  /** It is dispatched once all of these are installed. */
  readonly depex?: readonly Dependency[];
  /** The PCDs that it reads. */
  readonly pcds?: readonly Pcd[];
  /** It supplies what any real driver takes for granted, so it runs even if the platform lists no twin. */
  readonly essential?: boolean;
  /** It takes the place of the real module even under `--real all`, for this reason. */
  readonly standsIn?: string;
  /** Returning nothing is success. A StatusError is returned as its status. */
  entry(dxe: Dxe): Status | void;
}

/** A library class whose instance the board or the platform picks: SerialPortLib, PciSegmentLib, DmaLib. */
export class LibraryClass<T> {
  constructor(readonly name: string) {}

  /** `name` is the BASE_NAME of the EDK II instance that it stands for. */
  instance(name: string, create: (dxe: Dxe) => T, pcds: readonly Pcd[] = []): LibraryInstance<T> {
    return { libraryClass: this.name, name, create, pcds };
  }
}

export interface LibraryInstance<T = unknown> {
  readonly libraryClass: string;
  readonly name: string;
  readonly pcds: readonly Pcd[];
  /** The constructor. Each driver that uses the library gets its own copy, as if it were linked in. */
  create(dxe: Dxe): T;
}
