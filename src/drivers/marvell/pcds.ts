// Marvell's PCDs: today's, and those of the 2017 porting guide. Where a platform sets one of the guide's, it wins.
import { pcd, type Pcd, type PcdType } from '../../uefi/pcd';

const SPACES = ['gMarvellSiliconTokenSpaceGuid', 'gMarvellTokenSpaceGuid'];

function marvell<T extends PcdType>(name: string, type: T, initial: number | boolean = 0, spaces = SPACES): Pcd<T> {
  const [own, ...aliases] = spaces.map((space) => `${space}.${name}`);
  return pcd(own, type, (type === 'VOID*' ? [0] : initial) as never, aliases);
}
const list = (name: string): Pcd<'VOID*'> => marvell(name, 'VOID*');
const guide = <T extends PcdType>(name: string, type: T): Pcd<T> => marvell(name, type, 0, SPACES.toReversed());

export const PcdMaxCpCount = marvell('PcdMaxCpCount', 'UINT8', 2);

export const I2C_PCDS = {
  enabled: list('PcdI2cControllersEnabled'),
  bases: guide('PcdI2cBaseAddresses', 'VOID*'),
  busCount: marvell('PcdI2cBusCount', 'UINT32'),
};
export const I2C_CHIP_PCDS = {
  addresses: list('PcdI2cSlaveAddresses'),
  buses: list('PcdI2cSlaveBuses'),
  clock: marvell('PcdI2cClockFrequency', 'UINT32'),
  rate: marvell('PcdI2cBaudRate', 'UINT32'),
};
export const EEPROM_PCDS = { addresses: list('PcdEepromI2cAddresses'), buses: list('PcdEepromI2cBuses') };

export const SPI_PCDS = {
  base: marvell('PcdSpiRegBase', 'UINT32'),
  clock: marvell('PcdSpiClockFrequency', 'UINT32'),
  rate: marvell('PcdSpiMaxFrequency', 'UINT32'),
};
export const FLASH_PCDS = {
  cs: marvell('PcdSpiFlashCs', 'UINT32'),
  mode: marvell('PcdSpiFlashMode', 'UINT32'),
  defaultMode: guide('PcdSpiDefaultMode', 'UINT32'),
};
export const FLASH_PART_PCDS = {
  id: guide('PcdSpiFlashId', 'UINT32'),
  addressCycles: guide('PcdSpiFlashAddressCycles', 'UINT32'),
  eraseSize: guide('PcdSpiFlashEraseSize', 'UINT64'),
  pageSize: guide('PcdSpiFlashPageSize', 'UINT32'),
  pollCommand: guide('PcdSpiFlashPollCmd', 'UINT32'),
};

export const PcdMppChipCount = marvell('PcdMppChipCount', 'UINT32');
export const PINS_PER_PCD = 10;
export const MPP_PCDS = [0, 1, 2, 3].map((chip) => ({
  reverse: marvell(`PcdChip${chip}MppReverseFlag`, 'BOOLEAN', false),
  base: marvell(`PcdChip${chip}MppBaseAddress`, 'UINT64'),
  pinCount: marvell(`PcdChip${chip}MppPinCount`, 'UINT32'),
  registerCount: guide(`PcdChip${chip}MppRegCount`, 'UINT32'),
  selections: Array.from({ length: 8 }, (_, group) => list(`PcdChip${chip}MppSel${group}`)),
}));

export const PcdComPhyDevices = list('PcdComPhyDevices');
export const COMPHY_PCDS = [0, 1, 2, 3].map((chip) => ({
  types: list(`PcdChip${chip}ComPhyTypes`),
  speeds: list(`PcdChip${chip}ComPhySpeeds`),
  inversions: list(`PcdChip${chip}ComPhyInvFlags`),
}));
export const PcdSataBaseAddress = guide('PcdSataBaseAddress', 'UINT32');

export const UTMI_PCDS = {
  enabled: list('PcdUtmiControllersEnabled'),
  ports: list('PcdUtmiPortType'),
  count: guide('PcdUtmiPhyCount', 'UINT32'),
  units: guide('PcdUtmiPhyRegUtmiUnit', 'VOID*'),
  usbConfigs: guide('PcdUtmiPhyRegUsbCfg', 'VOID*'),
  configs: guide('PcdUtmiPhyRegUtmiCfg', 'VOID*'),
  guidePorts: guide('PcdUtmiPhyUtmiPort', 'VOID*'),
};

export const PcdMdioBaseAddress = guide('PcdMdioBaseAddress', 'UINT64');
export const PHY_PCDS = {
  mdioEnabled: list('PcdMdioControllersEnabled'),
  controllers: list('PcdPhy2MdioController'),
  models: list('PcdPhyDeviceIds'),
  addresses: list('PcdPhySmiAddresses'),
  waits: marvell('PcdPhyStartupAutoneg', 'BOOLEAN', false),
};

export const PP2_PCDS = {
  enabled: list('PcdPp2Controllers'),
  controllers: list('PcdPp2Port2Controller'),
  ids: list('PcdPp2PortIds'),
  gops: list('PcdPp2GopIndexes'),
  alwaysUp: list('PcdPp2InterfaceAlwaysUp'),
  speeds: list('PcdPp2InterfaceSpeed'),
  connections: list('PcdPp2PhyConnectionTypes'),
  phys: list('PcdPp2PhyIndexes'),
  guideConnections: guide('PcdPhyConnectionTypes', 'VOID*'),
};

/** A byte for each controller of the SoC, in order: 1 enables it. */
export const ENABLE_PCDS = { xhci: list('PcdPciEXhci'), ahci: list('PcdPciEAhci'), sdhci: list('PcdPciESdhci') };
export const { xhci: PcdPciEXhci, ahci: PcdPciEAhci, sdhci: PcdPciESdhci } = ENABLE_PCDS;

export const RESET_PCDS = { address: guide('PcdResetRegAddress', 'UINT64'), mask: guide('PcdResetRegMask', 'UINT32') };
/** In megabytes. */
export const PcdRamDiskSize = guide('PcdRamDiskSize', 'UINT32');

/** The PCDs in any nest of the groups above. */
export function pcdsOf(...groups: object[]): Pcd[] {
  return groups.flatMap((group) => ('aliases' in group ? [group as Pcd] : pcdsOf(...Object.values(group))));
}
