// Marvell's Armada 70x0 and 80x0 development boards with 4 GB: an AP806, and one or two CP110s.
import { InputError } from '../common/errors';
import type { Site } from '../devices/device-type';
import { PLATFORM_SLOTS } from '../devices/dma/edu';
import { UnsnoopedRam } from '../devices/dma/unsnooped-ram';
import { ArmadaPcie } from '../devices/pci/armada';
import { createUart16550 } from '../devices/serial/uart16550';
import { PcdSerialRegisterBase } from '../drivers/console/serial-port-lib';
import { NonCoherentDmaLib } from '../drivers/dma/iommu';
import {
  ADDED_MASTERS_HOB,
  AddedMaster,
  nonDiscoverableDriver,
  PciEmulation,
  type SocControllers,
} from '../drivers/pci/armada-devices';
import { armadaPciLibraries } from '../drivers/pci/armada-libs';
import { cpuIo2Driver } from '../drivers/pci/cpu-io';
import { NonDiscoverablePciDeviceDxe } from '../drivers/pci/non-discoverable';
import { PcdSerialClockRate, uart16550SerialPortLib } from '../drivers/serial/uart16550';
import { ARMADA_PCIE } from '../hardware/pci/armada';
import { AHCI, SDHCI, XHCI } from '../hardware/pci/host-controllers';
import type { RegisterMap } from '../hardware/register-map';
import type { DmaMemory } from '../machine/dma';
import { RegisterBank } from '../machine/register-bank';
import { setPcd } from '../uefi/pcd';
import { encode } from '../uefi/types';
import { armComplex, device } from './arm';
import { ARMADA_70X0_SOC, ARMADA_80X0_SOC, CN9132_SOC, type ArmadaSoc } from './armada-soc';
import type { Board, HandOff, Region } from './board';

const ARM = armComplex({
  distributor: 0xf021_0000,
  cpuInterface: 0xf022_f000,
  interruptLines: 352,
  frequency: 25_000_000,
});
/** DRAM starts at 0. Its first page is left out, so that a NULL pointer faults. */
const LOW_DRAM: Region = { name: 'DRAM', kind: 'ram', base: 0x1000, size: 0xbfff_f000 };
const HIGH_DRAM: Region = { name: 'DRAM remapped above 4 GB', kind: 'ram', base: 2 ** 32, size: 0x4000_0000 };
const UART = device('16550 UART', 0xf051_2000, 0x100);
const SPARE = device('Room for added devices', 0xf800_0000, 0x80_0000);
const WINDOWS = {
  mem32: { name: 'PCI 32-bit memory', kind: 'pci-memory', base: 0xc000_0000, size: 0x2000_0000, busBase: 0xc000_0000 },
  config: { name: 'PCI config space', kind: 'ecam', base: 0xe000_0000, size: 0xff0_0000 },
  io: { name: 'PCI I/O', kind: 'pci-io', base: 0xeff0_0000, size: 0x1_0000, busBase: 0 },
  mem64: { name: 'PCI 64-bit memory', kind: 'pci-memory', base: 0x8_0000_0000, size: 2 ** 32, busBase: 0x8_0000_0000 },
} satisfies Record<string, Region>;

const Spi = { UART: 19, PCI: 32 } as const;
const MAPS: Record<keyof SocControllers, RegisterMap> = { xhci: XHCI, ahci: AHCI, sdhci: SDHCI };
const TYPES = ['xhci', 'ahci', 'sdhci'] as const;

interface Variant {
  readonly name: string;
  readonly soc: ArmadaSoc;
}

/** The HOB grows as devices are plugged in. */
function offerSpareRoom(site: Site, unsnooped: DmaMemory): HandOff {
  const hob = { guid: ADDED_MASTERS_HOB, data: new Uint8Array() };
  let base = SPARE.base;
  site.provide(PLATFORM_SLOTS, {
    plug(target, dma, coherent) {
      if (base + target.size > SPARE.base + SPARE.size) throw new InputError('the board has no room for another');
      site.machine.bus.map(base, target);
      if (!coherent) dma.memory = unsnooped;
      hob.data = Buffer.concat([hob.data, encode(AddedMaster, { Base: base, Size: target.size, Coherent: coherent })]);
      base += target.size;
    },
  });
  return { guidHobs: [hob] };
}

function armada({ name, soc }: Variant): Board {
  const controllers = soc.wiring.soc;
  const cps = controllers.cpCount;
  const slot = controllers.pcie.find(({ base }) => base === soc.wiring.pcie.PcieDbiAddress)!;
  const pcie = device(slot.name, slot.base, ARMADA_PCIE.size);
  return {
    name,
    summary: `Marvell Armada with ${cps === 1 ? 'one CP110' : `${cps} CP110s`}: PCI Express, and non-discoverable controllers`,
    regions: [
      LOW_DRAM,
      HIGH_DRAM,
      ...ARM.regions,
      UART,
      pcie,
      SPARE,
      ...Object.values(WINDOWS),
      ...TYPES.flatMap((type) => controllers[type].map(({ name, base }) => device(name, base, MAPS[type].size))),
      ...soc.regions,
    ],
    addressBits: { memory: 44, io: 36 },
    pcds: [...ARM.pcds, setPcd(PcdSerialRegisterBase, UART.base), setPcd(PcdSerialClockRate, 200_000_000), ...soc.pcds],
    libraries: [
      uart16550SerialPortLib(4),
      NonCoherentDmaLib,
      ...armadaPciLibraries({ registers: pcie.base, ...WINDOWS }),
    ],
    drivers: [
      cpuIo2Driver(() => WINDOWS.io.base),
      nonDiscoverableDriver(controllers),
      PciEmulation,
      NonDiscoverablePciDeviceDxe,
      ...soc.drivers,
    ],
    build(site, options) {
      const { machine } = site;
      const gic = ARM.build(site);
      machine.bus.map(UART.base, createUart16550(machine, gic.spi(Spi.UART)));
      for (const type of TYPES) {
        for (const { base } of controllers[type])
          machine.bus.map(base, new RegisterBank(machine, machine.nextName(type), MAPS[type]));
      }
      soc.build(site, options);
      const unsnooped = new UnsnoopedRam(machine);
      const controller = new ArmadaPcie(machine, unsnooped, gic.spi(Spi.PCI));
      machine.bus.map(pcie.base, controller.bank);
      controller.host.offer(site);
      return offerSpareRoom(site, unsnooped);
    },
  };
}

export const armada70x0 = armada({ name: 'armada-70x0', soc: ARMADA_70X0_SOC });
export const armada80x0 = armada({ name: 'armada-80x0', soc: ARMADA_80X0_SOC });
/** Only for a platform that asks for a third CP110. */
export const cn9132 = armada({ name: 'cn9132', soc: CN9132_SOC });
