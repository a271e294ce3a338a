# A platform for the Seattle board. Press F5, and open the Drivers, PCDs and GCD views.
#
# Things to try:
# - Hover over a PCD, to see what its value means on the board.
# - Set a breakpoint on a PCD's line or on a component's.
# - Change PcdPciIoTranslation to 0xBFFF0000, or PcdPciMmio32Size to 0x7FFF0000.
# - Take out ArmPciCpuIo2Dxe, and see what PciHostBridgeDxe waits for.

[Defines]
  PLATFORM_NAME           = Demo
  PLATFORM_GUID           = 2036a2c8-ea53-4e66-8062-c25ebcb4daf3
  PLATFORM_VERSION        = 1.0
  DSC_SPECIFICATION       = 1.28
  OUTPUT_DIRECTORY        = Build/Demo
  SUPPORTED_ARCHITECTURES = AARCH64
  BUILD_TARGETS           = DEBUG|RELEASE
  SKUID_IDENTIFIER        = DEFAULT

[PcdsFixedAtBuild]
  gEfiMdePkgTokenSpaceGuid.PcdPciExpressBaseAddress|0xF0000000
  gArmTokenSpaceGuid.PcdPciBusMax|0x7F
  gArmTokenSpaceGuid.PcdPciIoBase|0x1000
  gArmTokenSpaceGuid.PcdPciIoSize|0xF000
  gEfiMdePkgTokenSpaceGuid.PcdPciIoTranslation|0xEFFF0000
  gArmTokenSpaceGuid.PcdPciMmio32Base|0x40000000
  gArmTokenSpaceGuid.PcdPciMmio32Size|0x80000000
  gArmTokenSpaceGuid.PcdPciMmio64Base|0x100000000
  gArmTokenSpaceGuid.PcdPciMmio64Size|0x7F00000000

  gArmTokenSpaceGuid.PcdSystemMemoryBase|0x8000000000
  gArmTokenSpaceGuid.PcdPciGenericSmmuBase|0xE0A00000
  gArmTokenSpaceGuid.PcdPciGenericSmmuContextInterrupt|365

[Components]
  DemoPkg/ArmGicDxe.inf
  DemoPkg/GenericSmmuStaticPciDmaDxe.inf
  DemoPkg/ArmPciCpuIo2Dxe.inf
  DemoPkg/PciHostBridgeDxe.inf
  DemoPkg/PciBusDxe.inf
  DemoPkg/Virtio10.inf
  DemoPkg/VirtioBlkDxe.inf
  DemoPkg/DiskIoDxe.inf
  DemoPkg/EnglishDxe.inf
  DemoPkg/Fat.inf
  DemoPkg/FanDxe.inf
