// The fixed words of EDK II metadata: section names, module types, datum types and access methods.

export const ARCHITECTURES = ['AARCH64', 'ARM', 'EBC', 'IA32', 'LOONGARCH64', 'RISCV64', 'X64'];

export const MODULE_TYPES = [
  'BASE',
  'SEC',
  'PEI_CORE',
  'PEIM',
  'DXE_CORE',
  'DXE_DRIVER',
  'DXE_RUNTIME_DRIVER',
  // Itanium's, which trees from before its removal still name.
  'DXE_SAL_DRIVER',
  'DXE_SMM_DRIVER',
  'UEFI_DRIVER',
  'UEFI_APPLICATION',
  'SMM_CORE',
  'MM_STANDALONE',
  'MM_CORE_STANDALONE',
  'HOST_APPLICATION',
  'USER_DEFINED',
];

/** A structure or an array counts as `VOID*`. */
export type DatumType = 'BOOLEAN' | 'UINT8' | 'UINT16' | 'UINT32' | 'UINT64' | 'VOID*';

export const DATUM_TYPES: readonly DatumType[] = ['BOOLEAN', 'UINT8', 'UINT16', 'UINT32', 'UINT64', 'VOID*'];

/** What a DEC permits. A PCD that nothing pins down takes the first of these that it may. */
export const METHODS = ['FixedAtBuild', 'PatchableInModule', 'FeatureFlag', 'Dynamic', 'DynamicEx'] as const;
export type Method = (typeof METHODS)[number];

/** A method, with where a dynamic PCD is stored. */
export type Access = Method | 'DynamicHii' | 'DynamicVpd' | 'DynamicExHii' | 'DynamicExVpd';

export function methodOf(access: Access): Method {
  return access.endsWith('Hii') || access.endsWith('Vpd') ? (access.slice(0, -3) as Method) : (access as Method);
}

/** When a DSC sets one PCD in sections of two kinds, the kind that is later here wins. */
export const DSC_PCD_SECTIONS: Record<string, Access> = {
  PcdsFixedAtBuild: 'FixedAtBuild',
  PcdsPatchableInModule: 'PatchableInModule',
  PcdsFeatureFlag: 'FeatureFlag',
  PcdsDynamicDefault: 'Dynamic',
  PcdsDynamicHii: 'DynamicHii',
  PcdsDynamicVpd: 'DynamicVpd',
  PcdsDynamicExDefault: 'DynamicEx',
  PcdsDynamicExHii: 'DynamicExHii',
  PcdsDynamicExVpd: 'DynamicExVpd',
};

export const DEC_PCD_SECTIONS: Record<string, Method> = Object.fromEntries(
  METHODS.map((each) => [`Pcds${each}`, each]),
);

/** `[Pcd]` leaves the method to the platform. */
export const INF_PCD_SECTIONS: Record<string, Method | 'any'> = {
  FixedPcd: 'FixedAtBuild',
  PatchPcd: 'PatchableInModule',
  FeaturePcd: 'FeatureFlag',
  Pcd: 'any',
  PcdEx: 'DynamicEx',
};

export type GuidKind = 'GUID' | 'protocol' | 'PPI';

export const GUID_SECTIONS: Record<string, GuidKind> = { Guids: 'GUID', Protocols: 'protocol', Ppis: 'PPI' };

const SHARED_SECTIONS = ['Defines', 'LibraryClasses', 'UserExtensions'];

export const SECTIONS = {
  dsc: [...SHARED_SECTIONS, 'Components', 'Packages', 'SkuIds', 'DefaultStores', 'BuildOptions', 'Libraries'].concat(
    Object.keys(DSC_PCD_SECTIONS),
  ),
  dec: [...SHARED_SECTIONS, 'Includes', ...Object.keys(GUID_SECTIONS), ...Object.keys(DEC_PCD_SECTIONS)],
  inf: [...SHARED_SECTIONS, 'Sources', 'Binaries', 'Packages', 'Depex', 'BuildOptions'].concat(
    Object.keys(GUID_SECTIONS),
    Object.keys(INF_PCD_SECTIONS),
  ),
  fdf: ['Defines', 'FD', 'FV', 'Capsule', 'FmpPayload', 'Rule', 'OptionRom'],
};

/** The section of a table that stands for a value, as it should be spelt. */
export function sectionFor<T>(table: Record<string, T>, value: T): string {
  return Object.keys(table).find((name) => table[name] === value)!;
}

export function isDatumType(text: string): text is DatumType {
  return (DATUM_TYPES as readonly string[]).includes(text);
}

/** The entries of [Defines] that mean something to build. */
export const DEFINE_KEYS = {
  dsc: `PLATFORM_NAME PLATFORM_GUID PLATFORM_VERSION DSC_SPECIFICATION OUTPUT_DIRECTORY SUPPORTED_ARCHITECTURES
    BUILD_TARGETS SKUID_IDENTIFIER FLASH_DEFINITION BUILD_NUMBER FIX_LOAD_TOP_MEMORY_ADDRESS RFC_LANGUAGES
    ISO_LANGUAGES VPD_TOOL_GUID PCD_INFO_GENERATION PCD_VAR_CHECK_GENERATION PCD_DYNAMIC_AS_DYNAMICEX PREBUILD
    POSTBUILD`.split(/\s+/),
  dec: 'DEC_SPECIFICATION PACKAGE_NAME PACKAGE_GUID PACKAGE_VERSION PACKAGE_UNI_FILE'.split(' '),
  inf: `INF_VERSION BASE_NAME FILE_GUID MODULE_TYPE VERSION_STRING ENTRY_POINT UNLOAD_IMAGE LIBRARY_CLASS CONSTRUCTOR
    DESTRUCTOR MODULE_UNI_FILE PI_SPECIFICATION_VERSION UEFI_SPECIFICATION_VERSION UEFI_HII_RESOURCE_SECTION
    PCD_IS_DRIVER SHADOW PCI_VENDOR_ID PCI_DEVICE_ID PCI_CLASS_CODE PCI_REVISION PCI_COMPRESS`.split(/\s+/),
  fdf: [],
};
