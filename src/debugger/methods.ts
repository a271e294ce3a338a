// The declared methods and services, by the names that users give them.
import { didYouMean } from '../common/suggest';
import { INTERFACES } from '../uefi/protocols';
import type { Signature } from '../uefi/schema';

export const METHODS = INTERFACES.flatMap(({ methods }) => methods);

/** `BlockIo.Reset`, `EFI_BLOCK_IO_PROTOCOL.Reset` and `gEfiBlockIoProtocolGuid.Reset`. */
export function spellings({ owner, path, name }: Signature): string[] {
  return [name, ...[owner?.name, owner?.guidName].flatMap((prefix) => (prefix ? `${prefix}.${path}` : []))];
}

/** By any spelling, in any case, and with `->` for a dot. */
export function methodNamed(name: string): Signature | undefined {
  const wanted = name.replaceAll('->', '.').toLowerCase();
  return METHODS.find((method) => spellings(method).some((each) => each.toLowerCase() === wanted));
}

/** As `didYouMean`. */
export function suggestMethod(name: string): string {
  return didYouMean(name, METHODS.flatMap(spellings));
}
