// The C names of the GUIDs that the UEFI and PI specifications and EDK II's common packages define.
import type { Guid } from './guid';
import names from './guid-names.json';

export const GUID_NAMES: Readonly<Record<Guid, string>> = names;

/** The GUID's C name, or else its registry form. */
export function guidName(guid: Guid): string {
  return GUID_NAMES[guid] ?? guid.toUpperCase();
}

export const GUIDS_BY_NAME: ReadonlyMap<string, Guid> = new Map(
  Object.entries(names).map(([guid, name]) => [name, guid]),
);

/** The GUID of a well-known name. An unknown name is a mistake in Bringup, and fails as the module loads. */
export function knownGuid(name: string): Guid {
  const guid = GUIDS_BY_NAME.get(name);
  if (guid === undefined) throw new Error(`No GUID is known as ${name}`);
  return guid;
}
