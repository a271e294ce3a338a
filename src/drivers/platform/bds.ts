// Boot device selection, as far as connecting every controller. What runs next is the launch's to say.
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { EventType, TPL_CALLBACK } from '../../uefi/boot-services';
import { knownGuid } from '../../uefi/guid-names';
import { BdsArch } from '../../uefi/protocols/architectural';
import { isError } from '../../uefi/status';

/** Connects each handle and its children, and again after any driver that this lets the dispatcher start. */
export function connectAll(dxe: Dxe): void {
  do for (const handle of dxe.handles()) dxe.bs.ConnectController(handle, null, null, true);
  while (!isError(dxe.ds.Dispatch()));
}

function signalGroup(dxe: Dxe, name: string): void {
  const event = dxe.createEvent(EventType.EVT_NOTIFY_SIGNAL, TPL_CALLBACK, () => {}, knownGuid(name));
  dxe.bs.SignalEvent(event);
  dxe.closeEvent(event);
}

export const BdsDxe: ModelDriver = {
  name: 'BdsDxe',
  essential: true,
  entry(dxe) {
    dxe.publish(BdsArch, {
      Entry() {
        signalGroup(dxe, 'gEfiEndOfDxeEventGroupGuid');
        connectAll(dxe);
        signalGroup(dxe, 'gEfiEventReadyToBootGuid');
        signalGroup(dxe, 'gEfiEventAfterReadyToBootGuid');
      },
    });
  },
};
