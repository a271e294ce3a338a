// The SMBus host's two modules: SmbusPei with the PI and Framework PPIs, and SmbusDxe with the protocol.
import type { ModelDriver } from '../../core/model-driver';
import type { Peim } from '../../core/pei/peim';
import { EventType, TimerDelay, TPL_CALLBACK, TPL_NOTIFY } from '../../uefi/boot-services';
import {
  FrameworkSmbusNotify,
  Smbus2Notify,
  Smbus2Ppi,
  SmbusHc,
  SmbusNotify,
  SmbusPpi,
} from '../../uefi/protocols/smbus';
import type { Client } from '../../uefi/schema';
import { Status } from '../../uefi/status';
import { pooled } from '../controller-driver';
import { ARP_MAP_SIZE, SmbusServices, type SmbusHardware } from './services';

/** Tells this controller's PPI from that of another. */
const IDENTIFIER = '80e07151-f41c-4bbf-a2a4-65662c01e83e';
/** 10 ms. */
const POLL_PERIOD = 100_000n;

export function smbusPei(hardware: SmbusHardware): Peim {
  return {
    name: 'SmbusPei',
    entry(pei) {
      const { basics } = pei;
      const smbus = new SmbusServices(basics, hardware, pei.allocate(ARP_MAP_SIZE));
      const { Execute, ArpDevice, GetArpMap } = smbus;
      const ppi: Client<typeof Smbus2Ppi> = pei.install(Smbus2Ppi, {
        Execute,
        ArpDevice,
        GetArpMap,
        Notify: (address, data, callback): Status =>
          smbus.listen(address, data, callback, () =>
            basics.caller(Smbus2Notify, callback)(ppi.address, address, data),
          ),
        Identifier: IDENTIFIER,
      });
      pei.install(SmbusPpi, {
        Execute: (_services, _self, ...args) => Execute(...args),
        ArpDevice: (_services, _self, ...args) => ArpDevice(...args),
        GetArpMap: (_services, _self, ...args) => GetArpMap(...args),
        Notify: (services, self, address, data, callback) =>
          smbus.listen(address, data, callback, () =>
            basics.caller(FrameworkSmbusNotify, callback)(services, self, address, data),
          ),
      });
    },
  };
}

export function smbusDxe(hardware: SmbusHardware): ModelDriver {
  return {
    name: 'SmbusDxe',
    essential: true,
    entry(dxe) {
      dxe.acquire((defer) => {
        const map = pooled(dxe, defer, dxe.allocate(ARP_MAP_SIZE));
        const smbus = new SmbusServices(dxe, hardware, map, (body) => dxe.atTpl(TPL_NOTIFY, body));
        const timer = dxe.createEvent(EventType.EVT_TIMER | EventType.EVT_NOTIFY_SIGNAL, TPL_CALLBACK, () =>
          smbus.deliver(),
        );
        defer(() => dxe.closeEvent(timer));
        const { Execute, ArpDevice, GetArpMap } = smbus;
        dxe.publish(SmbusHc, {
          Execute,
          ArpDevice,
          GetArpMap,
          Notify(address, data, callback) {
            const status = smbus.listen(address, data, callback, () =>
              dxe.caller(SmbusNotify, callback)(address, data),
            );
            return status === Status.SUCCESS ? dxe.bs.SetTimer(timer, TimerDelay.TimerPeriodic, POLL_PERIOD) : status;
          },
        });
      });
    },
  };
}
