import { pflashDevice } from './arm/cfi-flash';
import type { DeviceType } from './device-type';
import { eduDevice, platformEduDevice } from './dma/edu';
import { fwCfgDevice } from './dma/fw-cfg';
import { pciBridgeDevice, pciTestDevice, rootPortDevice } from './pci/generic';

export const PCI_DEVICES: readonly DeviceType[] = [
  pciBridgeDevice,
  rootPortDevice,
  pciTestDevice,
  eduDevice,
  platformEduDevice,
  pflashDevice,
  fwCfgDevice,
];
