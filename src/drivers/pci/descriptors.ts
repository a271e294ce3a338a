// Kinds of BAR as ACPI descriptors, which is how the bus driver and the host bridge speak of them.
import { isWide, type BarKind } from '../../hardware/pci/config';
import { PREFETCHABLE, ResourceType, type Resource, type ResourceInit } from '../../uefi/acpi-resources';

export function descriptorFor(kind: BarKind): ResourceInit {
  if (kind === 'io') return { ResType: ResourceType.IO };
  const SpecificFlag = kind.startsWith('p') ? PREFETCHABLE : 0;
  return { ResType: ResourceType.MEMORY, SpecificFlag, AddrSpaceGranularity: isWide(kind) ? 64 : 32 };
}

/** Undefined for bus numbers, and for memory that is neither 32 nor 64 bits wide. */
export function kindOf({ ResType, SpecificFlag, AddrSpaceGranularity: bits }: Resource): BarKind | undefined {
  if (ResType === ResourceType.IO) return 'io';
  if (ResType !== ResourceType.MEMORY || (bits !== 32n && bits !== 64n)) return undefined;
  return `${(SpecificFlag & PREFETCHABLE) === PREFETCHABLE ? 'p' : ''}mem${bits === 64n ? 64 : 32}`;
}

export function narrow(kind: BarKind): BarKind {
  return kind.replace('64', '32') as BarKind;
}
