// EDK II's protocol for a memory-mapped controller that a PCI driver is to drive.
import { knownGuid } from '../guid-names';
import { method, protocol } from '../schema';
import { addressOf, enumeration, GUID_POINTER, POINTER } from '../types';
import { prefixed } from './pci-io';

export const DmaType = { Coherent: 0, NonCoherent: 1 } as const;

const kind = (name: string, classCode: number, firstBar = 0) => ({
  guid: knownGuid(`gEdkiiNonDiscoverable${name}DeviceGuid`),
  classCode,
  firstBar,
});

/** Each type of controller, with the class code and the first BAR that its PCI driver expects. */
export const NON_DISCOVERABLE_TYPES = {
  amba: kind('Amba', 0x088000),
  ahci: kind('Ahci', 0x010601, 5),
  ehci: kind('Ehci', 0x0c0320),
  nvme: kind('Nvme', 0x010802),
  ohci: kind('Ohci', 0x0c0310),
  sdhci: kind('Sdhci', 0x080500),
  ufs: kind('Ufs', 0x010900),
  uhci: kind('Uhci', 0x0c0300),
  xhci: kind('Xhci', 0x0c0330),
};

const DMA_TYPE = enumeration('NON_DISCOVERABLE_DEVICE_DMA_TYPE', prefixed('NonDiscoverableDeviceDmaType', DmaType));

export const NonDiscoverableDevice = protocol({
  shortName: 'NonDiscoverableDevice',
  name: 'NON_DISCOVERABLE_DEVICE',
  guid: knownGuid('gEdkiiNonDiscoverableDeviceProtocolGuid'),
  guidName: 'gEdkiiNonDiscoverableDeviceProtocolGuid',
  members: {
    Type: addressOf(GUID_POINTER),
    DmaType: DMA_TYPE,
    Initialize: method([]),
    Resources: POINTER,
  },
});
