// Finding the model's PCDs among a platform's.
import { formatValue, type ArchBuild, type Component, type ResolvedPcd } from '../../edk2';
import { pcd, pcdValue, type Pcd, type PcdData, type PcdType } from '../../uefi/pcd';

export function namesOf({ name, aliases }: Pcd): string[] {
  return [name, ...aliases];
}

/** A value that only holds the place of one that an earlier phase finds out, from a device tree or the hardware. */
export function isPlaceholder({ access, value }: ResolvedPcd): boolean {
  return /^(Dynamic|Patchable)/.test(access) && (value === 0n || value === 0xffff_ffff_ffff_ffffn);
}

/** It asks the INFs, since a component works out all its PCDs when one is wanted. */
export function uses({ module, libraries }: Component, name: string): boolean {
  return module.pcdEntries.has(name) || libraries.some((each) => each.module.pcdEntries.has(name));
}

/**
 * What a component would be built with, or else the platform as a whole. Undefined where the platform has nothing to
 * say: it does not declare the PCD, or neither sets nor uses it.
 */
export function resolvedIn(build: ArchBuild, declared: Pcd, component?: Component): ResolvedPcd | undefined {
  const names = namesOf(declared);
  const usedBy = (components: readonly Component[]): ResolvedPcd | undefined =>
    names
      .map((name) => components.find((each) => uses(each, name))?.pcds.get(name))
      .find((each) => each?.value !== undefined);
  const own = component && usedBy([component]);
  if (own) return own;
  const shared = names.flatMap((name) => build.pcd(name) ?? []).filter(({ value }) => value !== undefined);
  if (shared.length === 0) return undefined;
  // A model driver may read what the real one is told by another module.
  return shared.find(({ winner }) => winner.origin !== 'dec') ?? usedBy(build.components);
}

/** The number that the platform itself gives a PCD. */
export function statedIn(build: ArchBuild, declared: Pcd): bigint | undefined {
  const found = namesOf(declared)
    .map((name) => build.pcd(name))
    .find((each) => each && each.winner.origin !== 'dec');
  const counts = found && !isPlaceholder(found);
  return counts && typeof found.value === 'bigint' ? found.value : undefined;
}

/** A value as a DSC would spell it. A number may be given as its bytes. */
export function shownValue(type: PcdType, data: PcdData): string {
  const value = pcdValue(pcd('', type, 0), data);
  return formatValue(typeof value === 'object' ? value : BigInt(value), type);
}
