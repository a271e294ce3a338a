// What Marvell's PCDs say of MDIO, the PHYs and the Ethernet ports.
import {
  CONNECTIONS,
  MAC_PORTS,
  PHY_MODELS,
  PORT_SPEEDS,
  type Connection,
  type MacPort,
} from '../../hardware/marvell/ethernet';
import type { Controller } from '../../hardware/marvell/soc';
import { PcdMdioBaseAddress, PHY_PCDS, PP2_PCDS } from './pcds';
import type { Settings } from './settings';

const NO_PHY = 0xff;

/** The firmware numbers its MDIO controllers by their place in this list. */
export function mdioControllers(settings: Settings): readonly Controller[] {
  const base = Number(settings.read(PcdMdioBaseAddress));
  return base === 0 ? settings.soc.mdio : settings.at(PcdMdioBaseAddress, undefined, 'mdio', base);
}

export interface PhyPlace {
  readonly mdio: number;
  readonly address: number;
  readonly model: (typeof PHY_MODELS)[number];
}

/** The nth PHY, as a list of one or none. */
export function phyPlace(settings: Settings, index: number): PhyPlace[] {
  const { addresses, controllers, models, mdioEnabled } = PHY_PCDS;
  // The guide has one controller.
  const single = settings.read(PcdMdioBaseAddress) !== 0n;
  const [address, model, mdio] = [
    settings.bytes(addresses)[index],
    settings.bytes(models)[index],
    single ? 0 : settings.bytes(controllers)[index],
  ];
  const missing =
    address === undefined ? addresses : model === undefined ? models : mdio === undefined ? controllers : undefined;
  if (missing) return settings.mistake('array-length', missing, undefined, `has no element for PHY ${index}`);
  if (address > 31)
    return settings.mistake('phy-address', addresses, index, `is ${address}, and an MDIO address is at most 31`);
  if (!PHY_MODELS[model])
    return settings.mistake('phy-model', models, index, `is ${model}, and must be 0 (88E1512) or 1 (88E1112)`);
  if (!single && !(mdio < settings.soc.mdio.length && settings.bytes(mdioEnabled)[mdio]))
    return settings.mistake(
      'controller-disabled',
      controllers,
      index,
      `is ${mdio}, which PcdMdioControllersEnabled does not turn on`,
    );
  return [{ mdio, address, model: PHY_MODELS[model] }];
}

export interface EthernetPort {
  /** Its position in the PCDs. */
  readonly index: number;
  readonly cp: number;
  readonly id: number;
  readonly mac: MacPort;
  readonly connection: Connection;
  /** In Mb/s. */
  readonly speed: number;
  readonly alwaysUp: boolean;
  /** An index for `phyPlace`, if it has a PHY. */
  readonly phy?: number;
}

function connectionsOf({ rgmii, sfi }: MacPort): Connection[] {
  return CONNECTIONS.filter(
    (name) => name === 'SGMII' || (name === 'SFI' && sfi) || (name.startsWith('RGMII') && rgmii),
  );
}

export function ethernetPorts(settings: Settings): EthernetPort[] {
  const P = PP2_PCDS;
  const enabled = settings.enabled(P.enabled, 'pp2');
  if (enabled.length === 0) return [];
  const owners = settings.bytes(P.controllers);
  const column = (pcd: typeof P.ids): number[] => settings.parallel(pcd, owners.length, P.controllers);
  // In the guide, the PHY PCDs have an element for each port.
  const guide = settings.bytes(P.guideConnections).some((value, index) => value !== 0 || index > 0);
  const connectionPcd = guide ? P.guideConnections : P.connections;
  const phys = guide
    ? column(PHY_PCDS.addresses).map((address, index) => (address === NO_PHY ? NO_PHY : index))
    : column(P.phys);
  const columns = [column(P.ids), column(P.gops), column(P.alwaysUp), column(P.speeds), column(connectionPcd), phys];
  return owners.flatMap((owner, index) => {
    const row = columns.map((each) => each[index]);
    if (row.some((value) => value === undefined)) return [];
    const [id, gop, alwaysUp, speedCode, connectionCode, phy] = row;
    const [mac, connection, speed] = [MAC_PORTS[id], CONNECTIONS[connectionCode], PORT_SPEEDS[speedCode]];
    if (!enabled[owner])
      return settings.mistake(
        'controller-disabled',
        P.controllers,
        index,
        `is ${owner}, and PcdPp2Controllers turns on ${enabled.length}`,
      );
    if (!mac)
      return settings.mistake(
        'pp2-port',
        P.ids,
        index,
        `is ${id}, and a controller has ports 0 to ${MAC_PORTS.length - 1}`,
      );
    if (owners.some((other, at) => at < index && other === owner && columns[0][at] === id))
      return settings.mistake('pp2-port', P.ids, index, `is ${id}, which controller ${owner} already uses`);
    if (gop !== mac.gop)
      return settings.mistake('pp2-gop', P.gops, index, `is ${gop}, and port ${id} is wired to GoP ${mac.gop}`);
    if (!connectionsOf(mac).includes(connection))
      return settings.mistake(
        'pp2-connection',
        connectionPcd,
        index,
        `is ${connection ?? connectionCode}, and port ${id} can be ${connectionsOf(mac).join(', ')}`,
      );
    const fastest = connection === 'SFI' ? 10000 : connection === 'SGMII' ? 2500 : 1000;
    if (!(speed <= fastest))
      return settings.mistake(
        'pp2-speed',
        P.speeds,
        index,
        `is ${speed ? `${speed} Mb/s` : speedCode}, and ${connection} runs at up to ${fastest} Mb/s`,
      );
    return [
      {
        index,
        cp: enabled[owner].cp!,
        id,
        mac,
        connection,
        speed,
        alwaysUp: alwaysUp !== 0,
        phy: phy === NO_PHY ? undefined : phy,
      },
    ];
  });
}
