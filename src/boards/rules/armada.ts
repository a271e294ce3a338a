// The rules on an Armada's controllers, pins, lanes and Ethernet ports.
import { formatSize } from '../../common/numbers';
import { i2cControllers } from '../../drivers/marvell/bus-settings';
import { ethernetPorts, mdioControllers, phyPlace, type EthernetPort } from '../../drivers/marvell/ethernet-settings';
import * as P from '../../drivers/marvell/pcds';
import { comPhyLanes, mppChips, utmiPhys, type Lane } from '../../drivers/marvell/pin-settings';
import type { Settings } from '../../drivers/marvell/settings';
import { RGMII_PINS } from '../../hardware/marvell/ethernet';
import { mppFunctions } from '../../hardware/marvell/mpp';
import { GLOBAL_RESET } from '../../hardware/marvell/system';
import type { Pcd } from '../../uefi/pcd';
import { upperHex } from '../regions';
import { reviewDriver, settingsOf, type DriverReview } from './driver-review';
import type { Review } from './review';

/** Each array of flags, with the controllers that it turns on. */
export const ENABLE_FLAGS = [
  [P.I2C_PCDS.enabled, 'i2c'],
  [P.PcdPciEXhci, 'xhci'],
  [P.PcdPciEAhci, 'ahci'],
  [P.PcdPciESdhci, 'sdhci'],
  [P.PP2_PCDS.enabled, 'pp2'],
  [P.PcdComPhyDevices, 'comPhy'],
  [P.UTMI_PCDS.enabled, 'utmi'],
  [P.PHY_PCDS.mdioEnabled, 'mdio'],
] as const;

function checkControllers({ plan, settings, report }: DriverReview): void {
  const [count, real] = [settings.read(P.PcdMaxCpCount), Number(plan.boardValue(P.PcdMaxCpCount))];
  if (count > real) {
    const message = `The ${plan.board.name} board has ${real} CP110, and not ${count}. An access to another would fault.`;
    report('no-such-controller', P.PcdMaxCpCount, message, { fix: String(real) });
  }
  // Upstream's MDIO flags have an element for a second die, whether or not there is one.
  for (const [declared, kind] of ENABLE_FLAGS)
    if (kind !== 'mdio' || settings.bytes(declared).slice(count).some(Boolean)) settings.enabled(declared, kind);
  i2cControllers(settings);
  mdioControllers(settings);
  utmiPhys(settings);
}

/** For each die whose ComPhy is turned on. */
function lanesOf(settings: Settings, enabled: Settings): Map<number, Lane[]> {
  return new Map(enabled.enabled(P.PcdComPhyDevices, 'comPhy').map(({ cp }) => [cp!, comPhyLanes(settings, cp!)]));
}

function checkPinsAndLanes({ plan, settings, report }: DriverReview): void {
  mppChips(settings);
  const described = settingsOf(plan, 'BoardDescDxe');
  const stated = settings.read(P.PcdSataBaseAddress);
  const ahci = stated
    ? settings.at(P.PcdSataBaseAddress, undefined, 'ahci', stated)
    : described.enabled(P.PcdPciEAhci, 'ahci');
  for (const [cp, lanes] of lanesOf(settings, described)) {
    if (ahci.some((each) => each.cp === cp)) continue;
    for (const { lane, type } of lanes.filter((each) => each.type.startsWith('SATA'))) {
      const message = `Lane ${lane} is ${type}, and ${stated ? 'PcdSataBaseAddress does not name' : 'PcdPciEAhci does not turn on'} the ${settings.soc.ahci[cp].name}, so the lane would stay down.`;
      report('controller-disabled', P.COMPHY_PCDS[cp].types, message, { index: lane });
    }
  }
}

/** Undefined if something carries it, or may: a pin that is left as it is may have been set by earlier firmware. */
function whyNoLink({ plan }: DriverReview, { cp, mac, connection }: EthernetPort): string | undefined {
  const init = settingsOf(plan, 'PlatInitDxe');
  if (!connection.startsWith('RGMII')) {
    const wanted = connection === 'SFI' ? 'SFI' : mac.sgmii;
    const lanes = lanesOf(init, settingsOf(plan, 'BoardDescDxe')).get(cp) ?? [];
    const isCarried = lanes.some(({ type }) => type === wanted) || init.mistakes.length > 0;
    return isCarried ? undefined : `no lane of PcdChip${cp}ComPhyTypes is ${wanted}`;
  }
  const chip = mppChips(init).find(({ controller }) => controller.cp === cp);
  if (!chip) return undefined;
  const signals = mppFunctions(chip.controller).flatMap((choices, pin) => {
    const value = chip.values[pin];
    return (value === undefined ? [...choices.values()] : [choices.get(value) ?? '']).filter((name) =>
      name.startsWith(`${mac.rgmii}.`),
    );
  });
  const { size } = new Set(signals);
  return size < RGMII_PINS ? `the MPP PCDs select ${size} of the ${RGMII_PINS} ${mac.rgmii} signals` : undefined;
}

function checkEthernet(driver: DriverReview): void {
  const { settings, report } = driver;
  const taken = new Map<string, number>();
  for (const port of ethernetPorts(settings)) {
    const [place] = port.phy === undefined ? [] : phyPlace(settings, port.phy);
    const key = place && `address ${place.address} of MDIO controller ${place.mdio}`;
    if (key && taken.has(key)) {
      const message = `The PHY at ${key} is already that of port entry ${taken.get(key)}, so this port's own PHY would never be set up.`;
      report('phy-address', P.PHY_PCDS.addresses, message, { index: port.phy });
    } else if (key) taken.set(key, port.index);
    const cause = port.alwaysUp ? undefined : whyNoLink(driver, port);
    const { connections, guideConnections } = P.PP2_PCDS;
    const culprit = settings.bytes(guideConnections).length > 1 ? guideConnections : connections;
    const message = `CP${port.cp} port ${port.id} is ${port.connection}, and ${cause}, so it would have no link.`;
    if (cause) report('pp2-no-link', culprit, message, { index: port.index });
  }
}

function checkEmulation({ model, settings }: DriverReview): void {
  const [counter, ...lists] = model.pcds as [Pcd<'UINT32'>, ...Pcd<'VOID*'>[]];
  const count = settings.read(counter);
  for (const list of count > 0 ? lists : []) settings.parallel(list, count, counter, settings.numbers(list) ?? []);
}

function checkReset({ settings, report }: DriverReview): void {
  const { address, mask } = P.RESET_PCDS;
  const [given, [real], { RUN }] = [
    Number(settings.read(address)),
    settings.soc.reset,
    GLOBAL_RESET.registers.RESET.fields,
  ];
  if (given === 0) return;
  if (given !== real.base) {
    const message = `${upperHex(given)} is not the ${real.name}, ${upperHex(real.base)}, so ResetSystem would not reset the SoC.`;
    report('reset-register', address, message, { fix: upperHex(real.base) });
  } else if (!RUN.get(settings.read(mask))) {
    const message = `The SoC resets when bit ${RUN.shift} is cleared, and this mask leaves it set, so ResetSystem would not reset it.`;
    report('reset-register', mask, message, { fix: upperHex(RUN.mask) });
  }
}

function checkRamDisk({ plan, settings, report }: DriverReview): void {
  const megabytes = settings.read(P.PcdRamDiskSize);
  const largest = Math.max(...plan.board.regions.map(({ kind, size }) => (kind === 'ram' ? size : 0)));
  const message = `The size is in megabytes, and ${formatSize(megabytes * 2 ** 20)} does not fit in RAM, so there would be no disk.`;
  if (megabytes * 2 ** 20 > largest) report('ram-disk-size', P.PcdRamDiskSize, message);
}

export function checkArmada(review: Review): void {
  reviewDriver(review, 'BoardDescDxe', checkControllers);
  reviewDriver(review, 'PlatInitDxe', checkPinsAndLanes);
  reviewDriver(review, 'Pp2Dxe', checkEthernet);
  reviewDriver(review, 'PciEmulation', checkEmulation);
  reviewDriver(review, 'MarvellResetDxe', checkReset);
  reviewDriver(review, 'MarvellRamDiskDxe', checkRamDisk);
}
