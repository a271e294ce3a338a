// MdioDxe, and MvPhyDxe on top of it.
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import {
  CONNECTIONS,
  CopperStatus,
  MDIO,
  MODE_PAGE,
  PhyControl,
  PhyDelays,
  PhyMode,
  PhyRegister as R,
  PhyStatus,
} from '../../hardware/marvell/ethernet';
import { MarvellMdio, MarvellPhy, PhyDevice } from '../../uefi/protocols/marvell';
import { MarvellBoardDesc, SocBusDesc } from '../../uefi/protocols/marvell-board';
import { check, Status, StatusError } from '../../uefi/status';
import { array, ref, UINTN, type ValueOf } from '../../uefi/types';
import { pooled } from '../controller-driver';
import { described } from './board-desc';
import { phyPlace } from './ethernet-settings';
import { PcdMaxCpCount, PcdMdioBaseAddress, pcdsOf, PHY_PCDS } from './pcds';
import { configured } from './settings';

const { SMI } = MDIO.registers;
const { DATA, PHY, REGISTER, READ, BUSY } = SMI.fields;
/** In milliseconds. */
const NEGOTIATION_LIMIT = 5000;

export const MdioDxe: ModelDriver = {
  name: 'MdioDxe',
  twins: ['MvMdioDxe'],
  depex: [MarvellBoardDesc],
  entry(dxe) {
    const bases = described(dxe, 'BoardDescMdioGet', (soc) => SocBusDesc.read(dxe.ram, soc).BaseAddress);
    function run(phy: number, index: number, register: number, command: number): number {
      if (phy > 31 || register > 31 || index >= bases.length) throw new StatusError(Status.INVALID_PARAMETER);
      const smi = dxe.registers(bases[index]);
      smi.write(SMI, REGISTER.set(PHY.set(command, phy), register));
      for (let tries = 0; tries < 100; tries++) {
        dxe.bs.Stall(30);
        const value = smi.read(SMI);
        if (!BUSY.get(value)) return DATA.get(value);
      }
      throw new StatusError(Status.TIMEOUT);
    }
    dxe.acquire((defer) => {
      const table = pooled(dxe, defer, dxe.allocate(8 * Math.max(bases.length, 1)));
      array(UINTN, bases.length).write(dxe.ram, table, bases);
      dxe.publish(MarvellMdio, {
        Read(phy, index, register, data) {
          if (!data) return Status.INVALID_PARAMETER;
          data.value = run(phy, index, register, READ.mask);
          return Status.SUCCESS;
        },
        Write(phy, index, register, data) {
          run(phy, index, register, DATA.set(0, data));
          return Status.SUCCESS;
        },
        BaseAddresses: table,
        ControllerCount: bases.length,
      });
    });
  },
};

type Device = ValueOf<typeof PhyDevice>;

class PhyAccess {
  private readonly mdio;

  constructor(
    private readonly dxe: Dxe,
    private readonly device: Device,
  ) {
    this.mdio = dxe.require(MarvellMdio);
  }

  read(register: number): number {
    const data = ref(0);
    check(this.mdio.Read(this.device.Addr, this.device.MdioIndex, register, data));
    return data.value;
  }

  update(page: number, register: number, clear: number, set: number): void {
    const write = (at: number, value: number): void =>
      check(this.mdio.Write(this.device.Addr, this.device.MdioIndex, at, value));
    if (page !== 0) write(R.PAGE, page);
    write(register, (this.read(register) & ~clear) | set);
    if (page !== 0) write(R.PAGE, 0);
  }

  configure(): void {
    const connection = CONNECTIONS[this.device.Connection];
    const tx = connection === 'RGMII_ID' || connection === 'RGMII_TXID' ? PhyDelays.TX : 0;
    const rx = connection === 'RGMII_ID' || connection === 'RGMII_RXID' ? PhyDelays.RX : 0;
    this.update(PhyDelays.PAGE, PhyDelays.REGISTER, PhyDelays.TX | PhyDelays.RX, tx | rx);
    this.update(
      MODE_PAGE,
      R.MODE,
      PhyMode.MASK,
      PhyMode.RESET | (connection === 'SGMII' ? PhyMode.SGMII : PhyMode.RGMII),
    );
    this.update(0, R.CONTROL, PhyControl.ISOLATE | PhyControl.POWER_DOWN, PhyControl.NEGOTIATE | PhyControl.RESET);
  }

  awaitLink(): void {
    for (let waited = 0; !(this.read(R.STATUS) & PhyStatus.NEGOTIATED); waited += 10) {
      if (waited >= NEGOTIATION_LIMIT) throw new StatusError(Status.TIMEOUT, 'Auto-negotiation');
      this.dxe.bs.Stall(10_000);
    }
  }

  refresh(): void {
    const status = this.read(R.COPPER_STATUS);
    const LinkUp = (status & CopperStatus.LINK) !== 0;
    const Speed = LinkUp ? (status >> CopperStatus.SPEED_SHIFT) + 1 : 0;
    Object.assign(this.device, { LinkUp, Speed, FullDuplex: (status & CopperStatus.FULL_DUPLEX) !== 0 });
  }
}

export const MvPhyDxe: ModelDriver = {
  name: 'MvPhyDxe',
  depex: [MarvellMdio],
  pcds: pcdsOf(PcdMaxCpCount, PcdMdioBaseAddress, PHY_PCDS),
  entry(dxe) {
    dxe.publish(MarvellPhy, {
      Status(device) {
        if (!device) return Status.INVALID_PARAMETER;
        new PhyAccess(dxe, device).refresh();
        return Status.SUCCESS;
      },
      Init(index, Connection, result) {
        const [place] = configured(dxe, (settings) => phyPlace(settings, index));
        if (!place || !result || Connection >= CONNECTIONS.length) return Status.INVALID_PARAMETER;
        dxe.acquire((defer) => {
          const device = dxe.allocateStruct(PhyDevice, {
            Addr: place.address,
            MdioIndex: place.mdio,
            Connection,
            AutoNegotiation: true,
          });
          defer(() => dxe.free(device));
          const phy = new PhyAccess(dxe, device);
          if (phy.read(R.ID1) === 0xffff) {
            const message = `PHY ${index}: nothing answers at address ${place.address} of MDIO controller ${place.mdio}`;
            dxe.report({ code: 'mdio/no-phy', severity: 'warning', message });
            throw new StatusError(Status.NO_RESPONSE);
          }
          phy.configure();
          if (dxe.pcd(PHY_PCDS.waits)) phy.awaitLink();
          phy.refresh();
          result.value = device.address;
        });
        return Status.SUCCESS;
      },
    });
  },
};
