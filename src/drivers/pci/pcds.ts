// The PCDs that describe a PCI host bridge, under each name that they have had.
import { pcd, type Pcd } from '../../uefi/pcd';

function moved<T extends 'UINT32' | 'UINT64'>(space: string, name: string, type: T): Pcd<T> {
  const others = ['gArmTokenSpaceGuid', 'gArmPlatformTokenSpaceGuid'].filter((each) => each !== space);
  const aliases = others.map((each) => `${each}.${name}`);
  return pcd(`${space}.${name}`, type as 'UINT64', 0, aliases) as Pcd<T>;
}

const [ARM, MDE] = ['gArmTokenSpaceGuid', 'gEfiMdePkgTokenSpaceGuid'];

export const PcdPciExpressBaseAddress = pcd(`${MDE}.PcdPciExpressBaseAddress`, 'UINT64', 0xe000_0000);
export const PcdPciBusMin = moved(ARM, 'PcdPciBusMin', 'UINT32');
export const PcdPciBusMax = moved(ARM, 'PcdPciBusMax', 'UINT32');
export const PcdPciIoBase = moved(ARM, 'PcdPciIoBase', 'UINT64');
export const PcdPciIoSize = moved(ARM, 'PcdPciIoSize', 'UINT64');
export const PcdPciIoTranslation = moved(MDE, 'PcdPciIoTranslation', 'UINT64');
export const PcdPciMmio32Base = moved(ARM, 'PcdPciMmio32Base', 'UINT32');
export const PcdPciMmio32Size = moved(ARM, 'PcdPciMmio32Size', 'UINT32');
export const PcdPciMmio32Translation = moved(MDE, 'PcdPciMmio32Translation', 'UINT64');
export const PcdPciMmio64Base = moved(ARM, 'PcdPciMmio64Base', 'UINT64');
export const PcdPciMmio64Size = moved(ARM, 'PcdPciMmio64Size', 'UINT64');
export const PcdPciMmio64Translation = moved(MDE, 'PcdPciMmio64Translation', 'UINT64');
