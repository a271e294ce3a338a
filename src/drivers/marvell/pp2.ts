// Pp2Dxe, as far as setting up each Ethernet port and its PHY. It moves no packets, and offers no protocol.
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { CONNECTIONS, MACS } from '../../hardware/marvell/ethernet';
import { MarvellPhy } from '../../uefi/protocols/marvell';
import { PLATFORM_INIT_COMPLETE } from '../../uefi/protocols/marvell-board';
import { isError, statusName } from '../../uefi/status';
import { ref } from '../../uefi/types';
import { ethernetPorts, type EthernetPort } from './ethernet-settings';
import { PcdMaxCpCount, pcdsOf, PHY_PCDS, PP2_PCDS } from './pcds';
import { setFields } from './platform-init';
import { configured } from './settings';

const { GMAC_CONTROL0, GMAC_CONTROL2, GMAC_NEGOTIATION, GMAC_STATUS, XLG_CONTROL, XLG_STATUS } = MACS.registers;

/** Returns whether the MAC's link is up. */
function startMac(dxe: Dxe, base: number, { mac: { gop }, connection, speed, alwaysUp }: EthernetPort): boolean {
  if (connection === 'SFI') {
    setFields(dxe, base + XLG_CONTROL.offset, XLG_CONTROL, { FORCE_UP: alwaysUp, RUN: 1, ENABLE: 1 });
    return XLG_STATUS.fields.LINK.get(dxe.registers(base).read(XLG_STATUS)) === 1;
  }
  const at = ({ offset, stride }: { offset: number; stride: number }): number => base + offset + gop * stride;
  const rate = { AUTO_SPEED: !alwaysUp, SPEED_100: speed === 100, SPEED_1000: speed >= 1000, FULL_DUPLEX: 1 };
  setFields(dxe, at(GMAC_NEGOTIATION), GMAC_NEGOTIATION, { ...rate, FORCE_UP: alwaysUp });
  setFields(dxe, at(GMAC_CONTROL2), GMAC_CONTROL2, {
    PCS: connection === 'SGMII',
    RGMII: connection !== 'SGMII',
    RESET: 0,
  });
  setFields(dxe, at(GMAC_CONTROL0), GMAC_CONTROL0, { ENABLE: 1 });
  return GMAC_STATUS.fields.LINK.get(dxe.mmioRead(at(GMAC_STATUS), 4)) === 1;
}

export const Pp2Dxe: ModelDriver = {
  name: 'Pp2Dxe',
  standsIn: 'the packet processor has no data path in the model',
  depex: [MarvellPhy, PLATFORM_INIT_COMPLETE],
  pcds: pcdsOf(PcdMaxCpCount, PP2_PCDS, PHY_PCDS.addresses),
  entry(dxe) {
    const { macs } = configured(dxe, ({ soc }) => soc);
    for (const port of configured(dxe, ethernetPorts)) {
      const name = `CP${port.cp} port ${port.id}`;
      if (port.phy !== undefined) {
        const device = ref(0);
        const status = dxe.require(MarvellPhy).Init(port.phy, CONNECTIONS.indexOf(port.connection), device);
        if (isError(status)) dxe.debug(`${name}: its PHY did not start: ${statusName(status)}`);
        if (device.value !== 0) dxe.free(device.value);
      }
      if (startMac(dxe, macs[port.cp].base, port)) continue;
      const cause = port.connection.startsWith('RGMII')
        ? `the MPP PCDs do not select all the ${port.mac.rgmii} pins`
        : 'no ComPhy lane carries it';
      dxe.report({
        code: 'pp2/link-down',
        severity: 'warning',
        message: `${name} is ${port.connection}, and has no link: ${cause}`,
      });
    }
  },
};
