// AMD Seattle (Opteron A1100), as on the Overdrive board: no DRAM below 4 GB, and an SMMU in front of PCI.
import { Smmu } from '../devices/arm/smmu';
import { createEcam } from '../devices/pci/ecam';
import { PciHost } from '../devices/pci/host';
import { createPl011 } from '../devices/serial/pl011';
import {
  PcdPciGenericSmmuBase,
  PcdPciGenericSmmuContextInterrupt,
  PcdSystemMemoryBase,
  StaticSmmuDxe,
} from '../drivers/arm/static-smmu';
import { PcdSerialRegisterBase, Pl011SerialPortLib } from '../drivers/console/serial-port-lib';
import { ArmPciCpuIo2Dxe } from '../drivers/pci/cpu-io';
import * as pci from '../drivers/pci/pcds';
import { EcamPciSegmentLib, StyxPciHostBridgeLib } from '../drivers/pci/platform-libs';
import { FIRST_SPI } from '../hardware/arm/gic';
import { setPcd } from '../uefi/pcd';
import { armComplex, device } from './arm';
import type { Board, Region } from './board';

const ARM = armComplex({
  distributor: 0xe111_0000,
  cpuInterface: 0xe112_f000,
  interruptLines: 448,
  frequency: 250_000_000,
});
const DRAM: Region = { name: 'DRAM', kind: 'ram', base: 0x80_0000_0000, size: 0x4_0000_0000 };
const UART = device('PL011 UART', 0xe101_0000, 0x1000);
const SMMU = device('PCI SMMU', 0xe0a0_0000, 0x1_0000);
const ECAM: Region = { name: 'PCI config space', kind: 'ecam', base: 0xf000_0000, size: 0x1000_0000 };
const IO: Region = { name: 'PCI I/O', kind: 'pci-io', base: 0xefff_0000, size: 0x1_0000, busBase: 0 };
const MEM32: Region = {
  name: 'PCI 32-bit memory',
  kind: 'pci-memory',
  base: 0x4000_0000,
  size: 0x8000_0000,
  busBase: 0x4000_0000,
};
const MEM64: Region = {
  name: 'PCI 64-bit memory',
  kind: 'pci-memory',
  base: 2 ** 32,
  size: 0x7f_0000_0000,
  busBase: 2 ** 32,
};

const Spi = { PCI: 288, UART: 328, SMMU: 333 } as const;
const LAST_BUS = 0x7f;
/** The ports below this are left to legacy devices. */
const FIRST_PORT = 0x1000;

export const seattle: Board = {
  name: 'seattle',
  summary: 'AMD Seattle: no DRAM below 4 GB, and an SMMU in front of PCI',
  regions: [MEM32, SMMU, UART, ...ARM.regions, IO, ECAM, MEM64, DRAM],
  addressBits: { memory: 44, io: 16 },
  pcds: [
    ...ARM.pcds,
    setPcd(PcdSerialRegisterBase, UART.base),
    setPcd(PcdSystemMemoryBase, DRAM.base),
    setPcd(PcdPciGenericSmmuBase, SMMU.base),
    setPcd(PcdPciGenericSmmuContextInterrupt, FIRST_SPI + Spi.SMMU),
    setPcd(pci.PcdPciExpressBaseAddress, ECAM.base),
    setPcd(pci.PcdPciBusMin, 0),
    setPcd(pci.PcdPciBusMax, LAST_BUS),
    setPcd(pci.PcdPciIoBase, FIRST_PORT),
    setPcd(pci.PcdPciIoSize, IO.size - FIRST_PORT),
    setPcd(pci.PcdPciIoTranslation, IO.base),
    setPcd(pci.PcdPciMmio32Base, MEM32.base),
    setPcd(pci.PcdPciMmio32Size, MEM32.size),
    setPcd(pci.PcdPciMmio64Base, MEM64.base),
    setPcd(pci.PcdPciMmio64Size, MEM64.size),
  ],
  snoops: true,
  libraries: [Pl011SerialPortLib, EcamPciSegmentLib, StyxPciHostBridgeLib],
  drivers: [ArmPciCpuIo2Dxe, StaticSmmuDxe],
  build(site) {
    const { machine } = site;
    const gic = ARM.build(site);
    machine.bus.map(UART.base, createPl011(machine, gic.spi(Spi.UART)));
    const smmu = new Smmu(machine, SMMU.base, gic.spi(Spi.SMMU));
    const host = new PciHost(machine, {
      lastBus: LAST_BUS,
      dmaStages: (master) => [smmu.stageFor(master.name, () => master.requesterId)],
      interrupt: (line, level) => gic.spi(Spi.PCI + line)(level),
    });
    machine.bus.map(ECAM.base, createEcam(host, ECAM.size));
    for (const { name, kind, base, size, busBase } of [IO, MEM32, MEM64])
      host.openAperture({ name, space: kind === 'pci-io' ? 'io' : 'memory', base, size, busBase: busBase! });
    host.offer(site);
    return {};
  },
};
