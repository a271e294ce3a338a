// The Armada 7040 and 8040 as Marvell's development boards use them: controllers, soldered chips and PCD values.
import type { ModelDriver } from '../core/model-driver';
import type { Site } from '../devices/device-type';
import { I2C_BUSES } from '../devices/bus-sockets';
import { solderChip } from '../devices/i2c/buses';
import { createExpander } from '../devices/i2c/expander';
import { createTwsi } from '../devices/i2c/twsi';
import { I2cWire } from '../devices/i2c/wire';
import { buildDies } from '../devices/marvell/dies';
import { createMdio, MDIO_BUSES } from '../devices/marvell/mdio';
import { Phy } from '../devices/marvell/phy';
import { NorFlash } from '../devices/spi/nor-flash';
import { createOrionSpi } from '../devices/spi/orion';
import { SPI_BUSES, SpiWire } from '../devices/spi/wire';
import { MvEepromDxe } from '../drivers/i2c/eeprom';
import { MvI2cDxe } from '../drivers/i2c/mv-i2c';
import { boardDescDxe, type BoardFacts } from '../drivers/marvell/board-desc';
import { i2cControllers } from '../drivers/marvell/bus-settings';
import * as P from '../drivers/marvell/pcds';
import { MdioDxe, MvPhyDxe } from '../drivers/marvell/phy';
import { PlatInitDxe } from '../drivers/marvell/platform-init';
import { Pp2Dxe } from '../drivers/marvell/pp2';
import { MarvellRamDiskDxe } from '../drivers/marvell/ram-disk';
import { MarvellResetDxe } from '../drivers/marvell/reset';
import { Settings } from '../drivers/marvell/settings';
import { MvSpiFlashDxe } from '../drivers/spi/flash';
import { MvSpiOrionDxe } from '../drivers/spi/orion';
import { LANE_SPEEDS, LANE_TYPES, type LaneType } from '../hardware/marvell/comphy';
import { CONNECTIONS, MAC_PORTS, PORT_SPEEDS, type Connection } from '../hardware/marvell/ethernet';
import { MPP_UNCHANGED } from '../hardware/marvell/mpp';
import {
  armadaSoc,
  I2C_CLOCK,
  SPI_CLOCK,
  type Controller,
  type ControllerKind,
  type Soc,
} from '../hardware/marvell/soc';
import { NOR_PARTS } from '../hardware/spi/nor';
import { hex } from '../common/numbers';
import { setPcd, type PcdSetting } from '../uefi/pcd';
import type { BoardOptions, Region } from './board';

export interface ArmadaWiring extends BoardFacts {
  readonly soc: Soc;
  /** The addresses of the I2C controllers that are in use. */
  readonly i2c: readonly number[];
  /** For each of them, where the firmware looks for chips. */
  readonly chips: readonly (readonly number[])[];
  /** The address of the SPI controller that has the flash, on chip select 0. */
  readonly flash: number;
  /** For each die, a hex digit a pin; `-` leaves one as it is. */
  readonly pins: readonly string[];
  readonly lanes: readonly (readonly LaneType[])[];
  readonly usbPorts: number;
  /** `phy` is the address of the port's PHY, on its own die's MDIO controller. */
  readonly ports: readonly { cp: number; id: number; connection: Connection; phy?: number }[];
}

const EEPROMS = [0x50, 0x57];
const EMBEDDED_SLOT = 1;
const AP_SLOT = { XenonSlowModeEnabled: true, XenonTuningStepDivisor: 0x40, SlotType: EMBEDDED_SLOT };
const CP_SLOT = { Xenon1v8Enabled: true, XenonTuningStepDivisor: 0x19, SlotType: EMBEDDED_SLOT };
const AP_PINS = '1111111111 1300000003';
const PCIE = {
  ConfigSpaceAddress: 0xe000_0000,
  PcieBusMax: 0xfe,
  PcieIoTranslation: 0xeff0_0000,
  PcieIoWinSize: 0x1_0000,
  PcieMmio32WinBase: 0xc000_0000,
  PcieMmio32WinSize: 0x2000_0000,
  PcieMmio64WinBase: 0x8_0000_0000,
  PcieMmio64WinSize: 0x1_0000_0000,
};

const DB_7040: ArmadaWiring = {
  soc: armadaSoc(1),
  i2c: [0xf270_1000, 0xf270_1100],
  chips: [[...EEPROMS, 0x60, 0x21], EEPROMS],
  expanders: [0x21],
  flash: 0xf270_0680,
  pins: [AP_PINS, '4444444444 4403333000 000000009a a070777220 0000111111 111111eeee eee0000000'],
  lanes: [['SGMII1', 'USB3_HOST0', 'SFI', 'SATA1', 'USB3_HOST1', 'PCIE2']],
  usbPorts: 2,
  ports: [
    { cp: 0, id: 0, connection: 'SFI' },
    { cp: 0, id: 1, connection: 'SGMII', phy: 0 },
    { cp: 0, id: 2, connection: 'RGMII', phy: 1 },
  ],
  pcie: { ...PCIE, PcieDbiAddress: 0xf264_0000 },
  sdSlots: [AP_SLOT, CP_SLOT],
};

const DB_8040: ArmadaWiring = {
  soc: armadaSoc(2),
  i2c: [0xf270_1000, 0xf470_1000],
  chips: [[...EEPROMS, 0x21, 0x25], EEPROMS],
  expanders: [0x21, 0x25],
  flash: 0xf470_0680,
  pins: [
    AP_PINS,
    '---------- ---------- ---------- --707aa225 9988111111 111111eeee eee0000000',
    '3333333333 3333333--- -------89a a8-------- ---------- ---------- ---0000000',
  ],
  lanes: [
    ['PCIE0', 'SATA0', 'SFI', 'SATA1', 'USB3_HOST1', 'PCIE2'],
    ['PCIE0', 'SATA2', 'SFI', 'SATA3', 'PCIE1', 'PCIE2'],
  ],
  usbPorts: 3,
  ports: [
    { cp: 0, id: 0, connection: 'SFI' },
    { cp: 0, id: 2, connection: 'RGMII', phy: 1 },
    { cp: 1, id: 0, connection: 'SFI' },
    { cp: 1, id: 1, connection: 'RGMII', phy: 0 },
  ],
  pcie: { ...PCIE, PcieDbiAddress: 0xf260_0000 },
  sdSlots: [{ ...AP_SLOT, Xenon1v8Enabled: true, Xenon8BitBusEnabled: true }, CP_SLOT],
};

function busPcds({ soc, i2c, chips, flash }: ArmadaWiring): PcdSetting[] {
  return [
    setPcd(
      P.I2C_PCDS.enabled,
      soc.i2c.map(({ base }) => Number(i2c.includes(base))),
    ),
    setPcd(P.I2C_PCDS.busCount, i2c.length),
    setPcd(P.I2C_CHIP_PCDS.addresses, chips.flat()),
    setPcd(
      P.I2C_CHIP_PCDS.buses,
      chips.flatMap((addresses, bus) => addresses.map(() => bus)),
    ),
    setPcd(P.I2C_CHIP_PCDS.clock, I2C_CLOCK),
    setPcd(P.I2C_CHIP_PCDS.rate, 100_000),
    setPcd(
      P.EEPROM_PCDS.addresses,
      i2c.flatMap(() => EEPROMS),
    ),
    setPcd(
      P.EEPROM_PCDS.buses,
      i2c.flatMap((_, bus) => EEPROMS.map(() => bus)),
    ),
    setPcd(P.SPI_PCDS.base, flash),
    setPcd(P.SPI_PCDS.clock, SPI_CLOCK),
    setPcd(P.SPI_PCDS.rate, 10_000_000),
    setPcd(P.FLASH_PCDS.mode, 3),
  ];
}

function pinPcds({ soc, pins, lanes, usbPorts }: ArmadaWiring): PcdSetting[] {
  const usb = soc.utmi.map((_, index) => Number(index < usbPorts));
  const speedOf = (type: LaneType): number =>
    LANE_SPEEDS.indexOf(type === 'SFI' ? 10310 : type.startsWith('SGMII') ? 1250 : 5000);
  const valueOf = (digit: string): number => (digit === '-' ? MPP_UNCHANGED : parseInt(digit, 16));
  return [
    setPcd(P.PcdMppChipCount, pins.length),
    ...pins.flatMap((groups, chip) => [
      setPcd(P.MPP_PCDS[chip].base, soc.mpp[chip].base),
      setPcd(P.MPP_PCDS[chip].pinCount, chip === 0 ? 20 : 64),
      ...groups.split(' ').map((digits, group) => setPcd(P.MPP_PCDS[chip].selections[group], [...digits].map(valueOf))),
    ]),
    setPcd(
      P.PcdComPhyDevices,
      lanes.map(() => 1),
    ),
    ...lanes.flatMap((types, cp) => [
      setPcd(
        P.COMPHY_PCDS[cp].types,
        types.map((type) => LANE_TYPES.indexOf(type)),
      ),
      setPcd(P.COMPHY_PCDS[cp].speeds, types.map(speedOf)),
    ]),
    setPcd(P.UTMI_PCDS.enabled, usb),
    setPcd(
      P.UTMI_PCDS.ports,
      usb.map((_, index) => index % 2),
    ),
    setPcd(P.PcdPciEXhci, usb),
    setPcd(
      P.PcdPciEAhci,
      soc.ahci.map(() => 1),
    ),
    setPcd(P.PcdPciESdhci, [1, 1]),
  ];
}

function ethernetPcds({ soc, ports }: ArmadaWiring): PcdSetting[] {
  const withPhy = ports.filter(({ phy }) => phy !== undefined);
  return [
    setPcd(
      P.PHY_PCDS.mdioEnabled,
      soc.mdio.map(() => 1),
    ),
    setPcd(
      P.PHY_PCDS.controllers,
      withPhy.map(({ cp }) => cp),
    ),
    setPcd(
      P.PHY_PCDS.addresses,
      withPhy.map(({ phy }) => phy!),
    ),
    setPcd(
      P.PHY_PCDS.models,
      withPhy.map(() => 0),
    ),
    setPcd(
      P.PP2_PCDS.enabled,
      soc.pp2.map(() => 1),
    ),
    setPcd(
      P.PP2_PCDS.controllers,
      ports.map(({ cp }) => cp),
    ),
    setPcd(
      P.PP2_PCDS.ids,
      ports.map(({ id }) => id),
    ),
    setPcd(
      P.PP2_PCDS.gops,
      ports.map(({ id }) => MAC_PORTS[id].gop),
    ),
    setPcd(
      P.PP2_PCDS.alwaysUp,
      ports.map(() => 0),
    ),
    setPcd(
      P.PP2_PCDS.speeds,
      ports.map(({ connection }) => PORT_SPEEDS.indexOf(connection === 'SFI' ? 10000 : 1000)),
    ),
    setPcd(
      P.PP2_PCDS.connections,
      ports.map(({ connection }) => CONNECTIONS.indexOf(connection)),
    ),
    setPcd(
      P.PP2_PCDS.phys,
      ports.map((port) => withPhy.indexOf(port) & 0xff),
    ),
  ];
}

/** Those at `bases` in that order, and then the rest. */
function ordered(all: readonly Controller[], bases: readonly number[]): Controller[] {
  return [...new Set([...bases.flatMap((base) => all.filter((each) => each.base === base)), ...all])];
}

function buildBuses(site: Site, options: BoardOptions, { soc, i2c, expanders, flash, ports }: ArmadaWiring): void {
  const { machine } = site;
  const title = ({ name, base }: Controller): string => `${name} at ${hex(base)}`;

  // `bus=1` and `i2c1` mean the bus that the firmware calls 1.
  const inUse = i2cControllers(new Settings((declared) => options.pcd(declared))).map(({ base }) => base);
  const i2cWires = ordered(soc.i2c, inUse).map((controller, bus) => {
    const wire = new I2cWire(machine, `i2c${bus}`, title(controller));
    machine.bus.map(controller.base, createTwsi(machine, wire, I2C_CLOCK));
    if (controller.base === i2c[0]) for (const address of expanders) solderChip(site, wire, createExpander(address, 2));
    return wire;
  });
  site.provide(I2C_BUSES, i2cWires);

  const spiWires = ordered(soc.spi, [flash]).map((controller, bus) => {
    const wire = new SpiWire(machine, `spi${bus}`, title(controller));
    machine.bus.map(controller.base, createOrionSpi(machine, wire, SPI_CLOCK));
    return wire;
  });
  site.provide(SPI_BUSES, spiWires);
  site.whenComplete(() => {
    const { chips } = spiWires[0];
    if (!chips.has(0))
      chips.set(
        0,
        new NorFlash(
          machine,
          NOR_PARTS.find(({ name }) => name === 'n25q128')!,
        ),
      );
  });

  const mdioBuses = soc.mdio.map((controller, cp) => {
    const addresses = ports.flatMap((port) => (port.cp === cp ? (port.phy ?? []) : []));
    const phys = new Map(addresses.map((address) => [address, new Phy(machine.clock, 1000)]));
    machine.bus.map(controller.base, createMdio(machine, `mdio${cp}`, title(controller), phys));
    return phys;
  });
  site.provide(MDIO_BUSES, mdioBuses);
}

export interface ArmadaSoc {
  readonly wiring: ArmadaWiring;
  readonly regions: readonly Region[];
  readonly pcds: readonly PcdSetting[];
  readonly drivers: readonly ModelDriver[];
  /** Call it after `machine.secureCall` is set, since the ComPhy's calls are chained on to that. */
  build(site: Site, options: BoardOptions): void;
}

const MODELLED: readonly ControllerKind[] = ['i2c', 'spi', 'mpp', 'comPhy', 'utmi', 'mdio', 'macs', 'icu', 'reset'];

function armada(wiring: ArmadaWiring): ArmadaSoc {
  const { soc } = wiring;
  return {
    wiring,
    regions: MODELLED.flatMap((kind) =>
      soc[kind].map(({ name, base, size }): Region => ({ name, kind: 'device', base, size })),
    ),
    pcds: [setPcd(P.PcdMaxCpCount, soc.cpCount), ...busPcds(wiring), ...pinPcds(wiring), ...ethernetPcds(wiring)],
    drivers: [
      boardDescDxe(wiring),
      PlatInitDxe,
      MvI2cDxe,
      MvEepromDxe,
      MvSpiOrionDxe,
      MvSpiFlashDxe,
      MdioDxe,
      MvPhyDxe,
      Pp2Dxe,
      MarvellResetDxe,
      MarvellRamDiskDxe,
    ],
    build(site, options) {
      buildDies(site.machine, soc);
      buildBuses(site, options, wiring);
    },
  };
}

export const ARMADA_70X0_SOC = armada(DB_7040);
export const ARMADA_80X0_SOC = armada(DB_8040);
/** A CN9132 has the same blocks, on three dies. */
export const CN9132_SOC = armada({ ...DB_8040, soc: armadaSoc(3) });
