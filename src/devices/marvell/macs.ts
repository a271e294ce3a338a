// A CP110's Ethernet MACs, as far as their links go. No packets move.
import { leaf, type ViewNode } from '../../common/view';
import { MAC_PORTS, MACS, RGMII_PINS, type MacPort } from '../../hardware/marvell/ethernet';
import type { Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import type { ComPhy } from './comphy';
import type { Pins } from './pins';

const { GMAC_CONTROL0, GMAC_CONTROL2, GMAC_NEGOTIATION, XLG_CONTROL } = MACS.registers;

interface Link {
  readonly up: boolean;
  readonly text: string;
}

/** `missing` says why the port cannot reach the outside, if it cannot. */
function link(mode: string, forcedUp: number, forcedDown: number, missing: string | false): Link {
  if (forcedUp || forcedDown) return { up: !forcedDown, text: `${mode}, link forced ${forcedDown ? 'down' : 'up'}` };
  return { up: !missing, text: `${mode}, ${missing ? `link down: ${missing}` : 'link up'}` };
}

export function createMacs(
  machine: Machine,
  cp: number,
  comPhy: ComPhy,
  pins: Pins,
): { bank: RegisterBank; describe(): ViewNode } {
  function tenGigabit(): Link | undefined {
    const { ENABLE, RUN, FORCE_UP, FORCE_DOWN } = XLG_CONTROL.fields;
    const control = bank.get('XLG_CONTROL');
    if (!ENABLE.get(control) || !RUN.get(control)) return undefined;
    return link('SFI', FORCE_UP.get(control), FORCE_DOWN.get(control), !comPhy.carries('SFI') && 'no lane is SFI');
  }

  function gigabit({ gop, sgmii, rgmii }: MacPort): Link | undefined {
    const [control, negotiation] = [bank.get('GMAC_CONTROL2', gop), bank.get('GMAC_NEGOTIATION', gop)];
    if (!GMAC_CONTROL0.fields.ENABLE.get(bank.get('GMAC_CONTROL0', gop)) || GMAC_CONTROL2.fields.RESET.get(control))
      return undefined;
    const { FORCE_UP, FORCE_DOWN } = GMAC_NEGOTIATION.fields;
    const forced = [FORCE_UP.get(negotiation), FORCE_DOWN.get(negotiation)] as const;
    if (GMAC_CONTROL2.fields.PCS.get(control))
      return link('SGMII', ...forced, !comPhy.carries(sgmii) && `no lane is ${sgmii}`);
    if (!rgmii) return link('RGMII', ...forced, 'this port has no RGMII');
    const { size } = new Set(pins.functions.filter((name) => name?.startsWith(`${rgmii}.`)));
    return link('RGMII', ...forced, size < RGMII_PINS && `${size} of the ${RGMII_PINS} ${rgmii} signals are on pins`);
  }

  const bank: RegisterBank<typeof MACS.registers> = new RegisterBank(machine, `mac${cp}`, MACS, {
    GMAC_STATUS: { get: (gop) => Number(MAC_PORTS.some((port) => port.gop === gop && gigabit(port)?.up)) },
    XLG_STATUS: { get: () => Number(tenGigabit()?.up ?? false) },
  });
  const ports = (): ViewNode[] =>
    MAC_PORTS.map((port, id) =>
      leaf(`Port ${id}`, ((port.sfi ? tenGigabit() : undefined) ?? gigabit(port))?.text ?? 'off'),
    );
  return { bank, describe: () => ({ label: 'Ethernet', children: ports() }) };
}
