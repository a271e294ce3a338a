// The Raspberry Pi 4 with 4 GB. The PCI Express link is free for a device, as on a Compute Module.
import { UnsnoopedRam } from '../devices/dma/unsnooped-ram';
import { Bcm2711Pcie } from '../devices/pci/bcm2711';
import { createPl011 } from '../devices/serial/pl011';
import { createUart16550 } from '../devices/serial/uart16550';
import { PcdSerialRegisterBase, Pl011SerialPortLib } from '../drivers/console/serial-port-lib';
import { NonCoherentDmaLib, NonCoherentIoMmuDxe, PcdDmaDeviceLimit, PcdDmaDeviceOffset } from '../drivers/dma/iommu';
import * as pci from '../drivers/pci/bcm2711-libs';
import { ArmPciCpuIo2Dxe } from '../drivers/pci/cpu-io';
import { BCM2711_DMA_LIMIT, BCM2711_PCIE_SIZE } from '../hardware/pci/bcm2711';
import { BCM2711_CLOCKS, BCM2711_GPIO } from '../hardware/serial/bcm2711-pins';
import { RegisterBank } from '../machine/register-bank';
import { setPcd } from '../uefi/pcd';
import { armComplex, device } from './arm';
import type { Board, Region } from './board';

const ARM = armComplex({
  distributor: 0xff84_1000,
  cpuInterface: 0xff84_2000,
  interruptLines: 256,
  frequency: 54_000_000,
});
/** The firmware's own image lies below, and the VideoCore's memory above. */
const LOW_DRAM: Region = { name: 'DRAM', kind: 'ram', base: 0x40_0000, size: 0x3b00_0000 };
const HIGH_DRAM: Region = { name: 'DRAM above 1 GB', kind: 'ram', base: 0x4000_0000, size: 0xbc00_0000 };
const PCIE = device('PCIe root complex', 0xfd50_0000, BCM2711_PCIE_SIZE);
const CLOCKS = device('Clock manager', 0xfe10_1000, 0x1000);
const GPIO = device('GPIO', 0xfe20_0000, 0x1000);
const UART = device('PL011 UART', 0xfe20_1000, 0x1000);
const MINI_UART = device('Mini UART', 0xfe21_5040, 0x40);
/** The outbound window may be put anywhere in this. */
const OUTBOUND: Region = { name: 'PCI memory', kind: 'pci-memory', base: 0x6_0000_0000, size: 0x2_0000_0000 };
const WINDOW = { busBase: 0xf800_0000, size: 0x400_0000 };

const Spi = { MINI_UART: 93, UART: 121, PCI: 143 } as const;

export const rpi4: Board = {
  name: 'rpi4',
  summary: 'Raspberry Pi 4: a translated PCI window, and DMA that does not snoop and stops at 3 GB',
  regions: [LOW_DRAM, HIGH_DRAM, PCIE, CLOCKS, GPIO, UART, MINI_UART, ...ARM.regions, OUTBOUND],
  addressBits: { memory: 44, io: 16 },
  pcds: [
    ...ARM.pcds,
    setPcd(PcdSerialRegisterBase, UART.base),
    setPcd(pci.PcdBcm27xxPciRegBase, PCIE.base),
    setPcd(pci.PcdBcm27xxPciBusMmioAdr, WINDOW.busBase),
    setPcd(pci.PcdBcm27xxPciBusMmioLen, WINDOW.size - 1),
    setPcd(pci.PcdBcm27xxPciCpuMmioAdr, OUTBOUND.base),
    setPcd(PcdDmaDeviceOffset, 0),
    setPcd(PcdDmaDeviceLimit, BCM2711_DMA_LIMIT - 1),
  ],
  snoops: false,
  libraries: [Pl011SerialPortLib, pci.Bcm2711PciSegmentLib, pci.Bcm2711PciHostBridgeLib, NonCoherentDmaLib],
  drivers: [ArmPciCpuIo2Dxe, NonCoherentIoMmuDxe],
  build(site) {
    const { machine } = site;
    const { bus } = machine;
    const gic = ARM.build(site);
    bus.map(UART.base, createPl011(machine, gic.spi(Spi.UART)));
    const { receiveSerial } = machine;
    bus.map(MINI_UART.base, createUart16550(machine, gic.spi(Spi.MINI_UART)));
    // Both can print, and the keyboard stays with the PL011.
    machine.receiveSerial = receiveSerial;
    bus.map(GPIO.base, new RegisterBank(machine, 'gpio', BCM2711_GPIO));
    bus.map(CLOCKS.base, new RegisterBank(machine, 'clocks', BCM2711_CLOCKS));
    const pcie = new Bcm2711Pcie(machine, PCIE.base, new UnsnoopedRam(machine), (line, level) =>
      gic.spi(Spi.PCI + line)(level),
    );
    pcie.host.offer(site);
    return {};
  },
};
