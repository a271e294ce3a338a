// The board of an AArch64 platform that matches no other: hardware is put wherever its standard PCDs say.
import { alignDown, alignUp } from '../common/numbers';
import { createEcam } from '../devices/pci/ecam';
import { PciHost } from '../devices/pci/host';
import { createPl011 } from '../devices/serial/pl011';
import { createUart16550 } from '../devices/serial/uart16550';
import { PcdGicDistributorBase, PcdGicInterruptInterfaceBase } from '../drivers/arm/gic';
import { PcdSystemMemoryBase } from '../drivers/arm/static-smmu';
import { PcdSerialRegisterBase, Pl011SerialPortLib } from '../drivers/console/serial-port-lib';
import { ArmPciCpuIo2Dxe } from '../drivers/pci/cpu-io';
import * as pci from '../drivers/pci/pcds';
import { EcamPciSegmentLib, PciHostBridgeLib, StyxPciHostBridgeLib } from '../drivers/pci/platform-libs';
import { Uart16550SerialPortLib } from '../drivers/serial/uart16550';
import { UART_16550 } from '../hardware/serial/uart16550';
import { PAGE_SIZE } from '../uefi/boot-services';
import { setPcd, type Pcd } from '../uefi/pcd';
import { Status, StatusError } from '../uefi/status';
import { armComplex, device } from './arm';
import type { Board, Region } from './board';
import { ADDRESS_LIMIT, BUS_SIZE, overlap } from './regions';
import { PcdPciExpressBaseSize, PcdSystemMemorySize } from './standard-pcds';

export const GENERIC = 'generic';

export interface GenericFacts {
  /** A PCD's value, if the platform states one. */
  stated(declared: Pcd): bigint | undefined;
  readonly has16550: boolean;
}

const PORTS = 0x1_0000;
const GB = 2 ** 30;
const Spi = { UART: 1, PCI: 3 } as const;

const NoPciHostBridgeLib = PciHostBridgeLib.instance('PciHostBridgeLibNull', () => {
  throw new StatusError(Status.UNSUPPORTED, 'The standard PCDs give no ECAM and memory aperture');
});

function exists({ base, size }: Region): boolean {
  return size > 0 && base + size <= ADDRESS_LIMIT;
}

/** The ECAM and then the windows, or nothing. */
function pciRegions({ stated }: GenericFacts): Region[] {
  const value = (declared: Pcd): number => Number(stated(declared) ?? 0);
  const window = (name: string, kind: Region['kind'], pcd: Pcd, size: Pcd, translation: Pcd): Region => {
    const busBase = value(pcd);
    return { name, kind, pcd, busBase, base: busBase + value(translation), size: value(size) };
  };
  const memory = [
    window('PCI 32-bit memory', 'pci-memory', pci.PcdPciMmio32Base, pci.PcdPciMmio32Size, pci.PcdPciMmio32Translation),
    window('PCI 64-bit memory', 'pci-memory', pci.PcdPciMmio64Base, pci.PcdPciMmio64Size, pci.PcdPciMmio64Translation),
  ];
  const io = window('PCI I/O', 'pci-io', pci.PcdPciIoBase, pci.PcdPciIoSize, pci.PcdPciIoTranslation);
  // The size is written both as a length and as a mask.
  const size = alignUp(value(PcdPciExpressBaseSize), BUS_SIZE) || Math.min(value(pci.PcdPciBusMax) + 1, 256) * BUS_SIZE;
  const pcd = pci.PcdPciExpressBaseAddress;
  const ecam: Region = { name: 'PCI config space', kind: 'ecam', base: value(pcd), size, pcd };
  const described = stated(pcd) !== undefined && exists(ecam) && memory.some((each) => each.size > 0);
  return described ? [ecam, ...[io, ...memory].filter(exists)] : [];
}

export function genericBoard(facts: GenericFacts): Board {
  const { stated, has16550 } = facts;
  const [ecam, ...windows] = pciRegions(facts);
  const [start, length] = [PcdSystemMemoryBase, PcdSystemMemorySize].map((each) => Number(stated(each) ?? NaN));
  // The first page is left out, so that a NULL pointer faults.
  const base = alignUp(Math.max(start, PAGE_SIZE), PAGE_SIZE);
  const size = alignDown(start + (length || GB), PAGE_SIZE) - base;
  // A lower one is a port behind LPC, or no address at all.
  const addressIn = (declared: Pcd): number => ((stated(declared) ?? 0n) < PORTS ? NaN : Number(stated(declared)));
  const wanted: Region[] = [
    { name: 'DRAM', kind: 'ram', base, size, pcd: PcdSystemMemoryBase },
    ...(
      [
        [has16550 ? '16550 UART' : 'PL011 UART', PcdSerialRegisterBase, has16550 ? UART_16550.size : 0x1000],
        ['GIC distributor', PcdGicDistributorBase, 0x1000],
        ['GIC CPU interface', PcdGicInterruptInterfaceBase, 0x2000],
      ] as const
    ).map(([name, pcd, span]) => ({ ...device(name, addressIn(pcd), span), pcd })),
  ];

  // What the platform does not place gets a gigabyte that nothing else is in.
  const regions = [...wanted.filter(exists), ...(ecam ? [ecam, ...windows] : [])];
  const placed = wanted.map((region) => {
    if (exists(region)) return region;
    const starts = [GB, ...regions.map((each) => alignUp(each.base + each.size, GB))].sort((a, b) => a - b);
    const isFree = (at: number): boolean =>
      at < ADDRESS_LIMIT && !regions.some((other) => overlap(other, { base: at, size: GB }));
    const free = starts.find(isFree) ?? GB;
    const spare = { name: region.name, kind: region.kind, base: free, size: region.kind === 'ram' ? GB : region.size };
    regions.push(spare);
    return spare;
  });
  const [, uart, distributor, cpuInterface] = placed;
  const arm = armComplex({
    distributor: distributor.base,
    cpuInterface: cpuInterface.base,
    interruptLines: 992,
    frequency: 100_000_000,
  });

  return {
    name: GENERIC,
    summary: "RAM, a UART, a GIC and PCI Express, wherever the platform's standard PCDs put them",
    regions,
    addressBits: { memory: 48, io: 32 },
    pcds: wanted.map(({ pcd }, index) => setPcd(pcd!, placed[index].base)),
    standIns: wanted.filter((region) => !exists(region)).map(({ pcd }) => pcd!),
    libraries: [
      has16550 ? Uart16550SerialPortLib : Pl011SerialPortLib,
      EcamPciSegmentLib,
      ecam ? StyxPciHostBridgeLib : NoPciHostBridgeLib,
    ],
    drivers: [ArmPciCpuIo2Dxe],
    build(site) {
      const { machine } = site;
      const gic = arm.build(machine);
      machine.bus.map(uart.base, (has16550 ? createUart16550 : createPl011)(machine, gic.spi(Spi.UART)));
      if (!ecam) return {};
      const firstBus = Math.min(Number(stated(pci.PcdPciBusMin) ?? 0), 0xff);
      const host = new PciHost(machine, { firstBus, interrupt: (line, level) => gic.spi(Spi.PCI + line)(level) });
      const skipped = firstBus * BUS_SIZE;
      machine.bus.map(ecam.base + skipped, createEcam(host, Math.max(0, ecam.size - skipped)));
      for (const { name, kind, base, size, busBase } of windows)
        host.openAperture({ name, space: kind === 'pci-io' ? 'io' : 'memory', base, size, busBase: busBase! });
      host.offer(site);
      return {};
    },
  };
}
