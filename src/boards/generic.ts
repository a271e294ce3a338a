// The board of an AArch64 platform that matches no other: hardware is put wherever its standard PCDs say.
import { alignDown, alignUp } from '../common/numbers';
import { addCpuComplex } from '../devices/arm/cpu-complex';
import type { Gic } from '../devices/arm/gic';
import { createPl031 } from '../devices/arm/pl031';
import { createWatchdog } from '../devices/arm/watchdog';
import { createEcam } from '../devices/pci/ecam';
import { PciHost } from '../devices/pci/host';
import { createPl011 } from '../devices/serial/pl011';
import { createUart16550 } from '../devices/serial/uart16550';
import { PcdGicDistributorBase, PcdGicInterruptInterfaceBase, PcdGicRedistributorsBase } from '../drivers/arm/gic';
import { PcdSystemMemoryBase } from '../drivers/arm/static-smmu';
import { PcdSerialRegisterBase, Pl011SerialPortLib } from '../drivers/console/serial-port-lib';
import { ArmPciCpuIo2Dxe } from '../drivers/pci/cpu-io';
import * as pci from '../drivers/pci/pcds';
import { EcamPciSegmentLib, PciHostBridgeLib, StyxPciHostBridgeLib } from '../drivers/pci/platform-libs';
import { uart16550SerialPortLib } from '../drivers/serial/uart16550';
import { GIC_V3_FRAME } from '../hardware/arm/gic';
import type { Machine } from '../machine/machine';
import { PAGE_SIZE } from '../uefi/boot-services';
import { setPcd, type Pcd } from '../uefi/pcd';
import { Status, StatusError } from '../uefi/status';
import { device } from './arm';
import type { Board, Region } from './board';
import { ADDRESS_LIMIT, BUS_SIZE, overlap } from './regions';
import * as standard from './standard-pcds';

export const GENERIC = 'generic';

export interface GenericFacts {
  /** A PCD's value, if the platform states one. */
  stated(declared: Pcd): bigint | undefined;
  /** That, or its default if a component uses it. */
  used(declared: Pcd): bigint | undefined;
  readonly has16550: boolean;
}

const PORTS = 0x1_0000;
const GB = 2 ** 30;
const INTERRUPT_LINES = 992;
const FREQUENCY = 100_000_000;
const Spi = { UART: 1, RTC: 2, PCI: 3 } as const;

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
  const size =
    alignUp(value(standard.PcdPciExpressBaseSize), BUS_SIZE) || Math.min(value(pci.PcdPciBusMax) + 1, 256) * BUS_SIZE;
  const pcd = pci.PcdPciExpressBaseAddress;
  const ecam: Region = { name: 'PCI config space', kind: 'ecam', base: value(pcd), size, pcd };
  const described = stated(pcd) !== undefined && exists(ecam) && memory.some((each) => each.size > 0);
  return described ? [ecam, ...[io, ...memory].filter(exists)] : [];
}

/** A lower address than PORTS is a port behind LPC, or no address at all. Then the region does not exist. */
function deviceAt(name: string, pcd: Pcd, address: bigint | undefined, size: number): Region {
  return { ...device(name, (address ?? 0n) < PORTS ? NaN : Number(address), size), pcd };
}

/** What only real drivers use. It is left out unless the platform has it. */
function extras({ used }: GenericFacts): { regions: Region[]; build(machine: Machine, gic: Gic): void } {
  const at = (name: string, pcd: Pcd): Region => deviceAt(name, pcd, used(pcd), PAGE_SIZE);
  const rtc = at('PL031 RTC', standard.PcdPL031RtcBase);
  const frames = [
    at('watchdog control frame', standard.PcdGenericWatchdogControlBase),
    at('watchdog refresh frame', standard.PcdGenericWatchdogRefreshBase),
  ];
  const interrupt = Number(used(standard.PcdGenericWatchdogEl2IntrNum) ?? NaN);
  const hasWatchdog = frames.every(exists) && interrupt < INTERRUPT_LINES;
  return {
    regions: [...[rtc].filter(exists), ...(hasWatchdog ? frames : [])],
    build(machine, gic) {
      if (exists(rtc)) machine.bus.map(rtc.base, createPl031(machine, gic.spi(Spi.RTC)));
      if (!hasWatchdog) return;
      const banks = createWatchdog(machine, FREQUENCY, gic.line(interrupt, 'watchdog'));
      banks.forEach((bank, index) => machine.bus.map(frames[index].base, bank));
    },
  };
}

export function genericBoard(facts: GenericFacts): Board {
  const { stated, has16550 } = facts;
  const stride = ([1, 2] as const).find((each) => facts.used(standard.PcdSerialRegisterStride) === BigInt(each)) ?? 4;
  const version = stated(PcdGicRedistributorsBase) ? 3 : 2;
  const extra = extras(facts);
  const [ecam, ...windows] = pciRegions(facts);
  const [start, length] = [PcdSystemMemoryBase, standard.PcdSystemMemorySize].map((each) =>
    Number(stated(each) ?? NaN),
  );
  // The first page is left out, so that a NULL pointer faults.
  const base = alignUp(Math.max(start, PAGE_SIZE), PAGE_SIZE);
  const size = alignDown(start + (length || GB), PAGE_SIZE) - base;
  const at = (name: string, pcd: Pcd, span: number): Region => deviceAt(name, pcd, stated(pcd), span);
  const wanted: Region[] = [
    { name: 'DRAM', kind: 'ram', base, size, pcd: PcdSystemMemoryBase },
    has16550
      ? at('16550 UART', PcdSerialRegisterBase, 16 * stride)
      : at('PL011 UART', PcdSerialRegisterBase, PAGE_SIZE),
    at('GIC distributor', PcdGicDistributorBase, version === 3 ? GIC_V3_FRAME : PAGE_SIZE),
    version === 3
      ? at('GIC redistributor', PcdGicRedistributorsBase, 2 * GIC_V3_FRAME)
      : at('GIC CPU interface', PcdGicInterruptInterfaceBase, 2 * PAGE_SIZE),
  ];

  // What the platform does not place gets a gigabyte that nothing else is in.
  const regions = [...wanted.filter(exists), ...(ecam ? [ecam, ...windows] : []), ...extra.regions];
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

  return {
    name: GENERIC,
    summary: "RAM, a UART, a GIC and PCI Express, wherever the platform's standard PCDs put them",
    regions,
    addressBits: { memory: 48, io: 32 },
    pcds: wanted.map(({ pcd }, index) => setPcd(pcd!, placed[index].base)),
    standIns: wanted.filter((region) => !exists(region)).map(({ pcd }) => pcd!),
    libraries: [
      has16550 ? uart16550SerialPortLib(stride) : Pl011SerialPortLib,
      EcamPciSegmentLib,
      ecam ? StyxPciHostBridgeLib : NoPciHostBridgeLib,
    ],
    drivers: [ArmPciCpuIo2Dxe],
    withSpareUart: () =>
      genericBoard({ ...facts, stated: (pcd) => (pcd === PcdSerialRegisterBase ? undefined : stated(pcd)) }),
    build(site) {
      const { machine } = site;
      const gic = addCpuComplex(site, {
        version,
        distributor: distributor.base,
        cpuInterface: cpuInterface.base,
        interruptLines: INTERRUPT_LINES,
        frequency: FREQUENCY,
      });
      extra.build(machine, gic);
      const line = gic.spi(Spi.UART);
      machine.bus.map(uart.base, has16550 ? createUart16550(machine, line, stride) : createPl011(machine, line));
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
