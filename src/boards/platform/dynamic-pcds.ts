// The PCD database that `build` would make of a platform.
import type { ArchBuild, ResolvedPcd } from '../../edk2';
import { parseInteger } from '../../common/numbers';
import type { DynamicPcd } from '../../uefi/pcd';
import { VariableAttribute } from '../../uefi/runtime-services';
import { encode, UINT64 } from '../../uefi/types';

const WIDTHS: Record<string, number> = { BOOLEAN: 1, UINT8: 1, UINT16: 2, UINT32: 4, UINT64: 8 };
const ATTRIBUTES: Record<string, number> = {
  NV: VariableAttribute.EFI_VARIABLE_NON_VOLATILE,
  BS: VariableAttribute.EFI_VARIABLE_BOOTSERVICE_ACCESS,
  RT: VariableAttribute.EFI_VARIABLE_RUNTIME_ACCESS,
};

function variableOf(build: ArchBuild, { assignments }: ResolvedPcd): DynamicPcd['variable'] {
  const variable = assignments.findLast((each) => each.variable)?.variable;
  if (!variable) return undefined;
  return {
    name: variable.name.replace(/^L?"(.*)"$/s, '$1'),
    guid: build.guid(variable.guid)?.value ?? variable.guid,
    offset: Number(parseInteger(variable.offset) ?? 0),
    attributes: (variable.attributes.match(/\w+/g) ?? []).reduce((sum, word) => sum | (ATTRIBUTES[word] ?? 0), 0),
  };
}

/**
 * Numbered as `build` numbers them, so that a module built for this platform finds its own: PEI's before DXE's,
 * Dynamic before DynamicEx within each, and then by name.
 */
export function dynamicPcdsOf(build: ArchBuild): DynamicPcd[] {
  const found = new Map<string, { pcd: ResolvedPcd; inPei: boolean }>();
  for (const { pcds, moduleType } of build.components.filter(({ module }) => !module.isLibrary)) {
    for (const pcd of pcds.values()) {
      if (!pcd.access.startsWith('Dynamic')) continue;
      found.set(pcd.name, { pcd, inPei: moduleType.startsWith('PEI') || found.get(pcd.name)?.inPei === true });
    }
  }
  const isEx = ({ access }: ResolvedPcd): boolean => access.startsWith('DynamicEx');
  const keyed = [...found.values()].map(({ pcd, inPei }) => ({ pcd, key: `${+!inPei}${+isEx(pcd)}${pcd.name}` }));
  return keyed
    .sort((a, b) => (a.key < b.key ? -1 : 1))
    .map(({ pcd }, index) => {
      const { name, value = 0n, type, maxSize = 0 } = pcd;
      const bytes = typeof value === 'bigint' ? encode(UINT64, value).subarray(0, WIDTHS[type] ?? 1) : value;
      return {
        name,
        token: index + 1,
        ex: isEx(pcd) ? { space: pcd.tokenSpaceGuid, token: pcd.token } : undefined,
        value: bytes,
        maximumSize: Math.max(maxSize, bytes.length),
        variable: variableOf(build, pcd),
      };
    });
}
