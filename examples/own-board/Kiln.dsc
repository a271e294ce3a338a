# A platform whose hardware does not exist yet. Kiln.board.json, beside this file, describes it.
# Move PcdThermometerBase to 0x1C090000, and it is found to overlap the UART.

[Defines]
  PLATFORM_NAME           = Kiln
  PLATFORM_GUID           = 33411062-59b2-485c-9891-57e7ff065fb2
  PLATFORM_VERSION        = 1.0
  DSC_SPECIFICATION       = 1.28
  OUTPUT_DIRECTORY        = Build/Kiln
  SUPPORTED_ARCHITECTURES = AARCH64
  BUILD_TARGETS           = DEBUG|RELEASE
  SKUID_IDENTIFIER        = DEFAULT

[PcdsFixedAtBuild]
  gArmTokenSpaceGuid.PcdSystemMemoryBase|0x80000000
  gArmTokenSpaceGuid.PcdSystemMemorySize|0x40000000
  gEfiMdeModulePkgTokenSpaceGuid.PcdSerialRegisterBase|0x1C090000
  gKilnTokenSpaceGuid.PcdThermometerBase|0x1C200000

[Components]
  KilnPkg/KilnPei.inf
  KilnPkg/ThermometerDxe.inf
