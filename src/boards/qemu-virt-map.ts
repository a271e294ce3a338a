// The addresses and interrupts of QEMU's `virt` machine, and the device tree that describes them as QEMU's does.
import { TimerPpi } from '../devices/arm/cpu-complex';
import { fdtNode, writeFdt, type FdtNode, type FdtValue } from '../formats/fdt';
import { armComplex, device } from './arm';
import type { Region } from './board';

export const ARM = armComplex({
  distributor: 0x0800_0000,
  cpuInterface: 0x0801_0000,
  interruptLines: 288,
  frequency: 62_500_000,
});

export const MAP = {
  firmware: { name: 'Firmware flash', kind: 'flash', base: 0, size: 0x400_0000 },
  variables: { name: 'Variable flash', kind: 'flash', base: 0x400_0000, size: 0x400_0000 },
  uart: device('PL011 UART', 0x0900_0000, 0x1000),
  rtc: device('PL031 RTC', 0x0901_0000, 0x1000),
  fwCfg: device('fw_cfg', 0x0902_0000, 0x18),
  virtio: device('virtio-mmio slots', 0x0a00_0000, 0x4000),
  dram: { name: 'DRAM', kind: 'ram', base: 0x4000_0000, size: 0x4000_0000 },
} satisfies Record<string, Region>;

/** These hold unless the user gives a device tree. */
export const PCI_MAP = {
  ecam: { name: 'PCI config space', kind: 'ecam', base: 0x40_1000_0000, size: 0x1000_0000 },
  io: { name: 'PCI I/O', kind: 'pci-io', base: 0x3eff_0000, size: 0x1_0000, busBase: 0 },
  mem32: { name: 'PCI 32-bit memory', kind: 'pci-memory', base: 0x1000_0000, size: 0x2eff_0000, busBase: 0x1000_0000 },
  mem64: { name: 'PCI 64-bit memory', kind: 'pci-memory', base: 2 ** 39, size: 2 ** 39, busBase: 2 ** 39 },
} satisfies Record<string, Region>;

export const Spi = { UART: 1, RTC: 2, PCI: 3, VIRTIO: 16 } as const;
export const VIRTIO_SLOTS = 32;

const Phandle = { CLOCK: 0x8000, GIC: 0x8002 } as const;
const [SHARED, PRIVATE] = [0, 1];
const [EDGE, LEVEL, LEVEL_ON_FIRST_CPU] = [1, 4, 0x104];
const WIDE = { '#address-cells': 2, '#size-cells': 2 };

type Range = Pick<Region, 'base' | 'size'>;

function at(name: string, ranges: Range[], properties: Record<string, FdtValue>): FdtNode {
  const reg = ranges.flatMap(({ base, size }) => [BigInt(base), BigInt(size)]);
  return fdtNode(`${name}@${ranges[0].base.toString(16)}`, { reg, ...properties });
}

function primeCell(part: string, region: Region, spi: number, clocks: string[]): FdtNode {
  return at(part, [region], {
    compatible: [`arm,${part}`, 'arm,primecell'],
    interrupts: [SHARED, spi, LEVEL],
    clocks: clocks.map(() => Phandle.CLOCK),
    'clock-names': clocks,
  });
}

function pciHost(): FdtNode {
  const { ecam, io, mem32, mem64 } = PCI_MAP;
  const four = [0, 1, 2, 3];
  const route = (slot: number, pin: number) => [
    slot << 11,
    0n,
    pin + 1,
    Phandle.GIC,
    0n,
    SHARED,
    Spi.PCI + ((slot + pin) % 4),
    LEVEL,
  ];
  const node = at('pcie', [ecam], {
    compatible: 'pci-host-ecam-generic',
    device_type: 'pci',
    '#address-cells': 3,
    '#size-cells': 2,
    '#interrupt-cells': 1,
    'linux,pci-domain': 0,
    'bus-range': [0, 0xff],
    'dma-coherent': true,
    ranges: [io, mem32, mem64].flatMap(({ base, size, busBase }, index) => [
      (index + 1) << 24,
      ...[busBase, base, size].map(BigInt),
    ]),
    'interrupt-map-mask': [0x1800, 0n, 7],
    'interrupt-map': four.flatMap((slot) => four.flatMap((pin) => route(slot, pin))),
  });
  return { ...node, name: `pcie@${mem32.base.toString(16)}` };
}

export function virtDeviceTree(): Uint8Array {
  const slotSize = MAP.virtio.size / VIRTIO_SLOTS;
  const slots = Array.from({ length: VIRTIO_SLOTS }, (_, slot) =>
    at('virtio_mmio', [{ base: MAP.virtio.base + slot * slotSize, size: slotSize }], {
      compatible: 'virtio,mmio',
      interrupts: [SHARED, Spi.VIRTIO + slot, EDGE],
      'dma-coherent': true,
    }),
  );
  const timers = [TimerPpi.SECURE, TimerPpi.PHYSICAL, TimerPpi.VIRTUAL, TimerPpi.HYPERVISOR];
  const uart = primeCell('pl011', MAP.uart, Spi.UART, ['uartclk', 'apb_pclk']);
  const machine = 'linux,dummy-virt';
  const root = fdtNode('', { ...WIDE, compatible: machine, model: machine, 'interrupt-parent': Phandle.GIC }, [
    fdtNode('psci', { compatible: ['arm,psci-1.0', 'arm,psci-0.2', 'arm,psci'], method: 'hvc' }),
    at('memory', [MAP.dram], { device_type: 'memory' }),
    at('fw-cfg', [MAP.fwCfg], { compatible: 'qemu,fw-cfg-mmio', 'dma-coherent': true }),
    ...slots,
    pciHost(),
    primeCell('pl031', MAP.rtc, Spi.RTC, ['apb_pclk']),
    uart,
    at(
      'intc',
      ARM.regions.map(({ base }) => ({ base, size: 0x1_0000 })),
      {
        ...WIDE,
        compatible: 'arm,cortex-a15-gic',
        'interrupt-controller': true,
        '#interrupt-cells': 3,
        phandle: Phandle.GIC,
      },
    ),
    at('flash', [MAP.firmware, MAP.variables], { compatible: 'cfi-flash', 'bank-width': 4 }),
    fdtNode('cpus', { '#address-cells': 1, '#size-cells': 0 }, [
      fdtNode('cpu@0', { compatible: 'arm,cortex-a57', device_type: 'cpu', reg: 0 }),
    ]),
    fdtNode('timer', {
      compatible: ['arm,armv8-timer', 'arm,armv7-timer'],
      interrupts: timers.flatMap((ppi) => [PRIVATE, ppi, LEVEL_ON_FIRST_CPU]),
      'always-on': true,
    }),
    fdtNode('apb-pclk', {
      compatible: 'fixed-clock',
      '#clock-cells': 0,
      'clock-frequency': 24_000_000,
      'clock-output-names': 'clk24mhz',
      phandle: Phandle.CLOCK,
    }),
    fdtNode('chosen', { 'stdout-path': `/${uart.name}` }),
  ]);
  return writeFdt({ root });
}
