// A CP110's two USB 2 PHYs.
import { leaf, type ViewNode } from '../../common/view';
import { CP_SYSTEM, UTMI, UTMI_PLL, UTMI_PORTS } from '../../hardware/marvell/system';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';

const { PLL, CALIBRATION, CONTROL } = UTMI.registers;
const { USB_CONFIG, UTMI_CONFIG } = CP_SYSTEM.registers;

export function createUtmi(
  machine: Machine,
  cp: number,
  system: RegisterBank<typeof CP_SYSTEM.registers>,
): { bank: RegisterBank; describe(): ViewNode } {
  const { REFDIV, FBDIV, READY } = PLL.fields;
  const { IMPEDANCE_START, IMPEDANCE_DONE, PLL_START, PLL_DONE } = CALIBRATION.fields;
  const locked = (): boolean =>
    REFDIV.get(bank.get('PLL')) === UTMI_PLL.REFDIV && FBDIV.get(bank.get('PLL')) === UTMI_PLL.FBDIV;
  const bank: RegisterBank<typeof UTMI.registers> = new RegisterBank(machine, `utmi${cp}`, UTMI, {
    PLL: { get: (): number => READY.set(bank.get('PLL'), locked()) },
    CALIBRATION: {
      get(): number {
        const value = bank.get('CALIBRATION');
        return PLL_DONE.set(IMPEDANCE_DONE.set(value, IMPEDANCE_START.get(value)), locked() && PLL_START.get(value));
      },
    },
  });

  function state(phy: number): string {
    const [usb, control] = [system.get('USB_CONFIG'), bank.get('CONTROL', phy)];
    const { DEVICE, DEVICE_PHY } = USB_CONFIG.fields;
    if (!UTMI_CONFIG.fields.POWER_UP.get(system.get('UTMI_CONFIG', phy))) return 'powered down';
    if (!CONTROL.fields.AWAKE.get(control)) return 'not set up';
    if (CONTROL.fields.TEST.get(control)) return 'in test mode';
    if (!locked() || !USB_CONFIG.fields.PLL.get(usb)) return 'no clock';
    return `ready, on ${UTMI_PORTS[DEVICE.get(usb) && DEVICE_PHY.get(usb) === phy ? 2 : phy]}`;
  }
  return { bank, describe: () => ({ label: 'UTMI', children: [0, 1].map((phy) => leaf(`PHY ${phy}`, state(phy))) }) };
}
