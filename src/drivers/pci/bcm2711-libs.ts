// The Raspberry Pi 4's PCI libraries: bringing the root complex up, and config access through its index and data window.
import type { Dxe } from '../../core/dxe';
import { BCM2711_PCIE, CFG_DATA, OUTBOUND_UNIT } from '../../hardware/pci/bcm2711';
import { allOnes, BRIDGE_CONFIG, CONFIG_SIZE } from '../../hardware/pci/config';
import type { Register, RegisterField } from '../../hardware/register-map';
import { TPL_HIGH_LEVEL } from '../../uefi/boot-services';
import { pcd } from '../../uefi/pcd';
import { PciHostBridgeLib, PciSegmentLib, type RootAperture } from './platform-libs';

export const PcdBcm27xxPciRegBase = pcd('gBcm27xxTokenSpaceGuid.PcdBcm27xxPciRegBase', 'UINT32', 0);
export const PcdBcm27xxPciBusMmioAdr = pcd('gBcm27xxTokenSpaceGuid.PcdBcm27xxPciBusMmioAdr', 'UINT64', 0);
/** The window's size less one. */
export const PcdBcm27xxPciBusMmioLen = pcd('gBcm27xxTokenSpaceGuid.PcdBcm27xxPciBusMmioLen', 'UINT32', 0);
export const PcdBcm27xxPciCpuMmioAdr = pcd('gBcm27xxTokenSpaceGuid.PcdBcm27xxPciCpuMmioAdr', 'UINT64', 0);

const R = BCM2711_PCIE.registers;
const LINK_UP = R.STATUS.fields.PHY_LINK_UP.mask | R.STATUS.fields.DL_ACTIVE.mask;
const INBOUND_4GB = 0x11;
const LINK_TIMEOUT_MS = 100;

export const Bcm2711PciSegmentLib = PciSegmentLib.instance(
  'PciSegmentLib',
  (dxe) => {
    const base = dxe.pcd(PcdBcm27xxPciRegBase);
    const controller = dxe.registers(base);
    /** Where the register is for the CPU; undefined if no function can be there. */
    const select = (address: number): number | undefined => {
      if (address < CONFIG_SIZE) return base + address;
      const { BUS, DEVICE } = R.CFG_INDEX.fields;
      const bus = BUS.get(address);
      // The root bus and the link each hold one device, and the device on the link would answer to every number.
      if (bus === 0 || (DEVICE.get(address) > 0 && bus === controller.read(BRIDGE_CONFIG.registers.SECONDARY_BUS)))
        return;
      if ((controller.read(R.STATUS) & LINK_UP) !== LINK_UP) return;
      controller.write(R.CFG_INDEX, address - (address % CONFIG_SIZE));
      return base + CFG_DATA + (address % CONFIG_SIZE);
    };
    // An event handler that ran between the index and the data would leave another function selected.
    const access = <T>(address: number, action: (place: number) => T): T | undefined =>
      dxe.atTpl(TPL_HIGH_LEVEL, () => {
        const place = select(address);
        return place === undefined ? undefined : action(place);
      });
    return {
      read: (address, size) => access(address, (place) => dxe.mmioRead(place, size)) ?? allOnes(size),
      write: (address, size, value) => access(address, (place) => dxe.mmioWrite(place, size, value)),
    };
  },
  [PcdBcm27xxPciRegBase],
);

function bringUp(dxe: Dxe, { base, size, translation }: RootAperture): void {
  const controller = dxe.registers(dxe.pcd(PcdBcm27xxPciRegBase));
  const change = (register: Register<never>, field: RegisterField, value: number | boolean): void =>
    controller.write(register, field.set(controller.read(register), value));
  const { PERST, BRIDGE_RESET } = R.SW_INIT.fields;

  controller.write(R.SW_INIT, PERST.mask | BRIDGE_RESET.mask);
  dxe.bs.Stall(1000);
  change(R.SW_INIT, BRIDGE_RESET, false);
  change(R.HARD_DEBUG, R.HARD_DEBUG.fields.SERDES_IDDQ, false);
  dxe.bs.Stall(1000);

  const { SCB_ACCESS_EN, CFG_READ_UR_MODE, SCB0_SIZE } = R.MISC_CTRL.fields;
  controller.write(R.MISC_CTRL, SCB0_SIZE.set(SCB_ACCESS_EN.mask | CFG_READ_UR_MODE.mask, INBOUND_4GB));
  controller.write(R.RC_BAR2_CONFIG_LO, INBOUND_4GB);
  controller.write(R.RC_BAR2_CONFIG_HI, 0);

  const [first, last] = [base + translation, base + translation + size - 1];
  const unit = (address: number): number => Math.floor(address / OUTBOUND_UNIT);
  const { BASE, LIMIT } = R.WIN0_BASE_LIMIT.fields;
  controller.write(R.WIN0_LO, base % 2 ** 32);
  controller.write(R.WIN0_HI, Math.floor(base / 2 ** 32));
  controller.write(R.WIN0_BASE_LIMIT, LIMIT.set(BASE.set(0, unit(first)), unit(last)));
  controller.write(R.WIN0_BASE_HI, Math.floor(first / 2 ** 32));
  controller.write(R.WIN0_LIMIT_HI, Math.floor(last / 2 ** 32));

  change(R.SW_INIT, PERST, false);
  for (let waited = 0; (controller.read(R.STATUS) & LINK_UP) !== LINK_UP; waited++) {
    if (waited === LINK_TIMEOUT_MS) return dxe.debug('The PCI Express link is down');
    dxe.bs.Stall(1000);
  }
}

export const Bcm2711PciHostBridgeLib = PciHostBridgeLib.instance(
  'Bcm2711PciHostBridgeLib',
  (dxe) => {
    const base = Number(dxe.pcd(PcdBcm27xxPciBusMmioAdr));
    const translation = Number(dxe.pcd(PcdBcm27xxPciCpuMmioAdr)) - base;
    const mem32 = { base, size: dxe.pcd(PcdBcm27xxPciBusMmioLen) + 1, translation };
    bringUp(dxe, mem32);
    return { firstBus: 0, lastBus: 0xff, product: 0x0a08, dmaAbove4G: false, apertures: { mem32 } };
  },
  [PcdBcm27xxPciRegBase, PcdBcm27xxPciBusMmioAdr, PcdBcm27xxPciBusMmioLen, PcdBcm27xxPciCpuMmioAdr],
);
