// The protocol through which Marvell's drivers learn which controllers a board uses.
import { func, method, protocol } from '../schema';
import { struct } from '../struct';
import { BOOLEAN, EFI_PHYSICAL_ADDRESS, out, POINTER, UINT32, UINT64, UINT8, UINTN, VOID } from '../types';

// A getter returns an array with one element for each controller in use. The first element holds the count.
export const BoardDesc = struct('MV_BOARD_DESC', { SoC: POINTER, DevCount: UINTN });
export const BoardUtmiDesc = struct('MV_BOARD_UTMI_DESC', { SoC: POINTER, DevCount: UINTN, UtmiPortType: UINTN });
export const BoardSdMmcDesc = struct('MV_BOARD_SDMMC_DESC', {
  SoC: POINTER,
  DevCount: UINTN,
  Xenon1v8Enabled: BOOLEAN,
  Xenon8BitBusEnabled: BOOLEAN,
  XenonSlowModeEnabled: BOOLEAN,
  XenonTuningStepDivisor: UINT8,
  SlotType: UINT32,
});

// What `SoC` points at. The C members have the controller's name before these names.
/** I2C and MDIO. */
export const SocBusDesc = struct('MV_SOC_BUS_DESC', { Id: UINTN, BaseAddress: UINTN });
/** XHCI and SDHCI. */
export const SocDmaDesc = struct('MV_SOC_DMA_DESC', { BaseAddress: UINTN, MemSize: UINTN, DmaType: UINT32 });
export const SocAhciDesc = struct('MV_SOC_AHCI_DESC', {
  Id: UINTN,
  BaseAddress: UINTN,
  MemSize: UINTN,
  DmaType: UINT32,
});
export const SocPp2Desc = struct('MV_SOC_PP2_DESC', { BaseAddress: UINTN, ClockFrequency: UINTN });
export const SocComPhyDesc = struct('MV_SOC_COMPHY_DESC', {
  Id: UINTN,
  BaseAddress: UINTN,
  Hpipe3BaseAddress: UINTN,
  LaneCount: UINTN,
  MuxBitCount: UINTN,
  ChipType: UINT32,
});
export const SocUtmiDesc = struct('MV_SOC_UTMI_DESC', {
  Id: UINT8,
  BaseAddress: UINTN,
  PllAddress: UINTN,
  ConfigAddress: UINTN,
  UsbConfigAddress: UINTN,
});

export const GpioController = struct('GPIO_CONTROLLER', {
  RegisterBase: UINTN,
  GpioIndex: UINTN,
  InternalGpioCount: UINTN,
});
export const GpioExpander = struct('MV_GPIO_EXPANDER', { ChipId: UINTN, I2cAddress: UINTN, I2cBus: UINTN });
export const PCA9555_ID = 8;
export const GpioDescription = struct('MV_BOARD_GPIO_DESCRIPTION', {
  SoCGpio: POINTER,
  GpioDeviceCount: UINTN,
  GpioExpanders: POINTER,
  GpioExpanderCount: UINTN,
});

export const PcieController = struct('MV_PCIE_CONTROLLER', {
  PcieDbiAddress: EFI_PHYSICAL_ADDRESS,
  ConfigSpaceAddress: EFI_PHYSICAL_ADDRESS,
  ConfigSpaceSize: UINT64,
  HaveResetGpio: BOOLEAN,
  PcieResetGpio: struct('MV_GPIO_PIN', {
    ControllerType: UINT32,
    ControllerId: UINTN,
    PinNumber: UINTN,
    ActiveHigh: BOOLEAN,
  }),
  PcieBusMin: UINT64,
  PcieBusMax: UINT64,
  PcieIoTranslation: UINT64,
  PcieIoWinBase: UINT64,
  PcieIoWinSize: UINT64,
  PcieMmio32Translation: UINT64,
  PcieMmio32WinBase: UINT64,
  PcieMmio32WinSize: UINT64,
  PcieMmio64Translation: UINT64,
  PcieMmio64WinBase: UINT64,
  PcieMmio64WinSize: UINT64,
});
export const PcieDescription = struct('MV_BOARD_PCIE_DESCRIPTION', {
  PcieControllers: POINTER,
  PcieControllerCount: UINTN,
});

const GETTER = method([['Description', out(POINTER)]]);

export const MarvellBoardDesc = protocol({
  shortName: 'MarvellBoardDesc',
  name: 'MARVELL_BOARD_DESC_PROTOCOL',
  guid: 'ebed8738-d4a6-4001-a9c9-52b0cb7ddbf9',
  guidName: 'gMarvellBoardDescProtocolGuid',
  members: {
    BoardDescAhciGet: GETTER,
    BoardDescComPhyGet: GETTER,
    BoardDescI2cGet: GETTER,
    BoardDescMdioGet: GETTER,
    BoardDescPp2Get: GETTER,
    BoardDescSdMmcGet: GETTER,
    BoardDescUtmiGet: GETTER,
    BoardDescXhciGet: GETTER,
    BoardDescFree: func([['BoardDesc', POINTER]], { returns: VOID }),
    GpioDescriptionGet: GETTER,
    PcieDescriptionGet: GETTER,
  },
});

/** It has no interface. */
export const PLATFORM_INIT_COMPLETE = {
  guid: '465b8cf7-016f-4ba6-be6b-280e3a7d386f',
  guidName: 'gMarvellPlatformInitCompleteProtocolGuid',
} as const;
