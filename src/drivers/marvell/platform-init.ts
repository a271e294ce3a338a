// PlatInitDxe: sets up the SerDes lanes, the USB PHYs and the pins.
import { hex } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { ComPhyCall, DEFAULT_SPEED, encodeMode, familyOf, LANE_SPEEDS } from '../../hardware/marvell/comphy';
import { PINS_PER_REGISTER } from '../../hardware/marvell/mpp';
import {
  AP_PINS,
  CP_SYSTEM,
  SATA_MBUS_REGRET,
  SATA_VENDOR,
  SATA_VENDOR_OFFSET,
  SataControl,
  SataVendorRegister,
  UTMI,
  UTMI_PLL,
} from '../../hardware/marvell/system';
import type { Register, RegisterField } from '../../hardware/register-map';
import * as B from '../../uefi/protocols/marvell-board';
import { described } from './board-desc';
import {
  COMPHY_PCDS,
  MPP_PCDS,
  PcdMaxCpCount,
  PcdMppChipCount,
  PcdPciESdhci,
  PcdSataBaseAddress,
  pcdsOf,
} from './pcds';
import { comPhyLanes, mppChips, type Lane } from './pin-settings';
import { configured } from './settings';

/** Replaces some fields of the register at an address. */
export function setFields<F extends string>(
  dxe: Dxe,
  address: number,
  register: Register<F>,
  values: { [K in NoInfer<F>]?: number | boolean },
): void {
  const fields = Object.entries(values) as [F, number | boolean][];
  const set = (value: number, [name, each]: [F, number | boolean]): number =>
    (register.fields[name] as RegisterField).set(value, each);
  dxe.mmioWrite(address, 4, fields.reduce(set, dxe.mmioRead(address, 4)));
}

/** The SATA MAC stays powered down while one of its lanes comes up. */
function withSataDown(dxe: Dxe, ahci: number, powerLane: () => void): void {
  const { ADDRESS, DATA } = SATA_VENDOR.registers;
  const window = dxe.registers(ahci + SATA_VENDOR_OFFSET);
  const update = (register: number, clear: number, set: number): void => {
    window.write(ADDRESS, register);
    window.write(DATA, ((window.read(DATA) & ~clear) | set) >>> 0);
  };
  const [down, up] = [SataControl.PORT0_DOWN | SataControl.PORT1_DOWN, SataControl.PORT1_ENABLE | SataControl.SPIN_UP];
  update(SataVendorRegister.CONTROL, up, down);
  powerLane();
  update(SataVendorRegister.CONTROL, down, up);
  update(SataVendorRegister.MBUS, 0, SATA_MBUS_REGRET);
}

function initLane(dxe: Dxe, cp: number, base: number, { lane, type, speed = 0, invert }: Lane): void {
  const code = LANE_SPEEDS.includes(speed) ? LANE_SPEEDS.indexOf(speed) : DEFAULT_SPEED;
  const unit = type.startsWith('SGMII') ? Number(type.at(-1)) : 0;
  const word = encodeMode({ mode: familyOf(type)!.mode, unit, speed: code, invert });
  const power = (): void => {
    const result = dxe.secureCall(ComPhyCall.POWER_ON, BigInt(base), BigInt(lane), BigInt(word));
    if (result !== 0n) dxe.debug(`CP${cp} lane ${lane} did not come up as ${type}`);
  };
  if (!type.startsWith('SATA')) return power();
  const stated = configured(dxe, (settings) => {
    const address = settings.read(PcdSataBaseAddress);
    return address === 0
      ? undefined
      : settings.at(PcdSataBaseAddress, undefined, 'ahci', address).map((each) => each.base);
  });
  const inUse = stated ?? described(dxe, 'BoardDescAhciGet', (soc) => B.SocAhciDesc.read(dxe.ram, soc).BaseAddress);
  const ahci = configured(dxe, ({ soc }) => soc.ahci[cp].base);
  if (inUse.includes(ahci)) return withSataDown(dxe, ahci, power);
  const message = `CP${cp} lane ${lane} is ${type}, and the PCDs do not turn on the AHCI controller at ${hex(ahci)}`;
  dxe.report({ code: 'pcd/controller-disabled', severity: 'warning', message });
}

function initComPhy(dxe: Dxe): void {
  const chips = described(dxe, 'BoardDescComPhyGet', (soc) => {
    const { Id, BaseAddress } = B.SocComPhyDesc.read(dxe.ram, soc);
    return [Id, BaseAddress];
  });
  for (const [cp, base] of chips) {
    for (const lane of configured(dxe, (settings) => comPhyLanes(settings, cp))) initLane(dxe, cp, base, lane);
  }
}

function initUtmi(dxe: Dxe): void {
  const { PLL, CALIBRATION, TX, RX0, RX1, CONTROL, CHARGER } = UTMI.registers;
  const { USB_CONFIG, UTMI_CONFIG } = CP_SYSTEM.registers;
  const phys = described(dxe, 'BoardDescUtmiGet', (soc, board) => {
    const { Id, BaseAddress, PllAddress, ConfigAddress, UsbConfigAddress } = B.SocUtmiDesc.read(dxe.ram, soc);
    const isDevice = B.BoardUtmiDesc.read(dxe.ram, board).UtmiPortType === 2;
    return {
      id: Id,
      unit: BaseAddress - TX.offset,
      pll: PllAddress,
      config: ConfigAddress,
      usb: UsbConfigAddress,
      isDevice,
    };
  });
  for (const { id, unit, pll, config, usb, isDevice } of phys) {
    setFields(dxe, config, UTMI_CONFIG, { POWER_UP: 0 });
    setFields(dxe, usb, USB_CONFIG, { PLL: 0, ...(isDevice && { DEVICE: 1, DEVICE_PHY: id % 2 }) });
    setFields(dxe, unit + CONTROL.offset, CONTROL, { AWAKE: 1, TEST: 1 });
    setFields(dxe, pll + PLL.offset, PLL, { ...UTMI_PLL, LPFR: 0 });
    setFields(dxe, pll + CALIBRATION.offset, CALIBRATION, { THRESHOLD: 7, IMPEDANCE_START: 1, PLL_START: 1 });
    setFields(dxe, unit + TX.offset, TX, { DRIVE: 3, IMPEDANCE: 3, AMPLITUDE: 4 });
    setFields(dxe, unit + RX0.offset, RX0, { DISCONNECT: 0, SQUELCH: 1, ANALOG_SQUELCH: 0 });
    setFields(dxe, unit + RX1.offset, RX1, { SQUELCH_LEVEL: 1, SQUELCH_CALIBRATE: 1 });
    setFields(dxe, unit + CHARGER.offset, CHARGER, { VDAT: 1, VSRC: 1 });
    setFields(dxe, config, UTMI_CONFIG, { POWER_UP: 1 });
    setFields(dxe, unit + CONTROL.offset, CONTROL, { TEST: 0 });
    setFields(dxe, usb, USB_CONFIG, { PLL: 1 });
    if (!PLL.fields.READY.get(dxe.mmioRead(pll + PLL.offset, 4))) dxe.debug(`UTMI PHY ${id}: the PLL did not lock`);
  }
}

function initPins(dxe: Dxe): void {
  const sdhci = dxe.pcd(PcdPciESdhci);
  for (const { controller, base, step, values } of configured(dxe, mppChips)) {
    for (let first = 0; first < values.length; first += PINS_PER_REGISTER) {
      const address = base + (first / PINS_PER_REGISTER) * step;
      const place = (register: number, value: number | undefined, pin: number): number =>
        value === undefined ? register : ((register & ~(0xf << (pin * 4))) | ((value & 0xf) << (pin * 4))) >>> 0;
      dxe.mmioWrite(address, 4, values.slice(first, first + PINS_PER_REGISTER).reduce(place, dxe.mmioRead(address, 4)));
    }
    const { SD_PHY } = (controller.cp === undefined ? AP_PINS : CP_SYSTEM).registers;
    if (sdhci[(controller.cp ?? -1) + 1]) setFields(dxe, controller.base + SD_PHY.offset, SD_PHY, { MPP_MODE: 0 });
  }
}

export const PlatInitDxe: ModelDriver = {
  name: 'PlatInitDxe',
  // Before there was such a module, the platform library did this work.
  essential: true,
  depex: [B.MarvellBoardDesc],
  pcds: pcdsOf(PcdMaxCpCount, PcdMppChipCount, MPP_PCDS, COMPHY_PCDS, PcdSataBaseAddress, PcdPciESdhci),
  entry(dxe) {
    dxe.frame('MppInitialize', () => initPins(dxe));
    dxe.frame('MvComPhyInit', () => initComPhy(dxe));
    dxe.frame('UtmiPhyInit', () => initUtmi(dxe));
    dxe.install(dxe.imageHandle, [B.PLATFORM_INIT_COMPLETE, 0]);
  },
};
