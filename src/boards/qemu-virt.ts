// QEMU's `virt` machine, at QEMU's addresses. Its PCI host bridge is wherever the device tree says.
import { InputError } from '../common/errors';
import { formatSize } from '../common/numbers';
import { CfiFlash, VARIABLE_FLASH } from '../devices/arm/cfi-flash';
import type { Gic } from '../devices/arm/gic';
import { createPl031 } from '../devices/arm/pl031';
import type { Site } from '../devices/device-type';
import { blankImage } from '../devices/image';
import { FW_CFG_SOCKET, FwCfg } from '../devices/dma/fw-cfg';
import { createEcam } from '../devices/pci/ecam';
import { PciFunction } from '../devices/pci/function';
import { RED_HAT } from '../devices/pci/generic';
import { PciHost } from '../devices/pci/host';
import { createPl011 } from '../devices/serial/pl011';
import { createVirtioMmioSlots } from '../devices/virtio/mmio';
import { PcdSerialRegisterBase, Pl011SerialPortLib } from '../drivers/console/serial-port-lib';
import { FdtPciCpuIo2Dxe, FdtPciHostBridgeLib, FdtPciSegmentLib } from '../drivers/pci/device-tree-libs';
import { parseFdt } from '../formats/fdt';
import { findEcamHost, type EcamHost } from '../formats/fdt-pci';
import { BAR_KINDS } from '../hardware/pci/config';
import { setPcd } from '../uefi/pcd';
import type { Board, Region } from './board';
import { ARM, MAP, PCI_MAP, Spi, VIRTIO_SLOTS, virtDeviceTree } from './qemu-virt-map';
import { overlap, spanText } from './regions';
import { uartHob } from './uart-hob';

const FIXED: readonly Region[] = [...ARM.regions, ...Object.values(MAP)];
const ADDRESS_BITS = { memory: 44, io: 16 };
const NULL_PAGE = 0x1000;

function checkPlaces({ base, size, windows }: EcamHost, file: string): void {
  const ranges = [
    { name: 'config space', base, size },
    ...windows.map((window) => ({ ...window, name: `${BAR_KINDS[window.kind].title} window` })),
  ];
  ranges.forEach((range, index) => {
    const where = `${file}: the PCI ${range.name}, ${spanText(range)},`;
    if (range.base + range.size > 2 ** ADDRESS_BITS.memory)
      throw new InputError(`${where} is beyond the CPU's ${ADDRESS_BITS.memory} address bits`);
    const others = [...FIXED, ...ranges.slice(0, index)];
    const other = others.find((each) => overlap(each, range));
    if (other) throw new InputError(`${where} overlaps the ${other.name}, ${spanText(other)}`);
  });
}

function addPci(site: Site, gic: Gic, described: EcamHost): void {
  const { machine } = site;
  const { firstBus, lastBus } = described;
  const host = new PciHost(machine, { firstBus, lastBus, interrupt: (line, level) => gic.spi(Spi.PCI + line)(level) });
  machine.bus.map(described.base, createEcam(host, described.size));
  for (const { kind, ...range } of described.windows)
    host.openAperture({ name: BAR_KINDS[kind].title, space: kind === 'io' ? 'io' : 'memory', ...range });
  const subsystem = { subsystemVendorId: 0x1af4, subsystemId: 0x1100 };
  host.root.add(
    new PciFunction(machine, {
      name: 'host-bridge',
      vendorId: RED_HAT,
      deviceId: 8,
      classCode: 0x060000,
      ...subsystem,
    }),
  );
  host.offer(site);
}

function addFlash(site: Site, firmware: Uint8Array = new Uint8Array()): void {
  const { machine } = site;
  const [code, variables] = [MAP.firmware, MAP.variables].map(({ size }, index) => {
    const name = `flash${index}`;
    return new CfiFlash(machine, name, size, blankImage(name, size, 0xff));
  });
  if (firmware.length > code.size)
    throw new InputError(
      `the firmware has ${formatSize(firmware.length)}, and the flash holds ${formatSize(code.size)}`,
    );
  code.image.write(0, firmware);
  // Firmware leaves the first page out of its translation tables, so that a NULL pointer faults.
  code.map(MAP.firmware.base, NULL_PAGE);
  variables.map(MAP.variables.base);
  site.provide(VARIABLE_FLASH, variables);
}

export const qemuVirt: Board = {
  name: 'qemu-virt',
  summary: "QEMU's virt machine",
  regions: [...FIXED, ...Object.values(PCI_MAP)],
  addressBits: ADDRESS_BITS,
  pcds: [...ARM.pcds, setPcd(PcdSerialRegisterBase, MAP.uart.base)],
  snoops: true,
  libraries: [Pl011SerialPortLib, FdtPciSegmentLib, FdtPciHostBridgeLib],
  drivers: [FdtPciCpuIo2Dxe],
  build(site, { deviceTree = { file: 'the built-in device tree', bytes: virtDeviceTree() }, firmware }) {
    const { machine } = site;
    const gic = ARM.build(site);
    machine.bus.map(MAP.uart.base, createPl011(machine, gic.spi(Spi.UART)));
    machine.bus.map(MAP.rtc.base, createPl031(machine, gic.spi(Spi.RTC)));
    site.provide(FW_CFG_SOCKET, new FwCfg(machine));
    machine.bus.map(MAP.fwCfg.base, site.get(FW_CFG_SOCKET));
    addFlash(site, firmware);
    createVirtioMmioSlots(site, {
      base: MAP.virtio.base,
      count: VIRTIO_SLOTS,
      interrupt: (slot) => gic.spi(Spi.VIRTIO + slot),
    });

    const { file, bytes } = deviceTree;
    const described = findEcamHost(parseFdt(bytes, file).root, file);
    if (described) {
      checkPlaces(described, file);
      addPci(site, gic, described);
    }
    return { deviceTree: bytes, guidHobs: [uartHob(MAP.uart.base)] };
  },
};
